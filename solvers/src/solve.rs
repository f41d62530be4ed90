//! The entry points: [`Solver`], and functions that make one for a single query.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use base::Limits;
use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use crate::budget::{Budget, Halt, Watch};
use crate::graph::Graph;
use crate::query::require;
use crate::settings::Settings;
use crate::{Exact, Extremes, Horizon, Kind, Model, Optimum, Query, Solution, SolveError, bounded, unbounded};

/// Answers queries about one model, within limits on time and memory. Once a limit has stopped it, it stays stopped.
#[derive(Debug)]
pub struct Solver<'a> {
    graph: Graph<'a>,
    precision: f64,
    needed: Option<&'a FixedBitSet>,
    strategy: bool,
}

impl<'a> Solver<'a> {
    /// A solver with the default [`Options`]. When a limit is reached, the work stops with the bounds that it has.
    pub fn new(model: &'a Model, limits: &'a Limits) -> Self {
        Self { graph: Graph::new(model, limits), ..Self::with_options(model, &Options::default()) }
    }

    fn with_options(model: &'a Model, options: &Options<'a>) -> Self {
        let Options { precision, needed, strategy, deadline, interrupt } = *options;
        Self { graph: Graph::watched(model, Watch::of_options(deadline, interrupt)), precision, needed, strategy }
    }

    /// Sets [`Options::precision`].
    #[must_use]
    pub fn precision(self, precision: f64) -> Self {
        Self { precision, ..self }
    }

    /// Sets [`Options::needed`].
    #[must_use]
    pub fn needed(self, needed: Option<&'a FixedBitSet>) -> Self {
        Self { needed, ..self }
    }

    /// Sets [`Options::strategy`].
    #[must_use]
    pub fn strategy(self, strategy: bool) -> Self {
        Self { strategy, ..self }
    }

    pub(crate) fn graph(&self) -> &Graph<'a> {
        &self.graph
    }

    pub(crate) fn checked_settings(&self) -> Result<Settings<'_>, SolveError> {
        check_settings(self.graph.model, &self.settings()).map(|()| self.settings())
    }

    fn settings(&self) -> Settings<'_> {
        Settings { precision: self.precision, needed: self.needed, strategy: self.strategy, watch: &self.graph.watch }
    }

    /// Bounds on the value of a query. Runs on the current rayon pool, whose size does not change the result.
    ///
    /// The only error is [`SolveError::Invalid`]. Whatever else goes wrong gives sound but wide bounds, and a
    /// [`Solution::shortfall`].
    pub fn solve(&self, query: &Query, optimum: Optimum) -> Result<Solution, SolveError> {
        let (graph, model, settings) = (&self.graph, self.graph.model, &self.settings());
        validate(model, query, settings, is_reward)?;
        Ok(if query.is_bounded() {
            bounded::solve(graph, &[*query], optimum, settings).remove(0)
        } else {
            unbounded::solve(graph, query, optimum, settings)
        })
    }

    /// As [`solve`](Self::solve), once for each horizon, in any order. The horizon replaces `to` in an until, or
    /// `horizon` in a reward query. They share one pass over the steps, unless the until has a `from` or strategies are
    /// wanted.
    pub fn solve_horizons(
        &self,
        query: &Query,
        horizons: &[Horizon],
        optimum: Optimum,
    ) -> Result<Vec<Solution>, SolveError> {
        let (graph, model, settings) = (&self.graph, self.graph.model, &self.settings());
        let with = |&horizon: &Horizon| match *query {
            Query::Until { stay, target, from, negated, .. } => {
                Ok(Query::Until { stay, target, from, to: Some(horizon), negated })
            }
            Query::Cumulative { rewards, .. } => Ok(Query::Cumulative { rewards, horizon }),
            Query::Instantaneous { rewards, .. } => Ok(Query::Instantaneous { rewards, horizon }),
            _ => Err(SolveError::Invalid("this query takes no horizon".into())),
        };
        let queries = horizons.iter().map(with).collect::<Result<Vec<_>, _>>()?;
        queries.iter().try_for_each(|query| validate(model, query, settings, is_reward))?;
        let delayed = matches!(query, Query::Until { from: Some(from), .. } if !from.is_start());
        let sharing = if delayed || settings.wants_strategy(model) { 1 } else { queries.len().max(1) };
        Ok(queries.chunks(sharing).flat_map(|queries| bounded::solve(graph, queries, optimum, settings)).collect())
    }

    /// The states where a value is 0, and those where it is 1 or infinite, from the graph alone.
    pub fn extremes(&self, query: &Query, optimum: Optimum) -> Result<Extremes, SolveError> {
        let (graph, model, settings) = (&self.graph, self.graph.model, &self.settings());
        validate(model, query, settings, is_reward)?;
        if query.is_bounded() {
            let extremes = bounded::extremes(graph, query, optimum, Budget::new(GRAPH_WORK, settings.watch));
            extremes.map_err(|halt| explain(halt, "following the graph for so many steps would take too long"))
        } else {
            Ok(unbounded::reduce(graph, query, optimum, false)?.extremes)
        }
    }

    /// The value of a query in rationals, by state. A state that is not needed may have none.
    ///
    /// `entries` are the exact values of [`Model::values`], in that order.
    pub fn solve_exact(
        &self,
        entries: &[RBig],
        query: &Query<RBig>,
        optimum: Optimum,
    ) -> Result<Vec<Option<Exact>>, SolveError> {
        let (graph, model, settings) = (&self.graph, self.graph.model, &self.settings());
        validate(model, query, settings, |reward| *reward >= RBig::ZERO)?;
        if entries.len() != model.transitions() || entries.iter().any(|entry| *entry <= RBig::ZERO) {
            return Err(SolveError::Invalid("there must be one positive exact entry for each transition".into()));
        }
        let budget = &mut Budget::new(EXACT_WORK, settings.watch);
        let explain = |halt| explain(halt, "solving in rationals would take too long");
        if query.is_bounded() {
            let values = bounded::solve_exact(graph, entries, query, optimum, budget).map_err(explain)?;
            Ok(values.ok_or(SolveError::Irrational)?.into_iter().map(|value| Some(Exact::Finite(value))).collect())
        } else {
            unbounded::solve_exact(graph, entries, query, optimum, settings.needed, budget).map_err(explain)
        }
    }
}

