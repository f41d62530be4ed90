//! What the parts of an expression stand for, and how operators combine them. What has no variable is folded.

use std::sync::Arc;

use crate::language::maximum;
use crate::language::names::tree::Combinator;
use crate::language::reporter::Reporter;
use crate::language::table::{ColumnId, Table};
use crate::language::wording::ClockMisuse;
use crate::structure::{ClockId, Expr, Guard, Operator, Relation, Value};
use base::source::{Diagnostic, Span};

/// An evaluated expression: a value, or arithmetic over variables.
#[derive(Clone)]
pub struct Operand {
    pub expr: Expr,
    /// Its operators and operands.
    pub size: usize,
    /// Whether a division of integers dropped a fraction on the way to it.
    truncated: bool,
    /// The expression with those fractions kept in its constants, if that is another.
    pub untruncated: Option<Expr>,
    pub role: Role,
}

#[derive(Clone, Default)]
pub enum Role {
    #[default]
    Plain,
    /// It is written `?n` or `_`, so it may stand only as a whole argument.
    Whole,
    /// It is a constant that is given as `true` or `false`. That is a string, which also serves as a guard.
    Truth(bool),
    /// It comes from this column of strings.
    Strings(Arc<Table>, ColumnId),
}

impl Operand {
    pub fn with_role(expr: Expr, role: Role) -> Self {
        Self { role, ..expr.into() }
    }

    /// A constant from outside the model: of the properties, or of the user.
    pub fn given(value: Value) -> Self {
        let truth = if let Value::Text(text) = &value { text.parse().ok() } else { None };
        Self::with_role(Expr::Constant(value), truth.map_or(Role::Plain, Role::Truth))
    }

    pub fn wildcard() -> Self {
        Self::with_role(Expr::Any, Role::Whole)
    }

    pub fn with_untruncated(self, untruncated: Option<Expr>) -> Self {
        Self { untruncated, ..self }
    }

    /// For an operand that stands where a float belongs, so that `1 / 3` is hardly meant as 0.
    pub fn warn_if_truncated(&self, span: &Span, reporter: &Reporter) {
        if self.truncated {
            let warning = Diagnostic::at(span, "a division of two integers drops its fraction here");
            reporter.warn(warning.with_help("to keep it, make one of them a float, as in `1 / 3.`"));
        }
    }

    /// The error for using a cell of a column of strings as a number.
    pub fn why_no_number(&self) -> Option<Diagnostic> {
        if let Role::Strings(table, column) = &self.role { table.why_strings(*column) } else { None }
    }

    /// The expression that `join` makes of its operands.
    fn joined<const N: usize>(operands: [Self; N], truncates: bool, join: impl Fn([Arc<Expr>; N]) -> Expr) -> Self {
        let whole = |operand: &Self| Arc::new(operand.untruncated.as_ref().unwrap_or(&operand.expr).clone());
        let differs = truncates || operands.iter().any(|operand| operand.untruncated.is_some());
        Self {
            untruncated: differs.then(|| join(operands.each_ref().map(whole))),
            size: 1 + operands.iter().map(|operand| operand.size).sum::<usize>(),
            truncated: truncates || operands.iter().any(|operand| operand.truncated),
            expr: join(operands.map(|operand| Arc::new(operand.expr))),
            role: Role::Plain,
        }
    }

    /// Forgets the fractions that it has dropped, where that is what its writer asks for.
    fn deliberate(self) -> Self {
        Self { truncated: false, untruncated: None, ..self }
    }
}

impl From<Expr> for Operand {
    fn from(expr: Expr) -> Self {
        Self { expr, size: 1, truncated: false, untruncated: None, role: Role::Plain }
    }
}

impl From<Value> for Operand {
    fn from(value: Value) -> Self {
        Expr::Constant(value).into()
    }
}

/// A call with `1` cannot stand for a call with `1.0`, nor one with `n` for one with `?n`.
impl PartialEq for Operand {
    fn eq(&self, other: &Self) -> bool {
        self.expr.is_identical(&other.expr) && matches!(self.role, Role::Whole) == matches!(other.role, Role::Whole)
    }
}

impl Eq for Operand {}

impl std::hash::Hash for Operand {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.expr.hash(state);
    }
}

/// What a part of an expression stands for.
pub enum Meaning {
    Value(Operand),
    /// With the number of its operators and operands.
    Guard(Guard, usize),
    Clock(ClockId),
}

