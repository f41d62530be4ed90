//! Expressions and guards over variables: those of a family's domains, and those that a pattern finds.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::value::{ArithmeticError, Function, Operator, Value};
use base::index_type;

pub type Name = Arc<str>;

index_type!(
    /// A position in one list of values: first the variables of a family, then those that its patterns find.
    VariableId
);
index_type!(
    /// A position among the global clocks of a model.
    ClockId
);

/// Parts without a variable are folded to constants, unless that fails behind a guard.
///
/// Equal expressions have equal values. So the constants `2` and `2.0` are equal, but `n / 2` and `n / 2.0` are not.
#[derive(Clone, Debug)]
pub enum Expr {
    Constant(Value),
    /// A variable of a family, which ranges over a domain.
    Variable(VariableId),
    /// A variable that a pattern finds, written `?n` or `n`. Its number is a float, however it is stored.
    Found(VariableId),
    /// The wildcard `_`. It stands only as a whole argument in a pattern.
    Any,
    Negate(Arc<Expr>),
    Abs(Arc<Expr>),
    Binary(Operator, Arc<Expr>, Arc<Expr>),
    Call(Function, Arc<Expr>),
    /// `guard ? a : b`. The guard has no clock.
    If(Arc<Guard>, Arc<Expr>, Arc<Expr>),
}

