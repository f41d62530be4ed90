//! The values of state expressions over time.

use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashMap;
use logic::Interval;

use super::batches::in_chunks;
use super::observe::{FormulaTracker, Program};
use super::quantity::Quantity;
use super::record::Length;
use super::statistics::{clopper_pearson, quantile};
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
    Every { time: f64, runs: u64, confidence: f64 },
}

/// Rows of a time and then a number for each distinct expression.
#[derive(Clone, Debug, Default)]
pub struct Series {
    width: usize,
    cells: Vec<f64>,
    /// By cell, if it is a mean of several runs. Each holds on its own.
    bounds: Option<Vec<Interval>>,
    /// By expression, its place in a row.
    places: Vec<usize>,
    /// The runs that the numbers come from. A limit may leave fewer than were asked for, or end a single run early.
    pub runs: u64,
    pub warnings: Vec<Diagnostic>,
}

impl Series {
    /// The number of rows.
    pub fn times(&self) -> usize {
        self.cells.len() / self.width
    }

    /// Each has the time, and then the values of the expressions at these positions.
    pub fn rows(&self, expressions: Range<usize>) -> Vec<Vec<f64>> {
        let places = [&[0], &self.places[expressions]].concat();
        self.cells.chunks(self.width).map(|row| places.iter().map(|&at| row[at]).collect()).collect()
    }

    /// By row, the confidence intervals of the same expressions.
    pub fn bounds(&self, expressions: Range<usize>) -> Option<Vec<Vec<Interval>>> {
        let (rows, places) = (self.bounds.as_ref()?.chunks(self.width), &self.places[expressions]);
        Some(rows.map(|row| places.iter().map(|&at| row[at]).collect()).collect())
    }
}

/// The expressions that `counts` shows are numbers or truths that a state alone settles. The first run is the one that
/// [`super::follow_run`] visits, unless a pattern has so many occurrences that counting them reorders the state.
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
    let (mut columns, mut known) = (Vec::new(), HashMap::new());
    let place = |formula| {
        *known.entry(formula).or_insert_with(|| {
            columns.push(Quantity::new(&mut program, formula));
            columns.len()
        })
    };
    let places = counts.shown.iter().map(|count| count.formula).map(place).collect();
    let counter = Counter { program: &program, columns: &columns, seed, length, limits };
    let series = match sampling {
        Sampling::Steps => counter.after_each_step()?,
        Sampling::Every { time, runs, confidence } => counter.means(time, runs, 1.0 - confidence)?,
    };
    Ok(Series { places, warnings: warnings(&simulator, seed), ..series })
}

struct Counter<'a> {
    program: &'a Program<'a>,
    columns: &'a [Quantity],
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
            cells.push(column.value(tracker, walker)?);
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
        Ok(Series { width, cells, runs: 1, ..Series::default() })
    }

    fn means(&self, interval: f64, runs: u64, risk: f64) -> Result<Series, Diagnostic> {
        // In floating point, 0.3 / 0.1 is just below 3.
        let rows = ((self.length.time / interval * (1.0 + 1e-12)) as usize).saturating_add(1);
        let width = self.columns.len() + 1;
        if rows.saturating_mul(width) > MOST_MEANS {
            return Err(too_long("500,000"));
        }
        let times: Vec<f64> = (0..rows).map(|row| multiple(interval, row).min(self.length.time)).collect();
        let worker = || (self.program.walker(), FormulaTracker::new(self.program));
        let work = |(walker, tracker): &mut (Walker, FormulaTracker), runs: Range<u64>| {
            let (mut sums, mut cells) = (Sums::default(), Vec::new());
            for run in runs.take_while(|_| self.limits.reached().is_none()) {
                if unless_stopped(self.sample_at(&times, run, &mut cells, tracker, walker))?.is_some() {
                    sums.add(&cells, &[], 1);
                }
            }
            Ok(sums)
        };
        let mut all = Sums::default();
        in_chunks(0..runs, self.limits, worker, work, |sums: Sums| all.add(&sums.cells, &sums.squares, sums.runs))?;
        let bounds = (all.runs > 1).then(|| all.bounds(self.columns, risk));
        let mut cells = Vec::from_iter(all.cells.iter().map(|sum| sum / all.runs as f64));
        // A mean of equal times could differ from them by rounding.
        cells.chunks_mut(width).zip(times).for_each(|(row, time)| row[0] = time);
        Ok(Series { width, cells, bounds, runs: all.runs, ..Series::default() })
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

/// The tables of some runs, added up.
#[derive(Default)]
struct Sums {
    cells: Vec<f64>,
    /// By cell, the squared distances from the mean. It is empty while there is at most one run.
    squares: Vec<f64>,
    runs: u64,
}

impl Sums {
    /// Takes the sums of so many more runs.
    fn add(&mut self, cells: &[f64], squares: &[f64], runs: u64) {
        let (own, more) = (self.runs as f64, runs as f64);
        if self.runs == 0 {
            (self.cells, self.squares) = (cells.to_vec(), squares.to_vec());
        } else {
            self.squares.resize(self.cells.len(), 0.0);
            for ((sum, square), other) in self.cells.iter_mut().zip(&mut self.squares).zip(cells) {
                *square += (*sum / own - other / more).powi(2) * (own * more / (own + more));
                *sum += other;
            }
            self.squares.iter_mut().zip(squares).for_each(|(square, other)| *square += other);
        }
        self.runs += runs;
    }

    /// By cell, the Clopper-Pearson interval of a truth, or Student's of a number. There are two runs or more.
    fn bounds(&self, columns: &[Quantity], risk: f64) -> Vec<Interval> {
        let (runs, quantile, mut of_truths) = (self.runs as f64, quantile(risk, self.runs), HashMap::new());
        let truths = std::iter::once(false).chain(columns.iter().map(|column| column.is_truth)).cycle();
        let interval = |((&sum, square), is_truth): ((&f64, &f64), bool)| {
            if is_truth {
                return *of_truths.entry(sum as u64).or_insert_with(|| clopper_pearson(sum as u64, 0, self.runs, risk));
            }
            let margin = if sum.is_infinite() { 0.0 } else { quantile * (square / (runs - 1.0) / runs).sqrt() };
            Interval { lower: sum / runs - margin, upper: sum / runs + margin }
        };
        self.cells.iter().zip(&self.squares).zip(truths).map(interval).collect()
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
