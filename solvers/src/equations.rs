//! The Bellman equations of one component, and the kernel that all methods for them share.

use std::array;
use std::ops::Range;

use crate::number::Number;
use crate::rounding::operations;
use crate::{Offsets, Optimum};

/// `x[i]` is the best, over the rows of `i`, of `constant + Σ weight * x[column]`.
///
/// There are `N` such systems, called lanes, which differ only in their constants. The weights of a row and its exit
/// sum to 1, up to rounding. A column may occur twice in a row.
#[derive(Clone, Debug)]
pub(crate) struct Equations<T, const N: usize> {
    choice_starts: Vec<u32>,
    row_starts: Offsets,
    columns: Vec<u32>,
    pub weights: Vec<T>,
    /// By row, the probability of leaving the component.
    pub exits: Vec<T>,
    pub constants: Vec<[T; N]>,
    /// By row, the row of the model that it comes from.
    pub origins: Vec<u32>,
    /// The entries of the longest of those rows.
    pub longest: usize,
    /// The entries of all of them.
    pub terms: usize,
}

/// The values of the unknowns from `first` on.
#[derive(Clone, Copy)]
pub(crate) struct Window<S> {
    pub first: usize,
    pub values: S,
}

impl<V> Window<&mut [V]> {
    #[inline(always)]
    pub fn shared(&self) -> Window<&[V]> {
        Window { first: self.first, values: self.values }
    }
}

impl<T: Number, const N: usize> Equations<T, N> {
    pub fn new() -> Self {
        Equations {
            choice_starts: vec![0],
            row_starts: Offsets::from_iter([0]),
            columns: Vec::new(),
            weights: Vec::new(),
            exits: Vec::new(),
            constants: Vec::new(),
            origins: Vec::new(),
            longest: 0,
            terms: 0,
        }
    }

    /// Keeps the memory, for the next component.
    pub fn clear(&mut self) {
        self.choice_starts.truncate(1);
        self.row_starts.restart();
        self.columns.clear();
        self.weights.clear();
        self.exits.clear();
        self.constants.clear();
        self.origins.clear();
        (self.longest, self.terms) = (0, 0);
    }

    #[inline]
    pub fn push_entry(&mut self, column: u32, weight: T) {
        self.columns.push(column);
        self.weights.push(weight);
    }

    /// `terms` is the number of entries that the row has in the model.
    #[inline]
    pub fn end_row(&mut self, origin: u32, terms: usize, exit: T, constant: [T; N]) {
        self.row_starts.push(self.columns.len());
        self.exits.push(exit);
        self.constants.push(constant);
        self.origins.push(origin);
        self.longest = self.longest.max(terms);
        self.terms += terms;
    }

    #[inline]
    pub fn end_unknown(&mut self) {
        self.choice_starts.push(self.exits.len() as u32);
    }

    pub fn unknowns(&self) -> usize {
        self.choice_starts.len() - 1
    }

    pub fn has_choices(&self) -> bool {
        self.exits.len() > self.unknowns()
    }

    /// The work of one sweep.
    pub fn size(&self) -> u64 {
        (self.columns.len() + self.exits.len()) as u64
    }

    #[inline]
    pub fn choices(&self, unknown: usize) -> Range<usize> {
        self.choice_starts[unknown] as usize..self.choice_starts[unknown + 1] as usize
    }

    /// Each unknown's first row.
    pub fn first_policy(&self) -> Vec<u32> {
        self.choice_starts[..self.unknowns()].to_vec()
    }

    #[inline]
    pub fn successors(&self, row: usize) -> &[u32] {
        &self.columns[self.row_starts.span(row)]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, &T)> {
        let entries = self.row_starts.span(row);
        self.columns[entries.clone()].iter().map(|&column| column as usize).zip(&self.weights[entries])
    }

    /// The kernel: `start + Σ weight * values[column]` over a row, in each lane.
    #[inline]
    pub fn product<const M: usize>(&self, row: usize, start: [T; M], values: &[[T; M]]) -> [T; M] {
        self.product_in(row, start, Window { first: 0, values })
    }

