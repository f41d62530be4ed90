//! The walk that checks calls, patterns and spatial formulas.

use std::mem::{replace, take};
use std::sync::Arc;

use hashbrown::HashMap;

use super::algebra::{CheckedTerm, Finding};
use super::contents::ContentCache;
use super::environment::{Environment, Local, Visits};
use super::formulas::{CheckedFormula, GuardedTerm};
use super::operand::Operand;
use super::values::Evaluator;
use super::variables::Variables;
use crate::language::family::{Domain, Family};
use crate::language::given::Given;
use crate::language::items::{Guarded, Spatial};
use crate::language::maximum;
use crate::language::names::tree::{
    Aggregate, Body, Call, Declaration, Expression, Form, Formula, Pattern, Postfix, Product, Reference, Shape, Term,
    Test, Word,
};
use crate::language::names::{DeclarationId, Epoch, Expected, Program};
use crate::language::reporter::{Fallible, Reporter};
use crate::language::wording::miscounted;
use crate::structure::{Expr, Guard, Name, Signature, Value, VariableId};
use base::source::{Diagnostic, Span};

/// What a `big` or a `spatial` stands for, or what a condition tests.
#[derive(Clone)]
pub enum CheckedBody {
    Term(Arc<CheckedTerm>),
    Guarded(Box<GuardedTerm>),
    Formula(CheckedFormula),
}

/// A declaration with its arguments, over the variables of a family.
pub struct CheckedCall {
    pub id: DeclarationId,
    pub arguments: Vec<Operand>,
    pub family: Family,
    /// By `VariableId`.
    pub variable_names: Vec<Name>,
    /// Whether the declaration is taken on its own, so that the domains of its parameters are made up.
    pub standalone: bool,
}

type BodyKey = (DeclarationId, Vec<Operand>, Epoch);

pub struct Checker<'a> {
    pub(super) program: &'a Program,
    pub(super) signature: &'a Signature,
    pub(super) reporter: &'a Reporter<'a>,
    pub(super) values: Evaluator<'a>,
    pub(super) visits: Visits,
    /// How many variables the enclosing patterns find.
    found: usize,
    /// The bodies that are the same for every family.
    bodies: HashMap<BodyKey, CheckedBody>,
    /// The bodies that hold only until the variables change. They also depend on how many variables there are, and
    /// on whether a guard protects them.
    family_bodies: HashMap<(BodyKey, usize, bool), Fallible<CheckedBody>>,
    pub contents: ContentCache,
}

/// Constants, and the variables of families.
impl<'a> Checker<'a> {
    pub fn new(program: &'a Program, signature: &'a Signature, given: &'a Given, reporter: &'a Reporter<'a>) -> Self {
        let (visits, bodies, family_bodies, contents) = Default::default();
        let values = Evaluator::new(program, given, reporter);
        Self { program, signature, reporter, values, visits, found: 0, bodies, family_bodies, contents }
    }

    pub fn has_visited(&self, id: DeclarationId) -> bool {
        self.visits.visited.contains(&id) || self.values.visits.visited.contains(&id)
    }

    /// Whether some declaration refers to itself.
    pub fn found_cycle(&self) -> bool {
        self.visits.found_cycle || self.values.visits.found_cycle
    }

    /// The given constants that were used without being declared.
    pub fn supplied(&self) -> Vec<Name> {
        self.values.supplied.iter().cloned().collect()
    }

    pub fn domain(&mut self, id: DeclarationId) -> Fallible<Arc<Domain>> {
        self.values.domain(id, &self.program.declaration(id).name.span)
    }

    /// The variables of an `each` action are numbered from 0.
    pub fn reward(&mut self, written: &Expression, variables: &[Word]) -> Fallible<Expr> {
        let locals: Vec<_> = (0..variables.len()).map(found_variable).collect();
        Ok(self.values.float_operand(written, Environment { locals: &locals, ..Environment::TOP })?.expr)
    }

    /// The `max` of a clock.
    pub fn time(&mut self, written: &Expression) -> Fallible<usize> {
        self.clear_variables();
        self.values.count(written, "the `max` of a clock", Environment::TOP)
    }

    pub fn variables(&self) -> &Variables {
        &self.values.variables
    }

