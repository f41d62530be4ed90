//! The families of predicates in `preds`: which of their instances hold in a state.

use hashbrown::HashMap;

use super::bind::{self, Positions};
use super::predicate::{Test, Tester};
use super::reactions::Reactions;
use crate::engine::{NodeLabel, NodeLabelId, Query, Reduction, Searcher, State};
use crate::language::ListedPredicate;
use crate::structure::{Amount, Value};
use base::Poll;
use base::source::Diagnostic;

/// A compiled entry of `preds`.
pub struct Listed<'a> {
    pub written: &'a ListedPredicate,
    test: Test,
    reactions: &'a Reactions,
}

/// An instance that a scanner has met.
pub struct ListedInstance {
    pub positions: Positions,
    /// 0 if it has none.
    pub reward: Value,
    pub rounded_reward: f64,
    /// The open labels of a spatial formula, at its values.
    labels: Vec<NodeLabel>,
}

impl<'a> Listed<'a> {
    pub fn new(reactions: &'a Reactions, written: &'a ListedPredicate) -> Self {
        Self { written, test: reactions.test(&written.predicate), reactions }
    }

    fn instance(&self, positions: Positions) -> Result<ListedInstance, Diagnostic> {
        let family = &self.written.family;
        let variables = bind::values(&family.variables, &positions);
        let fault = |problem: String| {
            let name = bind::name(family, &positions);
            Diagnostic::at(&self.written.span, format!("the predicate `{name}` {problem}"))
        };
        let unevaluable = |error| fault(format!("cannot be evaluated: {error}"));
        let reward = self
            .written
            .reward
            .as_ref()
            .map_or(Ok(Value::Int(0)), |reward| reward.eval(&variables))
            .map_err(unevaluable)?;
        let reward = match reward.amount() {
            Ok(Amount::Zero | Amount::Indistinct) => Value::Int(0),
            Ok(Amount::Positive { .. }) => reward,
            Ok(Amount::Infinite) => return Err(fault("has an infinite reward, but rewards must be finite".into())),
            Err(problem) => return Err(fault(format!("has the reward {reward}, which {problem}"))),
        };
        let labels = match self.test {
            Test::Pattern(_) => Vec::new(),
            Test::Spatial(_) => self.test.close(&variables, self.reactions.labels()).map_err(unevaluable)?,
        };
        Ok(ListedInstance { positions, rounded_reward: reward.to_f64(), reward, labels })
    }
}

/// One thread's buffers and memory of instances, for one [`Listed`].
#[derive(Default)]
pub struct ListedScanner {
    searcher: Searcher,
    tester: Tester,
    known: HashMap<Vec<NodeLabelId>, Vec<ListedInstance>>,
    /// The open labels of each embedding in the state.
    found: Vec<NodeLabel>,
    key: Vec<NodeLabelId>,
}

impl ListedScanner {
    /// Visits each instance that holds, once.
    pub fn scan(
        &mut self,
        listed: &Listed,
        state: &State,
        reduction: Reduction,
        mut visit: impl FnMut(&ListedInstance),
    ) -> Result<(), Diagnostic> {
        let pattern = match &listed.test {
            Test::Pattern(pattern) if !pattern.open_labels().is_empty() => pattern,
            Test::Pattern(_) if !self.tester.holds(&listed.test, &[], state, reduction)? => return Ok(()),
            test => {
                let mut poll = Poll::default();
                for instance in instances(&mut self.known, &mut self.key, listed, &[])? {
                    poll.tick(listed.reactions.limits(), 1 + state.size())?;
                    if matches!(test, Test::Pattern(_))
                        || self.tester.holds(test, &instance.labels, state, reduction)?
                    {
                        visit(instance);
                    }
                }
                return Ok(());
            }
        };
        let (query, open) = (Query::new(pattern, reduction), pattern.open_labels());
        self.found.clear();
        self.searcher.start(state, &query);
        while self.searcher.next_embedding(state, &query)? {
            self.found.extend(open.iter().map(|open| state.label(self.searcher.embedding().node(open.node))));
        }
        // By hash first, so that sums of rewards are rounded alike in every run.
        let order = |label: &NodeLabel| (label.hash, label.id);
        let mut distinct: smallvec::SmallVec<[&[NodeLabel]; 8]> = self.found.chunks(open.len()).collect();
        distinct.sort_unstable_by(|a, b| a.iter().map(order).cmp(b.iter().map(order)));
        distinct.dedup();
        for found in distinct {
            instances(&mut self.known, &mut self.key, listed, found)?.iter().for_each(&mut visit);
        }
        Ok(())
    }
}

/// The instances whose open labels are these, or all if none are given.
fn instances<'a>(
    known: &'a mut HashMap<Vec<NodeLabelId>, Vec<ListedInstance>>,
    key: &mut Vec<NodeLabelId>,
    listed: &Listed,
    found: &[NodeLabel],
) -> Result<&'a [ListedInstance], Diagnostic> {
    key.clear();
    key.extend(found.iter().map(|label| label.id));
    if !known.contains_key(key) {
        let (family, limits, mut poll) = (&listed.written.family, listed.reactions.limits(), Poll::default());
        let solutions = bind::instances(family, listed.test.open_labels(), found, listed.reactions.labels(), limits)?
            .ok_or_else(|| {
            let name = &family.name;
            let message =
                format!("the predicate `{name}` has more than a million instances to test, which is the limit");
            Diagnostic::at(&listed.written.span, message)
        })?;
        let make = |positions| {
            poll.tick(limits, 16)?;
            listed.instance(positions)
        };
        known.insert(key.clone(), solutions.into_iter().map(make).collect::<Result<_, Diagnostic>>()?);
    }
    Ok(&known[&*key])
}
