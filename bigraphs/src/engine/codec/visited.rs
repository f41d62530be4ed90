//! A set of places that is emptied in constant time.

use crate::engine::{PlaceId, State};

#[derive(Clone, Debug, Default)]
pub(super) struct Visited {
    /// By place. It is in the set if its stamp is the current one.
    stamps: Vec<u32>,
    stamp: u32,
}

impl Visited {
    /// Empties the set, and makes room for the places of this state.
    #[inline]
    pub fn reset(&mut self, state: &State) {
        if self.stamp == u32::MAX {
            *self = Self::default();
        }
        self.stamp += 1;
        if self.stamps.len() < state.place_bound() {
            self.stamps.resize(state.place_bound(), 0);
        }
    }

    /// Whether the place is new to the set.
    #[inline]
    pub fn insert(&mut self, place: PlaceId) -> bool {
        std::mem::replace(&mut self.stamps[place.index()], self.stamp) != self.stamp
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_empty_after_the_stamps_run_out() {
        let (state, place) = (State::empty(1, [].into(), false), PlaceId(0));
        let mut visited = Visited { stamps: vec![1], stamp: u32::MAX };
        visited.reset(&state);
        assert_eq!([visited.insert(place), visited.insert(place)], [true, false]);
    }
}
