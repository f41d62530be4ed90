//! The label of one occurrence: the least context that an agent needs for it.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;
use smallvec::{SmallVec, smallvec};

use crate::change::Outline;
use crate::structure::{Bigraph, Link, LinkId, Name, Node, NodeId, Parent, Signature};

/// An agent in a context. Neither has sharing.
pub struct Composite<'a> {
    pub agent: &'a Bigraph,
    /// Of their composition, whose first nodes are the agent's.
    pub whole: Outline<'a>,
    /// By region of the agent, the place that holds it.
    pub hosts: &'a [Parent],
    /// By link of the agent, the link of the composition.
    pub wires: &'a [LinkId],
}

/// An embedding of a redex in the composition.
pub struct Occurrence<'a> {
    pub redex: &'a Bigraph,
    pub nodes: Vec<NodeId>,
    /// By link of the redex that has a port.
    pub links: Vec<LinkId>,
}

/// A label, and where the redex lies in the agent with that label around it.
pub struct Label {
    /// It has a site for each region of the agent. Its inner names are the agent's names.
    pub bigraph: Bigraph,
    /// The nodes of the agent come first.
    pub images: Vec<NodeId>,
    /// By link of the redex, what it maps to.
    pub links: Vec<Target>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// A link of the agent.
    Agent(LinkId),
    Label(LinkId),
}

/// Pairs of a link of the redex and a link of the agent that have a port in common.
pub type Joins = Vec<(LinkId, LinkId)>;

/// A union-find forest whose roots are the least members.
struct Classes(Vec<usize>);

impl Classes {
    fn new(size: usize) -> Self {
        Self((0..size).collect())
    }

    fn root(&self, mut member: usize) -> usize {
        while self.0[member] != member {
            member = self.0[member];
        }
        member
    }

    fn join(&mut self, one: usize, other: usize) {
        let (one, other) = (self.root(one), self.root(other));
        self.0[one.max(other)] = one.min(other);
    }
}

/// Composes a context with an agent whose outer names are all inner names of it. Also gives [`Composite::hosts`] and
/// [`Composite::wires`].
pub fn compose(context: &Bigraph, agent: &Bigraph) -> (Bigraph, Vec<Parent>, Vec<LinkId>) {
    let shifted =
        |parent: Parent| parent.node().map_or(parent, |it| Parent::Node(NodeId::new(agent.nodes.len() + it.index())));
    let hosts = Vec::from_iter(context.sites.iter().map(|parents| shifted(parents[0])));
    let mut links = Vec::from_iter(context.links.iter().map(|it| Link { outer: it.outer.clone(), ..Link::default() }));
    let numbered = context.links.iter().zip((0..).map(LinkId));
    let inner: HashMap<&Name, LinkId> =
        numbered.flat_map(|(link, id)| link.inner.iter().map(move |it| (it, id))).collect();
    let wires = Vec::from_iter(agent.links.iter().map(|link| {
        link.outer.as_ref().and_then(|name| inner.get(name).copied()).unwrap_or_else(|| {
            links.push(link.clone());
            LinkId::new(links.len() - 1)
        })
    }));
    let own = agent.nodes.iter().map(|node| Node {
        parents: smallvec![if let Parent::Region(region) = node.parents[0] { hosts[region] } else { node.parents[0] }],
        ports: node.ports.iter().map(|link| wires[link.index()]).collect(),
        ..node.clone()
    });
    let around = context.nodes.iter().map(|node| Node { parents: smallvec![shifted(node.parents[0])], ..node.clone() });
    (Bigraph { regions: context.regions, nodes: own.chain(around).collect(), sites: Vec::new(), links }, hosts, wires)
}

