//! Remembers what follows from the labels that an embedding reveals.

use smallvec::SmallVec;

use crate::engine::{Embedding, NodeLabel, NodeLabelId, Pattern, State};
use base::shards::{Shards, hash};

/// What belongs to labels with higher ids is kept in a hash table.
const MOST_INDEXED: usize = 1 << 14;

/// One thread's cache, for several patterns that the caller numbers.
#[derive(Default)]
pub(super) struct LabelCache<T> {
    /// By pattern and label, where there is at most one label and its id is small.
    indexed: Vec<Vec<Option<T>>>,
    /// The rest of those with at most two labels, by the number of the pattern and the ids of the labels.
    pairs: Shards<([u32; 3], T), 16>,
    /// All others, by the number of the pattern and the ids of the labels.
    hashed: Shards<(SmallVec<[u32; 4]>, T), 16>,
    key: Vec<u32>,
}

/// The labels that an embedding of a pattern reveals.
#[inline]
pub(super) fn revealed(
    pattern: &Pattern,
    state: &State,
    at: Embedding,
) -> impl ExactSizeIterator<Item = NodeLabel> + Clone {
    (0..pattern.revealed_count()).map(move |index| pattern.revealed(index, state, |node| at.node(node)))
}

impl<T: Clone> LabelCache<T> {
    #[inline]
    pub fn find(&mut self, pattern: usize, labels: impl ExactSizeIterator<Item = NodeLabel> + Clone) -> Option<T> {
        match index(labels.clone()) {
            Some(index) => self.indexed.get(pattern)?.get(index)?.clone(),
            None if labels.len() <= 2 => {
                let key = short_key(pattern, labels);
                self.pairs.find(hash(&key), |entry| entry.0 == key).map(|entry| entry.1.clone())
            }
            None => {
                self.key.clear();
                self.key.extend(key(pattern, labels));
                self.hashed.find(hash(&self.key[..]), |entry| entry.0[..] == self.key).map(|entry| entry.1.clone())
            }
        }
    }

    pub fn insert(&mut self, pattern: usize, labels: &[NodeLabel], value: T) {
        if let Some(index) = index(labels.iter().copied()) {
            self.indexed.resize(self.indexed.len().max(pattern + 1), Vec::new());
            let by_label = &mut self.indexed[pattern];
            by_label.resize(by_label.len().max(index + 1), None);
            by_label[index] = Some(value);
        } else if labels.len() <= 2 {
            let key = short_key(pattern, labels.iter().copied());
            self.pairs.insert(hash(&key), (key, value));
        } else {
            let key: SmallVec<_> = key(pattern, labels.iter().copied()).collect();
            self.hashed.insert(hash(&key[..]), (key, value));
        }
    }
}

#[inline]
fn index(labels: impl ExactSizeIterator<Item = NodeLabel>) -> Option<usize> {
    let only = (labels.len() <= 1).then(|| labels.map(|label| label.id).next().map_or(0, NodeLabelId::index));
    only.filter(|&index| index < MOST_INDEXED)
}

#[inline]
fn key(pattern: usize, labels: impl Iterator<Item = NodeLabel>) -> impl Iterator<Item = u32> {
    std::iter::once(pattern as u32).chain(labels.map(|label| label.id.0))
}

#[inline]
fn short_key(pattern: usize, mut labels: impl Iterator<Item = NodeLabel>) -> [u32; 3] {
    let mut id = || labels.next().map_or(0, |label| label.id.0);
    [pattern as u32, id(), id()]
}
