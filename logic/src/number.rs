//! Numbers as a [`Node`](crate::Node) shows them.

use base::Real;
use dashu::rational::RBig;

use crate::{Function, Interval, Relation, limits};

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
