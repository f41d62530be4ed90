//! Thresholds: how far a ray from them stays among the achievable gains.
//!
//! A mixture of the known points shows how far it runs at least, and the known half-spaces how far at most. The dual
//! solution of the mixture's linear program is the next weighted sum to solve.

use std::sync::Arc;

use dashu::base::Abs;
use dashu::rational::RBig;

use super::arithmetic::dot;
use super::lp::shoot;
use super::policy::Policy;
use super::probe::{FINEST, Probe, Prober, REFINEMENT};
use crate::budget::Halt;
use crate::number::rational;

/// What is known of the achievable gains. It holds whatever the thresholds are, so later questions begin with it.
#[derive(Default)]
pub(super) struct Knowledge {
    /// Each with its weights.
    probes: Vec<(Vec<RBig>, Probe)>,
}

/// One axis of a ray. An objective without one may have any value.
pub(super) struct Axis {
    pub objective: usize,
    pub origin: RBig,
    pub moves: bool,
}

/// How far a ray runs, in the units of its first moving axis.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Length {
    /// No strategy meets the axes that do not move.
    Nowhere,
    Finite(RBig),
    Infinite,
}

pub(super) struct Reach {
    pub lower: Length,
    pub upper: Length,
    /// The strategy that attains the lower bound.
    pub mixture: Vec<(RBig, Option<Arc<Policy>>)>,
    /// Why the bounds are not enough.
    pub halt: Option<Halt>,
}

impl Knowledge {
    /// Narrows the bounds on a ray until they are `enough`. Some axis must move. In rationals, `precision` is 0.
    pub fn follow(
        &mut self,
        prober: &mut dyn Prober,
        objectives: usize,
        axes: &[Axis],
        mut precision: f64,
        enough: impl Fn(&Length, &Length) -> bool,
    ) -> Reach {
        let (mut is_stalled, mut is_tight) = (false, true);
        loop {
            let scales: Vec<RBig> = axes.iter().map(|axis| self.scale(axis)).collect();
            let (mut reach, normal) = self.reach(axes, &scales);
            if enough(&reach.lower, &reach.upper) {
                return reach;
            }
            if is_stalled {
                precision /= REFINEMENT;
                if !is_tight || precision < FINEST {
                    reach.halt = Some(Halt::Hopeless);
                    return reach;
                }
            }
            let weights_above = |least: &RBig| {
                let mut weights = vec![RBig::ZERO; objectives];
                for ((axis, weight), scale) in axes.iter().zip(&normal).zip(&scales).filter(|((_, it), _)| *it >= least)
                {
                    weights[axis.objective] = weight / scale;
                }
                prober.round(&weights)
            };
            // A weight that is mere noise would make going round a costly cycle look as good as leaving it.
            let plain = weights_above(&(normal.iter().max().unwrap_or(&RBig::ONE) * rational(precision)));
            let exact = weights_above(&RBig::ZERO);
            let is_guess = plain != exact && self.probes.iter().all(|(weights, _)| *weights != plain);
            let weights = if is_guess { plain } else { exact };
            match prober.probe(&weights, precision) {
                Ok(probe) => {
                    let known = self.probes.iter().map(|(_, probe)| dot(&weights, &probe.gains)).max();
                    let found = dot(&weights, &probe.gains);
                    is_stalled = !is_guess && known.is_some_and(|known| &found - known <= &probe.bound - &found);
                    is_tight = probe.is_tight;
                    self.probes.push((weights, probe));
                }
                Err(halt) => return Reach { halt: Some(halt), ..reach },
            }
        }
    }

    /// How far apart the known gains of an objective are.
    pub fn spread(&self, objective: usize) -> RBig {
        let gains = || self.probes.iter().map(|(_, probe)| &probe.gains[objective]);
        gains().max().zip(gains().min()).map_or(RBig::ZERO, |(greatest, least)| greatest - least)
    }

    /// A power of two near the size of the values on an axis.
    fn scale(&self, axis: &Axis) -> RBig {
        let greatest = || self.probes.iter().map(|(_, probe)| probe.gains[axis.objective].clone().abs()).max();
        let size = if axis.origin.is_zero() { greatest().unwrap_or_default() } else { axis.origin.clone().abs() };
        let exponent = if size.is_zero() { 0.0 } else { size.to_f64_fast().log2().round().clamp(-900.0, 900.0) };
        rational(2f64.powi(exponent as i32))
    }

    /// The present bounds, and by axis the weights of the scaled gains to try next.
    fn reach(&self, axes: &[Axis], scales: &[RBig]) -> (Reach, Vec<RBig>) {
        let mut reach = Reach { lower: Length::Nowhere, upper: Length::Infinite, mixture: Vec::new(), halt: None };
        if self.probes.is_empty() {
            return (reach, vec![RBig::ONE; axes.len()]);
        }
        let moves: Vec<bool> = axes.iter().map(|axis| axis.moves).collect();
        let unit = &scales[moves.iter().position(|&moves| moves).unwrap_or(0)];
        let scaled = |(_, probe): &(_, Probe)| {
            axes.iter().zip(scales).map(|(axis, scale)| (&probe.gains[axis.objective] - &axis.origin) / scale).collect()
        };
        let shot = shoot(&Vec::from_iter(self.probes.iter().map(scaled)), &moves);
        reach.lower = shot.length.map_or(Length::Nowhere, |length| Length::Finite(length * unit));
        reach.mixture = shot.shares.into_iter().map(|(at, share)| (share, self.probes[at].1.policy.clone())).collect();
        for (weights, probe) in &self.probes {
            let is_axis = |objective| axes.iter().any(|axis| axis.objective == objective);
            if (0..weights.len()).any(|objective| !weights[objective].is_zero() && !is_axis(objective)) {
                continue;
            }
            let (mut room, mut speed) = (probe.bound.clone(), RBig::ZERO);
            for (axis, scale) in axes.iter().zip(scales) {
                room -= &weights[axis.objective] * &axis.origin;
                if axis.moves {
                    speed += &weights[axis.objective] * scale;
                }
            }
            if !speed.is_zero() {
                reach.upper = reach.upper.min(Length::Finite(room / speed * unit));
            } else if room < RBig::ZERO {
                reach.upper = Length::Nowhere;
            }
        }
        (reach, shot.normal)
    }
}
