//! Lists the embeddings at which a rule is enabled, with the instance that each belongs to.

use std::ops::{ControlFlow, Range};

use smallvec::SmallVec;

use super::bind;
use super::cache::{LabelCache, revealed};
use super::instance::{FreeIds, Instance, InstanceId, Verdict};
use super::predicate::Tester;
use super::priority::RuleId;
use super::reactions::Reactions;
use crate::engine::{Count, Embedding, Given, LabelMemo, NodeLabel, Query, Searcher, State};
use base::source::Diagnostic;
use base::{Poll, Stop};

/// One thread's search for one rule at a time. It remembers the instances that it has met.
#[derive(Default)]
pub struct Scanner {
    pub(super) searcher: Searcher,
    known: KnownInstances,
    conditions: Conditions,
    /// The instances that are still to be tried at the current embedding.
    waiting: Range<u32>,
    /// Counts the embeddings and instances that are tried. The branches of one count once.
    choice: u32,
    /// The embeddings that the search has found, enabled or not.
    met: usize,
}

/// The instances that one thread has made.
#[derive(Default)]
struct KnownInstances {
    /// By rule and revealed labels, a part of `ids`, which has only those whose weight is above zero.
    ranges: LabelCache<Range<u32>>,
    ids: Vec<InstanceId>,
    free_ids: FreeIds,
    labels: LabelMemo,
}

/// Tests the conditions of one rule in one state.
#[derive(Default)]
struct Conditions {
    tester: Tester,
    /// Whether the last instance that leads its branches has met them.
    are_met: bool,
    /// Counts the tests, each of which may be too short to look at the limits itself.
    poll: Poll,
    /// The last instance whose hoisted conditions were tested, and whether they held.
    tested: Option<(InstanceId, bool)>,
    /// Whether nothing was tested since the state last changed.
    is_fresh: bool,
}

impl Scanner {
    /// The query is for the rule's redex, and stays the same until the next start. False if the state lacks some label,
    /// so that there will be no embedding.
    #[inline(always)]
    pub fn start(&mut self, state: &State, query: &Query) -> bool {
        (self.waiting, self.met, self.conditions.is_fresh) = (0..0, 0, true);
        self.searcher.start(state, query)
    }

    /// The rule is a first branch. The branches of an instance follow one another.
    #[inline(always)]
    pub fn advance<'a>(
        &mut self,
        reactions: &'a Reactions,
        rule: RuleId,
        state: &State,
        query: &Query,
    ) -> Result<Option<(InstanceId, &'a Instance)>, Diagnostic> {
        loop {
            while let Some(position) = self.waiting.next() {
                let id = self.known.ids[position as usize];
                let instance = reactions.instance(id);
                self.choice = self.choice.wrapping_add(instance.leads.into());
                if self.conditions.admit(
                    reactions,
                    rule,
                    (id, instance),
                    (state, || self.searcher.embedding()),
                    |_| None,
                )? {
                    return Ok(Some((id, instance)));
                }
            }
            if !self.searcher.next_embedding(state, query)? {
                return Ok(None);
            }
            self.met += 1;
            self.waiting = self.known.at(reactions, rule, state, self.searcher.embedding())?;
        }
    }

    /// Visits what [`Self::advance`] would give at an embedding that was found in another way. `occurs` may tell whether
    /// the pattern of a condition occurs in its scope, which saves the search for it.
    #[inline]
    pub fn enabled_at<'a>(
        &mut self,
        reactions: &'a Reactions,
        rule: RuleId,
        state: &State,
        at: Embedding,
        occurs: impl Fn(usize) -> Option<bool>,
        mut visit: impl FnMut(InstanceId, &'a Instance) -> ControlFlow<()>,
    ) -> Result<(), Diagnostic> {
        self.conditions.is_fresh = true;
        for position in self.known.at(reactions, rule, state, at)? {
            let id = self.known.ids[position as usize];
            let instance = reactions.instance(id);
            if self.conditions.admit(reactions, rule, (id, instance), (state, || at), &occurs)?
                && visit(id, instance).is_break()
            {
                break;
            }
        }
        Ok(())
    }

    /// The instances that the searcher's embedding belongs to, whether they meet their conditions or not.
    pub(super) fn instances(
        &mut self,
        reactions: &Reactions,
        rule: RuleId,
        state: &State,
    ) -> Result<&[InstanceId], Diagnostic> {
        let Range { start, end } = self.known.at(reactions, rule, state, self.searcher.embedding())?;
        Ok(&self.known.ids[start as usize..end as usize])
    }

    /// The first of those that passes the test and is enabled there.
    #[inline]
    pub(super) fn first_enabled(
        &mut self,
        reactions: &Reactions,
        rule: RuleId,
        state: &State,
        is_wanted: impl Fn(&Instance) -> bool,
    ) -> Result<Option<InstanceId>, Diagnostic> {
        let at = self.searcher.embedding();
        for position in self.known.at(reactions, rule, state, at)? {
            let id = self.known.ids[position as usize];
            let instance = reactions.instance(id);
            if is_wanted(instance)
                && self.conditions.admit(reactions, rule, (id, instance), (state, || at), |_| None)?
            {
                return Ok(Some(id));
            }
        }
        Ok(None)
    }

    #[inline]
    pub fn embedding(&self) -> Embedding<'_> {
        self.searcher.embedding()
    }

    /// The embeddings that were found since the start, enabled or not.
    #[inline]
    pub fn met(&self) -> usize {
        self.met
    }

    /// How many occurrences of the instance the embedding stands for.
    #[inline(always)]
    pub fn occurrences(&self, instance: &Instance, state: &State, query: &Query) -> Result<Count, Stop> {
        if self.searcher.stands_alone() && instance.extras.is_none() {
            return Ok(Count::ONE);
        }
        Ok(self.searcher.multiplicity(state, query)?.times(instance.share()))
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
}

