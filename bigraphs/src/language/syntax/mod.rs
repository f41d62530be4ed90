//! From text to a syntax tree. Nothing here knows what a name stands for.

mod advice;
mod errors;
mod expressions;
mod file;
mod scan;
mod statements;
mod terms;
mod trace;
pub mod tree;

use std::ops::Range;
use std::sync::Arc;

use pest::Parser;

pub use file::parse_file;
pub use scan::trimmed;
pub use trace::Entries;

use super::limits;
use base::source::{Diagnostic, Source, Span};
use tree::{Term, Word};

#[derive(pest_derive::Parser)]
#[grammar = "language/syntax/grammar.pest"]
struct Grammar;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// A pest rule takes several stack frames, which are large in a build without optimisation.
const STACK_PER_BRACKET: usize = 24 << 10;

/// Parses the part of a source that starts at `offset`.
#[derive(Clone, Copy)]
struct Reader<'a> {
    source: &'a Arc<Source>,
    text: &'a str,
    offset: usize,
    /// The stretches of the source that `text` has a stand-in for, in order.
    elided: &'a [Range<usize>],
}

impl<'a> Reader<'a> {
    fn new(source: &'a Arc<Source>) -> Self {
        Self { source, text: &source.text, offset: 0, elided: &[] }
    }

    fn from(self, position: usize) -> Self {
        Self { text: &self.text[position..], offset: self.offset + position, ..self }
    }

    /// Checks the limits on the text, then runs `read` on a stack that fits its brackets.
    fn within_limits<T>(self, read: impl FnOnce() -> T) -> Result<T, Diagnostic> {
        let depth = scan::depth(self.text).map_err(|(at, limit)| Diagnostic::at(&self.token_at(at), limit))?;
        let needed = (256 << 10) + depth * STACK_PER_BRACKET;
        Ok(stacker::maybe_grow(needed, needed, read))
    }

    fn parse(self, rule: Rule) -> Result<Pair<'a>, errors::Mistake> {
        let mut pairs = Grammar::parse(rule, self.text).map_err(|error| self.explain(rule, &error))?;
        Ok(next(&mut pairs))
    }

    fn between(self, start: usize, end: usize) -> Span {
        Span::new(self.source, self.offset + start..self.offset + end)
    }

    fn token_at(self, position: usize) -> Span {
        match scan::tokens(self.text, position).next() {
            Some((start, token)) => self.between(start, start + token.len()),
            None => self.between(position, position),
        }
    }

    fn span(self, pair: &Pair) -> Span {
        let span = pair.as_span();
        self.between(span.start(), span.end())
    }

    fn word(self, pair: &Pair) -> Word {
        Word { name: pair.as_str().into(), span: self.span(pair) }
    }

    fn error(self, pair: &Pair, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(&trimmed(&self.span(pair)), message)
    }

    fn natural(self, pair: &Pair) -> Result<usize, Diagnostic> {
        let value = pair.as_str().replace('_', "").parse().ok().filter(|value| *value <= limits::NODES);
        value.ok_or_else(|| self.error(pair, "this number passes the limit of 10 million"))
    }
}

/// The children of a pair, without the signs and keywords that say nothing once they have been read.
fn parts(pair: Pair<'_>) -> impl Iterator<Item = Pair<'_>> {
    use Rule::*;
    pair.into_inner().filter(|part| {
        let rule = part.as_rule();
        !matches!(rule, comma | colon | semicolon | equals | open_bracket | open_brace | EOI)
            && !matches!(rule, close_paren | close_bracket | close_brace | fun_word | if_word)
    })
}

fn next<'a>(pairs: &mut impl Iterator<Item = Pair<'a>>) -> Pair<'a> {
    pairs.next().expect("the grammar requires this part")
}

/// A term within a property file, whose comments start with `//`.
pub fn parse_pattern(span: &Span) -> Result<Term, Diagnostic> {
    let blank = |line: &str| match line.split_once("//").filter(|(code, _)| code.matches('"').count() % 2 == 0) {
        Some((code, comment)) => code.to_owned() + &" ".repeat(comment.len() + 2),
        None => line.to_owned(),
    };
    parse_term(span, &span.text().split('\n').map(blank).collect::<Vec<_>>().join("\n"))
}

/// `text` stands in for that of the span, byte for byte.
pub fn parse_term(span: &Span, text: &str) -> Result<Term, Diagnostic> {
    let reader = Reader { source: &span.source, text, offset: span.bytes.start, elided: &[] };
    let reader = reader.from(scan::tokens(text, 0).next().map_or(0, |(position, _)| position));
    reader.within_limits(|| {
        let pattern = reader.parse(Rule::pattern).map_err(|mistake| mistake.diagnostic)?;
        reader.term(next(&mut parts(pattern)))
    })?
}
