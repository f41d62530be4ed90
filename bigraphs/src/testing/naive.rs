//! The definitions of isomorphism, embedding and rewriting, by brute force.

use std::collections::BTreeSet;

use crate::structure::{Bigraph, Link, LinkId, NodeId, Parent, Parents};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Map {
    pub nodes: Vec<usize>,
    pub links: Vec<usize>,
}

impl Map {
    /// The same without the outer names.
    pub fn nodes_and_edges(&self, pattern: &Bigraph) -> Self {
        let edges = self.links.iter().zip(&pattern.links).filter(|(_, link)| link.outer.is_none());
        Self { nodes: self.nodes.clone(), links: edges.map(|(&to, _)| to).collect() }
    }

    fn parent(&self, parent: Parent) -> Parent {
        parent.node().map_or(parent, |node| place(self.nodes[node.index()]))
    }

    fn has(&self, parent: Parent) -> bool {
        parent.node().is_some_and(|node| self.nodes.contains(&node.index()))
    }
}

fn place(node: usize) -> Parent {
    Parent::Node(NodeId::new(node))
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort();
    items
}

/// Every list of this length whose entries are below `bound`, and each allowed after those before it.
fn lists(len: usize, bound: usize, allowed: impl Fn(&[usize], usize) -> bool) -> Vec<Vec<usize>> {
    (0..len).fold(vec![Vec::new()], |lists, _| {
        let longer = |list: &Vec<usize>| {
            (0..bound).filter(|&next| allowed(list, next)).map(|next| [&list[..], &[next]].concat()).collect::<Vec<_>>()
        };
        lists.iter().flat_map(longer).collect()
    })
}

fn ports_on(bigraph: &Bigraph, link: usize) -> usize {
    bigraph.nodes.iter().flat_map(|node| &node.ports).filter(|port| port.index() == link).count()
}

/// The one-to-one node maps that keep controls and nesting, each with every link map that keeps ports.
fn maps(from: &Bigraph, to: &Bigraph) -> Vec<Map> {
    let is_child =
        |bigraph: &Bigraph, child: usize, parent: usize| bigraph.nodes[child].parents.contains(&place(parent));
    let node_maps = lists(from.nodes.len(), to.nodes.len(), |earlier, image| {
        let node = earlier.len();
        let nests_alike = |(other, &its): (usize, &usize)| {
            is_child(from, node, other) == is_child(to, image, its)
                && is_child(from, other, node) == is_child(to, its, image)
        };
        !earlier.contains(&image)
            && from.nodes[node].control == to.nodes[image].control
            && earlier.iter().enumerate().all(nests_alike)
    });
    let with_links = |nodes: Vec<usize>| {
        let pairs: Vec<_> =
            from.nodes.iter().zip(&nodes).map(|(node, &image)| (&node.ports, &to.nodes[image].ports)).collect();
        let touches = |earlier: &[usize], image| {
            let link = LinkId::new(earlier.len());
            let idle = ports_on(from, link.index()) == 0;
            (!idle || image == 0)
                && pairs.iter().all(|(own, its)| !own.contains(&link) || its.contains(&LinkId::new(image)))
        };
        let keeps_ports = |links: &Vec<usize>| {
            pairs.iter().all(|(own, its)| {
                sorted(own.iter().map(|link| links[link.index()])) == sorted(its.iter().map(|link| link.index()))
            })
        };
        let link_maps = lists(from.links.len(), to.links.len().max(1), touches).into_iter().filter(keeps_ports);
        link_maps.map(|links| Map { nodes: nodes.clone(), links }).collect::<Vec<_>>()
    };
    node_maps.into_iter().flat_map(with_links).collect()
}

