//! The shape of the sparse matrix, as it grows state by state.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use solvers::Offsets;

use super::chunk::{Chunk, Ends, NO_ACTION, Transition};
use super::contests::Contests;
use super::narrow::{Narrow, reserve};
use super::origin::{Origin, Origins};
use base::Kind;
use bigraphs::semantics::ActionId;

/// The offsets and columns of [`solvers::Model`].
pub(super) struct Shape {
    /// It may be empty if every state has one choice.
    pub choice_starts: Offsets,
    pub row_starts: Offsets,
    pub columns: Vec<u32>,
}

/// By choice, in an MDP. Otherwise it is empty.
#[derive(Default)]
pub(super) struct Actions(Narrow);

/// The rows of some states, in the order in which these were added.
pub(super) struct Rows {
    kind: Kind,
    pub states: usize,
    pub shape: Shape,
    pub origins: Origins,
    pub actions: Actions,
}

/// What a search notes besides the rows.
#[derive(Default)]
pub(super) struct Log {
    pub deadlocks: FixedBitSet,
    /// By instantaneous rule, how often it was applied.
    pub applied: Vec<u64>,
    pub contests: Contests,
}

impl Shape {
    #[inline]
    pub fn choices(&self, position: usize) -> Range<usize> {
        match self.choice_starts.is_empty() {
            true => position..position + 1,
            false => self.choice_starts.at(position)..self.choice_starts.at(position + 1),
        }
    }

    #[inline]
    pub fn entries(&self, choice: usize) -> Range<usize> {
        self.row_starts.at(choice)..self.row_starts.at(choice + 1)
    }

    pub fn of(matrix: solvers::Model) -> Self {
        let (choice_starts, row_starts, columns) = matrix.into_shape();
        Self { choice_starts, row_starts, columns }
    }
}

impl Actions {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn get(&self, choice: usize) -> ActionId {
        if choice < self.len() { ActionId((self.0.get(choice) as u32).wrapping_sub(1)) } else { NO_ACTION }
    }

    /// [`NO_ACTION`] becomes 0, so that it widens nothing.
    #[inline]
    fn push(&mut self, action: ActionId) {
        self.0.push(action.0.wrapping_add(1).into());
    }
}

impl Rows {
    pub fn new(kind: Kind) -> Self {
        let choice_starts = Offsets::from_iter(matches!(kind, Kind::Lts | Kind::Mdp).then_some(0));
        let shape = Shape { choice_starts, row_starts: Offsets::from_iter([0]), columns: Vec::new() };
        Self::of(kind, 0, shape, Origins::default(), Actions::default())
    }

    pub fn of(kind: Kind, states: usize, shape: Shape, origins: Origins, actions: Actions) -> Self {
        Self { kind, states, shape, origins, actions }
    }

    /// Every target of the chunk's states must have its number. `state_at` gives the state for a position in the rows.
    pub fn append(&mut self, chunk: &mut Chunk, log: &mut Log, state_at: impl Fn(usize) -> usize) {
        for &(rule, times) in &chunk.applied {
            log.applied.resize(log.applied.len().max(rule.index() + 1), 0);
            log.applied[rule.index()] += times;
        }
        for &(rule, position) in chunk.contests.iter().filter(|contest| contest.1 < chunk.ends.len()) {
            log.contests.add(rule, state_at(self.states + position));
        }
        let mut start = 0;
        for &Ends { transitions: end, .. } in &chunk.ends {
            let transitions = &mut chunk.transitions[std::mem::replace(&mut start, end)..end];
            if transitions.is_empty() {
                log.deadlocks.grow_and_insert(state_at(self.states));
                self.add_loop(state_at(self.states));
                continue;
            }
            for transition in transitions.iter_mut() {
                transition.target = chunk.targets[transition.target as usize].state.unwrap_or_default().0;
            }
            self.add_state(transitions);
        }
    }

    pub fn add_loop(&mut self, state: usize) {
        self.add_state(&mut [Transition { action: NO_ACTION, choice: 0, target: state as u32, origin: Origin::ADDED }]);
    }

    /// The transitions are in order of action and choice.
    #[inline]
    fn add_state(&mut self, transitions: &mut [Transition]) {
        reserve(&mut self.shape.columns, transitions.len());
        for choice in transitions.chunk_by_mut(|a, b| (a.action, a.choice) == (b.action, b.choice)) {
            choice.sort_unstable_by_key(|transition| transition.target);
            for transition in &*choice {
                self.add_entry(transition.target, transition.origin);
                if self.kind == Kind::Lts {
                    self.close_row(NO_ACTION);
                }
            }
            if self.kind != Kind::Lts {
                self.close_row(choice[0].action);
            }
        }
        self.close_state();
    }

    /// Adds the state at a position of other rows.
    pub fn copy(&mut self, other: &Self, position: usize) {
        for choice in other.shape.choices(position) {
            let entries = other.shape.entries(choice);
            reserve(&mut self.shape.columns, entries.len());
            entries.for_each(|entry| self.add_entry(other.shape.columns[entry], other.origins.get(entry)));
            self.close_row(other.actions.get(choice));
        }
        self.close_state();
    }

    #[inline]
    fn add_entry(&mut self, target: u32, origin: Origin) {
        self.shape.columns.push(target);
        self.origins.push(origin);
    }

    #[inline]
    fn close_row(&mut self, action: ActionId) {
        self.shape.row_starts.push(self.shape.columns.len());
        if self.kind == Kind::Mdp {
            self.actions.push(action);
        }
    }

    #[inline]
    fn close_state(&mut self) {
        if !self.shape.choice_starts.is_empty() {
            self.shape.choice_starts.push(self.shape.row_starts.len() - 1);
        }
        self.states += 1;
    }

    /// In bytes.
    pub fn size(&self) -> usize {
        let Shape { choice_starts, row_starts, columns } = &self.shape;
        size_of::<u32>() * (choice_starts.len() + row_starts.len() + columns.capacity())
            + self.origins.size()
            + self.actions.0.size()
    }
}
