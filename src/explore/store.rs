//! The keys of all states, packed end to end, and the table that finds them.

use std::ops::Range;

use base::index_type;
use base::shards::Shards;

index_type!(
    /// States are numbered in the order in which they were found.
    StateId
);

/// Makes room in steps of a quarter. Doubling would claim address space that a memory limit may not have.
#[inline]
pub(super) fn reserve<T>(list: &mut Vec<T>, more: usize) {
    if list.capacity() - list.len() < more {
        let step = if list.len() < 1 << 20 { list.len() } else { list.len() / 4 };
        list.reserve_exact(more.max(step).max(64));
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Keys {
    pub bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Keys {
    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[self.start(index)..self.ends[index]]
    }

    #[inline]
    fn start(&self, index: usize) -> usize {
        index.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    /// The bytes that were appended since the last key ended.
    #[inline]
    pub fn open(&self) -> &[u8] {
        &self.bytes[self.ends.last().copied().unwrap_or(0)..]
    }

    /// Makes the open bytes a key.
    #[inline]
    pub fn close(&mut self) {
        reserve(&mut self.ends, 1);
        self.ends.push(self.bytes.len());
    }

    #[inline]
    pub fn discard(&mut self) {
        self.bytes.truncate(self.ends.last().copied().unwrap_or(0));
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }

    pub fn copy(&self, run: Range<usize>) -> Self {
        let start = self.start(run.start);
        let bytes = self.bytes[start..self.start(run.end)].to_vec();
        Self { bytes, ends: self.ends[run].iter().map(|end| end - start).collect() }
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        self.bytes.capacity() + self.ends.capacity() * size_of::<usize>()
    }
}

/// Whole keys are compared, so no state is ever taken for another.
#[derive(Debug, Default)]
pub(super) struct Store<const SHARDS: usize = 64> {
    pub keys: Keys,
    table: Shards<StateId, SHARDS>,
}

impl<const SHARDS: usize> Store<SHARDS> {
    #[inline]
    pub fn len(&self) -> usize {
        self.keys.len()
    }

    #[inline]
    pub fn find(&self, key: &[u8], hash: u32) -> Option<StateId> {
        self.table.find(hash, |id| self.keys.get(id.index()) == key).copied()
    }

    /// The key must be new.
    #[inline]
    pub fn insert(&mut self, key: &[u8], hash: u32) -> StateId {
        reserve(&mut self.keys.bytes, key.len());
        self.keys.bytes.extend_from_slice(key);
        self.close(hash)
    }

    /// Takes the open bytes of `keys`, which must be a new key.
    #[inline]
    pub fn close(&mut self, hash: u32) -> StateId {
        let id = StateId::new(self.len());
        self.keys.close();
        self.table.insert(hash, id);
        id
    }

    pub fn clear(&mut self) {
        self.keys.clear();
        self.table.clear();
    }

    pub fn into_keys(self) -> Keys {
        self.keys
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        self.keys.size() + self.table.size()
    }
}
