//! What the situations of a strategy are worth, where the goal is about the system itself and not about a product.
//!
//! A strategy counts steps only for as long as its choices depend on them. So a situation's value is taken at the
//! earliest step at which it can be reached.

use fixedbitset::FixedBitSet;
use hashbrown::HashSet;
use logic::{Moment, Window};
use solvers::{Horizon, Solution};

use crate::check::context::{Context, Halt, internal};
use crate::check::problem::{Goal, Problem, SOLVER_SHARE};
use crate::check::scope::{complement, set_of};
use crate::results::Decision;

/// How many values one pass over the steps may keep.
const MAX_KEPT: usize = 1 << 22;

/// The levels that share a pass at least, however large the model is.
const FEWEST_SHARING: usize = 16;

/// The decisions that are first reached after the same number of steps.
struct Level<'a> {
    decisions: &'a mut [Decision],
    /// The steps that are then left until the goal's window opens, and until it closes.
    from: u64,
    to: Option<u64>,
}

pub(super) fn in_all_states(context: Context, problem: &Problem, precision: f64) -> Result<Solution, Halt> {
    let solver = problem.solver(context).precision(SOLVER_SHARE * precision);
    let solution = solver.solve(&problem.goal.query(&problem.rewards.rewards), problem.optimum).map_err(internal)?;
    context.options.limits.check()?;
    Ok(solution)
}

pub(super) fn value_in(solution: &Solution, state: usize) -> Option<f64> {
    solution.shortfall().is_none().then(|| solution.bounds(state).middle())
}

/// The states that settle a goal as soon as they are entered.
pub(super) fn settling(goal: &Goal) -> FixedBitSet {
    match goal {
        Goal::Until { stay, target, window: Window { from: None, .. }, .. } => target | &complement(stay),
        Goal::Until { stay, .. } => complement(stay),
        Goal::RewardUntil(target) => target.clone(),
        _ => FixedBitSet::new(),
    }
}

/// Marks the decisions that come after the goal is settled, and gives the others their values if those are wanted.
pub(super) fn assign(context: Context, problem: &Problem, decisions: &mut [Decision]) -> Result<(), Halt> {
    decisions.iter_mut().for_each(|decision| decision.is_settled = true);
    for alike in levels(context, &problem.goal, decisions)?.chunk_by_mut(|a, b| a.from == b.from) {
        let mut goal = problem.goal.clone();
        if let Goal::Until { window, .. } = &mut goal {
            window.from = (alike[0].from > 0).then_some(Moment::Step(alike[0].from));
        }
        let settling = settling(&goal);
        for level in alike.iter_mut().filter(|level| level.to != Some(0)) {
            level.decisions.iter_mut().for_each(|decision| decision.is_settled = settling.contains(decision.state));
        }
        let sharing = alike[0].to.map_or(alike.len(), |_| FEWEST_SHARING.max(MAX_KEPT / context.matrix.states()));
        for levels in alike.chunks_mut(sharing).filter(|_| context.options.strategies) {
            solve(context, problem, &goal, levels)?;
        }
    }
    Ok(())
}

/// The levels up to the goal's last step. The decisions are in the order of a breadth-first search.
fn levels<'a>(context: Context, goal: &Goal, mut decisions: &'a mut [Decision]) -> Result<Vec<Level<'a>>, Halt> {
    let steps = |moment| if let Some(Moment::Step(steps)) = moment { Some(steps) } else { None };
    let (from, to) = match *goal {
        Goal::Next(_) => return Ok(vec![Level { decisions: &mut decisions[..1], from: 0, to: None }]),
        Goal::Until { window, .. } => (steps(window.from).unwrap_or(0), steps(window.to)),
        Goal::Cumulative(end) | Goal::Instantaneous(end) => (0, steps(Some(end))),
        Goal::LongRun(_) | Goal::RewardUntil(_) | Goal::Total | Goal::LongRunReward => (0, None),
    };
    if (from, to) == (0, None) {
        return Ok(vec![Level { decisions, from, to }]);
    }
    let (mut levels, mut size) = (Vec::new(), 1);
    let mut seen = HashSet::<_>::from_iter([decisions[0].situation()]);
    for taken in 0..=to.unwrap_or(u64::MAX) {
        let Some(level) = decisions.split_off_mut(..size).filter(|level| !level.is_empty()) else { break };
        context.poll(levels.len())?;
        let next = level.iter().flat_map(|decision| decision.successors(context.matrix));
        size = next.filter(|&situation| seen.insert(situation)).count();
        levels.push(Level { decisions: level, from: from.saturating_sub(taken), to: to.map(|to| to - taken) });
    }
    Ok(levels)
}

/// Gives some levels their values, in one pass. They differ only in their last step.
fn solve(context: Context, problem: &Problem, goal: &Goal, levels: &mut [Level]) -> Result<(), Halt> {
    let states = levels.iter().flat_map(|level| &*level.decisions).map(|decision| decision.state);
    let (needed, query) = (set_of(context.matrix.states(), states), goal.query(&problem.rewards.rewards));
    let solver = problem.solver(context).needed(Some(&needed)).precision(SOLVER_SHARE * context.options.precision);
    let horizons: Vec<Horizon> = levels.iter().filter_map(|level| level.to.map(Horizon::Steps)).collect();
    let solutions = match horizons[..] {
        [] => solver.solve(&query, problem.optimum).map(|solution| vec![solution]),
        _ => solver.solve_horizons(&query, &horizons, problem.optimum),
    };
    context.options.limits.check()?;
    for (level, solution) in levels.iter_mut().zip(solutions.map_err(internal)?.iter().cycle()) {
        level.decisions.iter_mut().for_each(|decision| decision.value = value_in(solution, decision.state));
    }
    Ok(())
}
