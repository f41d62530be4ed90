//! The values of the model language.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use base::Real;
use dashu::rational::RBig;

/// Equality, order and hash go by meaning: `1` equals `1.0`, and so do two floats that cannot be told apart. Numbers
/// come before strings.
#[derive(Clone, Debug)]
pub enum Value {
    Int(i64),
    /// A real number or an infinity. It is never undefined.
    Float(Real),
    Text(Arc<str>),
}

impl Value {
    /// A number of either type.
    pub fn real(&self) -> Option<Real> {
        match self {
            Self::Int(n) => Some((*n).into()),
            Self::Float(real) => Some(real.clone()),
            Self::Text(_) => None,
        }
    }

    /// The value of a number that is known to be a fraction.
    pub fn rational(&self) -> Option<RBig> {
        match self {
            Self::Int(n) => Some(RBig::from(*n)),
            Self::Float(real) => real.exact().cloned(),
            Self::Text(_) => None,
        }
    }

    /// The nearest `f64`. A string gives NaN.
    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Int(n) => *n as f64,
            Self::Float(real) => real.nearest(),
            Self::Text(_) => f64::NAN,
        }
    }

    /// A whole number, whether written `2` or `2.0`.
    pub fn to_i64(&self) -> Option<i64> {
        if let Self::Int(n) = self.simplest() { Some(n) } else { None }
    }

    /// One spelling for all equal values: an integer if it can be one, and otherwise a fraction if it can be one.
    pub fn simplest(&self) -> Self {
        let Self::Float(real) = self else { return self.clone() };
        let real = if real.exact().is_some() { None } else { real.nearby_fraction() }.map_or(real.clone(), Real::from);
        real.whole().map_or(Self::Float(real), Self::Int)
    }

    pub fn is_number(&self) -> bool {
        !matches!(self, Self::Text(_))
    }

    /// Stricter than equality: `1` and `1.0` divide differently, so one cannot stand for the other in arithmetic.
    pub fn is_identical(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other) && self == other
    }

    /// The same number as a float.
    pub fn into_float(self) -> Self {
        match self {
            Self::Int(n) => Self::Float(n.into()),
            other => other,
        }
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        let order = match (self, other) {
            (Self::Int(a), Self::Int(b)) => Some(a.cmp(b)),
            (Self::Float(a), Self::Float(b)) => a.order(b),
            (Self::Int(a), Self::Float(b)) => Real::from(*a).order(b),
            (Self::Float(a), Self::Int(b)) => a.order(&(*b).into()),
            (Self::Text(a), Self::Text(b)) => Some(a.cmp(b)),
            (Self::Text(_), _) => Some(Ordering::Greater),
            (_, Self::Text(_)) => Some(Ordering::Less),
        };
        order.unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a == b,
            _ => self.cmp(other).is_eq(),
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Text(text) => text.hash(state),
            // Adding zero turns -0.0 into 0.0.
            _ => (self.to_f64() + 0.0).to_bits().hash(state),
        }
    }
}
