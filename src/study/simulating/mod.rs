//! Runs that store no states: estimates of properties, counts over time, and one random run.

mod counting;
mod estimating;
mod expressions;
mod one_run;
mod settings;
mod sharing;
mod strategy;

pub use counting::Counts;
pub use one_run::RandomRun;
pub use settings::Simulating;
