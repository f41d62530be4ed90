//! Arithmetic over the domain variables of a family.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::value::{ArithmeticError, Operator, Value};
use base::index_type;

pub type Name = Arc<str>;

index_type!(
    /// A position among the variables of a family.
    VariableId
);

/// Parts without a variable are folded to constants.
///
/// Equal expressions have equal values. So the constants `2` and `2.0` are equal, but `n / 2` and `n / 2.0` are not.
#[derive(Clone, Debug)]
pub enum Expr {
    Constant(Value),
    Variable(VariableId),
    Negate(Arc<Expr>),
    Abs(Arc<Expr>),
    Binary(Operator, Arc<Expr>, Arc<Expr>),
}

impl Expr {
    /// Its value, given one for each variable by `VariableId`.
    pub fn eval(&self, variables: &[Value]) -> Result<Value, ArithmeticError> {
        match self {
            Self::Constant(value) => Ok(value.clone()),
            Self::Variable(variable) => Ok(variables[variable.index()].clone()),
            Self::Negate(operand) => operand.eval(variables)?.negate(),
            Self::Abs(operand) => operand.eval(variables)?.abs(),
            Self::Binary(operator, left, right) => left.eval(variables)?.apply(*operator, &right.eval(variables)?),
        }
    }

    /// Its value if every integer in it were a float, so that no division drops a fraction.
    pub fn eval_in_floats(&self, variables: &[Value]) -> Result<Value, ArithmeticError> {
        match self {
            Self::Constant(_) | Self::Variable(_) => self.eval(variables).map(Value::into_float),
            Self::Negate(operand) => operand.eval_in_floats(variables)?.negate(),
            Self::Abs(operand) => operand.eval_in_floats(variables)?.abs(),
            Self::Binary(operator, a, b) => {
                a.eval_in_floats(variables)?.apply(*operator, &b.eval_in_floats(variables)?)
            }
        }
    }

    /// Whether one can stand for the other inside any expression.
    pub fn is_identical(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Constant(a), Self::Constant(b)) => a.is_identical(b),
            (Self::Variable(a), Self::Variable(b)) => a == b,
            (Self::Negate(a), Self::Negate(b)) | (Self::Abs(a), Self::Abs(b)) => a.is_identical(b),
            (Self::Binary(p, a, c), Self::Binary(q, b, d)) => p == q && a.is_identical(b) && c.is_identical(d),
            _ => false,
        }
    }

    /// The variables that it mentions, in increasing order and without repeats.
    pub fn variables(&self) -> Vec<VariableId> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(expr) = pending.pop() {
            match expr {
                Self::Constant(_) => {}
                Self::Variable(variable) => found.push(*variable),
                Self::Negate(operand) | Self::Abs(operand) => pending.push(operand),
                Self::Binary(_, left, right) => pending.extend([&**left, &**right]),
            }
        }
        found.sort_unstable();
        found.dedup();
        found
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
            Self::Variable(variable) => match variables.get(variable.index()) {
                Some(name) => (4, name.to_string()),
                None => (4, format!("v{}", variable.0)),
            },
            Self::Negate(operand) => (0, format!("-{}", operand.print_within(4, variables))),
            Self::Abs(operand) => (4, format!("abs({})", operand.print(variables))),
            Self::Binary(operator, left, right) => {
                let (sign, level, left_context) = match operator {
                    Operator::Add => ('+', 1, 1),
                    Operator::Subtract => ('-', 1, 1),
                    Operator::Multiply => ('*', 2, 2),
                    Operator::Divide => ('/', 2, 2),
                    Operator::Power => ('^', 3, 4),
                };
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
            Self::Variable(variable) => variable.hash(state),
            Self::Negate(operand) | Self::Abs(operand) => operand.hash(state),
            Self::Binary(operator, left, right) => (operator, left, right).hash(state),
        }
    }
}