/// A true-or-false expression. The right side of `And` and `Or` is evaluated only if it is needed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Guard {
    Constant(bool),
    Compare(Relation, Expr, Expr),
    /// A global clock on the left. A local clock is a found variable in a `Compare`.
    Clock(ClockId, Relation, Expr),
    Not(Arc<Guard>),
    And(Arc<Guard>, Arc<Guard>),
    Or(Arc<Guard>, Arc<Guard>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// A whole number that is computed without allocating.
#[derive(Clone, Copy)]
struct Whole {
    value: i64,
    is_float: bool,
}

impl Expr {
    /// Its value, given one for each variable by `VariableId`. A whole float that comes from a found variable may be
    /// given as an integer, since it is not calculated with any further.
    pub fn eval(&self, variables: &[Value]) -> Result<Value, ArithmeticError> {
        match self {
            Self::Found(variable) => Ok(variables[variable.index()].clone()),
            _ => self.whole(variables).map_or_else(|| self.typed(variables), |whole| Ok(Value::Int(whole.value))),
        }
    }

    /// Its value with the type that decides how it divides.
    fn typed(&self, variables: &[Value]) -> Result<Value, ArithmeticError> {
        match self {
            Self::Constant(value) => Ok(value.clone()),
            Self::Variable(variable) => Ok(variables[variable.index()].clone()),
            Self::Found(variable) => Ok(variables[variable.index()].clone().into_float()),
            Self::Any => Err(ArithmeticError::Wildcard),
            Self::Negate(operand) => operand.typed(variables)?.negate(),
            Self::Abs(operand) => operand.typed(variables)?.abs(),
            Self::Binary(operator, left, right) => left.typed(variables)?.apply(*operator, &right.typed(variables)?),
            Self::Call(function, operand) => operand.typed(variables)?.call(*function),
            Self::If(guard, a, b) => if guard.holds(variables, &[])? { a } else { b }.typed(variables),
        }
    }

    /// Its value, if all its parts are small whole numbers. Most counters are, and fractions cost many times as much.
    fn whole(&self, variables: &[Value]) -> Option<Whole> {
        let integer = |value: &Value, is_float| match *value {
            Value::Int(value) => Some(Whole { value, is_float }),
            _ => None,
        };
        match self {
            Self::Constant(value) => integer(value, false),
            Self::Variable(variable) => integer(&variables[variable.index()], false),
            Self::Found(variable) => integer(&variables[variable.index()], true),
            Self::Negate(operand) => {
                operand.whole(variables).and_then(|a| Some(Whole { value: a.value.checked_neg()?, ..a }))
            }
            Self::Abs(operand) => {
                operand.whole(variables).and_then(|a| Some(Whole { value: a.value.checked_abs()?, ..a }))
            }
            Self::Binary(operator, left, right) => {
                let (a, b) = (left.whole(variables)?, right.whole(variables)?);
                let is_float = (a.is_float || b.is_float) && *operator != Operator::Modulo;
                let has_fraction = match operator {
                    Operator::Divide => is_float && a.value.checked_rem(b.value)? != 0,
                    Operator::Power => is_float && b.value < 0,
                    _ => false,
                };
                let value = operator.on_integers(a.value, b.value).filter(|_| !has_fraction)?.ok()?;
                Some(Whole { value, is_float })
            }
            Self::Call(function, operand) if function.gives_integer() => {
                Some(Whole { is_float: false, ..operand.whole(variables)? })
            }
            Self::Call(Function::Stored, operand) => operand.whole(variables),
            Self::Any | Self::Call(..) | Self::If(..) => None,
        }
    }

    /// Its value if every integer in it were a float, so that no division drops a fraction.
    pub fn eval_in_floats(&self, variables: &[Value]) -> Result<Value, ArithmeticError> {
        match self {
            Self::Negate(operand) => operand.eval_in_floats(variables)?.negate(),
            Self::Abs(operand) => operand.eval_in_floats(variables)?.abs(),
            Self::Binary(operator, a, b) => {
                a.eval_in_floats(variables)?.apply(*operator, &b.eval_in_floats(variables)?)
            }
            Self::Call(function, operand) if !function.gives_integer() => {
                operand.eval_in_floats(variables)?.call(*function)
            }
            Self::If(guard, a, b) => if guard.holds(variables, &[])? { a } else { b }.eval_in_floats(variables),
            Self::Constant(_) | Self::Variable(_) | Self::Found(_) | Self::Any | Self::Call(..) => {
                self.eval(variables).map(Value::into_float)
            }
        }
    }

    /// Whether one can stand for the other inside any expression.
    pub fn is_identical(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Constant(a), Self::Constant(b)) => a.is_identical(b),
            (Self::Variable(a), Self::Variable(b)) | (Self::Found(a), Self::Found(b)) => a == b,
            (Self::Any, Self::Any) => true,
            (Self::Negate(a), Self::Negate(b)) | (Self::Abs(a), Self::Abs(b)) => a.is_identical(b),
            (Self::Binary(p, a, c), Self::Binary(q, b, d)) => p == q && a.is_identical(b) && c.is_identical(d),
            (Self::Call(f, a), Self::Call(g, b)) => f == g && a.is_identical(b),
            (Self::If(g, a, c), Self::If(h, b, d)) => g == h && a.is_identical(b) && c.is_identical(d),
            _ => false,
        }
    }

    /// Calls `visit` on each of its constants, variables and wildcards.
    pub fn each_leaf<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        match self {
            Self::Constant(_) | Self::Variable(_) | Self::Found(_) | Self::Any => visit(self),
            Self::Negate(operand) | Self::Abs(operand) | Self::Call(_, operand) => operand.each_leaf(visit),
            Self::Binary(_, left, right) => [left, right].into_iter().for_each(|operand| operand.each_leaf(visit)),
            Self::If(guard, a, b) => {
                guard.each_leaf(visit);
                [a, b].into_iter().for_each(|operand| operand.each_leaf(visit));
            }
        }
    }

    /// The variables of either kind that it mentions, in increasing order and without repeats.
    pub fn variables(&self) -> Vec<VariableId> {
        let mut found = Vec::new();
        self.each_leaf(&mut |leaf| found.extend(leaf.variable()));
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The variable of either kind that it is.
    pub fn variable(&self) -> Option<VariableId> {
        match self {
            Self::Variable(variable) | Self::Found(variable) => Some(*variable),
            _ => None,
        }
    }

    /// Whether it has a found variable or is the wildcard.
    pub fn is_found(&self) -> bool {
        let mut is_found = false;
        self.each_leaf(&mut |leaf| is_found |= matches!(leaf, Self::Found(_) | Self::Any));
        is_found
    }

    /// The same expression with these values for its first variables.
    pub fn with_values(&self, values: &[Value]) -> Self {
        let known = self.replaced(&|leaf| match (leaf, leaf.variable().and_then(|it| values.get(it.index()))) {
            (Self::Found(_), Some(value)) => Self::Constant(value.clone().into_float()),
            (_, Some(value)) => Self::Constant(value.clone()),
            (_, None) => leaf.clone(),
        });
        let value = known.variables().is_empty().then(|| known.eval(&[]).ok()).flatten();
        value.map_or(known, Self::Constant)
    }

    /// The same expression with another in the place of each variable.
    pub fn replaced(&self, other: &impl Fn(&Self) -> Self) -> Self {
        let of = |operand: &Arc<Self>| Arc::new(operand.replaced(other));
        match self {
            Self::Constant(_) | Self::Any => self.clone(),
            Self::Variable(_) | Self::Found(_) => other(self),
            Self::Negate(operand) => Self::Negate(of(operand)),
            Self::Abs(operand) => Self::Abs(of(operand)),
            Self::Binary(operator, left, right) => Self::Binary(*operator, of(left), of(right)),
            Self::Call(function, operand) => Self::Call(*function, of(operand)),
            Self::If(guard, a, b) => Self::If(Arc::new(guard.replaced(other)), of(a), of(b)),
        }
    }

    pub fn constant(&self) -> Option<&Value> {
        match self {
            Self::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// As in a model, with these names for the variables.
    pub fn print(&self, variables: &[Name]) -> String {
        self.print_within(0, variables)
    }

    /// In brackets, unless it binds at least as tightly as `context`.
    fn print_within(&self, context: u8, variables: &[Name]) -> String {
        let (level, text) = match self {
            Self::Constant(value) => {
                let text = value.literal();
                (if value.is_number() && (text.starts_with('-') || text.contains(['/', ' '])) { 0 } else { 4 }, text)
            }
            Self::Variable(variable) | Self::Found(variable) => match variables.get(variable.index()) {
                Some(name) => (4, name.to_string()),
                None => (4, format!("v{}", variable.0)),
            },
            Self::Any => (4, "_".into()),
            Self::Negate(operand) => (0, format!("-{}", operand.print_within(4, variables))),
            Self::Abs(operand) => (4, format!("abs({})", operand.print(variables))),
            Self::Call(Function::Stored | Function::Time, operand) => return operand.print_within(context, variables),
            Self::Call(function, operand) => (4, format!("{}({})", function.name(), operand.print(variables))),
            Self::If(guard, a, b) => {
                (4, format!("({} ? {} : {})", guard.print(variables, &[]), a.print(variables), b.print(variables)))
            }
            Self::Binary(operator, left, right) => {
                let (sign, (level, left_context)) = (
                    operator.sign(),
                    match operator {
                        Operator::Add | Operator::Subtract => (1, 1),
                        Operator::Multiply | Operator::Divide => (2, 2),
                        Operator::Power => (3, 4),
                        Operator::Min | Operator::Max | Operator::Modulo | Operator::Logarithm => {
                            return format!(
                                "{}({}, {})",
                                operator.sign(),
                                left.print(variables),
                                right.print(variables)
                            );
                        }
                    },
                );
                let left = left.print_within(left_context, variables);
                (level, format!("{left} {sign} {}", right.print_within(level + 1, variables)))
            }
        };
        if level < context { format!("({text})") } else { text }
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Constant(a), Self::Constant(b)) => a == b,
            _ => self.is_identical(other),
        }
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        match self {
            Self::Constant(value) => value.hash(state),
            Self::Variable(variable) | Self::Found(variable) => variable.hash(state),
            Self::Any => {}
            Self::Negate(operand) | Self::Abs(operand) => operand.hash(state),
            Self::Binary(operator, left, right) => (operator, left, right).hash(state),
            Self::Call(function, operand) => (function, operand).hash(state),
            Self::If(guard, a, b) => (guard, a, b).hash(state),
        }
    }
}

