//! Lists the embeddings at which a rule is enabled, with the instance that each belongs to.

use smallvec::SmallVec;

use super::instances::FreeIds;
use super::known::{KnownInstances, Run};
use super::{Instance, InstanceId, Reactions, RuleId, Tester, bind};
use crate::engine::{Count, Embedding, Label, Query, Reduction, Searcher, State};
use crate::language::Scope;
use base::source::Diagnostic;

/// One thread's search for one rule at a time. It remembers the instances that it has met.
#[derive(Default)]
pub struct Scanner {
    searcher: Searcher,
    tester: Tester,
    /// Only instances of weight above zero.
    known: KnownInstances,
    free_ids: FreeIds,
    /// Those still to try at the current embedding.
    waiting: Run,
    /// The last instance whose conditions on the whole state were tested, and whether they held.
    tested: Option<(InstanceId, bool)>,
}

impl Scanner {
    /// The query is for the rule's redex, and stays the same until the next start.
    #[inline]
    pub fn start(&mut self, state: &State, query: &Query) {
        (self.waiting, self.tested) = (0..0, None);
        self.tester.forget();
        self.searcher.start(state, query);
    }

    #[inline]
    pub fn advance<'a>(
        &mut self,
        reactions: &'a Reactions,
        rule: RuleId,
        state: &State,
        query: &Query,
    ) -> Result<Option<(InstanceId, &'a Instance)>, Diagnostic> {
        loop {
            while let Some(position) = self.waiting.next() {
                let id = self.known.get(position);
                let instance = reactions.instance(id);
                if instance.broken || self.meets_conditions(reactions, id, instance, state) {
                    return match &instance.fault {
                        None => Ok(Some((id, instance))),
                        Some(fault) => Err(reactions.fault(
                            rule,
                            format!("the rule `{}` {fault}", instance.name(reactions)),
                            state,
                        )),
                    };
                }
            }
            if !self.searcher.advance(state, query) {
                return Ok(None);
            }
            self.waiting = self.look_up(reactions, rule, state)?;
        }
    }

    #[inline]
    pub fn is_enabled(&mut self, reactions: &Reactions, rule: RuleId, state: &State) -> Result<bool, Diagnostic> {
        let query = Query::new(reactions.rewrite(rule).redex(), Reduction::Pattern);
        if !query.pattern.may_occur(state) {
            return Ok(false);
        }
        self.start(state, &query);
        Ok(self.advance(reactions, rule, state, &query)?.is_some())
    }

    #[inline]
    pub fn embedding(&self) -> Embedding<'_> {
        self.searcher.embedding()
    }

    /// How many occurrences of the instance the embedding stands for.
    #[inline]
    pub fn occurrences(&self, instance: &Instance, state: &State, query: &Query) -> Count {
        self.searcher.multiplicity(state, query).times(&instance.share)
    }

    /// The instances that the current embedding belongs to.
    #[inline]
    fn look_up(&mut self, reactions: &Reactions, rule: RuleId, state: &State) -> Result<Run, Diagnostic> {
        let (open, at) = (reactions.rewrite(rule).redex().open_labels(), self.searcher.embedding());
        let known = self.known.find(rule, open.iter().map(|open| state.label(at.node(open.node)).id));
        known.map_or_else(|| self.discover(reactions, rule, state), Ok)
    }

    #[inline(never)]
    fn discover(&mut self, reactions: &Reactions, rule: RuleId, state: &State) -> Result<Run, Diagnostic> {
        let (open, family) = (reactions.rewrite(rule).redex().open_labels(), &reactions.rule(rule).family);
        let found: SmallVec<[Label; 4]> =
            open.iter().map(|open| state.label(self.embedding().node(open.node))).collect();
        let solutions = bind::instances(family, open, &found, reactions.labels()).ok_or_else(|| {
            let name = &family.name;
            let message =
                format!("the rule `{name}` has more than a million instances for one occurrence, which is the limit");
            reactions.fault(rule, message, state).with_help("narrow the domains that its redex does not mention")
        })?;
        // One of weight zero is recorded too, so that new weights can be checked against it.
        let record =
            |positions| reactions.instances.add(Instance::new(reactions, rule, positions, &found), &mut self.free_ids);
        let enabled = solutions.into_iter().map(record).filter(|&id| reactions.instance(id).weight > 0.0);
        Ok(self.known.insert(rule, found.iter().map(|label| label.id), enabled))
    }

    /// Conditions on the whole state are the same at every embedding, so they are tested first and remembered.
    #[inline]
    fn meets_conditions(&mut self, reactions: &Reactions, id: InstanceId, instance: &Instance, state: &State) -> bool {
        let rule = &reactions.rules[instance.rule.index()];
        if rule.tests.is_empty() {
            return true;
        }
        let redex = (rule.rewrite.redex(), self.searcher.embedding());
        let mut all_hold = |global: bool| {
            let mut labels = &instance.labels[rule.rewrite.open_labels().len()..];
            rule.tests.iter().zip(&reactions.rule(instance.rule).conditions).all(|(test, condition)| {
                let own;
                (own, labels) = labels.split_at(test.open_labels().len());
                global != (condition.scope == Scope::State && !test.uses_redex())
                    || self.tester.holds_at(test, condition.scope, own, state, redex) != condition.negated
            })
        };
        let global = self.tested.filter(|tested| tested.0 == id).map_or_else(|| all_hold(true), |tested| tested.1);
        self.tested = Some((id, global));
        global && all_hold(false)
    }
}
