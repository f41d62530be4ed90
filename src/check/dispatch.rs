//! Finds the [`Method`] for a measure, and makes one result of its results for the two sides.

use std::cell::RefCell;

use base::source::Diagnostic;
use dashu::rational::RBig;
use hashbrown::HashMap;
use logic::full::{Formulas, Node, Query};
use logic::{Id, Interval, Real, Sort};

use super::budget::{Asks, Budgets, Spending};
use super::conditional::Conditions;
use super::context::{Checked, Context, Halt, Reasons};
use super::method::{Method, Solved, Task};
use super::multi::Tradeoffs;
use super::operands::Operands;
use super::problem::is_explored_for;
use super::quantile::Quantiles;
use super::scope::{Scope, Side};
use super::solve::admit_rationals;
use super::timed::Divergence;
use crate::results::{Answer, Strategy};

/// How many values one pass may keep for the measures whose turn has not come.
const MAX_KEPT: usize = 1 << 22;

/// The methods of one check, and what their passes have left for later.
#[derive(Default)]
pub(super) struct Dispatch {
    budgets: Budgets,
    quantiles: Quantiles,
    tradeoffs: Tradeoffs,
    divergence: Divergence,
    /// The measures that differ only in their limits or thresholds, in ascending order.
    families: HashMap<Node, Vec<Id>>,
    bounds: Passes<Interval>,
    exact: Passes<Option<Real>>,
}

/// A family's first member, and a side.
type PassKey = (Id, Option<Side>);

/// The latest pass of each family on each side.
struct Passes<T>(RefCell<HashMap<PassKey, Pass<T>>>);

struct Pass<T> {
    scope: Scope,
    values: HashMap<Id, Vec<T>>,
    reasons: Reasons,
}

impl<T> Default for Passes<T> {
    fn default() -> Self {
        Self(RefCell::default())
    }
}

impl Dispatch {
    /// `formulas` ascend, and include every measure that will be asked for.
    pub fn new(context: Context, formulas: &[Id]) -> Self {
        let mut dispatch = Self::default();
        for &id in formulas {
            if let Some(outline) = outline(context.formulas, id) {
                dispatch.families.entry(outline).or_default().push(id);
            }
        }
        dispatch
    }

    /// Whether a formula is a measure that has a method. The others are posed as problems.
    pub fn takes(&self, context: Context, id: Id) -> bool {
        match context.formulas[id] {
            Node::Query(..) => true,
            Node::Measure(..) => self.divergence.takes(context, id),
            _ => false,
        }
    }

    fn method(&self, context: Context, id: Id) -> Result<&dyn Method, Halt> {
        Ok(match context.formulas[id] {
            Node::Query(_, Query::Budgeted { .. } | Query::Cumulative { .. }) => &self.budgets,
            Node::Query(_, Query::Quantile(_)) => &self.quantiles,
            Node::Query(_, Query::Multi(_)) => &self.tradeoffs,
            Node::Query(_, Query::Conditional(_)) => &Conditions,
            Node::Measure(..) => &self.divergence,
            _ => return Err(Diagnostic::new("this kind of property cannot be checked").into()),
        })
    }

    /// The Pareto front of a `multi` in a state, or false if no strategy keeps its small rewards finite.
    pub fn front(&self, operands: &mut dyn Operands, id: Id, state: usize) -> Checked<Answer> {
        let is_certain = is_certain(operands, id)?;
        self.tradeoffs.front(operands, id, state, is_certain)
    }

    /// Bounds on a measure in each state of the scope.
    pub fn bounds(&self, operands: &mut dyn Operands, id: Id, scope: &Scope, precision: f64) -> Checked<Vec<Interval>> {
        let context = operands.context();
        let solve = |operands: &mut dyn Operands, task: Task| {
            let share = if task.side.is_some() { context.share_of_side() } else { 1.0 };
            self.method(context, id)?.bounds(operands, task, share * precision)
        };
        let bounds = enclose(operands, id, scope, |operands, task| {
            // Few members of a family need a finer precision.
            let passes = (precision == context.options.precision).then_some(&self.bounds);
            self.shared(passes, operands, task, solve).map(Some)
        });
        Ok(bounds?.unwrap_or_default())
    }

    /// See [`Method::levels`].
    pub fn levels(&self, operands: &mut dyn Operands, id: Id, scope: &Scope) -> Checked<Option<Vec<Interval>>> {
        enclose(operands, id, scope, |operands, task| self.method(operands.context(), id)?.levels(operands, task))
    }

    /// See [`Method::beside`].
    pub fn beside(
        &self,
        operands: &mut dyn Operands,
        id: Id,
        scope: &Scope,
        threshold: f64,
    ) -> Checked<Option<Vec<Interval>>> {
        enclose(operands, id, scope, |operands, task| {
            self.method(operands.context(), id)?.beside(operands, task, threshold)
        })
    }

    /// One side of a measure in rationals, by position in the scope. Where that fails, the reason is noted.
    pub fn exact(
        &self,
        operands: &mut dyn Operands,
        id: Id,
        scope: &Scope,
        side: Option<Side>,
    ) -> Checked<Vec<Option<Real>>> {
        let context = operands.context();
        if scope.len() == 0 {
            return Ok(Vec::new());
        }
        let values = admit_rationals(context, operands.reasons()).and_then(|()| {
            let solve = |operands: &mut dyn Operands, task: Task| self.method(context, id)?.exact(operands, task);
            let passes = context.options.exact.then_some(&self.exact);
            self.shared(passes, operands, Task { measures: &[id], scope, side }, solve)
        });
        Ok(operands.reasons().unless_halted(context, values)?.unwrap_or_else(|| vec![None; scope.len()]))
    }

