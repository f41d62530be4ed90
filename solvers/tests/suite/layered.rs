//! Bounds on rewards and their quantiles, against the unfolded model and against closed forms.

use base::Limits;
use bigcheck_solvers::layered::Comparison::{self, AtLeast, AtMost, Greater, Less};
use bigcheck_solvers::{Bounds, Exact, Kind, Optimum, Quantile, Shortfall, Solution, SolveError, Solver, Threshold};
use dashu::rational::RBig;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::sample::{Sample, assert_near, contains, rational};
use crate::unfolded::{Aim, Bound, Case, fraction};

const UNTIL: Aim = Aim::Until { negated: false };

/// Checks every way to solve a case against the unfolded model.
fn compare(case: &Case, budgets: &[Vec<RBig>], seed: u64) {
    let (limits, model, query) = (Limits::default(), &case.sample.model, &case.query());
    let solver = Solver::new(model, &limits);
    let solutions = solver.solve_layered(query, case.weights(), budgets).unwrap();
    let extremes = solver.layered_extremes(query, case.weights(), budgets).unwrap();
    let exact = solver.solve_layered_exact(query, case.exact_weights(), budgets).unwrap();
    let top = if matches!(case.aim, Aim::Until { .. }) { Exact::Finite(RBig::ONE) } else { Exact::Infinite };
    for (index, bounds) in budgets.iter().enumerate() {
        let (truth, place) =
            (case.values(bounds), format!("seed {seed}, {:?} {:?}, {bounds:?}", case.aim, case.optimum));
        assert_eq!(exact[index].as_ref(), Ok(&truth), "{place}");
        assert_eq!(solutions[index].shortfall(), None, "{place}");
        for (state, value) in truth.iter().enumerate() {
            let (found, ends) = (solutions[index].bounds(state), [*value == Exact::Finite(RBig::ZERO), *value == top]);
            assert!(contains(found, value), "{place}: {found:?} misses {value:?} in state {state}");
            assert!(found.lower == found.upper || ends == [false; 2], "{place}: {found:?} in state {state}");
            assert_eq!([extremes[index].zero[state], extremes[index].top[state]], ends, "{place}, state {state}");
        }
        let start = seed as usize % model.states();
        let needed = case.sample.set([start]);
        let alone = Solver::new(model, &limits).needed(Some(&needed));
        let found = alone.solve_layered(query, case.weights(), std::slice::from_ref(bounds)).unwrap()[0].bounds(start);
        assert!(contains(found, &truth[start]) && found.is_precise(1e-6), "{place}: {found:?}");
        match alone.layered_strategy(query, case.weights(), bounds).unwrap() {
            Some(strategy) => {
                let attained = case.value_under(&strategy, start, bounds);
                let widened = Bounds { lower: found.lower * (1.0 - 1e-6), upper: found.upper * (1.0 + 1e-6) };
                assert!(contains(if found.lower == found.upper { found } else { widened }, &attained), "{place}");
                let shown = strategy.value(start, &strategy.start(start)).unwrap();
                assert!(widened.lower <= shown && shown <= widened.upper, "{place}: {shown} is not in {found:?}");
            }
            None => assert!(case.ticks.is_some() && truth[start] == Exact::Infinite, "{place}"),
        }
    }
}

fn random_comparison(random: &mut ChaCha8Rng, aim: Aim) -> Comparison {
    [AtMost, Less, AtLeast, Greater][random.random_range(0..if aim == Aim::Cumulative { 2 } else { 4 })]
}

#[test]
fn bounds_on_rewards_equal_the_unfolded_model() {
    for seed in 0..600 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let aim = [UNTIL, Aim::Until { negated: true }, Aim::Cumulative][seed as usize % 3];
        let count = [1, 1, 1, 2, 2, 3][random.random_range(0..6)];
        let comparisons: Vec<_> = (0..count).map(|_| random_comparison(random, aim)).collect();
        let states = random.random_range(2..8);
        let case = Case::random(random, states, aim, &comparisons, false);
        let mut limits = || (0..count).map(|_| fraction(random.random_range(0..=18 / count), 6)).collect();
        compare(&case, &[limits(), limits()], seed);
    }
}

#[test]
fn timed_queries_equal_those_over_divergent_strategies() {
    for seed in 0..900 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let aim = [UNTIL, Aim::Until { negated: true }, Aim::Cumulative, Aim::Reachability][seed as usize % 4];
        let is_bounded = aim == Aim::Cumulative || aim != Aim::Reachability && random.random_bool(0.5);
        let (states, count) = (random.random_range(2..9), usize::from(is_bounded));
        let case = Case::random(random, states, aim, &[AtMost][..count], true);
        compare(&case, &[vec![RBig::ZERO; count], vec![RBig::from(3); count]], seed);
    }
}

