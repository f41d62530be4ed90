//! Random queries with bounds on rewards, and their meaning: an unbounded query on the unfolded model, in rationals.

use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;

use base::Limits;
use bigcheck_solvers::layered::{Comparison, Costs, LayeredQuery, LayeredStrategy, Objective, Weights};
use bigcheck_solvers::{Exact, Graph, Kind, Model, Optimum, Options, Query, Rewards, solve_exact};
use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use crate::sample::Sample;

pub fn fraction(numerator: u64, denominator: u64) -> RBig {
    RBig::from(numerator) / RBig::from(denominator)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aim {
    Until { negated: bool },
    Cumulative,
    Reachability,
}

pub struct Bound {
    pub comparison: Comparison,
    /// By part.
    pub amounts: Vec<RBig>,
    costs: Costs,
}

impl Bound {
    pub fn new(comparison: Comparison, amounts: Vec<RBig>) -> Self {
        Self { comparison, costs: Costs::new(amounts.clone(), (0..amounts.len() as u32).collect()), amounts }
    }

    fn is_met(&self, spent: &RBig, limit: &RBig) -> bool {
        match self.comparison {
            Comparison::AtMost => spent <= limit,
            Comparison::Less => spent < limit,
            Comparison::AtLeast => spent >= limit,
            _ => spent > limit,
        }
    }
}

/// A model with all that a layered query needs.
pub struct Case {
    pub sample: Sample,
    pub aim: Aim,
    pub optimum: Optimum,
    pub stay: FixedBitSet,
    pub target: FixedBitSet,
    pub bounds: Vec<Bound>,
    pub ticks: Option<FixedBitSet>,
    /// By transition, its first part.
    starts: Vec<usize>,
    /// By part: the probabilities and the rewards, exact and rounded.
    pub exact: [Vec<RBig>; 2],
    rounded: [Vec<f64>; 2],
}

impl Case {
    /// Each transition is one part, and earns 1.
    pub fn plain(sample: Sample, aim: Aim, optimum: Optimum, target: &[usize], bounds: Vec<Bound>) -> Self {
        let (stay, target, parts) = (sample.all(), sample.set(target.iter().copied()), sample.model.transitions());
        let (exact, rounded) =
            ([sample.entries(), vec![RBig::ONE; parts]], [sample.model.values().to_vec(), vec![1.0; parts]]);
        Self { sample, aim, optimum, stay, target, bounds, ticks: None, starts: (0..=parts).collect(), exact, rounded }
    }

    /// With `is_timed` there are ticks and no time-lock, and any bound is on the ticks.
    pub fn random(
        random: &mut ChaCha8Rng,
        states: usize,
        aim: Aim,
        comparisons: &[Comparison],
        is_timed: bool,
    ) -> Self {
        let kind = if !is_timed && random.random_bool(0.25) { Kind::Dtmc } else { Kind::Mdp };
        let orders = [0, 0, 4][random.random_range(0..3)];
        let sample = Sample::random(random, kind, states, orders);
        let (model, optimum) = (&sample.model, [Optimum::Min, Optimum::Max][random.random_range(0..2)]);
        let (mut starts, mut probabilities, mut rows) = (vec![0], Vec::new(), Vec::new());
        for (row, entries) in sample.rows.iter().flatten().enumerate() {
            for (_, weight) in entries {
                let shares =
                    if random.random_bool(0.2) { vec![fraction(1, 3), fraction(2, 3)] } else { vec![RBig::ONE] };
                probabilities.extend(shares.iter().map(|share| share * weight));
                rows.resize(probabilities.len(), row);
                starts.push(probabilities.len());
            }
        }
        let ticks = is_timed.then(|| random_ticks(random, model));
        let mut amounts = |choices: &[RBig]| -> Vec<RBig> {
            let density = [0.1, 0.4, 0.9][random.random_range(0..3)];
            let paying: Vec<bool> = (0..model.rows()).map(|_| random.random_bool(density)).collect();
            let amount = |&row: &usize| {
                choices[random.random_range(0..choices.len())].clone() * RBig::from(u8::from(paying[row]))
            };
            rows.iter().map(amount).collect()
        };
        let rewards = amounts(&[fraction(0, 1), fraction(1, 4), fraction(3, 1)]);
        let costs = [fraction(0, 1), fraction(1, 2), fraction(1, 1), fraction(1, 1), fraction(4, 3), fraction(9, 1)];
        let mut costs = || match &ticks {
            Some(ticks) => rows.iter().map(|&row| RBig::from(u8::from(ticks[row]))).collect(),
            None => amounts(&costs),
        };
        let bounds = comparisons.iter().map(|&comparison| Bound::new(comparison, costs())).collect();
        let rare = 1.5 / (states as f64 + 1.0);
        let stay = sample.set((0..states).filter(|_| !random.random_bool(rare / 2.0)));
        let target = sample.set((0..states).filter(|_| random.random_bool(rare)));
        let exact = [probabilities, rewards];
        let rounded = exact.each_ref().map(|numbers| numbers.iter().map(|it| it.to_f64().value()).collect());
        Self { sample, aim, optimum, stay, target, bounds, ticks, starts, exact, rounded }
    }

    pub fn query(&self) -> LayeredQuery<'_> {
        let (stay, target) = (&self.stay, &self.target);
        let objective = match self.aim {
            Aim::Until { negated } => Objective::Until { stay, target, negated },
            Aim::Cumulative => Objective::Cumulative,
            Aim::Reachability => Objective::Reachability { target },
        };
        let query = LayeredQuery::new(objective, self.optimum).parts(&self.starts).divergent(self.ticks.as_ref());
        self.bounds.iter().fold(query, |query, bound| query.bound(&bound.costs, bound.comparison))
    }

    pub fn weights(&self) -> Weights<'_> {
        Weights::new(&self.rounded[0], &self.rounded[1])
    }

    pub fn exact_weights(&self) -> Weights<'_, RBig> {
        Weights::new(&self.exact[0], &self.exact[1])
    }

    /// The parts of a row, each with the state that it leads to.
    fn parts(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        let model = &self.sample.model;
        let parts = |entry: usize| self.starts[entry]..self.starts[entry + 1];
        model.entries(row).flat_map(move |entry| parts(entry).map(move |part| (part, model.columns()[entry] as usize)))
    }

    /// Where a path is on entering a state, having spent some amounts.
    fn enter(&self, state: usize, spent: Vec<RBig>, limits: &[RBig]) -> Point {
        let met = || {
            self.bounds
                .iter()
                .zip(&spent)
                .zip(limits)
                .map(|((bound, spent), limit)| (bound, bound.is_met(spent, limit)))
        };
        let is_over = met().any(|(bound, is_met)| bound.comparison.is_upper() && !is_met);
        match self.aim {
            _ if is_over => return Point::Lost,
            Aim::Until { .. } | Aim::Reachability if self.target[state] && met().all(|it| it.1) => return Point::Won,
            Aim::Until { .. } if !self.stay[state] => return Point::Lost,
            _ => {}
        }
        // Beyond its limit, an amount need not be told from a greater one.
        Point::At(state, spent.into_iter().zip(limits).map(|(spent, limit)| spent.min(limit + RBig::ONE)).collect())
    }

    /// The outcomes of a row from a point, with their parts and their states.
    fn step(&self, point: &Point, row: usize, limits: &[RBig]) -> Vec<(Point, usize, usize)> {
        let next = |part: usize, state| match point {
            Point::At(_, spent) => self.enter(
                state,
                spent.iter().zip(&self.bounds).map(|(spent, it)| spent + &it.amounts[part]).collect(),
                limits,
            ),
            settled => settled.clone(),
        };
        self.parts(row).map(|(part, state)| (next(part, state), part, state)).collect()
    }

    fn outcome<S>(&self, from: &Point, to: &Point, part: usize, next: S) -> (S, RBig, RBig) {
        let earns = matches!(from, Point::At(..)) && *to != Point::Lost;
        (next, self.exact[0][part].clone(), if earns { self.exact[1][part].clone() } else { RBig::ZERO })
    }

    fn is_tick(&self, row: usize) -> bool {
        self.ticks.as_ref().is_none_or(|ticks| ticks[row])
    }

    /// The optimal value in each state.
    pub fn values(&self, limits: &[RBig]) -> Vec<Exact> {
        let model = &self.sample.model;
        let starts = (0..model.states()).map(|state| self.enter(state, vec![RBig::ZERO; limits.len()], limits));
        let unfolded = Unfolded::explore(starts, |point| match point {
            Point::At(state, _) => {
                let outcome = |(to, part, _): (Point, _, _)| self.outcome(point, &to, part, to.clone());
                let row = |row| (self.is_tick(row), self.step(point, row, limits).into_iter().map(outcome).collect());
                model.choices(*state).map(row).collect()
            }
            settled => vec![(true, vec![(settled.clone(), RBig::ONE, RBig::ZERO)])],
        });
        unfolded.values(self, |point| *point == Point::Won)
    }

    /// The value of a strategy in a state. It must let time diverge.
    pub fn value_under(&self, strategy: &LayeredStrategy, start: usize, limits: &[RBig]) -> Exact {
        let first = (start, strategy.start(start), self.enter(start, vec![RBig::ZERO; limits.len()], limits));
        let chain = Unfolded::explore([first].into_iter(), |(state, memory, point)| {
            let row = strategy.choice(*state, memory);
            assert!(self.sample.model.choices(*state).contains(&row));
            let outcome = |(to, part, next): (Point, _, _)| {
                self.outcome(point, &to, part, (next, strategy.after(memory, part, next), to.clone()))
            };
            vec![(self.is_tick(row), self.step(point, row, limits).into_iter().map(outcome).collect())]
        });
        assert_eq!(chain.recurrent(|_| true, false), chain.recurrent(|_| true, true), "time may stand still");
        chain.values(self, |situation| situation.2 == Point::Won).swap_remove(0)
    }
}

