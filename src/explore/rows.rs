//! The shape of the sparse matrix, as it grows state by state.

use fixedbitset::FixedBitSet;

use super::chunk::{Chunk, Ends, NO_ACTION, Transition};
use super::contests::Contests;
use super::origin::Origin;
use super::store::reserve;
use base::Kind;
use bigraphs::semantics::ActionId;

/// The offsets and columns of [`solvers::Model`].
pub(super) struct Shape {
    pub choice_starts: Vec<usize>,
    pub row_starts: Vec<usize>,
    pub columns: Vec<u32>,
}

pub(super) struct Rows {
    kind: Kind,
    pub states: usize,
    pub shape: Shape,
    /// By transition.
    pub origins: Vec<Origin>,
    /// By choice, in an MDP.
    pub actions: Vec<ActionId>,
    pub deadlocks: FixedBitSet,
    /// By instantaneous rule, how often it was applied.
    pub applied: Vec<u64>,
    pub contests: Contests,
}

impl Rows {
    pub fn new(kind: Kind, applied: Vec<u64>) -> Self {
        let choice_starts = if matches!(kind, Kind::Lts | Kind::Mdp) { vec![0] } else { Vec::new() };
        let shape = Shape { choice_starts, row_starts: vec![0], columns: Vec::new() };
        Self {
            kind,
            states: 0,
            shape,
            origins: Vec::new(),
            actions: Vec::new(),
            deadlocks: FixedBitSet::new(),
            applied,
            contests: Contests::default(),
        }
    }

    /// Every target of the chunk's states must have its number.
    pub fn append(&mut self, chunk: &mut Chunk) {
        self.applied.resize(self.applied.len().max(chunk.applied.len()), 0);
        self.applied.iter_mut().zip(&chunk.applied).for_each(|(total, more)| *total += more);
        for &(rule, position) in chunk.contests.iter().filter(|contest| contest.1 < chunk.ends.len()) {
            self.contests.add(rule, self.states + position);
        }
        let mut start = 0;
        for &Ends { transitions: end, .. } in &chunk.ends {
            let transitions = &mut chunk.transitions[std::mem::replace(&mut start, end)..end];
            if transitions.is_empty() {
                self.deadlocks.grow_and_insert(self.states);
                self.add_loop();
                continue;
            }
            for transition in transitions.iter_mut() {
                transition.target = chunk.targets[transition.target as usize].state.unwrap_or_default().0;
            }
            transitions.sort_unstable_by_key(|transition| (transition.action, transition.choice, transition.target));
            self.add_state(transitions);
        }
    }

    pub fn add_loop(&mut self) {
        self.add_state(&[Transition {
            action: NO_ACTION,
            choice: 0,
            target: self.states as u32,
            origin: Origin::ADDED,
        }]);
    }

    #[inline]
    fn add_state(&mut self, transitions: &[Transition]) {
        let Shape { choice_starts, row_starts, columns } = &mut self.shape;
        reserve(columns, transitions.len());
        reserve(&mut self.origins, transitions.len());
        let mut end = columns.len();
        columns.extend(transitions.iter().map(|transition| transition.target));
        self.origins.extend(transitions.iter().map(|transition| transition.origin));
        for choice in
            transitions.chunk_by(|a, b| self.kind != Kind::Lts && (a.action, a.choice) == (b.action, b.choice))
        {
            end += choice.len();
            reserve(row_starts, 1);
            row_starts.push(end);
            if self.kind == Kind::Mdp {
                reserve(&mut self.actions, 1);
                self.actions.push(choice[0].action);
            }
        }
        if !choice_starts.is_empty() {
            reserve(choice_starts, 1);
            choice_starts.push(row_starts.len() - 1);
        }
        self.states += 1;
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        let Shape { choice_starts, row_starts, columns } = &self.shape;
        size_of::<usize>() * (choice_starts.capacity() + row_starts.capacity())
            + size_of::<u32>() * (columns.capacity() + self.origins.capacity() + self.actions.capacity())
    }
}
