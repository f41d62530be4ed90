//! From independent repetitions of a scheme to an interval, and when there are enough of them.

use std::ops::Range;

use logic::Interval;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::pilot::{Finding, Pilot};
use super::scheme::{Repetition, Scheme};
use super::trial::Process;
use crate::results::Estimator;
use crate::results::number::{counted, grouped, rounded};
use crate::simulate::batches::in_chunks;
use crate::simulate::measured::{Effort, Looks, Measured, Work};
use crate::simulate::statistics::{Risk, Sample, Tally, clopper_pearson};
use crate::simulate::walker::unless_stopped;
use base::source::{Diagnostic, Remedy};
use base::{Limits, Stop};

/// Those of the first round. After a stop, fewer decide nothing.
const FIRST_REPETITIONS: u64 = 32;

/// If the first repetitions vary too much, they start again with this many times the trials, and at most so often.
const ENLARGEMENT: u64 = 4;
const MOST_ENLARGEMENTS: u32 = 4;

/// For a width, there are at most this many repetitions over its square.
const MOST_REPETITIONS: f64 = 2000.0;

/// The plain runs that bound a probability for which there is no scheme: if they end by themselves, and if they do not.
const BOUNDING_RUNS: u64 = 10_000;
const UNDECIDED_BOUNDING_RUNS: u64 = 256;

const ANY: Interval = Interval { lower: 0.0, upper: 1.0 };

/// One probability that is being estimated by splitting.
pub(super) struct Splitter<'a, F> {
    /// Makes a process for a thread.
    pub process: F,
    pub limits: &'a Limits,
    pub effort: Effort,
    pub risk: Risk,
    pub seed: u64,
    /// The steps and trials after which the pilot gives up the search for a higher threshold.
    pub patience: u64,
    pub work: &'a mut Work,
}

/// The results of the repetitions so far, in units of the pilot's estimate so that their powers do not underflow.
struct Results {
    scheme: Scheme,
    unit: f64,
    /// The number of the first repetition that counts.
    first: u64,
    goal: Tally,
    /// With the weight that was left undecided.
    at_most: Tally,
}

