//! Sorts the content of a spread slot into buckets, so that a step writes only the buckets that it touches.
//!
//! A tree that shares no loose edge with another goes by a hash of all that it has, so equal trees are in one bucket and
//! can be counted. The other trees are in bucket 0, which is written with the slot's own piece.

use std::ops::Range;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::decode::is_content;
use super::frame::Frame;
use super::role::WireRole;
use super::thaw::{Need, Thaw};
use super::trie::Address;
use super::view::{Plain, View};
use crate::engine::canon::{combine, mix};
use crate::engine::{PlaceId, State, WireId};

/// The buffers for finding the bucket of a tree.
#[derive(Default)]
pub(super) struct Sorter {
    /// Nodes still to be visited, each with a hash of the path to it and its number of copies in the tree.
    pending: Vec<(PlaceId, u64, u64)>,
    /// A loose edge for each port on one.
    edges: Vec<WireId>,
}

impl Sorter {
    fn bucket(&mut self, frame: &Frame, state: &State, top: PlaceId) -> u32 {
        let (mut sum, mut is_shared) = (0u64, false);
        self.edges.clear();
        self.pending.push((top, 0, 1));
        while let Some((node, above, copies)) = self.pending.pop() {
            let mut own = state.label(node).hash;
            for wire in state.ports(node).iter().map(|port| port.to) {
                match frame.wire(wire) {
                    WireRole::Loose => {
                        // The edge may also have ports in copies of the tree that are hidden.
                        is_shared |= copies > 0 && u64::from(state.copies_on(node, wire)) > copies;
                        self.edges.push(wire);
                    }
                    WireRole::Fixed | WireRole::Symmetric => own = own.wrapping_add(mix(u64::from(wire.0) + 1)),
                }
            }
            let path = combine(above, own);
            sum = sum.wrapping_add(path.wrapping_mul(copies));
            let children = state.children(node).iter();
            self.pending.extend(children.map(|&child| (child, path, copies * u64::from(state.copies_in(child, node)))));
        }
        self.edges.sort_unstable();
        is_shared |= self.edges.chunk_by(|a, b| a == b).any(|ports| ports.len() < state.points(ports[0]).len());
        if is_shared { 0 } else { (mix(sum) >> 37) as u32 + 1 }
    }

    /// Asks for those slots of a long piece to be spread that hold many separate trees.
    #[inline(never)]
    pub fn advise(&mut self, frame: &Frame, state: &State, slots: &[PlaceId], thaw: &mut Thaw) {
        let wanted = frame.shortcuts.spread_from;
        for &slot in slots.iter().filter(|&&slot| frame.scenery.is_none() && !frame.is_spread(slot)) {
            let tops = Plain.content(frame, state, slot);
            if tops.len() >= wanted
                && tops.iter().filter(|&&top| self.bucket(frame, state, top) > 0).nth(wanted - 1).is_some()
            {
                thaw.add(Need::Spread(frame.node_types.whole_of(slot)));
            }
        }
    }
}

/// Which top nodes each bucket of a state has. As a view, it shows only bucket 0 of a spread slot.
#[derive(Default)]
pub(super) struct Buckets {
    members: HashMap<Address, SmallVec<[PlaceId; 2]>>,
    /// By place.
    addresses: Vec<Option<Address>>,
    sorter: Sorter,
    /// The buckets that the present edits change, in the order of their paths, each with a range of `regrouped`.
    pub changed: Vec<(Address, Range<usize>)>,
    pub regrouped: Vec<PlaceId>,
    /// Buckets, each with a node that has come to it, or with none if one has left.
    moves: Vec<(Address, Option<PlaceId>)>,
}

impl Buckets {
    pub fn of(frame: &Frame, state: &State) -> Self {
        let mut buckets = Self::default();
        for slot in frame.spread_slots() {
            for &top in Plain.content(frame, state, slot).iter().filter(|&&top| is_content(frame, state, top)) {
                let address = Address { slot, bucket: buckets.sorter.bucket(frame, state, top) };
                buckets.insert(address, &[top]);
            }
        }
        buckets
    }

    pub fn address(&self, top: PlaceId) -> Option<Address> {
        self.addresses.get(top.index()).copied().flatten()
    }

    pub fn insert(&mut self, address: Address, tops: &[PlaceId]) {
        for &top in tops {
            self.addresses.resize(self.addresses.len().max(top.index() + 1), None);
            self.addresses[top.index()] = Some(address);
            self.members.entry(address).or_default().push(top);
        }
    }

    /// Empties a bucket, and gives what it had.
    pub fn take(&mut self, address: Address) -> SmallVec<[PlaceId; 2]> {
        let tops = self.members.remove(&address).unwrap_or_default();
        tops.iter().for_each(|top| self.addresses[top.index()] = None);
        tops
    }

    /// Finds the buckets that change when these nodes come, go or are edited. The view then shows them as they are now.
    pub fn regroup(&mut self, frame: &Frame, state: &State, tops: &mut Vec<PlaceId>) {
        tops.sort_unstable();
        tops.dedup();
        self.changed.clear();
        self.regrouped.clear();
        self.moves.clear();
        for &top in &*tops {
            self.moves.extend(self.address(top).map(|address| (address, None)));
            if let Some(slot) = state.parent(top).filter(|&parent| frame.is_spread(parent)) {
                self.moves.push((Address { slot, bucket: self.sorter.bucket(frame, state, top) }, Some(top)));
            }
        }
        self.moves.sort_unstable_by_key(|(address, _)| address.path());
        for moves in self.moves.chunk_by(|a, b| a.0 == b.0) {
            let (address, start) = (moves[0].0, self.regrouped.len());
            let members = self.members.get(&address).into_iter().flatten();
            self.regrouped.extend(members.filter(|member| tops.binary_search(member).is_err()));
            self.regrouped.extend(moves.iter().filter_map(|it| it.1));
            self.changed.push((address, start..self.regrouped.len()));
        }
    }

    /// Makes the last regrouping last.
    pub fn adopt(&mut self) {
        let (changed, regrouped) = (std::mem::take(&mut self.changed), std::mem::take(&mut self.regrouped));
        changed.iter().for_each(|(address, _)| _ = self.take(*address));
        changed.into_iter().for_each(|(address, tops)| self.insert(address, &regrouped[tops]));
    }

    /// The top nodes that a bucket has after the last regrouping.
    pub fn get(&self, address: Address) -> &[PlaceId] {
        match self.changed.binary_search_by_key(&address.path(), |(address, _)| address.path()) {
            Ok(at) => &self.regrouped[self.changed[at].1.clone()],
            Err(_) => self.members.get(&address).map_or(&[], |members| members),
        }
    }
}

impl View for Buckets {
    #[inline]
    fn content<'a>(&'a self, frame: &Frame, state: &'a State, slot: PlaceId) -> &'a [PlaceId] {
        if frame.is_spread(slot) { self.get(Address { slot, bucket: 0 }) } else { Plain.content(frame, state, slot) }
    }
}
