//! The rows of a few thousand states, packed for many products with a vector.
//!
//! The layout is sliced ELLPACK. Rows of about equal length lie side by side, so the inner loop runs on independent
//! sums and its end is predictable.

use hashbrown::HashMap;

use crate::Optimum;
use crate::rounding::TINY;

/// The rows that lie side by side.
const WIDTH: usize = 8;

/// The column whose value is always 1. It holds a row's constant, and its padding.
pub(super) const UNIT: u32 = 0;

/// The rows of the next slab, as they are collected.
#[derive(Default)]
pub(super) struct Rows {
    entries: Vec<(u32, f64)>,
    row_ends: Vec<usize>,
    state_ends: Vec<u32>,
}

impl Rows {
    #[inline]
    pub fn push(&mut self, column: u32, weight: f64) {
        self.entries.push((column, weight));
    }

    pub fn end_row(&mut self, constant: f64) {
        if constant > 0.0 {
            self.push(UNIT, constant);
        }
        self.row_ends.push(self.entries.len());
    }

    pub fn end_state(&mut self) {
        self.state_ends.push(self.row_ends.len() as u32);
    }

    pub fn states(&self) -> usize {
        self.state_ends.len()
    }

    fn row(&self, row: u32) -> &[(u32, f64)] {
        let start = row.checked_sub(1).map_or(0, |before| self.row_ends[before as usize]);
        &self.entries[start..self.row_ends[row as usize]]
    }

    /// Packs the rows into a slab, and starts afresh.
    pub fn pack(&mut self) -> Slab {
        let mut order: Vec<(u32, u32)> =
            (0..self.row_ends.len() as u32).map(|row| (self.row(row).len() as u32, row)).collect();
        order.sort_by_key(|&(length, _)| length);
        // A short group repeats its last row, which is then written more than once.
        let group = |rows: &[(u32, u32)]| Group {
            length: rows[rows.len() - 1].0,
            rows: std::array::from_fn(|lane| rows[lane.min(rows.len() - 1)].1),
        };
        let groups: Vec<Group> = order.chunks(WIDTH).map(group).collect();
        let total = groups.iter().map(|group| group.length as usize).sum();
        let (mut columns, mut weights) = (vec![[UNIT; WIDTH]; total], vec![[0.0; WIDTH]; total]);
        let mut start = 0;
        for group in &groups {
            for (lane, &row) in group.rows.iter().enumerate() {
                for (term, &entry) in (start..).zip(self.row(row)) {
                    (columns[term][lane], weights[term][lane]) = entry;
                }
            }
            start += group.length as usize;
        }
        let state_ends = if self.row_ends.len() > self.states() { self.state_ends.clone() } else { Vec::new() };
        let slab = Slab { groups, columns, weights: Weights::new(weights), rows: self.row_ends.len(), state_ends };
        self.entries.clear();
        self.row_ends.clear();
        self.state_ends.clear();
        slab
    }
}

struct Group {
    length: u32,
    rows: [u32; WIDTH],
}

/// Most models have few distinct weights, and then a table halves the memory.
enum Weights {
    Shared { table: Vec<f64>, indices: Vec<[u16; WIDTH]> },
    Own(Vec<[f64; WIDTH]>),
}

/// The most distinct weights for which a table pays.
const TABLE: usize = 4096;

impl Weights {
    fn new(weights: Vec<[f64; WIDTH]>) -> Weights {
        let (mut table, mut known, mut indices) = (Vec::new(), HashMap::new(), Vec::with_capacity(weights.len()));
        for term in &weights {
            indices.push(term.map(|weight| {
                *known.entry(weight.to_bits()).or_insert_with(|| {
                    table.push(weight);
                    table.len() as u16 - 1
                })
            }));
            if table.len() > TABLE {
                return Weights::Own(weights);
            }
        }
        Weights::Shared { table, indices }
    }
}

pub(super) struct Slab {
    groups: Vec<Group>,
    /// A term has one entry of each row of a group.
    columns: Vec<[u32; WIDTH]>,
    weights: Weights,
    rows: usize,
    /// Empty when every state has one row.
    state_ends: Vec<u32>,
}

impl Slab {
    /// The work of one step.
    pub fn size(&self) -> u64 {
        (self.columns.len() * WIDTH + self.rows) as u64
    }

    /// The product of each row with `values`.
    fn multiply(&self, values: &[f64], products: &mut [f64]) {
        match &self.weights {
            Weights::Shared { table, indices } => {
                self.multiply_by(indices, |index| table[usize::from(index)], values, products)
            }
            Weights::Own(weights) => self.multiply_by(weights, |weight| weight, values, products),
        }
    }

    fn multiply_by<W: Copy>(
        &self,
        weights: &[[W; WIDTH]],
        weight: impl Fn(W) -> f64,
        values: &[f64],
        products: &mut [f64],
    ) {
        let mut terms = self.columns.iter().zip(weights);
        for group in &self.groups {
            let mut sums = [0.0; WIDTH];
            for (columns, weights) in terms.by_ref().take(group.length as usize) {
                (0..WIDTH).for_each(|lane| sums[lane] += weight(weights[lane]) * values[columns[lane] as usize]);
            }
            for (row, sum) in group.rows.into_iter().zip(sums) {
                // Subnormal numbers are slow. The bounds allow for what this drops.
                products[row as usize] = if sum < 0.5 * TINY { 0.0 } else { sum };
            }
        }
    }

    /// For each state, the products of its rows with `values`. Gives nothing if no state has a choice.
    pub fn row_values<'a>(
        &'a self,
        values: &[f64],
        scratch: &'a mut Vec<f64>,
    ) -> impl Iterator<Item = &'a [f64]> + use<'a> {
        scratch.resize(self.rows, 0.0);
        self.multiply(values, scratch);
        let (products, mut start) = (&scratch[..], 0);
        self.state_ends.iter().map(move |&end| &products[std::mem::replace(&mut start, end as usize)..end as usize])
    }

    /// Gives each state the best product of its rows with `values`.
    pub fn step(&self, optimum: Optimum, values: &[f64], results: &mut [f64], scratch: &mut Vec<f64>) {
        if self.state_ends.is_empty() {
            return self.multiply(values, results);
        }
        for (result, row_values) in results.iter_mut().zip(self.row_values(values, scratch)) {
            *result = row_values[1..].iter().fold(row_values[0], |best, &other| optimum.best(best, other));
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn a_slab_gives_the_plain_products() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for (states, choices, distinct) in [(1, 1, 3), (13, 1, 3), (500, 3, 3), (2000, 3, 1_000_000)] {
            let values: Vec<f64> = (0..50).map(|_| random.random()).collect();
            let (mut rows, mut expected) = (Rows::default(), vec![0.0f64; states]);
            for best in &mut expected {
                for _ in 0..random.random_range(1..=choices) {
                    let mut sum = 0.0;
                    for _ in 0..random.random_range(0..9) {
                        let (column, weight) =
                            (random.random_range(0..50), f64::from(random.random_range(1..=distinct)));
                        rows.push(column, weight);
                        sum += weight * values[column as usize];
                    }
                    rows.end_row(0.0);
                    *best = best.max(sum);
                }
                rows.end_state();
            }
            let (slab, mut results) = (rows.pack(), vec![0.0; states]);
            assert_eq!(matches!(slab.weights, Weights::Own(_)), distinct > 3);
            slab.step(Optimum::Max, &values, &mut results, &mut Vec::new());
            assert_eq!(results, expected);
        }
    }
}
