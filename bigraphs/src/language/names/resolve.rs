//! The walk that binds each name of a syntax tree. All rules of scope are here.

use std::sync::{Arc, Weak};

use super::symbols::Symbols;
use super::tree::{self as bound, Binding, Reference};
use crate::language::maximum;
use crate::language::syntax::tree::*;

#[derive(Clone, Copy)]
pub struct Resolver<'a> {
    symbols: &'a Symbols,
    /// Those of the enclosing `fun`.
    parameters: &'a [Word],
}

fn map<A, B>(list: Vec<A>, resolve: impl FnMut(A) -> B) -> Vec<B> {
    list.into_iter().map(resolve).collect()
}

fn bind(Word { name, span }: Word, binding: Option<Binding>) -> Reference {
    Reference { name, span, binding: binding.unwrap_or(Binding::Free) }
}

impl<'a> Resolver<'a> {
    pub fn new(symbols: &'a Symbols, parameters: &'a [Word]) -> Self {
        Self { symbols, parameters }
    }

    /// Of two parameters with one name, the later counts.
    fn parameter(self, name: &str) -> Option<Binding> {
        self.parameters.iter().rposition(|parameter| &*parameter.name == name).map(|at| Binding::Parameter(at as u32))
    }

    /// The name of a bigraph, a formula or a rule, which no parameter hides.
    pub fn declared(self, word: Word) -> Reference {
        let binding = self.symbols.symbol(&word.name).map(Binding::Declared);
        bind(word, binding)
    }

    /// A name in an expression, where a parameter hides a constant.
    fn value(self, word: Word) -> Reference {
        match self.parameter(&word.name) {
            None => self.declared(word),
            parameter => bind(word, parameter),
        }
    }

    /// A link stands for itself, except that `@p` may refer to the parameter `p`.
    fn link(self, word: Word) -> Reference {
        let binding = word.name.strip_prefix('@').and_then(|name| self.parameter(name));
        bind(word, binding)
    }

    fn links(self, words: Vec<Word>) -> Vec<Reference> {
        map(words, |word| self.link(word))
    }

    pub fn declarations(self, declarations: Vec<Declaration>) -> Vec<bound::Declaration> {
        // The names of `int a, b = ...` follow one another, and go on sharing their values.
        let mut shared: Option<(Arc<Values>, Arc<bound::Values>)> = None;
        map(declarations, |Declaration { name, parameters, body }| {
            let inside = Resolver::new(self.symbols, &parameters);
            let body = match body {
                Body::Values(value_type, values) => {
                    shared.take_if(|(written, _)| !Arc::ptr_eq(written, &values));
                    let resolve = || (values.clone(), Arc::new(self.values(Values::clone(&values))));
                    Body::Values(value_type, shared.get_or_insert_with(resolve).1.clone())
                }
                Body::Big(term) => Body::Big(inside.term(term)),
                Body::Spatial(formula) => Body::Spatial(inside.formula(formula)),
                Body::React(react) => Body::React(Box::new(inside.react(*react))),
            };
            Declaration { name, parameters, body }
        })
    }

    fn values(self, values: Values) -> bound::Values {
        match values {
            Values::Set(members) => Values::Set(self.expressions(members)),
            Values::Range(bounds) => Values::Range(Box::new(bounds.map(|bound| self.expression(bound)))),
        }
    }

    fn react(self, React { redex, arrow, weight, reactum, instantiation, conditions }: React) -> bound::React {
        let conditions = map(conditions, |Condition { negated, test, scope, span }| {
            let test = match test {
                Test::Term(term) => Test::Term(self.term(term)),
                Test::Formula(formula) => Test::Formula(self.formula(formula)),
            };
            Condition { negated, test, scope, span }
        });
        let (redex, reactum) = (self.term(redex), self.term(reactum));
        React { redex, arrow, weight: self.optional(weight), reactum, instantiation, conditions }
    }

    pub fn action_block(self, ActionBlock { name, reward, rules }: ActionBlock) -> bound::ActionBlock {
        ActionBlock { name, reward: self.optional(reward), rules }
    }

