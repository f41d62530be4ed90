//! The value of one state of a CTMC after given times, from where its probability flows.
//!
//! In many chains nearly all of it is in a few states at any moment. So the distribution is stepped forwards, and a
//! state's probability is dropped when it is tiny. What is dropped counts as 0 in the lower bound and as the greatest
//! value in the upper one. Where the probability spreads widely, stepping the values backwards is faster.

use std::ops::Range;

use super::poisson::{LOST, Mixture};
use super::recurrence::{Recurrence, StepKind, after_steps};
use crate::budget::{Budget, Halt};
use crate::rounding::{NEGLIGIBLE, ROUNDOFF, input_error, operations};
use crate::{Bounds, Model};

/// A question about one state. Its recurrence has no rewards.
#[derive(Clone, Copy)]
pub(super) struct Forward<'a> {
    pub model: &'a Model,
    pub recurrence: &'a Recurrence<'a>,
    pub kind: StepKind,
    pub start: usize,
    /// No state that the start can reach has a greater value.
    pub greatest: f64,
    pub precision: f64,
}

/// The most passes, each of which drops less than the last.
const ATTEMPTS: usize = 3;

impl Forward<'_> {
    /// The bounds for each mixture, if all can be made `narrow` within the budget.
    pub fn solve(
        &self,
        mixtures: &[Mixture],
        narrow: impl Fn(Bounds) -> bool,
        mut budget: Budget,
    ) -> Option<Vec<Bounds>> {
        let (mut distribution, mut least) = (Distribution::new(self), 1e-12 * self.precision);
        for _ in 0..ATTEMPTS {
            let bounds = self.pass(&mut distribution, mixtures, least, &mut budget).ok()?;
            if bounds.iter().all(|&bounds| narrow(bounds)) {
                return Some(bounds);
            }
            // The gap is about proportional to the least probability that is kept.
            let fraction = |bounds: &Bounds| bounds.lower / (bounds.upper - bounds.lower);
            least *=
                (0.01 * self.precision * bounds.iter().map(fraction).fold(f64::INFINITY, f64::min)).clamp(1e-20, 0.1);
        }
        None
    }

    /// Drops the probabilities below `least`. Gives up as soon as the remaining steps look too costly.
    fn pass(
        &self,
        distribution: &mut Distribution,
        mixtures: &[Mixture],
        least: f64,
        budget: &mut Budget,
    ) -> Result<Vec<Bounds>, Halt> {
        let mut pending: Vec<(usize, Mixture)> = mixtures.iter().cloned().enumerate().collect();
        pending.sort_by_key(|(_, mixture)| mixture.first);
        let last = mixtures.iter().map(|mixture| mixture.last).max().unwrap_or(0);
        let (mut readings, mut past, mut steps) = (vec![Bounds::ZERO; mixtures.len()], [0.0; 2], 0);
        distribution.restart();
        while !pending.is_empty() {
            let (value, work) = distribution.step(least)?;
            budget.spend(work)?;
            if work.saturating_mul(last - steps) > budget.left() {
                return Err(Halt::Exhausted);
            }
            let values = [value, value + distribution.dropped * self.greatest];
            let active = pending.partition_point(|(_, mixture)| mixture.first <= steps);
            let finished = pending.extract_if(..active, |(index, mixture)| {
                mixture.absorb(steps, &past, values.into_iter());
                let [lower, upper] = [0, 1].map(|end| mixture.sum(end, &past, values[end]));
                let rest = (mixture.tail + LOST) * self.greatest;
                let ends = steps == mixture.last || rest <= 1e-3 * self.precision * (upper + NEGLIGIBLE);
                if ends {
                    let error = distribution.error(steps + 1) + operations(steps as usize + 8) + mixture.error();
                    let mean = after_steps([lower, upper + rest], steps, error, self.greatest);
                    readings[*index] =
                        Bounds::around([mean.lower, mean.upper].map(|end| end * mixture.scale()), ROUNDOFF);
                }
                ends
            });
            finished.for_each(drop);
            past = [past[0] + values[0], past[1] + values[1]];
            steps += 1;
        }
        Ok(readings)
    }
}

