//! The steps of a search: which node or link each binds, and what it checks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::OnceLock;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::derive::{Derivation, Revealed};
use super::embedding::MOST_SCANNED;
use super::graph::{PatternGraph, Ports, Target};
use super::symmetry::Symmetries;
use crate::engine::{NodeLabel, NodeLabelId};
use crate::structure::{Expr, LinkId, NodeId, Value};
use base::{Limits, Stop};

/// From this size of orbit on, a step first checks that there are enough candidates for the whole orbit.
pub(super) const NARROW_FROM: u32 = 3;

pub(super) struct Plan {
    pub steps: Vec<PlanStep>,
    /// By node, the position of its step.
    pub positions: Vec<usize>,
    /// By step, whether it chooses among the images of a fungible subtree.
    pub among_twins: OnceLock<Vec<bool>>,
    /// Whether some step has an orbit or a twin.
    pub symmetric: bool,
    /// Whether the steps leave something to check once the embedding is complete.
    pub unverified: bool,
    pub has_inner_names: bool,
    /// The outer names that the nodes and edges may not decide, with names on the same nodes next to each other.
    pub ambiguous: Vec<LinkId>,
    /// The orbit of the first node. It may be empty if that node is alone in it.
    pub orbit: Vec<NodeId>,
}

#[expect(clippy::large_enum_variant, reason = "most steps bind a node")]
#[repr(u8)]
pub(super) enum PlanStep {
    Node(NodeStep),
    Link(LinkStep),
}

/// A step that binds a node. Every other node and link that it mentions is bound by an earlier step.
pub(super) struct NodeStep {
    pub node: NodeId,
    pub list: NodeLabelId,
    pub open: Option<OpenStep>,
    pub degree: usize,
    /// How many more children its image may have.
    pub spare_degree: usize,
    pub arity: usize,
    pub home: KnownParent,
    /// A child, whose image's parent is the only candidate.
    pub child: Option<NodeId>,
    /// The pairs of child and parent with this node that `home` and `child` do not cover.
    pub nesting: Vec<(NodeId, NodeId)>,
    /// The earlier nodes of the same control, whose images it must not take. A large pattern does not list them.
    pub rivals: Vec<NodeId>,
    /// Whether its label, its degree, its `home`, its `rivals` and its `first_link` are all that there is to check.
    pub is_plain: bool,
    /// Whether its label, its `home` and its `first_link` are all that can tell where its images are.
    pub has_plain_source: bool,
    pub links: Vec<(LinkId, u32)>,
    pub first_link: Option<LinkId>,
    /// It has one port, whose link it binds without a step of its own.
    pub only_link: Option<(LinkId, Target)>,
    /// The size of its orbit under the symmetries that fix the earlier nodes. Of the embeddings that these turn
    /// into each other, only those are listed in which it has the least rank of its orbit.
    pub orbit: u32,
    /// Those of `links` that its whole orbit is on.
    pub orbit_links: SmallVec<[LinkId; 2]>,
    /// The last earlier node whose orbit it is in.
    pub after: Option<NodeId>,
}

impl NodeStep {
    #[inline]
    pub fn admits(&self, label: NodeLabel) -> bool {
        label.is_listed_in(self.list)
    }
}

/// What is known of a node's parent.
#[derive(Clone, Copy, Debug)]
pub(super) enum KnownParent {
    Anywhere,
    Within(NodeId),
    /// It is the parent of this other top node of its region.
    Beside(NodeId),
    /// This is one of its parents.
    Shared(NodeId),
}

pub(super) struct OpenStep {
    pub index: usize,
    /// An earlier node with the same label.
    pub like: Option<NodeId>,
    pub values: Vec<(usize, KnownValue)>,
    pub derivation: Option<Derivation>,
}

pub(super) enum KnownValue {
    Constant(Value),
    /// The value that an earlier node, or this one, has at a position.
    Of(NodeId, usize),
}

pub(super) struct LinkStep {
    pub link: LinkId,
    pub target: Target,
    pub node: NodeId,
    pub times: u32,
    /// The node's links that are bound before it.
    pub taken: Ports,
    /// How many of the steps just before bind links that it can be exchanged with. Their wires are in order.
    pub twins_before: u32,
    /// Whether all links still unbound on the node can be exchanged with it, so that it must take the least wire.
    pub least: bool,
}

