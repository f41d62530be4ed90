//! Where a query with a horizon has the value 0 or 1, from the graph alone.

use fixedbitset::FixedBitSet;

use crate::budget::{Budget, Halt};
use crate::graph::{Graph, complement, everything, select, without};
use crate::query::Window;
use crate::unbounded::reduce;
use crate::{Extremes, Horizon, Optimum, Query};

/// For a query that has a horizon.
pub(crate) fn extremes<'a>(
    graph: &'a Graph,
    query: &Query,
    optimum: Optimum,
    budget: Budget<'a>,
) -> Result<Extremes, Halt> {
    let states = graph.model.states();
    let mut qualitative = Qualitative { graph, budget };
    let zero = complement(&qualitative.positive(query, optimum, false)?);
    let top = match query.rewards() {
        Some(_) => FixedBitSet::with_capacity(states),
        None => complement(&qualitative.positive(query, optimum.opposite(), true)?),
    };
    Ok(Extremes { zero, top })
}

struct Qualitative<'a> {
    graph: &'a Graph<'a>,
    budget: Budget<'a>,
}

impl Qualitative<'_> {
    /// The states with a positive value, or with `flipped` those where the opposite event has a positive probability.
    fn positive(&mut self, query: &Query, optimum: Optimum, flipped: bool) -> Result<FixedBitSet, Halt> {
        let model = self.graph.model;
        let (all, none) = (everything(model.states()), FixedBitSet::with_capacity(model.states()));
        match *query {
            Query::Next { target } => {
                let start = if flipped { complement(target) } else { target.clone() };
                self.spread(start, (&all, &none), None, Horizon::Steps(1), optimum)
            }
            Query::Until { stay, target, from, to, negated } => {
                self.until(stay, target, Window::new(from, to), negated != flipped, optimum)
            }
            Query::Cumulative { horizon: Horizon::Time(0.0), .. } => Ok(none),
            Query::Cumulative { rewards, horizon } => {
                let earning = rewards.earning(model);
                let start = if matches!(horizon, Horizon::Time(_)) { earning.clone() } else { none.clone() };
                self.spread(start, (&all, &none), Some(&earning), horizon, optimum)
            }
            Query::Instantaneous { rewards, horizon } => {
                let start =
                    select(model.states(), |state| rewards.states.get(state).is_some_and(|&reward| reward > 0.0));
                self.spread(start, (&all, &none), None, horizon, optimum)
            }
            _ => unreachable!("the query has no horizon"),
        }
    }

    fn until(
        &mut self,
        stay: &FixedBitSet,
        target: &FixedBitSet,
        window: Window,
        negated: bool,
        optimum: Optimum,
    ) -> Result<FixedBitSet, Halt> {
        let none = FixedBitSet::with_capacity(stay.len());
        let Window::Open { from, length } = window else { return Ok(if negated { complement(&none) } else { none }) };
        let at_end = if negated { complement(target) } else { target.clone() };
        let at_from = match length {
            Some(length) => {
                let moving = without(stay, target);
                self.spread(at_end.clone(), (&moving, &without(&at_end, &moving)), None, length, optimum)?
            }
            None => {
                let query: Query = Query::Until { stay, target, from: None, to: None, negated };
                complement(&reduce(self.graph, &query, optimum, false)?.extremes.zero)
            }
        };
        let Some(from) = from else { return Ok(at_from) };
        self.spread(at_from, (stay, &if negated { complement(stay) } else { none }), None, from, optimum)
    }

    /// Where the value is positive after a horizon. It is so at first in `start`; later in `settled`, and in those of
    /// `moving` that earn or lead to a positive value.
    fn spread(
        &mut self,
        start: FixedBitSet,
        (moving, settled): (&FixedBitSet, &FixedBitSet),
        earning: Option<&FixedBitSet>,
        horizon: Horizon,
        optimum: Optimum,
    ) -> Result<FixedBitSet, Halt> {
        let model = self.graph.model;
        let mut left = match horizon {
            Horizon::Time(0.0) => return Ok(start),
            Horizon::Time(_) => return Ok(self.graph.prob_positive_exists(&(&(&start & moving) | settled), moving)),
            Horizon::Steps(steps) => steps,
        };
        // Brent's cycle detection: the sets repeat, so whole periods can be skipped.
        let (mut present, mut since, mut patience) = (start, 0u64, 1);
        let mut remembered = present.clone();
        while left > 0 {
            self.budget.spend(model.transitions() as u64)?;
            let pays = |row: usize| {
                earning.is_some_and(|rows| rows.contains(row))
                    || model.successors(row).iter().any(|&next| present.contains(next as usize))
            };
            let mut next = settled.clone();
            next.extend(moving.ones().filter(|&state| match optimum {
                Optimum::Min => model.choices(state).all(pays),
                Optimum::Max => model.choices(state).any(pays),
            }));
            if next == present {
                break;
            }
            (present, since, left) = (next, since + 1, left - 1);
            if present == remembered {
                left %= since;
            } else if since == patience {
                (remembered, since, patience) = (present.clone(), 0, 2 * patience);
            }
        }
        Ok(present)
    }
}
