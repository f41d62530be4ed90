//! A compiled pattern: its graph, the plans of its searches, and the labels that a state needs to have it.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;

use super::fungible;
use super::graph::{PatternGraph, PatternNode, Purpose};
use super::plan::{Plan, crowds};
use super::symmetry;
use super::variables::{Reading, Variables, is_costly};
use crate::engine::{Count, NodeLabel, NodeLabelId, NodeLabels, OpenLabel, PlaceId, State, Survey};
use crate::language::Guarded;
use crate::structure::{Bigraph, ControlId, Expr, Guard, NodeId, Value};
use base::{Limits, Stop};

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
    pub(super) graph: PatternGraph,
    variables: Variables,
    /// Whether it has a found variable or a wildcard.
    finds_values: bool,
    /// What a [`super::Sieve`] tests.
    pub(super) guarded: Option<Arc<Guarded>>,
    /// If the verdicts of its guard are worth remembering, a number that no other pattern has.
    pub(super) costly_guard: Option<usize>,
    pub(in crate::engine) labels: Arc<NodeLabels>,
    pub(in crate::engine) limits: Limits,
    /// By first node: the free plan, and the anchored one. A large pattern uses few of them.
    plans: Vec<[OnceLock<Box<Plan>>; 2]>,
    representatives: OnceLock<Vec<NodeId>>,
    /// By node, the root of the fungible subtree that it is in.
    fungible: OnceLock<Vec<Option<NodeId>>>,
    has_crowd: OnceLock<bool>,
}

impl Pattern {
    /// One that has no variables of its own.
    pub fn new(bigraph: Arc<Bigraph>, purpose: Purpose, labels: &Arc<NodeLabels>, initial: &Survey) -> Self {
        Self::with_variables(bigraph, purpose, usize::MAX, std::iter::empty(), labels, initial)
    }

    /// Its embeddings also reveal the clocks that the `further` guards read.
    pub fn guarded(written: &Arc<Guarded>, further: &[Guard], labels: &Arc<NodeLabels>, initial: &Survey) -> Self {
        let (bigraph, guards) = (Arc::clone(&written.bigraph), written.guard.iter().chain(further));
        let pattern = Self::with_variables(bigraph, Purpose::Occurrence, written.first, guards, labels, initial);
        static COSTLY_GUARDS: AtomicUsize = AtomicUsize::new(0);
        let costly_guard =
            written.guard.as_ref().is_some_and(is_costly).then(|| COSTLY_GUARDS.fetch_add(1, Ordering::Relaxed));
        Self { guarded: Some(Arc::clone(written)), costly_guard, ..pattern }
    }

