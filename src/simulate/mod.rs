//! Random runs of a model, and their statistics. No state is stored.
//!
//! A [`walker::Walker`] edits one state in place. It keeps the enabled embeddings of each rule in a
//! [`supply::Supply`], and after a step looks again only where that step [touched](touch) the state. An
//! [`observe::Observer`] follows state formulas in the same way, and a [`monitor::Monitor`] turns a run into a sample.
//!
//! There are three ways in: [`estimate()`] answers properties, [`follow_run`] visits one run, and [`series()`] counts patterns.

mod automaton;
mod batches;
mod estimate;
mod ledger;
mod monitor;
mod observe;
mod plan;
mod record;
mod rewards;
mod scene;
mod series;
mod statistics;
mod sum_tree;
mod supply;
#[cfg(test)]
mod tests;
mod touch;
mod walker;

pub use estimate::{Effort, Estimates, Options, estimate};
pub use record::{Detail, End, Ending, Length, RecordedRun, Valuation, follow_run, record_run};
// SUPERSEDED by follow_run and record_run
pub use record::{Moment, Recording, follow, record};
pub use series::{Sampling, series};
