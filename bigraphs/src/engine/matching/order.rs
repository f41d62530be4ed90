//! The order in which a search binds the nodes of a pattern.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashMap;

use super::pattern::{Pattern, Target};
use crate::structure::NodeId;

/// So many siblings that look alike are a crowd.
const CROWD: usize = 5;

/// Goes on with the node that is likely to have the fewest images, and among equals the one reached last.
/// An anchored search should not grow with the state, so it does not count on a label staying rare.
pub(super) fn order(pattern: &Pattern, anchor: NodeId, anchored: bool) -> Vec<NodeId> {
    let frequency = |node: NodeId| pattern.nodes[node.index()].frequency + if anchored { 3 } else { 0 };
    // A crowd can be chosen in very many ways, so whatever else may fail is tried before it.
    let in_crowd = crowds(pattern);
    let cost = |node: NodeId, cost: usize| Reverse((cost > 1 && in_crowd[node.index()], cost));
    let all = (0..pattern.nodes.len()).map(NodeId::new);
    let mut frontier: BinaryHeap<_> = all.map(|node| (cost(node, frequency(node) + 4), 0, Reverse(node))).collect();
    frontier.push((cost(anchor, 0), 0, Reverse(anchor)));
    let mut placed = vec![false; pattern.nodes.len()];
    let (mut entered, mut bound) = (vec![false; pattern.tops.len()], vec![false; pattern.links.len()]);
    let mut order = Vec::new();
    while let Some((_, _, Reverse(id))) = frontier.pop() {
        if std::mem::replace(&mut placed[id.index()], true) {
            continue;
        }
        order.push(id);
        let node = &pattern.nodes[id.index()];
        let mut offer = |other: NodeId, guess: usize| frontier.push((cost(other, guess), order.len(), Reverse(other)));
        node.parents.iter().for_each(|&parent| offer(parent, 0));
        node.children.iter().for_each(|&child| offer(child, 2));
        for &region in node.regions.iter().filter(|&&region| !std::mem::replace(&mut entered[region], true)) {
            pattern.tops[region].iter().for_each(|&top| offer(top, frequency(top) + 3));
        }
        for &(link, _) in node.ports.iter().filter(|port| !std::mem::replace(&mut bound[port.0.index()], true)) {
            let link = &pattern.links[link.index()];
            for &(other, _) in &link.points {
                offer(other, if matches!(link.target, Target::Edge(_)) { 1 } else { frequency(other).min(3) + 2 });
            }
        }
    }
    order
}

/// By node, whether it is in a crowd.
pub(super) fn crowds(pattern: &Pattern) -> Vec<bool> {
    let look = |index: usize| {
        let node = &pattern.nodes[index];
        let children: Vec<_> = node.children.iter().map(|child| pattern.nodes[child.index()].list).collect();
        let links: Vec<_> = node.ports.iter().filter(|port| pattern.links[port.0.index()].points.len() > 1).collect();
        (node.list, &node.parents, &node.regions, children, links)
    };
    let mut sizes = HashMap::new();
    (0..pattern.nodes.len()).for_each(|node| *sizes.entry(look(node)).or_insert(0) += 1);
    (0..pattern.nodes.len()).map(|node| sizes[&look(node)] >= CROWD).collect()
}