impl Guard {
    /// Whether it is true, given a value for each variable by `VariableId` and for each global clock by `ClockId`.
    pub fn holds(&self, variables: &[Value], clocks: &[u64]) -> Result<bool, ArithmeticError> {
        match self {
            Self::Constant(truth) => Ok(*truth),
            Self::Compare(relation, left, right) => relation.relates(&left.eval(variables)?, &right.eval(variables)?),
            Self::Clock(clock, relation, bound) => {
                let time = i64::try_from(clocks[clock.index()]).unwrap_or(i64::MAX);
                relation.relates(&Value::Int(time), &bound.eval(variables)?)
            }
            Self::Not(operand) => Ok(!operand.holds(variables, clocks)?),
            Self::And(left, right) => Ok(left.holds(variables, clocks)? && right.holds(variables, clocks)?),
            Self::Or(left, right) => Ok(left.holds(variables, clocks)? || right.holds(variables, clocks)?),
        }
    }

    /// Calls `visit` on each `Compare` and `Clock` in it, from left to right. It does not look inside them.
    pub fn each_comparison<'a>(&'a self, visit: &mut dyn FnMut(&'a Self)) {
        match self {
            Self::Constant(_) => {}
            Self::Compare(..) | Self::Clock(..) => visit(self),
            Self::Not(operand) => operand.each_comparison(visit),
            Self::And(left, right) | Self::Or(left, right) => {
                left.each_comparison(visit);
                right.each_comparison(visit);
            }
        }
    }

