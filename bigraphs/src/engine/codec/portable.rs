//! Hashes of pieces that are the same in every run, although the ids of labels are not.

use super::frame::Frame;
use super::piece::PieceEncoder;
use super::view::View;
use crate::engine::canon::combine;
use crate::engine::{NodeLabelId, NodeLabels, PlaceId, State, WireId};

/// Another view, with hashes for labels.
struct Portable<'a, V>(&'a V, &'a NodeLabels);

impl<V: View> View for Portable<'_, V> {
    fn content<'a>(&'a self, frame: &Frame, state: &'a State, slot: PlaceId) -> &'a [PlaceId] {
        self.0.content(frame, state, slot)
    }

    fn slot(&self, slot: PlaceId) -> PlaceId {
        self.0.slot(slot)
    }

    fn wire(&self, wire: WireId) -> WireId {
        self.0.wire(wire)
    }

    fn own_label(&self, state: &State, slot: PlaceId) -> NodeLabelId {
        self.0.own_label(state, slot)
    }

    fn label(&self, label: NodeLabelId) -> usize {
        if label.index() < self.1.signature().controls.len() {
            label.index()
        } else {
            self.1.get(label).hash as usize >> 2
        }
    }
}

/// The buffers for hashing pieces.
#[derive(Default)]
pub(super) struct Digester {
    pieces: PieceEncoder,
    bytes: Vec<u8>,
}

impl Digester {
    /// A hash of the piece that has this slot.
    pub fn digest(&mut self, frame: &Frame, state: &State, view: &impl View, slot: PlaceId) -> u64 {
        self.bytes.clear();
        self.pieces.begin(state);
        self.pieces.encode_as(frame, state, &Portable(view, &frame.labels), slot, &mut self.bytes);
        let word = |bytes: &[u8]| bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        self.bytes.chunks(8).map(word).fold(self.bytes.len() as u64, combine)
    }
}
