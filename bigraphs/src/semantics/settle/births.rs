//! The order in which the nodes of a state were written or made.

use smallvec::SmallVec;

use crate::engine::{Edit, Mark, PlaceId, State};

/// A position in that order.
pub(super) type Birth = u32;

/// It is least for the oldest embedding: the births of its nodes, sorted, and then to break ties in the order of the redex.
pub(super) type Age = SmallVec<[Birth; 16]>;

#[derive(Default)]
pub(super) struct Births {
    by_place: Vec<Birth>,
    /// By birth. A place that is born again is listed again.
    places: Vec<PlaceId>,
}

impl Births {
    /// The nodes of the state count as written in the order of their ids.
    pub fn restart(&mut self, state: &State) {
        self.by_place.clear();
        self.by_place.extend(0..state.place_bound() as Birth);
        self.places.clear();
        self.places.extend(self.by_place.iter().copied().map(PlaceId));
    }

    /// Takes in a rewriting. Every node of its reactum counts as new, so that the result does not depend on which the
    /// rewriter reuses.
    pub fn add(&mut self, state: &State, before: Mark, reactum: &[PlaceId]) {
        self.by_place.resize(state.place_bound(), 0);
        let created = state.edits_since(before).iter().filter_map(|edit| match edit {
            Edit::Create { node, .. } => Some(node),
            _ => None,
        });
        for &node in created.chain(reactum) {
            self.by_place[node.index()] = self.next();
            self.places.push(node);
        }
    }

    /// The birth of the next node.
    pub fn next(&self) -> Birth {
        self.places.len() as Birth
    }

    pub fn of(&self, place: PlaceId) -> Birth {
        self.by_place[place.index()]
    }

    /// The node of this birth, unless it is gone or was born again.
    pub fn node(&self, birth: Birth, state: &State) -> Option<PlaceId> {
        Some(self.places[birth as usize]).filter(|&place| self.of(place) == birth && state.is_alive(place))
    }

    pub fn age(&self, images: &[PlaceId]) -> Age {
        let births = images.iter().map(|&place| self.of(place));
        let mut age: Age = births.clone().chain(births).collect();
        age[..images.len()].sort_unstable();
        age
    }
}
