//! What changed between two states, as terms of the model language.
//!
//! The steps of a model are replayed, which gives [`Rewriting`]s. Only for states that come from outside does
//! [`describe`] guess which nodes are the same.

mod excerpt;
mod outline;
mod pairing;
mod rewriting;
mod side;
mod term;
#[cfg(test)]
mod tests;

use std::fmt;

use fixedbitset::FixedBitSet;
pub use outline::{Outline, hash};
pub use rewriting::{Rewriting, net_change, nodes_kept};
use side::Side;

use crate::structure::{Bigraph, LinkId, NodeId, Parent, Signature};

/// One step, written like a rule: the parts that differ, inside enough of their surroundings to say where.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Change {
    /// A term with a region for each place that changed. `id` stands for what stayed. Empty if nothing changed.
    pub before: String,
    /// The same places afterwards.
    pub after: String,
    /// The nodes of the earlier state that left, moved or were altered.
    pub old: FixedBitSet,
    /// The nodes of the later state that arrived, moved or were altered.
    pub new: FixedBitSet,
}

/// `before --> after`, or `no change`.
impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.before.is_empty() { f.write_str("no change") } else { write!(f, "{} --> {}", self.before, self.after) }
    }
}

/// Compares two ground bigraphs whose nodes and edges are numbered independently. The result is a true difference, but
/// need not be the one that happened.
pub fn describe(before: &Bigraph, after: &Bigraph, signature: &Signature) -> Change {
    if before == after {
        let none = FixedBitSet::with_capacity(before.nodes.len());
        return Change { old: none.clone(), new: none, ..Change::default() };
    }
    between(&pairing::pair(before, after), signature)
}

/// The change between two states whose common nodes and links are paired.
fn between(sides: &[Side; 2], signature: &Signature) -> Change {
    let [before, after] = sides.each_ref().map(|side| side.outline.bigraph);
    let changed = [excerpt::changed(&sides[0], &sides[1]), excerpt::changed(&sides[1], &sides[0])];
    let [before, after] = match term::write(sides, &excerpt::shown(sides, &changed), signature) {
        // The entries of a trace can differ in nothing but an empty region.
        [none, _] if none.is_empty() && before.regions != after.regions => {
            [before, after].map(|state| format!("id({})", state.regions))
        }
        terms => terms,
    };
    let [old, new] = changed;
    Change { before, after, old, new }
}

/// For each node of the later state, the node of the earlier one that [`describe`] takes it for.
pub fn partners(before: &Bigraph, after: &Bigraph) -> Vec<Option<NodeId>> {
    let [_, side] = pairing::pair(before, after);
    side.outline.nodes().map(|node| side.partner(node)).collect()
}

/// The later state, renumbered so that what it has in common with the earlier one stands in the same order.
pub fn aligned(before: &Bigraph, after: &Bigraph) -> Bigraph {
    let [_, side] = pairing::pair(before, after);
    let mut nodes: Vec<_> = side.outline.nodes().collect();
    let mut links: Vec<_> = (0..after.links.len()).map(LinkId::new).collect();
    nodes.sort_by_key(|&node| side.partner(node).map_or(usize::MAX, NodeId::index));
    links.sort_by_key(|&link| side.partner_link(link).map_or(usize::MAX, LinkId::index));
    renumbered(after, &nodes, &links)
}

/// A ground bigraph with its nodes and links in this order.
fn renumbered(state: &Bigraph, nodes: &[NodeId], links: &[LinkId]) -> Bigraph {
    let (mut node_ids, mut link_ids) = (nodes.to_vec(), links.to_vec());
    nodes.iter().enumerate().for_each(|(position, node)| node_ids[node.index()] = NodeId::new(position));
    links.iter().enumerate().for_each(|(position, link)| link_ids[link.index()] = LinkId::new(position));
    let copy = |node: &NodeId| {
        let mut node = state.nodes[node.index()].clone();
        node.ports.iter_mut().for_each(|link| *link = link_ids[link.index()]);
        for parent in &mut node.parents {
            if let Parent::Node(parent) = parent {
                *parent = node_ids[parent.index()];
            }
        }
        node
    };
    Bigraph {
        regions: state.regions,
        nodes: nodes.iter().map(copy).collect(),
        sites: Vec::new(),
        links: links.iter().map(|link| state.links[link.index()].clone()).collect(),
    }
}
