//! The first pass: from text to a syntax tree. Nothing here knows what a name stands for.

mod builder;
mod errors;
mod expressions;
mod foreign;
mod outline;
mod reader;
mod root;
mod scan;
mod statements;
mod trace;
pub mod tree;

pub use builder::{parse_aggregate, parse_call, parse_pattern, parse_term};
pub use outline::{Statement, StatementKind, statements};
pub use root::{Parsed, parse_model};
pub use scan::{tokens, trimmed};
pub use trace::Entries;
