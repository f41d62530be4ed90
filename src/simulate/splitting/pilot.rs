//! Chooses a scheme, from runs that count towards no estimate.
//!
//! In each stage, *scouts* run to their end, and the next threshold is an importance that a fair share of them reach.
//! The same trials are then made again, to save the entrances and to see where the steps are spent.

use std::ops::Range;

use rand::Rng;

use super::population::{Population, Starts};
use super::scheme::{Scheme, Stage};
use super::trial::{Course, End, Fate, Process};
use crate::simulate::batches::in_chunks;
use base::Limits;
use base::source::Diagnostic;

/// The share of a stage's weight that is to pass the next threshold, where the importance allows it.
const PASSING: f64 = 0.2;

/// A stage begins with so many scouts. It takes more until those that succeed are worth so many of equal weight.
const FIRST_SCOUTS: u64 = 256;
const ENOUGH_SUCCESSES: f64 = 32.0;

/// Under a tight bound, so few may lose all the runs that are still in time. The pilot then starts again with this many.
const MORE_SCOUTS: u64 = 4096;

/// No threshold is looked for beyond this probability.
const RAREST: f64 = 1e-100;

/// The variance that a repetition would have, relative to its squared mean, if the importance told all.
const IDEAL_VARIANCE: f64 = 0.1;

/// In each stage of a repetition, so many trials are expected to succeed at least.
const FEWEST_SUCCESSES: f64 = 8.0;

/// It also matters when and where a trial passes. So its relative deviation is taken to be this at least.
const LEAST_DEVIATION: f64 = 2.0;

/// What a trial costs besides its steps, in steps.
const OVERHEAD: f64 = 2.0;

/// What the pilot has found.
pub(super) enum Finding {
    /// With a rough estimate of the probability.
    Scheme(Scheme, f64),
    /// No run has reached the goal. The last threshold is given with its rough probability, if there is one.
    NoGoal(Option<(f64, f64)>),
    /// More weight is left undecided than can reach the goal.
    Undecided,
}

pub(super) struct Pilot<'a, F> {
    /// Makes a process for a thread.
    pub process: &'a F,
    pub limits: &'a Limits,
    /// The steps and trials that one round of scouts may take.
    pub patience: u64,
    /// Those that it has taken.
    pub steps: u64,
}

/// What the scouts of a stage have reached.
#[derive(Default)]
struct Scouting {
    /// For those that rose above the last threshold and missed the goal, the highest importance and the weight.
    risen: Vec<(f64, f64)>,
    /// The same, for all that rose within one part of the bound.
    risen_soon: Vec<(f64, f64)>,
    /// The weights of those that reached the goal.
    goals: Vec<f64>,
    steps: u64,
}

/// What the trials of a stage have done.
struct Record {
    trials: u64,
    /// The weight at its start, and that which reached the goal, passed the next threshold, or was left undecided.
    weight: f64,
    goal: f64,
    passed: f64,
    undecided: f64,
    /// By the lowest level so far: the trials that succeeded from there, and the steps that were taken from there.
    successes: Vec<u64>,
    steps: Vec<u64>,
}

