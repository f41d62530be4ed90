//! A measure as a question for the layered solver, and the ways to answer it.

use std::rc::Rc;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use logic::full::Meter;
use logic::{Function, Id, Interval, Real};
use solvers::layered::{Comparison, Costs, LayeredQuery, LayeredStrategy, Objective, Weights};
use solvers::{Exact, Optimum, Shortfall, SolveError, Solver};

use super::meters::{Amounts, Meters};
use super::policy::BudgetPolicy;
use crate::check::context::{Context, Halt};
use crate::check::method::{Method, Solved, Task};
use crate::check::operands::Operands;
use crate::check::problem::{SOLVER_SHARE, until_sets};
use crate::check::scope::{Scope, Side, everything, set_of};
use crate::check::solve::refusal;
use crate::check::strategy::{play, side_of_strategy};
use crate::results::Strategy;
use crate::system::Parts;

/// What is measured. The operands are state formulas and reward structures.
#[derive(Clone, Copy)]
pub(in crate::check) enum Aim {
    Until {
        stay: Id,
        target: Id,
        negated: bool,
    },
    /// The probability of being in a target after so many steps, which are the question's two limits.
    After {
        steps: u8,
        target: Id,
        negated: bool,
    },
    Cumulative {
        rewards: Id,
    },
    RewardUntil {
        rewards: Id,
        target: Id,
    },
}

/// One measure, or several that differ only in their limits.
pub(in crate::check) struct Question {
    pub aim: Aim,
    pub optimum: Option<logic::Optimum>,
    pub bounds: Vec<(Meter, Comparison)>,
    /// By measure, the limit of each bound.
    pub limits: Vec<Vec<RBig>>,
}

/// A method that turns its measures into questions.
pub(in crate::check) trait Asks {
    fn meters(&self) -> &Meters;
    fn question(&self, context: Context, measures: &[Id]) -> Result<Question, Halt>;
}

/// One side of a question, with its sets and its amounts.
pub(in crate::check) struct Posed<'a> {
    context: Context<'a>,
    question: &'a Question,
    side: Side,
    parts: &'a Parts<f64>,
    stay: FixedBitSet,
    target: FixedBitSet,
    /// The unexplored states that are targets, although nothing is known of them.
    granted: FixedBitSet,
    costs: Vec<Costs>,
    rewards: Option<Rc<Amounts>>,
    /// Whether all costs and rewards are rational, so that they are the same on both sides.
    pub is_exact: bool,
}

impl Question {
    /// The problem whose value is no greater than the true one, or no less.
    pub fn pose<'a, 'c: 'a>(
        &'a self,
        meters: &'a Meters,
        operands: &mut dyn Operands<'c>,
        side: Side,
    ) -> Result<Posed<'a>, Halt> {
        let context = operands.context();
        let (states, mut granted) = (context.matrix.states(), context.unexplored());
        // The side on which paths more easily meet their targets and bounds, if it is the upper one.
        let ease = match self.aim {
            Aim::Until { negated, .. } | Aim::After { negated, .. } => side.flipped_if(negated),
            Aim::Cumulative { .. } => side,
            Aim::RewardUntil { .. } => side.flipped(),
        };
        if ease == Side::Lower {
            granted.clear();
        }
        let ([stay, target], rewards) = match self.aim {
            Aim::Until { stay, target, .. } => {
                let sets = until_sets(operands, stay, target, ease)?;
                granted &= &sets[0];
                (sets, None)
            }
            Aim::After { target, .. } => ([everything(states), operands.everywhere(target)?.side(ease).clone()], None),
            Aim::Cumulative { rewards } => ([everything(states), granted.clone()], Some(rewards)),
            Aim::RewardUntil { rewards, target } => {
                ([everything(states), operands.everywhere(target)?.side(ease) | &granted], Some(rewards))
            }
        };
        let rewards = rewards.map(|structure| meters.amounts(operands, Meter::Rewards(structure))).transpose()?;
        let (mut costs, mut is_exact) = (Vec::new(), rewards.as_ref().is_none_or(|rewards| rewards.is_exact()));
        for &(meter, comparison) in &self.bounds {
            let amounts = meters.amounts(operands, meter)?;
            costs.push(amounts.costs(ease.flipped_if(comparison.is_upper())));
            is_exact &= amounts.is_exact();
        }
        let parts = meters.parts(context);
        Ok(Posed { context, question: self, side, parts, stay, target, granted, costs, rewards, is_exact })
    }

    /// Solves for the task's side. Where it has none but some amount is irrational, joins the ends of both sides.
    fn enclose(
        &self,
        meters: &Meters,
        operands: &mut dyn Operands,
        task: Task,
        solve: impl Fn(&Posed, &mut dyn Operands) -> Solved<Interval>,
    ) -> Solved<Interval> {
        let posed = self.pose(meters, operands, task.side.unwrap_or(Side::Lower))?;
        let mut bounds = solve(&posed, operands)?;
        if task.side.is_none() && !posed.is_exact {
            let above = solve(&self.pose(meters, operands, Side::Upper)?, operands)?;
            bounds.iter_mut().flatten().zip(above.into_iter().flatten()).for_each(|(it, above)| it.upper = above.upper);
            operands.reasons().note("some reward is not a rational number, and is known only within bounds");
        }
        Ok(bounds)
    }
}

