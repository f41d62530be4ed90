//! What follows from a model's graph, whatever its probabilities are.

mod components;
mod end_components;
mod paths;
mod search;
mod sets;
mod spread;

pub(crate) use components::{Components, Tarjan};
pub use end_components::EndComponents;
pub use paths::{Move, ProbablePath};
pub use search::Graph;
pub(crate) use sets::{NONE, complement, everything, select, without};
