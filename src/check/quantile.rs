//! Quantiles: the least bound on a reward, on steps, on ticks or on time under which an until is likely enough.

use std::cell::RefCell;

use hashbrown::HashMap;
use logic::full::{Meter, Node, Query};
use logic::{Id, Interval, Optimum, Real, Relation};
use solvers::layered::Comparison;
use solvers::{Exact, Quantile, Shortfall, SolveError, Threshold};

use super::budget::{Aim, Amount, Meters, Question, note_shortfall, real, with_solver};
use super::context::{Context, Halt};
use super::method::{Method, Solved, Task};
use super::operands::Operands;
use super::problem::{SOLVER_SHARE, until_sets};
use super::scope::{Scope, Side};
use super::solve::refusal;
use crate::results::Strategy;

/// The method for [`Query::Quantile`].
#[derive(Default)]
pub(super) struct Quantiles {
    meters: Meters,
    /// The latest answers on each side. A budget does not depend on the precision, so it is searched for only once.
    latest: RefCell<HashMap<Option<Side>, (Scope, Answers)>>,
}

/// By measure, and by position in a scope.
type Answers = HashMap<Id, Vec<Quantile>>;

fn read(context: Context, id: Id) -> (Option<Optimum>, logic::full::Quantile) {
    match context.formulas[id] {
        Node::Query(optimum, Query::Quantile(quantile)) => (optimum, quantile),
        _ => unreachable!("only a quantile is sent here"),
    }
}

/// The probability that a quantile is about, without a limit.
fn question(context: Context, id: Id) -> Question {
    let (optimum, quantile) = read(context, id);
    let aim = Aim::Until { stay: quantile.stay, target: quantile.target, negated: false };
    Question { aim, optimum, bounds: vec![(quantile.meter, Comparison::AtMost)], limits: Vec::new() }
}

impl Quantiles {
    /// By measure and by position in the scope. The reason for any shortfall is noted.
    fn solve(&self, operands: &mut dyn Operands, task: Task, precision: f64) -> Solved<Quantile> {
        let is_time = read(operands.context(), task.measures[0]).1.meter == Meter::Time;
        let known = self.latest.borrow().get(&task.side).filter(|(scope, _)| !is_time && scope == task.scope).and_then(
            |(_, answers)| task.measures.iter().map(|id| answers.get(id).cloned()).collect::<Option<Vec<_>>>(),
        );
        let quantiles = known.map_or_else(|| self.enclose(operands, task, precision), Ok)?;
        for quantile in quantiles.iter().flatten() {
            match quantile.shortfall {
                Some(Shortfall::Rounding) if !is_time || quantile.upper == Exact::Infinite => {
                    operands.reasons().note("the probability comes too close to the threshold to tell where it passes");
                }
                shortfall => note_shortfall(operands, shortfall, precision),
            }
        }
        let answers = task.measures.iter().copied().zip(quantiles.iter().cloned()).collect();
        self.latest.borrow_mut().insert(task.side, (task.scope.clone(), answers));
        Ok(quantiles)
    }

    /// Solves for the task's side. Where it has none but some number is irrational, joins the ends of both sides.
    fn enclose(&self, operands: &mut dyn Operands, task: Task, precision: f64) -> Solved<Quantile> {
        let (mut quantiles, is_exact) = self.on_side(operands, task, task.side.unwrap_or(Side::Lower), precision)?;
        if task.side.is_none() && !is_exact {
            let (above, _) = self.on_side(operands, task, Side::Upper, precision)?;
            for (quantile, above) in quantiles.iter_mut().flatten().zip(above.into_iter().flatten()) {
                (quantile.upper, quantile.shortfall) = (above.upper, quantile.shortfall.or(above.shortfall));
            }
        }
        Ok(quantiles)
    }

    /// The quantiles of one side, and whether the costs and thresholds are those of the other side too.
    fn on_side(
        &self,
        operands: &mut dyn Operands,
        task: Task,
        side: Side,
        precision: f64,
    ) -> Result<(Vec<Vec<Quantile>>, bool), Halt> {
        let (context, mut is_exact) = (operands.context(), true);
        let first = read(context, task.measures[0]).1;
        let threshold = |&id: &Id| {
            let number = context.formulas.number(read(context, id).1.threshold);
            let amount = Amount::of(number.expect("typing admits only a constant threshold"));
            is_exact &= amount.is_exact();
            let value = amount.end(side).clone();
            if first.relation == Relation::Greater { Threshold::above(value) } else { Threshold::at_least(value) }
        };
        let thresholds: Vec<Threshold> = task.measures.iter().map(threshold).collect();
        // A greater probability makes a smaller quantile.
        let quantiles = if first.meter == Meter::Time {
            let [stay, target] = until_sets(operands, first.stay, first.target, side.flipped())?;
            with_solver(context, task.scope, |solver| {
                let solver = solver.precision(SOLVER_SHARE * precision);
                solver.time_quantiles(&stay, &target, &thresholds, &|| context.system.exact_entries())
            })
        } else {
            let question = question(context, task.measures[0]);
            let posed = question.pose(&self.meters, operands, side.flipped())?;
            is_exact &= posed.is_exact;
            let exact = || context.system.exact_parts().map(|parts| parts.weights);
            with_solver(context, task.scope, |it| {
                it.quantiles(&posed.query(), posed.probabilities(), &thresholds, &exact)
            })
        };
        Ok((quantiles?, is_exact))
    }
}

impl Method for Quantiles {
    fn bounds(&self, operands: &mut dyn Operands, task: Task, precision: f64) -> Solved<Interval> {
        let bounds =
            |it: Quantile| Interval { lower: real(it.lower).bounds().lower, upper: real(it.upper).bounds().upper };
        Ok(self.solve(operands, task, precision)?.into_iter().map(|it| it.into_iter().map(bounds).collect()).collect())
    }

    fn exact(&self, operands: &mut dyn Operands, task: Task) -> Solved<Option<Real>> {
        // The times 0 and infinity are exact as bounds already.
        if read(operands.context(), task.measures[0]).1.meter == Meter::Time {
            return Err(refusal(SolveError::Irrational));
        }
        let precision = operands.context().options.precision;
        let quantiles = self.solve(operands, task, precision)?;
        let value = |quantile: Quantile| (quantile.lower == quantile.upper).then(|| real(quantile.lower));
        Ok(quantiles.into_iter().map(|quantiles| quantiles.into_iter().map(value).collect()).collect())
    }

    /// The strategy that is optimal for the probability, with the quantile as its bound. A minimum holds out for as long
    /// as it can: every strategy passes the threshold at the quantile, so this is one that fails it just before.
    fn strategy(&self, operands: &mut dyn Operands, measure: Id) -> Result<Strategy, Halt> {
        let context = operands.context();
        let task = Task { measures: &[measure], scope: &context.initial(), side: None };
        let quantile = self.solve(operands, task, context.options.precision)?.swap_remove(0).swap_remove(0);
        let mut question = question(context, measure);
        let limits = match quantile.upper {
            _ if quantile.lower != quantile.upper => return Err(Halt::GaveUp("the quantile is not known".into())),
            Exact::Finite(limit) => vec![limit],
            Exact::Infinite => Vec::new(),
        };
        if question.optimum == Some(Optimum::Min) && limits.iter().any(|limit| !limit.is_zero()) {
            question.bounds[0].1 = Comparison::Less;
        }
        question.bounds.truncate(limits.len());
        question.pose(&self.meters, operands, Side::Lower)?.strategy(&limits)
    }
}
