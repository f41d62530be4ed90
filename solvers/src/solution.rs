//! What solving gives.

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use crate::settings::Settings;

/// Bounds that are this close count as precise, however small the value is.
pub const ABSOLUTE_PRECISION: f64 = 1e-15;

/// An interval that contains a true value. Neither end is negative or NaN; either may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// No greater than the true value.
    pub lower: f64,
    /// No less than the true value.
    pub upper: f64,
}

impl Bounds {
    /// Whether the ends are within `precision` of each other, relatively, or within [`ABSOLUTE_PRECISION`].
    pub fn is_precise(self, precision: f64) -> bool {
        self.lower == self.upper || self.upper - self.lower <= (precision * self.lower).max(ABSOLUTE_PRECISION)
    }

    /// The point halfway between the ends.
    pub fn middle(self) -> f64 {
        if self.lower == self.upper { self.lower } else { self.lower + (self.upper - self.lower) / 2.0 }
    }
}

/// Why some bounds are wider than the precision asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortfall {
    /// The deadline, the interrupt or the limit on memory came.
    Stopped,
    /// The step or time bound needs more steps than can be taken.
    Horizon,
    /// Floating-point numbers cannot give that precision on this model.
    Rounding,
}

/// Bounds on the value of a query in each state.
#[derive(Clone, Debug)]
pub struct Solution {
    /// The ascending states that `bounds` describes. `None` means all.
    pub(crate) states: Option<Vec<u32>>,
    pub(crate) bounds: Vec<Bounds>,
    /// No value is greater.
    pub(crate) ceiling: f64,
    pub(crate) shortfall: Option<Shortfall>,
    pub(crate) strategy: Option<Strategy>,
}

impl Solution {
    /// Takes the bounds of the needed states. `cut_short` is why the work ended early, if that is known.
    pub(crate) fn new(
        mut bounds: Vec<Bounds>,
        ceiling: f64,
        cut_short: Option<Shortfall>,
        settings: &Settings,
    ) -> Solution {
        bounds.iter_mut().for_each(|bounds| bounds.upper = bounds.upper.min(ceiling));
        let cause =
            || if settings.watch.is_stopped() { Shortfall::Stopped } else { cut_short.unwrap_or(Shortfall::Rounding) };
        let shortfall = bounds.iter().any(|bounds| !bounds.is_precise(settings.precision)).then(cause);
        let states = settings.needed.map(|needed| needed.ones().map(|state| state as u32).collect());
        Solution { states, bounds, ceiling, shortfall, strategy: None }
    }

    pub(crate) fn with_strategy(self, strategy: Option<Strategy>) -> Solution {
        Solution { strategy: strategy.filter(|_| self.shortfall.is_none()), ..self }
    }

    /// The bounds in a state. For a state that was not needed they are sound but may say nothing.
    pub fn bounds(&self, state: usize) -> Bounds {
        match &self.states {
            None => self.bounds[state],
            Some(states) => match states.binary_search(&(state as u32)) {
                Ok(position) => self.bounds[position],
                Err(_) => Bounds { lower: 0.0, upper: self.ceiling },
            },
        }
    }

    /// `None` if the bounds of every needed state are precise.
    pub fn shortfall(&self) -> Option<Shortfall> {
        self.shortfall
    }

    /// On request and on an MDP, a strategy whose own value lies within the bounds in each needed state.
    ///
    /// There is none after a shortfall, or where a step bound would make it too large.
    pub fn strategy(&self) -> Option<&Strategy> {
        self.strategy.as_ref()
    }
}

/// A choice for each state, which may depend on the number of steps taken so far.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Strategy {
    /// By state, the row to take when `changes` names none.
    pub(crate) rows: Vec<u32>,
    /// Sorted `(state, steps, row)`: the row is taken up to that many steps, back to the state's previous change.
    pub(crate) changes: Vec<(u32, u64, u32)>,
}

impl Strategy {
    /// The row of the model to take in a state, after `steps` steps.
    pub fn choice(&self, state: usize, steps: u64) -> usize {
        let position = self.changes.partition_point(|&(other, last, _)| (other as usize, last) < (state, steps));
        match self.changes.get(position) {
            Some(&(other, _, row)) if other as usize == state => row as usize,
            _ => self.rows[state] as usize,
        }
    }

    /// The number of steps from which on the state alone settles the choice. It is 0 for a memoryless strategy.
    pub fn memory(&self) -> u64 {
        self.changes.iter().map(|&(_, last, _)| last + 1).max().unwrap_or(0)
    }
}

/// The states where the graph alone settles the value of a query.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extremes {
    /// Exactly the states whose value is 0.
    pub zero: FixedBitSet,
    /// Exactly the states whose probability is 1, or whose reward is infinite.
    pub top: FixedBitSet,
}

/// A value in exact arithmetic.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exact {
    /// A rational number.
    Finite(RBig),
    /// An infinite reward.
    Infinite,
}
