//! Conditions against their definition: every strategy of a model that remembers what it has met, in rationals.

use base::Limits;
use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use rand::seq::index;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Conditional, Earnings, Event};
use crate::graph::{everything, select};
use crate::number::rational;
use crate::{Bounds, Exact, Kind, Model, Optimum, Options, Query, Rewards, solve_exact};

type Row = Vec<(usize, RBig)>;

#[derive(Clone)]
struct Sample {
    kind: Kind,
    /// By state.
    rows: Vec<Vec<Row>>,
    target: FixedBitSet,
    condition: FixedBitSet,
}

fn fraction(above: u64, below: u64) -> RBig {
    RBig::from(above) / RBig::from(below)
}

/// A matrix with its exact entries.
fn matrix(kind: Kind, states: &[Vec<Row>]) -> (Model, Vec<RBig>) {
    let (mut choice_starts, mut row_starts, mut columns, mut exact) = (vec![0], vec![0], Vec::new(), Vec::new());
    for rows in states {
        for mut row in rows.iter().cloned() {
            row.sort();
            columns.extend(row.iter().map(|entry| entry.0 as u32));
            exact.extend(row.into_iter().map(|entry| entry.1));
            row_starts.push(columns.len());
        }
        choice_starts.push(row_starts.len() - 1);
    }
    let values = exact.iter().map(base::nearest_f64).collect();
    (Model::new(kind, choice_starts, row_starts, columns, values, f64::EPSILON).unwrap(), exact)
}

fn exactly(kind: Kind, states: &[Vec<Row>], query: Query<RBig>) -> Vec<Exact> {
    let (model, entries) = matrix(kind, states);
    solve_exact(&model, &entries, &query, Optimum::Max, &Options::default()).unwrap().into_iter().flatten().collect()
}

fn finite(values: Vec<Exact>) -> Vec<RBig> {
    values.into_iter().map(|value| super::numerics::finite(Some(value))).collect()
}

#[track_caller]
fn assert_encloses(bounds: Bounds, value: &Exact) {
    let end = |end: f64| if end.is_infinite() { Exact::Infinite } else { Exact::Finite(rational(end)) };
    assert!(end(bounds.lower) <= *value && *value <= end(bounds.upper), "{bounds:?} misses {value:?}");
    assert!(bounds.lower == bounds.upper || bounds.upper - bounds.lower <= 1e-6 * bounds.lower, "{bounds:?}");
}

impl Sample {
    /// Weights span `orders` powers of 64.
    fn random(random: &mut ChaCha8Rng, kind: Kind, states: usize, orders: u32) -> Self {
        let (sinks, deciding) = (random.random_range(1..3), index::sample(random, states, 2).into_vec());
        let mut row = || {
            let count = random.random_range(1..=3);
            let targets = index::sample(random, states, count);
            let weights = targets.iter().map(|_| random.random_range(1..5) << (6 * random.random_range(0..=orders)));
            let weights: Vec<u64> = weights.collect();
            let total = if kind == Kind::Ctmc { 3 } else { weights.iter().sum() };
            targets.into_iter().zip(weights).map(|(next, weight)| (next, fraction(weight, total))).collect()
        };
        let rows = (0..states).map(|state| match state {
            _ if state + sinks >= states => vec![vec![(state, RBig::ONE)]],
            _ if kind == Kind::Mdp && (deciding.contains(&state) || state == 0) => vec![row(), row()],
            _ => vec![row()],
        });
        let rows = rows.collect();
        let [target, condition] = [0; 2].map(|_| select(states, |state| state > 0 && random.random_bool(0.3)));
        Self { kind, rows, target, condition }
    }

    fn solver<'a>(&self, model: &'a Model, limits: &'a Limits) -> Conditional<'a> {
        Conditional::new(model, limits, Event::known(self.target.clone()), Event::known(self.condition.clone()))
    }

    /// A state with what has been met is `4 * state + met`, where the target is 1 and the condition 2.
    fn arrive(&self, state: usize, met: usize) -> usize {
        4 * state + (met | usize::from(self.target.contains(state)) | (2 * usize::from(self.condition.contains(state))))
    }

    /// The chain of the states with their memory, under a strategy.
    fn remembering(&self, choose: impl Fn(usize, usize) -> usize) -> Vec<Vec<Row>> {
        let row = |pair: usize| {
            let row = self.rows[pair / 4][choose(pair / 4, pair % 4)].iter();
            vec![row.map(|(next, weight)| (self.arrive(*next, pair % 4), weight.clone())).collect()]
        };
        (0..4 * self.rows.len()).map(row).collect()
    }

