//! `multi`: several objectives under one strategy.
//!
//! The system's product with a memory for all objectives makes each of them a total reward, which is what
//! [`solvers::multi`] takes. The files are listed so that each imports only those before it.

mod goal;

mod memory;

mod resting;

mod posed;

mod cache;
mod player;

mod front;

use logic::{Id, Interval, Real};
use solvers::Shortfall;
use solvers::multi::Threshold;

use self::cache::{Cache, Case};
use self::goal::{Outlook, Question};
use self::player::Player;
use self::posed::{Posed, note_shortfall};
use super::context::{Checked, Halt};
use super::method::{Method, Solved, Task};
use super::operands::Operands;
use super::problem::SOLVER_SHARE;
use super::scope::Side;
use super::solve::refusal;
use super::strategy::play;
use crate::results::{Answer, Strategy};

/// The method for `multi`.
#[derive(Default)]
pub(super) struct Tradeoffs(Cache);

/// How one question is solved.
#[derive(Clone, Copy)]
enum Numbers {
    /// To this precision.
    Floats(f64),
    Rationals,
}

impl Tradeoffs {
    /// Bounds on the truth or the best value of a case, and that value itself if it is known.
    fn value(
        &self,
        operands: &mut dyn Operands,
        case: Case,
        numbers: Numbers,
    ) -> Result<(Interval, Option<Real>), Halt> {
        let (optimised, goals) = (case.question.optimised(), case.question.goals());
        let range = match optimised.map(|objective| goals[objective]) {
            None => Interval { lower: 0.0, upper: 1.0 },
            Some(goal) if !goal.is_large => Interval { lower: 0.0, upper: f64::INFINITY },
            Some(goal) => {
                Interval { upper: if goal.structure().is_some() { f64::INFINITY } else { 1.0 }, ..Interval::ALL }
            }
        };
        let is_small = optimised.is_some_and(|objective| !goals[objective].is_large);
        let certainly = |value: f64| (Interval::point(value), Some(Interval::point(value).into()));
        let failed = certainly(if is_small { range.upper } else { range.lower });
        self.0.with(operands, case, false, |operands, posed| {
            let is_unlimited = |objective| posed.tracked.unlimited.contains(objective);
            let Some(thresholds) = case.question.thresholds(case.outlook, is_unlimited) else { return Ok(failed) };
            let limited = optimised.filter(|&objective| !is_unlimited(objective));
            let answer = solve(operands, posed, limited, &thresholds, numbers)?;
            let (lower, upper) = (answer.bounds.lower, answer.bounds.upper.min(range.upper));
            Ok(match answer.is_achievable {
                Some(false) => failed,
                Some(true) if optimised.is_none() => certainly(1.0),
                _ if limited.is_none() => (range, None),
                Some(true) => (Interval { lower, upper }, answer.exact.map(Real::from)),
                None if is_small => (Interval { lower, ..range }, None),
                None => (Interval { upper, ..range }, None),
            })
        })
    }

    /// Gives `value` the cases that bound each measure of a task in each state: one, or a pessimistic and an optimistic
    /// one where a threshold is irrational.
    fn each<T>(
        operands: &mut dyn Operands,
        task: Task,
        mut value: impl FnMut(&mut dyn Operands, &[Case]) -> Result<T, Halt>,
    ) -> Solved<T> {
        let mut of_measure = |&id: &Id| {
            let question = Question::of(operands.context(), id);
            let is_small = question.optimised().is_some_and(|objective| !question.goals()[objective].is_large);
            let outlooks: &[Outlook] = match task.side.map(|side| side.flipped_if(is_small)) {
                Some(Side::Upper) => &[Outlook::Optimistic],
                None if !question.has_exact_thresholds() => &[Outlook::Pessimistic, Outlook::Optimistic],
                Some(Side::Lower) | None => &[Outlook::Pessimistic],
            };
            let cases = |state| Vec::from_iter(outlooks.iter().map(|&outlook| Case { question, state, outlook }));
            task.scope.states().map(|state| value(operands, &cases(state))).collect()
        };
        task.measures.iter().map(&mut of_measure).collect()
    }

