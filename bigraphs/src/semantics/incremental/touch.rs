//! Which nodes a step touched, and which embeddings that can make or break.

use crate::engine::{Edit, Mark, NodeLabel, Pattern, PlaceId, State, WireId};
use crate::language::Scope;
use crate::semantics::predicate::Test;
use crate::structure::{Bigraph, NodeId};

/// A set of the ways in which a node can be touched.
pub(super) type Ways = u8;

/// It was made, removed, relabelled, moved or linked anew.
const ITSELF: Ways = 1;
/// It gained or lost a child.
const CHILDREN: Ways = 2;
/// One of its edges gained or lost a port. One node of the edge stands for all, since an embedding that has the edge
/// has them all.
const EDGE: Ways = 4;
/// An ancestor was moved.
const ABOVE: Ways = 8;
/// It or a descendant was touched.
const BELOW: Ways = 16;

#[derive(Clone, Copy, Debug)]
struct Touch {
    place: PlaceId,
    /// A label that the node had at the time. A relabelled node is logged with both of its labels.
    label: NodeLabel,
    ways: Ways,
}

/// A position in `TouchLog`. The default is before anything that is remembered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LogPosition(u64);

/// The touches of the latest steps.
#[derive(Debug)]
pub(super) struct TouchLog {
    log: Vec<Touch>,
    /// The position of the log's first touch.
    start: u64,
    /// The ways that some footprint has. `ABOVE` and `BELOW` take a walk through the state, so they are noted only
    /// then.
    wanted: Ways,
    pending: Vec<PlaceId>,
}

impl TouchLog {
    pub fn new<'a>(footprints: impl Iterator<Item = &'a Footprint>) -> Self {
        let ways = footprints.filter(|footprint| !footprint.always).flat_map(|it| it.nodes.iter().chain(&it.watched));
        Self { log: Vec::new(), start: 1, wanted: ways.fold(0, |all, ways| all | ways), pending: Vec::new() }
    }

    #[inline]
    pub fn end(&self) -> LogPosition {
        LogPosition(self.start + self.log.len() as u64)
    }

    /// Says that anything may have changed.
    pub fn invalidate(&mut self) {
        self.start = self.end().0 + 1;
        self.log.clear();
    }

    /// Notes the edits since the mark.
    pub fn note(&mut self, state: &State, mark: Mark) {
        if state.has_sharing() {
            return self.invalidate();
        }
        // A reader that is this far behind loses little by searching the whole state again.
        if self.log.len() > 256 + 4 * state.size() {
            self.start = self.end().0;
            self.log.clear();
        }
        let first = self.log.len();
        for &edit in state.edits_since(mark) {
            match edit {
                Edit::Create { node, .. } | Edit::Destroy { node } => self.add(state, node, ITSELF),
                Edit::Relabel { node, old, .. } => {
                    self.log.push(Touch { place: node, label: old, ways: ITSELF });
                    self.add(state, node, ITSELF);
                }
                Edit::Attach { node, parent } => {
                    self.add(state, node, ITSELF);
                    self.add(state, parent, CHILDREN);
                }
                Edit::Detach { node, parent, .. } => {
                    self.add(state, node, ITSELF);
                    self.add(state, parent.to, CHILDREN);
                    if self.wanted & ABOVE != 0 {
                        self.add_descendants(state, node);
                    }
                }
                Edit::Connect { node, wire } => self.add_port(state, node, wire),
                Edit::Disconnect { node, port, .. } => self.add_port(state, node, port.to),
                Edit::AddEdge { .. } => {}
            }
        }
        if self.wanted & BELOW != 0 {
            self.add_ancestors(state, first);
        }
    }

    /// Notes the ancestors of each touched node, from the position `first` of the log on.
    fn add_ancestors(&mut self, state: &State, first: usize) {
        for position in first..self.log.len() {
            if self.log[position].ways != ABOVE {
                let upwards = std::iter::successors(Some(self.log[position].place), |&place| state.parent(place));
                upwards.for_each(|place| self.add(state, place, BELOW));
            }
        }
    }

    #[inline]
    fn add(&mut self, state: &State, place: PlaceId, ways: Ways) {
        if !state.is_region(place) {
            self.log.push(Touch { place, label: state.label(place), ways });
        }
    }

    fn add_port(&mut self, state: &State, node: PlaceId, wire: WireId) {
        self.add(state, node, ITSELF);
        if let Some(&oldest) = state.points(wire).first().filter(|_| state.is_edge(wire)) {
            self.add(state, oldest, EDGE);
        }
    }

    fn add_descendants(&mut self, state: &State, node: PlaceId) {
        self.pending.extend(state.children(node));
        while let Some(below) = self.pending.pop() {
            self.add(state, below, ABOVE);
            self.pending.extend(state.children(below));
        }
    }
}

/// What some touches mean for the embeddings of a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    None,
    /// Only embeddings that one of the [`TouchedPlaces`] disturbs can have come or gone.
    Local,
    Global,
}

