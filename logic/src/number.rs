//! The numbers of the property language, with its functions and relations. The arithmetic is that of `base`.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use base::{Operation, Real};
use dashu::rational::RBig;

use crate::limits;

/// How two numbers compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// `<`
    Less,
    /// `<=`
    AtMost,
    /// `=`
    Equal,
    /// `!=`
    Unequal,
    /// `>=`
    AtLeast,
    /// `>`
    Greater,
}

/// A function of two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    /// `a + b`
    Add,
    /// `a - b`
    Subtract,
    /// `a * b`
    Multiply,
    /// `a / b`, which never rounds to a whole number.
    Divide,
    /// `min(a, b)`
    Min,
    /// `max(a, b)`
    Max,
    /// `pow(a, b)`
    Power,
    /// `mod(a, b)`, which is never negative.
    Modulo,
    /// `log(a, b)`, to the base `b`.
    Logarithm,
}

impl Relation {
    /// The same relation with its sides exchanged.
    pub(crate) fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Greater => Self::Less,
            Self::Equal | Self::Unequal => self,
        }
    }

    /// Whether it holds between two numbers in this order.
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::AtLeast => order.is_ge(),
            Self::Greater => order.is_gt(),
        }
    }

    /// Whether it holds between two numbers. `None` if their bounds leave that open.
    pub fn decide(self, a: &Real, b: &Real) -> Option<bool> {
        let by_bounds = || Interval::from(a.bounds()).compare(self, b.bounds().into());
        a.order(b).map(|order| self.holds(order)).or_else(by_bounds)
    }
}

impl From<Function> for Operation {
    fn from(function: Function) -> Self {
        match function {
            Function::Add => Self::Add,
            Function::Subtract => Self::Subtract,
            Function::Multiply => Self::Multiply,
            Function::Divide => Self::Divide,
            Function::Min => Self::Min,
            Function::Max => Self::Max,
            Function::Power => Self::Power,
            Function::Modulo => Self::Modulo,
            Function::Logarithm => Self::Logarithm,
        }
    }
}

/// The numbers from `lower` to `upper`. Either end may be infinite; neither is NaN.
///
/// An operation widens its result only where it had to round, so whole numbers stay points.
///
/// ```
/// use bigcheck_logic::{Function, Interval};
///
/// let third = Interval::apply(Function::Divide, Interval::point(1.0), Interval::point(3.0));
/// assert_eq!(third.upper, third.lower.next_up());
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// No greater than the true value.
    pub lower: f64,
    /// No less than the true value.
    pub upper: f64,
}

impl Interval {
    /// Says nothing. It is also the result of an undefined operation.
    pub const ALL: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    /// Exactly this number.
    pub const fn point(value: f64) -> Self {
        Self { lower: value, upper: value }
    }

    /// A number that was computed with a few roundings.
    pub fn around(value: f64) -> Self {
        base::Interval::around(value).into()
    }

    /// Whether the ends are equal.
    #[inline]
    pub fn is_point(self) -> bool {
        base::Interval::from(self).is_point()
    }

    /// The point halfway between finite ends.
    #[inline]
    pub fn middle(self) -> f64 {
        base::Interval::from(self).middle()
    }

    /// The least interval that contains both.
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        base::Interval::from(self).hull(other.into()).into()
    }

    /// Whether the relation holds between all members, or between none. `None` if that depends on the members.
    pub fn compare(self, relation: Relation, other: Self) -> Option<bool> {
        let decide = |always: bool, never: bool| (always || never).then_some(always);
        match relation {
            Relation::Less => decide(self.upper < other.lower, self.lower >= other.upper),
            Relation::AtMost => decide(self.upper <= other.lower, self.lower > other.upper),
            Relation::Greater | Relation::AtLeast => other.compare(relation.mirrored(), self),
            Relation::Equal => {
                decide(self.is_point() && self == other, self.upper < other.lower || self.lower > other.upper)
            }
            Relation::Unequal => self.compare(Relation::Equal, other).map(|equal| !equal),
        }
    }

    /// Contains the function's value for any members of `a` and `b`.
    pub fn apply(function: Function, a: Self, b: Self) -> Self {
        base::Interval::apply(function.into(), a.into(), b.into()).into()
    }

    /// Contains the greatest whole number that is not above a member.
    #[must_use]
    pub fn floor(self) -> Self {
        base::Interval::from(self).floor().into()
    }
}

