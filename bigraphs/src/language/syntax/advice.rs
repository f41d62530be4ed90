//! How to fix a mistake of syntax, guessed from the habits that people bring from papers and other languages.

use super::{Rule, scan};
use base::source::nearest;

/// Where the parser stopped.
pub struct Stop<'a> {
    /// The token that it could not take, which is empty at the end, and the one before it.
    pub token: &'a str,
    pub previous: &'a str,
    /// The text before `token`, and from it on.
    pub before: &'a str,
    pub rest: &'a str,
    /// What it could have taken.
    pub wanted: &'a [Rule],
}

impl Stop<'_> {
    pub fn wants(&self, any: &[Rule]) -> bool {
        self.wanted.iter().any(|rule| any.contains(rule))
    }

    fn starts(&self, test: fn(&char) -> bool) -> bool {
        self.token.chars().next().as_ref().is_some_and(test)
    }

    pub fn advice(&self) -> Option<String> {
        let instead = self.keyword().or_else(|| self.sign()).map(|word| format!("did you mean `{word}`?"));
        instead.or_else(|| self.on_spelling().or_else(|| self.on_structure()).map(String::from))
    }

    fn keyword(&self) -> Option<&'static str> {
        let keywords: &[&str] = if self.wants(&[Rule::statement, Rule::ctrl_word, Rule::big_word]) {
            &scan::OPENING_WORDS
        } else if self.wants(&[Rule::kind]) {
            &["brs", "pbrs", "sbrs", "nbrs", "abrs"]
        } else if self.wants(&[Rule::scope]) {
            &["ctx", "param", "state"]
        } else {
            &[]
        };
        nearest(self.token, keywords.iter().copied())
    }

    fn sign(&self) -> Option<&'static str> {
        Some(match self.token {
            "∥" | "‖" => "||",
            "∣" => "|",
            "∘" | "◦" | "×" | "·" | "∗" => "*",
            "⊗" => "+",
            "÷" => "/",
            "‐" | "‑" | "—" => "-",
            "′" => "'",
            "’" if self.before.ends_with(|c: char| c.is_ascii_alphanumeric()) => "'",
            _ => return None,
        })
    }

    fn on_spelling(&self) -> Option<&'static str> {
        let in_number = self.wants(&[Rule::arithmetic]) && self.before.ends_with(|c: char| c.is_ascii_digit());
        // Where a bigraph may start, the first `/` of a comment is read as a closure.
        let is_comment = ["//", "/*", "(*"].iter().any(|mark| self.rest.starts_with(mark))
            || self.before.ends_with('/') && matches!(self.token, "/" | "*");
        Some(match self.token {
            _ if is_comment => "a comment starts with `#`",
            "%" | "*" if self.wants(&[Rule::arithmetic, Rule::number]) => "the operators are `+ - * / ^`",
            "%" => "a comment starts with `#`",
            "\u{1b}" => "this is a terminal's colour code; save the text without colours",
            _ if self.rest.starts_with(is_invisible) => {
                "this character is invisible; delete it, or type the line again"
            }
            "," if in_number => "a number has a point, as in `0.5`",
            "." if self.wants(&[Rule::expression]) => "a number starts with a digit, as in `0.5`",
            "double" => "a number with a fraction is a `float`",
            "const" | "bool" => "a constant is an `int`, a `float` or a `string`, as in `int n = 3;`",
            token if scan::is_quote(token) => "this string is not closed on its line",
            token if token.starts_with(['\'', '‘', '’', '„']) => {
                "a string stands in double quotes, as in `\"ada\"`"
            }
            _ if self.starts(|c| !c.is_ascii() && c.is_alphabetic()) => {
                "a name has only A to Z, a to z, digits, `_` and `'`"
            }
            _ if self.wants(&[Rule::control_name]) && self.starts(char::is_ascii_lowercase) => {
                "a control starts with a capital"
            }
            _ if self.wants(&[Rule::name, Rule::link, Rule::call, Rule::expression])
                && self.starts(char::is_ascii_uppercase) =>
            {
                "only controls start with a capital; other names start with a small letter"
            }
            _ => return None,
        })
    }

    fn on_structure(&self) -> Option<&'static str> {
        let after_name = self.previous.starts_with(|c: char| c.is_ascii_lowercase());
        let joins = matches!(self.token, "," | "&") || self.starts(char::is_ascii_uppercase);
        Some(match self.token {
            _ if self.wants(&[Rule::colon]) => "a range is written `[first:step:last]`",
            _ if self.wants(&[Rule::arrow]) => "a rule is written `LEFT --> RIGHT` or `LEFT -[weight]-> RIGHT`",
            _ if self.wants(&[Rule::class]) => "rules stand in classes, as in `rules = [ {a, b}, (c) ];`",
            _ if self.previous == "not" => "`!` negates",
            "(" if after_name && self.wants(&[Rule::arithmetic]) => "the only function is `abs`; a root is `x ^ 0.5`",
            _ if joins && self.wants(&[Rule::product]) => "`|` puts bigraphs side by side, and `.` puts one in a node",
            _ => return None,
        })
    }
}

/// The soft hyphen, and the marks that steer the joining and direction of text.
fn is_invisible(character: char) -> bool {
    matches!(character, '\u{ad}' | '\u{200c}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
}

/// How a statement that starts like this one is written.
pub fn form(statement: &str) -> Option<&'static str> {
    let mut words = scan::tokens(statement, 0).map(|(_, word)| word);
    Some(match words.find(|word| !matches!(*word, "fun" | "atomic"))? {
        "ctrl" => "a control is declared with its number of ports, as in `ctrl Room = 1;`",
        "react" => "in full, a rule is written `react r = LEFT -[weight]-> RIGHT @ [0, 1] if PATTERN in ctx;`",
        "init" => "name the initial bigraph, as in `init start;`",
        "rules" => "list the rules in classes, as in `rules = [ {a, b}, (c) ];`",
        "actions" => "list the actions with their rules, as in `actions = [ go[2] = {a, b}, rest = {c} ];`",
        "preds" => "list the predicates, as in `preds = { goal, level(n)[0.5] };`",
        _ => return None,
    })
}
