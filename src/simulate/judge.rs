//! From the intervals of a property's measures to its answer.

use logic::{Interval, Optimum};

use super::measured::Measured;
use super::observe::{FormulaTracker, Value};
use super::plan::{Input, Question, SamplingPlan};
use super::walker::{Walker, unless_stopped};
use crate::results::{Basis, Outcome};
use base::source::Diagnostic;

/// The initial state, of which all that lies outside the measures of a property speaks.
pub(super) struct Judge<'a> {
    tracker: FormulaTracker<'a>,
    walker: Walker<'a>,
}

impl<'a> Judge<'a> {
    /// A state may be large, so it holds one only if a question needs it.
    pub fn new(plan: &'a SamplingPlan<'a>, seed: u64) -> Result<Self, Diagnostic> {
        let mut walker = plan.program.walker();
        if plan.questions.iter().flatten().any(|question| question.reads_state) {
            walker.start(seed, 0)?;
        }
        Ok(Self { tracker: FormulaTracker::new(&plan.program), walker })
    }

    /// Whether an assertion is true, or else false, wherever within these bounds its inputs lie.
    pub fn decides(&mut self, question: &Question, bounds: impl Iterator<Item = Interval>) -> Result<bool, Diagnostic> {
        let bounds = question.inputs.iter().zip(bounds).map(|(input, bounds)| input.of_optimum(bounds));
        Ok(matches!(unless_stopped(self.value(question, bounds))?, Some(Value::Truth(Some(_)))))
    }

    /// `measured` is by input.
    pub fn outcome(&mut self, question: &Question, mut measured: Vec<Measured>) -> Result<Outcome, Diagnostic> {
        let are_too_few = measured.iter().any(|it| it.are_too_few);
        let (mut notes, mut remedies) = (Vec::new(), Vec::new());
        for (input, own) in question.inputs.iter().zip(&mut measured) {
            add_new(&mut notes, own.notes.drain(..).chain(input.caution()));
            add_new(&mut remedies, own.remedies.drain(..));
            own.value = own.value.filter(|_| !are_too_few && input.optimum.is_none());
            own.bounds = input.of_optimum(own.bounds);
        }
        if question.is_unsplit {
            notes.push("splitting serves only a path with one `U`, `F` or `G`, so this comes from plain runs".into());
        }
        let bounds = match self.value(question, measured.iter().map(|it| it.bounds))? {
            Value::Truth(_) if are_too_few => Value::Truth(None),
            bounds => bounds,
        };
        let point = self.value(question, measured.iter().map(|it| it.value.map_or(Interval::ALL, Interval::point)))?;
        let is_known = measured.iter().all(|it| it.value.is_some());
        if bounds == Value::Truth(None) && is_known {
            notes.push("the threshold lies inside the confidence interval".into());
        }
        let answer = bounds.answer(is_known.then_some(&point));
        let both = |a: Basis, b: Basis| Basis { estimator: a.estimator.max(b.estimator), runs: a.runs.max(b.runs) };
        Ok(Outcome {
            compared: question.is_comparison.then(|| measured[0].estimate()),
            stop: measured.iter().find_map(|it| it.stop).filter(|_| answer.is_unknown()),
            basis: measured.iter().map(|it| it.basis).reduce(both),
            notes,
            remedies,
            ..Outcome::new(answer)
        })
    }

    fn value(&mut self, question: &Question, bounds: impl Iterator<Item = Interval>) -> Result<Value, Diagnostic> {
        question.inputs.iter().zip(bounds).for_each(|(input, bounds)| self.tracker.assume(input.formula, bounds));
        self.tracker.value(question.formula, &mut self.walker).cloned()
    }
}

impl Input {
    /// The bounds on what the property asks for, from those on the value under uniform choice.
    fn of_optimum(&self, bounds: Interval) -> Interval {
        match self.optimum {
            None => bounds,
            Some(Optimum::Min) => Interval { lower: 0.0, ..bounds },
            Some(Optimum::Max) => Interval { upper: if self.letter == 'R' { f64::INFINITY } else { 1.0 }, ..bounds },
        }
    }

    fn caution(&self) -> Option<String> {
        let (name, side) = match self.optimum? {
            Optimum::Min => ("minimum", "above"),
            Optimum::Max => ("maximum", "below"),
        };
        Some(format!(
            "this needs the {name} over all strategies, which uniform choice bounds only from {side}; `{}=?` gives the \
             value under uniform choice",
            self.letter
        ))
    }
}

fn add_new<T: PartialEq>(list: &mut Vec<T>, items: impl Iterator<Item = T>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}
