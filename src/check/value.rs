//! Numeric formulas, as intervals or in rationals.

use std::rc::Rc;

use logic::{Function, Id, Interval, Measure, Node, Real, Relation};

use super::checker::{Cache, Checked, Checker, Work};
use super::scope::{Scope, Values};
use crate::system::Atom;

/// The precisions to try, in turn, before turning to rationals.
const PRECISIONS: [f64; 3] = [1e-6, 1e-9, FINEST];
pub(super) const FINEST: f64 = 1e-12;

/// A way to hold a number. [`Interval`] is fast, and [`Real`] is exact or has as many digits as it needs.
pub(super) trait Quantity: Clone + From<Interval> {
    fn constant(number: &Real) -> Self;
    fn bounds(&self) -> Interval;
    fn apply(function: Function, a: &Self, b: &Self) -> Self;
    fn floor(&self) -> Self;
    fn relate(&self, relation: Relation, other: &Self) -> Option<bool>;
    fn measure(checker: &mut Checker, id: Id, scope: &Scope, precision: f64) -> Checked<Vec<Self>>;
    fn cache(work: &mut Work) -> &mut Cache<Self>;
}

impl Quantity for Interval {
    fn constant(number: &Real) -> Self {
        number.bounds().into()
    }

    fn bounds(&self) -> Interval {
        *self
    }

    fn apply(function: Function, a: &Self, b: &Self) -> Self {
        Interval::apply(function, *a, *b)
    }

    fn floor(&self) -> Self {
        Interval::floor(*self)
    }

    fn relate(&self, relation: Relation, other: &Self) -> Option<bool> {
        self.compare(relation, *other)
    }

    fn measure(checker: &mut Checker, id: Id, scope: &Scope, precision: f64) -> Checked<Vec<Self>> {
        checker.bounds(id, scope, precision)
    }

    fn cache(work: &mut Work) -> &mut Cache<Self> {
        &mut work.intervals
    }
}

impl Quantity for Real {
    fn constant(number: &Real) -> Self {
        number.clone()
    }

    fn bounds(&self) -> Interval {
        Real::bounds(self).into()
    }

    fn apply(function: Function, a: &Self, b: &Self) -> Self {
        Real::apply(function.into(), a, b)
    }

    fn floor(&self) -> Self {
        Real::floor(self)
    }

    fn relate(&self, relation: Relation, other: &Self) -> Option<bool> {
        relation.decide(self, other)
    }

    fn measure(checker: &mut Checker, id: Id, scope: &Scope, precision: f64) -> Checked<Vec<Self>> {
        checker.exactly(id, scope, precision)
    }

    fn cache(work: &mut Work) -> &mut Cache<Self> {
        &mut work.numbers
    }
}

impl Checker<'_> {
    /// The precision that was asked for, and then finer ones.
    pub fn precisions(&self) -> Vec<f64> {
        let first = self.options.precision;
        std::iter::once(first).chain(PRECISIONS.into_iter().filter(|&finer| finer < first)).collect()
    }

    /// A numeric formula's values. The precision applies to each measure in it, not to the result.
    pub fn values<Q: Quantity>(&mut self, id: Id, scope: &Scope, precision: f64) -> Checked<Rc<Values<Q>>> {
        let precision = self.work.finest.get(&id).map_or(precision, |finest| finest.max(precision));
        let key = (id, scope.clone(), precision.to_bits());
        if let Some(values) = Q::cache(&mut self.work).get(&key) {
            return Ok(Rc::clone(values));
        }
        let values = match self.formulas[id] {
            Node::Apply(function, a, b) => self.applied(function, [a, b], scope, precision),
            Node::Choose(condition, then, otherwise) => self.chosen(condition, [then, otherwise], scope, precision),
            Node::Floor(operand) => self.floored(operand, scope, precision),
            Node::Filter(filter, property, states) => self.filter_values(filter, property, states, scope, precision),
            _ => self.simple(id, scope, precision),
        };
        let values = Rc::new(values?);
        // To keep every term of a long sum would take a vector for each.
        if self.shared.contains(&id) || matches!(self.formulas[id], Node::Measure(..) | Node::Filter(..)) {
            Q::cache(&mut self.work).insert(key, Rc::clone(&values));
        }
        Ok(values)
    }

    // This and the next few stay out of line, so that the recursive frame of `values` is small.
    #[inline(never)]
    fn simple<Q: Quantity>(&mut self, id: Id, scope: &Scope, precision: f64) -> Checked<Values<Q>> {
        let point = |value: f64| Q::from(Interval::point(value));
        if let Some(number) = self.formulas.number(id) {
            return Ok(Values::Uniform(Q::constant(number)));
        }
        Ok(match self.formulas[id] {
            Node::StateNumber => Values::Each(scope.states().map(|state| point(state as f64)).collect()),
            Node::Count(atom) => {
                let counts = self.counts_of(atom)?;
                // Beyond this size a count may have been rounded.
                let is_exact = |count: f64| count < (1u64 << f64::MANTISSA_DIGITS) as f64;
                let count = |count| if is_exact(count) { point(count) } else { Interval::around(count).into() };
                Values::Each(scope.states().map(|state| count(counts[state])).collect())
            }
            _ => Values::Each(Q::measure(self, id, scope, precision)?),
        })
    }

    #[inline(never)]
    fn applied<Q: Quantity>(
        &mut self,
        function: Function,
        [a, b]: [Id; 2],
        scope: &Scope,
        precision: f64,
    ) -> Checked<Values<Q>> {
        let (a, b) = (self.values(a, scope, precision)?, self.values(b, scope, precision)?);
        Ok(Values::from_fn(scope.len(), |at| Q::apply(function, a.get(at), b.get(at))))
    }

    #[inline(never)]
    fn floored<Q: Quantity>(&mut self, operand: Id, scope: &Scope, precision: f64) -> Checked<Values<Q>> {
        let values = self.values::<Q>(operand, scope, precision)?;
        Ok(Values::from_fn(scope.len(), |at| values.get(at).floor()))
    }

    #[inline(never)]
    fn chosen<Q: Quantity>(
        &mut self,
        condition: Id,
        [a, b]: [Id; 2],
        scope: &Scope,
        precision: f64,
    ) -> Checked<Values<Q>> {
        let condition = self.truths(condition, scope)?;
        let (a, b) = (self.values::<Q>(a, scope, precision)?, self.values::<Q>(b, scope, precision)?);
        Ok(Values::from_fn(scope.len(), |at| match condition.get(at) {
            Some(true) => a.get(at).clone(),
            Some(false) => b.get(at).clone(),
            None => a.get(at).bounds().hull(b.get(at).bounds()).into(),
        }))
    }

    /// What a numeric formula can be in any state at all.
    pub fn range(&self, id: Id) -> Interval {
        match &self.formulas[id] {
            Node::Number(number) => number.interval(),
            Node::Measure(_, Measure::Probability(_) | Measure::LongRun(_)) => Interval { lower: 0.0, upper: 1.0 },
            Node::Count(atom) if matches!(self.atoms[atom.0], Atom::Variable(_)) => Interval::ALL,
            Node::Measure(..) | Node::Count(_) => Interval { lower: 0.0, upper: f64::INFINITY },
            _ => Interval::ALL,
        }
    }
}
