//! Members of a rule family, which are made when a match first reveals them, and the tables that keep them.

use std::ops::{Deref, Range};
use std::sync::OnceLock;

use super::bind::Positions;
use super::priority::RuleId;
use crate::engine::{Count, NodeLabelId};
use crate::structure::Value;
use base::index_type;

index_type!(
    /// Which id an instance gets depends on the threads, so ids must not decide any order.
    InstanceId
);
index_type!(
    /// A position in [`crate::language::Model::actions`].
    ActionId
);

/// One branch of a rule, with values for all its variables. A family over counters has one for nearly every transition,
/// so it is small, and mostly owns nothing on the heap.
pub struct Instance {
    pub rule: RuleId,
    pub positions: Positions,
    /// In a transition system it is 1 or 0.
    pub weight: f64,
    /// The relative error of the weight, beyond one rounding.
    pub weight_error: f64,
    /// Empty unless the model is an MDP and the rule is in an ordinary class.
    pub actions: Few<ActionId>,
    /// The open labels of the reactum, and then those of each condition that is tested.
    pub(super) labels: Few<NodeLabelId>,
    /// How many of the rule's conditions come before the verdict.
    pub(super) tested: u32,
    pub(super) verdict: Verdict,
    /// Whether it is the first of the branches with these values that has a weight. The others follow it.
    pub(super) leads: bool,
    /// Whether a clock has reached a deadline of the rule.
    pub(super) is_due: bool,
    pub(super) extras: Option<Box<Extras>>,
}

/// What most instances do not have.
pub(super) struct Extras {
    /// See [`Instance::kept_variables`].
    pub variables: Box<[Value]>,
    pub share: Count,
    /// Why it cannot be applied, if that is its verdict.
    pub fault: Box<str>,
}

/// What becomes of an instance at an embedding that meets the conditions which it tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Enabled,
    /// A guard is false. The instance is kept only since a condition before that may be an error.
    Refused,
    /// It cannot be applied.
    Fault,
}

/// A list of ids in two words.
#[derive(Clone, Debug)]
pub enum Few<T> {
    Inline(u8, [T; 3]),
    Spilled(Box<Box<[T]>>),
}

impl<T: Copy + Default> From<&[T]> for Few<T> {
    #[inline]
    fn from(items: &[T]) -> Self {
        match items.len() {
            len @ ..=3 => Self::Inline(len as u8, std::array::from_fn(|at| items.get(at).copied().unwrap_or_default())),
            _ => Self::Spilled(Box::new(items.into())),
        }
    }
}

impl<T> Deref for Few<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::Inline(len, items) => &items[..usize::from(*len)],
            Self::Spilled(items) => items,
        }
    }
}

impl Instance {
    /// An enabled instance of weight 1 that has no variables, actions or labels.
    pub(super) fn plain(rule: RuleId) -> Self {
        Self {
            rule,
            positions: Positions::new(),
            weight: 1.0,
            weight_error: 0.0,
            actions: [][..].into(),
            labels: [][..].into(),
            tested: 0,
            verdict: Verdict::Enabled,
            leads: true,
            is_due: false,
            extras: None,
        }
    }

    /// The values of the family's variables, and then those that the redex has found. It is empty if neither the redex
    /// nor a condition has a variable of its own or a guard.
    #[inline]
    pub(super) fn kept_variables(&self) -> &[Value] {
        self.extras.as_ref().map_or(&[], |extras| &extras.variables)
    }

    /// The occurrences that one node and edge map makes.
    #[inline]
    pub fn share(&self) -> &Count {
        self.extras.as_ref().map_or(&Count::ONE, |extras| &extras.share)
    }

    /// Why it cannot be applied, if its verdict is [`Verdict::Fault`].
    pub(super) fn fault(&self) -> &str {
        self.extras.as_ref().map_or("", |extras| &extras.fault)
    }

    /// The order of rules and their values. Unlike that of ids, it is the same in every run.
    #[inline]
    pub fn order(&self) -> (RuleId, &[u64], &[Value]) {
        (self.rule, &self.positions, self.kept_variables())
    }

    /// Its actions, or a single `None` if it has none.
    #[inline]
    pub fn actions_or_none(&self) -> impl Iterator<Item = Option<ActionId>> {
        self.actions.iter().copied().map(Some).chain(self.actions.is_empty().then_some(None))
    }
}

/// Ids are handed out so many at a time, so that threads seldom write to the same cache line.
const BLOCK: usize = 32;

/// The instances that all threads have made. Threads add to it on their own, so one instance may have several
/// ids. An id may also have no instance.
#[derive(Default)]
pub(super) struct Instances(boxcar::Vec<Box<[OnceLock<Instance>; BLOCK]>>);

/// The ids that one thread may still give out.
#[derive(Default)]
pub(super) struct FreeIds(Range<usize>);

impl Instances {
    #[inline]
    pub fn add(&self, instance: Instance, FreeIds(free): &mut FreeIds) -> InstanceId {
        let id = free.next().unwrap_or_else(|| {
            let first = BLOCK * self.0.push(Box::default());
            *free = first + 1..first + BLOCK;
            first
        });
        self.0[id / BLOCK][id % BLOCK].get_or_init(|| instance);
        InstanceId::new(id)
    }

    #[inline]
    pub fn get(&self, id: InstanceId) -> Option<&Instance> {
        self.0.get(id.index() / BLOCK)?[id.index() % BLOCK].get()
    }

    /// How many ids are handed out.
    pub fn ids(&self) -> usize {
        BLOCK * self.0.count()
    }

    /// Changes each instance, and keeps its id. False as soon as `change` is.
    pub fn change_all(&mut self, mut change: impl FnMut(&mut Instance) -> bool) -> bool {
        (0..self.0.count()).all(|index| {
            self.0.get_mut(index).is_none_or(|block| block.iter_mut().filter_map(OnceLock::get_mut).all(&mut change))
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn weighing(weight: f64) -> Instance {
        Instance { weight, ..Instance::plain(RuleId(0)) }
    }

    #[test]
    fn each_id_keeps_its_instance_as_in_a_plain_list() {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let (mut instances, mut free) = (Instances::default(), <[FreeIds; 3]>::default());
        let ids: Vec<InstanceId> =
            (0..500).map(|it| instances.add(weighing(it.into()), &mut free[random.random_range(0..3)])).collect();
        assert!(instances.change_all(|instance| {
            instance.weight += 0.5;
            true
        }));
        for id in (0..instances.ids() + BLOCK).map(InstanceId::new) {
            let expected = ids.iter().position(|&other| other == id).map(|it| it as f64 + 0.5);
            assert_eq!(instances.get(id).map(|instance| instance.weight), expected);
        }
        assert!(ids.iter().all(|id| id.index() < instances.ids()));
        assert!(instances.ids() < ids.len() + free.len() * BLOCK);
        assert!(!instances.change_all(|instance| instance.weight != 499.5));
    }
}