/// How to solve.
#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    /// The aim is `upper - lower <= precision * lower`, or else `upper - lower <= 1e-15`.
    pub precision: f64,
    /// The states whose values are wanted. `None` means all. Naming one state can save much time and memory.
    pub needed: Option<&'a FixedBitSet>,
    /// Also find an optimal strategy, on an MDP.
    pub strategy: bool,
    /// When this time comes, the work stops with the bounds that it has.
    pub deadline: Option<Instant>,
    /// When this flag is set, the work stops with the bounds that it has.
    pub interrupt: Option<&'a AtomicBool>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Options { precision: 1e-6, needed: None, strategy: false, deadline: None, interrupt: None }
    }
}

/// Bounds on the value of a query. See [`Solver::solve`].
pub fn solve(model: &Model, query: &Query, optimum: Optimum, options: &Options) -> Result<Solution, SolveError> {
    Solver::with_options(model, options).solve(query, optimum)
}

/// As [`solve`], once for each horizon. See [`Solver::solve_horizons`].
pub fn solve_horizons(
    model: &Model,
    query: &Query,
    horizons: &[Horizon],
    optimum: Optimum,
    options: &Options,
) -> Result<Vec<Solution>, SolveError> {
    Solver::with_options(model, options).solve_horizons(query, horizons, optimum)
}

/// The states where a value is 0, and those where it is 1 or infinite, from the graph alone.
///
/// Of the options, only the deadline and the interrupt count.
pub fn extremes(model: &Model, query: &Query, optimum: Optimum, options: &Options) -> Result<Extremes, SolveError> {
    Solver::with_options(model, options).extremes(query, optimum)
}

/// The value of a query in rationals, by state. See [`Solver::solve_exact`].
pub fn solve_exact(
    model: &Model,
    entries: &[RBig],
    query: &Query<RBig>,
    optimum: Optimum,
    options: &Options,
) -> Result<Vec<Option<Exact>>, SolveError> {
    Solver::with_options(model, options).solve_exact(entries, query, optimum)
}

/// The work that an exact answer may take: about a minute.
pub(crate) const EXACT_WORK: u64 = 1 << 33;

/// The work that following the graph step by step may take: some minutes.
pub(crate) const GRAPH_WORK: u64 = 1 << 36;

pub(crate) fn explain(halt: Halt, too_large: &str) -> SolveError {
    match halt {
        Halt::Stopped => SolveError::Stopped,
        Halt::Exhausted | Halt::Hopeless => SolveError::TooLarge(too_large.into()),
    }
}

fn is_reward(reward: &f64) -> bool {
    reward.is_finite() && *reward >= 0.0
}

fn check_settings(model: &Model, settings: &Settings) -> Result<(), SolveError> {
    require(settings.precision > 0.0, "the precision must be positive")?;
    require(settings.needed.is_none_or(|set| set.len() == model.states()), "a set must have one bit for each state")
}

/// Checks that a query fits a model. `is_reward` tells whether a number may be a reward.
fn validate<T>(
    model: &Model,
    query: &Query<T>,
    settings: &Settings,
    is_reward: fn(&T) -> bool,
) -> Result<(), SolveError> {
    let check_set = |set: &FixedBitSet| require(set.len() == model.states(), "a set must have one bit for each state");
    let check_horizon = |horizon: Horizon| match (horizon, model.kind()) {
        (Horizon::Time(time), Kind::Ctmc) => {
            require(time.is_finite() && time >= 0.0, "a time must be finite and not negative")
        }
        (Horizon::Time(_), _) => require(false, "only a CTMC has time bounds"),
        (Horizon::Steps(_), kind) => require(kind != Kind::Ctmc, "a CTMC has no step bounds"),
    };
    check_settings(model, settings)?;
    query.horizon().map_or(Ok(()), check_horizon)?;
    if let Some(rewards) = query.rewards() {
        require([0, model.states()].contains(&rewards.states.len()), "there must be one state reward for each state")?;
        require([0, model.rows()].contains(&rewards.choices.len()), "there must be one choice reward for each row")?;
        require(
            rewards.states.iter().chain(rewards.choices).all(is_reward),
            "a reward must be finite and not negative",
        )?;
    }
    match *query {
        Query::Until { stay, target, from, .. } => {
            check_set(stay).and(check_set(target)).and(from.map_or(Ok(()), check_horizon))
        }
        Query::Next { target } | Query::Reachability { target, .. } | Query::LongRunProbability { target } => {
            check_set(target)
        }
        _ => Ok(()),
    }
}
