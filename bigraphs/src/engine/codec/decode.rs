//! Reads one piece of a key into a state.

use super::bytes::KeyReader;
use super::frame::Frame;
use crate::engine::{NodeLabelId, PlaceId, State, WireId};

#[derive(Default)]
pub(super) struct PieceDecoder {
    /// The edges of the present piece, in the order of first mention.
    edges: Vec<WireId>,
    /// Places whose children are being read, each with the number that is still to come.
    pending: Vec<(PlaceId, usize)>,
    /// Places with several new children, and how many come before those.
    with_siblings: Vec<(PlaceId, usize)>,
    to_destroy: Vec<PlaceId>,
}

impl PieceDecoder {
    /// Replaces the contents of the piece's slots, and appends those to `slots`.
    #[inline]
    pub fn decode(&mut self, frame: &Frame, state: &mut State, reader: &mut KeyReader, slots: &mut Vec<PlaceId>) {
        self.edges.clear();
        loop {
            let (slot, more) = reader.flagged();
            slots.push(PlaceId::new(slot));
            self.load_slot(frame, state, reader, PlaceId::new(slot));
            if !more {
                break;
            }
        }
        self.with_siblings.drain(..).for_each(|(parent, from)| state.mark_twins(parent, from));
    }

    #[inline]
    fn load_slot(&mut self, frame: &Frame, state: &mut State, reader: &mut KeyReader, slot: PlaceId) {
        self.to_destroy.extend(&state.children(slot)[frame.framed(slot)..]);
        while let Some(node) = self.to_destroy.pop() {
            self.to_destroy.extend(state.children(node));
            state.destroy(node);
        }
        let (label, has_children) = reader.flagged();
        if let Some(label) = label.checked_sub(1) {
            state.relabel(slot, frame.labels.get(NodeLabelId::new(label)));
        }
        if has_children {
            self.expect(slot, frame.framed(slot), reader.number());
        }
        while let Some((parent, missing)) = self.pending.pop() {
            if missing > 1 {
                self.pending.push((parent, missing - 1));
            }
            let (label, has_children) = reader.flagged();
            let label = frame.labels.get(NodeLabelId::new(label));
            let node = state.create(label);
            state.attach(node, parent);
            for _ in 0..frame.labels.arity(label) {
                let wire = reader.port(state, &mut self.edges);
                state.connect(node, wire);
            }
            if has_children {
                self.expect(node, 0, reader.number());
            }
        }
    }

    #[inline]
    fn expect(&mut self, parent: PlaceId, present: usize, children: usize) {
        self.pending.push((parent, children));
        if children > 1 {
            self.with_siblings.push((parent, present));
        }
    }
}
