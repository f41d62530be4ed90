//! The settings of a simulation, and what comes of one that answers no property.

use std::fmt;

use serde::{Serialize, Serializer};
use serde_json::Value as Json;

use super::{Error, Findings, Message, Model, Path, Properties, Status, Study};
use crate::formats::table::{Cell, Format, Table};
use crate::formats::{json, text};
use crate::results::escape::plain;
use crate::results::message::Severity;
use crate::results::{self, number};
use crate::simulate::End;
use crate::study::{self, Simulating};

/// How to make random runs. The same settings give the same runs, on any number of threads.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Simulation(Simulating);

/// How often some patterns occur, over time. It prints as CSV, and serialises as `--json` has it.
#[derive(Clone, Debug)]
pub struct Counts(study::Counts);

/// One random run. It prints as the command line prints it, and serialises as `--json` has it.
#[derive(Clone, Debug)]
pub struct RandomRun(study::RandomRun);

impl Default for Simulation {
    fn default() -> Self {
        let (seed, runs, max_steps, steps, time, every, keeps_trace) = Default::default();
        Self(Simulating { seed, runs, width: 0.02, confidence: 0.95, max_steps, steps, time, every, keeps_trace })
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

    /// Sets the number of runs, for estimates or for mean counts.
    pub fn runs(self, runs: u64) -> Self {
        Self(Simulating { runs: Some(runs), ..self.0 })
    }

    /// Chooses the runs of an estimate for intervals this wide. For a reward it is relative to the value.
    pub fn width(self, width: f64) -> Self {
        Self(Simulating { width, ..self.0 })
    }

    /// Sets how often an interval contains the true value.
    pub fn confidence(self, confidence: f64) -> Self {
        Self(Simulating { confidence, ..self.0 })
    }

    /// Counts a run of an estimate as undecided after this many steps. The default is 10,000 beyond the property's
    /// bounds.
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

    fn settings(&self) -> Result<&Simulating, Error> {
        let Simulating { runs, width, confidence, max_steps, steps, time, every, .. } = self.0;
        let mistake = if ![width, confidence].iter().all(|&x| x > 0.0 && x < 1.0) {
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

    /// Counts the occurrences of patterns during one random run, or their means over several. Each is a term of the
    /// model language, a predicate with its arguments, or a number such as `sum(c for Drone(?c))`.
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

    /// As [`Model::counts`], with the strategy of [`Properties::under`].
    pub fn counts(&self, patterns: &[impl AsRef<str>], simulation: &Simulation) -> Result<Counts, Error> {
        let (how, patterns) =
            (simulation.settings()?, Vec::from_iter(patterns.iter().map(|it| it.as_ref().to_owned())));
        self.work()?.0.run(|study| study.count(&patterns, how)).map(Counts)
    }

    /// Estimates the properties from random runs. It stores no states, unless the runs are to follow a strategy. The
    /// timeout is for the whole sweep.
    pub fn estimate(&self, simulation: &Simulation) -> Result<Findings, Error> {
        let ((work, digits), how) = (self.work()?, simulation.settings()?);
        Ok(Findings::new(work.run(|study| study.estimate(how))?, digits, work))
    }
}

fn status(warnings: &[base::source::Diagnostic]) -> Status {
    Status::of_work(warnings.iter().all(|warning| warning.stop().is_none()))
}

impl Counts {
    /// `time` or `step`, and then the patterns.
    pub fn columns(&self) -> &[String] {
        &self.0.columns
    }

    /// Each has a number for each column.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.0.rows.iter().map(Vec::as_slice)
    }

    /// The runs that were finished.
    pub fn runs(&self) -> u64 {
        self.0.runs
    }

    /// About the model, and about any limit that was reached.
    pub fn warnings(&self) -> Vec<Message> {
        Message::all(Severity::Warning, &self.0.warnings)
    }

    /// Unknown if a limit was reached.
    pub fn status(&self) -> Status {
        status(&self.0.warnings)
    }
}

impl RandomRun {
    /// Its steps, with their times.
    pub fn path(&self) -> Path<'_> {
        Path { path: &self.0.path, model: None }
    }

    /// Whether it ended in a state that has no step.
    pub fn is_deadlocked(&self) -> bool {
        self.0.end == End::Deadlock
    }

    /// Its states as the text of a trace file, after [`Simulation::keep_trace`].
    pub fn trace(&self) -> Option<&str> {
        self.0.trace.as_deref()
    }

    /// About the model, and about any limit that was reached.
    pub fn warnings(&self) -> Vec<Message> {
        Message::all(Severity::Warning, &self.0.warnings)
    }

    /// Unknown if a limit was reached.
    pub fn status(&self) -> Status {
        status(&self.0.warnings)
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let heading = self.columns().iter().map(|column| Cell::from(&**column)).collect();
        f.write_str(&Table(vec![heading]).render(Format::Csv, false))?;
        self.rows()
            .try_for_each(|row| writeln!(f, "{}", Vec::from_iter(row.iter().copied().map(number::full)).join(",")))
    }
}

impl fmt::Display for RandomRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let study::RandomRun { title, kind, has_time, choice, seed, path, end, horizon, .. } = &self.0;
        writeln!(f, "{}: {}, one run, seed {seed}", plain(title), kind.name().to_uppercase())?;
        choice.iter().try_for_each(|choice| writeln!(f, "{choice}"))?;
        write!(f, "{}\n\n", text::random_steps(path, *has_time))?;
        let taken = number::counted(path.steps.len() - 1, "step");
        match end {
            End::Deadlock => writeln!(f, "deadlock after {taken}"),
            End::Steps => writeln!(f, "ended after {taken}"),
            End::Time => writeln!(f, "ended at time {}, after {taken}", number::full(*horizon)),
            End::Stopped => writeln!(f, "stopped after {taken}"),
        }
    }
}

impl Serialize for Counts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Keys<'a> {
            seed: u64,
            runs: u64,
            choice: Option<&'static str>,
            columns: &'a [String],
            rows: Vec<Vec<Json>>,
        }
        #[derive(Serialize)]
        struct Document<'a> {
            counts: Keys<'a>,
            warnings: Vec<Message>,
        }
        let study::Counts { choice, seed, runs, ref columns, .. } = self.0;
        let rows = self.rows().map(|row| row.iter().copied().map(json::number).collect()).collect();
        let counts = Keys { seed, runs, choice, columns, rows };
        Document { counts, warnings: self.warnings() }.serialize(serializer)
    }
}

impl Serialize for RandomRun {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Keys<'a> {
            r#type: &'static str,
            seed: u64,
            choice: Option<&'static str>,
            start: Option<&'a str>,
            steps: &'a [results::Step],
            end: &'static str,
        }
        #[derive(Serialize)]
        struct Document<'a> {
            run: Keys<'a>,
            warnings: Vec<Message>,
        }
        let study::RandomRun { kind, choice, seed, end, ref path, .. } = self.0;
        let end = match end {
            End::Deadlock => "deadlock",
            End::Steps => "steps",
            End::Time => "time",
            End::Stopped => "stopped",
        };
        let (start, steps) = (path.steps[0].change.as_deref(), &path.steps[1..]);
        let run = Keys { r#type: kind.name(), seed, choice, start, steps, end };
        Document { run, warnings: self.warnings() }.serialize(serializer)
    }
}
