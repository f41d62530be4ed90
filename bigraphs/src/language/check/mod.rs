//! The third pass: evaluates constants and calls, and checks that values and interfaces fit together.
//!
//! It makes no node. Its terms share their parts, so a mismatch, or a term of 10^12 nodes, is found at once. Domains
//! stay variables. Where one decides a shape, the check fails and names it, and the caller fixes its value.

pub mod algebra;
mod checker;
mod contents;
mod formulas;
mod values;
mod variables;

pub use checker::{CheckedBody, CheckedCall, CheckedRule, Checker};
pub use formulas::{CheckedFormula, SpatialTerm};
pub use values::{Given, Operand, arithmetic_work};
