//! Random models for the tests of single methods.

use rand::Rng;

use crate::equations::Equations;
use crate::{Kind, Model};

/// A model in which no step changes a state's number by more than `width`. An exit rate is at most 40.
pub(crate) fn banded(random: &mut impl Rng, kind: Kind, states: usize, width: usize) -> Model {
    let (mut choice_starts, mut row_starts, mut columns, mut values) = (vec![0], vec![0], Vec::new(), Vec::new());
    for state in 0..states {
        for _ in 0..if kind == Kind::Mdp { random.random_range(1..=3) } else { 1 } {
            let near = state.saturating_sub(width) as u32..states.min(state + width + 1) as u32;
            let mut targets =
                Vec::from_iter((0..random.random_range(1..=4)).map(|_| random.random_range(near.clone())));
            targets.sort_unstable();
            targets.dedup();
            let weights = Vec::from_iter(targets.iter().map(|_| f64::from(random.random_range(1..=10u8))));
            let total = if kind == Kind::Ctmc { 1.0 } else { weights.iter().sum() };
            columns.extend(targets);
            values.extend(weights.iter().map(|weight| weight / total));
            row_starts.push(columns.len());
        }
        choice_starts.push(row_starts.len() - 1);
    }
    Model::new(kind, choice_starts, row_starts, columns, values, f64::EPSILON).unwrap()
}

/// A model's rows as equations, with constants that differ from row to row.
pub(crate) fn equations_of(model: &Model) -> Equations<f64, 2> {
    let mut equations = Equations::new();
    for state in 0..model.states() {
        for row in model.choices(state) {
            model.row(row).for_each(|(next, weight)| equations.push_entry(next as u32, weight));
            equations.end_row(row as u32, model.entries(row).len(), 0.0, [(row % 5) as f64, 1.0 + (row % 3) as f64]);
        }
        equations.end_unknown();
    }
    equations
}