/// Some rows, of which one can be reached from every state.
fn random_ticks(random: &mut ChaCha8Rng, model: &Model) -> FixedBitSet {
    let (mut ticks, limits) = (FixedBitSet::with_capacity(model.rows()), Limits::default());
    ticks.extend((0..model.states()).filter(|_| random.random_bool(0.4)).map(|state| model.choices(state).start));
    let all = set_where(model.states(), |_| true);
    for state in (0..model.states()).rev() {
        let ticking = set_where(model.states(), |state| ticks[model.choices(state).start]);
        if !Graph::new(model, &limits).exists_until(&all, &ticking).unwrap()[state] {
            ticks.insert(model.choices(state).start);
        }
    }
    ticks
}

fn set_where(size: usize, holds: impl Fn(usize) -> bool) -> FixedBitSet {
    let mut set = FixedBitSet::with_capacity(size);
    set.extend((0..size).filter(|&index| holds(index)));
    set
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Point {
    At(usize, Vec<RBig>),
    Won,
    Lost,
}

/// Whether a row is a tick, and its outcomes with their probabilities and rewards.
type Choice<S> = (bool, Vec<(S, RBig, RBig)>);

struct Unfolded<S> {
    model: Model,
    states: Vec<S>,
    starts: Vec<usize>,
    entries: Vec<RBig>,
    /// By row.
    rewards: Vec<RBig>,
    ticks: Vec<bool>,
}

impl<S: Clone + Eq + Hash> Unfolded<S> {
    fn explore(starts: impl Iterator<Item = S>, choices: impl Fn(&S) -> Vec<Choice<S>>) -> Self {
        let (mut states, mut numbers) = (Vec::new(), HashMap::new());
        let mut number = |state: S, states: &mut Vec<S>| {
            *numbers.entry(state.clone()).or_insert_with(|| {
                states.push(state);
                states.len() - 1
            })
        };
        let starts = starts.map(|state| number(state, &mut states)).collect();
        let (mut choice_starts, mut row_starts, mut columns) = (vec![0], vec![0], Vec::new());
        let (mut entries, mut rewards, mut ticks) = (Vec::<RBig>::new(), Vec::new(), Vec::new());
        while choice_starts.len() <= states.len() {
            for (is_tick, outcomes) in choices(&states[choice_starts.len() - 1]) {
                let (mut row, mut reward) = (BTreeMap::<usize, RBig>::new(), RBig::ZERO);
                for (next, probability, earned) in outcomes {
                    reward += &probability * earned;
                    *row.entry(number(next, &mut states)).or_default() += probability;
                }
                columns.extend(row.keys().map(|&next| next as u32));
                entries.extend(row.into_values());
                row_starts.push(columns.len());
                rewards.push(reward);
                ticks.push(is_tick);
            }
            choice_starts.push(rewards.len());
        }
        let values = entries.iter().map(|entry| entry.to_f64().value()).collect();
        let model = Model::new(Kind::Mdp, choice_starts, row_starts, columns, values, f64::EPSILON).unwrap();
        Self { model, states, starts, entries, rewards, ticks }
    }

    /// The states of the end components within some states, or only of those that have a tick.
    fn recurrent(&self, within: impl Fn(usize) -> bool, needs_tick: bool) -> FixedBitSet {
        let (model, limits) = (&self.model, Limits::default());
        let ends = Graph::new(model, &limits).end_components(&set_where(model.states(), within)).unwrap();
        let ticks = |state| model.choices(state).any(|row| ends.rows()[row] && (self.ticks[row] || !needs_tick));
        let ticking: Vec<_> = (0..model.states()).filter(|&state| ticks(state)).map(|state| ends.of(state)).collect();
        set_where(model.states(), |state| ticking.contains(&ends.of(state)))
    }

    fn solve(&self, query: &Query<RBig>, optimum: Optimum) -> Vec<Exact> {
        let values = solve_exact(&self.model, &self.entries, query, optimum, &Options::default()).unwrap();
        self.starts.iter().map(|&start| values[start].clone().unwrap()).collect()
    }

    /// The values at the starts. A path that lets time pass and never wins ends up in an end component with a tick.
    fn values(&self, case: &Case, is_won: impl Fn(&S) -> bool) -> Vec<Exact> {
        let size = self.states.len();
        let (all, won) = (set_where(size, |_| true), set_where(size, |state| is_won(&self.states[state])));
        let (rewards, ending) = (Rewards { states: &[], choices: &self.rewards }, self.recurrent(|it| !won[it], true));
        let until = |target, negated| Query::Until { stay: &all, target, from: None, to: None, negated };
        match (case.aim, case.optimum) {
            (Aim::Until { negated }, optimum) if case.ticks.is_none() || (optimum == Optimum::Max) != negated => {
                self.solve(&until(&won, negated), optimum)
            }
            (Aim::Until { negated }, optimum) => self.solve(&until(&ending, !negated), optimum),
            (Aim::Cumulative, Optimum::Min) if case.ticks.is_some() => {
                self.solve(&Query::Reachability { rewards, target: &ending }, Optimum::Min)
            }
            (Aim::Cumulative, optimum) => self.solve(&Query::Total { rewards }, optimum),
            (Aim::Reachability, Optimum::Max) if case.ticks.is_some() => {
                let misses = self.solve(&until(&ending, false), Optimum::Max);
                let totals = self.solve(&Query::Total { rewards }, Optimum::Max).into_iter().zip(misses);
                totals
                    .map(|(total, miss)| if miss == Exact::Finite(RBig::ZERO) { total } else { Exact::Infinite })
                    .collect()
            }
            (Aim::Reachability, optimum) => self.solve(&Query::Reachability { rewards, target: &won }, optimum),
        }
    }
}
