//! Allowing for floating-point error.
//!
//! Errors are relative and kept as logarithms: an error of `e` means a factor between `exp(-e)` and `exp(e)`. So the
//! errors of products, quotients and successive steps add up, and a sum of positive terms has its worst term's error.

use crate::{Bounds, Model};

/// The error of one operation, with a margin that covers the rounding of sums of errors.
pub(crate) const ROUNDOFF: f64 = 0.51 * f64::EPSILON;

/// An upper bound on what underflow can take from the sum of a row. Below this, relative errors mean nothing.
pub(crate) const TINY: f64 = 1e-300;

/// Values below this are not refined to the relative precision.
pub(crate) const NEGLIGIBLE: f64 = 1e-40;

/// The error of an entry of the model, or of a reward.
pub(crate) fn input_error(model: &Model) -> f64 {
    model.relative_error() * 1.01
}

/// The error of so many operations in a row.
#[inline]
pub(crate) fn operations(count: usize) -> f64 {
    count as f64 * ROUNDOFF
}

/// A number no greater than any that `value` may stand for.
#[inline]
pub(crate) fn below(value: f64, error: f64) -> f64 {
    if value < TINY { 0.0 } else { (value.min(f64::MAX) * (1.0 - (error + 3.0 * ROUNDOFF))).max(0.0) }
}

/// A positive number no less than any that `value` may stand for.
#[inline]
pub(crate) fn above(value: f64, error: f64) -> f64 {
    // exp(e) <= 1 + e + e^2 for e <= 1.
    if error <= 1.0 { value.max(TINY) * (1.0 + (error + error * error + 4.0 * ROUNDOFF)) } else { f64::INFINITY }
}

impl Bounds {
    pub(crate) const ZERO: Bounds = Bounds::point(0.0);

    pub(crate) const fn point(value: f64) -> Bounds {
        Bounds { lower: value, upper: value }
    }

    pub(crate) const fn up_to(upper: f64) -> Bounds {
        Bounds { lower: 0.0, upper }
    }

    /// Bounds around a lower and an upper result that were computed with some error.
    #[inline]
    pub(crate) fn around([lower, upper]: [f64; 2], error: f64) -> Bounds {
        Bounds { lower: below(lower, error), upper: above(upper, error) }
    }

    /// The intersection of two intervals around the same value.
    #[inline]
    pub(crate) fn meet(self, other: Bounds) -> Bounds {
        Bounds { lower: self.lower.max(other.lower), upper: self.upper.min(other.upper) }
    }

    /// The width as a fraction of the value, or of [`NEGLIGIBLE`].
    #[inline]
    pub(crate) fn gap(self) -> f64 {
        if self.upper == f64::INFINITY { 1.0 } else { (self.upper - self.lower) / (self.upper + NEGLIGIBLE) }
    }
}
