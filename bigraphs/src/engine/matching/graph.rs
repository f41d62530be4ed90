//! The nodes and links of a pattern, indexed for planning a search.

use std::sync::Arc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::engine::{NodeLabelId, NodeLabels, OpenLabel, State, Survey, WireId};
use crate::structure::{Bigraph, Expr, Link, LinkId, NodeId, Parent};

/// Trying so many nodes of a control costs little, whatever their labels are.
const MOST_TRIED: usize = 8;

/// What the embeddings are for. This decides which symmetries of the pattern make no difference.
#[derive(Clone, Debug)]
pub enum Purpose {
    /// Only the set of matched nodes and links matters.
    Occurrence,
    Rewriting {
        /// The reactum and the instantiation of each branch.
        branches: Vec<(Arc<Bigraph>, Vec<usize>)>,
        /// Whether a condition tells the regions apart.
        fixed_regions: bool,
    },
}

/// Each link once, with the number of a node's ports on it.
pub(super) type Ports = SmallVec<[(LinkId, u32); 4]>;

#[derive(Clone, Debug)]
pub(super) struct PatternNode {
    /// The state's list that holds every possible image: that of the label, or if it is open, of the control.
    pub list: NodeLabelId,
    /// A node that has only wildcards has neither an open label nor a fixed one.
    pub open: Option<usize>,
    pub parents: SmallVec<[NodeId; 1]>,
    pub regions: SmallVec<[usize; 1]>,
    pub children: Vec<NodeId>,
    pub has_site: bool,
    pub ports: Ports,
    /// How many nodes of its list the initial state has.
    pub frequency: usize,
    /// The most of those that have one label, where that may matter to a plan. Otherwise it is the frequency.
    pub most_alike: usize,
}

/// The wires that a link may map to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Target {
    Any,
    /// An edge with just these many ports.
    Edge(usize),
    /// An edge with these many ports, and any more in the parameter.
    EdgeWithInnerName(usize),
    /// The outer name of the same spelling, if the state has one.
    Literal(Option<WireId>),
}

impl Target {
    #[inline]
    pub fn admits(self, state: &State, wire: WireId) -> bool {
        match self {
            Self::Any => true,
            Self::Edge(points) => state.is_edge(wire) && state.points(wire).len() == points,
            Self::EdgeWithInnerName(points) => state.is_edge(wire) && state.points(wire).len() >= points,
            Self::Literal(named) => named == Some(wire),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct PatternLink {
    pub target: Target,
    /// Each node once, in order, with the number of its ports here.
    pub points: Vec<(NodeId, u32)>,
}

pub(super) struct PatternGraph {
    pub bigraph: Arc<Bigraph>,
    pub purpose: Purpose,
    pub nodes: Vec<PatternNode>,
    pub links: Vec<PatternLink>,
    /// By region, its top nodes.
    pub tops: Vec<Vec<NodeId>>,
    /// Whether the pattern or the states have sharing.
    pub sharing: bool,
    pub open: Vec<OpenLabel>,
}

impl PatternGraph {
    pub fn new(bigraph: Arc<Bigraph>, purpose: Purpose, labels: &NodeLabels, initial: &Survey) -> Self {
        let (mut nodes, open) = label_nodes(&bigraph, labels, initial);
        let tops = nest_nodes(&bigraph, &mut nodes);
        let links = links(&bigraph, &nodes, initial);
        let shared_site = |parents: &[Parent]| parents.iter().filter_map(|parent| parent.node()).count() > 1;
        let sharing = initial.has_sharing()
            || bigraph.nodes.iter().any(|node| node.parents.len() != 1)
            || bigraph.sites.iter().any(|parents| shared_site(parents));
        Self { bigraph, purpose, nodes, links, tops, sharing, open }
    }
}

/// The nodes with their labels and ports, and the open labels among them.
fn label_nodes(bigraph: &Bigraph, labels: &NodeLabels, initial: &Survey) -> (Vec<PatternNode>, Vec<OpenLabel>) {
    let (mut open_labels, mut known) = (Vec::new(), HashMap::new());
    let mut nodes = Vec::with_capacity(bigraph.nodes.len());
    for (index, node) in bigraph.nodes.iter().enumerate() {
        let fixed = labels.of_constants(node);
        let open = (fixed.is_none() && node.args.iter().any(|arg| *arg != Expr::Any)).then(|| {
            let own = node.args.contains(&Expr::Any).then_some(index);
            *known.entry((node.control, &node.args, own)).or_insert_with(|| {
                open_labels.push(OpenLabel::of(node, NodeId::new(index)));
                open_labels.len() - 1
            })
        });
        let list = fixed.map_or(NodeLabelId(node.control.0), |label| label.id);
        let mut sorted = node.ports.clone();
        sorted.sort_unstable();
        let ports = sorted.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u32)).collect();
        let (parents, regions, children) = Default::default();
        let frequency = initial.frequency(list);
        nodes.push(PatternNode {
            list,
            open,
            parents,
            regions,
            children,
            has_site: false,
            ports,
            frequency,
            most_alike: frequency,
        });
    }
    if nodes.iter().filter(|node| node.open.is_some()).count() > 1 {
        for node in nodes.iter_mut().filter(|node| node.open.is_some() && node.frequency > MOST_TRIED) {
            node.most_alike = most_alike(node.list, labels, initial);
        }
    }
    (nodes, open_labels)
}

/// How many nodes the most frequent label of a control has in the initial state, whose labels were interned first.
fn most_alike(control: NodeLabelId, labels: &NodeLabels, initial: &Survey) -> usize {
    let valued =
        (labels.signature().controls.len()..).map(NodeLabelId::new).take_while(|&id| initial.frequency(id) > 0);
    valued.filter(|&id| labels.get(id).control.0 == control.0).map(|id| initial.frequency(id)).max().unwrap_or(0)
}

/// Tells the nodes what is above and below them. Gives the top nodes of each region.
fn nest_nodes(bigraph: &Bigraph, nodes: &mut [PatternNode]) -> Vec<Vec<NodeId>> {
    let mut tops = vec![Vec::new(); bigraph.regions];
    for (index, node) in bigraph.nodes.iter().enumerate() {
        for &parent in &node.parents {
            match parent {
                Parent::Region(region) => {
                    nodes[index].regions.push(region);
                    tops[region].push(NodeId::new(index));
                }
                Parent::Node(parent) => {
                    nodes[index].parents.push(parent);
                    nodes[parent.index()].children.push(NodeId::new(index));
                }
            }
        }
    }
    for parent in bigraph.sites.iter().flatten().filter_map(|parent| parent.node()) {
        nodes[parent.index()].has_site = true;
    }
    tops
}

fn links(bigraph: &Bigraph, nodes: &[PatternNode], initial: &Survey) -> Vec<PatternLink> {
    let mut points = vec![Vec::new(); bigraph.links.len()];
    for (index, node) in nodes.iter().enumerate() {
        node.ports.iter().for_each(|&(link, times)| points[link.index()].push((NodeId::new(index), times)));
    }
    let link = |(points, written): (Vec<(NodeId, u32)>, &Link)| {
        let ports = points.iter().map(|&(_, times)| times as usize).sum();
        let target = match &written.outer {
            Some(name) if written.literal => Target::Literal(initial.named(name)),
            Some(_) => Target::Any,
            None if written.inner.is_empty() => Target::Edge(ports),
            None => Target::EdgeWithInnerName(ports),
        };
        PatternLink { target, points }
    };
    points.into_iter().zip(&bigraph.links).map(link).collect()
}
