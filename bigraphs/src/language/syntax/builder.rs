//! Builds the syntax tree from pest's pairs. The precedence of operators is here.

use std::iter::Peekable;
use std::mem::take;
use std::sync::Arc;

use super::reader::{self, Pair, Reader, Rule, next, parts, with_stack};
use super::scan::{self, trimmed};
use super::tree::*;
use crate::language::items::Scope;
use crate::structure::{ArithmeticError, Operator, Value};
use base::source::scan::{Comments, blank_comments};
use base::source::{Diagnostic, QUOTES, Span};

/// A term within a property file, whose comments may start with `//`.
pub fn parse_pattern(span: &Span) -> Result<Term, Diagnostic> {
    parse_term(span, &blank_comments(span.text(), Comments::HashOrSlashes))
}

/// `text` stands in for that of the span, byte for byte.
pub fn parse_term(span: &Span, text: &str) -> Result<Term, Diagnostic> {
    let reader = Reader { text, offset: span.bytes.start, ..Reader::new(&span.source) };
    let reader = reader.skip(scan::tokens(text, 0).next().map_or(0, |(position, _)| position));
    with_stack(reader.measure()?, || {
        let pattern = reader.parse(Rule::pattern).map_err(|mistake| mistake.diagnostic)?;
        reader.term(next(&mut parts(pattern)))
    })
}

fn optional<'a>(parts: &mut Peekable<impl Iterator<Item = Pair<'a>>>, rule: Rule) -> Option<Pair<'a>> {
    parts.next_if(|part| part.as_rule() == rule)
}

