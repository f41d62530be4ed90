//! Working on a model by hand: the steps from one state, why a rule is not enabled there, and labelled transitions.
//!
//! Nothing here says anew what a rule means. It asks the engine about patterns and rules that it derives from the
//! model's, and puts the answers into words.

mod call;
mod canonical;
mod debugger;
mod domains;
mod excerpt;
mod label;
mod labelled;
mod mismatch;
mod reason;
mod template;
#[cfg(test)]
mod tests;
mod why;

pub use canonical::canonical;
pub use debugger::Debugger;
pub use domains::{Stray, strays};
pub use labelled::LabelledTransition;
pub use reason::{Element, Reason, Why};
