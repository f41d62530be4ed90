//! Why a model or its properties could not be checked.

use std::fmt;

use crate::results::message::{self, Severity};
use base::source::{Diagnostic, Span};

/// One or more mistakes in a model, its properties or its constants. It prints as the command line prints it, with the
/// place and the line at fault.
#[derive(Clone)]
pub struct Error(Vec<Diagnostic>);

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Diagnostic::new(message).into()
    }

    pub(crate) fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }

    /// The first mistake, in one sentence.
    pub fn message(&self) -> &str {
        self.0.first().map_or("", |first| &first.message)
    }

    /// The name of the input that has the first mistake, if that has a place.
    pub fn file(&self) -> Option<&str> {
        Some(&self.span()?.source.name)
    }

    /// The line of that place, from 1.
    pub fn line(&self) -> Option<usize> {
        self.span().map(Span::line)
    }

    /// The column of that place, in characters from 1.
    pub fn column(&self) -> Option<usize> {
        self.span().map(Span::column)
    }

    fn span(&self) -> Option<&Span> {
        self.0.first()?.span.as_ref()
    }
}

#[doc(hidden)]
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

#[doc(hidden)]
impl From<Vec<Diagnostic>> for Error {
    fn from(diagnostics: Vec<Diagnostic>) -> Self {
        Self(diagnostics)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rendered: Vec<String> = self.0.iter().map(|each| message::render(each, Severity::Error, false)).collect();
        f.write_str(&rendered.join("\n"))
    }
}

/// The same as `Display`, since this is what a failing test shows.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