impl Posed<'_> {
    pub fn query(&self) -> LayeredQuery<'_> {
        let (stay, target) = (&self.stay, &self.target);
        let objective = match self.question.aim {
            Aim::Until { negated, .. } | Aim::After { negated, .. } => Objective::Until { stay, target, negated },
            Aim::Cumulative { .. } => Objective::Cumulative,
            Aim::RewardUntil { .. } => Objective::Reachability { target },
        };
        let is_least = self.question.optimum == Some(logic::Optimum::Min);
        self.query_for(objective, if is_least { Optimum::Min } else { Optimum::Max })
    }

    fn query_for<'q>(&'q self, objective: Objective<'q>, optimum: Optimum) -> LayeredQuery<'q> {
        let query = LayeredQuery::new(objective, optimum).parts(&self.parts.starts).granted(&self.granted);
        let bounds = self.costs.iter().zip(&self.question.bounds);
        bounds.fold(query.divergent(self.context.system.ticks()), |query, (costs, bound)| query.bound(costs, bound.1))
    }

    pub fn probabilities(&self) -> Weights<'_> {
        Weights::new(&self.parts.weights, &[])
    }

    /// By part. A positive reward stays positive, since the graph must tell it from none.
    fn rounded_rewards(&self) -> Vec<f64> {
        let round = |it: &RBig| if it.is_zero() { 0.0 } else { it.to_f64().value().max(f64::MIN_POSITIVE) };
        self.rewards.as_ref().map_or_else(Vec::new, |rewards| rewards.ends(self.side, round))
    }

    /// Replaces the values that have no upper bound, since there is no limit to what may be earned beyond an
    /// unexplored state that a path may enter within its budget.
    fn forget_undetermined<T: Clone>(&self, scope: &Scope, values: &mut [Vec<T>], unknown: T) -> Result<(), Halt> {
        if !matches!(self.question.aim, Aim::Cumulative { .. }) || self.target.is_clear() {
            return Ok(());
        }
        let meeting = Objective::Until { stay: &self.stay, target: &self.target, negated: false };
        let (query, limits) = (self.query_for(meeting, Optimum::Max), &self.question.limits);
        let extremes =
            with_solver(self.context, scope, |it| it.layered_extremes(&query, self.probabilities(), limits))?;
        for (values, extremes) in values.iter_mut().zip(extremes) {
            let meets = values.iter_mut().zip(scope.states()).filter(|(_, state)| !extremes.zero.contains(*state));
            meets.for_each(|(value, _)| *value = unknown.clone());
        }
        Ok(())
    }

    fn bounds(&self, operands: &mut dyn Operands, scope: &Scope, precision: f64) -> Solved<Interval> {
        let rewards = self.rounded_rewards();
        let solutions = with_solver(self.context, scope, |solver| {
            let weights = Weights::new(&self.parts.weights, &rewards);
            solver.precision(SOLVER_SHARE * precision).solve_layered(&self.query(), weights, &self.question.limits)
        })?;
        // A value is linear in the rewards, so it shares the error of their rounding.
        let rounding = Interval { lower: 1.0 - f64::EPSILON, upper: 1.0 + f64::EPSILON };
        let read = |bounds: solvers::Bounds| match (Interval { lower: bounds.lower, upper: bounds.upper }) {
            bounds if rewards.is_empty() => bounds,
            bounds => Interval::apply(Function::Multiply, bounds, rounding),
        };
        solutions.iter().for_each(|solution| note_shortfall(operands, solution.shortfall(), precision));
        let values =
            solutions.iter().map(|solution| scope.states().map(|state| read(solution.bounds(state))).collect());
        let mut values: Vec<Vec<Interval>> = values.collect();
        self.forget_undetermined(scope, &mut values, Interval { lower: 0.0, upper: f64::INFINITY })?;
        Ok(values)
    }

    fn levels(&self, scope: &Scope) -> Solved<Interval> {
        let (rewards, limits) = (self.rounded_rewards(), &self.question.limits);
        let weights = Weights::new(&self.parts.weights, &rewards);
        let extremes =
            with_solver(self.context, scope, |solver| solver.layered_extremes(&self.query(), weights, limits))?;
        let top = if self.rewards.is_some() { f64::INFINITY } else { 1.0 };
        let levels = extremes.iter().map(|extremes| {
            let level = |state| {
                if extremes.zero[state] {
                    0.0
                } else if extremes.top[state] {
                    top
                } else {
                    0.5
                }
            };
            scope.states().map(|state| Interval::point(level(state))).collect()
        });
        let mut levels: Vec<Vec<Interval>> = levels.collect();
        self.forget_undetermined(scope, &mut levels, Interval { lower: 0.0, upper: top })?;
        Ok(levels)
    }

    fn exact(&self, operands: &mut dyn Operands, scope: &Scope) -> Solved<Option<Real>> {
        if !self.is_exact {
            return Err(refusal("some reward is not a rational number"));
        }
        let parts = self.context.system.exact_parts();
        // A system that a limit has stopped also gives no rationals.
        self.context.options.limits.check()?;
        let parts = parts.ok_or_else(|| refusal("some weight of the model is not a rational number"))?;
        let rewards = self.rewards.as_ref().map_or_else(Vec::new, |rewards| rewards.ends(self.side, RBig::clone));
        let (weights, limits) = (Weights::new(&parts.weights, &rewards), &self.question.limits);
        let mut values = Vec::new();
        for solved in with_solver(self.context, scope, |it| it.solve_layered_exact(&self.query(), weights, limits))? {
            let solved =
                solved.map_err(|error| if error == SolveError::Stopped { error.into() } else { refusal(error) });
            values.push(match operands.reasons().unless_halted(self.context, solved)? {
                Some(solved) => solved.into_iter().map(|value| Some(real(value))).collect(),
                None => vec![None; scope.len()],
            });
        }
        self.forget_undetermined(scope, &mut values, None)?;
        Ok(values)
    }

    fn solve_strategy(&self, limits: &[RBig], precision: f64) -> Result<LayeredStrategy, Halt> {
        let (context, rewards) = (self.context, self.rounded_rewards());
        let solved = with_solver(context, &context.initial(), |solver| {
            let weights = Weights::new(&self.parts.weights, &rewards);
            solver.precision(SOLVER_SHARE * precision).layered_strategy(&self.query(), weights, limits)
        })?;
        let endless = "a Zeno cycle earns as much as one likes, but not under one strategy that lets time pass";
        solved.ok_or_else(|| Halt::GaveUp(endless.into()))
    }

    /// A strategy that is optimal under some limits, from the initial state.
    pub fn strategy(&self, limits: &[RBig]) -> Result<Strategy, Halt> {
        self.strategy_beside(limits, None)
    }

    /// Where the other side is given, only the values that it confirms are told.
    fn strategy_beside(&self, limits: &[RBig], other: Option<&Self>) -> Result<Strategy, Halt> {
        let Context { matrix, system, options, .. } = self.context;
        if !self.is_exact && !self.costs.is_empty() {
            return Err(Halt::GaveUp("some reward is not a rational number".into()));
        }
        let precision = options.precision * if other.is_some() { self.context.share_of_side() } else { 1.0 };
        let solved = self.solve_strategy(limits, precision)?;
        let other = other.map(|other| other.solve_strategy(limits, precision)).transpose()?;
        let (parts, initial) = (self.parts, system.initial());
        play(
            self.context,
            &BudgetPolicy {
                matrix,
                parts,
                unexplored: system.unexplored(),
                solved,
                other,
                precision: options.precision,
                initial,
            },
        )
    }

    /// For the first measure of the question.
    pub fn spending(&self, meters: &Meters, operands: &mut dyn Operands, precision: f64) -> Result<Spending, Halt> {
        let (bounds, limits) = (&self.question.bounds, &self.question.limits[0]);
        let mut costs = vec![0.0; self.parts.weights.len()];
        for (position, (&(meter, _), limit)) in bounds.iter().zip(limits).enumerate() {
            let limit = if limit.is_zero() { 1.0 } else { limit.to_f64().value() };
            // So that costs of different budgets do not add up to the same.
            let scale = (1.0 + 1e-6 * (position as f64 + 1.5).sqrt()) / limit;
            let shares = meters.amounts(operands, meter)?.ends(Side::Upper, |amount| amount.to_f64().value() * scale);
            costs.iter_mut().zip(shares).for_each(|(cost, share)| *cost += share);
        }
        let upper_bounds = bounds.iter().filter(|bound| bound.1.is_upper()).count();
        Ok(Spending { solved: self.solve_strategy(limits, precision)?, parts: self.parts.clone(), costs, upper_bounds })
    }
}

