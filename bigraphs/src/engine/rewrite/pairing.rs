//! Which nodes and edges of a redex live on in the reactum.
//!
//! Any pairing gives the same next state. A good one leaves the scenery untouched, so that it can stay in the
//! frame and a step costs only what it changes.

use std::cmp::Reverse;

use hashbrown::HashMap;

use crate::structure::{Bigraph, ControlId, LinkId, NodeId, Parent};

/// Larger groups of siblings are not compared.
const MOST_COMPARISONS: usize = 1 << 16;

pub(super) struct Pairing {
    /// By node of the reactum. The parents of a pair are a pair, or one region.
    pub nodes: Vec<Option<NodeId>>,
    /// By link of the reactum. Outer names are paired by name.
    pub links: Vec<Option<LinkId>>,
}

/// One side of a rule without sharing.
struct Side<'a> {
    bigraph: &'a Bigraph,
    children: HashMap<Parent, Vec<NodeId>>,
    /// By node, the sites of the redex whose contents are below it.
    sites: Vec<Vec<usize>>,
    /// By link, the controls on it, in order.
    points: Vec<Vec<ControlId>>,
}

impl<'a> Side<'a> {
    fn new(bigraph: &'a Bigraph, sources: impl Iterator<Item = usize>) -> Self {
        let mut children: HashMap<_, Vec<_>> = HashMap::new();
        let mut points = vec![Vec::new(); bigraph.links.len()];
        for (index, node) in bigraph.nodes.iter().enumerate() {
            node.parents.iter().for_each(|&parent| children.entry(parent).or_default().push(NodeId::new(index)));
            node.ports.iter().for_each(|link| points[link.index()].push(node.control));
        }
        points.iter_mut().for_each(|controls| controls.sort_unstable());
        let mut sites = vec![Vec::new(); bigraph.nodes.len()];
        for (parents, source) in bigraph.sites.iter().zip(sources) {
            let mut above = parents.first();
            while let Some(Parent::Node(node)) = above {
                sites[node.index()].push(source);
                above = bigraph.nodes[node.index()].parents.first();
            }
        }
        Self { bigraph, children, sites, points }
    }

    fn children(&self, parent: Parent) -> &[NodeId] {
        self.children.get(&parent).map_or(&[], Vec::as_slice)
    }

    fn is_plain_edge(&self, link: LinkId) -> bool {
        let link = &self.bigraph.links[link.index()];
        link.outer.is_none() && link.inner.is_empty()
    }
}

struct Pairer<'a> {
    left: Side<'a>,
    right: Side<'a>,
    pairing: Pairing,
    /// By link of the redex.
    reused: Vec<bool>,
    /// By control, how many more nodes the reactum has than the redex.
    gain: HashMap<ControlId, isize>,
}

impl Pairing {
    /// Only the outer names are paired.
    pub fn of_names(redex: &Bigraph, reactum: &Bigraph) -> Self {
        let names =
            redex.links.iter().enumerate().filter_map(|(index, link)| Some((link.outer.as_ref()?, LinkId::new(index))));
        let names: HashMap<_, _> = names.collect();
        let links = reactum.links.iter().map(|link| names.get(link.outer.as_ref()?).copied()).collect();
        Self { nodes: vec![None; reactum.nodes.len()], links }
    }

    /// Pairs the most similar siblings first, from the regions down.
    pub fn of_forests(redex: &Bigraph, reactum: &Bigraph, instantiation: &[usize]) -> Self {
        let mut gain = HashMap::new();
        redex.nodes.iter().for_each(|node| *gain.entry(node.control).or_default() -= 1);
        reactum.nodes.iter().for_each(|node| *gain.entry(node.control).or_default() += 1);
        let (left, right) = (Side::new(redex, 0..), Side::new(reactum, instantiation.iter().copied()));
        let mut pairer = Pairer {
            left,
            right,
            pairing: Self::of_names(redex, reactum),
            reused: vec![false; redex.links.len()],
            gain,
        };
        let mut kept = vec![false; redex.nodes.len()];
        let mut pending: Vec<_> =
            (0..redex.regions).map(|region| (Parent::Region(region), Parent::Region(region))).collect();
        while let Some((before, after)) = pending.pop() {
            let (before, after) = (pairer.left.children(before), pairer.right.children(after));
            if before.len() * after.len() > MOST_COMPARISONS {
                continue;
            }
            let pairs = before.iter().flat_map(|&old| after.iter().map(move |&new| (old, new)));
            let mut ranked: Vec<_> =
                pairs.filter_map(|(old, new)| Some((Reverse(pairer.likeness(old, new)?), old, new))).collect();
            ranked.sort_unstable();
            for (_, old, new) in ranked {
                if !kept[old.index()] && pairer.pairing.nodes[new.index()].is_none() {
                    kept[old.index()] = true;
                    pairer.pair(old, new);
                    pending.push((Parent::Node(old), Parent::Node(new)));
                }
            }
        }
        pairer.pairing
    }
}

impl Pairer<'_> {
    /// `None` if the one had better be destroyed and the other created.
    fn likeness(&self, old: NodeId, new: NodeId) -> Option<[usize; 5]> {
        let (before, after) = (&self.left.bigraph.nodes[old.index()], &self.right.bigraph.nodes[new.index()]);
        let sites =
            self.right.sites[new.index()].iter().filter(|site| self.left.sites[old.index()].contains(site)).count();
        let stays = |&link: &LinkId| match self.pairing.links[link.index()] {
            Some(paired) => before.ports.contains(&paired),
            None => self.right.is_plain_edge(link) && before.ports.iter().any(|&link| self.is_spare(link)),
        };
        let ports = after.ports.iter().filter(|link| stays(link)).count();
        let same_control = before.control == after.control;
        // A control that the rule has as often after as before is moving, not changing.
        let changes = sites > 0 || (self.gain[&before.control] < 0 && self.gain[&after.control] > 0);
        let same_ports = ports == after.ports.len() && ports == before.ports.len();
        if !(same_control || (changes && same_ports)) {
            return None;
        }
        let written = |side: &'_ Side, child: NodeId| {
            let node = &side.bigraph.nodes[child.index()];
            (node.control, node.args.clone())
        };
        let inside: Vec<_> =
            self.left.children(Parent::Node(old)).iter().take(16).map(|&child| written(&self.left, child)).collect();
        let children = self.right.children(Parent::Node(new)).iter().take(16);
        let children = children.filter(|&&child| inside.contains(&written(&self.right, child))).count();
        let values = before.args.iter().zip(&after.args).filter(|(a, b)| a == b).count();
        Some([sites, usize::from(same_control), ports, values, children])
    }

    fn is_spare(&self, link: LinkId) -> bool {
        self.left.is_plain_edge(link) && !self.reused[link.index()]
    }

    fn pair(&mut self, old: NodeId, new: NodeId) {
        self.pairing.nodes[new.index()] = Some(old);
        for strict in [true, false] {
            for &link in &self.right.bigraph.nodes[new.index()].ports {
                let suits = |&other: &LinkId| {
                    self.is_spare(other)
                        && (!strict || self.left.points[other.index()] == self.right.points[link.index()])
                };
                if self.pairing.links[link.index()].is_none()
                    && self.right.is_plain_edge(link)
                    && let Some(other) = self.left.bigraph.nodes[old.index()].ports.iter().copied().find(suits)
                {
                    self.pairing.links[link.index()] = Some(other);
                    self.reused[other.index()] = true;
                }
            }
        }
    }
}
