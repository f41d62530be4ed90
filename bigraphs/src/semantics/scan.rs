//! Lists the embeddings at which a rule is enabled, with the instance that each belongs to.

use std::ops::Range;

use smallvec::SmallVec;

use super::bind;
use super::cache::{LabelCache, revealed};
use super::instance::{FreeIds, Instance, InstanceId, Verdict};
use super::predicate::Tester;
use super::priority::RuleId;
use super::reactions::Reactions;
use crate::engine::{Count, Embedding, Given, NodeLabel, Query, Reduction, Searcher, State};
use base::source::Diagnostic;
use base::{Poll, Stop};

/// One thread's search for one rule at a time. It remembers the instances that it has met.
#[derive(Default)]
pub struct Scanner {
    searcher: Searcher,
    tester: Tester,
    /// By rule and revealed labels, a part of `instances`, which has only those whose weight is above zero.
    known: LabelCache<Range<u32>>,
    instances: Vec<InstanceId>,
    free_ids: FreeIds,
    /// The instances that are still to be tried at the current embedding.
    waiting: Range<u32>,
    /// Counts the embeddings and instances that are tried. The branches of one count once.
    choice: u32,
    /// Whether the last of them meets its conditions.
    is_met: bool,
    /// Counts the tests of conditions, each of which may be too short to look at the limits itself.
    poll: Poll,
    /// The last instance whose hoisted conditions were tested, and whether they held.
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

    /// The rule is a first branch. The branches of an instance follow one another.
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
                let id = self.instances[position as usize];
                let instance = reactions.instance(id);
                if instance.leads {
                    self.choice = self.choice.wrapping_add(1);
                    self.is_met =
                        instance.tested == 0 || self.meets_conditions(reactions, rule, (id, instance), state)?;
                }
                match &instance.verdict {
                    _ if !self.is_met => {}
                    Verdict::Enabled => return Ok(Some((id, instance))),
                    Verdict::Refused => {}
                    Verdict::Fault(fault) => return Err(reactions.instance_fault(instance, fault, state)),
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

    /// Numbers the choices from 1 again.
    #[inline]
    pub fn restart_choices(&mut self) {
        self.choice = 0;
    }

    /// Equal for the branches of one embedding and instance, and different for any others from the same state.
    #[inline]
    pub fn choice(&self) -> u32 {
        self.choice
    }

    /// The instances that the current embedding belongs to.
    #[inline]
    fn look_up(&mut self, reactions: &Reactions, rule: RuleId, state: &State) -> Result<Range<u32>, Diagnostic> {
        let labels = revealed(reactions.rewrite(rule).redex(), state, self.searcher.embedding());
        self.known.find(rule.index(), labels).map_or_else(|| self.discover(reactions, rule, state), Ok)
    }

    #[inline(never)]
    fn discover(&mut self, reactions: &Reactions, rule: RuleId, state: &State) -> Result<Range<u32>, Diagnostic> {
        let (redex, family) = (reactions.rewrite(rule).redex(), &reactions.rule(rule).family);
        let labels: SmallVec<[NodeLabel; 4]> = revealed(redex, state, self.embedding()).collect();
        let reading = redex.read(|index| labels[index]);
        let solutions = bind::instances(family, &reading, reactions.limits())?.ok_or_else(|| {
            let name = &family.name;
            let message =
                format!("the rule `{name}` has more than a million instances for one occurrence, which is the limit");
            reactions.fault(rule, message, state).with_help("narrow the domains that its redex does not mention")
        })?;
        let first = self.instances.len() as u32;
        for positions in solutions {
            self.poll.tick(reactions.limits(), 16)?;
            reactions.instantiate(rule, positions, (&labels, &reading), |instance| {
                // One of weight zero is recorded too, so that new weights can be checked against it.
                let has_weight = instance.weight > 0.0;
                let id = reactions.instances.add(instance, &mut self.free_ids);
                self.instances.extend(has_weight.then_some(id));
            })?;
        }
        let found = first..self.instances.len() as u32;
        self.known.insert(rule.index(), &labels, found.clone());
        Ok(found)
    }

    /// `rule` is the first branch, which has the tests.
    #[inline]
    fn meets_conditions(
        &mut self,
        reactions: &Reactions,
        rule: RuleId,
        (id, instance): (InstanceId, &Instance),
        state: &State,
    ) -> Result<bool, Diagnostic> {
        let (compiled, conditions) = (&reactions.rules[rule.index()], &reactions.rule(rule).conditions);
        let redex = (compiled.rewrite.redex(), self.searcher.embedding());
        self.poll.tick(reactions.limits(), 4 + state.size() / 16)?;
        let mut all_hold = |hoisted: bool| {
            let mut rest = &instance.labels[reactions.rewrite(instance.rule).open_labels().len()..];
            for (at, test) in compiled.tests[..instance.tested as usize].iter().enumerate() {
                let labels;
                (labels, rest) = rest.split_at(test.open_labels().len());
                if hoisted != compiled.hoisted[at] {
                    continue;
                }
                let given = Given { labels, variables: &instance.variables };
                let holds = self.tester.holds_at(test, conditions[at].scope, given, state, redex);
                if holds.map_err(|error| in_condition(error, reactions, instance, state))? == conditions[at].negated {
                    return Ok::<_, Diagnostic>(false);
                }
            }
            Ok(true)
        };
        let hoisted =
            self.tested.filter(|tested| tested.0 == id).map_or_else(|| all_hold(true), |tested| Ok(tested.1))?;
        self.tested = Some((id, hoisted));
        if hoisted { all_hold(false) } else { Ok(false) }
    }
}

/// Names the rule in whose condition a guard has failed.
#[cold]
fn in_condition(error: Diagnostic, reactions: &Reactions, instance: &Instance, state: &State) -> Diagnostic {
    let Some(span) = error.span.as_ref().filter(|_| error.stop().is_none()) else { return error };
    let message = format!("in a condition of the rule `{}`, {}", reactions.name(instance), error.message);
    reactions.fault_at(span, message, state)
}
