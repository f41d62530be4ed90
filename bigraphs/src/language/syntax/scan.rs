//! A rough split into words and signs, for what the grammar cannot do: limits, recovery and the wording of errors.

use crate::language::limits;
use base::source::{QUOTES, Span, is_space};

/// The words that start a statement, other than `end`.
pub const OPENING_WORDS: [&str; 15] = [
    "ctrl", "atomic", "fun", "big", "react", "spatial", "int", "float", "string", "action", "begin", "init", "rules",
    "actions", "preds",
];

/// Each token of `text[start..]` with its position. Spaces and comments are left out.
pub fn tokens(text: &str, start: usize) -> impl Iterator<Item = (usize, &str)> {
    let mut rest = &text[start..];
    std::iter::from_fn(move || {
        loop {
            rest = match rest.as_bytes().first()? {
                b' ' | b'\t'..=b'\r' => &rest[1..],
                b'#' => &rest[rest.find('\n')?..],
                0..0x80 => break,
                _ => match rest.strip_prefix(is_space) {
                    Some(after) => after,
                    None => break,
                },
            };
        }
        let position = text.len() - rest.len();
        let token;
        (token, rest) = rest.split_at(token_length(rest)?);
        Some((position, token))
    })
}

#[inline]
fn token_length(text: &str) -> Option<usize> {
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

fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'\''
}

pub fn is_quote(token: &str) -> bool {
    token.strip_prefix(QUOTES) == Some("")
}

/// The depth of the deepest bracket, or else where a limit is passed and which.
pub fn depth(text: &str) -> Result<usize, (usize, &'static str)> {
    let (mut depth, mut deepest, mut count) = (0, 0, 0);
    for (position, token) in tokens(text, 0) {
        match token {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth = usize::saturating_sub(depth, 1),
            ";" => (depth, count) = (0, 0),
            _ => {}
        }
        (deepest, count) = (deepest.max(depth), count + 1);
        if depth > limits::NESTING {
            return Err((position, "these brackets pass the limit of 1,000 levels of nesting"));
        }
        if count > limits::TOKENS {
            return Err((position, "this passes the limit of 8 million words and signs in one declaration"));
        }
    }
    Ok(deepest)
}

/// The span without the spaces and comments that pest includes after its last token.
pub fn trimmed(span: &Span) -> Span {
    let length = tokens(span.text(), 0).last().map_or(0, |(position, token)| position + token.len());
    Span::new(&span.source, span.bytes.start..span.bytes.start + length)
}