impl<P: Process, F: Fn() -> P + Sync> Splitter<'_, F> {
    /// Repetition `n` has stream `n`, and the pilot's runs count down from the last.
    fn random(seed: u64, stream: u64) -> ChaCha8Rng {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(stream);
        random
    }

    /// `None` if a limit stopped the work.
    fn with_pilot<T>(
        &mut self,
        work: impl FnOnce(&mut Pilot<F>) -> Result<T, Diagnostic>,
    ) -> Result<Option<T>, Diagnostic> {
        let mut pilot = Pilot { process: &self.process, limits: self.limits, patience: self.patience, steps: 0 };
        let result = work(&mut pilot);
        self.work.steps += pilot.steps;
        unless_stopped(result)
    }

    /// `None` if a limit stopped the pilot.
    pub fn survey(&mut self) -> Result<Option<Finding>, Diagnostic> {
        let mut random = Self::random(self.seed, u64::MAX);
        self.with_pilot(|pilot| pilot.survey(&mut random))
    }

    /// `decides` tells whether an interval answers all that is asked, so that the repetitions may end early.
    pub fn measure(
        &mut self,
        finding: Option<Finding>,
        decides: &mut dyn FnMut(Interval) -> Result<bool, Diagnostic>,
    ) -> Result<Measured, Diagnostic> {
        Ok(match finding {
            None => self.stopped("before the thresholds were chosen"),
            Some(Finding::Scheme(scheme, rough)) => self.repeat(scheme, rough, decides)?,
            Some(Finding::Undecided) => self
                .bound(UNDECIDED_BOUNDING_RUNS, "more runs were cut short undecided than can reach the goal".into())?
                .noting("a bound on the path, or a condition before `U`, lets the runs end")
                .with_remedy(Remedy::AllowMoreSteps),
            Some(Finding::NoGoal(last)) => {
                let reached = last.map_or("the importance never rose".into(), |(threshold, probability)| {
                    let [threshold, probability] = [rounded(threshold, 6), rounded(probability, 1)];
                    format!("the importance rose to {threshold}, with a probability of roughly {probability}")
                });
                self.bound(BOUNDING_RUNS, format!("no split run reached the goal: {reached}"))?
            }
        })
    }

    fn stopped(&self, when: &str) -> Measured {
        let stop = self.limits.reached().unwrap_or(Stop::Interrupt);
        let unknown = Measured { are_too_few: true, ..Measured::new(None, ANY, Estimator::Splitting, 0) };
        unknown.stopped_by(stop).noting(format!("{stop} stopped the splitting {when}"))
    }

    /// No value, and the bounds that plain runs give.
    fn bound(&mut self, runs: u64, cause: String) -> Result<Measured, Diagnostic> {
        let mut random = Self::random(self.seed, u64::MAX - 1);
        let Some([goal, undecided]) = self.with_pilot(|pilot| pilot.plain_runs(runs, &mut random))? else {
            return Ok(self.stopped("early").noting(cause));
        };
        self.work.runs += runs;
        let bounds = clopper_pearson(goal, undecided, runs, self.risk.at_the_end());
        let note = format!("{cause}; the bounds are those of {} plain runs", grouped(runs as usize));
        Ok(Measured::new(None, bounds, Estimator::Plain, runs).noting(note))
    }

    fn repeat(
        &mut self,
        scheme: Scheme,
        unit: f64,
        decides: &mut dyn FnMut(Interval) -> Result<bool, Diagnostic>,
    ) -> Result<Measured, Diagnostic> {
        let mut results = Results { scheme, unit, first: 0, goal: Tally::default(), at_most: Tally::default() };
        let (risk, mut looks, mut enlargements) = (self.risk.at_the_end(), Looks::new(self.risk), 0);
        let (mut planned, width) = match self.effort {
            Effort::Runs(runs) => (runs, None),
            Effort::Width(width) => (FIRST_REPETITIONS, Some(width)),
        };
        let stop = loop {
            self.sample(&mut results, planned)?;
            let done = results.goal.runs;
            if done < planned {
                break Some(self.limits.reached().unwrap_or(Stop::Interrupt));
            }
            let Some(width) = width.filter(|_| !results.is_undecided(width)) else { break None };
            if results.is_starved() && enlargements < MOST_ENLARGEMENTS && done <= 4 * FIRST_REPETITIONS {
                results.enlarge();
                (planned, enlargements) = (FIRST_REPETITIONS, enlargements + 1);
                continue;
            }
            let excess = results.interval(risk).map(|bounds| results.relative_width(bounds) / width);
            let most = (MOST_REPETITIONS / (width * width)) as u64;
            if excess.is_some_and(|excess| excess <= 1.0) || done >= most {
                break None;
            } else if let Some(bounds) = excess.and_then(|_| results.interval(looks.take()?))
                && decides(bounds)?
            {
                let note = format!("a sequential test decided this after {}", counted(done as usize, "repetition"));
                return Ok(results.measured(Some(results.mean()), bounds).noting(note));
            }
            let growth = excess.map_or(1.5, |excess| (excess * excess).clamp(1.1, 4.0));
            planned = ((done as f64 * growth).ceil() as u64).min(most);
        };
        let done = results.goal.runs;
        if stop.is_some() && done < FIRST_REPETITIONS.min(planned) {
            return Ok(self.stopped(&format!("after {}, which is too few", counted(done as usize, "whole repetition"))));
        }
        let measured = results.conclusion(risk, width);
        Ok(match stop {
            Some(stop) => measured.stopped_by(stop).noting(format!("{stop} stopped the repetitions")),
            None => measured,
        })
    }

    /// Makes repetitions until there are so many. After a stop, only those before the first unfinished one count.
    fn sample(&mut self, results: &mut Results, planned: u64) -> Result<(), Diagnostic> {
        let (Results { scheme, unit, first, goal: goals, at_most }, limits, seed) = (results, self.limits, self.seed);
        let (scheme, numbers) = (&*scheme, *first + goals.runs..planned.saturating_add(*first));
        let work = |process: &mut P, numbers: Range<u64>| {
            let repeat = |number| unless_stopped(scheme.repeat(process, &mut Self::random(seed, number), limits));
            numbers.map(repeat).collect::<Result<Vec<_>, _>>()
        };
        let mut is_whole = true;
        in_chunks(numbers, limits, &self.process, work, |chunk: Vec<Option<Repetition>>| {
            for repetition in chunk {
                is_whole &= repetition.is_some();
                if let Some(Repetition { goal, undecided, steps }) = repetition.filter(|_| is_whole) {
                    goals.add(Sample::Decided(goal / *unit));
                    at_most.add(Sample::Decided((goal + undecided) / *unit));
                    *self.work += Work { runs: 1, steps };
                }
            }
        })
    }
}

