//! Bounds on the values of a query, made exact where the graph shows them to be 0, 1 or infinite.

use dashu::rational::RBig;

use super::domain::{Floats, Level, Levels};
use super::enclosure::{Enclosure, enclose};
use super::growth::extrapolate;
use super::layout::Task;
use crate::budget::Halt;
use crate::{Bounds, Shortfall};

/// The bounds in the needed states, and why the work ended early if it did.
pub(super) type Reading = (Vec<Bounds>, Option<Halt>);

/// The ends of the range of a query's values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Zero,
    /// The probability 1, or an infinite reward.
    Top,
}

pub(super) fn shortfall(halt: Halt) -> Shortfall {
    match halt {
        Halt::Stopped => Shortfall::Stopped,
        Halt::Exhausted => Shortfall::Horizon,
        Halt::Hopeless => Shortfall::Rounding,
    }
}

/// For each list of bounds, whether each needed state is known to have the value at an end.
pub(super) fn at_end(task: Task<Floats>, end: End, budgets: &[Vec<RBig>]) -> Vec<(Vec<bool>, Option<Halt>)> {
    let complement = task.query.complement().filter(|_| end == End::Top);
    let level = if end == End::Top && complement.is_none() { Level::Infinite } else { Level::Zero };
    let (levels, query) = (Levels(task.domain.0.rewards), complement.as_ref().unwrap_or(task.query));
    let read = |Enclosure { low, high, halt, .. }| {
        (low.into_iter().zip(high).map(|ends: (Level, Level)| ends == (level, level)).collect(), halt)
    };
    enclose(Task { query, ..task.over(&levels) }, budgets).into_iter().map(read).collect()
}

/// A reading for each list of bounds.
pub(super) fn bounds(task: Task<Floats>, budgets: &[Vec<RBig>]) -> Vec<Reading> {
    let ceiling = task.query.ceiling();
    let mut readings = vec![(vec![Bounds::up_to(ceiling); task.needed.len()], None); budgets.len()];
    // Without bounds the graph costs little, and may spare a slow iteration.
    let graph_is_first = task.query.bounds.is_empty();
    if graph_is_first {
        sharpen(task, budgets, &mut readings);
    }
    let mut open: Vec<usize> =
        (0..budgets.len()).filter(|&at| readings[at].0.iter().any(|it| it.lower < it.upper)).collect();
    open.sort_by_key(|&index| &budgets[index]);
    while let Some((index, forecasts)) = open.last().and_then(|&at| Some((at, extrapolate(task, &budgets[at])?))) {
        readings[index].0 = forecasts;
        open.pop();
    }
    let lists: Vec<Vec<RBig>> = open.iter().map(|&index| budgets[index].clone()).collect();
    for (index, Enclosure { low, high, halt, .. }) in open.into_iter().zip(enclose(task, &lists)) {
        let found = low.iter().zip(&high).map(|(low, high)| Bounds { lower: low[0], upper: high[1] });
        readings[index].0.iter_mut().zip(found).for_each(|(known, found)| *known = known.meet(found));
        readings[index].1 = halt;
    }
    if !graph_is_first {
        sharpen(task, budgets, &mut readings);
    }
    readings
}

fn sharpen(task: Task<Floats>, budgets: &[Vec<RBig>], readings: &mut [Reading]) {
    for (end, value) in [(End::Zero, 0.0), (End::Top, task.query.ceiling())] {
        let is_doubtful =
            |bounds: &Bounds| bounds.lower < bounds.upper && [bounds.lower, bounds.upper].contains(&value);
        let doubtful: Vec<usize> = (0..budgets.len()).filter(|&at| readings[at].0.iter().any(is_doubtful)).collect();
        let lists: Vec<Vec<RBig>> = doubtful.iter().map(|&index| budgets[index].clone()).collect();
        for (index, (is_at_end, _)) in doubtful.into_iter().zip(at_end(task, end, &lists)) {
            let settled = readings[index].0.iter_mut().zip(is_at_end).filter(|(_, is_at_end)| *is_at_end);
            settled.for_each(|(bounds, _)| *bounds = Bounds::point(value));
        }
    }
}