impl Plan {
    /// If it is `anchored`, the image of the first node is given, and need not be the least of its orbit.
    pub(super) fn new(pattern: &PatternGraph, anchor: NodeId, anchored: bool, limits: &Limits) -> Result<Self, Stop> {
        let order = order(pattern, anchor, anchored);
        let symmetries = Symmetries::of_purpose(pattern);
        let mut builder = Builder {
            pattern,
            placed: vec![false; pattern.nodes.len()],
            bound: vec![false; pattern.links.len()],
            first_top: vec![None; pattern.tops.len()],
            first_open: vec![None; pattern.open.len()],
            first_value: HashMap::new(),
            revealed: Revealed::default(),
            steps: Vec::new(),
        };
        let mut positions = vec![0; order.len()];
        for &node in &order {
            positions[node.index()] = builder.steps.len();
            builder.add_node(node);
            builder.add_links(node, &symmetries);
        }
        let mut steps = builder.steps;
        let chain = symmetries.chain(order.iter().copied(), limits)?;
        mark_orbits(pattern, &chain, anchored.then_some(anchor), |node| positions[node.index()], &mut steps);
        let first_orbit = chain.into_iter().find(|(node, _)| *node == anchor).map_or_else(Vec::new, |(_, orbit)| orbit);
        let symmetric = steps.iter().any(|step| match step {
            PlanStep::Node(step) => step.orbit > 1,
            PlanStep::Link(step) => step.twins_before > 0,
        });
        let may_nest = pattern.tops.len() > 1 && pattern.nodes.iter().any(|node| node.has_site);
        let inner_names = pattern.links.iter().any(|link| matches!(link.target, Target::EdgeWithInnerName(_)));
        let unverified = pattern.sharing || may_nest || inner_names;
        let among_twins = OnceLock::new();
        Ok(Self {
            steps,
            positions,
            among_twins,
            symmetric,
            unverified,
            has_inner_names: inner_names,
            ambiguous: ambiguous(pattern),
            orbit: first_orbit,
        })
    }
}

/// Tells each node's step of its orbit, and of the node that it must come after.
/// No node need come after the `anchor`, whose image is given.
fn mark_orbits(
    pattern: &PatternGraph,
    chain: &[(NodeId, Vec<NodeId>)],
    anchor: Option<NodeId>,
    step_of: impl Fn(NodeId) -> usize,
    steps: &mut [PlanStep],
) {
    for &(node, ref orbit) in chain {
        for &member in orbit {
            let PlanStep::Node(step) = &mut steps[step_of(member)] else { continue };
            if member != node {
                step.after = Some(node).filter(|_| Some(node) != anchor);
                step.is_plain &= step.after.is_none();
                continue;
            }
            let has = |other: &NodeId, link| pattern.nodes[other.index()].ports.iter().any(|port| port.0 == link);
            let links = step.links.iter().map(|port| port.0);
            step.orbit_links = links.filter(|&link| orbit.iter().all(|other| has(other, link))).collect();
            step.orbit = orbit.len() as u32;
            step.has_plain_source &= step.orbit < NARROW_FROM;
        }
    }
}

struct Builder<'a> {
    pattern: &'a PatternGraph,
    /// By node and by link, whether an earlier step binds it.
    placed: Vec<bool>,
    bound: Vec<bool>,
    /// By region and by open label, the first node that has it.
    first_top: Vec<Option<NodeId>>,
    first_open: Vec<Option<NodeId>>,
    /// For each argument, the first node that has it, and at which position.
    first_value: HashMap<&'a Expr, (NodeId, usize)>,
    revealed: Revealed<'a>,
    steps: Vec<PlanStep>,
}

