//! The states of a trace.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Evaluator;
use crate::language::syntax::Entries;
use crate::language::term::Term;
use crate::structure::Bigraph;
use base::source::{Source, Span};

/// In bytes: the longest text that is remembered, and all of them together.
const LONGEST: usize = 16 << 10;
const ROOM: usize = 1 << 20;

/// What nodes held in recent entries, by its text. It has no room except while a trace is read.
#[derive(Default)]
pub struct Contents {
    terms: HashMap<Box<str>, Arc<Term>>,
    room: usize,
}

impl Contents {
    pub fn get(&self, text: &str) -> Option<&Arc<Term>> {
        if text.len() <= LONGEST { self.terms.get(text) } else { None }
    }

    pub fn remember(&mut self, text: &str, term: &Arc<Term>) {
        let text = text.trim_end();
        if text.starts_with('(') && text.len() <= LONGEST.min(self.room) && !self.terms.contains_key(text) {
            self.room -= text.len();
            self.terms.insert(text.into(), term.clone());
        }
    }
}

impl Evaluator<'_> {
    /// The entries, which mean nothing if an error was reported.
    pub fn trace(&mut self, source: &Arc<Source>) -> Vec<(Bigraph, Span)> {
        self.allow_for(source.text.len());
        let (mut entries, mut states) = (Entries::new(source), Vec::new());
        // Entries with more nodes than bytes wait, so that a trace is refused for its size before it fills the memory.
        let mut waiting = Vec::new();
        while !self.has_given_up() {
            if self.contents.room < LONGEST {
                self.contents = Contents { terms: HashMap::new(), room: ROOM };
            }
            let Some(entry) = entries.parse_next(|text| self.contents.get(text).is_some()) else { break };
            let Ok(written) = entry.map_err(|error| self.report(error)) else { continue };
            let Ok(term) = self.ground(&written, "an entry of a trace") else { continue };
            if self.reserve(&term, &written.span).is_err() {
                break;
            }
            if term.places() > written.span.bytes.len() {
                waiting.push((states.len(), term));
                states.push((Bigraph::default(), written.span));
            } else {
                states.push((self.expand_reserved(&term, &written.span).unwrap_or_default(), written.span));
            }
        }
        if self.errors.is_empty() {
            for (position, term) in waiting {
                let (state, span) = &mut states[position];
                *state = self.expand_reserved(&term, span).unwrap_or_default();
            }
        }
        states
    }
}
