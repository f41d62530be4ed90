//! What all explicit files have in common: comments, a header, and rows of words.

use std::sync::Arc;

use base::Limits;
use base::source::{Diagnostic, Source, Span, is_space};

/// A file, or a section of one. Its methods take slices of the text, and find a slice's place from its address.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    source: &'a Arc<Source>,
    /// A slice of the source's text.
    body: &'a str,
    pub limits: &'a Limits,
}

/// The words of a line, up to a comment.
pub fn words(line: &str) -> impl Iterator<Item = &str> + Clone {
    line.split(is_space).filter(|word| !word.is_empty()).take_while(|word| !word.starts_with('#'))
}

impl<'a> Text<'a> {
    pub fn new(source: &'a Arc<Source>, body: &'a str, limits: &'a Limits) -> Self {
        Self { source, body, limits }
    }

    /// The lines that are not blank, without the spaces around them.
    pub fn lines(self) -> impl Iterator<Item = &'a str> + Clone {
        self.body.lines().map(|line| line.trim_matches(is_space)).filter(|line| !line.is_empty())
    }

    /// To be called for each line. It looks at the limits for those lines that cross a multiple of 64 KiB.
    pub fn keep_limits(self, line: &str) -> Result<(), Diagnostic> {
        let start = self.offset(line);
        if start >> 16 == (start + line.len() + 1) >> 16 { Ok(()) } else { self.limits.check() }
    }

    /// The byte of the file at which this text ends.
    pub fn end(self) -> usize {
        self.offset(self.body) + self.body.len()
    }

    /// The comments above the header, without their marks.
    pub fn comments(self) -> impl Iterator<Item = &'a str> {
        self.lines().map_while(|line| line.strip_prefix('#')).map(str::trim)
    }

    /// The first line that is no comment, and the others. `form` describes the first.
    pub fn split_header(
        self,
        form: &str,
    ) -> Result<(&'a str, impl Iterator<Item = &'a str> + Clone + use<'a>), Diagnostic> {
        let mut lines = self.lines().filter(|line| !line.starts_with('#'));
        match lines.next() {
            Some(header) => Ok((header, lines)),
            None if self.offset(self.body) > 0 => {
                Err(self.fault(self.line_at(self.offset(self.body)), format!("expected {form} below this title")))
            }
            None => Err(Diagnostic::new(format!("`{}` has nothing but comments", self.source.name))
                .with_help(format!("it should start with {form}"))),
        }
    }

    /// The byte of the file at which a slice starts.
    pub fn offset(self, slice: &str) -> usize {
        slice.as_ptr().addr() - self.source.text.as_ptr().addr()
    }

    pub fn line_at(self, offset: usize) -> &'a str {
        self.source.text[offset..].lines().next().unwrap_or_default()
    }

    pub fn fault(self, slice: &str, message: impl Into<String>) -> Diagnostic {
        let start = self.offset(slice);
        Diagnostic::at(&Span::new(self.source, start..start + slice.len()), message)
    }

    /// A whole number. `what` says what it stands for.
    pub fn whole(self, word: &str, what: &str) -> Result<u32, Diagnostic> {
        word.parse().ok().filter(|&number| number < u32::MAX).ok_or_else(|| {
            if word.bytes().all(|byte| byte.is_ascii_digit()) && !word.is_empty() {
                self.fault(word, format!("{what} must be below the limit of {}", u32::MAX))
            } else {
                self.fault(word, format!("expected {what}, as a whole number"))
            }
        })
    }

    /// The number of one of so many states.
    pub fn state(self, word: &str, states: usize) -> Result<u32, Diagnostic> {
        let state = self.whole(word, "a state")?;
        if state as usize >= states {
            let fault = self.fault(word, format!("there is no state {state}: the model has {states} states"));
            return Err(fault.with_help("states are numbered from 0"));
        }
        Ok(state)
    }

    /// The two or three counts of a header.
    pub fn counts(self, header: &str, form: &str) -> Result<Vec<usize>, Diagnostic> {
        let words: Vec<&str> = words(header).take(4).collect();
        if !(2..=3).contains(&words.len()) || !words.iter().all(|word| word.bytes().all(|byte| byte.is_ascii_digit())) {
            let fault = self.fault(header, format!("expected {form}"));
            return Err(fault.with_help(if self.comments().any(|comment| comment.contains("POMDP")) {
                "partially observable models are not read"
            } else if !header.starts_with(|first: char| first.is_ascii_digit()) {
                "only PRISM's explicit format is read, in which a comment starts with `#`"
            } else if header.contains([',', ';']) {
                "put spaces between the columns, and nothing between the digits of a number"
            } else {
                "the file starts with these counts, and the rows follow"
            }));
        }
        words.into_iter().map(|word| Ok(self.whole(word, "a count")? as usize)).collect()
    }

    /// Compares the rows with the count in the header, so that a truncated file is not read as a smaller model.
    pub fn check_rows(self, header: &str, promised: usize, found: usize) -> Result<(), Diagnostic> {
        if promised == found {
            return Ok(());
        }
        let fault = self.fault(header, format!("the header promises {promised} rows, but the file has {found}"));
        Err(if found < promised { fault.with_help("the file may have been cut short") } else { fault })
    }
}
