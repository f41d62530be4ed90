//! `multi`: several objectives under one strategy.
//!
//! The system's product with a memory for all objectives makes each of them a total reward, which is what
//! [`solvers::multi`] takes. The files are listed so that each imports only those before it.

mod goal;

mod memory;

mod resting;

mod posed;

mod player;

use std::cell::RefCell;

use dashu::rational::RBig;
use logic::{Id, Interval, Real};
use solvers::Shortfall;
use solvers::multi::Threshold;

use self::goal::{Outlook, Question};
use self::player::Player;
use self::posed::{Posed, Setting};
use super::context::{Checked, Halt};
use super::dispatch::is_certain;
use super::method::{Method, Solved, Task};
use super::operands::Operands;
use super::problem::SOLVER_SHARE;
use super::scope::Side;
use super::solve::refusal;
use super::strategy::play;
use crate::results::{Answer, Front, FrontPoint, Strategy};

/// How many transitions the problems that are kept for later may have together, at about 100 bytes each. The latest is
/// always kept, and a small limit on memory lowers this.
const MAX_KEPT: u64 = 1 << 22;

/// How many problems are kept at most.
const MAX_PROBLEMS: usize = 64;

/// The method for `multi`. It keeps its latest problems, so that a sweep over thresholds goes on with the same work.
#[derive(Default)]
pub(super) struct Tradeoffs(RefCell<Vec<Posed>>);

/// How one question is solved.
#[derive(Clone, Copy)]
enum Numbers {
    /// To this precision.
    Floats(f64),
    Rationals,
}

/// One question in one state.
#[derive(Clone, Copy)]
struct Case<'a> {
    question: Question<'a>,
    state: usize,
    outlook: Outlook,
}

impl Tradeoffs {
    /// Does some work on the problem of a case.
    fn with<T>(
        &self,
        operands: &mut dyn Operands,
        Case { question, state, outlook }: Case,
        needs_strategy: bool,
        work: impl FnOnce(&mut dyn Operands, &mut Posed) -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        let options = operands.context().options;
        let keeps_strategies = needs_strategy || options.strategies;
        let setting = Setting { goals: question.goals(), outlook, state, keeps_strategies };
        let position = self.0.borrow().iter().position(|posed| posed.tracked.setting == setting);
        let kept = position.map(|position| self.0.borrow_mut().remove(position));
        let mut posed = kept.map_or_else(|| Posed::new(operands, setting), Ok)?;
        let result = work(operands, &mut posed);
        let (mut kept, room) = (self.0.borrow_mut(), options.limits.max_memory.map_or(MAX_KEPT, |bytes| MAX_KEPT.min(bytes / 1024)));
        let size = |posed: &Posed| posed.tracked.product.model.transitions() as u64;
        while !kept.is_empty() && (kept.len() >= MAX_PROBLEMS || kept.iter().chain([&posed]).map(size).sum::<u64>() > room) {
            kept.remove(0);
        }
        kept.push(posed);
        result
    }