/// Their cycles are too large to eliminate, so they are iterated.
#[test]
fn larger_models_equal_the_unfolded_model() {
    for seed in 0..24 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let aim = [UNTIL, Aim::Until { negated: true }, Aim::Cumulative][seed as usize % 3];
        let comparison = if seed % 2 == 0 { AtMost } else { random_comparison(random, aim) };
        compare(&Case::random(random, 40, aim, &[comparison], seed % 2 == 0), &[vec![RBig::ONE]], seed);
    }
}

fn quantiles(case: &Case, thresholds: &[Threshold]) -> Vec<Vec<Quantile>> {
    let (limits, exact) = (Limits::default(), || Some(case.exact[0].clone()));
    Solver::new(&case.sample.model, &limits).quantiles(&case.query(), case.weights(), thresholds, &exact).unwrap()
}

#[test]
fn a_quantile_is_the_least_budget_that_passes() {
    let (mut finite, mut ties) = (0, 0);
    for seed in 0..150 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let states = random.random_range(2..7);
        let mut case = Case::random(random, states, UNTIL, &[AtMost], seed % 5 == 0);
        let bounds = std::mem::take(&mut case.bounds);
        let ends = case.values(&[]);
        case.bounds = bounds;
        let limits = Limits::default();
        let solver = Solver::new(&case.sample.model, &limits);
        let value = |budget: RBig, state: usize| {
            let values = solver.solve_layered_exact(&case.query(), case.exact_weights(), &[vec![budget]]);
            values.unwrap().swap_remove(0).unwrap().swap_remove(state)
        };
        let Exact::Finite(tie) = value(fraction(2, 1), 0) else { unreachable!() };
        for (bar, is_strict) in [RBig::ZERO, fraction(1, 5), fraction(3, 4), RBig::ONE, tie.clone()]
            .into_iter()
            .flat_map(|it| [(it.clone(), false), (it, true)])
        {
            let threshold = if is_strict { Threshold::above(bar.clone()) } else { Threshold::at_least(bar.clone()) };
            let bar = Exact::Finite(bar);
            let passes = |value: &Exact| *value > bar || !is_strict && *value == bar;
            for (state, Quantile { lower, upper, .. }) in
                quantiles(&case, &[threshold]).swap_remove(0).into_iter().enumerate()
            {
                let place = format!("seed {seed}, state {state}, {bar:?}, {is_strict}: {lower:?} to {upper:?}");
                match upper {
                    Exact::Finite(budget) if budget < RBig::from(200) => {
                        assert_eq!(lower, Exact::Finite(budget.clone()), "{place}");
                        let before = (!budget.is_zero()).then(|| value(&budget - fraction(1, 1000), state));
                        let at = value(budget, state);
                        assert!(passes(&at) && before.is_none_or(|before| !passes(&before)), "{place}");
                        (finite, ties) = (finite + 1, ties + usize::from(at == bar));
                    }
                    Exact::Finite(_) => assert!(passes(&ends[state]), "{place}"),
                    Exact::Infinite => {
                        assert!(!passes(&ends[state]) || ends[state] == bar, "{place}");
                        assert!(lower == Exact::Infinite || ends[state] == bar, "{place}");
                        assert!(!passes(&value(RBig::from(30), state)), "{place}");
                    }
                }
            }
        }
    }
    assert!(finite > 1000 && ties > 100, "{finite} finite quantiles, {ties} ties");
}

fn solve(case: &Case, bounds: &[RBig]) -> Solution {
    let (limits, needed) = (Limits::default(), case.sample.set([0]));
    let solver = Solver::new(&case.sample.model, &limits).needed(Some(&needed));
    solver.solve_layered(&case.query(), case.weights(), &[bounds.to_vec()]).unwrap().swap_remove(0)
}

fn amounts(numbers: &[u64], denominator: u64) -> Vec<RBig> {
    numbers.iter().map(|&number| fraction(number, denominator)).collect()
}

/// State 0 tries again, wins or loses, with the weights 2, 1 and 1.
fn gamble() -> Sample {
    Sample::chain(Kind::Dtmc, [vec![(0, 2.0), (1, 1.0), (2, 1.0)], vec![(1, 1.0)], vec![(2, 1.0)]])
}

