//! Keeps a state in step with a key, piece by piece.

use std::ops::Range;

use super::bytes::KeyReader;
use super::decode::PieceDecoder;
use super::frame::Frame;
use crate::engine::{Edit, Mark, PlaceId, State};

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
    /// The positions of the pieces that lie in the scenery or have links to it.
    pub moving: Vec<usize>,
    /// The position in the state's log of edits at which loading ended.
    pub end: Mark,
    decoder: PieceDecoder,
}

impl Loader {
    /// For a state that has no piece loaded.
    pub fn new(frame: &Frame, state: &State) -> Self {
        let (key, pieces, slots, moving, decoder) = Default::default();
        let (piece_of, end) = (vec![None; frame.base.place_bound()], state.mark());
        Self { key, pieces, slots, piece_of, moving, end, decoder }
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
        while self.moving.pop_if(|piece| *piece >= kept).is_some() {}
        self.slots.drain(slots..).for_each(|slot| self.piece_of[slot.index()] = None);
        key.clone_into(&mut self.key);
        let mut reader = KeyReader { key, position };
        while reader.position < key.len() {
            self.load_piece(frame, state, &mut reader);
        }
        self.end = state.mark();
    }

    /// Where the key has a piece with this least slot, or would have it.
    #[inline]
    pub fn position(&self, least: PlaceId) -> usize {
        let next = self.pieces.get(self.pieces.partition_point(|piece| piece.least < least));
        next.map_or(self.key.len(), |piece| piece.bytes.start)
    }

    fn load_piece(&mut self, frame: &Frame, state: &mut State, reader: &mut KeyReader) {
        let (before, start, first) = (state.mark(), reader.position, self.slots.len());
        self.decoder.decode(frame, state, reader, &mut self.slots);
        self.slots[first..].iter().for_each(|slot| self.piece_of[slot.index()] = Some(self.pieces.len() as u32));
        if let Some(movable) = frame.scenery.as_ref().map(|scenery| &scenery.movable) {
            let is_link = |edit: &Edit| matches!(*edit, Edit::Connect { wire, .. } if movable.has_wire(wire));
            if self.slots[first..].iter().any(|&slot| movable.has_place(slot))
                || state.edits_since(before).iter().any(is_link)
            {
                self.moving.push(self.pieces.len());
            }
        }
        self.pieces.push(Piece {
            bytes: start..reader.position,
            slots: first..self.slots.len(),
            least: self.slots[first],
            before,
        });
    }
}