    /// Bounds on the truth or the best value of a case, and that value itself if it is known.
    fn value(&self, operands: &mut dyn Operands, case: Case, numbers: Numbers) -> Result<(Interval, Option<Real>), Halt> {
        let (optimised, goals) = (case.question.optimised(), case.question.goals());
        let range = match optimised.map(|objective| goals[objective]) {
            None => Interval { lower: 0.0, upper: 1.0 },
            Some(goal) if !goal.is_large => Interval { lower: 0.0, upper: f64::INFINITY },
            Some(goal) => Interval { upper: if goal.structure().is_some() { f64::INFINITY } else { 1.0 }, ..Interval::ALL },
        };
        let is_small = optimised.is_some_and(|objective| !goals[objective].is_large);
        let certainly = |value: f64| (Interval::point(value), Some(Interval::point(value).into()));
        let failed = certainly(if is_small { range.upper } else { range.lower });
        self.with(operands, case, false, |operands, posed| {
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

    /// The Pareto front in a state, or false if no strategy keeps the small rewards finite.
    pub fn front(&self, operands: &mut dyn Operands, id: Id, state: usize) -> Checked<Answer> {
        let context = operands.context();
        let case = Case { question: Question::of(context, id), state, outlook: Outlook::Pessimistic };
        let (goals, precision) = (case.question.goals(), context.options.precision);
        let is_certain = is_certain(operands, id)?;
        let found = self.with(operands, case, false, |operands, posed| corners(operands, posed, precision, is_certain));
        let unknown = Corners { points: Vec::new(), is_precise: false, is_exact: false };
        let mut found = operands.reasons().unless_halted(context, found)?.unwrap_or(unknown);
        let is_maximised = [goals[0].is_large, goals[1].is_large];
        if !is_certain && found.is_precise {
            // What is unknown may be too far away, or too unlikely, to matter.
            let covered = self.with(operands, Case { outlook: Outlook::Optimistic, ..case }, false, |operands, posed| {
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
        Ok(Answer::Front(Front { is_maximised, points: found.points.into_iter().map(point).collect(), is_precise: found.is_precise }))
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
        self.with(operands, Case { question, state, outlook: Outlook::Pessimistic }, true, |operands, posed| {
            let (optimised, unmet) = (question.optimised(), "no strategy meets the objectives");
            let thresholds = question.thresholds(Outlook::Pessimistic, |_| false).ok_or_else(|| none(unmet))?;
            let mut answer = solve(operands, posed, optimised, &thresholds, Numbers::Floats(context.options.precision))?;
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
    let mut exactly = |operands: &mut dyn Operands, posed: &mut Posed| {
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
        note(operands, shortfall, precision);
    }
    Ok(answer)
}

fn note(operands: &mut dyn Operands, shortfall: Shortfall, precision: f64) {
    let context = operands.context();
    match shortfall {
        Shortfall::Stopped => operands.reasons().note_stopped(context.cause_of_stop()),
        Shortfall::Horizon => operands.reasons().note("the step or time bound needs more steps than can be taken"),
        _ if precision < context.options.precision => {}
        _ => operands.reasons().note("floating point cannot give this precision on this model"),
    }
}

struct Corners {
    /// By rising first value.
    points: Vec<[RBig; 2]>,
    is_precise: bool,
    is_exact: bool,
}

/// The corners of a front. They are found in rationals if that is allowed, and is either asked for or needed.
fn corners(operands: &mut dyn Operands, posed: &mut Posed, precision: f64, may_be_exact: bool) -> Result<Corners, Halt> {
    let (context, rounded) = (operands.context(), posed.tradeoff.front(precision)?);
    if let Some(shortfall) = rounded.shortfall {
        note(operands, shortfall, precision);
    }
    if may_be_exact && (context.options.exact || rounded.shortfall == Some(Shortfall::Rounding)) {
        let exact = posed.exactly(operands, |tradeoff| tradeoff.front_exact());
        if let Some(exact) = operands.reasons().unless_halted(context, exact)? {
            return Ok(Corners { points: exact.points, is_precise: true, is_exact: true });
        }
    }
    Ok(Corners { points: rounded.points, is_precise: rounded.shortfall.is_none(), is_exact: false })
}

/// Whether each of the `others` is dominated by a front's hull, give or take a precision.
fn covers(front: &[[RBig; 2]], others: &[[RBig; 2]], is_maximised: [bool; 2], precision: f64) -> bool {
    let gains = |point: &[RBig; 2]| [0, 1].map(|axis| point[axis].to_f64().value() * if is_maximised[axis] { 1.0 } else { -1.0 });
    let mut front: Vec<[f64; 2]> = front.iter().map(gains).collect();
    front.sort_by(|first, second| first[0].total_cmp(&second[0]));
    let slack = [0, 1].map(|axis| precision * front.iter().map(|point| point[axis].abs()).fold(0.0, f64::max));
    others.iter().map(gains).all(|[x, y]| {
        let (x, y) = (x - slack[0], y - slack[1]);
        let next = front.partition_point(|point| point[0] < x);
        match (next.checked_sub(1).map(|before| front[before]), front.get(next)) {
            (_, None) => false,
            (None, Some(after)) => y <= after[1],
            (Some(before), Some(after)) => y <= before[1] + (after[1] - before[1]) * (x - before[0]) / (after[0] - before[0]),
        }
    })
}
