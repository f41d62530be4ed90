//! Floating-point intervals that always contain the true result.

use std::cmp::Ordering;

use dashu::rational::RBig;

use super::{Operation, nearest_f64};

/// Below this size the error of a product or a quotient may not be representable.
const TINY: f64 = 1e-290;

/// The allowance for `powf` and `ln`, which libraries compute to within one or two units in the last place.
const LIBRARY_ERROR: f64 = 8.0 * f64::EPSILON;

/// The numbers from `lower` to `upper`. Either end may be infinite; neither is NaN.
///
/// An operation widens its result only where it had to round, so whole numbers stay points.
///
/// ```
/// use bigcheck_base::{Interval, Operation};
///
/// let third = Interval::apply(Operation::Divide, Interval::point(1.0), Interval::point(3.0));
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
        if value.is_infinite() {
            return Self::point(value);
        }
        let error = value.abs() * LIBRARY_ERROR;
        Self { lower: (value - error).next_down(), upper: (value + error).next_up() }
    }

    /// Whether the ends are equal.
    pub fn is_point(self) -> bool {
        self.lower == self.upper
    }

    /// The point halfway between finite ends.
    pub fn middle(self) -> f64 {
        if self.is_point() { self.lower } else { self.lower + (self.upper - self.lower) / 2.0 }
    }

    /// The least interval that contains both.
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        Self { lower: self.lower.min(other.lower), upper: self.upper.max(other.upper) }
    }

    /// The nearest floats on either side of a fraction.
    pub fn of_fraction(fraction: &RBig) -> Self {
        let order = |x: f64| RBig::try_from(x).map_or(x.total_cmp(&0.0), |x| x.cmp(fraction));
        let nearest = nearest_f64(fraction);
        if fraction.is_int() && nearest.abs() < (1u64 << f64::MANTISSA_DIGITS) as f64 {
            return Self::point(nearest);
        }
        match order(nearest) {
            Ordering::Less => Self { lower: nearest, upper: nearest.next_up() },
            Ordering::Equal => Self::point(nearest),
            Ordering::Greater => Self { lower: nearest.next_down(), upper: nearest },
        }
    }

    /// The width over the smaller end's size. It is infinite if zero is a member but not the only one.
    pub fn relative_width(self) -> f64 {
        match self {
            _ if self.is_point() => 0.0,
            Self { lower, upper } if lower > 0.0 || upper < 0.0 => (upper - lower) / lower.abs().min(upper.abs()),
            _ => f64::INFINITY,
        }
    }

    /// Contains the operation's result for any members of `a` and `b`.
    pub fn apply(operation: Operation, a: Self, b: Self) -> Self {
        match operation {
            Operation::Add => Self { lower: sum(a.lower, b.lower).lower, upper: sum(a.upper, b.upper).upper },
            Operation::Subtract => Self::apply(Operation::Add, a, Self { lower: 0.0 - b.upper, upper: 0.0 - b.lower }),
            Operation::Multiply if a.is_point() && b.is_point() && (a.lower * b.lower).is_nan() => Self::ALL,
            Operation::Multiply => corners(a, b, product),
            Operation::Divide => a.divide(b),
            Operation::Min => Self { lower: a.lower.min(b.lower), upper: a.upper.min(b.upper) },
            Operation::Max => Self { lower: a.lower.max(b.lower), upper: a.upper.max(b.upper) },
            Operation::Power => a.power(b),
            Operation::Modulo if b.lower <= 0.0 => Self::ALL,
            Operation::Modulo if a.is_point() && b.is_point() && a.lower.is_finite() => {
                let remainder = a.lower % b.lower;
                sum(remainder, if remainder < 0.0 { b.lower } else { 0.0 })
            }
            Operation::Modulo => Self { lower: 0.0, upper: b.upper },
            Operation::Logarithm if a.lower < 0.0 || b.lower <= 0.0 => Self::ALL,
            Operation::Logarithm => a.ln().divide(b.ln()),
        }
    }

    /// Contains the greatest whole number that is not above a member.
    #[must_use]
    pub fn floor(self) -> Self {
        Self { lower: self.lower.floor(), upper: self.upper.floor() }
    }

    fn ln(self) -> Self {
        let ln = |x: f64| if x == 1.0 { Self::point(0.0) } else { Self::around(x.ln()) };
        Self { lower: ln(self.lower).lower, upper: ln(self.upper).upper }
    }

    fn divide(self, by: Self) -> Self {
        if by.lower > 0.0 || by.upper < 0.0 {
            corners(self, by, quotient)
        } else if by.lower == 0.0 && (self.lower > 0.0 || self.upper < 0.0) {
            // As in PRISM, a positive number divided by zero is infinite.
            corners(self, Self { lower: 0.0, upper: by.upper.abs() }, quotient)
        } else {
            Self::ALL
        }
    }

    fn power(self, exponent: Self) -> Self {
        if self == Self::point(1.0) || exponent == Self::point(0.0) {
            return Self::point(1.0);
        }
        let whole = exponent.is_point() && exponent.lower.fract() == 0.0;
        if whole && self.is_point() && (0.0..=64.0).contains(&exponent.lower) {
            return (0..exponent.lower as u32).fold(Self::point(1.0), |power, _| corners(power, self, product));
        }
        let spans_zero = self.lower < 0.0 && self.upper >= 0.0;
        if self.lower < 0.0 && (!whole || spans_zero && exponent.lower < 0.0) {
            return Self::ALL;
        }
        let ends = corners(self, exponent, |base, exponent| match (base + 0.0).powf(exponent) {
            power if base == 0.0 || base.is_infinite() => Self::point(power),
            power if power.is_infinite() => overflowed(power),
            power => Self::around(power),
        });
        if spans_zero { ends.hull(Self::point(0.0)) } else { ends }
    }
}