#[test]
fn a_huge_bound_needs_few_layers() {
    let huge = RBig::from(10u8).pow(300);
    // The states 0 and 1 may hand over for ever, so the upper bounds never come to rest.
    let hovering = || {
        let rows = [vec![vec![(0, 1.0), (1, 2.0)], vec![(2, 1.0), (3, 3.0)]], vec![vec![(0, 1.0), (1, 2.0)]]];
        Sample::new(Kind::Mdp, rows.into_iter().chain([vec![vec![(2, 1.0)]], vec![vec![(3, 1.0)]]]))
    };
    let steps = |comparison, parts| Bound::new(comparison, vec![RBig::ONE; parts]);
    for bound in [RBig::from(1_000_000_000), huge] {
        let case = Case::plain(hovering(), UNTIL, Optimum::Max, &[2], vec![steps(AtMost, 8)]);
        assert_near(solve(&case, std::slice::from_ref(&bound)).bounds(0), 0.25);
        let case = Case::plain(hovering(), UNTIL, Optimum::Max, &[2], vec![steps(AtLeast, 8)]);
        assert_near(solve(&case, std::slice::from_ref(&bound)).bounds(0), 0.25);
        let case = Case::plain(gamble(), UNTIL, Optimum::Max, &[1], vec![steps(AtMost, 5), steps(AtMost, 5)]);
        assert_near(solve(&case, &[bound.clone(), RBig::from(2)]).bounds(0), 0.375);
        assert_near(solve(&case, &[bound.clone(), bound]).bounds(0), 0.5);
    }
}

#[test]
fn a_reward_that_grows_evenly_is_extrapolated() {
    // Steps that cost 2 and 3 take turns.
    let sample = Sample::chain(Kind::Dtmc, [vec![(1, 1.0)], vec![(0, 1.0)]]);
    let case = Case::plain(sample, Aim::Cumulative, Optimum::Max, &[], vec![Bound::new(AtMost, amounts(&[2, 3], 1))]);
    assert_near(solve(&case, &[RBig::from(5_000_000_000_002u64)]).bounds(0), 2_000_000_000_001.0);
}

#[test]
fn costs_of_very_different_sizes_need_few_layers() {
    // A try costs a billionth, and winning 1000.
    let costs = vec![fraction(1, 1_000_000_000), RBig::from(1000), RBig::ZERO, RBig::ZERO, RBig::ZERO];
    let case = Case::plain(gamble(), UNTIL, Optimum::Max, &[1], vec![Bound::new(AtMost, costs)]);
    assert_near(solve(&case, &[RBig::from(1000) + fraction(2, 1_000_000_000)]).bounds(0), 0.4375);
    assert_near(solve(&case, &[RBig::from(1001)]).bounds(0), 0.5);
    assert_eq!(solve(&case, &[RBig::from(999)]).bounds(0), Bounds { lower: 0.0, upper: 0.0 });
    let quantile = &quantiles(&case, &[Threshold::above(fraction(7, 16))])[0][0];
    assert_eq!(quantile.upper, Exact::Finite(RBig::from(1000) + fraction(3, 1_000_000_000)));
}

#[test]
fn costs_without_a_common_unit_are_rounded_both_ways() {
    let costs = vec![RBig::ONE + RBig::ONE / RBig::from(3u8).pow(100), RBig::ONE, RBig::ZERO, RBig::ZERO, RBig::ZERO];
    let case = Case::plain(gamble(), UNTIL, Optimum::Max, &[1], vec![Bound::new(AtMost, costs)]);
    assert_near(solve(&case, &[fraction(5, 2)]).bounds(0), 0.375);
    let tied = solve(&case, &[RBig::from(2)]);
    assert!(contains(tied.bounds(0), &Exact::Finite(fraction(1, 4))) && tied.shortfall() == Some(Shortfall::Horizon));
}

#[test]
fn the_precision_holds_after_many_layers() {
    // A walk on a ring of free steps, which has choices. Each step pays with probability 1/2, and rarely wins then.
    let (size, chance) = (30, 2f64.powi(-10));
    let row = |state: usize, stride: usize| {
        vec![((state + stride) % size, 0.5), ((state + size - 1) % size, 0.5), (size, 1.0 - chance), (size + 1, chance)]
    };
    let ring = (0..size).map(|state| vec![row(state, 1), row(state, 7)]);
    let sample = Sample::new(Kind::Mdp, ring.chain([vec![vec![(0, 1.0)]], vec![vec![(size + 1, 1.0)]]]));
    let pays = |&next: &u32| RBig::from(u8::from(next as usize >= size));
    let bounds = vec![Bound::new(AtMost, sample.model.columns().iter().map(pays).collect())];
    let solution = solve(
        &Case::plain(sample, Aim::Until { negated: true }, Optimum::Min, &[size + 1], bounds),
        &[RBig::from(2000)],
    );
    assert!(contains(solution.bounds(0), &Exact::Finite(rational(1.0 - chance).pow(2000))));
    assert_eq!(solution.shortfall(), None);
}

