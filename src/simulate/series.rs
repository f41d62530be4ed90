//! Counts of patterns over time.

use std::ops::Range;
use std::sync::Arc;

use super::batches::in_chunks;
use super::observe::{FormulaTracker, Program, TrackedFormula};
use super::record::Length;
use super::walker::{Walker, unless_stopped, warnings};
use crate::check::{Induced, Properties};
use base::Limits;
use base::source::{Diagnostic, Remedy};
use bigraphs::language::Model;
use bigraphs::semantics::incremental::Simulator;

/// A table holds no more numbers. When it has means, each chunk of a batch of runs has a table of its own.
const MOST_CELLS: usize = 20_000_000;
const MOST_MEANS: usize = 500_000;

#[derive(Clone, Copy, Debug)]
pub enum Sampling {
    /// One run, after each step.
    Steps,
    /// The mean of some runs, at the multiples of a time. The length must have a finite time, and no other end.
    Every { time: f64, runs: u64 },
}

/// Rows of a time and then a number for each formula.
#[derive(Clone, Debug)]
pub struct Series {
    width: usize,
    cells: Vec<f64>,
    /// The runs that the numbers come from. A limit may leave fewer than were asked for, or end a single run early.
    pub runs: u64,
    pub warnings: Vec<Diagnostic>,
}

impl Series {
    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.cells.chunks(self.width)
    }
}

/// The expressions that `counts` shows are numbers that a state alone settles. The first run is the one that [`super::follow_run`] visits,
/// unless a pattern has so many occurrences that counting them reorders the state.
pub fn series(
    model: Arc<Model>,
    chain: Option<&Induced>,
    counts: &Properties,
    seed: u64,
    length: &Length,
    sampling: Sampling,
) -> Result<Series, Diagnostic> {
    let limits = &model.limits.clone();
    let simulator = Simulator::new(model)?;
    let mut program = Program::new(&simulator, counts);
    program.chain = chain;
    let columns: Vec<TrackedFormula> = counts.shown.iter().map(|count| program.add(count.formula)).collect();
    let counter = Counter { program: &program, columns: &columns, seed, length, limits };
    let series = match sampling {
        Sampling::Steps => counter.after_each_step()?,
        Sampling::Every { time, runs } => counter.means(time, runs)?,
    };
    let impossible = counts.shown.iter().flat_map(|count| counts.impossible_atoms(count, simulator.reactions.model()));
    Ok(Series { warnings: warnings(&simulator, seed).into_iter().chain(impossible).collect(), ..series })
}

struct Counter<'a> {
    program: &'a Program<'a>,
    columns: &'a [TrackedFormula],
    seed: u64,
    length: &'a Length,
    limits: &'a Limits,
}

impl Counter<'_> {
    fn push_row(
        &self,
        time: f64,
        cells: &mut Vec<f64>,
        tracker: &mut FormulaTracker,
        walker: &mut Walker,
    ) -> Result<(), Diagnostic> {
        cells.push(time);
        for &column in self.columns {
            cells.push(tracker.number(column, walker)?);
        }
        Ok(())
    }

    fn after_each_step(&self) -> Result<Series, Diagnostic> {
        let (mut walker, mut tracker, mut cells) =
            (self.program.walker(), FormulaTracker::new(self.program), Vec::new());
        let mut run = || {
            walker.start(self.seed, 0)?;
            loop {
                self.push_row(walker.sojourn.from, &mut cells, &mut tracker, &mut walker)?;
                if cells.len() > MOST_CELLS {
                    return Err(too_long("20 million"));
                } else if self.length.end(&walker.sojourn).is_some() {
                    return Ok(());
                }
                walker.advance()?;
            }
        };
        unless_stopped(run())?;
        let width = self.columns.len() + 1;
        // A limit may have left the last row unfinished.
        cells.truncate(cells.len() / width * width);
        Ok(Series { width, cells, runs: 1, warnings: Vec::new() })
    }

    fn means(&self, interval: f64, runs: u64) -> Result<Series, Diagnostic> {
        // In floating point, 0.3 / 0.1 is just below 3.
        let rows = ((self.length.time / interval * (1.0 + 1e-12)) as usize).saturating_add(1);
        let width = self.columns.len() + 1;
        if rows.saturating_mul(width) > MOST_MEANS {
            return Err(too_long("500,000"));
        }
        let times: Vec<f64> = (0..rows).map(|row| multiple(interval, row).min(self.length.time)).collect();
        let zeros = || Series { width, cells: vec![0.0; rows * width], runs: 0, warnings: Vec::new() };
        let worker = || (self.program.walker(), FormulaTracker::new(self.program));
        let work = |(walker, tracker): &mut (Walker, FormulaTracker), runs: Range<u64>| {
            let (mut sums, mut cells) = (zeros(), Vec::new());
            for run in runs.take_while(|_| self.limits.reached().is_none()) {
                if unless_stopped(self.sample_at(&times, run, &mut cells, tracker, walker))?.is_some() {
                    sums.add(&cells, 1);
                }
            }
            Ok(sums)
        };
        let mut all = zeros();
        in_chunks(0..runs, self.limits, worker, work, |sums: Series| all.add(&sums.cells, sums.runs))?;
        if all.runs == 0 {
            all.cells.clear();
        }
        all.cells.iter_mut().for_each(|sum| *sum /= all.runs as f64);
        // A mean of equal times could differ from them by rounding.
        all.cells.chunks_mut(width).zip(times).for_each(|(row, time)| row[0] = time);
        Ok(all)
    }

    /// Fills `cells` with the rows of one run at these times.
    fn sample_at(
        &self,
        times: &[f64],
        run: u64,
        cells: &mut Vec<f64>,
        tracker: &mut FormulaTracker,
        walker: &mut Walker,
    ) -> Result<(), Diagnostic> {
        walker.start(self.seed, run)?;
        tracker.restart();
        cells.clear();
        for &time in times {
            // The sojourn in a deadlock has no end.
            while walker.sojourn.until <= time {
                walker.advance()?;
            }
            self.push_row(time, cells, tracker, walker)?;
        }
        Ok(())
    }
}

impl Series {
    fn add(&mut self, cells: &[f64], runs: u64) {
        self.cells.iter_mut().zip(cells).for_each(|(sum, more)| *sum += more);
        self.runs += runs;
    }
}

/// Rounded to 15 digits, so that three tenths are 0.3.
fn multiple(time: f64, times: usize) -> f64 {
    let product = time * times as f64;
    format!("{product:.14e}").parse().unwrap_or(product)
}

fn too_long(limit: &str) -> Diagnostic {
    Diagnostic::new(format!("the table of counts passes the limit of {limit} numbers"))
        .with_remedy(Remedy::SampleLessOften)
}
