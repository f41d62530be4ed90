//! The families of predicates in `preds`: which of their instances hold in a state.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::bind::{self, Positions};
use super::cache::revealed;
use super::predicate::{Test, Tester};
use super::reactions::Reactions;
use super::showing::showing_more;
use crate::engine::{Given, NodeLabel, NodeLabelId, Pattern, Query, Reading, Reduction, Searcher, State};
use crate::language::{ListedPredicate, Predicate};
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
    /// Those values, if a guarded pattern in a spatial formula needs them.
    variables: Vec<Value>,
}

impl<'a> Listed<'a> {
    pub fn new(reactions: &'a Reactions, written: &'a ListedPredicate) -> Self {
        Self { written, test: reactions.test(&written.predicate), reactions }
    }

    pub fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.test.patterns()
    }

    /// Whether the instances may differ in where they hold.
    fn depends_on_family(&self, pattern: &Pattern) -> bool {
        if pattern.is_guarded() { !self.written.family.variables.is_empty() } else { pattern.revealed_count() > 0 }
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
        let variables = if self.test.is_guarded() { variables.into_vec() } else { Vec::new() };
        Ok(ListedInstance { positions, rounded_reward: reward.to_f64(), reward, labels, variables })
    }
}

/// One thread's buffers and memory of instances, for one [`Listed`].
#[derive(Default)]
pub struct ListedScanner {
    searcher: Searcher,
    tester: Tester,
    known: HashMap<Vec<NodeLabelId>, Vec<ListedInstance>>,
    /// The revealed labels of each embedding in the state.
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
        let copy = showing_more(state, listed.patterns());
        let state = copy.as_deref().unwrap_or(state);
        let pattern = match &listed.test {
            Test::Pattern(pattern) if listed.depends_on_family(pattern) => pattern,
            Test::Pattern(_) if !self.tester.holds(&listed.test, &[], state, reduction)? => return Ok(()),
            test => {
                let mut poll = Poll::default();
                for instance in instances(&mut self.known, &mut self.key, listed, None)? {
                    poll.tick(listed.reactions.limits(), 1 + state.size())?;
                    let given = Given { labels: &instance.labels, variables: &instance.variables };
                    if matches!(test, Test::Pattern(_)) || self.tester.holds_given(test, given, state, reduction)? {
                        visit(instance);
                    }
                }
                return Ok(());
            }
        };
        let (query, width, mut embeddings) = (Query::new(pattern, reduction), pattern.revealed_count(), 0);
        self.found.clear();
        self.searcher.start(state, &query);
        while (width > 0 || embeddings == 0) && self.searcher.next_embedding(state, &query)? {
            self.found.extend(revealed(pattern, state, self.searcher.embedding()));
            embeddings += 1;
        }
        // By hash first, so that sums of rewards are rounded alike in every run.
        let order = |label: &NodeLabel| (label.hash, label.id);
        let mut distinct: SmallVec<[&[NodeLabel]; 8]> =
            (0..embeddings).map(|at| &self.found[at * width..][..width]).collect();
        distinct.sort_unstable_by(|a, b| a.iter().map(order).cmp(b.iter().map(order)));
        distinct.dedup();
        // Embeddings that find different values may belong to one instance.
        let mut visited = pattern.is_guarded().then(HashSet::new);
        for found in distinct {
            let instances = instances(&mut self.known, &mut self.key, listed, Some((pattern, found)))?.iter();
            instances
                .filter(|it| visited.as_mut().is_none_or(|all| all.insert(it.positions.clone())))
                .for_each(&mut visit);
        }
        Ok(())
    }
}

/// The instances that hold at an embedding of the pattern which reveals these labels, or all if none is given.
fn instances<'a>(
    known: &'a mut HashMap<Vec<NodeLabelId>, Vec<ListedInstance>>,
    key: &mut Vec<NodeLabelId>,
    listed: &Listed,
    found: Option<(&Pattern, &[NodeLabel])>,
) -> Result<&'a [ListedInstance], Diagnostic> {
    key.clear();
    key.extend(found.iter().flat_map(|found| found.1).map(|label| label.id));
    if !known.contains_key(key) {
        let (family, limits, mut poll) = (&listed.written.family, listed.reactions.limits(), Poll::default());
        let reading = found.map_or_else(Reading::default, |(pattern, labels)| pattern.read(|index| labels[index]));
        let solutions = bind::instances(family, &reading, limits)?.ok_or_else(|| {
            let name = &family.name;
            let message =
                format!("the predicate `{name}` has more than a million instances to test, which is the limit");
            Diagnostic::at(&listed.written.span, message)
        })?;
        let mut holding = Vec::new();
        for positions in solutions {
            poll.tick(limits, 16)?;
            if let (Predicate::Guarded(written), Some(guard)) =
                (&listed.written.predicate, found.and_then(|it| it.0.guard()))
            {
                let variables = bind::variables(family, &positions, &reading);
                let holds = guard.holds(&variables, &reading.clocks);
                if !holds.map_err(|error| written.fault("the guard", &variables, &error))? {
                    continue;
                }
            }
            holding.push(listed.instance(positions)?);
        }
        known.insert(key.clone(), holding);
    }
    Ok(&known[&*key])
}
