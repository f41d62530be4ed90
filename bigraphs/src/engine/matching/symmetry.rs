//! The symmetries of a pattern, as chains of orbits.

use hashbrown::{HashMap, HashSet};

use super::graph::{PatternGraph, Purpose, Target};
use crate::engine::Count;
use crate::engine::canon::{Dag, Orbits, Vertex, mix};
use crate::engine::count::Product;
use crate::structure::{Bigraph, LinkId, Node, NodeId, Parent, Value};
use base::{Limits, Stop};

#[derive(Clone, Copy)]
enum Sort {
    Node,
    Region,
    Site,
    Link,
    Reactum,
}

/// Equal only for the same sort and detail, since `mix` is one-to-one.
fn colour(sort: Sort, detail: usize) -> u64 {
    mix((sort as u64 + 1) << 56 | detail as u64)
}

/// A pattern as a graph whose first vertices are its nodes, and the next its links.
pub(super) struct Symmetries {
    dag: Dag,
    nodes: usize,
    sites: Vec<Vertex>,
    regions: Vec<Vertex>,
}

impl Symmetries {
    /// The symmetries that leave the effect of an embedding unchanged, whatever the variables are.
    pub(super) fn of_purpose(pattern: &PatternGraph) -> Self {
        let mut graph = Self::new(pattern, written_labels(&pattern.bigraph).into_iter());
        if let Purpose::Rewriting { branches, fixed_regions } = &pattern.purpose {
            for (branch, (reactum, instantiation)) in branches.iter().enumerate() {
                graph.add_reactum(&pattern.bigraph, branch, reactum, instantiation);
            }
            if *fixed_regions {
                for (index, &region) in graph.regions.iter().enumerate() {
                    graph.dag.colours[region as usize] = colour(Sort::Region, index + 1);
                }
            }
        }
        graph.dag.index();
        graph
    }

    fn new(pattern: &PatternGraph, labels: impl Iterator<Item = usize>) -> Self {
        let (bigraph, mut dag) = (&pattern.bigraph, Dag::default());
        dag.colours.extend(labels.map(|label| colour(Sort::Node, label)));
        dag.colours.extend(pattern.links.iter().enumerate().map(|(index, link)| match link.target {
            Target::Any => colour(Sort::Link, 0),
            Target::Edge(_) => colour(Sort::Link, 1),
            Target::EdgeWithInnerName(_) => colour(Sort::Link, 2),
            Target::Literal(_) => colour(Sort::Link, 3 + index),
        }));
        let regions: Vec<_> = (0..bigraph.regions).map(|_| dag.add_vertex(colour(Sort::Region, 0))).collect();
        let nodes = bigraph.nodes.len();
        for (index, node) in bigraph.nodes.iter().enumerate() {
            dag.arcs.extend(node.parents.iter().map(|&parent| (vertex(parent, &regions, 0), index as Vertex)));
            dag.arcs.extend(node.ports.iter().map(|link| (index as Vertex, nodes as Vertex + link.0)));
        }
        // A predicate's sibling sites say no more than one does, and a site in a region says nothing.
        let mut known = HashMap::new();
        let mut site = |parents: &[Parent]| {
            let mut above: Vec<Vertex> = parents.iter().filter_map(|parent| parent.node()).map(|node| node.0).collect();
            above.sort_unstable();
            *known.entry(above).or_insert_with_key(|above| {
                let site = dag.add_vertex(colour(Sort::Site, 0));
                dag.arcs.extend(above.iter().map(|&parent| (parent, site)));
                site
            })
        };
        let sites = bigraph.sites.iter().map(|parents| site(parents)).collect();
        Self { dag, nodes, sites, regions }
    }

