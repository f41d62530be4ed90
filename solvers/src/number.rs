//! The numbers that the direct methods compute with. None of them is ever negative.

use std::cmp::Ordering;

use dashu::base::BitTest;
use dashu::rational::RBig;

/// Arithmetic without subtraction.
pub(crate) trait Number: Clone + PartialOrd + Send + Sync {
    const ZERO: Self;
    const ONE: Self;

    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn over(&self, other: &Self) -> Self;

    fn is_zero(&self) -> bool {
        *self == Self::ZERO
    }

    /// For the result of positive operands: keeps it positive if it has underflowed.
    fn positive(self) -> Self {
        self
    }

    /// What an operation on this number costs, where one on an `f64` costs 1.
    fn cost(&self) -> u64 {
        1
    }
}

impl Number for f64 {
    const ZERO: f64 = 0.0;
    const ONE: f64 = 1.0;

    #[inline]
    fn plus(&self, other: &f64) -> f64 {
        self + other
    }

    #[inline]
    fn times(&self, other: &f64) -> f64 {
        self * other
    }

    #[inline]
    fn over(&self, other: &f64) -> f64 {
        self / other
    }

    #[inline]
    fn positive(self) -> f64 {
        self.max(f64::from_bits(1))
    }
}

impl Number for RBig {
    const ZERO: RBig = RBig::ZERO;
    const ONE: RBig = RBig::ONE;

    fn plus(&self, other: &RBig) -> RBig {
        self + other
    }

    fn times(&self, other: &RBig) -> RBig {
        self * other
    }

    fn over(&self, other: &RBig) -> RBig {
        self / other
    }

    /// Reducing a fraction is quadratic in its length.
    fn cost(&self) -> u64 {
        let words = (self.numerator().bit_len().max(self.denominator().bit_len()) / 64) as u64;
        30 + 60 * words + words * words / 2
    }
}

/// The rational that a finite float is.
pub(crate) fn rational(value: f64) -> RBig {
    RBig::try_from(value).unwrap_or(RBig::ZERO)
}

/// `digits * 2^(512 * scale)`: rounds as `f64` does, but never underflows or overflows.
///
/// `digits` lies in `[2^-256, 2^256)`, except in zero, which has the least scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ExtendedFloat {
    digits: f64,
    scale: i64,
}

const fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

impl ExtendedFloat {
    /// `value` is finite.
    #[inline]
    pub fn new(value: f64) -> ExtendedFloat {
        let once = ExtendedFloat::normal(value, 0);
        ExtendedFloat::normal(once.digits, once.scale)
    }

    #[inline]
    fn normal(digits: f64, scale: i64) -> ExtendedFloat {
        if digits >= power_of_two(256) {
            ExtendedFloat { digits: digits * power_of_two(-512), scale: scale + 1 }
        } else if digits >= power_of_two(-256) {
            ExtendedFloat { digits, scale }
        } else if digits > 0.0 {
            ExtendedFloat { digits: digits * power_of_two(512), scale: scale - 1 }
        } else {
            ExtendedFloat::ZERO
        }
    }

    /// Exact, unless it underflows or overflows.
    pub fn to_f64(self) -> f64 {
        let factor = power_of_two(512 * self.scale.signum());
        (0..self.scale.abs().min(3)).fold(self.digits, |value, _| value * factor)
    }
}

impl PartialOrd for ExtendedFloat {
    fn partial_cmp(&self, other: &ExtendedFloat) -> Option<Ordering> {
        (self.scale, self.digits).partial_cmp(&(other.scale, other.digits))
    }
}

impl Number for ExtendedFloat {
    const ZERO: ExtendedFloat = ExtendedFloat { digits: 0.0, scale: i64::MIN / 4 };
    const ONE: ExtendedFloat = ExtendedFloat { digits: 1.0, scale: 0 };

    #[inline]
    fn plus(&self, other: &ExtendedFloat) -> ExtendedFloat {
        let (large, small) = if self.scale >= other.scale { (self, other) } else { (other, self) };
        match large.scale - small.scale {
            0 => ExtendedFloat::normal(large.digits + small.digits, large.scale),
            1 => ExtendedFloat::normal(large.digits + small.digits * power_of_two(-512), large.scale),
            _ => *large,
        }
    }

    #[inline]
    fn times(&self, other: &ExtendedFloat) -> ExtendedFloat {
        ExtendedFloat::normal(self.digits * other.digits, self.scale + other.scale)
    }

    #[inline]
    fn over(&self, other: &ExtendedFloat) -> ExtendedFloat {
        ExtendedFloat::normal(self.digits / other.digits, self.scale - other.scale)
    }
}
