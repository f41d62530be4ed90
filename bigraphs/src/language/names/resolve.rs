//! The walk that binds each name of a syntax tree. All rules of scope are here.

use std::cell::Cell;
use std::sync::{Arc, Weak};

use hashbrown::HashSet;

use super::scope::{Scope, written_variables};
use super::symbols::{Epoch, Symbols};
use super::tree::{self as bound, Binding, Reference};
use crate::language::maximum;
use crate::language::syntax::tree::*;
use crate::structure::{Function, Operator};

#[derive(Clone, Copy)]
pub struct Resolver<'a> {
    symbols: &'a Symbols,
    /// Those of the enclosing `fun`.
    parameters: &'a [Word],
    scope: Option<&'a Scope<'a>>,
    /// Whether `?n` may stand here.
    in_pattern: bool,
    /// Set by a `?n`, `sqrt`, `exp` or `log`. See [`super::Program::rounds`].
    rounds: &'a Cell<bool>,
}

fn map<A, B>(list: Vec<A>, resolve: impl FnMut(A) -> B) -> Vec<B> {
    list.into_iter().map(resolve).collect()
}

fn bind(Word { name, span }: Word, binding: Option<Binding>) -> Reference {
    Reference { name, span, binding: binding.unwrap_or(Binding::Free) }
}

