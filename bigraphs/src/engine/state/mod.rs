//! A ground bigraph that is edited in place, with every adjacency that matching walks.

mod children;
mod convert;
mod crowds;
mod edit;
mod list;
mod reach;
mod surroundings;
mod survey;
mod twins;

use std::sync::Arc;

use smallvec::SmallVec;

pub use children::FewestChildren;
pub(super) use crowds::{Element, FEWEST_MEMBERS};
pub use edit::{Edit, Mark};
pub use reach::Reach;
pub use survey::Survey;
pub(super) use twins::{TwinId, Twins};

use self::crowds::Crowds;
use self::list::List;
use super::label::{NodeLabel, NodeLabelId};
use crate::structure::{ControlId, Name};
use base::index_type;

index_type!(
    /// A region or node of a [`State`]. Regions come first.
    PlaceId
);
index_type!(
    /// A link of a [`State`]. Outer names come first.
    WireId
);

/// No rule may make a larger state.
const MOST_NODES: usize = 10_000_000;

/// One end of a relation that is listed from both ends. Knowing the position in the other list makes
/// removal constant time.
#[derive(Clone, Copy, Debug)]
pub struct End<T> {
    pub to: T,
    position: u32,
}

impl<T> End<T> {
    #[inline]
    pub(super) fn position(&self) -> usize {
        self.position as usize
    }
}

/// The bit of a place's rank that says that the node has gone.
const DEAD: u32 = 1 << 31;

/// It fills one cache line.
#[derive(Debug)]
#[repr(align(64))]
struct Place {
    label: NodeLabelId,
    control: ControlId,
    parents: List<End<PlaceId>, 1>,
    children: Nodes,
    ports: List<End<WireId>, 1>,
    /// The positions in the lists of its control and of its label.
    listed: [u32; 2],
    /// The nearest twin at or above this place.
    twin: Option<TwinId>,
    /// Equal for places that an exchange of twins maps to each other.
    rank: u32,
}

const _: () = assert!(size_of::<Place>() == 64);

type Nodes = List<PlaceId, 3>;

/// The nodes of one label.
#[derive(Debug, Default)]
struct Labelled {
    nodes: Nodes,
    /// That of the label, once a node has had it.
    hash: u64,
}

/// Every edit is logged, and undoing it restores even the order of lists. So what a search finds, and in
/// which order, does not depend on what was done and undone before.
#[derive(Debug)]
pub struct State {
    regions: usize,
    names: Arc<[Name]>,
    sharing: bool,
    /// Entries from `place_count` on are spare: they keep their buffers for the next use.
    places: Vec<Place>,
    place_count: usize,
    /// For each wire, its nodes, once for each port. Entries from `wire_count` on are spare.
    wires: Vec<Nodes>,
    wire_count: usize,
    free_places: Vec<PlaceId>,
    free_wires: Vec<WireId>,
    /// By label, its nodes. A node whose label has values is also listed under its control.
    lists: Vec<Labelled>,
    /// The number of living nodes that are shown.
    size: usize,
    most_nodes: usize,
    overflowed: bool,
    /// The sum of their labels' hashes.
    label_hash: u64,
    twins: Twins,
    crowds: Crowds,
    log: Vec<Edit>,
}

impl State {
    /// Empty regions and idle names. With `sharing`, nodes may have any number of parents.
    pub(super) fn empty(regions: usize, names: Arc<[Name]>, sharing: bool) -> Self {
        let region = |index| Place::new(PlaceId::new(index), NodeLabel::REGION);
        Self {
            regions,
            sharing,
            places: (0..regions).map(region).collect(),
            place_count: regions,
            wires: vec![Nodes::default(); names.len()],
            wire_count: names.len(),
            names,
            free_places: Vec::new(),
            free_wires: Vec::new(),
            lists: Vec::new(),
            size: 0,
            most_nodes: MOST_NODES,
            overflowed: false,
            label_hash: 0,
            twins: Twins::default(),
            crowds: Crowds::default(),
            log: Vec::new(),
        }
    }

    /// A state without nodes that has the same regions, names, limit and reach.
    pub(super) fn emptied(&self) -> Self {
        let empty = Self::empty(self.regions, Arc::clone(&self.names), self.sharing);
        Self { most_nodes: self.most_nodes, crowds: self.crowds.emptied(), ..empty }
    }

    /// Makes room for so many more places, and a few beyond. To grow later, it must copy them all.
    fn reserve(&mut self, places: usize) {
        self.places.reserve_exact(places + (self.places.len() + places) / 8 + 16);
    }

    pub fn regions(&self) -> usize {
        self.regions
    }

    /// The outer names, sorted, by wire.
    pub fn names(&self) -> &Arc<[Name]> {
        &self.names
    }

    pub fn has_sharing(&self) -> bool {
        self.sharing
    }

    /// The number of nodes, hidden ones too.
    #[inline]
    pub fn size(&self) -> usize {
        self.size.wrapping_add_signed(self.crowds.surplus)
    }

    /// Lowers the number of nodes that rules may bring it to, to what fits in so many bytes.
    pub fn confine(&mut self, bytes: usize) {
        // With its entries in the log, and the buffers that encode it.
        const BYTES_PER_NODE: usize = 800;
        self.most_nodes = MOST_NODES.min(self.size + bytes / BYTES_PER_NODE);
    }

    #[inline]
    pub(super) fn overflows(&mut self) -> bool {
        let overflows = self.size > self.most_nodes || self.size() > MOST_NODES;
        self.overflowed |= overflows;
        overflows
    }

    /// Whether a rule has ever failed because the state grew too large.
    pub fn has_overflowed(&self) -> bool {
        self.overflowed
    }

