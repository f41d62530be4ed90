//! Values as they are written.

use std::fmt;

use base::{Interval, Operation, Real};
use dashu::base::{BitTest, UnsignedAbs};
use dashu::integer::UBig;
use dashu::rational::RBig;

use super::arithmetic::MAX_EXACT_BITS;
use super::{ArithmeticError, Value};

impl Value {
    /// Reads `12`, `-1_000`, `1.`, `0.5`, `1e-3` or `inf`. `None` if the text is no number at all.
    pub fn parse_number(text: &str) -> Option<Result<Self, ArithmeticError>> {
        if let Ok(n) = text.parse() {
            return Some(Ok(Self::Int(n)));
        }
        let text = text.replace('−', "-");
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(&text);
        if unsigned != "inf" && !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return None;
        }
        let text = text.replace('_', "").to_ascii_lowercase();
        let nearest: f64 = text.parse().ok()?;
        Some(if unsigned == "inf" {
            Self::float(Interval::point(nearest))
        } else if text.contains(['.', 'e']) {
            parse_float(&text, nearest)
        } else {
            text.parse().map(Self::Int).map_err(|_| ArithmeticError::IntegerOverflow)
        })
    }

    /// An expression that reads back to an equal value. A float that is no fraction is written as the operations that
    /// gave it, where the model language has them and they are not too many.
    pub fn literal(&self) -> String {
        match self {
            Self::Int(i64::MIN) => format!("{} - 1", i64::MIN + 1),
            Self::Float(real) => expression(real).unwrap_or_else(|| self.to_string()),
            _ => self.to_string(),
        }
    }
}

fn expression(real: &Real) -> Option<String> {
    let Some((operation, a, b)) = real.operation() else {
        return real.exact().map(|_| Value::Float(real.clone()).to_string());
    };
    let sign = match operation {
        Operation::Add => '+',
        Operation::Subtract => '-',
        Operation::Multiply => '*',
        Operation::Divide => '/',
        Operation::Power => '^',
        _ => return None,
    };
    let operand = |real| {
        let text = expression(real)?;
        Some(if text.starts_with('-') || text.contains(['/', ' ']) { format!("({text})") } else { text })
    };
    Some(format!("{} {sign} {}", operand(a)?, operand(b)?))
}

fn parse_float(text: &str, nearest: f64) -> Result<Value, ArithmeticError> {
    if !text.split('e').next().is_some_and(|mantissa| mantissa.contains(|c| matches!(c, '1'..='9'))) {
        return Value::float(0);
    } else if nearest.is_infinite() {
        return Err(ArithmeticError::FloatOverflow);
    }
    match base::parse_decimal(text, 2 * MAX_EXACT_BITS) {
        Some(exact) if nearest.is_normal() || exact.denominator().bit_len() <= MAX_EXACT_BITS => Value::float(exact),
        None if nearest.is_normal() => Value::float(Interval { lower: nearest.next_down(), upper: nearest.next_up() }),
        _ => Err(ArithmeticError::FloatUnderflow),
    }
}

/// As in a model: `3`, `0.25`, `1/3.0`, `inf` or `"ada"`.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(n) => n.fmt(f),
            Self::Float(real) => match real.exact() {
                Some(exact) => f.pad(&decimal(exact).unwrap_or_else(|| fraction(exact))),
                None => f.pad(&format!("{:?}", real.nearest())),
            },
            Self::Text(text) => f.pad(&format!("\"{text}\"")),
        }
    }
}

fn fraction(r: &RBig) -> String {
    // Both parts are scaled alike when one of them would overflow on its own.
    let (p, q) = (r.numerator().to_string(), r.denominator().to_string());
    match p.len().max(q.len()) {
        ..=18 => format!("{p}/{q}.0"),
        digits => format!("{p}e-{digits}/{q}e-{digits}"),
    }
}

/// `None` if the digits never end.
fn decimal(r: &RBig) -> Option<String> {
    if r.is_zero() {
        return Some("0.0".into());
    }
    let places = r.denominator().bit_len();
    let scaled = r.numerator().unsigned_abs() * UBig::from(10u8).pow(places);
    if !(&scaled % r.denominator()).is_zero() {
        return None;
    }
    let padded = (scaled / r.denominator()).to_string();
    let point = padded.len() as isize - places as isize;
    let digits = padded.trim_end_matches('0');
    let sign = if *r < RBig::ZERO { "-" } else { "" };
    Some(match (point, point.unsigned_abs()) {
        (-5..=0, zeros) => format!("{sign}0.{}{digits}", "0".repeat(zeros)),
        (1..=16, whole) if whole >= digits.len() => format!("{sign}{digits:0<whole$}.0"),
        (1..=16, whole) => format!("{sign}{}.{}", &digits[..whole], &digits[whole..]),
        _ if digits.len() == 1 => format!("{sign}{digits}e{}", point - 1),
        _ => format!("{sign}{}.{}e{}", &digits[..1], &digits[1..], point - 1),
    })
}
