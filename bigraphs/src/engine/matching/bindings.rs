//! The part of an embedding that a search has built so far, and what may be added to it.

use super::embedding::{Embedding, MOST_SCANNED};
use super::plan::{KnownParent, KnownValue, LinkStep, NodeStep, OpenStep, Plan, PlanStep};
use super::query::{Part, Query, Reduction};
use crate::engine::count::Product;
use crate::engine::label::NodeLabelId;
use crate::engine::state::TwinId;
use crate::engine::{Count, NodeLabel, PlaceId, State, WireId};
use crate::structure::{LinkId, NodeId};
use base::Stop;

#[derive(Clone, Debug, Default)]
pub(super) struct Bindings {
    /// By node and by link. Only the entries that the steps so far have bound mean anything.
    nodes: Vec<PlaceId>,
    links: Vec<WireId>,
    /// How many nodes the pattern has.
    size: usize,
    /// By place, the last node that was mapped to it. It is kept only for a large pattern.
    holders: Vec<NodeId>,
    /// By twin, whether it holds a matched node. The stack `entered` lists those that do.
    touched: Vec<bool>,
    entered: Vec<TwinId>,
    /// Nodes whose images are given.
    pins: Vec<(NodeId, PlaceId)>,
    /// Whether the query asks for nothing but the pattern.
    pub is_plain: bool,
}

impl Bindings {
    /// Forgets all that was bound.
    #[inline]
    pub fn start(&mut self, state: &State, query: &Query) {
        let graph = &query.pattern.graph;
        self.size = graph.nodes.len();
        grow(&mut self.nodes, self.size);
        grow(&mut self.links, graph.links.len());
        if self.size > MOST_SCANNED {
            grow(&mut self.holders, state.place_bound());
        }
        if query.reduction == Reduction::Twins {
            grow(&mut self.touched, state.twins().len());
        }
        self.leave_twins(0);
        self.pins.clear();
        self.is_plain = matches!(query.part, Part::Whole) && query.labels.is_empty();
    }

    pub fn pin(&mut self, pins: &[(NodeId, PlaceId)]) {
        self.pins.extend(pins);
        self.is_plain &= pins.is_empty();
    }

    pub fn pinned(&self, node: NodeId) -> Option<PlaceId> {
        self.pins.iter().find(|pin| pin.0 == node).map(|pin| pin.1)
    }

    #[inline]
    pub fn node(&self, node: NodeId) -> PlaceId {
        self.nodes[node.index()]
    }

    #[inline]
    pub fn link(&self, link: LinkId) -> WireId {
        self.links[link.index()]
    }

