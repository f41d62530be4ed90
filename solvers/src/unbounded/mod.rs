//! Queries without a horizon: graph analysis, and then one strongly connected component after another.

mod acceleration;
mod component;
mod exact;
mod extrapolation;
mod gain;
mod iteration;
mod order;
mod plan;
mod reduction;
mod stages;
mod topological;
mod wavefront;

pub(crate) use component::{Component, attained_lane};
pub(crate) use exact::{solve_exact, solve_rationally};
pub(crate) use extrapolation::Extrapolation;
pub(crate) use iteration::Guess;
pub(crate) use order::sort_for_sweeps;
pub(crate) use reduction::{first_choices, reduce};
pub(crate) use topological::solve;
