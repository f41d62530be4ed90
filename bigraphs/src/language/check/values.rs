//! Constants, domains and expressions. An expression is folded to a value wherever it has no variable.

use std::mem::take;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::variables::Variables;
use crate::language::family::{Domain, RangeError};
use crate::language::maximum;
use crate::language::names::tree::{Binding, Body, Expression, Postfix, Reference, Type, Values, Word};
use crate::language::names::{DeclarationId, Epoch, Expected, Program};
use crate::language::reporter::{Failure, Fallible, Reporter};
use crate::structure::{Expr, Name, Operator, Value};
use base::source::{Diagnostic, Remedy, Span, nearest};

/// The constants that the user supplies or overrides.
pub type Given = HashMap<Name, Value>;

/// An evaluated expression: a value, or arithmetic over the variables of a family.
#[derive(Clone)]
pub struct Operand {
    pub expr: Expr,
    /// Its operators and operands.
    pub size: usize,
    /// Whether a division of integers dropped a fraction on the way to it.
    truncated: bool,
    /// The expression with those fractions kept in its constants, if that is another.
    pub untruncated: Option<Expr>,
}

impl Operand {
    /// Its value, or else the variable that it depends on.
    pub fn known(self) -> Fallible<Value> {
        match self.expr {
            Expr::Constant(value) => Ok(value),
            expr => Err(Failure::DependsOn(expr.variables()[0])),
        }
    }

    /// For an operand that stands where a float belongs, so that `1 / 3` is hardly meant as 0.
    pub fn warn_if_truncated(&self, span: &Span, reporter: &Reporter) {
        if self.truncated {
            let warning = Diagnostic::at(span, "a division of two integers drops its fraction here");
            reporter.warn(warning.with_help("to keep it, make one of them a float, as in `1 / 3.`"));
        }
    }

    fn under(self, operator: fn(Arc<Expr>) -> Expr) -> Self {
        let apply = |expr| operator(Arc::new(expr));
        Self { expr: apply(self.expr), size: self.size + 1, untruncated: self.untruncated.map(apply), ..self }
    }

    fn combined(self, operator: Operator, right: Self) -> Self {
        let truncates = match (operator, self.expr.constant(), right.expr.constant()) {
            (Operator::Divide, Some(Value::Int(a)), Some(Value::Int(b))) => {
                a.checked_rem(*b).is_some_and(|rest| rest != 0)
            }
            (Operator::Power, Some(Value::Int(a)), Some(Value::Int(b))) => *b < 0 && a.unsigned_abs() > 1,
            _ => false,
        };
        let whole = |operand: &Self| Arc::new(operand.untruncated.as_ref().unwrap_or(&operand.expr).clone());
        let differs = truncates || self.untruncated.is_some() || right.untruncated.is_some();
        Self {
            untruncated: differs.then(|| Expr::Binary(operator, whole(&self), whole(&right))),
            size: self.size + right.size + 1,
            truncated: truncates || self.truncated || right.truncated,
            expr: Expr::Binary(operator, Arc::new(self.expr), Arc::new(right.expr)),
        }
    }
}

impl From<Expr> for Operand {
    fn from(expr: Expr) -> Self {
        Self { expr, size: 1, truncated: false, untruncated: None }
    }
}

impl From<Value> for Operand {
    fn from(value: Value) -> Self {
        Expr::Constant(value).into()
    }
}

/// A call with `1` cannot stand for a call with `1.0`.
impl PartialEq for Operand {
    fn eq(&self, other: &Self) -> bool {
        self.expr.is_identical(&other.expr)
    }
}

impl Eq for Operand {}

impl std::hash::Hash for Operand {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.expr.hash(state);
    }
}

/// The work of computing a value, in steps of evaluation. An operation on floats can need thousands of digits.
pub fn arithmetic_work(value: &Value) -> usize {
    if matches!(value, Value::Float(_)) { 64 } else { 0 }
}

/// What the parameters and the redeclared names mean within one body.
#[derive(Clone, Copy)]
pub struct Environment<'a> {
    pub parameters: &'a [Word],
    pub arguments: &'a [Operand],
    pub epoch: Epoch,
}

impl<'a> Environment<'a> {
    /// In the system block, a property or a trace.
    pub const TOP: Self = Self { parameters: &[], arguments: &[], epoch: Epoch::LAST };

    /// In the body of a declaration that is used in the epoch `caller`.
    pub fn within(program: &'a Program, id: DeclarationId, arguments: &'a [Operand], caller: Epoch) -> Self {
        Self { parameters: &program.declaration(id).parameters, arguments, epoch: program.epoch_within(id, caller) }
    }

    pub fn argument(self, reference: &Reference) -> Option<&'a Operand> {
        let Binding::Parameter(position) = reference.binding else { return None };
        Some(&self.arguments[position as usize])
    }
}

/// The declarations that are being evaluated, and those that ever were.
#[derive(Default)]
pub struct Visits {
    active: HashSet<DeclarationId>,
    pub visited: HashSet<DeclarationId>,
    /// Whether a declaration was found to refer to itself.
    pub found_cycle: bool,
}

impl Visits {
    /// Starts on the body of a declaration that is named at `at`.
    pub fn enter(&mut self, id: DeclarationId, program: &Program, at: &Span, reporter: &Reporter) -> Fallible<()> {
        if !self.active.insert(id) {
            self.found_cycle = true;
            let name = &program.declaration(id).name.name;
            return reporter.fail(at, format!("`{name}` refers to itself, so it would never end"));
        }
        self.visited.insert(id);
        Ok(())
    }

