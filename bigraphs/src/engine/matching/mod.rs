//! Finding the embeddings of a pattern in a state.
//!
//! A [`Pattern`] is compiled to plans, one for each node that a search may start from. A [`Searcher`] runs the
//! plan of the node that is rarest in the state. Embeddings that are bound to have the same effect are counted
//! instead of listed: see [`Reduction`]. A [`Sieve`] keeps only the embeddings whose values meet the pattern's guard.
//! A [`PatternIndex`] tells which of many patterns are worth a search.

mod bindings;
mod derive;
mod embedding;
mod fungible;
mod graph;
mod index;
mod names;
mod pattern;
mod plan;
mod preimages;
mod query;
mod search;
mod sieve;
mod symmetry;
mod variables;

pub use embedding::{Embedding, HeldEmbedding};
pub use graph::Purpose;
pub use index::PatternIndex;
pub use pattern::Pattern;
pub use preimages::Preimages;
pub use query::{Given, Part, Query, Reduction};
pub use search::Searcher;
pub use sieve::Sieve;
pub use variables::Reading;
