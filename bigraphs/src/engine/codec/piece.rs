//! Writes one piece of a key: some slots, and their contents in canonical order.
//!
//! Each slot is its number, flagged if another slot follows; its label, which is empty while it is that of the initial
//! state, flagged if it has children; the number of those; and their [trees](super::tree). Of each crowd, one member is
//! written.

use super::bytes::{write, write_flagged, write_label};
use super::content::Content;
use super::fold::Folder;
use super::frame::Frame;
use super::tree::TreeWriter;
use super::view::{Plain, View};
use super::visited::Visited;
use crate::engine::{PlaceId, State};

#[derive(Clone, Debug, Default)]
pub(super) struct PieceEncoder {
    /// The slots that are written already.
    written: Visited,
    slots: Vec<PlaceId>,
    content: Content,
    folder: Folder,
    trees: TreeWriter,
}

impl PieceEncoder {
    /// Starts on a state, of which no slot is written yet.
    #[inline]
    pub fn begin(&mut self, state: &State) {
        self.written.reset(state);
    }

    /// Whether the last piece that had joints has one that stands for several.
    pub fn has_counted_joint(&self) -> bool {
        self.content.joints.iter().any(|joint| joint.copies > 1)
    }

    /// Writes the piece that has this slot, unless it is written already. Gives its slots, in order.
    #[inline]
    pub fn encode(&mut self, frame: &Frame, state: &State, slot: PlaceId, out: &mut Vec<u8>) -> &[PlaceId] {
        self.encode_as(frame, state, &Plain, slot, out)
    }

    /// The same through a view. The slots that it gives are the renamed ones.
    #[inline]
    pub fn encode_as(
        &mut self,
        frame: &Frame,
        state: &State,
        view: &impl View,
        slot: PlaceId,
        out: &mut Vec<u8>,
    ) -> &[PlaceId] {
        self.slots.clear();
        if !self.written.insert(slot) {
            return &[];
        }
        let mut write_slot = |number: PlaceId, label, children: usize, more, out: &mut Vec<u8>| {
            self.slots.push(number);
            write_flagged(out, number.index(), more);
            write_label(out, (label != frame.base.label(number).id).then(|| view.label(label)), children > 0);
            if children > 0 {
                write(out, children);
            }
        };
        match *view.content(frame, state, slot) {
            [] => write_slot(view.slot(slot), view.own_label(state, slot), 0, false, out),
            [leaf] if state.children(leaf).is_empty() && state.ports(leaf).is_empty() && !state.is_counted(leaf) => {
                write_slot(view.slot(slot), view.own_label(state, slot), 1, false, out);
                write_label(out, Some(view.label(state.label(leaf).id)), false);
            }
            _ => {
                self.content.gather(frame, state, view, slot, &mut self.written);
                self.folder.fold(&mut self.content);
                self.trees.write(&mut self.content, view, out, |number, item, more, out| {
                    write_slot(number, item.label, item.children.len(), more, out);
                });
            }
        }
        &self.slots
    }
}
