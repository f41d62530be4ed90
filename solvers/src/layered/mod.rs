//! Bounds on rewards, solved layer by layer without unfolding the model.
//!
//! A layer holds the value of each state for one amount of each bound that remains. A step that costs something leads
//! to an earlier layer, so a layer is an unbounded problem on the steps that cost nothing. Ticks are one more cost, and
//! [`LayeredQuery::divergent`] leaves out the strategies under which time stands still.
//!
//! Each attempt below costs 0.1 and succeeds with probability 1/2.
//!
//! ```
//! use base::Limits;
//! use bigcheck_solvers::layered::{Comparison, Costs, LayeredQuery, Objective, Weights};
//! use bigcheck_solvers::{Kind, Model, Optimum, Solver};
//! use dashu::rational::RBig;
//! use fixedbitset::FixedBitSet;
//!
//! let model = Model::new(Kind::Dtmc, vec![], vec![0, 2, 3], vec![0, 1, 1], vec![0.5, 0.5, 1.0], 0.0)?;
//! let tenths = |count: u32| RBig::from(count) / RBig::from(10);
//! let costs = Costs::new(vec![tenths(0), tenths(1)], vec![1, 1, 0]);
//! let set = |bits| FixedBitSet::with_capacity_and_blocks(2, [bits]);
//! let (stay, target) = (set(0b11), set(0b10));
//!
//! let until = Objective::Until { stay: &stay, target: &target, negated: false };
//! let query = LayeredQuery::new(until, Optimum::Max).bound(&costs, Comparison::AtMost);
//! let (limits, weights) = (Limits::default(), Weights::new(model.values(), &[]));
//! let bounds = Solver::new(&model, &limits).solve_layered(&query, weights, &[vec![tenths(3)]])?[0].bounds(0);
//! assert!(bounds.lower <= 0.875 && 0.875 <= bounds.upper && bounds.is_precise(1e-6));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Each module imports only those before it.
mod query;
mod shape;

mod domain;
mod scale;

mod cycle;
mod layout;

mod circuit;

mod elimination;

mod layer;

mod line;

mod grid;

mod pass;

mod enclosure;
mod growth;
mod strategy;

mod values;

mod quantile;

mod solver;

pub use query::{Comparison, Costs, LayeredQuery, Objective, Weights};
pub use strategy::{LayeredStrategy, Remaining};