    /// The Pareto front in a state. `is_certain` says that no state is unexplored and no operand's truth unknown.
    pub fn front(&self, operands: &mut dyn Operands, id: Id, state: usize, is_certain: bool) -> Checked<Answer> {
        front::front(&self.0, operands, id, state, is_certain)
    }
}

impl Method for Tradeoffs {
    fn bounds(&self, operands: &mut dyn Operands, task: Task, precision: f64) -> Solved<Interval> {
        Self::each(operands, task, |operands, cases| {
            let mut bounds = self.value(operands, cases[0], Numbers::Floats(precision))?.0;
            for &case in &cases[1..] {
                bounds = bounds.hull(self.value(operands, case, Numbers::Floats(precision))?.0);
            }
            Ok(bounds)
        })
    }

    fn exact(&self, operands: &mut dyn Operands, task: Task) -> Solved<Option<Real>> {
        Self::each(operands, task, |operands, cases| match *cases {
            [only] => Ok(self.value(operands, only, Numbers::Rationals)?.1),
            _ => Err(refusal("some threshold is not a rational number")),
        })
    }

    fn strategy(&self, operands: &mut dyn Operands, id: Id) -> Result<Strategy, Halt> {
        let context = operands.context();
        let (question, state) = (Question::of(context, id), context.system.initial());
        let none = |reason: &str| Halt::GaveUp(reason.into());
        if context.formulas.sort(id) == logic::Sort::Range {
            return Err(none("each point of a front has its own; give one of the objectives a threshold"));
        }
        self.0.with(operands, Case { question, state, outlook: Outlook::Pessimistic }, true, |operands, posed| {
            let (optimised, unmet) = (question.optimised(), "no strategy meets the objectives");
            let thresholds = question.thresholds(Outlook::Pessimistic, |_| false).ok_or_else(|| none(unmet))?;
            let mut answer =
                solve(operands, posed, optimised, &thresholds, Numbers::Floats(context.options.precision))?;
            if context.options.exact || answer.shortfall == Some(Shortfall::Rounding) {
                match solve(operands, posed, optimised, &thresholds, Numbers::Rationals) {
                    Err(Halt::GaveUp(_)) if answer.strategy.is_some() => {}
                    exact => answer = exact?,
                }
            }
            match (&answer.strategy, answer.is_achievable, answer.shortfall) {
                (Some(mixture), ..) => play(context, &Player { context, posed, mixture, optimised }),
                (None, Some(false), _) => Err(none(unmet)),
                (None, _, Some(Shortfall::Stopped)) => Err(Halt::Stopped(None)),
                (None, ..) => Err(none("the solver could not find one within its limits")),
            }
        })
    }
}

/// Asks the solver. A truth that floats leave open is decided in rationals at once, as no caller would ask again.
fn solve(
    operands: &mut dyn Operands,
    posed: &mut Posed,
    optimised: Option<usize>,
    thresholds: &[Option<Threshold>],
    numbers: Numbers,
) -> Result<solvers::multi::Answer, Halt> {
    let context = operands.context();
    let exactly = |operands: &mut dyn Operands, posed: &mut Posed| {
        posed.exactly(operands, |tradeoff| tradeoff.solve_exact(optimised, thresholds, context.options.precision))
    };
    let Numbers::Floats(precision) = numbers else { return exactly(operands, posed) };
    let answer = posed.tradeoff.solve(optimised, thresholds, SOLVER_SHARE * precision)?;
    if answer.is_achievable.is_none() && answer.shortfall == Some(Shortfall::Rounding) {
        let exact = exactly(operands, posed);
        if let Some(exact) = operands.reasons().unless_halted(context, exact)? {
            return Ok(exact);
        }
        operands.reasons().note("the thresholds are too close to the front for floating point to tell their side");
    } else if let Some(shortfall) = answer.shortfall {
        note_shortfall(context, operands.reasons(), shortfall, precision);
    }
    Ok(answer)
}
