//! The value of a property or an expression in one state.

use std::fmt;

use crate::results::{Answer, Estimate, Shown, answer_text};

/// The value of a property in one state.
#[derive(Clone, Debug, PartialEq)]
pub struct Value(pub(super) Answer);

impl Value {
    /// `None` if it is unknown, or a number.
    pub fn holds(&self) -> Option<bool> {
        if let Answer::Truth(truth) = self.0 { truth } else { None }
    }

    /// `None` if it is unknown, true, false or a range.
    pub fn number(&self) -> Option<f64> {
        self.estimate()?.value
    }

    /// A lower and an upper bound on a number, even if it is unknown.
    pub fn bounds(&self) -> Option<(f64, f64)> {
        match &self.0 {
            Answer::Truth(_) | Answer::Front(_) => None,
            Answer::Number(estimate) => Some((estimate.lower, estimate.upper)),
            Answer::Range(least, greatest) => Some((least.lower, greatest.upper)),
        }
    }

    /// The number as a fraction such as `7/8`, if it was solved in rationals.
    pub fn exact(&self) -> Option<String> {
        self.estimate()?.fraction()
    }

    fn estimate(&self) -> Option<&Estimate> {
        if let Answer::Number(estimate) = &self.0 { Some(estimate) } else { None }
    }
}

/// With six digits, or with those that the format asks for.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&answer_text(&self.0, f.precision().unwrap_or(6).clamp(1, 17)))
    }
}

/// Each expression as it is written, with its value.
pub(super) fn shown(shown: &Shown) -> impl Iterator<Item = (&str, Value)> {
    shown.0.iter().map(|(name, answer)| (&**name, Value(answer.clone())))
}
