//! Exact numbers of occurrences. They may be fractions, since embeddings share an occurrence.

use dashu::base::Gcd;
use dashu::rational::RBig;

/// Always in lowest terms, and `Small` whenever it fits.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Count {
    Small(u64, u32),
    Large(Box<RBig>),
}

impl Count {
    pub const ZERO: Self = Self::Small(0, 1);
    pub const ONE: Self = Self::Small(1, 1);

    /// The denominator must not be zero.
    #[inline]
    pub fn ratio(numerator: u64, denominator: u64) -> Self {
        if denominator == 1 {
            return Self::Small(numerator, 1);
        }
        // Most counts are whole, and one division is much faster than finding the common factor.
        let common = if numerator.is_multiple_of(denominator) { denominator } else { numerator.gcd(denominator) };
        match u32::try_from(denominator / common) {
            Ok(denominator) => Self::Small(numerator / common, denominator),
            Err(_) => Self::Large(Box::new(RBig::from_parts(numerator.into(), denominator.into()))),
        }
    }

    fn from_exact(number: RBig) -> Self {
        match (u64::try_from(number.numerator()), u32::try_from(number.denominator())) {
            (Ok(numerator), Ok(denominator)) => Self::Small(numerator, denominator),
            _ => Self::Large(Box::new(number)),
        }
    }

    pub fn exact(&self) -> RBig {
        match self {
            Self::Small(numerator, denominator) => RBig::from_parts((*numerator).into(), (*denominator).into()),
            Self::Large(number) => RBig::clone(number),
        }
    }

    /// Correctly rounded.
    #[inline]
    pub fn to_f64(&self) -> f64 {
        match self {
            // Only one of the conversion and the division may round.
            &Self::Small(numerator, denominator) if denominator == 1 || numerator >> f64::MANTISSA_DIGITS == 0 => {
                numerator as f64 / f64::from(denominator)
            }
            _ => self.exact().to_f64().value(),
        }
    }

    #[inline]
    pub fn times(&self, other: &Self) -> Self {
        let small = match (self, other) {
            (_, Self::Small(1, 1)) => return self.clone(),
            (&Self::Small(a, b), &Self::Small(c, d)) => a.checked_mul(c).map(|it| (it, u64::from(b) * u64::from(d))),
            _ => None,
        };
        small.map_or_else(|| Self::from_exact(self.exact() * other.exact()), |(above, below)| Self::ratio(above, below))
    }

    pub fn plus(&self, other: &Self) -> Self {
        let small = || match (self, other) {
            (&Self::Small(a, b), &Self::Small(c, d)) if b == d => Some(Self::ratio(a.checked_add(c)?, b.into())),
            (&Self::Small(a, b), &Self::Small(c, d)) => {
                let (b, d) = (u64::from(b), u64::from(d));
                Some(Self::ratio(a.checked_mul(d)?.checked_add(c.checked_mul(b)?)?, b * d))
            }
            _ => None,
        };
        small().unwrap_or_else(|| Self::from_exact(self.exact() + other.exact()))
    }

    /// One over a count that is not zero.
    pub fn inverse(&self) -> Self {
        match self {
            &Self::Small(numerator, denominator) => Self::ratio(denominator.into(), numerator),
            Self::Large(number) => Self::from_exact(RBig::ONE / &**number),
        }
    }
}

/// A product of many small fractions. It cancels only when the machine words run over.
pub(super) struct Product {
    numerator: u64,
    denominator: u64,
    overflow: Count,
}

impl Product {
    pub const ONE: Self = Self { numerator: 1, denominator: 1, overflow: Count::ONE };

    #[inline]
    pub fn scale(&mut self, numerator: u64, denominator: u64) {
        match (self.numerator.checked_mul(numerator), self.denominator.checked_mul(denominator)) {
            (Some(numerator), Some(denominator)) => (self.numerator, self.denominator) = (numerator, denominator),
            _ => *self = Self { numerator, denominator, overflow: self.finish() },
        }
    }

    #[inline]
    pub fn finish(&self) -> Count {
        Count::ratio(self.numerator, self.denominator).times(&self.overflow)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_exact_on_both_sides_of_each_machine_limit() {
        let sizes = [1, 2, 3, 6, u32::MAX.into(), 1 << 32, (1 << 53) + 1, (3 << 53) + 3, u64::MAX];
        let fractions = Vec::from_iter(sizes.iter().flat_map(|&above| sizes.map(|below| (above, below))));
        let both = |&(a, b): &(u64, u64)| (Count::ratio(a, b), RBig::from_parts(a.into(), b.into()));
        for (count, exact) in fractions.iter().map(both) {
            assert_eq!(count.to_f64(), exact.to_f64().value());
            assert_eq!(count.inverse(), Count::from_exact(RBig::ONE / &exact));
            for (other, its) in fractions.iter().map(both) {
                assert_eq!(count.times(&other), Count::from_exact(&exact * &its));
                assert_eq!(count.plus(&other), Count::from_exact(&exact + &its));
            }
        }
    }
}
