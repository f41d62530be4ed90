//! How an operator asks for the values of its operands, without knowing the evaluator that gives them.

use std::rc::Rc;

use logic::{Id, Interval, Real};

use super::context::{Checked, Context, Reasons};
use super::operator::Quantity;
use super::scope::{Scope, Truths, Values};

pub(super) trait Operands<'a> {
    fn context(&self) -> Context<'a>;

    /// Those of the property that is being checked.
    fn reasons(&mut self) -> &mut Reasons;

    /// A state formula's truth, by position in the scope.
    fn truths(&mut self, id: Id, scope: &Scope) -> Checked<Rc<Truths>>;

    /// Bounds on a numeric formula. The precision applies to each measure in it, not to the result.
    fn intervals(&mut self, id: Id, scope: &Scope, precision: f64) -> Checked<Rc<Values<Interval>>>;

    /// As [`intervals`](Self::intervals), but exact where that is possible.
    fn reals(&mut self, id: Id, scope: &Scope, precision: f64) -> Checked<Rc<Values<Real>>>;

    /// Fails if a limit has left some value unknown, for work that would otherwise take it for false or undefined.
    fn require_unstopped(&mut self) -> Checked<()> {
        self.reasons().stop.map_or(Ok(()), |stop| Err(stop.into()))
    }

    /// A state formula's truth in every state.
    fn everywhere(&mut self, id: Id) -> Checked<Rc<Truths>> {
        self.truths(id, &self.context().all())
    }
}

/// A quantity that [`Operands`] can give.
pub(super) trait Operand: Quantity {
    fn values(operands: &mut dyn Operands, id: Id, scope: &Scope, precision: f64) -> Checked<Rc<Values<Self>>>;

    /// Whether a limit ends a loop over such numbers at this turn, which is then noted.
    fn must_stop(operands: &mut dyn Operands, turn: usize) -> bool;
}

impl Operand for Interval {
    fn values(operands: &mut dyn Operands, id: Id, scope: &Scope, precision: f64) -> Checked<Rc<Values<Self>>> {
        operands.intervals(id, scope, precision)
    }

    /// Floats are quick, and carry to the answer whatever bounds a stopped solver has found.
    #[inline]
    fn must_stop(_: &mut dyn Operands, _: usize) -> bool {
        false
    }
}

impl Operand for Real {
    fn values(operands: &mut dyn Operands, id: Id, scope: &Scope, precision: f64) -> Checked<Rc<Values<Self>>> {
        operands.reals(id, scope, precision)
    }

    fn must_stop(operands: &mut dyn Operands, turn: usize) -> bool {
        operands.context().poll(turn).inspect_err(|&stop| operands.reasons().note_stopped(stop)).is_err()
    }
}
