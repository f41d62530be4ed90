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
use super::strategy::confirmed;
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
            Some(sides) if context.options.is_guided => of_worse_side(context, sides),
            _ => Err(Halt::GaveUp("part of the model or of the formula is unknown".into())),
        },
    };
    match (found, evaluator.reasons().stop) {
        (Err(Halt::GaveUp(_)), Some(stop)) => Err(stop.into()),
        (found, _) => found,
    }
}

/// It attains at least that bound, whatever is chosen in the unexplored states and beyond.
fn of_worse_side(context: Context, sides: &Sides) -> Result<Strategy, Halt> {
    let worse = Side::Lower.flipped_if(sides.lower.optimum == Optimum::Min);
    let mut strategy = player::strategy(context, sides.get(worse))?;
    if context.options.strategies {
        let mut better = strategy.decisions.clone();
        better.iter_mut().for_each(|decision| decision.value = None);
        values::assign(context, sides.get(worse.flipped()), &mut better)?;
        for (decision, better) in strategy.decisions.iter_mut().zip(better) {
            decision.value = confirmed(decision.value, better.value, context.options.precision);
        }
    }
    Ok(strategy)
}
