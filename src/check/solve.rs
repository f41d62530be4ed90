//! Solves the problems of a measure: in floating point, on the graph alone, or in rationals.

use std::borrow::Cow;
use std::rc::Rc;

use base::source::Remedy;
use dashu::rational::RBig;
use logic::{Function, Id, Interval, Real};
use solvers::{ABSOLUTE_PRECISION, Exact, Horizon, Shortfall, Solution, SolveError};

use super::context::{Checked, Context, FINEST, Halt, Reasons};
use super::problem::{Goal, Problem, SOLVER_SHARE, Sides, horizon};
use super::scope::Scope;
use super::sweep::SharedPasses;
use crate::system::Rewards;

/// Unless rationals were asked for, a larger system is not turned into them, which would take gigabytes.
const MAX_EXACT_TRANSITIONS: usize = 10_000_000;

/// Whether bounds are within a relative precision of each other, or negligibly far apart.
pub(super) fn is_precise(bounds: Interval, precision: f64) -> bool {
    let size = bounds.lower.abs().min(bounds.upper.abs());
    let width = bounds.upper - bounds.lower;
    bounds.is_point() || width.is_finite() && width <= (precision * size).max(ABSOLUTE_PRECISION)
}

/// Solves in floating point.
pub(super) struct FloatSolver<'a> {
    context: Context<'a>,
    shared: SharedPasses<'a>,
}

impl<'a> FloatSolver<'a> {
    /// `formulas` ascend, and include every measure that will be asked for.
    pub fn new(context: Context<'a>, formulas: &[Id]) -> Self {
        Self { context, shared: SharedPasses::new(context, formulas) }
    }

    /// Bounds on a measure in each state of the scope, and whether a finer precision could narrow them.
    pub fn bounds(
        &mut self,
        id: Id,
        sides: &Sides,
        scope: &Scope,
        precision: f64,
        reasons: &mut Reasons,
    ) -> Checked<(Vec<Interval>, bool)> {
        let (context, mut can_narrow) = (self.context, true);
        let bounds = enclose(context.range(id), sides, scope, |problem| {
            let (mut bounds, shortfall) = self.solve(id, problem, scope, precision)?;
            let beyond = "the step or time bound needs more steps than can be taken";
            reasons.note_shortfall(context, shortfall, precision, beyond);
            can_narrow &= shortfall.is_none();
            if shortfall == Some(Shortfall::Rounding) || precision <= FINEST {
                self.tighten_near_one(id, problem, scope, precision, &mut bounds)?;
            }
            Ok(Some(bounds))
        })?;
        // A gap far wider than the precision comes from what is unknown, not from the solver.
        can_narrow &= bounds.iter().any(|&bounds| is_precise(bounds, 10.0 * precision));
        Ok((bounds, can_narrow))
    }

    /// The bounds of one problem, and why they are too wide if they are.
    fn solve(
        &mut self,
        id: Id,
        problem: &Problem,
        scope: &Scope,
        precision: f64,
    ) -> Checked<(Vec<Interval>, Option<Shortfall>)> {
        let starts = || (0..scope.len()).map(|at| problem.start(scope, at));
        // A shared pass may have fallen short in other states only.
        let shortfall = |solution: &Solution| {
            solution
                .shortfall()
                .filter(|_| starts().any(|state| !solution.bounds(state).is_precise(SOLVER_SHARE * precision)))
        };
        let is_finer = precision < self.context.options.precision;
        let shared =
            self.shared.solution(id, problem, scope, precision)?.filter(|solution| match shortfall(solution) {
                None | Some(Shortfall::Stopped) => true,
                // Rounding is what ends every search for a finer precision. Otherwise a pass of its own may do better.
                Some(shortfall) => shortfall == Shortfall::Rounding && is_finer,
            });
        let solution = match shared {
            Some(solution) => solution,
            None => Rc::new(problem.solve(self.context, scope, &[], precision, false)?.swap_remove(0)),
        };
        Ok((starts().map(|state| widened(&solution, state, problem.rewards.error)).collect(), shortfall(&solution)))
    }

    /// Rationals cannot help with a time bound, but a probability near 1 has a complement that floats hold better.
    fn tighten_near_one(
        &mut self,
        id: Id,
        problem: &Problem,
        scope: &Scope,
        precision: f64,
        bounds: &mut [Interval],
    ) -> Checked<()> {
        let near: Vec<usize> =
            (0..scope.len()).filter(|&at| bounds[at].lower > 0.5 && !bounds[at].is_point()).collect();
        let Some(complement) = problem.timed_complement().filter(|_| !near.is_empty()) else { return Ok(()) };
        let (rests, _) = self.solve(id, &complement, &scope.narrow(&near), precision)?;
        for (at, rest) in near.into_iter().zip(rests) {
            let other = Interval::apply(Function::Subtract, Interval::point(1.0), rest);
            bounds[at] =
                Interval { lower: bounds[at].lower.max(other.lower), upper: bounds[at].upper.min(other.upper) };
        }
        Ok(())
    }
}

/// A solution's bounds in a state. A value is linear in the rewards, so it shares their relative error.
fn widened(solution: &Solution, state: usize, error: f64) -> Interval {
    let bounds = solution.bounds(state);
    let bounds = Interval { lower: bounds.lower, upper: bounds.upper };
    if error == 0.0 {
        return bounds;
    }
    Interval::apply(Function::Multiply, bounds, Interval { lower: 1.0 - 2.0 * error, upper: 1.0 + 2.0 * error })
}

