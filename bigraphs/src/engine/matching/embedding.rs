//! An embedding that a search has found.

use smallvec::SmallVec;

use super::pattern::Pattern;
use crate::engine::{Count, PlaceId, State, WireId};
use crate::structure::{LinkId, NodeId};
use base::{Poll, Stop};

/// Whether a place is among so many images is quicker to scan for than to keep a table for.
pub(super) const MOST_SCANNED: usize = 24;

#[derive(Clone, Copy, Debug)]
pub struct Embedding<'a> {
    /// Just the images of the pattern's nodes.
    pub(super) nodes: &'a [PlaceId],
    pub(super) links: &'a [WireId],
    /// By place, the node that maps to it, or any node if none does. It is kept only for a large pattern.
    pub(super) holders: &'a [NodeId],
}

impl Embedding<'_> {
    #[inline]
    pub fn node(&self, node: NodeId) -> PlaceId {
        self.nodes[node.index()]
    }

    /// The link must have a port.
    #[inline]
    pub fn link(&self, link: LinkId) -> WireId {
        self.links[link.index()]
    }

    /// The images of the pattern's nodes, and those of its links.
    #[inline]
    pub fn images(&self, pattern: &Pattern) -> (&[PlaceId], &[WireId]) {
        (&self.nodes[..pattern.graph.nodes.len()], &self.links[..pattern.graph.links.len()])
    }

    #[inline]
    pub fn contains(&self, place: PlaceId) -> bool {
        if self.nodes.len() <= MOST_SCANNED {
            return self.nodes.contains(&place);
        }
        self.holders.get(place.index()).and_then(|node| self.nodes.get(node.index())) == Some(&place)
    }

    #[inline]
    pub fn has_in_parameter(&self, state: &State, place: PlaceId) -> bool {
        !self.contains(place) && state.has_ancestor(place, |above| self.contains(above))
    }

    /// In how many ways these outer names can be mapped, while all else is mapped as here.
    pub(super) fn name_maps(&self, state: &State, pattern: &Pattern, names: &[LinkId]) -> Result<Count, Stop> {
        let mut wires: SmallVec<_> = self.links[..pattern.graph.links.len()].iter().copied().map(Some).collect();
        names.iter().for_each(|name| wires[name.index()] = None);
        NameMaps { embedding: self, state, pattern, names, wires, poll: Poll::default() }.count(0, 0, 0)
    }
}

/// An embedding that outlives its search.
#[derive(Clone, Debug, Default)]
pub struct HeldEmbedding {
    nodes: Vec<PlaceId>,
    links: Vec<WireId>,
    holders: Vec<NodeId>,
}

impl HeldEmbedding {
    pub fn hold(&mut self, pattern: &Pattern, embedding: Embedding) {
        let (nodes, links) = embedding.images(pattern);
        self.fill(embedding.holders.len(), nodes, links);
    }

    /// Takes the images of the nodes and links, as [`Embedding::images`] gave them.
    #[inline]
    pub fn set(&mut self, state: &State, nodes: &[PlaceId], links: &[WireId]) {
        self.fill(state.place_bound(), nodes, links);
    }

    #[inline]
    fn fill(&mut self, place_bound: usize, nodes: &[PlaceId], links: &[WireId]) {
        nodes.clone_into(&mut self.nodes);
        links.clone_into(&mut self.links);
        if nodes.len() > MOST_SCANNED {
            self.holders.resize(place_bound, NodeId::default());
            nodes.iter().enumerate().for_each(|(node, place)| self.holders[place.index()] = NodeId::new(node));
        }
    }

    #[inline]
    pub fn get(&self) -> Embedding<'_> {
        Embedding { nodes: &self.nodes, links: &self.links, holders: &self.holders }
    }
}

struct NameMaps<'a> {
    embedding: &'a Embedding<'a>,
    state: &'a State,
    pattern: &'a Pattern,
    names: &'a [LinkId],
    wires: SmallVec<[Option<WireId>; 16]>,
    poll: Poll,
}

impl NameMaps<'_> {
    /// Counts the ways to go on from a position. Names on the same nodes take their wires in order, and are
    /// weighted by their number of arrangements: `class` such names come just before, `run` of them on one wire.
    fn count(&mut self, position: usize, class: u64, run: u64) -> Result<Count, Stop> {
        let Some(&name) = self.names.get(position) else { return Ok(Count::ONE) };
        let pattern = self.pattern;
        self.poll.tick(&pattern.limits, 4)?;
        let points = |name: LinkId| &pattern.graph.links[name.index()].points;
        let before =
            position.checked_sub(1).map(|before| self.names[before]).filter(|&before| points(before) == points(name));
        let previous = before.and_then(|before| self.wires[before.index()]);
        let class = if before.is_some() { class + 1 } else { 1 };
        let first = points(name)[0].0;
        let unmapped =
            pattern.graph.nodes[first.index()].ports.iter().filter(|port| self.wires[port.0.index()].is_none());
        let least = unmapped.clone().all(|port| points(port.0) == points(name));
        let ports = self.state.ports(self.embedding.node(first));
        let mut total = Count::ZERO;
        for (index, wire) in ports.iter().map(|port| port.to).enumerate() {
            let possible = previous <= Some(wire)
                && ports[..index].iter().all(|port| port.to != wire)
                && points(name).iter().all(|&(node, times)| self.spare(node, wire) >= times as usize)
                && (!least || ports.iter().all(|port| port.to >= wire || self.spare(first, port.to) == 0));
            if possible {
                let run = if previous == Some(wire) { run + 1 } else { 1 };
                self.wires[name.index()] = Some(wire);
                total = total.plus(&self.count(position + 1, class, run)?.times(&Count::ratio(class, run)));
                self.wires[name.index()] = None;
            }
        }
        Ok(total)
    }

    /// How many ports the node's image has left on the wire.
    fn spare(&self, node: NodeId, wire: WireId) -> usize {
        let taken =
            self.pattern.graph.nodes[node.index()].ports.iter().filter(|port| self.wires[port.0.index()] == Some(wire));
        let ports = self.state.ports(self.embedding.node(node)).iter().filter(|port| port.to == wire);
        ports.count() - taken.map(|port| port.1 as usize).sum::<usize>()
    }
}
