//! Incremental matching, for a state that is edited step after step.
//!
//! A [`TrackedState`] logs which nodes each step touches. The [`Footprint`] of a pattern says which touches can make or
//! break its embeddings, and its [`Propensities`] are brought up to date by searching only around those.

mod match_index;
mod propensities;
mod stepper;
mod sum_tree;
mod touch;
mod tracked;

pub use propensities::Propensities;
pub use stepper::{IncrementalStepper, RulePropensity, Simulator};
pub use touch::{Footprint, LogPosition};
pub use tracked::{Role, TrackedPattern, TrackedState};