/// What goes wrong if a part is evaluated. It is no error in a part that `&`, `|` or `?` passes over.
pub struct Fault {
    pub error: Diagnostic,
    /// Whether the part is left unfolded, so that it fails again whenever it is evaluated.
    pub recurs: bool,
}

pub struct Part {
    pub meaning: Meaning,
    pub fault: Option<Box<Fault>>,
}

impl From<Meaning> for Part {
    fn from(meaning: Meaning) -> Self {
        Self { meaning, fault: None }
    }
}

impl From<Operand> for Part {
    fn from(operand: Operand) -> Self {
        Meaning::Value(operand).into()
    }
}

impl Meaning {
    /// It may be `?n` or `_`. `span` is that of the whole expression, here and below.
    pub fn into_argument(self, span: &Span) -> Result<Operand, Diagnostic> {
        match self {
            Self::Value(operand) => Ok(operand),
            Self::Guard(..) => Err(Diagnostic::at(span, "expected a number or a string, but this is true or false")
                .with_help("to make a number of a guard, write `guard ? 1 : 0`")),
            Self::Clock(_) => Err(ClockMisuse::AsValue.at(span)),
        }
    }

    pub fn into_value(self, span: &Span) -> Result<Operand, Diagnostic> {
        let operand = self.into_argument(span)?;
        if let Role::Whole = operand.role {
            let what = if operand.expr == Expr::Any { "`_`" } else { "a variable with its `?`" };
            let help = "write `?n` where a node has the value, and `n` to calculate with it; \
                        a `fun` that is given `?n` or `_` must not calculate with that parameter";
            return Err(
                Diagnostic::at(span, format!("{what} can stand only as a whole argument in a pattern")).with_help(help)
            );
        }
        Ok(operand)
    }

    pub fn into_guard(self, span: &Span) -> Result<(Guard, usize), Diagnostic> {
        match self {
            Self::Guard(guard, size) => Ok((guard, size)),
            Self::Value(Operand { role: Role::Truth(truth), .. }) => Ok((Guard::Constant(truth), 1)),
            Self::Value(_) | Self::Clock(_) => {
                Err(Diagnostic::at(span, "expected a guard, which is true or false, but this is a value")
                    .with_help("compare it with something, as in `n > 0`"))
            }
        }
    }

    fn size(&self) -> usize {
        match self {
            Self::Value(operand) => operand.size,
            Self::Guard(_, size) => *size,
            Self::Clock(_) => 1,
        }
    }
}

impl Combinator {
    pub fn operands(self) -> usize {
        match self {
            Self::Negate | Self::Abs | Self::Call(_) | Self::Not => 1,
            Self::Binary(_) | Self::Compare(_) | Self::And | Self::Or => 2,
            Self::Choose => 3,
        }
    }
}

impl Part {
    /// Stands for a value that could not be had.
    pub fn failed(error: Diagnostic) -> Self {
        Self { fault: Some(Box::new(Fault { error, recurs: false })), ..Operand::from(Value::Int(1)).into() }
    }

    /// Applies an operator to as many operands as it takes.
    pub fn combined(
        combinator: Combinator,
        mut operands: impl Iterator<Item = Self>,
        span: &Span,
    ) -> Result<Self, Diagnostic> {
        let mut next = || operands.next().expect("an operator follows its operands");
        let part = match combinator {
            Combinator::Negate => {
                Self::arithmetic([next()], span, |a| Operand::joined(a, false, |[a]| Expr::Negate(a)))
            }
            Combinator::Abs => Self::arithmetic([next()], span, |a| Operand::joined(a, false, |[a]| Expr::Abs(a))),
            Combinator::Call(function) => Self::arithmetic([next()], span, |operands| {
                let operands = if function.gives_integer() { operands.map(Operand::deliberate) } else { operands };
                Operand::joined(operands, false, |[a]| Expr::Call(function, a))
            }),
            Combinator::Binary(operator) => Self::arithmetic([next(), next()], span, |[a, b]| {
                let truncates = truncates(operator, &a.expr, &b.expr);
                let operands = if operator == Operator::Modulo { [a, b].map(Operand::deliberate) } else { [a, b] };
                Operand::joined(operands, truncates, |[a, b]| Expr::Binary(operator, a, b))
            }),
            Combinator::Compare(relation) => next().compared(relation, next(), span),
            Combinator::Not => next().negated(span),
            Combinator::And | Combinator::Or => next().connected(combinator == Combinator::Or, next(), span),
            Combinator::Choose => next().chosen(next(), next(), span),
        }?;
        match part.fault {
            _ if part.meaning.size() <= maximum::EXPRESSION => Ok(part),
            Some(fault) => Err(fault.error),
            None => {
                Err(Diagnostic::at(span, "this passes the limit of 2,000 operators and operands around a variable"))
            }
        }
    }

