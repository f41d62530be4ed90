//! Arithmetic on values: checked on integers, and on floats exact or enclosed.

use std::cmp::Ordering;
use std::sync::Arc;

use base::{Interval, Operation, Real};
use dashu::base::BitTest;

use super::{Operator, Value};

/// A result with a longer numerator or denominator is enclosed. Every finite `f64` fits.
pub(super) const MAX_EXACT_BITS: usize = 4096;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ArithmeticError {
    #[error("division by zero")]
    DivisionByZero,
    #[error("overflow: the integer does not fit in 64 bits")]
    IntegerOverflow,
    #[error("overflow: the number is larger than a float can be (1.8e308)")]
    FloatOverflow,
    #[error("underflow: the number is closer to zero than a float can be (2.2e-308)")]
    FloatUnderflow,
    #[error("the result is not a number (NaN)")]
    NotANumber,
    #[error("arithmetic needs numbers, but \"{0}\" is a string")]
    Text(Arc<str>),
}

type Outcome = Result<Value, ArithmeticError>;

impl Value {
    /// Two integers give an integer, cut towards zero. Anything else gives a float.
    pub fn apply(&self, operator: Operator, other: &Self) -> Outcome {
        match (self, other) {
            (Self::Text(text), _) | (_, Self::Text(text)) => Err(ArithmeticError::Text(text.clone())),
            (Self::Int(a), Self::Int(b)) => on_integers(operator, *a, *b).map(Self::Int),
            (Self::Int(a), Self::Float(b)) => on_floats(operator, &(*a).into(), b),
            (Self::Float(a), Self::Int(b)) => on_floats(operator, a, &(*b).into()),
            (Self::Float(a), Self::Float(b)) => on_floats(operator, a, b),
        }
    }

    pub fn negate(&self) -> Outcome {
        Self::Int(0).apply(Operator::Subtract, self)
    }

    pub fn abs(&self) -> Outcome {
        if self.is_number() && *self >= Self::Int(0) { Ok(self.clone()) } else { self.negate() }
    }

    /// A float of this value, unless it is undefined, or finite but too large.
    pub fn float(number: impl Into<Real>) -> Outcome {
        let number = number.into();
        if number.exact().is_some_and(|exact| exact.numerator().bit_len() < 1000) {
            return Ok(Self::Float(number));
        }
        match number.bounds() {
            Interval::ALL => Err(ArithmeticError::NotANumber),
            bounds if size(bounds).is_infinite() && !bounds.is_point() => Err(ArithmeticError::FloatOverflow),
            _ => Ok(Self::Float(number)),
        }
    }
}

/// The greatest absolute value of a member.
fn size(bounds: Interval) -> f64 {
    bounds.lower.abs().max(bounds.upper.abs())
}

fn on_integers(operator: Operator, a: i64, b: i64) -> Result<i64, ArithmeticError> {
    let result = match operator {
        Operator::Add => a.checked_add(b),
        Operator::Subtract => a.checked_sub(b),
        Operator::Multiply => a.checked_mul(b),
        Operator::Divide if b == 0 => return Err(ArithmeticError::DivisionByZero),
        Operator::Divide => a.checked_div(b),
        Operator::Power => match (a, b) {
            (0, ..0) => return Err(ArithmeticError::DivisionByZero),
            (1, _) | (_, 0) => Some(1),
            (-1, _) => Some(if b % 2 == 0 { 1 } else { -1 }),
            (0, _) | (_, ..0) => Some(0),
            _ => u32::try_from(b).ok().and_then(|b| a.checked_pow(b)),
        },
    };
    result.ok_or(ArithmeticError::IntegerOverflow)
}

/// A divisor that cannot be told from zero counts as zero.
fn on_floats(operator: Operator, a: &Real, b: &Real) -> Outcome {
    let is_zero = |number: &Real| number.sign().is_none_or(Ordering::is_eq);
    let is_infinite = |number: &Real| number.exact().is_none() && number.bounds().is_point();
    let (operation, on_infinities): (_, fn(f64, f64) -> f64) = match operator {
        Operator::Divide if is_zero(b) => return Err(ArithmeticError::DivisionByZero),
        Operator::Power if b.sign() == Some(Ordering::Less) && is_zero(a) => {
            return Err(ArithmeticError::DivisionByZero);
        }
        Operator::Add => (Operation::Add, |a, b| a + b),
        Operator::Subtract => (Operation::Subtract, |a, b| a - b),
        Operator::Multiply => (Operation::Multiply, |a, b| a * b),
        Operator::Divide => (Operation::Divide, |a, b| a / b),
        Operator::Power => (Operation::Power, f64::powf),
    };
    if is_infinite(a) || is_infinite(b) {
        // The result is 0, 1, infinite or undefined, so nothing is rounded.
        let result = on_infinities(a.nearest(), b.nearest());
        return Value::float(if result.is_nan() { Interval::ALL } else { Interval::point(result) });
    }
    let result = Real::apply_within(operation, a, b, MAX_EXACT_BITS);
    let vanishes = result.exact().is_none() && size(result.bounds()) < f64::MIN_POSITIVE;
    if vanishes && !matches!(operator, Operator::Add | Operator::Subtract) && !is_zero(a) && !is_zero(b) {
        return Err(ArithmeticError::FloatUnderflow);
    }
    Value::float(result)
}

#[cfg(test)]
mod tests {
    use super::ArithmeticError::*;
    use super::Operator::*;
    use super::*;

    fn compute(a: &str, operator: Operator, b: &str) -> Outcome {
        Value::parse_number(a).unwrap()?.apply(operator, &Value::parse_number(b).unwrap()?)
    }

    #[test]
    fn results_are_exact_where_they_can_be() {
        for (a, operator, b, result) in [
            ("7", Divide, "2", "3"),
            ("-7", Divide, "2", "-3"),
            ("2", Power, "3", "8"),
            ("2", Power, "-1", "0"),
            ("-1", Power, "9000000000000000001", "-1"),
            ("2.", Power, "-1", "0.5"),
            ("0.1", Add, "0.2", "0.3"),
            ("1", Divide, "3.", "1/3.0"),
            ("2.25", Power, "1.5", "3.375"),
            ("2", Power, "0.5", "1.4142135623730951"),
            ("1_000", Multiply, "1e-3", "1.0"),
            ("1e-20", Multiply, "1.5", "1.5e-20"),
            ("1", Subtract, "inf", "-inf"),
        ] {
            assert_eq!(compute(a, operator, b).unwrap().to_string(), result);
        }
    }

    #[test]
    fn faults_are_errors() {
        for (a, operator, b, error) in [
            ("1", Divide, "0", DivisionByZero),
            ("1.", Divide, "0", DivisionByZero),
            ("0.", Power, "-1", DivisionByZero),
            ("9223372036854775807", Add, "1", IntegerOverflow),
            ("2", Power, "9000000000000", IntegerOverflow),
            ("2.", Power, "9000000000000", FloatOverflow),
            ("0.5", Power, "9000000000000", FloatUnderflow),
            ("1e308", Multiply, "10", FloatOverflow),
            ("1e999999999999", Add, "0", FloatOverflow),
            ("inf", Subtract, "inf", NotANumber),
            ("-2.", Power, "0.5", NotANumber),
        ] {
            assert_eq!(compute(a, operator, b), Err(error), "{a} {operator:?} {b}");
        }
    }
}
