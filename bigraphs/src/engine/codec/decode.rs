//! Reads one piece of a key into a state.

use super::bytes::{KeyReader, Port};
use super::frame::{Frame, Role};
use crate::engine::state::Element;
use crate::engine::{PlaceId, State, WireId};

/// A place whose children are being read.
#[derive(Clone, Copy)]
struct Family {
    parent: PlaceId,
    /// How many true nodes the parent stands for.
    copies: u32,
    missing: usize,
}

#[derive(Default)]
pub(super) struct PieceDecoder {
    /// The joints of the present piece, in the order of first mention.
    edges: Vec<WireId>,
    pending: Vec<Family>,
    /// Places with several new children, and how many come before those.
    with_siblings: Vec<(PlaceId, usize)>,
    /// The new nodes and edges that stand for several, each with that number.
    counted: Vec<(Element, u32)>,
    to_destroy: Vec<PlaceId>,
}

impl PieceDecoder {
    /// Replaces the contents of the piece's slots, and appends those to `slots`.
    #[inline]
    pub fn decode(&mut self, frame: &Frame, state: &mut State, reader: &mut KeyReader, slots: &mut Vec<PlaceId>) {
        self.read::<true>(frame, state, reader, slots);
    }

    /// The same, but the new nodes go after the children that the slots have.
    #[inline]
    pub fn add(&mut self, frame: &Frame, state: &mut State, reader: &mut KeyReader, slots: &mut Vec<PlaceId>) {
        self.read::<false>(frame, state, reader, slots);
    }

    /// Destroys a node and all that is below it.
    #[inline]
    pub fn remove(&mut self, state: &mut State, top: PlaceId) {
        state.destroy_tree(top, &mut self.to_destroy);
    }

    #[inline]
    fn read<const REPLACES: bool>(
        &mut self,
        frame: &Frame,
        state: &mut State,
        reader: &mut KeyReader,
        slots: &mut Vec<PlaceId>,
    ) {
        self.edges.clear();
        loop {
            let (slot, more) = reader.flagged();
            slots.push(PlaceId::new(slot));
            if REPLACES {
                self.clear(frame, state, PlaceId::new(slot));
            }
            self.load_slot(frame, state, reader, PlaceId::new(slot));
            if !more {
                break;
            }
        }
        let crowds = (!self.counted.is_empty()).then(|| state.add_crowds(&mut self.counted));
        self.with_siblings.drain(..).for_each(|(parent, from)| state.mark_twins(parent, from));
        if let Some(first) = crowds {
            self.counted.clear();
            state.show_members(first);
        }
    }

    /// Destroys the content of a slot.
    #[inline]
    pub fn clear(&mut self, frame: &Frame, state: &mut State, slot: PlaceId) {
        for position in (frame.framed(slot)..state.children(slot).len()).rev() {
            let top = state.children(slot)[position];
            if is_content(frame, state, top) {
                self.remove(state, top);
            }
        }
    }

    #[inline]
    fn load_slot(&mut self, frame: &Frame, state: &mut State, reader: &mut KeyReader, slot: PlaceId) {
        let (label, has_children) = reader.label(&frame.labels);
        if let Some(label) = label {
            state.relabel(slot, label);
        }
        if !has_children {
            return;
        }
        let mut family = self.expect(slot, 1, state.children(slot).len(), reader.number());
        let mut copies = 1;
        loop {
            let (Some(label), has_children) = reader.label(&frame.labels) else {
                copies *= reader.number() as u32;
                continue;
            };
            let node = state.create(label);
            state.attach(node, family.parent);
            if copies > 1 {
                self.counted.push((Element::Node(node), copies));
            }
            for _ in 0..frame.labels.arity(label) {
                let wire = self.wire(state, reader.port(), copies);
                state.connect(node, wire);
            }
            family.missing -= 1;
            if has_children {
                if family.missing > 0 {
                    self.pending.push(family);
                }
                family = self.expect(node, copies, 0, reader.number());
            } else if family.missing == 0 {
                let Some(resumed) = self.pending.pop() else { return };
                family = resumed;
            }
            copies = family.copies;
        }
    }

    /// The wire for a port of a node that has so many copies.
    #[inline]
    fn wire(&mut self, state: &mut State, port: Port, of_node: u32) -> WireId {
        let (copies, is_joint) = match port {
            Port::Fixed(wire) => return wire,
            Port::Again(mention) => return self.edges[mention],
            Port::Lone => (of_node, false),
            Port::New { copies } => (copies, true),
        };
        let edge = state.add_edge();
        if is_joint {
            self.edges.push(edge);
        }
        if copies > 1 {
            self.counted.push((Element::Edge(edge), copies));
        }
        edge
    }

    #[inline]
    fn expect(&mut self, parent: PlaceId, copies: u32, present: usize, children: usize) -> Family {
        if children > 1 {
            self.with_siblings.push((parent, present));
        }
        Family { parent, copies, missing: children }
    }
}

/// Whether a child of a slot, after those of the frame, is content. A state may show more members of a crowd in the
/// frame than the frame does, and those have the rank of one that the frame shows.
#[inline]
pub(super) fn is_content(frame: &Frame, state: &State, top: PlaceId) -> bool {
    top.index() < frame.base.place_bound() || frame.role(PlaceId(state.rank(top))) == Role::Content
}
