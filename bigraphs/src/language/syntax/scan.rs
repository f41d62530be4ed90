//! What the model language reads off its tokens without the grammar.

use crate::language::maximum;
use base::source::Span;
use base::source::scan::{self, Brackets, Comments};

/// The words that start a statement, other than `end`.
pub const OPENING_WORDS: [&str; 15] = [
    "ctrl", "atomic", "fun", "big", "react", "spatial", "int", "float", "string", "action", "begin", "init", "rules",
    "actions", "preds",
];

/// The words that start a statement, but are also common as names.
pub const NAME_LIKE_WORDS: [&str; 5] = ["clock", "invariant", "invariants", "include", "table"];

/// Each token of `text[start..]` with its position.
#[inline]
pub fn tokens(text: &str, start: usize) -> impl Iterator<Item = (usize, &str)> {
    scan::tokens(text, start, Comments::Hash)
}

/// What parsing a text will need.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    /// Of its brackets.
    pub depth: usize,
    /// In tokens.
    pub longest_statement: usize,
}

impl Extent {
    /// What both texts need.
    pub fn max(self, other: Self) -> Self {
        Self {
            depth: self.depth.max(other.depth),
            longest_statement: self.longest_statement.max(other.longest_statement),
        }
    }
}

/// Fails with the position and the message if the text passes a maximum.
pub fn measure(text: &str) -> Result<Extent, (usize, &'static str)> {
    let (mut extent, mut brackets, mut count) = (Extent::default(), Brackets::default(), 0);
    for (position, token) in tokens(text, 0) {
        if token == ";" {
            brackets.clear();
            count = 0;
        }
        // The grammar has the better words for brackets that do not pair.
        let _ = brackets.push(position, token);
        count += 1;
        extent = extent.max(Extent { depth: brackets.depth(), longest_statement: count });
        if brackets.depth() > maximum::NESTING {
            return Err((position, "these brackets pass the limit of 1,000 levels of nesting"));
        }
        if count > maximum::TOKENS {
            return Err((position, "this passes the limit of 8 million words and signs in one declaration"));
        }
    }
    Ok(extent)
}

/// The span without the spaces and comments that pest includes after its last token.
pub fn trimmed(span: &Span) -> Span {
    let length = tokens(span.text(), 0).last().map_or(0, |(position, token)| position + token.len());
    Span::new(&span.source, span.bytes.start..span.bytes.start + length)
}
