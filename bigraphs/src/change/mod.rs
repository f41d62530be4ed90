//! What changed between two states, as terms of the model language.

mod excerpt;
mod outline;
mod pairing;
mod side;
mod term;
#[cfg(test)]
mod tests;

use std::fmt;

use fixedbitset::FixedBitSet;
pub use outline::{Outline, hash};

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

/// One application of one rule.
#[derive(Clone, Debug)]
pub struct Rewriting {
    /// The rule instance, such as `move(1, "a")`.
    pub rule: String,
    pub is_instantaneous: bool,
    pub before: Bigraph,
    pub after: Bigraph,
    /// For each node of `after`, the node of `before` that it is, unless the rule made it.
    pub origins: Vec<Option<NodeId>>,
    pub change: Change,
}

/// `before --> after`, or `no change`.
impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.before.is_empty() { f.write_str("no change") } else { write!(f, "{} --> {}", self.before, self.after) }
    }
}

/// Compares two ground bigraphs whose nodes and edges are numbered independently.
pub fn describe(before: &Bigraph, after: &Bigraph, signature: &Signature) -> Change {
    if before == after {
        let none = FixedBitSet::with_capacity(before.nodes.len());
        return Change { old: none.clone(), new: none, ..Change::default() };
    }
    let sides = pairing::pair(before, after);
    let changed = [excerpt::changed(&sides[0], &sides[1]), excerpt::changed(&sides[1], &sides[0])];
    let [before, after] = match term::write(&sides, &excerpt::shown(&sides, &changed), signature) {
        // The entries of a trace can differ in nothing but an empty region.
        [none, _] if none.is_empty() && before.regions != after.regions => {
            [before, after].map(|state| format!("id({})", state.regions))
        }
        terms => terms,
    };
    let [old, new] = changed;
    Change { before, after, old, new }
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
