//! Finding the embeddings of a pattern in a state.
//!
//! A [`Pattern`] is compiled to plans, one for each node that a search may start from. A [`Searcher`] runs the
//! plan of the node that is rarest in the state. Embeddings that are bound to have the same effect are counted
//! instead of listed: see [`Reduction`].

mod bindings;
mod candidates;
mod derive;
mod embedding;
mod needs;
mod order;
mod pattern;
mod plan;
mod search;
mod symmetry;
mod verify;

pub use embedding::{Embedding, HeldEmbedding};
pub use pattern::{Pattern, Purpose};
pub use search::Searcher;

use super::{Label, PlaceId};
use crate::structure::NodeId;

/// Which embeddings one embedding may stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    /// Those with the same node map, if a symmetry of the pattern's purpose turns one into the other.
    Links,
    /// All that such a symmetry turns it into.
    Pattern,
    /// Also those that an exchange of twins turns it into. The state must be as it was loaded.
    Twins,
}

/// Where the matched nodes must lie.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    Whole,
    ContextOf(Embedding<'a>),
    ParameterOf(Embedding<'a>),
}

/// What to search for.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub pattern: &'a Pattern,
    pub reduction: Reduction,
    pub part: Part<'a>,
    /// The label for each of the pattern's open labels, or empty to let the state decide them.
    pub labels: &'a [Label],
    /// Only embeddings that map this node to this place. It does not go with [`Reduction::Twins`].
    pub anchor: Option<(NodeId, PlaceId)>,
}

impl<'a> Query<'a> {
    pub fn new(pattern: &'a Pattern, reduction: Reduction) -> Self {
        Self { pattern, reduction, part: Part::Whole, labels: &[], anchor: None }
    }
}
