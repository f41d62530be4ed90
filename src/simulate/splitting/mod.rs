//! Small probabilities, by splitting runs at rising values of an expression, which is called their importance.
//!
//! A [`pilot`] chooses the thresholds and the effort. Independent [`repetitions`] of that [`scheme`] then give the
//! estimate. These know a model only as a [`Process`], which this file makes of a walker.

mod pilot;
mod population;
mod repetitions;
mod scheme;
#[cfg(test)]
mod tests;
mod trial;

use logic::Interval;

use self::pilot::Finding;
use self::repetitions::Splitter;
use self::trial::{End, Process};
use super::measured::{Effort, Measured, Target, Work};
use super::monitor::{Estimand, Memory, Monitor};
use super::observe::{FormulaTracker, Program};
use super::quantity::Quantity;
use super::statistics::Sample;
use super::walker::{Saved, Walker};
use crate::results::number::rounded;
use base::source::Diagnostic;

/// The steps and trials that the pilot may spend at once on finding a higher threshold.
const PATIENCE: u64 = 5_000_000;

/// The probability that an until holds, or that it fails, with the importance for it.
pub(super) struct Rare<'a> {
    pub estimand: Estimand<'a>,
    pub importance: Quantity,
}

/// `decides` tells whether an interval answers all that is asked of the target.
pub(super) fn estimate<'a>(
    program: &'a Program<'a>,
    target: &'a Target<'a, Rare<'a>>,
    (effort, seed): (Effort, u64),
    decides: &mut dyn FnMut(Interval) -> Result<bool, Diagnostic>,
    work: &mut Work,
) -> Result<Measured, Diagnostic> {
    let (limits, risk, patience) = (program.simulator.reactions.limits(), target.risk, PATIENCE);
    let process = |goal| move || SplitRun::new(program, target, goal, seed);
    // For `G`, what is rare is usually that it fails.
    if target.subject.estimand.is_negated() {
        let mut splitter = Splitter { process: process(false), limits, effort, risk, seed, patience, work };
        let finding = splitter.survey()?;
        if !matches!(finding, Some(Finding::Scheme(_, rough)) if rough > 0.5) {
            let failing = splitter.measure(finding, &mut |bounds| decides(complement(bounds)))?;
            let (value, bounds) = (failing.value.map(|it| 1.0 - it), complement(failing.bounds));
            let note = failing.value.map(|it| format!("the path fails with a probability of {}", rounded(it, 4)));
            return Ok(note.into_iter().fold(Measured { value, bounds, ..failing }, Measured::noting));
        }
    }
    let mut splitter = Splitter { process: process(true), limits, effort, risk, seed, patience, work };
    let finding = splitter.survey()?;
    splitter.measure(finding, decides)
}

/// Rounded outwards, since a probability near 1 has few digits left for what it lacks.
fn complement(Interval { lower, upper }: Interval) -> Interval {
    Interval { lower: (1.0 - upper).next_down().max(0.0), upper: (1.0 - lower).next_up().min(1.0) }
}

/// One thread's run of the model.
struct SplitRun<'a> {
    target: &'a Target<'a, Rare<'a>>,
    /// The truth of the path that counts as the goal.
    goal: bool,
    seed: u64,
    walker: Walker<'a>,
    tracker: FormulaTracker<'a>,
    monitor: Monitor<'a>,
}

impl<'a> SplitRun<'a> {
    fn new(program: &'a Program<'a>, target: &'a Target<'a, Rare<'a>>, goal: bool, seed: u64) -> Self {
        let monitor = Monitor::new(program.formulas, &target.subject.estimand, program.simulator.reactions.limits());
        Self { target, goal, seed, walker: program.walker(), tracker: FormulaTracker::new(program), monitor }
    }
}

impl Process for SplitRun<'_> {
    type Saved = (Saved, Memory);

    fn begin(&mut self, from: Option<&Self::Saved>, stream: u64) -> Result<(), Diagnostic> {
        self.tracker.restart();
        let Some((saved, memory)) = from else {
            self.monitor.restart();
            return self.walker.start(self.seed, stream);
        };
        self.monitor.recall(memory);
        self.walker.resume(saved, self.seed, stream)
    }

    fn importance(&mut self) -> Result<f64, Diagnostic> {
        self.target.subject.importance.value(&mut self.tracker, &mut self.walker)
    }

    fn used_share(&self) -> f64 {
        self.monitor.used_share(&self.walker)
    }

    fn save(&self) -> Self::Saved {
        (self.walker.save(), self.monitor.memory())
    }

    fn end(&mut self) -> Result<Option<End>, Diagnostic> {
        let sample = self.monitor.visit(&mut self.tracker, &mut self.walker).map_err(|it| self.target.placed(it))?;
        Ok(sample.map(|sample| match sample {
            Sample::Decided(truth) if truth == f64::from(self.goal) => End::Goal,
            Sample::Decided(_) => End::Lost,
            Sample::AtLeast(_) | Sample::Stopped(_) => End::Undecided,
        }))
    }

    fn advance(&mut self) -> Result<(), Diagnostic> {
        self.walker.advance()
    }
}
