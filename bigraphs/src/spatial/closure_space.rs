//! The closure space of a state, read from the state's own adjacency lists.
//!
//! A hidden member of a crowd has the same neighbours as one that is shown, so no formula tells them apart.

use fixedbitset::FixedBitSet;

use crate::engine::{PlaceId, State, WireId};

/// Numbers the points: places, then wires, then for each place its pair with its first parent, and last, with
/// sharing, the pairs with further parents. Some numbers stand for no point, and are in no set.
#[derive(Default)]
pub(super) struct ClosureSpace {
    wires: usize,
    pairs: usize,
    further: usize,
    /// Children with their further parents, in order.
    further_pairs: Vec<(PlaceId, PlaceId)>,
    /// The region of the global clocks.
    hidden: Option<PlaceId>,
    /// Empty until it is asked for.
    all: FixedBitSet,
    queue: Vec<usize>,
}

impl ClosureSpace {
    /// Numbers the points of this state. The other methods must then be given the same state.
    pub fn enter(&mut self, state: &State, has_clock_region: bool) {
        self.hidden = state.regions().checked_sub(1).filter(|_| has_clock_region).map(PlaceId::new);
        self.wires = state.place_bound();
        self.pairs = self.wires + state.wire_bound();
        self.further = self.pairs + state.place_bound();
        self.further_pairs.clear();
        if state.has_sharing() {
            let pairs = |node| state.parents(node).iter().skip(1).map(move |parent| (node, parent.to));
            self.further_pairs.extend(state.nodes().flat_map(pairs));
            self.further_pairs.sort_unstable();
        }
        self.all.clear();
    }

    /// Makes a set empty, and of the right length.
    pub fn empty(&self, set: &mut FixedBitSet) {
        set.clear();
        set.grow(self.further + self.further_pairs.len());
    }

    #[inline]
    pub fn link(&self, wire: WireId) -> usize {
        self.wires + wire.index()
    }

    /// The point between a node and a parent that is a node.
    #[inline]
    pub fn pair(&self, child: PlaceId, parent: PlaceId) -> usize {
        self.further_pairs.binary_search(&(child, parent)).map_or(self.pairs + child.index(), |at| self.further + at)
    }

    pub fn all(&mut self, state: &State) -> &FixedBitSet {
        if self.all.is_clear() {
            let mut all = std::mem::take(&mut self.all);
            self.empty(&mut all);
            for node in state.nodes().filter(|&node| self.hidden.is_none_or(|region| !state.is_child(node, region))) {
                all.insert(node.index());
                self.above(state, node, |point| all.insert(point));
            }
            self.all = all;
        }
        &self.all
    }

    /// How many true points a set stands for, if it treats the members of each crowd alike.
    pub fn count(&self, state: &State, set: &FixedBitSet) -> usize {
        if !state.has_surplus() {
            return set.count_ones(..);
        }
        // A state with sharing has no crowds, so there are no further pairs.
        let copies = |point: usize| match point {
            _ if point < self.wires => state.copies(PlaceId::new(point)),
            _ if point < self.pairs => state.wire_copies(WireId::new(point - self.wires)),
            _ => state.copies(PlaceId::new(point - self.pairs)),
        };
        set.ones().map(|point| copies(point) as usize).sum()
    }

    /// Adds the neighbours of the set this many times, or until there are no more.
    pub fn close(&mut self, state: &State, set: &mut FixedBitSet, times: u64) {
        self.queue.extend(set.ones());
        self.spread(state, times, |point| !set.put(point));
    }

    /// Takes out of the set each point from which one can leave it without meeting the border.
    pub fn surround(&mut self, state: &State, set: &mut FixedBitSet, border: &FixedBitSet) {
        self.all(state);
        self.queue.extend(self.all.difference(set).filter(|&point| !border.contains(point)));
        self.spread(state, u64::MAX, |point| {
            let leaks = set.contains(point);
            set.remove(point);
            leaks && !border.contains(point)
        });
    }

    /// Searches breadth first from the queue, and goes on from each neighbour that `enter` accepts.
    #[inline]
    fn spread(&mut self, state: &State, mut rounds: u64, mut enter: impl FnMut(usize) -> bool) {
        let (mut queue, mut done) = (std::mem::take(&mut self.queue), 0);
        while rounds > 0 && done < queue.len() {
            for position in std::mem::replace(&mut done, queue.len())..queue.len() {
                self.neighbours(state, queue[position], |point| queue.extend(enter(point).then_some(point)));
            }
            rounds -= 1;
        }
        queue.clear();
        self.queue = queue;
    }

    #[inline]
    fn neighbours(&self, state: &State, point: usize, mut visit: impl FnMut(usize)) {
        if point < self.wires {
            let node = PlaceId::new(point);
            state.children(node).iter().for_each(|&child| visit(self.pair(child, node)));
            self.above(state, node, visit);
        } else if point < self.pairs {
            state.points(WireId::new(point - self.wires)).iter().for_each(|node| visit(node.index()));
        } else if point < self.further {
            let child = PlaceId::new(point - self.pairs);
            std::iter::once(child).chain(state.parent(child)).for_each(|node| visit(node.index()));
        } else {
            let (child, parent) = self.further_pairs[point - self.further];
            [child, parent].into_iter().for_each(|node| visit(node.index()));
        }
    }

    /// The links of a node, and its pairs with its parents.
    #[inline]
    fn above(&self, state: &State, node: PlaceId, mut visit: impl FnMut(usize)) {
        state.ports(node).iter().for_each(|port| visit(self.link(port.to)));
        let parents = state.parents(node).iter().filter(|parent| !state.is_region(parent.to));
        parents.for_each(|parent| visit(self.pair(node, parent.to)));
    }
}
