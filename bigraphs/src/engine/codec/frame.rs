//! The part of the initial state that every state met so far still has.

use std::ops::Range;
use std::sync::Arc;

use super::bytes::widen;
use super::kinds::{KindId, Kinds, Thaw};
use super::loader::Loader;
use super::piece::PieceEncoder;
use super::whole;
use crate::engine::canon::{Dag, Vertex, combine, mix};
use crate::engine::{Labels, PlaceId, Relabelling, State, WireId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// In the frame, and told apart by it from every other node. So many of its children, the first, are in it too.
    Slot {
        framed: u32,
    },
    /// In or below a node of the frame that is like another. It stays as it is, or else this kind thaws.
    Inert(KindId),
    Content,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WireRole {
    /// An outer name, or an edge that the frame tells apart from every other.
    Fixed,
    /// No node may join or leave it.
    Inert,
    Loose,
}

/// A piece of the initial state.
#[derive(Clone, Debug, Default)]
struct Baseline {
    bytes: Range<u32>,
    slots: Range<u32>,
}

#[derive(Clone)]
pub struct Frame {
    /// The initial state in canonical order, with its twins marked. Parents come before their children.
    pub(super) base: State,
    pub(super) labels: Arc<Labels>,
    pub(super) kinds: Arc<Kinds>,
    /// By kind.
    pub(super) thawed: Vec<bool>,
    roles: Vec<Role>,
    wires: Vec<WireRole>,
    /// By slot. The ranges are into the two lists that follow.
    baselines: Vec<Baseline>,
    baseline_bytes: Vec<u8>,
    baseline_slots: Vec<PlaceId>,
}

impl Frame {
    /// The largest frame, and the key of the initial state in it.
    pub fn new(initial: &State, labels: &Arc<Labels>, relabellings: &[Relabelling]) -> (Self, Vec<u8>) {
        let frame = |base: State| {
            let kinds = Arc::new(Kinds::new(&base, labels, relabellings));
            Self::assemble(base, Arc::clone(labels), vec![false; kinds.whole.len()], kinds)
        };
        let bare = frame(State::empty(initial.regions(), Arc::clone(initial.names()), initial.has_sharing()));
        let mut key = Vec::new();
        if initial.has_sharing() {
            whole::Encoder::default().encode(initial, &mut key);
            return (bare, key);
        }
        let mut encoder = PieceEncoder::default();
        encoder.begin(initial);
        for region in (0..initial.regions()).map(PlaceId::new) {
            encoder.encode(&bare, initial, region, &mut key);
        }
        let mut base = bare.base.clone();
        Loader::new(&bare).load(&bare, &mut base, &key);
        base.commit();
        (frame(base), Vec::new())
    }

    /// With `wholly`, a part of a kind takes the rest of that kind with it, which saves later thaws.
    pub fn thaw(&self, thaw: &Thaw, wholly: bool) -> Self {
        let mut thawed = self.thawed.clone();
        let whole = &self.kinds.whole;
        thaw.0.iter().for_each(|&kind| thawed[if wholly { whole[kind.index()] } else { kind }.index()] = true);
        (0..thawed.len()).for_each(|part| thawed[part] |= thawed[whole[part].index()]);
        Self::assemble(self.base.clone(), Arc::clone(&self.labels), thawed, Arc::clone(&self.kinds))
    }

    /// The number of nodes of the initial state, unless there is sharing.
    pub fn size(&self) -> usize {
        self.base.size()
    }

    /// A copy in the memory of this thread. Its labels are those of the original.
    pub fn replica(&self) -> Self {
        Self { kinds: Arc::new(Kinds::clone(&self.kinds)), ..self.clone() }
    }

    fn assemble(base: State, labels: Arc<Labels>, thawed: Vec<bool>, kinds: Arc<Kinds>) -> Self {
        let (roles, wires, baselines, baseline_bytes, baseline_slots) = Default::default();
        let mut frame = Self { base, labels, kinds, thawed, roles, wires, baselines, baseline_bytes, baseline_slots };
        loop {
            let mut thaw = Thaw::default();
            frame.cast();
            for wire in (0..frame.wires.len()).map(WireId::new).filter(|&wire| frame.wire(wire) == WireRole::Inert) {
                if frame.base.points(wire).iter().any(|&node| frame.role(node) == Role::Content) {
                    frame.loosen(wire, &mut thaw);
                }
            }
            if thaw.is_empty() {
                break;
            }
            thaw.0.iter().for_each(|kind| frame.thawed[kind.index()] = true);
        }
        frame.record_baselines();
        frame
    }

    /// Gives every place and wire its role.
    fn cast(&mut self) {
        let (base, kinds) = (&self.base, &self.kinds);
        let (places, wires) = (base.place_bound(), base.wire_bound());
        let mut framed = vec![true; places];
        for node in base.nodes() {
            let parent = base.parent(node).unwrap_or_default();
            framed[node.index()] = framed[parent.index()] && !self.thawed[kinds.narrowest[node.index()].index()];
        }
        let alike = alike(base, kinds, &framed);
        self.roles = vec![Role::Slot { framed: 0 }; places];
        for node in base.nodes() {
            let parent = base.parent(node).unwrap_or_default().index();
            if let (Role::Slot { framed: children }, true) = (&mut self.roles[parent], framed[node.index()]) {
                *children += 1;
            }
            self.roles[node.index()] = match self.roles[parent] {
                Role::Slot { .. } if !framed[node.index()] => Role::Content,
                Role::Slot { .. } if alike[node.index()] => Role::Inert(kinds.narrowest[node.index()]),
                Role::Slot { .. } => Role::Slot { framed: 0 },
                inherited => inherited,
            };
        }
        let role = |wire: WireId| {
            let in_frame = base.points(wire).iter().any(|node| framed[node.index()]);
            if !base.is_edge(wire) || (in_frame && !alike[places + wire.index()]) {
                WireRole::Fixed
            } else if base.points(wire).iter().all(|node| self.roles[node.index()] == Role::Content) {
                WireRole::Loose
            } else {
                WireRole::Inert
            }
        };
        self.wires = (0..wires).map(WireId::new).map(role).collect();
        for place in (0..places).filter(|&place| matches!(self.roles[place], Role::Slot { .. })) {
            self.base.bring_forward(PlaceId::new(place), |child| framed[child.index()]);
        }
    }

    fn record_baselines(&mut self) {
        let (mut encoder, mut bytes, mut slots) = (PieceEncoder::default(), Vec::new(), Vec::new());
        let mut baselines = vec![Baseline::default(); self.roles.len()];
        encoder.begin(&self.base);
        for slot in
            (0..self.roles.len()).map(PlaceId::new).filter(|&place| matches!(self.role(place), Role::Slot { .. }))
        {
            let starts = (bytes.len() as u32, slots.len() as u32);
            let members = encoder.encode(self, &self.base, slot, &mut bytes);
            slots.extend(members);
            let baseline = Baseline { bytes: starts.0..bytes.len() as u32, slots: starts.1..slots.len() as u32 };
            members.iter().for_each(|member| baselines[member.index()] = baseline.clone());
        }
        (self.baselines, self.baseline_bytes, self.baseline_slots) = (baselines, bytes, slots);
    }

    /// Names the kinds that keep an inert wire from being a loose one.
    #[cold]
    pub(super) fn loosen(&self, wire: WireId, thaw: &mut Thaw) {
        self.base.points(wire).iter().for_each(|&node| self.release(node, thaw));
    }

    /// Names the kind that keeps a node in the frame, if it is there.
    #[inline]
    pub(super) fn release(&self, node: PlaceId, thaw: &mut Thaw) {
        match self.role(node) {
            Role::Slot { .. } => thaw.add(self.kinds.narrowest[node.index()]),
            Role::Inert(kind) => thaw.add(kind),
            Role::Content => {}
        }
    }

    #[inline]
    pub(super) fn role(&self, place: PlaceId) -> Role {
        self.roles.get(place.index()).copied().unwrap_or(Role::Content)
    }

    #[inline]
    pub(super) fn wire(&self, wire: WireId) -> WireRole {
        self.wires.get(wire.index()).copied().unwrap_or(WireRole::Loose)
    }

    /// How many children of the place are in the frame, if it is not inert.
    #[inline]
    pub(super) fn framed(&self, place: PlaceId) -> usize {
        match self.role(place) {
            Role::Slot { framed } => framed as usize,
            Role::Inert(_) | Role::Content => 0,
        }
    }

    /// The piece of the initial state that has the slot, and all the slots of that piece.
    #[inline]
    pub(super) fn baseline(&self, slot: PlaceId) -> (&[u8], &[PlaceId]) {
        let Baseline { bytes, slots } = &self.baselines[slot.index()];
        (&self.baseline_bytes[widen(bytes)], &self.baseline_slots[widen(slots)])
    }
}

/// By place and then by wire: whether colour refinement of the frame alone leaves another one like it.
fn alike(base: &State, kinds: &Kinds, framed: &[bool]) -> Vec<bool> {
    let places = base.place_bound();
    let mut dag = Dag::default();
    dag.all_distinct = true;
    dag.colours.extend(&kinds.colours);
    dag.colours.resize(places + base.wire_bound(), 1);
    let mut edges = Vec::new();
    for node in base.nodes().filter(|node| framed[node.index()]) {
        dag.arcs.extend(base.parent(node).map(|parent| (parent.0, node.0)));
        let mut names = 0u64;
        for port in base.ports(node) {
            if base.is_edge(port.to) {
                edges.push(places as Vertex + port.to.0);
                dag.arcs.push((node.0, places as Vertex + port.to.0));
            } else {
                names = names.wrapping_add(mix(u64::from(port.to.0) + 1));
            }
        }
        dag.colours[node.index()] = combine(dag.colours[node.index()], names);
    }
    edges.sort_unstable();
    edges.dedup();
    let mut open: Vec<Vertex> = (0..places as Vertex).filter(|&place| framed[place as usize]).chain(edges).collect();
    dag.index();
    dag.refine(&mut open);
    let mut alike = vec![false; dag.colours.len()];
    open.iter().for_each(|&vertex| alike[vertex as usize] = true);
    alike
}