/// Declarations, and the parts of the system block.
impl Reader<'_> {
    pub(super) fn control(self, pair: Pair, declarations_before: usize) -> Result<Control, Diagnostic> {
        let mut parts = parts(pair).peekable();
        let atomic = parts.by_ref().take_while(|part| part.as_rule() != Rule::ctrl_word).count() > 0;
        let name = self.word(&next(&mut parts));
        let parameters = optional(&mut parts, Rule::parameters).map_or(0, |list| self.links(list).len());
        Ok(Control { name, parameters, arity: self.natural(&next(&mut parts))?, atomic, declarations_before })
    }

    /// One declaration for each name of `int a, b = ...`.
    pub(super) fn values(self, pair: Pair) -> Result<Vec<Declaration>, Diagnostic> {
        let mut parts = parts(pair).peekable();
        let value_type = match next(&mut parts).as_str() {
            "int" => Type::Int,
            "float" => Type::Float,
            _ => Type::String,
        };
        let names: Vec<_> =
            std::iter::from_fn(|| optional(&mut parts, Rule::name)).map(|name| self.word(&name)).collect();
        let pair = next(&mut parts);
        let values = Arc::new(match pair.as_rule() {
            Rule::set => Values::Set(self.expressions(pair)?),
            Rule::range => {
                let mut parts = reader::parts(pair);
                let mut bound = || self.expression(next(&mut parts));
                Values::Range(Box::new([bound()?, bound()?, bound()?]))
            }
            _ => Values::Set(vec![self.expression(pair)?]),
        });
        let declare =
            |name| Declaration { name, parameters: Vec::new(), body: Body::Values(value_type, values.clone()) };
        Ok(names.into_iter().map(declare).collect())
    }

    /// A `big`, `spatial` or `react`.
    pub(super) fn declaration(self, pair: Pair) -> Result<Declaration, Diagnostic> {
        let rule = pair.as_rule();
        let mut parts = parts(pair).skip(1).peekable();
        let name = self.word(&next(&mut parts));
        let parameters = optional(&mut parts, Rule::parameters).map_or(Vec::new(), |list| self.links(list));
        let body = match rule {
            Rule::big => Body::Big(self.term(next(&mut parts))?),
            Rule::spatial => Body::Spatial(self.formula(next(&mut parts))?),
            _ => Body::React(Box::new(self.react(parts)?)),
        };
        Ok(Declaration { name, parameters, body })
    }

    fn react<'a>(self, mut parts: Peekable<impl Iterator<Item = Pair<'a>>>) -> Result<React, Diagnostic> {
        let redex = self.term(next(&mut parts))?;
        let arrow = next(&mut parts);
        let reactum = self.term(next(&mut parts))?;
        let instantiation = optional(&mut parts, Rule::instantiation)
            .map(|list| self.naturals(list.clone()).map(|sites| (sites, self.span(&list))));
        Ok(React {
            redex,
            arrow: self.span(&arrow),
            weight: arrow.into_inner().next().map(|weight| self.expression(weight)).transpose()?,
            reactum,
            instantiation: instantiation.transpose()?,
            conditions: parts.map(|condition| self.condition(condition)).collect::<Result<_, _>>()?,
        })
    }

    fn condition(self, pair: Pair) -> Result<Condition, Diagnostic> {
        let span = self.span(&pair);
        let mut parts = parts(pair).peekable();
        let negated = optional(&mut parts, Rule::not).is_some();
        let written = next(&mut parts);
        let scope = match next(&mut parts.skip(1)).as_str() {
            "ctx" => Scope::Context,
            "param" => Scope::Parameter,
            _ => Scope::State,
        };
        let formula = match written.as_rule() {
            Rule::formula => Some(self.formula(written.clone())?),
            _ if scope == Scope::State => self.term_as_formula(&written)?,
            _ => None,
        };
        let test = match formula {
            // Before a name, `!` negates the condition. Before a formula it could as well be the complement.
            Some(_) if span.text().starts_with(['!', '¬']) => {
                return Err(Diagnostic::at(&trimmed(&span), "this `!` could negate the condition or the formula")
                    .with_help("declare the formula with `spatial`, then write `name in state` or `!name in state`"));
            }
            Some(formula) => Test::Formula(formula),
            None => Test::Term(self.term(written)?),
        };
        Ok(Condition { negated, test, scope, span })
    }

    /// To the grammar, `reach(a, b)` and `true` are calls. Gives the formula that a term with such an operator spells.
    fn term_as_formula(self, term: &Pair) -> Result<Option<Formula>, Diagnostic> {
        let reader = Reader { text: term.as_str(), ..self.skip(term.as_span().start()) };
        let Ok(formula) = reader.parse(Rule::formula) else { return Ok(None) };
        let is_operator =
            |part: Pair| matches!(part.as_rule(), Rule::truth | Rule::near | Rule::redex | Rule::operation);
        let is_whole = scan::tokens(reader.text, formula.as_str().len()).next().is_none();
        let has_operator = formula.clone().into_inner().flatten().any(is_operator);
        (is_whole && has_operator).then(|| reader.formula(formula)).transpose()
    }

    /// The name and reward that head an action, in either dialect.
    pub(super) fn action_heading<'a>(
        self,
        parts: &mut Peekable<impl Iterator<Item = Pair<'a>>>,
    ) -> Result<(Word, Option<Expression>), Diagnostic> {
        Ok((self.word(&next(parts)), self.reward(parts)?))
    }

    fn reward<'a>(
        self,
        parts: &mut Peekable<impl Iterator<Item = Pair<'a>>>,
    ) -> Result<Option<Expression>, Diagnostic> {
        optional(parts, Rule::reward).map(|reward| self.expression(next(&mut reward.into_inner()))).transpose()
    }

    pub(super) fn class(self, pair: Pair) -> Result<Class, Diagnostic> {
        let instantaneous = pair.as_str().starts_with('(');
        Ok(Class { instantaneous, rules: parts(pair).map(|call| self.call(call)).collect::<Result<_, _>>()? })
    }

    pub(super) fn action(self, pair: Pair) -> Result<Action, Diagnostic> {
        let mut parts = parts(pair).peekable();
        let (name, reward) = self.action_heading(&mut parts)?;
        Ok(Action { name, reward, members: parts.map(|call| self.call(call)).collect::<Result<_, _>>()? })
    }

    pub(super) fn listed(self, pair: Pair) -> Result<Listed, Diagnostic> {
        let mut parts = parts(pair).peekable();
        Ok(Listed { call: self.call(next(&mut parts))?, reward: self.reward(&mut parts)? })
    }
}

