//! The operators of a formula whose names are resolved.
//!
//! Derived forms are written out: `G a` is `!(true U !a)`, `A [ a ]` is `!E [ !a ]`, and `P>=p [ a ]` is a comparison
//! of `Pmin=? [ a ]` with `p`.

use super::query::{BudgetedUntil, Query};
use crate::node::{Atom, Filter, Id, Measure, Optimum, RewardItem, Window};
use crate::number::{Function, Number, Relation};

/// One operator, with its operands.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Node {
    /// `true` or `false`.
    Truth(bool),
    /// A constant. [`Formulas::number`](super::Formulas::number) has it with all its digits.
    Number(Number),
    /// The atom holds.
    Holds(Atom),
    /// How often the atom occurs, or the value of a [`Variable::Int`](crate::Variable::Int).
    Count(Atom),
    /// `"init"`.
    Initial,
    /// `"deadlock"`.
    Deadlock,
    /// `x`, in an imported model.
    StateNumber,
    /// `x` is one of these ascending numbers.
    States(Vec<usize>),
    /// The negation of a state or path formula.
    Not(Id),
    /// All of these state or path formulas.
    And(Vec<Id>),
    /// Any of these state or path formulas.
    Or(Vec<Id>),
    /// A condition, the number where it holds, and the number elsewhere.
    Choose(Id, Id, Id),
    /// A comparison of two numbers.
    Compare(Relation, Id, Id),
    /// A function of two numbers.
    Apply(Function, Id, Id),
    /// The greatest whole number that is not above the operand.
    Floor(Id),
    /// `X`.
    Next(Id),
    /// `U`: what must hold on the way, the target, and when the target counts.
    Until(Id, Id, Window),
    /// `E [ path ]`.
    Exists(Id),
    /// A probability or an expected reward. There is an optimum only where the model has choices.
    Measure(Option<Optimum>, Measure),
    /// A filter, its property, and its states.
    Filter(Filter, Id, Id),
    /// `filter(range, ...)`, as its filters `min` and `max`.
    Range(Id, Id),
    /// A reward structure: the sum of some of the model's own, by position, and of some items.
    Rewards(Vec<usize>, Vec<RewardItem>),
    /// `sum`, `min` or `max` over a pattern, which the atom stands for as a whole. It may be infinite.
    Aggregate(Atom),
    /// A path with bounds on rewards or ticks. No property has it as a part, since `P` turns it into a [`Query`].
    Budgeted(BudgetedUntil),
    /// A question that PRISM's measures cannot ask. There is an optimum only where the model has choices, and never
    /// for [`Query::Multi`].
    Query(Option<Optimum>, Query),
}

impl Node {
    /// Its operands.
    pub fn operands(&self) -> Vec<Id> {
        let mut operands = Vec::new();
        self.clone().for_each_operand(|operand| operands.push(*operand));
        operands
    }

    pub(crate) fn for_each_operand(&mut self, visit: impl FnMut(&mut Id)) {
        let operands = match self {
            Self::Truth(_) | Self::Number(_) | Self::Holds(_) | Self::Count(_) | Self::Aggregate(_) => Vec::new(),
            Self::Initial | Self::Deadlock | Self::StateNumber | Self::States(_) => Vec::new(),
            Self::Not(a) | Self::Floor(a) | Self::Next(a) | Self::Exists(a) => vec![a],
            Self::And(operands) | Self::Or(operands) => operands.iter_mut().collect(),
            Self::Choose(a, b, c) => vec![a, b, c],
            Self::Compare(_, a, b) | Self::Apply(_, a, b) | Self::Until(a, b, _) | Self::Filter(_, a, b) => vec![a, b],
            Self::Range(a, b) => vec![a, b],
            Self::Measure(_, measure) => measure.operands_mut(),
            Self::Budgeted(path) => path.operands_mut(),
            Self::Query(_, query) => query.operands_mut(),
            Self::Rewards(_, items) => items.iter_mut().flat_map(|item| [&mut item.guard, &mut item.value]).collect(),
        };
        operands.into_iter().for_each(visit);
    }
}
