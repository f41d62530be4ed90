//! Piled keys, for states that differ from the initial one in hundreds of pieces.
//!
//! The pieces are in a trie that all threads share, and the key is the id of its root. A state is loaded by its
//! difference from the last one, so a step costs only its change, however much has changed before. In return, the ids and
//! the order of lists in a loaded state depend on what was loaded earlier.
//!
//! The entry for a slot's own piece lists the piece's other slots, and then has the piece. That for any other bucket is
//! a piece with only the bucket's trees.

use std::ops::Range;

use smallvec::SmallVec;

use super::buckets::{Buckets, Sorter};
use super::bytes::{KeyReader, write};
use super::decode::PieceDecoder;
use super::frame::Frame;
use super::piece::PieceEncoder;
use super::portable::Digester;
use super::thaw::Thaw;
use super::trace::Tracer;
use super::trie::{Address, Entry, TrieId, Tries};
use super::view::View;
use crate::engine::canon::combine;
use crate::engine::{Mark, NodeLabelId, PlaceId, State};

/// The trees of one bucket, in a slot that has its first label.
struct OneBucket<'a>(&'a [PlaceId], &'a State);

impl View for OneBucket<'_> {
    fn content<'a>(&'a self, _: &Frame, _: &'a State, _: PlaceId) -> &'a [PlaceId] {
        self.0
    }

    fn own_label(&self, _: &State, slot: PlaceId) -> NodeLabelId {
        self.1.label(slot).id
    }
}

/// Keeps a state in step with a piled key, and encodes it after edits.
#[derive(Default)]
pub(super) struct Pile {
    root: TrieId,
    /// By slot: unless it has its baseline, the next slot of its piece, in a circle.
    next: Vec<Option<PlaceId>>,
    buckets: Buckets,
    decoder: PieceDecoder,
    /// The slots of the last piece that was read, and those whose pieces have gone.
    slots: Vec<PlaceId>,
    vacated: Vec<PlaceId>,
    tracer: Tracer<true>,
    pieces: PieceEncoder,
    sorter: Sorter,
    digester: Digester,
    /// The entries that were last written, each as a range of `bytes`, and the addresses at which they differ.
    written: Vec<(Address, Range<usize>)>,
    bytes: Vec<u8>,
    differing: Vec<(Address, bool)>,
    buffer: Vec<u8>,
}

impl Pile {
    /// Brings a copy of the frame's base in step with the empty trie.
    pub fn new(frame: &Frame, state: &mut State) -> Self {
        let mut pile = Self::beside(frame, state);
        for top in Vec::from_iter(frame.spread_slots().flat_map(|slot| state.children(slot)).copied()) {
            if let Some(address) = pile.buckets.address(top).filter(|address| address.bucket > 0) {
                pile.empty(state, address);
            }
        }
        pile
    }

    /// Leaves the state as it is. It is in step once its spread slots have been encoded as altered, and adopted.
    pub fn beside(frame: &Frame, state: &State) -> Self {
        Self { next: vec![None; frame.roles.places.len()], buckets: Buckets::of(frame, state), ..Self::default() }
    }

    /// The state must be as the last load left it.
    pub fn load(&mut self, frame: &Frame, tries: &Tries, state: &mut State, key: &[u8]) {
        let root = TrieId::new(KeyReader { key, position: 0 }.number());
        let mut added = SmallVec::<[Entry; 8]>::new();
        tries.compare(std::mem::replace(&mut self.root, root), root, &mut |old, new| {
            match old.map(|old| old.address) {
                Some(Address { slot, bucket: 0 }) => self.vacate(slot),
                Some(address) => self.empty(state, address),
                None => {}
            }
            added.extend(new);
        });
        for Entry { address, bytes } in added {
            let mut reader = KeyReader { key: bytes, position: 0 };
            if address.bucket > 0 {
                let before = state.children(address.slot).len();
                self.slots.clear();
                self.decoder.add(frame, state, &mut reader, &mut self.slots);
                self.buckets.insert(address, &state.children(address.slot)[before..]);
            } else {
                self.link(address.slot, &mut reader);
                self.fill(frame, state, &mut reader);
            }
        }
        while let Some(slot) = self.vacated.pop() {
            let (key, slots) = frame.baseline(slot);
            if self.next[slot.index()].is_none() && slots[0] == slot {
                slots.clone_into(&mut self.slots);
                self.fill(frame, state, &mut KeyReader { key, position: 0 });
            }
        }
    }

    fn vacate(&mut self, mut slot: PlaceId) {
        while let Some(next) = self.next[slot.index()].take() {
            self.vacated.push(slot);
            slot = next;
        }
    }

    fn empty(&mut self, state: &mut State, address: Address) {
        self.buckets.take(address).into_iter().for_each(|top| self.decoder.remove(state, top));
    }

    /// Reads the slots of an entry into `slots`, and joins them in a circle.
    fn link(&mut self, first: PlaceId, reader: &mut KeyReader) {
        self.slots.clear();
        self.slots.push(first);
        self.slots.extend((0..reader.number()).map(|_| PlaceId::new(reader.number())));
        let mut previous = self.slots[self.slots.len() - 1];
        for &slot in &self.slots {
            self.next[std::mem::replace(&mut previous, slot).index()] = Some(slot);
        }
    }

