//! Reads the pieces of a key into a state.

use std::ops::Range;

use super::bytes::KeyReader;
use super::frame::Frame;
use crate::engine::{Mark, NodeLabelId, PlaceId, State, WireId};

/// A piece of the key that is loaded.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub bytes: Range<usize>,
    pub slots: Range<usize>,
    /// The first of its slots.
    pub least: PlaceId,
    before: Mark,
}

/// Keeps a state in step with a key.
pub(super) struct Loader {
    pub key: Vec<u8>,
    pub pieces: Vec<Piece>,
    pub slots: Vec<PlaceId>,
    /// By slot.
    pub piece_of: Vec<Option<u32>>,
    /// The position in the state's log of edits at which loading ended.
    pub end: Mark,
    /// The edges of the present piece, in the order of first mention.
    edges: Vec<WireId>,
    /// Places whose children are being read, each with the number that is still to come.
    pending: Vec<(PlaceId, usize)>,
    /// Places with several new children, and how many come before those.
    with_siblings: Vec<(PlaceId, usize)>,
    to_destroy: Vec<PlaceId>,
}

impl Loader {
    pub fn new(frame: &Frame) -> Self {
        let (key, pieces, slots, edges, pending, with_siblings, to_destroy) = Default::default();
        let (piece_of, end) = (vec![None; frame.base.place_bound()], frame.base.mark());
        Self { key, pieces, slots, piece_of, end, edges, pending, with_siblings, to_destroy }
    }

    /// The pieces that the key starts with in common with the last one stay as they are.
    pub fn load(&mut self, frame: &Frame, state: &mut State, key: &[u8]) {
        let common = self.key.iter().zip(key).take_while(|(old, new)| old == new).count();
        let kept = self.pieces.partition_point(|piece| piece.bytes.end <= common);
        let (mark, slots, position) = match self.pieces.get(kept) {
            Some(piece) => (piece.before, piece.slots.start, piece.bytes.start),
            None => (self.end, self.slots.len(), self.key.len()),
        };
        state.undo_to(mark);
        self.pieces.truncate(kept);
        self.slots.drain(slots..).for_each(|slot| self.piece_of[slot.index()] = None);
        key.clone_into(&mut self.key);
        let mut reader = KeyReader { key, position };
        while reader.position < key.len() {
            self.load_piece(frame, state, &mut reader);
        }
        self.end = state.mark();
    }

    fn load_piece(&mut self, frame: &Frame, state: &mut State, reader: &mut KeyReader) {
        let (before, start, first) = (state.mark(), reader.position, self.slots.len());
        self.edges.clear();
        loop {
            let (slot, more) = reader.flagged();
            self.slots.push(PlaceId::new(slot));
            self.piece_of[slot] = Some(self.pieces.len() as u32);
            self.load_slot(frame, state, reader, PlaceId::new(slot));
            if !more {
                break;
            }
        }
        self.with_siblings.drain(..).for_each(|(parent, from)| state.mark_twins(parent, from));
        self.pieces.push(Piece {
            bytes: start..reader.position,
            slots: first..self.slots.len(),
            least: self.slots[first],
            before,
        });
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