impl Composite<'_> {
    fn is_agent(&self, node: NodeId) -> bool {
        node.index() < self.agent.nodes.len()
    }

    /// The nodes of the ground redex that are not the agent's, in order. `None` if it has no node of the agent.
    pub fn label_nodes(&self, at: &Occurrence) -> Option<Vec<NodeId>> {
        let is_matched = |parent: Parent| parent.node().is_some_and(|node| at.nodes.contains(&node));
        let lies_in_redex = |&host: &Parent| {
            std::iter::successors(Some(host), |place| Some(self.whole.node(place.node()?).parents[0])).any(is_matched)
        };
        if !at.nodes.iter().any(|&node| self.is_agent(node)) && !self.hosts.iter().any(lies_in_redex) {
            return None;
        }
        let (mut nodes, mut pending) = (BTreeSet::new(), at.nodes.clone());
        while let Some(node) = pending.pop() {
            if !self.is_agent(node) && nodes.insert(node) {
                pending.extend(self.whole.children(Parent::Node(node)));
            }
        }
        Some(nodes.into_iter().collect())
    }

    /// The ways in which the ports of the redex can lie on those of the agent. There are several only where the context
    /// joins two names of one node.
    pub fn joins(&self, at: &Occurrence) -> Vec<Joins> {
        let mut ways = vec![Joins::new()];
        for (node, &image) in at.redex.nodes.iter().zip(&at.nodes).filter(|(_, image)| self.is_agent(**image)) {
            let mut ports = self.agent.nodes[image.index()].ports.clone();
            ports.sort_unstable();
            // Each way comes with the ports of the agent's node that it has left.
            let mut partial: BTreeSet<(Joins, SmallVec<[LinkId; 4]>)> =
                ways.into_iter().map(|it| (it, ports.clone())).collect();
            for &link in &node.ports {
                let further = |(joins, free): &(Joins, SmallVec<[LinkId; 4]>)| {
                    let fitting =
                        (0..free.len()).filter(|&port| self.wires[free[port].index()] == at.links[link.index()]);
                    Vec::from_iter(fitting.map(|port| {
                        let (mut joins, mut free) = (joins.clone(), free.clone());
                        joins.push((link, free.remove(port)));
                        joins.sort_unstable();
                        (joins, free)
                    }))
                };
                partial = partial.iter().flat_map(further).collect();
            }
            ways = partial.into_iter().map(|(joins, _)| joins).collect();
        }
        ways
    }

    pub fn label(&self, at: &Occurrence, nodes: &[NodeId], joins: &Joins) -> Label {
        let own = |node: NodeId| nodes.binary_search(&node).ok().map(NodeId::new);
        let mut bigraph = self.places(at, nodes);
        let (agent, redex) = (self.agent, at.redex);
        // The links of the agent are numbered first, and then those of the redex.
        let (first, mut classes) = (agent.links.len(), Classes::new(agent.links.len() + redex.links.len()));
        joins.iter().for_each(|(link, name)| classes.join(first + link.index(), name.index()));
        let ported: BTreeSet<usize> =
            redex.nodes.iter().flat_map(|node| &node.ports).map(|link| link.index()).collect();
        let edges = ported.iter().filter(|&&link| redex.links[link].outer.is_none());
        let closed: HashMap<LinkId, usize> = edges.map(|&link| (at.links[link], first + link)).collect();
        // An edge with an inner name also takes in the ports of the parameter.
        for (name, wire) in self.wires.iter().enumerate() {
            closed.get(wire).into_iter().for_each(|&edge| classes.join(name, edge));
        }
        let closed_roots: BTreeSet<usize> = closed.values().map(|&edge| classes.root(edge)).collect();
        let mut taken: BTreeSet<Name> = agent.links.iter().filter_map(|link| link.outer.clone()).collect();
        let mut fresh = |stem: &str| {
            let names = std::iter::once(stem.to_owned()).chain((taken.len()..).map(|number| format!("y{number}")));
            names.map(Name::from).find(|name| taken.insert(name.clone()))
        };
        let mut targets = BTreeMap::new();
        for member in (0..first).chain(ported.iter().map(|link| first + link)) {
            let (root, name) = (classes.root(member), agent.links.get(member).map(|link| link.outer.clone()));
            let target = *targets.entry(root).or_insert_with(|| {
                let outer = match name.clone() {
                    Some(None) => return Target::Agent(LinkId::new(member)),
                    _ if closed_roots.contains(&root) => None,
                    Some(name) => name,
                    None => redex.links[member - first].outer.as_deref().and_then(&mut fresh),
                };
                bigraph.links.push(Link { outer, ..Link::default() });
                Target::Label(LinkId::new(bigraph.links.len() - 1))
            });
            if let (Target::Label(link), Some(Some(name))) = (target, name) {
                bigraph.links[link.index()].inner.push(name);
            }
        }
        let target = |member: usize| targets.get(&classes.root(member)).copied();
        let of_label = |member| if let Some(Target::Label(link)) = target(member) { Some(link) } else { None };
        let matched: HashMap<NodeId, &Node> = at.nodes.iter().copied().zip(&redex.nodes).collect();
        for (position, original) in nodes.iter().enumerate() {
            bigraph.nodes[position].ports = match matched.get(original) {
                Some(node) => node.ports.iter().filter_map(|link| of_label(first + link.index())).collect(),
                // A parameter is discrete, so each of its ports has a name of its own.
                None => (self.whole.node(*original).ports.iter())
                    .map(|wire| {
                        closed.get(wire).and_then(|&edge| of_label(edge)).unwrap_or_else(|| {
                            bigraph.links.push(Link { outer: fresh("y"), ..Link::default() });
                            LinkId::new(bigraph.links.len() - 1)
                        })
                    })
                    .collect(),
            };
        }
        let image = |&node: &NodeId| own(node).map_or(node, |it| NodeId::new(agent.nodes.len() + it.index()));
        let links = (0..redex.links.len()).map(|link| target(first + link).unwrap_or(Target::Label(LinkId(0))));
        Label { bigraph, images: at.nodes.iter().map(image).collect(), links: links.collect() }
    }

    /// The place graph of a label.
    fn places(&self, at: &Occurrence, nodes: &[NodeId]) -> Bigraph {
        let own = |parent: Parent| nodes.binary_search(&parent.node()?).ok().map(|it| Parent::Node(NodeId::new(it)));
        // The regions of the agent are numbered first, and then those of the redex.
        let (first, mut classes) = (self.hosts.len(), Classes::new(self.hosts.len() + at.redex.regions));
        let mut tops = HashMap::new();
        for (node, &image) in at.redex.nodes.iter().zip(&at.nodes) {
            let Parent::Region(region) = node.parents[0] else { continue };
            match self.agent.nodes.get(image.index()).map(|node| node.parents[0]) {
                Some(Parent::Region(its)) => classes.join(its, first + region),
                Some(Parent::Node(_)) => {}
                None => _ = tops.insert(image, first + region),
            }
        }
        let mut regions = HashMap::new();
        let mut region = |member: usize| {
            let next = regions.len();
            Parent::Region(*regions.entry(classes.root(member)).or_insert(next))
        };
        let sites = Vec::from_iter(
            self.hosts.iter().enumerate().map(|(site, &host)| smallvec![own(host).unwrap_or_else(|| region(site))]),
        );
        let nodes = Vec::from_iter(nodes.iter().map(|id| {
            let node = self.whole.node(*id);
            Node { parents: smallvec![own(node.parents[0]).unwrap_or_else(|| region(tops[id]))], ..node.clone() }
        }));
        Bigraph { regions: regions.len(), nodes, sites, links: Vec::new() }
    }
}

impl Label {
    /// As a context is written: a name of the agent that only passes through is left out.
    pub fn print(&self, signature: &Signature) -> String {
        let mut shown = Bigraph { links: Vec::new(), ..self.bigraph.clone() };
        let (mut names, mut wirings) = (self.bigraph.link_names(), String::new());
        for (link, name) in self.bigraph.links.iter().zip(&mut names) {
            link.inner.first().into_iter().for_each(|first| *name = first.to_string());
            if link.outer.is_none() {
                wirings += &format!("/{name} ");
            }
            if link.inner.len() > 1 {
                wirings += &format!("{name}/{{{}}} ", link.inner.join(", "));
            }
        }
        let mut numbers = HashMap::new();
        for port in shown.nodes.iter_mut().flat_map(|node| &mut node.ports) {
            *port = *numbers.entry(*port).or_insert_with(|| {
                shown.links.push(Link { outer: Some(names[port.index()].as_str().into()), ..Link::default() });
                LinkId::new(shown.links.len() - 1)
            });
        }
        let term = shown.print_briefly(signature, &[]);
        if wirings.is_empty() { term } else { format!("{wirings}({term})") }
    }
}
