//! The answer to one property.

use std::fmt;

use crate::formats::text::{self, Style};
use crate::results::Answer;
use crate::results::Checked;
use crate::results::message::{self, Severity};

/// The answer to one property. It prints with its bounds and its explanation, so it makes a good failure message.
#[derive(Clone)]
pub struct Verdict {
    pub(super) checked: Checked,
    /// Those that the precision vouches for.
    pub(super) digits: usize,
}

impl Verdict {
    /// The property's name, or else its position from 1.
    pub fn name(&self) -> &str {
        &self.checked.property.name
    }

    /// Whether a true-or-false property holds. `None` if that is unknown, or if the property asks for a number.
    pub fn holds(&self) -> Option<bool> {
        if let Answer::Truth(truth) = self.checked.outcome.answer { truth } else { None }
    }

    /// The number that the property asks for. `None` if that is unknown, or if it asks for none. The range of a
    /// filter has only [`bounds`](Self::bounds).
    pub fn value(&self) -> Option<f64> {
        if let Answer::Number(estimate) = &self.checked.outcome.answer { estimate.value } else { None }
    }

    /// A lower and an upper bound on the number that the property asks for, or compares with its threshold. The true
    /// value lies between them, even when it is unknown.
    pub fn bounds(&self) -> Option<(f64, f64)> {
        match &self.checked.outcome.answer {
            Answer::Range(least, greatest) => Some((least.lower, greatest.upper)),
            _ => self.checked.estimate().map(|estimate| (estimate.lower, estimate.upper)),
        }
    }

    /// The warnings about the property and its file, such as for a pattern that never occurs, as the command line
    /// prints them.
    pub fn warnings(&self) -> Vec<String> {
        self.checked.outcome.warnings.iter().map(|warning| message::render(warning, Severity::Warning, false)).collect()
    }

    /// That number as a fraction such as `7/8`, after [`StateSpace::exact`](crate::StateSpace::exact).
    pub fn exact(&self) -> Option<String> {
        self.checked.estimate()?.exact.as_ref().map(|exact| format!("{}/{}", exact.numerator(), exact.denominator()))
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&text::sentence(&self.checked, Style { digits: self.digits, colour: false, whole: false }))
    }
}

/// The same as `Display`, since the fields would show the whole file of properties.
impl fmt::Debug for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
