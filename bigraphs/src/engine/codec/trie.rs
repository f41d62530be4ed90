//! Sets of pieces as tries whose nodes are shared: a set that differs from a known one in a few pieces takes a few new
//! nodes, and the difference between two sets is found without a look at what they have in common.
//!
//! The shape of a trie depends only on its pieces, and nodes are interned by their whole bytes. So two sets are equal
//! exactly if their roots are.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use base::index_type;
use base::shards::{Shards, hash};
use crossbeam_utils::CachePadded;
use smallvec::SmallVec;

use super::bytes::{KeyReader, write};
use crate::engine::PlaceId;
use crate::engine::canon::mix;

index_type!(
    /// A trie, by its root. Ids depend on which thread came first, so they may be compared only for equality.
    TrieId
);

/// Each level of a trie goes by so many bits of a path.
const DIGIT_BITS: u32 = 3;
const BRANCHES: usize = 1 << DIGIT_BITS;

/// A leaf has no more bytes than this, unless it has just one entry.
const LEAF_BYTES: usize = 64;

const SHARDS: usize = 16;

impl TrieId {
    /// Even ids are for leaves, and odd ones for forks.
    #[inline]
    fn is_fork(self) -> bool {
        self.0 & 1 == 1
    }
}

/// Where a piece belongs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Address {
    pub slot: PlaceId,
    pub bucket: u32,
}

impl Address {
    /// Different for all addresses. It orders the entries of a trie, and spreads them evenly.
    #[inline]
    pub fn path(self) -> u64 {
        mix(u64::from(self.bucket) << 32 | u64::from(self.slot.0))
    }
}

/// What stands at an address. Without bytes, nothing does.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry<'a> {
    pub address: Address,
    pub bytes: &'a [u8],
}

type Entries<'a> = SmallVec<[Entry<'a>; 16]>;

impl Entry<'_> {
    fn digit(&self, depth: u32) -> usize {
        (self.address.path() << (depth * DIGIT_BITS) >> (u64::BITS - DIGIT_BITS)) as usize
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node<'a> {
    /// Its entries, as they are written.
    Leaf(&'a [u8]),
    Fork(&'a [TrieId; BRANCHES]),
}

/// All nodes met so far, shared between threads.
pub(super) struct Tries {
    leaves: boxcar::Vec<Box<[u8]>>,
    forks: boxcar::Vec<[TrieId; BRANCHES]>,
    shards: [CachePadded<Mutex<Shards<TrieId, 1>>>; SHARDS],
    size: CachePadded<AtomicUsize>,
}

impl Tries {
    pub const EMPTY: TrieId = TrieId(0);

    pub fn new() -> Self {
        let (leaves, forks, shards, size) = Default::default();
        let tries = Self { leaves, forks, shards, size };
        tries.intern(Node::Leaf(&[]));
        tries
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        self.size.load(Ordering::Relaxed)
    }

    /// The trie with these entries in place of what it has at their addresses. They are in the order of their paths.
    /// `changed` hears of each that makes a difference.
    pub fn update(
        &self,
        root: TrieId,
        entries: &[Entry],
        buffer: &mut Vec<u8>,
        changed: &mut impl FnMut(&Entry),
    ) -> TrieId {
        self.update_below(root, entries, 0, buffer, changed)
    }

    fn update_below(
        &self,
        root: TrieId,
        entries: &[Entry],
        depth: u32,
        buffer: &mut Vec<u8>,
        changed: &mut impl FnMut(&Entry),
    ) -> TrieId {
        match self.node(root) {
            Node::Leaf(bytes) => {
                let mut merged = Entries::new();
                pair_off(read(bytes), entries.iter().copied(), |old, new| {
                    new.iter().filter(|new| new.bytes != old.map_or(&[][..], |old| old.bytes)).for_each(&mut *changed);
                    merged.extend(new.or(old).filter(|entry| !entry.bytes.is_empty()));
                });
                self.build(&merged, depth, buffer)
            }
            Node::Fork(&(mut branches)) => {
                for entries in entries.chunk_by(|a, b| a.digit(depth) == b.digit(depth)) {
                    let branch = &mut branches[entries[0].digit(depth)];
                    *branch = self.update_below(*branch, entries, depth + 1, buffer, changed);
                }
                self.join(branches, buffer)
            }
        }
    }

    fn build(&self, entries: &[Entry], depth: u32, buffer: &mut Vec<u8>) -> TrieId {
        if entries.len() < 2 || entries.iter().map(|entry| entry.bytes.len()).sum::<usize>() <= LEAF_BYTES {
            buffer.clear();
            for Entry { address, bytes } in entries {
                [address.slot.index(), address.bucket as usize, bytes.len()]
                    .into_iter()
                    .for_each(|it| write(buffer, it));
                buffer.extend_from_slice(bytes);
            }
            if entries.len() < 2 || buffer.len() <= LEAF_BYTES {
                return self.intern(Node::Leaf(buffer));
            }
        }
        let mut branches = [Self::EMPTY; BRANCHES];
        for entries in entries.chunk_by(|a, b| a.digit(depth) == b.digit(depth)) {
            branches[entries[0].digit(depth)] = self.build(entries, depth + 1, buffer);
        }
        self.join(branches, buffer)
    }

    /// A fork, or one leaf if that will do.
    fn join(&self, branches: [TrieId; BRANCHES], buffer: &mut Vec<u8>) -> TrieId {
        buffer.clear();
        let fits = |&branch: &TrieId| match self.node(branch) {
            Node::Leaf(bytes) if bytes.is_empty() || buffer.is_empty() || buffer.len() + bytes.len() <= LEAF_BYTES => {
                buffer.extend_from_slice(bytes);
                true
            }
            _ => false,
        };
        let is_leaf = !branches.iter().any(|branch| branch.is_fork()) && branches.iter().all(fits);
        self.intern(if is_leaf { Node::Leaf(buffer) } else { Node::Fork(&branches) })
    }

    /// Visits each address at which two tries differ, with what either has there.
    pub fn compare<'a>(
        &'a self,
        old: TrieId,
        new: TrieId,
        visit: &mut impl FnMut(Option<Entry<'a>>, Option<Entry<'a>>),
    ) {
        if old == new {
            return;
        }
        if let (Node::Fork(old), Node::Fork(new)) = (self.node(old), self.node(new)) {
            return old.iter().zip(new).for_each(|(&old, &new)| self.compare(old, new, visit));
        }
        let mut lists = [Entries::new(), Entries::new()];
        self.list(old, &mut lists[0]);
        self.list(new, &mut lists[1]);
        pair_off(lists[0].iter().copied(), lists[1].iter().copied(), |old, new| {
            if old.map(|old| old.bytes) != new.map(|new| new.bytes) {
                visit(old, new);
            }
        });
    }

    fn list<'a>(&'a self, root: TrieId, entries: &mut Entries<'a>) {
        match self.node(root) {
            Node::Leaf(bytes) => entries.extend(read(bytes)),
            Node::Fork(branches) => branches.iter().for_each(|&branch| self.list(branch, entries)),
        }
    }

    #[inline]
    fn node(&self, id: TrieId) -> Node<'_> {
        if id.is_fork() { Node::Fork(&self.forks[id.index() / 2]) } else { Node::Leaf(&self.leaves[id.index() / 2]) }
    }

    fn intern(&self, node: Node) -> TrieId {
        // For the entry in a shard and that in a list, and for a leaf the allocator's header.
        const OVERHEADS: [usize; 2] = [56, 24];
        let hash = hash(&node);
        let mut shard = self.shards[(hash >> 24) as usize % SHARDS].lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&id) = shard.find(hash, |&id| self.node(id) == node) {
            return id;
        }
        let (id, size) = match node {
            Node::Leaf(bytes) => (2 * self.leaves.push(bytes.into()), bytes.len() + OVERHEADS[0]),
            Node::Fork(branches) => (2 * self.forks.push(*branches) + 1, size_of_val(branches) + OVERHEADS[1]),
        };
        shard.insert(hash, TrieId::new(id));
        self.size.fetch_add(size, Ordering::Relaxed);
        TrieId::new(id)
    }
}

