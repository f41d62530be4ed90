//! The two kinds of number that weights and rewards are computed in.

use dashu::rational::RBig;

use bigraphs::engine::Count;
use bigraphs::semantics::{Instance, ListedInstance, Reactions};
use bigraphs::structure::Value;

/// A conversion gives `None` where the number has no value of this kind.
pub(super) trait Scalar: Clone + Default + Send + Sync {
    fn one() -> Self;
    fn of_value(value: &Value) -> Option<Self>;
    fn of_count(count: &Count) -> Self;
    fn of_weight(instance: &Instance, reactions: &Reactions) -> Option<Self>;
    fn of_reward(instance: &ListedInstance) -> Option<Self>;
    fn times(&self, other: &Self) -> Self;
    fn over(&self, other: &Self) -> Self;
    /// The terms must not be negative.
    fn sum(terms: impl Iterator<Item = Self>) -> Self;
}

impl Scalar for f64 {
    fn one() -> Self {
        1.0
    }

    fn of_value(value: &Value) -> Option<Self> {
        Some(value.to_f64())
    }

    fn of_count(count: &Count) -> Self {
        count.to_f64()
    }

    fn of_weight(instance: &Instance, _: &Reactions) -> Option<Self> {
        Some(instance.weight)
    }

    fn of_reward(instance: &ListedInstance) -> Option<Self> {
        Some(instance.rounded_reward)
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        self * other
    }

    #[inline]
    fn over(&self, other: &Self) -> Self {
        self / other
    }

    /// Compensated summation: the error is that of two roundings, however many terms there are.
    #[inline]
    fn sum(terms: impl Iterator<Item = Self>) -> Self {
        let (sum, lost) = terms.fold((0.0, 0.0), |(sum, lost): (f64, f64), term| {
            let next = sum + term;
            (next, lost + (sum.min(term) - (next - sum.max(term))))
        });
        sum + lost
    }
}

impl Scalar for RBig {
    fn one() -> Self {
        Self::ONE
    }

    fn of_value(value: &Value) -> Option<Self> {
        value.rational()
    }

    fn of_count(count: &Count) -> Self {
        count.exact()
    }

    fn of_weight(instance: &Instance, reactions: &Reactions) -> Option<Self> {
        reactions.exact_weight(instance)
    }

    fn of_reward(instance: &ListedInstance) -> Option<Self> {
        instance.reward.rational()
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn over(&self, other: &Self) -> Self {
        self / other
    }

    fn sum(terms: impl Iterator<Item = Self>) -> Self {
        terms.fold(Self::ZERO, |sum, term| sum + term)
    }
}
