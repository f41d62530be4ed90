//! Runs the grammar, and puts a failure in the modeller's words, with advice.

use pest::Parser;
use pest::error::{Error, ErrorVariant, InputLocation};

use super::reader::{Grammar, Pair, Reader, Rule, next};
use super::scan;
use base::source::scan::{Brackets, is_unclosed_quote};
use base::source::{Diagnostic, nearest};

pub struct Mistake {
    pub diagnostic: Diagnostic,
    /// How far into the reader's text the parser came.
    pub position: usize,
}

impl<'a> Reader<'a> {
    /// Parses the start of the text as this rule.
    pub fn parse(self, rule: Rule) -> Result<Pair<'a>, Mistake> {
        let mut pairs = Grammar::parse(rule, self.text).map_err(|error| self.explain(rule, &error))?;
        Ok(next(&mut pairs))
    }

    /// `goal` is what was being read.
    fn explain(self, goal: Rule, error: &Error<Rule>) -> Mistake {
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
        let obstacle = Obstacle { token, previous, before, rest, wanted };
        let previous_end = previous_start + previous.len();
        let after_previous = self.between(previous_end, previous_end);

        let is_keyword = scan::OPENING_WORDS.contains(&token) || token == "end";
        let could_start_next =
            token.starts_with(|c: char| c.is_ascii_lowercase() || goal == Rule::entry && c.is_ascii_uppercase());
        let starts_next = is_keyword || token.is_empty() || could_start_next && before[previous_end..].contains('\n');
        if starts_next && obstacle.wants(&[Rule::semicolon]) {
            return Diagnostic::at(&after_previous, "expected `;` here, to end what comes before");
        }
        let error = if token.is_empty() {
            Diagnostic::at(&after_previous, format!("expected {}, but the text ends here", expected(wanted)))
        } else {
            let shown: String = token.chars().take(40).flat_map(printable).collect();
            Diagnostic::at(&self.token_at(position), format!("expected {}, but found `{shown}`", expected(wanted)))
        };
        let usage = || usage(self.text).filter(|_| goal == Rule::statement).map(String::from);
        Diagnostic {
            help: obstacle.advice().or_else(|| self.unbalanced(&obstacle, is_keyword)).or_else(usage),
            ..error
        }
    }

    /// Points at a bracket that lacks its partner, if that may be why the parser stopped.
    fn unbalanced(self, obstacle: &Obstacle, at_keyword: bool) -> Option<String> {
        let mut open = Brackets::default();
        for (start, token) in scan::tokens(obstacle.before, 0) {
            let _ = open.push(start, token);
        }
        let closes = matches!(obstacle.token, ")" | "]" | "}");
        let Some(bracket) = open.innermost() else { return closes.then(|| "no bracket is open here".into()) };
        let bracket = self.between(bracket.offset, bracket.offset + 1);
        let ends = at_keyword || closes || matches!(obstacle.token, "" | ";" | "-");
        (ends && obstacle.wants(&[Rule::close_paren, Rule::close_bracket, Rule::close_brace])).then(|| {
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
        descriptions.retain(|other| {
            !["a link name", "a name", "the name of a control", "a whole number", "`for`"].contains(other)
        });
    }
    if descriptions.contains(&"a value") {
        descriptions.retain(|other| !["a string", "a name"].contains(other));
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
        expression | number => "a value",
        string => "a string",
        formula | truth | near | operation => "a spatial formula",
        name | call | lone_call | listed | action_name | group => "a name",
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
        for_word => "`for`",
        implies => "`=>`",
        becomes => "`:=`",
        colon | otherwise => "`:`",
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

/// Where the parser stopped.
struct Obstacle<'a> {
    /// The token that it could not take, which is empty at the end, and the one before it.
    token: &'a str,
    previous: &'a str,
    /// The text before `token`, and from it on.
    before: &'a str,
    rest: &'a str,
    /// What it could have taken.
    wanted: &'a [Rule],
}

impl Obstacle<'_> {
    fn wants(&self, any: &[Rule]) -> bool {
        self.wanted.iter().any(|rule| any.contains(rule))
    }

    fn starts(&self, test: fn(&char) -> bool) -> bool {
        self.token.chars().next().as_ref().is_some_and(test)
    }

    /// How to fix the mistake, guessed from the habits that people bring from papers and other languages.
    fn advice(&self) -> Option<String> {
        let instead = self.keyword().or_else(|| self.sign()).map(|word| format!("did you mean `{word}`?"));
        instead.or_else(|| self.on_spelling().or_else(|| self.on_structure()).map(String::from))
    }

    fn keyword(&self) -> Option<&'static str> {
        if self.wants(&[Rule::statement, Rule::ctrl_word, Rule::big_word]) {
            return nearest(self.token, scan::OPENING_WORDS.into_iter().chain(scan::NAME_LIKE_WORDS));
        }
        let keywords: &[&str] = if self.wants(&[Rule::kind]) {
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
            "%" | "*" if self.wants(&[Rule::arithmetic, Rule::number]) => {
                "the operators are `+ - * / ^`, and a remainder is `mod(a, b)`"
            }
            "%" => "a comment starts with `#`",
            "\u{1b}" => "this is a terminal's colour code; save the text without colours",
            _ if self.rest.starts_with(is_invisible) => {
                "this character is invisible; delete it, or type the line again"
            }
            "," if in_number => "a number has a point, as in `0.5`",
            _ if self.previous == "," && self.starts(char::is_ascii_digit) && self.wants(&[Rule::close_bracket]) => {
                "a number has a point, as in `0.5`"
            }
            "." if self.wants(&[Rule::expression]) => "a number starts with a digit, as in `0.5`",
            "double" => "a number with a fraction is a `float`",
            "const" | "bool" => "a constant is an `int`, a `float` or a `string`, as in `int n = 3;`",
            token if is_unclosed_quote(token) => "this string is not closed on its line",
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
        let joins = matches!(self.token, "," | "&") || self.starts(char::is_ascii_uppercase);
        Some(match self.token {
            _ if self.wants(&[Rule::colon]) => "a range is written `[first:step:last]`",
            _ if self.wants(&[Rule::arrow]) => "a rule is written `LEFT --> RIGHT` or `LEFT -[weight]-> RIGHT`",
            _ if self.wants(&[Rule::class]) => "rules stand in classes, as in `rules = [ {a, b}, (c) ];`",
            _ if self.previous == "not" => "`!` negates",
            "?" if self.wants(&[Rule::otherwise]) => "between `?` and `:`, another choice stands in brackets",
            _ if self.rest.starts_with(":=") => "the weight comes before the clocks, as in `-[1, x := 0]->`",
            "?" if self.wants(&[Rule::expression]) => {
                "a variable is `?` and then a name with a small letter, as in `?n`"
            }
            "by" if self.wants(&[Rule::arithmetic]) => "`c by e` is a whole item of the `if` list, set off by commas",
            _ if self.previous == "in" && self.wants(&[Rule::set, Rule::range]) => {
                "`for` goes through a table, a domain, a set `{1, 2}` or a range `[first:step:last]`"
            }
            "and" | "or" if self.wants(&[Rule::arithmetic]) => "guards are joined with `&` and `|`",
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
fn usage(statement: &str) -> Option<&'static str> {
    let mut words = scan::tokens(statement, 0).map(|(_, word)| word);
    Some(match words.find(|word| !matches!(*word, "fun" | "atomic"))? {
        "ctrl" => "a control is declared with its number of ports, as in `ctrl Room = 1;`",
        "react" => "in full, a rule is written `react r = LEFT -[weight]-> RIGHT @ [0, 1] if PATTERN in ctx;`",
        "clock" => "a global clock is declared as `clock x;`, and a local one with its arity, as in `clock Age = 1;`",
        "invariant" => "an invariant is written `invariant short = PATTERN => x <= 5;`",
        "invariants" => "list the invariants, as in `invariants = { short, stay(n) };`",
        "include" => "name the file in double quotes, as in `include \"rules.big\";`",
        "table" => "name the file in double quotes, as in `table motes = \"motes.csv\";`",
        "init" => "name the initial bigraph, as in `init start;`",
        "rules" => "list the rules in classes, as in `rules = [ {a, b}, (c) ];`",
        "actions" => "list the actions with their rules, as in `actions = [ go[2] = {a, b}, rest = {c} ];`",
        "preds" => "list the predicates, as in `preds = { goal, level(n)[0.5] };`",
        _ => return None,
    })
}
