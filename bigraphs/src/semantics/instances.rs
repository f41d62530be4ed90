//! The instances that all threads have made.

use std::ops::Range;
use std::sync::OnceLock;

use super::{Instance, InstanceId};

/// Ids are handed out so many at a time, so that threads seldom write to the same cache line.
const BLOCK: usize = 32;

/// Threads add to it on their own, so one instance may have several ids. An id may also have no instance.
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

#[cfg(test)]
mod tests {
    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::engine::Count;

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
