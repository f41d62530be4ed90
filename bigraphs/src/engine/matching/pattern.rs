//! A pattern, indexed for searching.

use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::needs::Needs;
use super::plan::Plan;
use super::symmetry;
use crate::engine::{Count, Label, LabelId, Labels, OpenLabel, PlaceId, State, Survey, WireId};
use crate::structure::{Bigraph, Link, LinkId, NodeId, Parent};

/// What the embeddings are for. This decides which symmetries of the pattern make no difference.
#[derive(Clone, Debug)]
pub enum Purpose {
    /// Only the set of matched nodes and links matters.
    Occurrence,
    Rewriting {
        reactum: Arc<Bigraph>,
        instantiation: Vec<usize>,
        /// Whether a condition tells the regions apart.
        fixed_regions: bool,
    },
}

/// Each link once, with the number of a node's ports on it.
pub(super) type Ports = SmallVec<[(LinkId, u32); 4]>;

#[derive(Clone, Debug)]
pub(super) struct PatternNode {
    /// The state's list that holds every possible image: that of the label, or if it is open, of the control.
    pub list: LabelId,
    pub open: Option<usize>,
    pub parents: SmallVec<[NodeId; 1]>,
    pub regions: SmallVec<[usize; 1]>,
    pub children: Vec<NodeId>,
    pub has_site: bool,
    pub ports: Ports,
    /// How many nodes of its list the initial state has.
    pub frequency: usize,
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

/// Which of a pattern's plans a search runs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct PlanId {
    /// The node that it binds first.
    pub first: NodeId,
    /// Whether the image of that node is given.
    pub anchored: bool,
}

pub struct Pattern {
    needs: Needs,
    pub(super) bigraph: Arc<Bigraph>,
    pub(super) purpose: Purpose,
    pub(super) labels: Arc<Labels>,
    pub(super) nodes: Vec<PatternNode>,
    pub(super) links: Vec<PatternLink>,
    pub(super) tops: Vec<Vec<NodeId>>,
    /// Whether the pattern or the states have sharing.
    pub(super) sharing: bool,
    open: Vec<OpenLabel>,
    /// By first node: the free plan, and the anchored one. A large pattern uses few of them.
    plans: Vec<[OnceLock<Box<Plan>>; 2]>,
    representatives: OnceLock<Vec<NodeId>>,
}

impl Pattern {
    pub fn new(bigraph: Arc<Bigraph>, purpose: Purpose, labels: &Arc<Labels>, initial: &Survey) -> Self {
        let (mut nodes, open) = label_nodes(&bigraph, labels, initial);
        let tops = nest_nodes(&bigraph, &mut nodes);
        let links = links(&bigraph, &nodes, initial);
        let shared_site = |parents: &[Parent]| parents.iter().filter_map(|parent| parent.node()).count() > 1;
        let sharing = initial.has_sharing()
            || bigraph.nodes.iter().any(|node| node.parents.len() != 1)
            || bigraph.sites.iter().any(|parents| shared_site(parents));
        let needs = Needs::new(nodes.iter().map(|node| node.list), initial);
        let plans = nodes.iter().map(|_| Default::default()).collect();
        let (labels, representatives) = (Arc::clone(labels), OnceLock::new());
        Self { needs, bigraph, purpose, labels, nodes, links, tops, sharing, open, plans, representatives }
    }

    pub fn bigraph(&self) -> &Bigraph {
        &self.bigraph
    }

    pub fn has_sharing(&self) -> bool {
        self.sharing
    }

    /// By region, its top nodes.
    pub fn tops(&self) -> &[Vec<NodeId>] {
        &self.tops
    }

    pub fn open_labels(&self) -> &[OpenLabel] {
        &self.open
    }

    /// Whether some node is written with just this label.
    pub fn has_fixed_label(&self, label: Label) -> bool {
        self.needs.has(label.id)
    }

    /// How many node and edge maps make up one occurrence, when the open labels are these.
    pub fn symmetries(&self, open: &[Label]) -> Count {
        let label = |node: &PatternNode| node.open.map_or(node.list, |index| open[index].id);
        symmetry::order(self, &self.nodes.iter().map(label).collect::<Vec<_>>())
    }

    /// Whether the state has enough nodes of each label.
    #[inline]
    pub fn may_occur(&self, state: &State) -> bool {
        self.needs.are_met(state)
    }

    /// The node with the fewest possible images, and the list that has them, unless there are none.
    #[inline]
    pub(super) fn rarest(&self, state: &State, open: &[Label]) -> Option<(NodeId, LabelId)> {
        self.needs.rarest(state, self.open.iter().zip(open).map(|(open, label)| (open.node, label.id)))
    }

    #[inline]
    pub(super) fn plan(&self, PlanId { first, anchored }: PlanId) -> &Plan {
        self.plans[first.index()][usize::from(anchored)].get_or_init(|| Box::new(Plan::new(self, first, anchored)))
    }

    /// One node of each orbit under the symmetries of the purpose. Of the searches that are anchored at these and at
    /// one place, just one finds each embedding that has the place, up to such a symmetry.
    pub fn representatives(&self) -> &[NodeId] {
        self.representatives.get_or_init(|| {
            let mut seen = vec![false; self.nodes.len()];
            let is_first = |node: &NodeId| {
                let first = !std::mem::replace(&mut seen[node.index()], true);
                if first {
                    let plan = self.plan(PlanId { first: *node, anchored: true });
                    plan.orbit.iter().for_each(|other| seen[other.index()] = true);
                }
                first
            };
            (0..self.nodes.len()).map(NodeId::new).filter(is_first).collect()
        })
    }

    /// Whether many of its nodes are siblings that look alike, so that it may have very many embeddings.
    pub fn has_crowd(&self) -> bool {
        super::order::crowds(self).contains(&true)
    }

    /// A list that has every place that the node can map to.
    pub fn candidates<'a>(&self, node: NodeId, state: &'a State) -> &'a [PlaceId] {
        state.labelled(self.nodes[node.index()].list)
    }

    /// Whether the node can map to a place with this label.
    #[inline]
    pub fn admits(&self, node: NodeId, label: Label) -> bool {
        label.is_listed_in(self.nodes[node.index()].list)
    }

    pub fn children(&self, node: NodeId) -> &[NodeId] {
        &self.nodes[node.index()].children
    }

    pub fn has_site(&self, node: NodeId) -> bool {
        self.nodes[node.index()].has_site
    }
}

/// The nodes with their labels and ports, and the open labels among them.
fn label_nodes(bigraph: &Bigraph, labels: &Labels, initial: &Survey) -> (Vec<PatternNode>, Vec<OpenLabel>) {
    let (mut open_labels, mut known) = (Vec::new(), HashMap::new());
    let mut nodes = Vec::with_capacity(bigraph.nodes.len());
    for (index, node) in bigraph.nodes.iter().enumerate() {
        let fixed = labels.of_constants(node);
        let open = fixed.is_none().then(|| {
            *known.entry((node.control, &node.args)).or_insert_with(|| {
                open_labels.push(OpenLabel::of(node, NodeId::new(index)));
                open_labels.len() - 1
            })
        });
        let list = fixed.map_or(LabelId(node.control.0), |label| label.id);
        let mut sorted = node.ports.clone();
        sorted.sort_unstable();
        let ports = sorted.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u32)).collect();
        let (parents, regions, children) = Default::default();
        let frequency = initial.frequency(list);
        nodes.push(PatternNode { list, open, parents, regions, children, has_site: false, ports, frequency });
    }
    (nodes, open_labels)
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