    pub fn system(self, System { kind, init, classes, actions, predicates }: System) -> bound::System {
        let calls = |calls| map(calls, |call| self.call(call));
        let class = |Class { instantaneous, rules }| Class { instantaneous, rules: calls(rules) };
        let action =
            |Action { name, reward, members }| Action { name, reward: self.optional(reward), members: calls(members) };
        let listed = |Listed { call, reward }| Listed { call: self.call(call), reward: self.optional(reward) };
        System {
            kind,
            init: init.map(|term| self.term(term)),
            classes: classes.map(|list| map(list, class)),
            actions: actions.map(|list| map(list, action)),
            predicates: predicates.map(|list| map(list, listed)),
        }
    }

    fn call(self, Call { name, args }: Call) -> bound::Call {
        Call { name: self.declared(name), args: self.expressions(args) }
    }

    fn expression(self, Expression { postfix, span }: Expression) -> bound::Expression {
        let postfix = map(postfix, |item| match item {
            Postfix::Value(value) => Postfix::Value(value),
            Postfix::Name(word) => Postfix::Name(self.value(word)),
            Postfix::Negate => Postfix::Negate,
            Postfix::Abs => Postfix::Abs,
            Postfix::Binary(operator) => Postfix::Binary(operator),
        });
        Expression { postfix, span }
    }

    fn expressions(self, expressions: Vec<Expression>) -> Vec<bound::Expression> {
        map(expressions, |expression| self.expression(expression))
    }

    fn optional(self, expression: Option<Expression>) -> Option<bound::Expression> {
        expression.map(|expression| self.expression(expression))
    }

    pub fn term(self, Term { form, span }: Term) -> bound::Term {
        let form = maximum::deeper(|| match form {
            Form::Node(ion) => Form::Node(self.ion(ion)),
            Form::Prefixed(prefixes, body) => {
                Form::Prefixed(map(prefixes, |prefix| self.prefix(prefix)), body.map(|body| Box::new(self.term(*body))))
            }
            Form::Product(product, operands) => Form::Product(product, map(operands, |operand| self.term(operand))),
            Form::Repeat(product, count, body) => {
                Form::Repeat(product, Box::new(self.expression(*count)), Box::new(self.term(*body)))
            }
            Form::Share(parts) => Form::Share(Box::new(parts.map(|part| self.term(part)))),
            Form::Identity(count, links) => Form::Identity(self.count(count), self.links(links)),
            Form::Merge(count) => Form::Merge(self.count(count)),
            Form::Split(count) => Form::Split(self.count(count)),
            Form::Placing(sites, regions) => Form::Placing(sites, regions),
            Form::Idle(links) => Form::Idle(self.links(links)),
            Form::Call(call) => Form::Call(self.call(call)),
            Form::Elided => Form::Elided,
            Form::Detached(_) => Form::Detached(Weak::new()),
        });
        Term { form, span }
    }

    fn ion(self, Ion { control, args, links }: Ion) -> bound::Ion {
        let binding = self.symbols.control(&control.name).map(Binding::Control);
        Ion { control: bind(control, binding), args: self.expressions(args), links: self.links(links) }
    }

    fn prefix(self, prefix: Prefix) -> bound::Prefix {
        match prefix {
            Prefix::Nest(ion) => Prefix::Nest(self.ion(ion)),
            Prefix::Wiring(outer, inner) => Prefix::Wiring(outer.map(|outer| self.link(outer)), inner),
        }
    }

    fn count(self, count: Count) -> bound::Count {
        match count {
            Count::Implied(count) => Count::Implied(count),
            Count::Written(count) => Count::Written(Box::new(self.expression(*count))),
        }
    }

    fn formula(self, Formula { shape, span }: Formula) -> bound::Formula {
        let shape = maximum::deeper(|| match shape {
            Shape::Truth(truth) => Shape::Truth(truth),
            Shape::Pattern(term) => Shape::Pattern(self.term(term)),
            Shape::OuterName(word) => Shape::OuterName(self.link(word)),
            Shape::Redex(region) => Shape::Redex(self.expression(region)),
            Shape::Near(distance, operand) => Shape::Near(self.expression(distance), Box::new(self.formula(*operand))),
            Shape::Apply(operation, operands) => Shape::Apply(operation, map(operands, |it| self.formula(it))),
            Shape::Call(call) => Shape::Call(self.call(call)),
        });
        Formula { shape, span }
    }
}
