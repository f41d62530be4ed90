//! Some nodes of a bigraph, as a bigraph of their own and in words.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};
use smallvec::smallvec;

use crate::change::Outline;
use crate::engine::PlaceId;
use crate::structure::{Bigraph, Link, LinkId, Node, NodeId, Parent, Signature};

/// A list in a sentence has no more items.
const MOST_LISTED: usize = 4;

/// Shared nodes are written out no more often, all together.
const MOST_COPIES: usize = 200;

/// A bigraph whose parts are to be shown.
pub struct Excerpts<'a> {
    pub outline: Outline<'a>,
    pub signature: &'a Signature,
    /// By link, what the printed bigraph calls it.
    pub names: Vec<String>,
}

impl<'a> Excerpts<'a> {
    pub fn new(bigraph: &'a Bigraph, signature: &'a Signature) -> Self {
        Self { outline: Outline::new(bigraph), signature, names: bigraph.link_names() }
    }

    /// The nodes of a state that was made from the bigraph.
    pub fn nodes(&self, places: &[PlaceId]) -> Vec<NodeId> {
        places.iter().map(|place| NodeId::new(place.index() - self.outline.bigraph.regions)).collect()
    }

    /// The nodes in this order, with a region for each place that holds some of them, and with every link open.
    pub fn bigraph(&self, nodes: &[NodeId], has_site: impl Fn(NodeId) -> bool) -> Bigraph {
        let positions: HashMap<NodeId, NodeId> = nodes.iter().copied().zip((0..).map(NodeId)).collect();
        let (mut regions, mut links, mut part) = (HashMap::new(), HashMap::new(), Bigraph::default());
        for &node in nodes {
            let mut node: Node = self.outline.node(node).clone();
            for parent in &mut node.parents {
                let (own, next) = (parent.node().and_then(|above| positions.get(&above)), regions.len());
                *parent =
                    own.map_or_else(|| Parent::Region(*regions.entry(*parent).or_insert(next)), |&it| Parent::Node(it));
            }
            for port in &mut node.ports {
                *port = *links.entry(*port).or_insert_with(|| {
                    part.links.push(Link { outer: Some(self.names[port.index()].as_str().into()), ..Link::default() });
                    LinkId::new(part.links.len() - 1)
                });
            }
            part.nodes.push(node);
        }
        part.regions = regions.len();
        add_sites(&mut part, |node| has_site(nodes[node.index()]));
        part
    }

    /// With `id` for their other children.
    pub fn term(&self, nodes: &[NodeId]) -> String {
        let shown: HashSet<NodeId> = nodes.iter().copied().collect();
        let has_more = |node| self.outline.children(Parent::Node(node)).iter().any(|child| !shown.contains(child));
        let mut part = self.bigraph(nodes, has_more);
        for Node { parents, .. } in &mut part.nodes {
            let first = parents.first().copied().filter(|_| parents.iter().all(|parent| parent.node().is_none()));
            parents.retain(|parent| parent.node().is_some() || Some(*parent) == first);
        }
        unshared(&part).print_briefly(self.signature, &[])
    }

    /// As [`Self::term`], with the children that say which nodes these are, such as `Name("a")`.
    pub fn tagged(&self, nodes: &[NodeId]) -> String {
        let (mut shown, mut seen) = (nodes.to_vec(), HashSet::<NodeId>::from_iter(nodes.iter().copied()));
        for &node in nodes {
            let is_tag = |child: &NodeId| {
                !self.outline.node(*child).args.is_empty() && self.outline.children(Parent::Node(*child)).is_empty()
            };
            let tag = self.outline.children(Parent::Node(node)).iter().copied().find(is_tag);
            shown.extend(tag.filter(|&tag| seen.insert(tag)));
        }
        self.term(&shown)
    }

