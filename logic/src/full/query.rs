//! Budgets, quantiles, conditions and trade-offs.

use dashu::rational::RBig;

use crate::node::{Id, Measure, Optimum, Sort};
use crate::number::Relation;

/// What a [`Node::Query`](super::Node::Query) asks. Operands are state formulas, or else reward structures.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Query {
    /// `P [ stay U{"r"}<=b target ]`.
    Budgeted {
        /// The path.
        path: BudgetedUntil,
        /// Whether it is the probability that the path fails, as for `G`. The optimum is that of this probability.
        negated: bool,
    },
    /// `R [ C{"r"}<=b ]`: what the steps earn that end within the bound.
    Cumulative {
        /// What is earned.
        rewards: Id,
        /// An upper bound on a reward or on ticks. It allows 0.
        bound: Bound,
    },
    /// `quantile(b, P>=p [ stay U<=b target ])`. The optimum is that of the probability.
    Quantile(Quantile),
    /// `P [ F a || F b ]` or `R [ F a || F b ]`.
    Conditional(Conditional),
    /// `multi(...)`. With no objective to optimise it is a truth, with one a number, and with two a Pareto front,
    /// which has no other objectives.
    Multi(Vec<Objective>),
}

/// What a path uses up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Meter {
    /// 1 for each step.
    Steps,
    /// 1 for each tick of a timed model.
    Ticks,
    /// The time of a CTMC. Only a quantile has this.
    Time,
    /// A reward structure.
    Rewards(Id),
}

/// A bound on what a path has used up when it enters a state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Bound {
    /// What is counted.
    pub meter: Meter,
    /// `<`, `<=`, `>=` or `>`, between the amount and the limit.
    pub relation: Relation,
    /// It is not negative, and not 0 after `<` or `>=`. For steps and ticks it is whole.
    pub limit: RBig,
}

/// `stay U target`, where the target counts at a point that meets all the bounds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct BudgetedUntil {
    /// What must hold on the way.
    pub stay: Id,
    /// What must be reached.
    pub target: Id,
    /// One or more. A bound on ticks is the only one, and has `<=`.
    pub bounds: Vec<Bound>,
}

/// The least bound under which `stay U target` is likely enough.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Quantile {
    /// What the bound is on.
    pub meter: Meter,
    /// What must hold on the way.
    pub stay: Id,
    /// What must be reached.
    pub target: Id,
    /// `>=` or `>`, between the probability and the threshold.
    pub relation: Relation,
    /// A constant from 0 to 1.
    pub threshold: Id,
}

/// A probability or a reward on the paths that reach a condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Conditional {
    /// What is earned until the target. `None` asks for the probability of reaching it.
    pub rewards: Option<Id>,
    /// The state formula before `||`.
    pub target: Id,
    /// The state formula after `||`.
    pub condition: Id,
}

/// One argument of `multi`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Objective {
    /// A probability, or a reward with `C`, `C<=k` or an unbounded `F`.
    pub measure: Measure,
    /// What is wanted of it.
    pub aim: Aim,
}

/// What is wanted of an objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aim {
    /// `min=?` or `max=?`.
    Optimise(Optimum),
    /// `<`, `<=`, `>=` or `>`, and a constant that is not negative.
    Meet(Relation, Id),
}

impl Query {
    pub(super) fn sort(&self) -> Sort {
        let Self::Multi(objectives) = self else { return Sort::Number };
        match objectives.iter().filter(|objective| matches!(objective.aim, Aim::Optimise(_))).count() {
            0 => Sort::Truth,
            1 => Sort::Number,
            _ => Sort::Range,
        }
    }

    pub(super) fn operands_mut(&mut self) -> Vec<&mut Id> {
        match self {
            Self::Budgeted { path, .. } => path.operands_mut(),
            Self::Cumulative { rewards, bound } => [rewards].into_iter().chain(bound.meter.structure_mut()).collect(),
            Self::Quantile(Quantile { meter, stay, target, threshold, .. }) => {
                [stay, target, threshold].into_iter().chain(meter.structure_mut()).collect()
            }
            Self::Conditional(Conditional { rewards, target, condition }) => {
                [target, condition].into_iter().chain(rewards).collect()
            }
            Self::Multi(objectives) => objectives.iter_mut().flat_map(Objective::operands_mut).collect(),
        }
    }
}

impl Meter {
    fn structure_mut(&mut self) -> Option<&mut Id> {
        if let Self::Rewards(structure) = self { Some(structure) } else { None }
    }
}

impl Bound {
    /// Whether it is met by amounts that are small enough, and not by those that are large enough.
    pub fn is_upper(&self) -> bool {
        matches!(self.relation, Relation::Less | Relation::AtMost)
    }
}

impl BudgetedUntil {
    pub(super) fn operands_mut(&mut self) -> Vec<&mut Id> {
        let structures = self.bounds.iter_mut().filter_map(|bound| bound.meter.structure_mut());
        [&mut self.stay, &mut self.target].into_iter().chain(structures).collect()
    }
}

impl Objective {
    fn operands_mut(&mut self) -> Vec<&mut Id> {
        let mut operands = self.measure.operands_mut();
        if let Aim::Meet(_, threshold) = &mut self.aim {
            operands.push(threshold);
        }
        operands
    }
}
