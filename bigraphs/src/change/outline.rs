//! A bigraph's place graph from the top down, with hashes that do not depend on how it is numbered.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use crate::structure::{Bigraph, LinkId, Node, NodeId, Parent};

/// The same on every run, so that descriptions and pictures are too.
pub fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

/// Ignores the order of its items.
pub fn hash_bag(items: impl IntoIterator<Item = u64>) -> u64 {
    items.into_iter().map(hash).fold(0, u64::wrapping_add)
}

pub struct Outline<'a> {
    pub bigraph: &'a Bigraph,
    /// For each region, and then each node.
    children: Vec<Vec<NodeId>>,
    /// Every node comes after its parents.
    pub top_down: Vec<NodeId>,
    /// By link, a node for each port.
    pub points: Vec<Vec<NodeId>>,
    /// By node: its control, values and outer names.
    pub labels: Vec<u64>,
    /// By node: the labels of all that it holds, as they are nested.
    pub shapes: Vec<u64>,
    /// By node: whether it or something in it is on an edge, which its shape cannot tell from other edges.
    pub wired: Vec<bool>,
}

impl<'a> Outline<'a> {
    pub fn new(bigraph: &'a Bigraph) -> Self {
        let count = bigraph.nodes.len();
        let name = |link: &LinkId| &bigraph.links[link.index()].outer;
        let label = |node: &Node| hash((node.control, &node.args, hash_bag(node.ports.iter().map(name).map(hash))));
        let mut outline = Self {
            bigraph,
            children: vec![Vec::new(); bigraph.regions + count],
            top_down: Vec::with_capacity(count),
            points: vec![Vec::new(); bigraph.links.len()],
            labels: bigraph.nodes.iter().map(label).collect(),
            shapes: vec![0; count],
            wired: bigraph.nodes.iter().map(|node| node.ports.iter().any(|link| name(link).is_none())).collect(),
        };
        for (index, node) in bigraph.nodes.iter().enumerate() {
            for &parent in &node.parents {
                outline.children[bigraph.place(parent)].push(NodeId::new(index));
            }
            node.ports.iter().for_each(|link| outline.points[link.index()].push(NodeId::new(index)));
        }
        outline.top_down = outline.sorted();
        for &node in outline.top_down.iter().rev() {
            let children = &outline.children[bigraph.regions + node.index()];
            let inside = hash_bag(children.iter().map(|child| outline.shapes[child.index()]));
            outline.shapes[node.index()] = hash((outline.labels[node.index()], inside));
            outline.wired[node.index()] |= children.iter().any(|child| outline.wired[child.index()]);
        }
        outline
    }

    fn sorted(&self) -> Vec<NodeId> {
        let mut waiting: Vec<usize> = self.nodes().map(|node| self.parent_nodes(node).count()).collect();
        let mut order: Vec<NodeId> = self.nodes().filter(|node| waiting[node.index()] == 0).collect();
        let mut next = 0;
        while let Some(&node) = order.get(next) {
            next += 1;
            for &child in self.children(Parent::Node(node)) {
                waiting[child.index()] -= 1;
                if waiting[child.index()] == 0 {
                    order.push(child);
                }
            }
        }
        order
    }

    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.bigraph.nodes.len()).map(NodeId::new)
    }

    pub fn node(&self, node: NodeId) -> &'a Node {
        &self.bigraph.nodes[node.index()]
    }

    pub fn children(&self, place: Parent) -> &[NodeId] {
        &self.children[self.bigraph.place(place)]
    }

    /// Its parents, without the regions.
    pub fn parent_nodes(&self, node: NodeId) -> impl Iterator<Item = NodeId> + use<'a> {
        self.node(node).parents.iter().filter_map(|parent| parent.node())
    }

    pub fn is_edge(&self, link: LinkId) -> bool {
        self.bigraph.links[link.index()].outer.is_none()
    }
}