    fn set_variables(&mut self, variables: Variables) {
        self.values.variables = variables;
        self.family_bodies = HashMap::new();
    }

    pub fn clear_variables(&mut self) {
        self.set_variables(Variables::default());
    }

    /// Starts on a call of the system block: the domains that it mentions become the variables.
    pub fn start_family(&mut self, call: &Call) -> Fallible<()> {
        self.clear_variables();
        for item in call.args.iter().flat_map(|arg| &arg.postfix) {
            if let Postfix::Name(reference) = item
                && let Some((id, declaration)) = self.program.find(reference, Epoch::LAST)
                && matches!(declaration.body, Body::Values(..))
                && self.variables().find(id).is_none()
            {
                let domain = self.values.domain(id, &reference.span)?;
                if domain.len() > 1 {
                    self.values.variables.add(id, domain, reference, self.reporter)?;
                }
            }
        }
        Ok(())
    }

    /// Starts on a declaration that is taken on its own: its parameters become the variables.
    pub fn start_standalone(&mut self, id: DeclarationId) {
        self.set_variables(Variables::of_parameters(&self.program.declaration(id).parameters));
    }

    /// Gives a variable one value, or with `None` frees it again.
    pub fn fix(&mut self, variable: VariableId, value: Option<Value>) {
        self.values.variables.list[variable.index()].fixed = value;
        self.family_bodies = HashMap::new();
    }

    /// Leaves the family for its instance with these values of the variables.
    pub fn fix_instance(&mut self, values: Vec<Value>) {
        for (position, value) in values.into_iter().enumerate() {
            self.fix(VariableId::new(position), Some(value));
        }
        self.values.variables.is_instance = true;
    }

    /// Gives one value to the domain that is named at `at`, whether or not the call mentions it.
    pub fn fix_domain(&mut self, id: DeclarationId, at: &Reference, value: Value) -> Fallible<()> {
        let domain = self.domain(id)?;
        let variable = self.variables().find(id);
        let variable = variable.map_or_else(|| self.values.variables.add(id, domain, at, self.reporter), Ok)?;
        self.fix(variable, Some(value));
        Ok(())
    }

    /// The call that [`Self::start_family`] was given, with the variables as they are now.
    pub fn family_call(&mut self, call: &Call, expected: Expected) -> Fallible<CheckedCall> {
        let (id, arguments) = self.call(call, expected, Environment::TOP)?;
        if let Some((_, written)) = arguments.iter().zip(&call.args).find(|(argument, _)| argument.expr.is_found()) {
            let error =
                Diagnostic::at(&written.span, "a call in the system block takes values and domains, but not `_`");
            return Err(self.reporter.error(error.with_help("write the `_` in a declaration, and list that")));
        }
        let copied = self.variables().list.iter().map(|variable| match &*variable.domain {
            Domain::Set(values) if variable.fixed.is_none() => values.len(),
            _ => 1,
        });
        self.reporter.spend(copied.sum::<usize>() / 8, &call.name.span)?;
        Ok(self.checked_call(id, arguments))
    }

    /// The declaration that [`Self::start_standalone`] was given, with the variables as they are now.
    pub fn standalone_call(&self, id: DeclarationId) -> CheckedCall {
        let parameters = (0..self.program.declaration(id).parameters.len()).map(VariableId::new);
        self.checked_call(id, parameters.map(|variable| self.variables().expr(variable).into()).collect())
    }

    fn checked_call(&self, id: DeclarationId, arguments: Vec<Operand>) -> CheckedCall {
        let (variables, args) = (self.variables(), arguments.iter().map(|argument| argument.expr.clone()).collect());
        let family = variables.family(&self.program.declaration(id).name.name, args);
        CheckedCall { id, arguments, family, variable_names: variables.names(), standalone: variables.standalone }
    }
}

/// Declarations and their uses.
impl<'a> Checker<'a> {
    /// The declaration that a call names, and its arguments.
    pub(super) fn call(
        &mut self,
        call: &Call,
        expected: Expected,
        env: Environment,
    ) -> Fallible<(DeclarationId, Vec<Operand>)> {
        let id = self.program.expect(&call.name, expected, env.epoch, self.reporter);
        let arguments = self.reporter.each(&call.args, |arg| self.values.argument(arg, env))?;
        self.check_count(id?, arguments.len(), &call.name.span)?;
        Ok((id?, arguments))
    }

