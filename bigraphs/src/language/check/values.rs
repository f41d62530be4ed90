//! Expressions: folded to a value where they have no variable.

use std::sync::Arc;

use super::{Evaluator, Fault, Frame, Outcome};
use crate::language::limits;
use crate::language::program::Sort;
use crate::language::syntax::tree::{Expression, Step, Word};
use crate::language::weight::indistinct_zero;
use crate::structure::{Amount, Expr, Operator, Value};
use base::source::{Diagnostic, Remedy, Span, nearest};

/// Whether a weight or reward may be `inf`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Infinity {
    Allowed,
    Refused,
}

/// An expression with its names resolved.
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

impl Evaluator<'_> {
    pub(super) fn operand(&mut self, expression: &Expression, frame: Frame) -> Outcome<Operand> {
        self.spend(expression.steps.len(), &expression.span)?;
        let mut stack: smallvec::SmallVec<[Outcome<Operand>; 4]> = smallvec::SmallVec::new();
        for step in &expression.steps {
            let mut pop = || stack.pop().expect("the steps are in postfix order");
            let next = match step {
                Step::Value(value) => Ok(value.clone().into()),
                Step::Name(word) => self.named_value(word, frame),
                Step::Negate => pop().and_then(|a| self.fold(a.under(Expr::Negate), expression)),
                Step::Abs => pop().and_then(|a| self.fold(a.under(Expr::Abs), expression)),
                Step::Binary(operator) => match (pop(), pop()) {
                    (Ok(b), Ok(a)) => self.fold(a.combined(*operator, b), expression),
                    (Err(fault), _) | (_, Err(fault)) => Err(fault),
                },
            };
            stack.push(next);
        }
        stack.pop().expect("an expression has a step")
    }

    /// An expression where a float belongs, so that `1 / 3` is hardly meant as 0.
    pub(super) fn float_operand(&mut self, expression: &Expression, frame: Frame) -> Outcome<Operand> {
        let operand = self.operand(expression, frame)?;
        self.warn_if_truncated(&operand, &expression.span);
        Ok(operand)
    }

    pub(super) fn warn_if_truncated(&mut self, operand: &Operand, span: &Span) {
        if operand.truncated {
            let warning = Diagnostic::at(span, "a division of two integers drops its fraction here");
            self.warn(warning.with_help("to keep it, make one of them a float, as in `1 / 3.`"));
        }
    }

    /// Works out an operator whose own operands are folded, if they are constants.
    fn fold(&mut self, operand: Operand, whole: &Expression) -> Outcome<Operand> {
        let constant = match &operand.expr {
            Expr::Negate(a) | Expr::Abs(a) => a.constant().is_some(),
            Expr::Binary(_, a, b) => a.constant().and(b.constant()).is_some(),
            Expr::Constant(_) | Expr::Variable(_) => false,
        };
        if constant {
            let value = operand.expr.eval(&[]).or_else(|error| self.fail(&whole.span, error.to_string()))?;
            let untruncated = operand.untruncated.and_then(|expr| expr.eval_in_floats(&[]).ok()).map(Expr::Constant);
            Ok(Operand { expr: Expr::Constant(value), size: 1, untruncated, ..operand })
        } else if operand.size > limits::EXPRESSION {
            self.fail(&whole.span, "this passes the limit of 2,000 operators and operands around a variable")
        } else {
            Ok(operand)
        }
    }

    fn named_value(&mut self, word: &Word, frame: Frame) -> Outcome<Operand> {
        if let Some(argument) = frame.argument(&word.name) {
            return Ok(argument.clone());
        }
        if self.program.find(&word.name, frame.epoch).is_some() {
            let id = self.resolve(word, Sort::Constant, frame.epoch)?;
            let domain = self.domain(id, &word.span)?;
            if domain.len() > 1 {
                return self.variable(id, domain, word);
            }
            return Ok(Operand { untruncated: self.untruncated.get(&id).cloned(), ..domain.get(0).into() });
        }
        if let Some(value) = self.given.get(&word.name) {
            self.supplied.insert(word.name.clone());
            return Ok(value.clone().into());
        }
        let name = &word.name;
        let error = Diagnostic::at(&word.span, format!("the constant `{name}` has no value"));
        if self.program.file.unread.contains(name) || self.errors.iter().any(|old| old.message == error.message) {
            return Err(Fault::Reported);
        }
        let known = self.program.names_of(Sort::Constant).chain(frame.parameters.iter().map(|word| &*word.name));
        let guess = nearest(name, known).map_or(String::new(), |other| format!("did you mean `{other}`? If not, "));
        Err(self
            .report(error.with_help(format!("{guess}declare it")).with_remedy(Remedy::SetConstant(name.to_string()))))
    }

    pub(super) fn value(&mut self, expression: &Expression, frame: Frame) -> Outcome<Value> {
        known(self.operand(expression, frame)?)
    }

    /// A whole number that decides a shape. `what` says what it counts.
    pub(super) fn count(&mut self, expression: &Expression, what: &str, frame: Frame) -> Outcome<usize> {
        let value = self.value(expression, frame)?;
        match value.to_i64().and_then(|count| usize::try_from(count).ok()) {
            Some(count) => Ok(count),
            None => self.fail(&expression.span, format!("{what} must be a whole number, 0 or more, but is {value}")),
        }
    }

    /// Checks a weight or reward, whichever `what` says it is.
    pub(super) fn amount(&mut self, value: &Value, what: &str, infinity: Infinity, span: &Span) -> Outcome<Amount> {
        let problem = match value.amount() {
            Ok(Amount::Infinite) if infinity == Infinity::Refused => "must be finite".into(),
            Ok(amount) => return Ok(amount),
            Err(problem) => problem.to_string(),
        };
        self.fail(span, format!("{what} {problem}: it is {value}"))
    }

    /// Checks the reward of a predicate or an action, and gives the value that it counts as.
    pub(super) fn reward(&mut self, value: &Value, owner: &str, span: &Span) -> Outcome<Value> {
        let what = format!("the reward of `{owner}`");
        if self.amount(value, &what, Infinity::Refused, span)? == Amount::Indistinct {
            self.warn(indistinct_zero(span, &what));
            return Ok(Value::Int(0));
        }
        Ok(value.clone())
    }
}

/// Its value, or else the variable that it needs.
pub(super) fn known(operand: Operand) -> Outcome<Value> {
    match operand.expr {
        Expr::Constant(value) => Ok(value),
        expr => Err(Fault::Needs(expr.variables()[0])),
    }
}
