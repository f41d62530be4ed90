//! Syntax errors in the user's words.

use pest::error::{Error, ErrorVariant, InputLocation};

use super::grammar::Rule;
use crate::error::{Message, Span, too_deep};

pub(super) fn explain(error: &Error<Rule>, text: &str, whole: Span) -> Message {
    let (InputLocation::Pos(start) | InputLocation::Span((start, _))) = error.location;
    let rest = &text[start..];
    let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
    let found = &rest[..rest.ceil_char_boundary(word.clamp(1, 40))];
    let span = whole.part(start, found.len());
    let ErrorVariant::ParsingError { positives, .. } = &error.variant else {
        return too_deep(span);
    };
    if let Some(feature) = unsupported(&text[..start], rest) {
        return Message::at(span, format!("{feature} are not supported"));
    }
    if let Some((spelling, ours)) = storm_spelling(&text[..start], rest) {
        return Message::at(span, format!("{spelling} is Storm's spelling, and is not read here")).with_help(ours);
    }
    let mut expected: Vec<&str> = positives.iter().filter_map(|&rule| describe(rule)).collect();
    expected.sort_unstable();
    expected.dedup();
    if expected.contains(&"a formula") {
        expected.retain(|other| !other.starts_with("a name") && !other.starts_with("a bound"));
    }
    let expected = match expected.split_last() {
        None => "a formula".to_owned(),
        Some((last, [])) => (*last).to_owned(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    };
    let shown = if found.is_empty() { "the end of the text".into() } else { format!("`{}`", found.escape_debug()) };
    let shown = shown.replace("\\\"", "\"").replace("\\'", "'");
    let help = match expected.as_str() {
        "a name" if found.starts_with(|c: char| c.is_ascii_alphabetic()) => Some(format!("{shown} is a reserved word")),
        _ if rest.starts_with("||") => Some("write `|` once; `||` is the condition in `P=? [ F a || F b ]`".into()),
        _ => hint(&text[..start], found),
    };
    Message { help, ..Message::at(span, format!("expected {expected}, found {shown}")) }
}

fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::open_round => "`(`",
        Rule::close_round => "`)`",
        Rule::open_square => "`[`",
        Rule::close_square => "`]`",
        Rule::close_curly => "`}`",
        Rule::comma => "`,`",
        Rule::colon => "`:`",
        Rule::semicolon => "`;`",
        Rule::equals => "`=`",
        Rule::endrewards => "`endrewards`",
        Rule::query => "`=?`",
        Rule::name => "a name",
        Rule::quoted => "a name in quotes",
        Rule::filter_name => "a filter such as `max`",
        Rule::sum => "a number",
        Rule::bound | Rule::metered => "a bound such as `<=3`",
        Rule::relation => "a comparison",
        Rule::and => "an operator",
        Rule::file | Rule::property | Rule::state | Rule::path | Rule::plain | Rule::not => "a formula",
        _ => return None,
    })
}

