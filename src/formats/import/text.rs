//! What all explicit files have in common: comments, a header, and rows of words.

use std::sync::Arc;

use base::source::{Diagnostic, Source, Span, is_space};

/// Its methods take slices of the text, which know their own place.
#[derive(Clone, Copy)]
pub struct Text<'a>(pub &'a Arc<Source>);

/// Up to a comment.
pub fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(is_space).filter(|word| !word.is_empty()).take_while(|word| !word.starts_with('#'))
}

impl<'a> Text<'a> {
    fn trimmed_lines(self) -> impl Iterator<Item = &'a str> {
        self.0.text.lines().map(|line| line.trim_matches(is_space)).filter(|line| !line.is_empty())
    }

    /// The comments above the header, without their marks.
    pub fn comments(self) -> impl Iterator<Item = &'a str> {
        self.trimmed_lines().map_while(|line| line.strip_prefix('#')).map(str::trim)
    }

    /// The first line that is no comment, and the others. `form` describes the first.
    pub fn split_header(self, form: &str) -> Result<(&'a str, impl Iterator<Item = &'a str> + use<'a>), Diagnostic> {
        let mut lines = self.trimmed_lines().filter(|line| !line.starts_with('#'));
        match lines.next() {
            Some(header) => Ok((header, lines)),
            None => Err(Diagnostic::new(format!("`{}` has nothing but comments", self.0.name))
                .with_help(format!("it should start with {form}"))),
        }
    }

    /// The byte at which a slice starts.
    pub fn offset(self, slice: &str) -> usize {
        slice.as_ptr().addr() - self.0.text.as_ptr().addr()
    }

    pub fn line_at(self, offset: usize) -> &'a str {
        self.0.text[offset..].lines().next().unwrap_or_default()
    }

    pub fn fault(self, slice: &str, message: impl Into<String>) -> Diagnostic {
        let start = self.offset(slice);
        Diagnostic::at(&Span::new(self.0, start..start + slice.len()), message)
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
            return Err(fault.with_help(if !header.starts_with(|first: char| first.is_ascii_digit()) {
                "only PRISM's explicit format is read, in which a comment starts with `#`"
            } else if header.contains([',', ';']) {
                "put spaces between the columns, and nothing between the digits of a number"
            } else {
                "the file starts with these counts, and the rows follow"
            }));
        }
        words.into_iter().map(|word| Ok(self.whole(word, "a count")? as usize)).collect()
    }

    /// A file that was cut short must not pass for a smaller model.
    pub fn check_rows(self, header: &str, promised: usize, found: usize) -> Result<(), Diagnostic> {
        if promised == found {
            return Ok(());
        }
        let fault = self.fault(header, format!("the header promises {promised} rows, but the file has {found}"));
        Err(if found < promised { fault.with_help("the file may have been cut short") } else { fault })
    }
}