impl Builder<'_> {
    fn add_node(&mut self, id: NodeId) {
        let node = &self.pattern.nodes[id.index()];
        let earlier = |first: &mut Option<NodeId>| Some(*first.get_or_insert(id)).filter(|&first| first != id);
        let open = node.open.map(|index| {
            let like = earlier(&mut self.first_open[index]);
            let args = self.pattern.bigraph.nodes[id.index()].args.iter().enumerate().filter(|_| like.is_none());
            let known = args.filter_map(|(position, arg)| match arg.constant() {
                Some(value) => Some((position, KnownValue::Constant(value.clone()))),
                None if *arg == Expr::Any => None,
                None => {
                    let first = *self.first_value.entry(arg).or_insert((id, position));
                    (first != (id, position)).then_some((position, KnownValue::Of(first.0, first.1)))
                }
            });
            let (values, written) = (known.collect(), &self.pattern.bigraph.nodes[id.index()]);
            let derivation = self.revealed.derive(written).filter(|_| like.is_none());
            self.revealed.add(id, written);
            OpenStep { index, like, values, derivation }
        });
        let placed = |other: &NodeId| self.placed[other.index()];
        let (mut parents, mut children) =
            (node.parents.iter().copied().filter(placed), node.children.iter().copied().filter(placed));
        let (home, child) = if self.pattern.sharing {
            (parents.clone().next().map_or(KnownParent::Anywhere, KnownParent::Shared), None)
        } else {
            let sibling = node.regions.first().and_then(|&region| earlier(&mut self.first_top[region]));
            (
                parents
                    .next()
                    .map(KnownParent::Within)
                    .or(sibling.map(KnownParent::Beside))
                    .unwrap_or(KnownParent::Anywhere),
                children.next(),
            )
        };
        let nesting: Vec<_> = parents.map(|parent| (id, parent)).chain(children.map(|child| (child, id))).collect();
        let links: Vec<_> = node.ports.iter().copied().filter(|port| self.bound[port.0.index()]).collect();
        let only_link = match node.ports[..] {
            [(link, 1)] if !std::mem::replace(&mut self.bound[link.index()], true) => {
                Some((link, self.pattern.links[link.index()].target))
            }
            _ => None,
        };
        let (written, is_small) = (&self.pattern.bigraph.nodes, self.placed.len() <= MOST_SCANNED);
        let is_rival = |other: &NodeId| placed(other) && written[other.index()].control == written[id.index()].control;
        let rivals = (0..if is_small { written.len() } else { 0 }).map(NodeId::new).filter(is_rival).collect();
        let has_plain_links = matches!(links[..], [] | [(_, 1)]);
        let is_plain = is_small
            && has_plain_links
            && nesting.is_empty()
            && open.as_ref().is_none_or(|open| open.like.is_none() && open.values.is_empty());
        let has_plain_source = has_plain_links
            && !matches!(home, KnownParent::Shared(_))
            && open.as_ref().is_none_or(|open| open.like.is_none() && open.derivation.is_none());
        self.steps.push(PlanStep::Node(NodeStep {
            node: id,
            list: node.list,
            open,
            degree: node.children.len(),
            spare_degree: if node.has_site { u32::MAX as usize } else { 0 },
            arity: node.ports.iter().map(|port| port.1 as usize).sum(),
            home,
            child,
            rivals,
            is_plain,
            has_plain_source,
            nesting,
            first_link: links.first().map(|port| port.0),
            links,
            only_link,
            orbit: 1,
            orbit_links: SmallVec::new(),
            after: None,
        }));
        self.placed[id.index()] = true;
    }

    fn add_links(&mut self, node: NodeId, symmetries: &Symmetries) {
        let ports = self.pattern.nodes[node.index()].ports.iter().copied();
        let (mut taken, fresh): (Ports, Ports) = ports.partition(|port| self.bound[port.0.index()]);
        let target = |link: LinkId| self.pattern.links[link.index()].target;
        // Edges go before names, since they fit fewer wires.
        let key = |link| (target(link) == Target::Any, symmetries.link_signature(link));
        let mut fresh: Vec<_> = fresh.into_iter().map(|port| (key(port.0), port)).collect();
        fresh.sort_unstable();
        let mut classes = fresh.chunk_by(|a, b| a.0 == b.0).peekable();
        while let Some(class) = classes.next() {
            let least = classes.peek().is_none();
            for (&(_, (link, times)), twins_before) in class.iter().zip(0..) {
                let step =
                    LinkStep { link, target: target(link), node, times, taken: taken.clone(), twins_before, least };
                self.steps.push(PlanStep::Link(step));
                taken.push((link, times));
                self.bound[link.index()] = true;
            }
        }
    }
}

/// Returns the outer names whose images the node map leaves open. A name is not among them if some node has it as
/// its only link that is still open.
fn ambiguous(pattern: &PatternGraph) -> Vec<LinkId> {
    let link = |id: LinkId| &pattern.links[id.index()];
    let mut undecided: Vec<bool> =
        pattern.links.iter().map(|link| link.target == Target::Any && !link.points.is_empty()).collect();
    let mut pending: Vec<NodeId> = (0..pattern.nodes.len()).map(NodeId::new).collect();
    while let Some(node) = pending.pop() {
        let mut names = pattern.nodes[node.index()].ports.iter().filter(|port| undecided[port.0.index()]);
        if let (Some(&(name, _)), None) = (names.next(), names.next()) {
            undecided[name.index()] = false;
            pending.extend(link(name).points.iter().map(|point| point.0));
        }
    }
    let mut names: Vec<LinkId> = (0..undecided.len()).filter(|&name| undecided[name]).map(LinkId::new).collect();
    names.sort_by_key(|&name| &link(name).points);
    names
}

