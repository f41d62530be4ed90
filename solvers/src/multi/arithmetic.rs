//! The two ways to compute: in floats that enclose the true values, and in rationals.

use dashu::rational::RBig;

use crate::Bounds;
use crate::number::Number;
use crate::rounding::{ROUNDOFF, TINY, above, below};

/// No probability and no positive bound is less than this, so their products never underflow and zero stays exact.
pub(super) const SMALLEST: f64 = 1e-150;

/// Floats are given up beyond this, long before a sum could overflow.
pub(super) const LARGEST: f64 = 1e250;

pub(super) trait Arithmetic {
    /// A probability, a reward, or an upper bound on a weighted sum. Only the last can be negative.
    type Number: Number;
    /// The value of one objective.
    type Value: Clone;

    const ZERO: Self::Value;
    const ONE: Self::Value;

    /// Raises a number so far that a row's rounded sum over such numbers is no less than its true sum.
    fn raise(&self, number: Self::Number) -> Self::Number;

    /// A reward plus the expectation of some values.
    fn expect<'a>(
        &self,
        reward: &Self::Number,
        terms: impl Iterator<Item = (&'a Self::Number, &'a Self::Value)>,
    ) -> Self::Value
    where
        Self: 'a;
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Rounded {
    /// The error of one term in the sum over a row.
    pub error: f64,
}

impl Rounded {
    /// Bounds around two sums over a row.
    #[inline]
    pub fn enclose(self, [lower, upper]: [f64; 2]) -> Bounds {
        let lower = if lower < 2.0 * SMALLEST { 0.0 } else { below(lower, self.error) };
        Bounds { lower, upper: if upper == 0.0 { 0.0 } else { above(upper.max(SMALLEST), self.error) } }
    }
}

impl Arithmetic for Rounded {
    type Number = f64;
    type Value = Bounds;

    const ZERO: Bounds = Bounds::ZERO;
    const ONE: Bounds = Bounds::point(1.0);

    #[inline]
    fn raise(&self, number: f64) -> f64 {
        number + (number.abs() * (1.01 * self.error + 4.0 * ROUNDOFF) + TINY)
    }

    #[inline]
    fn expect<'a>(&self, &reward: &f64, terms: impl Iterator<Item = (&'a f64, &'a Bounds)>) -> Bounds {
        self.enclose(terms.fold([reward; 2], |[lower, upper], (weight, value)| {
            [lower + weight * value.lower, upper + weight * value.upper]
        }))
    }
}

pub(super) struct Rational;

impl Arithmetic for Rational {
    type Number = RBig;
    type Value = RBig;

    const ZERO: RBig = RBig::ZERO;
    const ONE: RBig = RBig::ONE;

    fn raise(&self, number: RBig) -> RBig {
        number
    }

    fn expect<'a>(&self, reward: &RBig, terms: impl Iterator<Item = (&'a RBig, &'a RBig)>) -> RBig {
        terms.fold(reward.clone(), |sum, (weight, value)| sum + weight * value)
    }
}

/// The inner product.
#[inline]
pub(super) fn dot<T: Number>(first: &[T], second: &[T]) -> T {
    first.iter().zip(second).fold(T::ZERO, |sum, (first, second)| sum.plus(&first.times(second)))
}
