//! Traces the edits of a state to the slots that they change, and notices those that change the frame.

use super::frame::Frame;
use super::role::{Role, WireRole};
use super::thaw::{Need, Thaw};
use super::visited::Visited;
use crate::engine::{Edit, Mark, PlaceId, State, WireId};

/// Unless it is `PILED`, no slot of the frame may be spread.
#[derive(Default)]
pub(super) struct Tracer<const PILED: bool> {
    /// The places that have been traced to their slots.
    traced: Visited,
    /// The slots whose pieces are to be written anew.
    pub dirty: Vec<PlaceId>,
    /// The nodes that have come to a spread slot, left one, or changed in one. They do not make it dirty.
    pub tops: Vec<PlaceId>,
    pub thaw: Thaw,
}

impl<const PILED: bool> Tracer<PILED> {
    /// Traces the edits since a mark. The `altered` slots count as filled anew.
    #[inline]
    pub fn trace(&mut self, frame: &Frame, state: &State, since: Mark, altered: &[PlaceId]) -> Result<(), Thaw> {
        self.traced.reset(state);
        self.dirty.clear();
        self.tops.clear();
        state.edits_since(since).iter().for_each(|&edit| self.note(frame, state, edit));
        if !altered.is_empty() {
            self.refill(frame, state, altered);
        }
        self.verdict()
    }

    #[inline]
    pub fn verdict(&mut self) -> Result<(), Thaw> {
        if self.thaw.is_empty() { Ok(()) } else { Err(std::mem::take(&mut self.thaw)) }
    }

    #[inline(never)]
    fn refill(&mut self, frame: &Frame, state: &State, slots: &[PlaceId]) {
        for &parent in slots {
            self.touch(frame, state, parent);
            let content = state.children(parent)[frame.framed(parent)..].iter();
            content.for_each(|&node| self.note(frame, state, Edit::Attach { node, parent }));
        }
    }

    #[inline(always)]
    fn note(&mut self, frame: &Frame, state: &State, edit: Edit) {
        match edit {
            Edit::Create { .. } | Edit::Destroy { .. } | Edit::AddEdge { .. } => {}
            Edit::Relabel { node, .. } => self.touch(frame, state, node),
            Edit::Attach { node, parent } => {
                frame.admit(state, node, parent, &mut self.thaw);
                self.touch_from(frame, state, node, parent);
            }
            Edit::Detach { node, parent, .. } => {
                frame.release(node, &mut self.thaw);
                self.touch_from(frame, state, node, parent.to);
            }
            Edit::Connect { node, wire } => {
                if frame.wire(wire) == WireRole::Fixed {
                    state.parent(node).into_iter().for_each(|parent| frame.guard(state, node, parent, &mut self.thaw));
                }
                self.rewire(frame, state, node, wire);
            }
            Edit::Disconnect { node, port, .. } => self.rewire(frame, state, node, port.to),
        }
    }

    #[inline]
    fn rewire(&mut self, frame: &Frame, state: &State, node: PlaceId, wire: WireId) {
        frame.release(node, &mut self.thaw);
        match frame.wire(wire) {
            WireRole::Symmetric => frame.loosen(wire, &mut self.thaw),
            // A tree that had the edge to itself, or has it to itself now, changes its bucket.
            WireRole::Loose if PILED => {
                state.points(wire).first().into_iter().for_each(|&it| self.touch(frame, state, it))
            }
            WireRole::Loose | WireRole::Fixed => {}
        }
        self.touch(frame, state, node);
    }

    #[inline]
    fn touch_from(&mut self, frame: &Frame, state: &State, child: PlaceId, parent: PlaceId) {
        if PILED && frame.is_spread(parent) { self.tops.push(child) } else { self.touch(frame, state, parent) }
    }

    /// Marks the slot that holds the place. A place that is gone has none, but leaving its parent was an edit too.
    #[inline]
    fn touch(&mut self, frame: &Frame, state: &State, mut place: PlaceId) {
        while self.traced.insert(place) {
            match frame.role(place) {
                Role::Slot { .. } => return self.dirty.push(place),
                Role::Symmetric(node_type) => return self.thaw.add(Need::Address(node_type)),
                Role::Content => match state.parent(place) {
                    Some(parent) if PILED && frame.is_spread(parent) => return self.tops.push(place),
                    Some(parent) => place = parent,
                    None => return,
                },
            }
        }
    }
}
