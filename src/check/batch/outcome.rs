//! All that is told about one property: its answer, and the notes, path, strategy and tree that go with it.

use logic::full::{Node, Query};
use logic::{Filter, Id, Sort};

use crate::check::answer::{self, Column, answers, estimates};
use crate::check::context::{Checked, Context, Halt};
use crate::check::evaluator::Evaluator;
use crate::check::explain::explain;
use crate::check::operands::Operands;
use crate::check::{filter, optimal, tree};
use crate::results::{Answer, Estimate, Outcome, Step};

/// What is wanted of a minimum or a maximum besides its value.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Wanted<'a> {
    pub strategy: bool,
    /// The columns that its tree may test, if a tree is wanted.
    pub tree: Option<&'a [Column]>,
}

/// A property's outcome, without its warnings.
pub(super) fn outcome(evaluator: &mut Evaluator, property: Id, wanted: Wanted) -> Checked<Outcome> {
    evaluator.begin_property();
    let (context, scope) = (evaluator.context(), evaluator.context().initial());
    let answer = answer::of_property(evaluator, property)?;
    let mut notes = notes(evaluator, &answer);
    let is_infeasible = answer == Answer::Truth(Some(false)) && context.formulas.sort(property) != Sort::Truth;
    if is_infeasible {
        notes.extend(evaluator.reasons().notes.first().cloned().or(Some("no strategy meets the constraints".into())));
    }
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
    let is_false_multi = outcome.answer == Answer::Truth(Some(false)) && is_multi(context, property);
    if (wanted.strategy || wanted.tree.is_some()) && has_strategy(context, measure) && !is_false_multi {
        let is_loose = context.options.is_guided && estimates(evaluator, measure, &scope)?[0].value.is_none();
        let strategy = match is_loose && !context.is_complete() {
            true => Err(Halt::GaveUp("part of the model or of the formula is unknown".into())),
            false => optimal::strategy(evaluator, measure),
        };
        outcome.strategy = or_note(context, &mut outcome, "strategy", strategy)?;
    }
    if let (Some(columns), Some(strategy)) = (wanted.tree, &outcome.strategy) {
        let tree = tree::tree(evaluator, measure, strategy, columns);
        if let Some((tree, note)) = or_note(context, &mut outcome, "tree", tree)? {
            outcome.tree = Some(tree);
            outcome.notes.extend(note);
        }
    }
    Ok(Outcome { strategy: outcome.strategy.filter(|_| wanted.strategy), ..outcome })
}

fn is_multi(context: Context, id: Id) -> bool {
    matches!(context.formulas[id], Node::Query(_, Query::Multi(_)))
}

/// Whether a formula asks for the best or the worst of the strategies, or for one that meets several objectives. With
/// several initial states, a filter stands around it.
fn has_strategy(context: Context, id: Id) -> bool {
    let is_optimum = |id: Id| {
        matches!(context.formulas[id], Node::Measure(Some(_), _) | Node::Query(Some(_), _))
            || is_multi(context, id) && context.formulas.sort(id) != Sort::Range
    };
    match context.system.initial_states().len() {
        1 => is_optimum(id),
        _ => context.formulas.parts(&[id]).into_iter().any(is_optimum),
    }
}

/// Gives the states of an outcome's path, strategy and printed values the values of the columns.
pub(super) fn show(evaluator: &mut Evaluator, columns: &[Column], outcome: &mut Outcome) -> Checked<()> {
    if columns.is_empty() {
        return Ok(());
    }
    let decided = outcome.strategy.iter().flat_map(|strategy| &strategy.decisions).map(|decision| decision.state);
    outcome.shown = answer::shown(evaluator, columns, decided.chain(outcome.printed.iter().map(|entry| entry.0)))?;
    outcome.path.iter_mut().try_for_each(|path| show_along(evaluator, columns, &mut path.steps))
}

pub(super) fn show_along(evaluator: &mut Evaluator, columns: &[Column], steps: &mut [Step]) -> Checked<()> {
    let shown = answer::shown(evaluator, columns, steps.iter().map(|step| step.state))?;
    steps.iter_mut().for_each(|step| step.shown = shown[&step.state].clone());
    Ok(())
}

/// A path, a strategy or a tree. If the work on it was halted, the outcome says why it is missing.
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
