//! The choices along which probability is followed.

use fixedbitset::FixedBitSet;
use logic::Interval;
use solvers::Model;

use crate::check::scope::{Side, Values};

#[derive(Clone, Copy)]
pub(super) enum Choosing<'a> {
    /// Every choice is as likely as any other. A chain has no other way.
    Any,
    /// The same, among some rows.
    Among(&'a FixedBitSet),
    Strategy(&'a solvers::Strategy),
}

impl Choosing<'_> {
    /// Visits each transition that a state may take after so many steps, with its target and its probability or rate.
    #[inline]
    pub fn for_each_step(self, matrix: &Model, state: usize, steps: u64, mut visit: impl FnMut(usize, f64)) {
        let mut take = |row: usize, share: f64| {
            let entries = matrix.entries(row);
            for (&target, entry) in matrix.columns()[entries.clone()].iter().zip(entries) {
                visit(target as usize, share * matrix.value(entry));
            }
        };
        let rows = matrix.choices(state);
        match self {
            Self::Among(among) => {
                let rows = rows.filter(|&row| among.contains(row));
                let share = 1.0 / rows.clone().count() as f64;
                rows.for_each(|row| take(row, share));
            }
            _ if rows.len() == 1 => take(rows.start, 1.0),
            Self::Any => rows.clone().for_each(|row| take(row, 1.0 / rows.len() as f64)),
            Self::Strategy(strategy) => take(strategy.choice(state, steps), 1.0),
        }
    }
}

/// The rows that may still turn out to be optimal: at best they give more than their state is sure of. `bounds` are by
/// state, and the `optimistic` side is the one that a strategy strives for.
pub(super) fn rivals(matrix: &Model, bounds: &Values<Interval>, optimistic: Side) -> FixedBitSet {
    let mut rivals = FixedBitSet::with_capacity(matrix.rows());
    for (state, row) in (0..matrix.states()).flat_map(|state| matrix.choices(state).map(move |row| (state, row))) {
        let expected = |end: fn(&Interval) -> f64| -> f64 {
            let term = |entry: usize| matrix.value(entry) * end(bounds.get(matrix.columns()[entry] as usize));
            matrix.entries(row).map(term).sum()
        };
        let is_rival = match optimistic {
            Side::Upper => expected(|bounds| bounds.upper) > bounds.get(state).lower,
            Side::Lower => expected(|bounds| bounds.lower) < bounds.get(state).upper,
        };
        rivals.set(row, is_rival);
    }
    rivals
}
