//! The three kinds of value that layers are solved in: bounds in floating point, rationals, and levels.

use dashu::rational::RBig;

use super::query::Weights;
use crate::budget::{Budget, Halt};
use crate::equations::Equations;
use crate::number::Number;
use crate::rounding::{ROUNDOFF, TINY};
use crate::settings::Settings;
use crate::unbounded::{Component, Guess, attained_lane, solve_rationally};
use crate::{Bounds, Exact, Optimum};

/// How a sum in floating point is widened, so that it contains the exact one.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    factors: [f64; 2],
    /// Below this, a lower bound becomes zero and a positive upper bound becomes this. So no product underflows, and an
    /// upper bound of zero is exact.
    floor: f64,
    /// By lane, the least that a positive sum becomes.
    least: [f64; 2],
}

impl Rounding {
    pub fn new(error: f64, least_weight: f64) -> Self {
        let (error, floor) = (error + 4.0 * ROUNDOFF, TINY / least_weight.min(1.0));
        Self { factors: [1.0 - error, 1.0 + error + error * error], floor, least: [0.0, floor] }
    }
}

/// What solving a cycle needs to know.
#[derive(Clone, Copy)]
pub(super) struct Effort<'a> {
    pub optimum: Optimum,
    pub input_error: f64,
    /// What one cycle may add to the gap between the bounds.
    pub share: f64,
    pub settings: &'a Settings<'a>,
}

/// The values of a cycle's unknowns, and the rows that attain them if a strategy is wanted.
pub(super) type Solved<V> = (Vec<V>, Option<Vec<u32>>);

pub(super) trait Domain: Sync {
    type Weight: Number;
    type Value: Clone + PartialEq + Send + Sync;
    /// What a cycle keeps from one layer to the next.
    type Memory: Default;

    const ZERO: Self::Value;
    const ONE: Self::Value;
    const INFINITE: Self::Value;
    /// The most work of one pass.
    const WORK: u64;

    fn probability(&self, part: usize) -> Self::Weight;
    fn reward(&self, part: usize) -> Self::Weight;

    /// The weight itself if it can overflow or underflow, and otherwise 1.
    fn magnitude(_: &Self::Weight) -> f64 {
        1.0
    }

    /// What an operation on a value costs.
    fn cost(_: &Self::Value) -> u64 {
        1
    }

    /// No weight is zero.
    fn sum<'v>(terms: impl Iterator<Item = (&'v Self::Weight, &'v Self::Value)>, rounding: Rounding) -> Self::Value
    where
        Self::Weight: 'v,
        Self::Value: 'v;

    fn best(optimum: Optimum, first: &Self::Value, second: &Self::Value) -> Self::Value {
        if Self::prefers(optimum, second, first) { second.clone() } else { first.clone() }
    }

    /// Whether a strategy does strictly better with `new` than with `old`.
    fn prefers(optimum: Optimum, new: &Self::Value, old: &Self::Value) -> bool;

    /// Whether a value that [`Self::solve`] has given as positive may be zero.
    fn may_be_zero(value: &Self::Value) -> bool;

    /// Whether a value that lies between these two is known well enough.
    fn is_settled(low: &Self::Value, high: &Self::Value, _precision: f64) -> bool {
        low == high
    }

    /// Solves equations with one solution, whose `constants` are finite. For a maximum they are strongly connected.
    fn solve(
        equations: &Equations<Self::Weight, 1>,
        constants: &[Self::Value],
        memory: &mut Self::Memory,
        effort: Effort,
        budget: &mut Budget,
    ) -> Result<Solved<Self::Value>, Halt>;
}

/// A lower and an upper bound, each rounded outwards at every step. So the error grows with the expected number of
/// steps and not with the number of layers, and values that no longer change hold for all later layers.
pub(super) struct Floats<'a>(pub Weights<'a>);

/// Finite values are kept below this, so that no sum overflows.
const HUGE: f64 = 1e200;

impl Domain for Floats<'_> {
    type Weight = f64;
    type Value = [f64; 2];
    type Memory = (Option<Equations<f64, 2>>, Guess);

    const ZERO: [f64; 2] = [0.0; 2];
    const ONE: [f64; 2] = [1.0; 2];
    const INFINITE: [f64; 2] = [f64::INFINITY; 2];
    const WORK: u64 = 1 << 41;

    fn probability(&self, part: usize) -> f64 {
        self.0.probabilities[part]
    }

    fn reward(&self, part: usize) -> f64 {
        self.0.rewards.get(part).copied().unwrap_or(0.0)
    }

    fn magnitude(weight: &f64) -> f64 {
        *weight
    }

    #[inline(always)]
    fn sum<'v>(terms: impl Iterator<Item = (&'v f64, &'v [f64; 2])>, rounding: Rounding) -> [f64; 2] {
        let mut sum = [0.0; 2];
        for (weight, value) in terms {
            sum = [sum[0] + weight * value[0], sum[1] + weight * value[1]];
        }
        // Both lanes take the same steps, without a branch, so that they can share their instructions.
        let round = |sum: f64, factor: f64, least: f64| {
            let value = sum * factor;
            Optimum::Max.best(if value >= rounding.floor { value } else { 0.0 }, if value > 0.0 { least } else { 0.0 })
        };
        [round(sum[0], rounding.factors[0], rounding.least[0]), round(sum[1], rounding.factors[1], rounding.least[1])]
    }

    #[inline(always)]
    fn best(optimum: Optimum, first: &[f64; 2], second: &[f64; 2]) -> [f64; 2] {
        [optimum.best(first[0], second[0]), optimum.best(first[1], second[1])]
    }

    fn prefers(optimum: Optimum, new: &[f64; 2], old: &[f64; 2]) -> bool {
        optimum.prefers(&new[attained_lane(optimum)], &old[attained_lane(optimum)])
    }

    fn may_be_zero(&[lower, upper]: &[f64; 2]) -> bool {
        lower == 0.0 && upper > 0.0
    }

    fn is_settled(low: &[f64; 2], high: &[f64; 2], precision: f64) -> bool {
        low[0] == high[1] || Bounds { lower: low[0], upper: high[1] }.gap() <= 0.75 * precision.min(0.1)
    }

    fn solve(
        equations: &Equations<f64, 1>,
        constants: &[[f64; 2]],
        (lanes, guess): &mut Self::Memory,
        Effort { optimum, input_error, share, settings }: Effort,
        budget: &mut Budget,
    ) -> Result<Solved<[f64; 2]>, Halt> {
        budget.spend(32 * equations.size())?;
        let equations = lanes.get_or_insert_with(|| equations.convert([0, 0], f64::clone));
        equations.constants.copy_from_slice(constants);
        let inherited = constants.iter().map(|&[lower, upper]| Bounds { lower, upper }.gap()).fold(0.0, f64::max);
        let mut bounds = vec![Bounds::up_to(f64::INFINITY); equations.unknowns()];
        let component = Component { equations, optimum, input_error, inherited, added: share, settings };
        let policy = if equations.is_representable() { component.solve_from(guess, &mut bounds) } else { None };
        Ok((bounds.into_iter().map(|bounds| [bounds.lower.min(HUGE), bounds.upper]).collect(), policy))
    }
}