/// Touched places, each once.
#[derive(Debug, Default)]
pub(super) struct TouchedPlaces {
    pub places: Vec<PlaceId>,
    by_place: Vec<TouchedPlace>,
}

#[derive(Clone, Copy, Debug, Default)]
struct TouchedPlace {
    /// In [`TouchedPlaces::places`], if there are any ways.
    position: u32,
    ways: Ways,
}

impl TouchedPlaces {
    #[inline]
    fn add(&mut self, place: PlaceId, ways: Ways) {
        if self.by_place.len() <= place.index() {
            self.by_place.resize(place.index() + 1, TouchedPlace::default());
        }
        let entry = &mut self.by_place[place.index()];
        if entry.ways == 0 {
            entry.position = self.places.len() as u32;
            self.places.push(place);
        }
        entry.ways |= ways;
    }
}

/// The touches on which the embeddings of a pattern depend, with the conditions that they must meet.
#[derive(Debug, Default)]
pub struct Footprint {
    /// By node of the pattern.
    nodes: Vec<Ways>,
    /// The same by control.
    controls: Vec<Ways>,
    /// By control, those that can change a condition at any embedding.
    watched: Vec<Ways>,
    /// Any touch can change anything.
    always: bool,
}

impl Footprint {
    pub fn new<'a>(pattern: &Pattern, conditions: impl Iterator<Item = (Scope, &'a Test)>) -> Self {
        let is_opaque = |pattern: &Pattern| {
            pattern.has_sharing()
                || pattern.bigraph().links.iter().any(|link| link.outer.is_none() && !link.inner.is_empty())
        };
        let mut footprint = Self { nodes: ways_by_node(pattern), always: is_opaque(pattern), ..Self::default() };
        footprint.watch_clocks(pattern);
        for (scope, test) in conditions {
            let Test::Pattern(condition) = test else { return Self::everything() };
            footprint.always |= is_opaque(condition);
            footprint.watch_clocks(condition);
            if scope != Scope::State {
                footprint.nodes.iter_mut().for_each(|ways| *ways |= BELOW);
            }
            if scope != Scope::Parameter {
                add_by_control(&mut footprint.watched, condition.bigraph(), &ways_by_node(condition));
            }
        }
        add_by_control(&mut footprint.controls, pattern.bigraph(), &footprint.nodes);
        footprint
    }

    fn watch_clocks(&mut self, pattern: &Pattern) {
        for clock in pattern.clocks() {
            self.watched.resize(self.watched.len().max(clock.index() + 1), 0);
            self.watched[clock.index()] |= ITSELF;
        }
    }

    pub fn everything() -> Self {
        Self { always: true, ..Self::default() }
    }

    /// The effect of the touches since `seen`. If it is local, `touched` says where.
    #[inline]
    pub(super) fn effect(&self, touches: &TouchLog, seen: LogPosition, touched: &mut TouchedPlaces) -> Effect {
        let Some(first) = seen.0.checked_sub(touches.start) else { return Effect::Global };
        touched.places.drain(..).for_each(|place| touched.by_place[place.index()].ways = 0);
        for touch in &touches.log[first as usize..] {
            let is_in =
                |ways: &[Ways]| ways.get(touch.label.control.index()).is_some_and(|ways| ways & touch.ways != 0);
            if self.always || is_in(&self.watched) {
                return Effect::Global;
            } else if is_in(&self.controls) {
                touched.add(touch.place, touch.ways);
            }
        }
        if touched.places.is_empty() { Effect::None } else { Effect::Local }
    }

    /// If the touches of a place can make or break embeddings that map this node to it, this gives its position in
    /// `touched`.
    #[inline]
    pub(super) fn disturbance(&self, touched: &TouchedPlaces, node: NodeId, place: PlaceId) -> Option<usize> {
        let &TouchedPlace { position, ways } = touched.by_place.get(place.index())?;
        (ways & self.nodes[node.index()] != 0).then_some(position as usize)
    }
}

fn ways_by_node(pattern: &Pattern) -> Vec<Ways> {
    let bigraph = pattern.bigraph();
    let nodes = (0..bigraph.nodes.len()).map(NodeId::new);
    // No region may lie in the parameter of another.
    let may_nest = bigraph.regions > 1 && nodes.clone().any(|node| pattern.has_site(node));
    let ways = |node: NodeId| {
        let has_edge = bigraph.nodes[node.index()].ports.iter().any(|link| bigraph.links[link.index()].outer.is_none());
        let further = [(!pattern.has_site(node), CHILDREN), (has_edge, EDGE), (may_nest, ABOVE)];
        further.iter().filter(|(applies, _)| *applies).fold(ITSELF, |ways, (_, way)| ways | way)
    };
    nodes.map(ways).collect()
}

fn add_by_control(by_control: &mut Vec<Ways>, bigraph: &Bigraph, by_node: &[Ways]) {
    for (node, ways) in bigraph.nodes.iter().zip(by_node) {
        by_control.resize(by_control.len().max(node.control.index() + 1), 0);
        by_control[node.control.index()] |= ways;
    }
}
