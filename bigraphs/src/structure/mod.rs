//! Bigraphs with sharing, and the values that their controls carry.

mod amount;
mod arithmetic;
mod expr;
mod literal;
mod print;
mod structure;
mod value;

pub use amount::{Amount, AmountError};
pub use arithmetic::ArithmeticError;
pub use expr::{Expr, Operator, VariableId};
pub use structure::{Bigraph, Control, ControlId, Link, LinkId, Name, Node, NodeId, Parent, Parents, Signature};
pub use value::Value;