    /// Replaces what the slots in `slots` have, but for their other buckets, by their piece.
    fn fill(&mut self, frame: &Frame, state: &mut State, reader: &mut KeyReader) {
        let mut spread = SmallVec::<[(PlaceId, usize); 2]>::new();
        for at in 0..self.slots.len() {
            let slot = self.slots[at];
            state.relabel(slot, frame.base.label(slot));
            if frame.is_spread(slot) {
                self.empty(state, Address { slot, bucket: 0 });
                spread.push((slot, state.children(slot).len()));
            } else {
                self.decoder.clear(frame, state, slot);
            }
        }
        self.slots.clear();
        self.decoder.add(frame, state, reader, &mut self.slots);
        for (slot, before) in spread {
            self.buckets.insert(Address { slot, bucket: 0 }, &state.children(slot)[before..]);
        }
    }

    /// The trie of the state after the edits since a mark, at which it was in step. The `altered` slots count as filled
    /// anew.
    pub fn encode(
        &mut self,
        frame: &Frame,
        tries: &Tries,
        state: &State,
        since: Mark,
        altered: &[PlaceId],
    ) -> Result<TrieId, Thaw> {
        self.tracer.trace(frame, state, since, altered)?;
        self.buckets.regroup(frame, state, &mut self.tracer.tops);
        self.written.clear();
        self.bytes.clear();
        for (address, tops) in &self.buckets.changed {
            if address.bucket == 0 {
                self.tracer.dirty.push(address.slot);
                continue;
            }
            let (start, tops) = (self.bytes.len(), &self.buckets.regrouped[tops.clone()]);
            if !tops.is_empty() {
                self.pieces.begin(state);
                self.pieces.encode_as(frame, state, &OneBucket(tops, &frame.base), address.slot, &mut self.bytes);
            }
            self.written.push((*address, start..self.bytes.len()));
        }
        self.write_dirty(frame, state);
        self.tracer.verdict()?;
        self.written.sort_unstable_by_key(|(address, _)| address.path());
        let entry =
            |(address, bytes): &(Address, Range<usize>)| Entry { address: *address, bytes: &self.bytes[bytes.clone()] };
        let entries: SmallVec<[Entry; 8]> = self.written.iter().map(entry).collect();
        self.differing.clear();
        let mut differs = |entry: &Entry| self.differing.push((entry.address, entry.bytes.is_empty()));
        Ok(tries.update(self.root, &entries, &mut self.buffer, &mut differs))
    }

    /// Writes an entry for each slot of each dirty piece. All but the first are empty, and so is that of a baseline.
    fn write_dirty(&mut self, frame: &Frame, state: &State) {
        self.pieces.begin(state);
        while let Some(slot) = self.tracer.dirty.pop() {
            self.buffer.clear();
            let slots = self.pieces.encode_as(frame, state, &self.buckets, slot, &mut self.buffer);
            let Some((&first, others)) = slots.split_first() else { continue };
            let start = self.bytes.len();
            if frame.baseline(first).0 != self.buffer {
                write(&mut self.bytes, others.len());
                others.iter().for_each(|other| write(&mut self.bytes, other.index()));
                self.bytes.extend_from_slice(&self.buffer);
            }
            self.written.push((Address { slot: first, bucket: 0 }, start..self.bytes.len()));
            self.written.extend(others.iter().map(|&slot| (Address { slot, bucket: 0 }, 0..0)));
            if self.buffer.len() >= frame.shortcuts.spread_from {
                self.sorter.advise(frame, state, slots, &mut self.tracer.thaw);
            }
            // The old piece of a slot may have fallen apart, so each of its slots is written anew.
            for &slot in slots {
                match (self.next[slot.index()], frame.baseline(slot).1) {
                    (Some(next), _) => self.tracer.dirty.push(next),
                    (None, old) if old[0] == slot => self.tracer.dirty.extend(&old[1..]),
                    (None, old) => self.tracer.dirty.push(old[0]),
                }
            }
        }
    }

    /// A hash of how the state that was last encoded differs from the loaded one. It is the same in every run.
    pub fn digest(&mut self, frame: &Frame, state: &State) -> u64 {
        self.differing.iter().fold(0, |sum, &(address, is_gone)| {
            let tops = || OneBucket(self.buckets.get(address), &frame.base);
            let own = match address {
                _ if is_gone => 0,
                Address { slot, bucket: 0 } => self.digester.digest(frame, state, &self.buckets, slot),
                Address { slot, .. } => self.digester.digest(frame, state, &tops(), slot),
            };
            sum.wrapping_add(combine(address.path(), own))
        })
    }

    /// Takes the state that was last encoded, to this trie, as the loaded one.
    pub fn adopt(&mut self, root: TrieId) {
        self.root = root;
        self.buckets.adopt();
        let (written, bytes) = (std::mem::take(&mut self.written), std::mem::take(&mut self.bytes));
        let own = || written.iter().filter(|(address, _)| address.bucket == 0);
        own().for_each(|(address, _)| self.next[address.slot.index()] = None);
        for (address, range) in own().filter(|(_, range)| !range.is_empty()) {
            self.link(address.slot, &mut KeyReader { key: &bytes[range.clone()], position: 0 });
        }
    }
}
