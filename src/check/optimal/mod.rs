//! The optimal strategy for a minimum or a maximum.

mod choices;
mod player;
mod values;

pub(super) use choices::OptimalChoices;
use logic::Id;
use solvers::Optimum;

use super::context::{Context, Halt};
use super::evaluator::Evaluator;
use super::operands::Operands;
use super::problem::Sides;
use super::scope::Side;
use super::strategy::{confirmed, side_of_strategy};
use crate::results::Strategy;

/// A strategy that attains a measure in the initial state.
pub(super) fn strategy(evaluator: &mut Evaluator, measure: Id) -> Result<Strategy, Halt> {
    let context = evaluator.context();
    if context.system.initial_states().len() > 1 {
        return Err(Halt::GaveUp("the model has several initial states".into()));
    }
    let found = match evaluator.strategy(measure) {
        Some(found) => found,
        None => match evaluator.sides(measure, &context.initial())?.as_deref() {
            Some(Sides { lower: problem, upper: None }) => player::strategy(context, problem),
            Some(sides) if context.options.is_guided => {
                of_side(context, sides, side_of_strategy(evaluator, measure, sides.lower.optimum == Optimum::Min)?)
            }
            _ => Err(Halt::GaveUp("part of the model or of the formula is unknown".into())),
        },
    };
    match (found, evaluator.reasons().stop) {
        (Err(Halt::GaveUp(_)), Some(stop)) => Err(stop.into()),
        (found, _) => found,
    }
}

/// Only the values that the other side confirms are told.
fn of_side(context: Context, sides: &Sides, side: Side) -> Result<Strategy, Halt> {
    let mut strategy = player::strategy(context, sides.get(side))?;
    if context.options.strategies {
        let mut other = strategy.decisions.clone();
        other.iter_mut().for_each(|decision| decision.value = None);
        values::assign(context, sides.get(side.flipped()), &mut other)?;
        for (decision, other) in strategy.decisions.iter_mut().zip(other) {
            decision.value = confirmed(decision.value, other.value, context.options.precision);
        }
    }
    Ok(strategy)
}
