//! Optimistic value iteration: guess bounds by any means, then prove them with one application of the equations.
//!
//! The equations have one solution, to which iteration converges from anywhere. So a vector that they do not raise
//! lies above the solution, and one that they do not lower lies below it. To find such vectors, Gauss-Seidel runs on
//! equations that are scaled down a little in the lower lane and up in the upper one.

use super::extrapolation::Extrapolation;
use crate::budget::{Budget, Halt};
use crate::equations::Equations;
use crate::rounding::{NEGLIGIBLE, above, below};
use crate::{Bounds, Optimum};

/// Whether each lane of `values` is proven to bound the solution. `error` is that of a row.
pub(super) fn certify(equations: &Equations<f64, 2>, optimum: Optimum, error: f64, values: &[[f64; 2]]) -> [bool; 2] {
    values.iter().enumerate().fold([true; 2], |proven, (unknown, &[lower, upper])| {
        let image = equations.bellman(unknown, optimum, values);
        [proven[0] && below(image[0], error) >= lower, proven[1] && above(image[1], error) <= upper]
    })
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
    extrapolation: Extrapolation<2>,
}

/// Where an iteration ended, from which one on similar equations may start. Nothing in it has to be sound.
#[derive(Default)]
pub(crate) struct Guess {
    values: Vec<[f64; 2]>,
    slack: f64,
}

/// Many components need no more than this, and are spared the extrapolation.
const PLAIN_SWEEPS: u64 = 12;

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
            extrapolation: Extrapolation::new(),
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
        loop {
            budget.spend(self.equations.size())?;
            self.sweeps += 1;
            let settled = self.sweep();
            if settled && !self.narrow() && certify(self.equations, self.optimum, self.error, &self.values) == [true; 2]
            {
                return Ok(());
            }
            if self.sweeps > PLAIN_SWEEPS
                && self.sweeps.is_multiple_of(self.extrapolation.stride)
                && self.extrapolation.advance(&mut self.values, |value| value[1])
            {
                self.values.as_flattened_mut().iter_mut().for_each(|value| *value = value.max(0.0));
                self.narrow();
            }
        }
    }

    /// Makes one Gauss-Seidel sweep. Returns whether no value moved by more than most of the slack.
    fn sweep(&mut self) -> bool {
        let (slack, mut settled) = (self.slack, true);
        for unknown in 0..self.values.len() {
            let [lower, upper] = self.equations.bellman(unknown, self.optimum, &self.values);
            let room = [slack * (lower + NEGLIGIBLE), slack * (upper + NEGLIGIBLE)];
            let new = [Optimum::Max.best(lower - room[0], 0.0), upper + room[1]];
            let old = std::mem::replace(&mut self.values[unknown], new);
            settled &= (old[0] - new[0] <= 0.7 * room[0]) & (new[1] - old[1] <= 0.7 * room[1]);
        }
        settled
    }

    /// Reduces the slack if the lanes are too far apart. Returns whether they were and something can be done.
    fn narrow(&mut self) -> bool {
        let gap = self.values.iter().map(|&[lower, upper]| Bounds { lower, upper }.gap()).fold(0.0, f64::max);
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
        self.extrapolation.forget();
        true
    }
}

/// The least slack for which rounding cannot defeat the proof.
fn least_slack(error: f64) -> f64 {
    8.0 * error
}
