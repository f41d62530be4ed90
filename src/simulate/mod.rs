//! Random runs of a model, and their statistics. No state space is stored.
//!
//! A [`walker::Walker`] draws the steps of one state, which is edited in place and matched incrementally. A
//! [`observe::FormulaTracker`] follows state formulas along the run, and a [`monitor::Monitor`] turns a run into a
//! sample.
//!
//! There are three ways in: [`estimate()`] answers properties, [`follow_run`] visits one run, and [`series()`] follows
//! expressions over time. A [`plan`] gives each measure of the properties to one of three estimators: [`rounds`] of plain
//! runs, [`splitting`], or the batch means of the [`long_run`]. The [`judge`] makes answers of their intervals.

mod automaton;
mod batches;
mod estimate;
mod guide;
mod judge;
mod ladder;
mod long_run;
mod measured;
mod monitor;
mod observe;
mod plan;
mod quantity;
mod record;
mod rewards;
mod rounds;
mod sampler;
mod series;
mod splitting;
mod statistics;
#[cfg(test)]
mod tests;
mod walker;

pub use estimate::{Estimates, Options, Splitting, estimate, estimate_rare};
pub use measured::Effort;
pub use record::{Detail, End, Length, RecordedRun, Valuation, follow_run, record_run};
pub use series::{Sampling, Series, series};
