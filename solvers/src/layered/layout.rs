//! What all layers of a pass share: the states that matter, the prices of the parts, and the values that cross layers.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;

use super::domain::Domain;
use super::query::{LayeredQuery, Objective};
use super::scale::{Scale, Units};
use crate::graph::{Graph, NONE, everything, select};
use crate::number::Number;
use crate::settings::Settings;
use crate::{Model, Optimum};

/// A query, with all that is needed to solve it in one kind of value.
pub(super) struct Task<'a, D> {
    pub graph: &'a Graph<'a>,
    pub query: &'a LayeredQuery<'a>,
    pub domain: &'a D,
    pub settings: &'a Settings<'a>,
    /// The states whose values are wanted.
    pub needed: &'a [u32],
}

impl<D> Clone for Task<'_, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<D> Copy for Task<'_, D> {}

impl<'a, D> Task<'a, D> {
    pub fn model(self) -> &'a Model {
        self.graph.model
    }

    /// The same task in another kind of value.
    pub fn over<E>(self, domain: &'a E) -> Task<'a, E> {
        Task { graph: self.graph, query: self.query, domain, settings: self.settings, needed: self.needed }
    }
}

/// What it means to enter a state within the upper bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// The until fails, or nothing more is earned.
    Lost,
    Won,
    /// Won if the lower bounds are met, and otherwise lost.
    Last,
    /// Won if the lower bounds are met, and otherwise open.
    Target,
    /// The path goes on.
    Open,
}

impl Role {
    /// `Lost`, `Won` or `Open`, according to whether the lower bounds are `met`.
    #[inline]
    pub fn when(self, met: bool) -> Role {
        match self {
            Role::Last | Role::Target if met => Role::Won,
            Role::Last => Role::Lost,
            Role::Target => Role::Open,
            other => other,
        }
    }
}

/// The costs that some parts share, one for each bound.
pub(super) struct Price {
    pub costs: Vec<Units>,
    /// The ports of the states that those parts lead to. Under a reward, the first has the value 1.
    pub ports: Range<usize>,
}

/// The price of the parts that cost nothing.
pub(super) const FREE: u32 = 0;
/// Stands for the price of the parts that break an upper bound at once.
pub(super) const TOO_DEAR: u32 = NONE;

pub(super) struct Layout {
    /// By state.
    pub roles: Vec<Role>,
    /// The ascending states that the needed ones may reach and then go on from.
    pub states: Vec<u32>,
    pub prices: Vec<Price>,
    /// By part, for the parts of `states`.
    pub price_of: Vec<u32>,
    /// A port is a state's value in the layer that a price leads to. By port, its state, or `NONE` for the value 1.
    pub ports: Vec<u32>,
    /// By part, unless it is free or too dear, or leads to a lost state.
    pub port_of: Vec<u32>,
}

impl Layout {
    /// `greatest` has the greatest budget of each bound.
    pub fn new<D: Domain>(task: Task<D>, scales: &[Scale], greatest: &[Units]) -> Self {
        let (model, query, roles) = (task.model(), task.query, roles(task));
        let (costs, price_of) = prices(query, query.part_count(model), scales, greatest);
        let goes_on = |state: usize| roles[state].when(false) == Role::Open;
        let mut seen = FixedBitSet::with_capacity(model.states());
        let mut waiting: Vec<usize> =
            task.needed.iter().map(|&state| state as usize).filter(|&it| goes_on(it)).collect();
        seen.extend(waiting.iter().copied());
        while let Some(state) = waiting.pop() {
            query.for_each_outcome(model, model.choices(state), |part, next| {
                if price_of[part] != TOO_DEAR && goes_on(next) && !seen.put(next) {
                    waiting.push(next);
                }
            });
        }
        let mut arrivals = vec![Vec::new(); costs.len()];
        for state in seen.ones() {
            query.for_each_outcome(model, model.choices(state), |part, next| {
                if ![FREE, TOO_DEAR].contains(&price_of[part]) {
                    arrivals[price_of[part] as usize].push((part, next as u32));
                }
            });
        }
        let (mut ports, mut port_of, mut prices) = (Vec::new(), vec![NONE; price_of.len()], Vec::new());
        // By state, its latest port. All won states share the last entry.
        let mut latest = vec![NONE; model.states() + 1];
        for (costs, arrivals) in costs.into_iter().zip(arrivals) {
            let first = ports.len();
            ports.extend((!query.is_probability() && !arrivals.is_empty()).then_some(NONE));
            for (part, next) in arrivals.into_iter().filter(|&(_, next)| roles[next as usize] != Role::Lost) {
                let port = &mut latest[if roles[next as usize] == Role::Won { model.states() } else { next as usize }];
                if *port == NONE || (*port as usize) < first {
                    *port = ports.len() as u32;
                    ports.push(next);
                }
                port_of[part] = *port;
            }
            prices.push(Price { costs, ports: first..ports.len() });
        }
        Self { roles, states: seen.ones().map(|state| state as u32).collect(), prices, price_of, ports, port_of }
    }