/// A state that some probability has reached.
struct Place {
    state: u32,
    /// Its steps. It has none until it first has enough probability, and then at least that of staying.
    steps: Range<u32>,
    /// The least place that they lead to.
    lowest: u32,
    initial: f64,
    /// The expected value that a step gets from constant states.
    constant: f64,
}

/// The probability of each state after some steps. States get places in the order in which it reaches them.
struct Distribution<'a> {
    question: &'a Forward<'a>,
    /// By state, one more than its place, or 0.
    numbers: Vec<u32>,
    places: Vec<Place>,
    /// By step, the place that it leads to, and its probability.
    targets: Vec<u32>,
    weights: Vec<f64>,
    /// By place, the steps that lead to it.
    sources: Vec<u32>,
    /// The entries of the longest row.
    longest: usize,
    /// By place. Before `lowest` they are all 0.
    present: Vec<f64>,
    lowest: usize,
    /// Zeros, between two steps.
    next: Vec<f64>,
    /// The expected value that has come from constant states.
    settled: f64,
    dropped: f64,
}

impl<'a> Distribution<'a> {
    fn new(question: &'a Forward<'a>) -> Self {
        let mut distribution = Self {
            question,
            numbers: vec![0; question.model.states()],
            places: Vec::new(),
            targets: Vec::new(),
            weights: Vec::new(),
            sources: Vec::new(),
            longest: 0,
            present: Vec::new(),
            lowest: 0,
            next: Vec::new(),
            settled: 0.0,
            dropped: 0.0,
        };
        distribution.place(question.start);
        distribution
    }

    /// Puts all probability on the start.
    fn restart(&mut self) {
        self.present.fill(0.0);
        (self.present[0], self.lowest, self.settled, self.dropped) = (1.0, 0, 0.0, 0.0);
    }

    fn place(&mut self, state: usize) -> u32 {
        if self.numbers[state] == 0 {
            let initial = (self.question.recurrence.initial)(state);
            self.places.push(Place { state: state as u32, steps: 0..0, lowest: 0, initial, constant: 0.0 });
            self.sources.push(0);
            self.present.push(0.0);
            self.next.push(0.0);
            self.numbers[state] = self.places.len() as u32;
        }
        self.numbers[state] - 1
    }

    /// Finds the steps from a place.
    #[cold]
    fn expand(&mut self, place: usize) -> Result<(), Halt> {
        let (Forward { model, recurrence, kind, .. }, state) = (*self.question, self.places[place].state as usize);
        let (first, fixed) = (self.targets.len(), (recurrence.fixed)(state));
        let (mut constant, (stay, steps)) = (fixed.unwrap_or(0.0), kind.steps(model, state, state));
        self.targets.push(place as u32);
        self.weights.push(if fixed.is_some() { 0.0 } else { stay });
        for (next, weight) in steps.filter(|_| fixed.is_none()) {
            if let Some(value) = recurrence.constant(next) {
                constant += weight * value;
            } else {
                let target = self.place(next);
                self.targets.push(target);
                self.weights.push(weight);
            }
        }
        self.targets[first..].iter().for_each(|&target| self.sources[target as usize] += 1);
        self.longest = self.longest.max(model.entries(state).len());
        let steps = first as u32..u32::try_from(self.targets.len()).map_err(|_| Halt::Hopeless)?;
        let lowest = self.targets[first..].iter().copied().min().unwrap_or(0);
        self.places[place] = Place { steps, lowest, constant, ..self.places[place] };
        Ok(())
    }

