//! The values of patterns and state expressions over time.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

use base::source::{Diagnostic, Remedy};
use logic::{Interval, Sort};

use super::expressions;
use super::settings::{Simulating, has_time};
use super::sharing::{self, Set, Shared};
use crate::results::{Findings, Sampled, number, way_of_choosing};
use crate::simulate::{self, Sampling, Series};
use crate::study::{Errors, Point, Study};

/// The tables of all the points of a sweep together hold no more numbers.
const MOST_CELLS: usize = 20_000_000;

/// The values of some quantities over time.
#[derive(Clone, Debug)]
pub struct Counts {
    /// How the choices were made, if there are any.
    pub choice: Option<&'static str>,
    pub seed: u64,
    pub confidence: f64,
    /// The clock, and then the quantities.
    pub columns: Vec<String>,
    /// By quantity, whether it is true or false.
    pub truths: Vec<bool>,
    /// In the order of the sweep. There is at least one.
    pub tables: Vec<CountTable>,
    pub warnings: Vec<Diagnostic>,
}

/// The counts of one point of a sweep.
#[derive(Clone, Debug)]
pub struct CountTable {
    pub constants: Point,
    pub rows: Vec<Vec<f64>>,
    /// By row and quantity, if the rows have the means of several runs.
    pub bounds: Option<Vec<Vec<Interval>>>,
    /// Those that were finished.
    pub runs: u64,
}

/// The tables so far.
struct Counter<'a> {
    study: &'a Study,
    how: &'a Simulating,
    /// By position in the sweep.
    tables: BTreeMap<usize, CountTable>,
    cells: usize,
}

impl Study {
    /// Each text is a pattern, a predicate with its arguments, or a state expression. The findings have no results, but
    /// say what else became of each point.
    pub fn count(&self, texts: &[String], how: &Simulating) -> Result<(Counts, Findings), Errors> {
        let (started, mut prepared) = (Instant::now(), self.prepare()?);
        let (position, model) = prepared.first_model(sharing::simulated)?;
        let first = expressions::show(&mut prepared, ("count", texts), (&model, &self.sweep.point(position)))?;
        how.sampling(&model).map_err(|error| vec![error])?;
        let (choice, clock) =
            (way_of_choosing(model.kind, first.under.is_some()), if has_time(&model) { "time" } else { "step" });
        let mut counter = Counter { study: self, how, tables: BTreeMap::new(), cells: 0 };
        let mut findings = sharing::sweep(&prepared, (position, model), started, &mut |set| counter.count(set))?;
        findings.runs.iter_mut().for_each(|run| run.results.clear());
        let unanswered = "the properties are not estimated, since there are counts to take; only their names are used";
        let notes = choice.into_iter().chain((first.under.is_none() && !first.list.is_empty()).then_some(unanswered));
        self.voice.note(&Vec::from_iter(notes.map(Diagnostic::new)));
        let (warnings, mut seen) = (findings.runs.iter().flat_map(|run| &run.warnings), HashSet::new());
        let counts = Counts {
            choice,
            seed: how.seed,
            confidence: how.confidence,
            columns: std::iter::once(clock.to_owned()).chain(texts.iter().cloned()).collect(),
            truths: first.shown.iter().map(|it| first.formulas.sort(it.formula) == Sort::Truth).collect(),
            tables: counter.tables.into_values().collect(),
            warnings: warnings.chain(&findings.warnings).filter(|it| seen.insert(it.to_string())).cloned().collect(),
        };
        Ok((counts, findings))
    }
}

impl Counter<'_> {
    fn count(&mut self, &Set { model, chain, variants, ref merged }: &Set) -> Result<Shared, Diagnostic> {
        let (&Simulating { seed, confidence, .. }, (length, sampling)) = (self.how, self.how.sampling(model)?);
        let series = simulate::series(Arc::clone(model), chain, merged, seed, &length, sampling)?;
        let (Series { runs, .. }, each) = (&series, merged.shown.len() / variants.len());
        let cells = series.times() * (each + 1) * variants.len();
        self.require_room(cells)?;
        self.cells += cells;
        let mut points = Vec::new();
        for (index, variant) in variants.iter().enumerate() {
            let (own, properties) = (index * each..(index + 1) * each, &variant.properties);
            let (constants, rows) = (self.study.sweep.point(variant.position), series.rows(own.clone()));
            self.tables
                .insert(variant.position, CountTable { constants, rows, bounds: series.bounds(own), runs: *runs });
            let impossible = properties.shown.iter().flat_map(|it| properties.impossible_atoms(it, model));
            points.push((Vec::new(), impossible.collect()));
        }
        let (sampled, mut warnings) = (Sampled { runs: *runs, steps: 0, seed, confidence }, series.warnings);
        if let Sampling::Every { runs, .. } = sampling
            && sampled.runs < runs
        {
            let whole = number::counted(sampled.runs as usize, "whole run");
            let message = format!("the counts come from {whole}, not from the {runs} that were asked for");
            warnings.push(Diagnostic::new(message));
        }
        Ok(Shared { points, sampled, warnings, stop: model.limits.reached() })
    }

    fn require_room(&self, more: usize) -> Result<(), Diagnostic> {
        if self.cells + more <= MOST_CELLS {
            return Ok(());
        }
        let refusal = Diagnostic::new("the tables of this sweep pass the limit of 20 million numbers");
        Err(refusal.with_remedy(Remedy::SampleLessOften))
    }
}
