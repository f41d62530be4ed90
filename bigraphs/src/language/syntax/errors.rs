//! A failed parse, in the modeller's words.

use pest::error::{Error, ErrorVariant, InputLocation};

use super::advice::{self, Stop};
use super::{Reader, Rule, scan};
use base::source::Diagnostic;

pub struct Mistake {
    pub diagnostic: Diagnostic,
    /// How far into the reader's text the parser came.
    pub position: usize,
}

impl Reader<'_> {
    /// `goal` is what was being read.
    pub(super) fn explain(self, goal: Rule, error: &Error<Rule>) -> Mistake {
        let (InputLocation::Pos(position) | InputLocation::Span((position, _))) = error.location;
        let diagnostic = match &error.variant {
            ErrorVariant::ParsingError { positives, .. } => self.unexpected(goal, position, positives),
            ErrorVariant::CustomError { .. } => Diagnostic::at(&self.token_at(0), "this is nested too deeply to read"),
        };
        Mistake { diagnostic, position }
    }

    fn unexpected(self, goal: Rule, position: usize, wanted: &[Rule]) -> Diagnostic {
        let (start, token) = scan::tokens(self.text, position).next().unwrap_or((self.text.len(), ""));
        let (previous_start, previous) = scan::tokens(&self.text[..position], 0).last().unwrap_or_default();
        let (before, rest) = self.text.split_at(start);
        let stop = Stop { token, previous, before, rest, wanted };
        let previous_end = previous_start + previous.len();
        let after_previous = self.between(previous_end, previous_end);

        let is_keyword = scan::OPENING_WORDS.contains(&token) || token == "end";
        let could_start_next =
            token.starts_with(|c: char| c.is_ascii_lowercase() || goal == Rule::entry && c.is_ascii_uppercase());
        let starts_next = is_keyword || token.is_empty() || could_start_next && before[previous_end..].contains('\n');
        if starts_next && stop.wants(&[Rule::semicolon]) {
            return Diagnostic::at(&after_previous, "expected `;` here, to end what comes before");
        }
        let error = if token.is_empty() {
            Diagnostic::at(&after_previous, format!("expected {}, but the text ends here", expected(wanted)))
        } else {
            let shown: String = token.chars().take(40).flat_map(printable).collect();
            Diagnostic::at(&self.token_at(position), format!("expected {}, but found `{shown}`", expected(wanted)))
        };
        let form = || advice::form(self.text).filter(|_| goal == Rule::statement).map(String::from);
        Diagnostic { help: stop.advice().or_else(|| self.unbalanced(&stop, is_keyword)).or_else(form), ..error }
    }

    /// Points at a bracket that lacks its partner, if that may be why the parser stopped.
    fn unbalanced(self, stop: &Stop, at_keyword: bool) -> Option<String> {
        let mut open = Vec::new();
        for (start, token) in scan::tokens(stop.before, 0) {
            match token {
                "(" | "[" | "{" => open.push(self.between(start, start + 1)),
                ")" | "]" | "}" => drop(open.pop()),
                _ => {}
            }
        }
        let closes = matches!(stop.token, ")" | "]" | "}");
        let Some(bracket) = open.last() else { return closes.then(|| "no bracket is open here".into()) };
        let ends = at_keyword || closes || matches!(stop.token, "" | ";" | "-");
        (ends && stop.wants(&[Rule::close_paren, Rule::close_bracket, Rule::close_brace])).then(|| {
            format!("the `{}` at line {}, column {} is still open", bracket.text(), bracket.line(), bracket.column())
        })
    }
}

fn printable(character: char) -> Vec<char> {
    if matches!(character, '"' | '\'' | '\\') { vec![character] } else { character.escape_debug().collect() }
}

fn expected(rules: &[Rule]) -> String {
    let mut descriptions: Vec<&str> = Vec::new();
    for description in rules.iter().filter_map(|rule| describe(*rule)) {
        if !descriptions.contains(&description) {
            descriptions.push(description);
        }
    }
    // A bigraph may start with a link, a name, a control or a number, so those add nothing.
    if descriptions.contains(&"a bigraph") {
        descriptions
            .retain(|other| !["a link name", "a name", "the name of a control", "a whole number"].contains(other));
    }
    match descriptions.split_last() {
        None => "something else".into(),
        Some((last, [])) => (*last).into(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}

/// `None` for what is optional, and so would only lengthen the list.
fn describe(rule: Rule) -> Option<&'static str> {
    use Rule::*;
    Some(match rule {
        statement => "a declaration",
        term | entry | pattern | condition | node | bracketed | identity | placing => "a bigraph",
        expression | number | string => "a value",
        formula | truth | near | operation => "a spatial formula",
        name | call | listed | action_name | group => "a name",
        control_name => "the name of a control",
        link => "a link name",
        natural => "a whole number",
        class => "a priority class",
        kind => "`brs`, `pbrs`, `sbrs`, `nbrs` or `abrs`",
        scope => "`ctx`, `param` or `state`",
        product | arithmetic | connective => "an operator",
        arrow => "an arrow",
        ctrl_word => "`ctrl`",
        big_word => "`big`",
        react_word => "`react`",
        spatial_word => "`spatial`",
        by_word => "`by`",
        in_word => "`in`",
        comma => "`,`",
        colon => "`:`",
        semicolon => "`;`",
        equals => "`=`",
        open_bracket => "`[`",
        open_brace | parents => "`{`",
        close_paren => "`)`",
        close_bracket => "`]`",
        close_brace => "`}`",
        _ => return None,
    })
}
