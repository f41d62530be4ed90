//! The key of a loaded state after some edits. Only the pieces that they touched are encoded again.

use std::ops::Range;

use super::frame::{Frame, Role, WireRole};
use super::loader::Loader;
use super::node_types::Thaw;
use super::piece::PieceEncoder;
use super::visited::Visited;
use crate::engine::{Edit, PlaceId, State, WireId};

#[derive(Default)]
pub(super) struct IncrementalEncoder {
    pieces: PieceEncoder,
    /// The places that have been traced to their slots.
    traced: Visited,
    /// The slots whose pieces are to be written anew.
    dirty: Vec<PlaceId>,
    thaw: Thaw,
    bytes: Vec<u8>,
    /// The new pieces that differ from the initial state's: the least slot, and a range of `bytes`.
    written: Vec<(PlaceId, Range<usize>)>,
    /// The pieces of the loaded key that they replace.
    replaced: Vec<u32>,
}

impl IncrementalEncoder {
    pub fn encode(&mut self, frame: &Frame, state: &State, loaded: &Loader, out: &mut Vec<u8>) -> Result<(), Thaw> {
        self.traced.reset(state);
        self.dirty.clear();
        state.edits_since(loaded.end).iter().for_each(|&edit| self.note(frame, state, edit));
        if !self.thaw.is_empty() {
            return Err(std::mem::take(&mut self.thaw));
        }
        self.write_dirty(frame, state, loaded);
        self.splice(loaded, out);
        Ok(())
    }

    #[inline]
    fn note(&mut self, frame: &Frame, state: &State, edit: Edit) {
        match edit {
            Edit::Create { .. } | Edit::Destroy { .. } | Edit::AddEdge { .. } => {}
            Edit::Relabel { node, .. } => self.touch(frame, state, node),
            Edit::Attach { node, parent } => {
                if matches!(frame.role(parent), Role::Slot { .. })
                    && let Some(node_type) = frame.node_types.within(parent, state.label(node))
                    && !frame.thawed[node_type.index()]
                    && state.is_child(node, parent)
                {
                    self.thaw.add(node_type);
                }
                self.touch(frame, state, parent);
            }
            Edit::Detach { node, parent, .. } => {
                frame.release(node, &mut self.thaw);
                self.touch(frame, state, parent.to);
            }
            Edit::Connect { node, wire } => self.rewire(frame, state, node, wire),
            Edit::Disconnect { node, port, .. } => self.rewire(frame, state, node, port.to),
        }
    }

    #[inline]
    fn rewire(&mut self, frame: &Frame, state: &State, node: PlaceId, wire: WireId) {
        frame.release(node, &mut self.thaw);
        if frame.wire(wire) == WireRole::Symmetric {
            frame.loosen(wire, &mut self.thaw);
        }
        self.touch(frame, state, node);
    }

    /// Marks the slot that holds the place. A place that is gone has none, but leaving its parent was an edit too.
    #[inline]
    fn touch(&mut self, frame: &Frame, state: &State, mut place: PlaceId) {
        while self.traced.insert(place) {
            match (frame.role(place), state.parent(place)) {
                (Role::Slot { .. }, _) => return self.dirty.push(place),
                (Role::Symmetric(node_type), _) => return self.thaw.add(node_type),
                (Role::Content, Some(parent)) => place = parent,
                (Role::Content, None) => return,
            }
        }
    }

    #[inline]
    fn write_dirty(&mut self, frame: &Frame, state: &State, loaded: &Loader) {
        self.bytes.clear();
        self.written.clear();
        self.replaced.clear();
        self.pieces.begin(state);
        while let Some(slot) = self.dirty.pop() {
            let start = self.bytes.len();
            let slots = self.pieces.encode(frame, state, slot, &mut self.bytes);
            let Some(&least) = slots.first() else { continue };
            if frame.baseline(least).0 != &self.bytes[start..] {
                self.written.push((least, start..self.bytes.len()));
            }
            // The old piece of a slot may have fallen apart, so each of its slots is written anew.
            for &slot in slots {
                let piece = loaded.piece_of[slot.index()];
                let old_slots = piece.map_or_else(
                    || frame.baseline(slot).1,
                    |piece| &loaded.slots[loaded.pieces[piece as usize].slots.clone()],
                );
                if old_slots[0] == slot {
                    self.replaced.extend(piece);
                    self.dirty.extend(&old_slots[1..]);
                } else {
                    self.dirty.push(old_slots[0]);
                }
            }
        }
    }

    #[inline]
    fn splice(&mut self, loaded: &Loader, out: &mut Vec<u8>) {
        self.written.sort_unstable_by_key(|piece| piece.0);
        self.replaced.sort_unstable();
        let mut replaced = self.replaced.iter().map(|&piece| &loaded.pieces[piece as usize].bytes).peekable();
        let mut copied = 0;
        let mut copy_up_to = |end: usize, out: &mut Vec<u8>| {
            while let Some(gap) = replaced.next_if(|gap| gap.start < end) {
                out.extend_from_slice(&loaded.key[copied..gap.start]);
                copied = gap.end;
            }
            out.extend_from_slice(&loaded.key[copied..end]);
            copied = end;
        };
        for (least, bytes) in &self.written {
            let next = loaded.pieces.get(loaded.pieces.partition_point(|piece| piece.least < *least));
            copy_up_to(next.map_or(loaded.key.len(), |piece| piece.bytes.start), out);
            out.extend_from_slice(&self.bytes[bytes.clone()]);
        }
        copy_up_to(loaded.key.len(), out);
    }
}
