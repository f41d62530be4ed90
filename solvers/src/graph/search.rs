//! Backward searches: where a goal is reached on some or all paths, with positive probability or almost surely.

use std::sync::OnceLock;

use base::Limits;
use fixedbitset::FixedBitSet;

use super::sets::{complement, everything, select, without};
use crate::Model;
use crate::budget::{Poller, Stopped, Watch};

/// The graph of a model: what can happen, whatever the probabilities are.
///
/// Every set of states has one bit for each state. A method may panic on a set or a state that does not fit the model.
#[derive(Debug)]
pub struct Graph<'a> {
    pub(crate) model: &'a Model,
    pub(crate) watch: Watch<'a>,
    /// Made on first use.
    reversed: OnceLock<Reversed>,
}

/// For each state, the rows that lead to it.
#[derive(Debug)]
pub(super) struct Reversed {
    starts: Vec<usize>,
    rows: Vec<u32>,
    /// By row, its state. Empty when every state has one row.
    owners: Vec<u32>,
}

impl Reversed {
    fn new(model: &Model) -> Reversed {
        let (starts, rows) = model.transposed();
        let mut owners = Vec::new();
        if model.has_choices() {
            owners.reserve_exact(model.rows());
            (0..model.states()).for_each(|state| owners.resize(model.choices(state).end, state as u32));
        }
        Reversed { starts, rows, owners }
    }

    /// The rows that lead to a state, each with the state that it belongs to.
    #[inline]
    pub fn sources(&self, state: usize) -> impl Iterator<Item = (usize, usize)> {
        let rows = &self.rows[self.starts[state]..self.starts[state + 1]];
        rows.iter().map(|&row| (row as usize, self.owners.get(row as usize).map_or(row, |&owner| owner) as usize))
    }
}

impl<'a> Graph<'a> {
    /// The graph of a model. Work on it ends with [`Stopped`] when one of the limits is reached.
    pub fn new(model: &'a Model, limits: &'a Limits) -> Self {
        Self::watched(model, Watch::of_limits(limits))
    }

    pub(crate) fn watched(model: &'a Model, watch: Watch<'a>) -> Self {
        Self { model, watch, reversed: OnceLock::new() }
    }

    /// The states from which some path satisfies `stay U target`.
    pub fn exists_until(&self, stay: &FixedBitSet, target: &FixedBitSet) -> Result<FixedBitSet, Stopped> {
        self.poller().spend(self.model.transitions() as u64)?;
        Ok(self.prob_positive_exists(target, stay))
    }

    /// The states from which every path satisfies `stay U target`.
    pub fn forall_until(&self, stay: &FixedBitSet, target: &FixedBitSet) -> Result<FixedBitSet, Stopped> {
        self.poller().spend(self.model.transitions() as u64)?;
        // By state, the transitions that are not yet known to lead to such a state.
        let mut open: Vec<u32> =
            (0..self.model.states()).map(|state| self.model.neighbours(state).len() as u32).collect();
        Ok(self.grow(target, stay, |_, source| {
            open[source] -= 1;
            open[source] == 0
        }))
    }

    /// The states from which some strategy reaches `goal` with probability 1.
    pub fn almost_surely_reaching(&self, goal: &FixedBitSet) -> Result<FixedBitSet, Stopped> {
        self.prob1_exists(goal, &everything(self.model.states()), None)
    }

    /// The states from which some strategy reaches `goal` with probability 1 by `rows` alone, and by state the row of
    /// such a strategy. The rows of the goal and of other states mean nothing.
    pub fn almost_surely_reaching_by(
        &self,
        goal: &FixedBitSet,
        rows: &FixedBitSet,
    ) -> Result<(FixedBitSet, Vec<u32>), Stopped> {
        let winning = self.prob1_exists(goal, &everything(self.model.states()), Some(rows))?;
        let mut choices = vec![0; self.model.states()];
        self.choose_towards(goal, &winning, |row| rows.contains(row) && self.stays_in(row, &winning), &mut choices);
        Ok((winning, choices))
    }

    /// By state, the row of a strategy that visits `goal` infinitely often from each of the `winning` states.
    ///
    /// Those come from [`almost_surely_reaching`](Self::almost_surely_reaching), and each state of the goal must lie
    /// in an end component. The rows of other states mean nothing.
    pub fn recurrent_choices(&self, goal: &FixedBitSet, winning: &FixedBitSet) -> Result<Vec<u32>, Stopped> {
        self.poller().spend(self.model.transitions() as u64)?;
        let mut choices = vec![0; self.model.states()];
        self.pick(goal, |row| self.stays_in(row, winning), &mut choices);
        self.choose_towards(goal, winning, |row| self.stays_in(row, winning), &mut choices);
        Ok(choices)
    }

