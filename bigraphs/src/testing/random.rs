//! Small random bigraphs over few controls, so that matches and symmetries are common.

use rand::prelude::*;
use rand_chacha::ChaCha8Rng;

use crate::structure::{Bigraph, Control, ControlId, Link, LinkId, Node, NodeId, Parent, Parents, Signature};

pub const CONTROLS: [(&str, usize); 5] = [("A", 0), ("B", 0), ("C", 1), ("D", 1), ("E", 2)];

pub fn signature() -> Signature {
    let control =
        |(name, arity): (&str, usize)| Control { name: name.into(), arity, parameters: 0, atomic: false, clock: None };
    Signature { controls: CONTROLS.map(control).to_vec() }
}

pub struct Random {
    pub rng: ChaCha8Rng,
    pub sharing: bool,
    controls: Vec<usize>,
}

impl Random {
    pub fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let controls = (0..rng.random_range(1..4)).map(|_| rng.random_range(0..CONTROLS.len())).collect();
        Self { rng, sharing: seed % 4 == 3, controls }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.rng.random_range(0..bound)
    }

    /// Some of the regions and first nodes.
    pub fn parents(&mut self, regions: usize, nodes: usize) -> Parents {
        let mut parents = Parents::new();
        while parents.is_empty() || (self.sharing && self.below(5) == 0) {
            let in_region = nodes == 0 || (regions > 0 && self.below(2) == 0);
            parents.push(if in_region {
                Parent::Region(self.below(regions))
            } else {
                Parent::Node(NodeId::new(self.below(nodes)))
            });
        }
        parents.sort_unstable();
        parents.dedup();
        parents
    }

    /// Parents come before their children. Links may be idle.
    pub fn ground(&mut self, regions: usize, nodes: usize) -> Bigraph {
        let names = ["x", "y", "z"].into_iter().take(1 + self.below(3)).map(|name| Some(name.into()));
        let links = names.chain(vec![None; self.below(4)]).map(|outer| Link { outer, ..Link::default() }).collect();
        let mut bigraph = Bigraph { regions, links, ..Bigraph::default() };
        for index in 0..nodes {
            let control = *self.controls.choose(&mut self.rng).unwrap();
            let ports = (0..CONTROLS[control].1).map(|_| LinkId::new(self.below(bigraph.links.len()))).collect();
            let parents = self.parents(regions, index);
            bigraph.nodes.push(Node { control: ControlId::new(control), args: Vec::new(), parents, ports });
        }
        bigraph
    }

    /// Often it has two or three copies of one part, each with edges of its own.
    pub fn state(&mut self, most: usize) -> Bigraph {
        let (regions, copies) = (1 + self.below(2), 1 + self.below(3));
        let size = 1 + self.below(most / copies);
        let mut bigraph = self.ground(regions, size);
        let part = bigraph.clone();
        for _ in 1..copies {
            let (nodes, links) = (bigraph.nodes.len() as u32, bigraph.links.len() as u32);
            bigraph.links.extend(part.links.iter().map(|_| Link::default()));
            for mut node in part.nodes.clone() {
                node.parents.iter_mut().for_each(|parent| {
                    *parent = parent.node().map_or(*parent, |node| Parent::Node(NodeId(node.0 + nodes)))
                });
                node.ports
                    .iter_mut()
                    .filter(|link| part.links[link.index()].outer.is_none())
                    .for_each(|link| link.0 += links);
                bigraph.nodes.push(node);
            }
        }
        without_idle(bigraph, |link| link.outer.is_none())
    }

    /// Parts of it are repeated several times, and then parts of the result. The repeats hang from the same places,
    /// and have some edges of their own.
    pub fn crowded_state(&mut self, most: usize) -> Bigraph {
        let (regions, size) = (1 + self.below(2), 2 + self.below(4));
        let mut bigraph = self.ground(regions, size);
        for _ in 0..4 {
            let mut positions: Vec<Option<usize>> = Vec::new();
            let (mut part, odds) = (Vec::new(), 2 + bigraph.nodes.len() / 2);
            for node in &bigraph.nodes {
                let is_below = node.parents[0].node().is_some_and(|parent| positions[parent.index()].is_some());
                let is_in = is_below || self.below(odds) == 0;
                positions.push(is_in.then_some(part.len()));
                part.extend(is_in.then(|| node.clone()));
            }
            let repeats = 2 + self.below(6);
            if bigraph.nodes.len() + repeats * part.len() > most {
                continue;
            }
            let is_outside = |link| {
                bigraph.nodes.iter().zip(&positions).any(|(node, at)| at.is_none() && node.ports.contains(&link))
            };
            let private: Vec<LinkId> = (0..bigraph.links.len())
                .map(LinkId::new)
                .filter(|&link| bigraph.links[link.index()].outer.is_none() && !is_outside(link) && self.below(4) > 0)
                .collect();
            for _ in 0..repeats {
                let (nodes, links) = (bigraph.nodes.len(), bigraph.links.len());
                bigraph.links.extend(private.iter().map(|_| Link::default()));
                for mut node in part.clone() {
                    if let Some(at) = node.parents[0].node().and_then(|parent| positions[parent.index()]) {
                        node.parents[0] = Parent::Node(NodeId::new(nodes + at));
                    }
                    for port in &mut node.ports {
                        *port = private.binary_search(port).map_or(*port, |at| LinkId::new(links + at));
                    }
                    bigraph.nodes.push(node);
                }
            }
        }
        without_idle(bigraph, |link| link.outer.is_none())
    }

    /// It is solid.
    pub fn redex(&mut self) -> Bigraph {
        loop {
            let (regions, size) = (1 + self.below(2), 1 + self.below(3));
            let mut bigraph = without_idle(self.ground(regions, size), |_| true);
            for node in (0..size).map(|node| Parent::Node(NodeId::new(node))) {
                let joins = self.sharing && self.below(5) == 0;
                match bigraph.sites.last_mut() {
                    Some(site) if joins => site.push(node),
                    _ if self.below(4) > 0 => bigraph.sites.push([node].into()),
                    _ => {}
                }
            }
            if (0..regions)
                .all(|region| bigraph.nodes.iter().any(|node| node.parents.contains(&Parent::Region(region))))
            {
                return bigraph;
            }
        }
    }

    /// With its instantiation map. Often it is the redex with one label changed.
    pub fn reactum(&mut self, redex: &Bigraph) -> (Bigraph, Vec<usize>) {
        let size = self.below(redex.nodes.len() + 2);
        let mut reactum = if self.below(2) == 0 { self.ground(redex.regions, size) } else { redex.clone() };
        if reactum == *redex {
            let node = self.below(redex.nodes.len());
            let control = &mut reactum.nodes[node].control;
            control.0 ^= u32::from(control.0 < 4);
        }
        reactum.links.iter_mut().for_each(|link| {
            link.outer =
                link.outer.take().filter(|name| redex.links.iter().any(|link| link.outer.as_ref() == Some(name)))
        });
        let missing: Vec<_> =
            redex.links.iter().filter(|link| link.outer.is_some() && !reactum.links.contains(link)).cloned().collect();
        reactum.links.extend(missing);
        let mut instantiation: Vec<usize> = (0..redex.sites.len()).collect();
        if !self.sharing && !redex.sites.is_empty() && self.below(3) == 0 {
            instantiation = (0..self.below(3)).map(|_| self.below(redex.sites.len())).collect();
        }
        if reactum.sites.len() != instantiation.len() || self.below(3) == 0 {
            reactum.sites = instantiation.iter().map(|_| self.parents(redex.regions, reactum.nodes.len())).collect();
        }
        (without_idle(reactum, |link| link.outer.is_none()), instantiation)
    }

    /// An equal bigraph, with everything in another order.
    pub fn shuffle(&mut self, bigraph: &Bigraph) -> Bigraph {
        let [nodes, links] = [bigraph.nodes.len(), bigraph.links.len()].map(|len| {
            let mut permutation: Vec<usize> = (0..len).collect();
            permutation.shuffle(&mut self.rng);
            permutation
        });
        let mut shuffled = bigraph.clone();
        links.iter().zip(&bigraph.links).for_each(|(&to, link)| shuffled.links[to] = link.clone());
        for (&to, mut node) in nodes.iter().zip(bigraph.nodes.clone()) {
            node.parents.iter_mut().for_each(|parent| {
                *parent = parent.node().map_or(*parent, |node| Parent::Node(NodeId::new(nodes[node.index()])))
            });
            node.ports.iter_mut().for_each(|link| *link = LinkId::new(links[link.index()]));
            node.ports.shuffle(&mut self.rng);
            shuffled.nodes[to] = node;
        }
        shuffled
    }
}

fn without_idle(mut bigraph: Bigraph, droppable: impl Fn(&Link) -> bool) -> Bigraph {
    for link in (0..bigraph.links.len()).rev().map(LinkId::new) {
        if droppable(&bigraph.links[link.index()]) && bigraph.nodes.iter().all(|node| !node.ports.contains(&link)) {
            bigraph.links.remove(link.index());
            bigraph
                .nodes
                .iter_mut()
                .flat_map(|node| &mut node.ports)
                .filter(|port| **port > link)
                .for_each(|port| port.0 -= 1);
        }
    }
    bigraph
}