    /// A hash of the multiset of labels.
    pub fn label_hash(&self) -> u64 {
        if self.has_surplus() { self.label_hash.wrapping_add(self.surplus_hash()) } else { self.label_hash }
    }

    /// Above every place id in use.
    pub fn place_bound(&self) -> usize {
        self.place_count
    }

    /// Above every wire id in use.
    pub fn wire_bound(&self) -> usize {
        self.wire_count
    }

    /// Those that are shown.
    pub fn nodes(&self) -> impl Iterator<Item = PlaceId> {
        (self.regions..self.place_count).map(PlaceId::new).filter(|&place| self.is_alive(place))
    }

    #[inline]
    pub fn is_region(&self, place: PlaceId) -> bool {
        place.index() < self.regions
    }

    #[inline]
    pub fn is_edge(&self, wire: WireId) -> bool {
        wire.index() >= self.names.len()
    }

    #[inline]
    pub fn is_alive(&self, place: PlaceId) -> bool {
        self.places[place.index()].rank & DEAD == 0
    }

    #[inline]
    pub fn label(&self, place: PlaceId) -> NodeLabel {
        let Place { label: id, control, .. } = self.places[place.index()];
        NodeLabel { id, control, hash: self.lists.get(id.index()).map_or(0, |list| list.hash) }
    }

    #[inline]
    pub fn children(&self, place: PlaceId) -> &[PlaceId] {
        &self.places[place.index()].children
    }

    #[inline]
    pub fn parents(&self, place: PlaceId) -> &[End<PlaceId>] {
        &self.places[place.index()].parents
    }

    /// The first parent, and without sharing the only one.
    #[inline]
    pub fn parent(&self, place: PlaceId) -> Option<PlaceId> {
        self.parents(place).first().map(|parent| parent.to)
    }

    #[inline]
    pub fn is_child(&self, place: PlaceId, parent: PlaceId) -> bool {
        self.parents(place).iter().any(|end| end.to == parent)
    }

    #[inline]
    pub fn ports(&self, place: PlaceId) -> &[End<WireId>] {
        &self.places[place.index()].ports
    }

    /// The nodes on a wire, once for each port.
    #[inline]
    pub fn points(&self, wire: WireId) -> &[PlaceId] {
        &self.wires[wire.index()]
    }

    #[inline]
    pub(super) fn labelled(&self, label: NodeLabelId) -> &[PlaceId] {
        self.lists.get(label.index()).map_or(&[], |list| &list.nodes)
    }

    /// The node of a global clock.
    #[inline]
    pub fn clock(&self, control: ControlId) -> Option<PlaceId> {
        self.labelled(NodeLabelId(control.0)).first().copied()
    }

    /// Whether some proper ancestor passes the test.
    pub fn has_ancestor(&self, place: PlaceId, test: impl Fn(PlaceId) -> bool) -> bool {
        if !self.sharing {
            return std::iter::successors(self.parent(place), |&above| self.parent(above)).any(test);
        }
        let mut seen = hashbrown::HashSet::new();
        let mut pending: SmallVec<[PlaceId; 8]> = smallvec::smallvec![place];
        while let Some(next) = pending.pop() {
            for parent in self.parents(next) {
                if test(parent.to) {
                    return true;
                }
                if self.parents(parent.to).len() < 2 || seen.insert(parent.to) {
                    pending.push(parent.to);
                }
            }
        }
        false
    }
}

impl AsMut<Self> for State {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}

impl Clone for State {
    fn clone(&self) -> Self {
        let mut copy = Self::empty(0, Arc::clone(&self.names), self.sharing);
        copy.reserve(self.places.len());
        copy.clone_from(self);
        copy
    }

    /// Keeps the buffers that it has.
    fn clone_from(&mut self, source: &Self) {
        let Self { regions, place_count, wire_count, sharing, size, most_nodes, overflowed, label_hash, .. } = *source;
        (self.regions, self.place_count, self.wire_count, self.sharing) = (regions, place_count, wire_count, sharing);
        (self.size, self.most_nodes, self.overflowed, self.label_hash) = (size, most_nodes, overflowed, label_hash);
        if !Arc::ptr_eq(&self.names, &source.names) {
            self.names = Arc::clone(&source.names);
        }
        self.places.clone_from(&source.places);
        self.wires.clone_from(&source.wires);
        self.free_places.clone_from(&source.free_places);
        self.free_wires.clone_from(&source.free_wires);
        self.lists.clone_from(&source.lists);
        self.twins.clone_from(&source.twins);
        self.crowds.clone_from(&source.crowds);
        self.log.clone_from(&source.log);
    }
}

impl Place {
    fn new(id: PlaceId, label: NodeLabel) -> Self {
        let (parents, children, ports) = Default::default();
        Self {
            label: label.id,
            control: label.control,
            parents,
            children,
            ports,
            listed: [0; 2],
            twin: None,
            rank: id.0,
        }
    }
}

impl Clone for Place {
    fn clone(&self) -> Self {
        Self { parents: self.parents.clone(), children: self.children.clone(), ports: self.ports.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        let Self { label, control, listed, twin, rank, .. } = *source;
        (self.label, self.control, self.listed, self.twin, self.rank) = (label, control, listed, twin, rank);
        self.parents.clone_from(&source.parents);
        self.children.clone_from(&source.children);
        self.ports.clone_from(&source.ports);
    }
}

impl Clone for Labelled {
    fn clone(&self) -> Self {
        Self { nodes: self.nodes.clone(), hash: self.hash }
    }

    fn clone_from(&mut self, source: &Self) {
        self.nodes.clone_from(&source.nodes);
        self.hash = source.hash;
    }
}
