//! Scenery: the slots and wires that the frame's automorphisms move, with those automorphisms.
//!
//! Two states are equal exactly if an automorphism of the frame maps the changes of one to those of the other. So a key
//! can address symmetric slots, provided that it is the least image of the changes.

use fixedbitset::FixedBitSet;

use super::node_types::NodeTypes;
use super::role::{Role, Roles, WireRole};
use crate::engine::canon::{Blocks, Cells, Graph, Vertex};
use crate::engine::{PlaceId, State, WireId};

const NONE: Vertex = Vertex::MAX;

/// The slots and the addressable wires that are indistinguishable from others.
#[derive(Clone, Debug, Default)]
pub(super) struct Movable {
    pub places: FixedBitSet,
    pub wires: FixedBitSet,
}

impl Movable {
    #[inline]
    pub fn has_place(&self, place: PlaceId) -> bool {
        self.places.contains(place.index())
    }

    #[inline]
    pub fn has_wire(&self, wire: WireId) -> bool {
        self.wires.contains(wire.index())
    }
}

/// A place or a wire of the frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Place(PlaceId),
    Wire(WireId),
}

/// What an automorphism must keep of a vertex. A label's id comes after its hash, so it orders nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Colour {
    Itself(Part),
    Slot { colour: u64 },
    Node { hash: u64, id: u32 },
    Wire { is_movable: bool },
}

#[derive(Debug)]
pub(super) struct Scenery {
    pub movable: Movable,
    pub blocks: Blocks,
    /// By place and by wire. Only the entries of the movable ones mean anything.
    vertices: [Vec<Vertex>; 2],
    /// By vertex: the number of its place or wire, and that of the first one which refinement cannot tell from it.
    numbers: Vec<(u32, u32)>,
    /// Whether some of its slots were twins. A search must now try each of them.
    pub has_twins: bool,
    /// Whether an edge joins a movable slot to another place.
    pub has_links: bool,
}

impl Scenery {
    /// If some of the automorphisms are too many to use, it gives the slots that they move.
    pub fn new(base: &State, node_types: &NodeTypes, roles: &Roles, movable: Movable) -> Result<Self, Vec<PlaceId>> {
        // How the initial state is counted depends on more than its frame, so the graph must have the true numbers.
        let is_counted = base.nodes().any(|node| roles.place(node) != Role::Content && base.is_counted(node));
        let (whole, shown) = (is_counted.then(|| base.spelt_out()).flatten(), base.place_bound());
        let base = whole.as_deref().unwrap_or(base);
        let model = |place: PlaceId| if place.index() < shown { place } else { PlaceId(base.rank(place)) };
        let in_frame = |&place: &PlaceId| roles.place(model(place)) != Role::Content;
        let colour = |part| match part {
            Part::Place(slot) if movable.has_place(slot) => Colour::Slot { colour: node_types.colours[slot.index()] },
            Part::Place(node) if !roles.is_slot(node) => {
                Colour::Node { hash: base.label(node).hash, id: base.label(node).id.0 }
            }
            Part::Wire(wire) if movable.has_wire(wire) || roles.wire(wire) != WireRole::Fixed => {
                Colour::Wire { is_movable: movable.has_wire(wire) }
            }
            _ => Colour::Itself(part),
        };
        // The graph has all that can be reached from a movable slot without passing through something that is unique.
        let mut vertices = [vec![NONE; base.place_bound()], vec![NONE; base.wire_bound()]];
        let mut number = |part: Part, parts: &mut Vec<Part>| {
            let vertex = match part {
                Part::Place(place) => &mut vertices[0][place.index()],
                Part::Wire(wire) => &mut vertices[1][wire.index()],
            };
            if *vertex == NONE {
                *vertex = parts.len() as Vertex;
                parts.push(part);
            }
            *vertex
        };
        let (mut parts, mut colours, mut arcs) = (Vec::new(), Vec::new(), Vec::new());
        movable.places.ones().for_each(|slot| _ = number(Part::Place(PlaceId::new(slot)), &mut parts));
        while let Some(&part) = parts.get(colours.len()) {
            let own = colours.len() as Vertex;
            colours.push(colour(part));
            if colours[own as usize] == Colour::Itself(part) {
                continue;
            }
            let (points, parent, children, ports) = match part {
                Part::Place(node) => (&[][..], base.parent(node), base.children(node), base.ports(node)),
                Part::Wire(wire) => (base.points(wire), None, &[][..], &[][..]),
            };
            for upper in points.iter().copied().chain(parent).filter(in_frame).map(Part::Place) {
                let vertex = number(upper, &mut parts);
                // An upper end that is not unique adds the arc itself.
                arcs.extend((colour(upper) == Colour::Itself(upper)).then_some((vertex, own)));
            }
            let children = children.iter().copied().filter(in_frame).map(Part::Place);
            for lower in children.chain(ports.iter().map(|port| Part::Wire(port.to))) {
                arcs.push((own, number(lower, &mut parts)));
            }
        }
        let graph = Graph::new(parts.len(), &arcs);
        let cells = Cells::equitable(&graph, |vertex| colours[vertex as usize]);
        let slot = |vertex: Vertex| match parts[vertex as usize] {
            Part::Place(place) => Some(place).filter(|&place| movable.has_place(place)),
            Part::Wire(_) => None,
        };
        let blocks =
            Blocks::new(&graph, &cells).map_err(|refused| Vec::from_iter(refused.into_iter().filter_map(slot)))?;
        let mut firsts = vec![None; parts.len()];
        let numbers =
            parts.iter().zip(0..).map(|(&(Part::Place(PlaceId(number)) | Part::Wire(WireId(number))), vertex)| {
                (number, *firsts[cells.cell(vertex) as usize].get_or_insert(number))
            });
        let has_twins = movable.places.ones().any(|slot| base.twin(PlaceId::new(slot)).is_some());
        let has_links = movable.wires.ones().any(|wire| base.points(WireId::new(wire)).len() > 1);
        Ok(Self { numbers: numbers.collect(), movable, blocks, vertices, has_twins, has_links })
    }

    /// The number of its vertices.
    pub fn size(&self) -> usize {
        self.numbers.len()
    }

    #[inline]
    pub fn slot_vertex(&self, slot: PlaceId) -> Option<Vertex> {
        self.movable.has_place(slot).then(|| self.vertices[0][slot.index()])
    }

    #[inline]
    pub fn wire_vertex(&self, wire: WireId) -> Option<Vertex> {
        self.movable.has_wire(wire).then(|| self.vertices[1][wire.index()])
    }

    /// The number of the place or wire that a vertex is.
    #[inline]
    pub fn number(&self, vertex: Vertex) -> u32 {
        self.numbers[vertex as usize].0
    }

    /// The number of a place or wire that is the same for the vertex's whole orbit.
    #[inline]
    pub fn representative(&self, vertex: Vertex) -> u32 {
        self.numbers[vertex as usize].1
    }
}
