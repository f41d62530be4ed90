//! The subtrees of a pattern whose images can all stand for one another.
//!
//! A subtree is *fungible* if it has no site, no variable and no link to the outside, such as `Server.Idle` in
//! `Job(n) | Server.Idle`. Its images under one parent are twins. So embeddings that differ only there are mapped to each
//! other by an automorphism of the state, and whoever needs just one of them need not look at the others. The other nodes
//! are the *core*.

use hashbrown::HashSet;

use super::graph::{PatternGraph, Target};
use super::plan::{Plan, PlanStep};
use super::symmetry::written_labels;
use crate::structure::NodeId;

/// Larger patterns are taken to have no fungible subtree.
const MOST_NODES: usize = 64;

/// By node, the root of the fungible subtree that it is in.
pub(super) fn roots(pattern: &PatternGraph) -> Vec<Option<NodeId>> {
    let (count, written) = (pattern.nodes.len(), &pattern.bigraph.nodes);
    let mut roots = vec![None; count];
    if pattern.sharing || count > MOST_NODES {
        return roots;
    }
    let nodes = || (0..count).map(NodeId::new);
    let upwards =
        |node| std::iter::successors(Some(node), |it: &NodeId| pattern.nodes[it.index()].parents.first().copied());
    let is_closed = |root: NodeId, core: &HashSet<_>| {
        let is_inside = |node| upwards(node).any(|above| above == root);
        nodes().filter(|&node| is_inside(node)).all(|node| {
            let mut links = pattern.nodes[node.index()].ports.iter().map(|port| &pattern.links[port.0.index()]);
            !pattern.nodes[node.index()].has_site
                && !core.contains(&written[node.index()].control)
                && written[node.index()].args.iter().all(|arg| arg.constant().is_some())
                && links.all(|it| matches!(it.target, Target::Edge(_)) && it.points.iter().all(|end| is_inside(end.0)))
        })
    };
    // A node of the core must not compete with a fungible one for an image, so the core grows until they share no control.
    let mut core = HashSet::new();
    loop {
        let closed = Vec::from_iter(nodes().map(|root| is_closed(root, &core)));
        // In a region of its own, the subtree's parent is what the embedding decides, so its root is of the core.
        let is_placed = |root: &NodeId| match pattern.nodes[root.index()].regions[..] {
            [region] => pattern.tops.len() == 1 || pattern.tops[region].iter().any(|top| !closed[top.index()]),
            _ => true,
        };
        nodes().for_each(|node| {
            roots[node.index()] = upwards(node).filter(|it| closed[it.index()]).filter(is_placed).last()
        });
        let known = core.len();
        core.extend(nodes().filter(|node| roots[node.index()].is_none()).map(|node| written[node.index()].control));
        if core.len() == known {
            break;
        }
    }
    // If a symmetry moves the core, then its images do not tell which embeddings are alike.
    let labels = written_labels(&pattern.bigraph);
    if (0..count).any(|node| roots[node].is_none() && labels[node] != node) {
        roots.fill(None);
    }
    roots
}

/// By step of a plan, whether its choice is one among twins, since earlier steps have decided the parent of its subtree.
pub(super) fn choices_among_twins(pattern: &PatternGraph, roots: &[Option<NodeId>], plan: &Plan) -> Vec<bool> {
    let mut placed = vec![false; roots.len()];
    let is_among_twins = |step: &PlanStep| {
        let node = match step {
            PlanStep::Node(step) => step.node,
            PlanStep::Link(step) => step.node,
        };
        let is_decided = roots[node.index()].is_some_and(|root| {
            let written = &pattern.nodes[root.index()];
            let siblings = written.regions.iter().flat_map(|&region| &pattern.tops[region]);
            placed[root.index()] || written.parents.iter().chain(siblings).any(|other| placed[other.index()])
        });
        placed[node.index()] = true;
        is_decided
    };
    plan.steps.iter().map(is_among_twins).collect()
}
