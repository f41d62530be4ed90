//! The key of a whole state, with or without sharing.
//!
//! It is the number of nodes; each node's label and ports, in canonical order; and then each node's parents.

use smallvec::SmallVec;

use super::bytes::{KeyReader, Port, write, write_label};
use crate::engine::canon::{Dag, Vertex, combine, mix};
use crate::engine::{NodeLabels, PlaceId, State, WireId};
use crate::structure::Name;

/// Equal exactly for equal states whose labels are from one table. Idle outer names play no part.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Canonical {
    regions: usize,
    names: Vec<Name>,
    key: Vec<u8>,
}

impl Canonical {
    pub fn of(state: &State) -> Self {
        if let Some(whole) = state.spelt_out() {
            return Self::of(&whole);
        }
        let (used, mut key) = (used_names(state), Vec::new());
        Encoder::default().encode_as(state, [&|name| rank(&used, name); 2], &mut key);
        let names = used.iter().map(|name| state.names()[name.index()].clone()).collect();
        Self { regions: state.regions(), names, key }
    }
}

fn used_names(state: &State) -> Vec<WireId> {
    (0..state.names().len()).map(WireId::new).filter(|&name| !state.points(name).is_empty()).collect()
}

/// The wire that a name would have if the idle names were not there.
fn rank(used: &[WireId], name: WireId) -> WireId {
    WireId::new(used.partition_point(|&other| other < name))
}

#[derive(Default)]
pub(super) struct Encoder {
    dag: Dag,
}

/// The nodes and the edges, in the order of a key.
type Order = (Vec<PlaceId>, Vec<WireId>);

impl Encoder {
    pub fn encode(&mut self, state: &State, out: &mut Vec<u8>) {
        self.encode_as(state, [&|name| name; 2], out);
    }

    /// Writes a key whose order does not depend on the idle names.
    pub fn encode_in_order(&mut self, state: &State, out: &mut Vec<u8>) -> Order {
        let used = used_names(state);
        self.encode_as(state, [&|name| rank(&used, name), &|name| name], out)
    }

    /// The two functions say what each outer name is coloured as, and what it is written as.
    fn encode_as(
        &mut self,
        state: &State,
        [coloured_as, rename]: [&dyn Fn(WireId) -> WireId; 2],
        out: &mut Vec<u8>,
    ) -> Order {
        let places = state.place_bound();
        let shapes = self.colour(state, coloured_as);
        let colours = &self.dag.colours;
        let mut nodes: Vec<PlaceId> = state.nodes().collect();
        // By shape first, so that twins come out next to each other.
        nodes.sort_unstable_by_key(|node| (shapes[node.index()], colours[node.index()]));
        let mut numbers: Vec<usize> = (0..places).collect();
        nodes.iter().enumerate().for_each(|(position, node)| numbers[node.index()] = state.regions() + position);
        let (mut mentions, mut edges) = (vec![None; state.wire_bound()], Vec::new());
        write(out, nodes.len());
        for &node in &nodes {
            write_label(out, Some(state.label(node).id.index()), false);
            let mut wires: SmallVec<[WireId; 4]> = state.ports(node).iter().map(|port| port.to).collect();
            wires.sort_unstable_by_key(|&wire| {
                if state.is_edge(wire) { Ok(colours[places + wire.index()]) } else { Err(wire) }
            });
            for wire in wires {
                match mentions[wire.index()] {
                    _ if !state.is_edge(wire) => Port::Fixed(rename(wire)).write(out),
                    Some(mention) => Port::Again(mention).write(out),
                    None => {
                        mentions[wire.index()] = Some(edges.len());
                        edges.push(wire);
                        Port::New { copies: 1 }.write(out);
                    }
                }
            }
        }
        for &node in &nodes {
            let mut parents: SmallVec<[usize; 4]> =
                state.parents(node).iter().map(|parent| numbers[parent.to.index()]).collect();
            parents.sort_unstable();
            write(out, parents.len());
            parents.into_iter().for_each(|parent| write(out, parent));
        }
        (nodes, edges)
    }

    /// Gives every node and edge a colour of its own. Returns the colours that refinement alone gave.
    fn colour(&mut self, state: &State, rename: impl Fn(WireId) -> WireId) -> Vec<u64> {
        let (dag, places) = (&mut self.dag, state.place_bound());
        dag.clear();
        dag.all_distinct = true;
        dag.colours.extend((0..places as u64).map(|region| mix(!region)));
        dag.colours.resize(places + state.wire_bound(), 1);
        for node in state.nodes() {
            let wires = state.ports(node).iter().map(|port| port.to);
            let names =
                wires.clone().filter(|&wire| !state.is_edge(wire)).map(|name| mix(u64::from(rename(name).0) + 1));
            dag.colours[node.index()] = combine(state.label(node).hash, names.fold(0, u64::wrapping_add));
            dag.arcs.extend(state.parents(node).iter().map(|parent| (parent.to.0, node.0)));
            dag.arcs.extend(wires.filter(|&wire| state.is_edge(wire)).map(|edge| (node.0, places as Vertex + edge.0)));
        }
        dag.index();
        let mut open = dag.topological_order();
        open.retain(|&vertex| match (vertex as usize).checked_sub(places).map(WireId::new) {
            Some(wire) => state.is_edge(wire) && !state.points(wire).is_empty(),
            None => state.is_alive(PlaceId(vertex)),
        });
        dag.refine(&mut open);
        let shapes = dag.colours[..places].to_vec();
        dag.canonise(&mut open);
        shapes
    }
}

/// Fills a state that has only its regions.
pub(super) fn decode(state: &mut State, labels: &NodeLabels, key: &[u8]) {
    let (mut reader, mut edges) = (KeyReader { key, position: 0 }, Vec::new());
    let nodes = state.regions()..state.regions() + reader.number();
    for _ in nodes.clone() {
        let label = reader.label(labels).0.expect("every node is written with its label");
        let node = state.create(label);
        for _ in 0..labels.arity(label) {
            let wire = match reader.port() {
                Port::Fixed(name) => name,
                Port::Again(mention) => edges[mention],
                Port::Lone | Port::New { .. } => {
                    edges.push(state.add_edge());
                    edges[edges.len() - 1]
                }
            };
            state.connect(node, wire);
        }
    }
    for node in nodes.clone().map(PlaceId::new) {
        (0..reader.number()).for_each(|_| state.attach(node, PlaceId::new(reader.number())));
    }
    let mut pending: Vec<PlaceId> =
        (0..nodes.end).map(PlaceId::new).filter(|&place| state.parents(place).len() != 1).collect();
    while let Some(place) = pending.pop() {
        state.mark_twins(place, 0);
        pending.extend(state.children(place).iter().filter(|&&child| state.parents(child).len() == 1));
    }
}