    pub(super) fn poller(&self) -> Poller<'_> {
        Poller::new(&self.watch)
    }

    pub(super) fn reversed(&self) -> &Reversed {
        self.reversed.get_or_init(|| Reversed::new(self.model))
    }

    /// Grows `goal` backwards, breadth first, by each state of `through` whose row `admits` accepts.
    fn grow(
        &self,
        goal: &FixedBitSet,
        through: &FixedBitSet,
        mut admits: impl FnMut(usize, usize) -> bool,
    ) -> FixedBitSet {
        let mut open = without(through, goal);
        let mut left = open.count_ones(..);
        if left == 0 || goal.is_clear() {
            return goal.clone();
        }
        let reversed = self.reversed();
        let mut level: Vec<u32> = goal.ones().map(|state| state as u32).collect();
        while !level.is_empty() && left > 0 {
            for state in std::mem::take(&mut level) {
                for (row, source) in reversed.sources(state as usize) {
                    if open.contains(source) && admits(row, source) {
                        open.remove(source);
                        level.push(source as u32);
                    }
                }
            }
            left -= level.len();
        }
        &without(through, &open) | goal
    }

    /// Where some strategy reaches `goal` by way of `through` with a positive probability: the complement of Prob0A.
    pub(crate) fn prob_positive_exists(&self, goal: &FixedBitSet, through: &FixedBitSet) -> FixedBitSet {
        self.grow(goal, through, |_, _| true)
    }

    /// Where every strategy reaches `goal` by way of `through` with a positive probability: the complement of Prob0E.
    pub(crate) fn prob_positive_forall(&self, goal: &FixedBitSet, through: &FixedBitSet) -> FixedBitSet {
        if !self.model.has_choices() {
            return self.prob_positive_exists(goal, through);
        }
        self.attractor(goal, through, &mut everything(self.model.rows()))
    }

    /// The attractor of `goal`: it grows by each state of `through` all of whose `rows` may lead into it. Those rows
    /// are removed from `rows`.
    fn attractor(&self, goal: &FixedBitSet, through: &FixedBitSet, rows: &mut FixedBitSet) -> FixedBitSet {
        self.grow(goal, through, |row, source| {
            rows.remove(row);
            !rows.contains_any_in_range(self.model.choices(source))
        })
    }

    /// Prob1E: where some strategy reaches `goal` with probability 1, by way of `through` and using only `rows`.
    pub(crate) fn prob1_exists(
        &self,
        goal: &FixedBitSet,
        through: &FixedBitSet,
        rows: Option<&FixedBitSet>,
    ) -> Result<FixedBitSet, Stopped> {
        let mut poller = self.poller();
        let mut rows = rows.cloned().unwrap_or_else(|| everything(self.model.rows()));
        // A loop leads nowhere, but would keep its state out of the attractor until the next round.
        for state in through.ones() {
            self.model
                .choices(state)
                .filter(|&row| self.model.successors(row) == [state as u32])
                .for_each(|row| rows.remove(row));
        }
        let mut candidates = everything(self.model.states());
        let mut through = without(through, goal);
        loop {
            poller.spend(self.model.transitions() as u64)?;
            let lost = without(&candidates, &self.grow(goal, &through, |row, _| rows.contains(row)));
            if lost.is_clear() {
                return Ok(candidates);
            }
            through.difference_with(&lost);
            candidates.difference_with(&self.attractor(&lost, &through, &mut rows));
            through.intersect_with(&candidates);
            if !self.model.has_choices() {
                return Ok(candidates);
            }
        }
    }

    /// Prob1A: where every strategy reaches the goal with probability 1. `positive` is `prob_positive_forall` of it.
    pub(crate) fn prob1_forall(&self, goal: &FixedBitSet, positive: &FixedBitSet) -> FixedBitSet {
        complement(&self.prob_positive_exists(&complement(positive), &complement(goal)))
    }

    /// Gives the states of `through` a row that leads closer to `goal` and that `usable` accepts.
    pub(crate) fn choose_towards(
        &self,
        goal: &FixedBitSet,
        through: &FixedBitSet,
        usable: impl Fn(usize) -> bool,
        choices: &mut [u32],
    ) {
        self.grow(goal, through, |row, source| {
            let accepted = usable(row);
            if accepted {
                choices[source] = row as u32;
            }
            accepted
        });
    }

    /// By state, a row of a strategy that may take one of the `wanted` rows from wherever some strategy may.
    pub fn heading_for(&self, wanted: &FixedBitSet) -> Vec<u32> {
        let mut choices =
            (0..self.model.states()).map(|state| self.model.choices(state).start as u32).collect::<Vec<_>>();
        let owners = self.owners(wanted);
        self.pick(&owners, |row| wanted.contains(row), &mut choices);
        self.choose_towards(&owners, &everything(self.model.states()), |_| true, &mut choices);
        choices
    }

    /// Whether a row is sure to stay in a set.
    pub(crate) fn stays_in(&self, row: usize, states: &FixedBitSet) -> bool {
        self.model.successors(row).iter().all(|&next| states.contains(next as usize))
    }

    /// Gives each of `states` its first row that `usable` accepts, if it has one.
    pub(crate) fn pick(&self, states: &FixedBitSet, usable: impl Fn(usize) -> bool, choices: &mut [u32]) {
        for state in states.ones() {
            if let Some(row) = self.model.choices(state).find(|&row| usable(row)) {
                choices[state] = row as u32;
            }
        }
    }

    /// The states that have one of `rows`.
    pub(crate) fn owners(&self, rows: &FixedBitSet) -> FixedBitSet {
        select(self.model.states(), |state| rows.contains_any_in_range(self.model.choices(state)))
    }
}