    /// By state of such a chain, the probability of meeting all that `met` has.
    fn meeting(&self, chain: &[Vec<Row>], met: usize) -> Vec<RBig> {
        let (all, target) = (everything(chain.len()), select(chain.len(), |pair| pair & met == met));
        finite(exactly(self.kind, chain, Query::until(&all, &target)))
    }

    /// By state, the conditional probability under a strategy.
    fn value_of(&self, choose: impl Fn(usize, usize) -> usize) -> Vec<Option<RBig>> {
        let chain = self.remembering(choose);
        let (both, condition) = (self.meeting(&chain, 3), self.meeting(&chain, 2));
        let starts = (0..self.rows.len()).map(|state| self.arrive(state, 0));
        starts.map(|start| (!condition[start].is_zero()).then(|| &both[start] / &condition[start])).collect()
    }

    /// By state, the least and the greatest value of any strategy.
    fn optima(&self) -> Vec<Option<[RBig; 2]>> {
        let is_decision =
            |&(state, met): &(usize, usize)| self.rows[state].len() > 1 && self.arrive(state, met) % 4 == met;
        let decisions = Vec::from_iter(
            (0..self.rows.len()).flat_map(|state| [0, 1, 2].map(|met| (state, met))).filter(is_decision),
        );
        let mut optima: Vec<Option<[RBig; 2]>> = vec![None; self.rows.len()];
        for strategy in 0..1 << decisions.len() {
            let choose =
                |state, met| decisions.iter().position(|&it| it == (state, met)).map_or(0, |bit| strategy >> bit & 1);
            for (optima, value) in optima.iter_mut().zip(self.value_of(choose)) {
                let values = optima.take().into_iter().flatten().chain(value);
                *optima = values.clone().min().zip(values.max()).map(Into::into);
            }
        }
        optima
    }
}

#[test]
fn probabilities_and_strategies_are_those_of_the_best_strategy_with_memory() {
    let (mut random, limits, mut between) = (ChaCha8Rng::seed_from_u64(1), Limits::default(), 0);
    for round in 0..120 {
        let kind = [Kind::Mdp, Kind::Mdp, Kind::Dtmc, Kind::Ctmc][round % 4];
        let sample = Sample::random(&mut random, kind, 6, (round % 3 * 3) as u32);
        let ((model, entries), optima) = (matrix(kind, &sample.rows), sample.optima());
        let (solver, defined) = (sample.solver(&model, &limits), select(6, |state| optima[state].is_some()));
        assert_eq!(solver.reachable().unwrap(), defined);
        for (which, optimum) in [Optimum::Min, Optimum::Max].into_iter().enumerate() {
            let values: Vec<RBig> = optima.iter().flatten().map(|optima| optima[which].clone()).collect();
            assert_eq!(solver.exact_probability(&entries, optimum, &defined).unwrap(), values, "round {round}");
            let (bounds, extremes) =
                (solver.probability(optimum, &defined).unwrap(), solver.extremes(optimum).unwrap());
            let beside = solver.probability_beside(0.4321, optimum, &defined).unwrap();
            for (at, (state, value)) in defined.ones().zip(values).enumerate() {
                assert_encloses(bounds[at], &Exact::Finite(value.clone()));
                assert_eq!(
                    (extremes.zero.contains(state), extremes.top.contains(state)),
                    (value.is_zero(), value.is_one())
                );
                assert!(rational(beside[at].lower) <= value && value <= rational(beside[at].upper));
                assert!(round % 3 > 0 || !(beside[at].lower..=beside[at].upper).contains(&0.4321));
                between += usize::from(kind == Kind::Mdp && !value.is_int());
                let strategy = solver.strategy(optimum, state).unwrap();
                let choose = |state, met| strategy.choice(state, met & 1 > 0, met & 2 > 0) - model.choices(state).start;
                let attained =
                    base::nearest_f64(sample.value_of(choose)[state].as_ref().expect("it meets the condition"));
                let told = strategy.value(state, sample.target.contains(state), sample.condition.contains(state));
                for found in [attained, told.unwrap()] {
                    approx::assert_relative_eq!(found, base::nearest_f64(&value), max_relative = 2e-6, epsilon = 1e-12);
                }
            }
        }
    }
    assert!(between > 60, "{between}");
}

