//! The places that a step of a search tries, and the first tests that they must pass.

use super::Pattern;
use crate::engine::label::LabelId;
use crate::engine::{PlaceId, State, WireId};
use crate::structure::NodeId;

/// Where the candidates of a step come from.
#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    One(PlaceId),
    Children(PlaceId),
    Wire(WireId),
    List(LabelId),
    /// The searcher's buffer, up to here.
    Buffer(u32),
    /// For a link, the ports of its node.
    Ports,
}

#[inline]
pub(super) fn candidates<'a>(state: &'a State, source: &'a Source) -> &'a [PlaceId] {
    match source {
        Source::One(place) => std::slice::from_ref(place),
        Source::Children(parent) => state.children(*parent),
        Source::Wire(wire) => state.points(*wire),
        Source::List(list) => state.labelled(*list),
        Source::Buffer(_) | Source::Ports => &[],
    }
}

/// A node is on a wire once for each of its ports there. Only the entry of its first port counts.
#[inline]
pub(super) fn repeats(state: &State, source: Source, position: usize) -> bool {
    let Source::Wire(wire) = source else { return false };
    let first = state.ports(state.points(wire)[position]).iter().find(|port| port.to == wire);
    first.is_some_and(|port| port.position() != position)
}

/// False only if the node cannot map to the place, judging by so many levels of what they hold.
#[inline]
pub(super) fn fits(state: &State, pattern: &Pattern, node: NodeId, place: PlaceId, levels: u32) -> bool {
    let (node, children) = (&pattern.nodes[node.index()], state.children(place).len());
    let has_image =
        |&child: &NodeId| state.children(place).iter().any(|&below| fits(state, pattern, child, below, levels - 1));
    state.label(place).is_listed_in(node.list)
        && (children == node.children.len() || (node.has_site && children > node.children.len()))
        && (levels == 0 || node.children.iter().all(has_image))
}
