//! From pest's pairs to the syntax tree.

use std::iter::Peekable;

use base::Limits;
use pest::Parser;
use pest::iterators::{Pair, Pairs};

use super::faults;
use super::grammar::{Grammar, Rule};
use super::precedence::{self, Infix, Prefix, Token};
use super::scan::{check_brackets, statements};
use super::tree::{
    Binary, Body, Bound, Declaration, Expr, Form, Letter, Measure, Meter, Metered, Name, RewardLine, Temporal, Type,
};
use crate::error::Report;
use crate::{Function, Message, Optimum, Relation, Span, Trigger, limits};

type Parsed<T> = Result<T, Message>;

/// Reads the text at position `index` of the input. A mistake spoils only its own statement.
pub(crate) fn parse(text: &str, index: usize, limits: &Limits) -> Result<Vec<Declaration>, Vec<Report>> {
    let (mut declarations, mut errors) = (Vec::new(), Vec::new());
    for bytes in statements(text) {
        if let Some(stop) = limits.reached() {
            return Err(vec![stop.into()]);
        }
        let reader = Reader { whole: Span { text: index, start: bytes.start, end: bytes.end } };
        match reader.declarations(&text[bytes]) {
            Ok(more) => declarations.extend(more),
            Err(error) => errors.push(error.into()),
        }
        if errors.len() == limits::ERRORS {
            break;
        }
    }
    if errors.is_empty() { Ok(declarations) } else { Err(errors) }
}

/// Reads a text that is one expression.
pub(crate) fn parse_expression(text: &str, index: usize, limits: &Limits) -> Result<Vec<Declaration>, Vec<Report>> {
    match <[_; 1]>::try_from(parse(text, index, limits)?) {
        Ok([Declaration::Property(None, body)]) => Ok(vec![Declaration::Expression(body)]),
        _ => Err(vec![Message::at(Span { text: index, start: 0, end: text.len() }, "expected one expression").into()]),
    }
}

/// The children of a pair, taken in the order that the grammar promises.
struct Parts<'a>(Peekable<Pairs<'a, Rule>>);

impl<'a> Parts<'a> {
    fn of(pair: Pair<'a, Rule>) -> Self {
        Self(pair.into_inner().peekable())
    }

    /// The next child of that rule, skipping others.
    fn find(&mut self, rule: Rule) -> Option<Pair<'a, Rule>> {
        self.0.find(|pair| pair.as_rule() == rule)
    }

    fn take(&mut self, rule: Rule) -> Pair<'a, Rule> {
        self.find(rule).expect("the grammar requires this part")
    }

    /// The very next child, if it is of that rule.
    fn optional(&mut self, rule: Rule) -> Option<Pair<'a, Rule>> {
        self.0.next_if(|pair| pair.as_rule() == rule)
    }
}

/// Reads one statement.
struct Reader {
    whole: Span,
}

impl Reader {
    fn declarations(&self, text: &str) -> Parsed<Vec<Declaration>> {
        check_brackets(text, self.whole)?;
        let file = Grammar::parse(Rule::file, text).map_err(|error| faults::explain(&error, text, self.whole))?;
        let pairs =
            file.flat_map(Pair::into_inner).filter(|pair| !matches!(pair.as_rule(), Rule::semicolon | Rule::EOI));
        pairs.map(|pair| self.declaration(pair)).collect()
    }

    fn span(&self, pair: &Pair<Rule>) -> Span {
        self.whole.part(pair.as_span().start(), pair.as_str().len())
    }

    fn name(&self, pair: &Pair<Rule>) -> Name {
        let mut characters = pair.as_str().chars();
        if pair.as_rule() == Rule::quoted {
            characters.next();
            characters.next_back();
        }
        Name { text: characters.as_str().replace(['“', '”'], "\""), span: self.span(pair) }
    }

    fn declaration(&self, pair: Pair<Rule>) -> Parsed<Declaration> {
        let rule = pair.as_rule();
        let mut parts = Parts::of(pair);
        Ok(match rule {
            Rule::constant => {
                parts.optional(Rule::const_word);
                let declared = match parts.optional(Rule::constant_type).map(|pair| pair.as_str()) {
                    Some("double" | "float" | "rate" | "prob") => Type::Double,
                    Some("bool") => Type::Bool,
                    _ => Type::Int,
                };
                let name = self.name(&parts.take(Rule::name));
                Declaration::Constant(name, declared, parts.find(Rule::state).map(|pair| self.expr(pair)).transpose()?)
            }
            Rule::label => {
                let (name, body) = (self.name(&parts.take(Rule::quoted)), self.state(&mut parts)?);
                let listed = body.listed_states();
                Declaration::Label(name, body, listed)
            }
            Rule::formula => Declaration::Formula(self.name(&parts.take(Rule::name)), self.state(&mut parts)?),
            Rule::rewards => {
                parts.take(Rule::rewards_word);
                let name = parts.optional(Rule::quoted).map(|pair| self.name(&pair));
                let lines = std::iter::from_fn(|| parts.find(Rule::reward_item)).map(|pair| self.reward_line(pair));
                Declaration::Rewards(name, lines.collect::<Parsed<_>>()?)
            }
            _ => {
                let name = parts.optional(Rule::quoted).map(|pair| self.name(&pair));
                Declaration::Property(name, self.state(&mut parts)?)
            }
        })
    }

