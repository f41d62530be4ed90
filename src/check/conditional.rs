//! Probabilities and rewards, given that something is reached.

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use logic::full::{Node, Query};
use logic::{Id, Interval, Real};
use solvers::conditional::{self, Conditional, Earnings, Event};
use solvers::{Bounds, Exact, Model, Optimum, SolveError};

use super::context::{Context, Halt};
use super::method::{Method, Solved, Task};
use super::operands::Operands;
use super::problem::SOLVER_SHARE;
use super::scope::{Side, Truths, set_of, set_where};
use super::solve::{exact_entries, is_precise, refusal};
use super::strategy::{Move, Policy, play};
use super::{earnings, rewards};
use crate::results::Strategy;

/// The method for `P` and `R` with `F a || F b`.
#[derive(Default)]
pub(super) struct Conditions;

/// One side of a measure, ready to be solved.
struct Posed<'a> {
    solver: Conditional<'a>,
    optimum: Optimum,
    rewards: Option<Id>,
    /// Where the target holds, and where the condition does.
    met: [FixedBitSet; 2],
    /// The states of the scope from which the condition can be reached.
    defined: FixedBitSet,
}

fn pose<'a>(operands: &mut dyn Operands<'a>, task: Task) -> Result<Posed<'a>, Halt> {
    let context = operands.context();
    let Node::Query(optimum, Query::Conditional(written)) = &context.formulas[task.measures[0]] else {
        unreachable!("this method is given only conditions")
    };
    require_divergence(context)?;
    let [target, condition] = [operands.everywhere(written.target)?, operands.everywhere(written.condition)?];
    let event = |truths: &Truths| Event::between(truths.sure.clone(), &(&truths.possible | &context.unexplored()));
    let solver = Conditional::new(context.matrix, &context.options.limits, event(&target), event(&condition));
    let solver = solver.precision(SOLVER_SHARE * context.options.precision).upper(task.side == Some(Side::Upper));
    let defined = &solver.reachable()? & &set_of(context.matrix.states(), task.scope.states());
    if defined.count_ones(..) < task.scope.len() {
        operands.reasons().note(match task.side {
            None => "the condition has probability 0",
            Some(_) => "the condition may have probability 0",
        });
    }
    let optimum = if *optimum == Some(logic::Optimum::Min) { Optimum::Min } else { Optimum::Max };
    Ok(Posed { solver, optimum, rewards: written.rewards, met: [target.sure.clone(), condition.sure.clone()], defined })
}

/// Without a Zeno cycle, time diverges under every strategy. With one, a strategy could avoid the condition by stopping time.
fn require_divergence(context: Context) -> Result<(), Halt> {
    let Some(ticks) = context.system.ticks() else { return Ok(()) };
    let mut rows = set_where(context.matrix.rows(), |row| !ticks.contains(row));
    context.system.unexplored().ones().for_each(|state| rows.remove_range(context.matrix.choices(state)));
    if context.graph(context.matrix).end_components_of_rows(&rows)?.count() > 0 {
        return Err(Halt::GaveUp("conditions (`||`) are not checked on a model with Zeno cycles".into()));
    }
    Ok(())
}

impl Posed<'_> {
    /// By position in the scope, from the values of the states that have one.
    fn spread<T>(&self, task: Task, values: impl IntoIterator<Item = T>) -> impl Iterator<Item = Option<T>> {
        let mut values = values.into_iter();
        task.scope.states().map(move |state| self.defined.contains(state).then(|| values.next()).flatten())
    }

    fn intervals(&self, task: Task, bounds: Vec<Bounds>) -> Vec<Interval> {
        let interval =
            |bounds: Option<Bounds>| bounds.map_or(Interval::ALL, |Bounds { lower, upper }| Interval { lower, upper });
        self.spread(task, bounds).map(interval).collect()
    }
}

/// Bounds on an expected reward. Which rule makes a step may tell whether the condition will be met, so the mean reward
/// of a state's steps would not do.
fn reward_bounds(operands: &mut dyn Operands, posed: &Posed, structure: Id) -> Result<Vec<Bounds>, Halt> {
    let (context, rounded) = (operands.context(), rewards::rounded(operands, structure)?);
    let (mut transitions, mut most_parts) = (Vec::new(), 0);
    if !rounded.rewards.choices.is_empty() {
        let parts = context.system.parts();
        let earned = earnings::by_part(operands, structure, &parts)?.parts;
        for own in (0..context.matrix.transitions()).map(|transition| parts.of(transition)) {
            most_parts = most_parts.max(own.len());
            let earning = own.filter(|&part| earned.get(part).is_some_and(|reward| !reward.is_zero()));
            // A product that underflows still counts as a reward, whose lower bound is then 0.
            let terms =
                earning.map(|part| (parts.weights[part] * base::nearest_f64(&earned[part])).max(f64::MIN_POSITIVE));
            transitions.push(terms.fold(0.0, |sum, term| sum + term));
        }
    }
    let error = rounded.error + (most_parts + 2) as f64 * f64::EPSILON;
    Ok(posed.solver.reward(Earnings::new(&rounded.rewards.states, &transitions), error, &posed.defined)?)
}

