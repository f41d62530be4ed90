//! The first pass: from text to a syntax tree. Nothing here knows what a name stands for.

mod builder;
mod errors;
mod foreign;
mod reader;
mod scan;
mod statements;
mod trace;
pub mod tree;

pub use builder::{parse_pattern, parse_term};
pub use scan::trimmed;
pub use statements::{Parsed, parse_files};
pub use trace::Entries;
