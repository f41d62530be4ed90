//! Errors, warnings and notes.

use std::fmt;

use base::source::{Code, Diagnostic, Span};
use serde::{Serialize, Serializer};

use super::Limit;
use crate::formats::{json, junit};
use crate::results::message::{self, Severity};

/// An error, a warning or a note. It prints as the command line prints it, with the place and the line at fault.
#[derive(Clone)]
pub struct Message {
    pub(super) diagnostic: Diagnostic,
    pub(super) severity: Severity,
}

/// One or more mistakes in a model, its properties or its constants, or else the limit that came before any result. It
/// prints as the command line prints it, with the place and the line at fault.
#[derive(Clone)]
pub struct Error(Vec<Diagnostic>);

impl Message {
    /// One of a front end's own.
    pub fn new(severity: Severity, text: impl Into<String>) -> Self {
        Self { diagnostic: Diagnostic::new(text), severity }
    }

    pub(super) fn all(severity: Severity, diagnostics: &[Diagnostic]) -> Vec<Self> {
        diagnostics.iter().map(|diagnostic| Self { diagnostic: diagnostic.clone(), severity }).collect()
    }

    /// Says how to mend it.
    #[must_use]
    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { diagnostic: self.diagnostic.with_help(help), ..self }
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// What it says, in one sentence.
    pub fn text(&self) -> &str {
        &self.diagnostic.message
    }

    /// How to mend it.
    pub fn help(&self) -> Option<&str> {
        self.diagnostic.help.as_deref()
    }

    /// Its name for programs, such as `never-holds`, if it has one.
    pub fn code(&self) -> Option<&'static str> {
        self.diagnostic.code.map(Code::name)
    }

    /// Whether it warns that a pass may be empty, or that the model may not mean what its author thinks.
    pub fn is_doubt(&self) -> bool {
        self.diagnostic.code.is_some_and(Code::is_doubt)
    }

    /// The name of the input that it is about, with the line and the column from 1.
    pub fn place(&self) -> Option<(&str, usize, usize)> {
        self.diagnostic.span.as_ref().map(|span| (&*span.source.name, span.line(), span.column()))
    }

    /// As it prints, with the colours of a terminal.
    pub fn coloured(&self) -> String {
        message::render(&self.diagnostic, self.severity, true)
    }
}

impl Error {
    /// One of a front end's own.
    pub fn new(message: impl Into<String>) -> Self {
        Diagnostic::new(message).into()
    }

    /// Says how to mend the first mistake.
    #[must_use]
    pub fn with_help(self, help: impl Into<String>) -> Self {
        self.with_first(|first| first.with_help(help))
    }

    /// Asks "did you mean" if one of the known names is close to the unknown one.
    #[must_use]
    pub fn suggesting<'a>(self, unknown: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        self.with_first(|first| first.suggesting(unknown, known))
    }

    fn with_first(mut self, change: impl FnOnce(Diagnostic) -> Diagnostic) -> Self {
        if let Some(first) = self.0.first_mut() {
            *first = change(first.clone());
        }
        self
    }

    /// All the mistakes.
    pub fn messages(&self) -> Vec<Message> {
        Message::all(Severity::Error, &self.0)
    }

    /// The limit that ended the work, if nothing is wrong.
    pub fn limit(&self) -> Option<Limit> {
        self.0.first()?.stop().map(Limit::from)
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

    /// JUnit XML with one case in error, so that a CI server does not show an older report.
    pub fn junit(&self, title: &str) -> String {
        junit::error(title, self.message(), &self.to_string())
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

/// For a warning that a program will not accept.
impl From<Message> for Error {
    fn from(message: Message) -> Self {
        message.diagnostic.into()
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&message::render(&self.diagnostic, self.severity, false))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.messages().iter().map(Message::to_string)).join("\n"))
    }
}

/// The same as `Display`, since the fields would show the whole input.
impl fmt::Debug for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The same as `Display`, since this is what a failing test shows.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// As `--json` has a warning.
impl Serialize for Message {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        json::Message::from(&self.diagnostic).serialize(serializer)
    }
}

/// As `--json` has a failed command: `errors`, and the first of them as `error`.
impl Serialize for Error {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        json::Errors::from(&self.0[..]).serialize(serializer)
    }
}
