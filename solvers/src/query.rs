//! What can be asked of a model, and how.

use fixedbitset::FixedBitSet;
use thiserror::Error;

use crate::Model;
use crate::graph::select;
use crate::number::Number;

/// Which strategies of an MDP count. A chain has one strategy, so both mean the same there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Optimum {
    /// The least value of any strategy.
    Min,
    /// The greatest value of any strategy.
    Max,
}

impl Optimum {
    /// The other one.
    pub(crate) fn opposite(self) -> Optimum {
        match self {
            Optimum::Min => Optimum::Max,
            Optimum::Max => Optimum::Min,
        }
    }

    /// Whether `new` is strictly better than `old`.
    #[inline]
    pub(crate) fn prefers<T: PartialOrd>(self, new: &T, old: &T) -> bool {
        match self {
            Optimum::Min => new < old,
            Optimum::Max => new > old,
        }
    }

    /// The better of two numbers.
    #[inline]
    pub(crate) fn best(self, first: f64, second: f64) -> f64 {
        if self.prefers(&second, &first) { second } else { first }
    }
}

/// A point on a path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Horizon {
    /// After this many steps of a DTMC or MDP.
    Steps(u64),
    /// At this finite time of a CTMC. It may be a rounded number: the bounds allow for a few units in the last place.
    Time(f64),
}

impl Horizon {
    pub(crate) fn is_start(self) -> bool {
        self.steps() == 0 && self.time() == 0.0
    }

    /// Zero for a time.
    pub(crate) fn steps(self) -> u64 {
        if let Horizon::Steps(steps) = self { steps } else { 0 }
    }

    /// Zero for a number of steps.
    pub(crate) fn time(self) -> f64 {
        if let Horizon::Time(time) = self { time } else { 0.0 }
    }
}

/// The points at which the target of an until counts.
#[derive(Clone, Copy)]
pub(crate) enum Window {
    Empty,
    /// `from` is not the start. A `length` of `None` is no limit.
    Open {
        from: Option<Horizon>,
        length: Option<Horizon>,
    },
}

impl Window {
    pub fn new(from: Option<Horizon>, to: Option<Horizon>) -> Window {
        let from = from.filter(|from| !from.is_start());
        let length = match (from, to) {
            (Some(Horizon::Steps(from)), Some(Horizon::Steps(to))) if to >= from => Some(Horizon::Steps(to - from)),
            (Some(Horizon::Time(from)), Some(Horizon::Time(to))) if to >= from => Some(Horizon::Time(to - from)),
            (Some(_), Some(_)) => return Window::Empty,
            _ => to,
        };
        Window::Open { from, length }
    }
}

/// A reward structure. An empty slice stands for zeros. No reward is negative or infinite.
#[derive(Debug)]
pub struct Rewards<'a, T = f64> {
    /// By state: for each step, or on a CTMC for each unit of time.
    pub states: &'a [T],
    /// By choice: the expected reward of the step, or on a CTMC the sum of rate times reward.
    pub choices: &'a [T],
}

/// A probability or an expected reward, which has a value in each state.
///
/// Every set has one bit for each state. `T` is the type of the rewards.
#[derive(Debug)]
pub enum Query<'a, T = f64> {
    /// The probability that the next state is a target. A loop of a CTMC counts as a step.
    Next {
        /// The targets.
        target: &'a FixedBitSet,
    },
    /// The probability of `stay U[from, to] target`, or of its negation. See also [`Query::until`].
    ///
    /// `G`, `W` and `R` are negated untils. Ask for the negation instead of subtracting from 1, which would lose the
    /// digits of a small result.
    Until {
        /// Where the path must be at every point before it meets the target.
        stay: &'a FixedBitSet,
        /// The targets.
        target: &'a FixedBitSet,
        /// The first point at which a target counts. `None` is the start.
        from: Option<Horizon>,
        /// The last point at which a target counts. `None` is no limit. Before `from`, no path satisfies the until.
        to: Option<Horizon>,
        /// Measure the paths that do not satisfy the until. The [`Optimum`] applies to that probability.
        negated: bool,
    },
    /// The reward earned before reaching a target. It is infinite for a strategy that may miss the targets.
    Reachability {
        /// What is earned.
        rewards: Rewards<'a, T>,
        /// The targets.
        target: &'a FixedBitSet,
    },
    /// The reward earned up to a horizon.
    Cumulative {
        /// What is earned.
        rewards: Rewards<'a, T>,
        /// When it stops.
        horizon: Horizon,
    },
    /// The reward of the state at a horizon. Rewards of choices play no part.
    Instantaneous {
        /// What each state is worth.
        rewards: Rewards<'a, T>,
        /// When it is read.
        horizon: Horizon,
    },
    /// The reward earned on the whole path.
    Total {
        /// What is earned.
        rewards: Rewards<'a, T>,
    },
    /// The long-run share of the steps, or of the time, that is spent in targets.
    LongRunProbability {
        /// The targets.
        target: &'a FixedBitSet,
    },
    /// The long-run reward for each step, or for each unit of time.
    LongRunReward {
        /// What is earned.
        rewards: Rewards<'a, T>,
    },
}