impl<'a> Resolver<'a> {
    pub fn new(symbols: &'a Symbols, parameters: &'a [Word], rounds: &'a Cell<bool>) -> Self {
        Self { symbols, parameters, scope: None, in_pattern: false, rounds }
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

    /// A name in an expression, where a variable hides a parameter, and that hides a constant.
    fn value(self, word: Word) -> Reference {
        let variable = self.scope.and_then(|scope| scope.variable(&word.name));
        match variable.map(|(_, position)| Binding::Local(position)).or_else(|| self.parameter(&word.name)) {
            None => self.declared(word),
            binding => bind(word, binding),
        }
    }

    /// A link stands for itself, except that `@p` may refer to the parameter `p`, or to the variable of a `for`.
    fn link(self, Link { name, index }: Link) -> bound::Link {
        let binding = name.name.strip_prefix('@').and_then(|name| {
            let scope = self.scope.filter(|scope| scope.found(name).is_none());
            let variable = scope.and_then(|scope| scope.variable(name));
            variable.map(|(_, position)| Binding::Local(position)).or_else(|| self.parameter(name))
        });
        Link { name: bind(name, binding), index: index.map(|index| Box::new(self.expression(*index))) }
    }

    fn links(self, links: Vec<Link>) -> Vec<bound::Link> {
        map(links, |link| self.link(link))
    }

    /// The variables that a pattern finds, each once, but for those that an enclosing one has found.
    fn own_variables(self, term: &Term) -> Vec<Word> {
        let (mut words, mut seen) = (written_variables(term), HashSet::new());
        words.retain(|word| self.scope.and_then(|scope| scope.found(&word.name)).is_none() && seen.insert(&word.name));
        words.into_iter().cloned().collect()
    }

    /// `beside` binds what else can see the pattern's variables.
    fn pattern_with<T>(self, pattern: Pattern, beside: impl FnOnce(Resolver) -> T) -> (bound::Pattern, T) {
        let variables = self.own_variables(&pattern.term);
        let scope = Scope::of_pattern(&variables, self.scope);
        let inside = Resolver { scope: Some(&scope), in_pattern: false, ..self };
        let term = Resolver { in_pattern: true, ..inside }.term(pattern.term);
        (Pattern { term, variables, guard: inside.optional(pattern.guard) }, beside(inside))
    }

    /// A term that may have variables of its own, or a guard. If it does, it becomes a [`Form::Pattern`].
    pub fn pattern(self, term: Term) -> bound::Term {
        let span = term.span.clone();
        match self.pattern_with(Pattern::of(term), |_| ()).0 {
            Pattern { term, variables, guard: None } if variables.is_empty() => term,
            pattern => Term { form: Form::Pattern(Box::new(pattern)), span },
        }
    }

    pub fn aggregate(self, Aggregate { kind, value, pattern }: Aggregate) -> bound::Aggregate {
        let (pattern, value) = self.pattern_with(pattern, |inside| inside.expression(value));
        Aggregate { kind, value, pattern }
    }

    pub fn declarations(self, declarations: Vec<Declaration>) -> Vec<bound::Declaration> {
        // The names of `int a, b = ...` follow one another, and go on sharing their values.
        let mut shared: Option<(Arc<Values>, Arc<bound::Values>)> = None;
        map(declarations, |Declaration { name, parameters, body }| {
            let inside = Resolver { parameters: &parameters, ..self };
            let body = match body {
                Body::Values(value_type, values) => {
                    shared.take_if(|(written, _)| !Arc::ptr_eq(written, &values));
                    let resolve = || (values.clone(), Arc::new(self.values(Values::clone(&values))));
                    Body::Values(value_type, shared.get_or_insert_with(resolve).1.clone())
                }
                Body::Big(term) => Body::Big(inside.pattern(term)),
                Body::Spatial(formula) => Body::Spatial(inside.formula(formula)),
                Body::React(react) => Body::React(Box::new(inside.react(*react))),
                Body::Invariant(invariant) => {
                    let Invariant { pattern, bounds } = *invariant;
                    let (pattern, bounds) = inside.pattern_with(pattern, |inside| inside.expressions(bounds));
                    Body::Invariant(Box::new(Invariant { pattern, bounds }))
                }
                Body::Clock => Body::Clock,
                Body::Table(path) => Body::Table(path),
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

    fn react(self, React { redex, branches, conditions, .. }: React) -> bound::React {
        let redex = Pattern { term: redex, variables: Vec::new(), guard: None };
        let (redex, (branches, conditions)) = self.pattern_with(redex, |inside| {
            (map(branches, |branch| inside.branch(branch)), map(conditions, |item| inside.if_item(item)))
        });
        React { redex: redex.term, variables: redex.variables, branches, conditions }
    }

    fn branch(self, Branch { arrow, weight, resets, reactum, instantiation }: Branch) -> bound::Branch {
        let resets = map(resets, |(clock, time)| (self.value(clock), self.expression(time)));
        Branch { arrow, weight: self.optional(weight), resets, reactum: self.term(reactum), instantiation }
    }

    fn if_item(self, item: IfItem) -> bound::IfItem {
        match item {
            IfItem::Guard(guard) => IfItem::Guard(self.expression(guard)),
            IfItem::Deadline(guard) => IfItem::Deadline(self.expression(guard)),
            IfItem::Condition(Condition { negated, test, scope, span }) => {
                let test = match test {
                    Test::Term(term) => Test::Term(self.pattern(term)),
                    Test::Formula(formula) => Test::Formula(self.formula(formula)),
                };
                IfItem::Condition(Condition { negated, test, scope, span })
            }
        }
    }

    pub fn clock(self, Clock { name, is_global, max }: Clock) -> bound::Clock {
        Clock { name, is_global, max: self.optional(max) }
    }

    pub fn action_block(self, ActionBlock { name, reward, rules }: ActionBlock) -> bound::ActionBlock {
        ActionBlock { name, reward: self.optional(reward), rules }
    }

    /// The reward of an `each` action sees the variables that all its redexes find.
    fn action(self, action: Action, declarations: &[bound::Declaration]) -> bound::Action {
        let Action { name, each, domains, reward, members, .. } = action;
        let mut rules = members.iter().filter(|_| each).filter_map(|member| {
            let id = self.symbols.version(self.symbols.symbol(&member.name.name)?, Epoch::LAST);
            if let Body::React(react) = &declarations[id.index()].body { Some(&react.variables) } else { None }
        });
        let mut variables = rules.next().cloned().unwrap_or_default();
        for others in rules {
            let others: HashSet<_> = others.iter().map(|word| &word.name).collect();
            variables.retain(|word| others.contains(&word.name));
        }
        let scope = Scope::of_pattern(&variables, None);
        let reward = Resolver { scope: Some(&scope), ..self }.optional(reward);
        let (domains, members) = (map(domains, |word| self.declared(word)), map(members, |call| self.call(call)));
        Action { name, each, domains, variables, reward, members }
    }

    pub fn system(self, system: System, declarations: &[bound::Declaration]) -> bound::System {
        let System { kind, init, classes, actions, predicates, invariants } = system;
        let calls = |calls| map(calls, |call| self.call(call));
        let class = |Class { instantaneous, rules }| Class { instantaneous, rules: calls(rules) };
        let action = |action| self.action(action, declarations);
        let listed = |Listed { call, reward }| Listed { call: self.call(call), reward: self.optional(reward) };
        System {
            kind,
            init: init.map(|term| self.term(term)),
            classes: classes.map(|list| map(list, class)),
            actions: actions.map(|list| map(list, action)),
            predicates: predicates.map(|list| map(list, listed)),
            invariants: invariants.map(calls),
        }
    }

    pub fn call(self, Call { name, args }: Call) -> bound::Call {
        Call { name: self.declared(name), args: self.expressions(args) }
    }

    fn expression(self, Expression { postfix, span }: Expression) -> bound::Expression {
        let postfix = map(postfix, |item| match item {
            Postfix::Value(value) => Postfix::Value(value),
            Postfix::Name(word) => Postfix::Name(self.value(word)),
            Postfix::Find(word, guard) => {
                self.rounds.set(true);
                let found = self.scope.filter(|_| self.in_pattern).and_then(|scope| scope.found(&word.name));
                let guard = guard.map(|guard| Box::new(self.expression(*guard)));
                Postfix::Find(bind(word, found.map(Binding::Local)), guard)
            }
            Postfix::Any => Postfix::Any,
            Postfix::Cell(row, column) => {
                if let Some((scope, _)) = self.scope.and_then(|scope| scope.variable(&row.name)) {
                    scope.columns.borrow_mut().push(Word::clone(&column));
                }
                Postfix::Cell(self.value(row), column)
            }
            Postfix::Apply(combinator) => {
                if let Combinator::Call(Function::Sqrt | Function::Exp | Function::Log)
                | Combinator::Binary(Operator::Logarithm) = combinator
                {
                    self.rounds.set(true);
                }
                Postfix::Apply(combinator)
            }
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
            Form::For(repeated) => Form::For(Box::new(self.for_each(*repeated))),
            Form::Pattern(pattern) => Form::Pattern(Box::new(self.pattern_with(*pattern, |_| ()).0)),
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

    fn for_each(self, For { variable, source, guard, body, .. }: For) -> bound::For {
        let source = match source {
            Items::Named(word) => Items::Named(self.value(word)),
            Items::Written(values) => Items::Written(self.values(values)),
        };
        let scope = Scope::of_loop(&variable, self.scope);
        let inside = Resolver { scope: Some(&scope), ..self };
        let (guard, body) = (inside.optional(guard), inside.term(body));
        For { variable, source, guard, body, columns: scope.columns.take() }
    }

    fn ion(self, Ion { control, args, links }: Ion) -> bound::Ion {
        let binding = self.symbols.control(&control.name).map(Binding::Control);
        Ion { control: bind(control, binding), args: self.expressions(args), links: self.links(links) }
    }

    fn prefix(self, prefix: Prefix) -> bound::Prefix {
        match prefix {
            Prefix::Nest(ion) => Prefix::Nest(self.ion(ion)),
            Prefix::Wiring(outer, inner) => Prefix::Wiring(outer.map(|outer| self.link(outer)), self.links(inner)),
            Prefix::CloseAll(family) => Prefix::CloseAll(family),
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
            Shape::Pattern(term) => Shape::Pattern(self.pattern(term)),
            Shape::OuterName(link) => Shape::OuterName(self.link(link)),
            Shape::Redex(region) => Shape::Redex(self.expression(region)),
            Shape::Near(distance, operand) => Shape::Near(self.expression(distance), Box::new(self.formula(*operand))),
            Shape::Apply(operation, operands) => Shape::Apply(operation, map(operands, |it| self.formula(it))),
            Shape::Call(call) => match self.pattern(Term { form: Form::Call(call), span: span.clone() }) {
                Term { form: Form::Call(call), .. } => Shape::Call(call),
                pattern => Shape::Pattern(pattern),
            },
        });
        Formula { shape, span }
    }
}
