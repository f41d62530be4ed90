//! Models that are large enough for the methods that small ones never meet: threads, slabs and forward passes.

use bigcheck_solvers::Optimum::{Max, Min};
use bigcheck_solvers::{
    Bounds, Horizon, Kind, Model, Optimum, Options, Query, Rewards, Solution, solve, solve_horizons,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::sample::{Labels, Sample, assert_near};

/// Solves on 1, 2 and 5 threads, and checks that no bit differs.
fn solve_on_several_pools(sample: &Sample, query: &Query, optimum: Optimum) -> Solution {
    let [one, others @ ..] = [1, 2, 5].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| sample.solve(query, optimum))
    });
    for other in others {
        assert!((0..sample.model.states()).all(|state| one.bounds(state) == other.bounds(state)), "{query:?}");
        assert!(one.strategy() == other.strategy());
    }
    one
}

fn row_value(model: &Model, row: usize, values: &[f64]) -> f64 {
    model.entries(row).map(|entry| model.value(entry) * values[model.columns()[entry] as usize]).sum()
}

fn best(optimum: Optimum, values: impl Iterator<Item = f64>) -> f64 {
    values.reduce(if optimum == Max { f64::max } else { f64::min }).unwrap()
}

/// For a value that plain floats have computed in many steps.
#[track_caller]
fn assert_about(bounds: Bounds, value: f64) {
    assert!(
        bounds.lower <= value * (1.0 + 1e-11) && value * (1.0 - 1e-11) <= bounds.upper,
        "{bounds:?} misses {value}"
    );
}

/// Checks the reward until the last state, and the strategy for it, against so many plain sweeps.
fn check_reward(sample: &Sample, optimum: Optimum, sweeps: usize) {
    let (model, last) = (&sample.model, sample.model.states() - 1);
    let rewards = Vec::from_iter((0..=last).map(|state| (1 + state % 7) as f64));
    let query =
        Query::Reachability { rewards: Rewards { states: &rewards, choices: &[] }, target: &sample.set([last]) };
    let solution = solve_on_several_pools(sample, &query, optimum);
    let (mut optimal, mut attained) = (vec![0.0; last + 1], vec![0.0; last + 1]);
    for state in (0..sweeps).flat_map(|_| (0..last).rev()) {
        optimal[state] =
            rewards[state] + best(optimum, model.choices(state).map(|row| row_value(model, row, &optimal)));
        attained[state] = rewards[state] + row_value(model, solution.strategy().unwrap().choice(state, 0), &attained);
    }
    for state in 0..last {
        assert_about(solution.bounds(state), optimal[state]);
        assert_about(solution.bounds(state), attained[state]);
    }
}

#[test]
fn independent_components_are_solved_at_once() {
    let (mut random, last) = (ChaCha8Rng::seed_from_u64(1), 12_000);
    // In each block of five, four states form a cycle and the fifth is alone. All lead on to the next 3,000 states.
    let states = (0..=last).map(|state: usize| {
        let row = |_| {
            let onwards = last.min((state / 3000 + 1) * 3000 + random.random_range(0..3000));
            let round = (state % 5 < 4 && state < last).then_some((state / 5 * 5 + (state + 1) % 5 % 4, 1.0));
            Vec::from_iter(round.into_iter().chain([(onwards, random.random_range(2.0..4.0))]))
        };
        (0..2).map(row).collect()
    });
    let sample = Sample::new(Kind::Mdp, states);
    [Min, Max].into_iter().for_each(|optimum| check_reward(&sample, optimum, 40));
}

#[test]
fn a_long_path_of_components_stays_precise() {
    let last = 3000;
    let rows =
        |state: usize| [1.0, 2.0].map(|back| vec![(state ^ 1, back), (last.min(state / 2 * 2 + 2), 3.0)]).to_vec();
    let states = (0..last).map(rows).chain([vec![vec![(last, 1.0)]]]);
    let (sample, ones) = (Sample::new(Kind::Mdp, states), vec![1.0; last + 1]);
    let query = Query::Reachability { rewards: Rewards { states: &ones, choices: &[] }, target: &sample.set([last]) };
    assert_near(sample.solve(&query, Max).bounds(0), 2500.0);
    assert_near(sample.solve(&query, Min).bounds(0), 2000.0);
}