/// Whether each link with a port maps to one with as many ports, which `alike` accepts.
fn keeps_links(from: &Bigraph, to: &Bigraph, map: &Map, alike: impl Fn(&Link, &Link) -> bool) -> bool {
    let kept = |(link, &image): (usize, &usize)| {
        ports_on(from, link) == ports_on(to, image) && alike(&from.links[link], &to.links[image])
    };
    map.links.iter().enumerate().filter(|&(link, _)| ports_on(from, link) > 0).all(kept)
}

pub fn isomorphic(one: &Bigraph, other: &Bigraph) -> bool {
    let keeps_parents = |map: &Map| {
        let kept = |(node, &image): (usize, &usize)| {
            sorted(one.nodes[node].parents.iter().map(|&parent| map.parent(parent)))
                == sorted(other.nodes[image].parents.iter().copied())
        };
        map.nodes.iter().enumerate().all(kept)
    };
    (one.regions, one.nodes.len()) == (other.regions, other.nodes.len())
        && maps(one, other)
            .iter()
            .any(|map| keeps_parents(map) && keeps_links(one, other, map, |a, b| a.outer == b.outer))
}

fn tops(pattern: &Bigraph) -> Vec<BTreeSet<usize>> {
    let top = |region| {
        (0..pattern.nodes.len()).filter(|&node| pattern.nodes[node].parents.contains(&Parent::Region(region))).collect()
    };
    (0..pattern.regions).map(top).collect()
}

fn site_parents(pattern: &Bigraph) -> Vec<BTreeSet<usize>> {
    pattern
        .sites
        .iter()
        .map(|site| site.iter().filter_map(|parent| parent.node()).map(NodeId::index).collect())
        .collect()
}

/// How many node and edge maps its symmetries give.
pub fn symmetries(pattern: &Bigraph) -> usize {
    let is_symmetry = |map: &Map| {
        let image = |set: &BTreeSet<usize>| set.iter().map(|&node| map.nodes[node]).collect::<BTreeSet<_>>();
        [tops(pattern), site_parents(pattern)]
            .iter()
            .all(|sets| sorted(sets.iter().map(image)) == sorted(sets.iter().cloned()))
            && keeps_links(pattern, pattern, map, |a, b| a.outer.is_some() == b.outer.is_some())
    };
    maps(pattern, pattern)
        .into_iter()
        .filter(is_symmetry)
        .map(|map| map.nodes_and_edges(pattern))
        .collect::<BTreeSet<_>>()
        .len()
}

/// The matched nodes, in the pattern, that are children of a place.
fn matched_children(state: &Bigraph, map: &Map, parent: Parent) -> BTreeSet<usize> {
    (0..map.nodes.len()).filter(|&node| state.nodes[map.nodes[node]].parents.contains(&parent)).collect()
}

fn matched_parents(state: &Bigraph, map: &Map, child: usize) -> BTreeSet<usize> {
    (0..map.nodes.len()).filter(|&node| state.nodes[child].parents.contains(&place(map.nodes[node]))).collect()
}

/// Whether the node is unmatched and below a matched one.
pub fn in_parameter(state: &Bigraph, map: &Map, node: usize) -> bool {
    let above = |parent: &Parent| {
        map.has(*parent) || parent.node().is_some_and(|parent| in_parameter(state, map, parent.index()))
    };
    !map.has(place(node)) && state.nodes[node].parents.iter().any(above)
}

pub fn embeddings(pattern: &Bigraph, state: &Bigraph) -> Vec<Map> {
    let is_union = |set: BTreeSet<usize>, of: &[BTreeSet<usize>]| {
        set == of.iter().filter(|part| part.is_subset(&set)).flatten().copied().collect()
    };
    let (tops, sites) = (tops(pattern), site_parents(pattern));
    let embeds = |map: &Map| {
        let outside = || (0..state.nodes.len()).filter(|&node| !map.has(place(node)));
        let is_whole_edge = |(link, &image): (usize, &usize)| {
            pattern.links[link].outer.is_some()
                || (state.links[image].outer.is_none() && ports_on(pattern, link) == ports_on(state, image))
        };
        map.links.iter().enumerate().all(is_whole_edge)
            && (0..state.regions)
                .map(Parent::Region)
                .chain(outside().map(place))
                .all(|parent| is_union(matched_children(state, map, parent), &tops))
            && outside().all(|child| is_union(matched_parents(state, map, child), &sites))
            && outside()
                .all(|node| !in_parameter(state, map, node) || matched_children(state, map, place(node)).is_empty())
    };
    maps(pattern, state).into_iter().filter(embeds).collect()
}

