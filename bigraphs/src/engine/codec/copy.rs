//! A copy of a state in canonical order, so that what a search finds first does not depend on the state's history.

use super::whole::{self, Encoder};
use crate::engine::{Edit, Mark, NodeLabels, PlaceId, State, WireId};

/// The copies of equal states are the same, down to the order of lists.
pub struct CanonicalCopy {
    pub state: State,
    /// The original's places and wires, by those of the copy.
    places: Vec<PlaceId>,
    wires: Vec<WireId>,
    made: Mark,
}

impl CanonicalCopy {
    pub fn of(original: &State, labels: &NodeLabels) -> Self {
        if let Some(whole) = original.spelt_out() {
            return Self::of(&whole, labels);
        }
        let mut key = Vec::new();
        let (nodes, edges) = Encoder::default().encode_in_order(original, &mut key);
        let mut state = original.emptied();
        whole::decode(&mut state, labels, &key);
        let places = (0..original.regions()).map(PlaceId::new).chain(nodes).collect();
        let wires = (0..original.names().len()).map(WireId::new).chain(edges).collect();
        Self { made: state.mark(), state, places, wires }
    }

    /// The original's places and wires, by those of the copy.
    pub fn originals(&self) -> (&[PlaceId], &[WireId]) {
        (&self.places, &self.wires)
    }

    /// Makes in the original the edits that were made in the copy. The copy must not have been committed.
    pub fn replay(self, original: &mut State) {
        let Self { state, mut places, mut wires, made } = self;
        original.spell_out();
        for &edit in state.edits_since(made) {
            match edit {
                Edit::Create { node, .. } => places.push(original.create(state.label(node))),
                Edit::AddEdge { .. } => wires.push(original.add_edge()),
                Edit::Destroy { node } => original.destroy(places[node.index()]),
                Edit::Relabel { node, .. } => original.relabel(places[node.index()], state.label(node)),
                Edit::Attach { node, parent } => original.attach(places[node.index()], places[parent.index()]),
                Edit::Detach { node, parent, .. } => original.detach(places[node.index()], places[parent.to.index()]),
                Edit::Connect { node, wire } => original.connect(places[node.index()], wires[wire.index()]),
                Edit::Disconnect { node, port, .. } => {
                    original.disconnect(places[node.index()], wires[port.to.index()])
                }
            }
        }
        // A copy that grew too large has made the original too large as well.
        original.overflows();
    }
}
