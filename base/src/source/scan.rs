//! A rough split of a text into tokens, and the pairing of its brackets.
//!
//! The model language and the property language both use it for what their grammars cannot do: finding where a
//! statement ends, bounding the depth of the parser's stack, and wording errors.

use super::{QUOTES, is_space};

/// What starts a comment, which runs to the end of its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comments {
    /// `#`, as in models and traces.
    Hash,
    /// `#` or `//`, as in properties.
    HashOrSlashes,
}

/// Each token of `text[start..]`, with its offset in `text`. Spaces and comments are left out.
///
/// A token is a word of ASCII letters, digits, `_` and `'`; a string with its quotes; or any other single character.
/// A quote that its line does not close is a token of its own.
#[inline]
pub fn tokens(text: &str, start: usize, comments: Comments) -> impl Iterator<Item = (usize, &str)> {
    let mut rest = &text[start..];
    std::iter::from_fn(move || {
        loop {
            rest = match rest.as_bytes().first()? {
                b' ' | b'\t'..=b'\r' => &rest[1..],
                b'#' => &rest[rest.find('\n')?..],
                b'/' if comments == Comments::HashOrSlashes && rest.starts_with("//") => &rest[rest.find('\n')?..],
                0..0x80 => break,
                _ => match rest.strip_prefix(is_space) {
                    Some(after) => after,
                    None => break,
                },
            };
        }
        let offset = text.len() - rest.len();
        let token;
        (token, rest) = rest.split_at(token_length(rest)?);
        Some((offset, token))
    })
}

#[inline]
fn token_length(text: &str) -> Option<usize> {
    let is_letter = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'\'';
    let first = text.chars().next()?;
    let (start, rest) = (first.len_utf8(), &text[first.len_utf8()..]);
    Some(if is_letter(text.as_bytes()[0]) {
        text.bytes().position(|byte| !is_letter(byte)).unwrap_or(text.len())
    } else if QUOTES.contains(&first) {
        match rest.char_indices().find(|(_, c)| *c == '\n' || QUOTES.contains(c)) {
            Some((at, quote)) if quote != '\n' => start + at + quote.len_utf8(),
            _ => start,
        }
    } else {
        start
    })
}

/// Whether a token is a quote that its line does not close.
pub fn is_unclosed_quote(token: &str) -> bool {
    token.strip_prefix(QUOTES) == Some("")
}

/// The text with a space for each byte of its comments, so that all else keeps its offset.
pub fn blank_comments(text: &str, comments: Comments) -> String {
    let mut blanked = String::with_capacity(text.len());
    for (offset, token) in tokens(text, 0, comments).chain([(text.len(), "")]) {
        // Only spaces and comments lie between two tokens.
        for line in text[blanked.len()..offset].split_inclusive('\n') {
            let (spaces, comment) = line.split_at(line.find(['#', '/']).unwrap_or(line.len()));
            blanked += spaces;
            blanked.extend(comment.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
        }
        blanked += token;
    }
    blanked
}

/// An opening bracket.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bracket {
    pub offset: usize,
    pub opener: char,
    pub closer: char,
}

/// Why a closing bracket does not pair with the innermost open one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unpaired {
    /// It fits a bracket further out, so this one was never closed.
    Skips(Bracket),
    /// It fits no open bracket, and this is the innermost.
    Mismatches(Bracket),
    /// No bracket is open.
    ClosesNothing,
}

/// The round, square and curly brackets that are open after some tokens.
#[derive(Debug, Default)]
pub struct Brackets {
    open: Vec<Bracket>,
}

impl Brackets {
    /// Takes the next token. A closing bracket closes the innermost open one, even if the two do not pair.
    #[inline]
    pub fn push(&mut self, offset: usize, token: &str) -> Result<(), Unpaired> {
        match token.as_bytes() {
            b"(" => self.open.push(Bracket { offset, opener: '(', closer: ')' }),
            b"[" => self.open.push(Bracket { offset, opener: '[', closer: ']' }),
            b"{" => self.open.push(Bracket { offset, opener: '{', closer: '}' }),
            &[closer @ (b')' | b']' | b'}')] => return self.close(closer.into()),
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, closer: char) -> Result<(), Unpaired> {
        match self.open.pop() {
            Some(innermost) if innermost.closer == closer => Ok(()),
            Some(innermost) if self.open.iter().any(|outer| outer.closer == closer) => Err(Unpaired::Skips(innermost)),
            Some(innermost) => Err(Unpaired::Mismatches(innermost)),
            None => Err(Unpaired::ClosesNothing),
        }
    }

    #[inline]
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn innermost(&self) -> Option<Bracket> {
        self.open.last().copied()
    }

    /// Forgets the open brackets, as at the end of a statement.
    pub fn clear(&mut self) {
        self.open.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_and_strings_hide_what_they_hold() {
        let text = "a'1 “x # (” // b\n\u{a0}# é\n\"c;";
        let split = |comments| tokens(text, 0, comments).map(|(_, token)| token).collect::<Vec<_>>();
        assert_eq!(split(Comments::Hash), ["a'1", "“x # (”", "/", "/", "b", "\"", "c", ";"]);
        assert_eq!(split(Comments::HashOrSlashes), ["a'1", "“x # (”", "\"", "c", ";"]);
        assert_eq!(blank_comments(text, Comments::HashOrSlashes), "a'1 “x # (”     \n\u{a0}    \n\"c;");
        assert_eq!(blank_comments("a # b", Comments::Hash), "a    ");
    }

    #[test]
    fn a_closing_bracket_says_why_it_does_not_pair() {
        let pair = |text| {
            let mut brackets = Brackets::default();
            tokens(text, 0, Comments::Hash).try_for_each(|(offset, token)| brackets.push(offset, token))?;
            Ok(brackets.innermost())
        };
        let square = Bracket { offset: 1, opener: '[', closer: ']' };
        assert_eq!(pair("([{}])"), Ok(None));
        assert_eq!(pair("([\")\""), Ok(Some(square)));
        assert_eq!(pair("([)"), Err(Unpaired::Skips(square)));
        assert_eq!(pair("([}"), Err(Unpaired::Mismatches(square)));
        assert_eq!(pair("())"), Err(Unpaired::ClosesNothing));
    }
}