/// A measure as the graph shows it: 0, its greatest possible value, or else 0.5 to stand for anything between.
pub(super) fn qualitatively(
    context: Context,
    id: Id,
    sides: &Sides,
    scope: &Scope,
    reasons: &mut Reasons,
) -> Checked<Vec<Interval>> {
    let range = context.range(id);
    enclose(range, sides, scope, |problem| {
        let Some(extremes) = reasons.unless_halted(context, problem.extremes(context))? else { return Ok(None) };
        let level = |state| match (extremes.zero.contains(state), extremes.top.contains(state)) {
            (true, _) => Interval::point(0.0),
            (_, true) => Interval::point(range.upper),
            _ => Interval::point(0.5),
        };
        Ok(Some((0..scope.len()).map(|at| level(problem.start(scope, at))).collect()))
    })
}

/// Joins the lower ends of one side with the upper ends of the other. `solve` gives `None` if it knows nothing.
fn enclose(
    range: Interval,
    sides: &Sides,
    scope: &Scope,
    mut solve: impl FnMut(&Problem) -> Checked<Option<Vec<Interval>>>,
) -> Checked<Vec<Interval>> {
    let mut side = |problem: &Problem| {
        let mut bounds = solve(problem)?.unwrap_or_else(|| vec![range; scope.len()]);
        (0..scope.len()).filter(|&at| problem.undetermined.contains(scope.state(at))).for_each(|at| bounds[at] = range);
        Checked::Ok(bounds)
    };
    let mut bounds = side(&sides.lower)?;
    if let Some(upper) = &sides.upper {
        bounds.iter_mut().zip(side(upper)?).for_each(|(bounds, above)| bounds.upper = above.upper);
    }
    Ok(bounds)
}

/// Solves in rationals.
pub(super) struct ExactSolver<'a> {
    context: Context<'a>,
    /// The matrix's entries once they have been asked for, or why there are none.
    entries: Option<Result<Vec<RBig>, String>>,
}

impl<'a> ExactSolver<'a> {
    pub fn new(context: Context<'a>) -> Self {
        Self { context, entries: None }
    }

    /// Refuses a problem before any rational is made for it, where that is possible.
    pub fn admit(&self, problem: &Problem, reasons: &mut Reasons) -> Result<(), Halt> {
        if self.context.matrix.kind() == solvers::Kind::Ctmc && is_bounded(&problem.goal) {
            self.context.options.limits.check()?;
            return Err(refusal(SolveError::Irrational));
        }
        admit_rationals(self.context, reasons)
    }

    /// The values by position in the scope. `rewards` are the system's, or `None` if they are not all rational.
    pub fn solve(
        &mut self,
        problem: &Problem,
        rewards: Option<Rewards<RBig>>,
        scope: &Scope,
    ) -> Result<Vec<Option<Real>>, Halt> {
        let Context { matrix, options, .. } = self.context;
        let mut rewards = rewards.ok_or_else(|| refusal("some reward is not a rational number"))?;
        let entries = match &mut self.entries {
            Some(entries) => entries,
            unknown => unknown.insert(match exact_entries(self.context) {
                Err(Halt::GaveUp(reason)) => Err(reason),
                entries => Ok(entries?),
            }),
        };
        let mut entries = Cow::from(entries.as_ref().map_err(|reason| Halt::GaveUp(reason.clone()))?);
        if let Some(product) = &problem.product {
            entries = product.lift_entries(matrix, &entries, &RBig::ONE).into();
            rewards = product.lift_rewards(matrix, &rewards);
            options.limits.check()?;
        }
        let needed = problem.needed(matrix, scope);
        let solver = problem.solver(self.context).needed(needed.as_ref());
        let values =
            solver.solve_exact(&entries, &problem.goal.query(&rewards), problem.optimum).map_err(
                |error| match error {
                    SolveError::Invalid(_) | SolveError::Stopped => error.into(),
                    _ => refusal(error),
                },
            )?;
        let number = |at| match values[problem.start(scope, at)].as_ref()? {
            Exact::Finite(value) => Some(value.clone().into()),
            Exact::Infinite => Some(Interval::point(f64::INFINITY).into()),
        };
        Ok((0..scope.len()).map(number).collect())
    }
}

/// Fails if the system is too large for rationals that nobody has asked for.
pub(super) fn admit_rationals(context: Context, reasons: &mut Reasons) -> Result<(), Halt> {
    context.options.limits.check()?;
    if !context.options.exact && context.matrix.transitions() > MAX_EXACT_TRANSITIONS {
        reasons.suggest(Remedy::SolveExactly);
        return Err(refusal("the model is too large to try that unless exact answers are asked for"));
    }
    Ok(())
}

/// The entries of the system's matrix, in rationals.
pub(super) fn exact_entries(context: Context) -> Result<Vec<RBig>, Halt> {
    let entries = context.system.exact_entries();
    // A system that a limit has stopped also gives no entries.
    context.options.limits.check()?;
    entries.ok_or_else(|| refusal("some weight of the model is not a rational number"))
}

/// Why there is no answer in rationals.
pub(super) fn refusal(reason: impl std::fmt::Display) -> Halt {
    Halt::GaveUp(format!("not solved in rationals: {reason}"))
}

fn is_bounded(goal: &Goal) -> bool {
    match goal {
        Goal::Until { window, .. } => window.from.or(window.to).is_some(),
        Goal::Cumulative(moment) | Goal::Instantaneous(moment) => horizon(*moment) != Horizon::Time(0.0),
        _ => false,
    }
}
