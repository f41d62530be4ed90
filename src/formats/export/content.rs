//! What every format is written from: the transitions of a system, with its labels and its rewards.

use std::collections::{HashMap, HashSet};

use fixedbitset::FixedBitSet;

use super::names::{Reader, identifiers};
use super::rewards::Structure;
use crate::system::System;
use base::Kind;

/// A system with the labels and rewards that are written with it.
pub struct Export<'a> {
    pub system: &'a dyn System,
    /// Each with the states where it holds.
    pub labels: &'a [(String, FixedBitSet)],
    /// Plain `R` means the first.
    pub rewards: &'a [Structure],
}

/// One entry of the matrix.
#[derive(Clone, Copy)]
pub(super) struct Transition {
    pub source: usize,
    pub choice: usize,
    pub entry: usize,
    pub target: usize,
    pub weight: f64,
}

impl<'a> Export<'a> {
    pub fn new(system: &'a dyn System, labels: &'a [(String, FixedBitSet)], rewards: &'a [Structure]) -> Self {
        Self { system, labels, rewards }
    }

    pub(super) fn kind(&self) -> Kind {
        self.system.kind()
    }

    pub(super) fn matrix(&self) -> &'a solvers::Model {
        self.system.matrix()
    }

    /// A state in the model language, unless the model was imported.
    pub(super) fn term(&self, state: usize) -> Option<String> {
        Some(self.system.state(state)?.print(&self.system.model()?.signature))
    }

    pub(super) fn initial_states(&self) -> FixedBitSet {
        let mut states = FixedBitSet::with_capacity(self.matrix().states());
        states.extend(self.system.initial_states());
        states
    }

    /// Whether the state's only transition is the loop that a deadlock or an unexplored state is given.
    pub(super) fn has_added_loop(&self, state: usize) -> bool {
        self.system.deadlocks().contains(state) || self.system.unexplored().contains(state)
    }

    pub(super) fn transitions(&self, with_added_loops: bool) -> impl Iterator<Item = Transition> + Clone {
        let matrix = self.matrix();
        let sources = (0..matrix.states()).filter(move |&state| with_added_loops || !self.has_added_loop(state));
        sources.flat_map(move |source| {
            matrix.choices(source).flat_map(move |choice| {
                matrix.entries(choice).map(move |entry| {
                    let (target, weight) = (matrix.columns()[entry] as usize, matrix.value(entry));
                    Transition { source, choice, entry, target, weight }
                })
            })
        })
    }

    /// The sum of a choice's rates.
    pub(super) fn exit_rate(&self, choice: usize) -> f64 {
        self.matrix().entries(choice).map(|entry| self.matrix().value(entry)).sum()
    }

    /// Whether a text format that can give each transition a reward of its own does so. PRISM cannot read that on an MDP,
    /// and the structures of an imported model have always been written as means.
    pub(super) fn writes_outcomes(&self, structure: &Structure) -> bool {
        self.matrix().kind() != solvers::Kind::Mdp && !structure.is_own()
    }

    /// What such a format says that one step by a transition earns.
    pub(super) fn step_reward(&self, structure: &Structure, transition: Transition) -> f64 {
        let own = structure.amounts.transitions.get(transition.entry).filter(|_| self.writes_outcomes(structure));
        own.copied().unwrap_or_else(|| structure.of_choice(transition.choice))
    }

    /// The names of `labels` as the other tool can read them.
    pub(super) fn labels_for(&self, reader: Reader) -> Vec<String> {
        identifiers(self.labels.iter().map(|(name, _)| name.as_str()), &["init", "deadlock", "unexplored"], reader)
    }

    /// The actions in the order of their first choices, each with its name as the other tool can read it.
    pub(super) fn actions_for(&self, reader: Reader) -> Vec<(&'a str, String)> {
        let (system, mut seen) = (self.system, HashSet::new());
        let actions = (0..self.matrix().rows()).filter_map(|choice| system.action(choice));
        let names: Vec<&str> = actions.filter(|name| seen.insert(*name)).collect();
        names.iter().copied().zip(identifiers(names.iter().copied(), &[], reader)).collect()
    }

    pub(super) fn action_names(&self, reader: Reader) -> HashMap<&'a str, String> {
        self.actions_for(reader).into_iter().collect()
    }

    /// Finds by state the positions in `labels`.
    pub(super) fn own_labels(&self) -> LabelsByState<'_> {
        LabelsByState::new(self.labels.iter().map(|(_, states)| states).collect())
    }

    /// The names and the states of `deadlock`, `unexplored` if there is such a state, and then `labels`.
    pub(super) fn label_sets(&self, reader: Reader) -> impl Iterator<Item = (String, &FixedBitSet)> {
        let unexplored = Some(("unexplored", self.system.unexplored())).filter(|(_, states)| !states.is_clear());
        let built_in = [("deadlock", self.system.deadlocks())].into_iter().chain(unexplored);
        let own = self.labels_for(reader).into_iter().zip(self.labels.iter().map(|(_, states)| states));
        built_in.map(|(name, states)| (name.to_owned(), states)).chain(own)
    }

    /// As [`Self::label_sets`], after `init`, and by state.
    pub(super) fn all_labels<'s>(
        &'s self,
        initial: &'s FixedBitSet,
        reader: Reader,
    ) -> (Vec<String>, LabelsByState<'s>) {
        let (names, sets) = [("init".to_owned(), initial)].into_iter().chain(self.label_sets(reader)).unzip();
        (names, LabelsByState::new(sets))
    }
}

/// Transposes the labels' bit sets a block of states at a time, so that no state has to ask every label.
pub(super) struct LabelsByState<'a> {
    sets: Vec<&'a FixedBitSet>,
    /// The number of the block that `lists` describes.
    block: Option<usize>,
    /// For each state of that block, the positions of its labels.
    lists: Vec<Vec<u32>>,
}

impl<'a> LabelsByState<'a> {
    const WORD: usize = usize::BITS as usize;
    const WORDS: usize = 16;
    const STATES: usize = Self::WORDS * Self::WORD;

    fn new(sets: Vec<&'a FixedBitSet>) -> Self {
        Self { sets, block: None, lists: vec![Vec::new(); Self::STATES] }
    }

    /// The positions of the labels that hold in a state. It is fast when the states are asked for in order.
    pub(super) fn of(&mut self, state: usize) -> impl Iterator<Item = usize> + use<'_> {
        let block = state / Self::STATES;
        if self.block.replace(block) != Some(block) {
            self.lists.iter_mut().for_each(Vec::clear);
            for (label, set) in self.sets.iter().enumerate() {
                let words = set.as_slice().get(block * Self::WORDS..).unwrap_or_default();
                for (position, mut word) in words.iter().copied().take(Self::WORDS).enumerate() {
                    while word != 0 {
                        self.lists[position * Self::WORD + word.trailing_zeros() as usize].push(label as u32);
                        word &= word - 1;
                    }
                }
            }
        }
        self.lists[state % Self::STATES].iter().map(|&label| label as usize)
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_labels_of_a_state_are_those_whose_sets_contain_it() {
        let (mut random, states) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), 2 * LabelsByState::STATES + 77);
        let mut set = |density| (0..states).filter(|_| random.random_bool(density)).collect::<FixedBitSet>();
        let sets = [0.0, 0.001, 0.5, 1.0, 0.05].map(&mut set);
        let mut by_state = LabelsByState::new(sets.iter().collect());
        for state in (0..states).chain([5, states - 1, 0]) {
            assert!(by_state.of(state).eq((0..sets.len()).filter(|&label| sets[label].contains(state))), "{state}");
        }
    }
}