#[test]
fn a_protocol_that_starts_again_is_swept_along_its_steps() {
    let (mut random, size) = (ChaCha8Rng::seed_from_u64(2), 20_000);
    // The numbers of the states say nothing of their order. Each leads a little further, and a few back to the start.
    let mut numbers = rand::seq::index::sample(&mut random, size, size).into_vec();
    numbers.push(size);
    let mut states = vec![vec![vec![(size, 1.0)]]; size + 1];
    for place in 0..size {
        let onwards = |step: usize| numbers[size.min(place + step)];
        let mut row = vec![(onwards(1), 1.0)];
        row.extend((place + 1 < size).then(|| (onwards(random.random_range(2..900)), 8.0)));
        row.extend((place % 50 == 49).then_some((numbers[0], 5.0)));
        states[numbers[place]] = vec![row];
    }
    let sample = Sample::new(Kind::Dtmc, states);
    let query = Query::Reachability {
        rewards: Rewards { states: &vec![1.0; size + 1], choices: &[] },
        target: &sample.set([size]),
    };
    let (solution, mut steps) = (solve_on_several_pools(&sample, &query, Max), vec![0.0; size + 1]);
    for &state in (0..40).flat_map(|_| numbers[..size].iter().rev()) {
        steps[state] = 1.0 + row_value(&sample.model, state, &steps);
    }
    (0..size).for_each(|state| assert_about(solution.bounds(state), steps[state]));
}

#[test]
fn sweeps_of_one_long_component_overlap() {
    let last = 50_000;
    let walk = |state: usize| {
        let steps = [(state.saturating_sub(1), 9.0), (state + 1, 9.0), (state + 2, 1.0), (last, 4.0)];
        steps.into_iter().enumerate().filter(|&(index, (next, _))| next < last || index == 3).map(|it| it.1).collect()
    };
    let sample = Sample::chain(Kind::Ctmc, (0..last).map(walk).chain([vec![(last, 1.0)]]));
    let query = Query::Reachability {
        rewards: Rewards { states: &vec![1.0; last + 1], choices: &[] },
        target: &sample.set([last]),
    };
    let solution = solve_on_several_pools(&sample, &query, Max);
    (0..last).for_each(|state| assert_near(solution.bounds(state), 0.25));
}

#[test]
fn a_strategy_for_a_step_bound_spans_several_slabs() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let sample = Sample::random(&mut random, Kind::Mdp, 2500, 1);
    let (model, Labels { states: rewards, .. }) = (&sample.model, Labels::random(&mut random, &sample));
    let rewards = Vec::from_iter(rewards.iter().enumerate().map(|(state, reward)| reward + (state % 3) as f64));
    let query = Query::Cumulative { rewards: Rewards { states: &rewards, choices: &[] }, horizon: Horizon::Steps(12) };
    for (optimum, needed) in [(Min, sample.all()), (Max, sample.set([0, 700]))] {
        let options = Options { needed: Some(&needed), strategy: true, ..Options::default() };
        let solution = solve(model, &query, optimum, &options).unwrap();
        let (mut optimal, mut attained) = (vec![0.0; 2500], vec![0.0; 2500]);
        for steps in (0..12).rev() {
            let rows = |state| model.choices(state).map(|row| row_value(model, row, &optimal));
            optimal = (0..2500).map(|state| rewards[state] + best(optimum, rows(state))).collect();
            let row = |state| solution.strategy().unwrap().choice(state, steps);
            attained = (0..2500).map(|state| rewards[state] + row_value(model, row(state), &attained)).collect();
        }
        for state in needed.ones() {
            assert_about(solution.bounds(state), optimal[state]);
            assert_about(solution.bounds(state), attained[state]);
        }
    }
}

/// One state is solved forwards, and two backwards.
#[test]
fn probability_that_stays_in_few_states_is_followed_forwards() {
    const SIDE: usize = 90;
    let queues = |state: usize| {
        let (first, second) = (state / SIDE, state % SIDE);
        let steps = [
            (first + 1 < SIDE).then(|| (state + SIDE, 1.0)),
            (first > 0 && second + 1 < SIDE).then(|| (state + 1 - SIDE, 20.0)),
            (second > 0).then(|| (state - 1, 15.0)),
        ];
        steps.into_iter().flatten().collect()
    };
    let sample = Sample::chain(Kind::Ctmc, (0..SIDE * SIDE).map(queues));
    let labels = Labels {
        stay: sample.set((0..SIDE * SIDE).filter(|state| state % SIDE != 2 || state / SIDE != 1)),
        // The probability of this is about 1e-13.
        target: sample.set([11]),
        states: (0..SIDE * SIDE).map(|state| (state % SIDE) as f64).collect(),
        choices: Vec::new(),
    };
    let horizons = [3.0, 0.0, 0.5].map(Horizon::Time);
    for query in &labels.bounded(horizons[0], horizons[0])[1..5] {
        let [forwards, backwards] = [sample.set([0]), sample.set([0, 1])].map(|needed| {
            let options = Options { needed: Some(&needed), ..Options::default() };
            solve_horizons(&sample.model, query, &horizons, Max, &options).unwrap()
        });
        for (forwards, backwards) in forwards.iter().zip(&backwards) {
            let (found, expected) = (forwards.bounds(0), backwards.bounds(0));
            assert!(found.lower <= expected.upper && expected.lower <= found.upper, "{found:?}, {expected:?}");
            assert!(found.upper - found.lower <= 1e-6 * found.lower, "{found:?}");
        }
    }
}
