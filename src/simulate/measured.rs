//! What an estimator is asked for, and what it gives back.

use std::ops::AddAssign;

use logic::Interval;

use super::statistics::Risk;
use crate::results::{Basis, Estimate, Estimator};
use base::Stop;
use base::source::{Diagnostic, Remedy, Span};

/// How many runs to make.
#[derive(Clone, Copy, Debug)]
pub enum Effort {
    Runs(u64),
    /// Enough for intervals of this width. For a reward, and with splitting, it is relative to the value.
    Width(f64),
}

/// A probability or a reward to estimate. Properties that have the same one share it.
pub(super) struct Target<'a, T> {
    pub subject: T,
    /// The least that any of those properties allows it.
    pub risk: Risk,
    /// Of the first of them.
    pub span: &'a Span,
}

impl<T> Target<'_, T> {
    /// An error with no place of its own is shown at the property.
    pub fn placed(&self, error: Diagnostic) -> Diagnostic {
        Diagnostic { span: error.span.or_else(|| Some(self.span.clone())), ..error }
    }
}

/// The early looks of an estimator that cannot tell beforehand how many rounds it will take.
#[derive(Clone, Copy)]
pub(super) struct Looks {
    risk: Risk,
    left: usize,
}

impl Looks {
    const MOST: usize = 8;

    pub fn new(risk: Risk) -> Self {
        Self { risk, left: if risk.is_sequential { Self::MOST } else { 0 } }
    }

    /// The risk of one more look, unless all are used up.
    pub fn take(&mut self) -> Option<f64> {
        self.left = self.left.checked_sub(1)?;
        Some(self.risk.of_look(Self::MOST))
    }
}

/// What runs have shown of one target.
#[derive(Clone, Debug)]
pub(super) struct Measured {
    /// `None` if the runs do not warrant one.
    pub value: Option<f64>,
    pub bounds: Interval,
    pub basis: Basis,
    pub notes: Vec<String>,
    pub remedies: Vec<Remedy>,
    /// The limit that has cut some of its runs short, or left some out.
    pub stop: Option<Stop>,
    /// Whether that has left too few runs to decide anything.
    pub are_too_few: bool,
}

impl Measured {
    pub fn new(value: Option<f64>, bounds: Interval, estimator: Estimator, runs: u64) -> Self {
        let (notes, remedies, stop, are_too_few) = Default::default();
        Self { value, bounds, basis: Basis { estimator, runs }, notes, remedies, stop, are_too_few }
    }

    pub fn noting(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn with_remedy(mut self, remedy: Remedy) -> Self {
        self.remedies.push(remedy);
        self
    }

    pub fn stopped_by(mut self, stop: Stop) -> Self {
        self.remedies.extend((stop == Stop::Time).then_some(Remedy::AllowMoreTime));
        Self { stop: Some(stop), ..self }
    }

    pub fn estimate(&self) -> Estimate {
        Estimate { value: self.value, lower: self.bounds.lower, upper: self.bounds.upper, exact: None }
    }
}

/// How much has been simulated.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Work {
    pub runs: u64,
    pub steps: u64,
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.runs += other.runs;
        self.steps += other.steps;
    }
}
