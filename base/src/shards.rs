//! A hash table that grows a part at a time. One large table would keep every thread of a search waiting while it
//! doubles.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;

#[inline]
pub fn hash<K: Hash + ?Sized>(key: &K) -> u32 {
    (foldhash::fast::FixedState::default().hash_one(key) >> 16) as u32
}

/// A table takes its position from the low bits of a hash, and a tag from the high ones.
#[inline]
fn widen(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Each entry is stored with its hash, so that growing reads no key.
#[derive(Debug)]
pub struct Shards<T, const N: usize>([HashTable<(T, u32)>; N]);

impl<T, const N: usize> Default for Shards<T, N> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| HashTable::new()))
    }
}

impl<T, const N: usize> Shards<T, N> {
    /// The first shard gets twice as many entries as the last, so that they double at different times: a hash `u`, as
    /// a fraction of 1, goes to the fraction `u (u + 2) / 3` of the shards.
    #[inline]
    fn shard(hash: u32) -> usize {
        let high = u64::from(hash >> 16);
        ((high * (high + (2 << 16)) / 3 * N as u64) >> 32) as usize % N
    }

    #[inline]
    pub fn find(&self, hash: u32, is_it: impl Fn(&T) -> bool) -> Option<&T> {
        self.0[Self::shard(hash)].find(widen(hash), |entry| entry.1 == hash && is_it(&entry.0)).map(|entry| &entry.0)
    }

    /// The entry must be new.
    #[inline]
    pub fn insert(&mut self, hash: u32, entry: T) {
        self.0[Self::shard(hash)].insert_unique(widen(hash), (entry, hash), |entry| widen(entry.1));
    }

    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(HashTable::clear);
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        self.0.iter().map(HashTable::allocation_size).sum()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn it_holds_what_a_set_would_even_if_hashes_collide() {
        let (mut shards, mut set) = (Shards::<u16, 16>::default(), BTreeSet::new());
        for key in ChaCha8Rng::seed_from_u64(1).random_iter::<u16>().take(50_000) {
            let hash = hash(&(key / 4));
            assert_eq!(shards.find(hash, |&entry| entry == key), set.get(&key));
            if set.insert(key) {
                shards.insert(hash, key);
            }
        }
        assert!(shards.0.iter().all(|shard| shard.len() > set.len() / 32), "a shard is hardly used");
    }
}
