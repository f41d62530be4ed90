//! The part of an embedding that a search has built so far, and what may be added to it.

use super::embedding::Embedding;
use super::pattern::Pattern;
use super::plan::{KnownParent, KnownValue, LinkStep, NodeStep, OpenStep, Plan, PlanStep};
use super::query::{Part, Query, Reduction};
use crate::engine::count::Product;
use crate::engine::label::NodeLabelId;
use crate::engine::state::TwinId;
use crate::engine::{Count, NodeLabel, PlaceId, State, WireId};
use crate::structure::{LinkId, NodeId};
use base::Stop;

/// The lengths of the stacks of some [`Bindings`].
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Depth {
    bound: u32,
    entered: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Bindings {
    nodes: Vec<PlaceId>,
    links: Vec<WireId>,
    /// By place. The stack `bound` lists those that are set.
    matched: Vec<bool>,
    bound: Vec<PlaceId>,
    /// By twin, whether it holds a matched node. The stack `entered` lists those that do.
    touched: Vec<bool>,
    entered: Vec<TwinId>,
}

impl Bindings {
    #[inline]
    pub fn make_room(&mut self, state: &State, pattern: &Pattern) {
        grow(&mut self.nodes, pattern.graph.nodes.len());
        grow(&mut self.links, pattern.graph.links.len());
        grow(&mut self.matched, state.place_bound());
        grow(&mut self.touched, state.twins().len());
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
        Embedding { nodes: &self.nodes, links: &self.links, matched: &self.matched }
    }

    #[inline]
    pub fn depth(&self) -> Depth {
        Depth { bound: self.bound.len() as u32, entered: self.entered.len() as u32 }
    }

    #[inline]
    pub fn release(&mut self, Depth { bound, entered }: Depth) {
        self.bound[bound as usize..].iter().for_each(|place| self.matched[place.index()] = false);
        self.bound.truncate(bound as usize);
        self.entered[entered as usize..].iter().for_each(|twin| self.touched[twin.index()] = false);
        self.entered.truncate(entered as usize);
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

    #[inline(always)]
    pub fn accepts(
        &self,
        state: &State,
        query: &Query,
        step: &NodeStep,
        home: Option<PlaceId>,
        place: PlaceId,
    ) -> bool {
        step.admits(state.label(place))
            && state.children(place).len().wrapping_sub(step.degree) <= step.spare_degree
            && self.is_free(state, home, place)
            && (step.links.is_empty() || self.is_linked(state, step, place))
            && (state.twin(place).is_none() || query.reduction != Reduction::Twins || self.is_first_twin(state, place))
            && ((step.is_plain && matches!(query.part, Part::Whole)) || self.is_placed(state, query, step, place))
            && step.open.as_ref().is_none_or(|open| self.has_values(state, query, step.node, open, place))
    }

    #[inline]
    pub fn is_free(&self, state: &State, home: Option<PlaceId>, place: PlaceId) -> bool {
        !self.matched[place.index()] && (home.is_none() || state.parent(place) == home)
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
    pub fn bind_node(&mut self, state: &State, query: &Query, step: &NodeStep, place: PlaceId) -> bool {
        if let Some((link, target)) = step.only_link {
            self.links[link.index()] = state.ports(place)[0].to;
            if !target.admits(state, self.link(link)) {
                return false;
            }
        }
        self.nodes[step.node.index()] = place;
        self.matched[place.index()] = true;
        self.bound.push(place);
        let mut twin = state.twin(place).filter(|_| query.reduction == Reduction::Twins);
        while let Some(untouched) = twin.filter(|twin| !self.touched[twin.index()]) {
            self.touched[untouched.index()] = true;
            self.entered.push(untouched);
            twin = state.twins()[untouched.index()].within;
        }
        true
    }

    /// Tries the ports from this position on. Gives the position after the one that it takes.
    #[inline]
    pub fn bind_link(&mut self, state: &State, step: &LinkStep, from: usize) -> Option<usize> {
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

    #[inline]
    pub fn multiplicity(&self, state: &State, query: &Query, plan: &Plan) -> Result<Count, Stop> {
        if self.entered.is_empty() && !plan.symmetric && plan.ambiguous.is_empty() {
            return Ok(Count::ONE);
        }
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
/// stand for the others.
#[inline]
pub(super) fn rank(state: &State, query: &Query, place: PlaceId) -> u32 {
    if query.reduction == Reduction::Twins { state.rank(place) } else { place.0 }
}

#[inline]
fn grow<T: Clone + Default>(buffer: &mut Vec<T>, len: usize) {
    if buffer.len() < len {
        buffer.resize(len, T::default());
    }
}
