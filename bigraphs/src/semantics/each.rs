//! Merges the choices of an `each` action that have the same rule name, reward and distribution.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::instance::{ActionId, InstanceId};
use super::reactions::Reactions;
use crate::engine::{Edit, Mark, PlaceId, State};
use crate::structure::{Name, Operator, Value};

/// A branch of one choice from a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub action: ActionId,
    /// Equal for the branches of one embedding and instance.
    pub choice: u32,
    /// Equal exactly for equal states.
    pub target: u32,
    pub instance: InstanceId,
}

/// An action, and the instances of a choice, each with the rank of its target among those of the choice.
type Signature = (ActionId, SmallVec<[(InstanceId, u32); 3]>);

/// What two choices with the same targets must have in common to be one.
#[derive(PartialEq, Eq, Hash)]
struct Distribution {
    action: ActionId,
    rule: Name,
    reward: Value,
    /// By rank of the target.
    probabilities: Vec<Value>,
}

/// One thread's buffers, and its memory of the choices that it has compared.
#[derive(Default)]
pub struct Merger {
    /// Both give the number of a distribution.
    signatures: HashMap<Signature, usize>,
    distributions: HashMap<Distribution, usize>,
    choices: Vec<Range<usize>>,
    seen: HashSet<usize>,
    dropped: Vec<bool>,
}

/// The choices that had the same targets as another, so that their weights and rewards decided what was merged.
#[derive(Default)]
pub struct Comparisons(Vec<Signature>);

impl Merger {
    /// Keeps the first of each set of equal choices, and sorts by action, choice and target.
    pub fn merge(&mut self, reactions: &Reactions, outcomes: &mut Vec<Outcome>) {
        outcomes.sort_by_key(|outcome| (outcome.action, outcome.choice, outcome.target));
        self.choices.clear();
        for choice in outcomes.chunk_by(|a, b| (a.action, a.choice) == (b.action, b.choice)) {
            let start = self.choices.last().map_or(0, |last| last.end);
            self.choices.push(start..start + choice.len());
        }
        let targets = |choice: &Range<usize>| {
            outcomes[choice.clone()]
                .chunk_by(|a, b| a.target == b.target)
                .map(|alike| (alike[0].action, alike[0].target))
        };
        self.choices.sort_by(|a, b| targets(a).cmp(targets(b)));
        self.dropped.clear();
        self.dropped.resize(outcomes.len(), false);
        for rivals in self.choices.chunk_by(|a, b| targets(a).eq(targets(b))).filter(|rivals| rivals.len() > 1) {
            self.seen.clear();
            for choice in rivals {
                let signature = signature(&outcomes[choice.clone()]);
                let distribution = self.signatures.entry(signature).or_insert_with_key(|signature| {
                    number(&mut self.distributions, Distribution::of(reactions, signature))
                });
                self.dropped[choice.clone()].fill(!self.seen.insert(*distribution));
            }
        }
        let mut dropped = self.dropped.iter();
        outcomes.retain(|_| dropped.next() == Some(&false));
    }

    pub fn add_to(self, comparisons: &mut Comparisons) {
        comparisons.0.extend(self.signatures.into_keys());
    }
}

impl Comparisons {
    /// For each choice, a number that is equal for those with equal distributions.
    pub(super) fn partition(&self, reactions: &Reactions) -> Vec<usize> {
        let mut known = HashMap::new();
        self.0.iter().map(|signature| number(&mut known, Distribution::of(reactions, signature))).collect()
    }
}

/// Undoes the edits since the mark, and gives a number that is equal for any two sets of edits which lead from this state
/// to equal states. The state must show all its nodes.
///
/// It is the change in a sum over all nodes, in which each is hashed with its outer names, its parents and theirs. So it
/// costs only as much as was edited, and spares most choices a canonical form.
pub(super) fn undo_with_hash(state: &mut State, before: Mark) -> u64 {
    let mut nodes = SmallVec::<[PlaceId; 16]>::new();
    for &edit in state.edits_since(before) {
        match edit {
            Edit::Relabel { node, .. } | Edit::Connect { node, .. } | Edit::Disconnect { node, .. } => {
                nodes.push(node);
                nodes.extend_from_slice(state.children(node));
            }
            Edit::Create { node, .. } | Edit::Destroy { node } => nodes.push(node),
            Edit::Attach { node, .. } | Edit::Detach { node, .. } => nodes.push(node),
            Edit::AddEdge { .. } => {}
        }
    }
    nodes.sort_unstable();
    nodes.dedup();
    let hash = |a: u64, b: u64| foldhash::quality::FixedState::default().hash_one((a, b));
    let sum = |state: &State| {
        let face = |place: PlaceId| {
            let names = state.ports(place).iter().filter(|port| !state.is_edge(port.to));
            let own = if state.is_region(place) { place.0.into() } else { state.label(place).hash };
            hash(own, names.map(|port| hash(port.to.0.into(), 0)).fold(0, u64::wrapping_add))
        };
        let above = |node| state.parents(node).iter().map(|parent| face(parent.to)).fold(0, u64::wrapping_add);
        let living = nodes.iter().filter(|node| node.index() < state.place_bound() && state.is_alive(**node));
        living.map(|&node| hash(face(node), above(node))).fold(0, u64::wrapping_add)
    };
    let after = sum(state);
    state.undo_to(before);
    after.wrapping_sub(sum(state))
}

fn signature(choice: &[Outcome]) -> Signature {
    let ranked = choice.chunk_by(|a, b| a.target == b.target).zip(0..);
    (choice[0].action, ranked.flat_map(|(alike, rank)| alike.iter().map(move |it| (it.instance, rank))).collect())
}

fn number(known: &mut HashMap<Distribution, usize>, distribution: Distribution) -> usize {
    let next = known.len();
    *known.entry(distribution).or_insert(next)
}

impl Distribution {
    fn of(reactions: &Reactions, &(action, ref branches): &Signature) -> Self {
        let first = reactions.instance(branches[0].0);
        let (rule, reward) = (reactions.rule(first.rule).family.name.clone(), reactions.reward(action, first));
        let total = |branches: &[(InstanceId, u32)]| {
            let mut weights = branches.iter().map(|branch| reactions.written_weight(reactions.instance(branch.0)));
            weights.try_fold(Value::Int(0).into_float(), |sum, weight| sum.apply(Operator::Add, &weight?).ok())
        };
        let probabilities = total(branches).and_then(|all| {
            let by_target = branches.chunk_by(|a, b| a.1 == b.1);
            by_target.map(|alike| total(alike)?.apply(Operator::Divide, &all).ok()).collect()
        });
        // Probabilities that leave the range of floats are equal to no others.
        let unlike = || branches.iter().map(|&(instance, rank)| Value::Text(format!("{instance:?} {rank}").into()));
        Self { action, rule, reward, probabilities: probabilities.unwrap_or_else(|| unlike().collect()) }
    }
}
