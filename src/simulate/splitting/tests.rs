//! Splitting against exact values, on walks over the whole numbers, whose steps cost next to nothing.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::pilot::Finding;
use super::repetitions::Splitter;
use super::scheme::{Scheme, Stage};
use super::trial::{End, Process};
use crate::simulate::measured::{Effort, Measured, Work};
use crate::simulate::statistics::{Risk, Sample, Tally};
use base::Limits;
use base::source::Diagnostic;

/// A walk from 1 that is lost at 0.
#[derive(Clone, Copy, Debug)]
struct Walk {
    /// Each with its probability.
    moves: &'static [(i64, f64)],
    is_goal: fn(i64) -> bool,
    /// The steps within which the goal counts.
    bound: Option<u64>,
}

const RUIN: Walk = Walk { moves: &[(1, 0.2), (-1, 0.8)], is_goal: |at| at >= 6, bound: None };

/// One step may pass several thresholds. The goal is one number, above which the importance goes on rising.
const LEAPS: Walk = Walk { moves: &[(1, 0.1), (3, 0.03), (-2, 0.87)], is_goal: |at| at == 7, bound: None };

/// Only the runs that have been fast so far can still be in time.
const HURRY: Walk = Walk { moves: &[(1, 0.3), (0, 0.7)], is_goal: |at| at >= 8, bound: Some(8) };

impl Walk {
    /// By following the whole distribution, step by step.
    fn probability(&self) -> f64 {
        let (mut weights, mut found) = (vec![0.0; 200], 0.0);
        weights[1] = 1.0;
        for _ in 0..self.bound.unwrap_or(1000) {
            let mut next = vec![0.0; weights.len()];
            for (at, (step, probability)) in (1..190).flat_map(|at| self.moves.iter().map(move |it| (at, it))) {
                let (to, weight) = ((at + step).max(0), weights[at as usize] * probability);
                if (self.is_goal)(to) { found += weight } else { next[to as usize] += weight }
            }
            weights = next;
        }
        found
    }

    fn process(self, seed: u64) -> Walking {
        Walking { walk: self, at: 1, steps: 0, hasher: FixedState::with_seed(seed), stream: 0 }
    }

    fn measure(self, effort: Effort, confidence: f64, seed: u64) -> Measured {
        let (process, risk) = (|| self.process(seed), Risk { whole: 1.0 - confidence, is_sequential: false });
        let (limits, work) = (&Limits::default(), &mut Work::default());
        let mut splitter = Splitter { process, limits, effort, risk, seed, patience: 100_000, work };
        let finding = splitter.survey().unwrap();
        splitter.measure(finding, &mut |_| Ok(false)).unwrap()
    }
}

struct Walking {
    walk: Walk,
    at: i64,
    steps: u64,
    hasher: FixedState,
    stream: u64,
}

impl Process for Walking {
    type Saved = (i64, u64);

    fn begin(&mut self, from: Option<&Self::Saved>, stream: u64) -> Result<(), Diagnostic> {
        ((self.at, self.steps), self.stream) = (from.copied().unwrap_or((1, 0)), stream);
        Ok(())
    }

    fn importance(&mut self) -> Result<f64, Diagnostic> {
        Ok(self.at as f64)
    }

    fn used_share(&self) -> f64 {
        self.walk.bound.map_or(0.0, |bound| self.steps as f64 / bound as f64)
    }

    fn save(&self) -> Self::Saved {
        (self.at, self.steps)
    }

    fn end(&mut self) -> Result<Option<End>, Diagnostic> {
        Ok(match self.at {
            at if (self.walk.is_goal)(at) => Some(End::Goal),
            at if at <= 0 || Some(self.steps) == self.walk.bound => Some(End::Lost),
            _ => (self.steps >= 300).then_some(End::Undecided),
        })
    }

    fn advance(&mut self) -> Result<(), Diagnostic> {
        let mut point = self.hasher.hash_one((self.stream, self.steps)) as f64 / u64::MAX as f64;
        let drawn = self.walk.moves.iter().find(|(_, probability)| {
            point -= probability;
            point <= 0.0
        });
        (self.at, self.steps) = (self.at + drawn.map_or(0, |(step, _)| *step), self.steps + 1);
        Ok(())
    }
}

