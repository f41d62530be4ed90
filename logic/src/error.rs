//! Places in the input, and what is wrong there.

use std::ops::Range;
use std::sync::Arc;

use base::Stop;
use base::source::{self, Code, Diagnostic, Remedy, Source};

use crate::limits;

/// A stretch of one of the texts given to [`read`](crate::read), or of the sources of a
/// [`PropertyFile`](crate::PropertyFile).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// The position of the text among those given.
    pub text: usize,
    /// The offset of the first byte.
    pub start: usize,
    /// The offset after the last byte.
    pub end: usize,
}

impl Span {
    /// The offsets of its bytes.
    pub fn bytes(self) -> Range<usize> {
        self.start..self.end
    }

    /// The stretch of `len` bytes at an offset within it.
    pub(crate) fn part(self, offset: usize, len: usize) -> Span {
        Span { start: self.start + offset, end: self.start + offset + len, ..self }
    }

    pub(crate) fn within(self, sources: &[Arc<Source>]) -> source::Span {
        source::Span::new(&sources[self.text], self.bytes())
    }

    pub(crate) fn through(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }
}

/// An error or a warning about the properties.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Message {
    /// What is wrong.
    pub message: String,
    /// Where, unless the fault lies in the request.
    pub span: Option<Span>,
    /// How to fix it.
    pub help: Option<String>,
}

impl Message {
    /// A message about a place.
    pub fn at(span: Span, message: impl Into<String>) -> Self {
        Self { span: Some(span), ..Self::new(message) }
    }

    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), span: None, help: None }
    }

    pub(crate) fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Asks "did you mean" if there is a name to offer.
    pub(crate) fn suggesting(self, nearest: Option<String>) -> Self {
        match nearest {
            Some(name) => self.with_help(format!("did you mean `{name}`?")),
            None => self,
        }
    }
}

/// A message with those parts of a [`Diagnostic`] that the public [`Message`] has no fields for.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Report {
    pub message: Message,
    pub code: Option<Code>,
    pub remedy: Option<Remedy>,
}

impl From<Message> for Report {
    fn from(message: Message) -> Self {
        Self { message, code: None, remedy: None }
    }
}

impl From<Stop> for Report {
    fn from(stop: Stop) -> Self {
        let Diagnostic { message, code, remedy, .. } = stop.into();
        Self { message: Message::new(message), code, remedy }
    }
}

impl Report {
    pub fn into_diagnostic(self, sources: &[Arc<Source>]) -> Diagnostic {
        let Self { message: Message { message, span, help }, code, remedy } = self;
        let mut diagnostic = Diagnostic::new(message);
        (diagnostic.span, diagnostic.help) = (span.map(|span| span.within(sources)), help);
        (diagnostic.code, diagnostic.remedy) = (code, remedy);
        diagnostic
    }
}

/// The first few errors in the order of the input, once each.
pub(crate) fn in_order(mut errors: Vec<Report>) -> Vec<Report> {
    errors.sort_by_key(|error| error.message.span.map(|span| (span.text, span.start)));
    errors.dedup();
    errors.truncate(limits::ERRORS);
    errors
}

pub(crate) fn too_deep(span: Span) -> Message {
    Message::at(span, format!("this formula is nested more deeply than the limit of {} levels", limits::DEPTH))
}
