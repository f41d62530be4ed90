//! Showing enough members of each crowd for the tests of a state.

use crate::engine::{Pattern, Reach, State};

/// A pattern with a crowd and more nodes than this gets its members only in the states that may have it.
const MOST_SHOWN_AHEAD: usize = 16;

/// Allows for searches that are made one at a time, by a [`Tester`](super::Tester) or a
/// [`ListedScanner`](super::ListedScanner).
impl<'a> Extend<&'a Pattern> for Reach {
    fn extend<I: IntoIterator<Item = &'a Pattern>>(&mut self, patterns: I) {
        let is_small = |pattern: &&Pattern| pattern.bigraph().nodes.len() <= MOST_SHOWN_AHEAD || !pattern.has_crowd();
        patterns.into_iter().filter(is_small).for_each(|pattern| self.add(&[pattern.bigraph()]));
    }
}

/// A copy of the state that shows more members of its crowds, if it shows too few for one of the patterns.
#[inline]
pub(super) fn showing_more<'a>(state: &State, patterns: impl Iterator<Item = &'a Pattern>) -> Option<Box<State>> {
    if !state.has_surplus() {
        return None;
    }
    let may_occur = |pattern: &Pattern| pattern.needs().all(|(list, least)| state.label_count(list) >= least);
    let mut lacking = patterns.filter(|it| !state.shows_enough_for(it.bigraph()) && may_occur(it)).peekable();
    lacking.peek()?;
    let (mut copy, mut reach) = (Box::new(state.clone()), state.reach().cloned().unwrap_or_default());
    lacking.for_each(|pattern| reach.add(&[pattern.bigraph()]));
    copy.count_crowds(reach);
    Some(copy)
}