fn exact_reward(
    operands: &mut dyn Operands,
    posed: &Posed,
    entries: &[RBig],
    structure: Id,
) -> Result<Result<Vec<Exact>, SolveError>, Halt> {
    let context = operands.context();
    let parts = context.system.exact_parts();
    context.options.limits.check()?;
    let parts = parts.ok_or_else(|| refusal("some weight of the model is not a rational number"))?;
    let earned = earnings::by_part(operands, structure, &parts)?;
    if !earned.is_exact {
        return Err(refusal("some reward is not a rational number"));
    }
    let of_transition = |transition| {
        let terms = parts.of(transition).filter_map(|part| Some(earned.parts.get(part)? * &parts.weights[part]));
        terms.fold(RBig::ZERO, |sum, term| sum + term)
    };
    let transitions: Vec<RBig> = (0..entries.len()).map(of_transition).collect();
    Ok(posed.solver.exact_reward(entries, Earnings::new(&earned.states, &transitions), &posed.defined))
}

impl Method for Conditions {
    fn bounds(&self, operands: &mut dyn Operands, task: Task, precision: f64) -> Solved<Interval> {
        let (context, mut posed) = (operands.context(), pose(operands, task)?);
        posed.solver = posed.solver.precision(SOLVER_SHARE * precision);
        let bounds = match posed.rewards {
            None => posed.solver.probability(posed.optimum, &posed.defined)?,
            Some(structure) => reward_bounds(operands, &posed, structure)?,
        };
        let is_wide = bounds.iter().any(|&Bounds { lower, upper }| !is_precise(Interval { lower, upper }, precision));
        match context.options.limits.reached() {
            Some(stop) if is_wide => operands.reasons().note_stopped(stop),
            None if is_wide && task.side.is_none() && precision >= context.options.precision => {
                operands.reasons().note("floating point cannot give this precision on this model");
            }
            _ => {}
        }
        Ok(vec![posed.intervals(task, bounds)])
    }

    fn exact(&self, operands: &mut dyn Operands, task: Task) -> Solved<Option<Real>> {
        let (context, posed) = (operands.context(), pose(operands, task)?);
        if posed.defined.is_clear() {
            return Ok(vec![vec![None; task.scope.len()]]);
        }
        let entries = exact_entries(context)?;
        let values = match posed.rewards {
            None => (posed.solver.exact_probability(&entries, posed.optimum, &posed.defined))
                .map(|values| values.into_iter().map(Exact::Finite).collect()),
            Some(structure) => exact_reward(operands, &posed, &entries, structure)?,
        };
        let values = values
            .map_err(|error| if let SolveError::TooLarge(reason) = error { refusal(reason) } else { error.into() })?;
        let real = |value| match value {
            Exact::Finite(value) => Real::from(value),
            Exact::Infinite => Interval::point(f64::INFINITY).into(),
        };
        Ok(vec![posed.spread(task, values.into_iter().map(real)).collect()])
    }

    fn levels(&self, operands: &mut dyn Operands, task: Task) -> Result<Option<Vec<Interval>>, Halt> {
        let posed = pose(operands, task)?;
        if posed.rewards.is_some() {
            return Ok(None);
        }
        let extremes = posed.solver.extremes(posed.optimum)?;
        let level = |state| {
            if extremes.zero.contains(state) {
                0.0
            } else if extremes.top.contains(state) {
                1.0
            } else {
                0.5
            }
        };
        let levels = posed.defined.ones().map(level).map(|level| Bounds { lower: level, upper: level });
        Ok(Some(posed.intervals(task, levels.collect())))
    }

    fn beside(&self, operands: &mut dyn Operands, task: Task, threshold: f64) -> Result<Option<Vec<Interval>>, Halt> {
        if operands.context().matrix.kind() != solvers::Kind::Mdp {
            return Ok(None);
        }
        let posed = pose(operands, task)?;
        Ok(Some(posed.intervals(task, posed.solver.probability_beside(threshold, posed.optimum, &posed.defined)?)))
    }

    fn strategy(&self, operands: &mut dyn Operands, measure: Id) -> Result<Strategy, Halt> {
        let context = operands.context();
        let task = Task { measures: &[measure], scope: &context.initial(), side: None };
        let Posed { solver, optimum, rewards, met, defined } = pose(operands, task)?;
        let start = context.system.initial();
        if !defined.contains(start) {
            return Err(Halt::GaveUp("no strategy reaches the condition".into()));
        } else if rewards.is_some() {
            return Err(Halt::GaveUp("a chain has no choices".into()));
        }
        play(context, &Player { matrix: context.matrix, solved: solver.strategy(optimum, start)?, met, start })
    }
}

struct Player<'a> {
    matrix: &'a Model,
    solved: conditional::Strategy,
    met: [FixedBitSet; 2],
    start: usize,
}

/// A state, and whether the target and the condition have been met, there or before.
type Situation = (usize, [bool; 2]);

impl Player<'_> {
    fn arrive(&self, state: usize, before: [bool; 2]) -> Situation {
        (state, [0, 1].map(|event| before[event] || self.met[event].contains(state)))
    }
}

impl Policy for Player<'_> {
    type Situation = Situation;
    type Memory = [bool; 2];

    fn start(&self) -> Situation {
        self.arrive(self.start, [false; 2])
    }

    fn describe(&self, situation: &Situation) -> Situation {
        *situation
    }

    fn choose(&self, &(state, met): &Situation) -> Vec<Move<Situation>> {
        let row = self.solved.choice(state, met[0], met[1]);
        let targets = self.matrix.columns()[self.matrix.entries(row)].iter();
        vec![Move::certain(row, targets.map(|&next| self.arrive(next as usize, met)))]
    }

    fn value(&self, &(state, met): &Situation) -> Option<f64> {
        self.solved.value(state, met[0], met[1])
    }

    fn is_settled(&self, &(_, met): &Situation) -> bool {
        met == [true; 2]
    }
}