impl Results {
    /// Whether the stages have too few trials. The variance then grows exponentially with their number, and most of it
    /// comes from rare repetitions.
    fn is_starved(&self) -> bool {
        !self.scheme.thresholds.is_empty() && self.goal.deviation() >= self.goal.mean()
    }

    /// Forgets the repetitions, and gives the next ones more trials.
    fn enlarge(&mut self) {
        self.scheme.stages.iter_mut().for_each(|stage| stage.trials = stage.trials.saturating_mul(ENLARGEMENT));
        self.first += self.goal.runs;
        (self.goal, self.at_most) = Default::default();
    }

    fn mean(&self) -> f64 {
        (self.goal.mean() * self.unit).min(1.0)
    }

    fn relative_width(&self, bounds: Interval) -> f64 {
        (bounds.upper - bounds.lower) / self.mean()
    }

    /// Whether the undecided weight alone takes up half of a relative width, or else a hundredth of the value.
    fn is_undecided(&self, width: Option<f64>) -> bool {
        self.at_most.mean() - self.goal.mean() > width.map_or(0.01, |width| width / 2.0) * self.goal.mean()
    }

    /// `None` while the repetitions show too little of their spread.
    fn interval(&self, risk: f64) -> Option<Interval> {
        if let [only] = &self.scheme.stages[..] {
            // No run was split, so the trials are plain runs.
            let runs = self.goal.runs * only.trials;
            let [goal, at_most] =
                [&self.goal, &self.at_most].map(|it| (it.mean() * self.unit * runs as f64).round() as u64);
            return Some(clopper_pearson(goal, at_most - goal, runs, risk));
        }
        let [goal, at_most] =
            [&self.goal, &self.at_most].map(|it| it.is_nearly_normal().then(|| it.skewed_interval(risk)));
        Some(Interval {
            lower: (goal?.lower * self.unit).clamp(0.0, 1.0),
            upper: (at_most?.upper * self.unit).min(1.0),
        })
    }

    fn measured(&self, value: Option<f64>, bounds: Interval) -> Measured {
        let (runs, thresholds) = (self.goal.runs, self.scheme.thresholds.len());
        let splits = if thresholds == 0 { "no threshold".into() } else { counted(thresholds, "threshold") };
        Measured::new(value, bounds, Estimator::Splitting, runs).noting(format!(
            "the interval is approximate: it comes from {}, which split runs at {splits}",
            counted(runs as usize, "independent repetition")
        ))
    }

    /// It has a value only if its interval can be trusted, and has the width that was asked for.
    fn conclusion(&self, risk: f64, width: Option<f64>) -> Measured {
        let mean = rounded(self.mean(), 3);
        let measured = match self.interval(risk) {
            None => Measured::new(None, ANY, Estimator::Splitting, self.goal.runs).noting(format!(
                "the {} give no interval, since a few make up most of their spread; their mean is {mean}",
                counted(self.goal.runs as usize, "repetition")
            )),
            Some(bounds) if width.is_some_and(|width| self.relative_width(bounds) > width) => {
                self.measured(None, bounds).noting(format!("it is wider than was asked for; the mean is {mean}"))
            }
            Some(bounds) => self.measured(Some(self.mean()), bounds),
        };
        if !self.is_undecided(width) {
            return measured;
        }
        let share = rounded((self.at_most.mean() - self.goal.mean()) * self.unit, 2);
        Measured { value: None, ..measured }
            .noting(format!("runs with a probability of about {share} were cut short undecided"))
            .with_remedy(Remedy::AllowMoreSteps)
    }
}
