//! The rows of a thousand states, packed for many products with a vector.
//!
//! The layout is sliced ELLPACK. States of the same shape lie side by side, so the inner loop works on whole vectors
//! and its end is predictable. Their weights are mostly the same too, so each distinct vector of them is kept once.

use std::ops::Range;
use std::slice;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};
use hashbrown::HashMap;

use crate::Optimum;
use crate::rounding::TINY;

/// The states that lie side by side, as a group.
pub(super) const WIDTH: usize = 8;

/// The states of a group come from so many consecutive ones, which mostly read the same few lines of the cache.
const NEIGHBOURS: usize = 256;

/// The column whose value is always 1. It holds a row's constant, and its padding.
pub(super) const UNIT: u32 = 0;

/// The rows of the next slab, as they are collected.
#[derive(Default)]
pub(super) struct Rows {
    entries: Vec<(u32, f64)>,
    rows: Vec<Range<usize>>,
    states: Vec<State>,
}

#[derive(Clone)]
struct State {
    rows: Range<usize>,
    stay: f64,
}

impl Rows {
    #[inline]
    pub fn push(&mut self, column: u32, weight: f64) {
        self.entries.push((column, weight));
    }

    #[inline]
    pub fn end_row(&mut self, constant: f64) {
        if constant > 0.0 {
            self.push(UNIT, constant);
        }
        let start = self.rows.last().map_or(0, |row| row.end);
        // Rows with the same weights then have them in the same order.
        self.entries[start..].sort_by_key(|&(_, weight)| weight.to_bits());
        self.rows.push(start..self.entries.len());
    }

    /// `stay` is a further weight of the state's own value. It is 0 where there are choices.
    #[inline]
    pub fn end_state(&mut self, stay: f64) {
        let start = self.states.last().map_or(0, |state| state.rows.end);
        self.states.push(State { rows: start..self.rows.len(), stay });
    }

    /// The states, with those of one shape together, and among them those with the same weights.
    fn order(&self) -> Vec<usize> {
        let mix = |hash: u64, word: u64| (hash.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let key = |(index, state): (usize, &State)| {
            let rows = &self.rows[state.rows.clone()];
            let entries = &self.entries[rows[0].start..rows[rows.len() - 1].end];
            let shape = rows.iter().fold(0, |hash, row| mix(hash, row.len() as u64));
            let weights = entries.iter().fold(0, |hash, (_, weight)| mix(hash, weight.to_bits()));
            let fields = [rows.len().min(0xff) as u64, entries.len().min(0xffff) as u64, shape >> 56, weights >> 48];
            fields[0] << 56 | fields[1] << 40 | fields[2] << 32 | fields[3] << 16 | index as u64
        };
        let mut keys: Vec<u64> = self.states.iter().enumerate().map(key).collect();
        keys.chunks_mut(NEIGHBOURS).for_each(<[u64]>::sort_unstable);
        keys.into_iter().map(|key| usize::from(key as u16)).collect()
    }

    /// Packs the rows of at most 65,536 states into a slab, and starts afresh. Each state's entry in `columns` is one
    /// of a consecutive run, and is changed to the one at which the slab has that state.
    pub fn pack(&mut self, columns: &mut [u32]) -> Slab {
        let (order, first) = (self.order(), columns[0]);
        order.iter().zip(first..).for_each(|(&state, column)| columns[state] = column);
        let mut slab = Slab { first: first as usize, ..Slab::default() };
        let (mut known, mut last) = (HashMap::new(), None);
        let mut share = |weights: [f64; WIDTH]| match last {
            Some((same, position)) if same == weights => position,
            _ => {
                let position = *known.entry(weights.map(f64::to_bits)).or_insert_with(|| {
                    slab.weights.push(Weights(weights));
                    slab.weights.len() as u32 - 1
                });
                last = Some((weights, position));
                position
            }
        };
        slab.terms.reserve(self.entries.len() / WIDTH * 9 / 8);
        for group in order.chunks(WIDTH) {
            // A short group repeats its last state, and a state with few choices its last row.
            let states: [&State; WIDTH] = std::array::from_fn(|lane| &self.states[group[lane.min(group.len() - 1)]]);
            let choices = states.iter().map(|state| state.rows.len()).max().unwrap_or(1);
            slab.groups.push(Group { choices: choices as u32, stay: share(states.map(|state| state.stay)) });
            for choice in 0..choices {
                let rows = states.map(|state| &self.rows[(state.rows.start + choice).min(state.rows.end - 1)]);
                let rows = rows.map(|row| &self.entries[row.clone()]);
                let length = rows.iter().map(|row| row.len()).max().unwrap_or(0);
                slab.lengths.push(length as u32);
                for term in 0..length {
                    let entries = rows.map(|row| row.get(term).copied().unwrap_or((UNIT, 0.0)));
                    let weights = share(entries.map(|(_, weight)| weight));
                    slab.terms.push(Term { columns: entries.map(|(column, _)| column), weights });
                }
            }
        }
        slab.terms.shrink_to_fit();
        slab.weights.shrink_to_fit();
        self.entries.clear();
        self.rows.clear();
        self.states.clear();
        slab
    }
}

#[repr(align(64))]
struct Weights([f64; WIDTH]);

struct Group {
    choices: u32,
    /// A position among the weights.
    stay: u32,
}

/// One entry of one row of each state of a group.
struct Term {
    columns: [u32; WIDTH],
    /// A position among the weights.
    weights: u32,
}

#[derive(Default)]
pub(super) struct Slab {
    /// The column of the first state.
    first: usize,
    groups: Vec<Group>,
    /// For each choice of each group, the number of its terms.
    lengths: Vec<u32>,
    terms: Vec<Term>,
    weights: Vec<Weights>,
}

impl Slab {
    /// The work of one step.
    pub fn size(&self) -> u64 {
        ((self.terms.len() + self.lengths.len()) * WIDTH) as u64
    }

