//! Step bounds in rationals.

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use crate::budget::{Budget, Halt};
use crate::graph::{Graph, everything, without};
use crate::number::Number;
use crate::query::Window;
use crate::{Exact, Horizon, Kind, Optimum, Query, Rewards, unbounded};

/// The value in each state of a query that has a horizon. `None` if some time must pass.
pub(crate) fn solve_exact(
    graph: &Graph,
    weights: &[RBig],
    query: &Query<RBig>,
    optimum: Optimum,
    budget: &mut Budget,
) -> Result<Option<Vec<RBig>>, Halt> {
    let states = graph.model.states();
    let all = everything(states);
    let truth = |holds: bool| if holds { RBig::ONE } else { RBig::ZERO };
    let indicator =
        |set: &FixedBitSet, negated: bool| (0..states).map(|state| truth(set.contains(state) != negated)).collect();
    let recurrence = ExactRecurrence { graph, weights, optimum };
    match *query {
        Query::Next { target } => {
            recurrence.run(indicator(target, false), (&all, None), Rewards::NONE, Horizon::Steps(1), budget)
        }
        Query::Cumulative { rewards, horizon } => {
            recurrence.run(vec![RBig::ZERO; states], (&all, None), rewards, horizon, budget)
        }
        Query::Instantaneous { rewards, horizon } => {
            let values = (0..states).map(|state| rewards.states.get(state).cloned().unwrap_or_default()).collect();
            recurrence.run(values, (&all, None), Rewards::NONE, horizon, budget)
        }
        Query::Until { stay, target, from, to, negated } => {
            let Window::Open { from, length } = Window::new(from, to) else {
                return Ok(Some(vec![truth(negated); states]));
            };
            let at_from = match length {
                Some(length) => recurrence.run(
                    indicator(target, negated),
                    (&without(stay, target), None),
                    Rewards::NONE,
                    length,
                    budget,
                )?,
                None => {
                    let query = Query::Until { stay, target, from: None, to: None, negated };
                    let values = unbounded::solve_exact(graph, weights, &query, optimum, None, budget)?;
                    values
                        .into_iter()
                        .map(|value| if let Some(Exact::Finite(value)) = value { Some(value) } else { None })
                        .collect()
                }
            };
            match (at_from, from) {
                (Some(values), Some(from)) => {
                    recurrence.run(values, (stay, Some(truth(negated))), Rewards::NONE, from, budget)
                }
                (values, _) => Ok(values),
            }
        }
        _ => unreachable!("the query has no horizon"),
    }
}

struct ExactRecurrence<'a> {
    graph: &'a Graph<'a>,
    weights: &'a [RBig],
    optimum: Optimum,
}

impl ExactRecurrence<'_> {
    /// The states outside `moving` take the value `others`, or else keep their own.
    fn run(
        &self,
        mut values: Vec<RBig>,
        (moving, others): (&FixedBitSet, Option<RBig>),
        rewards: Rewards<RBig>,
        horizon: Horizon,
        budget: &mut Budget,
    ) -> Result<Option<Vec<RBig>>, Halt> {
        let steps = match horizon {
            Horizon::Steps(steps) => steps,
            Horizon::Time(time) => return Ok((time == 0.0).then_some(values)),
        };
        let model = self.graph.model;
        for _ in 0..steps {
            let mut next = Vec::with_capacity(values.len());
            for (state, own) in values.iter().enumerate() {
                budget.spend(model.neighbours(state).len() as u64 * own.cost())?;
                let row_value = |row: usize| {
                    let weights = &self.weights[model.entries(row)];
                    let terms = model
                        .successors(row)
                        .iter()
                        .zip(weights)
                        .map(|(&next, weight)| weight * &values[next as usize]);
                    let sum = terms.fold(rewards.of(state, row), |sum, term| sum + term);
                    if model.kind() == Kind::Ctmc {
                        sum / weights.iter().fold(RBig::ZERO, |total, weight| total + weight)
                    } else {
                        sum
                    }
                };
                let rows = model.choices(state).filter(|_| moving.contains(state)).map(row_value);
                let best = rows.reduce(|best, other| if self.optimum.prefers(&other, &best) { other } else { best });
                next.push(best.unwrap_or_else(|| others.as_ref().unwrap_or(own).clone()));
            }
            if next == values {
                break;
            }
            values = next;
        }
        Ok(Some(values))
    }
}
