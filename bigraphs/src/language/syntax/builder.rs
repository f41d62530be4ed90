//! Builds the syntax tree from pest's pairs. The precedence of the operators on terms and formulas is here.

use std::iter::Peekable;
use std::mem::take;
use std::sync::Arc;

use super::reader::{Pair, Reader, Rule, next, optional, parts, with_stack};
use super::scan::{self, trimmed};
use super::tree::*;
use crate::language::items::{AggregateKind, Scope};
use crate::structure::Relation;
use base::source::scan::{Comments, blank_comments};
use base::source::{Diagnostic, Span};

/// A term within a property file, whose comments may start with `//`.
pub fn parse_pattern(span: &Span) -> Result<Term, Diagnostic> {
    parse_term(span, &blank_comments(span.text(), Comments::HashOrSlashes))
}

/// `sum(e for PATTERN)`, `min(...)` or `max(...)` within a property file.
pub fn parse_aggregate(span: &Span) -> Result<Aggregate, Diagnostic> {
    parse_part(span, &blank_comments(span.text(), Comments::HashOrSlashes), Rule::aggregate, |reader, pair| {
        let mut parts = parts(pair);
        let word = next(&mut parts);
        let kind = match word.as_str() {
            "sum" => AggregateKind::Sum,
            "min" => AggregateKind::Min,
            "max" => AggregateKind::Max,
            _ => return Err(reader.error(&word, "only `sum`, `min` and `max` range over a pattern")),
        };
        let value = reader.expression(next(&mut parts))?;
        Ok(Aggregate { kind, value, pattern: Pattern::of(reader.term(next(&mut parts.skip(1)))?) })
    })
}

/// `text` stands in for that of the span, byte for byte.
pub fn parse_term(span: &Span, text: &str) -> Result<Term, Diagnostic> {
    parse_part(span, text, Rule::pattern, |reader, pair| reader.term(next(&mut parts(pair))))
}

/// A name with its arguments, such as `move(1, 2)`. `text` is as for [`parse_term`].
pub fn parse_call(span: &Span, text: &str) -> Result<Call, Diagnostic> {
    parse_part(span, text, Rule::lone_call, |reader, pair| reader.call(next(&mut parts(pair))))
}

fn parse_part<T>(
    span: &Span,
    text: &str,
    rule: Rule,
    build: impl FnOnce(Reader, Pair) -> Result<T, Diagnostic>,
) -> Result<T, Diagnostic> {
    let reader = Reader { text, offset: span.bytes.start, ..Reader::new(&span.source) };
    let reader = reader.skip(scan::tokens(text, 0).next().map_or(0, |(position, _)| position));
    with_stack(reader.measure()?, || build(reader, reader.parse(rule).map_err(|mistake| mistake.diagnostic)?))
}