/// A strategy with budgets, for following it forwards.
pub(in crate::check) struct Spending {
    pub solved: LayeredStrategy,
    pub parts: Parts<f64>,
    /// By part, about the sum of the shares that it takes of the limits.
    pub costs: Vec<f64>,
    pub upper_bounds: usize,
}

impl<A: Asks> Method for A {
    fn bounds(&self, operands: &mut dyn Operands, task: Task, precision: f64) -> Solved<Interval> {
        let question = self.question(operands.context(), task.measures)?;
        question.enclose(self.meters(), operands, task, |posed, operands| posed.bounds(operands, task.scope, precision))
    }

    fn exact(&self, operands: &mut dyn Operands, task: Task) -> Solved<Option<Real>> {
        let question = self.question(operands.context(), task.measures)?;
        question.pose(self.meters(), operands, task.side.unwrap_or(Side::Lower))?.exact(operands, task.scope)
    }

    fn levels(&self, operands: &mut dyn Operands, task: Task) -> Result<Option<Vec<Interval>>, Halt> {
        let question = self.question(operands.context(), task.measures)?;
        Ok(question.enclose(self.meters(), operands, task, |posed, _| posed.levels(task.scope))?.pop())
    }

    fn strategy(&self, operands: &mut dyn Operands, measure: Id) -> Result<Strategy, Halt> {
        let question = self.question(operands.context(), &[measure])?;
        if operands.context().is_complete() {
            return question.pose(self.meters(), operands, Side::Lower)?.strategy(&question.limits[0]);
        }
        let side = side_of_strategy(operands, measure, question.optimum == Some(logic::Optimum::Min))?;
        let other = question.pose(self.meters(), operands, side.flipped())?;
        question.pose(self.meters(), operands, side)?.strategy_beside(&question.limits[0], Some(&other))
    }
}

/// Does some work with a solver for the states of a scope.
pub(in crate::check) fn with_solver<T>(context: Context, scope: &Scope, work: impl FnOnce(Solver) -> T) -> T {
    let needed = set_of(context.matrix.states(), scope.states());
    work(Solver::new(context.matrix, &context.options.limits).needed(Some(&needed)))
}

pub(in crate::check) fn real(value: Exact) -> Real {
    match value {
        Exact::Finite(value) => value.into(),
        Exact::Infinite => Interval::point(f64::INFINITY).into(),
    }
}

pub(in crate::check) fn note_shortfall(operands: &mut dyn Operands, shortfall: Option<Shortfall>, precision: f64) {
    let context = operands.context();
    operands.reasons().note_shortfall(context, shortfall, precision, "the bound needs more layers than can be solved");
}