    fn reward_line(&self, pair: Pair<Rule>) -> Parsed<RewardLine> {
        let mut span = self.span(&pair);
        let mut parts = Parts::of(pair);
        let trigger = match parts.optional(Rule::trigger).map(|pair| Parts::of(pair).find(Rule::word)) {
            None => Trigger::State,
            Some(None) => Trigger::AnyStep,
            Some(Some(word)) => {
                span = self.span(&word);
                Trigger::Step(word.as_str().into())
            }
        };
        Ok(RewardLine { trigger, span, guard: self.state(&mut parts)?, value: self.state(&mut parts)? })
    }

    fn state(&self, parts: &mut Parts) -> Parsed<Expr> {
        self.expr(parts.take(Rule::state))
    }

    fn states(&self, parts: &mut Parts) -> Parsed<Vec<Expr>> {
        std::iter::from_fn(|| parts.find(Rule::state)).map(|pair| self.expr(pair)).collect()
    }

    /// A flat list of operands and operators.
    fn expr(&self, pair: Pair<Rule>) -> Parsed<Expr> {
        let tokens = pair.into_inner().map(|pair| Ok((self.span(&pair), self.token(pair)?)));
        precedence::group(tokens.collect::<Parsed<_>>()?)
    }

    fn token(&self, pair: Pair<Rule>) -> Parsed<Token> {
        let binary = |operator| Token::Infix(Infix::Binary(operator));
        Ok(match pair.as_rule() {
            Rule::not => Token::Prefix(Prefix::Not),
            Rule::minus => Token::Prefix(Prefix::Minus),
            Rule::temporal_prefix => Token::Prefix(self.temporal(pair).map(|(op, bound)| Prefix::Temporal(op, bound))?),
            Rule::temporal_infix => Token::Infix(self.temporal(pair).map(|(op, bound)| Infix::Temporal(op, bound))?),
            Rule::condition => Token::Infix(Infix::Choose(self.expr(Parts::of(pair).take(Rule::plain))?)),
            Rule::and => Token::Infix(Infix::And),
            Rule::or => Token::Infix(Infix::Or),
            Rule::iff => binary(Binary::Iff),
            Rule::implies => binary(Binary::Implies),
            Rule::relation => binary(Binary::Compare(relation(&pair))),
            Rule::arithmetic => binary(Binary::Apply(match pair.as_str() {
                "+" => Function::Add,
                "*" | "×" | "·" => Function::Multiply,
                "/" => Function::Divide,
                "^" => Function::Power,
                _ => Function::Subtract,
            })),
            _ => Token::Operand(self.operand(pair)?),
        })
    }

    fn temporal(&self, pair: Pair<Rule>) -> Parsed<(Temporal, Vec<Metered>)> {
        let operator = match &pair.as_str()[..1] {
            "X" => Temporal::Next,
            "F" => Temporal::Finally,
            "G" => Temporal::Globally,
            "U" => Temporal::Until,
            "W" => Temporal::WeakUntil,
            _ => Temporal::Release,
        };
        Ok((operator, self.bounds(Parts::of(pair).find(Rule::bounds))?))
    }

    fn bounds(&self, list: Option<Pair<Rule>>) -> Parsed<Vec<Metered>> {
        let items = list.into_iter().flat_map(Pair::into_inner).filter(|pair| pair.as_rule() == Rule::metered);
        items.map(|pair| self.metered(pair)).collect()
    }

    fn metered(&self, pair: Pair<Rule>) -> Parsed<Metered> {
        let span = self.span(&pair);
        let mut parts = Parts::of(pair);
        let (is_reward, is_steps) =
            (parts.optional(Rule::rew_word).is_some(), parts.optional(Rule::steps_word).is_some());
        let meter = match parts.optional(Rule::meter).and_then(|pair| pair.into_inner().next()) {
            Some(pair) => Meter::Rewards(Some(self.operand(pair)?)),
            None if is_reward => Meter::Rewards(None),
            None if is_steps => Meter::Steps,
            None => Meter::Implied,
        };
        let mut parts = Parts::of(parts.take(Rule::bound));
        let bound = match parts.optional(Rule::relation) {
            Some(pair) => Bound::Related(relation(&pair), self.expr(parts.take(Rule::sum))?),
            None => Bound::Between(self.state(&mut parts)?, self.state(&mut parts)?),
        };
        Ok(Metered { meter, bound, span })
    }

