//! Twins: siblings that can be exchanged, with their contents and private edges, without changing the state.
//!
//! A search tries one twin for all of its class. The marks hold only until the state is next edited, but for
//! those that say which members of crowds a node is in.

use std::num::NonZeroU32;

use smallvec::SmallVec;

use super::crowds::CrowdId;
use super::{PlaceId, State, WireId};
use crate::engine::canon::{combine, mix};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TwinId(NonZeroU32);

impl TwinId {
    #[inline]
    pub(super) fn new(index: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index as u32))
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// A member of a class.
#[derive(Clone, Copy, Debug)]
pub struct Twin {
    /// The member that comes just before it.
    pub previous: Option<TwinId>,
    /// How many members come after it, hidden ones too.
    pub later: u32,
    /// The nearest twin around it.
    pub within: Option<TwinId>,
    /// The crowd that it is a member of.
    pub(super) crowd: Option<CrowdId>,
    /// For a member of a crowd, where the list of its nodes starts.
    pub(super) enrolled: u32,
}

pub type Twins = Vec<Twin>;

/// An edge of one subtree, and the edge that takes its place in the other.
struct Counterpart {
    edges: (WireId, WireId),
    ports_seen: usize,
}

type Counterparts = SmallVec<[Counterpart; 8]>;

impl State {
    #[inline]
    pub(in crate::engine) fn twins(&self) -> &Twins {
        &self.twins
    }

    #[inline]
    pub(in crate::engine) fn twin(&self, place: PlaceId) -> Option<TwinId> {
        self.places[place.index()].twin
    }

    /// A twin, and those around it from the inside out.
    #[inline]
    pub(super) fn twins_around(&self, mut next: Option<TwinId>) -> impl Iterator<Item = TwinId> {
        std::iter::from_fn(move || {
            let twin = next?;
            next = self.twins[twin.index()].within;
            Some(twin)
        })
    }

    #[inline]
    pub(in crate::engine) fn rank(&self, place: PlaceId) -> u32 {
        self.places[place.index()].rank
    }

    /// Marks the twins of a state that was edited, so that it is as good as loaded. This commits it, and reorders
    /// its lists.
    pub fn find_twins(&mut self) {
        self.spell_out();
        self.commit();
        self.twins.clear();
        self.crowds = self.crowds.emptied();
        let is_root = |&place: &PlaceId| self.is_alive(place) && self.parents(place).len() != 1;
        let mut downwards: Vec<PlaceId> = (0..self.place_count).map(PlaceId::new).filter(is_root).collect();
        let mut next = 0;
        while let Some(&place) = downwards.get(next) {
            downwards.extend(self.children(place).iter().filter(|&&child| self.parents(child).len() == 1));
            next += 1;
        }
        // Twins have the same shape. Among equal shapes, those on the same wires are put side by side.
        let mut keys = vec![(0u64, 0u64); self.place_count];
        for &place in downwards.iter().rev() {
            let mut ports = std::mem::take(&mut self.places[place.index()].ports);
            let port_key = |wire: WireId| {
                let shape = if self.is_edge(wire) { self.points(wire).len() as u64 } else { !u64::from(wire.0) };
                (shape, if shape == 1 { 0 } else { u64::from(wire.0) + 1 })
            };
            ports.sort_unstable_by_key(|port| port_key(port.to));
            let below = self.children(place).iter().map(|child| keys[child.index()]);
            let parts = ports.iter().map(|port| port_key(port.to)).chain(below);
            let sum =
                parts.fold((0u64, 0u64), |sum, key| (sum.0.wrapping_add(mix(key.0)), sum.1.wrapping_add(mix(key.1))));
            keys[place.index()] = (combine(self.label(place).hash, sum.0), sum.1);
            let own = &mut self.places[place.index()];
            (own.ports, own.twin, own.rank) = (ports, None, place.0);
        }
        downwards.iter().for_each(|&place| self.sort_children(place, |child| keys[child.index()]));
        downwards.iter().for_each(|&place| self.mark_twins(place, 0));
    }

    /// Takes over the twins of an equal state. Each of its own nodes comes with the one that corresponds to it there.
    pub(in crate::engine) fn adopt_twins(&mut self, model: &Self, nodes: impl Iterator<Item = (PlaceId, PlaceId)>) {
        self.twins = model.twins.iter().map(|&twin| Twin { crowd: None, enrolled: 0, ..twin }).collect();
        for (own, other) in nodes {
            let place = &mut self.places[own.index()];
            (place.twin, place.rank) = (model.twin(other), model.rank(other));
        }
    }

