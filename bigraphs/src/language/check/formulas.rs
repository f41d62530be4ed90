//! Spatial formulas over checked terms. The derived operators are defined here by the basic ones.

use std::sync::Arc;

use super::algebra::CheckedTerm;
use crate::language::items::{Guarded, Spatial};
use crate::language::maximum;
use crate::language::names::tree::Operation;
use base::source::Span;

/// A formula whose patterns are still terms, each with its place.
pub type SpatialTerm = Spatial<(Arc<CheckedTerm>, Span)>;

/// A pattern with variables, wildcards or a guard, which is still a term.
pub type GuardedTerm = Guarded<(Arc<CheckedTerm>, Span)>;

/// A formula, with what must be known of it without walking through its shared parts.
#[derive(Clone)]
pub struct CheckedFormula {
    pub formula: Arc<SpatialTerm>,
    size: usize,
    depth: usize,
    /// The highest `i` of its `redex(i)`.
    pub region: Option<usize>,
}

impl CheckedFormula {
    pub(super) fn new(formula: SpatialTerm, operands: &[&Self]) -> Self {
        Self {
            size: operands.iter().fold(1, |size, operand| operand.size.saturating_add(size)),
            depth: 1 + operands.iter().map(|operand| operand.depth).max().unwrap_or(0),
            region: match formula {
                Spatial::RedexRegion(region) => Some(region),
                _ => operands.iter().filter_map(|operand| operand.region).max(),
            },
            formula: Arc::new(formula),
        }
    }

    pub(super) fn not(&self) -> Self {
        Self::new(Spatial::Not(self.formula.clone()), &[self])
    }

    pub(super) fn closure(&self, times: u64) -> Self {
        Self::new(Spatial::Closure(times, self.formula.clone()), &[self])
    }

    fn binary(&self, operator: fn(Arc<SpatialTerm>, Arc<SpatialTerm>) -> SpatialTerm, other: &Self) -> Self {
        Self::new(operator(self.formula.clone(), other.formula.clone()), &[self, other])
    }

    fn reach(&self, target: &Self) -> Self {
        target.not().binary(Spatial::Surrounded, &self.not()).not()
    }

    fn touch(&self, target: &Self) -> Self {
        self.binary(Spatial::And, &self.binary(Spatial::Or, target).reach(target))
    }

    /// A balanced tree, so that a long chain is not deep.
    pub(super) fn all(operator: fn(Arc<SpatialTerm>, Arc<SpatialTerm>) -> SpatialTerm, operands: &[Self]) -> Self {
        match operands.split_at(operands.len() / 2) {
            ([], only) => only[0].clone(),
            (left, right) => Self::all(operator, left).binary(operator, &Self::all(operator, right)),
        }
    }

    pub(super) fn apply(operation: Operation, of: &[Self]) -> Self {
        match operation {
            Operation::Not => of[0].not(),
            Operation::And => Self::all(Spatial::And, of),
            Operation::Or => Self::all(Spatial::Or, of),
            Operation::Closure => of[0].closure(1),
            Operation::Interior => of[0].not().closure(1).not(),
            Operation::Surrounded => of[0].binary(Spatial::Surrounded, &of[1]),
            Operation::Reach => of[0].reach(&of[1]),
            Operation::Touch => of[0].touch(&of[1]),
            Operation::Through => of[0].touch(&of[1].touch(&of[2]).binary(Spatial::And, &of[1].touch(&of[0]))),
        }
    }

    pub fn pattern(term: Arc<CheckedTerm>, span: &Span) -> Self {
        Self::new(Spatial::Pattern((term, span.clone())), &[])
    }

    pub fn guarded(pattern: GuardedTerm) -> Self {
        Self::new(Spatial::Guarded(Box::new(pattern)), &[])
    }

    pub(super) fn is_too_large(&self) -> bool {
        self.size > maximum::FORMULA || self.depth > maximum::FORMULA_DEPTH
    }
}