    /// Checks that a declaration that is named at `at` is given as many values as it has parameters.
    fn check_count(&self, id: DeclarationId, given: usize, at: &Span) -> Fallible<()> {
        let Declaration { name, parameters, .. } = self.program.declaration(id);
        if parameters.len() == given {
            return Ok(());
        }
        let error = Diagnostic::at(at, miscounted(&name.name, parameters.len(), given));
        let parameters: Vec<_> = parameters.iter().map(|parameter| &*parameter.name).collect();
        let help =
            (!parameters.is_empty()).then(|| format!("it is declared as `{}({})`", name.name, parameters.join(", ")));
        Err(self.reporter.error(Diagnostic { help, ..error }))
    }

    /// A `big` or `spatial` that the system block or a property names at `at`.
    pub fn instance(&mut self, id: DeclarationId, arguments: Vec<Operand>, at: &Span) -> Fallible<CheckedBody> {
        self.check_count(id, arguments.len(), at)?;
        self.body(id, arguments, at, Epoch::LAST).map(|body| self.whole(body, at))
    }

    /// The body of a `big` or `spatial`, which is checked once for each list of arguments.
    pub(super) fn body(
        &mut self,
        id: DeclarationId,
        arguments: Vec<Operand>,
        at: &Span,
        caller: Epoch,
    ) -> Fallible<CheckedBody> {
        self.reporter.spend(1 + arguments.iter().map(|argument| argument.size / 8).sum::<usize>(), at)?;
        let key = (id, arguments, self.program.epoch_within(id, caller));
        if let Some(body) = self.bodies.get(&key) {
            return Ok(body.clone());
        }
        let key = (key, self.variable_count(), self.values.is_protected);
        if let Some(body) = self.family_bodies.get(&key) {
            self.values.variable_reads += 1;
            return body.clone();
        }
        let (reads, env) = (self.values.variable_reads, Environment::within(self.program, id, &key.0.1, caller));
        let body = self.visits.enter(id, self.program, at, self.reporter).and_then(|()| {
            let body = maximum::deeper(|| match &self.program.declaration(id).body {
                Body::Big(term) => self.pattern_body(term, env),
                Body::Spatial(formula) => self.formula(formula, env).map(CheckedBody::Formula),
                _ => unreachable!("the name was checked to be a predicate"),
            });
            self.visits.leave(id);
            body
        });
        match &body {
            Ok(body) if reads == self.values.variable_reads => drop(self.bodies.insert(key.0, body.clone())),
            _ => drop(self.family_bodies.insert(key, body.clone())),
        }
        body
    }

    /// A term of a property, whose constants are its parameters.
    pub fn pattern(&mut self, term: &Term, parameters: &[Word], arguments: &[Operand]) -> Fallible<CheckedBody> {
        let body = self.pattern_body(term, Environment { parameters, arguments, ..Environment::TOP })?;
        Ok(self.whole(body, &term.span))
    }

    /// The pattern and the value of an aggregate in a property.
    pub fn aggregate(
        &mut self,
        written: &Aggregate,
        parameters: &[Word],
        arguments: &[Operand],
    ) -> Fallible<(GuardedTerm, Expr)> {
        let env = Environment { parameters, arguments, ..Environment::TOP };
        let (pattern, value) =
            self.guarded(&written.pattern, env, |this, env| this.values.operand(&written.value, env));
        Ok((pattern?, value?.expr))
    }

    pub(super) fn test(&mut self, test: &Test, env: Environment) -> Fallible<CheckedBody> {
        match test {
            Test::Formula(formula) => self.formula(formula, env).map(CheckedBody::Formula),
            Test::Term(term) if self.is_formula(term, env.epoch) => {
                self.term_as_formula(term, env).map(CheckedBody::Formula)
            }
            Test::Term(term) => self.pattern_body(term, env).map(|body| self.whole(body, &term.span)),
        }
    }
}

fn found_variable(position: usize) -> Local {
    Local::Value(Expr::Found(VariableId::new(position)).into())
}

