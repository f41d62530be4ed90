//! How many embeddings differ only in their outer names, for one that no search has found whole.

use super::embedding::Embedding;
use super::pattern::{Pattern, PlanId};
use crate::engine::{Count, State};
use base::Stop;

impl Pattern {
    /// How many embeddings have the node and edge map of this one. The pattern must have a node.
    pub fn name_maps(&self, state: &State, at: Embedding) -> Result<Count, Stop> {
        at.name_maps(state, self, &self.plan(PlanId::default())?.ambiguous)
    }
}