    /// The variables from `first` on are its own. Its embeddings reveal the clocks that the guards read.
    pub(in crate::engine) fn with_variables<'a>(
        bigraph: Arc<Bigraph>,
        purpose: Purpose,
        first: usize,
        guards: impl Iterator<Item = &'a Guard>,
        labels: &Arc<NodeLabels>,
        initial: &Survey,
    ) -> Self {
        let finds_values = bigraph.nodes.iter().flat_map(|node| &node.args).any(Expr::is_found);
        let mut graph = PatternGraph::new(bigraph, purpose, labels, initial);
        let variables = Variables::new(&mut graph.open, first, guards, &initial.clocks);
        let needs = Needs::new(graph.nodes.iter().map(|node| node.list), initial);
        let plans = graph.nodes.iter().map(|_| Default::default()).collect();
        let (labels, limits) = (Arc::clone(labels), initial.limits.clone());
        let representatives = OnceLock::new();
        Self {
            needs,
            graph,
            variables,
            finds_values,
            guarded: None,
            costly_guard: None,
            labels,
            limits,
            plans,
            representatives,
            fungible: OnceLock::new(),
            has_crowd: OnceLock::new(),
        }
    }

    pub fn bigraph(&self) -> &Bigraph {
        &self.graph.bigraph
    }

    pub fn has_sharing(&self) -> bool {
        self.graph.sharing
    }

    /// By region, its top nodes.
    pub fn tops(&self) -> &[Vec<NodeId>] {
        &self.graph.tops
    }

    pub fn open_labels(&self) -> &[OpenLabel] {
        &self.graph.open
    }

    /// The controls of the global clocks that its guards read.
    pub fn clocks(&self) -> &[ControlId] {
        &self.variables.clocks
    }

    pub fn is_guarded(&self) -> bool {
        self.guarded.is_some()
    }

    pub fn guard(&self) -> Option<&Guard> {
        self.guarded.as_ref()?.guard.as_ref()
    }

    /// How many labels an embedding reveals: the open ones, and then those of its clocks.
    #[inline]
    pub fn revealed_count(&self) -> usize {
        self.graph.open.len() + self.variables.clocks.len()
    }

    /// One of the labels on which all values at an embedding depend. `image` maps the nodes.
    #[inline]
    pub fn revealed(&self, index: usize, state: &State, image: impl Fn(NodeId) -> PlaceId) -> NodeLabel {
        match self.graph.open.get(index) {
            Some(open) => state.label(image(open.node)),
            None => {
                let clock = state.clock(self.variables.clocks[index - self.graph.open.len()]);
                clock.map_or(NodeLabel::REGION, |clock| state.label(clock))
            }
        }
    }

    /// Takes the labels that are [`Self::revealed`], by position.
    #[inline]
    pub fn read(&self, revealed: impl Fn(usize) -> NodeLabel) -> Reading<'_> {
        self.variables.read(&self.graph.open, &self.labels, revealed)
    }

    /// Whether nodes that are written differently have come out alike, which may add symmetries. It takes the values
    /// of the family's variables, and the open labels. What a variable finds makes nothing alike.
    pub fn has_coincidence(&self, family: &[Value], open: &[NodeLabel]) -> bool {
        if self.finds_values {
            let bigraph = self.bigraph();
            let has_variable = |arg: &Expr| arg.variables().first().is_some_and(|first| first.index() < family.len());
            return !family.is_empty()
                && self.graph.open.iter().flat_map(|open| &open.args).any(has_variable)
                && symmetry::written_labels_at(bigraph, family) != symmetry::written_labels(bigraph);
        }
        let open = &open[..self.graph.open.len()];
        open.iter().enumerate().any(|(index, label)| open[..index].contains(label) || self.needs.has(label.id))
    }

    /// How many node and edge maps make up one occurrence, unless there is a [coincidence](Self::has_coincidence).
    pub fn symmetries(&self) -> Result<Count, Stop> {
        symmetry::order(&self.graph, &symmetry::written_labels(self.bigraph()), &self.limits)
    }

    /// The same number for one member of a family.
    pub fn symmetries_at(&self, family: &[Value], open: &[NodeLabel]) -> Result<Count, Stop> {
        let label = |node: &PatternNode| node.open.map_or(node.list, |index| open[index].id).index();
        let labels = match self.finds_values {
            true => symmetry::written_labels_at(self.bigraph(), family),
            false => self.graph.nodes.iter().map(label).collect(),
        };
        symmetry::order(&self.graph, &labels, &self.limits)
    }

    /// Whether the state has enough nodes of each label.
    #[inline]
    pub fn may_occur(&self, state: &State) -> bool {
        self.needs.are_met(state)
    }

    /// Lists of a state, each with the number of nodes that it must have.
    pub fn needs(&self) -> impl Iterator<Item = (NodeLabelId, usize)> {
        self.needs.0.iter().map(|need| (need.list, need.least as usize))
    }

    /// The node with the fewest possible images, and the list that has them, unless there are none.
    #[inline]
    pub(super) fn rarest(&self, state: &State, open: &[NodeLabel]) -> Option<(NodeId, NodeLabelId)> {
        let given = self.graph.open.iter().zip(open).map(|(open, label)| (open.node, label.id));
        self.needs.rarest(state, given.filter(|given| given.1 != NodeLabel::UNKNOWN.id))
    }

    /// Makes the plan on first use, which for a large symmetric pattern may take long.
    #[inline]
    pub(super) fn plan(&self, id: PlanId) -> Result<&Plan, Stop> {
        match self.plans[id.first.index()][usize::from(id.anchored)].get() {
            Some(plan) => Ok(plan),
            None => self.make_plan(id, &self.limits),
        }
    }

    #[cold]
    pub(super) fn make_plan(&self, PlanId { first, anchored }: PlanId, limits: &Limits) -> Result<&Plan, Stop> {
        let plan = Box::new(Plan::new(&self.graph, first, anchored, limits)?);
        Ok(self.plans[first.index()][usize::from(anchored)].get_or_init(|| plan))
    }

    /// One node of each orbit under the symmetries of the purpose. Of the searches that are anchored at these and at
    /// one place, just one finds each embedding that has the place, up to such a symmetry.
    #[inline]
    pub fn orbit_representatives(&self) -> Result<&[NodeId], Stop> {
        if let Some(known) = self.representatives.get() {
            return Ok(known);
        }
        let (mut seen, mut representatives) = (vec![false; self.graph.nodes.len()], Vec::new());
        for first in (0..self.graph.nodes.len()).map(NodeId::new) {
            if !seen[first.index()] {
                self.plan(PlanId { first, anchored: true })?.orbit.iter().for_each(|other| seen[other.index()] = true);
                representatives.push(first);
            }
        }
        Ok(self.representatives.get_or_init(|| representatives))
    }

    /// By node, the root of the fungible subtree that it is in, or `None` for a node of the core.
    pub fn fungible_roots(&self) -> &[Option<NodeId>] {
        self.fungible.get_or_init(|| fungible::roots(&self.graph))
    }

    /// Whether many of its nodes are siblings that look alike, so that it may have very many embeddings.
    pub fn has_crowd(&self) -> bool {
        *self.has_crowd.get_or_init(|| crowds(&self.graph).contains(&true))
    }

    /// By node, the state's list that has every image, if a query gives these open labels.
    pub fn lists(&self, open: &[NodeLabel]) -> impl Iterator<Item = NodeLabelId> {
        let given =
            |node: &PatternNode| open.get(node.open?).map(|label| label.id).filter(|&id| id != NodeLabel::UNKNOWN.id);
        self.graph.nodes.iter().map(move |node| given(node).unwrap_or(node.list))
    }

    /// The places in one of those lists.
    pub fn listed<'a>(&self, list: NodeLabelId, state: &'a State) -> &'a [PlaceId] {
        state.labelled(list)
    }

    /// Whether only the images of its nodes, and what is above them, decide whether a map is an embedding. That is not so
    /// with sharing or with inner names.
    pub fn is_self_contained(&self) -> bool {
        !self.has_sharing() && self.bigraph().links.iter().all(|link| link.inner.is_empty())
    }

    pub fn has_edge(&self) -> bool {
        self.bigraph().links.iter().any(|link| link.outer.is_none())
    }

    /// A list that has every place that the node can map to.
    pub fn candidates<'a>(&self, node: NodeId, state: &'a State) -> &'a [PlaceId] {
        state.labelled(self.graph.nodes[node.index()].list)
    }

    /// The list of [`Self::candidates`].
    #[inline]
    pub fn list(&self, node: NodeId) -> NodeLabelId {
        self.graph.nodes[node.index()].list
    }

    /// Whether the node can map to a place with this label.
    #[inline]
    pub fn admits(&self, node: NodeId, label: NodeLabel) -> bool {
        label.is_listed_in(self.graph.nodes[node.index()].list)
    }

    pub fn children(&self, node: NodeId) -> &[NodeId] {
        &self.graph.nodes[node.index()].children
    }

    pub fn has_site(&self, node: NodeId) -> bool {
        self.graph.nodes[node.index()].has_site
    }
}

