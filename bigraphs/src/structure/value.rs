//! The values of the model language: their order, their arithmetic and their spelling.
//!
//! Arithmetic is checked on integers. On floats it is exact, or else gives bounds that enclose the result.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use base::source::QUOTES;
use base::{Interval, Operation, Real};
use dashu::base::{BitTest, UnsignedAbs};
use dashu::integer::UBig;
use dashu::rational::RBig;

/// Equality, order and hash go by meaning: `1` equals `1.0`, and so do two floats that cannot be told apart. Numbers
/// come before strings.
#[derive(Clone, Debug)]
pub enum Value {
    Int(i64),
    /// A real number or an infinity. It is never undefined.
    Float(Real),
    Text(Arc<str>),
}

impl Value {
    /// A number of either type.
    pub fn real(&self) -> Option<Real> {
        match self {
            Self::Int(n) => Some((*n).into()),
            Self::Float(real) => Some(real.clone()),
            Self::Text(_) => None,
        }
    }

    /// The value of a number that is known to be a fraction.
    pub fn rational(&self) -> Option<RBig> {
        match self {
            Self::Int(n) => Some(RBig::from(*n)),
            Self::Float(real) => real.exact().cloned(),
            Self::Text(_) => None,
        }
    }

    /// The nearest `f64`. A string gives NaN.
    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Int(n) => *n as f64,
            Self::Float(real) => real.nearest(),
            Self::Text(_) => f64::NAN,
        }
    }

    /// A whole number, whether written `2` or `2.0`.
    pub fn to_i64(&self) -> Option<i64> {
        if let Self::Int(n) = self.simplest() { Some(n) } else { None }
    }

    /// One spelling for all equal values: an integer if it can be one, and otherwise a fraction if it can be one.
    pub fn simplest(&self) -> Self {
        let Self::Float(real) = self else { return self.clone() };
        let real = if real.exact().is_some() { None } else { real.nearby_fraction() }.map_or(real.clone(), Real::from);
        real.whole().map_or(Self::Float(real), Self::Int)
    }

    pub fn is_number(&self) -> bool {
        !matches!(self, Self::Text(_))
    }

    /// Stricter than equality: `1` and `1.0` divide differently, so one cannot stand for the other in arithmetic.
    pub fn is_identical(&self, other: &Self) -> bool {
        std::mem::discriminant(self) == std::mem::discriminant(other) && self == other
    }

    /// The same number as a float.
    pub fn into_float(self) -> Self {
        match self {
            Self::Int(n) => Self::Float(n.into()),
            other => other,
        }
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        let order = match (self, other) {
            (Self::Int(a), Self::Int(b)) => Some(a.cmp(b)),
            (Self::Float(a), Self::Float(b)) => a.order(b),
            (Self::Int(a), Self::Float(b)) => Real::from(*a).order(b),
            (Self::Float(a), Self::Int(b)) => a.order(&(*b).into()),
            (Self::Text(a), Self::Text(b)) => Some(a.cmp(b)),
            (Self::Text(_), _) => Some(Ordering::Greater),
            (_, Self::Text(_)) => Some(Ordering::Less),
        };
        order.unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a == b,
            _ => self.cmp(other).is_eq(),
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Text(text) => text.hash(state),
            // Adding zero turns -0.0 into 0.0.
            _ => (self.to_f64() + 0.0).to_bits().hash(state),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    /// The remainder, which is never negative.
    Modulo,
    /// The logarithm of the left operand, to the base of the right.
    Logarithm,
}

impl Operator {
    /// Its sign, or the name of its function.
    pub fn sign(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Power => "^",
            Self::Min => "min",
            Self::Max => "max",
            Self::Modulo => "mod",
            Self::Logarithm => "log",
        }
    }

    /// `None` if the result is a float even for two integers.
    pub(super) fn on_integers(self, a: i64, b: i64) -> Option<Result<i64, ArithmeticError>> {
        let result = match self {
            Self::Logarithm => return None,
            Self::Divide | Self::Modulo if b == 0 => return Some(Err(ArithmeticError::DivisionByZero)),
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide => a.checked_div(b),
            Self::Min => Some(a.min(b)),
            Self::Max => Some(a.max(b)),
            Self::Modulo => Some(a.wrapping_rem_euclid(b)),
            Self::Power => match (a, b) {
                (0, ..0) => return Some(Err(ArithmeticError::DivisionByZero)),
                (1, _) | (_, 0) => Some(1),
                (-1, _) => Some(if b % 2 == 0 { 1 } else { -1 }),
                (0, _) | (_, ..0) => Some(0),
                _ => u32::try_from(b).ok().and_then(|b| a.checked_pow(b)),
            },
        };
        Some(result.ok_or(ArithmeticError::IntegerOverflow))
    }
}

