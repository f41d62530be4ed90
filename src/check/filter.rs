//! Filters. After a stopped exploration their set of states may have members that were never seen.

use std::rc::Rc;

use logic::{Filter, Function, Id, Interval, Node, Optimum, Real, Relation};

use super::checker::{Checked, Checker};
use super::scope::{Scope, Truths, Values};
use super::value::Solved;
use base::source::Diagnostic;

/// The states of a filter.
pub(super) struct Members {
    truths: Rc<Truths>,
    /// Those that may belong.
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

impl Checker<'_> {
    pub fn members(&mut self, states: Id) -> Checked<Members> {
        let truths = self.everywhere(states)?;
        let is_initial = |id: &Id| self.formulas[*id] == Node::Initial;
        let only_initial =
            is_initial(&states) || matches!(&self.formulas[states], Node::And(all) if all.iter().any(is_initial));
        Ok(Members { scope: Scope::of(&truths.possible), truths, is_open: !self.is_complete() && !only_initial })
    }

    /// Bounds on how many members give a property this truth.
    fn tally(&mut self, property: Id, truth: bool, members: &Members) -> Checked<Interval> {
        let truths = self.truths(property, &members.scope)?;
        let positions = || 0..members.scope.len();
        let sure = positions().filter(|&at| members.is_sure(at) && truths.get(at) == Some(truth)).count();
        let possible = positions().filter(|&at| truths.get(at) != Some(!truth)).count();
        Ok(Interval { lower: sure as f64, upper: if members.is_open { f64::INFINITY } else { possible as f64 } })
    }

    pub fn filter_truths(&mut self, filter: Filter, property: Id, states: Id, scope: &Scope) -> Checked<Truths> {
        let members = self.members(states)?;
        let none = Interval::point(0.0);
        let truth = match filter {
            Filter::Exists => self.tally(property, true, &members)?.compare(Relation::Greater, none),
            Filter::ForAll => self.tally(property, false, &members)?.compare(Relation::Equal, none),
            Filter::First | Filter::State => match members.chosen(filter)? {
                Some(state) => self.truths(property, &state)?.get(0),
                None => None,
            },
            Filter::ArgMin | Filter::ArgMax => {
                let best = self.best(property, optimum(filter), &members)?;
                return Ok(Truths { sure: scope.select(&best.sure), possible: scope.select(&best.possible) });
            }
            _ => return Ok(Truths::clone(&*self.truths(property, scope)?)),
        };
        Ok(Truths::uniform(scope.len(), truth))
    }

    pub fn filter_values<Q: Solved>(
        &mut self,
        filter: Filter,
        property: Id,
        states: Id,
        scope: &Scope,
        precision: f64,
    ) -> Checked<Values<Q>> {
        let members = self.members(states)?;
        Ok(Values::Uniform(match filter {
            Filter::Count => self.tally(property, true, &members)?.into(),
            Filter::First | Filter::State => match members.chosen(filter)? {
                Some(state) => self.values::<Q>(property, &state, precision)?.get(0).clone(),
                None => self.range(property).into(),
            },
            Filter::Min | Filter::Max => self.extreme(property, optimum(filter), &members, precision)?,
            Filter::Sum | Filter::Average => self.total(property, filter == Filter::Average, &members, precision)?,
            _ => return Ok(Values::clone(&*self.values(property, scope, precision)?)),
        }))
    }

    fn extreme<Q: Solved>(&mut self, property: Id, optimum: Optimum, members: &Members, precision: f64) -> Checked<Q> {
        members.require_any()?;
        let values = self.values::<Q>(property, &members.scope, precision)?;
        let function = better_of(optimum);
        let over = |counts: &dyn Fn(usize) -> bool| {
            let counted = (0..members.scope.len()).filter(|&at| counts(at)).map(|at| values.get(at).clone());
            counted.reduce(|a, b| Q::apply(function, &a, &b))
        };
        let range = self.range(property);
        let of_all = match over(&|_| true) {
            Some(extreme) if members.is_certain() => return Ok(extreme),
            Some(extreme) if !members.is_open => extreme.bounds(),
            _ => range,
        };
        let of_sure = over(&|at| members.is_sure(at)).map_or(range, |extreme| extreme.bounds());
        let (low, high) = if optimum == Optimum::Min { (of_all, of_sure) } else { (of_sure, of_all) };
        Ok(Interval { lower: low.lower, upper: high.upper }.into())
    }

    fn total<Q: Solved>(&mut self, property: Id, mean: bool, members: &Members, precision: f64) -> Checked<Q> {
        let range = self.range(property);
        if !members.is_certain() {
            let sums = if range.lower >= 0.0 { Interval { lower: 0.0, upper: f64::INFINITY } } else { Interval::ALL };
            return Ok(if mean { range } else { sums }.into());
        } else if mean {
            members.require_any()?;
        }
        let values = self.values::<Q>(property, &members.scope, precision)?;
        let count = members.scope.len();
        let sum = (0..count).fold(Interval::point(0.0).into(), |sum, at| Q::apply(Function::Add, &sum, values.get(at)));
        Ok(if mean { Q::apply(Function::Divide, &sum, &Interval::point(count as f64).into()) } else { sum })
    }

    /// By state, whether it is a member with the least or the greatest value.
    fn best(&mut self, property: Id, optimum: Optimum, members: &Members) -> Checked<Truths> {
        let mut best = Truths::uniform(self.model.states(), Some(false));
        let mut candidates = members.scope.clone();
        let mut settled = false;
        let precisions = self.precisions();
        for &precision in &precisions {
            settled = settled || self.eliminate::<Interval>(property, optimum, members, &mut candidates, precision)?;
        }
        let finest = precisions[precisions.len() - 1];
        settled = settled || self.eliminate::<Real>(property, optimum, members, &mut candidates, finest)?;
        let truth = (settled && members.is_certain()).then_some(true);
        candidates.states().for_each(|state| best.set(state, truth));
        Ok(best)
    }

    /// Drops the candidates that a member surely beats, and says whether the others surely have one value.
    fn eliminate<Q: Solved>(
        &mut self,
        property: Id,
        optimum: Optimum,
        members: &Members,
        candidates: &mut Scope,
        precision: f64,
    ) -> Checked<bool> {
        let values = self.values::<Q>(property, candidates, precision)?;
        let function = better_of(optimum);
        let worse = if optimum == Optimum::Min { Relation::Greater } else { Relation::Less };
        let sure = (0..candidates.len()).filter(|&at| members.truths.sure.contains(candidates.state(at)));
        let Some(extreme) = sure.map(|at| values.get(at).clone()).reduce(|a, b| Q::apply(function, &a, &b)) else {
            return Ok(false);
        };
        let kept: Vec<usize> =
            (0..candidates.len()).filter(|&at| values.get(at).relate(worse, &extreme) != Some(true)).collect();
        *candidates = candidates.narrow(&kept);
        Ok(kept.len() == 1 || kept.iter().all(|&at| values.get(at).relate(Relation::Equal, &extreme) == Some(true)))
    }
}

/// What `min`, `max`, `argmin` or `argmax` looks for.
fn optimum(filter: Filter) -> Optimum {
    if matches!(filter, Filter::Min | Filter::ArgMin) { Optimum::Min } else { Optimum::Max }
}

fn better_of(optimum: Optimum) -> Function {
    if optimum == Optimum::Min { Function::Min } else { Function::Max }
}
