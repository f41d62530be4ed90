//! Bigraphs in motion: a state that is edited in place, matching, rewriting and canonical keys.
//!
//! Nothing here knows about weights, priorities or properties.

mod canon;
mod codec;
mod count;
mod label;
mod matching;
mod rewrite;
mod state;
#[cfg(test)]
mod tests;

pub use codec::{Canonical, CanonicalCopy, Cursor, Frame, Recoder, Shortcuts, Thaw};
pub use count::Count;
pub use label::{LabelMemo, NodeLabel, NodeLabelId, NodeLabels, OpenLabel};
pub use matching::{
    Embedding, Given, HeldEmbedding, Part, Pattern, PatternIndex, Preimages, Purpose, Query, Reading, Reduction,
    Searcher, Sieve,
};
pub use rewrite::{Effects, Relabelling, Rewrite, RewriteError, Rewriter};
pub use state::{Edit, FewestChildren, Mark, PlaceId, Reach, State, Survey, WireId};
