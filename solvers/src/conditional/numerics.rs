//! The few kinds of value that a condition is made of, in floating point or in rationals.

use base::Limits;
use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use super::cut::Cut;
use crate::graph::everything;
use crate::rounding::{NEGLIGIBLE, above, below, operations};
use crate::{Bounds, Exact, Model, Optimum, Query, Rewards, SolveError, Solver};

/// The probability of reaching some states, or of never doing so.
#[derive(Clone, Copy)]
pub(super) struct Reaching<'a> {
    pub target: &'a FixedBitSet,
    pub negated: bool,
    pub optimum: Optimum,
}

impl<'a> Reaching<'a> {
    pub fn query<T>(self, all: &'a FixedBitSet) -> Query<'a, T> {
        Query::Until { stay: all, target: self.target, from: None, to: None, negated: self.negated }
    }
}

/// Results are by state, and mean something only in the needed states.
pub(super) trait Numerics {
    type Value: Clone;
    const ZERO: Self::Value;
    const ONE: Self::Value;

    fn probability(&self, event: Reaching, needed: &FixedBitSet) -> Result<Vec<Self::Value>, SolveError>;

    /// The greatest total of some state rewards, which must be finite in the needed states.
    fn total(&self, cut: &Cut, rewards: Vec<Self::Value>, needed: &FixedBitSet)
    -> Result<Vec<Self::Value>, SolveError>;

    fn sum_of_products<'v>(terms: impl Iterator<Item = [&'v Self::Value; 2]>) -> Self::Value
    where
        Self::Value: 'v;
}

#[derive(Clone, Copy)]
pub(super) struct Floats<'a> {
    pub model: &'a Model,
    pub limits: &'a Limits,
    /// For each single value.
    pub precision: f64,
}

/// The solvers do not refine negligible values, but those of a rare condition are divided by each other. So their
/// rewards are multiplied by this power of two, which is about 1e138.
const MAGNIFIED: f64 = f64::from_bits((1023 + 460) << 52);

impl Floats<'_> {
    pub fn solver<'a>(&'a self, model: &'a Model, needed: &'a FixedBitSet) -> Solver<'a> {
        Solver::new(model, self.limits).needed(Some(needed)).precision(self.precision)
    }

    fn is_blurred(&self, values: &[Bounds], needed: &FixedBitSet) -> bool {
        let is_blurred =
            |Bounds { lower, upper }| upper < NEGLIGIBLE.sqrt() && upper - lower > 8.0 * self.precision * lower;
        needed.ones().any(|state| is_blurred(values[state]))
    }

    /// Narrows `values` by solving with rewards that are `scale` times as large.
    fn narrow_total(
        &self,
        (cut, optimum): (&Cut, Optimum),
        rewards: &[Bounds],
        scale: f64,
        needed: &FixedBitSet,
        values: &mut [Bounds],
    ) -> Result<(), SolveError> {
        let needed_there = cut.set(needed);
        let solve = |end: fn(&Bounds) -> f64| {
            let states: Vec<f64> =
                rewards.iter().map(|reward| (end(reward) * scale).min(f64::MAX)).chain([0.0]).collect();
            let query = Query::Total { rewards: Rewards { states: &states, choices: &[] } };
            self.solver(&cut.model, &needed_there).solve(&query, optimum)
        };
        let lower = solve(|reward| reward.lower)?;
        // A total is linear in the rewards, so one solution serves both ends of narrow ones.
        let spread = rewards.iter().filter(|it| it.upper > 0.0).map(|it| it.upper / it.lower).fold(1.0, f64::max);
        let (upper, spread) =
            if spread <= 1.0 + 4.0 * self.precision { (None, spread) } else { (Some(solve(|it| it.upper)?), 1.0) };
        let overflows = rewards.iter().any(|reward| reward.upper * scale == f64::INFINITY);
        for state in needed.ones() {
            let (lower, upper) = (lower.bounds(state).lower, upper.as_ref().unwrap_or(&lower).bounds(state).upper);
            let upper = match upper {
                _ if overflows => f64::INFINITY,
                0.0 => 0.0,
                _ => above(upper * spread / scale, operations(3)),
            };
            values[state] = values[state].meet(Bounds { lower: below(lower / scale, 0.0), upper });
        }
        Ok(())
    }
}