pub(super) struct Rationals<'a>(pub Weights<'a, RBig>);

impl Domain for Rationals<'_> {
    type Weight = RBig;
    type Value = Exact;
    /// The last layer's policy, which is seldom far from the next one.
    type Memory = Vec<u32>;

    const ZERO: Exact = Exact::Finite(RBig::ZERO);
    const ONE: Exact = Exact::Finite(RBig::ONE);
    const INFINITE: Exact = Exact::Infinite;
    const WORK: u64 = crate::solve::EXACT_WORK;

    fn probability(&self, part: usize) -> RBig {
        self.0.probabilities[part].clone()
    }

    fn reward(&self, part: usize) -> RBig {
        self.0.rewards.get(part).cloned().unwrap_or_default()
    }

    fn cost(value: &Exact) -> u64 {
        finite(value).map_or(1, Number::cost)
    }

    fn sum<'v>(mut terms: impl Iterator<Item = (&'v RBig, &'v Exact)>, _: Rounding) -> Exact {
        let sum = terms.try_fold(RBig::ZERO, |sum, (weight, value)| Some(sum + weight * finite(value)?));
        sum.map_or(Exact::Infinite, Exact::Finite)
    }

    fn prefers(optimum: Optimum, new: &Exact, old: &Exact) -> bool {
        optimum.prefers(new, old)
    }

    fn may_be_zero(_: &Exact) -> bool {
        false
    }

    fn solve(
        equations: &Equations<RBig, 1>,
        constants: &[Exact],
        policy: &mut Vec<u32>,
        effort: Effort,
        budget: &mut Budget,
    ) -> Result<Solved<Exact>, Halt> {
        let mut equations = equations.clone();
        equations.constants = constants.iter().map(|value| [finite(value).cloned().unwrap_or_default()]).collect();
        if policy.is_empty() {
            *policy = equations.first_policy();
        }
        let values = solve_rationally(&equations, effort.optimum, policy, budget)?;
        Ok((values.into_iter().map(Exact::Finite).collect(), None))
    }
}

fn finite(value: &Exact) -> Option<&RBig> {
    if let Exact::Finite(value) = value { Some(value) } else { None }
}

/// What the graph alone says of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Zero,
    Positive,
    Infinite,
}

/// Only whether a number is positive.
impl Number for bool {
    const ZERO: bool = false;
    const ONE: bool = true;

    fn plus(&self, other: &bool) -> bool {
        self | other
    }

    fn times(&self, other: &bool) -> bool {
        self & other
    }

    fn over(&self, _: &bool) -> bool {
        *self
    }
}

/// Holds the rewards, by part.
pub(super) struct Levels<'a>(pub &'a [f64]);

impl Domain for Levels<'_> {
    type Weight = bool;
    type Value = Level;
    type Memory = ();

    const ZERO: Level = Level::Zero;
    const ONE: Level = Level::Positive;
    const INFINITE: Level = Level::Infinite;
    const WORK: u64 = crate::solve::GRAPH_WORK;

    fn probability(&self, _: usize) -> bool {
        true
    }

    fn reward(&self, part: usize) -> bool {
        self.0.get(part).is_some_and(|&reward| reward > 0.0)
    }

    #[inline(always)]
    fn sum<'v>(terms: impl Iterator<Item = (&'v bool, &'v Level)>, _: Rounding) -> Level {
        terms.fold(Level::Zero, |sum, (_, &level)| sum.max(level))
    }

    #[inline(always)]
    fn prefers(optimum: Optimum, new: &Level, old: &Level) -> bool {
        optimum.prefers(new, old)
    }

    fn may_be_zero(level: &Level) -> bool {
        *level == Level::Positive
    }

    /// This gives a maximum, and leaves the zeros of a minimum to the search that follows it.
    fn solve(
        equations: &Equations<bool, 1>,
        constants: &[Level],
        _: &mut (),
        _: Effort,
        budget: &mut Budget,
    ) -> Result<Solved<Level>, Halt> {
        budget.spend(4 * equations.size())?;
        let greatest = constants.iter().copied().max().unwrap_or(Level::Zero);
        Ok((vec![greatest; equations.unknowns()], Some(equations.first_policy())))
    }
}
