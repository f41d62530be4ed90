//! Properties compiled for runs, and the making of those runs.

use std::ops::Range;

use logic::full::{Formulas, Node, Query};
use logic::{Id, Measure, Optimum};

use super::batches::in_chunks;
use super::monitor::{Estimand, Monitor};
use super::observe::{FormulaTracker, Program, TrackedFormula};
use super::statistics::Tally;
use super::walker::{Walker, unless_stopped};
use crate::check::{Properties, Property};
use base::source::{Diagnostic, Span};
use bigraphs::semantics::incremental::Simulator;

pub(super) struct SamplingPlan<'a> {
    pub program: Program<'a>,
    pub targets: Vec<Target<'a>>,
    /// By property. The error says why runs cannot answer it.
    pub questions: Vec<Result<Question, &'static str>>,
}

/// A probability or reward to sample. Properties that have the same one share its samples.
pub(super) struct Target<'a> {
    pub estimand: Estimand<'a>,
    /// Its measure, without the optimum.
    measure: Node,
    /// Of the first property that has it.
    span: &'a Span,
}

/// A property, as a function of its probabilities and rewards.
pub(super) struct Question {
    pub formula: TrackedFormula,
    pub inputs: Vec<Input>,
}

pub(super) struct Input {
    pub formula: Id,
    pub optimum: Option<Optimum>,
    /// A position in [`SamplingPlan::targets`].
    pub target: usize,
}

/// What some runs gave.
pub(super) struct SampleTotals {
    /// By target.
    pub tallies: Vec<Tally>,
    pub runs: u64,
    pub steps: u64,
}

/// One thread's runs.
struct Sampler<'a> {
    walker: Walker<'a>,
    tracker: FormulaTracker<'a>,
    /// By target.
    monitors: Vec<Monitor<'a>>,
}

impl SampleTotals {
    pub fn new(targets: usize) -> Self {
        Self { tallies: vec![Tally::default(); targets], runs: 0, steps: 0 }
    }

    fn merge(&mut self, other: &Self) {
        self.tallies.iter_mut().zip(&other.tallies).for_each(|(own, other)| own.merge(other));
        self.runs += other.runs;
        self.steps += other.steps;
    }
}

impl<'a> SamplingPlan<'a> {
    /// `cap` replaces each estimand's own limit on the steps of a run.
    pub fn new(simulator: &'a Simulator, properties: &'a Properties, cap: Option<u64>) -> Self {
        let (mut program, mut targets) = (Program::new(simulator, properties), Vec::<Target>::new());
        let formulas = &properties.formulas;
        let question = |property: &'a Property| {
            let parts = formulas.parts(&[property.formula]);
            parts.iter().try_for_each(|&id| obstacle(formulas, id).map_or(Ok(()), Err))?;
            let mut inputs = Vec::new();
            for formula in parts {
                let mut measure = formulas[formula].clone();
                let (Node::Measure(optimum, _) | Node::Query(optimum, _)) = &mut measure else { continue };
                let optimum = optimum.take();
                let target = targets.iter().position(|known| known.measure == measure).unwrap_or_else(|| {
                    let estimand = Estimand::new(&mut program, formula, cap);
                    targets.push(Target { estimand, measure, span: &property.written.span });
                    targets.len() - 1
                });
                inputs.push(Input { formula, optimum, target });
            }
            Ok(Question { formula: program.add(property.formula), inputs })
        };
        let questions = properties.list.iter().map(question).collect();
        Self { program, targets, questions }
    }

    /// Adds a sample of each wanted target for each of the runs.
    pub fn sample(
        &self,
        wanted: &[usize],
        runs: Range<u64>,
        seed: u64,
        totals: &mut SampleTotals,
    ) -> Result<(), Diagnostic> {
        if wanted.is_empty() {
            return Ok(());
        }
        let limits = self.program.simulator.reactions.limits();
        let sampler = || Sampler {
            walker: self.program.walker(),
            tracker: FormulaTracker::new(&self.program),
            monitors: self
                .targets
                .iter()
                .map(|target| Monitor::new(self.program.formulas, &target.estimand, limits))
                .collect(),
        };
        let work = |sampler: &mut Sampler, runs: Range<u64>| {
            let (mut found, mut open) = (SampleTotals::new(self.targets.len()), Vec::new());
            for run in runs.take_while(|_| limits.reached().is_none()) {
                open.extend(wanted);
                unless_stopped(
                    sampler.start(seed, run).and_then(|()| self.finish_run(sampler, &mut open, &mut found)),
                )?;
                open.drain(..).for_each(|target| found.tallies[target].add(sampler.monitors[target].stopped()));
                found.runs += 1;
                found.steps += sampler.walker.sojourn.steps;
            }
            Ok(found)
        };
        in_chunks(runs, limits, sampler, work, |found: SampleTotals| totals.merge(&found))
    }

    /// Walks on until each of the open targets has given its sample.
    #[inline]
    fn finish_run(
        &self,
        Sampler { walker, tracker, monitors }: &mut Sampler,
        open: &mut Vec<usize>,
        found: &mut SampleTotals,
    ) -> Result<(), Diagnostic> {
        loop {
            for position in (0..open.len()).rev() {
                let (target, monitor) = (open[position], &mut monitors[open[position]]);
                let sample = monitor.visit(tracker, walker).map_err(|error| self.placed(error, target))?;
                if let Some(sample) = sample {
                    found.tallies[open.swap_remove(position)].add(sample);
                }
            }
            if open.is_empty() {
                return Ok(());
            }
            walker.advance()?;
        }
    }

    /// An error with no place of its own is shown at the property.
    fn placed(&self, error: Diagnostic, target: usize) -> Diagnostic {
        Diagnostic { span: error.span.or_else(|| Some(self.targets[target].span.clone())), ..error }
    }
}

impl Sampler<'_> {
    fn start(&mut self, seed: u64, run: u64) -> Result<(), Diagnostic> {
        self.tracker.restart();
        self.monitors.iter_mut().for_each(Monitor::restart);
        self.walker.start(seed, run)
    }
}

/// Why runs from the initial state cannot answer a property with this part.
fn obstacle(formulas: &Formulas, id: Id) -> Option<&'static str> {
    match formulas[id] {
        Node::Exists(_) => Some("random runs cannot answer `A` or `E`"),
        Node::Filter(..) | Node::Range(..) => Some("a filter needs all the states"),
        Node::Measure(_, Measure::LongRun(_) | Measure::LongRunReward(_)) => {
            Some("finite runs cannot bound a long-run value")
        }
        Node::Measure(..) | Node::Query(..) if formulas.operator_depth(id) > 1 => {
            Some("random runs cannot answer nested operators")
        }
        Node::Query(_, Query::Budgeted { .. } | Query::Cumulative { .. }) => None,
        Node::Query(_, Query::Quantile(_)) => Some("random runs cannot answer `quantile`"),
        Node::Query(_, Query::Conditional(_)) => Some("random runs cannot answer a condition (`||`)"),
        Node::Query(_, Query::Multi(_)) => Some("random runs cannot answer `multi`"),
        Node::Query(..) => Some("random runs cannot answer this kind of query"),
        _ => None,
    }
}
