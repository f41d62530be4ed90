//! The objectives of `multi`, in the form that the solver takes.

use dashu::rational::RBig;
use logic::full::{Aim, Node, Objective, Query};
use logic::{Id, Measure, Moment, Optimum, Relation, SimplePath, Window};
use solvers::multi::Threshold;

use crate::check::context::Context;
use crate::check::scope::Side;

/// An objective without its threshold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Goal {
    pub measure: Measure,
    pub is_large: bool,
    /// Whether the solver is given 1 minus the probability. Floats can show that to be exactly 0, but not that the
    /// probability is exactly 1.
    pub is_complemented: bool,
}

/// What is assumed of unexplored states, unknown truths, and the digits of an irrational threshold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outlook {
    /// They count against every objective, so what can be achieved now can be achieved in truth.
    Pessimistic,
    /// They count for every objective, so what cannot be achieved now cannot be achieved in truth.
    Optimistic,
}

impl Outlook {
    /// The side on which a formula that should hold is evaluated.
    pub fn side(self) -> Side {
        if self == Self::Optimistic { Side::Upper } else { Side::Lower }
    }
}

impl Goal {
    /// The direction of what the solver is given.
    pub fn optimum(self) -> solvers::Optimum {
        if self.is_large == self.is_complemented { solvers::Optimum::Min } else { solvers::Optimum::Max }
    }

    /// The formula of its reward structure, unless it is a probability.
    pub fn structure(self) -> Option<Id> {
        match self.measure {
            Measure::Probability(_) | Measure::LongRun(_) => None,
            Measure::RewardUntil(structure, _)
            | Measure::Cumulative(structure, _)
            | Measure::Instantaneous(structure, _)
            | Measure::Total(structure)
            | Measure::LongRunReward(structure) => Some(structure),
        }
    }

    /// The step bound that the solver counts down. Any other is followed by an automaton.
    pub fn horizon(self, context: Context) -> Option<u64> {
        let end = match self.measure {
            Measure::Cumulative(_, end) => end,
            Measure::Probability(path) => match context.formulas.simple_path(path)? {
                (SimplePath::Until(_, _, Window { from: None, to }), _) => to?,
                _ => return None,
            },
            _ => return None,
        };
        if let Moment::Step(steps) = end { Some(steps) } else { None }
    }
}

/// One `multi`.
#[derive(Clone, Copy)]
pub(super) struct Question<'a> {
    context: Context<'a>,
    objectives: &'a [Objective],
}

impl<'a> Question<'a> {
    pub fn of(context: Context<'a>, id: Id) -> Self {
        match &context.formulas[id] {
            Node::Query(_, Query::Multi(objectives)) => Self { context, objectives },
            _ => unreachable!("only `multi` has objectives"),
        }
    }

    pub fn goals(self) -> Vec<Goal> {
        let goal = |objective: &Objective| Goal {
            measure: objective.measure,
            is_large: matches!(
                objective.aim,
                Aim::Optimise(Optimum::Max) | Aim::Meet(Relation::AtLeast | Relation::Greater, _)
            ),
            is_complemented: matches!(objective.measure, Measure::Probability(_))
                && self.threshold(objective).and_then(logic::Real::exact) == Some(&RBig::ONE),
        };
        self.objectives.iter().map(goal).collect()
    }

    /// The position of the first objective that has `=?`.
    pub fn optimised(self) -> Option<usize> {
        self.objectives.iter().position(|objective| matches!(objective.aim, Aim::Optimise(_)))
    }

    fn threshold(self, objective: &Objective) -> Option<&'a logic::Real> {
        if let Aim::Meet(_, threshold) = objective.aim { self.context.formulas.number(threshold) } else { None }
    }

    /// Whether the thresholds are the same for both outlooks.
    pub fn has_exact_thresholds(self) -> bool {
        let mut thresholds = self.objectives.iter().filter_map(|objective| self.threshold(objective));
        thresholds.all(|threshold| threshold.exact().is_some() || threshold.bounds().is_point())
    }

    /// The thresholds by objective, with none for those that `is_unlimited` accepts. `None` if a finite reward would
    /// have to reach infinity.
    pub fn thresholds(self, outlook: Outlook, is_unlimited: impl Fn(usize) -> bool) -> Option<Vec<Option<Threshold>>> {
        let mut thresholds = vec![None; self.objectives.len()];
        for (position, (objective, goal)) in self.objectives.iter().zip(self.goals()).enumerate() {
            let Some(number) = self.threshold(objective).filter(|_| !is_unlimited(position)) else { continue };
            let bounds = number.bounds();
            let end = if goal.is_large == (outlook == Outlook::Pessimistic) { bounds.upper } else { bounds.lower };
            let value = match number.exact().cloned().or_else(|| RBig::try_from(end).ok()) {
                Some(value) if goal.is_complemented => RBig::ONE - value,
                Some(value) => value,
                None if goal.is_large => return None,
                None => continue,
            };
            let is_strict = matches!(objective.aim, Aim::Meet(Relation::Greater | Relation::Less, _));
            thresholds[position] = Some(if is_strict { Threshold::strict(value) } else { Threshold::weak(value) });
        }
        Some(thresholds)
    }
}