    #[inline]
    pub fn embedding(&self) -> Embedding<'_> {
        Embedding { nodes: &self.nodes[..self.size], links: &self.links, holders: &self.holders }
    }

    /// How many twins hold a matched node.
    #[inline]
    pub fn entered(&self) -> u32 {
        self.entered.len() as u32
    }

    /// Goes back to when only so many did.
    #[inline]
    pub fn leave_twins(&mut self, entered: u32) {
        if self.entered.len() > entered as usize {
            self.entered[entered as usize..].iter().for_each(|twin| self.touched[twin.index()] = false);
            self.entered.truncate(entered as usize);
        }
    }

    /// The parent that the step's image must have, if that is known.
    #[inline]
    pub fn home(&self, state: &State, step: &NodeStep) -> Option<PlaceId> {
        match step.home {
            KnownParent::Within(parent) => Some(self.node(parent)),
            KnownParent::Beside(sibling) => state.parent(self.node(sibling)),
            KnownParent::Anywhere | KnownParent::Shared(_) => None,
        }
    }

    /// Whether the step's node can map to a place that has a label which it admits. `TWINS` says that the query's reduction
    /// is [`Reduction::Twins`].
    #[inline(always)]
    pub fn accepts<const TWINS: bool>(
        &self,
        (state, query, plan): (&State, &Query, &Plan),
        step: &NodeStep,
        home: Option<PlaceId>,
        place: PlaceId,
    ) -> bool {
        state.children(place).len().wrapping_sub(step.degree) <= step.spare_degree
            && (home.is_none() || state.parent(place) == home)
            && step.first_link.is_none_or(|link| state.ports(place).iter().any(|port| port.to == self.link(link)))
            && step.rivals.iter().all(|&rival| self.node(rival) != place)
            && (!TWINS || state.twin(place).is_none() || self.is_first_twin(state, place))
            && ((step.is_plain & self.is_plain) || self.meets_the_rest(state, query, plan, step, place))
    }

    #[inline(never)]
    fn meets_the_rest(&self, state: &State, query: &Query, plan: &Plan, step: &NodeStep, place: PlaceId) -> bool {
        self.pins.iter().all(|pin| (pin.0 == step.node) == (pin.1 == place))
            && step.open.as_ref().is_none_or(|open| self.has_values(state, query, step.node, open, place))
            && (self.size <= MOST_SCANNED || self.is_free(plan, step, place))
            && (step.links.is_empty() || self.is_linked(state, step, place))
            && self.is_placed(state, query, step, place)
    }

    /// Whether no earlier step has taken the place.
    #[inline]
    pub fn is_free(&self, plan: &Plan, step: &NodeStep, place: PlaceId) -> bool {
        if self.size <= MOST_SCANNED {
            return step.rivals.iter().all(|&rival| self.node(rival) != place);
        }
        let holder = self.holders[place.index()];
        let is_earlier = plan.positions.get(holder.index()).is_some_and(|&at| at < plan.positions[step.node.index()]);
        !(is_earlier && self.node(holder) == place)
    }

    /// Checks what only some steps and queries ask for.
    #[inline]
    pub fn is_placed(&self, state: &State, query: &Query, step: &NodeStep, place: PlaceId) -> bool {
        let image = |node| if node == step.node { place } else { self.node(node) };
        let in_order = |after| {
            query.reduction == Reduction::Links || rank(state, query, image(after)) <= rank(state, query, place)
        };
        step.after.is_none_or(in_order)
            && step.nesting.iter().all(|&(child, parent)| state.is_child(image(child), image(parent)))
            && match query.part {
                Part::Whole => true,
                Part::ContextOf(outer) => !outer.contains(place) && !outer.has_in_parameter(state, place),
                Part::ParameterOf(outer) => outer.has_in_parameter(state, place),
            }
    }

    /// Maps the step's node to a place that [`Self::accepts`] it. False if the wire of its only port does not fit.
    #[inline(always)]
    pub fn bind_node<const TWINS: bool>(&mut self, state: &State, step: &NodeStep, place: PlaceId) -> bool {
        if let Some((link, target)) = step.only_link {
            let wire = state.ports(place)[0].to;
            if !target.admits(state, wire) {
                return false;
            }
            self.links[link.index()] = wire;
        }
        self.nodes[step.node.index()] = place;
        if self.size > MOST_SCANNED {
            self.holders[place.index()] = step.node;
        }
        let mut twin = if TWINS { state.twin(place) } else { None };
        while let Some(untouched) = twin.filter(|twin| !self.touched[twin.index()]) {
            self.touched[untouched.index()] = true;
            self.entered.push(untouched);
            twin = state.twins()[untouched.index()].within;
        }
        true
    }

    /// Tries the ports from this position on. Gives the position after the one that it takes.
    #[inline(always)]
    pub fn bind_link(&mut self, state: &State, step: &LinkStep, from: usize) -> Option<usize> {
        let ([first, second], &[(taken, _)], 0) =
            (state.ports(self.node(step.node)), &step.taken[..], step.twins_before)
        else {
            return self.bind_any_link(state, step, from);
        };
        // The link has the only port that is left.
        let wire = if first.to == self.link(taken) { second.to } else { first.to };
        self.links[step.link.index()] = wire;
        step.target.admits(state, wire).then_some(2)
    }

    #[inline(never)]
    fn bind_any_link(&mut self, state: &State, step: &LinkStep, from: usize) -> Option<usize> {
        let ports = state.ports(self.nodes[step.node.index()]);
        let spare = |wire: WireId| {
            let taken = step.taken.iter().filter(|port| self.links[port.0.index()] == wire).map(|port| port.1 as usize);
            ports.iter().filter(|port| port.to == wire).count() - taken.sum::<usize>()
        };
        let previous = step.taken.last().filter(|_| step.twins_before > 0).map(|port| self.links[port.0.index()]);
        let position = (from..ports.len()).find(|&position| {
            let wire = ports[position].to;
            step.target.admits(state, wire)
                && previous <= Some(wire)
                && ports[..position].iter().all(|port| port.to != wire)
                && spare(wire) >= step.times as usize
                && (!step.least || ports.iter().all(|port| port.to >= wire || spare(port.to) == 0))
        })?;
        self.links[step.link.index()] = ports[position].to;
        Some(position + 1)
    }

    #[inline]
    fn is_linked(&self, state: &State, step: &NodeStep, place: PlaceId) -> bool {
        if let [(link, 1)] = step.links[..] {
            return state.ports(place).iter().any(|port| port.to == self.link(link));
        }
        step.links.iter().all(|&(link, _)| {
            let wire = self.links[link.index()];
            let wanted =
                step.links.iter().filter(|port| self.links[port.0.index()] == wire).map(|port| port.1 as usize);
            state.ports(place).iter().filter(|port| port.to == wire).count() >= wanted.sum()
        })
    }

    /// Twins are entered in order, so those that hold a matched node come first in their class.
    #[inline]
    fn is_first_twin(&self, state: &State, place: PlaceId) -> bool {
        let mut twin = state.twin(place);
        while let Some(index) = twin.map(TwinId::index).filter(|&index| !self.touched[index]) {
            if state.twins()[index].previous.is_some_and(|previous| !self.touched[previous.index()]) {
                return false;
            }
            twin = state.twins()[index].within;
        }
        true
    }

    #[inline]
    pub fn known_label(&self, state: &State, query: &Query, open: &OpenStep) -> Option<NodeLabelId> {
        let given = query.labels.get(open.index).map(|label| label.id).filter(|&id| id != NodeLabel::UNKNOWN.id);
        given.or_else(|| Some(state.label(self.nodes[open.like?.index()]).id))
    }

    #[inline]
    fn has_values(&self, state: &State, query: &Query, node: NodeId, open: &OpenStep, place: PlaceId) -> bool {
        if let Some(label) = self.known_label(state, query, open) {
            return state.label(place).id == label;
        }
        let value = |place, position: usize| &query.pattern.labels.values(state.label(place))[position];
        open.values.iter().all(|(position, known)| match known {
            KnownValue::Constant(constant) => value(place, *position) == constant,
            &KnownValue::Of(other, at) => {
                value(place, *position) == value(if other == node { place } else { self.nodes[other.index()] }, at)
            }
        })
    }

    pub fn multiplicity(&self, state: &State, query: &Query, plan: &Plan) -> Result<Count, Stop> {
        let mut product = Product::ONE;
        self.entered.iter().for_each(|twin| product.scale(u64::from(state.twins()[twin.index()].later) + 1, 1));
        if plan.symmetric {
            self.scale_by_symmetry(state, query, plan, &mut product);
        }
        if plan.ambiguous.is_empty() {
            return Ok(product.finish());
        }
        Ok(product.finish().times(&self.embedding().name_maps(state, query.pattern, &plan.ambiguous)?.inverse()))
    }

    fn scale_by_symmetry(&self, state: &State, query: &Query, plan: &Plan, product: &mut Product) {
        let mut ties: smallvec::SmallVec<[u64; 16]> = smallvec::smallvec![1; query.pattern.graph.nodes.len()];
        let rank = |node: NodeId| rank(state, query, self.nodes[node.index()]);
        for step in plan.steps.iter().rev().filter(|_| query.reduction != Reduction::Links) {
            let PlanStep::Node(step) = step else { continue };
            let own = ties[step.node.index()];
            if u64::from(step.orbit) != own {
                product.scale(step.orbit.into(), own);
            }
            if let Some(after) = step.after.filter(|&after| rank(after) == rank(step.node)) {
                ties[after.index()] += own;
            }
        }
        let (mut run, mut previous) = (0, WireId::default());
        for step in &plan.steps {
            let PlanStep::Link(step) = step else { continue };
            let wire = self.links[step.link.index()];
            run = if step.twins_before > 0 && wire == previous { run + 1 } else { 1 };
            product.scale(u64::from(step.twins_before) + 1, run);
            previous = wire;
        }
    }
}

/// The key by which the images of an orbit's members must ascend. Twins must have equal keys if one of them is to
/// stand for the others. Other searches try the newest nodes first, so those have the least keys, and the first
/// embeddings are found without passing over whole lists.
#[inline]
pub(super) fn rank(state: &State, query: &Query, place: PlaceId) -> u32 {
    if query.reduction == Reduction::Twins { state.rank(place) } else { !place.0 }
}

#[inline]
fn grow<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) {
    if buffer.len() < len {
        buffer.resize(len, T::default());
    }
}
