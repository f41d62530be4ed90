//! Pareto fronts, also where part of the system is unknown.

use dashu::rational::RBig;
use logic::Id;
use solvers::Shortfall;
use solvers::multi::Tradeoff;

use super::cache::{Cache, Case};
use super::goal::{Outlook, Question};
use super::posed::{Posed, note_shortfall};
use crate::check::context::{Checked, Halt};
use crate::check::operands::Operands;
use crate::results::{Answer, Front, FrontPoint};

/// The Pareto front in a state, or false if no strategy keeps the small rewards finite.
pub(super) fn front(
    cache: &Cache,
    operands: &mut dyn Operands,
    id: Id,
    state: usize,
    is_certain: bool,
) -> Checked<Answer> {
    let context = operands.context();
    let case = Case { question: Question::of(context, id), state, outlook: Outlook::Pessimistic };
    let (goals, precision) = (case.question.goals(), context.options.precision);
    let found = cache.with(operands, case, false, |operands, posed| corners(operands, posed, precision, is_certain));
    let unknown = Corners { points: Vec::new(), is_precise: false, is_exact: false };
    let mut found = operands.reasons().unless_halted(context, found)?.unwrap_or(unknown);
    let is_maximised = [goals[0].is_large, goals[1].is_large];
    if !is_certain && found.is_precise {
        // What is unknown may be too far away, or too unlikely, to matter.
        let covered = cache.with(operands, Case { outlook: Outlook::Optimistic, ..case }, false, |operands, posed| {
            if !posed.tracked.unlimited.is_clear() {
                return Ok(false);
            }
            let hoped = corners(operands, posed, precision / 4.0, false)?;
            Ok(hoped.is_precise && covers(&found.points, &hoped.points, is_maximised, 0.75 * precision))
        });
        found.is_precise = operands.reasons().unless_halted(context, covered)? == Some(true);
    }
    if found.is_precise && found.points.is_empty() {
        return Ok(Answer::Truth(Some(false)));
    }
    let point = |exact: [RBig; 2]| FrontPoint {
        values: [0, 1].map(|axis| exact[axis].to_f64().value()),
        exact: (found.is_exact && context.options.exact).then_some(exact),
    };
    Ok(Answer::Front(Front {
        is_maximised,
        points: found.points.into_iter().map(point).collect(),
        is_precise: found.is_precise,
    }))
}

struct Corners {
    /// By rising first value.
    points: Vec<[RBig; 2]>,
    is_precise: bool,
    is_exact: bool,
}

/// The corners of a front. They are found in rationals if that is allowed, and is either asked for or needed.
fn corners(
    operands: &mut dyn Operands,
    posed: &mut Posed,
    precision: f64,
    may_be_exact: bool,
) -> Result<Corners, Halt> {
    let (context, rounded) = (operands.context(), posed.tradeoff.front(precision)?);
    if let Some(shortfall) = rounded.shortfall {
        note_shortfall(context, operands.reasons(), shortfall, precision);
    }
    if may_be_exact && (context.options.exact || rounded.shortfall == Some(Shortfall::Rounding)) {
        let exact = posed.exactly(operands, Tradeoff::front_exact);
        if let Some(exact) = operands.reasons().unless_halted(context, exact)? {
            return Ok(Corners { points: exact.points, is_precise: true, is_exact: true });
        }
    }
    Ok(Corners { points: rounded.points, is_precise: rounded.shortfall.is_none(), is_exact: false })
}

/// Whether each of the `others` is dominated by a front's hull, give or take a precision.
fn covers(front: &[[RBig; 2]], others: &[[RBig; 2]], is_maximised: [bool; 2], precision: f64) -> bool {
    let gains = |point: &[RBig; 2]| {
        [0, 1].map(|axis| point[axis].to_f64().value() * if is_maximised[axis] { 1.0 } else { -1.0 })
    };
    let mut front: Vec<[f64; 2]> = front.iter().map(gains).collect();
    front.sort_by(|first, second| first[0].total_cmp(&second[0]));
    let slack = [0, 1].map(|axis| precision * front.iter().map(|point| point[axis].abs()).fold(0.0, f64::max));
    others.iter().map(gains).all(|[x, y]| {
        let (x, y) = (x - slack[0], y - slack[1]);
        let next = front.partition_point(|point| point[0] < x);
        match (next.checked_sub(1).map(|before| front[before]), front.get(next)) {
            (_, None) => false,
            (None, Some(after)) => y <= after[1],
            (Some(before), Some(after)) => {
                y <= before[1] + (after[1] - before[1]) * (x - before[0]) / (after[0] - before[0])
            }
        }
    })
}
