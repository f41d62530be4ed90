//! Sound numerics for sparse Markov chains and decision processes.
//!
//! A [`Model`] is a matrix, and a [`Query`] names sets of states and rewards: this crate knows no syntax. [`solve`]
//! gives [`Bounds`] that contain the true value, with truncation and rounding allowed for. [`extremes`] finds the
//! values 0, 1 and infinity from the graph alone, and [`solve_exact`] computes in rationals. A [`Solver`] does the
//! same within shared limits on time and memory, and a [`Graph`] answers questions about paths. Bounds on
//! rewards and their quantiles are in [`layered`].
//!
//! # A probability, and the strategy that attains it
//!
//! State 0 can wait for ever, or gamble on reaching state 1.
//!
//! ```
//! use bigcheck_solvers::{Kind, Model, Optimum, Options, Query, solve};
//! use fixedbitset::FixedBitSet;
//!
//! let (choice_starts, row_starts) = (vec![0, 2, 3, 4], vec![0, 1, 3, 4, 5]);
//! let (columns, values) = (vec![0, 1, 2, 1, 2], vec![1.0, 0.25, 0.75, 1.0, 1.0]);
//! let model = Model::new(Kind::Mdp, choice_starts, row_starts, columns, values, 0.0)?;
//! let set = |bits| FixedBitSet::with_capacity_and_blocks(3, [bits]);
//!
//! let options = Options { strategy: true, ..Options::default() };
//! let solution = solve(&model, &Query::until(&set(0b111), &set(0b010)), Optimum::Max, &options)?;
//! let bounds = solution.bounds(0);
//! assert!(bounds.lower <= 0.25 && 0.25 <= bounds.upper && bounds.is_precise(1e-6));
//! assert_eq!(solution.strategy().map(|strategy| strategy.choice(0, 0)), Some(1));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Several times at once, and an exact value
//!
//! A machine fails at rate 1 and is repaired at rate 9.
//!
//! ```
//! use bigcheck_solvers::{Exact, Horizon, Kind, Model, Optimum, Options, Query, Rewards, solve_exact, solve_horizons};
//! use dashu::rational::RBig;
//!
//! let model = Model::new(Kind::Ctmc, vec![], vec![0, 1, 2], vec![1, 0], vec![1.0, 9.0], 0.0)?;
//! let options = Options::default();
//!
//! let times = [0.1, 1.0, 10.0];
//! let rewards = Rewards { states: &[1.0, 0.0], choices: &[] };
//! let up = Query::Instantaneous { rewards, horizon: Horizon::Time(0.0) };
//! let solutions = solve_horizons(&model, &up, &times.map(Horizon::Time), Optimum::Max, &options)?;
//! for (time, solution) in times.iter().zip(solutions) {
//!     let expected = 0.9 + 0.1 * (-10.0 * time).exp();
//!     approx::assert_relative_eq!(solution.bounds(0).middle(), expected, max_relative = 1e-6);
//! }
//!
//! let availability = Query::LongRunReward { rewards: Rewards { states: &[RBig::ONE, RBig::ZERO], choices: &[] } };
//! let values = solve_exact(&model, &[RBig::from(1), RBig::from(9)], &availability, Optimum::Max, &options)?;
//! assert_eq!(values[0], Some(Exact::Finite(RBig::from(9) / RBig::from(10))));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

pub mod bisimulation;
mod bounded;
mod budget;
pub mod conditional;
mod direct;
mod equations;
mod graph;
pub mod layered;
mod machine;
mod model;
pub mod multi;
mod number;
mod packed;
mod query;
mod rounding;
mod settings;
mod solution;
mod solve;
#[cfg(test)]
mod testing;
mod threshold;
mod time_quantile;
mod unbounded;

pub use budget::Stopped;
pub use graph::{EndComponents, Graph, Move, ProbablePath};
pub use model::{Kind, Model, ModelError};
pub use packed::{Offsets, Values};
pub use query::{Horizon, Optimum, Query, Rewards, SolveError};
pub use solution::{ABSOLUTE_PRECISION, Bounds, Exact, Extremes, Shortfall, Solution, Strategy};
pub use solve::{Options, Solver, extremes, solve, solve_exact, solve_horizons};
pub use threshold::{ExactEntries, Quantile, Threshold};
