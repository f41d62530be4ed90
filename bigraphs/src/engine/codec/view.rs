//! How the encoder of a piece sees a state.

use super::frame::Frame;
use crate::engine::{NodeLabelId, PlaceId, State, WireId};

/// The bytes of a piece are those of the state in which the contents stood in the renamed slots, on the renamed wires.
pub(super) trait View {
    /// The top nodes that are written as the slot's content.
    #[inline]
    fn content<'a>(&'a self, frame: &Frame, state: &'a State, slot: PlaceId) -> &'a [PlaceId] {
        &state.children(slot)[frame.framed(slot)..]
    }

    /// The label that is written for the slot itself.
    #[inline]
    fn own_label(&self, state: &State, slot: PlaceId) -> NodeLabelId {
        state.label(slot).id
    }

    /// The number that a slot is written as. No two have the same.
    #[inline]
    fn slot(&self, slot: PlaceId) -> PlaceId {
        slot
    }

    /// The same for a wire that is not loose.
    #[inline]
    fn wire(&self, wire: WireId) -> WireId {
        wire
    }

    /// The number that a label is written as. Only bytes that have the ids can be decoded.
    #[inline]
    fn label(&self, label: NodeLabelId) -> usize {
        label.index()
    }
}

/// The state as it is.
pub(super) struct Plain;

impl View for Plain {}