#[test]
fn a_repetition_is_unbiased_under_any_scheme() {
    for walk in [RUIN, LEAPS, HURRY] {
        // So few trials often die out, the roulette is harsh, and two thresholds lie beyond the goal of `LEAPS`.
        let thresholds = vec![2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 9.0];
        let stage =
            |level: usize| Stage { trials: 7, survival: (0..=level).rev().map(|it| 0.7f64.powi(it as i32)).collect() };
        let scheme = Scheme { stages: (0..=thresholds.len()).map(stage).collect(), thresholds };
        let (mut process, mut random, mut tally) = (walk.process(0), ChaCha8Rng::seed_from_u64(0), Tally::default());
        for _ in 0..20_000 {
            tally.add(Sample::Decided(scheme.repeat(&mut process, &mut random, &Limits::default()).unwrap().goal));
        }
        let (exact, mean, error) = (walk.probability(), tally.mean(), tally.error());
        assert!((mean - exact).abs() < 3.5 * error && error < 0.06 * exact, "{walk:?}: {mean} ± {error}, not {exact}");
    }
}

#[test]
fn intervals_cover_the_exact_values_about_as_often_as_they_claim() {
    const TRIALS: u64 = 100;
    let (mut all, one_thread) = (0, rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap());
    for walk in [RUIN, LEAPS, HURRY] {
        let (exact, mut covered) = (walk.probability(), 0);
        for seed in 0..TRIALS {
            let Measured { value, bounds, .. } = one_thread.install(|| walk.measure(Effort::Width(0.15), 0.8, seed));
            assert!(bounds.upper - bounds.lower <= 0.15 * value.unwrap());
            covered += u64::from((bounds.lower..=bounds.upper).contains(&exact));
        }
        // 80 are expected, with a standard deviation of 4.
        assert!(exact < 2e-3 && (70..=92).contains(&covered), "{walk:?}: {covered} cover {exact}");
        all += covered;
    }
    assert!((225..=260).contains(&all), "{all}");
}

#[test]
fn a_tight_bound_does_not_starve_the_runs_that_are_in_time() {
    let walk = Walk { is_goal: |at| at >= 27, bound: Some(28), ..HURRY };
    let (exact, Measured { value, bounds, .. }) = (walk.probability(), walk.measure(Effort::Width(0.9), 0.999, 0));
    assert!(exact < 1e-11 && value.is_some() && bounds.lower < exact && exact < bounds.upper, "{exact}: {bounds:?}");
}

#[test]
fn a_goal_that_is_never_reached_has_no_value() {
    for moves in [RUIN.moves, &[(-1, 1.0)]] {
        let found = Walk { moves, is_goal: |_| false, bound: Some(12) }.measure(Effort::Width(0.5), 0.95, 0);
        assert!(found.value.is_none() && found.notes[0].starts_with("no split run reached the goal"), "{found:?}");
        assert!(found.bounds.lower == 0.0 && (3e-4..4e-4).contains(&found.bounds.upper), "{found:?}");
    }
}

#[test]
fn runs_that_never_end_leave_it_open() {
    let endless = Walk { moves: &[(1, 0.001), (0, 0.999)], ..RUIN };
    let found = endless.measure(Effort::Width(0.5), 0.95, 0);
    assert!(found.value.is_none() && found.bounds.upper == 1.0 && found.notes[0].contains("undecided"), "{found:?}");
}

#[test]
fn a_probability_that_is_not_small_is_not_split() {
    let sure = Walk { moves: &[(1, 1.0)], ..RUIN };
    let Measured { value, bounds, .. } = sure.measure(Effort::Width(0.01), 0.95, 0);
    assert!(value == Some(1.0) && bounds.upper == 1.0 && (0.99..0.999).contains(&bounds.lower), "{bounds:?}");
}

#[test]
fn a_limit_during_the_repetitions_leaves_no_value() {
    let (limits, risk) = (&Limits::default(), Risk { whole: 0.05, is_sequential: true });
    let (process, work) = (|| RUIN.process(0), &mut Work::default());
    let mut splitter =
        Splitter { process, limits, effort: Effort::Width(1e-3), risk, seed: 0, patience: 100_000, work };
    let finding = splitter.survey().unwrap();
    assert!(matches!(finding, Some(Finding::Scheme(..))));
    let mut interrupt = |_| Ok(limits.interrupt.swap(true, std::sync::atomic::Ordering::SeqCst));
    let Measured { value, bounds, stop, .. } = splitter.measure(finding, &mut interrupt).unwrap();
    assert_eq!((value, stop), (None, Some(base::Stop::Interrupt)));
    assert!(0.0 < bounds.lower && bounds.lower < RUIN.probability() && RUIN.probability() < bounds.upper, "{bounds:?}");
}
