//! Floating-point intervals, with the functions and relations of the property language.

use std::hash::{Hash, Hasher};

use crate::{Function, Relation};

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
