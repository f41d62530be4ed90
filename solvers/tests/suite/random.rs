//! Every query on seeded random models.

use bigcheck_solvers::{Exact, Horizon, Kind, Optimum, Options, Query, extremes, solve, solve_exact, solve_horizons};
use dashu::rational::RBig;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::oracle::Oracle;
use crate::sample::{Labels, Row, Sample, contains};

const KINDS: [Kind; 3] = [Kind::Dtmc, Kind::Ctmc, Kind::Mdp];
const OPTIMA: [Optimum; 2] = [Optimum::Min, Optimum::Max];

/// Checks the bounds, the extreme states and the strategy against the true values.
fn check(sample: &Sample, (query, exact): (&Query, &Query<RBig>), optimum: Optimum, truth: &[Exact], seed: u64) {
    let context = format!("seed {seed}, {:?}, {optimum:?}, {query:?}", sample.model.kind());
    let solution = sample.solve(query, optimum);
    let extremes = extremes(&sample.model, query, optimum, &Options::default()).unwrap();
    let is_probability = matches!(query, Query::Next { .. } | Query::Until { .. } | Query::LongRunProbability { .. });
    let top = if is_probability { Exact::Finite(RBig::ONE) } else { Exact::Infinite };
    for (state, value) in truth.iter().enumerate() {
        assert!(
            contains(solution.bounds(state), value),
            "{context}: {state} has {:?}, not {value:?}",
            solution.bounds(state)
        );
        assert_eq!(extremes.zero[state], *value == Exact::Finite(RBig::ZERO), "{context}: {state}");
        assert_eq!(extremes.top[state], *value == top, "{context}: {state}");
    }
    let alone = solve(&sample.model, query, optimum, &Options { needed: Some(&sample.set([0])), ..Options::default() })
        .unwrap();
    assert!(alone.shortfall().is_none() && contains(alone.bounds(0), &truth[0]), "{context}: {:?}", alone.bounds(0));
    if sample.model.kind() == Kind::Mdp {
        let strategy = Some(solution.strategy().expect(&context));
        for (state, value) in (Oracle { sample, optimum, strategy }).value(exact).iter().enumerate() {
            assert!(contains(solution.bounds(state), value), "{context}: the strategy gives {value:?} in {state}");
        }
    }
}

fn exactly(sample: &Sample, query: &Query<RBig>, optimum: Optimum) -> Vec<Exact> {
    let values = solve_exact(&sample.model, &sample.entries(), query, optimum, &Options::default()).unwrap();
    values.into_iter().map(Option::unwrap).collect()
}

/// Runs a test on a model of each kind, for each seed and in both directions.
fn for_each(
    seeds: u64,
    kinds: &[Kind],
    sizes: (usize, usize),
    orders: &[i32],
    test: impl Fn(&Sample, &Labels<f64>, Optimum, u64),
) {
    for seed in 0..seeds {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        for &kind in kinds {
            let states = random.random_range(sizes.0..=sizes.1);
            let sample = Sample::random(&mut random, kind, states, orders[seed as usize % orders.len()]);
            let labels = Labels::random(&mut random, &sample);
            OPTIMA.into_iter().for_each(|optimum| test(&sample, &labels, optimum, seed));
        }
    }
}

#[test]
fn unbounded_queries_agree_with_the_best_of_all_strategies() {
    for_each(200, &KINDS, (1, 6), &[0, 0, 35], |sample, labels, optimum, seed| {
        for (query, exact) in labels.unbounded().iter().zip(&labels.exact().unbounded()) {
            let truth = Oracle { sample, optimum, strategy: None }.value(exact);
            assert_eq!(exactly(sample, exact, optimum), truth, "seed {seed}, {optimum:?}, {query:?}");
            check(sample, (query, exact), optimum, &truth, seed);
        }
    });
}

#[test]
fn iteration_on_larger_chains_agrees_with_rationals() {
    for_each(12, &KINDS[..2], (60, 120), &[0, 2, 12], |sample, labels, optimum, seed| {
        for (query, exact) in labels.unbounded().iter().zip(&labels.exact().unbounded()) {
            check(sample, (query, exact), optimum, &exactly(sample, exact, optimum), seed);
        }
    });
}

#[test]
fn iteration_on_larger_processes_agrees_with_rationals() {
    for_each(24, &[Kind::Mdp], (12, 30), &[0, 2, 12], |sample, labels, optimum, seed| {
        for (query, exact) in labels.unbounded().iter().zip(&labels.exact().unbounded()) {
            check(sample, (query, exact), optimum, &exactly(sample, exact, optimum), seed);
        }
    });
}

