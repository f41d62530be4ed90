//! What each place and wire is to a frame.

use super::node_types::NodeTypeId;
use crate::engine::{PlaceId, WireId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// A frame node that keys can address. Its first `framed` children are in the frame too.
    Slot { framed: u32 },
    /// In or below a frame node that is indistinguishable from another, and that keys cannot address. Editing it makes
    /// this type scenery, or else thaws it.
    Symmetric(NodeTypeId),
    /// Outside the frame, and so written in keys.
    Content,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WireRole {
    /// An outer name, or an edge of the frame that keys can address.
    Fixed,
    /// An edge of the frame that keys cannot address. A node that joins or leaves it thaws the nodes on it.
    Symmetric,
    /// An edge with no port in the frame.
    Loose,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Roles {
    pub places: Vec<Role>,
    pub wires: Vec<WireRole>,
}

impl Roles {
    #[inline]
    pub fn place(&self, place: PlaceId) -> Role {
        self.places.get(place.index()).copied().unwrap_or(Role::Content)
    }

    #[inline]
    pub fn wire(&self, wire: WireId) -> WireRole {
        self.wires.get(wire.index()).copied().unwrap_or(WireRole::Loose)
    }

    #[inline]
    pub fn is_slot(&self, place: PlaceId) -> bool {
        matches!(self.place(place), Role::Slot { .. })
    }

    pub fn slots(&self) -> impl Iterator<Item = PlaceId> {
        (0..self.places.len()).map(PlaceId::new).filter(|&place| self.is_slot(place))
    }
}
