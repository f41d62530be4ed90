//! What the geometry asks of the numerics: the best strategy for one weighted sum of the gains.

use std::sync::Arc;

use dashu::rational::RBig;

use super::policy::Policy;
use crate::budget::Halt;

/// Floats are asked for nothing finer.
pub(super) const FINEST: f64 = 1e-14;

/// How much finer each new attempt is.
pub(super) const REFINEMENT: f64 = 64.0;

/// Values below this are not refined to the relative precision.
pub(super) const UNNOTICED: f64 = 1e-30;

pub(super) struct Probe {
    /// By objective, a gain that one strategy achieves at least.
    pub gains: Vec<RBig>,
    /// No strategy has a greater weighted sum.
    pub bound: RBig,
    /// Whether the two are as close as was asked. If not, asking for more is useless.
    pub is_tight: bool,
    pub policy: Option<Arc<Policy>>,
}

pub(super) trait Prober {
    /// Weights in nearly the same proportion that [`probe`](Self::probe) can take. None is negative, and not all are 0.
    fn round(&self, weights: &[RBig]) -> Vec<RBig>;

    /// `precision` is relative to the weighted sum of the values, without their signs.
    fn probe(&mut self, weights: &[RBig], precision: f64) -> Result<Probe, Halt>;
}
