//! What the methods need to know of the request, whichever entry point it came through.

use fixedbitset::FixedBitSet;

use crate::budget::Watch;
use crate::{Kind, Model};

/// The first three fields are those of [`Options`](crate::Options).
#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    pub precision: f64,
    pub needed: Option<&'a FixedBitSet>,
    pub strategy: bool,
    pub watch: &'a Watch<'a>,
}

impl Settings<'_> {
    /// The needed states, in ascending order.
    pub fn needed_states(&self, model: &Model) -> Vec<u32> {
        match self.needed {
            Some(needed) => needed.ones().map(|state| state as u32).collect(),
            None => (0..model.states() as u32).collect(),
        }
    }

    pub fn wants_strategy(&self, model: &Model) -> bool {
        self.strategy && model.kind() == Kind::Mdp
    }
}