/// By state, the expected reward on the chain whose probabilities are conditioned. Each step to a state earns its number.
fn conditioned_reward(sample: &Sample, by_state: &[RBig]) -> Vec<Option<Exact>> {
    let chain = sample.remembering(|_, _| 0);
    let (met, mut rewards) = (sample.meeting(&chain, 2), Vec::new());
    let mut condition = |pair: usize| -> Vec<Row> {
        let row = chain[pair][0].iter().filter(|(next, _)| !met[*next].is_zero());
        let row: Row = row.map(|(next, weight)| (*next, weight * &met[*next] / &met[pair])).collect();
        rewards.push(
            row.iter().fold(by_state[pair / 4].clone(), |sum, (next, weight)| sum + weight * RBig::from(next / 4)),
        );
        vec![if row.is_empty() { vec![(pair, RBig::ONE)] } else { row }]
    };
    // A pair that no path comes to, such as the condition without the memory of it, is left as a loop.
    let conditioned: Vec<_> = (0..chain.len()).map(&mut condition).collect();
    let (rewards, target) = (Rewards { states: &rewards, choices: &[] }, select(chain.len(), |pair| pair & 1 == 1));
    let values = exactly(sample.kind, &conditioned, Query::Reachability { rewards, target: &target });
    let starts = (0..sample.rows.len()).map(|state| sample.arrive(state, 0));
    starts.map(|start| (!met[start].is_zero()).then(|| values[start].clone())).collect()
}

/// The earnings of [`conditioned_reward`], by transition.
fn by_transition(model: &Model, entries: &[RBig]) -> Vec<RBig> {
    entries.iter().zip(model.columns()).map(|(weight, &next)| weight * RBig::from(next)).collect()
}

fn floats(values: &[RBig]) -> Vec<f64> {
    values.iter().map(base::nearest_f64).collect()
}

#[test]
fn rewards_are_those_of_the_conditioned_chain() {
    let (mut random, limits, mut counts) = (ChaCha8Rng::seed_from_u64(2), Limits::default(), [0; 2]);
    for round in 0..200 {
        let sample = Sample::random(&mut random, [Kind::Dtmc, Kind::Ctmc][round % 2], 7, (round % 3 * 3) as u32);
        let by_state: Vec<RBig> = (0..7).map(|_| fraction(random.random_range(0..3), 7)).collect();
        let ((model, entries), values) = (matrix(sample.kind, &sample.rows), conditioned_reward(&sample, &by_state));
        let (solver, steps) = (sample.solver(&model, &limits), by_transition(&model, &entries));
        let (defined, values) = (solver.reachable().unwrap(), Vec::from_iter(values.into_iter().flatten()));
        assert_eq!(solver.exact_reward(&entries, Earnings::new(&by_state, &steps), &defined).unwrap(), values);
        let bounds = solver.reward(Earnings::new(&floats(&by_state), &floats(&steps)), 0.0, &defined).unwrap();
        for (bounds, value) in bounds.into_iter().zip(values) {
            assert_encloses(bounds, &value);
            counts[usize::from(value == Exact::Infinite)] += usize::from(bounds.lower > 0.0);
        }
    }
    assert!(counts.iter().all(|&count| count > 100), "{counts:?}");
}

#[test]
fn what_is_unknown_leaves_bounds_around_the_true_value() {
    let (mut random, limits, mut informative) = (ChaCha8Rng::seed_from_u64(3), Limits::default(), 0);
    for round in 0..400 {
        let whole = Sample::random(&mut random, [Kind::Mdp, Kind::Dtmc][round % 2], 7, 0);
        let (unexplored, mut rows) = (random.random_range(1..7), whole.rows.clone());
        rows[unexplored] = vec![vec![(unexplored, RBig::ONE)]];
        let events = [&whole.target, &whole.condition].map(|truth| {
            let hidden = select(7, |_| random.random_bool(0.1));
            let possible = select(7, |state| truth.contains(state) || hidden.contains(state) || state == unexplored);
            Event::between(crate::graph::without(truth, &hidden), &possible)
        });
        let ((true_model, true_entries), (model, entries)) =
            (matrix(whole.kind, &whole.rows), matrix(whole.kind, &rows));
        let sides = [false, true]
            .map(|side| Conditional::new(&model, &limits, events[0].clone(), events[1].clone()).upper(side));
        let (truth, defined) = (whole.solver(&true_model, &limits), sides[0].reachable().unwrap());
        for optimum in [Optimum::Min, Optimum::Max] {
            let [lower, upper] = sides.each_ref().map(|side| side.probability(optimum, &defined).unwrap());
            for (at, value) in
                truth.exact_probability(&true_entries, optimum, &defined).unwrap().into_iter().enumerate()
            {
                assert!(rational(lower[at].lower) <= value && value <= rational(upper[at].upper), "round {round}");
                informative += usize::from(lower[at].lower > 0.0 && upper[at].upper < 1.0);
            }
        }
        if whole.kind == Kind::Dtmc {
            let reward = |solver: &Conditional, model, entries| {
                solver.exact_reward(entries, Earnings::new(&[], &by_transition(model, entries)), &defined).unwrap()
            };
            let [lower, upper] = sides.each_ref().map(|side| reward(side, &model, &entries));
            for (at, value) in reward(&truth, &true_model, &true_entries).into_iter().enumerate() {
                assert!(lower[at] <= value && value <= upper[at], "round {round}");
            }
        }
    }
    assert!(informative > 100, "{informative}");
}

