//! One thread's memory of which instances a rule has, for the labels that a match reveals.

use std::ops::Range;

use smallvec::SmallVec;

use super::{InstanceId, RuleId};
use crate::engine::LabelId;
use base::shards::{Shards, hash};

/// Instances for labels with higher ids are kept in a hash table.
const MOST_INDEXED: usize = 1 << 14;

/// Positions to give to [`KnownInstances::get`].
pub(super) type Run = Range<u32>;

#[derive(Default)]
pub(super) struct KnownInstances {
    instances: Vec<InstanceId>,
    /// By rule and label, where there is at most one label and its id is small.
    indexed: Vec<Vec<Option<Run>>>,
    /// All others, by the ids of the rule and the labels.
    hashed: Shards<(SmallVec<[u32; 4]>, Run), 16>,
    key: Vec<u32>,
}

impl KnownInstances {
    #[inline]
    pub fn get(&self, position: u32) -> InstanceId {
        self.instances[position as usize]
    }

    #[inline]
    pub fn find(&mut self, rule: RuleId, labels: impl ExactSizeIterator<Item = LabelId> + Clone) -> Option<Run> {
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
        labels: impl ExactSizeIterator<Item = LabelId> + Clone,
        instances: impl Iterator<Item = InstanceId>,
    ) -> Run {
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
fn index(mut labels: impl ExactSizeIterator<Item = LabelId>) -> Option<usize> {
    (labels.len() <= 1).then(|| labels.next().map_or(0, LabelId::index)).filter(|&index| index < MOST_INDEXED)
}

#[inline]
fn key(rule: RuleId, labels: impl Iterator<Item = LabelId>) -> impl Iterator<Item = u32> {
    std::iter::once(rule.0).chain(labels.map(|label| label.0))
}
