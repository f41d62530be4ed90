//! The third pass: evaluates constants and calls, and checks that values and interfaces fit together.
//!
//! It makes no node. Its terms share their parts, so a mismatch, or a term of 10^12 nodes, is found at once. Domains
//! stay variables. Where one decides a shape, the check fails and names it, and the caller fixes its value.

pub mod algebra;
mod checker;
mod contents;
mod environment;
mod formulas;
mod operand;
mod rules;
mod terms;
mod values;
mod variables;
mod wiring;

pub use checker::{CheckedBody, CheckedCall, Checker};
pub use formulas::{CheckedFormula, GuardedTerm, SpatialTerm};
pub use operand::Operand;
pub use rules::{CheckedBranch, CheckedItem, CheckedRule};
pub use values::arithmetic_work;
