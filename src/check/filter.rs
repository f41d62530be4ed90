//! Filters. After a stopped exploration their set of states may have members that were never seen.

use std::rc::Rc;

use logic::full::Node;
use logic::{Filter, Function, Id, Interval, Optimum, Real, Relation};

use super::context::Checked;
use super::operands::{Operand, Operands};
use super::operator::Kleene;
use super::scope::{Scope, Truths, Values, set_of};
use base::source::Diagnostic;

/// The states of a filter.
pub(super) struct Members {
    truths: Rc<Truths>,
    /// The explored or discovered states that may belong to the filter.
    pub scope: Scope,
    /// Whether unseen states may belong too.
    is_open: bool,
}

impl Members {
    fn is_sure(&self, position: usize) -> bool {
        self.truths.sure.contains(self.scope.state(position))
    }

    fn is_certain(&self) -> bool {
        !self.is_open && self.truths.is_certain()
    }

    fn require_any(&self) -> Checked<()> {
        if self.scope.len() == 0 && !self.is_open {
            return Err(Diagnostic::new("no state satisfies this filter, so it has no value"));
        }
        Ok(())
    }

    /// For `first` and `state`: the state that is meant, if that is known.
    fn chosen(&self, filter: Filter) -> Checked<Option<Scope>> {
        self.require_any()?;
        let count = self.truths.sure.count_ones(..);
        if filter == Filter::State && count > 1 {
            return Err(Diagnostic::new(format!("this filter must select one state, but it selects {count}"))
                .with_help("use the filter `min`, `max`, `avg` or `first`"));
        }
        let first = self.truths.sure.minimum();
        Ok(first.filter(|_| filter == Filter::State || self.is_sure(0)).map(Scope::single))
    }
}

pub(super) fn members(operands: &mut dyn Operands, states: Id) -> Checked<Members> {
    let mut truths = operands.everywhere(states)?;
    let context = operands.context();
    let is_initial = |id: &Id| context.formulas[*id] == Node::Initial;
    let only_initial =
        is_initial(&states) || matches!(&context.formulas[states], Node::And(all) if all.iter().any(is_initial));
    if only_initial {
        // On the chain of a strategy, the model's initial state may come again with another memory.
        let starts = Truths::certain(set_of(context.matrix.states(), context.system.initial_states()));
        truths = Rc::new(starts.and(Rc::unwrap_or_clone(truths)));
    }
    Ok(Members { scope: Scope::of(&truths.possible), truths, is_open: !context.is_complete() && !only_initial })
}

/// Bounds on how many members give a property this truth.
fn tally(operands: &mut dyn Operands, property: Id, truth: bool, members: &Members) -> Checked<Interval> {
    let truths = operands.truths(property, &members.scope)?;
    let positions = || 0..members.scope.len();
    let sure = positions().filter(|&at| members.is_sure(at) && truths.get(at) == Some(truth)).count();
    let possible = positions().filter(|&at| truths.get(at) != Some(!truth)).count();
    Ok(Interval { lower: sure as f64, upper: if members.is_open { f64::INFINITY } else { possible as f64 } })
}

/// The truth of a filter that gives one.
pub(super) fn truths(
    operands: &mut dyn Operands,
    filter: Filter,
    property: Id,
    states: Id,
    scope: &Scope,
) -> Checked<Truths> {
    let members = members(operands, states)?;
    let none = Interval::point(0.0);
    let truth = match filter {
        Filter::Exists => tally(operands, property, true, &members)?.compare(Relation::Greater, none),
        Filter::ForAll => tally(operands, property, false, &members)?.compare(Relation::Equal, none),
        Filter::First | Filter::State => match members.chosen(filter)? {
            Some(state) => operands.truths(property, &state)?.get(0),
            None => None,
        },
        Filter::ArgMin | Filter::ArgMax => {
            let best = best(operands, property, optimum(filter), &members)?;
            return Ok(Truths { sure: scope.select(&best.sure), possible: scope.select(&best.possible) });
        }
        Filter::Print | Filter::PrintAll => return Ok(Rc::unwrap_or_clone(operands.truths(property, scope)?)),
        Filter::Min | Filter::Max | Filter::Count | Filter::Sum | Filter::Average => {
            unreachable!("this filter gives a number")
        }
    };
    Ok(Truths::uniform(scope.len(), truth))
}

/// The value of a filter that gives a number.
pub(super) fn values<Q: Operand>(
    operands: &mut dyn Operands,
    filter: Filter,
    property: Id,
    states: Id,
    scope: &Scope,
    precision: f64,
) -> Checked<Values<Q>> {
    let members = members(operands, states)?;
    Ok(Values::Uniform(match filter {
        Filter::Count => tally(operands, property, true, &members)?.into(),
        Filter::First | Filter::State => match members.chosen(filter)? {
            Some(state) => Q::values(operands, property, &state, precision)?.get(0).clone(),
            None => operands.context().range(property).into(),
        },
        Filter::Min | Filter::Max => extreme(operands, property, optimum(filter), &members, precision)?,
        Filter::Sum | Filter::Average => total(operands, property, filter == Filter::Average, &members, precision)?,
        Filter::Print | Filter::PrintAll => {
            return Ok(Rc::unwrap_or_clone(Q::values(operands, property, scope, precision)?));
        }
        Filter::Exists | Filter::ForAll | Filter::ArgMin | Filter::ArgMax => unreachable!("this filter gives a truth"),
    }))
}

