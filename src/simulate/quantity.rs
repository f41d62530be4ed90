//! State expressions as numbers.

use logic::{Id, Sort};

use super::observe::{FormulaTracker, Program, TrackedFormula};
use super::walker::Walker;
use base::source::Diagnostic;

/// A number that a state alone settles, or else a truth, which counts as 1 or 0.
#[derive(Clone, Copy)]
pub(super) struct Quantity {
    formula: TrackedFormula,
    pub is_truth: bool,
}

impl Quantity {
    pub fn new(program: &mut Program, formula: Id) -> Self {
        Self { formula: program.add(formula), is_truth: program.formulas.sort(formula) == Sort::Truth }
    }

    /// In the walker's state. NaN where it is undefined.
    #[inline]
    pub fn value(self, tracker: &mut FormulaTracker, walker: &mut Walker) -> Result<f64, Diagnostic> {
        match self.is_truth {
            true => tracker.holds(self.formula, walker).map(f64::from),
            false => tracker.number(self.formula, walker),
        }
    }
}
