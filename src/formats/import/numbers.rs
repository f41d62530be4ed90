//! The numbers of a model's files, kept as written so that their exact values can be had later.

use std::ops::{Div, Mul};

use dashu::rational::RBig;
use hashbrown::HashMap;

use super::text::Text;
use base::source::Diagnostic;

/// The longest number, in characters.
const MAX_LENGTH: usize = 1000;

/// A position in [`Numbers`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct NumberId(u32);

impl NumberId {
    pub const ONE: Self = Self(0);

    pub fn of<T: Clone>(self, values: &[T]) -> T {
        values[self.0 as usize].clone()
    }
}

/// A number as a file has it.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Stored {
    /// The bits of a double, and by how many units in its last place it may miss the float nearest to what it stands for.
    Double(u64, u8),
    Fraction(RBig),
}

/// Why a number is no weight and no reward.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum OutOfRange {
    #[error("cannot be negative")]
    Negative,
    #[error("must be 0, or lie between 2.3e-308 and 1.7e308")]
    Size,
}

/// The numbers that have been read. Each distinct spelling is stored once.
pub struct Numbers {
    words: HashMap<Box<str>, NumberId>,
    /// Those of a binary file.
    stored: HashMap<Stored, NumberId>,
    fractions: HashMap<u32, RBig>,
    /// The nearest floats. None is negative, infinite or subnormal.
    pub floats: Vec<f64>,
}

impl Numbers {
    pub fn new() -> Self {
        let (words, fractions) = (HashMap::from([("1".into(), NumberId::ONE)]), HashMap::from([(0, RBig::ONE)]));
        Self { words, stored: HashMap::new(), fractions, floats: vec![1.0] }
    }

    fn add(&mut self, value: f64, is_zero: bool, is_negative: bool) -> Result<NumberId, OutOfRange> {
        if is_negative {
            return Err(OutOfRange::Negative);
        } else if !is_zero && !value.is_normal() {
            return Err(OutOfRange::Size);
        }
        self.floats.push(value.abs());
        Ok(NumberId(self.floats.len() as u32 - 1))
    }

    /// A double stands for the [simplest number](simplest) that rounds to it.
    pub fn double(&mut self, value: f64) -> Result<NumberId, OutOfRange> {
        self.rounded(value, 0, value == 0.0)
    }

    fn rounded(&mut self, value: f64, slack: u8, is_zero: bool) -> Result<NumberId, OutOfRange> {
        let stored = Stored::Double(value.to_bits(), slack);
        if let Some(&id) = self.stored.get(&stored).filter(|_| is_zero == (value == 0.0)) {
            return Ok(id);
        }
        let short = (slack > 0 && value.is_normal()).then(|| short_decimal(value, slack)).flatten();
        let id = self.add(short.map_or(value, |(_, float)| float), is_zero, value < 0.0)?;
        self.stored.insert(stored, id);
        Ok(id)
    }

    pub fn fraction(&mut self, value: RBig) -> Result<NumberId, OutOfRange> {
        let stored = Stored::Fraction(value.clone());
        if let Some(&id) = self.stored.get(&stored) {
            return Ok(id);
        }
        let id = self.add(base::nearest_f64(&value), value.is_zero(), value < RBig::ZERO)?;
        self.stored.insert(stored, id);
        self.fractions.insert(id.0, value);
        Ok(id)
    }

    /// A rate, from its probability and the exit rate. Doubles have been rounded on the way to these and back.
    pub fn product(&mut self, probability: NumberId, exit_rate: NumberId) -> Result<NumberId, OutOfRange> {
        match (self.fractions.get(&probability.0), self.fractions.get(&exit_rate.0)) {
            (Some(probability), Some(exit_rate)) => self.fraction(probability * exit_rate),
            _ => {
                let probability = probability.of(&self.floats);
                self.rounded(probability * exit_rate.of(&self.floats), 2, probability == 0.0)
            }
        }
    }

    /// Reads a decimal or a fraction. `what` says what it stands for.
    pub fn read(&mut self, text: Text, word: &str, what: &str) -> Result<NumberId, Diagnostic> {
        if let Some(&id) = self.words.get(word) {
            return Ok(id);
        }
        if word.len() > MAX_LENGTH {
            return Err(text.fault(word, format!("this number is longer than the limit of {MAX_LENGTH} characters")));
        }
        let value =
            if word.contains('/') { exact(word).map(|value| value.to_f64().value()) } else { word.parse().ok() };
        let Some(value) = value.filter(|value: &f64| !value.is_nan()) else {
            let help = match word {
                _ if word.starts_with('[') => "interval models are not read",
                _ if word.contains(',') => "write a point, not a comma",
                _ => "write it as `0.25`, `2.5e-1` or `1/4`",
            };
            return Err(text.fault(word, format!("expected {what}, as a number")).with_help(help));
        };
        // The digits decide this, since a tiny number also rounds to the float 0.
        let is_zero = word.chars().take_while(|c| !"eE/".contains(*c)).all(|c| "+-.0".contains(c));
        let id = self.add(value, is_zero, word.starts_with('-') && !is_zero || value < 0.0);
        let id = id.map_err(|fault| text.fault(word, format!("{what} {fault}")))?;
        self.words.insert(word.into(), id);
        Ok(id)
    }