impl<P: Process, F: Fn() -> P + Sync> Pilot<'_, F> {
    pub fn survey(&mut self, random: &mut impl Rng) -> Result<Finding, Diagnostic> {
        let initial = {
            let mut process = (self.process)();
            process.begin(None, 0)?;
            process.importance()?.max(f64::NEG_INFINITY)
        };
        match self.climb(initial, FIRST_SCOUTS, random)? {
            (Finding::NoGoal(_), true) => self.climb(initial, MORE_SCOUTS, random).map(|(finding, _)| finding),
            (finding, _) => Ok(finding),
        }
    }

    /// From the `initial` importance, with at least so many scouts in each stage. Also tells whether the last stage was
    /// short of time: whether its runs had all used up half of their bound.
    fn climb(&mut self, initial: f64, scouts: u64, random: &mut impl Rng) -> Result<(Finding, bool), Diagnostic> {
        let (mut thresholds, mut records) = (Vec::new(), Vec::<Record>::new());
        let (mut population, mut found, mut undecided) = (Population::initial(), 0.0, 0.0);
        let finding = loop {
            let (weight, last, mut trials) = (population.weight(), *thresholds.last().unwrap_or(&initial), scouts);
            let (starts, next) = loop {
                let starts = population.share_out(trials, random);
                let mut scouting = self.scout(&starts, trials, last)?;
                let next = scouting.threshold(weight, found).filter(|_| weight > RAREST);
                let successes = scouting.successes(next);
                // Trials that end where they start have shown all that there is to see.
                let room = if scouting.steps == 0 { 0 } else { self.patience / (scouting.steps + trials) };
                let factor = ((1.5 * ENOUGH_SUCCESSES / successes) as u64).clamp(2, 16).min(room);
                if successes < ENOUGH_SUCCESSES && factor >= 2 && weight > RAREST {
                    trials *= factor;
                } else if successes > 0.0 {
                    break (starts, next);
                } else {
                    // There is nothing to find again.
                    trials = scouts;
                    break (population.share_out(trials, random), None);
                }
            };
            let (record, passed) = self.record(&starts, trials, Course { passed: &thresholds, next })?;
            (found, undecided) = (found + record.goal, undecided + record.undecided);
            if undecided > found + record.passed {
                break Finding::Undecided;
            }
            records.push(Record { weight, ..record });
            match next.filter(|_| !passed.0.is_empty()) {
                Some(threshold) => thresholds.push(threshold),
                None if found > 0.0 => break Finding::Scheme(Scheme { thresholds, stages: stages(&records) }, found),
                None => break Finding::NoGoal(thresholds.last().map(|&last| (last, weight))),
            }
            population = passed;
        };
        Ok((finding, population.0.iter().all(|(entrance, _)| entrance.used_share >= 0.5)))
    }

    /// Plain runs from the initial state. Gives how many reach the goal, and how many are left undecided.
    pub fn plain_runs(&mut self, runs: u64, random: &mut impl Rng) -> Result<[u64; 2], Diagnostic> {
        let (population, course) = (Population::initial(), Course { passed: &[], next: None });
        let (record, _) = self.record(&population.share_out(runs, random), runs, course)?;
        Ok([record.goal, record.undecided].map(|weight| (weight * runs as f64).round() as u64))
    }

    /// A scout has risen if its importance gets above the `last` threshold.
    fn scout(&mut self, starts: &Starts<P::Saved>, trials: u64, last: f64) -> Result<Scouting, Diagnostic> {
        let course = Course { passed: &[], next: None };
        let work = |process: &mut P, trials: Range<u64>| {
            let mut scouting = Scouting::default();
            for (from, weight, stream) in trials.map(|trial| starts.of(trial)) {
                let trial = course.run(process, from, stream, |_, _| true)?;
                match trial.fate {
                    Fate::Ended(End::Goal) => scouting.goals.push(weight),
                    _ => scouting.risen.extend((trial.highest > last).then_some((trial.highest, weight))),
                }
                scouting.risen_soon.extend((trial.highest_soon > last).then_some((trial.highest_soon, weight)));
                scouting.steps += trial.steps;
            }
            Ok(scouting)
        };
        let mut all = Scouting::default();
        in_chunks(0..trials, self.limits, self.process, work, |more: Scouting| {
            all.risen.extend(more.risen);
            all.risen_soon.extend(more.risen_soon);
            all.goals.extend(more.goals);
            all.steps += more.steps;
        })?;
        self.steps += all.steps;
        self.limits.check().map(|()| all)
    }

    /// The record lacks the weight at its start.
    fn record(
        &mut self,
        starts: &Starts<P::Saved>,
        trials: u64,
        course: Course,
    ) -> Result<(Record, Population<P::Saved>), Diagnostic> {
        let level = course.passed.len();
        let empty = || {
            let (weight, goal, passed, undecided) = Default::default();
            let (successes, steps) = (vec![0; level + 1], vec![0; level + 1]);
            (Record { trials, weight, goal, passed, undecided, successes, steps }, Vec::new())
        };
        let work = |process: &mut P, trials: Range<u64>| {
            let (mut record, mut passed) = empty();
            for (from, weight, stream) in trials.map(|trial| starts.of(trial)) {
                let (mut lowest, mut counted) = (level, 0);
                let trial = course.run(process, from, stream, |fallen, steps| {
                    record.steps[lowest] += steps - counted;
                    (lowest, counted) = (fallen, steps);
                    true
                })?;
                record.steps[lowest] += trial.steps - counted;
                record.successes[lowest] += u64::from(matches!(trial.fate, Fate::Passed(_) | Fate::Ended(End::Goal)));
                match trial.fate {
                    Fate::Passed(entrance) => passed.push((entrance, weight)),
                    Fate::Ended(End::Goal) => record.goal += weight,
                    Fate::Ended(End::Undecided) => record.undecided += weight,
                    Fate::Ended(End::Lost) => {}
                }
            }
            Ok((record, passed))
        };
        let (mut all, mut passed) = empty();
        in_chunks(0..trials, self.limits, self.process, work, |(record, more): (Record, Vec<_>)| {
            (all.goal, all.undecided) = (all.goal + record.goal, all.undecided + record.undecided);
            let sums = all.successes.iter_mut().chain(&mut all.steps);
            sums.zip(record.successes.iter().chain(&record.steps)).for_each(|(sum, more)| *sum += more);
            passed.extend(more);
        })?;
        self.steps += all.steps.iter().sum::<u64>();
        let passed = Population(passed);
        self.limits.check().map(|()| (Record { passed: passed.weight(), ..all }, passed))
    }
}

