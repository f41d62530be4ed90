//! A strategy without chance, carried back from the quotient to the problem's model.

use fixedbitset::FixedBitSet;

use super::problem::Problem;
use super::quotient::Layout;
use crate::Strategy;
use crate::budget::Watch;
use crate::graph::{Graph, NONE, without};

/// What a [`Policy`] does in a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    /// It takes this row.
    Row(usize),
    /// It ends with the ending at this position.
    End(usize),
}

/// A strategy without chance, which remembers at most the number of steps.
#[derive(Clone, Debug)]
pub struct Policy {
    /// Endings are numbered after the model's rows.
    strategy: Strategy,
    rows: usize,
    steps: u64,
    objectives: usize,
    /// By state and then by objective. Empty if some objective is bounded.
    values: Vec<f64>,
}

impl Policy {
    /// `value` gives an objective in an unknown.
    pub(super) fn new(
        problem: &Problem,
        layout: &Layout,
        strategy: Strategy,
        value: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let (objectives, mut values) = (problem.objectives.len(), Vec::new());
        for &unknown in layout.unknown.iter().filter(|_| !problem.is_bounded()) {
            let is_visited = unknown != NONE;
            values.extend((0..objectives).map(|at| if is_visited { value(unknown as usize, at) } else { 0.0 }));
        }
        Self { rows: problem.model.rows(), steps: strategy.memory(), strategy, objectives, values }
    }

    /// What it does in a state that it can reach, after so many steps.
    pub fn choice(&self, state: usize, steps: u64) -> Choice {
        let row = self.strategy.choice(state, steps);
        row.checked_sub(self.rows).map_or(Choice::Row(row), Choice::End)
    }

    /// The number of steps from which on the state alone settles the choice.
    pub fn memory(&self) -> u64 {
        self.steps
    }

    /// What an objective earns from a state on, approximately. `None` if some objective is bounded.
    pub fn value(&self, state: usize, objective: usize) -> Option<f64> {
        self.values.get(state * self.objectives + objective).copied()
    }
}

/// The choices after the last horizon. `policy` has a row of the quotient for each unknown.
pub(super) fn expand(problem: &Problem, layout: &Layout, policy: &[u32]) -> Strategy {
    let states = problem.model.states();
    let (mut rows, mut leaving) = (vec![0; states], FixedBitSet::with_capacity(states));
    for &(state, row) in policy[1..].iter().map(|&row| &layout.origins[row as usize - 1]) {
        rows[state as usize] = row;
        leaving.insert(state as usize);
    }
    let (inside, usable) = (without(&layout.merged.states(), &leaving), layout.merged.rows());
    Graph::watched(&problem.model, Watch::default()).choose_towards(
        &leaving,
        &inside,
        |row| usable.contains(row),
        &mut rows,
    );
    Strategy { rows, changes: Vec::new() }
}