/// So many siblings that look alike are a crowd.
const CROWD: usize = 5;

/// A plan looks for so many nodes whose labels follow from those of others.
const MOST_DERIVED: usize = 64;

/// The order in which a search binds the nodes of a pattern.
///
/// It goes on with the node that is likely to have the fewest images, and among equals the one reached last.
/// An anchored search should not grow with the state, so it does not count on a label staying rare.
fn order(pattern: &PatternGraph, anchor: NodeId, anchored: bool) -> Vec<NodeId> {
    let frequency = |node: NodeId| pattern.nodes[node.index()].frequency + if anchored { 3 } else { 0 };
    // A crowd can be chosen in very many ways, so whatever else may fail is tried before it.
    let in_crowd = crowds(pattern);
    let cost = |node: NodeId, cost: usize| Reverse((cost > 1 && in_crowd[node.index()], cost));
    let all = (0..pattern.nodes.len()).map(NodeId::new);
    let mut frontier: BinaryHeap<_> =
        all.clone().map(|node| (cost(node, frequency(node) + 4), 0, Reverse(node))).collect();
    frontier.push((cost(anchor, 0), 0, Reverse(anchor)));
    let mut placed = vec![false; pattern.nodes.len()];
    let (mut entered, mut bound) = (vec![false; pattern.tops.len()], vec![false; pattern.links.len()]);
    let (mut order, mut revealed) = (Vec::new(), Revealed::default());
    let is_selective = |node: &NodeId| pattern.nodes[node.index()].most_alike < pattern.nodes[node.index()].frequency;
    let mut underived = Vec::from_iter(all.filter(is_selective).take(MOST_DERIVED));
    while let Some((_, _, Reverse(id))) = frontier.pop() {
        if std::mem::replace(&mut placed[id.index()], true) {
            continue;
        }
        order.push(id);
        let node = &pattern.nodes[id.index()];
        let mut offer = |other: NodeId, guess: usize| frontier.push((cost(other, guess), order.len(), Reverse(other)));
        if node.open.is_some() && !underived.is_empty() {
            // A label that follows from those so far is looked up. A rare one is reached no later by its own frequency.
            revealed.add(id, &pattern.bigraph.nodes[id.index()]);
            for other in
                underived.extract_if(.., |other| revealed.derive(&pattern.bigraph.nodes[other.index()]).is_some())
            {
                offer(other, pattern.nodes[other.index()].most_alike + 5);
            }
        }
        node.parents.iter().for_each(|&parent| offer(parent, 0));
        node.children.iter().for_each(|&child| offer(child, 2));
        for &region in node.regions.iter().filter(|&&region| !std::mem::replace(&mut entered[region], true)) {
            pattern.tops[region].iter().for_each(|&top| offer(top, frequency(top) + 3));
        }
        for &(link, _) in node.ports.iter().filter(|port| !std::mem::replace(&mut bound[port.0.index()], true)) {
            let link = &pattern.links[link.index()];
            for &(other, _) in &link.points {
                offer(other, if matches!(link.target, Target::Edge(_)) { 1 } else { frequency(other).min(3) + 2 });
            }
        }
    }
    order
}

/// By node, whether it is in a crowd.
pub(super) fn crowds(pattern: &PatternGraph) -> Vec<bool> {
    let look = |index: usize| {
        let node = &pattern.nodes[index];
        let children: Vec<_> = node.children.iter().map(|child| pattern.nodes[child.index()].list).collect();
        let links: Vec<_> = node.ports.iter().filter(|port| pattern.links[port.0.index()].points.len() > 1).collect();
        (node.list, &node.parents, &node.regions, children, links)
    };
    let mut sizes = HashMap::new();
    (0..pattern.nodes.len()).for_each(|node| *sizes.entry(look(node)).or_insert(0) += 1);
    (0..pattern.nodes.len()).map(|node| sizes[&look(node)] >= CROWD).collect()
}