impl Scouting {
    /// The highest importance that enough of the weight reaches, or else the lowest that any has risen to. There is
    /// none if the goal, with the weight that earlier stages have `found` to reach it, is no longer rare.
    ///
    /// It must also be reached soon, since the runs that are early can be favoured only at a threshold.
    fn threshold(&mut self, weight: f64, found: f64) -> Option<f64> {
        let (enough, goal) = (PASSING * weight, self.goals.iter().sum::<f64>());
        let reached = |risen: &mut [(f64, f64)], mut reaching: f64| {
            risen.sort_by(|a, b| b.0.total_cmp(&a.0));
            let is_enough = |(_, own): &&(f64, f64)| {
                reaching += own;
                reaching >= enough
            };
            risen.iter().find(is_enough).map(|(highest, _)| *highest)
        };
        let both = reached(&mut self.risen, goal).zip(reached(&mut self.risen_soon, 0.0));
        let lowest = self.risen.last().filter(|_| found + goal < enough)?.0;
        Some(both.map_or(lowest, |(at_all, soon)| at_all.min(soon)))
    }

    /// Kish's effective number of the scouts that reached the goal or a threshold.
    fn successes(&self, threshold: Option<f64>) -> f64 {
        let passing = self.risen.iter().filter(|(highest, _)| threshold.is_some_and(|it| *highest >= it));
        let weights = passing.map(|(_, weight)| weight).chain(&self.goals);
        let (sum, squares) = weights.fold((0.0, 0.0), |(sum, squares), it| (sum + it, squares + it * it));
        if squares > 0.0 { sum * sum / squares } else { 0.0 }
    }
}

impl Record {
    /// Of the falls to each level, the share that is worth following: the root of their share of the successes over
    /// their share of the cost. That at most doubles the variance.
    fn survival(&self) -> Vec<f64> {
        // A quarter of a success stands in for those that were too rare to be seen.
        let (mut successes, mut steps) = (0.25, 0.0);
        let all_successes = successes + self.successes.iter().sum::<u64>() as f64;
        let all_cost = self.steps.iter().sum::<u64>() as f64 + OVERHEAD * self.trials as f64;
        let worth = |(&own_successes, &own_steps): (&u64, &u64)| {
            (successes, steps) = (successes + own_successes as f64, steps + own_steps as f64);
            (successes / all_successes * all_cost / steps).sqrt().min(1.0)
        };
        let mut survival = Vec::from_iter(self.successes.iter().zip(&self.steps).map(worth));
        for level in (1..survival.len()).rev() {
            survival[level - 1] = survival[level - 1].min(survival[level]);
        }
        survival
    }

    /// Of one trial under the roulette, in steps.
    fn cost(&self, survival: &[f64]) -> f64 {
        let steps: f64 = self.steps.iter().zip(survival).map(|(&steps, share)| steps as f64 * share).sum();
        OVERHEAD + steps / self.trials as f64
    }
}

/// Neyman's allocation: the trials of a stage grow with the deviation that it adds, and fall with the root of its cost.
/// Some record has reached the goal.
fn stages(records: &[Record]) -> Vec<Stage> {
    let found: f64 = records.iter().map(|record| record.goal).sum();
    // The probability of the goal from the next threshold.
    let (mut onward, mut figures) = (0.0, Vec::new());
    for record in records.iter().rev() {
        let (goal, passed, survival) = (record.goal / record.weight, record.passed / record.weight, record.survival());
        let (mean, square) = (goal + passed * onward, goal + passed * onward * onward);
        let deviation =
            (square - mean * mean).max(0.0).sqrt().max(LEAST_DEVIATION * passed * onward) * record.weight / found;
        let fewest = (FEWEST_SUCCESSES / (goal + passed)).min(record.trials as f64);
        figures.push((deviation, record.cost(&survival).sqrt(), fewest, survival));
        onward = mean;
    }
    let scale = figures.iter().map(|(deviation, root, ..)| deviation * root).sum::<f64>() / IDEAL_VARIANCE;
    let stage = |(deviation, root, fewest, survival): (f64, f64, f64, _)| Stage {
        trials: (scale * deviation / root).max(fewest).ceil() as u64,
        survival,
    };
    figures.into_iter().rev().map(stage).collect()
}
