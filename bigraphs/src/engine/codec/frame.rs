//! The part of the initial state that every state met so far still has.

use std::ops::Range;
use std::sync::Arc;

use super::bytes::widen;
use super::node_types::{NodeTypeId, NodeTypes, Thaw};
use crate::engine::{NodeLabels, PlaceId, State, WireId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// A frame node that the frame tells apart from every other, so keys can address it. Its first `framed` children
    /// are in the frame too.
    Slot { framed: u32 },
    /// In or below a frame node that is indistinguishable from another, so keys cannot address it. Editing it thaws
    /// this type.
    Symmetric(NodeTypeId),
    /// Outside the frame, and so written in keys.
    Content,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WireRole {
    /// An outer name, or an edge that the frame tells apart from every other.
    Fixed,
    /// An edge of the frame that keys cannot address. A node that joins or leaves it thaws the nodes on it.
    Symmetric,
    /// An edge with no port in the frame.
    Loose,
}

/// The encoding of a piece in the initial state. A key leaves out each piece that still has it.
#[derive(Clone, Debug, Default)]
pub(super) struct Baseline {
    pub bytes: Range<u32>,
    pub slots: Range<u32>,
}

#[derive(Clone)]
pub struct Frame {
    /// The initial state in canonical order, with its twins marked. Parents come before their children.
    pub(super) base: State,
    pub(super) labels: Arc<NodeLabels>,
    pub(super) node_types: Arc<NodeTypes>,
    /// By type.
    pub(super) thawed: Vec<bool>,
    pub(super) roles: Vec<Role>,
    pub(super) wires: Vec<WireRole>,
    /// By slot. The ranges are into the two lists that follow.
    pub(super) baselines: Vec<Baseline>,
    pub(super) baseline_bytes: Vec<u8>,
    pub(super) baseline_slots: Vec<PlaceId>,
}

impl Frame {
    /// The number of nodes that the initial state shows, unless there is sharing.
    pub fn size(&self) -> usize {
        self.base.place_bound() - self.base.regions()
    }

    /// A copy in the memory of this thread. Its labels are those of the original.
    pub fn replica(&self) -> Self {
        Self { node_types: Arc::new(NodeTypes::clone(&self.node_types)), ..self.clone() }
    }

    /// Adds to the thaw the types that must leave the frame for this wire to become loose.
    #[cold]
    pub(super) fn loosen(&self, wire: WireId, thaw: &mut Thaw) {
        self.base.points(wire).iter().for_each(|&node| self.release(node, thaw));
    }

    /// Adds to the thaw the type of this node, if the node is in the frame.
    #[inline]
    pub(super) fn release(&self, node: PlaceId, thaw: &mut Thaw) {
        match self.role(node) {
            Role::Slot { .. } => thaw.add(self.node_types.narrowest[node.index()]),
            Role::Symmetric(node_type) => thaw.add(node_type),
            Role::Content => {}
        }
    }

    #[inline]
    pub(super) fn role(&self, place: PlaceId) -> Role {
        self.roles.get(place.index()).copied().unwrap_or(Role::Content)
    }

    #[inline]
    pub(super) fn wire(&self, wire: WireId) -> WireRole {
        self.wires.get(wire.index()).copied().unwrap_or(WireRole::Loose)
    }

    /// How many children of the place are in the frame, if it is not symmetric.
    #[inline]
    pub(super) fn framed(&self, place: PlaceId) -> usize {
        match self.role(place) {
            Role::Slot { framed } => framed as usize,
            Role::Symmetric(_) | Role::Content => 0,
        }
    }

    /// The piece of the initial state that has the slot, and all the slots of that piece.
    #[inline]
    pub(super) fn baseline(&self, slot: PlaceId) -> (&[u8], &[PlaceId]) {
        let Baseline { bytes, slots } = &self.baselines[slot.index()];
        (&self.baseline_bytes[widen(bytes)], &self.baseline_slots[widen(slots)])
    }
}