#[test]
fn a_stopped_pass_keeps_what_it_has_reached() {
    let chance = 2f64.powi(-20);
    let sample = Sample::chain(Kind::Dtmc, [vec![(0, 1.0 - chance), (1, chance)], vec![(1, 1.0)]]);
    let case = Case::plain(sample, UNTIL, Optimum::Max, &[1], vec![Bound::new(AtMost, amounts(&[1, 1, 0], 1))]);
    let limits = Limits::default();
    limits.interrupt.store(true, std::sync::atomic::Ordering::Relaxed);
    let solver = Solver::new(&case.sample.model, &limits);
    let budgets = [vec![RBig::from(1_000_000)]];
    let solution = solver.solve_layered(&case.query(), case.weights(), &budgets).unwrap().swap_remove(0);
    let (bounds, truth) = (solution.bounds(0), 1.0 - (1.0 - chance).powi(1_000_000));
    assert!(0.0 < bounds.lower && bounds.lower < truth && truth < bounds.upper, "{bounds:?}");
    assert_eq!(solution.shortfall(), Some(Shortfall::Stopped));
    let exact = solver.solve_layered_exact(&case.query(), case.exact_weights(), &budgets).unwrap();
    assert_eq!(exact, [Err(SolveError::Stopped)]);
}

#[test]
fn a_query_that_does_not_fit_is_refused() {
    let refusal = |case: Case, bounds: &[RBig]| {
        let limits = Limits::default();
        let solver = Solver::new(&case.sample.model, &limits);
        solver.solve_layered(&case.query(), case.weights(), &[bounds.to_vec()]).unwrap_err().to_string()
    };
    let case =
        |aim, comparison, costs| Case::plain(gamble(), aim, Optimum::Max, &[1], vec![Bound::new(comparison, costs)]);
    assert!(refusal(case(UNTIL, AtMost, vec![RBig::ONE; 4]), &[RBig::ONE]).contains("one cost for each part"));
    assert!(refusal(case(UNTIL, AtMost, vec![RBig::NEG_ONE; 5]), &[RBig::ONE]).contains("negative"));
    assert!(refusal(case(UNTIL, AtMost, vec![RBig::ONE; 5]), &[]).contains("one number for each bound"));
    assert!(refusal(case(Aim::Cumulative, AtLeast, vec![RBig::ONE; 5]), &[RBig::ONE]).contains("no such bound"));
}

#[test]
fn a_quantile_of_time_encloses_its_closed_form() {
    // The target is reached within t with probability (1 - exp(-4t)) * 3/4.
    let sample = Sample::chain(Kind::Ctmc, [vec![(1, 3.0), (2, 1.0)], vec![(1, 1.0)], vec![(2, 1.0)]]);
    let limits = Limits::default();
    let quantiles = |threshold| {
        let solver = Solver::new(&sample.model, &limits);
        solver
            .time_quantiles(&sample.all(), &sample.set([1]), &[threshold], &|| Some(sample.entries()))
            .unwrap()
            .swap_remove(0)
    };
    for bar in [1e-12, 0.25, 0.7, 0.7499] {
        let Quantile { lower: Exact::Finite(lower), upper: Exact::Finite(upper), shortfall: None, .. } =
            quantiles(Threshold::at_least(rational(bar))).swap_remove(0)
        else {
            panic!("no precise quantile for {bar}")
        };
        let bounds = Bounds { lower: lower.to_f64().value(), upper: upper.to_f64().value() };
        assert_near(bounds, -(-bar / 0.75).ln_1p() / 4.0);
    }
    let (zero, never) = (Exact::Finite(RBig::ZERO), Exact::Infinite);
    for (threshold, expected) in [
        (Threshold::at_least(RBig::ZERO), [&zero, &zero, &zero]),
        (Threshold::above(RBig::ZERO), [&zero, &zero, &never]),
        (Threshold::at_least(fraction(3, 4)), [&never, &zero, &never]),
        (Threshold::at_least(RBig::ONE), [&never, &zero, &never]),
        (Threshold::above(RBig::ONE), [&never, &never, &never]),
    ] {
        let found: Vec<_> = quantiles(threshold).into_iter().map(|it| [it.lower, it.upper]).collect();
        assert_eq!(found, expected.map(|value| [value.clone(), value.clone()]));
    }
}
