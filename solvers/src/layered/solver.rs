//! The entry points for layered queries.

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use super::domain::{Floats, Level, Levels, Rationals};
use super::enclosure::enclose;
use super::layout::Task;
use super::quantile::quantiles;
use super::query::{Comparison, LayeredQuery, Objective, Weights};
use super::strategy::{self, LayeredStrategy};
use super::values::{self, End};
use crate::budget::Halt;
use crate::query::require;
use crate::settings::Settings;
use crate::solve::explain;
use crate::threshold::{ExactEntries, Quantile, Threshold};
use crate::{Bounds, Exact, Extremes, Optimum, Solution, SolveError, Solver};

impl Solver<'_> {
    /// Checks a query, and does some work on it.
    fn with_task<D, T: PartialOrd + Default, R>(
        &self,
        query: &LayeredQuery,
        (domain, weights): (D, Weights<T>),
        budgets: &[Vec<RBig>],
        work: impl FnOnce(Task<D>) -> Result<R, SolveError>,
    ) -> Result<R, SolveError> {
        let (graph, settings) = (self.graph(), &Settings { strategy: false, ..self.checked_settings()? });
        query.validate(graph.model, weights, budgets)?;
        work(Task { graph, query, domain: &domain, settings, needed: &settings.needed_states(graph.model) })
    }

    /// Bounds on the value of a query, for each of some lists that have one number for each of its bounds. They all
    /// share one pass.
    ///
    /// The only error is [`SolveError::Invalid`]. Whatever else goes wrong gives sound but wide bounds, and a
    /// [`Solution::shortfall`]. No solution has a strategy: see [`layered_strategy`](Self::layered_strategy).
    pub fn solve_layered(
        &self,
        query: &LayeredQuery,
        weights: Weights,
        budgets: &[Vec<RBig>],
    ) -> Result<Vec<Solution>, SolveError> {
        self.with_task(query, (Floats(weights), weights), budgets, |task| {
            let solution = |(bounds, halt): values::Reading| {
                Solution::new(bounds, query.ceiling(), halt.map(values::shortfall), task.settings)
            };
            Ok(values::bounds(task, budgets).into_iter().map(solution).collect())
        })
    }

    /// For each list of bounds, the needed states where the value is 0, and those where it is 1 or infinite. Only
    /// the graph counts, and which rewards are positive.
    pub fn layered_extremes(
        &self,
        query: &LayeredQuery,
        weights: Weights,
        budgets: &[Vec<RBig>],
    ) -> Result<Vec<Extremes>, SolveError> {
        self.with_task(query, (Floats(weights), weights), budgets, |task| {
            let set = |(members, halt): (Vec<bool>, Option<Halt>)| {
                let too_long = "following the graph through so many layers would take too long";
                halt.map_or(Ok(()), |halt| Err(explain(halt, too_long)))?;
                let mut set = FixedBitSet::with_capacity(task.model().states());
                set.extend(task.needed.iter().zip(members).filter(|it| it.1).map(|it| *it.0 as usize));
                Ok::<_, SolveError>(set)
            };
            let [zero, top] = [End::Zero, End::Top].map(|end| values::at_end(task, end, budgets));
            zero.into_iter().zip(top).map(|(zero, top)| Ok(Extremes { zero: set(zero)?, top: set(top)? })).collect()
        })
    }

    /// For each list of bounds, the value in rationals of each needed state, in ascending order.
    pub fn solve_layered_exact(
        &self,
        query: &LayeredQuery,
        weights: Weights<RBig>,
        budgets: &[Vec<RBig>],
    ) -> Result<Vec<Result<Vec<Exact>, SolveError>>, SolveError> {
        self.with_task(query, (Rationals(weights), weights), budgets, |task| {
            let values = enclose(task, budgets).into_iter().map(|enclosure| match enclosure.halt {
                None => Ok(enclosure.low),
                Some(halt) => Err(explain(halt, "solving in rationals would take too long")),
            });
            Ok(values.collect())
        })
    }

    /// A strategy whose own value in each needed state is optimal to the precision. With one needed state, it attains
    /// an optimum of 0 or 1 exactly.
    ///
    /// `None` if a reward is infinite only because it can be earned for as long as one likes before time goes on.
    pub fn layered_strategy(
        &self,
        query: &LayeredQuery,
        weights: Weights,
        bounds: &[RBig],
    ) -> Result<Option<LayeredStrategy>, SolveError> {
        let budgets = [bounds.to_vec()];
        self.with_task(query, (Floats(weights), weights), &budgets, |task| {
            let settings = &Settings { strategy: true, ..*task.settings };
            let explain = |halt| explain(halt, "the solver could not find one within its limits");
            // Rounding cannot tell a value at the end of the range from one next to it, but the graph can.
            let end = if query.optimum == Optimum::Min { End::Zero } else { End::Top };
            let least = if end == End::Zero { Some(query.clone()) } else { query.complement() };
            if let Some(query) = &least
                && !values::at_end(task, end, &budgets)[0].0.contains(&false)
            {
                let levels = Levels(weights.rewards);
                let shown = |level: &Level| f64::from((*level == Level::Zero) == (end == End::Top));
                let found =
                    strategy::find(Task { query, settings, ..task.over(&levels) }, bounds, shown).map_err(explain)?;
                return Ok(found.map(|found| found.0));
            }
            let shown = |&[lower, upper]: &[f64; 2]| Bounds { lower, upper }.middle().min(query.ceiling());
            let found = strategy::find(Task { settings, ..task }, bounds, shown).map_err(explain)?;
            let is_precise = |&[lower, upper]: &[f64; 2]| Bounds { lower, upper }.is_precise(settings.precision);
            match found {
                Some((_, values)) if !values.iter().all(is_precise) => Err(explain(Halt::Hopeless)),
                found => Ok(found.map(|found| found.0)),
            }
        })
    }

    /// The least bound under which a probability passes a threshold: by threshold, and then by needed state in
    /// ascending order. The thresholds share their passes.
    ///
    /// The query is an until that is not negated, with one bound of the kind [`Comparison::AtMost`]. `exact` gives the
    /// probabilities of the parts.
    pub fn quantiles(
        &self,
        query: &LayeredQuery,
        weights: Weights,
        thresholds: &[Threshold],
        exact: ExactEntries,
    ) -> Result<Vec<Vec<Quantile>>, SolveError> {
        let is_until = matches!(query.objective, Objective::Until { negated: false, .. });
        let has_one_bound = matches!(query.bounds[..], [(_, Comparison::AtMost)]);
        require(is_until && has_one_bound, "a quantile needs an until with one upper bound")?;
        let exact =
            || exact().filter(|exact| query.validate(self.graph().model, Weights::new(exact, &[]), &[]).is_ok());
        self.with_task(query, (Floats(weights), weights), &[], |task| Ok(quantiles(task, thresholds, &exact)))
    }
}
