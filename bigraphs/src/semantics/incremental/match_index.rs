//! The embeddings of one pattern, each in a slot, found again from any of its nodes.

use crate::engine::{PlaceId, WireId};
use crate::semantics::InstanceId;
use crate::structure::NodeId;

const NONE: u32 = u32::MAX;

/// A slot has a cell for each node of the pattern. The cells of one place make a doubly linked list.
#[derive(Debug)]
pub(super) struct MatchIndex {
    /// The pattern's numbers of nodes and links.
    nodes: usize,
    links: usize,
    /// By slot.
    instances: Vec<InstanceId>,
    wires: Vec<WireId>,
    /// By cell.
    places: Vec<PlaceId>,
    neighbours: Vec<Neighbours>,
    /// By place, its first cell.
    heads: Vec<u32>,
    /// Slots whose embeddings were removed.
    free: Vec<u32>,
}

/// The cells before and after one in the list of its place, or `NONE`.
#[derive(Clone, Copy, Debug)]
struct Neighbours {
    previous: u32,
    next: u32,
}

impl MatchIndex {
    pub fn new(nodes: usize, links: usize) -> Self {
        let (instances, wires, places, neighbours, heads, free) = Default::default();
        Self { nodes, links, instances, wires, places, neighbours, heads, free }
    }

    pub fn clear(&mut self) {
        self.places.drain(..).for_each(|place| self.heads[place.index()] = NONE);
        self.instances.clear();
        self.wires.clear();
        self.neighbours.clear();
        self.free.clear();
    }

    pub fn cells(&self) -> usize {
        self.places.len()
    }

    #[inline]
    pub fn get(&self, slot: usize) -> (InstanceId, &[PlaceId], &[WireId]) {
        let (places, wires) = (&self.places[slot * self.nodes..], &self.wires[slot * self.links..]);
        (self.instances[slot], &places[..self.nodes], &wires[..self.links])
    }

    /// Gives the slot.
    #[inline]
    pub fn insert(&mut self, instance: InstanceId, places: &[PlaceId], wires: &[WireId]) -> usize {
        let slot = self.free.pop().map_or(self.instances.len(), |slot| slot as usize);
        if slot == self.instances.len() {
            self.instances.push(instance);
            self.wires.extend(wires);
            self.places.extend(places);
            self.neighbours.resize(self.places.len(), Neighbours { previous: NONE, next: NONE });
        } else {
            self.instances[slot] = instance;
            self.wires[slot * self.links..][..self.links].copy_from_slice(wires);
        }
        for (cell, &place) in (slot * self.nodes..).zip(places) {
            if self.heads.len() <= place.index() {
                self.heads.resize(place.index() + 1, NONE);
            }
            let next = std::mem::replace(&mut self.heads[place.index()], cell as u32);
            (self.places[cell], self.neighbours[cell]) = (place, Neighbours { previous: NONE, next });
            if next != NONE {
                self.neighbours[next as usize].previous = cell as u32;
            }
        }
        slot
    }

    /// Removes the embeddings that map a doomed node to the place, and reports their slots.
    #[inline]
    pub fn remove(&mut self, place: PlaceId, doomed: impl Fn(NodeId) -> bool, mut removed: impl FnMut(usize)) {
        let mut cell = self.heads.get(place.index()).copied().unwrap_or(NONE);
        while cell != NONE {
            let (slot, node) = (cell as usize / self.nodes, cell as usize % self.nodes);
            // An embedding has a place at most once, so the next cell is of another slot.
            cell = self.neighbours[cell as usize].next;
            if doomed(NodeId::new(node)) {
                (slot * self.nodes..(slot + 1) * self.nodes).for_each(|cell| self.unlink(cell));
                self.free.push(slot as u32);
                removed(slot);
            }
        }
    }

    #[inline]
    fn unlink(&mut self, cell: usize) {
        let Neighbours { previous, next } = self.neighbours[cell];
        match previous {
            NONE => self.heads[self.places[cell].index()] = next,
            _ => self.neighbours[previous as usize].next = next,
        }
        if next != NONE {
            self.neighbours[next as usize].previous = previous;
        }
    }
}
