//! Puts the steps from a state of a piled frame in an order that depends only on what they do.
//!
//! There, the order in which steps are found depends on the states that the thread has loaded before. The numbers of
//! states and the order of choices must not.

use std::ops::Range;

use super::chunk::Chunk;
use bigraphs::engine::Cursor;
use bigraphs::semantics::{Outcome, Reactions};

/// The targets of one state, before they go into a chunk.
#[derive(Default)]
pub(super) struct OrderedTargets {
    keys: Vec<u8>,
    /// Each has a hash of how it differs from the source, its position in the order of finding, and its key.
    found: Vec<(u64, u32, Range<usize>)>,
    /// By that position, the one in the chunk.
    positions: Vec<u32>,
}

impl OrderedTargets {
    pub fn clear(&mut self) {
        self.keys.clear();
        self.found.clear();
    }

    /// Takes the cursor's state, and gives it a provisional position.
    #[inline(never)]
    pub fn add(&mut self, cursor: &mut Cursor, chunk: &mut Chunk) -> u32 {
        let (start, position) = (self.keys.len(), self.found.len() as u32);
        let difference = cursor.encode(&mut self.keys).map(|()| cursor.difference());
        let difference = difference.map_err(|thaw| chunk.thaw.merge(thaw)).unwrap_or(0);
        self.found.push((difference, position, start..self.keys.len()));
        position
    }

    /// Adds the targets to the chunk, corrects the provisional positions, and numbers the choices anew.
    pub fn close<'a>(
        &mut self,
        reactions: &Reactions,
        chunk: &mut Chunk,
        targets: impl Iterator<Item = &'a mut u32>,
        outcomes: &mut [Outcome],
    ) {
        self.found.sort_unstable_by_key(|target| target.0);
        self.positions.resize(self.found.len(), 0);
        for (_, position, key) in &self.found {
            chunk.key_buffer().extend_from_slice(&self.keys[key.clone()]);
            self.positions[*position as usize] = chunk.close_target();
        }
        targets.for_each(|target| *target = self.positions[*target as usize]);
        outcomes.iter_mut().for_each(|outcome| outcome.target = self.positions[outcome.target as usize]);
        // The branches of a choice were found one after the other, and always in the same order.
        let mut choices = Vec::from_iter(outcomes.chunk_by_mut(|a, b| a.choice == b.choice));
        let content = |outcome: &Outcome| (reactions.instance(outcome.instance).order(), outcome.target);
        choices.sort_by(|a, b| a.iter().map(content).cmp(b.iter().map(content)));
        for (branches, choice) in choices.into_iter().zip(1..) {
            branches.iter_mut().for_each(|outcome| outcome.choice = choice);
        }
    }
}
