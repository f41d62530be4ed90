//! The embeddings of one pattern, each in a slot, found again from any of its nodes.

use hashbrown::HashMap;

use super::touch::{Footprint, TouchedPlaces};
use crate::engine::{Pattern, PlaceId, WireId};
use crate::structure::NodeId;

const NONE: u32 = u32::MAX;

/// A slot has a cell for each node of the pattern. The cells of one place make a doubly linked list.
#[derive(Debug)]
pub(super) struct MatchIndex {
    /// The pattern's numbers of nodes and links.
    nodes: usize,
    links: usize,
    slots: usize,
    /// By slot and link.
    wires: Vec<WireId>,
    /// By cell.
    places: Vec<PlaceId>,
    neighbours: Vec<Neighbours>,
    heads: Heads,
    /// Slots whose embeddings were removed.
    free: Vec<u32>,
    /// The changes since the checkpoint, if there is one. No slot is used again meanwhile.
    journal: Option<Vec<Change>>,
}

/// The cells before and after one in the list of its place, or `NONE`.
#[derive(Clone, Copy, Debug)]
struct Neighbours {
    previous: u32,
    next: u32,
}

#[derive(Clone, Copy, Debug)]
enum Change {
    Inserted,
    Removed(u32),
}

impl MatchIndex {
    pub fn new(pattern: &Pattern) -> Self {
        let (nodes, links) = (pattern.bigraph().nodes.len(), pattern.bigraph().links.len());
        let (wires, places, neighbours, heads, free, journal) = Default::default();
        Self { nodes, links, slots: 0, wires, places, neighbours, heads, free, journal }
    }

    /// This also drops the checkpoint.
    pub fn clear(&mut self) {
        self.heads.sparse.clear();
        for place in self.places.drain(..) {
            self.heads.dense.get_mut(place.index()).into_iter().for_each(|head| *head = NONE);
        }
        self.wires.clear();
        self.neighbours.clear();
        self.free.clear();
        (self.slots, self.journal) = (0, None);
    }

    pub fn cells(&self) -> usize {
        self.places.len()
    }

    #[inline]
    pub fn get(&self, slot: usize) -> (&[PlaceId], &[WireId]) {
        (&self.places[slot * self.nodes..][..self.nodes], &self.wires[slot * self.links..][..self.links])
    }

    /// The slots of the embeddings that have a place.
    #[inline]
    pub fn slots_at(&self, place: PlaceId) -> impl Iterator<Item = usize> {
        let cell = |cell: u32| (cell != NONE).then_some(cell as usize);
        let cells = std::iter::successors(cell(self.heads.get(place)), move |&at| cell(self.neighbours[at].next));
        cells.map(|cell| cell / self.nodes)
    }

    /// Gives the slot.
    #[inline]
    pub fn insert(&mut self, places: &[PlaceId], wires: &[WireId]) -> usize {
        let slot = self.free.pop().map_or(self.slots, |slot| slot as usize);
        if slot == self.slots {
            self.slots += 1;
            self.wires.extend(wires);
            self.places.extend(places);
            self.neighbours.resize(self.places.len(), Neighbours { previous: NONE, next: NONE });
            self.journal.iter_mut().for_each(|journal| journal.push(Change::Inserted));
        } else {
            self.wires[slot * self.links..].iter_mut().zip(wires).for_each(|(own, &wire)| *own = wire);
        }
        for (cell, &place) in (slot * self.nodes..).zip(places) {
            let next = self.heads.replace(place, cell as u32, self.places.len());
            (self.places[cell], self.neighbours[cell]) = (place, Neighbours { previous: NONE, next });
            if next != NONE {
                self.neighbours[next as usize].previous = cell as u32;
            }
        }
        slot
    }

