//! What needs no parser: where comments and statements end, and whether brackets pair up.

use std::ops::Range;

use base::source::scan::{self, Bracket, Brackets, Comments, Unpaired};

use crate::error::too_deep;
use crate::{Message, Span, limits};

fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    scan::tokens(text, 0, Comments::HashOrSlashes)
}

/// A text on one line, without its comments.
pub(crate) fn one_line(text: &str) -> String {
    scan::blank_comments(text, Comments::HashOrSlashes).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Cuts a text after each semicolon outside a `rewards` block.
pub(super) fn statements(text: &str) -> impl Iterator<Item = Range<usize>> + '_ {
    let mut in_rewards = false;
    let ends = tokens(text).filter_map(move |(offset, token)| {
        in_rewards = if in_rewards { token != "endrewards" } else { token == "rewards" };
        (token == ";" && !in_rewards).then_some(offset + 1)
    });
    ends.chain([text.len()]).scan(0, |start, end| Some(std::mem::replace(start, end)..end))
}

/// Checks that quotes, brackets and `rewards` blocks are closed, and that brackets cannot overflow the parser's stack.
pub(super) fn check_brackets(text: &str, whole: Span) -> Result<(), Message> {
    let unclosed = |Bracket { offset, opener, closer }| {
        Message::at(whole.part(offset, 1), format!("this `{opener}` is never closed: expected `{closer}`"))
    };
    let (mut brackets, mut block) = (Brackets::default(), None);
    for (offset, token) in tokens(text) {
        let span = whole.part(offset, token.len());
        brackets.push(offset, token).map_err(|unpaired| match unpaired {
            Unpaired::Skips(inner) => unclosed(inner),
            Unpaired::Mismatches(inner) => Message::at(span, format!("expected `{}`, found `{token}`", inner.closer)),
            Unpaired::ClosesNothing => Message::at(span, format!("this `{token}` closes nothing")),
        })?;
        match token {
            _ if brackets.depth() > limits::DEPTH => return Err(too_deep(span)),
            _ if scan::is_unclosed_quote(token) => {
                return Err(Message::at(span, format!("this `{token}` is never closed: expected `\"`")));
            }
            // A terminal's colour code goes on with a `[`, which is not the cause.
            "\u{1b}" => {
                return Err(
                    Message::at(span, "this is a terminal's colour code").with_help("save the text without colours")
                );
            }
            // Within brackets these words can be a pattern's names.
            "rewards" if brackets.depth() == 0 => block = block.or(Some(span)),
            "endrewards" if brackets.depth() == 0 => block = None,
            _ => {}
        }
    }
    match (brackets.innermost(), block) {
        (Some(bracket), _) => Err(unclosed(bracket)),
        (None, Some(word)) => Err(Message::at(word, "this `rewards` is never closed: expected `endrewards`")),
        (None, None) => Ok(()),
    }
}
