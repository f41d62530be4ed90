//! Bigraphs with sharing, and the values that their controls carry.

mod amount;
mod bigraph;
mod expr;
mod print;
mod value;

pub use amount::{Amount, AmountError};
pub use bigraph::{Bigraph, Control, ControlId, Link, LinkId, Node, NodeId, Parent, Parents, Signature};
pub use expr::{Expr, Name, VariableId};
pub use value::{ArithmeticError, Operator, Value};
