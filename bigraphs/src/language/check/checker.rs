//! The walk that checks calls, patterns, spatial formulas and bigraph terms.

use std::mem::{replace, take};
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::algebra::{CheckedTerm, Finding, Names, Order, Regions, missing, names};
use super::contents::ContentCache;
use super::environment::{Environment, Local, Visits};
use super::formulas::{CheckedFormula, GuardedTerm};
use super::operand::Operand;
use super::values::Evaluator;
use super::variables::Variables;
use super::wiring::Batch;
use crate::language::family::{Domain, Family};
use crate::language::given::Given;
use crate::language::items::{Guarded, Spatial};
use crate::language::maximum;
use crate::language::names::tree::{
    Aggregate, Body, Call, Count, Declaration, Expression, For, Form, Formula, Ion, Link, Pattern, Postfix, Prefix,
    Product, Reference, Shape, Term, Test, Word,
};
use crate::language::names::{DeclarationId, Epoch, Expected, Program};
use crate::language::reporter::{Failure, Fallible, Reporter};
use crate::language::syntax::parse_term;
use crate::language::wording::{counted, listed, miscounted};
use crate::structure::{Control, ControlId, Expr, Guard, Name, Signature, Value, VariableId};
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
    signature: &'a Signature,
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
    fn call(&mut self, call: &Call, expected: Expected, env: Environment) -> Fallible<(DeclarationId, Vec<Operand>)> {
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
    fn body(&mut self, id: DeclarationId, arguments: Vec<Operand>, at: &Span, caller: Epoch) -> Fallible<CheckedBody> {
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

/// Bigraph terms.
impl Checker<'_> {
    pub(super) fn term(&mut self, term: &Term, env: Environment) -> Fallible<Arc<CheckedTerm>> {
        maximum::deeper(|| self.form(term, env))
    }

    fn form(&mut self, term: &Term, env: Environment) -> Fallible<Arc<CheckedTerm>> {
        let span = &term.span;
        let made = match &term.form {
            Form::Node(ion) => return self.node(ion, None, env),
            Form::Prefixed(prefixes, body) => return self.prefixed(prefixes, body.as_deref(), span, env),
            Form::Call(call) => {
                let (id, arguments) = self.call(call, Expected::Bigraph, env)?;
                let CheckedBody::Term(term) = self.body(id, arguments, &call.name.span, env.epoch)? else {
                    let name = &call.name.name;
                    let message = format!(
                        "`{name}` has a `where` or variables of its own, so it cannot be a redex, a reactum, the initial \
                         bigraph or part of a term"
                    );
                    let help = "it can be a label, a condition or a spatial formula; to share a pattern with a rule, \
                                make its values parameters of a `fun big`, and pass `?n`";
                    return Err(self.reporter.error(Diagnostic::at(&call.name.span, message).with_help(help)));
                };
                return Ok(term);
            }
            Form::Pattern(_) => {
                let error = Diagnostic::at(span, "`where` can follow only a whole label, condition or spatial pattern");
                return Err(self.reporter.error(error.with_help("the guards of a rule stand in its `if` list")));
            }
            Form::For(written) => CheckedTerm::product(Regions::Merged, 1, self.copies(written, span, env)?),
            Form::Elided => return Ok(self.contents.get(span.text()).expect("only what is known is elided").clone()),
            Form::Detached(_) => return self.with_tree(term, |this, term| this.form(term, env)),
            Form::Product(product, operands) => return self.product(*product, operands, span, env),
            Form::Share(parts) => return self.share(parts, span, env),
            Form::Repeat(product, count, body) => {
                let (copies, body) = (self.values.count(count, "the number of copies", env), self.term(body, env));
                CheckedTerm::product(regions_of(*product), copies?, vec![body?])
            }
            Form::Identity(count, links) => {
                CheckedTerm::identity(self.places(count, env)?, names(self.links(links, env)?))
            }
            Form::Merge(count) => {
                let sites = CheckedTerm::identity(self.places(count, env)?, Names::default());
                CheckedTerm::product(Regions::Merged, 1, vec![Arc::new(sites)])
            }
            Form::Split(count) => CheckedTerm::split(self.places(count, env)?),
            Form::Placing(sites, regions) => {
                if let Some(parent) = sites.iter().flatten().find(|parent| *parent >= regions) {
                    let regions = counted(*regions, "region");
                    return self
                        .reporter
                        .fail(span, format!("this placing has {regions}, counted from 0, but names region {parent}"));
                }
                self.reporter.spend(sites.iter().map(|site| site.len() + 1).sum(), span)?;
                CheckedTerm::placing(sites.clone(), *regions)
            }
            Form::Idle(links) => CheckedTerm::idle(names(self.links(links, env)?)),
        };
        self.admit(made, span)
    }

    /// Runs `check` on the tree of a long term, which is parsed again if it has been freed.
    fn with_tree<T>(&mut self, term: &Term, check: impl FnOnce(&mut Self, &Term) -> Fallible<T>) -> Fallible<T> {
        if let Form::Detached(tree) = &term.form
            && let Some(tree) = tree.upgrade()
        {
            return check(self, &tree);
        }
        let tree = parse_term(&term.span, term.span.text()).map_err(|error| self.reporter.error(error))?;
        check(self, &self.program.resolve(tree))
    }

    /// The copies of the body of a `for`.
    fn copies(&mut self, written: &For, span: &Span, env: Environment) -> Fallible<Vec<Arc<CheckedTerm>>> {
        let (sequence, reporter) = (self.values.sequence(written, env)?, self.reporter);
        let (mut copies, mut locals, mut nodes) = (Vec::new(), env.locals.to_vec(), 0);
        for position in 0..sequence.count() {
            locals.truncate(env.locals.len());
            locals.push(sequence.get(position));
            let (env, errors) = (Environment { locals: &locals, ..env }, reporter.error_count());
            let copy = reporter.in_loop(sequence.count() - position, span, || {
                let is_wanted = written.guard.as_ref().map_or(Ok(true), |guard| self.values.truth(guard, env))?;
                is_wanted.then(|| self.term(&written.body, env)).transpose()
            });
            if let (Err(_), Some(Local::Value(value))) = (&copy, locals.last()) {
                let setting = format!("{} = {}", written.variable.name, value.expr.print(&[]));
                reporter.add_setting(errors, &setting, |error| error.span.as_ref() != Some(span));
            }
            let Some(copy) = copy? else { continue };
            nodes += copy.nodes;
            copies.push(copy);
            if nodes > maximum::NODES {
                // The product is refused for its size.
                break;
            }
        }
        Ok(copies)
    }

    /// Checks the size of a new term against the maxima.
    fn admit(&self, term: CheckedTerm, span: &Span) -> Fallible<Arc<CheckedTerm>> {
        if let Some(limit) = term.excess() {
            return self.reporter.fail(span, format!("this bigraph passes the limit of {limit} in one term"));
        }
        self.reporter.spend(1 + (term.outer.len() + term.inner.len()) / 16, span)?;
        Ok(Arc::new(term))
    }

    /// The term of a state, which `what` describes.
    pub fn ground(&mut self, term: &Term, what: &str) -> Fallible<Arc<CheckedTerm>> {
        let (span, term) = (&term.span, self.term(term, Environment::TOP)?);
        self.check_no_literal(&term, span)?;
        self.check_no_wildcard(&term, what, span)?;
        if term.sites > 0 {
            let error = Diagnostic::at(span, format!("{what} must be ground, but has {}", counted(term.sites, "site")));
            let help = "`id` is a site, and a control that is not atomic has one inside: write `K.1` for an empty `K`";
            return Err(self.reporter.error(error.with_help(help)));
        }
        if !term.inner.is_empty() {
            return self
                .reporter
                .fail(span, format!("{what} must be ground, but has the inner names {}", listed(&term.inner)));
        }
        Ok(term)
    }

    /// `what` describes a term that is made rather than looked for.
    pub(super) fn check_no_wildcard(&self, term: &CheckedTerm, what: &str, span: &Span) -> Fallible<()> {
        if term.finding != Finding::Wildcards {
            return Ok(());
        }
        let error = Diagnostic::at(span, format!("`_` can stand only in a pattern, and not in {what}"));
        Err(self
            .reporter
            .error(error.with_help("give the value; a rule keeps one by finding it as `?n` and writing `n`")))
    }

    pub(super) fn check_no_literal(&self, term: &CheckedTerm, span: &Span) -> Fallible<()> {
        match term.literal() {
            Some(name) => self
                .reporter
                .fail(span, format!("`{name}` can stand only in a pattern that is tested on a whole state")),
            None => Ok(()),
        }
    }

    fn places(&mut self, count: &Count, env: Environment) -> Fallible<usize> {
        match count {
            Count::Implied(count) => Ok(*count),
            Count::Written(count) => self.values.count(count, "the number of places", env),
        }
    }

    /// `content` is what follows the dot, if there is one.
    fn node(
        &mut self,
        ion: &Ion,
        content: Option<Fallible<Arc<CheckedTerm>>>,
        env: Environment,
    ) -> Fallible<Arc<CheckedTerm>> {
        let (name, span) = (&ion.control.name, &ion.control.span);
        let id = self.control(ion)?;
        let args = self.reporter.each(&ion.args, |arg| self.values.stored(arg, env));
        let control = &self.signature.controls[id.index()];
        let content = match content.transpose()? {
            None if control.atomic => None,
            None => Some(Arc::new(CheckedTerm::identity(1, Names::default()))),
            Some(content) if control.atomic && content.nodes + content.sites > 0 => {
                let error = Diagnostic::at(span, format!("`{name}` is atomic, so nothing can be nested in it"));
                return Err(self
                    .reporter
                    .error(error.with_help("put the two side by side with `|`, or declare it without `atomic`")));
            }
            Some(content) if content.regions != 1 => {
                let regions = counted(content.regions, "region");
                let error =
                    Diagnostic::at(span, format!("what `{name}` holds must have one region, but has {regions}"));
                return Err(self.reporter.error(error.with_help("`|` makes one region, and `||` keeps regions apart")));
            }
            content => content,
        };
        let (args, links) = (args?, self.links(&ion.links, env)?);
        let node = CheckedTerm::node(id, args, links, content);
        self.admit(node, span)
    }

    /// The control of a node that is written with the right numbers of values and links.
    fn control(&self, ion: &Ion) -> Fallible<ControlId> {
        let (name, span) = (&ion.control.name, &ion.control.span);
        let id = self.program.expect_control(&ion.control, self.reporter)?;
        let Control { parameters, arity, .. } = self.signature.controls[id.index()];
        if ion.args.len() != parameters {
            let error = Diagnostic::at(span, miscounted(name, parameters, ion.args.len()));
            let meant_links = ion.args.len() > parameters && ion.links.len() < arity;
            return Err(self.reporter.error(if meant_links {
                error.with_help("links stand between `{` and `}`")
            } else {
                error
            }));
        }
        if ion.links.len() != arity {
            let given = counted(ion.links.len(), "link");
            let error = Diagnostic::at(span, format!("`{name}` has arity {arity}, but is given {given}"));
            let help: String = match arity {
                0 => "leave the links out, or declare the control with more ports".into(),
                1 => format!("name its link, as in `{name}{{x}}`"),
                _ => "name one link for each port, between `{` and `}`".into(),
            };
            return Err(self.reporter.error(error.with_help(help)));
        }
        Ok(id)
    }

    fn product(
        &mut self,
        product: Product,
        written: &[Term],
        span: &Span,
        env: Environment,
    ) -> Fallible<Arc<CheckedTerm>> {
        let operands = self.reporter.each(written, |operand| self.term(operand, env))?;
        if product == Product::Composition {
            let mut whole = operands[0].clone();
            for (lower, written) in operands.into_iter().zip(written).skip(1) {
                whole = self.compose(whole, lower, Order::UpperFirst, &written.span)?;
            }
            return Ok(whole);
        }
        self.reporter.spend(
            operands.iter().map(|operand| operand.outer.len() + operand.inner.len()).sum::<usize>() / 16,
            span,
        )?;
        if product == Product::Tensor {
            let (mut outer, mut inner) = (HashSet::new(), HashSet::new());
            for (operand, written) in operands.iter().zip(written) {
                let repeated = |name: &&Name| !outer.insert(Name::clone(name));
                let clash = operand.outer.iter().find(repeated);
                if let Some(name) = clash.or_else(|| operand.inner.iter().find(|name| !inner.insert(*name))) {
                    let error = Diagnostic::at(&written.span, format!("both sides of `+` have the name `{name}`"));
                    return Err(self.reporter.error(error.with_help("to join like names, write `||`")));
                }
            }
        }
        self.admit(CheckedTerm::product(regions_of(product), 1, operands), span)
    }

    fn share(&mut self, parts: &[Term; 3], span: &Span, env: Environment) -> Fallible<Arc<CheckedTerm>> {
        let terms = self.reporter.each(parts, |part| self.term(part, env))?;
        let [shared, placing, context] = [0, 1, 2].map(|position| terms[position].clone());
        if placing.nodes + placing.outer.len() + placing.inner.len() > 0 {
            return self.reporter.fail(&parts[1].span, "after `by` stands a placing, which has no nodes and no names");
        }
        let passed = Arc::new(CheckedTerm::identity(0, shared.outer.clone()));
        let placing = self.admit(CheckedTerm::product(Regions::Apart, 1, vec![placing, passed]), span)?;
        let placed = self.compose(placing, shared, Order::LowerFirst, &parts[0].span)?;
        self.compose(context, placed, Order::LowerFirst, &parts[1].span)
    }

    /// `span` is that of the lower term.
    fn compose(
        &self,
        upper: Arc<CheckedTerm>,
        lower: Arc<CheckedTerm>,
        order: Order,
        span: &Span,
    ) -> Fallible<Arc<CheckedTerm>> {
        if upper.sites != lower.regions {
            let (regions, sites) = (counted(lower.regions, "region"), counted(upper.sites, "site"));
            return self.reporter.fail(span, format!("this has {regions}, but what it is put in has {sites}"));
        }
        self.reporter.spend(lower.outer.len() / 16, span)?;
        if upper.inner != lower.outer {
            return Err(self.mismatch(&upper, &lower, span));
        }
        self.admit(CheckedTerm::composition(upper, lower, order), span)
    }

    fn mismatch(&self, upper: &CheckedTerm, lower: &CheckedTerm, span: &Span) -> Failure {
        let (unmet, unfilled) = (missing(&lower.outer, &upper.inner), missing(&upper.inner, &lower.outer));
        self.reporter.error(match (unmet.first(), unfilled.first()) {
            (Some(name), _) => {
                Diagnostic::at(span, format!("what this is put in has no inner name for {}", listed(&unmet)))
                    .with_help(format!("let a name through by adding `|| id{{{name}}}` to the outer bigraph"))
            }
            (None, name) => Diagnostic::at(span, format!("this has no outer name for {}", listed(&unfilled)))
                .with_help(format!("add an idle name, as in `|| {{{}}}`", name.map_or("x", |name| name))),
        })
    }
}

fn regions_of(product: Product) -> Regions {
    if product == Product::Merge { Regions::Merged } else { Regions::Apart }
}

/// Link names, and the closures and renamings that stand before a term.
impl Checker<'_> {
    fn links(&mut self, links: &[Link], env: Environment) -> Fallible<Vec<Name>> {
        if let Some(first) = links.first() {
            self.reporter.spend(links.len() / 2, &first.name.span)?;
        }
        let mut names = Vec::with_capacity(links.len());
        for link in links {
            names.push(self.values.link(link, env)?);
        }
        Ok(names)
    }

    fn prefixed(
        &mut self,
        prefixes: &[Prefix],
        body: Option<&Term>,
        span: &Span,
        env: Environment,
    ) -> Fallible<Arc<CheckedTerm>> {
        let mut term = match body {
            // Outside declarations, a text means the same wherever it stands.
            Some(body) if self.visits.is_at_top() && env.locals.is_empty() => {
                self.term(body, env).inspect(|term| self.contents.remember(body.span.text(), term))
            }
            Some(body) => self.term(body, env),
            None => self.lone_wirings(prefixes, env).and_then(|identity| self.admit(identity, span)),
        };
        let mut batch = Batch::default();
        for prefix in prefixes.iter().rev() {
            term = match prefix {
                Prefix::Nest(ion) => {
                    let content = term.and_then(|term| self.apply(take(&mut batch), term, span));
                    self.node(ion, Some(content), env)
                }
                Prefix::Wiring(outer, inner) => term.and_then(|mut term| {
                    self.reporter.spend(1 + inner.len(), span)?;
                    let names = inner.iter().map(|link| self.values.link(link, env)).collect::<Fallible<Vec<_>>>()?;
                    if names.iter().any(|name| batch.gives(name)) {
                        term = self.apply(take(&mut batch), term, span)?;
                    }
                    let outer = outer.as_ref().map(|outer| self.values.link(outer, env)).transpose()?;
                    let inner = names.into_iter().zip(inner.iter().map(|link| &link.name.span));
                    batch.add(outer, inner, &term, self.reporter)?;
                    Ok(term)
                }),
                Prefix::CloseAll(family) => term.and_then(|term| {
                    let term = self.apply(take(&mut batch), term, span)?;
                    batch.close_all(family, &term, self.reporter).map(|()| term)
                }),
            };
        }
        self.apply(batch, term?, span)
    }

    /// The identity on the inner names of the wirings that end `prefixes`.
    fn lone_wirings(&mut self, prefixes: &[Prefix], env: Environment) -> Fallible<CheckedTerm> {
        let (mut inner, mut given) = (Vec::new(), HashSet::new());
        for prefix in prefixes.iter().rev() {
            let (outer, links) = match prefix {
                Prefix::Wiring(outer, links) => (outer, links),
                Prefix::CloseAll(Word { name, span }) => {
                    return self
                        .reporter
                        .fail(span, format!("`/{name}[_]` needs a term after it, whose links it closes"));
                }
                Prefix::Nest(_) => break,
            };
            inner.extend(self.links(links, env)?.into_iter().filter(|name| !given.contains(name)));
            given.extend(self.links(outer.as_slice(), env)?);
        }
        Ok(CheckedTerm::identity(0, names(inner)))
    }

    fn apply(&self, batch: Batch, body: Arc<CheckedTerm>, span: &Span) -> Fallible<Arc<CheckedTerm>> {
        if batch.groups.is_empty() {
            return Ok(body);
        }
        self.reporter.spend(body.outer.len() / 16, span)?;
        self.admit(CheckedTerm::wired(batch.groups, body), span)
    }
}
