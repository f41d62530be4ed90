//! Several objectives at once, over the strategies of an MDP that may use chance and memory.
//!
//! Every [`Objective`] is a total reward, and a strategy must come to an [`Ending`] almost surely. A probability is the
//! reward 1 at the endings where its event holds. The achievable values then form a convex set. A strategy that is best
//! for a weighted sum of the objectives gives a point inside it, and that sum's optimum gives a half-space around it.
//! A [`Tradeoff`] gathers such points and half-spaces until they settle the question, as in Forejt, Kwiatkowska and
//! Parker, "Pareto curves for probabilistic model checking" (ATVA 2012). Both allow for rounding, and the geometry is
//! done in rationals, so every answer is sound.
//!
//! State 0 can give up for nothing, or pay 4 for an even chance of reaching state 1.
//!
//! ```
//! use bigcheck_solvers::multi::{Ending, Objective, Threshold, Tradeoff};
//! use bigcheck_solvers::{Kind, Model, Optimum};
//! use dashu::rational::RBig;
//!
//! let (choice_starts, row_starts) = (vec![0, 2, 3, 4], vec![0, 1, 3, 4, 5]);
//! let (columns, values) = (vec![2, 1, 2, 1, 2], vec![1.0, 0.5, 0.5, 1.0, 1.0]);
//! let model = Model::new(Kind::Mdp, choice_starts, row_starts, columns, values, 0.0)?;
//! let success = Objective::total(Optimum::Max, vec![]);
//! let cost = Objective::total(Optimum::Min, vec![0.0, 4.0, 0.0, 0.0]);
//! let endings = vec![Ending::new(1, [0]), Ending::new(2, [])];
//!
//! let mut tradeoff = Tradeoff::new(model, 0, vec![success, cost], endings, 0.0, &Default::default())?;
//! let answer = tradeoff.solve(Some(0), &[None, Some(Threshold::weak(RBig::ONE))], 1e-6)?;
//! assert!(answer.bounds.lower <= 0.125 && 0.125 <= answer.bounds.upper && answer.bounds.is_precise(1e-6));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The files are listed so that each imports only those before it.
mod problem;

mod arithmetic;
mod quotient;

// The best strategy for one weighted sum.
mod evaluate;
mod horizon;
mod optimise;
mod policy;

mod probe;

mod floats;

mod rationals;

// Which sums to ask for.
mod lp;

mod front;
mod ray;

mod tradeoff;

pub use policy::{Choice, Policy};
pub use problem::{Ending, Objective, Threshold};
pub use tradeoff::{Answer, Front, Tradeoff};