    /// The reactum shares the redex's regions and outer names, and its sites hang above those of the redex.
    fn add_reactum(&mut self, redex: &Bigraph, branch: usize, reactum: &Bigraph, instantiation: &[usize]) {
        let of_branch = |detail: usize| colour(Sort::Reactum, branch << 32 | detail);
        let dag = &mut self.dag;
        let first = dag.colours.len() as Vertex;
        dag.colours.extend(written_labels(reactum).into_iter().map(|label| of_branch(3 + label)));
        let in_redex = |index: usize| (self.nodes + index) as Vertex;
        let mut links = Vec::new();
        for link in &reactum.links {
            let outer = redex.links.iter().position(|other| link.outer.is_some() && other.outer == link.outer);
            let own = outer.map_or_else(|| dag.add_vertex(of_branch(0)), in_redex);
            for name in &link.inner {
                let junction = dag.add_vertex(of_branch(1));
                let before = dag.add_vertex(colour(Sort::Site, 1));
                dag.arcs.extend([(junction, own), (junction, before)]);
                dag.arcs.extend(
                    redex.links.iter().position(|other| other.inner.contains(name)).map(|at| (before, in_redex(at))),
                );
            }
            links.push(own);
        }
        for (node, own) in reactum.nodes.iter().zip(first..) {
            dag.arcs.extend(node.parents.iter().map(|&parent| (vertex(parent, &self.regions, first), own)));
            dag.arcs.extend(node.ports.iter().map(|link| (own, links[link.index()])));
        }
        for (parents, &source) in reactum.sites.iter().zip(instantiation) {
            let own = dag.add_vertex(of_branch(2));
            dag.arcs.extend(parents.iter().map(|&parent| (vertex(parent, &self.regions, first), own)));
            dag.arcs.push((own, self.sites[source]));
        }
    }

    /// Equal for links that can be exchanged while everything else stays.
    pub(super) fn link_signature(&self, link: LinkId) -> (u64, [Vec<Vertex>; 2]) {
        let vertex = self.nodes + link.index();
        (self.dag.colours[vertex], self.dag.neighbourhood(vertex as Vertex))
    }

    /// For each node in turn, its orbit under the symmetries that fix the nodes before it.
    pub(super) fn chain(
        self,
        order: impl Iterator<Item = NodeId>,
        limits: &Limits,
    ) -> Result<Vec<(NodeId, Vec<NodeId>)>, Stop> {
        let distinct = |colours: &[u64]| colours.iter().collect::<HashSet<_>>().len() == colours.len();
        if distinct(&self.dag.colours[..self.nodes]) {
            return Ok(Vec::new());
        }
        let chain = Orbits::new(self.dag).stabiliser_chain(order.map(|node| node.0), limits)?;
        Ok(chain.into_iter().map(|(node, orbit)| (NodeId(node), orbit.into_iter().map(NodeId).collect())).collect())
    }
}

/// The number of permutations of the nodes and edges that a symmetry brings about. Nodes are alike if they have
/// the same number in `labels`.
pub(super) fn order(pattern: &PatternGraph, labels: &[usize], limits: &Limits) -> Result<Count, Stop> {
    let mut order = Product::ONE;
    let mut parallel = HashMap::new();
    for link in pattern.links.iter().filter(|link| !link.points.is_empty()) {
        if matches!(link.target, Target::Edge(_) | Target::EdgeWithInnerName(_)) {
            order.scale(*parallel.entry((link.target, &link.points)).and_modify(|seen| *seen += 1).or_insert(1), 1);
        }
    }
    if labels.iter().collect::<HashSet<_>>().len() < labels.len() {
        let mut graph = Symmetries::new(pattern, labels.iter().copied());
        graph.dag.index();
        let chain = graph.chain((0..labels.len()).map(NodeId::new), limits)?;
        chain.iter().for_each(|(_, orbit)| order.scale(orbit.len() as u64, 1));
    }
    Ok(order.finish())
}

/// By node, a number that is equal for nodes whose labels are written alike.
pub(super) fn written_labels(bigraph: &Bigraph) -> Vec<usize> {
    let mut known = HashMap::new();
    let numbered = bigraph.nodes.iter().enumerate();
    numbered.map(|(index, node)| *known.entry((node.control, &node.args)).or_insert(index)).collect()
}

/// The same, once the first variables have these values.
pub(super) fn written_labels_at(bigraph: &Bigraph, values: &[Value]) -> Vec<usize> {
    let mut known = HashMap::new();
    let written = |node: &Node| (node.control, Vec::from_iter(node.args.iter().map(|arg| arg.with_values(values))));
    bigraph.nodes.iter().enumerate().map(|(index, node)| *known.entry(written(node)).or_insert(index)).collect()
}

fn vertex(parent: Parent, regions: &[Vertex], first_node: Vertex) -> Vertex {
    match parent {
        Parent::Region(region) => regions[region],
        Parent::Node(node) => first_node + node.0,
    }
}