    /// The exact values, by position. `None` if one is too long to be held exactly.
    pub fn rationals(&self) -> Option<Vec<RBig>> {
        let mut values = vec![RBig::ZERO; self.floats.len()];
        for (word, id) in self.words.iter().filter(|(_, id)| id.of(&self.floats) > 0.0) {
            values[id.0 as usize] = exact(word)?;
        }
        for (stored, id) in self.stored.iter().filter(|(_, id)| id.of(&self.floats) > 0.0) {
            values[id.0 as usize] = match stored {
                Stored::Double(bits, slack) => simplest_within(f64::from_bits(*bits), *slack)?,
                Stored::Fraction(value) => value.clone(),
            };
        }
        Some(values)
    }
}

/// The decimal of at most 12 digits that is within `slack` units in the last place of a positive float, and its float.
fn short_decimal(value: f64, slack: u8) -> Option<(String, f64)> {
    let word = format!("{value:.11e}");
    let float: f64 = word.parse().ok()?;
    (float.to_bits().abs_diff(value.to_bits()) <= slack.into()).then_some((word, float))
}

/// The number that a positive float stands for: a short decimal such as 0.1, or else the simplest fraction, such as 1/3.
pub fn simplest(value: f64) -> RBig {
    let simple = Some(value).filter(|value| value.is_normal()).and_then(|value| simplest_within(value, 0));
    simple.or_else(|| value.try_into().ok()).unwrap_or_default()
}

fn simplest_within(value: f64, slack: u8) -> Option<RBig> {
    if let Some((word, _)) = short_decimal(value, slack) {
        return exact(&word);
    }
    let float = |bits: u64| RBig::try_from(f64::from_bits(bits).min(f64::MAX)).ok();
    let halfway = |bits: u64| Some((float(bits)? + float(bits + 1)?) / RBig::from(2));
    let (bits, slack) = (value.to_bits(), u64::from(slack));
    Some(RBig::simplest_in(halfway(bits - slack - 1)?, halfway(bits + slack)?))
}

fn exact(word: &str) -> Option<RBig> {
    let part = |part: &str| base::parse_decimal(part, 2 * MAX_LENGTH);
    match word.split_once('/') {
        Some((above, below)) => Some(part(above)? / part(below).filter(|below| !below.is_zero())?),
        None => part(word),
    }
}

/// A float or a rational.
pub trait Scalar: Clone + Default + From<u8> + Mul<Output = Self> + Div<Output = Self> {
    fn total(terms: impl Iterator<Item = Self>) -> Self;
}

impl Scalar for f64 {
    /// Kahan's sum, whose error does not grow with the number of terms.
    fn total(terms: impl Iterator<Item = f64>) -> f64 {
        let add = |(sum, excess): (f64, f64), term: f64| {
            let next = sum + (term - excess);
            (next, (next - sum) - (term - excess))
        };
        terms.fold((0.0, 0.0), add).0
    }
}

impl Scalar for RBig {
    fn total(terms: impl Iterator<Item = RBig>) -> RBig {
        terms.fold(RBig::ZERO, |sum, term| sum + term)
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_double_stands_for_the_simplest_number_that_rounds_to_it() {
        for (value, number) in [(0.1, "1/10"), (1.0 / 3.0, "1/3"), (0.123456789012, "30864197253/250000000000")] {
            assert_eq!(simplest(value).to_string(), number);
        }
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let values = (0..300).map(|_| f64::from_bits(random.random_range(1 << 52..f64::MAX.to_bits())));
        for value in values.chain([f64::MIN_POSITIVE, f64::MAX, 0.5f64.next_up(), 0.5f64.next_down()]) {
            assert_eq!(base::nearest_f64(&simplest(value)), value);
        }
    }

    #[test]
    fn a_rate_survives_the_division_by_its_exit_rate() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(2);
        for _ in 0..300 {
            let (above, below, mut numbers) = (random.random_range(1..999), random.random_range(1..99), Numbers::new());
            let rate = f64::from(above) / f64::from(below);
            let exit_rate = rate + random.random_range(0.0..50.0);
            let [probability, exit_rate] = [rate / exit_rate, exit_rate].map(|it| numbers.double(it).unwrap());
            let rate = numbers.product(probability, exit_rate).unwrap();
            assert_eq!(rate.of(&numbers.rationals().unwrap()), RBig::from(above) / RBig::from(below));
        }
    }
}
