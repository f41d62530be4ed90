//! What the names in an expression stand for: constants, domains, parameters, variables and cells.

use std::mem::{replace, take};
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::environment::{Environment, Local, Sequence, Visits};
use super::operand::{Meaning, Operand, Part, Role};
use super::variables::Variables;
use crate::language::family::{Domain, RangeError};
use crate::language::given::Given;
use crate::language::maximum;
use crate::language::names::tree::{
    Binding, Body, Combinator, Expression, For, Items, Link, Postfix, Reference, Type, Values, Word,
};
use crate::language::names::{DeclarationId, Epoch, Expected, Program};
use crate::language::reporter::{Failure, Fallible, Reporter};
use crate::structure::{Expr, Function, Guard, Name, Operator, Value};
use base::source::{Diagnostic, Remedy, Span, nearest};

/// The work of computing a value, in steps of evaluation. An operation on floats can need thousands of digits.
pub fn arithmetic_work(value: &Value) -> usize {
    if matches!(value, Value::Float(_)) { 64 } else { 0 }
}

/// Evaluates expressions, and each constant and domain once.
pub struct Evaluator<'a> {
    program: &'a Program,
    given: &'a Given,
    reporter: &'a Reporter<'a>,
    domains: HashMap<DeclarationId, Fallible<Arc<Domain>>>,
    /// For each constant that has dropped a fraction, its value with that fraction.
    untruncated: HashMap<DeclarationId, Expr>,
    pub visits: Visits,
    pub variables: Variables,
    /// Grows whenever a result comes to depend on the variables.
    pub variable_reads: usize,
    /// The given constants that were used without being declared.
    pub supplied: HashSet<Name>,
    /// Whether a guard comes first, so that arithmetic that fails is an error only once it is needed.
    pub is_protected: bool,
    /// The guards of the arguments written `[n, guard]` so far, which their pattern takes.
    pub constraints: Vec<(Guard, Span)>,
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program, given: &'a Given, reporter: &'a Reporter<'a>) -> Self {
        let (domains, untruncated, visits, variables, variable_reads) = Default::default();
        let (supplied, is_protected, constraints) = Default::default();
        Self {
            program,
            given,
            reporter,
            domains,
            untruncated,
            visits,
            variables,
            variable_reads,
            supplied,
            is_protected,
            constraints,
        }
    }

    pub fn operand(&mut self, expression: &Expression, env: Environment) -> Fallible<Operand> {
        self.meaning(expression, env)?.into_value(&expression.span).map_err(|error| self.reporter.error(error))
    }

    /// An argument of a control or a call, which may be `?n` or `_`.
    pub fn argument(&mut self, expression: &Expression, env: Environment) -> Fallible<Operand> {
        self.meaning(expression, env)?.into_argument(&expression.span).map_err(|error| self.reporter.error(error))
    }

    pub fn guard(&mut self, expression: &Expression, env: Environment) -> Fallible<Guard> {
        if let [Postfix::Name(name)] | [Postfix::Name(name), Postfix::Apply(Combinator::Not)] = &expression.postfix[..]
            && self.program.find(name, env.epoch).is_some_and(|(_, it)| Expected::Predicate.admits(&it.body))
        {
            let error =
                Diagnostic::at(&name.span, format!("`{}` is a pattern, but a guard is expected here", name.name));
            let help = "in an `if` list, a pattern ends in `in ctx`, `in param` or `in state`";
            return Err(self.reporter.error(error.with_help(help)));
        }
        let guard = self.meaning(expression, env)?.into_guard(&expression.span);
        guard.map(|(guard, _)| guard).map_err(|error| self.reporter.error(error))
    }

    /// An expression where a float belongs, so that `1 / 3` is hardly meant as 0.
    pub fn float_operand(&mut self, expression: &Expression, env: Environment) -> Fallible<Operand> {
        let operand = self.operand(expression, env)?;
        operand.warn_if_truncated(&expression.span, self.reporter);
        Ok(operand)
    }

    /// The argument of a control as the node holds it.
    pub fn stored(&mut self, expression: &Expression, env: Environment) -> Fallible<Expr> {
        let expr = self.argument(expression, env)?.expr;
        Ok(match expr {
            _ if !self.program.rounds || !self.may_be_irrational(&expr) => expr,
            Expr::Constant(value) => {
                self.reporter.work(16 * arithmetic_work(&value))?;
                Expr::Constant(value.call(Function::Stored).unwrap_or(value))
            }
            _ => Expr::Call(Function::Stored, Arc::new(expr)),
        })
    }

    fn may_be_irrational(&mut self, expr: &Expr) -> bool {
        match expr {
            Expr::Constant(value) => value.is_irrational(),
            Expr::Variable(variable) => {
                self.variable_reads += 1;
                match &*self.variables.list[variable.index()].domain {
                    Domain::Set(values) => values.iter().any(Value::is_irrational),
                    Domain::Range { first, step, .. } => first.is_irrational() || step.is_irrational(),
                }
            }
            Expr::Found(_) | Expr::Any | Expr::Binary(Operator::Modulo, ..) => false,
            Expr::Call(function, _) => !function.gives_integer(),
            Expr::Binary(Operator::Logarithm, ..) => true,
            Expr::Binary(Operator::Power, _, exponent) if exponent.constant().and_then(Value::to_i64).is_none() => true,
            Expr::Negate(a) | Expr::Abs(a) => self.may_be_irrational(a),
            Expr::Binary(_, a, b) | Expr::If(_, a, b) => self.may_be_irrational(a) || self.may_be_irrational(b),
        }
    }

    fn meaning(&mut self, expression: &Expression, env: Environment) -> Fallible<Meaning> {
        let (span, reporter) = (&expression.span, self.reporter);
        reporter.spend(expression.postfix.len(), span)?;
        let mut stack: SmallVec<[Fallible<Part>; 4]> = SmallVec::new();
        for item in &expression.postfix {
            let next = match item {
                Postfix::Value(value) => Ok(Operand::from(value.clone()).into()),
                Postfix::Name(reference) => self.named(reference, env).map(Part::from),
                Postfix::Find(reference, guard) => self.found(reference, guard.as_deref(), env).map(Part::from),
                Postfix::Any => Ok(Operand::wildcard().into()),
                Postfix::Cell(row, column) => self.cell(row, column, env),
                Postfix::Apply(combinator) => {
                    let operands = stack.drain(stack.len() - combinator.operands()..);
                    operands.collect::<Fallible<SmallVec<[Part; 3]>>>().and_then(|operands| {
                        let part = Part::combined(*combinator, operands.into_iter(), span);
                        let part = part.map_err(|error| reporter.error(error))?;
                        if let Meaning::Value(Operand { expr: Expr::Constant(value), .. }) = &part.meaning {
                            reporter.work(arithmetic_work(value))?;
                        }
                        Ok(part)
                    })
                }
            };
            stack.push(next);
        }
        let Part { meaning, fault } = stack.pop().expect("an expression has an operand")?;
        match fault {
            None => {}
            Some(fault) if fault.recurs && self.is_protected => self.variable_reads += 1,
            Some(fault) => return Err(self.error_from(fault.error, span)),
        }
        Ok(meaning)
    }

    /// Reports an error that the expression at `used` has met. If it lies in a table, it also names that place.
    fn error_from(&self, mut error: Diagnostic, used: &Span) -> Failure {
        if error.span.as_ref().is_some_and(|span| !Arc::ptr_eq(&span.source, &used.source)) {
            let line = format!("the column is used at {}", used.place());
            error.help = Some(error.help.map_or(line.clone(), |help| format!("{help}\n{line}")));
        }
        self.reporter.error(error)
    }

    fn named(&mut self, reference: &Reference, env: Environment) -> Fallible<Meaning> {
        let name = &reference.name;
        if let Some(operand) = env.operand(reference) {
            return Ok(Meaning::Value(operand.clone()));
        }
        match (reference.binding, self.program.find(reference, env.epoch)) {
            (Binding::Local(_), _) => {
                let error = Diagnostic::at(&reference.span, format!("`{name}` is a row of a table, and has no value"));
                Err(self.reporter.error(error.with_help(format!("name one of its columns, as in `{name}.id`"))))
            }
            (Binding::Free, _) if matches!(&**name, "true" | "false") && !self.given.values.contains_key(name) => {
                Ok(Meaning::Guard(Guard::Constant(&**name == "true"), 1))
            }
            (Binding::Free, _) => Ok(Meaning::Value(Operand::given(self.undeclared(reference, env)?))),
            (_, Some((_, declaration))) if matches!(declaration.body, Body::Clock) => {
                Ok(Meaning::Clock(self.program.global_clock(name).expect("each clock has an id")))
            }
            _ => self.constant(reference, env).map(Meaning::Value),
        }
    }

    fn constant(&mut self, reference: &Reference, env: Environment) -> Fallible<Operand> {
        let id = self.program.expect(reference, Expected::Constant, env.epoch, self.reporter)?;
        let domain = self.domain(id, &reference.span)?;
        if domain.len() > 1 {
            self.variable_reads += 1;
            return self.variables.read(id, domain, reference, self.reporter).map(Operand::from);
        }
        Ok(Operand::from(domain.get(0)).with_untruncated(self.untruncated.get(&id).cloned()))
    }

    /// `?n`, or `[n, guard]`.
    fn found(&mut self, reference: &Reference, guard: Option<&Expression>, env: Environment) -> Fallible<Operand> {
        let Some(variable) = env.operand(reference) else {
            let name = &reference.name;
            let message = format!("`?{name}` can stand only in a pattern, and not in a reactum, a guard or a state");
            let help = format!("to use the value that a pattern has found, write `{name}`");
            return Err(self.reporter.error(Diagnostic::at(&reference.span, message).with_help(help)));
        };
        if let Some(written) = guard {
            let guard = self.guard(written, env)?;
            self.constraints.push((guard, written.span.clone()));
        }
        Ok(Operand::with_role(variable.expr.clone(), Role::Whole))
    }

    fn cell(&self, row: &Reference, column: &Word, env: Environment) -> Fallible<Part> {
        let local =
            if let Binding::Local(position) = row.binding { Some(&env.locals[position as usize]) } else { None };
        let Some(Local::Row(table, row)) = local else {
            let name = &row.name;
            let error = Diagnostic::at(&row.span, format!("`{name}` is no row of a table, so it has no columns"));
            return Err(self.reporter.error(error.with_help("a row is what `x` stands for in `for(x in TABLE, ...)`")));
        };
        let column = table.column(&column.name, &column.span).map_err(|error| self.reporter.error(error))?;
        Ok(match table.value(*row, column) {
            Ok(text @ Value::Text(_)) => {
                Operand::with_role(Expr::Constant(text), Role::Strings(table.clone(), column)).into()
            }
            Ok(number) => {
                self.reporter.work(arithmetic_work(&number) / 16)?;
                Operand::from(number).into()
            }
            Err(error) => Part::failed(error),
        })
    }

    /// The value of a constant that has no declaration, and so must be given.
    fn undeclared(&mut self, Reference { name, span, .. }: &Reference, env: Environment) -> Fallible<Value> {
        if let Some(value) = self.given.values.get(name) {
            self.supplied.insert(name.clone());
            return Ok(value.clone());
        }
        let error = Diagnostic::at(span, format!("the constant `{name}` has no value"));
        if self.program.may_be_unread(name) || self.reporter.has_said(&error.message) {
            return Err(Failure::Reported);
        }
        let known = self.program.names_of(Expected::Constant).chain(env.parameters.iter().map(|word| &*word.name));
        let guess = nearest(name, known).map_or(String::new(), |other| format!("did you mean `{other}`? If not, "));
        let error = error.with_help(format!("{guess}declare it")).with_remedy(Remedy::SetConstant(name.to_string()));
        Err(self.reporter.error(error))
    }

    /// The value of an operand that decides a shape, or else the variable of a family that it depends on.
    pub fn known(&self, operand: Operand, span: &Span) -> Fallible<Value> {
        match operand.expr {
            Expr::Constant(value) => Ok(value),
            expr if expr.is_found() => Err(self.decides_shape(span)),
            expr => match expr.variables().first() {
                Some(variable) => Err(Failure::DependsOn(*variable)),
                None => expr.eval(&[]).or_else(|error| self.reporter.fail(span, error.to_string())),
            },
        }
    }

    fn decides_shape(&self, span: &Span) -> Failure {
        let error = Diagnostic::at(span, "a variable that a pattern finds cannot decide the shape of a bigraph");
        self.reporter.error(error.with_help("make it a parameter of a `fun`, and call that with a domain"))
    }

    /// As [`Self::known`], for a number.
    fn number(&mut self, expression: &Expression, env: Environment) -> Fallible<Value> {
        let operand = self.operand(expression, env)?;
        match operand.why_no_number() {
            Some(error) => Err(self.error_from(error, &expression.span)),
            None => self.known(operand, &expression.span),
        }
    }

    /// As [`Self::known`], for the guard of a `for`.
    pub fn truth(&mut self, expression: &Expression, env: Environment) -> Fallible<bool> {
        let (guard, mut variable) = (self.guard(expression, env)?, None);
        guard.each_leaf(&mut |leaf| variable = variable.or(leaf.variable()));
        match variable {
            _ if guard.has_clock() => {
                self.reporter.fail(&expression.span, "a clock cannot decide the shape of a bigraph")
            }
            _ if !guard.is_fixed() => Err(self.decides_shape(&expression.span)),
            Some(variable) => Err(Failure::DependsOn(variable)),
            None => guard.holds(&[], &[]).or_else(|error| self.reporter.fail(&expression.span, error.to_string())),
        }
    }

    /// `@p` is the name that `p` spells, if that is a string parameter. The `@` stays. `m[e]` is spelt with the value
    /// of `e`, so that a printed term reads back.
    pub fn link(&mut self, Link { name, index }: &Link, env: Environment) -> Fallible<Name> {
        let family = match env.operand(name).map(|operand| self.known(operand.clone(), &name.span)).transpose()? {
            Some(Value::Text(text)) => format!("@{text}").into(),
            _ => name.name.clone(),
        };
        let Some(index) = index else { return Ok(family) };
        if let [Postfix::Any] = index.postfix[..] {
            let error = Diagnostic::at(&index.span, format!("`{family}[_]` can stand only after a `/` of its own"));
            return Err(self
                .reporter
                .error(error.with_help(format!("`/{family}[_] t` closes each of these links in `t`"))));
        }
        let operand = self.operand(index, env)?;
        match self.known(operand, &index.span)?.simplest() {
            Value::Text(text) if text.parse().is_ok_and(|number: i64| number.to_string() == *text) => {
                Ok(format!("{family}[{text}]").into())
            }
            Value::Float(number) => {
                let number = Value::Float(number);
                self.reporter
                    .fail(&index.span, format!("a link's index is an integer or a string, but this is {number}"))
            }
            value => Ok(format!("{family}[{value}]").into()),
        }
    }

    /// What a `for` goes through.
    pub fn sequence(&mut self, written: &For, env: Environment) -> Fallible<Sequence> {
        let domain = match &written.source {
            Items::Named(name) if matches!(name.binding, Binding::Parameter(_) | Binding::Local(_)) => {
                let error = Diagnostic::at(
                    &name.span,
                    format!("`{}` is one value, but `for` needs a table, a set or a range", name.name),
                );
                return Err(self
                    .reporter
                    .error(error.with_help(format!("to count up to it, write `[1:1:{}]`", name.name))));
            }
            Items::Named(name) => {
                let id = self.program.expect(name, Expected::Source, env.epoch, self.reporter)?;
                if let Body::Values(..) = self.program.declaration(id).body {
                    return self.domain(id, &name.span).map(Sequence::Values);
                }
                // A table that could not be read has had its error.
                let table = self.given.table(id).ok_or(Failure::Reported)?;
                self.reporter.each(&written.columns, |Word { name, span }| {
                    table.column(name, span).map_err(|error| self.reporter.error(error))
                })?;
                return Ok(Sequence::Rows(table.clone()));
            }
            Items::Written(Values::Set(members)) => distinct(self.reporter.each(members, |member| {
                let operand = self.operand(member, env)?;
                self.known(operand, &member.span)
            })?),
            Items::Written(Values::Range(bounds)) => {
                let values = self.reporter.each(&**bounds, |bound| self.number(bound, env))?;
                match Domain::range(&values[0], &values[1], &values[2]) {
                    Ok(domain) => domain,
                    Err(RangeError::WrongWay { .. }) => Domain::Set(Vec::new()),
                    Err(problem) => {
                        return self.reporter.fail(&bounds[0].span.to(&bounds[2].span), problem.to_string());
                    }
                }
            }
        };
        Ok(Sequence::Values(Arc::new(domain)))
    }

    /// A whole number that decides a shape. `what` says what it counts.
    pub fn count(&mut self, expression: &Expression, what: &str, env: Environment) -> Fallible<usize> {
        let value = self.number(expression, env)?;
        match value.to_i64().and_then(|count| usize::try_from(count).ok()) {
            Some(count) => Ok(count),
            None => self
                .reporter
                .fail(&expression.span, format!("{what} must be a whole number, 0 or more, but is {value}")),
        }
    }

    /// The values of an `int`, `float` or `string` declaration that is named at `at`.
    pub fn domain(&mut self, id: DeclarationId, at: &Span) -> Fallible<Arc<Domain>> {
        if let Some(domain) = self.domains.get(&id) {
            return domain.clone();
        }
        let domain = self.visits.enter(id, self.program, at, self.reporter).and_then(|()| {
            // A domain is the same whichever family asks for it.
            let (variables, is_protected) = (take(&mut self.variables), replace(&mut self.is_protected, false));
            let domain = maximum::deeper(|| self.declared_domain(id));
            (self.variables, self.is_protected) = (variables, is_protected);
            self.visits.leave(id);
            domain.map(Arc::new)
        });
        self.domains.insert(id, domain.clone());
        domain
    }

    fn declared_domain(&mut self, id: DeclarationId) -> Fallible<Domain> {
        let declaration = self.program.declaration(id);
        let Body::Values(value_type, values) = &declaration.body else {
            unreachable!("the name was checked to be a constant")
        };
        if let Some(given) = self.given.values.get(&declaration.name.name) {
            return Ok(Domain::Set(vec![self.given_value(&declaration.name, *value_type, given)?]));
        }
        let env = Environment::within(self.program, id, &[], Epoch::LAST);
        match &**values {
            Values::Set(members) => {
                let mut values = self.reporter.each(members, |member| self.typed(member, *value_type, env))?;
                if let [(_, untruncated)] = &mut values[..] {
                    self.untruncated.extend(untruncated.take().map(|expr| (id, expr)));
                }
                Ok(distinct(values.into_iter().map(|(value, _)| value).collect()))
            }
            Values::Range(bounds) => {
                let values = self.reporter.each(&**bounds, |bound| Ok(self.typed(bound, *value_type, env)?.0))?;
                let (first, span) = (&values[0], bounds[0].span.to(&bounds[2].span));
                match Domain::range(first, &values[1], &values[2]) {
                    Ok(domain) => Ok(domain),
                    Err(RangeError::WrongWay { last, .. }) => {
                        let message = format!("this range starts past its end, {last}, so it holds only {first}");
                        self.reporter
                            .warn(Diagnostic::at(&span, message).with_help("as in BigraphER, a range is never empty"));
                        Ok(Domain::Set(vec![first.clone()]))
                    }
                    Err(problem) => self.reporter.fail(&span, problem.to_string()),
                }
            }
        }
    }

    fn given_value(&self, name: &Word, value_type: Type, given: &Value) -> Fallible<Value> {
        let value = match (value_type, given.to_i64()) {
            (Type::Int, Some(whole)) => Value::Int(whole),
            (Type::String, _) if given.is_number() => Value::Text(given.to_string().into()),
            _ => given.clone(),
        };
        convert(value, value_type).or_else(|_| {
            self.reporter
                .fail(&name.span, format!("`{}` is {}, but is given {given}", name.name, described(value_type)))
        })
    }

    /// The value, and what it would be if no division of integers had dropped a fraction, where that differs.
    fn typed(
        &mut self,
        expression: &Expression,
        value_type: Type,
        env: Environment,
    ) -> Fallible<(Value, Option<Expr>)> {
        let operand =
            if value_type == Type::Float { self.float_operand(expression, env) } else { self.operand(expression, env) };
        let mut operand = operand?;
        let untruncated = operand.untruncated.take();
        convert(self.known(operand, &expression.span)?, value_type).map(|value| (value, untruncated)).map_err(|value| {
            let error =
                Diagnostic::at(&expression.span, format!("expected {}, but this is {value}", described(value_type)));
            self.reporter.error(error.with_help(match value {
                Value::Text(_) => "declare it as a `string`",
                _ if value_type == Type::Int => "declare it as a `float`",
                _ => "a string stands in double quotes",
            }))
        })
    }
}

fn distinct(mut values: Vec<Value>) -> Domain {
    if values.len() > 1 {
        let mut seen = HashSet::new();
        values.retain(|value| seen.insert(value.clone()));
    }
    Domain::Set(values)
}

fn described(value_type: Type) -> &'static str {
    match value_type {
        Type::Int => "an integer",
        Type::Float => "a float",
        Type::String => "a string",
    }
}

fn convert(value: Value, value_type: Type) -> Result<Value, Value> {
    match (value_type, &value) {
        (Type::Int, Value::Int(_)) | (Type::String, Value::Text(_)) => Ok(value),
        (Type::Int, Value::Float(_)) => value.to_i64().map(Value::Int).ok_or(value),
        (Type::Float, _) if value.is_number() => Ok(value.into_float()),
        _ => Err(value),
    }
}
