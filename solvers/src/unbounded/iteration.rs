//! Optimistic value iteration: guess bounds by any means, then prove them with one application of the equations.
//!
//! The equations have one solution, to which iteration converges from anywhere. So a vector that they do not raise
//! lies above the solution, and one that they do not lower lies below it. To find such vectors, Gauss-Seidel runs on
//! equations that are scaled down a little in the lower lane and up in the upper one.

use std::ops::Range;

use rayon::prelude::*;

use super::acceleration::Acceleration;
use super::wavefront::Wavefront;
use crate::budget::{Budget, Halt};
use crate::equations::{Equations, Window};
use crate::machine::SHARED_WORK;
use crate::rounding::{NEGLIGIBLE, above, below};
use crate::{Bounds, Optimum};

/// Whether each lane of `values` is proven to bound the solution. `error` is that of a row.
pub(super) fn certify(equations: &Equations<f64, 2>, optimum: Optimum, error: f64, values: &[[f64; 2]]) -> [bool; 2] {
    let check = |unknown: usize| {
        let ([lower, upper], image) = (values[unknown], equations.bellman(unknown, optimum, values));
        [below(image[0], error) >= lower, above(image[1], error) <= upper]
    };
    let both = |first: [bool; 2], second: [bool; 2]| [first[0] & second[0], first[1] & second[1]];
    if equations.size() < SHARED_WORK {
        return (0..values.len()).map(check).fold([true; 2], both);
    }
    (0..values.len()).into_par_iter().with_min_len(1 << 10).map(check).reduce(|| [true; 2], both)
}

/// Updates some unknowns in turn. Returns whether no value moved by more than most of the slack.
fn sweep(
    equations: &Equations<f64, 2>,
    optimum: Optimum,
    slack: f64,
    unknowns: Range<usize>,
    window: Window<&mut [[f64; 2]]>,
) -> bool {
    let mut settled = true;
    for unknown in unknowns {
        let [lower, upper] = equations.bellman_in(unknown, optimum, window.shared());
        let room = [slack * (lower + NEGLIGIBLE), slack * (upper + NEGLIGIBLE)];
        let new = [Optimum::Max.best(lower - room[0], 0.0), upper + room[1]];
        let old = std::mem::replace(&mut window.values[unknown - window.first], new);
        settled &= (old[0] - new[0] <= 0.7 * room[0]) & (new[1] - old[1] <= 0.7 * room[1]);
    }
    settled
}

pub(super) struct Iteration<'a> {
    equations: &'a Equations<f64, 2>,
    optimum: Optimum,
    error: f64,
    /// The widest gap that will do.
    allowed: f64,
    /// The relative change to the equations. It widens the bounds by about itself times the expected number of steps.
    slack: f64,
    pub values: Vec<[f64; 2]>,
    sweeps: u64,
    acceleration: Acceleration,
    /// Made when several sweeps first come in a row.
    wavefront: Option<Wavefront>,
}

/// Where an iteration ended, from which one on similar equations may start. Nothing in it has to be sound.
#[derive(Default)]
pub(crate) struct Guess {
    values: Vec<[f64; 2]>,
    slack: f64,
}

/// The most sweeps without a look at their outcome.
const BATCH: u64 = 8;

impl<'a> Iteration<'a> {
    /// `inherited` is the gap of the constants, and `added` what may come on top of it.
    pub fn new(equations: &'a Equations<f64, 2>, optimum: Optimum, error: f64, inherited: f64, added: f64) -> Self {
        let slack = (added / 64.0).max(least_slack(error));
        let values = vec![[0.0; 2]; equations.unknowns()];
        Iteration {
            equations,
            optimum,
            error,
            allowed: inherited + added,
            slack,
            values,
            sweeps: 0,
            acceleration: Acceleration::new(),
            wavefront: None,
        }
    }

    pub fn resume(&mut self, Guess { values, slack }: Guess) {
        if values.len() == self.values.len() && values.as_flattened().iter().all(|value| value.is_finite()) {
            (self.values, self.slack) = (values, slack);
        }
    }

    pub fn into_guess(self) -> Guess {
        Guess { values: self.values, slack: self.slack }
    }

    /// Goes on until both lanes are proven. They are too far apart only if rounding permits no less slack.
    pub fn run(&mut self, budget: &mut Budget) -> Result<(), Halt> {
        let (equations, optimum) = (self.equations, self.optimum);
        loop {
            let stride = self.acceleration.stride(equations, self.sweeps).unwrap_or(1);
            let (count, slack) = ((stride - self.sweeps % stride).min(BATCH), self.slack);
            budget.spend(count * equations.size())?;
            self.sweeps += count;
            let update = |unknowns, window: Window<&mut [_]>| sweep(equations, optimum, slack, unknowns, window);
            let settled = if count == 1 {
                update(0..self.values.len(), Window { first: 0, values: &mut self.values })
            } else {
                let wavefront = self.wavefront.get_or_insert_with(|| Wavefront::new(equations));
                wavefront.sweep(&mut self.values, count as usize, update)
            };
            if settled && !self.narrow() && certify(equations, optimum, self.error, &self.values) == [true; 2] {
                return Ok(());
            }
            if self.sweeps.is_multiple_of(stride) && self.acceleration.advance(&mut self.values) {
                self.narrow();
            }
        }
    }

    /// Reduces the slack if the lanes are too far apart. Returns whether they were and something can be done.
    fn narrow(&mut self) -> bool {
        let gap = self
            .values
            .iter()
            .map(|&[lower, upper]| Bounds { lower, upper }.gap())
            .fold(0.0, |widest, gap| Optimum::Max.best(widest, gap));
        let least = least_slack(self.error);
        if gap <= self.allowed || self.slack <= least {
            return false;
        }
        let slack = (self.slack * 0.5 * self.allowed / gap).max(least);
        let shrink = 0.5 * (1.0 - slack / self.slack);
        for [lower, upper] in &mut self.values {
            let step = (*upper - *lower) * shrink;
            (*lower, *upper) = (*lower + step, *upper - step);
        }
        self.slack = slack;
        self.acceleration.forget();
        true
    }
}

/// The least slack for which rounding cannot defeat the proof.
fn least_slack(error: f64) -> f64 {
    8.0 * error
}
