//! Random runs of a model, and their statistics. No state is stored.
//!
//! A [`walker::Walker`] draws the steps of one state, which is edited in place and matched incrementally. A
//! [`observe::FormulaTracker`] follows state formulas along the run, and a [`monitor::Monitor`] turns a run into a
//! sample.
//!
//! There are three ways in: [`estimate()`] answers properties, [`follow_run`] visits one run, and [`series()`] counts
//! patterns.

mod automaton;
mod batches;
mod estimate;
mod guide;
mod monitor;
mod observe;
mod plan;
mod record;
mod rewards;
mod series;
mod statistics;
#[cfg(test)]
mod tests;
mod walker;

pub use estimate::{Effort, Estimates, Options, estimate};
pub use record::{Detail, End, Length, RecordedRun, Valuation, follow_run, record_run};
pub use series::{Sampling, series};
