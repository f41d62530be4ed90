//! The threshold of a quantile, and its answer.

use dashu::rational::RBig;

use crate::{Bounds, Exact, Shortfall};

/// Gives the exact values of a model's weights, if they are rational. It is called at most once, when a tie needs them.
pub type ExactEntries<'a> = &'a dyn Fn() -> Option<Vec<RBig>>;

/// What a probability must pass.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Threshold {
    value: RBig,
    is_strict: bool,
}

impl Threshold {
    /// The probability must be this or more.
    pub fn at_least(value: RBig) -> Self {
        Self { value, is_strict: false }
    }

    /// The probability must be more than this.
    pub fn above(value: RBig) -> Self {
        Self { value, is_strict: true }
    }

    /// The bar to compare with, or the quantile itself if every probability passes or none does.
    pub(crate) fn bar(&self) -> Result<Bar, Quantile> {
        let is_passed_by = |probability: RBig| probability > self.value || !self.is_strict && probability == self.value;
        if is_passed_by(RBig::ZERO) {
            return Err(Quantile::exactly(Exact::Finite(RBig::ZERO)));
        } else if !is_passed_by(RBig::ONE) {
            return Err(Quantile::exactly(Exact::Infinite));
        }
        let is_on_complement = &self.value + &self.value > RBig::ONE;
        let value = if is_on_complement { RBig::ONE - &self.value } else { self.value.clone() };
        Ok(Bar { near: value.to_f64().value(), value, is_on_complement, is_strict: self.is_strict })
    }
}

/// A threshold as it is compared. One above a half is put on the complement, whose digits floats hold better.
#[derive(Clone)]
pub(crate) struct Bar {
    pub value: RBig,
    /// The nearest float.
    pub near: f64,
    /// Whether it is the probability of the other paths that must fall to the value.
    pub is_on_complement: bool,
    is_strict: bool,
}

impl Bar {
    pub fn is_passed_by(&self, probability: &Exact) -> bool {
        let order = probability.cmp(&Exact::Finite(self.value.clone()));
        if order.is_eq() { !self.is_strict } else { order.is_lt() == self.is_on_complement }
    }

    /// Whether a probability within some bounds passes, if they show it.
    #[inline]
    pub fn judge(&self, bounds: Bounds) -> Option<bool> {
        if bounds.lower > self.near {
            Some(!self.is_on_complement)
        } else {
            (bounds.upper < self.near || bounds.upper == 0.0).then_some(self.is_on_complement)
        }
    }
}

/// Bounds on the least budget or time within which a probability passes a threshold. It is infinite if there is none.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quantile {
    /// No greater than the quantile.
    pub lower: Exact,
    /// No less than the quantile.
    pub upper: Exact,
    /// Why a budget is not known exactly, or a time not to the precision. A tie that was not decided counts as rounding.
    pub shortfall: Option<Shortfall>,
}

impl Quantile {
    pub(crate) fn exactly(value: Exact) -> Self {
        Self { lower: value.clone(), upper: value, shortfall: None }
    }

    /// `cause` is why the ends differ, if they do.
    pub(crate) fn between(lower: Exact, upper: Exact, cause: Shortfall) -> Self {
        Self { shortfall: (lower != upper).then_some(cause), lower, upper }
    }
}
