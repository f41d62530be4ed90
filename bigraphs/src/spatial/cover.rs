//! The points that the embeddings of a pattern cover.

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use super::closure_space::ClosureSpace;
use crate::engine::{Embedding, Given, Pattern, PlaceId, Query, Reduction, Sieve, State};
use crate::structure::{NodeId, Parent};
use base::source::Diagnostic;

/// Listing is given up when this many more embeddings have added nothing than have added something.
const MOST_FRUITLESS: isize = 16;

pub(super) struct Cover<'a> {
    pub space: &'a ClosureSpace,
    pub state: &'a State,
    pub pattern: &'a Pattern,
    pub points: &'a mut FixedBitSet,
}

impl Cover<'_> {
    /// Adds the points of every embedding. These may be exponentially many, so once listing them stops paying, it
    /// asks of each place that is left whether any embedding has it.
    pub fn add_embeddings(&mut self, searcher: &mut Sieve, given: Given) -> Result<(), Diagnostic> {
        let (state, pattern) = (self.state, self.pattern);
        let query = Query::new(pattern, Reduction::Pattern).given(given);
        let mut fruitless = 0;
        searcher.start(state, &query);
        while fruitless < MOST_FRUITLESS || !self.image_decides_pairs() {
            if !searcher.next_embedding(state, &query)? {
                return Ok(());
            }
            fruitless += if self.add_embedding(searcher.embedding()) { -1 } else { 1 };
        }
        for &node in pattern.orbit_representatives()? {
            for &place in pattern.candidates(node, state) {
                if !self.is_covered(node, place)
                    && searcher.first_embedding(state, &Query { anchor: Some((node, place)), ..query })?
                {
                    self.add_embedding(searcher.embedding());
                }
            }
        }
        Ok(())
    }

    /// Adds the points of one region of an embedding, to an empty set.
    pub fn add_region(&mut self, region: usize, at: Embedding) {
        let mut pending: SmallVec<[NodeId; 8]> = self.pattern.tops()[region].as_slice().into();
        while let Some(node) = pending.pop() {
            if !self.points.contains(at.node(node).index()) {
                self.add_node(node, at);
                pending.extend_from_slice(self.pattern.children(node));
            }
        }
    }

    /// Whether this added anything.
    #[inline]
    fn add_embedding(&mut self, at: Embedding) -> bool {
        let nodes = (0..self.pattern.bigraph().nodes.len()).map(NodeId::new);
        nodes.filter(|&node| self.add_node(node, at)).count() > 0
    }

    /// Adds a matched node, its links, and its pairs with its matched children. Whether this added anything.
    #[inline]
    fn add_node(&mut self, node: NodeId, at: Embedding) -> bool {
        let place = at.node(node);
        let mut added = !self.points.put(place.index());
        if added {
            self.state.ports(place).iter().for_each(|port| self.points.insert(self.space.link(port.to)));
        }
        for &child in self.pattern.children(node) {
            added |= !self.points.put(self.space.pair(at.node(child), place));
        }
        added
    }

    /// Whether mapping the node to the place would add nothing there.
    fn is_covered(&self, node: NodeId, place: PlaceId) -> bool {
        let is_top = self.pattern.bigraph().nodes[node.index()].parents.iter().all(|parent| parent.node().is_none());
        let has_pair = |parent| self.points.contains(self.space.pair(place, parent));
        self.points.contains(place.index())
            && (is_top || self.state.parents(place).iter().all(|parent| has_pair(parent.to)))
    }

    /// Whether each node has either all of its parents matched or none. Only sharing allows anything else.
    fn image_decides_pairs(&self) -> bool {
        let is_mixed = |pair: &[Parent]| pair[0].node().is_some() != pair[1].node().is_some();
        !self.pattern.bigraph().nodes.iter().any(|node| node.parents.windows(2).any(is_mixed))
    }
}
