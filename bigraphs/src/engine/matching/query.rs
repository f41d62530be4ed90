//! What a search looks for.

use super::embedding::Embedding;
use super::pattern::Pattern;
use crate::engine::{NodeLabel, PlaceId};
use crate::structure::{NodeId, Value};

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

/// What a pattern takes from the family or the redex around it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Given<'a> {
    /// What each of its open labels is [expected](crate::engine::OpenLabel::expect) to be.
    pub labels: &'a [NodeLabel],
    pub variables: &'a [Value],
}

/// What to search for.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub pattern: &'a Pattern,
    pub reduction: Reduction,
    pub part: Part<'a>,
    /// The label for each of the pattern's open labels, or empty to let the state decide them.
    pub labels: &'a [NodeLabel],
    /// The values of the variables from outside. Only a [`super::Sieve`] reads them.
    pub variables: &'a [Value],
    /// Only embeddings that map this node to this place. It does not go with [`Reduction::Twins`].
    pub anchor: Option<(NodeId, PlaceId)>,
}

impl<'a> Query<'a> {
    pub fn new(pattern: &'a Pattern, reduction: Reduction) -> Self {
        Self { pattern, reduction, part: Part::Whole, labels: &[], variables: &[], anchor: None }
    }

    pub fn given(self, Given { labels, variables }: Given<'a>) -> Self {
        Self { labels, variables, ..self }
    }
}