    /// The prices that lead to some port, with their positions.
    pub fn crossing(&self) -> impl Iterator<Item = (usize, &Price)> {
        self.prices.iter().enumerate().filter(|(_, price)| !price.ports.is_empty())
    }
}

fn roles<D: Domain>(task: Task<D>) -> Vec<Role> {
    let (graph, model, query) = (task.graph, task.model(), task.query);
    let each = |role: &dyn Fn(usize) -> Role| (0..model.states()).map(role).collect();
    let open_unless = |is_lost| if is_lost { Role::Lost } else { Role::Open };
    match query.objective {
        Objective::Until { stay, target, negated } => {
            let has_lower = query.bounds.iter().any(|bound| !bound.1.is_upper());
            let is_granted = |state| !has_lower || query.granted.is_some_and(|granted| granted.contains(state));
            // A strategy that avoids the targets needs choices, and may not let time diverge.
            let may_avoid =
                (query.optimum == Optimum::Min) != negated && query.ticks.is_none() && !task.settings.strategy;
            let hopeful = if may_avoid {
                graph.prob_positive_forall(target, stay)
            } else {
                graph.prob_positive_exists(target, stay)
            };
            each(&|state| match target.contains(state) {
                true if is_granted(state) => Role::Won,
                true if stay.contains(state) => Role::Target,
                true => Role::Last,
                false => open_unless(!hopeful.contains(state)),
            })
        }
        Objective::Cumulative => {
            let earning = select(model.states(), |state| {
                query.parts_of_rows(model, model.choices(state)).any(|part| !task.domain.reward(part).is_zero())
            });
            let hopeful = graph.prob_positive_exists(&earning, &everything(model.states()));
            each(&|state| open_unless(!hopeful.contains(state)))
        }
        Objective::Reachability { target } => each(&|state| open_unless(target.contains(state))),
    }
}

/// The distinct lists of costs, of which the first is [`FREE`], and by part the position of its own.
fn prices(query: &LayeredQuery, parts: usize, scales: &[Scale], greatest: &[Units]) -> (Vec<Vec<Units>>, Vec<u32>) {
    let (mut prices, mut price_of) = (vec![Vec::new()], vec![FREE; parts]);
    for ((scale, &greatest), (costs, _)) in scales.iter().zip(greatest).zip(&query.bounds) {
        let mut longer = vec![vec![0; prices[0].len() + 1]];
        let mut known: HashMap<(u32, Units), u32> = HashMap::from_iter([((FREE, 0), FREE)]);
        // By amount, the last shorter price that it was added to, and the result.
        let mut recent = vec![(TOO_DEAR, TOO_DEAR); scale.costs.len()];
        for (price, &amount) in price_of.iter_mut().zip(&costs.positions).filter(|(price, _)| **price != TOO_DEAR) {
            let (recent, cost) = (&mut recent[amount as usize], scale.costs[amount as usize]);
            if recent.0 != *price {
                let add = || {
                    longer.push([&prices[*price as usize][..], &[cost]].concat());
                    longer.len() as u32 - 1
                };
                let is_affordable = scale.spend(greatest, cost).is_some();
                *recent =
                    (*price, if is_affordable { *known.entry((*price, cost)).or_insert_with(add) } else { TOO_DEAR });
            }
            *price = recent.1;
        }
        prices = longer;
    }
    (prices, price_of)
}
