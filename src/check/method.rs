//! How the evaluator hands a measure to a module that solves it in a way of its own.
//!
//! A module reads the measure from its formula, and asks for the truths and rewards in it. The evaluator joins the two
//! sides, remembers results, tightens the precision and turns to rationals, so that such a measure nests like any other.

use logic::{Id, Interval, Real};

use super::context::Halt;
use super::operands::Operands;
use super::scope::{Scope, Side};
use crate::results::Strategy;

/// What to solve.
#[derive(Clone, Copy)]
pub(super) struct Task<'t> {
    /// One measure, or several that differ only in their limits or thresholds, so that one pass may serve them all.
    pub measures: &'t [Id],
    /// The states whose values are wanted. There is at least one.
    pub scope: &'t Scope,
    /// Where some state is unexplored or some operand's truth unknown, a method is called for each side. It then solves
    /// for a value that is no greater than the true one, or for one that is no less. Otherwise the side is `None`.
    pub side: Option<Side>,
}

/// For each of a task's measures, a value for each position of its scope.
pub(super) type Solved<T> = Result<Vec<Vec<T>>, Halt>;

/// A way to solve some kind of measure. One lasts for all the properties of a check. It may be entered again while it
/// asks for an operand.
///
/// A method that is cut short may still give sound bounds, and then notes the reason in [`Operands::reasons`]. A
/// measure without a value has the bounds [`Interval::ALL`], and a note. A truth is the number 0 or 1.
pub(super) trait Method {
    /// Bounds that are within a relative precision of each other, if that can be had.
    fn bounds(&self, operands: &mut dyn Operands, task: Task, precision: f64) -> Solved<Interval>;

    /// The values in rationals, or infinity. `None` where there is no such value.
    fn exact(&self, operands: &mut dyn Operands, task: Task) -> Solved<Option<Real>>;

    /// For one measure, what the graph shows: 0, the greatest possible value, or else 0.5 for anything between. Without
    /// this, a threshold of 0 or 1 is compared like any other.
    fn levels(&self, _operands: &mut dyn Operands, _task: Task) -> Result<Option<Vec<Interval>>, Halt> {
        Ok(None)
    }

    /// For one measure, bounds that need not be narrow, but leave out a threshold wherever the value is not close to it.
    /// It is for a method that finds these in many states at less cost than the values.
    fn beside(
        &self,
        _operands: &mut dyn Operands,
        _task: Task,
        _threshold: f64,
    ) -> Result<Option<Vec<Interval>>, Halt> {
        Ok(None)
    }

    /// A strategy that attains a measure in the initial state. It is asked for only if nothing is unknown, or
    /// after a guided search.
    fn strategy(&self, operands: &mut dyn Operands, measure: Id) -> Result<Strategy, Halt>;
}
