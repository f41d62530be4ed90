//! Long-run averages, by the means of batches of several independent runs.
//!
//! One long run would show only the bottom component that it happens to enter. So each run gives one value, that of its
//! batches after a warm-up, and the interval is that of these values. The batches tell the rest: runs whose early batch
//! differs from their late ones have not settled and must be longer, and runs that differ from each other more than their
//! batches explain must be more.

mod evidence;
mod run;

use std::ops::Range;

use logic::Interval;

use self::evidence::Evidence;
pub(super) use self::run::Average;
use self::run::{BATCHES, LongRun};
use super::batches::in_chunks;
use super::measured::{Effort, Looks, Measured, Target, Work};
use super::observe::Program;
use super::statistics::{FEWEST_DIFFERING, quantile};
use super::walker::unless_stopped;
use crate::results::Estimator;
use crate::results::number::{counted, grouped, rounded};
use base::source::{Diagnostic, Remedy};

/// The runs of the first round, and the steps of each. More runs are shorter at first, down to a tenth.
const FIRST_RUNS: u64 = 64;
const FIRST_LENGTH: u64 = 8_000;

/// Unless a cap is given, a run takes no more steps.
const LONGEST: u64 = 512_000;

/// To narrow an interval, a round may take so many steps, and more for a width below the usual one.
const MOST_STEPS: f64 = 1e8;
const USUAL_WIDTH: f64 = 0.02;

/// The runs have not settled if their drift is as unlikely to be chance.
const DRIFT_RISK: f64 = 0.015;

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub effort: Effort,
    pub seed: u64,
    pub max_steps: Option<u64>,
}

/// What would help an estimate most. They are in the order of their urgency.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Need {
    Nothing,
    /// By about this factor.
    MoreRuns(f64),
    LongerRuns(f64),
    Settling,
}

/// One of the averages, from round to round.
struct Estimation<'a> {
    target: &'a Target<'a, Average<'a>>,
    looks: Looks,
    evidence: Evidence,
    /// The mean drift of the runs when they were shorter.
    earlier_drift: Option<f64>,
    latest: Option<Measured>,
    need: Need,
}

/// `decides` tells whether an interval answers all that is asked of the target at a position.
pub(super) fn estimate<'a>(
    program: &'a Program<'a>,
    targets: &'a [Target<'a, Average<'a>>],
    Settings { effort, seed, max_steps }: Settings,
    decides: &mut dyn FnMut(usize, Interval) -> Result<bool, Diagnostic>,
    work: &mut Work,
) -> Result<Vec<Measured>, Diagnostic> {
    let limits = program.simulator.reactions.limits();
    let (mut runs, width) = match effort {
        Effort::Runs(runs) => (runs, None),
        Effort::Width(width) => (FIRST_RUNS, Some(width)),
    };
    let in_batches = |steps: u64| (steps / BATCHES as u64).max(1) * BATCHES as u64;
    let longest = in_batches(max_steps.unwrap_or(LONGEST));
    let mut length = in_batches((FIRST_RUNS * FIRST_LENGTH / runs).clamp(FIRST_LENGTH / 10, FIRST_LENGTH)).min(longest);
    let most_steps = MOST_STEPS * width.map_or(1.0, |width| (USUAL_WIDTH / width).powi(2).max(1.0));
    let (mut all, mut round) = (Vec::from_iter(targets.iter().map(Estimation::new)), Work::default());
    let mut stop = None;
    while all.iter().any(Estimation::is_open) {
        let mut open = Vec::from_iter(all.iter_mut().enumerate().filter(|(_, it)| it.is_open()));
        let more = sample(program, &mut open, round.runs..runs, (seed, length))?;
        round += more;
        *work += more;
        stop = (round.runs < runs).then(|| limits.reached()).flatten();
        for (position, estimation) in open.iter_mut().filter(|_| round.runs >= runs.min(FIRST_RUNS)) {
            estimation.review(length, width, |bounds| decides(*position, bounds))?;
        }
        let need = open.iter().map(|(_, it)| it.need).fold(Need::Nothing, |a, b| if b > a { b } else { a });
        let room = most_steps / (round.steps + round.runs) as f64;
        let times = |number: u64, factor: f64| (number as f64 * factor).ceil() as u64;
        let longer = match need {
            _ if stop.is_some() || need == Need::Nothing => break,
            Need::Settling if length < longest && (room > 1.0 || max_steps.is_some()) => times(length, 4.0),
            Need::LongerRuns(factor) if length < longest && room > 2.0 => {
                times(length, factor.clamp(2.0, 16.0).min(room))
            }
            Need::MoreRuns(factor) | Need::LongerRuns(factor) if room > 1.2 => {
                runs = times(runs, factor.clamp(1.2, 16.0).min(room));
                continue;
            }
            // Those that have not settled are given up, and the others may still go on.
            Need::Settling => {
                open.iter_mut().filter(|(_, it)| it.need == need).for_each(|(_, it)| it.need = Need::Nothing);
                continue;
            }
            _ => break,
        };
        (length, round) = (in_batches(longer).min(longest), Work::default());
        open.iter_mut().for_each(|(_, estimation)| estimation.lengthen());
    }
    let conclude = |estimation: Estimation| {
        let (is_open, range) = (estimation.is_open(), estimation.target.subject.range());
        let nothing = Measured { are_too_few: true, ..Measured::new(None, range, Estimator::BatchMeans, 0) };
        let measured = estimation.latest.unwrap_or(nothing);
        match stop {
            Some(stop) if is_open => measured.stopped_by(stop).noting(format!("{stop} stopped the long runs early")),
            None if is_open && measured.value.is_some() => measured.noting("it is wider than was asked for"),
            _ => measured,
        }
    };
    Ok(all.into_iter().map(conclude).collect())
}

