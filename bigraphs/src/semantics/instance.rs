//! Members of a rule family, which are made when a match first reveals them, and the tables that keep them.

use std::ops::Range;
use std::sync::OnceLock;

use smallvec::SmallVec;

use super::bind::Positions;
use super::priority::RuleId;
use crate::engine::{Count, NodeLabel, NodeLabelId};
use base::index_type;
use base::shards::{Shards, hash};

index_type!(
    /// Which id an instance gets depends on the threads, so ids must not decide any order.
    InstanceId
);
index_type!(
    /// A position in [`crate::language::Model::actions`].
    ActionId
);

pub struct Instance {
    pub rule: RuleId,
    pub positions: Positions,
    /// In a transition system it is 1 or 0.
    pub weight: f64,
    /// The relative error of the weight, beyond one rounding.
    pub weight_error: f64,
    /// The occurrences that one node and edge map makes.
    pub share: Count,
    /// Empty unless the model is an MDP and the rule is in an ordinary class.
    pub actions: SmallVec<[ActionId; 2]>,
    /// The open labels of the reactum, and then those of each condition.
    pub(super) labels: Box<[NodeLabel]>,
    /// Why it cannot be applied. This is an error only if it is enabled.
    pub(super) fault: Option<Box<str>>,
    /// Whether the fault is in a condition, so that its conditions cannot be tested.
    pub(super) broken: bool,
}

impl Instance {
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

/// Instances for labels with higher ids are kept in a hash table.
const MOST_INDEXED: usize = 1 << 14;

/// Positions to give to [`InstanceCache::get`].
pub(super) type CacheRange = Range<u32>;

/// One thread's cache of which instances a rule has, for the labels that a match reveals.
#[derive(Default)]
pub(super) struct InstanceCache {
    instances: Vec<InstanceId>,
    /// By rule and label, where there is at most one label and its id is small.
    indexed: Vec<Vec<Option<CacheRange>>>,
    /// All others, by the ids of the rule and the labels.
    hashed: Shards<(SmallVec<[u32; 4]>, CacheRange), 16>,
    key: Vec<u32>,
}

impl InstanceCache {
    #[inline]
    pub fn get(&self, position: u32) -> InstanceId {
        self.instances[position as usize]
    }

    #[inline]
    pub fn find(
        &mut self,
        rule: RuleId,
        labels: impl ExactSizeIterator<Item = NodeLabelId> + Clone,
    ) -> Option<CacheRange> {
        match index(labels.clone()) {
            Some(index) => self.indexed.get(rule.index())?.get(index)?.clone(),
            None => {
                self.key.clear();
                self.key.extend(key(rule, labels));
                self.hashed.find(hash(&self.key[..]), |entry| entry.0[..] == self.key).map(|entry| entry.1.clone())
            }
        }
    }

    pub fn insert(
        &mut self,
        rule: RuleId,
        labels: impl ExactSizeIterator<Item = NodeLabelId> + Clone,
        instances: impl Iterator<Item = InstanceId>,
    ) -> CacheRange {
        let first = self.instances.len() as u32;
        self.instances.extend(instances);
        let run = first..self.instances.len() as u32;
        if let Some(index) = index(labels.clone()) {
            self.indexed.resize(self.indexed.len().max(rule.index() + 1), Vec::new());
            let by_label = &mut self.indexed[rule.index()];
            by_label.resize(by_label.len().max(index + 1), None);
            by_label[index] = Some(run.clone());
        } else {
            let key: SmallVec<_> = key(rule, labels).collect();
            self.hashed.insert(hash(&key[..]), (key, run.clone()));
        }
        run
    }
}

#[inline]
fn index(mut labels: impl ExactSizeIterator<Item = NodeLabelId>) -> Option<usize> {
    (labels.len() <= 1).then(|| labels.next().map_or(0, NodeLabelId::index)).filter(|&index| index < MOST_INDEXED)
}

#[inline]
fn key(rule: RuleId, labels: impl Iterator<Item = NodeLabelId>) -> impl Iterator<Item = u32> {
    std::iter::once(rule.0).chain(labels.map(|label| label.0))
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn weighing(weight: f64) -> Instance {
        let (rule, positions, weight_error, actions, labels, fault, broken) = Default::default();
        Instance { rule, positions, weight, weight_error, share: Count::ONE, actions, labels, fault, broken }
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
