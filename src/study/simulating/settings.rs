//! How to simulate, and what that comes to for one model.

use base::Kind;
use base::source::Diagnostic;
use bigraphs::language::Model;

use crate::simulate::{Effort, Length, Sampling};

/// The width of intervals for which none is given, and the relative width with splitting.
const WIDTH: f64 = 0.02;
const SPLIT_WIDTH: f64 = 0.2;

/// The length of a run for which none is given.
const STEPS: u64 = 1000;

/// Means for which no spacing is given have so many rows after the first.
const INTERVALS: f64 = 100.0;

/// How to simulate.
#[derive(Clone, Copy, Debug)]
pub struct Simulating {
    pub seed: u64,
    pub runs: Option<u64>,
    /// Of the intervals, unless the runs are given.
    pub width: Option<f64>,
    pub confidence: f64,
    /// After so many steps, a run counts as undecided.
    pub max_steps: Option<u64>,
    /// The end of a run that answers no property.
    pub steps: Option<u64>,
    pub time: Option<f64>,
    /// The spacing of counts.
    pub every: Option<f64>,
    /// Whether one run keeps its states as a trace file.
    pub keeps_trace: bool,
    /// Whether it keeps them as bigraphs.
    pub keeps_states: bool,
}

/// Whether a run's time is other than the number of its steps.
pub(super) fn has_time(model: &Model) -> bool {
    model.kind == Kind::Ctmc || model.timing.is_some()
}

impl Simulating {
    pub(super) fn effort(&self, is_split: bool) -> Effort {
        let width = self.width.unwrap_or(if is_split { SPLIT_WIDTH } else { WIDTH });
        self.runs.map_or(Effort::Width(width), Effort::Runs)
    }

    pub(super) fn length(&self, model: &Model) -> Result<Length, Diagnostic> {
        if !has_time(model) && self.time.is_some() {
            return Err(Diagnostic::new("an end time needs a model with rates or clocks")
                .with_help("give a number of steps instead"));
        }
        let steps = self.steps.unwrap_or(if self.time.is_some() { u64::MAX } else { STEPS });
        Ok(Length { steps, time: self.time.unwrap_or(f64::INFINITY) })
    }

    pub(super) fn sampling(&self, model: &Model) -> Result<(Length, Sampling), Diagnostic> {
        let (length, runs) = (self.length(model)?, self.runs.unwrap_or(1));
        if runs == 1 && self.every.is_none() {
            return Ok((length, Sampling::Steps));
        }
        let (end, time) = match (has_time(model), self.time, self.steps) {
            (true, Some(end), None) if model.kind == Kind::Ctmc => (end, self.every.unwrap_or(end / INTERVALS)),
            (true, Some(end), None) => (end, self.every.unwrap_or((end / INTERVALS).ceil())),
            (true, ..) => {
                let mistake = Diagnostic::new("counts at fixed times need the time at which they end");
                return Err(mistake.with_help("give an end time, and no number of steps"));
            }
            _ if self.every.is_some_and(|every| every.fract() != 0.0) => {
                return Err(Diagnostic::new(
                    "this model counts steps, so the spacing of counts must be a whole number",
                ));
            }
            _ => (length.steps as f64, self.every.unwrap_or((length.steps as f64 / INTERVALS).ceil())),
        };
        Ok((Length { steps: u64::MAX, time: end }, Sampling::Every { time, runs, confidence: self.confidence }))
    }
}
