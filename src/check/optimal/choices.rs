//! All the choices that keep the optimal value, where that depends on the state alone.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use logic::full::Node;
use logic::{Id, Window};

use super::values;
use crate::check::context::{Context, Halt};
use crate::check::evaluator::Evaluator;
use crate::check::operands::Operands;
use crate::check::problem::{Goal, Sides};
use crate::check::scope::set_where;

/// Choices whose values are this close, relatively, count as equally good.
const TIE: f64 = 1e-8;

/// A strategy that keeps to these choices need not be optimal, since it may put off its goal for ever.
pub(in crate::check) struct OptimalChoices {
    /// Rows of the matrix. Every state has one.
    pub rows: FixedBitSet,
    /// The states that settle the goal.
    pub settling: FixedBitSet,
}

impl OptimalChoices {
    /// `None` unless the measure is a plain unbounded one, with values that can be found precisely.
    pub fn of(evaluator: &mut Evaluator, measure: Id) -> Result<Option<Self>, Halt> {
        let context @ Context { matrix, .. } = evaluator.context();
        if !matches!(context.formulas[measure], Node::Measure(..)) || context.system.ticks().is_some() {
            return Ok(None);
        }
        let sides = evaluator.sides(measure, &context.initial())?;
        let Some(Sides { lower: problem, upper: None }) = sides.as_deref() else { return Ok(None) };
        let is_unbounded = matches!(
            problem.goal,
            Goal::Until { window: Window { from: None, to: None }, .. } | Goal::RewardUntil(_) | Goal::Total
        );
        if !is_unbounded || problem.product.is_some() {
            return Ok(None);
        }
        let solution = values::in_all_states(context, problem, TIE / 10.0)?;
        let Some(values) = Option::<Vec<_>>::from_iter((0..matrix.states()).map(|at| values::value_in(&solution, at)))
        else {
            return Ok(None);
        };
        let value_of = |row| {
            let later = matrix.entries(row).map(|at| matrix.value(at) * values[matrix.columns()[at] as usize]);
            problem.rewards.rewards.choices.get(row).unwrap_or(&0.0) + later.sum::<f64>()
        };
        let best_of = if problem.optimum == solvers::Optimum::Min { f64::min } else { f64::max };
        let mut rows = FixedBitSet::with_capacity(matrix.rows());
        for choices in (0..matrix.states()).map(|state| matrix.choices(state)) {
            let best = choices.clone().map(value_of).reduce(best_of).unwrap_or_default();
            let ties = |value: f64| value == best || (value - best).abs() <= TIE * value.min(best);
            rows.extend(choices.filter(|&row| ties(value_of(row))));
        }
        Ok(Some(Self { rows, settling: values::settling(&problem.goal) }))
    }

    /// Only those that may come nearer to a settling state, in the states that have any. So none puts off the goal.
    pub fn advancing(&self, context: Context) -> Result<Self, Halt> {
        let matrix = context.matrix;
        let targets = |row| matrix.columns()[matrix.entries(row)].iter().map(|&target| target as usize);
        let (mut sources, mut owners) = (vec![Vec::new(); matrix.states()], vec![0; matrix.rows()]);
        for state in 0..matrix.states() {
            owners[matrix.choices(state)].fill(state);
            let rows = matrix.choices(state).filter(|&row| self.rows.contains(row));
            rows.flat_map(targets).for_each(|target| sources[target].push(state));
        }
        let (mut distances, mut queue) = (vec![usize::MAX; matrix.states()], VecDeque::from_iter(self.settling.ones()));
        self.settling.ones().for_each(|state| distances[state] = 0);
        for turn in 0.. {
            let Some(state) = queue.pop_front() else { break };
            context.poll(turn)?;
            for source in std::mem::take(&mut sources[state]) {
                if distances[source] == usize::MAX {
                    distances[source] = distances[state] + 1;
                    queue.push_back(source);
                }
            }
        }
        let advances = |row: usize| match distances[owners[row]] {
            0 | usize::MAX => true,
            distance => targets(row).any(|target| distances[target] < distance),
        };
        Ok(Self {
            rows: set_where(matrix.rows(), |row| self.rows[row] && advances(row)),
            settling: self.settling.clone(),
        })
    }
}