impl KnownInstances {
    /// The instances that an embedding belongs to, as a part of `ids`.
    #[inline(always)]
    fn at(
        &mut self,
        reactions: &Reactions,
        rule: RuleId,
        state: &State,
        at: Embedding,
    ) -> Result<Range<u32>, Diagnostic> {
        match self.ranges.find(rule.index(), revealed(reactions.rewrite(rule).redex(), state, at)) {
            Some(known) => Ok(known),
            None => self.discover(reactions, rule, state, at),
        }
    }

    #[inline(never)]
    fn discover(
        &mut self,
        reactions: &Reactions,
        rule: RuleId,
        state: &State,
        at: Embedding,
    ) -> Result<Range<u32>, Diagnostic> {
        let (redex, family) = (reactions.rewrite(rule).redex(), &reactions.rule(rule).family);
        let mut labels = SmallVec::<[NodeLabel; 4]>::new();
        revealed(redex, state, at).for_each(|label| labels.push(label));
        let reading = redex.read(|index| labels[index]);
        let solutions = bind::instances(family, &reading, reactions.limits())?.ok_or_else(|| {
            let name = &family.name;
            let message =
                format!("the rule `{name}` has more than a million instances for one occurrence, which is the limit");
            reactions.fault(rule, message, state).with_help("narrow the domains that its redex does not mention")
        })?;
        let (first, mut poll) = (self.ids.len() as u32, Poll::default());
        for positions in &solutions {
            poll.tick(reactions.limits(), 16)?;
            reactions.instantiate(rule, positions, (&labels, &reading), &mut self.labels, |instance| {
                // One of weight zero is recorded too, so that new weights can be checked against it.
                let has_weight = instance.weight > 0.0;
                let id = reactions.instances.add(instance, &mut self.free_ids);
                self.ids.extend(has_weight.then_some(id));
            })?;
        }
        let found = first..self.ids.len() as u32;
        self.ranges.insert(rule.index(), &labels, found.clone());
        Ok(found)
    }
}

impl Conditions {
    /// Whether an instance is enabled at an embedding. It must be asked about the instances of the embedding in order.
    /// `rule` is the first branch, which has the tests.
    #[inline(always)]
    fn admit<'e>(
        &mut self,
        reactions: &Reactions,
        rule: RuleId,
        (id, instance): (InstanceId, &Instance),
        (state, at): (&State, impl FnOnce() -> Embedding<'e>),
        occurs: impl Fn(usize) -> Option<bool>,
    ) -> Result<bool, Diagnostic> {
        if instance.leads {
            self.are_met = instance.tested == 0 || self.test(reactions, rule, (id, instance), (state, at()), occurs)?;
        }
        match instance.verdict {
            _ if !self.are_met => Ok(false),
            Verdict::Enabled => Ok(true),
            Verdict::Refused => Ok(false),
            Verdict::Fault => Err(reactions.instance_fault(instance, state)),
        }
    }

    #[inline(never)]
    fn test(
        &mut self,
        reactions: &Reactions,
        rule: RuleId,
        (id, instance): (InstanceId, &Instance),
        (state, at): (&State, Embedding),
        occurs: impl Fn(usize) -> Option<bool>,
    ) -> Result<bool, Diagnostic> {
        if std::mem::take(&mut self.is_fresh) {
            (self.tested, self.poll) = (None, Poll::default());
            self.tester.forget();
        }
        let (compiled, conditions) = (&reactions.rules[rule.index()], &reactions.rule(rule).conditions);
        let labels = reactions.node_labels(&instance.labels[reactions.rewrite(instance.rule).open_labels().len()..]);
        let mut all_hold = |hoisted: bool| {
            let mut rest = &labels[..];
            for (position, test) in compiled.tests[..instance.tested as usize].iter().enumerate() {
                let labels;
                (labels, rest) = rest.split_at(test.open_labels().len());
                if hoisted != compiled.hoisted[position] {
                    continue;
                }
                let holds = match occurs(position) {
                    Some(known) => known,
                    None => {
                        self.poll.tick(reactions.limits(), 4 + (state.size() / 16).min(Poll::INTERVAL / 4))?;
                        let given = Given { labels, variables: instance.kept_variables() };
                        let (scope, redex) = (conditions[position].scope, (compiled.rewrite.redex(), at));
                        let holds = self.tester.holds_at(test, scope, given, state, redex);
                        holds.map_err(|error| in_condition(error, reactions, instance, state))?
                    }
                };
                if holds == conditions[position].negated {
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