    pub fn leave(&mut self, id: DeclarationId) {
        self.active.remove(&id);
    }

    pub fn is_at_top(&self) -> bool {
        self.active.is_empty()
    }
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
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program, given: &'a Given, reporter: &'a Reporter<'a>) -> Self {
        let (domains, untruncated, visits, variables, supplied) = Default::default();
        Self { program, given, reporter, domains, untruncated, visits, variables, variable_reads: 0, supplied }
    }

    pub fn operand(&mut self, expression: &Expression, env: Environment) -> Fallible<Operand> {
        self.reporter.spend(expression.postfix.len(), &expression.span)?;
        let mut stack: smallvec::SmallVec<[Fallible<Operand>; 4]> = smallvec::SmallVec::new();
        for item in &expression.postfix {
            let mut pop = || stack.pop().expect("an operator follows its operands");
            let next = match item {
                Postfix::Value(value) => Ok(value.clone().into()),
                Postfix::Name(reference) => self.named_value(reference, env),
                Postfix::Negate => pop().and_then(|a| self.fold(a.under(Expr::Negate), expression)),
                Postfix::Abs => pop().and_then(|a| self.fold(a.under(Expr::Abs), expression)),
                Postfix::Binary(operator) => match (pop(), pop()) {
                    (Ok(b), Ok(a)) => self.fold(a.combined(*operator, b), expression),
                    (Err(failure), _) | (_, Err(failure)) => Err(failure),
                },
            };
            stack.push(next);
        }
        stack.pop().expect("an expression has an operand")
    }

    /// An expression where a float belongs, so that `1 / 3` is hardly meant as 0.
    pub fn float_operand(&mut self, expression: &Expression, env: Environment) -> Fallible<Operand> {
        let operand = self.operand(expression, env)?;
        operand.warn_if_truncated(&expression.span, self.reporter);
        Ok(operand)
    }

    /// Works out an operator whose own operands are folded, if they are constants.
    fn fold(&mut self, operand: Operand, whole: &Expression) -> Fallible<Operand> {
        let constant = match &operand.expr {
            Expr::Negate(a) | Expr::Abs(a) => a.constant().is_some(),
            Expr::Binary(_, a, b) => a.constant().and(b.constant()).is_some(),
            _ => false,
        };
        if constant {
            let value = operand.expr.eval(&[]).or_else(|error| self.reporter.fail(&whole.span, error.to_string()))?;
            self.reporter.work(arithmetic_work(&value))?;
            let untruncated = operand.untruncated.and_then(|expr| expr.eval_in_floats(&[]).ok()).map(Expr::Constant);
            Ok(Operand { expr: Expr::Constant(value), size: 1, untruncated, ..operand })
        } else if operand.size > maximum::EXPRESSION {
            self.reporter.fail(&whole.span, "this passes the limit of 2,000 operators and operands around a variable")
        } else {
            Ok(operand)
        }
    }

    fn named_value(&mut self, reference: &Reference, env: Environment) -> Fallible<Operand> {
        if let Some(argument) = env.argument(reference) {
            return Ok(argument.clone());
        }
        if reference.binding == Binding::Free {
            return self.undeclared(reference, env).map(Operand::from);
        }
        let id = self.program.expect(reference, Expected::Constant, env.epoch, self.reporter)?;
        let domain = self.domain(id, &reference.span)?;
        if domain.len() > 1 {
            self.variable_reads += 1;
            return self.variables.read(id, domain, reference, self.reporter).map(Operand::from);
        }
        Ok(Operand { untruncated: self.untruncated.get(&id).cloned(), ..domain.get(0).into() })
    }

    /// The value of a constant that has no declaration, and so must be given.
    fn undeclared(&mut self, Reference { name, span, .. }: &Reference, env: Environment) -> Fallible<Value> {
        if let Some(value) = self.given.get(name) {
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

    /// A whole number that decides a shape. `what` says what it counts.
    pub fn count(&mut self, expression: &Expression, what: &str, env: Environment) -> Fallible<usize> {
        let value = self.operand(expression, env)?.known()?;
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
            let variables = take(&mut self.variables);
            let domain = maximum::deeper(|| self.declared_domain(id));
            self.variables = variables;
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
        if let Some(given) = self.given.get(&declaration.name.name) {
            return Ok(Domain::Set(vec![self.given_value(&declaration.name, *value_type, given)?]));
        }
        let env = Environment::within(self.program, id, &[], Epoch::LAST);
        match &**values {
            Values::Set(members) => {
                let mut values = self.reporter.each(members, |member| self.typed(member, *value_type, env))?;
                if let [(_, untruncated)] = &mut values[..] {
                    self.untruncated.extend(untruncated.take().map(|expr| (id, expr)));
                }
                let mut values: Vec<Value> = values.into_iter().map(|(value, _)| value).collect();
                if values.len() > 1 {
                    let mut seen = HashSet::new();
                    values.retain(|value| seen.insert(value.clone()));
                }
                Ok(Domain::Set(values))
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
        convert(operand.known()?, value_type).map(|value| (value, untruncated)).map_err(|value| {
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
        (Type::Float, _) if value.is_number() => Ok(value.into_float()),
        _ => Err(value),
    }
}
