//! Writes the pieces that lie in the scenery, or have links to it, as their least image under its automorphisms.

use super::frame::Frame;
use super::portable::Digester;
use super::role::WireRole;
use super::scenery::Scenery;
use super::view::View;
use crate::engine::canon::{Images, Point, Vertex, combine, mix};
use crate::engine::{PlaceId, State, WireId};

/// Finding the image may take this many steps for each vertex of the scenery, and some more. Beyond that, it is no
/// quicker than a canonical form of the whole.
const ALLOWANCE: (usize, usize) = (32, 4096);

/// An automorphism, as far as some pieces need it.
pub(super) struct Moved<'a> {
    scenery: &'a Scenery,
    /// By vertex.
    images: &'a [Vertex],
}

impl View for Moved<'_> {
    #[inline]
    fn slot(&self, slot: PlaceId) -> PlaceId {
        self.scenery.slot_vertex(slot).map_or(slot, |vertex| PlaceId(self.scenery.number(self.images[vertex as usize])))
    }

    #[inline]
    fn wire(&self, wire: WireId) -> WireId {
        self.scenery.wire_vertex(wire).map_or(wire, |vertex| WireId(self.scenery.number(self.images[vertex as usize])))
    }
}

/// A piece of one slot, as if it stood in this other.
pub(super) struct Transplanted(pub PlaceId);

impl View for Transplanted {
    #[inline]
    fn slot(&self, _: PlaceId) -> PlaceId {
        self.0
    }
}

/// The pieces of one state that the automorphisms move.
#[derive(Default)]
pub(super) struct MovingPieces {
    /// A slot of each.
    slots: Vec<PlaceId>,
    /// Their movable slots.
    points: Vec<Point>,
    /// A movable wire for each port on one, with a hash of where that port is.
    mentions: Vec<(Vertex, u64)>,
    /// Nodes still to be visited, each with a hash of the path to it.
    pending: Vec<(PlaceId, u64)>,
    digester: Digester,
    images: Images,
    /// By vertex.
    mapping: Vec<Vertex>,
}

impl MovingPieces {
    pub fn clear(&mut self) {
        self.slots.clear();
        self.points.clear();
        self.mentions.clear();
    }

    /// Takes in the piece that has these slots, if it can be moved, and tells whether it can.
    pub fn add(&mut self, frame: &Frame, scenery: &Scenery, state: &State, slots: &[PlaceId]) -> bool {
        let (points, mentions, mut whole) = (self.points.len(), self.mentions.len(), 0u64);
        for &slot in slots {
            let (vertex, before) = (scenery.slot_vertex(slot), self.mentions.len());
            let place = vertex.map_or(slot.0, |vertex| scenery.representative(vertex));
            let colour = self.survey(frame, scenery, state, slot, combine(place.into(), state.label(slot).hash));
            self.mentions[before..].iter_mut().for_each(|mention| mention.1 = mention.1.wrapping_mul(colour | 1));
            self.points.extend(vertex.map(|vertex| Point { vertex, colour, is_linked: true }));
            whole = whole.wrapping_add(mix(colour));
        }
        match (&mut self.points[points..], slots) {
            ([], _) if self.mentions.len() == mentions => return false,
            // The colour of such a point says all about its piece, so points of one colour can go in any order.
            ([point], &[slot]) if self.mentions.len() == mentions => {
                let view = Transplanted(PlaceId(scenery.representative(point.vertex)));
                (point.colour, point.is_linked) = (self.digester.digest(frame, state, &view, slot), false);
            }
            (points, _) => points.iter_mut().for_each(|point| point.colour = combine(point.colour, whole)),
        }
        self.slots.push(slots[0]);
        true
    }

    /// Notes the ports that the slot's content has on movable wires. Gives a hash of the paths to its nodes.
    fn survey(&mut self, frame: &Frame, scenery: &Scenery, state: &State, slot: PlaceId, path: u64) -> u64 {
        let mut sum = path;
        self.pending.extend(state.children(slot)[frame.framed(slot)..].iter().map(|&top| (top, path)));
        while let Some((node, above)) = self.pending.pop() {
            let wire_hash = |wire: WireId| match (scenery.wire_vertex(wire), frame.wire(wire)) {
                (Some(vertex), _) => mix(u64::from(scenery.representative(vertex)) + 1),
                (None, WireRole::Loose) => 0,
                (None, _) => mix(u64::from(wire.0) + 1),
            };
            let wires = state.ports(node).iter().map(|port| port.to);
            let path = combine(above, wires.clone().map(wire_hash).fold(state.label(node).hash, u64::wrapping_add));
            let weight = path.wrapping_mul(state.copies(node).into());
            sum = sum.wrapping_add(weight);
            self.mentions.extend(wires.filter_map(|wire| Some((scenery.wire_vertex(wire)?, weight))));
            self.pending.extend(state.children(node).iter().map(|&child| (child, path)));
        }
        sum
    }

    /// A slot of each piece, and the automorphism that gives their least image. There is none if the changes are so many
    /// or so symmetric that the scenery had better thaw.
    pub fn least<'a>(
        &'a mut self,
        frame: &Frame,
        scenery: &'a Scenery,
        state: &State,
    ) -> Option<(&'a [PlaceId], Moved<'a>)> {
        let Self { slots, points, mentions, digester, images, mapping, .. } = self;
        mentions.sort_unstable_by_key(|mention| mention.0);
        for ports in mentions.chunk_by(|a, b| a.0 == b.0) {
            let (vertex, sum) = (ports[0].0, ports.iter().fold(0u64, |sum, port| sum.wrapping_add(port.1)));
            points.push(Point { vertex, colour: combine(sum, scenery.representative(vertex).into()), is_linked: true });
        }
        // Without links to keep, a change as large as the scenery is cheaper thawed, when it can be counted or piled.
        if (scenery.has_twins || !scenery.has_links) && points.len() > 4 + scenery.size() / 4 {
            return None;
        }
        mapping.resize(scenery.size(), 0);
        let assign = |list: &[Vertex], mapping: &mut [Vertex]| {
            points.iter().zip(list).for_each(|(point, &image)| mapping[point.vertex as usize] = image);
        };
        if !points.is_empty() {
            let found = images.least(&scenery.blocks, points, ALLOWANCE.0 * scenery.size() + ALLOWANCE.1)?;
            let mut digest = |list: &&[Vertex]| {
                assign(list, mapping);
                let view = Moved { scenery, images: mapping };
                slots.iter().fold(0u64, |sum, &slot| sum.wrapping_add(digester.digest(frame, state, &view, slot)))
            };
            let lists = found.chunks(points.len());
            let least = if lists.len() > 1 { lists.min_by_key(&mut digest)? } else { found };
            assign(least, mapping);
        }
        Some((slots, Moved { scenery, images: mapping }))
    }
}
