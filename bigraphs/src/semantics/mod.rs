//! Rule families, priorities and weights: from a state to its weighted successors.
//!
//! [`Reactions`] is a compiled model, shared between threads. Each thread has a [`Stepper`] of its own, which finds
//! the steps of a state by searching it whole. A random run wraps one in an [`incremental::IncrementalStepper`], which
//! searches only where the last step changed the state.

mod aggregate;
mod audit;
mod bind;
mod cache;
mod each;
pub mod incremental;
mod instance;
mod instantiate;
mod invariant;
mod listed;
mod predicate;
mod priority;
mod probe;
mod reach;
mod reactions;
mod recorder;
mod reweigh;
mod scan;
mod settle;
mod showing;
mod stepper;
mod successors;
#[cfg(test)]
mod tests;
mod time;

pub use aggregate::Aggregator;
pub use audit::Audit;
pub(crate) use bind::{Equation, solve};
pub use each::{Comparisons, Merger, Outcome};
pub use instance::{ActionId, Instance, InstanceId};
pub use listed::{Listed, ListedInstance, ListedScanner};
pub use predicate::{Test, Tester};
pub use priority::{Class, Priorities, RuleId};
pub use probe::{Enabled, Probe, Standstill};
pub use reactions::Reactions;
pub use settle::Settler;
pub use stepper::{HeldMatch, Match, Stepper};
pub use successors::Successor;
pub use time::TIME_LOCK;
