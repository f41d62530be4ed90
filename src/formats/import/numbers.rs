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

/// The numbers that have been read. Each distinct spelling is stored once.
pub struct Numbers {
    ids: HashMap<Box<str>, NumberId>,
    /// The nearest floats. None is negative, infinite or subnormal.
    pub floats: Vec<f64>,
}

impl Numbers {
    pub fn new() -> Self {
        Self { ids: HashMap::from([("1".into(), NumberId::ONE)]), floats: vec![1.0] }
    }

    /// Reads a decimal or a fraction. `what` says what it stands for.
    pub fn read(&mut self, text: Text, word: &str, what: &str) -> Result<NumberId, Diagnostic> {
        if let Some(&id) = self.ids.get(word) {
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
        if word.starts_with('-') && !is_zero || value < 0.0 {
            return Err(text.fault(word, format!("{what} cannot be negative")));
        }
        if !is_zero && !value.is_normal() {
            return Err(text.fault(word, format!("{what} must be 0, or lie between 2.3e-308 and 1.7e308")));
        }
        let id = NumberId(self.floats.len() as u32);
        self.ids.insert(word.into(), id);
        self.floats.push(value.abs());
        Ok(id)
    }

    /// The exact values, by position. `None` if one is too long to be held exactly.
    pub fn rationals(&self) -> Option<Vec<RBig>> {
        let mut values = vec![RBig::ZERO; self.floats.len()];
        for (word, id) in self.ids.iter().filter(|(_, id)| id.of(&self.floats) > 0.0) {
            values[id.0 as usize] = exact(word)?;
        }
        Some(values)
    }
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
