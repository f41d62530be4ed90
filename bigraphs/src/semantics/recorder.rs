//! Notes what each application of a rule does to a state, for showing it.

use hashbrown::HashMap;

use super::instance::Instance;
use super::reactions::Reactions;
use crate::change::{Rewriting, nodes_kept};
use crate::engine::{Embedding, PlaceId, State, WireId};
use crate::structure::{Bigraph, LinkId, NodeId};

/// Each rewriting holds two whole states. Past either limit, the rest of a step is recorded as one rewriting.
const MOST_REWRITINGS: usize = 200;
const MOST_NODES: usize = 500_000;

/// The rewritings of one step, so far.
pub(super) struct Recorder {
    rewritings: Vec<Rewriting>,
    /// The state after the last rewriting, and its nodes and links by their ids in the state that is being edited.
    latest: Bigraph,
    nodes: HashMap<PlaceId, NodeId>,
    links: HashMap<WireId, LinkId>,
    /// The first instance that was applied past the limits, and how many came after it.
    overflow: Option<(String, usize)>,
}

impl Recorder {
    pub fn new(reactions: &Reactions, state: &State) -> Self {
        let (latest, (nodes, links)) = (state.to_bigraph(reactions.labels()), ids(state));
        Self { rewritings: Vec::new(), latest, nodes, links, overflow: None }
    }

    /// The instance has just been applied at this embedding. `reactum` has the images of the nodes of its reactum.
    #[cold]
    pub fn note(
        &mut self,
        reactions: &Reactions,
        instance: &Instance,
        at: Embedding,
        reactum: &[PlaceId],
        state: &State,
    ) {
        // The rewriter reuses the nodes and edges of the redex for whatever is cheapest, so their ids mean nothing.
        let rule = reactions.rule(instance.rule);
        let edges = rule.redex.nodes.iter().flat_map(|node| &node.ports);
        for &edge in edges.filter(|link| rule.redex.links[link.index()].outer.is_none()) {
            self.links.remove(&at.link(edge));
        }
        let matched: Vec<_> =
            (0..rule.redex.nodes.len()).map(|node| self.nodes.remove(&at.node(NodeId::new(node)))).collect();
        let kept = nodes_kept(&rule.redex, &rule.reactum, &rule.instantiation);
        self.nodes.extend(reactum.iter().zip(kept).filter_map(|(&place, old)| Some((place, matched[old?.index()]?))));
        let recorded = self.rewritings.len();
        if let Some((_, more)) = &mut self.overflow {
            *more += 1;
        } else if recorded >= MOST_REWRITINGS || recorded * state.size() > MOST_NODES {
            self.overflow = Some((reactions.name(instance), 0));
        } else {
            self.push(reactions, reactions.name(instance), reactions.is_instantaneous(instance.rule), state);
        }
    }

    /// The edits go on in a copy of the state. `originals` has the old ids of its places and wires.
    #[cold]
    pub fn follow_copy(&mut self, (places, wires): (&[PlaceId], &[WireId])) {
        let nodes = places.iter().zip(0..).filter_map(|(old, new)| Some((PlaceId(new), *self.nodes.get(old)?)));
        self.nodes = nodes.collect();
        let links = wires.iter().zip(0..).filter_map(|(old, new)| Some((WireId(new), *self.links.get(old)?)));
        self.links = links.collect();
    }

    /// The settling has ended in this state.
    #[cold]
    pub fn settled(&mut self, reactions: &Reactions, state: &State) {
        if let Some((first, more)) = self.overflow.take() {
            let name = if more == 0 { first } else { format!("{first} and {more} more") };
            self.push(reactions, name, true, state);
        }
    }

    pub fn finish(self) -> Vec<Rewriting> {
        self.rewritings
    }

    fn push(&mut self, reactions: &Reactions, rule: String, is_instantaneous: bool, state: &State) {
        let nodes: Vec<_> = state.nodes_in_order().iter().map(|place| self.nodes.get(place).copied()).collect();
        let links: Vec<_> = state.links().map(|wire| self.links.get(&wire).copied()).collect();
        let after = state.to_bigraph(reactions.labels());
        let states = [std::mem::replace(&mut self.latest, after.clone()), after];
        let signature = &reactions.model().signature;
        self.rewritings.push(Rewriting::new((rule, is_instantaneous), states, (&nodes, &links), signature));
        (self.nodes, self.links) = ids(state);
    }
}

/// The ids that [`State::to_bigraph`] gives to places and wires.
fn ids(state: &State) -> (HashMap<PlaceId, NodeId>, HashMap<WireId, LinkId>) {
    (
        state.nodes_in_order().into_iter().zip((0..).map(NodeId)).collect(),
        state.links().zip((0..).map(LinkId)).collect(),
    )
}