    /// Ends the twins that hold one of these nodes, with the rest of their classes. None of the nodes may be counted.
    /// This is not logged.
    pub(in crate::engine) fn untwin(&mut self, is_apart: impl Fn(PlaceId) -> bool) {
        let mut firsts: Vec<usize> = Vec::with_capacity(self.twins.len());
        for (index, twin) in self.twins.iter().enumerate() {
            firsts.push(twin.previous.map_or(index, |previous| firsts[previous.index()]));
        }
        let mut has_ended = vec![false; self.twins.len()];
        for node in self.nodes().filter(|&node| is_apart(node)) {
            self.twins_around(self.twin(node)).for_each(|twin| has_ended[firsts[twin.index()]] = true);
        }
        let has_ended = |twin: &TwinId| has_ended[firsts[twin.index()]];
        let mut ranks = hashbrown::HashMap::new();
        for node in Vec::from_iter(self.nodes()) {
            let innermost = self.twins_around(self.twin(node)).find(has_ended);
            if let Some(ended) = innermost {
                let place = &mut self.places[node.index()];
                place.rank = *ranks.entry((place.rank, ended.index())).or_insert(node.0);
                place.twin = place.twin.filter(|twin| !has_ended(twin));
            }
        }
        self.twins.iter_mut().for_each(|twin| twin.within = twin.within.filter(|within| !has_ended(within)));
    }

    /// Finds the twins among the children of `parent` from position `from` on. Only neighbours are
    /// compared, so the children should be in canonical order. A parent goes before its children. A crowd among them
    /// must show just one member so far.
    pub(in crate::engine) fn mark_twins(&mut self, parent: PlaceId, from: usize) {
        let mut start = from;
        while let Some(&first) = self.children(parent).get(start) {
            let (rest, mut size) = (&self.children(parent)[start..], 1);
            while rest.get(size).is_some_and(|&other| self.interchangeable(first, other)) {
                size += 1;
            }
            if size > 1 {
                self.mark_class(parent, start, size);
            }
            start += size;
        }
    }

    fn mark_class(&mut self, parent: PlaceId, start: usize, size: usize) {
        let first = self.children(parent)[start];
        let (within, mut twin) = (self.twin(first), None);
        for earlier in 0..size {
            let previous = twin.replace(TwinId::new(self.twins.len()));
            self.twins.push(Twin { previous, later: (size - 1 - earlier) as u32, within, crowd: None, enrolled: 0 });
            let mut pending: SmallVec<[_; 8]> = smallvec::smallvec![(first, self.children(parent)[start + earlier])];
            while let Some((model, copy)) = pending.pop() {
                self.places[copy.index()].rank = self.rank(model);
                // A node in a crowd stays there, and the crowd goes into the twin.
                match self.twins_around(self.twin(copy)).take_while(|&it| Some(it) != within && Some(it) != twin).last()
                {
                    Some(member) => self.twins[member.index()].within = twin,
                    None => self.places[copy.index()].twin = twin,
                }
                pending.extend(self.children(model).iter().copied().zip(self.children(copy).iter().copied()));
            }
        }
    }

    #[inline]
    fn interchangeable(&self, one: PlaceId, other: PlaceId) -> bool {
        self.label(one).id == self.label(other).id
            && self.twin(one) == self.twin(other)
            && self.same_subtrees(one, other)
    }

    fn same_subtrees(&self, one: PlaceId, other: PlaceId) -> bool {
        if self.children(one).len() != self.children(other).len() {
            return false;
        }
        let mut edges = Counterparts::new();
        let mut pending: SmallVec<[_; 8]> = smallvec::smallvec![(one, other)];
        while let Some((a, b)) = pending.pop() {
            let alike = self.label(a).id == self.label(b).id
                && self.children(a).len() == self.children(b).len()
                && self.parents(a).len() == 1
                && self.parents(b).len() == 1
                && self.ports(a).iter().zip(self.ports(b)).all(|(x, y)| self.correspond(x.to, y.to, &mut edges))
                && (!self.has_surplus() || self.are_counted_alike(a, b, self.copies(one)));
            if !alike {
                return false;
            }
            pending.extend(self.children(a).iter().copied().zip(self.children(b).iter().copied()));
        }
        edges.is_empty()
    }

    /// Whether two nodes and their wires have as many copies each. A wire that both are on must not belong to a crowd
    /// inside their subtrees, whose tops have so many `copies`.
    fn are_counted_alike(&self, a: PlaceId, b: PlaceId, copies: u32) -> bool {
        let are_alike =
            |x, y| if x == y { self.wire_copies(x) <= copies } else { self.wire_copies(x) == self.wire_copies(y) };
        self.copies(a) == self.copies(b) && self.ports(a).iter().zip(self.ports(b)).all(|(x, y)| are_alike(x.to, y.to))
    }

    /// Keeps in `open` the pairs of different edges that still have ports elsewhere.
    fn correspond(&self, x: WireId, y: WireId, open: &mut Counterparts) -> bool {
        const MOST_OPEN: usize = 32;
        if x == y {
            return true;
        }
        let ports = self.points(x).len();
        if !self.is_edge(x) || !self.is_edge(y) || self.points(y).len() != ports || open.len() == MOST_OPEN {
            return false;
        }
        let index = open.iter().position(|known| known.edges == (x, y)).unwrap_or_else(|| {
            open.push(Counterpart { edges: (x, y), ports_seen: 0 });
            open.len() - 1
        });
        open[index].ports_seen += 1;
        if open[index].ports_seen == ports {
            open.swap_remove(index);
        }
        true
    }
}