    /// As [`product`](Self::product), for a row that reads only some of the values.
    #[inline(always)]
    pub fn product_in<const M: usize>(&self, row: usize, mut sum: [T; M], window: Window<&[[T; M]]>) -> [T; M] {
        for (column, weight) in self.row(row) {
            let value = &window.values[column - window.first];
            for lane in 0..M {
                sum[lane] = sum[lane].plus(&weight.times(&value[lane]));
            }
        }
        sum
    }

    /// The error of these equations' exact solution against the model's.
    ///
    /// By the matrix-tree theorem a policy's value is a quotient of two sums of products, each of which has one factor
    /// from every row. So the errors of the rows count twice each, however slowly the chain mixes.
    pub fn perturbation(&self, input_error: f64) -> f64 {
        2.0 * (self.unknowns() as f64 * 2.0 * input_error + operations(3 * self.terms + 3 * self.unknowns()))
    }

    /// The same equations in other numbers, with the given lanes.
    pub fn convert<U, const M: usize>(&self, lanes: [usize; M], convert: impl Fn(&T) -> U) -> Equations<U, M> {
        Equations {
            choice_starts: self.choice_starts.clone(),
            row_starts: self.row_starts.clone(),
            columns: self.columns.clone(),
            weights: self.weights.iter().map(&convert).collect(),
            exits: self.exits.iter().map(&convert).collect(),
            constants: self.constants.iter().map(|constant| lanes.map(|lane| convert(&constant[lane]))).collect(),
            origins: self.origins.clone(),
            longest: self.longest,
            terms: self.terms,
        }
    }
}

impl<const N: usize> Equations<f64, N> {
    /// The right-hand side of an unknown's equation.
    #[inline]
    pub fn bellman(&self, unknown: usize, optimum: Optimum, values: &[[f64; N]]) -> [f64; N] {
        self.bellman_in(unknown, optimum, Window { first: 0, values })
    }

    /// As [`bellman`](Self::bellman), for an equation that reads only some of the values.
    #[inline(always)]
    pub fn bellman_in(&self, unknown: usize, optimum: Optimum, window: Window<&[[f64; N]]>) -> [f64; N] {
        let rows = self.choices(unknown);
        let mut best = self.product_in(rows.start, self.constants[rows.start], window);
        for row in rows.start + 1..rows.end {
            let other = self.product_in(row, self.constants[row], window);
            best = array::from_fn(|lane| optimum.best(best[lane], other[lane]));
        }
        best
    }

    /// For each unknown, the row that attains [`bellman`](Self::bellman) in one lane.
    pub fn greedy_policy(&self, optimum: Optimum, lane: usize, values: &[[f64; N]]) -> Vec<u32> {
        let choose = |unknown| {
            let rows = self.choices(unknown).map(|row| (row, self.product(row, self.constants[row], values)[lane]));
            rows.reduce(|best, other| if optimum.prefers(&other.1, &best.1) { other } else { best })
        };
        (0..self.unknowns()).filter_map(choose).map(|(row, _)| row as u32).collect()
    }

    /// Whether no weight has lost digits to underflow, and no constant has overflowed.
    pub fn is_representable(&self) -> bool {
        self.weights.iter().all(|&weight| weight > f64::MIN_POSITIVE)
            && self.exits.iter().all(|&exit| exit == 0.0 || exit > f64::MIN_POSITIVE)
            && self.constants.as_flattened().iter().all(|constant| constant.is_finite())
    }

    /// The error of a weight or an exit against the exact model, plus that of the kernel.
    pub fn row_error(&self, input_error: f64) -> f64 {
        row_error(input_error, self.longest)
    }
}

/// The same for a row with so many entries in the model.
#[inline]
pub(crate) fn row_error(input_error: f64, entries: usize) -> f64 {
    2.0 * input_error + operations(2 * entries + 4)
}