    /// A strategy that attains a measure in the initial state. After a guided search, it attains the worse bound.
    pub fn strategy(&self, operands: &mut dyn Operands, id: Id) -> Result<Strategy, Halt> {
        if !operands.context().options.is_guided && !is_certain(operands, id)? {
            return Err(Halt::GaveUp("part of the model or of the formula is unknown".into()));
        }
        self.method(operands.context(), id)?.strategy(operands, id)
    }

    /// The strategy for one side of the probability of an until, as the solver has it.
    pub fn spending(&self, operands: &mut dyn Operands, id: Id, side: Side, precision: f64) -> Result<Spending, Halt> {
        let context = operands.context();
        let method: &dyn Asks =
            if let Node::Query(..) = context.formulas[id] { &self.budgets } else { &self.divergence };
        let question = method.question(context, &[id])?;
        question.pose(method.meters(), operands, side)?.spending(method.meters(), operands, precision)
    }

    /// Solves a task's one measure. With `passes`, that is done together with the rest of its family.
    fn shared<T: Clone>(
        &self,
        passes: Option<&Passes<T>>,
        operands: &mut dyn Operands,
        task: Task,
        solve: impl Fn(&mut dyn Operands, Task) -> Solved<T>,
    ) -> Result<Vec<T>, Halt> {
        let (context, id) = (operands.context(), task.measures[0]);
        let family = outline(context.formulas, id).and_then(|outline| self.families.get(&outline));
        let room = context.options.limits.max_memory.map_or(MAX_KEPT, |bytes| MAX_KEPT.min(bytes as usize / 1024));
        let count = family.map_or(0, Vec::len).min(room / self.families.len().max(1) / task.scope.len());
        let (Some(Passes(passes)), Some(family), 2..) = (passes, family, count) else {
            return Ok(solve(operands, task)?.swap_remove(0));
        };
        let key = (family[0], task.side);
        if let Some(pass) = passes.borrow().get(&key).filter(|pass| pass.scope.includes(task.scope))
            && let Some(values) = pass.values.get(&id)
        {
            operands.reasons().merge(&pass.reasons);
            return Ok(task.scope.states().map(|state| values[pass.scope.position(state)].clone()).collect());
        }
        let first = family.partition_point(|&member| member < id).min(family.len() - count);
        let measures = &family[first..first + count];
        let earlier = std::mem::take(operands.reasons());
        let solved = solve(operands, Task { measures, ..task });
        let reasons = std::mem::replace(operands.reasons(), earlier);
        operands.reasons().merge(&reasons);
        let values: HashMap<Id, Vec<T>> = match solved {
            // Another member may be to blame.
            Err(Halt::GaveUp(_) | Halt::Failed(_)) => return Ok(solve(operands, task)?.swap_remove(0)),
            solved => measures.iter().copied().zip(solved?).collect(),
        };
        let own = values[&id].clone();
        passes.borrow_mut().insert(key, Pass { scope: task.scope.clone(), values, reasons });
        Ok(own)
    }
}

/// A query with its limits and thresholds blanked out.
fn outline(formulas: &Formulas, id: Id) -> Option<Node> {
    let Node::Query(optimum, query) = &formulas[id] else { return None };
    let mut query = query.clone();
    match &mut query {
        Query::Budgeted { path, .. } => path.bounds.iter_mut().for_each(|bound| bound.limit = RBig::ZERO),
        Query::Cumulative { bound, .. } => bound.limit = RBig::ZERO,
        Query::Quantile(quantile) => quantile.threshold = quantile.target,
        _ => return None,
    }
    Some(Node::Query(*optimum, query))
}

/// Whether the system is fully explored, and the truth of each state formula in a measure is known.
pub(super) fn is_certain(operands: &mut dyn Operands, id: Id) -> Checked<bool> {
    let context = operands.context();
    let (formulas, mut certain) = (context.formulas, context.is_complete());
    for part in formulas.parts_within(&formulas[id].operands(), |part| formulas.sort(part) == Sort::Path) {
        certain = certain && (formulas.sort(part) != Sort::Truth || operands.everywhere(part)?.is_certain());
    }
    Ok(certain || is_explored_for(operands, &formulas[id])?)
}

/// Joins the lower ends of one side with the upper ends of the other. `None` if `solve` gives none.
fn enclose(
    operands: &mut dyn Operands,
    id: Id,
    scope: &Scope,
    solve: impl Fn(&mut dyn Operands, Task) -> Result<Option<Vec<Interval>>, Halt>,
) -> Checked<Option<Vec<Interval>>> {
    let context = operands.context();
    if scope.len() == 0 {
        return Ok(Some(Vec::new()));
    }
    let certain = is_certain(operands, id)?;
    let mut side = |side| {
        let solved = solve(operands, Task { measures: &[id], scope, side });
        let solved = operands.reasons().unless_halted(context, solved)?;
        Checked::Ok(solved.unwrap_or_else(|| Some(vec![context.range(id); scope.len()])))
    };
    if certain {
        return side(None);
    }
    let (Some(lower), Some(upper)) = (side(Some(Side::Lower))?, side(Some(Side::Upper))?) else { return Ok(None) };
    Ok(Some(lower.into_iter().zip(upper).map(|(below, above)| Interval { upper: above.upper, ..below }).collect()))
}
