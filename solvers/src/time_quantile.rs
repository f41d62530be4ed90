//! The least time within which a probability of a CTMC passes a threshold.
//!
//! From a state that is no target the probability is analytic in time, so it is zero throughout or rises strictly. It
//! therefore never attains its limit, and a strict threshold has the same infimum as the other kind.

use std::cell::LazyCell;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use crate::budget::Budget;
use crate::graph::{Graph, select};
use crate::number::rational;
use crate::query::require;
use crate::settings::Settings;
use crate::solve::EXACT_WORK;
use crate::threshold::{Bar, ExactEntries, Quantile, Threshold};
use crate::{Exact, Horizon, Kind, Optimum, Query, Shortfall, SolveError, Solver, bounded, unbounded};

/// The times that share one pass.
const POINTS: u32 = 256;

/// The precision at which rounding alone limits the bounds.
const FINEST: f64 = 1e-12;

impl Solver<'_> {
    /// On a CTMC, the infimum of the times within which `stay U target` passes a threshold: by threshold, and then by
    /// needed state in ascending order. `exact` gives the values of [`Model::values`](crate::Model::values).
    pub fn time_quantiles(
        &self,
        stay: &FixedBitSet,
        target: &FixedBitSet,
        thresholds: &[Threshold],
        exact: ExactEntries,
    ) -> Result<Vec<Vec<Quantile>>, SolveError> {
        let (graph, settings) = (self.graph(), self.checked_settings()?);
        let states = graph.model.states();
        require(graph.model.kind() == Kind::Ctmc, "only a CTMC has time bounds")?;
        require(stay.len() == states && target.len() == states, "a set must have one bit for each state")?;
        let (hopeful, exact) = (graph.prob_positive_exists(target, stay), LazyCell::new(exact));
        let quantile = |threshold: &Threshold, state: usize| match threshold.bar() {
            Err(trivial) => trivial,
            Ok(_) if target.contains(state) => Quantile::exactly(Exact::Finite(RBig::ZERO)),
            Ok(bar) if !hopeful.contains(state) || bar.value.is_zero() && bar.is_on_complement => {
                Quantile::exactly(Exact::Infinite)
            }
            Ok(bar) if bar.value.is_zero() => Quantile::exactly(Exact::Finite(RBig::ZERO)),
            Ok(bar) => {
                let needed = select(states, |other| other == state);
                let settings = Settings { needed: Some(&needed), strategy: false, ..settings };
                let search = Search { graph, settings, stay, target, state, bar };
                match search.limit_is_beyond(|| exact.as_deref()) {
                    Some(false) => Quantile::exactly(Exact::Infinite),
                    _ => search.find(),
                }
            }
        };
        let needed = settings.needed_states(graph.model);
        Ok(thresholds.iter().map(|it| needed.iter().map(|&state| quantile(it, state as usize)).collect()).collect())
    }
}

struct Search<'a> {
    graph: &'a Graph<'a>,
    settings: Settings<'a>,
    stay: &'a FixedBitSet,
    target: &'a FixedBitSet,
    state: usize,
    bar: Bar,
}

impl Search<'_> {
    fn query<T>(&self, to: Option<Horizon>) -> Query<'_, T> {
        Query::Until { stay: self.stay, target: self.target, from: None, to, negated: self.bar.is_on_complement }
    }

    /// Whether the probability without a bound lies strictly beyond the threshold.
    fn limit_is_beyond<'e>(&self, exact: impl FnOnce() -> Option<&'e [RBig]>) -> Option<bool> {
        let judge = |precision| {
            let settings = Settings { precision, ..self.settings };
            self.bar.judge(unbounded::solve(self.graph, &self.query(None), Optimum::Max, &settings).bounds(self.state))
        };
        [1e-3, 1e-7, FINEST].into_iter().find_map(judge).or_else(|| {
            let entries = exact().filter(|entries| entries.len() == self.graph.model.transitions())?;
            let (query, budget) = (self.query(None), &mut Budget::new(EXACT_WORK, self.settings.watch));
            let limits =
                unbounded::solve_exact(self.graph, entries, &query, Optimum::Max, self.settings.needed, budget);
            let limit = limits.ok()?.swap_remove(self.state)?;
            Some(limit != Exact::Finite(self.bar.value.clone()) && self.bar.is_passed_by(&limit))
        })
    }

    /// Lengthens the time until the threshold is passed, and then narrows the stretch in which that happens.
    fn find(&self) -> Quantile {
        let model = self.graph.model;
        let rate = |state: usize| model.row(state).filter(|step| step.0 != state).map(|step| step.1).sum::<f64>();
        let fastest = (0..model.states()).map(rate).fold(0.0, f64::max);
        let (mut lower, mut upper, mut end) = (0.0, f64::INFINITY, 1.0 / rate(self.state));
        let mut precision = (self.settings.precision / 64.0).clamp(FINEST, 1e-7);
        let shortfall = loop {
            if !end.is_finite() {
                break Some(Shortfall::Horizon);
            }
            let (start, width) = (lower, end - lower);
            let times: Vec<f64> = (1..=POINTS).map(|at| start + width * f64::from(at) / f64::from(POINTS)).collect();
            let queries: Vec<Query> = times.iter().map(|&time| self.query(Some(Horizon::Time(time)))).collect();
            let solutions =
                bounded::solve(self.graph, &queries, Optimum::Max, &Settings { precision, ..self.settings });
            for (&time, solution) in times.iter().zip(&solutions) {
                match self.bar.judge(solution.bounds(self.state)) {
                    Some(true) => upper = upper.min(time),
                    Some(false) => lower = time,
                    None => {}
                }
            }
            let halt = solutions.iter().filter_map(|it| it.shortfall()).find(|&it| it != Shortfall::Rounding);
            let is_stuck = upper.min(end) - lower > width / 4.0;
            if upper - lower <= 0.5 * self.settings.precision * lower {
                break None;
            } else if halt.is_some() {
                break halt;
            } else if is_stuck && precision > FINEST {
                precision = (precision / 1e3).max(FINEST);
            } else if is_stuck && (upper.is_finite() || end > 64.0 * lower) {
                break Some(Shortfall::Rounding);
            }
            // While a pass is short it costs little to overshoot.
            end = if upper.is_finite() { upper } else { end * if fastest * end < 256.0 { 8.0 } else { 2.0 } };
        };
        let exact = |time: f64| if time.is_finite() { Exact::Finite(rational(time)) } else { Exact::Infinite };
        Quantile { lower: exact(lower), upper: exact(upper), shortfall }
    }
}
