//! Rewriting: a rule is compiled to the edits that turn its redex into its reactum, and those are made in place.

mod apply;
mod compile;
mod effects;
mod pairing;

pub use apply::{RewriteError, Rewriter};
pub use compile::{Relabelling, Rewrite};
pub use effects::Effects;
