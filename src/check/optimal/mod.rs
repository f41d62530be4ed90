//! The optimal strategy for a minimum or a maximum.

mod choices;
mod player;
mod values;

pub(super) use choices::OptimalChoices;
use logic::Id;

use super::context::Halt;
use super::evaluator::Evaluator;
use super::operands::Operands;
use super::problem::Sides;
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
            _ => Err(Halt::GaveUp("part of the model or of the formula is unknown".into())),
        },
    };
    match (found, evaluator.reasons().stop) {
        (Err(Halt::GaveUp(_)), Some(stop)) => Err(stop.into()),
        (found, _) => found,
    }
}
