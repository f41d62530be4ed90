//! Which nodes a step touched, and which embeddings that can make or break.

use smallvec::SmallVec;

use crate::engine::{Edit, Mark, NodeLabel, NodeLabelId, Pattern, PlaceId, State, WireId};
use crate::language::Scope;
use crate::semantics::predicate::Test;
use crate::structure::{ControlId, NodeId};

/// A set of the ways in which a node can be touched.
pub(super) type Ways = u8;

/// It was made, removed, relabelled, moved or linked anew.
pub(super) const ITSELF: Ways = 1;
/// It gained or lost a child.
const CHILDREN: Ways = 2;
/// One of its edges gained or lost a port. One node of the edge stands for all, since an embedding that has the edge
/// has them all.
const EDGE: Ways = 4;
/// An ancestor was moved.
const ABOVE: Ways = 8;
/// It or a descendant was touched, by a step that may have made, broken or moved an embedding of some condition.
const BELOW: Ways = 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Touch {
    pub place: PlaceId,
    /// A label that the node had at the time. A relabelled node is logged with both of its labels.
    pub label: NodeLabelId,
    pub control: ControlId,
    pub ways: Ways,
}

impl Touch {
    /// It moves the log on, and concerns no node.
    const BLANK: Self =
        Self { place: PlaceId(0), label: NodeLabel::REGION.id, control: NodeLabel::REGION.control, ways: 0 };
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
    /// Where the present run began. Any touches before that are those of a run that was undone.
    origin: u64,
    /// By control, the ways that are logged. `any` has them all.
    wanted: Vec<Ways>,
    any: Ways,
    /// By control, the ways that can make or break an embedding of a condition.
    conditions: Vec<Ways>,
    pending: Vec<PlaceId>,
}

