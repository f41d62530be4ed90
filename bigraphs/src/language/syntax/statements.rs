//! Declarations and the parts of the system block, from their pairs.

use std::iter::Peekable;
use std::sync::Arc;

use super::tree::{
    Action, Body, Class, Condition, Control, Declaration, Expression, Formula, Listed, React, Test, Type, Values, Word,
};
use super::{Pair, Reader, Rule, next, parts, scan, trimmed};
use crate::language::Scope;
use base::source::Diagnostic;

fn optional<'a>(parts: &mut Peekable<impl Iterator<Item = Pair<'a>>>, rule: Rule) -> Option<Pair<'a>> {
    parts.next_if(|part| part.as_rule() == rule)
}

impl Reader<'_> {
    pub(super) fn control(self, pair: Pair) -> Result<Control, Diagnostic> {
        let mut parts = parts(pair).peekable();
        let atomic = parts.by_ref().take_while(|part| part.as_rule() != Rule::ctrl_word).count() > 0;
        let name = self.word(&next(&mut parts));
        let parameters = optional(&mut parts, Rule::parameters).map_or(0, |list| self.links(list).len());
        Ok(Control { name, parameters, arity: self.natural(&next(&mut parts))?, atomic })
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
                let mut parts = super::parts(pair);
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
        let reader = Reader { text: term.as_str(), ..self.from(term.as_span().start()) };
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