impl<T> Rewards<'_, T> {
    pub(crate) const NONE: Self = Rewards { states: &[], choices: &[] };

    /// What a state earns by taking one of its rows.
    #[inline]
    pub(crate) fn of(&self, state: usize, row: usize) -> T
    where
        T: Number,
    {
        match (self.states.get(state), self.choices.get(row)) {
            (Some(first), Some(second)) => first.plus(second),
            (Some(only), None) | (None, Some(only)) => only.clone(),
            (None, None) => T::ZERO,
        }
    }

    /// The rows that earn something.
    pub(crate) fn earning(&self, model: &Model) -> FixedBitSet
    where
        T: Number,
    {
        let earns = |rewards: &[T]| select(rewards.len(), |index| !rewards[index].is_zero());
        let (mut rows, states) = (earns(self.choices), earns(self.states));
        rows.grow(model.rows());
        if model.has_choices() {
            rows.extend(states.ones().flat_map(|state| model.choices(state)));
        } else {
            rows.union_with(&states);
        }
        rows
    }
}

impl<T> Clone for Rewards<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Rewards<'_, T> {}

impl<T> Clone for Query<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Query<'_, T> {}

impl<'a, T> Query<'a, T> {
    /// The probability of `stay U target`, without bounds.
    pub fn until(stay: &'a FixedBitSet, target: &'a FixedBitSet) -> Self {
        Query::Until { stay, target, from: None, to: None, negated: false }
    }

    pub(crate) fn rewards(&self) -> Option<Rewards<'a, T>> {
        match *self {
            Query::Next { .. } | Query::Until { .. } | Query::LongRunProbability { .. } => None,
            Query::Reachability { rewards, .. }
            | Query::Cumulative { rewards, .. }
            | Query::Instantaneous { rewards, .. }
            | Query::Total { rewards }
            | Query::LongRunReward { rewards } => Some(rewards),
        }
    }

    /// The last point that counts, if the query names one.
    pub(crate) fn horizon(&self) -> Option<Horizon> {
        match *self {
            Query::Until { to, .. } => to,
            Query::Cumulative { horizon, .. } | Query::Instantaneous { horizon, .. } => Some(horizon),
            _ => None,
        }
    }

    /// Whether steps or time must be counted.
    pub(crate) fn is_bounded(&self) -> bool {
        match *self {
            Query::Next { .. } => true,
            Query::Until { from: Some(from), .. } if !from.is_start() => true,
            _ => self.horizon().is_some(),
        }
    }

    /// No value is greater.
    pub(crate) fn ceiling(&self) -> f64 {
        if self.rewards().is_some() { f64::INFINITY } else { 1.0 }
    }
}

/// Why a query has no answer.
#[derive(Clone, Debug, PartialEq, Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The query does not fit the model: a set or a vector has the wrong length, a reward is negative, or a horizon
    /// is of the wrong kind.
    #[error("{0}")]
    Invalid(String),
    /// The value has no rational form, because it has a time bound.
    #[error("a time bound has no rational answer")]
    Irrational,
    /// An exact answer would take too long. [`solve`](crate::solve) never says this: it gives wide bounds.
    #[error("{0}")]
    TooLarge(String),
    /// A limit was reached before an exact answer. [`solve`](crate::solve) gives wide bounds instead.
    #[error("the solver was stopped")]
    Stopped,
}

/// Refuses a query unless something holds.
pub(crate) fn require(holds: bool, fault: &str) -> Result<(), SolveError> {
    if holds { Ok(()) } else { Err(SolveError::Invalid(fault.into())) }
}