/// Declarations, and the parts of the system block.
impl Reader<'_> {
    pub(super) fn control(self, pair: Pair) -> Result<Control, Diagnostic> {
        let mut parts = parts(pair).peekable();
        let atomic = parts.by_ref().take_while(|part| part.as_rule() != Rule::ctrl_word).count() > 0;
        let name = self.word(&next(&mut parts));
        let parameters = optional(&mut parts, Rule::parameters).map_or(0, |list| self.words(list).len());
        let arity = self.natural(&next(&mut parts))?;
        Ok(Control { name, parameters, arity, atomic, is_clock: false, declarations_before: 0 })
    }

    /// A local clock comes with its control.
    pub(super) fn clock(self, pair: Pair) -> Result<(Clock, Option<Control>), Diagnostic> {
        let mut parts = parts(pair).skip(1).peekable();
        let name = self.word(&next(&mut parts));
        let arity = optional(&mut parts, Rule::natural).map(|arity| self.natural(&arity)).transpose()?;
        let control = arity.map(|arity| Control {
            name: name.clone(),
            parameters: 1,
            arity,
            atomic: true,
            is_clock: true,
            declarations_before: 0,
        });
        let max = parts.next().map(|max| self.expression(max)).transpose()?;
        Ok((Clock { name, is_global: control.is_none(), max }, control))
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
        let values = Arc::new(self.written_values(next(&mut parts))?);
        let declare =
            |name| Declaration { name, parameters: Vec::new(), body: Body::Values(value_type, values.clone()) };
        Ok(names.into_iter().map(declare).collect())
    }

    fn written_values(self, pair: Pair) -> Result<Values, Diagnostic> {
        Ok(match pair.as_rule() {
            Rule::set => Values::Set(self.expressions(pair)?),
            Rule::range => {
                let mut parts = parts(pair);
                let mut bound = || self.expression(next(&mut parts));
                Values::Range(Box::new([bound()?, bound()?, bound()?]))
            }
            _ => Values::Set(vec![self.expression(pair)?]),
        })
    }

    /// A `big`, `spatial`, `react`, `invariant` or `table`.
    pub(super) fn declaration(self, pair: Pair) -> Result<Declaration, Diagnostic> {
        let rule = pair.as_rule();
        let mut parts = parts(pair).skip(1).peekable();
        let name = self.word(&next(&mut parts));
        let parameters = optional(&mut parts, Rule::parameters).map_or(Vec::new(), |list| self.words(list));
        let body = match rule {
            Rule::big => Body::Big(self.term(next(&mut parts))?),
            Rule::spatial => Body::Spatial(self.formula(next(&mut parts))?),
            Rule::table => Body::Table(self.string(&next(&mut parts))),
            Rule::invariant => {
                let pattern = Pattern::of(self.term(next(&mut parts))?);
                let bounds = parts.map(|bound| self.expression(bound)).collect::<Result<_, _>>()?;
                Body::Invariant(Box::new(Invariant { pattern, bounds }))
            }
            _ => Body::React(Box::new(self.react(parts)?)),
        };
        Ok(Declaration { name, parameters, body })
    }

    fn react<'a>(self, mut parts: Peekable<impl Iterator<Item = Pair<'a>>>) -> Result<React, Diagnostic> {
        let (redex, mut branches) = (self.term(next(&mut parts))?, Vec::new());
        while let Some(arrow) = parts.next_if(|part| matches!(part.as_rule(), Rule::arrow | Rule::weight)) {
            branches.push(self.branch(arrow, &mut parts)?);
        }
        let conditions = parts.map(|item| self.if_item(item)).collect::<Result<_, _>>()?;
        Ok(React { redex, variables: Vec::new(), branches, conditions })
    }

    fn branch<'a>(
        self,
        arrow: Pair,
        rest: &mut Peekable<impl Iterator<Item = Pair<'a>>>,
    ) -> Result<Branch, Diagnostic> {
        let reactum = self.term(next(rest))?;
        let instantiation = optional(rest, Rule::instantiation)
            .map(|list| self.naturals(list.clone()).map(|sites| (sites, self.span(&list))));
        let mut inside = parts(arrow.clone());
        let weight = inside.next().map(|weight| self.expression(weight)).transpose()?;
        let resets = inside.filter(|part| part.as_rule() == Rule::reset).map(|reset| {
            let mut parts = parts(reset);
            Ok((self.word(&next(&mut parts)), self.expression(next(&mut parts))?))
        });
        let resets = resets.collect::<Result<_, Diagnostic>>()?;
        Ok(Branch { arrow: self.span(&arrow), weight, resets, reactum, instantiation: instantiation.transpose()? })
    }

    fn if_item(self, pair: Pair) -> Result<IfItem, Diagnostic> {
        Ok(match pair.as_rule() {
            Rule::condition => IfItem::Condition(self.condition(pair)?),
            Rule::deadline => {
                let (span, mut parts) = (self.span(&pair), parts(pair));
                let mut postfix = vec![Postfix::Name(self.word(&next(&mut parts)))];
                postfix.extend(self.expression(next(&mut parts))?.postfix);
                postfix.push(Postfix::Apply(Combinator::Compare(Relation::AtMost)));
                IfItem::Deadline(Expression { postfix, span })
            }
            _ => IfItem::Guard(self.expression(pair)?),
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
            // Before a name or one `[...]`, `!` negates the condition. Before more, it could as well be the complement.
            Some(Formula { shape: Shape::Apply(Operation::Not, mut operands), .. })
                if is_negated_bracket(span.text()) && matches!(operands[0].shape, Shape::Pattern(_)) =>
            {
                return Ok(Condition { negated: true, test: Test::Formula(operands.remove(0)), scope, span });
            }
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

    pub(super) fn action_block(self, pair: Pair) -> Result<ActionBlock, Diagnostic> {
        let mut parts = parts(pair).skip(1).peekable();
        Ok(ActionBlock { name: self.word(&next(&mut parts)), reward: self.reward(&mut parts)?, rules: Vec::new() })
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
        let each = optional(&mut parts, Rule::each_word).is_some();
        let name = self.word(&next(&mut parts));
        let domains = optional(&mut parts, Rule::parameters).map_or(Vec::new(), |list| self.words(list));
        let reward = self.reward(&mut parts)?;
        let members = parts.map(|call| self.call(call)).collect::<Result<_, _>>()?;
        Ok(Action { name, each, domains, variables: Vec::new(), reward, members })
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
        let guard = pair.clone().into_inner().next_back().filter(|last| last.as_rule() == Rule::expression);
        let mut parts = parts(pair).filter(|part| part.as_rule() != Rule::expression);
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
        let term = join_terms(Product::Parallel, beside);
        let Some(guard) = guard.map(|guard| self.expression(guard)).transpose()? else { return Ok(term) };
        let span = term.span.to(&guard.span);
        Ok(Term { form: Form::Pattern(Box::new(Pattern { term, variables: Vec::new(), guard: Some(guard) })), span })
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
                Rule::wiring => prefixes.push(self.wiring(part)?),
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
            Rule::for_each => Form::For(Box::new(self.for_each(depth, pair)?)),
            _ => self.without_nodes(pair)?,
        };
        Ok(Term { form, span })
    }

    fn for_each(self, depth: usize, pair: Pair) -> Result<For, Diagnostic> {
        let mut parts = parts(pair).filter(|part| part.as_rule() != Rule::in_word).skip(1).peekable();
        let variable = self.word(&next(&mut parts));
        let source = match optional(&mut parts, Rule::name) {
            Some(name) => Items::Named(self.word(&name)),
            None => Items::Written(self.written_values(next(&mut parts))?),
        };
        let guard = optional(&mut parts, Rule::expression).map(|guard| self.expression(guard)).transpose()?;
        Ok(For { variable, source, guard, body: self.term_below(depth, next(&mut parts))?, columns: Vec::new() })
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
            (Rule::idle, _) => Form::Idle(self.links(next(&mut parts))?),
            (Rule::elementary, "merge") => Form::Merge(written.unwrap_or(Count::Implied(2))),
            (Rule::elementary, _) => Form::Split(written.unwrap_or(Count::Implied(2))),
            (Rule::identity, _) => {
                let names = parts.next().map(|links| self.links(links)).transpose()?;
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
                _ => ion.links = self.links(part)?,
            }
        }
        ion.args.shrink_to_fit();
        ion.links.shrink_to_fit();
        Ok(ion)
    }

    fn wiring(self, pair: Pair) -> Result<Prefix, Diagnostic> {
        let mut parts = parts(pair).peekable();
        let link = optional(&mut parts, Rule::link).map(|name| self.link(&name, &mut parts)).transpose()?;
        Ok(match (link, parts.next()) {
            (outer, Some(inner)) => Prefix::Wiring(outer, self.links(inner)?),
            (Some(Link { name, index: Some(index) }), None) if matches!(index.postfix[..], [Postfix::Any]) => {
                Prefix::CloseAll(name)
            }
            (inner, None) => Prefix::Wiring(None, inner.into_iter().collect()),
        })
    }

    /// The link of this name, with the index that may follow it.
    fn link<'a>(self, name: &Pair, rest: &mut Peekable<impl Iterator<Item = Pair<'a>>>) -> Result<Link, Diagnostic> {
        let index = optional(rest, Rule::index).map(|index| self.expression(next(&mut parts(index))));
        Ok(Link { name: self.word(name), index: index.transpose()?.map(Box::new) })
    }

    fn links(self, list: Pair) -> Result<Vec<Link>, Diagnostic> {
        let mut parts = parts(list).peekable();
        std::iter::from_fn(|| Some(self.link(&parts.next()?, &mut parts))).collect()
    }

    fn words(self, list: Pair) -> Vec<Word> {
        parts(list).map(|name| self.word(&name)).collect()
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

/// Calls and spatial formulas.
impl Reader<'_> {
    pub(super) fn call(self, pair: Pair) -> Result<Call, Diagnostic> {
        let mut parts = parts(pair);
        let name = self.word(&next(&mut parts));
        Ok(Call { name, args: parts.next().map_or(Ok(Vec::new()), |list| self.expressions(list))? })
    }

    fn formula(self, pair: Pair) -> Result<Formula, Diagnostic> {
        let (mut alternatives, mut factors, mut negated) = (Vec::new(), Vec::new(), false);
        let mut parts = parts(pair).peekable();
        while let Some(part) = parts.next() {
            match (part.as_rule(), part.as_str()) {
                (Rule::not, _) => negated = !negated,
                (Rule::connective, "|" | "∨") => {
                    alternatives.push(join_formulas(Operation::And, std::mem::take(&mut factors)))
                }
                (Rule::connective, _) => {}
                _ => {
                    let factor = self.formula_operand(part, &mut parts)?;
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

    fn formula_operand<'a>(
        self,
        pair: Pair,
        rest: &mut Peekable<impl Iterator<Item = Pair<'a>>>,
    ) -> Result<Formula, Diagnostic> {
        let span = self.span(&pair);
        let shape = match pair.as_rule() {
            Rule::formula => return self.formula(pair),
            Rule::term => Shape::Pattern(self.term(pair)?),
            Rule::outer_name => Shape::OuterName(self.link(&pair, rest)?),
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

/// Whether a text starts with `![`.
fn is_negated_bracket(text: &str) -> bool {
    text.strip_prefix(['!', '¬']).is_some_and(|rest| rest.trim_start().starts_with('['))
}

fn join_formulas(operation: Operation, mut operands: Vec<Formula>) -> Formula {
    if operands.len() == 1 {
        return operands.swap_remove(0);
    }
    let span = Span::to(&operands[0].span, &operands[operands.len() - 1].span);
    Formula { shape: Shape::Apply(operation, operands), span }
}
