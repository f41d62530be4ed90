//! Rule families, priorities and weights: from a state to its weighted successors.
//!
//! [`Reactions`] is a compiled model, shared between threads. Each thread has a [`Stepper`] of its own.

mod bind;
mod choose;
mod competition;
mod instance;
mod instances;
mod known;
mod listed;
mod predicate;
mod priority;
mod recorder;
mod rules;
mod scan;
mod settle;
mod stepper;
mod successors;
#[cfg(test)]
mod tests;

pub use competition::Audit;
pub use instance::{ActionId, Instance, InstanceId};
pub use listed::{Listed, ListedInstance, ListedScanner};
pub use predicate::{Test, Tester};
pub use priority::{Class, Priorities, RuleId};
pub use rules::Reactions;
pub use scan::Scanner;
pub use settle::Settler;
pub use stepper::{HeldMatch, Match, Stepper};
pub use successors::{Successor, initial_state, successors};
