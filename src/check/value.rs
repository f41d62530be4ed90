//! Numeric formulas, as intervals or in rationals.

use std::rc::Rc;

use logic::{Id, Interval, Measure, Node, Real};

use super::checker::{Cache, Checked, Checker, Work, with_stack};
use super::operator::{Arithmetic, Fact, Global, Operator, Quantity};
use super::scope::{Scope, Values};
use crate::system::Atom;

/// The precisions to try, in turn, before turning to rationals.
const PRECISIONS: [f64; 3] = [1e-6, 1e-9, FINEST];
pub(super) const FINEST: f64 = 1e-12;

/// A quantity that the solvers can give.
pub(super) trait Solved: Quantity {
    fn measure(checker: &mut Checker, id: Id, scope: &Scope, precision: f64) -> Checked<Vec<Self>>;
    fn cache(work: &mut Work) -> &mut Cache<Self>;
}

impl Solved for Interval {
    fn measure(checker: &mut Checker, id: Id, scope: &Scope, precision: f64) -> Checked<Vec<Self>> {
        checker.bounds(id, scope, precision)
    }

    fn cache(work: &mut Work) -> &mut Cache<Self> {
        &mut work.intervals
    }
}

impl Solved for Real {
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
    pub fn values<Q: Solved>(&mut self, id: Id, scope: &Scope, precision: f64) -> Checked<Rc<Values<Q>>> {
        let precision = self.work.finest.get(&id).map_or(precision, |finest| finest.max(precision));
        let key = (id, scope.clone(), precision.to_bits());
        if let Some(values) = Q::cache(&mut self.work).get(&key) {
            return Ok(Rc::clone(values));
        }
        let values = Rc::new(with_stack(|| self.new_values(id, scope, precision))?);
        // To keep every term of a long sum would take a vector for each.
        if self.shared.contains(&id) || matches!(self.formulas[id], Node::Measure(..) | Node::Filter(..)) {
            Q::cache(&mut self.work).insert(key, Rc::clone(&values));
        }
        Ok(values)
    }

    fn new_values<Q: Solved>(&mut self, id: Id, scope: &Scope, precision: f64) -> Checked<Values<Q>> {
        let point = |value: f64| Q::from(Interval::point(value));
        match Operator::of(self.formulas, id) {
            Operator::Fact(Fact::StateNumber) => {
                Ok(Values::Each(scope.states().map(|state| point(state as f64)).collect()))
            }
            Operator::Fact(Fact::Count(atom)) => {
                let counts = self.counts_of(atom)?;
                // Beyond this size a count may have been rounded.
                let is_exact = |count: f64| count < (1u64 << f64::MANTISSA_DIGITS) as f64;
                let count = |count| if is_exact(count) { point(count) } else { Interval::around(count).into() };
                Ok(Values::Each(scope.states().map(|state| count(counts[state])).collect()))
            }
            Operator::Arithmetic(arithmetic) => {
                self.calculate(arithmetic, &self.formulas[id].operands(), scope, precision)
            }
            Operator::Global(Global::Measure) => Q::measure(self, id, scope, precision).map(Values::Each),
            Operator::Global(Global::Filter { filter, property, states }) => {
                self.filter_values(filter, property, states, scope, precision)
            }
            Operator::Fact(Fact::Holds(_) | Fact::Initial | Fact::Deadlock | Fact::Listed(_))
            | Operator::Global(Global::Exists(_) | Global::Range)
            | Operator::Connective(_)
            | Operator::Comparison(_)
            | Operator::Temporal(_)
            | Operator::Rewards => unreachable!("typing admits only a number here"),
        }
    }

    fn calculate<Q: Solved>(
        &mut self,
        arithmetic: Arithmetic,
        operands: &[Id],
        scope: &Scope,
        precision: f64,
    ) -> Checked<Values<Q>> {
        let (conditions, numbers) = operands.split_at(arithmetic.conditions());
        let conditions = conditions.iter().map(|&id| self.truths(id, scope)).collect::<Checked<Vec<_>>>()?;
        let numbers = numbers.iter().map(|&id| self.values::<Q>(id, scope, precision)).collect::<Checked<Vec<_>>>()?;
        let value = |at| {
            arithmetic
                .apply(|operand| conditions[operand].get(at), |operand| numbers[operand - conditions.len()].get(at))
        };
        Ok(if operands.is_empty() { Values::Uniform(value(0)) } else { Values::from_fn(scope.len(), value) })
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
