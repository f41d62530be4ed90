//! Incremental matching, for a state that is edited step after step.
//!
//! A [`TrackedState`] logs which nodes each step touches. The [`Footprint`] of a pattern says which touches can make or
//! break its embeddings, so that they are brought up to date by searching only around those. Where a step would disturb
//! many embeddings, as of `A | B` among thousands, only those of the pattern's parts are kept: see `propensities`.
//!
//! A [`Simulator`] is shared between threads. Each has an [`IncrementalStepper`], and an [`Observer`] for each pattern that
//! it follows.

mod agenda;
mod bags;
mod bound;
mod factored;
mod factoring;
mod gates;
mod listing;
mod match_index;
mod observer;
mod presence;
mod propensities;
mod simulator;
mod stepper;
mod sum_tree;
#[cfg(test)]
mod tests;
mod touch;
mod tracked;
mod tuples;
mod walk;

pub use observer::{Observed, Observer};
pub use simulator::Simulator;
pub use stepper::{Drawn, IncrementalStepper, RulePropensity};
pub use touch::{Footprint, LogPosition};
pub use tracked::TrackedState;
