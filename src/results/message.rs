//! Errors and warnings as a terminal shows them, with the line at fault.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::escape::plain;
use base::source::{Diagnostic, Span};

/// In bytes. Of a longer line, only the place is given.
const LONGEST_LINE: usize = 100_000;

/// How much a [`Message`](crate::Message) matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The work could not be done.
    Error,
    /// The work was done, but something is doubtful or missing.
    Warning,
    /// All is well, but may be misread.
    Note,
}

/// Has no line end after its last line.
pub fn render(diagnostic: &Diagnostic, severity: Severity, colour: bool) -> String {
    let level = match severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Note => Level::NOTE,
    };
    let title = level.primary_title(lines(&diagnostic.message));
    let mut group = Group::with_title(match diagnostic.code {
        Some(code) => title.id(code.name()),
        None => title,
    });
    if let Some(span) = &diagnostic.span {
        group = with_place(group, span);
    }
    if let Some(help) = &diagnostic.help {
        group = group.element(Level::HELP.message(lines(help)));
    }
    if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
}

fn lines(text: &str) -> String {
    text.lines().map(plain).collect::<Vec<_>>().join("\n")
}

fn with_place<'a>(group: Group<'a>, span: &'a Span) -> Group<'a> {
    let (text, name) = (&span.source.text, plain(&span.source.name));
    let start = text.floor_char_boundary(span.bytes.start);
    let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
    let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
    if line_end - line_start > LONGEST_LINE || line_end == line_start {
        return group.element(Origin::path(name).line(span.line()).char_column(span.column()));
    }
    let end = text.floor_char_boundary(span.bytes.end).clamp(start, line_end);
    let mark = AnnotationKind::Primary.span(start - line_start..end - line_start);
    group.element(Snippet::source(&text[line_start..line_end]).line_start(span.line()).path(name).annotation(mark))
}

#[cfg(test)]
mod tests {
    use super::*;
    use base::source::Source;

    #[test]
    fn every_place_is_named_by_line_and_column() {
        let source = Source::new("m.big", "é\tb\n\n“c” d\n");
        for start in (0..=source.text.len()).filter(|&at| source.text.is_char_boundary(at)) {
            for end in start..source.text.len() + 2 {
                let span = Span::new(&source, start..end);
                let text = render(&Diagnostic::at(&span, "wrong"), Severity::Error, false);
                assert!(text.contains(&format!("m.big:{}:{}", span.line(), span.column())), "{span:?}\n{text}");
            }
        }
    }
}
