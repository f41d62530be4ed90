//! The terms that recent entries of a trace had, so that what repeats is read only once.

use std::sync::Arc;

use hashbrown::HashMap;

use super::algebra::CheckedTerm;

/// In bytes: the longest text that is remembered, and all of them together.
const LONGEST: usize = 16 << 10;
const ROOM: usize = 1 << 20;

/// What nodes held in recent entries, by its text. It has no room except while a trace is read.
#[derive(Default)]
pub struct ContentCache {
    terms: HashMap<Box<str>, Arc<CheckedTerm>>,
    room: usize,
}

impl ContentCache {
    /// Makes room for the next entry, by forgetting everything if need be.
    pub fn make_room(&mut self) {
        if self.room < LONGEST {
            *self = Self { terms: HashMap::new(), room: ROOM };
        }
    }

    pub fn get(&self, text: &str) -> Option<&Arc<CheckedTerm>> {
        if text.len() <= LONGEST { self.terms.get(text) } else { None }
    }

    pub fn remember(&mut self, text: &str, term: &Arc<CheckedTerm>) {
        let text = text.trim_end();
        if text.starts_with('(') && text.len() <= LONGEST.min(self.room) && !self.terms.contains_key(text) {
            self.room -= text.len();
            self.terms.insert(text.into(), term.clone());
        }
    }
}
