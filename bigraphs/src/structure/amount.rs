//! A value as a weight or a reward, which the solvers need as a float with a known error.

use std::cmp::Ordering;

use super::expr::Expr;
use super::value::{Operator, Value};

/// No amount may have bounds of a greater relative width.
const WIDEST: f64 = 64.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Amount {
    Zero,
    /// It cannot be told from zero, and counts as zero.
    Indistinct,
    /// `error` is the relative error of `value`, beyond one rounding.
    Positive {
        value: f64,
        error: f64,
    },
    Infinite,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AmountError {
    #[error("is a string, not a number")]
    Text,
    #[error("is negative")]
    Negative,
    #[error("is closer to zero than a float can be (2.2e-308)")]
    TooSmall,
    #[error("cannot be computed precisely")]
    Imprecise,
}

impl Value {
    pub fn amount(&self) -> Result<Amount, AmountError> {
        let (sign, value, error) = match self {
            Self::Text(_) => return Err(AmountError::Text),
            Self::Int(n) => (Some(n.cmp(&0)), *n as f64, 0.0),
            Self::Float(real) if real.exact().is_some() => (real.sign(), real.nearest(), 0.0),
            // The nearest float would take a hundred times as long to find as the bounds.
            Self::Float(real) => (real.sign(), real.bounds().middle(), real.bounds().relative_width() / 2.0),
        };
        match sign {
            None => Ok(Amount::Indistinct),
            Some(Ordering::Equal) => Ok(Amount::Zero),
            Some(Ordering::Less) => Err(AmountError::Negative),
            _ if value < f64::MIN_POSITIVE => Err(AmountError::TooSmall),
            _ if 2.0 * error > WIDEST => Err(AmountError::Imprecise),
            _ if value.is_infinite() => Ok(Amount::Infinite),
            _ => Ok(Amount::Positive { value, error }),
        }
    }
}

/// A fraction of machine words, which need not be in lowest terms. Its denominator is positive.
#[derive(Clone, Copy)]
struct Fraction {
    numerator: i64,
    denominator: i64,
    /// Two integers divide without a remainder.
    is_float: bool,
}

impl Expr {
    /// Its value, correctly rounded, if that is not negative and all its parts are small fractions. Most weights are,
    /// and this takes a twentieth of the time of [`Self::eval`] and [`Value::amount`].
    pub fn small_amount(&self, variables: &[Value]) -> Option<f64> {
        const LARGEST_EXACT: i64 = 1 << f64::MANTISSA_DIGITS;
        let Fraction { numerator, denominator, .. } = self.fraction(variables)?;
        let is_exact = (0..=LARGEST_EXACT).contains(&numerator) && denominator <= LARGEST_EXACT;
        is_exact.then(|| numerator as f64 / denominator as f64)
    }

    fn fraction(&self, variables: &[Value]) -> Option<Fraction> {
        match self {
            Self::Constant(value) => Fraction::of(value),
            Self::Variable(variable) => Fraction::of(&variables[variable.index()]),
            Self::Found(variable) => Some(Fraction { is_float: true, ..Fraction::of(&variables[variable.index()])? }),
            Self::Binary(operator, left, right) => {
                left.fraction(variables)?.apply(*operator, right.fraction(variables)?)
            }
            Self::Any | Self::Negate(_) | Self::Abs(_) | Self::Call(..) | Self::If(..) => None,
        }
    }
}

impl Fraction {
    #[inline]
    fn of(value: &Value) -> Option<Self> {
        match value {
            &Value::Int(numerator) => Some(Self { numerator, denominator: 1, is_float: false }),
            Value::Float(real) => {
                let exact = real.exact()?;
                let (numerator, denominator) =
                    (exact.numerator().try_into().ok()?, exact.denominator().try_into().ok()?);
                Some(Self { numerator, denominator, is_float: true })
            }
            Value::Text(_) => None,
        }
    }

    fn apply(self, operator: Operator, other: Self) -> Option<Self> {
        if !self.is_float && !other.is_float {
            return Some(Self { numerator: operator.on_integers(self.numerator, other.numerator)?.ok()?, ..self });
        }
        let left = || self.numerator.checked_mul(other.denominator);
        let right = || other.numerator.checked_mul(self.denominator);
        let common = || self.denominator.checked_mul(other.denominator);
        let (numerator, denominator) = match operator {
            Operator::Add => (left()?.checked_add(right()?)?, common()?),
            Operator::Subtract => (left()?.checked_sub(right()?)?, common()?),
            Operator::Multiply => (self.numerator.checked_mul(other.numerator)?, common()?),
            Operator::Divide if other.numerator > 0 => (left()?, right()?),
            Operator::Min => (left()?.min(right()?), common()?),
            Operator::Max => (left()?.max(right()?), common()?),
            Operator::Divide | Operator::Power | Operator::Modulo | Operator::Logarithm => return None,
        };
        Some(Self { numerator, denominator, is_float: true })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::structure::VariableId;

    fn value(random: &mut ChaCha8Rng) -> Value {
        let written = ["0", "1", "3", "-2", "7", "0.1", "2.", "-0.75", "1e-9", "3000000007", "9007199254740993", "inf"];
        Value::parse_number(written.choose(random).unwrap()).unwrap().unwrap()
    }

    fn expression(random: &mut ChaCha8Rng, depth: u32) -> Expr {
        use Operator::*;
        match random.random_range(0..if depth == 0 { 3 } else { 9 }) {
            0 => Expr::Constant(value(random)),
            1 => Expr::Variable(VariableId(0)),
            2 => Expr::Found(VariableId(1)),
            _ => Expr::Binary(
                *[Add, Subtract, Multiply, Divide, Min, Max, Modulo].choose(random).unwrap(),
                Arc::new(expression(random, depth - 1)),
                Arc::new(expression(random, depth - 1)),
            ),
        }
    }

    #[test]
    fn a_small_amount_is_the_one_that_exact_arithmetic_gives() {
        let (mut random, mut small) = (ChaCha8Rng::seed_from_u64(0), 0);
        for _ in 0..10_000 {
            let (expr, variables) = (expression(&mut random, 3), [value(&mut random), value(&mut random)]);
            let Some(value) = expr.small_amount(&variables) else { continue };
            let expected = if value == 0.0 { Amount::Zero } else { Amount::Positive { value, error: 0.0 } };
            assert_eq!(expr.eval(&variables).unwrap().amount(), Ok(expected), "{expr:?} at {variables:?}");
            small += 1;
        }
        assert!(small > 2000, "only {small} amounts were small");
    }
}
