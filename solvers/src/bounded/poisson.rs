//! The value after a period of time, as a Poisson mixture of the values after each number of uniformised steps.
//!
//! The weights are Fox and Glynn's: computed outwards from the mode and then normalised, so that none underflows.

use crate::rounding::{ROUNDOFF, operations};

/// An upper bound on the weight that lies outside the window.
pub(super) const LOST: f64 = 1e-55;

/// By the Chernoff bounds, the probability beyond either end of the window is below `exp(-EXPONENT)`, or 1e-60.
const EXPONENT: f64 = 140.0;

/// The first and the last count that matter. They saturate.
fn window(mean: f64) -> (u64, u64) {
    let spread = (2.0 * EXPONENT).sqrt() * mean.sqrt();
    let first = if mean.is_finite() { (mean - spread) as u64 } else { u64::MAX };
    (first, (mean + spread + 2.0 * EXPONENT / 3.0 + 1.0) as u64)
}

/// The weight of each number of ticks, in a mean of the values after those numbers.
#[derive(Clone)]
struct Weights {
    first: u64,
    /// The weight of each count before the first.
    pub head: f64,
    weights: Vec<f64>,
    /// By count, the weight of all later ones.
    tails: Vec<f64>,
    pub error: f64,
}

impl Weights {
    /// For the value at the end of the period, or with `averaged` for its average over the period.
    pub fn new(mean: f64, mean_error: f64, averaged: bool) -> Weights {
        let (first, last) = window(mean);
        let mode = (mean as u64 - first) as usize;
        let count = |index: usize| (first + index as u64) as f64;
        let mut weights = vec![0.0; (last - first + 1) as usize];
        weights[mode] = 1.0;
        (0..mode).rev().for_each(|index| weights[index] = weights[index + 1] * (count(index + 1) / mean));
        (mode + 1..weights.len()).for_each(|index| weights[index] = weights[index - 1] * (mean / count(index)));
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        if averaged {
            // If there are `n` ticks, each of the `n + 1` values lasts equally long on average.
            let mut later = 0.0;
            for (index, weight) in weights.iter_mut().enumerate().rev() {
                later += *weight / count(index + 1);
                *weight = later;
            }
        }
        let mut tails = vec![0.0; weights.len()];
        (1..weights.len()).rev().for_each(|index| tails[index - 1] = tails[index] + weights[index]);
        // A change of the mean scales a weight by its count's distance from the mean, and the total by no more.
        let error = 2.0 * weights.len() as f64 * mean_error + operations(8 * weights.len());
        Weights { first, head: if averaged { weights[0] } else { 0.0 }, weights, tails, error }
    }

    /// The weight of a count in the window, and that of all later ones.
    pub fn at(&self, count: u64) -> (f64, f64) {
        let index = (count - self.first) as usize;
        (self.weights[index], self.tails[index])
    }
}

/// A length of time, and its error.
#[derive(Clone, Copy)]
pub(super) struct Period {
    pub length: f64,
    pub error: f64,
}

impl Period {
    /// From `start` to `end`, each of which may be a few units in the last place off.
    pub fn between(start: f64, end: f64) -> Period {
        if start == end {
            return Period { length: 0.0, error: 0.0 };
        }
        let uncertainty = 16.0 * ROUNDOFF * (start / (end - start) + end / (end - start));
        Period { length: end - start, error: if uncertainty < 0.01 { uncertainty } else { f64::INFINITY } }
    }
}

/// Which quantity of a period is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Readout {
    /// The expected value at its end.
    End,
    /// The integral of the expected value over it.
    Integral,
}

/// The weighted mean for one period, over the steps taken so far.
#[derive(Clone)]
pub(super) struct Mixture {
    period: Period,
    readout: Readout,
    /// The expected number of ticks.
    mean: f64,
    /// The first and the last number of ticks that matter.
    pub first: u64,
    pub last: u64,
    /// The weight of the steps that are not yet absorbed.
    pub tail: f64,
    /// From the first count on: the weights, and by needed state the sum so far.
    open: Option<(Weights, Vec<f64>)>,
}

impl Mixture {
    /// For a clock that ticks at this rate.
    pub fn new(period: Period, rate: f64, readout: Readout) -> Mixture {
        let mean = rate * period.length;
        let (first, last) = window(mean);
        Mixture { period, readout, mean, first, last, tail: 1.0, open: None }
    }

    fn is_integral(&self) -> bool {
        self.readout == Readout::Integral
    }

    /// Adds the values after `steps` steps. Steps before the first count may be skipped, since `past` has their sum.
    pub fn absorb(&mut self, steps: u64, past: &[f64], values: impl ExactSizeIterator<Item = f64>) {
        let is_integral = self.is_integral();
        if steps < self.first {
            self.tail = if is_integral { 1.0 - (steps + 1) as f64 / self.mean } else { 1.0 };
            return;
        }
        let (weights, sums) = self.open.get_or_insert_with(|| {
            let weights = Weights::new(self.mean, self.period.error + ROUNDOFF, is_integral);
            let sums =
                if is_integral { past.iter().map(|sum| sum * weights.head).collect() } else { vec![0.0; values.len()] };
            (weights, sums)
        });
        let (weight, tail) = weights.at(steps);
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        self.tail = tail;
    }

    /// The weighted sum so far for a needed state, whose present value is `value`.
    pub fn sum(&self, position: usize, past: &[f64], value: f64) -> f64 {
        match &self.open {
            Some((_, sums)) => sums[position],
            None if self.is_integral() => (past[position] + value) / self.mean,
            None => 0.0,
        }
    }

    /// What turns the mean into the readout.
    pub fn scale(&self) -> f64 {
        if self.is_integral() { self.period.length } else { 1.0 }
    }

    /// The error of the weights.
    pub fn error(&self) -> f64 {
        let of_length = self.period.error + 2.0 * ROUNDOFF;
        match &self.open {
            Some((weights, _)) => weights.error + of_length,
            // The tail is a difference, which loses digits as the steps come near the mean.
            None if self.is_integral() => of_length * (2.0 + 1.0 / self.tail),
            None => of_length,
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn weights_are_poisson_probabilities() {
        let weights = Weights::new(3.0, 0.0, false);
        assert_relative_eq!(weights.at(2).0, 4.5 * (-3.0f64).exp(), max_relative = 1e-14);
        assert_relative_eq!(weights.at(0).1, 1.0 - (-3.0f64).exp(), max_relative = 1e-14);
    }

    #[test]
    fn the_ends_of_the_window_weigh_nothing() {
        for mean in [1e-30, 0.5, 30.0, 281.0, 1e3, 1e6] {
            let ((first, last), weights) = (window(mean), Weights::new(mean, 0.0, false));
            assert!(first == 0 || weights.at(first).0 < 1e-60, "{mean}");
            assert!(weights.at(last).0 < 1e-60, "{mean}");
        }
    }

    #[test]
    fn averaged_weights_sum_to_one() {
        for mean in [0.0, 1e-30, 2.0, 1e4] {
            let (first, weights) = (window(mean).0, Weights::new(mean, 0.0, true));
            let (own, later) = weights.at(first);
            assert_relative_eq!(weights.head * first as f64 + own + later, 1.0, max_relative = 1e-12);
        }
    }
}
