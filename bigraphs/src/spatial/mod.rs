//! Spatial formulas on one state.
//!
//! A [`Formula`] is a straight-line program over sets of points. An [`Evaluator`] runs it, with a bit set for each
//! register, on the [`graph::Space`] of a state.

mod cover;
mod evaluate;
mod formula;
mod graph;
#[cfg(test)]
mod tests;

pub use evaluate::Evaluator;
pub use formula::Formula;
