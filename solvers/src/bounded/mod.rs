//! Queries with a horizon: values are carried backwards from the end, step by step.

mod exact;
mod forward;
mod pass;
mod poisson;
mod process;
mod qualitative;
mod queries;
mod recorder;
mod recurrence;
mod slab;
mod steps;
mod uniformisation;

pub(crate) use exact::solve_exact;
pub(crate) use qualitative::extremes;
pub(crate) use queries::solve;