/// Patterns with variables and guards.
impl Checker<'_> {
    /// Those of the family, and those that the enclosing patterns find.
    fn variable_count(&self) -> usize {
        self.found + if self.variables().is_instance { 0 } else { self.variables().list.len() }
    }

    /// Runs `inside` with these further variables.
    pub(super) fn finding<T>(
        &mut self,
        variables: &[Word],
        env: Environment,
        inside: impl FnOnce(&mut Self, Environment) -> T,
    ) -> T {
        let own = (self.variable_count()..).take(variables.len()).map(found_variable);
        let locals: Vec<_> = env.locals.iter().cloned().chain(own).collect();
        self.found += variables.len();
        let result = inside(self, Environment { locals: &locals, ..env });
        self.found -= variables.len();
        result
    }

    /// Gives with the result of `check` the guards of the arguments in it that are written `[n, guard]`.
    pub(super) fn constrained<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> (T, Vec<(Guard, Span)>) {
        let outer = take(&mut self.values.constraints);
        let result = check(self);
        (result, replace(&mut self.values.constraints, outer))
    }

    /// A term that may have variables of its own or a guard, or be the name of one that has.
    fn pattern_body(&mut self, term: &Term, env: Environment) -> Fallible<CheckedBody> {
        match &term.form {
            Form::Pattern(pattern) => {
                maximum::deeper(|| self.guarded(pattern, env, |_, _| ()).0).map(|it| CheckedBody::Guarded(Box::new(it)))
            }
            Form::Detached(_) => self.with_tree(term, |this, term| this.pattern_body(term, env)),
            Form::Call(call) => self.with_constraints(&term.span, |this| {
                let (id, arguments) = this.call(call, Expected::Bigraph, env)?;
                this.body(id, arguments, &call.name.span, env.epoch)
            }),
            _ => self.with_constraints(&term.span, |this| this.term(term, env).map(CheckedBody::Term)),
        }
    }

    /// The body that `check` gives, under the guards of the arguments in it that are written `[n, guard]`.
    fn with_constraints(
        &mut self,
        span: &Span,
        check: impl FnOnce(&mut Self) -> Fallible<CheckedBody>,
    ) -> Fallible<CheckedBody> {
        let (body, constraints) = self.constrained(check);
        if constraints.is_empty() {
            return body;
        }
        let inner = self.as_guarded(body?, span)?;
        let guards: Vec<_> = constraints.into_iter().map(|(guard, _)| guard).chain(inner.guard).collect();
        Ok(CheckedBody::Guarded(Box::new(Guarded { guard: Guard::all(&guards), ..inner })))
    }

    /// `beside` checks what else can see the pattern's variables.
    pub(super) fn guarded<T>(
        &mut self,
        Pattern { term, variables, guard }: &Pattern,
        env: Environment,
        beside: impl FnOnce(&mut Self, Environment) -> T,
    ) -> (Fallible<GuardedTerm>, T) {
        let first = self.variable_count();
        self.finding(variables, env, |this, env| {
            let body = match this.is_formula(term, env.epoch) {
                true => this.term_as_formula(term, env).map(CheckedBody::Formula),
                false => this.pattern_body(term, env),
            };
            let last = guard.as_ref().map(|guard| this.values.guard(guard, env)).transpose();
            let pattern = body.and_then(|body| {
                let inner = this.as_guarded(body, &term.span)?;
                let guards = inner.guard.into_iter().chain(last?);
                Ok(Guarded {
                    bigraph: inner.bigraph,
                    guard: Guard::all(&guards.collect::<Vec<_>>()),
                    first,
                    variables: variables.iter().map(|word| word.name.clone()).chain(inner.variables).collect(),
                    span: guard.as_ref().map_or(term.span.clone(), |guard| term.span.to(&guard.span)),
                })
            });
            (pattern, beside(this, env))
        })
    }

    fn as_guarded(&mut self, body: CheckedBody, span: &Span) -> Fallible<GuardedTerm> {
        match body {
            CheckedBody::Term(term) => Ok(self.unguarded(term, span)),
            CheckedBody::Guarded(pattern) => Ok(*pattern),
            CheckedBody::Formula(_) => {
                let error = Diagnostic::at(span, "this is a spatial formula, but a pattern is needed here");
                let help = "in a formula, `?n` and `where` stand within the `[` and `]` of one pattern";
                Err(self.reporter.error(error.with_help(help)))
            }
        }
    }

    fn unguarded(&mut self, term: Arc<CheckedTerm>, span: &Span) -> GuardedTerm {
        self.values.variable_reads += 1;
        let (bigraph, first) = ((term, span.clone()), self.variable_count());
        Guarded { bigraph, guard: None, first, variables: Vec::new(), span: span.clone() }
    }

    /// A body that is tested as a whole, rather than made part of a term.
    fn whole(&mut self, body: CheckedBody, span: &Span) -> CheckedBody {
        match body {
            CheckedBody::Term(term) if term.finding != Finding::Nothing => {
                CheckedBody::Guarded(Box::new(self.unguarded(term, span)))
            }
            body => body,
        }
    }

    fn as_formula(&mut self, body: CheckedBody, span: &Span) -> CheckedFormula {
        match self.whole(body, span) {
            CheckedBody::Term(term) => CheckedFormula::pattern(term, span),
            CheckedBody::Guarded(pattern) => CheckedFormula::guarded(*pattern),
            CheckedBody::Formula(formula) => formula,
        }
    }
}