/// Bigraph terms.
impl Reader<'_> {
    pub(super) fn term(self, pair: Pair) -> Result<Term, Diagnostic> {
        self.term_below(0, pair)
    }

    /// `depth` counts the nodes that the term is nested in.
    fn term_below(self, depth: usize, pair: Pair) -> Result<Term, Diagnostic> {
        let (mut composed, mut tensored, mut beside) = (Vec::new(), Vec::new(), Vec::new());
        // `|` and `||` group to the left, so all operands up to that of the last `|` end in one region.
        let mut merged = 0;
        let mut parts = parts(pair);
        loop {
            let (operand, operator) = self.nest(depth, &mut parts)?;
            composed.push(operand);
            if operator != "*" {
                tensored.push(join_terms(Product::Composition, take(&mut composed)));
            }
            if operator != "*" && operator != "+" {
                beside.push(join_terms(Product::Tensor, take(&mut tensored)));
            }
            match operator {
                "|" => merged = beside.len() + 1,
                "" => break,
                _ => {}
            }
        }
        if merged > 0 {
            let rest = beside.split_off(merged);
            beside = std::iter::once(join_terms(Product::Merge, beside)).chain(rest).collect();
        }
        Ok(join_terms(Product::Parallel, beside))
    }

    /// Reads a chain such as `/x A.B{x}.t`, and the operator or keyword after it, which is empty at the end.
    fn nest<'a>(
        self,
        mut depth: usize,
        parts: &mut impl Iterator<Item = Pair<'a>>,
    ) -> Result<(Term, &'a str), Diagnostic> {
        let (mut prefixes, mut last, mut operator) = (Vec::new(), None, "");
        let (mut start, mut end) = (usize::MAX, 0);
        for part in parts {
            let span = part.as_span();
            match part.as_rule() {
                Rule::product | Rule::by_word | Rule::in_word => {
                    operator = part.as_str();
                    break;
                }
                Rule::wiring => prefixes.push(self.wiring(part)),
                Rule::dot => {
                    let Some(Term { form: Form::Node(ion), .. }) = last.take() else {
                        return Err(self
                            .error(&part, "only a node can stand before `.`")
                            .with_help("to fill the sites of another bigraph, compose with `*`"));
                    };
                    prefixes.push(Prefix::Nest(ion));
                    depth += 1;
                    if depth > self.max_nesting {
                        return Err(self.error(&part, "these nodes pass the limit of 1,000 levels of nesting"));
                    }
                }
                _ => last = Some(self.primary(depth, part)?),
            }
            (start, end) = (start.min(span.start()), span.end());
        }
        // The tree stays in memory, and most chains are far shorter than a vector's least capacity.
        prefixes.shrink_to_fit();
        let term = match last {
            Some(term) if prefixes.is_empty() => term,
            _ => Term { form: Form::Prefixed(prefixes, last.map(Box::new)), span: self.between(start, end) },
        };
        Ok((term, operator))
    }

    fn primary(self, depth: usize, pair: Pair) -> Result<Term, Diagnostic> {
        let span = self.span(&pair);
        if let Ok(position) = self.elided.binary_search_by_key(&span.bytes.start, |group| group.start) {
            return Ok(Term { form: Form::Elided, span: Span { bytes: self.elided[position].clone(), ..span } });
        }
        let form = match pair.as_rule() {
            Rule::node => Form::Node(self.ion(pair)?),
            Rule::call => Form::Call(self.call(pair)?),
            Rule::bracketed => {
                let terms = parts(pair).map(|term| self.term_below(depth, term)).collect::<Result<_, _>>()?;
                join_terms(Product::Composition, terms).form
            }
            Rule::share => {
                let mut parts = parts(pair).skip(1);
                let mut operand = || self.nest(depth, &mut parts).map(|(term, _)| term);
                Form::Share(Box::new([operand()?, operand()?, operand()?]))
            }
            Rule::repeat => {
                let mut parts = parts(pair);
                let product = if next(&mut parts).as_str() == "par" { Product::Merge } else { Product::Parallel };
                let count = self.expression(next(&mut parts))?;
                Form::Repeat(product, Box::new(count), Box::new(self.term_below(depth, next(&mut parts))?))
            }
            _ => self.without_nodes(pair)?,
        };
        Ok(Term { form, span })
    }

    fn without_nodes(self, pair: Pair) -> Result<Form, Diagnostic> {
        let mut parts = parts(pair.clone()).peekable();
        let word = parts.next_if(|part| matches!(part.as_rule(), Rule::id_word | Rule::elementary_word));
        let written = parts.next_if(|part| part.as_rule() == Rule::expression).map(|count| self.expression(count));
        let written = written.transpose()?.map(|count| Count::Written(Box::new(count)));
        Ok(match (pair.as_rule(), word.map_or(pair.as_str(), |word| word.as_str())) {
            (Rule::natural, "0") => Form::Split(Count::Implied(0)),
            (Rule::natural, "1") => Form::Merge(Count::Implied(0)),
            (Rule::natural, _) => return Err(self.error(&pair, "the only numbers that are bigraphs are `0` and `1`")),
            (Rule::idle, _) => Form::Idle(self.links(next(&mut parts))),
            (Rule::elementary, "merge") => Form::Merge(written.unwrap_or(Count::Implied(2))),
            (Rule::elementary, _) => Form::Split(written.unwrap_or(Count::Implied(2))),
            (Rule::identity, _) => {
                let names = parts.next().map(|links| self.links(links));
                let places = written.unwrap_or(Count::Implied(usize::from(names.is_none())));
                Form::Identity(places, names.unwrap_or_default())
            }
            _ => {
                let mut sites = Vec::new();
                while let Some(parents) = parts.next_if(|part| part.as_rule() == Rule::parents) {
                    sites.push(self.naturals(parents)?);
                }
                Form::Placing(sites, self.natural(&next(&mut parts))?)
            }
        })
    }

    fn ion(self, pair: Pair) -> Result<Ion, Diagnostic> {
        let mut parts = parts(pair);
        let mut ion = Ion { control: self.word(&next(&mut parts)), args: Vec::new(), links: Vec::new() };
        for part in parts {
            match part.as_rule() {
                Rule::arguments => ion.args = self.expressions(part)?,
                _ => ion.links = self.links(part),
            }
        }
        ion.args.shrink_to_fit();
        ion.links.shrink_to_fit();
        Ok(ion)
    }

    fn wiring(self, pair: Pair) -> Prefix {
        let mut parts = parts(pair);
        match (next(&mut parts), parts.next()) {
            (outer, Some(inner)) => Prefix::Wiring(Some(self.word(&outer)), self.links(inner)),
            (inner, None) if inner.as_rule() == Rule::link => Prefix::Wiring(None, vec![self.word(&inner)]),
            (inner, None) => Prefix::Wiring(None, self.links(inner)),
        }
    }

    fn links(self, list: Pair) -> Vec<Word> {
        parts(list).map(|link| self.word(&link)).collect()
    }

    fn naturals(self, list: Pair) -> Result<Vec<usize>, Diagnostic> {
        parts(list).map(|natural| self.natural(&natural)).collect()
    }
}