    fn arithmetic<const N: usize>(
        parts: [Self; N],
        span: &Span,
        join: impl FnOnce([Operand; N]) -> Operand,
    ) -> Result<Self, Diagnostic> {
        let (operands, fault) = Self::values(parts, true, span)?;
        let is_constant = fault.is_none() && operands.iter().all(|operand| operand.expr.constant().is_some());
        let operand = join(operands);
        Ok(match is_constant.then(|| operand.expr.eval(&[])) {
            None => Self { meaning: Meaning::Value(operand), fault },
            Some(Err(error)) => Self { meaning: Meaning::Value(operand), fault: recurring(span, error) },
            Some(Ok(value)) => {
                let untruncated = operand.untruncated.and_then(|expr| expr.eval_in_floats(&[]).ok());
                let untruncated = untruncated.map(Expr::Constant);
                Operand { expr: Expr::Constant(value), size: 1, untruncated, ..operand }.into()
            }
        })
    }

    /// The operands of an operator that evaluates them all, and the fault that it has from them.
    fn values<const N: usize>(
        parts: [Self; N],
        needs_numbers: bool,
        span: &Span,
    ) -> Result<([Operand; N], Option<Box<Fault>>), Diagnostic> {
        let (mut faults, mut mistake) = (None, None);
        let operands = parts.map(|Self { meaning, fault }| {
            let operand = meaning.into_value(span).unwrap_or_else(|error| {
                mistake.get_or_insert(error);
                Expr::Any.into()
            });
            let strings = needs_numbers.then(|| operand.why_no_number()).flatten();
            faults = graver(graver(faults.take(), fault), strings.and_then(|error| Self::failed(error).fault));
            operand
        });
        mistake.map_or(Ok((operands, faults)), Err)
    }

    fn compared(self, relation: Relation, right: Self, span: &Span) -> Result<Self, Diagnostic> {
        let is_equality = matches!(relation, Relation::Equal | Relation::NotEqual);
        let size = self.meaning.size() + right.meaning.size() + 1;
        let (guard, fault) = match (&self.meaning, &right.meaning) {
            (Meaning::Clock(_), Meaning::Clock(_)) => return Err(ClockMisuse::TwoClocks.at(span)),
            (_, Meaning::Clock(_)) => return Err(ClockMisuse::OnTheRight.at(span)),
            (&Meaning::Clock(clock), _) => {
                let ([bound], fault) = Self::values([right], true, span)?;
                (Guard::Clock(clock, relation, bound.expr), fault)
            }
            (Meaning::Guard(..), Meaning::Guard(other, other_size)) if is_equality => {
                let copy = || Self::from(Meaning::Guard(other.clone(), *other_size));
                let (same, other, fault) = (copy(), copy().negated(span)?, right.fault);
                let (yes, no) = if relation == Relation::Equal { (same, other) } else { (other, same) };
                let chosen = self.chosen(yes, no, span)?;
                return Ok(Self { fault: graver(chosen.fault, fault), ..chosen });
            }
            (Meaning::Guard(..), _) if !is_equality => {
                return Err(Diagnostic::at(span, "comparisons cannot be chained")
                    .with_help("for `a < b < c`, write `a < b & b < c`"));
            }
            _ => {
                let ([a, b], fault) = Self::values([self, right], !is_equality, span)?;
                match (a.expr.constant(), b.expr.constant(), fault) {
                    (Some(x), Some(y), None) => match relation.relates(x, y) {
                        Ok(truth) => return Ok(Meaning::Guard(Guard::Constant(truth), 1).into()),
                        Err(error) => (Guard::Compare(relation, a.expr, b.expr), recurring(span, error)),
                    },
                    (.., fault) => (Guard::Compare(relation, a.expr, b.expr), fault),
                }
            }
        };
        Ok(Self { meaning: Meaning::Guard(guard, size), fault })
    }