/// The state's list must have at least so many nodes.
#[derive(Clone, Copy, Debug)]
struct Need {
    list: NodeLabelId,
    least: u32,
    /// The first node of the pattern that needs the list.
    node: NodeId,
}

/// How many nodes of each label a pattern needs. The rarest come first, so that most states are rejected at once.
struct Needs(Vec<Need>);

impl Needs {
    /// Takes the list of each node.
    fn new(lists: impl Iterator<Item = NodeLabelId>, initial: &Survey) -> Self {
        let mut by_list = HashMap::new();
        for (index, list) in lists.enumerate() {
            by_list.entry(list).or_insert(Need { list, least: 0, node: NodeId::new(index) }).least += 1;
        }
        let mut needs: Vec<Need> = by_list.into_values().collect();
        needs.sort_unstable_by_key(|need| (initial.frequency(need.list) / need.least as usize, need.node));
        Self(needs)
    }

    fn has(&self, list: NodeLabelId) -> bool {
        self.0.iter().any(|need| need.list == list)
    }

    #[inline]
    fn are_met(&self, state: &State) -> bool {
        self.0.iter().all(|need| state.labelled(need.list).len() >= need.least as usize)
    }

    /// The node with the fewest possible images, and the list that has them, unless some need is not met. `given` has
    /// nodes whose labels are known for this search only.
    #[inline]
    fn rarest(
        &self,
        state: &State,
        given: impl Iterator<Item = (NodeId, NodeLabelId)>,
    ) -> Option<(NodeId, NodeLabelId)> {
        let (mut fewest, mut rarest) = (usize::MAX, None);
        for (node, list) in given {
            let found = state.labelled(list).len();
            if found < fewest {
                (fewest, rarest) = (found, Some((node, list)));
            }
        }
        for need in &self.0 {
            let found = state.labelled(need.list).len();
            if found < need.least as usize {
                return None;
            }
            if found < fewest {
                (fewest, rarest) = (found, Some((need.node, need.list)));
            }
        }
        rarest.filter(|_| fewest > 0)
    }
}
