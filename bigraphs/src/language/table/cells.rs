//! Splitting a text into rows and cells.
//!
//! The `csv` crate does not serve here: it gives no place for a cell, takes a quote after a space as text, and lets a
//! quote that is never closed swallow the rest of the file.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use base::source::{Diagnostic, Source, Span, is_space};
use base::{Limits, Poll, Stop};

/// What stands between the cells of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Comma,
    Semicolon,
    Tab,
}

impl Separator {
    /// A later one wins a tie.
    const ALL: [Self; 3] = [Self::Comma, Self::Semicolon, Self::Tab];

    /// The one that most lines have outside quotes.
    pub fn of(text: &str, limits: &Limits) -> Result<Self, Stop> {
        let (mut lines, mut in_this_line) = ([0usize; 3], [false; 3]);
        let (mut rest, mut poll) = (text, Poll::default());
        loop {
            poll.tick(limits, 1)?;
            rest = rest.trim_start_matches(|character| is_space(character) && !matches!(character, '\t' | '\n'));
            if let Some(inside) = rest.strip_prefix('"') {
                rest = closing_quote(inside).map_or(inside, |end| &inside[end + 1..]);
            }
            let Some(end) = rest.find([',', ';', '\t', '\n']) else { break };
            match Self::ALL.into_iter().find(|separator| rest[end..].starts_with(separator.character())) {
                Some(separator) => {
                    lines[separator as usize] += usize::from(!in_this_line[separator as usize]);
                    in_this_line[separator as usize] = true;
                }
                None => in_this_line = [false; 3],
            }
            rest = &rest[end + 1..];
        }
        Ok(Self::ALL.into_iter().max_by_key(|separator| lines[*separator as usize]).unwrap_or(Self::Tab))
    }

    pub fn allows_decimal_commas(self) -> bool {
        self != Self::Comma
    }

    fn character(self) -> char {
        match self {
            Self::Comma => ',',
            Self::Semicolon => ';',
            Self::Tab => '\t',
        }
    }
}

impl fmt::Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Comma => "a comma",
            Self::Semicolon => "a semicolon",
            Self::Tab => "a tab",
        })
    }
}

/// Where a cell's content lies in the text, without its quotes and the spaces around it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    start: u32,
    end: u32,
    is_quoted: bool,
}

impl Cell {
    fn trimmed(text: &str, bytes: Range<usize>, is_quoted: bool) -> Self {
        let content = text[bytes.clone()].trim_end_matches(is_space);
        let end = bytes.start + content.len();
        Self { start: (end - content.trim_start_matches(is_space).len()) as u32, end: end as u32, is_quoted }
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    pub fn span(self, source: &Arc<Source>) -> Span {
        Span::new(source, self.start as usize..self.end as usize)
    }

    /// As it is written, with any quotes in it still doubled.
    pub fn raw(self, source: &Source) -> &str {
        &source.text[self.start as usize..self.end as usize]
    }

    pub fn text(self, source: &Source) -> Cow<'_, str> {
        let raw = self.raw(source);
        if self.is_quoted && raw.contains('"') { raw.replace("\"\"", "\"").into() } else { raw.into() }
    }
}

/// Reads one row after another.
pub(super) struct Reader<'a> {
    source: &'a Arc<Source>,
    separator: char,
    /// Where the next cell starts.
    at: usize,
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a Arc<Source>, separator: Separator, offset: usize) -> Self {
        Self { source, separator: separator.character(), at: offset }
    }

    /// Where the next row starts, if there is one.
    pub fn offset(&self) -> Option<usize> {
        (self.at < self.source.text.len()).then_some(self.at)
    }

    /// The cells of the next row. An error is its last item.
    pub fn row(&mut self) -> impl Iterator<Item = Result<Cell, Diagnostic>> {
        let mut has_more = true;
        std::iter::from_fn(move || {
            let cell = has_more.then(|| self.cell())?;
            has_more = cell.is_ok() && self.source.text[self.at..].starts_with(self.separator);
            self.at += 1;
            Some(cell)
        })
    }

    /// Reads up to the separator or the line end that follows the cell.
    fn cell(&mut self) -> Result<Cell, Diagnostic> {
        let (text, ends) = (self.source.text.as_str(), [self.separator, '\n']);
        let end_from = |offset: usize| text[offset..].find(ends).map_or(text.len(), |length| offset + length);
        let plain_end = end_from(self.at);
        let plain = Cell::trimmed(text, self.at..plain_end, false);
        self.at = plain_end;
        if !plain.raw(self.source).starts_with('"') {
            return Ok(plain);
        }
        let start = plain.start as usize + 1;
        if let Some(length) = closing_quote(&text[start..]) {
            let after = start + length + 1;
            let end = end_from(after);
            if text[after..end].chars().all(is_space) {
                self.at = end;
                return Ok(Cell::trimmed(text, start..start + length, true));
            } else if end == plain_end {
                // The quotes are around a part of the text only, as in `"Old" mill`.
                return Ok(plain);
            }
        }
        let opening = Span::new(self.source, start - 1..start);
        Err(Diagnostic::at(&opening, "this quote is not closed at the end of a cell")
            .with_help("a quote inside a quoted cell is written twice, as in \"the \"\"old\"\" mill\""))
    }
}

/// The offset of the first quote that is not doubled.
fn closing_quote(inside: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let quote = from + inside[from..].find('"')?;
        if !inside[quote + 1..].starts_with('"') {
            return Some(quote);
        }
        from = quote + 2;
    }
}