impl From<base::Interval> for Interval {
    #[inline]
    fn from(base::Interval { lower, upper }: base::Interval) -> Self {
        Self { lower, upper }
    }
}

impl From<Interval> for base::Interval {
    #[inline]
    fn from(Interval { lower, upper }: Interval) -> Self {
        Self { lower, upper }
    }
}

impl Eq for Interval {}

impl Hash for Interval {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Adding zero turns -0.0 into 0.0.
        [self.lower, self.upper].map(|end| (end + 0.0).to_bits()).hash(state);
    }
}

/// A rational number, or bounds on a number that has no known rational form.
///
/// Arithmetic on a [`Real`] keeps more digits, since that can narrow its bounds again.
///
/// ```
/// use bigcheck_logic::{Function, Number, Relation};
///
/// let [a, b, c] = ["0.1", "0.2", "0.3"].map(|text| Number::parse(text).unwrap());
/// assert_eq!(Number::apply(Function::Add, &a, &b).compare(Relation::Equal, &c), Some(true));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Number {
    /// Exactly this.
    Exact(RBig),
    /// Somewhere in here. Infinity is a point.
    Within(Interval),
}

impl Number {
    /// Reads a decimal such as `12`, `0.5` or `1e-3` at its written value. `None` if it is none, or has more than
    /// [`limits::DIGITS`].
    pub fn parse(text: &str) -> Option<Self> {
        base::parse_decimal(text, limits::DIGITS).map(Self::Exact)
    }

    /// The rational, if it is one.
    pub fn exact(&self) -> Option<&RBig> {
        match self {
            Self::Exact(value) => Some(value),
            Self::Within(_) => None,
        }
    }

    /// Its value, if that is whole and fits.
    pub fn whole(&self) -> Option<i64> {
        self.exact().filter(|value| value.is_int())?.numerator().try_into().ok()
    }

    /// The nearest floating-point numbers on either side.
    pub fn interval(&self) -> Interval {
        match self {
            Self::Exact(value) => base::Interval::of_fraction(value).into(),
            Self::Within(interval) => *interval,
        }
    }

    /// Whether the relation holds. `None` if the bounds leave it open.
    pub fn compare(&self, relation: Relation, other: &Self) -> Option<bool> {
        relation.decide(&self.into(), &other.into())
    }

    /// The function's value, which is rational where that is possible at a reasonable size.
    pub fn apply(function: Function, a: &Self, b: &Self) -> Self {
        Self::from(&Real::apply(function.into(), &a.into(), &b.into()))
    }

    /// The greatest whole number that is not above it.
    #[must_use]
    pub fn floor(&self) -> Self {
        Self::from(&Real::from(self).floor())
    }
}

impl From<i64> for Number {
    fn from(value: i64) -> Self {
        Self::Exact(value.into())
    }
}

impl From<Interval> for Number {
    fn from(interval: Interval) -> Self {
        Self::from(&Real::from(interval))
    }
}

impl From<&Real> for Number {
    fn from(real: &Real) -> Self {
        real.exact().map_or_else(|| Self::Within(real.bounds().into()), |exact| Self::Exact(exact.clone()))
    }
}

impl From<&Number> for Real {
    fn from(number: &Number) -> Self {
        match number {
            Number::Exact(exact) => exact.clone().into(),
            Number::Within(interval) => (*interval).into(),
        }
    }
}

impl From<Interval> for Real {
    fn from(interval: Interval) -> Self {
        base::Interval::from(interval).into()
    }
}
