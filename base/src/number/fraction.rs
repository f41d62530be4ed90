//! Exact arithmetic on fractions, for as long as the result is a fraction of a reasonable size.

use dashu::base::{BitTest, UnsignedAbs};
use dashu::integer::{IBig, UBig};
use dashu::rational::RBig;

use super::Operation;

/// Arithmetic on fractions takes time in proportion to the product of their bits. Beyond this, it is not done.
const MOST_EFFORT: usize = 1 << 34;

/// Reads a decimal such as `12`, `-0.5` or `1e-3` at its written value. `None` if it is none, or if it has more than
/// `most_digits` when it is written out.
pub fn parse_decimal(text: &str, most_digits: usize) -> Option<RBig> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let significant = fraction.trim_end_matches('0');
    let shift = i64::from(exponent.parse::<i32>().ok()?) - significant.len() as i64;
    let places = shift.unsigned_abs() as usize;
    if (whole.len() + significant.len()).max(places) > most_digits {
        return None;
    }
    // `.0` has a digit, although none is significant.
    let is_zero = !fraction.is_empty() && significant.is_empty() && matches!(whole, "" | "-" | "+");
    let digits: IBig = if is_zero { IBig::ZERO } else { format!("{whole}{significant}").parse().ok()? };
    let scale = UBig::from(10u8).pow(places);
    Some(if shift < 0 { RBig::from_parts(digits, scale) } else { RBig::from(digits * scale) })
}

/// The float that is nearest to a fraction.
pub fn nearest_f64(fraction: &RBig) -> f64 {
    match (i64::try_from(fraction.numerator()), u64::try_from(fraction.denominator())) {
        // Both convert exactly, so the division is the only rounding.
        (Ok(p), Ok(q)) if p.unsigned_abs().max(q) <= 1 << f64::MANTISSA_DIGITS => p as f64 / q as f64,
        (Ok(p), Ok(1)) => p as f64,
        _ => fraction.to_f64().value(),
    }
}

/// The bits of the longer of its two parts.
pub(super) fn bits(fraction: &RBig) -> usize {
    fraction.numerator().unsigned_abs().bit_len().max(fraction.denominator().bit_len())
}

/// `None` if the result is undefined, irrational or too dear, or is a power of more than `most_bits`.
pub(super) fn apply(operation: Operation, a: &RBig, b: &RBig, most_bits: usize) -> Option<RBig> {
    let small = bits(a).saturating_mul(bits(b)) <= MOST_EFFORT;
    match operation {
        Operation::Add => (small || a.denominator() == b.denominator()).then(|| a + b),
        Operation::Subtract => (small || a.denominator() == b.denominator()).then(|| a - b),
        Operation::Multiply => small.then(|| a * b),
        Operation::Divide => (small && !b.is_zero()).then(|| a / b),
        Operation::Min => Some(a.min(b).clone()),
        Operation::Max => Some(a.max(b).clone()),
        Operation::Modulo => (small && *b > RBig::ZERO).then(|| a - b * RBig::from((a / b).floor())),
        Operation::Power => power(&root(a, b.denominator(), most_bits)?, b.numerator(), most_bits),
        Operation::Logarithm if *b <= RBig::ZERO || b.is_one() => None,
        Operation::Logarithm => {
            let guess = IBig::try_from(nearest_f64(a).log(nearest_f64(b)).round()).ok()?;
            (power(b, &guess, most_bits)? == *a).then(|| guess.into())
        }
    }
}

/// `None` if the root is not rational, or is of a negative number.
fn root(value: &RBig, degree: &UBig, most_bits: usize) -> Option<RBig> {
    if degree.is_one() {
        return Some(value.clone());
    }
    let whole = |number: &UBig| match (number.bit_len(), usize::try_from(degree)) {
        (0 | 1, _) => Some(number.clone()),
        (bits, Ok(degree)) if degree < bits && bits <= most_bits => {
            Some(number.nth_root(degree)).filter(|root| root.pow(degree) == *number)
        }
        _ => None,
    };
    let numerator = UBig::try_from(value.numerator().clone()).ok()?;
    Some(RBig::from_parts(whole(&numerator)?.into(), whole(value.denominator())?))
}

fn power(base: &RBig, exponent: &IBig, most_bits: usize) -> Option<RBig> {
    let (times, inverts) = (exponent.unsigned_abs(), *exponent < IBig::ZERO);
    // The powers of 0, 1 and -1 repeat.
    let repeats = bits(base) == 1 && !times.is_zero();
    let times = if repeats { 2 - usize::from(times.bit(0)) } else { usize::try_from(times).ok()? };
    if (bits(base) - 1).checked_mul(times)? > most_bits || base.is_zero() && inverts {
        return None;
    }
    let power = base.pow(times as isize);
    Some(if inverts { RBig::ONE / power } else { power })
}