impl<'a> Estimation<'a> {
    fn new(target: &'a Target<'a, Average<'a>>) -> Self {
        let (evidence, earlier_drift, latest) = Default::default();
        Self { target, looks: Looks::new(target.risk), evidence, earlier_drift, latest, need: Need::Settling }
    }

    fn is_open(&self) -> bool {
        self.need != Need::Nothing
    }

    /// The runs start again, and are longer.
    fn lengthen(&mut self) {
        self.earlier_drift = Some(std::mem::take(&mut self.evidence).drifts.mean().abs());
    }

    /// Draws the conclusions from the runs so far, which have this length.
    fn review(
        &mut self,
        length: u64,
        width: Option<f64>,
        decides: impl FnOnce(Interval) -> Result<bool, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let (Evidence { values, explained, .. }, average) = (self.evidence, &self.target.subject);
        let (runs, mean) = (values.runs, values.mean());
        let made = format!("{} of {} steps", counted(runs as usize, "run"), grouped(length as usize));
        let unknown = Measured::new(None, average.range(), Estimator::BatchMeans, runs);
        let known = |bounds| {
            Measured::new(Some(mean), bounds, Estimator::BatchMeans, runs)
                .noting(format!("the interval is approximate: it comes from the batch means of {made}"))
        };
        let scale = if average.is_share() { 1.0 } else { mean };
        let Some(margin) = self.margin_for_drift(width.unwrap_or(USUAL_WIDTH) * scale) else {
            let note = format!("{made} have not settled; their mean is {}", rounded(mean, 4));
            (self.latest, self.need) = (Some(unknown.noting(note).with_remedy(Remedy::AllowMoreSteps)), Need::Settling);
            return Ok(());
        };
        let (evidence, risk) = (&self.evidence, self.target.risk.at_the_end());
        let Some(bounds) = evidence.interval(average, risk, margin) else {
            let note = match values.differing() < FEWEST_DIFFERING && !average.is_share() {
                true => values.sameness(),
                false => {
                    format!("a few of the {made} make up most of their spread; their mean is {}", rounded(mean, 4))
                }
            };
            self.need = if width.is_some() && values.differing() > 0 { Need::MoreRuns(4.0) } else { Need::Nothing };
            self.latest = Some(unknown.noting(note));
            return Ok(());
        };
        let excess = width.map_or(0.0, |width| (bounds.upper - bounds.lower) / (width * scale));
        (self.latest, self.need) = (Some(known(bounds)), Need::Nothing);
        if excess <= 1.0 {
            return Ok(());
        } else if let Some(bounds) = self.looks.take().and_then(|risk| evidence.interval(average, risk, margin))
            && decides(bounds)?
        {
            self.latest = Some(known(bounds).noting("a sequential test decided this"));
            return Ok(());
        }
        let is_explained =
            values.differing() >= FEWEST_DIFFERING && values.deviation().powi(2) <= 2.0 * explained / runs as f64;
        let factor = 1.1 * if values.differing() < FEWEST_DIFFERING { excess } else { excess * excess };
        self.need = if is_explained { Need::LongerRuns(factor) } else { Need::MoreRuns(factor) };
        Ok(())
    }

    /// What the drift adds to either end of an interval that is to have this width. `None` if the runs have not settled.
    ///
    /// A drift that is no chance may still come from a period that does not divide the batches. It is taken for that if
    /// it is small, and has fallen since the runs were shorter.
    fn margin_for_drift(&self, width: f64) -> Option<f64> {
        let Evidence { values, drifts, resting, late, .. } = self.evidence;
        let drift = drifts.mean().abs();
        let is_chance =
            drifts.runs < 2 || drift <= quantile(DRIFT_RISK, drifts.runs) * drifts.error() + 1e-12 * values.mean();
        match self.earlier_drift {
            _ if late > 0 && resting < values.runs => None,
            _ if is_chance => Some(0.0),
            Some(earlier) if drift <= earlier / 2.0 && drift <= width / 8.0 => Some(drift),
            _ => None,
        }
    }
}

/// Adds some runs of one length to the evidence for each open average.
fn sample<'a>(
    program: &'a Program<'a>,
    open: &mut [(usize, &mut Estimation<'a>)],
    runs: Range<u64>,
    (seed, length): (u64, u64),
) -> Result<Work, Diagnostic> {
    let (limits, targets) = (program.simulator.reactions.limits(), Vec::from_iter(open.iter().map(|it| it.1.target)));
    let work = |own: &mut LongRun, runs: Range<u64>| {
        let (mut evidence, mut work) = (vec![Evidence::default(); targets.len()], Work::default());
        for run in runs.take_while(|_| limits.reached().is_none()) {
            if let Some(times) = unless_stopped(own.run((seed, run), length / BATCHES as u64))? {
                evidence.iter_mut().zip(own.earnings()).for_each(|(it, earnings)| it.add(earnings, &times));
                work += Work { runs: 1, steps: own.steps() };
            }
        }
        Ok((evidence, work))
    };
    let mut all = Work::default();
    in_chunks(
        runs,
        limits,
        || LongRun::new(program, &targets),
        work,
        |(evidence, work): (Vec<Evidence>, Work)| {
            open.iter_mut().zip(&evidence).for_each(|((_, estimation), more)| estimation.evidence.merge(more));
            all += work;
        },
    )?;
    Ok(all)
}