/// For a function that is monotone in each argument.
fn corners(a: Interval, b: Interval, function: impl Fn(f64, f64) -> Interval) -> Interval {
    let first = function(a.lower, b.lower);
    if a.is_point() && b.is_point() {
        return first;
    }
    first.hull(function(a.lower, b.upper)).hull(function(a.upper, b.lower)).hull(function(a.upper, b.upper))
}

fn overflowed(infinity: f64) -> Interval {
    Interval::point(infinity).hull(Interval::point(f64::MAX.copysign(infinity)))
}

/// Encloses the result of an operation on `a` and `b`, given the sign of what rounding took from it.
fn rounded(a: f64, b: f64, result: f64, error: f64) -> Interval {
    if result.is_nan() {
        Interval::ALL
    } else if a.is_infinite() || b.is_infinite() || error == 0.0 {
        Interval::point(result)
    } else if result.is_infinite() {
        overflowed(result)
    } else {
        Interval {
            lower: if error > 0.0 { result } else { result.next_down() },
            upper: if error < 0.0 { result } else { result.next_up() },
        }
    }
}

/// The error of a result that is too small for its error to be computed. A zero still shows the true sign.
fn tiny_error(result: f64) -> f64 {
    if result == 0.0 { 1f64.copysign(result) } else { f64::NAN }
}

fn sum(a: f64, b: f64) -> Interval {
    let result = a + b;
    let from_b = result - a;
    rounded(a, b, result, (a - (result - from_b)) + (b - from_b))
}

fn product(a: f64, b: f64) -> Interval {
    if a == 0.0 || b == 0.0 {
        return Interval::point(0.0);
    }
    let result = a * b;
    rounded(a, b, result, if result.abs() < TINY { tiny_error(result) } else { a.mul_add(b, -result) })
}

fn quotient(a: f64, b: f64) -> Interval {
    let result = a / b;
    if a == 0.0 || b == 0.0 {
        return Interval::point(result + 0.0);
    }
    let tiny = a.abs().min(result.abs()) < TINY;
    rounded(a, b, result, if tiny { tiny_error(result) } else { (-result).mul_add(b, a) * b.signum() })
}