/// A function of one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Floor,
    Ceil,
    /// A half goes up, as in PRISM.
    Round,
    Sqrt,
    Exp,
    /// The natural logarithm.
    Log,
    /// What a control holds: a fraction as it is, and in place of any other number the nearest float.
    Stored,
    /// What a clock is set to. It fails unless the number is whole and not negative.
    Time,
}

impl Function {
    /// Those that a model can name. Lowering adds the others.
    pub const WRITTEN: [Self; 6] = [Self::Floor, Self::Ceil, Self::Round, Self::Sqrt, Self::Exp, Self::Log];

    pub fn name(self) -> &'static str {
        match self {
            Self::Floor => "floor",
            Self::Ceil => "ceil",
            Self::Round => "round",
            Self::Sqrt => "sqrt",
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Stored | Self::Time => "",
        }
    }

    pub fn gives_integer(self) -> bool {
        matches!(self, Self::Floor | Self::Ceil | Self::Round)
    }
}

/// A result with a longer numerator or denominator is enclosed. Every finite `f64` fits.
const MAX_EXACT_BITS: usize = 4096;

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
    #[error("\"{0}\" is a string, and strings can be compared only with `=` and `!=`")]
    Unordered(Arc<str>),
    #[error("`{0}` is not defined for {1}")]
    Undefined(&'static str, Value),
    #[error("a time must be a whole number, 0 or more, but this is {0}")]
    NoTime(Value),
    #[error("`mod` needs whole numbers, but is given {0}")]
    NotWhole(Value),
    #[error("`_` has no value")]
    Wildcard,
}

type Computed = Result<Value, ArithmeticError>;

/// Arithmetic.
impl Value {
    /// Two integers give an integer, cut towards zero. Anything else gives a float, except under `mod`.
    pub fn apply(&self, operator: Operator, other: &Self) -> Computed {
        match (self, other) {
            (Self::Text(text), _) | (_, Self::Text(text)) => Err(ArithmeticError::Text(text.clone())),
            (Self::Int(a), Self::Int(b)) => match operator.on_integers(*a, *b) {
                Some(result) => result.map(Self::Int),
                None => on_floats(operator, &(*a).into(), &(*b).into()),
            },
            (Self::Int(a), Self::Float(b)) => on_floats(operator, &(*a).into(), b),
            (Self::Float(a), Self::Int(b)) => on_floats(operator, a, &(*b).into()),
            (Self::Float(a), Self::Float(b)) => on_floats(operator, a, b),
        }
    }

    pub fn negate(&self) -> Computed {
        Self::Int(0).apply(Operator::Subtract, self)
    }

    pub fn abs(&self) -> Computed {
        if self.is_number() && *self >= Self::Int(0) { Ok(self.clone()) } else { self.negate() }
    }

    /// `floor`, `ceil` and `round` give an integer, and the others a float.
    pub fn call(&self, function: Function) -> Computed {
        let half = || Self::Float(RBig::from_parts(1.into(), 2u8.into()).into());
        let real = match self {
            _ if function == Function::Stored => return Ok(self.stored()),
            Self::Text(text) => return Err(ArithmeticError::Text(text.clone())),
            Self::Int(_) if function.gives_integer() => return Ok(self.clone()),
            Self::Int(n) => (*n).into(),
            Self::Float(real) => real.clone(),
        };
        match (function, real.sign()) {
            (Function::Floor, _) => floor(&real).whole().map(Self::Int).ok_or(ArithmeticError::IntegerOverflow),
            (Function::Ceil, _) => self.negate()?.call(Function::Floor)?.negate(),
            (Function::Round, _) => self.apply(Operator::Add, &half())?.call(Function::Floor),
            (Function::Sqrt, Some(Ordering::Less)) => Err(ArithmeticError::Undefined("sqrt", self.clone())),
            (Function::Sqrt, None) => Self::float(0),
            (Function::Sqrt, _) => self.apply(Operator::Power, &half()),
            (Function::Exp, _) => on_floats(Operator::Power, &Real::e(), &real),
            (Function::Log, _) => logarithm(&real, &Real::e()),
            (Function::Time, _) => match self.to_i64() {
                Some(time @ 0..) => Ok(Self::Int(time)),
                _ => Err(ArithmeticError::NoTime(self.clone())),
            },
            (Function::Stored, _) => unreachable!("it is handled for every type of value"),
        }
    }

    /// Whether it is a finite number that is not known to be a fraction.
    pub fn is_irrational(&self) -> bool {
        matches!(self, Self::Float(real) if real.exact().is_none() && !is_infinite(real))
    }

