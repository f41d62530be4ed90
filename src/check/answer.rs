//! From a property's formula to its outcome.

use logic::full::Node;
use logic::{Filter, Id, Interval, Sort};

use super::context::{Checked, Context, Halt};
use super::evaluator::Evaluator;
use super::explain::explain;
use super::operands::Operands;
use super::scope::Scope;
use super::solve::is_precise;
use super::{filter, optimal};
use crate::results::{Answer, Estimate, Outcome, Strategy};

/// A property's outcome, without its warnings.
pub(super) fn outcome(evaluator: &mut Evaluator, property: Id) -> Checked<Outcome> {
    evaluator.begin_property();
    let (context, scope) = (evaluator.context(), evaluator.context().initial());
    let answer = answers(evaluator, property, &scope)?.swap_remove(0);
    let notes = notes(evaluator, &answer);
    let reasons = evaluator.reasons();
    let (remedies, stop) = if notes.is_empty() { (Vec::new(), None) } else { (reasons.remedies.clone(), reasons.stop) };
    let (measure, compared) = match context.formulas[property] {
        Node::Compare(_, left, right) if matches!(context.formulas[right], Node::Number(_)) => {
            // A threshold that the graph shows to hold is not worth a numerical solution.
            let skip = answer == Answer::Truth(Some(true)) && evaluator.extreme_threshold(left, right).is_some();
            (left, if skip { None } else { estimates(evaluator, left, &scope)?.pop() })
        }
        _ => (property, None),
    };
    let printed = printed(evaluator, property)?;
    let stop = stop.or(evaluator.reasons().stop.filter(|_| printed.iter().any(|entry| entry.1.is_unknown())));
    let mut outcome = Outcome { compared, notes, remedies, stop, printed, ..Outcome::new(answer) };
    if let (true, Answer::Truth(Some(truth))) = (context.options.explain, &outcome.answer) {
        let earlier_stops = evaluator.reasons().stops;
        let path = match explain(evaluator, property, *truth) {
            Ok(None) if evaluator.reasons().stops > earlier_stops => Err(Halt::Stopped(evaluator.reasons().stop)),
            path => path,
        };
        outcome.path = or_note(context, &mut outcome, "path", path)?.flatten();
    }
    if context.options.strategies
        && let Some(strategy) = strategy_for(evaluator, measure)?
    {
        outcome.strategy = or_note(context, &mut outcome, "strategy", strategy)?;
    }
    Ok(outcome)
}

/// `None` unless the formula is a minimum or a maximum over strategies.
fn strategy_for(evaluator: &mut Evaluator, id: Id) -> Checked<Option<Result<Strategy, Halt>>> {
    let context = evaluator.context();
    let is_optimum = |id: Id| matches!(context.formulas[id], Node::Measure(Some(_), _));
    if context.system.initial_states().len() > 1 {
        let refusal = Halt::GaveUp("the model has several initial states".into());
        return Ok(context.formulas.parts(&[id]).into_iter().any(is_optimum).then_some(Err(refusal)));
    } else if !is_optimum(id) {
        return Ok(None);
    }
    let sides = evaluator.sides(id, &context.initial())?;
    Ok(Some(match (optimal::strategy(context, sides.as_deref()), evaluator.reasons().stop) {
        (Err(Halt::GaveUp(_)), Some(stop)) => Err(stop.into()),
        (strategy, _) => strategy,
    }))
}

/// A path or a strategy. If the work on it was halted, the outcome says why it is missing.
fn or_note<T>(context: Context, outcome: &mut Outcome, what: &str, result: Result<T, Halt>) -> Checked<Option<T>> {
    let reason = match result {
        Ok(found) => return Ok(Some(found)),
        Err(Halt::Failed(error)) => return Err(error),
        Err(Halt::GaveUp(reason)) => reason,
        Err(Halt::Stopped(stop)) => {
            format!(
                "{} stopped the search for one",
                outcome.stop.get_or_insert(stop.unwrap_or_else(|| context.cause_of_stop()))
            )
        }
    };
    outcome.notes.push(format!("no {what} is given: {reason}"));
    Ok(None)
}

/// Why an answer is unknown, or not exact although that was asked for. Empty if it is neither.
fn notes(evaluator: &mut Evaluator, answer: &Answer) -> Vec<String> {
    let context = evaluator.context();
    let is_inexact = |estimate: &Estimate| estimate.exact.is_none() && estimate.lower != estimate.upper;
    let lacks_exact = match answer {
        Answer::Truth(_) => false,
        Answer::Number(estimate) => is_inexact(estimate),
        Answer::Range(least, greatest) => is_inexact(least) || is_inexact(greatest),
        Answer::Front(front) => front.exact_points().is_none(),
    };
    if !(answer.is_unknown() || context.options.exact && lacks_exact) {
        return Vec::new();
    }
    let mut notes = evaluator.reasons().notes.clone();
    if !context.is_complete() {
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

/// The answers of a formula, by position in the scope.
pub(super) fn answers(evaluator: &mut Evaluator, id: Id, scope: &Scope) -> Checked<Vec<Answer>> {
    if let Node::Range(least, greatest) = evaluator.context().formulas[id] {
        let ends = estimates(evaluator, least, scope)?.into_iter().zip(estimates(evaluator, greatest, scope)?);
        Ok(ends.map(|(least, greatest)| Answer::Range(least, greatest)).collect())
    } else if evaluator.context().formulas.sort(id) == Sort::Number {
        Ok(estimates(evaluator, id, scope)?.into_iter().map(Answer::Number).collect())
    } else {
        let truths = evaluator.truths(id, scope)?;
        Ok((0..scope.len()).map(|at| Answer::Truth(truths.get(at))).collect())
    }
}

/// A number in each state of the scope. Arithmetic can lose digits,
/// so the measures are solved more tightly until the result is precise.
fn estimates(evaluator: &mut Evaluator, id: Id, scope: &Scope) -> Checked<Vec<Estimate>> {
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
    Ok(estimates)
}

fn tighten(context: Context, estimate: &mut Estimate, bounds: Interval) {
    // Adding zero turns -0.0 into 0.0.
    let bounds =
        Interval { lower: bounds.lower.max(estimate.lower) + 0.0, upper: bounds.upper.min(estimate.upper) + 0.0 };
    (estimate.lower, estimate.upper) = (bounds.lower, bounds.upper);
    estimate.value = is_precise(bounds, context.options.precision).then(|| bounds.middle());
}

/// What the filters `print` and `printall` in a property list.
fn printed(evaluator: &mut Evaluator, property: Id) -> Checked<Vec<(usize, Answer)>> {
    let mut printed = Vec::new();
    for part in evaluator.context().formulas.parts(&[property]) {
        let Node::Filter(filter @ (Filter::Print | Filter::PrintAll), listed, states) =
            evaluator.context().formulas[part]
        else {
            continue;
        };
        let scope = filter::members(evaluator, states)?.scope;
        let is_blank = |answer: &Answer| match answer {
            Answer::Number(estimate) => estimate.lower == 0.0 && estimate.upper == 0.0,
            other => *other == Answer::Truth(Some(false)),
        };
        let answers = scope.states().zip(answers(evaluator, listed, &scope)?);
        printed.extend(answers.filter(|(_, answer)| filter == Filter::PrintAll || !is_blank(answer)));
    }
    Ok(printed)
}
