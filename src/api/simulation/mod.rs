//! The settings of a simulation, and the ways to start one.

mod counts;
mod random_run;

pub use counts::{Counts, TimeCourses};
pub use random_run::RandomRun;

use super::{Error, Findings, Model, Properties, Study};
use crate::study::Simulating;

/// How to make random runs. The same settings give the same runs, on any number of threads.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Simulation(Simulating);

impl Default for Simulation {
    fn default() -> Self {
        let (seed, runs, width, max_steps, steps, time, every, keeps_trace, keeps_states) = Default::default();
        let confidence = 0.95;
        Self(Simulating { seed, runs, width, confidence, max_steps, steps, time, every, keeps_trace, keeps_states })
    }
}

impl Simulation {
    /// With the seed 0. An estimate then has a 95% confidence interval of width 0.02, and any other run 1,000 steps.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the seed.
    pub fn seed(self, seed: u64) -> Self {
        Self(Simulating { seed, ..self.0 })
    }

    /// Sets the number of runs, for estimates or for mean counts. Just so many are made, also for a threshold.
    pub fn runs(self, runs: u64) -> Self {
        Self(Simulating { runs: Some(runs), ..self.0 })
    }

    /// Chooses the runs of an estimate for intervals this wide. For a reward it is relative to the value. The runs
    /// for a threshold end as soon as a sequential test has decided it.
    pub fn width(self, width: f64) -> Self {
        Self(Simulating { width: Some(width), ..self.0 })
    }

    /// Sets how often an interval contains the true value.
    pub fn confidence(self, confidence: f64) -> Self {
        Self(Simulating { confidence, ..self.0 })
    }

    /// Counts a run of an estimate as undecided after this many steps. The default is 10,000 beyond the property's
    /// bounds. A run for a long-run value takes no more either, and by default at most 512,000.
    pub fn max_steps(self, steps: u64) -> Self {
        Self(Simulating { max_steps: Some(steps), ..self.0 })
    }

    /// Ends a run that answers no property after this many steps.
    pub fn steps(self, steps: u64) -> Self {
        Self(Simulating { steps: Some(steps), ..self.0 })
    }

    /// Ends a run of a CTMC or of a timed model that answers no property at this time.
    pub fn time(self, time: f64) -> Self {
        Self(Simulating { time: Some(time), ..self.0 })
    }

    /// Takes counts at the multiples of this time or number of steps, and not after each step.
    pub fn every(self, every: f64) -> Self {
        Self(Simulating { every: Some(every), ..self.0 })
    }

    /// Sets whether one random run keeps its states, which gives [`RandomRun::trace`].
    pub fn keep_trace(self, keeps_trace: bool) -> Self {
        Self(Simulating { keeps_trace, ..self.0 })
    }

    /// Sets whether [`RandomRun::path`] has the bigraph of each state, and so can be drawn.
    pub fn keep_states(self, keeps_states: bool) -> Self {
        Self(Simulating { keeps_states, ..self.0 })
    }

    fn settings(&self) -> Result<&Simulating, Error> {
        let Simulating { runs, width, confidence, max_steps, steps, time, every, .. } = self.0;
        let mistake = if !width.iter().chain([&confidence]).all(|&x| x > 0.0 && x < 1.0) {
            "the width and the confidence must be between 0 and 1"
        } else if [runs, max_steps, steps].contains(&Some(0)) {
            "a number of runs or steps must be at least 1"
        } else if ![time, every].iter().flatten().all(|&x| x.is_normal() && x > 0.0) {
            "an end time and a spacing of counts must be above 0"
        } else {
            return Ok(&self.0);
        };
        Err(Error::new(mistake))
    }
}

impl Model {
    /// Makes one random run.
    pub fn random_run(&self, simulation: &Simulation) -> Result<RandomRun, Error> {
        Study::new(self.clone(), Properties::new()).random_run(simulation)
    }

    /// Follows some quantities during one random run, or their means over several, for each point of the sweep. A term
    /// of the model language or a predicate gives the number of its occurrences. Any other state expression, such as
    /// `sum(c for Drone(?c)) / 2`, gives its value, and one that is true or false gives 1 or 0.
    pub fn counts(&self, patterns: &[impl AsRef<str>], simulation: &Simulation) -> Result<Counts, Error> {
        Study::new(self.clone(), Properties::new()).counts(patterns, simulation)
    }
}

impl Study {
    /// As [`Model::random_run`], with the strategy of [`Properties::under`] and the expressions of
    /// [`Properties::show`].
    pub fn random_run(&self, simulation: &Simulation) -> Result<RandomRun, Error> {
        let how = simulation.settings()?;
        self.work()?.0.run(|study| study.random_run(how)).map(RandomRun)
    }

    /// As [`Model::counts`], with the labels and formulas that the properties declare, and with the strategy of
    /// [`Properties::under`].
    pub fn counts(&self, patterns: &[impl AsRef<str>], simulation: &Simulation) -> Result<Counts, Error> {
        let (how, patterns) =
            (simulation.settings()?, Vec::from_iter(patterns.iter().map(|it| it.as_ref().to_owned())));
        let (work, digits) = self.work()?;
        let (counts, findings) = work.run(|study| study.count(&patterns, how))?;
        Ok(Counts { counts, findings: Findings::new(findings, digits, work) })
    }

    /// Estimates the properties from random runs. It stores no states, unless the runs are to follow a strategy. The
    /// timeout is for the whole sweep, whose points share their runs where only the properties' constants differ.
    pub fn estimate(&self, simulation: &Simulation) -> Result<Findings, Error> {
        self.estimate_with(None, simulation)
    }

    /// As [`estimate`](Self::estimate), for small probabilities of `U` and `F`, or of a failure of `G`. Runs are split
    /// at rising values of `importance`, a state expression such as `count(job)` that grows towards the goal.
    ///
    /// The interval is approximate, and comes from independent repetitions. [`Simulation::runs`] then counts these, and
    /// [`Simulation::width`] is relative to the value, and 0.2 by default.
    pub fn estimate_rare(&self, importance: &str, simulation: &Simulation) -> Result<Findings, Error> {
        self.estimate_with(Some(importance), simulation)
    }

    fn estimate_with(&self, importance: Option<&str>, simulation: &Simulation) -> Result<Findings, Error> {
        let ((work, digits), how) = (self.work()?, simulation.settings()?);
        Ok(Findings::new(work.run(|study| study.estimate(importance, how))?, digits, work))
    }
}

impl Findings {
    /// Whether some interval comes from splitting or from batch means, and so holds only approximately.
    pub fn is_approximate(&self) -> bool {
        let results = self.found.runs.iter().flat_map(|run| &run.results);
        results.filter_map(|result| result.outcome.basis).any(|basis| basis.estimator.is_approximate())
    }
}
