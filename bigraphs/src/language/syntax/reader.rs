//! The grammar, the text that it is run on, and the stack and thread that it runs in.

use std::iter::Peekable;
use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::scan::{self, Extent, trimmed};
use super::tree::Word;
use crate::language::maximum;
use crate::structure::Value;
use base::Limits;
use base::source::{Diagnostic, Source, Span};

#[derive(pest_derive::Parser)]
#[grammar = "language/syntax/grammar.pest"]
pub struct Grammar;

pub type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// The part of a source that starts at `offset`.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub source: &'a Arc<Source>,
    pub text: &'a str,
    pub offset: usize,
    /// The stretches of the source that `text` has a stand-in for, in order.
    pub elided: &'a [Range<usize>],
    /// How deep nodes may be nested.
    pub max_nesting: usize,
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a Arc<Source>) -> Self {
        Self { source, text: &source.text, offset: 0, elided: &[], max_nesting: maximum::NESTING }
    }

    pub fn skip(self, position: usize) -> Self {
        Self { text: &self.text[position..], offset: self.offset + position, ..self }
    }

    /// Checks the text against the maxima that protect the parser.
    pub fn measure(self) -> Result<Extent, Diagnostic> {
        scan::measure(self.text).map_err(|(at, message)| Diagnostic::at(&self.token_at(at), message))
    }

    pub fn between(self, start: usize, end: usize) -> Span {
        Span::new(self.source, self.offset + start..self.offset + end)
    }

    pub fn token_at(self, position: usize) -> Span {
        match scan::tokens(self.text, position).next() {
            Some((start, token)) => self.between(start, start + token.len()),
            None => self.between(position, position),
        }
    }

    pub fn span(self, pair: &Pair) -> Span {
        let span = pair.as_span();
        self.between(span.start(), span.end())
    }

    pub fn word(self, pair: &Pair) -> Word {
        Word { name: pair.as_str().into(), span: self.span(pair) }
    }

    /// What a string holds.
    pub fn string(self, pair: &Pair) -> Word {
        Word { name: Value::parse_string(pair.as_str()), span: self.span(pair) }
    }

    pub fn error(self, pair: &Pair, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(&trimmed(&self.span(pair)), message)
    }

    pub fn natural(self, pair: &Pair) -> Result<usize, Diagnostic> {
        let value = pair.as_str().replace('_', "").parse().ok().filter(|value| *value <= maximum::NODES);
        value.ok_or_else(|| self.error(pair, "this number passes the limit of 10 million"))
    }
}

/// The children of a pair, without the signs and keywords that say nothing once they have been read.
pub fn parts(pair: Pair<'_>) -> impl Iterator<Item = Pair<'_>> {
    use Rule::*;
    pair.into_inner().filter(|part| {
        let rule = part.as_rule();
        !matches!(rule, comma | colon | semicolon | equals | open_bracket | open_brace | EOI)
            && !matches!(rule, close_paren | close_bracket | close_brace | fun_word | if_word)
            && !matches!(rule, where_word | max_word | deadline_word | implies | becomes)
    })
}

pub fn optional<'a>(parts: &mut Peekable<impl Iterator<Item = Pair<'a>>>, rule: Rule) -> Option<Pair<'a>> {
    parts.next_if(|part| part.as_rule() == rule)
}

pub fn next<'a>(pairs: &mut impl Iterator<Item = Pair<'a>>) -> Pair<'a> {
    pairs.next().expect("the grammar requires this part")
}

/// Runs `parse` on a stack that fits the brackets of its text.
pub fn with_stack<T>(extent: Extent, parse: impl FnOnce() -> T) -> T {
    /// A pest rule takes several stack frames, which are large in a build without optimisation.
    const STACK_PER_BRACKET: usize = 24 << 10;
    let needed = (256 << 10) + extent.depth * STACK_PER_BRACKET;
    stacker::maybe_grow(needed, needed, parse)
}

/// As [`with_stack`], but fails as soon as one of the limits is reached.
///
/// pest cannot be stopped within a statement. So a very long one is parsed on a thread of its own while this one
/// watches the limits. If one is reached, that thread is left to finish its statement, and its result is dropped.
pub fn within_limits<T: Send + 'static>(
    extent: Extent,
    limits: &Limits,
    parse: impl Fn() -> T + Send + Sync + 'static,
) -> Result<T, Diagnostic> {
    /// So many tokens take about a quarter of a second.
    const LONG: usize = 500_000;
    if extent.longest_statement < LONG {
        return Ok(with_stack(extent, parse));
    }
    limits.check()?;
    let ((sender, receiver), parse) = (mpsc::channel(), Arc::new(parse));
    let shared = Arc::clone(&parse);
    let Ok(worker) = std::thread::Builder::new().spawn(move || drop(sender.send(with_stack(extent, &*shared)))) else {
        return Ok(with_stack(extent, &*parse));
    };
    loop {
        match receiver.recv_timeout(Duration::from_millis(10)) {
            Ok(parsed) => return Ok(parsed),
            Err(RecvTimeoutError::Timeout) => limits.check()?,
            Err(RecvTimeoutError::Disconnected) => {
                std::panic::resume_unwind(worker.join().expect_err("the thread sends a result unless it panics"))
            }
        }
    }
}
