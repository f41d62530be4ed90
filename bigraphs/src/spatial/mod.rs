//! Spatial formulas on one state.
//!
//! A [`Formula`] is a straight-line program over sets of points. An [`Evaluator`] runs it, with a bit set for each
//! register, on the closure space of a state.

mod closure_space;
mod cover;
mod evaluate;
mod formula;
#[cfg(test)]
mod tests;

pub use evaluate::Evaluator;
pub use formula::Formula;