/// The fix for a habit from another notation, given the text before the place where reading stopped.
fn hint(before: &str, found: &str) -> Option<String> {
    let word = last_word(before.trim_end_matches(|c: char| c.is_whitespace() || c == '='));
    let hint = match (before.chars().next_back(), found) {
        (_, "/") | (Some('/'), "*") => "a comment in a property file starts with `//`",
        (Some('&'), "&") => "write `&` once",
        (Some('='), "=") => "write `=` once",
        (Some('='), "<") => "write `<=`",
        (Some('-'), ">") => "implication is written `=>`",
        (Some('0'..='9'), ",") => "a decimal is written with a point, as in `0.5`",
        (Some('0'..='9'), "%") => "write a percentage as a fraction, as in `0.95`, and a remainder as `mod(a, b)`",
        (_, "'" | "‘" | "’" | "`") => "a label stands in double quotes",
        (_, "–" | "—") => "a minus is written `-`",
        (_, "◇" | "◊" | "♦" | "□" | "○" | "◯") => {
            "the temporal operators are `F` (eventually), `G` (always) and `X` (next)"
        }
        (_, "for") => "only `sum`, `min` and `max` take `for`, after one expression: `sum(c for Drone(?c))`",
        (Some('('), "?") => "a predicate takes `_` for any value; a variable needs a pattern, as in `big(Drone(?c))`",
        (Some('}'), "<" | ">" | "{") => "bounds are written `F{\"a\"}<=1,{\"b\"}<=2`, or `F^{rew{\"a\"}<=1, steps<=2}`",
        (_, "U" | "W") => "a path formula stands inside `P=? [ ... ]`, `A [ ... ]` or `E [ ... ]`",
        (_, ":") if !word.is_empty() && before.trim() == word => "the name of a property stands in double quotes",
        (Some('='), "?") if !word.is_empty() => "only `P`, `R` and `S` take `=?`, alone or with `min` or `max`",
        _ if [word, found].iter().any(|word| matches!(&*word.to_lowercase(), "and" | "or" | "not")) => {
            "write `&` for and, `|` for or, and `!` for not"
        }
        _ if matches!(word, "GF" | "FG" | "XX") => "put a space between operators, as in `G F`",
        _ => return None,
    };
    Some(hint.into())
}

/// The letters and digits that a text ends in.
fn last_word(text: &str) -> &str {
    text.rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '_').next().unwrap_or_default()
}

/// The form of Storm's that reading has stopped in, and what to write for it.
fn storm_spelling(before: &str, rest: &str) -> Option<(String, String)> {
    let before = before.trim_end();
    if let Some((_, end)) = before.rsplit_once("quantile")
        && let Some(optimum @ ("min" | "max")) = end.trim_start().strip_prefix('(').map(str::trim_start)
    {
        let ours = "write `quantile(b, ...)`, which is the least `b` for which the formula holds";
        return Some((format!("`quantile({optimum} b, ...)`"), ours.into()));
    }
    // The operator stands before `=?`, or before a threshold and its path.
    let head = match rest.chars().next()? {
        '?' => before.strip_suffix('=')?,
        '[' => before[..before.rfind(['<', '>'])?].trim_end(),
        _ => return None,
    };
    let is_threshold = before[head.len()..].chars().all(|c| c.is_alphanumeric() || "<>=._/*+-() ".contains(c));
    let word = last_word(head.trim_end());
    let (operator, optimum) = word.split_at(word.find("min").or(word.find("max")).unwrap_or(word.len()));
    let ours = match operator {
        _ if !is_threshold || optimum.len() > 3 => return None,
        "LRA" => format!("write `S{optimum}` for a long-run probability"),
        "T" | "ET" => format!(
            "write `R{{\"time\"}}{optimum}`, and unless the model has clocks, declare `rewards \"time\" true : 1; endrewards`"
        ),
        _ => return None,
    };
    Some((format!("`{word}`"), ours))
}

/// The part of PRISM's or Storm's language that reading has stopped at, if it is one that is missing here.
fn unsupported(before: &str, rest: &str) -> Option<&'static str> {
    let before = before.trim_end_matches(|c: char| c.is_whitespace() || c == '=');
    let word = last_word(before);
    let is_double = |word: &str| ["minmin", "minmax", "maxmin", "maxmax"].iter().any(|pair| word.starts_with(pair));
    Some(match (word, rest.chars().next()?) {
        _ if rest.starts_with("<<") || rest.starts_with("[[") => "coalitions of games (`<<...>>`)",
        _ if is_double(rest) || word.get(1..).is_some_and(is_double) => "interval models (`Pminmax` and the like)",
        ("HOA", ':') => "automata in place of a path (`HOA`)",
        ("R" | "Rmin" | "Rmax", '[') if ["[exp]", "[var]"].iter().any(|it| rest.starts_with(it)) => {
            "Storm's `R[exp]` and `R[var]`"
        }
        ("", '/') if before.ends_with('}') => "ratio rewards",
        ("P" | "R" | "S" | "Pmin" | "Pmax" | "Rmin" | "Rmax", '(') => "operator modifiers, such as `R(path)`,",
        _ => return None,
    })
}