    /// Such as ``in `Room.id` ``, for the places that hold these nodes.
    pub fn whereabouts(&self, nodes: impl IntoIterator<Item = NodeId>) -> String {
        let mut seen = HashSet::new();
        let parents = nodes.into_iter().flat_map(|node| &self.outline.node(node).parents);
        listed(parents.filter(|&parent| seen.insert(parent)).map(|&parent| match parent {
            Parent::Node(node) => format!("in `{}`", self.tagged(&[node])),
            Parent::Region(_) if self.outline.bigraph.regions == 1 => "at the top".into(),
            Parent::Region(region) => format!("at the top of region {region}"),
        }))
    }

    /// Such as `` `A{x}` and `B.id` ``.
    pub fn list(&self, nodes: impl IntoIterator<Item = NodeId>) -> String {
        listed(nodes.into_iter().map(|node| format!("`{}`", self.tagged(&[node]))))
    }
}

/// For people to read: a node is written under each of its parents, and an empty region is left out. Each site of the
/// bigraph must have one parent.
pub fn unshared(bigraph: &Bigraph) -> Bigraph {
    let (outline, with_site) = (Outline::new(bigraph), HashSet::<&Parent>::from_iter(bigraph.sites.iter().flatten()));
    let orphans = Vec::from_iter(outline.nodes().filter(|&node| outline.node(node).parents.is_empty()));
    let regions = (0..bigraph.regions).map(|region| outline.children(Parent::Region(region))).chain([&orphans[..]]);
    let mut forest = Bigraph { links: bigraph.links.clone(), ..Bigraph::default() };
    let (mut pending, mut originals) = (VecDeque::new(), Vec::new());
    for tops in regions.filter(|tops| !tops.is_empty()) {
        pending.extend(tops.iter().map(|&top| (top, Parent::Region(forest.regions))));
        forest.regions += 1;
    }
    while let Some((node, parent)) = pending.pop_front().filter(|_| originals.len() < bigraph.nodes.len() + MOST_COPIES)
    {
        let copy = Parent::Node(NodeId::new(originals.len()));
        pending.extend(outline.children(Parent::Node(node)).iter().map(|&child| (child, copy)));
        forest.nodes.push(Node { parents: smallvec![parent], ..outline.node(node).clone() });
        originals.push(Parent::Node(node));
    }
    add_sites(&mut forest, |node| with_site.contains(&originals[node.index()]));
    forest
}

/// A node's site comes after those of its children, so that they print in their order.
fn add_sites(bigraph: &mut Bigraph, has_site: impl Fn(NodeId) -> bool) {
    let holders = children_first(bigraph).into_iter().filter(|&node| has_site(node));
    bigraph.sites = holders.map(|node| smallvec![Parent::Node(node)]).collect();
}

/// The first few distinct items, as a phrase. It looks at no more than some hundred.
pub fn listed(items: impl Iterator<Item = String>) -> String {
    let mut seen = HashSet::new();
    let distinct = items.take(100 * MOST_LISTED).filter(|item| seen.insert(item.clone()));
    let mut shown = Vec::from_iter(distinct.take(MOST_LISTED + 1));
    if shown.len() > MOST_LISTED {
        shown[MOST_LISTED] = "more".into();
    }
    match shown.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => shown.concat(),
    }
}

/// Region by region, each node after all that it holds.
fn children_first(bigraph: &Bigraph) -> Vec<NodeId> {
    let (outline, mut order, mut is_met) = (Outline::new(bigraph), Vec::new(), vec![false; bigraph.nodes.len()]);
    let orphans = outline.nodes().filter(|&node| outline.node(node).parents.is_empty());
    let tops = (0..bigraph.regions).flat_map(|region| outline.children(Parent::Region(region))).copied();
    let mut pending = Vec::from_iter(tops.chain(orphans).map(|node| (node, false)));
    pending.reverse();
    while let Some((node, is_done)) = pending.pop() {
        if is_done {
            order.push(node);
        } else if !std::mem::replace(&mut is_met[node.index()], true) {
            pending.push((node, true));
            pending.extend(outline.children(Parent::Node(node)).iter().rev().map(|&child| (child, false)));
        }
    }
    order
}
