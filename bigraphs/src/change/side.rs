//! One of the two states under comparison, and what is known so far of its counterparts in the other.

use std::collections::HashMap;

use super::outline::{Outline, hash, hash_bag};
use crate::structure::{Bigraph, LinkId, NodeId, Parent};

/// How many nodes of a subtree are looked at to judge its likeness to another.
const SAMPLE: usize = 48;

/// A partner, and a number that the two have in common.
#[derive(Clone, Copy)]
pub struct Partner<T> {
    pub other: T,
    pub token: u64,
}

/// A node or link is *single* while it has no partner.
pub struct Side<'a> {
    pub outline: Outline<'a>,
    /// The partner of each node, and of each link.
    pub nodes: Vec<Option<Partner<NodeId>>>,
    pub links: Vec<Option<Partner<LinkId>>>,
}

/// What each node and link sees within some distance. Those with a partner show only their token.
pub struct Colours {
    pub nodes: Vec<u64>,
    links: Vec<u64>,
}

impl<'a> Side<'a> {
    pub fn new(bigraph: &'a Bigraph) -> Self {
        let (nodes, links) = (vec![None; bigraph.nodes.len()], vec![None; bigraph.links.len()]);
        Self { outline: Outline::new(bigraph), nodes, links }
    }

    pub fn partner(&self, node: NodeId) -> Option<NodeId> {
        self.nodes[node.index()].map(|partner| partner.other)
    }

    pub fn partner_place(&self, place: Parent) -> Option<Parent> {
        match place {
            Parent::Region(_) => Some(place),
            Parent::Node(node) => self.partner(node).map(Parent::Node),
        }
    }

    pub fn partner_link(&self, link: LinkId) -> Option<LinkId> {
        self.links[link.index()].map(|partner| partner.other)
    }

    pub fn single_children(&self, place: Parent) -> Vec<NodeId> {
        self.outline.children(place).iter().copied().filter(|&child| self.partner(child).is_none()).collect()
    }

    /// The node's edges that have no partner, without repeats.
    pub fn single_edges(&self, node: NodeId) -> Vec<LinkId> {
        let ports = self.outline.node(node).ports.iter().copied();
        let mut edges: Vec<_> = ports.filter(|&link| self.is_single_edge(link)).collect();
        edges.sort_unstable();
        edges.dedup();
        edges
    }

    fn is_single_edge(&self, link: LinkId) -> bool {
        self.outline.is_edge(link) && self.partner_link(link).is_none()
    }

    /// The colours at distance 0.
    pub fn colours(&self) -> Colours {
        let nodes = self.nodes.iter().zip(&self.outline.shapes);
        Colours {
            nodes: nodes.map(|(partner, &shape)| partner.map_or(shape, |partner| partner.token)).collect(),
            links: self.links.iter().map(|partner| partner.map_or(0, |partner| partner.token)).collect(),
        }
    }

    /// The colours from one link further away.
    pub fn refined(&self, colours: &Colours) -> Colours {
        let outline = &self.outline;
        let (mut nodes, mut links) = (colours.nodes.clone(), colours.links.clone());
        let singles = || outline.top_down.iter().copied().filter(|&node| self.partner(node).is_none());
        for node in singles() {
            let around = hash_bag(outline.parent_nodes(node).map(|parent| nodes[parent.index()]));
            nodes[node.index()] = hash((nodes[node.index()], around));
        }
        for (link, points) in outline.points.iter().enumerate() {
            if self.is_single_edge(LinkId::new(link)) {
                links[link] = hash_bag(points.iter().map(|node| nodes[node.index()]));
            }
        }
        for node in singles().rev() {
            let ports = hash_bag(outline.node(node).ports.iter().map(|link| links[link.index()]));
            let inside = hash_bag(outline.children(Parent::Node(node)).iter().map(|child| nodes[child.index()]));
            nodes[node.index()] = hash((colours.nodes[node.index()], ports, inside));
        }
        Colours { nodes, links }
    }

    /// A sorted bag of weighted facts about a node and its content. Nodes that share more of them are more alike.
    pub fn traits(&self, top: NodeId, levels: &[Colours]) -> Vec<(u64, usize)> {
        let outline = &self.outline;
        let (mut sample, mut traits) = (vec![(top, 0)], Vec::new());
        let mut next = 0;
        while let Some(&(node, depth)) = sample.get(next) {
            next += 1;
            let children = outline.children(Parent::Node(node));
            sample.extend(children.iter().map(|&child| (child, depth + 1)).take(SAMPLE - sample.len()));
            let mut facts =
                vec![hash((depth, outline.node(node).control)), hash((depth, outline.labels[node.index()]))];
            facts.extend(levels.iter().map(|level| level.nodes[node.index()]));
            for link in outline.node(node).ports.iter().take(SAMPLE) {
                facts.extend(levels.iter().map(|level| level.links[link.index()]).filter(|&colour| colour != 0));
                // The colour of an edge includes this end of it, which may be just what has changed.
                let far = outline.points[link.index()].iter().filter(|&&point| point != node).take(4);
                for near in far.flat_map(|&point| outline.parent_nodes(point).take(1).chain([point])) {
                    facts.push(hash((depth, "far", levels[0].nodes[near.index()])));
                }
            }
            // A place is known by its name, such as `Name("a")`, and not by a large visitor that has moved on.
            let weight = match depth {
                1 if children.is_empty() && !outline.node(node).args.is_empty() => 64,
                0 | 1 => 16,
                _ => 1,
            };
            traits.extend(facts.into_iter().map(|fact| (fact, weight)));
        }
        traits.sort_unstable();
        traits
    }

    /// By node, a number that is equal for nodes without partners that are connected by nesting or by edges without
    /// partners. A guess in one such part says nothing about another.
    pub fn parts(&self) -> Vec<usize> {
        let outline = &self.outline;
        let mut parts = vec![usize::MAX; self.nodes.len()];
        let mut crossed = vec![false; self.links.len()];
        for start in outline.nodes() {
            let mut pending = vec![start];
            while let Some(node) = pending.pop() {
                if parts[node.index()] != usize::MAX || self.partner(node).is_some() {
                    continue;
                }
                parts[node.index()] = start.index();
                pending.extend(outline.parent_nodes(node).chain(outline.children(Parent::Node(node)).iter().copied()));
                for link in self.single_edges(node) {
                    if !std::mem::replace(&mut crossed[link.index()], true) {
                        pending.extend(&outline.points[link.index()]);
                    }
                }
            }
        }
        parts
    }
}

/// The earlier and the later nodes of each key that both have, in the order of the earlier ones.
pub fn common_groups(nodes: &[Vec<NodeId>; 2], key: impl Fn(usize, NodeId) -> u64) -> Vec<[Vec<NodeId>; 2]> {
    let (mut positions, mut groups) = (HashMap::new(), Vec::<[Vec<NodeId>; 2]>::new());
    for &node in &nodes[0] {
        let position = *positions.entry(key(0, node)).or_insert(groups.len());
        groups.resize_with(positions.len(), Default::default);
        groups[position][0].push(node);
    }
    for &node in &nodes[1] {
        if let Some(&position) = positions.get(&key(1, node)) {
            groups[position][1].push(node);
        }
    }
    groups.retain(|[_, later]| !later.is_empty());
    groups
}
