//! Bigraphs with sharing, and the values that their controls carry.

mod amount;
mod bigraph;
mod expr;
mod print;
mod value;

pub use amount::{Amount, AmountError};
pub use bigraph::{Bigraph, Clock, Control, ControlId, Link, LinkId, Node, NodeId, Parent, Parents, Signature};
pub use expr::{ClockId, Expr, Guard, Name, Relation, VariableId};
pub use value::{ArithmeticError, Function, Operator, Value};
