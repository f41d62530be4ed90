//! Reduced rank extrapolation: jumps to where a run of iterates is heading. Nothing here has to be sound.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::rounding::NEGLIGIBLE;

/// The most iterates that one jump combines.
const DEPTH: usize = 9;
/// The most numbers that are kept for it, unless that leaves too few iterates: a gigabyte.
const MEMORY: usize = 1 << 27;

/// A thread takes this many unknowns at a time.
const RUN: usize = 1 << 12;

pub(crate) struct Extrapolation<const N: usize> {
    iterates: Vec<Vec<[f64; N]>>,
    /// How many of them belong to the present run.
    filled: usize,
    /// The sweeps between two iterates. With more of them, fewer modes of the error are left to remove.
    pub stride: u64,
    /// The values before the last jump, and how much they were still moving.
    fallback: Option<(Vec<[f64; N]>, f64)>,
}

impl<const N: usize> Extrapolation<N> {
    pub fn new() -> Self {
        Extrapolation { iterates: Vec::new(), filled: 0, stride: 2, fallback: None }
    }

    /// Drops the iterates, as it must when the equations have changed.
    pub fn forget(&mut self) {
        (self.filled, self.fallback) = (0, None);
    }

    /// Takes the next iterate. At the end of a run, replaces it by a better one and returns true.
    ///
    /// A change counts in proportion to the `size` of its entry.
    pub fn advance(&mut self, values: &mut [[f64; N]], size: impl Fn(&[f64; N]) -> f64 + Sync) -> bool {
        if self.filled == self.iterates.len() {
            self.iterates.push(Vec::new());
        }
        values.clone_into(&mut self.iterates[self.filled]);
        self.filled += 1;
        if self.filled < (MEMORY / (N * values.len())).clamp(4, DEPTH) {
            return false;
        }
        let products = self.products(size);
        let movement = products[(self.filled - 2, self.filled - 2)];
        self.filled = 0;
        if let Some((before, earlier)) = self.fallback.take() {
            if movement > 0.05 * earlier {
                self.stride = (2 * self.stride).min(256);
            }
            if movement > 4.0 * earlier || movement.is_nan() {
                values.copy_from_slice(&before);
                return true;
            }
        }
        if let Some(weights) = least_movement(products) {
            self.fallback = Some((values.to_vec(), movement));
            // Adding multiples of differences keeps the digits that the iterates share.
            let (iterates, weights) = (&self.iterates[1..], weights.as_slice());
            values.par_chunks_mut(RUN).enumerate().for_each(|(run, values)| {
                for (value, unknown) in values.iter_mut().zip(run * RUN..) {
                    let last = *value;
                    for (iterate, weight) in iterates.iter().zip(weights) {
                        (0..N).for_each(|lane| value[lane] += weight * (iterate[unknown][lane] - last[lane]));
                    }
                }
            });
        }
        true
    }

    /// The inner products of the changes from one iterate to the next.
    fn products(&self, size: impl Fn(&[f64; N]) -> f64 + Sync) -> DMatrix<f64> {
        let (unknowns, count) = (self.iterates[0].len(), self.filled - 1);
        let runs = (0..unknowns.div_ceil(RUN)).into_par_iter();
        let parts: Vec<_> = runs.map(|run| self.products_of(run * RUN..unknowns.min((run + 1) * RUN), &size)).collect();
        DMatrix::from_fn(count, count, |row, column| {
            parts.iter().flat_map(|part| part[row.max(column)][row.min(column)]).sum()
        })
    }

    /// The same over some unknowns, by lane and up to the diagonal.
    fn products_of(
        &self,
        unknowns: Range<usize>,
        size: impl Fn(&[f64; N]) -> f64,
    ) -> [[[f64; N]; DEPTH - 1]; DEPTH - 1] {
        let (iterates, count) = (&self.iterates[..self.filled], self.filled - 1);
        let mut products = [[[0.0; N]; DEPTH - 1]; DEPTH - 1];
        for unknown in unknowns {
            let scale = 1.0 / (size(&iterates[count][unknown]) + NEGLIGIBLE);
            let mut changes = [[0.0; N]; DEPTH - 1];
            for (change, pair) in changes.iter_mut().zip(iterates.windows(2)) {
                *change = std::array::from_fn(|lane| (pair[1][unknown][lane] - pair[0][unknown][lane]) * scale);
            }
            for (row, first) in changes.iter().enumerate() {
                for (sum, second) in products[row].iter_mut().zip(&changes[..=row]) {
                    (0..N).for_each(|lane| sum[lane] += first[lane] * second[lane]);
                }
            }
        }
        products
    }
}

/// The weights, with sum 1, of the shortest combination of the changes.
fn least_movement(mut products: DMatrix<f64>) -> Option<DVector<f64>> {
    // The changes are nearly parallel. This keeps the weights moderate.
    products.set_diagonal(&(products.diagonal() * (1.0 + 1e-13)));
    let ones = DVector::repeat(products.nrows(), 1.0);
    let weights = products.lu().solve(&ones)?;
    Some(&weights / weights.sum()).filter(|weights| weights.iter().all(|weight| weight.abs() < 1e12))
}
