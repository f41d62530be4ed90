//! One bigraph for all that are the same state, in an order that reads well.

use crate::change::Outline;
use crate::engine::{CanonicalCopy, NodeLabels, State};
use crate::structure::{Bigraph, LinkId, Node, NodeId, Parent, Signature};

/// It is equal exactly for equal states, and has no idle name.
///
/// Siblings stand by their controls and values, and then by a child with values such as `Name("a")`. So a node keeps its
/// place in print from one state to the next. Edges are numbered as the print meets them.
pub fn canonical(state: &Bigraph, signature: &Signature) -> Bigraph {
    let labels = NodeLabels::new(signature);
    let copy = CanonicalCopy::of(&State::new(state, &labels, false), &labels).state.to_bigraph(&labels);
    let outline = Outline::new(&copy);
    let label = |node: NodeId| {
        let Node { control, args, .. } = outline.node(node);
        (*control, Vec::from_iter(args.iter().filter_map(|arg| arg.constant())))
    };
    let sorted = |nodes: &[NodeId]| {
        let mut nodes = nodes.to_vec();
        nodes.sort_by_cached_key(|&node| {
            let mut children = Vec::from_iter(outline.children(Parent::Node(node)).iter().map(|&child| label(child)));
            children.sort_unstable();
            let mut names = Vec::from_iter(outline.node(node).ports.iter().map(|link| &copy.links[link.index()].outer));
            names.sort_unstable();
            let tag = children.iter().find(|(_, values)| !values.is_empty()).cloned();
            (label(node), tag, names, children, outline.shapes[node.index()], node)
        });
        nodes.into_iter().rev()
    };
    let orphans = Vec::from_iter(outline.nodes().filter(|&node| outline.node(node).parents.is_empty()));
    let mut pending = Vec::from_iter(sorted(&orphans));
    (0..copy.regions).rev().for_each(|region| pending.extend(sorted(outline.children(Parent::Region(region)))));
    let (mut order, mut node_ids) = (Vec::new(), vec![None; copy.nodes.len()]);
    while let Some(node) = pending.pop() {
        if node_ids[node.index()].is_none() {
            node_ids[node.index()] = Some(NodeId::new(order.len()));
            order.push(node);
            pending.extend(sorted(outline.children(Parent::Node(node))));
        }
    }
    let (mut links, mut link_ids) = (Vec::new(), vec![None; copy.links.len()]);
    let mut number = |link: LinkId| {
        *link_ids[link.index()].get_or_insert_with(|| {
            links.push(copy.links[link.index()].clone());
            LinkId::new(links.len() - 1)
        })
    };
    let names = (0..copy.links.len()).map(LinkId::new).filter(|&link| !outline.is_edge(link));
    names.filter(|link| !outline.points[link.index()].is_empty()).for_each(|link| _ = number(link));
    let renumbered = |old: NodeId| {
        let mut node = outline.node(old).clone();
        node.ports.sort_unstable();
        node.ports.iter_mut().for_each(|link| *link = number(*link));
        node.ports.sort_unstable();
        for parent in &mut node.parents {
            *parent = parent.node().and_then(|old| node_ids[old.index()]).map_or(*parent, Parent::Node);
        }
        node.parents.sort_unstable();
        node
    };
    let nodes = order.into_iter().map(renumbered).collect();
    Bigraph { regions: copy.regions, nodes, sites: Vec::new(), links }
}