/// With sharing, the instantiation must use each site once.
pub fn rewrite(state: &Bigraph, redex: &Bigraph, reactum: &Bigraph, instantiation: &[usize], map: &Map) -> Bigraph {
    let mut next = state.clone();
    let link = |link: &Link| match redex.links.iter().position(|old| link.outer.is_some() && old.outer == link.outer) {
        Some(old) => LinkId::new(map.links[old]),
        None => {
            next.links.push(Link::default());
            LinkId::new(next.links.len() - 1)
        }
    };
    let links: Vec<LinkId> = reactum.links.iter().map(link).collect();
    let places = (0..state.regions)
        .map(Parent::Region)
        .chain((0..state.nodes.len()).map(place))
        .filter(|&parent| !map.has(parent));
    let parents = |parents: &Parents| -> Parents {
        let holders = |region: usize| {
            places.clone().filter(move |&parent| tops(redex)[region].is_subset(&matched_children(state, map, parent)))
        };
        let each = parents.iter().flat_map(|&parent| match parent {
            Parent::Node(node) => vec![place(state.nodes.len() + node.index())],
            Parent::Region(region) => holders(region).collect(),
        });
        each.collect()
    };
    for mut node in reactum.nodes.clone() {
        (node.parents, node.ports) =
            (parents(&node.parents), node.ports.iter().map(|link| links[link.index()]).collect());
        next.nodes.push(node);
    }
    let mut gone: Vec<usize> = map.nodes.clone();
    for (site, own) in site_parents(redex).iter().enumerate() {
        let content = (0..state.nodes.len())
            .filter(|&node| !map.has(place(node)) && own.is_subset(&matched_parents(state, map, node)));
        let targets: Vec<_> = reactum
            .sites
            .iter()
            .zip(instantiation)
            .filter(|use_| *use_.1 == site)
            .map(|use_| parents(use_.0))
            .collect();
        for top in content {
            if let [only] = &targets[..] {
                next.nodes[top].parents.extend(only.clone());
            } else {
                targets.iter().for_each(|target| copy(state, top, target.clone(), &mut next));
                gone.extend(subtree(state, top));
            }
        }
    }
    let kept: Vec<usize> = (0..next.nodes.len()).filter(|node| !gone.contains(node)).collect();
    next.nodes = kept.iter().map(|&node| next.nodes[node].clone()).collect();
    for node in &mut next.nodes {
        let renumber = |parent: &Parent| {
            parent.node().map_or(Some(*parent), |node| kept.binary_search(&node.index()).ok().map(place))
        };
        node.parents = node.parents.iter().filter_map(renumber).collect::<BTreeSet<_>>().into_iter().collect();
    }
    next
}

fn children(state: &Bigraph, node: usize) -> impl Iterator<Item = usize> {
    (0..state.nodes.len()).filter(move |&child| state.nodes[child].parents.contains(&place(node)))
}

fn subtree(state: &Bigraph, node: usize) -> Vec<usize> {
    children(state, node).flat_map(|child| subtree(state, child)).chain([node]).collect()
}

fn copy(state: &Bigraph, node: usize, parents: Parents, into: &mut Bigraph) {
    let own = place(into.nodes.len());
    into.nodes.push(crate::structure::Node { parents, ..state.nodes[node].clone() });
    children(state, node).for_each(|child| copy(state, child, [own].into(), into));
}
