//! What a state can do, as far as a partition tells its successors apart.

use std::ops::Range;

use dashu::rational::RBig;
use hashbrown::HashMap;

use crate::Model;
use crate::budget::{Poller, Stopped};

/// What a bisimulation must tell apart, such as labels and rewards. Only things of the same colour match. An empty slice
/// gives them all the same.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Colours<'a> {
    /// By state.
    pub states: &'a [u32],
    /// By row.
    pub choices: &'a [u32],
    /// By transition. Two choices match if they lead to each class with the same weight in each colour.
    pub transitions: &'a [u32],
}

impl<'a> Colours<'a> {
    /// Colours for the states only.
    pub fn of_states(states: &'a [u32]) -> Self {
        Self { states, ..Self::default() }
    }

    pub(super) fn fit(self, model: &Model) -> bool {
        let counts =
            [(self.states, model.states()), (self.choices, model.rows()), (self.transitions, model.transitions())];
        counts.into_iter().all(|(colours, count)| [0, count].contains(&colours.len()))
    }
}

/// Equal rationals have the same number, so that only a sum needs arithmetic.
#[derive(Default)]
struct Weights {
    numbers: HashMap<RBig, u32>,
    values: Vec<RBig>,
}

impl Weights {
    fn number(&mut self, value: &RBig) -> u32 {
        self.numbers.get(value).copied().unwrap_or_else(|| {
            self.numbers.insert(value.clone(), self.values.len() as u32);
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }
}

/// The block of a target, the colour of the transition, and the number of its weight.
type Step = [u32; 3];

/// The *signature* of a choice is its colour and its steps. That of a state is the set of those of its choices.
pub(super) struct Signatures<'a> {
    model: &'a Model,
    colours: Colours<'a>,
    weights: Weights,
    /// By transition, the number of its weight.
    entries: Vec<u32>,
    seen: HashMap<Vec<Step>, u32>,
    /// The choices of the last state, one after another, and the place of each there in ascending order.
    choices: Vec<Step>,
    sorted: Vec<(Range<usize>, usize)>,
    scratch: Vec<Step>,
}

impl<'a> Signatures<'a> {
    pub fn new(model: &'a Model, exact: &[RBig], colours: Colours<'a>, poller: &mut Poller) -> Result<Self, Stopped> {
        let mut weights = Weights::default();
        let entries =
            exact.iter().map(|value| poller.spend(16).map(|()| weights.number(value))).collect::<Result<_, _>>()?;
        let (seen, choices, sorted, scratch) = Default::default();
        Ok(Self { model, colours, weights, entries, seen, choices, sorted, scratch })
    }

    fn list_choices(&mut self, state: usize, blocks: &[u32]) {
        let Self { model, colours, weights, entries, choices, sorted, scratch, .. } = self;
        let colour = |colours: &[u32], at: usize| colours.get(at).copied().unwrap_or(0);
        choices.clear();
        sorted.clear();
        for (position, row) in model.choices(state).enumerate() {
            let step = |at: usize| [blocks[model.columns()[at] as usize], colour(colours.transitions, at), entries[at]];
            scratch.clear();
            scratch.extend(model.entries(row).map(step));
            scratch.sort_unstable();
            // No block has this number, so it shows where a choice begins.
            let start = choices.len();
            choices.push([u32::MAX, colour(colours.choices, row), 0]);
            for alike in scratch.chunk_by(|first, second| first[..2] == second[..2]) {
                let mut step = alike[0];
                if alike.len() > 1 {
                    let term = |same: &[Step]| &weights.values[same[0][2] as usize] * RBig::from(same.len());
                    let sum = alike.chunk_by(Step::eq).map(term).fold(RBig::ZERO, |sum, term| sum + term);
                    step[2] = weights.number(&sum);
                }
                choices.push(step);
            }
            sorted.push((start..choices.len(), position));
        }
        sorted.sort_unstable_by_key(|(steps, _)| &choices[steps.clone()]);
    }

    /// Starts the numbers of signatures from 0 again.
    pub fn forget(&mut self) {
        // Clearing takes time for all the room that the table has.
        if self.seen.capacity() > 64 { self.seen = HashMap::new() } else { self.seen.clear() }
    }

    /// The number of a state's signature. `blocks` is by state.
    pub fn number(&mut self, state: usize, blocks: &[u32]) -> u32 {
        self.list_choices(state, blocks);
        let Self { seen, choices, sorted, scratch, .. } = self;
        scratch.clear();
        for alike in sorted.chunk_by(|first, second| choices[first.0.clone()] == choices[second.0.clone()]) {
            scratch.extend_from_slice(&choices[alike[0].0.clone()]);
        }
        let next = seen.len() as u32;
        *seen.entry_ref(&scratch[..]).or_insert(next)
    }

    /// For each choice of a state, the position of its signature among the distinct ones there.
    pub fn ranks(&mut self, state: usize, blocks: &[u32]) -> Vec<usize> {
        let mut ranks = vec![0; self.model.choices(state).len()];
        if ranks.len() > 1 {
            self.list_choices(state, blocks);
            let distinct =
                self.sorted.chunk_by(|first, second| self.choices[first.0.clone()] == self.choices[second.0.clone()]);
            distinct
                .enumerate()
                .for_each(|(rank, alike)| alike.iter().for_each(|(_, position)| ranks[*position] = rank));
        }
        ranks
    }
}
