//! Runs from the initial state, each of which gives one sample of every target that is wanted.

use std::ops::Range;

use super::batches::in_chunks;
use super::ladder::{Rung, ladders};
use super::measured::{Target, Work};
use super::monitor::{Estimand, Monitor};
use super::observe::{FormulaTracker, Program};
use super::statistics::Tally;
use super::walker::{Walker, unless_stopped};
use base::source::Diagnostic;

/// A measure that such runs sample.
pub(super) struct Plain<'a> {
    pub estimand: Estimand<'a>,
    pub rung: Option<Rung>,
}

/// What some runs gave.
pub(super) struct SampleTotals {
    /// By target.
    pub tallies: Vec<Tally>,
    pub work: Work,
}

impl SampleTotals {
    pub fn new(targets: usize) -> Self {
        Self { tallies: vec![Tally::default(); targets], work: Work::default() }
    }

    fn merge(&mut self, other: &Self) {
        self.tallies.iter_mut().zip(&other.tallies).for_each(|(own, other)| own.merge(other));
        self.work += other.work;
    }

    /// Adds a sample of each wanted target for each of the runs.
    pub fn sample(
        &mut self,
        (program, targets): (&Program, &[Target<Plain>]),
        wanted: &[usize],
        runs: Range<u64>,
        seed: u64,
    ) -> Result<(), Diagnostic> {
        if wanted.is_empty() {
            return Ok(());
        }
        let limits = program.simulator.reactions.limits();
        let ladders = ladders(wanted.iter().map(|&at| (at, targets[at].subject.rung.as_ref())));
        let sampler = || Sampler {
            targets,
            walker: program.walker(),
            tracker: FormulaTracker::new(program),
            monitors: targets.iter().map(|it| Monitor::new(program.formulas, &it.subject.estimand, limits)).collect(),
        };
        let work = |sampler: &mut Sampler, runs: Range<u64>| {
            let (mut found, mut open) = (Self::new(targets.len()), Vec::new());
            for run in runs.take_while(|_| limits.reached().is_none()) {
                open.extend(ladders.iter().map(Vec::as_slice));
                unless_stopped(sampler.run((seed, run), &mut open, &mut found.tallies))?;
                for ladder in open.drain(..) {
                    let sample = sampler.monitors[ladder[0]].stopped();
                    ladder.iter().for_each(|&target| found.tallies[target].add(sample));
                }
                found.work += Work { runs: 1, steps: sampler.walker.sojourn.steps };
            }
            Ok(found)
        };
        in_chunks(runs, limits, sampler, work, |found: Self| self.merge(&found))
    }
}

/// One thread's runs.
struct Sampler<'a> {
    targets: &'a [Target<'a, Plain<'a>>],
    walker: Walker<'a>,
    tracker: FormulaTracker<'a>,
    /// By target.
    monitors: Vec<Monitor<'a>>,
}

impl Sampler<'_> {
    /// Walks until each target on the ladders has given its sample. After an error, `open` has those that have not.
    #[inline]
    fn run(
        &mut self,
        (seed, run): (u64, u64),
        open: &mut Vec<&[usize]>,
        tallies: &mut [Tally],
    ) -> Result<(), Diagnostic> {
        self.tracker.restart();
        open.iter().for_each(|ladder| self.monitors[ladder[0]].restart());
        self.walker.start(seed, run)?;
        loop {
            for position in (0..open.len()).rev() {
                self.climb(&mut open[position], tallies)?;
                if open[position].is_empty() {
                    open.swap_remove(position);
                }
            }
            if open.is_empty() {
                return Ok(());
            }
            self.walker.advance()?;
        }
    }

    /// Takes the rungs off a ladder that the present sojourn decides.
    #[inline]
    fn climb(&mut self, ladder: &mut &[usize], tallies: &mut [Tally]) -> Result<(), Diagnostic> {
        let Self { targets, walker, tracker, monitors } = self;
        let before = (ladder.len() > 1).then(|| monitors[ladder[0]].memory());
        while let [lowest, ref higher @ ..] = **ladder {
            let visit = monitors[lowest].visit(tracker, walker);
            let Some(sample) = visit.map_err(|error| targets[lowest].placed(error))? else { break };
            tallies[lowest].add(sample);
            if let (Some(&next), Some(memory)) = (higher.first(), &before) {
                monitors[next].recall(memory);
            }
            *ladder = higher;
        }
        Ok(())
    }
}
