//! Builds the frame of an initial state, and a smaller one after a thaw.

use std::sync::Arc;

use super::frame::{Baseline, Frame, Role, WireRole};
use super::loader::Loader;
use super::node_types::{NodeTypes, Thaw};
use super::piece::PieceEncoder;
use super::whole;
use crate::engine::canon::{Dag, Vertex, combine, mix};
use crate::engine::{NodeLabels, PlaceId, Relabelling, State, WireId};

impl Frame {
    /// The largest frame, and the key of the initial state in it.
    pub fn new(initial: &State, labels: &Arc<NodeLabels>, relabellings: &[Relabelling]) -> (Self, Vec<u8>) {
        let frame = |base: State| {
            let node_types = Arc::new(NodeTypes::new(&base, labels, relabellings));
            Self::assemble(base, Arc::clone(labels), vec![false; node_types.whole.len()], node_types)
        };
        let bare = frame(initial.emptied());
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
        Loader::new(&bare, &base).load(&bare, &mut base, &key);
        base.commit();
        (frame(base), Vec::new())
    }

    /// The frame without the thawed types. With `wholly`, a part of a type takes the rest of that type with it, which
    /// saves later thaws.
    pub fn thaw(&self, thaw: &Thaw, wholly: bool) -> Self {
        let mut thawed = self.thawed.clone();
        let whole = &self.node_types.whole;
        thaw.0
            .iter()
            .for_each(|&node_type| thawed[if wholly { whole[node_type.index()] } else { node_type }.index()] = true);
        (0..thawed.len()).for_each(|part| thawed[part] |= thawed[whole[part].index()]);
        Self::assemble(self.base.clone(), Arc::clone(&self.labels), thawed, Arc::clone(&self.node_types))
    }

    fn assemble(base: State, labels: Arc<NodeLabels>, thawed: Vec<bool>, node_types: Arc<NodeTypes>) -> Self {
        let (roles, wires, baselines, baseline_bytes, baseline_slots) = Default::default();
        let mut frame =
            Self { base, labels, node_types, thawed, roles, wires, baselines, baseline_bytes, baseline_slots };
        loop {
            let mut thaw = Thaw::default();
            frame.assign_roles();
            for wire in (0..frame.wires.len()).map(WireId::new).filter(|&wire| frame.wire(wire) == WireRole::Symmetric)
            {
                if frame.base.points(wire).iter().any(|&node| frame.role(node) == Role::Content) {
                    frame.loosen(wire, &mut thaw);
                }
            }
            if thaw.is_empty() {
                break;
            }
            thaw.0.iter().for_each(|node_type| frame.thawed[node_type.index()] = true);
        }
        frame.record_baselines();
        frame
    }

    /// Gives every place and wire its role.
    fn assign_roles(&mut self) {
        let (base, node_types) = (&self.base, &self.node_types);
        let (places, wires) = (base.place_bound(), base.wire_bound());
        let mut framed = vec![true; places];
        for node in base.nodes() {
            let parent = base.parent(node).unwrap_or_default();
            framed[node.index()] = framed[parent.index()] && !self.thawed[node_types.narrowest[node.index()].index()];
        }
        let alike = alike(base, node_types, &framed);
        self.roles = vec![Role::Slot { framed: 0 }; places];
        for node in base.nodes() {
            let parent = base.parent(node).unwrap_or_default().index();
            if let (Role::Slot { framed: children }, true) = (&mut self.roles[parent], framed[node.index()]) {
                *children += 1;
            }
            self.roles[node.index()] = match self.roles[parent] {
                Role::Slot { .. } if !framed[node.index()] => Role::Content,
                Role::Slot { .. } if alike[node.index()] => Role::Symmetric(node_types.narrowest[node.index()]),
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
                WireRole::Symmetric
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
}

/// By place and then by wire: whether colour refinement of the frame alone leaves another one like it.
fn alike(base: &State, node_types: &NodeTypes, framed: &[bool]) -> Vec<bool> {
    let places = base.place_bound();
    // How the initial state is counted depends on more than its frame, so refinement must see the true numbers.
    let whole =
        base.nodes().any(|node| framed[node.index()] && base.is_counted(node)).then(|| base.spelt_out()).flatten();
    let Some(whole) = whole else { return alike_as_shown(base, &node_types.colours, framed) };
    let models =
        || (0..whole.place_bound()).map(|at| if at < places { at } else { whole.rank(PlaceId::new(at)) as usize });
    let (colours, framed): (Vec<_>, Vec<_>) = models().map(|model| (node_types.colours[model], framed[model])).unzip();
    let mut alike = alike_as_shown(&whole, &colours, &framed);
    alike.drain(places..whole.place_bound());
    alike
}

fn alike_as_shown(base: &State, colours: &[u64], framed: &[bool]) -> Vec<bool> {
    let places = base.place_bound();
    let mut dag = Dag::default();
    dag.all_distinct = true;
    dag.colours.extend(colours);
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
