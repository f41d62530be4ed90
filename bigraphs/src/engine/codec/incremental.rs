//! The key of a loaded state after some edits. Only the pieces that they touched are encoded again.

use std::ops::Range;

use super::buckets::Sorter;
use super::frame::Frame;
use super::least::MovingPieces;
use super::loader::Loader;
use super::piece::PieceEncoder;
use super::scenery::Scenery;
use super::thaw::{Need, Thaw};
use super::trace::Tracer;
use crate::engine::{PlaceId, State};

/// Piling pays only for steps that leave most of a key alone: about this many pieces for each that they write.
const KEPT_FOR_PILE: usize = 16;

#[derive(Default)]
pub(super) struct IncrementalEncoder {
    tracer: Tracer<false>,
    pieces: PieceEncoder,
    moving: MovingPieces,
    sorter: Sorter,
    bytes: Vec<u8>,
    /// The new pieces that differ from their baselines: the least slot, and a range of `bytes`.
    written: Vec<(PlaceId, Range<usize>)>,
    /// The pieces of the loaded key that they replace.
    replaced: Vec<u32>,
}

impl IncrementalEncoder {
    /// Appends the key, and tells how many of its bytes had to be encoded. The `altered` slots count as filled anew.
    #[inline]
    pub fn encode(
        &mut self,
        frame: &Frame,
        state: &State,
        loaded: &Loader,
        altered: &[PlaceId],
        out: &mut Vec<u8>,
    ) -> Result<usize, Thaw> {
        self.tracer.trace(frame, state, loaded.end, altered)?;
        if let Some(scenery) = &frame.scenery {
            self.write_in_scenery(frame, scenery, state, loaded);
        } else if loaded.pieces.len() >= frame.shortcuts.pile_from
            && self.tracer.dirty.len() <= 4 + loaded.pieces.len() / KEPT_FOR_PILE
        {
            self.tracer.thaw.add(Need::Pile);
        } else if self.write_singly(frame, state, loaded, out) {
            return Ok(0);
        } else {
            self.write_dirty(frame, None, state, loaded);
        }
        self.tracer.verdict()?;
        self.splice(loaded, out);
        Ok(self.bytes.len())
    }

    /// The short way, for slots that were pieces by themselves and now hold at most a leaf without ports: it writes the
    /// key from left to right. In other cases it does nothing, and says so.
    #[inline]
    fn write_singly(&mut self, frame: &Frame, state: &State, loaded: &Loader, out: &mut Vec<u8>) -> bool {
        let is_single = |&slot: &PlaceId| {
            let old = loaded.piece_of[slot.index()].map(|piece| loaded.pieces[piece as usize].slots.len());
            let is_bare = |&leaf: &PlaceId| state.children(leaf).is_empty() && state.ports(leaf).is_empty();
            let content = &state.children(slot)[frame.framed(slot)..];
            content.len() < 2 && content.iter().all(is_bare) && old.unwrap_or_else(|| frame.baseline(slot).1.len()) == 1
        };
        let dirty = &mut self.tracer.dirty;
        if !dirty.iter().all(is_single) {
            return false;
        }
        if dirty.len() > 1 {
            dirty.sort_unstable();
        }
        self.pieces.begin(state);
        let mut copied = 0;
        for &slot in &*dirty {
            let old = match loaded.piece_of[slot.index()] {
                Some(piece) => loaded.pieces[piece as usize].bytes.clone(),
                None => {
                    let position = loaded.position(slot);
                    position..position
                }
            };
            out.extend_from_slice(&loaded.key[copied..old.start]);
            copied = old.end;
            let start = out.len();
            self.pieces.encode(frame, state, slot, out);
            if frame.baseline(slot).0.iter().eq(&out[start..]) {
                out.truncate(start);
            }
        }
        out.extend_from_slice(&loaded.key[copied..]);
        true
    }

    /// The least image of the pieces that the automorphisms move depends on all of them, so all are written anew.
    #[inline(never)]
    fn write_in_scenery(&mut self, frame: &Frame, scenery: &Scenery, state: &State, loaded: &Loader) {
        self.tracer.dirty.extend(loaded.moving.iter().map(|&piece| loaded.pieces[piece].least));
        self.moving.clear();
        self.write_dirty(frame, Some(scenery), state, loaded);
        let Some((slots, view)) = self.moving.least(frame, scenery, state) else {
            return frame.release_scenery(&mut self.tracer.thaw);
        };
        self.pieces.begin(state);
        for &slot in slots {
            let start = self.bytes.len();
            let least = self.pieces.encode_as(frame, state, &view, slot, &mut self.bytes)[0];
            self.written.push((least, start..self.bytes.len()));
        }
    }

    /// Those pieces that the scenery's automorphisms move go to `moving` instead.
    #[inline]
    fn write_dirty(&mut self, frame: &Frame, scenery: Option<&Scenery>, state: &State, loaded: &Loader) {
        self.bytes.clear();
        self.written.clear();
        self.replaced.clear();
        self.pieces.begin(state);
        while let Some(slot) = self.tracer.dirty.pop() {
            let start = self.bytes.len();
            let slots = self.pieces.encode(frame, state, slot, &mut self.bytes);
            let Some(&least) = slots.first() else { continue };
            if frame.baseline(least).0 != &self.bytes[start..]
                && !scenery.is_some_and(|scenery| self.moving.add(frame, scenery, state, slots))
            {
                self.written.push((least, start..self.bytes.len()));
            }
            if self.bytes.len() - start >= frame.shortcuts.spread_from {
                self.sorter.advise(frame, state, slots, &mut self.tracer.thaw);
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
                    self.tracer.dirty.extend(&old_slots[1..]);
                } else {
                    self.tracer.dirty.push(old_slots[0]);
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
            copy_up_to(loaded.position(*least), out);
            out.extend_from_slice(&self.bytes[bytes.clone()]);
        }
        copy_up_to(loaded.key.len(), out);
    }
}
