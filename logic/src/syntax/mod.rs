//! From text to a syntax tree. Names are not yet resolved, and types not yet checked.

mod faults;
mod grammar;
mod parse;
mod precedence;
mod scan;
mod tree;

pub(crate) use parse::{parse, parse_expression};
pub(crate) use scan::one_line;
pub(crate) use tree::{
    Binary, Body, Bound, Declaration, Expr, Form, Letter, Measure, Meter, Metered, Name, RewardLine, Temporal, Type,
};
