//! The keys of all states, packed end to end, and the table that finds them.

use super::narrow::{Narrow, reserve};
use base::index_type;
use base::shards::Shards;

index_type!(
    /// States are numbered in the order in which they were found.
    StateId
);

#[derive(Clone, Debug, Default)]
pub(super) struct Keys {
    pub bytes: Vec<u8>,
    ends: Narrow,
    /// Where the last key ends.
    closed: usize,
}

impl Keys {
    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends.get(before));
        &self.bytes[start as usize..self.ends.get(index) as usize]
    }

    /// The bytes that were appended since the last key ended.
    #[inline]
    pub fn open(&self) -> &[u8] {
        &self.bytes[self.closed..]
    }

    /// Makes the open bytes a key.
    #[inline]
    pub fn close(&mut self) {
        self.closed = self.bytes.len();
        self.ends.push(self.closed as u64);
    }

    #[inline]
    pub fn discard(&mut self) {
        self.bytes.truncate(self.closed);
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
        self.closed = 0;
    }

    pub fn copy(&self, indices: impl ExactSizeIterator<Item = usize> + Clone) -> Self {
        let size = indices.clone().map(|index| self.get(index).len()).sum();
        let ends = Narrow::with_room(indices.len(), size as u64);
        let mut copy = Self { bytes: Vec::with_capacity(size), ends, closed: 0 };
        for index in indices {
            copy.bytes.extend_from_slice(self.get(index));
            copy.close();
        }
        copy
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        self.bytes.capacity() + self.ends.size()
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