/// A ladder whose top is the condition. Each rung leads up, down, or off it for good. On the last, a choice decides the
/// chance of the target, and the better one meets the condition a thousand times less often.
fn ladder(kind: Kind, rungs: usize) -> Sample {
    let (both, top, off) = (rungs + 1, rungs + 2, rungs + 3);
    let rung = |rung: usize, up| {
        vec![(rung.saturating_sub(1), fraction(10, 100)), (rung + 1, fraction(up, 100)), (off, fraction(90 - up, 100))]
    };
    let last = [
        vec![(both, fraction(1, 3)), (top, fraction(2, 3))],
        vec![(both, fraction(3, 4000)), (top, fraction(1, 4000)), (off, fraction(999, 1000))],
    ];
    let choices = if kind == Kind::Mdp { 2 } else { 1 };
    let mut rows: Vec<Vec<Row>> = (0..rungs).map(|at| [rung(at, 20), rung(at, 10)][..choices].to_vec()).collect();
    rows.push(last[..choices].to_vec());
    rows.extend([both, top, off].map(|state| vec![vec![(state, RBig::ONE)]]));
    Sample {
        kind,
        rows,
        target: select(off + 1, |state| state == both),
        condition: select(off + 1, |state| state == both || state == top),
    }
}

#[test]
fn a_condition_of_probability_1e_minus_100_loses_no_digits() {
    for (kind, optimum, value) in
        [(Kind::Dtmc, Optimum::Max, (1, 3)), (Kind::Mdp, Optimum::Min, (1, 3)), (Kind::Mdp, Optimum::Max, (3, 4))]
    {
        let (sample, limits) = (ladder(kind, 145), Limits::default());
        let (model, start) = (matrix(kind, &sample.rows).0, select(sample.rows.len(), |state| state == 0));
        let bounds = sample.solver(&model, &limits).probability(optimum, &start).unwrap();
        assert_encloses(bounds[0], &Exact::Finite(fraction(value.0, value.1)));
    }
}

#[test]
fn a_model_that_is_too_slow_for_iteration_is_solved_by_restarting() {
    // States 0 and 1 lead to each other a billion times. State 2 meets both events, and state 3 only the condition.
    let leaving = |back, both, only| {
        let rare = [(2, both), (3, only)].map(|(next, weight)| (next, fraction(weight, 1_000_000_000)));
        rare.into_iter().chain([(back, fraction(1_000_000_000 - both - only, 1_000_000_000))]).collect()
    };
    let mut rows = vec![vec![leaving(1, 1, 1), leaving(1, 1, 3)], vec![leaving(0, 1, 2), leaving(0, 5, 1)]];
    rows.extend([2, 3].map(|state| vec![vec![(state, RBig::ONE)]]));
    let (target, condition) = (select(4, |state| state == 2), select(4, |state| state >= 2));
    let (sample, limits) = (Sample { kind: Kind::Mdp, rows, target, condition }, Limits::default());
    let (model, optima) = (matrix(Kind::Mdp, &sample.rows).0, sample.optima().swap_remove(0).unwrap());
    for (optimum, value) in [Optimum::Min, Optimum::Max].into_iter().zip(optima) {
        let bounds = sample.solver(&model, &limits).probability(optimum, &select(4, |state| state == 0)).unwrap();
        assert_encloses(bounds[0], &Exact::Finite(value));
    }
}