    fn negated(self, span: &Span) -> Result<Self, Diagnostic> {
        let meaning = match self.meaning.into_guard(span)? {
            (Guard::Constant(truth), _) => Meaning::Guard(Guard::Constant(!truth), 1),
            (guard, size) => Meaning::Guard(Guard::Not(Arc::new(guard)), size + 1),
        };
        Ok(Self { meaning, fault: self.fault })
    }

    /// `decisive` is the truth of the left side that makes the right one needless: true for `|`, and false for `&`.
    fn connected(self, decisive: bool, right: Self, span: &Span) -> Result<Self, Diagnostic> {
        let ((a, a_size), (b, b_size)) = (self.meaning.into_guard(span)?, right.meaning.into_guard(span)?);
        let (guard, size, fault) = match a {
            Guard::Constant(truth) if truth != decisive => (b, b_size, graver(self.fault, right.fault)),
            // A clock counts for its cap even where it is never read.
            Guard::Constant(_) if b.is_fixed() => (a, 1, self.fault),
            _ => {
                let join = if decisive { Guard::Or } else { Guard::And };
                (join(Arc::new(a), Arc::new(b)), a_size + b_size + 1, graver(self.fault, unless_recurring(right.fault)))
            }
        };
        Ok(Self { meaning: Meaning::Guard(guard, size), fault })
    }

    fn chosen(self, yes: Self, no: Self, span: &Span) -> Result<Self, Diagnostic> {
        let (guard, size) = self.meaning.into_guard(span)?;
        if guard.has_clock() {
            return Err(ClockMisuse::AsValue.at(span));
        }
        let decided = if let Guard::Constant(truth) = guard { Some(truth) } else { None };
        let later = match decided {
            Some(true) => yes.fault,
            Some(false) => no.fault,
            None => unless_recurring(yes.fault).or(unless_recurring(no.fault)),
        };
        let meaning = if let Meaning::Guard(a, a_size) = yes.meaning {
            let (b, b_size) = no.meaning.into_guard(span)?;
            match decided {
                Some(true) => Meaning::Guard(a, a_size),
                Some(false) => Meaning::Guard(b, b_size),
                None => {
                    let (guard, both) = (Arc::new(guard), |a, b| Arc::new(Guard::And(a, Arc::new(b))));
                    let either = Guard::Or(both(guard.clone(), a), both(Arc::new(Guard::Not(guard)), b));
                    Meaning::Guard(either, 2 * size + a_size + b_size + 4)
                }
            }
        } else {
            let (a, b, guard) = (yes.meaning.into_value(span)?, no.meaning.into_value(span)?, Arc::new(guard));
            Meaning::Value(match decided {
                Some(truth) => {
                    if truth {
                        a
                    } else {
                        b
                    }
                }
                None => {
                    let operand = Operand::joined([a, b], false, |[a, b]| Expr::If(guard.clone(), a, b));
                    Operand { size: operand.size + size, ..operand }
                }
            })
        };
        Ok(Self { meaning, fault: graver(self.fault, later) })
    }
}

/// Whether an operator on two constants drops a fraction.
fn truncates(operator: Operator, left: &Expr, right: &Expr) -> bool {
    match (operator, left.constant(), right.constant()) {
        (Operator::Divide, Some(Value::Int(a)), Some(Value::Int(b))) => a.checked_rem(*b).is_some_and(|rest| rest != 0),
        (Operator::Power, Some(Value::Int(a)), Some(Value::Int(b))) => *b < 0 && a.unsigned_abs() > 1,
        _ => false,
    }
}

fn recurring(span: &Span, error: impl ToString) -> Option<Box<Fault>> {
    Some(Box::new(Fault { error: Diagnostic::at(span, error.to_string()), recurs: true }))
}

/// Of a part that only some values of the variables evaluate, a fault that recurs is left for those values to meet.
fn unless_recurring(fault: Option<Box<Fault>>) -> Option<Box<Fault>> {
    fault.filter(|fault| !fault.recurs)
}

/// The first fault, unless only the second cannot be left for later.
fn graver(first: Option<Box<Fault>>, second: Option<Box<Fault>>) -> Option<Box<Fault>> {
    match (first, second) {
        (Some(first), Some(second)) if first.recurs && !second.recurs => Some(second),
        (first, second) => first.or(second),
    }
}
