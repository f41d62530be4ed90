//! What each operator of a formula means, for the checker, the simulator and traces alike.
//!
//! [`Operator::of`] sorts every [`Node`] by what its value depends on. An operator that depends only on its operands
//! in the same state is defined here, so an evaluator only decides where and when to apply it. No match on these types
//! has a wildcard arm: the compiler then shows every place that a new operator needs. [`Node`] can grow, so the one
//! match on it must have such an arm, and a lint fails as soon as that arm covers a variant.

use logic::full::{Formulas, Node};
use logic::{Atom, Filter, Function, Id, Interval, Real, Relation, Window};

/// A formula's outermost operator. Its operands are those of [`Node::operands`], in that order.
#[derive(Clone, Copy, Debug)]
pub enum Operator<'a> {
    Fact(Fact<'a>),
    Connective(Connective),
    /// Its truth is [`Quantity::relate`] of its two operands.
    Comparison(Relation),
    Arithmetic(Arithmetic<'a>),
    Temporal(Temporal),
    Global(Global),
    /// A reward structure, which has no value of its own.
    Rewards,
}

/// What is read from a state itself.
#[derive(Clone, Copy, Debug)]
pub enum Fact<'a> {
    Holds(Atom),
    Count(Atom),
    /// A sum, minimum or maximum over a pattern.
    Aggregate(Atom),
    Initial,
    Deadlock,
    StateNumber,
    /// The state's number is one of these, which ascend.
    Listed(&'a [usize]),
}

/// An operator from truths to a truth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    Constant(bool),
    Not,
    And,
    Or,
}

/// An operator that gives a number.
#[derive(Clone, Copy, Debug)]
pub enum Arithmetic<'a> {
    Constant(&'a Real),
    /// `condition ? then : otherwise`. The condition is the only operand that is not a number.
    Choose,
    Apply(Function),
    Floor,
}

/// An operator whose truth depends on a path.
#[derive(Clone, Copy, Debug)]
pub enum Temporal {
    Next(Id),
    Until { stay: Id, target: Id, window: Window },
}

/// An operator whose value depends on other states.
#[derive(Clone, Copy, Debug)]
pub enum Global {
    Exists(Id),
    /// `P`, `R` or `S`.
    Measure,
    /// A budget, a quantile, a condition or a trade-off.
    Query,
    Filter {
        filter: Filter,
        property: Id,
        states: Id,
    },
    Range,
}

impl<'a> Operator<'a> {
    #[deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]
    pub fn of(formulas: &'a Formulas, id: Id) -> Self {
        match formulas[id] {
            Node::Holds(atom) => Self::Fact(Fact::Holds(atom)),
            Node::Count(atom) => Self::Fact(Fact::Count(atom)),
            Node::Initial => Self::Fact(Fact::Initial),
            Node::Deadlock => Self::Fact(Fact::Deadlock),
            Node::StateNumber => Self::Fact(Fact::StateNumber),
            Node::States(ref states) => Self::Fact(Fact::Listed(states)),
            Node::Truth(truth) => Self::Connective(Connective::Constant(truth)),
            Node::Not(_) => Self::Connective(Connective::Not),
            Node::And(_) => Self::Connective(Connective::And),
            Node::Or(_) => Self::Connective(Connective::Or),
            Node::Compare(relation, ..) => Self::Comparison(relation),
            Node::Number(_) => Self::Arithmetic(Arithmetic::Constant(
                formulas.number(id).expect("a constant is stored with its value"),
            )),
            Node::Choose(..) => Self::Arithmetic(Arithmetic::Choose),
            Node::Apply(function, ..) => Self::Arithmetic(Arithmetic::Apply(function)),
            Node::Floor(_) => Self::Arithmetic(Arithmetic::Floor),
            Node::Next(operand) => Self::Temporal(Temporal::Next(operand)),
            Node::Until(stay, target, window) => Self::Temporal(Temporal::Until { stay, target, window }),
            Node::Exists(path) => Self::Global(Global::Exists(path)),
            Node::Measure(..) => Self::Global(Global::Measure),
            Node::Filter(filter, property, states) => Self::Global(Global::Filter { filter, property, states }),
            Node::Range(..) => Self::Global(Global::Range),
            Node::Rewards(..) => Self::Rewards,
            Node::Aggregate(atom) => Self::Fact(Fact::Aggregate(atom)),
            Node::Query(..) => Self::Global(Global::Query),
            Node::Budgeted(_) => unreachable!("binding makes a query of a path with a budget"),
            _ => unreachable!("every operator has an arm above"),
        }
    }
}

impl Connective {
    /// The truth that settles the result as soon as one operand has it.
    pub fn decisive(self) -> Option<bool> {
        match self {
            Self::And => Some(false),
            Self::Or => Some(true),
            Self::Constant(_) | Self::Not => None,
        }
    }

    /// Its truth in Kleene's logic. `constant` makes a truth that is known.
    #[inline]
    pub fn apply<T: Kleene>(self, constant: impl FnOnce(bool) -> T, operands: impl Iterator<Item = T>) -> T {
        match self {
            Self::Constant(truth) => constant(truth),
            Self::Not => operands.fold(constant(true), T::and).not(),
            Self::And => operands.fold(constant(true), T::and),
            Self::Or => operands.fold(constant(false), T::or),
        }
    }
}

impl Arithmetic<'_> {
    /// How many of its operands are conditions. They come first, and the rest are numbers.
    pub fn conditions(self) -> usize {
        match self {
            Self::Choose => 1,
            Self::Constant(_) | Self::Apply(_) | Self::Floor => 0,
        }
    }

    /// Its value in one state. `truth` and `number` give the operand at a position.
    #[inline]
    pub fn apply<'q, Q: Quantity + 'q>(
        self,
        truth: impl Fn(usize) -> Option<bool>,
        number: impl Fn(usize) -> &'q Q,
    ) -> Q {
        match self {
            Self::Constant(value) => Q::constant(value),
            Self::Choose => match truth(0) {
                Some(true) => number(1).clone(),
                Some(false) => number(2).clone(),
                None => number(1).bounds().hull(number(2).bounds()).into(),
            },
            Self::Apply(function) => Q::apply(function, number(0), number(1)),
            Self::Floor => number(0).floor(),
        }
    }
}

/// The bounds on a count of occurrences. A large one may have been rounded.
pub fn of_count(count: f64) -> Interval {
    if count < (1u64 << f64::MANTISSA_DIGITS) as f64 { Interval::point(count) } else { Interval::around(count) }
}

/// A way to hold true, false or unknown, for one state or for many at once.
pub trait Kleene {
    fn not(self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
}

/// `None` is unknown.
impl Kleene for Option<bool> {
    #[inline]
    fn not(self) -> Self {
        self.map(|truth| !truth)
    }

    #[inline]
    fn and(self, other: Self) -> Self {
        if self == Some(true) || other == Some(false) { other } else { self }
    }

    #[inline]
    fn or(self, other: Self) -> Self {
        if self == Some(false) || other == Some(true) { other } else { self }
    }
}

/// A way to hold a number. [`Interval`] is fast, and [`Real`] is exact or has as many digits as it needs.
pub trait Quantity: Clone + From<Interval> {
    fn constant(number: &Real) -> Self;
    fn bounds(&self) -> Interval;
    fn apply(function: Function, a: &Self, b: &Self) -> Self;
    fn floor(&self) -> Self;
    fn relate(&self, relation: Relation, other: &Self) -> Option<bool>;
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
}
