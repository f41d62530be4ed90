//! Rule families, priorities and weights: from a state to its weighted successors.
//!
//! [`Reactions`] is a compiled model, shared between threads. Each thread has a [`Reactor`] of its own.

mod bind;
mod choose;
mod competition;
mod instance;
mod instances;
mod known;
mod listed;
mod predicate;
mod reactor;
mod rules;
mod scan;
mod settle;

pub use competition::Audit;
pub use instance::{ActionId, Instance, InstanceId};
pub use listed::{Listed, ListedInstance, ListedScanner};
pub use predicate::{Test, Tester};
pub use reactor::Reactor;
pub use rules::{Class, Reactions, RuleId};
pub use scan::Scanner;
pub use settle::Settler;