impl TouchLog {
    /// It logs what the footprints read. With `every_parent`, it also logs each node that gains or loses a child.
    pub fn new<'a>(controls: usize, footprints: impl Iterator<Item = &'a Footprint>, every_parent: bool) -> Self {
        let (mut wanted, mut conditions) = (vec![0; controls], vec![0; controls]);
        for footprint in footprints {
            footprint.reads().for_each(|read| wanted[read.control.index()] |= read.ways);
            footprint.conditions.0.iter().for_each(|read| conditions[read.control.index()] |= read.ways);
        }
        if every_parent || wanted.iter().any(|ways| ways & BELOW != 0) {
            wanted.iter_mut().for_each(|ways| *ways |= ITSELF | CHILDREN);
        }
        let any = wanted.iter().fold(0, |all, ways| all | ways);
        Self { log: Vec::new(), start: 1, origin: 1, wanted, any, conditions, pending: Vec::new() }
    }

    #[inline]
    pub fn end(&self) -> LogPosition {
        LogPosition(self.start + self.log.len() as u64)
    }

    #[inline]
    pub fn origin(&self) -> LogPosition {
        LogPosition(self.origin)
    }

    /// The touches that cover every change since a position, unless they are forgotten.
    #[inline]
    pub fn since(&self, seen: LogPosition) -> Option<&[Touch]> {
        let first = seen.0.checked_sub(self.start)?;
        Some(if seen.0 < self.origin { &self.log } else { &self.log[first as usize..] })
    }

    /// Says that a run begins in a state of which nothing is known.
    pub fn begin(&mut self) {
        self.forget();
        self.origin = self.start;
    }

    /// Says that the run was undone, and that another begins. An undoing touches what the run itself has touched.
    pub fn begin_again(&mut self) {
        let Some(earlier) = self.origin.checked_sub(self.start) else { return self.begin() };
        self.log.drain(..earlier as usize);
        self.log.push(Touch::BLANK);
        self.start = self.origin;
        self.origin = self.end().0;
    }

    fn forget(&mut self) {
        self.start = self.end().0 + 1;
        self.log.clear();
    }

    /// Notes the edits since the mark. There is at least one.
    pub fn note(&mut self, state: &State, mark: Mark) {
        if state.has_sharing() {
            return self.forget();
        }
        // A reader that is this far behind loses little by searching the whole state again.
        if self.end().0 - self.start.max(self.origin) > 256 + 2 * state.size() as u64 {
            self.start = self.end().0;
            self.log.clear();
        }
        let (first, mut has_carried) = (self.log.len(), false);
        for &edit in state.edits_since(mark) {
            match edit {
                Edit::Create { node, .. } | Edit::Destroy { node } => self.add(first, state, node, ITSELF),
                Edit::Relabel { node, old, .. } => {
                    self.add_with(first, node, old, ITSELF);
                    self.add(first, state, node, ITSELF);
                }
                Edit::Attach { node, parent } => {
                    self.add(first, state, node, ITSELF);
                    self.add(first, state, parent, CHILDREN);
                }
                Edit::Detach { node, parent, .. } => {
                    self.add(first, state, node, ITSELF);
                    self.add(first, state, parent.to, CHILDREN);
                    has_carried |= self.any & BELOW != 0 && !state.children(node).is_empty();
                    if self.any & ABOVE != 0 {
                        self.add_descendants(first, state, node);
                    }
                }
                Edit::Connect { node, wire } => self.add_port(first, state, node, wire),
                Edit::Disconnect { node, port, .. } => self.add_port(first, state, node, port.to),
                Edit::AddEdge { .. } => {}
            }
        }
        let concerns_a_condition = |touch: &Touch| self.conditions[touch.control.index()] & touch.ways != 0;
        if self.any & BELOW != 0 && (has_carried || self.log[first..].iter().any(concerns_a_condition)) {
            self.add_ancestors(first, state);
        }
        if self.log.len() == first {
            self.log.push(Touch::BLANK);
        }
    }

    /// Notes the ancestors of each node that the step has touched.
    fn add_ancestors(&mut self, first: usize, state: &State) {
        for position in first..self.log.len() {
            if self.log[position].ways != ABOVE {
                let upwards = std::iter::successors(Some(self.log[position].place), |&place| state.parent(place));
                upwards.for_each(|place| self.add(first, state, place, BELOW));
            }
        }
    }

    /// The touches of the step begin at `first`.
    #[inline(always)]
    fn add(&mut self, first: usize, state: &State, place: PlaceId, ways: Ways) {
        if self.any & ways != 0 {
            self.add_with(first, place, state.label(place), ways);
        }
    }

    #[inline(always)]
    fn add_with(&mut self, first: usize, place: PlaceId, label: NodeLabel, ways: Ways) {
        if self.wanted.get(label.control.index()).is_some_and(|wanted| wanted & ways != 0) {
            let recent = first.max(self.log.len().saturating_sub(8));
            match self.log[recent..].iter_mut().rev().find(|it| it.place == place && it.label == label.id) {
                Some(known) => known.ways |= ways,
                None => self.log.push(Touch { place, label: label.id, control: label.control, ways }),
            }
        }
    }

    #[inline]
    fn add_port(&mut self, first: usize, state: &State, node: PlaceId, wire: WireId) {
        self.add(first, state, node, ITSELF);
        if let Some(&oldest) = state.points(wire).first().filter(|_| state.is_edge(wire)) {
            self.add(first, state, oldest, EDGE);
        }
    }

    fn add_descendants(&mut self, first: usize, state: &State, node: PlaceId) {
        self.pending.extend(state.children(node));
        while let Some(below) = self.pending.pop() {
            self.add(first, state, below, ABOVE);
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
    places: Vec<(PlaceId, Ways)>,
    /// By place, one more than its position, or 0. It is kept only while there are more than [`Self::FEW`].
    positions: Vec<u32>,
}

impl TouchedPlaces {
    /// So many are looked through faster than a table of all places is read.
    const FEW: usize = 8;

    #[inline]
    pub fn places(&self) -> &[(PlaceId, Ways)] {
        &self.places
    }

    #[inline(always)]
    fn position(&self, place: PlaceId) -> Option<usize> {
        if self.places.len() <= Self::FEW {
            return self.places.iter().position(|touched| touched.0 == place);
        }
        (*self.positions.get(place.index())? as usize).checked_sub(1)
    }

    #[inline]
    fn clear(&mut self) {
        if self.places.len() > Self::FEW {
            self.places.iter().for_each(|touched| self.positions[touched.0.index()] = 0);
        }
        self.places.clear();
    }

    #[inline(always)]
    fn add(&mut self, place: PlaceId, ways: Ways) {
        if let Some(position) = self.position(place) {
            self.places[position].1 |= ways;
            return;
        }
        self.places.push((place, ways));
        if self.places.len() > Self::FEW {
            self.index_from(if self.places.len() == Self::FEW + 1 { 0 } else { self.places.len() - 1 });
        }
    }

    #[cold]
    fn index_from(&mut self, first: usize) {
        for (position, &(place, _)) in self.places.iter().enumerate().skip(first) {
            self.positions.resize(self.positions.len().max(place.index() + 1), 0);
            self.positions[place.index()] = position as u32 + 1;
        }
    }
}

/// The nodes of one of the state's lists, as touched in some ways.
#[derive(Clone, Copy, Debug)]
pub(super) struct Read {
    pub list: NodeLabelId,
    control: ControlId,
    pub ways: Ways,
}

#[derive(Debug, Default)]
struct Reads(SmallVec<[Read; 2]>);

impl Reads {
    fn add(&mut self, read: Read) {
        match self.0.iter_mut().find(|known| known.list == read.list) {
            Some(known) => known.ways |= read.ways,
            None => self.0.push(read),
        }
    }

    fn add_nodes(&mut self, pattern: &Pattern, by_node: &[Ways]) {
        for ((node, &ways), id) in pattern.bigraph().nodes.iter().zip(by_node).zip((0..).map(NodeId)) {
            self.add(Read { list: pattern.list(id), control: node.control, ways });
        }
    }

    fn add_clocks(&mut self, pattern: &Pattern) {
        for &control in pattern.clocks() {
            self.add(Read { list: NodeLabelId(control.0), control, ways: ITSELF });
        }
    }
}

#[inline(always)]
fn is_read(reads: &[Read], touch: &Touch) -> bool {
    reads.iter().any(|it| ((it.list == touch.label) | (it.list.0 == touch.control.0)) && it.ways & touch.ways != 0)
}

/// The touches on which the embeddings of a pattern depend, with the conditions that they must meet.
#[derive(Debug, Default)]
pub struct Footprint {
    /// By node of the pattern.
    nodes: Vec<Ways>,
    /// The same by list.
    own: Reads,
    /// Those that can change a condition or a guard at any embedding.
    watched: Reads,
    /// Those that can make or break an embedding of a condition.
    conditions: Reads,
    /// A bit for each control of `own`, modulo 64.
    controls: u64,
    /// Any touch can change anything.
    always: bool,
}

impl Footprint {
    pub fn new<'a>(pattern: &Pattern, conditions: impl Iterator<Item = (Scope, &'a Test)>) -> Self {
        let mut footprint = Self { nodes: ways_by_node(pattern), always: is_opaque(pattern), ..Self::default() };
        footprint.watched.add_clocks(pattern);
        for (scope, test) in conditions {
            let Test::Pattern(condition) = test else {
                footprint.always = true;
                continue;
            };
            footprint.always |= is_opaque(condition);
            footprint.watched.add_clocks(condition);
            footprint.conditions.add_nodes(condition, &ways_by_node(condition));
            if scope != Scope::State {
                footprint.nodes.iter_mut().for_each(|ways| *ways |= BELOW);
            }
            if scope != Scope::Parameter {
                footprint.watched.add_nodes(condition, &ways_by_node(condition));
            }
        }
        footprint.own.add_nodes(pattern, &footprint.nodes);
        footprint.controls = footprint.own.0.iter().fold(0, |all, read| all | 1 << (read.control.0 % 64));
        footprint
    }

    pub fn everything() -> Self {
        Self { always: true, ..Self::default() }
    }

    pub(super) fn is_everything(&self) -> bool {
        self.always
    }

    /// Whether a touch in one place can change the embeddings everywhere.
    #[inline]
    pub(super) fn reaches_far(&self) -> bool {
        self.always || !self.watched.0.is_empty()
    }

    /// The ways in which a node of the pattern can be disturbed.
    #[inline]
    pub(super) fn ways(&self, node: NodeId) -> Ways {
        self.nodes[node.index()]
    }

    /// What its conditions and guards read.
    pub(super) fn further_reads(&self) -> impl Iterator<Item = &Read> {
        self.watched.0.iter().chain(&self.conditions.0)
    }

    fn reads(&self) -> impl Iterator<Item = &Read> {
        self.own.0.iter().chain(self.further_reads())
    }

    /// The effect of some touches. If it is local, `touched` says where.
    #[inline]
    pub(super) fn effect(&self, touches: &[Touch], touched: &mut TouchedPlaces) -> Effect {
        let (own, watched) = (&self.own.0[..], &self.watched.0[..]);
        if self.reaches_far() && touches.iter().any(|touch| self.always || is_read(watched, touch)) {
            return Effect::Global;
        }
        touched.clear();
        for touch in touches {
            if self.controls >> (touch.control.0 % 64) & 1 != 0 && is_read(own, touch) {
                touched.add(touch.place, touch.ways);
            }
        }
        if touched.places.is_empty() { Effect::None } else { Effect::Local }
    }

    /// Whether the place comes before a position in `touched`, and its touches can make or break embeddings that map this
    /// node to it.
    #[inline(always)]
    pub(super) fn disturbs_before(&self, touched: &TouchedPlaces, end: usize, node: NodeId, place: PlaceId) -> bool {
        end > 0 && touched.position(place).is_some_and(|at| at < end && touched.places[at].1 & self.ways(node) != 0)
    }
}

/// Whether an embedding can come or go without a touch of any of its nodes.
pub(super) fn is_opaque(pattern: &Pattern) -> bool {
    pattern.has_sharing() || pattern.bigraph().links.iter().any(|link| link.outer.is_none() && !link.inner.is_empty())
}

/// Whether one region of the pattern could be matched in the parameter of another, which no embedding may.
pub(super) fn may_nest(pattern: &Pattern) -> bool {
    let bigraph = pattern.bigraph();
    bigraph.regions > 1 && (0..bigraph.nodes.len()).any(|node| pattern.has_site(NodeId::new(node)))
}

fn ways_by_node(pattern: &Pattern) -> Vec<Ways> {
    let (bigraph, may_nest) = (pattern.bigraph(), may_nest(pattern));
    let ways = |node: NodeId| {
        let has_edge = bigraph.nodes[node.index()].ports.iter().any(|link| bigraph.links[link.index()].outer.is_none());
        let further = [(!pattern.has_site(node), CHILDREN), (has_edge, EDGE), (may_nest, ABOVE)];
        further.iter().filter(|(applies, _)| *applies).fold(ITSELF, |ways, (_, way)| ways | way)
    };
    (0..bigraph.nodes.len()).map(NodeId::new).map(ways).collect()
}