fn read(leaf: &[u8]) -> impl Iterator<Item = Entry<'_>> {
    let mut reader = KeyReader { key: leaf, position: 0 };
    std::iter::from_fn(move || {
        (reader.position < leaf.len()).then(|| {
            let address = Address { slot: PlaceId::new(reader.number()), bucket: reader.number() as u32 };
            let len = reader.number();
            reader.position += len;
            Entry { address, bytes: &leaf[reader.position - len..reader.position] }
        })
    })
}

/// Goes through two lists that are in the order of their paths, and visits what they have at each address.
fn pair_off<'a>(
    old: impl Iterator<Item = Entry<'a>>,
    new: impl Iterator<Item = Entry<'a>>,
    mut visit: impl FnMut(Option<Entry<'a>>, Option<Entry<'a>>),
) {
    let mut new = new.peekable();
    for old in old {
        while let Some(new) = new.next_if(|new| new.address.path() < old.address.path()) {
            visit(None, Some(new));
        }
        visit(Some(old), new.next_if(|new| new.address == old.address));
    }
    new.for_each(|new| visit(None, Some(new)));
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    type Map = BTreeMap<u64, (Address, Vec<u8>)>;

    #[test]
    fn a_trie_depends_only_on_its_entries_and_differs_from_another_just_where_they_do() {
        let (mut random, tries, mut buffer) = (ChaCha8Rng::seed_from_u64(0), Tries::new(), Vec::new());
        let mut update = |root, map: &Map| {
            let entries = Vec::from_iter(map.values().map(|(address, bytes)| Entry { address: *address, bytes }));
            let mut changed = 0;
            (tries.update(root, &entries, &mut buffer, &mut |_| changed += 1), changed)
        };
        let (mut root, mut map) = (Tries::EMPTY, Map::new());
        for round in 0..400 {
            // The map grows and shrinks in turn.
            let removals = if round / 100 % 2 == 0 { 0.2 } else { 0.97 };
            let edits = Map::from_iter((0..random.random_range(1..12)).map(|_| {
                let address = Address { slot: PlaceId(random.random_range(0..60)), bucket: random.random_range(0..3) };
                let len = if random.random_bool(removals) { 0 } else { *[1, 2, 9, 70].choose(&mut random).unwrap() };
                (address.path(), (address, vec![random.random_range(0..2); len]))
            }));
            let (before, mut replayed) = (root, map.clone());
            let differing =
                edits.iter().filter(|(path, it)| map.get(path).map_or(&[][..], |old| &old.1) != it.1).count();
            let changed;
            (root, changed) = update(root, &edits);
            map.extend(edits);
            map.retain(|_, entry| !entry.1.is_empty());
            assert_eq!((root, changed), (update(Tries::EMPTY, &map).0, differing));
            let mut visits = 0;
            tries.compare(before, root, &mut |old, new| {
                visits += 1;
                assert!(old.is_none_or(|old| replayed.remove(&old.address.path()).unwrap().1 == old.bytes));
                replayed.extend(new.map(|new| (new.address.path(), (new.address, new.bytes.to_vec()))));
            });
            assert_eq!((&replayed, visits), (&map, differing));
        }
    }
}
