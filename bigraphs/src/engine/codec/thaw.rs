//! What a frame must give up or change before a state can be encoded in it.

use std::collections::BTreeSet;

use super::node_types::NodeTypeId;
use crate::engine::PlaceId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Need {
    /// Nodes of this type come, go or change their links.
    Release(NodeTypeId),
    /// This node does, or another has come that looks like it. It cannot be a fixture.
    Evict(PlaceId),
    /// Something in a symmetric node of this type changes.
    Address(NodeTypeId),
    /// Keys have many pieces.
    Pile,
    /// A slot of this type holds many separate trees.
    Spread(NodeTypeId),
}

/// The reasons why states do not fit a frame, or why another would suit them better.
#[derive(Clone, Debug, Default)]
pub struct Thaw(BTreeSet<Need>);

impl Thaw {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn merge(&mut self, other: Self) {
        if !other.is_empty() {
            self.0.extend(other.0);
        }
    }

    #[cold]
    pub(super) fn add(&mut self, need: Need) {
        self.0.insert(need);
    }

    pub(super) fn needs(&self) -> impl Iterator<Item = Need> {
        self.0.iter().copied()
    }
}