fn extreme<Q: Operand>(
    operands: &mut dyn Operands,
    property: Id,
    optimum: Optimum,
    members: &Members,
    precision: f64,
) -> Checked<Q> {
    members.require_any()?;
    let values = Q::values(operands, property, &members.scope, precision)?;
    let function = better_of(optimum);
    let range = operands.context().range(property);
    let mut over = |counts: &dyn Fn(usize) -> bool| {
        combine(operands, function, (0..members.scope.len()).filter(|&at| counts(at)).map(|at| values.get(at)))
    };
    let of_all = match over(&|_| true) {
        Some(extreme) if members.is_certain() => return Ok(extreme),
        Some(extreme) if !members.is_open => extreme.bounds(),
        _ => range,
    };
    let of_sure = over(&|at| members.is_sure(at)).map_or(range, |extreme| extreme.bounds());
    let (low, high) = if optimum == Optimum::Min { (of_all, of_sure) } else { (of_sure, of_all) };
    Ok(Interval { lower: low.lower, upper: high.upper }.into())
}

fn total<Q: Operand>(
    operands: &mut dyn Operands,
    property: Id,
    mean: bool,
    members: &Members,
    precision: f64,
) -> Checked<Q> {
    let range = operands.context().range(property);
    if !members.is_certain() {
        let sums = if range.lower >= 0.0 { Interval { lower: 0.0, upper: f64::INFINITY } } else { Interval::ALL };
        return Ok(if mean { range } else { sums }.into());
    } else if mean {
        members.require_any()?;
    }
    let values = Q::values(operands, property, &members.scope, precision)?;
    let count = members.scope.len();
    let sum = combine(operands, Function::Add, (0..count).map(|at| values.get(at)));
    let sum = sum.unwrap_or_else(|| Interval::point(0.0).into());
    Ok(if mean { Q::apply(Function::Divide, &sum, &Interval::point(count as f64).into()) } else { sum })
}

/// By state, whether it is a member with the least or the greatest value.
fn best(operands: &mut dyn Operands, property: Id, optimum: Optimum, members: &Members) -> Checked<Truths> {
    let mut best = Truths::uniform(operands.context().matrix.states(), Some(false));
    let mut candidates = members.scope.clone();
    let mut settled = false;
    let precisions = operands.context().precisions();
    for &precision in &precisions {
        settled = settled || eliminate::<Interval>(operands, property, optimum, members, &mut candidates, precision)?;
    }
    let finest = precisions[precisions.len() - 1];
    settled = settled || eliminate::<Real>(operands, property, optimum, members, &mut candidates, finest)?;
    let truth = (settled && members.is_certain()).then_some(true);
    candidates.states().for_each(|state| best.set(state, truth));
    Ok(best)
}

/// Drops the candidates that a member surely beats, and says whether the others surely have one value.
fn eliminate<Q: Operand>(
    operands: &mut dyn Operands,
    property: Id,
    optimum: Optimum,
    members: &Members,
    candidates: &mut Scope,
    precision: f64,
) -> Checked<bool> {
    let values = Q::values(operands, property, candidates, precision)?;
    let function = better_of(optimum);
    let worse = if optimum == Optimum::Min { Relation::Greater } else { Relation::Less };
    let sure = (0..candidates.len()).filter(|&at| members.truths.sure.contains(candidates.state(at)));
    let Some(extreme) = combine(operands, function, sure.map(|at| values.get(at))) else {
        return Ok(false);
    };
    let kept: Vec<usize> =
        (0..candidates.len()).filter(|&at| values.get(at).relate(worse, &extreme) != Some(true)).collect();
    *candidates = candidates.narrow(&kept);
    Ok(kept.len() == 1 || kept.iter().all(|&at| values.get(at).relate(Relation::Equal, &extreme) == Some(true)))
}

/// Combines numbers with a function. `None` if there are none. If a limit ends the work, the result is unknown.
fn combine<'q, Q: Operand + 'q>(
    operands: &mut dyn Operands,
    function: Function,
    mut numbers: impl Iterator<Item = &'q Q>,
) -> Option<Q> {
    let mut result = numbers.next()?.clone();
    for (turn, number) in numbers.enumerate() {
        if Q::must_stop(operands, turn) {
            return Some(Interval::ALL.into());
        }
        result = Q::apply(function, &result, number);
    }
    Some(result)
}

/// What `min`, `max`, `argmin` or `argmax` looks for.
fn optimum(filter: Filter) -> Optimum {
    if matches!(filter, Filter::Min | Filter::ArgMin) { Optimum::Min } else { Optimum::Max }
}

fn better_of(optimum: Optimum) -> Function {
    if optimum == Optimum::Min { Function::Min } else { Function::Max }
}
