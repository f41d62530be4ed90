//! The formulas of the whole language, in types that can grow with it.
//!
//! A [`PropertyFile`](crate::PropertyFile) gives these. The types of the same names at the root of the crate, which
//! [`read`](crate::read) gives, hold PRISM's operators alone and never change.

mod formulas;
mod node;
mod query;

pub use formulas::Formulas;
pub use node::Node;
pub use query::{Aim, Bound, BudgetedUntil, Conditional, Meter, Objective, Quantile, Query};
