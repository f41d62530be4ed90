//! The model language: from the text of a `.big` file to a [`Model`], in four passes.
//!
//! | Pass | Gives | Does not know |
//! |---|---|---|
//! | `syntax` | a tree | what a name stands for |
//! | `names` | the tree with each name bound to a control, a parameter or a declaration | any value |
//! | `check` | values, and well-formed terms that know their interfaces and sizes | any node |
//! | `lower` | bigraphs, rules, predicates and actions | what a name stands for |
//!
//! The first two run once for a file, in [`parse`]. The last two depend on the constants, and `passes` runs them on
//! one entry of the system block at a time. All of them go on after a mistake, and tell it to a `reporter`.

mod check;
mod context;
mod family;
mod files;
mod given;
mod inventory;
mod items;
mod load;
mod lower;
mod maximum;
mod model;
mod names;
mod passes;
mod printed;
mod reporter;
mod syntax;
mod table;
#[cfg(test)]
mod tests;
pub(crate) mod wording;

pub use family::{Domain, Family, RangeError};
pub use items::*;
pub use load::{ParsedModel, load, load_within, parse, parse_within};
pub use model::Model;
pub use syntax::{Statement, StatementKind, statements};
