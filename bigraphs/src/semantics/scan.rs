//! Lists the embeddings at which a rule is enabled, with the instance that each belongs to.

use smallvec::SmallVec;

use super::bind;
use super::instance::{CacheRange, FreeIds, Instance, InstanceCache, InstanceId};
use super::predicate::Tester;
use super::priority::RuleId;
use super::reactions::Reactions;
use crate::engine::{Count, Embedding, NodeLabel, Query, Reduction, Searcher, State};
use crate::language::Scope;
use base::source::Diagnostic;
use base::{Poll, Stop};

/// One thread's search for one rule at a time. It remembers the instances that it has met.
#[derive(Default)]
pub struct Scanner {
    searcher: Searcher,
    tester: Tester,
    /// It has only the instances whose weight is above zero.
    known: InstanceCache,
    free_ids: FreeIds,
    /// The instances that are still to be tried at the current embedding.
    waiting: CacheRange,
    /// Counts the tests of conditions, each of which may be too short to look at the limits itself.
    poll: Poll,
    /// The last instance whose conditions on the whole state were tested, and whether they held.
    tested: Option<(InstanceId, bool)>,
}

impl Scanner {
    /// The query is for the rule's redex, and stays the same until the next start.
    #[inline]
    pub fn start(&mut self, state: &State, query: &Query) {
        (self.waiting, self.tested, self.poll) = (0..0, None, Poll::default());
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
                if instance.broken || self.meets_conditions(reactions, id, instance, state)? {
                    return match &instance.fault {
                        None => Ok(Some((id, instance))),
                        Some(fault) => Err(reactions.fault(
                            rule,
                            format!("the rule `{}` {fault}", reactions.name(instance)),
                            state,
                        )),
                    };
                }
            }
            if !self.searcher.next_embedding(state, query)? {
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
    pub fn occurrences(&self, instance: &Instance, state: &State, query: &Query) -> Result<Count, Stop> {
        Ok(self.searcher.multiplicity(state, query)?.times(&instance.share))
    }

    /// The instances that the current embedding belongs to.
    #[inline]
    fn look_up(&mut self, reactions: &Reactions, rule: RuleId, state: &State) -> Result<CacheRange, Diagnostic> {
        let (open, at) = (reactions.rewrite(rule).redex().open_labels(), self.searcher.embedding());
        let known = self.known.find(rule, open.iter().map(|open| state.label(at.node(open.node)).id));
        known.map_or_else(|| self.discover(reactions, rule, state), Ok)
    }

    #[inline(never)]
    fn discover(&mut self, reactions: &Reactions, rule: RuleId, state: &State) -> Result<CacheRange, Diagnostic> {
        let (open, family) = (reactions.rewrite(rule).redex().open_labels(), &reactions.rule(rule).family);
        let found: SmallVec<[NodeLabel; 4]> =
            open.iter().map(|open| state.label(self.embedding().node(open.node))).collect();
        let solutions =
            bind::instances(family, open, &found, reactions.labels(), reactions.limits())?.ok_or_else(|| {
                let name = &family.name;
                let message = format!(
                    "the rule `{name}` has more than a million instances for one occurrence, which is the limit"
                );
                reactions.fault(rule, message, state).with_help("narrow the domains that its redex does not mention")
            })?;
        let mut enabled = SmallVec::<[InstanceId; 4]>::new();
        for positions in solutions {
            self.poll.tick(reactions.limits(), 16)?;
            // One of weight zero is recorded too, so that new weights can be checked against it.
            let id = reactions.instances.add(reactions.instantiate(rule, positions, &found)?, &mut self.free_ids);
            enabled.extend((reactions.instance(id).weight > 0.0).then_some(id));
        }
        Ok(self.known.insert(rule, found.iter().map(|label| label.id), enabled.into_iter()))
    }

    /// Conditions on the whole state are the same at every embedding, so they are tested first and remembered.
    #[inline]
    fn meets_conditions(
        &mut self,
        reactions: &Reactions,
        id: InstanceId,
        instance: &Instance,
        state: &State,
    ) -> Result<bool, Stop> {
        let rule = &reactions.rules[instance.rule.index()];
        if rule.tests.is_empty() {
            return Ok(true);
        }
        let redex = (rule.rewrite.redex(), self.searcher.embedding());
        self.poll.tick(reactions.limits(), 4 + state.size() / 16)?;
        let mut all_hold = |global: bool| {
            let mut labels = &instance.labels[rule.rewrite.open_labels().len()..];
            for (test, condition) in rule.tests.iter().zip(&reactions.rule(instance.rule).conditions) {
                let own;
                (own, labels) = labels.split_at(test.open_labels().len());
                if global == (condition.scope == Scope::State && !test.uses_redex())
                    && self.tester.holds_at(test, condition.scope, own, state, redex)? == condition.negated
                {
                    return Ok(false);
                }
            }
            Ok(true)
        };
        let global =
            self.tested.filter(|tested| tested.0 == id).map_or_else(|| all_hold(true), |tested| Ok(tested.1))?;
        self.tested = Some((id, global));
        if global { all_hold(false) } else { Ok(false) }
    }
}
