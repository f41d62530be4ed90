//! The model language: from the text of a `.big` file to a checked [`Model`].
//!
//! `syntax` makes a tree, `program` says which declaration a name means, `evaluate` turns the tree into `term`s, which
//! know only their interfaces and sizes, and `expand` makes bigraphs of those.

mod evaluate;
mod expand;
mod family;
mod inventory;
mod label;
mod limits;
mod model;
mod program;
mod query;
mod syntax;
mod term;
#[cfg(test)]
mod tests;
mod validity;
mod weight;
mod wording;

pub use evaluate::{ParsedModel, load, load_within, parse, parse_within};
pub use family::{Domain, Family, RangeError};
pub use model::*;