    /// Replaces each column by its entry in `columns`.
    pub fn rename(&mut self, columns: &[u32]) {
        self.terms.iter_mut().flat_map(|term| &mut term.columns).for_each(|column| *column = columns[*column as usize]);
    }

    /// Gives each state the best product of its rows with `values`. Both slices have room for whole groups.
    pub fn step(&self, level: Level, optimum: Optimum, values: &[f64], results: &mut [f64]) {
        dispatch!(level, simd => self.step_with(simd, optimum, values, results));
    }

    #[inline(always)]
    fn step_with<S: Simd>(&self, simd: S, optimum: Optimum, values: &[f64], results: &mut [f64]) {
        let (zero, least) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.5 * TINY));
        let mut rest = self.products(values);
        let own = values[self.first..].as_chunks::<WIDTH>().0;
        for ((group, &own), result) in self.groups.iter().zip(own).zip(results.as_chunks_mut::<WIDTH>().0) {
            let stay = f64x8::simd_from(simd, self.weights[group.stay as usize].0) * f64x8::simd_from(simd, own);
            let mut best = rest.next(simd, stay);
            for _ in 1..group.choices {
                let other = rest.next(simd, zero);
                best = if optimum == Optimum::Max { best.max(other) } else { best.min(other) };
            }
            // Subnormal numbers are slow. The bounds allow for what this drops.
            *result = best.simd_lt(least).select(zero, best).into();
        }
    }

    /// Visits the column of each state of a group with choices, and the product of each of its rows with `values`. A
    /// last row may be repeated.
    pub fn for_each_choice(&self, values: &[f64], mut visit: impl FnMut(usize, &[f64])) {
        let (mut rest, mut products, mut own) = (self.products(values), Vec::<[f64; WIDTH]>::new(), Vec::new());
        dispatch!(Level::new(), simd => {
            for (group, first) in self.groups.iter().zip((self.first..).step_by(WIDTH)) {
                products.clear();
                for _ in 0..group.choices {
                    products.push(rest.next(simd, f64x8::splat(simd, 0.0)).into());
                }
                for lane in (0..WIDTH).filter(|_| group.choices > 1) {
                    own.clear();
                    own.extend(products.iter().map(|product| product[lane]));
                    visit(first + lane, &own);
                }
            }
        });
    }

    #[inline(always)]
    fn products<'a>(&'a self, values: &'a [f64]) -> Products<'a> {
        Products { lengths: self.lengths.iter(), terms: &self.terms, weights: &self.weights, values }
    }
}

/// The choices that are still to be multiplied with some values.
struct Products<'a> {
    lengths: slice::Iter<'a, u32>,
    terms: &'a [Term],
    weights: &'a [Weights],
    values: &'a [f64],
}

impl Products<'_> {
    /// Adds the next choice's products to a sum.
    #[inline(always)]
    fn next<S: Simd>(&mut self, simd: S, mut sum: f64x8<S>) -> f64x8<S> {
        let (terms, rest) = self.terms.split_at(self.lengths.next().map_or(0, |&length| length as usize));
        self.terms = rest;
        for term in terms {
            // Single loads are faster than a gather instruction.
            let value = |lane: usize| self.values[term.columns[lane] as usize];
            let values = [value(0), value(1), value(2), value(3), value(4), value(5), value(6), value(7)];
            sum += f64x8::simd_from(simd, self.weights[term.weights as usize].0) * f64x8::simd_from(simd, values);
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::machine::instruction_sets;

    #[test]
    fn a_slab_gives_the_bits_of_the_plain_products_with_every_instruction_set() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for (states, choices, distinct) in [(1, 1, 3), (13, 1, 3), (900, 1, 2), (500, 3, 3), (2000, 3, 1_000_000)] {
            let mut values: Vec<f64> = (0..=states + WIDTH).map(|_| random.random()).collect();
            values[UNIT as usize] = 1.0;
            let (mut rows, mut expected) = (Rows::default(), Vec::new());
            for state in 0..states {
                let stay = if choices == 1 { random.random() } else { 0.0 };
                let products = (0..random.random_range(1..=choices)).map(|_| {
                    let mut entries: Vec<(u32, f64)> = (0..random.random_range(0..9))
                        .map(|_| (random.random_range(0..=states as u32), f64::from(random.random_range(1..=distinct))))
                        .collect();
                    entries.iter().for_each(|&(column, weight)| rows.push(column, weight));
                    rows.end_row(0.0);
                    entries.sort_by(|first, second| first.1.total_cmp(&second.1));
                    let product = |sum, &(column, weight): &(u32, f64)| sum + weight * values[column as usize];
                    entries.iter().fold(stay * values[state + 1], product)
                });
                expected.push(Vec::from_iter(products));
                rows.end_state(stay);
            }
            let mut columns: Vec<u32> = (0..=states as u32).collect();
            let mut slab = rows.pack(&mut columns[1..]);
            slab.rename(&columns);
            let mut moved = values.clone();
            columns.iter().zip(&values).for_each(|(&column, &value)| moved[column as usize] = value);
            for level in instruction_sets() {
                for optimum in [Optimum::Min, Optimum::Max] {
                    let mut results = vec![0.0; states + WIDTH];
                    slab.step(level, optimum, &moved, &mut results);
                    for (products, &column) in expected.iter().zip(&columns[1..]) {
                        let best = products.iter().copied().reduce(|best, other| optimum.best(best, other));
                        assert_eq!(Some(results[column as usize - 1]), best, "{level:?}");
                    }
                }
            }
        }
    }
}
