//! From a property's formula to its outcome.

use logic::{Filter, Id, Interval, Node, Real, Sort};
use solvers::ABSOLUTE_PRECISION;

use super::checker::{Checked, Checker};
use super::scope::Scope;
use crate::results::{Answer, Estimate, Outcome};

pub(super) fn is_precise(bounds: Interval, precision: f64) -> bool {
    let size = bounds.lower.abs().min(bounds.upper.abs());
    let width = bounds.upper - bounds.lower;
    bounds.is_point() || width.is_finite() && width <= (precision * size).max(ABSOLUTE_PRECISION)
}

impl Checker<'_> {
    pub fn outcome(&mut self, property: Id) -> Checked<Outcome> {
        self.begin_property();
        let answer = self.answers(property, &self.initial())?.swap_remove(0);
        let mut notes = self.notes(&answer);
        let remedies = if notes.is_empty() { Vec::new() } else { self.work.remedies.clone() };
        let (measure, compared) = match self.formulas[property] {
            Node::Compare(_, left, right) if matches!(self.formulas[right], Node::Number(_)) => {
                // A threshold that the graph shows to hold is not worth a numerical solution.
                let skip = answer == Answer::Truth(Some(true)) && self.extreme_threshold(left, right).is_some();
                (left, if skip { None } else { self.estimates(left, &self.initial())?.pop() })
            }
            _ => (property, None),
        };
        let path = match answer {
            Answer::Truth(Some(truth)) if self.options.explain => self.explain(property, truth)?,
            _ => None,
        };
        let mut strategy = None;
        if self.options.strategies && matches!(self.formulas[measure], Node::Measure(Some(_), _)) {
            match self.strategy(measure)? {
                Ok(found) => strategy = Some(found),
                Err(reason) => notes.push(format!("no strategy is given: {reason}")),
            }
        }
        let printed = self.printed(property)?;
        Ok(Outcome { answer, compared, notes, warnings: Vec::new(), remedies, path, strategy, printed })
    }

    fn notes(&self, answer: &Answer) -> Vec<String> {
        let is_inexact = |estimate: &Estimate| estimate.exact.is_none() && estimate.lower != estimate.upper;
        let lacks_exact = match answer {
            Answer::Truth(_) => false,
            Answer::Number(estimate) => is_inexact(estimate),
            Answer::Range(least, greatest) => is_inexact(least) || is_inexact(greatest),
        };
        if !(answer.is_unknown() || self.options.exact && lacks_exact) {
            return Vec::new();
        }
        let mut notes = self.work.reasons.clone();
        if !self.is_complete() {
            notes.insert(0, "the answer depends on states that were not explored".into());
        } else if notes.is_empty() {
            let reason = if answer.is_unknown() {
                "some arithmetic in it has no precise value"
            } else {
                "it has no known rational form"
            };
            notes.push(reason.into());
        }
        notes
    }

    pub fn answers(&mut self, id: Id, scope: &Scope) -> Checked<Vec<Answer>> {
        if let Node::Range(least, greatest) = self.formulas[id] {
            let ends = self.estimates(least, scope)?.into_iter().zip(self.estimates(greatest, scope)?);
            Ok(ends.map(|(least, greatest)| Answer::Range(least, greatest)).collect())
        } else if self.formulas.sort(id) == Sort::Number {
            Ok(self.estimates(id, scope)?.into_iter().map(Answer::Number).collect())
        } else {
            let truths = self.truths(id, scope)?;
            Ok((0..scope.len()).map(|at| Answer::Truth(truths.get(at))).collect())
        }
    }

    /// Arithmetic can lose digits, so the measures are solved more tightly until the result is precise.
    fn estimates(&mut self, id: Id, scope: &Scope) -> Checked<Vec<Estimate>> {
        let unknown = Estimate { value: None, lower: f64::NEG_INFINITY, upper: f64::INFINITY, exact: None };
        let mut estimates = vec![unknown; scope.len()];
        let open = |estimates: &[Estimate], all: bool| -> Vec<usize> {
            (0..estimates.len()).filter(|&at| all || estimates[at].value.is_none()).collect()
        };
        let mut finest = self.options.precision;
        for precision in self.precisions() {
            let open = open(&estimates, false);
            if !open.is_empty() {
                let values = self.values::<Interval>(id, &scope.narrow(&open), precision)?;
                open.iter()
                    .enumerate()
                    .for_each(|(at, &position)| self.tighten(&mut estimates[position], *values.get(at)));
                finest = precision;
            }
        }
        let open = open(&estimates, self.options.exact);
        if !open.is_empty() {
            let numbers = self.values::<Real>(id, &scope.narrow(&open), finest)?;
            for (at, &position) in open.iter().enumerate() {
                let (number, estimate) = (numbers.get(at), &mut estimates[position]);
                self.tighten(estimate, number.bounds().into());
                if let Some(exact) = number.exact() {
                    estimate.value =
                        estimate.value.map(|_| exact.to_f64().value().max(estimate.lower).min(estimate.upper));
                    estimate.exact = self.options.exact.then(|| exact.clone());
                }
            }
        }
        Ok(estimates)
    }

    fn tighten(&self, estimate: &mut Estimate, bounds: Interval) {
        // Adding zero turns -0.0 into 0.0.
        let bounds =
            Interval { lower: bounds.lower.max(estimate.lower) + 0.0, upper: bounds.upper.min(estimate.upper) + 0.0 };
        (estimate.lower, estimate.upper) = (bounds.lower, bounds.upper);
        estimate.value = is_precise(bounds, self.options.precision).then(|| bounds.middle());
    }

    fn printed(&mut self, property: Id) -> Checked<Vec<(usize, Answer)>> {
        let mut printed = Vec::new();
        for part in self.formulas.parts(&[property]) {
            let Node::Filter(filter @ (Filter::Print | Filter::PrintAll), listed, states) = self.formulas[part] else {
                continue;
            };
            let scope = self.members(states)?.scope;
            let is_blank = |answer: &Answer| match answer {
                Answer::Number(estimate) => estimate.lower == 0.0 && estimate.upper == 0.0,
                other => *other == Answer::Truth(Some(false)),
            };
            let answers = scope.states().zip(self.answers(listed, &scope)?);
            printed.extend(answers.filter(|(_, answer)| filter == Filter::PrintAll || !is_blank(answer)));
        }
        Ok(printed)
    }
}
