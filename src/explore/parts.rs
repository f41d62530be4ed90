//! Cuts transitions into the parts that rules of different names make up.

use fixedbitset::FixedBitSet;

use super::origin::{Origin, Origins, Sums, Term, Terms};
use super::scalar::Scalar;
use super::weigh::Weights;
use crate::system::Parts;
use base::Kind;
use bigraphs::engine::Count;
use bigraphs::semantics::Reactions;

/// The transitions of an explored model, with their origins.
#[derive(Clone, Copy)]
pub(super) struct Transitions<'a> {
    pub reactions: &'a Reactions,
    pub matrix: &'a solvers::Model,
    pub origins: &'a Origins,
    pub sums: &'a Sums,
}

impl Transitions<'_> {
    /// `None` if some weight is not of this kind.
    pub fn parts<T: Scalar>(&self) -> Option<Parts<T>> {
        let weights = Weights::new(self.reactions, self.sums, self.origins, |_| true, T::one())?;
        let mut parts = Parts { starts: vec![0], weights: Vec::with_capacity(self.origins.len()) };
        for row in (0..self.matrix.rows()).map(|choice| self.origins.of(self.matrix.entries(choice))) {
            let total = if self.reactions.model().kind == Kind::Ctmc { T::one() } else { weights.total(row.clone()) };
            for origin in row {
                self.each_part(origin, |terms| {
                    let weight = if terms.is_empty() { T::one() } else { weights.of_terms(terms) };
                    parts.weights.push(weight.over(&total));
                });
                parts.starts.push(parts.weights.len());
            }
        }
        if parts.weights.len() == self.origins.len() {
            parts.starts = Vec::new();
        }
        Some(parts)
    }

    /// The parts that pass a test of their choice and their rule's name. An added loop never does.
    pub fn parts_where(&self, test: impl Fn(usize, &str) -> bool) -> FixedBitSet {
        let (mut passed, mut parts) = (FixedBitSet::new(), 0);
        for choice in 0..self.matrix.rows() {
            for origin in self.origins.of(self.matrix.entries(choice)) {
                self.each_part(origin, |terms| {
                    if terms.first().is_some_and(|term| test(choice, self.name(term))) {
                        passed.grow_and_insert(parts);
                    }
                    parts += 1;
                });
            }
        }
        passed.grow(parts);
        passed
    }

    /// The one part of an added loop has no terms.
    fn each_part(&self, origin: Origin, mut visit: impl FnMut(&[Term])) {
        match origin.terms() {
            Terms::None => visit(&[]),
            Terms::One(instance) => visit(&[(instance, Count::ONE)]),
            Terms::Sum(sum) => self.sums.get(sum).chunk_by(|a, b| self.name(a) == self.name(b)).for_each(visit),
        }
    }

    fn name(&self, term: &Term) -> &str {
        &self.reactions.rule(self.reactions.instance(term.0).rule).family.name
    }
}