/// Spatial formulas.
impl Checker<'_> {
    fn formula(&mut self, formula: &Formula, env: Environment) -> Fallible<CheckedFormula> {
        let span = &formula.span;
        self.reporter.spend(4, span)?;
        let leaf = |formula| CheckedFormula::new(formula, &[]);
        let checked = match &formula.shape {
            Shape::Truth(true) => leaf(Spatial::True),
            Shape::Truth(false) => leaf(Spatial::True).not(),
            Shape::Pattern(term) => {
                let body = self.pattern_body(term, env)?;
                self.as_formula(body, span)
            }
            Shape::OuterName(link) => leaf(Spatial::OuterName(self.values.link(link, env)?[1..].into())),
            Shape::Redex(region) => {
                leaf(Spatial::RedexRegion(self.values.count(region, "the number of a region", env)?))
            }
            Shape::Near(count, operand) => {
                let count = self.values.count(count, "a distance", env);
                let operand = maximum::deeper(|| self.formula(operand, env));
                let times = 2 * count? as u64;
                operand?.closure(times)
            }
            Shape::Apply(operation, operands) => {
                let operands = maximum::deeper(|| self.reporter.each(operands, |operand| self.formula(operand, env)))?;
                CheckedFormula::apply(*operation, &operands)
            }
            Shape::Call(call) => self.named_formula(call, env)?,
        };
        self.admit_formula(checked, span)
    }

    fn admit_formula(&self, checked: CheckedFormula, span: &Span) -> Fallible<CheckedFormula> {
        if checked.is_too_large() {
            return self
                .reporter
                .fail(span, "spelt out, this formula passes the limit of a million operators or 4,000 levels");
        }
        Ok(checked)
    }

    fn named_formula(&mut self, call: &Call, env: Environment) -> Fallible<CheckedFormula> {
        let body = self.with_constraints(&call.name.span, |this| {
            let (id, arguments) = this.call(call, Expected::Predicate, env)?;
            this.body(id, arguments, &call.name.span, env.epoch)
        })?;
        Ok(self.as_formula(body, &call.name.span))
    }

    /// Names joined by `|` are read as a term, but are a formula if one of them names a formula.
    fn is_formula(&self, term: &Term, epoch: Epoch) -> bool {
        match &term.form {
            Form::Call(call) => {
                self.program.find(&call.name, epoch).is_some_and(|(_, it)| matches!(it.body, Body::Spatial(_)))
            }
            Form::Product(Product::Merge, operands) => operands.iter().any(|operand| self.is_formula(operand, epoch)),
            _ => false,
        }
    }

    fn term_as_formula(&mut self, term: &Term, env: Environment) -> Fallible<CheckedFormula> {
        match &term.form {
            Form::Call(call) => self.named_formula(call, env),
            Form::Product(Product::Merge, operands) => {
                let operands =
                    maximum::deeper(|| self.reporter.each(operands, |operand| self.term_as_formula(operand, env)))?;
                self.admit_formula(CheckedFormula::all(Spatial::Or, &operands), &term.span)
            }
            _ => self.reporter.fail(&term.span, "in a spatial formula, a pattern stands in `[` and `]`"),
        }
    }
}
