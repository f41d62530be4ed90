//! Exact numbers of occurrences. They may be fractions, since embeddings share an occurrence.

use dashu::base::Gcd;
use dashu::rational::RBig;

/// Always in lowest terms, and `Small` whenever it fits.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Count {
    Small(u32, u32),
    Large(Box<RBig>),
}

impl Count {
    pub const ZERO: Self = Self::Small(0, 1);
    pub const ONE: Self = Self::Small(1, 1);

    /// The denominator must not be zero.
    #[inline]
    pub fn ratio(numerator: u64, denominator: u64) -> Self {
        if let (Ok(whole), 1) = (u32::try_from(numerator), denominator) {
            return Self::Small(whole, 1);
        }
        let common = numerator.gcd(denominator);
        match (u32::try_from(numerator / common), u32::try_from(denominator / common)) {
            (Ok(numerator), Ok(denominator)) => Self::Small(numerator, denominator),
            _ => Self::Large(Box::new(RBig::from_parts(numerator.into(), denominator.into()))),
        }
    }

    fn from_exact(number: RBig) -> Self {
        match (u32::try_from(number.numerator()), u32::try_from(number.denominator())) {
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
    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Small(numerator, denominator) => f64::from(*numerator) / f64::from(*denominator),
            Self::Large(number) => number.to_f64().value(),
        }
    }

    #[inline]
    pub fn times(&self, other: &Self) -> Self {
        match (self, other) {
            (_, Self::Small(1, 1)) => self.clone(),
            (&Self::Small(a, b), &Self::Small(c, d)) => {
                Self::ratio(u64::from(a) * u64::from(c), u64::from(b) * u64::from(d))
            }
            _ => Self::from_exact(self.exact() * other.exact()),
        }
    }

    pub fn plus(&self, other: &Self) -> Self {
        match (self, other) {
            (&Self::Small(a, b), &Self::Small(c, d)) if b == d => Self::ratio(u64::from(a) + u64::from(c), b.into()),
            _ => Self::from_exact(self.exact() + other.exact()),
        }
    }

    /// One over a count that is not zero.
    pub fn inverse(&self) -> Self {
        match self {
            &Self::Small(numerator, denominator) => Self::Small(denominator, numerator),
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
