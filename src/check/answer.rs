//! From a formula to its answers, as precise as was asked.

use std::collections::HashMap;
use std::sync::Arc;

use logic::full::{Node, Query};
use logic::{Id, Interval, Sort};

use super::context::{Checked, Context};
use super::evaluator::Evaluator;
use super::operands::Operands;
use super::scope::{Scope, set_of};
use super::solve::is_precise;
use crate::results::{Answer, Estimate, Shown};

/// A state expression that is shown, as it is written and as a formula.
pub(super) type Column = (Arc<str>, Id);

/// The answer of a whole property.
pub(super) fn of_property(evaluator: &mut Evaluator, id: Id) -> Checked<Answer> {
    let context = evaluator.context();
    let answer = answers(evaluator, id, &context.initial())?.swap_remove(0);
    Ok(match (&context.formulas[id], &answer) {
        // The best value among no strategies is infinite.
        (Node::Query(_, Query::Multi(_)), Answer::Number(best)) if best.value.is_some_and(f64::is_infinite) => {
            Answer::Truth(Some(false))
        }
        _ => answer,
    })
}

/// The values of the columns in some states.
pub(super) fn shown(
    evaluator: &mut Evaluator,
    columns: &[Column],
    states: impl IntoIterator<Item = usize>,
) -> Checked<HashMap<usize, Shown>> {
    let scope = Scope::of(&set_of(evaluator.context().matrix.states(), states));
    let mut shown = vec![Shown::default(); scope.len()];
    for (name, id) in columns.iter().filter(|_| scope.len() > 0) {
        let values = shown.iter_mut().zip(answers(evaluator, *id, &scope)?);
        values.for_each(|(shown, value)| shown.0.push((Arc::clone(name), value)));
    }
    Ok(scope.states().zip(shown).collect())
}

/// The answers of a formula, by position in the scope.
pub(super) fn answers(evaluator: &mut Evaluator, id: Id, scope: &Scope) -> Checked<Vec<Answer>> {
    if let Node::Range(least, greatest) = evaluator.context().formulas[id] {
        let ends = estimates(evaluator, least, scope)?.into_iter().zip(estimates(evaluator, greatest, scope)?);
        Ok(ends.map(|(least, greatest)| Answer::Range(least, greatest)).collect())
    } else if evaluator.context().formulas.sort(id) == Sort::Range {
        scope.states().map(|state| evaluator.front(id, state)).collect()
    } else if evaluator.context().formulas.sort(id) == Sort::Number {
        Ok(estimates(evaluator, id, scope)?.into_iter().map(Answer::Number).collect())
    } else {
        let truths = evaluator.truths(id, scope)?;
        Ok((0..scope.len()).map(|at| Answer::Truth(truths.get(at))).collect())
    }
}

/// A number in each state of the scope. Arithmetic can lose digits,
/// so the measures are solved more tightly until the result is precise.
pub(super) fn estimates(evaluator: &mut Evaluator, id: Id, scope: &Scope) -> Checked<Vec<Estimate>> {
    let context = evaluator.context();
    let mut estimates = vec![Estimate::UNKNOWN; scope.len()];
    let open = |estimates: &[Estimate], all: bool| -> Vec<usize> {
        (0..estimates.len()).filter(|&at| all || estimates[at].value.is_none()).collect()
    };
    let mut finest = context.options.precision;
    for precision in context.precisions() {
        let open = open(&estimates, false);
        if !open.is_empty() {
            let values = evaluator.intervals(id, &scope.narrow(&open), precision)?;
            open.iter()
                .enumerate()
                .for_each(|(at, &position)| tighten(context, &mut estimates[position], *values.get(at)));
            finest = precision;
        }
    }
    let open = open(&estimates, context.options.exact);
    if !open.is_empty() {
        let numbers = evaluator.reals(id, &scope.narrow(&open), finest)?;
        for (at, &position) in open.iter().enumerate() {
            let (number, estimate) = (numbers.get(at), &mut estimates[position]);
            tighten(context, estimate, number.bounds().into());
            if let Some(exact) = number.exact() {
                estimate.value = estimate.value.map(|_| exact.to_f64().value().max(estimate.lower).min(estimate.upper));
                estimate.exact = context.options.exact.then(|| exact.clone());
            }
        }
    }
    // Bounds beyond those of any value tell the evaluator that a query may have none.
    if let (Node::Query(..), greatest) = (&context.formulas[id], context.range(id).upper) {
        for open in estimates.iter_mut().filter(|estimate| estimate.value.is_none()) {
            (open.lower, open.upper) = (open.lower.max(0.0), open.upper.min(greatest).max(0.0));
        }
    }
    Ok(estimates)
}

fn tighten(context: Context, estimate: &mut Estimate, bounds: Interval) {
    // Adding zero turns -0.0 into 0.0.
    let bounds =
        Interval { lower: bounds.lower.max(estimate.lower) + 0.0, upper: bounds.upper.min(estimate.upper) + 0.0 };
    (estimate.lower, estimate.upper) = (bounds.lower, bounds.upper);
    estimate.value = is_precise(bounds, context.options.precision).then(|| bounds.middle());
}