#[test]
fn step_bounds_agree_with_the_definitions() {
    for_each(100, &[Kind::Dtmc, Kind::Mdp], (1, 6), &[0, 0, 10], |sample, labels, optimum, seed| {
        let (first, second) = (Horizon::Steps(seed % 4), Horizon::Steps(seed % 4 + seed % 7));
        for (query, exact) in labels.bounded(first, second).iter().zip(&labels.exact().bounded(first, second)) {
            let truth = Oracle { sample, optimum, strategy: None }.value(exact);
            assert_eq!(exactly(sample, exact, optimum), truth, "seed {seed}, {optimum:?}, {query:?}");
            check(sample, (query, exact), optimum, &truth, seed);
        }
    });
}

#[test]
fn step_bounds_past_the_point_where_values_settle_agree_with_the_definitions() {
    for_each(6, &[Kind::Dtmc, Kind::Mdp], (3, 5), &[0], |sample, labels, optimum, seed| {
        let (first, second) = (Horizon::Steps(100), Horizon::Steps(230));
        for (query, exact) in labels.bounded(first, second).iter().zip(&labels.exact().bounded(first, second)) {
            check(sample, (query, exact), optimum, &exactly(sample, exact, optimum), seed);
        }
    });
}

#[test]
fn time_bounds_agree_with_the_taylor_series() {
    for_each(30, &[Kind::Ctmc], (1, 5), &[0, 3], |sample, labels, optimum, seed| {
        let start = (seed % 3) as f64 / 4.0;
        let (first, second) = (Horizon::Time(start), Horizon::Time(start + (seed % 4) as f64 / 8.0));
        for (query, exact) in labels.bounded(first, second).iter().zip(&labels.exact().bounded(first, second)) {
            check(sample, (query, exact), optimum, &Oracle { sample, optimum, strategy: None }.value(exact), seed);
        }
    });
}

#[test]
fn one_pass_gives_what_separate_passes_give() {
    for_each(10, &KINDS, (3, 20), &[0, 2], |sample, labels, optimum, seed| {
        let timed = sample.model.kind() == Kind::Ctmc;
        let horizons = [70, 0, 3, 900, 3]
            .map(|count| if timed { Horizon::Time(count as f64 / 4.0) } else { Horizon::Steps(count) });
        for index in 1..5 {
            let query = |horizon| labels.bounded(horizon, horizon)[index];
            let shared =
                solve_horizons(&sample.model, &query(horizons[0]), &horizons, optimum, &Options::default()).unwrap();
            for (solution, horizon) in shared.iter().zip(horizons) {
                let (together, apart) = (solution.bounds(0), sample.solve(&query(horizon), optimum).bounds(0));
                assert!(together.is_precise(1e-6), "seed {seed}: {together:?}");
                assert!(
                    together.lower <= apart.upper && apart.lower <= together.upper,
                    "seed {seed}: {together:?}, {apart:?}"
                );
            }
        }
    });
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let pools = [1, 2, 5].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    for_each(1, &KINDS, (20_000, 20_000), &[0], |sample, labels, optimum, _| {
        let horizon = if sample.model.kind() == Kind::Ctmc { Horizon::Time(0.5) } else { Horizon::Steps(12) };
        for query in [labels.bounded(horizon, horizon)[1], labels.unbounded()[0]] {
            let [one, others @ ..] = pools
                .each_ref()
                .map(|pool| pool.install(|| solve(&sample.model, &query, optimum, &Options::default()).unwrap()));
            assert!(
                (0..sample.model.states())
                    .all(|state| others.iter().all(|many| one.bounds(state) == many.bounds(state)))
            );
        }
    });
}

#[test]
fn capped_rates_agree_with_the_full_pass() {
    for seed in 0..12 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let slow = Sample::random(&mut random, Kind::Ctmc, 6, 1);
        let scaled = |(state, rows): (usize, &Vec<Row>)| {
            let factor = |next: usize| {
                if state == 2 {
                    4e4
                } else if next == 2 {
                    1e-4
                } else {
                    1.0
                }
            };
            rows[0].iter().map(|(next, rate)| (*next, rate.to_f64().value() * factor(*next))).collect()
        };
        let sample = Sample::chain(Kind::Ctmc, slow.rows.iter().enumerate().map(scaled));
        let labels = Labels::random(&mut random, &sample);
        for query in &labels.bounded(Horizon::Time(0.5), Horizon::Time(1.0))[1..7] {
            // The fast state needs the full pass, but another state is content with a cap.
            let [full, capped] = [vec![0, 2], vec![0]].map(|needed| {
                let precision = if needed.len() > 1 { 1e-7 } else { 1e-2 };
                let options = Options { needed: Some(&sample.set(needed)), precision, ..Options::default() };
                solve(&sample.model, query, Optimum::Max, &options).unwrap().bounds(0)
            });
            assert!(full.is_precise(1e-6) && capped.is_precise(1e-2), "seed {seed}: {full:?}, {capped:?}");
            assert!(capped.lower <= full.upper && full.lower <= capped.upper, "seed {seed}: {full:?}, {capped:?}");
        }
    }
}
