//! What a step does to the values, whichever way the steps are followed.

use crate::rounding::{TINY, input_error, operations};
use crate::{Bounds, Model, Rewards};

/// The values at the end of a period, and how each step changes them.
pub(super) struct Recurrence<'a> {
    pub initial: &'a (dyn Fn(usize) -> f64 + Sync),
    /// The value that a state has after any step, if its successors play no part.
    pub fixed: &'a (dyn Fn(usize) -> Option<f64> + Sync),
    /// Added in each step.
    pub rewards: Rewards<'a>,
}

impl Recurrence<'_> {
    /// The value of a state, if it is the same from the start. A step to such a state just adds a constant.
    #[inline]
    pub fn constant(&self, state: usize) -> Option<f64> {
        (self.fixed)(state).filter(|&value| value == (self.initial)(state))
    }
}

/// What one step is.
#[derive(Clone, Copy)]
pub(super) enum StepKind {
    /// A step of a DTMC or MDP.
    Step,
    /// A transition of a CTMC.
    Jump,
    /// A tick of a Poisson process with the rate `fastest * (1 + margin)`. A faster state of the CTMC is slowed down.
    Uniform { fastest: f64, margin: f64 },
}

impl StepKind {
    /// The probability that a tick leaves a state as it is, and those of the other steps by one of its rows.
    #[inline]
    pub fn steps(self, model: &Model, state: usize, row: usize) -> (f64, impl Iterator<Item = (usize, f64)>) {
        let (stay, total, skipped) = match self {
            StepKind::Step => (0.0, 1.0, None),
            StepKind::Jump => (0.0, model.row(row).map(|(_, rate)| rate).sum(), None),
            StepKind::Uniform { fastest, margin } => {
                let own = exit_rate(model, state);
                let rate = fastest.max(own) * (1.0 + margin);
                ((rate - own) / rate, rate, Some(state))
            }
        };
        let others = model.row(row).filter(move |&(next, _)| Some(next) != skipped);
        (stay, others.map(move |(next, weight)| (next, weight / total)))
    }

    /// The error of a step's probabilities and of their products with values, if no row has more than `longest`.
    pub fn error(self, model: &Model, longest: usize) -> f64 {
        let sum_error = input_error(model) + operations(longest + 4);
        match self {
            StepKind::Step => sum_error,
            StepKind::Jump => 2.0 * sum_error,
            // The chance to stay is a difference, but never less than the margin allows.
            StepKind::Uniform { margin, .. } => sum_error * (1.0 + 1.1 / margin),
        }
    }
}

/// The rate at which a state of a CTMC changes.
#[inline]
pub(super) fn exit_rate(model: &Model, state: usize) -> f64 {
    model.row(state).filter(|&(next, _)| next != state).map(|(_, rate)| rate).sum()
}

/// Bounds around a lower and an upper result of `steps` steps, with this `error` in all. No initial value exceeded
/// `scale`.
pub(super) fn after_steps(results: [f64; 2], steps: u64, error: f64, scale: f64) -> Bounds {
    let underflow = TINY * (steps + 1) as f64 * scale.max(1.0);
    Bounds::around([results[0] - underflow, results[1] + underflow], error + operations(4))
}