    /// Removes the embeddings that the touches disturb. It reports each slot once that is out of the lists, and while
    /// its images can still be read.
    #[inline]
    pub fn remove(&mut self, footprint: &Footprint, touched: &TouchedPlaces, mut removed: impl FnMut(&Self, usize)) {
        for &(place, ways) in touched.places() {
            let mut cell = self.heads.get(place);
            while cell != NONE {
                let (slot, node) = (cell / self.nodes as u32, NodeId(cell % self.nodes as u32));
                // An embedding has a place at most once, so the next cell is of another slot.
                cell = self.neighbours[cell as usize].next;
                if footprint.ways(node) & ways != 0 {
                    self.cells_of(slot as usize).for_each(|cell| self.unlink(cell));
                    match &mut self.journal {
                        Some(journal) => journal.push(Change::Removed(slot)),
                        None => self.free.push(slot),
                    }
                    removed(self, slot as usize);
                }
            }
        }
    }

    /// Allows [`Self::rewind`] to this moment. Nothing must have been removed since it was cleared.
    pub fn checkpoint(&mut self) {
        self.journal = Some(Vec::new());
    }

    /// Drops the checkpoint.
    pub fn release(&mut self) {
        for change in self.journal.take().into_iter().flatten() {
            if let Change::Removed(slot) = change {
                self.free.push(slot);
            }
        }
    }

    /// Goes back to the checkpoint, down to the order of its lists.
    pub fn rewind(&mut self) {
        while let Some(change) = self.journal.as_mut().and_then(Vec::pop) {
            match change {
                Change::Inserted => {
                    self.slots -= 1;
                    self.cells_of(self.slots).for_each(|cell| self.unlink(cell));
                }
                Change::Removed(slot) => self.cells_of(slot as usize).for_each(|cell| self.relink(cell)),
            }
        }
        self.wires.truncate(self.slots * self.links);
        self.places.truncate(self.slots * self.nodes);
        self.neighbours.truncate(self.places.len());
    }

    #[inline]
    fn cells_of(&self, slot: usize) -> std::ops::Range<usize> {
        slot * self.nodes..(slot + 1) * self.nodes
    }

    #[inline]
    fn unlink(&mut self, cell: usize) {
        let Neighbours { previous, next } = self.neighbours[cell];
        self.join(self.places[cell], previous, next);
    }

    /// A cell that was unlinked still knows its neighbours.
    fn relink(&mut self, cell: usize) {
        let Neighbours { previous, next } = self.neighbours[cell];
        self.join(self.places[cell], previous, cell as u32);
        self.join(self.places[cell], cell as u32, next);
    }

    #[inline]
    fn join(&mut self, place: PlaceId, previous: u32, next: u32) {
        match previous {
            NONE => _ = self.heads.replace(place, next, self.places.len()),
            _ => self.neighbours[previous as usize].next = next,
        }
        if next != NONE {
            self.neighbours[next as usize].previous = previous;
        }
    }
}

/// By place, its first cell. Each of thousands of rules has an index, so the vector covers only as many places as the
/// cells justify.
#[derive(Debug, Default)]
struct Heads {
    dense: Vec<u32>,
    sparse: HashMap<PlaceId, u32>,
}

impl Heads {
    #[inline]
    fn get(&self, place: PlaceId) -> u32 {
        self.dense.get(place.index()).or_else(|| self.sparse.get(&place)).copied().unwrap_or(NONE)
    }

    /// Gives the cell that was first. The index has so many `cells`.
    #[inline]
    fn replace(&mut self, place: PlaceId, cell: u32, cells: usize) -> u32 {
        match self.dense.get_mut(place.index()) {
            Some(head) => std::mem::replace(head, cell),
            None => self.replace_beyond(place, cell, cells),
        }
    }

    #[inline(never)]
    fn replace_beyond(&mut self, place: PlaceId, cell: u32, cells: usize) -> u32 {
        if place.index() >= 256 + 64 * cells {
            let old = if cell == NONE { self.sparse.remove(&place) } else { self.sparse.insert(place, cell) };
            return old.unwrap_or(NONE);
        }
        self.dense.resize(place.index() + place.index() / 8 + 8, NONE);
        self.sparse.retain(|place, cell| self.dense.get_mut(place.index()).map(|head| *head = *cell).is_none());
        self.sparse.shrink_to_fit();
        std::mem::replace(&mut self.dense[place.index()], cell)
    }
}