    fn operand(&self, pair: Pair<Rule>) -> Parsed<Expr> {
        let span = self.span(&pair);
        Expr::new(self.primary(pair)?, span)
    }

    fn primary(&self, pair: Pair<Rule>) -> Parsed<Form> {
        let (rule, text) = (pair.as_rule(), pair.as_str());
        match rule {
            Rule::number => return Ok(Form::Number(text.replace('_', "").replace('−', "-"))),
            Rule::name => return Ok(Form::Name(text.into())),
            Rule::quoted => return Ok(Form::Quoted(self.name(&pair).text)),
            Rule::aggregate => return Ok(Form::Aggregate(self.span(&pair))),
            Rule::measure => return Ok(Form::Measure(Box::new(self.measure(pair)?))),
            _ => {}
        }
        let mut parts = Parts::of(pair);
        Ok(match rule {
            Rule::group => self.expr(parts.take(Rule::path))?.form,
            Rule::pattern => Form::Pattern(self.span(&parts.take(Rule::pattern_text))),
            Rule::multi => Form::Multi(self.states(&mut parts)?),
            Rule::quantifier => {
                let path = Box::new(self.expr(parts.take(Rule::path))?);
                if text.starts_with('A') { Form::ForAll(path) } else { Form::Exists(path) }
            }
            Rule::filter => {
                let name = self.name(&parts.take(Rule::filter_name));
                let property = Box::new(self.state(&mut parts)?);
                Form::Filter(name, property, self.states(&mut parts)?.pop().map(Box::new))
            }
            _ => {
                let name = self.name(&parts.take(Rule::name));
                Form::Call(name, self.states(&mut parts)?)
            }
        })
    }

    fn measure(&self, pair: Pair<Rule>) -> Parsed<Measure> {
        let mut parts = Parts::of(pair);
        let word = parts.take(Rule::measure_word);
        let structure = parts.optional(Rule::structure).map(|pair| self.state(&mut Parts::of(pair))).transpose()?;
        let optimum = match parts.optional(Rule::optimum).map_or(&word.as_str()[1..], |pair| pair.as_str()) {
            "min" => Some(Optimum::Min),
            "max" => Some(Optimum::Max),
            _ => None,
        };
        let threshold = match parts.optional(Rule::relation) {
            Some(pair) => Some((relation(&pair), self.expr(parts.take(Rule::sum))?)),
            None => None,
        };
        let head = self.span(&word).through(self.span(&parts.take(Rule::open_square)));
        let body = if let Some(mut parts) = parts.optional(Rule::cumulative).map(Parts::of) {
            parts.take(Rule::c_word);
            Body::Cumulative(match parts.optional(Rule::relation) {
                Some(pair) => {
                    let limit = self.state(&mut parts)?;
                    vec![Metered {
                        meter: Meter::Implied,
                        span: limit.span,
                        bound: Bound::Related(relation(&pair), limit),
                    }]
                }
                None => self.bounds(parts.find(Rule::bounds))?,
            })
        } else if let Some(pair) = parts.optional(Rule::instantaneous) {
            Body::Instantaneous(self.state(&mut Parts::of(pair))?)
        } else if parts.optional(Rule::long_run).is_some() {
            Body::LongRun
        } else {
            Body::Path(self.expr(parts.take(Rule::path))?)
        };
        let given = parts.optional(Rule::given).map(|pair| self.expr(Parts::of(pair).take(Rule::path))).transpose()?;
        let braces = std::iter::from_fn(|| parts.find(Rule::braces)).map(|pair| self.state(&mut Parts::of(pair)));
        let braces = braces.collect::<Parsed<_>>()?;
        let letter = match &word.as_str()[..1] {
            "P" => Letter::P,
            "R" => Letter::R,
            _ => Letter::S,
        };
        Ok(Measure { letter, head, structure, optimum, threshold, body, given, braces })
    }
}

fn relation(pair: &Pair<Rule>) -> Relation {
    match pair.as_str() {
        "<" => Relation::Less,
        "<=" | "≤" | "⩽" => Relation::AtMost,
        "=" => Relation::Equal,
        ">=" | "≥" | "⩾" => Relation::AtLeast,
        ">" => Relation::Greater,
        _ => Relation::Unequal,
    }
}
