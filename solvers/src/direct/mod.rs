//! Methods that end after finitely many steps, in floats or in rationals. None of them subtracts.

mod dense;
mod elimination;
mod gain;
mod policy;

pub(crate) use dense::{DENSE_LIMIT, solve_dense};
pub(crate) use elimination::{Chain, Solved};
pub(crate) use gain::optimal_gain;
pub(crate) use policy::{make_proper, optimise};
