//! Solves probabilities and rewards in rationals.

use std::borrow::Cow;

use dashu::rational::RBig;
use logic::{Id, Interval, Real};
use solvers::{Exact, Horizon, SolveError};

use super::answer::is_precise;
use super::checker::{Checked, Checker};
use super::halt::internal;
use super::problem::{Goal, Problem, Sides, horizon};
use super::scope::{Scope, Side};
use crate::system::Rewards;

/// Unless rationals were asked for, a larger system is not turned into them, which would take gigabytes.
const MAX_EXACT_TRANSITIONS: usize = 10_000_000;

impl Checker<'_> {
    /// A measure in rationals, or where that fails, its bounds at the given precision.
    pub fn exactly(&mut self, id: Id, scope: &Scope, precision: f64) -> Checked<Vec<Real>> {
        let bounds = self.values::<Interval>(id, scope, precision)?;
        let mut numbers: Vec<Real> = (0..scope.len()).map(|at| (*bounds.get(at)).into()).collect();
        let open: Vec<usize> = (0..scope.len()).filter(|&at| !bounds.get(at).is_point()).collect();
        let narrow = scope.narrow(&open);
        let Some(sides) = (if open.is_empty() { None } else { self.sides(id, &narrow)? }) else { return Ok(numbers) };
        // Rationals cannot close a gap that comes from what is unknown.
        let is_apart = |at: &usize| !is_precise(*bounds.get(*at), precision.max(self.options.precision));
        if sides.upper.is_some() && open.iter().all(is_apart) {
            return Ok(numbers);
        }
        if let [Some(lower), Some(upper)] = sides.map(|problem| self.solve_exactly(problem, &narrow))? {
            for (at, &position) in open.iter().enumerate() {
                if let (Some(lower), Some(upper)) = (&lower[at], &upper[at])
                    && lower.is_identical(upper)
                    && !is_blind(&sides, narrow.state(at))
                {
                    numbers[position] = lower.clone();
                }
            }
        }
        Ok(numbers)
    }

    /// By position in the scope. `None` if that cannot be done, and then the reason is noted.
    pub fn solve_exactly(&mut self, problem: &Problem, scope: &Scope) -> Checked<Option<Vec<Option<Real>>>> {
        let failure = match self.try_exactly(problem, scope)? {
            Ok(values) => {
                let number = |at| match values[problem.start(scope, at)].as_ref()? {
                    Exact::Finite(value) => Some(value.clone().into()),
                    Exact::Infinite => Some(Interval::point(f64::INFINITY).into()),
                };
                return Ok(Some((0..scope.len()).map(number).collect()));
            }
            Err(failure) => failure,
        };
        match failure {
            SolveError::Invalid(_) => return Err(internal(failure)),
            SolveError::Stopped => self.note_stopped(),
            _ => self.note(format!("not solved in rationals: {failure}")),
        }
        Ok(None)
    }

    fn try_exactly(&mut self, problem: &Problem, scope: &Scope) -> Checked<Result<Vec<Option<Exact>>, SolveError>> {
        let refuse = |reason: &str| Ok(Err(SolveError::TooLarge(reason.into())));
        if self.is_stopped() {
            return Ok(Err(SolveError::Stopped));
        } else if self.model.kind() == solvers::Kind::Ctmc && is_bounded(&problem.goal) {
            return Ok(Err(SolveError::Irrational));
        } else if !self.options.exact && self.model.transitions() > MAX_EXACT_TRANSITIONS {
            self.work.remedies = vec![base::source::Remedy::SolveExactly];
            return refuse("the model is too large to try that unless exact answers are asked for");
        }
        let Some(mut rewards) = problem.rewards.map_or(Ok(Some(Rewards::default())), |id| self.exact_earnings(id))?
        else {
            return refuse("some reward is not a rational number");
        };
        let Some(entries) = self.exact_entries.get_or_init(|| self.system.exact_entries()) else {
            return refuse("some weight of the model is not a rational number");
        };
        let mut entries = Cow::from(entries);
        if let Some(product) = &problem.product {
            entries = product.lift_entries(self.model, &entries, &RBig::ONE).into();
            rewards = product.lift_rewards(self.model, &rewards);
        }
        let needed = problem.needed(self.model, scope);
        let options = solvers::Options { needed: needed.as_ref(), ..self.solver_options() };
        Ok(solvers::solve_exact(
            problem.model(self.model),
            &entries,
            &problem.goal.query(&rewards),
            problem.optimum,
            &options,
        ))
    }
}

fn is_blind(sides: &Sides, state: usize) -> bool {
    [Side::Lower, Side::Upper].iter().any(|&side| sides.get(side).blind.contains(state))
}

fn is_bounded(goal: &Goal) -> bool {
    match goal {
        Goal::Until { window, .. } => window.from.or(window.to).is_some(),
        Goal::Cumulative(moment) | Goal::Instantaneous(moment) => horizon(*moment) != Horizon::Time(0.0),
        _ => false,
    }
}