    /// An irrational number becomes the shortest decimal that has the same nearest float.
    pub(super) fn stored(&self) -> Self {
        let simplest = if self.is_irrational() { self.simplest() } else { self.clone() };
        if !simplest.is_irrational() {
            return simplest;
        }
        Self::parse_number(&format!("{:e}", simplest.to_f64())).and_then(Result::ok).unwrap_or(simplest)
    }

    /// A float of this value, unless it is undefined, or finite but too large.
    pub fn float(number: impl Into<Real>) -> Computed {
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

/// A divisor that cannot be told from zero counts as zero.
fn on_floats(operator: Operator, a: &Real, b: &Real) -> Computed {
    let is_zero = |number: &Real| number.sign().is_none_or(Ordering::is_eq);
    let (operation, on_infinities): (_, fn(f64, f64) -> f64) = match operator {
        Operator::Min | Operator::Max => {
            let is_less = a.order(b).is_none_or(Ordering::is_le);
            return Ok(Value::Float(if is_less == (operator == Operator::Min) { a } else { b }.clone()));
        }
        Operator::Divide | Operator::Modulo if is_zero(b) => return Err(ArithmeticError::DivisionByZero),
        Operator::Power if b.sign() == Some(Ordering::Less) && is_zero(a) => {
            return Err(ArithmeticError::DivisionByZero);
        }
        Operator::Modulo => return remainder(a, b),
        Operator::Logarithm => return logarithm(a, b),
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

fn is_infinite(number: &Real) -> bool {
    number.exact().is_none() && number.bounds().is_point()
}

/// As in PRISM, it takes whole numbers and gives an integer.
fn remainder(a: &Real, b: &Real) -> Computed {
    let whole = |number: &Real| match Value::Float(number.clone()).simplest() {
        whole @ Value::Int(_) => Ok(whole),
        Value::Float(real) if real.exact().is_some_and(RBig::is_int) => Err(ArithmeticError::IntegerOverflow),
        other => Err(ArithmeticError::NotWhole(other)),
    };
    whole(a)?.apply(Operator::Modulo, &whole(b)?)
}

/// A number that cannot be told from a whole one counts as that.
fn floor(number: &Real) -> Real {
    let floor = number.floor();
    if floor.exact().is_some() {
        return floor;
    }
    number.nearby_fraction().map_or(floor, |fraction| RBig::from(fraction.floor()).into())
}

fn logarithm(a: &Real, base: &Real) -> Computed {
    let is_outside = |number: &&Real| number.sign() != Some(Ordering::Greater) || is_infinite(number);
    let is_one = |number: &&Real| number.order(&1.into()).is_none_or(Ordering::is_eq);
    match [a, base].into_iter().find(is_outside).or(Some(base).filter(is_one)) {
        Some(outside) => Err(ArithmeticError::Undefined("log", Value::Float(outside.clone()))),
        None if is_one(&a) => Value::float(0),
        None => Value::float(Real::apply_within(Operation::Logarithm, a, base, MAX_EXACT_BITS)),
    }
}

/// Values as they are written.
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

    /// What `"ada"` holds. A character that no string can have between its quotes, as a cell of a table may, stands
    /// between two strings by its number: `"3"\u{22}" pipe"`.
    pub fn parse_string(written: &str) -> Arc<str> {
        let mut text = String::new();
        for (position, part) in written.split(QUOTES).enumerate() {
            if position % 2 == 1 {
                text += part;
            } else if let Some(digits) = part.strip_prefix("\\u{").and_then(|rest| rest.strip_suffix('}')) {
                let character = u32::from_str_radix(digits, 16).ok().and_then(char::from_u32);
                text.push(character.unwrap_or(char::REPLACEMENT_CHARACTER));
            }
        }
        text.into()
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
    if real.is_identical(&Real::e()) {
        return Some("exp(1)".into());
    }
    let Some((operation, a, b)) = real.operation() else {
        return real.exact().map(|_| Value::Float(real.clone()).to_string());
    };
    let sign = match operation {
        Operation::Add => '+',
        Operation::Subtract => '-',
        Operation::Multiply => '*',
        Operation::Divide => '/',
        Operation::Power => '^',
        Operation::Logarithm => return Some(format!("log({}, {})", expression(a)?, expression(b)?)),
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
            Self::Text(text) => f.pad(&quoted(text)),
        }
    }
}

fn quoted(text: &str) -> String {
    let mut written = String::from('"');
    for character in text.chars() {
        if QUOTES.contains(&character) || matches!(character, '\n' | '\r') {
            written += &format!("\"{}\"", character.escape_unicode());
        } else {
            written.push(character);
        }
    }
    written + "\""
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

#[cfg(test)]
mod tests {
    use super::ArithmeticError::*;
    use super::Operator::*;
    use super::*;

    fn compute(a: &str, operator: Operator, b: &str) -> Computed {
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