    /// Calls `visit` on each of its constants and variables.
    pub fn each_leaf<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        self.each_comparison(&mut |comparison| match comparison {
            Self::Compare(_, left, right) => [left, right].into_iter().for_each(|side| side.each_leaf(visit)),
            Self::Clock(_, _, bound) => bound.each_leaf(visit),
            _ => {}
        });
    }

    /// Whether it is the same in every state: it has no clock and no found variable.
    pub fn is_fixed(&self) -> bool {
        let mut is_fixed = !self.has_clock();
        self.each_leaf(&mut |leaf| is_fixed &= !matches!(leaf, Expr::Found(_)));
        is_fixed
    }

    /// The guard that all of these hold, tried in order. `None` if there is none.
    pub fn all(guards: &[Self]) -> Option<Self> {
        match guards.split_at(guards.len() / 2) {
            ([], rest) => rest.first().cloned(),
            (left, right) => Some(Self::And(Arc::new(Self::all(left)?), Arc::new(Self::all(right)?))),
        }
    }

    /// Whether it reads a global clock.
    pub fn has_clock(&self) -> bool {
        let mut has_clock = false;
        self.each_comparison(&mut |comparison| has_clock |= matches!(comparison, Self::Clock(..)));
        has_clock
    }

    fn replaced(&self, other: &impl Fn(&Expr) -> Expr) -> Self {
        let of = |operand: &Arc<Self>| Arc::new(operand.replaced(other));
        match self {
            Self::Constant(_) | Self::Clock(..) => self.clone(),
            Self::Compare(relation, a, b) => Self::Compare(*relation, a.replaced(other), b.replaced(other)),
            Self::Not(operand) => Self::Not(of(operand)),
            Self::And(left, right) => Self::And(of(left), of(right)),
            Self::Or(left, right) => Self::Or(of(left), of(right)),
        }
    }

    /// As in a model, with these names for the variables and the global clocks.
    pub fn print(&self, variables: &[Name], clocks: &[Name]) -> String {
        self.print_within(0, variables, clocks)
    }

    fn print_within(&self, context: u8, variables: &[Name], clocks: &[Name]) -> String {
        let of = |operand: &Self, context| operand.print_within(context, variables, clocks);
        let (level, text) = match self {
            Self::Constant(truth) => (3, truth.to_string()),
            Self::Compare(relation, left, right) => {
                (2, format!("{} {} {}", left.print(variables), relation.sign(), right.print(variables)))
            }
            Self::Clock(clock, relation, bound) => {
                let name = clocks.get(clock.index()).map_or_else(|| format!("c{}", clock.0), Name::to_string);
                (2, format!("{name} {} {}", relation.sign(), bound.print(variables)))
            }
            Self::Not(operand) => (3, format!("!{}", of(operand, 3))),
            Self::And(left, right) => (1, format!("{} & {}", of(left, 1), of(right, 1))),
            Self::Or(left, right) => (0, format!("{} | {}", of(left, 0), of(right, 0))),
        };
        if level < context { format!("({text})") } else { text }
    }
}

impl Relation {
    /// Strings are only equal or not, and no string equals a number. Irrational numbers are compared as rounded.
    pub fn relates(self, left: &Value, right: &Value) -> Result<bool, ArithmeticError> {
        match (self, left, right) {
            (_, Value::Int(a), Value::Int(b)) => Ok(self.admits(a.cmp(b))),
            (Self::Equal | Self::NotEqual, Value::Text(_), _) | (Self::Equal | Self::NotEqual, _, Value::Text(_)) => {
                Ok((left == right) == (self == Self::Equal))
            }
            (_, Value::Text(text), _) | (_, _, Value::Text(text)) => Err(ArithmeticError::Unordered(text.clone())),
            _ if (left.is_irrational() || right.is_irrational()) && !are_far_apart(left, right) => {
                Ok(self.admits(left.stored().cmp(&right.stored())))
            }
            _ => Ok(self.admits(left.cmp(right))),
        }
    }

    /// Whether it holds of two numbers that compare so.
    pub fn admits(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::AtLeast => order.is_ge(),
        }
    }

    pub fn sign(self) -> &'static str {
        match self {
            Self::Equal => "=",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
        }
    }
}

/// Whether rounding, which is slow, could not change the order of two numbers.
fn are_far_apart(a: &Value, b: &Value) -> bool {
    a.real()
        .zip(b.real())
        .map(|(a, b)| (a.bounds(), b.bounds()))
        .is_some_and(|(a, b)| a.upper.next_up() < b.lower.next_down() || b.upper.next_up() < a.lower.next_down())
}
