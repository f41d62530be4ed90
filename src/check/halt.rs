//! Why a piece of work ends early, and whether that is an error or an unknown answer.

use logic::TooLarge;
use solvers::SolveError;

use super::checker::{Checked, Checker};
use base::source::Diagnostic;

pub(super) enum Halt {
    /// The deadline or the interrupt came.
    Stopped,
    /// It would take too long, for this reason.
    GaveUp(String),
    Failed(Diagnostic),
}

impl From<Diagnostic> for Halt {
    fn from(error: Diagnostic) -> Self {
        Self::Failed(error)
    }
}

impl From<TooLarge> for Halt {
    fn from(error: TooLarge) -> Self {
        let help =
            "split the formula, or use smaller bounds inside it; a path with one temporal operator has no such limit";
        Self::Failed(Diagnostic::new(error.to_string()).with_help(help))
    }
}

impl From<SolveError> for Halt {
    fn from(error: SolveError) -> Self {
        match error {
            SolveError::Stopped => Self::Stopped,
            SolveError::TooLarge(reason) => Self::GaveUp(reason),
            other => Self::Failed(internal(other)),
        }
    }
}

impl Checker<'_> {
    /// `None` if the work ended early without an error. The reason is noted.
    pub fn unless_halted<T>(&mut self, result: Result<T, Halt>) -> Checked<Option<T>> {
        match result {
            Ok(value) => return Ok(Some(value)),
            Err(Halt::Failed(error)) => return Err(error),
            Err(Halt::Stopped) => self.note_stopped(),
            Err(Halt::GaveUp(reason)) => self.note(reason),
        }
        Ok(None)
    }
}

/// For an error that the checker's own queries should never cause.
pub(super) fn internal(error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("the solver refused this property: {error}"))
}
