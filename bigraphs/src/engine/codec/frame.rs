//! The part of the initial state that every state met so far still has.

use std::ops::Range;
use std::sync::Arc;

use super::bytes::widen;
use super::fixtures::Fixtures;
use super::node_types::{NodeTypeId, NodeTypes};
use super::role::Roles;
pub(super) use super::role::{Role, WireRole};
use super::scenery::Scenery;
use super::shortcuts::Shortcuts;
use super::thaw::{Need, Thaw};
use super::trie::Tries;
use crate::engine::{NodeLabels, PlaceId, State, WireId};

/// What thaws have made of a type of node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Standing {
    pub is_thawed: bool,
    /// Whether those of its nodes that are symmetric are scenery.
    pub is_addressed: bool,
    pub is_spread: bool,
    /// How many more thaws may evict some of its nodes, before none can be a fixture.
    pub chances: u8,
}

/// The encoding of a piece in the base. A key leaves out each piece that still has it.
#[derive(Clone, Debug, Default)]
pub(super) struct Baseline {
    pub bytes: Range<u32>,
    pub slots: Range<u32>,
}

#[derive(Clone)]
pub struct Frame {
    /// The state whose key lists no piece, with its twins marked. At first it is the initial state in canonical order.
    /// The contents of scenery are then made to be as symmetric as the scenery is.
    pub(super) base: State,
    /// The slots whose contents in the base were changed for that, by this frame and those before it.
    pub(super) altered: Vec<PlaceId>,
    pub(super) labels: Arc<NodeLabels>,
    pub(super) node_types: Arc<NodeTypes>,
    pub(super) shortcuts: Shortcuts,
    /// By type.
    pub(super) standings: Vec<Standing>,
    /// By place of the initial state, whether its type and those above it are in the frame.
    pub(super) typed: Vec<bool>,
    pub(super) roles: Roles,
    pub(super) fixtures: Fixtures,
    /// A frame has scenery or piled keys, but never both.
    pub(super) scenery: Option<Arc<Scenery>>,
    pub(super) tries: Option<Arc<Tries>>,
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

    /// The frames that are thawed from this one take only these shortcuts.
    pub fn with_shortcuts(self, shortcuts: Shortcuts) -> Self {
        Self { shortcuts, ..self }
    }

    /// Whether keys can address symmetric slots.
    pub fn has_scenery(&self) -> bool {
        self.scenery.is_some()
    }

    /// Whether its keys refer to a shared table. The ids and the order of lists in a loaded state then depend on what its
    /// cursor has loaded before.
    #[inline]
    pub fn is_piled(&self) -> bool {
        self.tries.is_some()
    }

    /// The size of that table.
    pub fn shared_bytes(&self) -> usize {
        self.tries.as_ref().map_or(0, |tries| tries.size())
    }

    /// A copy in the memory of this thread. Its labels are those of the original.
    pub fn replica(&self) -> Self {
        Self { node_types: Arc::new(NodeTypes::clone(&self.node_types)), ..self.clone() }
    }

    /// Adds to the thaw what it takes for content to be on this symmetric wire.
    #[cold]
    pub(super) fn loosen(&self, wire: WireId, thaw: &mut Thaw) {
        let mut is_addressable = false;
        for &node in self.base.points(wire) {
            if let Role::Symmetric(node_type) = self.role(node) {
                thaw.add(Need::Address(node_type));
                is_addressable = true;
            }
        }
        if !is_addressable {
            self.base.points(wire).iter().for_each(|&node| self.release(node, thaw));
        }
    }

    /// Adds to the thaw what it takes for the node to leave the frame, if it is in it.
    #[inline]
    pub(super) fn release(&self, node: PlaceId, thaw: &mut Thaw) {
        match self.role(node) {
            Role::Slot { .. } => self.release_slot(node, thaw),
            Role::Symmetric(node_type) => self.release_within(node, node_type, thaw),
            Role::Content => {}
        }
    }

    #[cold]
    fn release_slot(&self, slot: PlaceId, thaw: &mut Thaw) {
        thaw.add(Need::Evict(slot));
        if !self.fixtures.contains(slot) {
            thaw.add(Need::Release(self.node_types.narrowest[slot.index()]));
        }
    }

    /// The node is in or below a symmetric one of this type.
    #[cold]
    fn release_within(&self, node: PlaceId, symmetric: NodeTypeId, thaw: &mut Thaw) {
        let own = self.typed.get(node.index()).filter(|typed| **typed).map(|_| self.node_types.narrowest[node.index()]);
        thaw.add(own.map_or(Need::Address(symmetric), Need::Release));
    }

    /// Adds to the thaw all the types that were made scenery.
    #[cold]
    pub(super) fn release_scenery(&self, thaw: &mut Thaw) {
        let addressed = (0..self.standings.len()).filter(|&at| self.standings[at].is_addressed);
        addressed.for_each(|at| thaw.add(Need::Release(NodeTypeId::new(at))));
    }

    /// Adds to the thaw what it takes for the node to be content in this parent, if it is still there.
    #[inline]
    pub(super) fn admit(&self, state: &State, node: PlaceId, parent: PlaceId, thaw: &mut Thaw) {
        if self.roles.is_slot(parent) {
            if self.typed[parent.index()]
                && let Some(node_type) = self.node_types.within(parent, state.label(node))
                && !self.standings[node_type.index()].is_thawed
                && state.is_child(node, parent)
            {
                thaw.add(Need::Release(node_type));
            }
            self.guard(state, node, parent, thaw);
        }
    }

    /// Evicts the fixtures that the node could be mistaken for, if it is in this parent.
    #[inline]
    pub(super) fn guard(&self, state: &State, node: PlaceId, parent: PlaceId, thaw: &mut Thaw) {
        if self.fixtures.guards(parent, state.label(node), &self.node_types) && state.is_child(node, parent) {
            let colour = self.node_types.colour(state.label(node), &self.labels);
            self.fixtures.evict_likes(state, node, parent, colour, thaw);
        }
    }

    #[inline]
    pub(super) fn role(&self, place: PlaceId) -> Role {
        self.roles.place(place)
    }

    #[inline]
    pub(super) fn wire(&self, wire: WireId) -> WireRole {
        self.roles.wire(wire)
    }

    /// How many children of the place are in the frame, if it is not symmetric.
    #[inline]
    pub(super) fn framed(&self, place: PlaceId) -> usize {
        match self.role(place) {
            Role::Slot { framed } => framed as usize,
            Role::Symmetric(_) | Role::Content => 0,
        }
    }

    /// Whether the place is a slot whose content is sorted into buckets.
    #[inline]
    pub(super) fn is_spread(&self, place: PlaceId) -> bool {
        self.roles.is_slot(place) && self.standings[self.node_types.whole_of(place).index()].is_spread
    }

    pub(super) fn spread_slots(&self) -> impl Iterator<Item = PlaceId> {
        self.roles.slots().filter(|&slot| self.is_spread(slot))
    }

    /// The piece of the base that has the slot, and all the slots of that piece.
    #[inline]
    pub(super) fn baseline(&self, slot: PlaceId) -> (&[u8], &[PlaceId]) {
        let Baseline { bytes, slots } = &self.baselines[slot.index()];
        (&self.baseline_bytes[widen(bytes)], &self.baseline_slots[widen(slots)])
    }
}