    /// Drops the probabilities below `least`, and takes a step. Gives the expected value before it, and the work.
    fn step(&mut self, least: f64) -> Result<(f64, u64), Halt> {
        let reached = self.lowest..self.places.len();
        let (mut value, mut settled, mut dropped) = (0.0, 0.0, 0.0);
        let (mut lowest, mut work) = (reached.end, 16 + reached.len() / 2);
        for place in reached {
            let probability = std::mem::take(&mut self.present[place]);
            if probability < least {
                dropped += probability;
                continue;
            }
            if self.places[place].steps.is_empty() {
                self.expand(place)?;
            }
            let own = &self.places[place];
            let (steps, next) = (own.steps.start as usize..own.steps.end as usize, &mut self.next[..]);
            (lowest, work) = (lowest.min(own.lowest as usize), work + steps.len());
            value += probability * own.initial;
            settled += probability * own.constant;
            for (&target, weight) in self.targets[steps.clone()].iter().zip(&self.weights[steps]) {
                next[target as usize] += probability * weight;
            }
        }
        std::mem::swap(&mut self.present, &mut self.next);
        value += self.settled;
        (self.lowest, self.settled, self.dropped) = (lowest, self.settled + settled, self.dropped + dropped);
        Ok((value, work as u64))
    }

    /// The error of the expected value and of what is dropped, after so many steps.
    fn error(&self, steps: u64) -> f64 {
        let Forward { model, kind, .. } = *self.question;
        let sources = self.sources.iter().copied().max().unwrap_or(0) as usize;
        let step_error = kind.error(model, self.longest) + operations(sources + 2);
        input_error(model) + steps as f64 * step_error + operations(self.places.len() + 8)
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::super::poisson::{Period, Readout};
    use super::*;
    use crate::budget::Watch;
    use crate::testing::banded;
    use crate::{Horizon, Kind, Optimum, Options, Query, Rewards, solve};

    /// However much is dropped, the bounds meet those of a backward pass. If little is dropped, they are narrow.
    #[test]
    fn a_forward_pass_agrees_with_a_backward_one() {
        let (watch, mut random) = (Watch::default(), ChaCha8Rng::seed_from_u64(1));
        let mut wide = 0;
        for round in 0..12 {
            let model = &banded(&mut random, Kind::Ctmc, 150, 4);
            let worth: Vec<f64> = (0..150).map(|_| f64::from(random.random_range(0..4u8))).collect();
            let (rewards, horizon) = (Rewards { states: &worth, choices: &[] }, Horizon::Time(f64::from(round)));
            let (stay, target) =
                (&crate::graph::select(150, |state| state % 17 != 5), &crate::graph::select(150, |state| state > 20));
            let (reward, reached) = (|state: usize| worth[state], |state| f64::from(target.contains(state)));
            let ended = |state| (target.contains(state) || !stay.contains(state)).then(|| reached(state));
            let earning = Recurrence { initial: &reward, fixed: &|_| None, rewards: Rewards::NONE };
            let until = Recurrence { initial: &reached, fixed: &ended, rewards: Rewards::NONE };
            for (query, recurrence, readout) in [
                (Query::Instantaneous { rewards, horizon }, &earning, Readout::End),
                (Query::Cumulative { rewards, horizon }, &earning, Readout::Integral),
                (Query::Until { stay, target, from: None, to: Some(horizon), negated: false }, &until, Readout::End),
            ] {
                let truth = solve(model, &query, Optimum::Max, &Options::default()).unwrap().bounds(0);
                let kind = StepKind::Uniform { fastest: 40.0, margin: 0.25 };
                let forward = Forward { model, recurrence, kind, start: 0, greatest: 3.0, precision: 1e-6 };
                let mixtures = [Mixture::new(Period::between(0.0, horizon.time()), 50.0, readout)];
                let budget = || Budget::new(u64::MAX, &watch);
                let rough = forward.pass(&mut Distribution::new(&forward), &mixtures, 1e-4, &mut budget()).unwrap()[0];
                let fine = forward.solve(&mixtures, |bounds| bounds.gap() <= 1e-7, budget()).unwrap()[0];
                for bounds in [rough, fine] {
                    assert!(bounds.lower <= truth.upper && truth.lower <= bounds.upper, "{bounds:?}, {truth:?}");
                }
                wide += usize::from(rough.gap() > 1e-3);
            }
        }
        assert!(wide > 10, "too little was dropped to test anything");
    }
}
