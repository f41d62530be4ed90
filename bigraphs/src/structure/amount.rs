//! A value as a weight or a reward, which the solvers need as a float with a known error.

use std::cmp::Ordering;

use super::value::Value;

/// No amount may have bounds of a greater relative width.
const WIDEST: f64 = 64.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Amount {
    Zero,
    /// It cannot be told from zero, and counts as zero.
    Indistinct,
    /// `error` is the relative error of `value`, beyond one rounding.
    Positive {
        value: f64,
        error: f64,
    },
    Infinite,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AmountError {
    #[error("is a string, not a number")]
    Text,
    #[error("is negative")]
    Negative,
    #[error("is closer to zero than a float can be (2.2e-308)")]
    TooSmall,
    #[error("cannot be computed precisely")]
    Imprecise,
}

impl Value {
    pub fn amount(&self) -> Result<Amount, AmountError> {
        let (sign, value, error) = match self {
            Self::Text(_) => return Err(AmountError::Text),
            Self::Int(n) => (Some(n.cmp(&0)), *n as f64, 0.0),
            Self::Float(real) if real.exact().is_some() => (real.sign(), real.nearest(), 0.0),
            // The nearest float would take a hundred times as long to find as the bounds.
            Self::Float(real) => (real.sign(), real.bounds().middle(), real.bounds().relative_width() / 2.0),
        };
        match sign {
            None => Ok(Amount::Indistinct),
            Some(Ordering::Equal) => Ok(Amount::Zero),
            Some(Ordering::Less) => Err(AmountError::Negative),
            _ if value < f64::MIN_POSITIVE => Err(AmountError::TooSmall),
            _ if 2.0 * error > WIDEST => Err(AmountError::Imprecise),
            _ if value.is_infinite() => Ok(Amount::Infinite),
            _ => Ok(Amount::Positive { value, error }),
        }
    }
}
