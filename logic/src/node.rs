//! The operators of a formula whose names are resolved.
//!
//! Derived forms are written out: `G a` is `!(true U !a)`, `A [ a ]` is `!E [ !a ]`, and `P>=p [ a ]` is a comparison
//! of `Pmin=? [ a ]` with `p`.

use crate::number::{Function, Number, Relation};

/// A formula in a [`Formulas`](crate::Formulas). Its operands are less than it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(crate) u32);

/// A fact about single states, which the [`Vocabulary`](crate::Vocabulary) has numbered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Atom(pub usize);

/// One operator, with its operands.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// `true` or `false`.
    Truth(bool),
    /// A constant. [`Formulas::number`](crate::Formulas::number) has it with all its digits.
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
}

/// What `P`, `S` and `R` measure. The first operand of a reward is a [`Node::Rewards`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Measure {
    /// `P [ path ]`.
    Probability(Id),
    /// `S [ states ]`.
    LongRun(Id),
    /// `R [ path ]`, for a co-safe path such as `F target`.
    RewardUntil(Id, Id),
    /// `R [ C<=k ]`.
    Cumulative(Id, Moment),
    /// `R [ I=k ]`.
    Instantaneous(Id, Moment),
    /// `R [ C ]`.
    Total(Id),
    /// `R [ S ]`.
    LongRunReward(Id),
}

/// Which strategies count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Optimum {
    /// The least value of any strategy.
    Min,
    /// The greatest value of any strategy.
    Max,
}

/// A point on a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Moment {
    /// After this many steps.
    Step(u64),
    /// At this time of a CTMC.
    Time(Time),
}

/// A finite time that is not negative, rounded to floating point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Time(u64);

/// A stretch of a path, with both ends. It is never empty, and `from` is never zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Window {
    /// `None` is the start.
    pub from: Option<Moment>,
    /// `None` is no end.
    pub to: Option<Moment>,
}

/// One line of a `rewards` block.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RewardItem {
    /// When it is earned.
    pub trigger: Trigger,
    /// In which states.
    pub guard: Id,
    /// How much.
    pub value: Id,
}

/// When a reward is earned.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Trigger {
    /// For each step or unit of time in a state.
    State,
    /// `[]`: whenever a step is taken.
    AnyStep,
    /// `[name]`: whenever that action or rule fires.
    Step(String),
}

/// What a filter makes of a property's values in its states.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Filter {
    /// The least.
    Min,
    /// The greatest.
    Max,
    /// How many are true.
    Count,
    /// Their sum.
    Sum,
    /// Their mean.
    Average,
    /// That of the state with the lowest number.
    First,
    /// Whether all are true.
    ForAll,
    /// Whether any is true.
    Exists,
    /// That of the only state.
    State,
    /// Holds in the states that have the least.
    ArgMin,
    /// Holds in the states that have the greatest.
    ArgMax,
    /// Lists those that are not zero or false, and leaves the property as it is.
    Print,
    /// Lists them all, and leaves the property as it is.
    PrintAll,
}

impl Time {
    pub(crate) fn new(time: f64) -> Self {
        Self(time.abs().to_bits())
    }

    /// The time.
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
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
            Self::Truth(_) | Self::Number(_) | Self::Holds(_) | Self::Count(_) => Vec::new(),
            Self::Initial | Self::Deadlock | Self::StateNumber | Self::States(_) => Vec::new(),
            Self::Not(a) | Self::Floor(a) | Self::Next(a) | Self::Exists(a) => vec![a],
            Self::And(operands) | Self::Or(operands) => operands.iter_mut().collect(),
            Self::Choose(a, b, c) => vec![a, b, c],
            Self::Compare(_, a, b) | Self::Apply(_, a, b) | Self::Until(a, b, _) | Self::Filter(_, a, b) => vec![a, b],
            Self::Range(a, b) => vec![a, b],
            Self::Measure(_, measure) => match measure {
                Measure::Probability(a) | Measure::LongRun(a) | Measure::Total(a) | Measure::LongRunReward(a) => {
                    vec![a]
                }
                Measure::Cumulative(a, _) | Measure::Instantaneous(a, _) => vec![a],
                Measure::RewardUntil(a, b) => vec![a, b],
            },
            Self::Rewards(_, items) => items.iter_mut().flat_map(|item| [&mut item.guard, &mut item.value]).collect(),
        };
        operands.into_iter().for_each(visit);
    }
}