impl Numerics for Floats<'_> {
    type Value = Bounds;
    const ZERO: Bounds = Bounds::ZERO;
    const ONE: Bounds = Bounds::point(1.0);

    fn probability(&self, event: Reaching, needed: &FixedBitSet) -> Result<Vec<Bounds>, SolveError> {
        let (all, mut values) = (everything(self.model.states()), vec![Bounds::up_to(1.0); self.model.states()]);
        if needed.is_clear() {
            return Ok(values);
        }
        let solution = self.solver(self.model, needed).solve(&event.query(&all), event.optimum)?;
        needed.ones().for_each(|state| values[state] = solution.bounds(state));
        if self.is_blurred(&values, needed) {
            // To miss the target is to reach a state from which it is never reached.
            let solver = Solver::new(self.model, self.limits);
            let paying = match event.negated {
                true => solver.extremes(&event.query(&all), event.optimum)?.top,
                false => event.target.clone(),
            };
            let rewards: Vec<Bounds> = all.ones().map(|state| Bounds::point(paying.contains(state).into())).collect();
            let cut = Cut::new(self.model, &(&paying | event.target), None)?;
            self.narrow_total((&cut, event.optimum), &rewards, MAGNIFIED, needed, &mut values)?;
        }
        Ok(values)
    }

    fn total(&self, cut: &Cut, rewards: Vec<Bounds>, needed: &FixedBitSet) -> Result<Vec<Bounds>, SolveError> {
        let mut values = vec![Bounds::up_to(f64::INFINITY); rewards.len()];
        self.narrow_total((cut, Optimum::Max), &rewards, 1.0, needed, &mut values)?;
        if self.is_blurred(&values, needed) {
            self.narrow_total((cut, Optimum::Max), &rewards, MAGNIFIED, needed, &mut values)?;
        }
        Ok(values)
    }

    fn sum_of_products<'v>(terms: impl Iterator<Item = [&'v Bounds; 2]>) -> Bounds {
        let (mut sum, mut count) = ([0.0; 2], 0);
        for [first, second] in terms.filter(|[first, second]| first.upper > 0.0 && second.upper > 0.0) {
            (sum, count) = ([sum[0] + first.lower * second.lower, sum[1] + first.upper * second.upper], count + 1);
        }
        if count == 0 { Bounds::ZERO } else { Bounds::around(sum, operations(count + 1)) }
    }
}

/// Bounds on a quotient, in which 0 over anything is 0.
pub(super) fn quotient(top: Bounds, bottom: Bounds) -> Bounds {
    let lower = if top.lower == 0.0 { 0.0 } else { below(top.lower / bottom.upper, operations(1)) };
    Bounds { lower, upper: if top.upper == 0.0 { 0.0 } else { above(top.upper / bottom.lower, operations(1)) } }
}

pub(super) struct Rationals<'a> {
    pub model: &'a Model,
    pub limits: &'a Limits,
    pub entries: &'a [RBig],
}

pub(super) fn finite(value: Option<Exact>) -> RBig {
    if let Some(Exact::Finite(value)) = value { value } else { RBig::ZERO }
}

impl Numerics for Rationals<'_> {
    type Value = RBig;
    const ZERO: RBig = RBig::ZERO;
    const ONE: RBig = RBig::ONE;

    fn probability(&self, event: Reaching, needed: &FixedBitSet) -> Result<Vec<RBig>, SolveError> {
        let (all, solver) =
            (everything(self.model.states()), Solver::new(self.model, self.limits).needed(Some(needed)));
        Ok(solver.solve_exact(self.entries, &event.query(&all), event.optimum)?.into_iter().map(finite).collect())
    }

    fn total(&self, cut: &Cut, mut rewards: Vec<RBig>, needed: &FixedBitSet) -> Result<Vec<RBig>, SolveError> {
        rewards.push(RBig::ZERO);
        let (needed, query) = (cut.set(needed), Query::Total { rewards: Rewards { states: &rewards, choices: &[] } });
        let solver = Solver::new(&cut.model, self.limits).needed(Some(&needed));
        let values = solver.solve_exact(&cut.entries(self.model, self.entries), &query, Optimum::Max)?;
        Ok(values.into_iter().take(self.model.states()).map(finite).collect())
    }

    fn sum_of_products<'v>(terms: impl Iterator<Item = [&'v RBig; 2]>) -> RBig {
        terms.fold(RBig::ZERO, |sum, [first, second]| sum + first * second)
    }
}
