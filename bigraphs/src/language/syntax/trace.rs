//! The entries of a trace. One state is mostly the same as the last, so what has been read before is not parsed again.

use std::ops::Range;
use std::sync::Arc;

use super::reader::{Reader, Rule, next, parts, within_limits};
use super::scan;
use super::tree::Term;
use crate::language::maximum;
use base::Limits;
use base::source::{Diagnostic, Source};

pub struct Entries<'a> {
    source: &'a Arc<Source>,
    position: usize,
}

impl<'a> Entries<'a> {
    pub fn new(source: &'a Arc<Source>) -> Self {
        Self { source, position: 0 }
    }

    /// The next entry. `is_known` is asked about each `(...)` in a `K.(...)`, and what it knows is elided.
    pub fn parse_next(&mut self, is_known: impl Fn(&str) -> bool, limits: &Limits) -> Option<Result<Term, Diagnostic>> {
        let whole = self.source.text.as_str();
        let (start, _) = scan::tokens(whole, self.position).find(|(_, token)| *token != ";")?;
        let elided = self.advance(start, is_known);
        let (mut text, mut copied) = (String::with_capacity(self.position - start), start);
        for group in &elided {
            // A comment keeps every position as it is in the source, and is the quickest thing to skip.
            text.extend([&whole[copied..group.start], "(1#", &" ".repeat(group.len() - SHORTEST), "\n)"]);
            copied = group.end;
        }
        text += &whole[copied..self.position];
        let source = Arc::clone(self.source);
        let extent = Reader { text: &text, offset: start, ..Reader::new(&source) }.measure();
        let parse = move || {
            // A state can be as deep as its rules make it, and a chain `K.K.K` takes no stack to read.
            let reader =
                Reader { source: &source, text: &text, offset: start, elided: &elided, max_nesting: usize::MAX };
            let entry = reader.parse(Rule::entry).map_err(|mistake| mistake.diagnostic)?;
            reader.term(next(&mut parts(entry)))
        };
        Some(extent.and_then(|extent| within_limits(extent, limits, parse)?))
    }

    /// Moves past the entry at `start`, and gives its outermost known brackets.
    fn advance(&mut self, start: usize, is_known: impl Fn(&str) -> bool) -> Vec<Range<usize>> {
        let text = self.source.text.as_str();
        let (mut open, mut known, mut previous) = (Vec::new(), Vec::<Range<usize>>::new(), (0, ""));
        // After a `for`, a known text may mean something else.
        let mut has_loop = false;
        self.position = text.len();
        for (at, token) in scan::tokens(text, start) {
            match token {
                ";" => {
                    self.position = at + 1;
                    break;
                }
                // Left as it is, the entry is refused for its depth.
                "(" if open.len() >= maximum::NESTING => {
                    let end = scan::tokens(text, at).find(|(_, token)| *token == ";");
                    self.position = end.map_or(text.len(), |(end, _)| end + 1);
                    return Vec::new();
                }
                "(" => {
                    // In `(a)(b)`, the first brackets are not a term of their own.
                    known.pop_if(|group| group.end == previous.0 + 1);
                    open.push((previous.1 == ".").then_some(at));
                }
                ")" => {
                    if let Some(Some(from)) = open.pop()
                        && !has_loop
                        && at + 1 - from >= SHORTEST
                        && is_known(&text[from..=at])
                    {
                        known.truncate(known.partition_point(|inner| inner.start < from));
                        known.push(from..at + 1);
                    }
                }
                "for" => has_loop = true,
                _ => {}
            }
            previous = (at, token);
        }
        known
    }
}

/// The bytes of a stand-in with an empty comment.
const SHORTEST: usize = "(1#\n)".len();