fn join_terms(product: Product, mut operands: Vec<Term>) -> Term {
    if operands.len() == 1 {
        return operands.swap_remove(0);
    }
    let span = operands[0].span.to(&operands[operands.len() - 1].span);
    operands.shrink_to_fit();
    Term { form: Form::Product(product, operands), span }
}

/// Unary minus binds tighter than `*` and looser than `^`.
fn precedence(operator: &Postfix) -> u8 {
    match operator {
        Postfix::Binary(Operator::Add | Operator::Subtract) => 1,
        Postfix::Binary(Operator::Multiply | Operator::Divide) => 2,
        Postfix::Negate => 3,
        _ => 4,
    }
}

/// Arithmetic expressions and spatial formulas.
impl Reader<'_> {
    fn expression(self, pair: Pair) -> Result<Expression, Diagnostic> {
        let mut expression = Expression { postfix: Vec::new(), span: self.span(&pair) };
        self.postfix(pair, &mut expression.postfix)?;
        Ok(expression)
    }

    fn expressions(self, list: Pair) -> Result<Vec<Expression>, Diagnostic> {
        parts(list).map(|pair| self.expression(pair)).collect()
    }

    fn postfix(self, expression: Pair, postfix: &mut Vec<Postfix>) -> Result<(), Diagnostic> {
        let mut waiting = Vec::new();
        for part in parts(expression) {
            match part.as_rule() {
                Rule::number => {
                    let number = Value::parse_number(part.as_str()).unwrap_or(Err(ArithmeticError::NotANumber));
                    postfix.push(Postfix::Value(number.map_err(|error| self.error(&part, error.to_string()))?));
                }
                Rule::string => postfix.push(Postfix::Value(Value::Text(part.as_str().trim_matches(QUOTES).into()))),
                Rule::name => postfix.push(Postfix::Name(self.word(&part))),
                Rule::negate => waiting.push(Postfix::Negate),
                Rule::absolute => {
                    self.postfix(next(&mut parts(part).skip(1)), postfix)?;
                    postfix.push(Postfix::Abs);
                }
                Rule::arithmetic => {
                    let operator = Postfix::Binary(match part.as_str() {
                        "+" => Operator::Add,
                        "*" => Operator::Multiply,
                        "/" => Operator::Divide,
                        "^" => Operator::Power,
                        _ => Operator::Subtract,
                    });
                    // `^` groups to the right, and nothing binds tighter.
                    while part.as_str() != "^"
                        && let Some(earlier) = waiting.pop_if(|earlier| precedence(earlier) >= precedence(&operator))
                    {
                        postfix.push(earlier);
                    }
                    waiting.push(operator);
                }
                _ => self.postfix(part, postfix)?,
            }
        }
        postfix.extend(waiting.into_iter().rev());
        Ok(())
    }

    fn call(self, pair: Pair) -> Result<Call, Diagnostic> {
        let mut parts = parts(pair);
        let name = self.word(&next(&mut parts));
        Ok(Call { name, args: parts.next().map_or(Ok(Vec::new()), |list| self.expressions(list))? })
    }

    fn formula(self, pair: Pair) -> Result<Formula, Diagnostic> {
        let (mut alternatives, mut factors, mut negated) = (Vec::new(), Vec::new(), false);
        for part in parts(pair) {
            match (part.as_rule(), part.as_str()) {
                (Rule::not, _) => negated = !negated,
                (Rule::connective, "|" | "∨") => {
                    alternatives.push(join_formulas(Operation::And, std::mem::take(&mut factors)))
                }
                (Rule::connective, _) => {}
                _ => {
                    let factor = self.formula_operand(part)?;
                    factors.push(match std::mem::take(&mut negated) {
                        true => {
                            Formula { span: factor.span.clone(), shape: Shape::Apply(Operation::Not, vec![factor]) }
                        }
                        false => factor,
                    });
                }
            }
        }
        alternatives.push(join_formulas(Operation::And, factors));
        Ok(join_formulas(Operation::Or, alternatives))
    }

    fn formula_operand(self, pair: Pair) -> Result<Formula, Diagnostic> {
        let span = self.span(&pair);
        let shape = match pair.as_rule() {
            Rule::formula => return self.formula(pair),
            Rule::term => Shape::Pattern(self.term(pair)?),
            Rule::outer_name => Shape::OuterName(self.word(&pair)),
            Rule::truth => Shape::Truth(pair.as_str() == "true"),
            Rule::redex => Shape::Redex(self.expression(next(&mut parts(pair).skip(1)))?),
            Rule::near => {
                let mut parts = parts(pair).skip(1);
                Shape::Near(self.expression(next(&mut parts))?, Box::new(self.formula(next(&mut parts))?))
            }
            Rule::operation => self.operation(pair)?,
            _ => Shape::Call(self.call(pair)?),
        };
        Ok(Formula { shape, span })
    }

    fn operation(self, pair: Pair) -> Result<Shape, Diagnostic> {
        let mut parts = parts(pair);
        let word = next(&mut parts);
        let (operation, arity, usage) = match word.as_str() {
            "closure" => (Operation::Closure, 1, "one formula"),
            "interior" => (Operation::Interior, 1, "one formula"),
            "surrounded" => (Operation::Surrounded, 2, "two formulas"),
            "reach" => (Operation::Reach, 2, "two formulas"),
            "touch" => (Operation::Touch, 2, "two formulas"),
            _ => (Operation::Through, 3, "three formulas"),
        };
        let operands = parts.map(|operand| self.formula(operand)).collect::<Result<Vec<_>, _>>()?;
        if operands.len() != arity {
            return Err(self.error(&word, format!("`{}` takes {usage}, but has {}", word.as_str(), operands.len())));
        }
        Ok(Shape::Apply(operation, operands))
    }
}

fn join_formulas(operation: Operation, mut operands: Vec<Formula>) -> Formula {
    if operands.len() == 1 {
        return operands.swap_remove(0);
    }
    let span = Span::to(&operands[0].span, &operands[operands.len() - 1].span);
    Formula { shape: Shape::Apply(operation, operands), span }
}
