//! Bounds on the gain of an end component: the long-run reward of the best way to stay in it.

use std::ops::Range;

use dashu::rational::RBig;
use fearless_simd::{Level, dispatch};

use super::extrapolation::Extrapolation;
use super::wavefront::Wavefront;
use crate::budget::{Budget, Halt, Round, rounds};
use crate::direct::optimal_gain;
use crate::equations::{Equations, Window};
use crate::number::{ExtendedFloat, rational};
use crate::rounding::{ROUNDOFF, TINY, above, below};
use crate::settings::Settings;
use crate::{Bounds, Optimum};

/// The sweeps of [`Gain::smooth`].
struct Smoothing<'a> {
    equations: &'a Equations<f64, 2>,
    /// The factors that allow for the error of a row.
    down: f64,
    up: f64,
}

impl Smoothing<'_> {
    /// Rounds the first and the third lane down, and the others up.
    #[inline(always)]
    fn outward(&self, sums: [f64; 4]) -> [f64; 4] {
        let (floors, factors) = ([0.0, TINY, 0.0, TINY], [self.down, self.up, self.down, self.up]);
        let round = |lane: usize| if sums[lane] < TINY { floors[lane] } else { sums[lane] } * factors[lane];
        [round(0), round(1), round(2), round(3)]
    }

    fn sweep(&self, level: Level, unknowns: Range<usize>, window: Window<&mut [[f64; 4]]>) {
        dispatch!(level, _ => {
            for unknown in unknowns {
                let sums = self.equations.product_in(unknown, [0.0; 4], window.shared());
                window.values[unknown - window.first] = self.outward(sums);
            }
        });
    }
}

/// The search for the gain of one end component. The lanes of its equations hold rewards and durations.
pub(super) struct Gain<'a> {
    equations: &'a Equations<f64, 2>,
    optimum: Optimum,
    input_error: f64,
    allowed: f64,
    settings: &'a Settings<'a>,
    pub bounds: Bounds,
    /// Its gain lies within the bounds, in each of its bottom components.
    pub policy: Vec<u32>,
}

impl<'a> Gain<'a> {
    /// Works until the gap is no more than `allowed`, or nothing helps.
    pub fn find(
        equations: &'a Equations<f64, 2>,
        optimum: Optimum,
        input_error: f64,
        allowed: f64,
        settings: &'a Settings,
    ) -> Self {
        let (bounds, policy) = (Bounds::up_to(f64::INFINITY), equations.first_policy());
        let mut gain = Gain { equations, optimum, input_error, allowed, settings, bounds, policy };
        if equations.constants.iter().all(|&[reward, _]| reward == 0.0) {
            gain.bounds = Bounds::ZERO;
        } else if equations.is_representable()
            && equations.constants.as_flattened().iter().all(|&part| part == 0.0 || part > TINY)
        {
            gain.alternate();
        }
        gain
    }

    fn alternate(&mut self) {
        let (mut ratios, mut bias, mut hopeless) = (Vec::new(), Vec::new(), false);
        for Round { iterative, direct } in rounds(self.equations.size()) {
            let budget = &mut Budget::new(iterative, self.settings.watch);
            let outcome = if self.equations.has_choices() {
                self.iterate_bias(&mut bias, budget)
            } else {
                self.smooth(&mut ratios, budget)
            };
            let stalled = match outcome {
                Ok(()) | Err(Halt::Stopped) => return,
                Err(halt) => halt == Halt::Hopeless,
            };
            if !hopeless {
                match self
                    .directly(&mut Budget::new(if stalled { direct.max(1 << 31) } else { direct }, self.settings.watch))
                {
                    Ok(()) | Err(Halt::Stopped) => return,
                    Err(halt) => hopeless = halt == Halt::Hopeless,
                }
            }
            if stalled {
                return;
            }
        }
    }

    fn is_precise(&self) -> bool {
        self.bounds.gap() <= self.allowed
    }

    /// For a chain: averages rewards and durations along the steps, until their quotient is the same everywhere.
    ///
    /// The first Gauss-Seidel sweep gives two vectors whose means, under one distribution, have the gain as their
    /// quotient. Later sweeps have no constants and keep those means. So the gain lies between the least and the
    /// greatest quotient of two entries. The four lanes are the two vectors, each rounded down and up.
    fn smooth(&mut self, values: &mut Vec<[f64; 4]>, budget: &mut Budget) -> Result<(), Halt> {
        let (equations, error) = (self.equations, self.equations.row_error(self.input_error) + 2.0 * ROUNDOFF);
        let smoothing = Smoothing { equations, down: below(1.0, error), up: above(1.0, error) };
        let (level, wavefront) = (Level::new(), Wavefront::new(equations));
        let sweep = |unknowns, window: Window<&mut [_]>| {
            smoothing.sweep(level, unknowns, window);
            true
        };
        if values.is_empty() {
            values.resize(equations.unknowns(), [0.0; 4]);
            for (unknown, &[reward, time]) in equations.constants.iter().enumerate() {
                values[unknown] = smoothing.outward(equations.product(unknown, [reward, reward, time, time], values));
            }
        }
        let mut before = values.clone();
        loop {
            let least = values.iter().map(|value| value[0] / value[3]).fold(f64::INFINITY, f64::min);
            let greatest = values.iter().map(|value| value[1] / value[2]).fold(0.0, f64::max);
            if !values.as_flattened().iter().all(|value| value.is_finite()) {
                return Err(Halt::Hopeless);
            }
            self.bounds = self.bounds.meet(Bounds::around([least, greatest], ROUNDOFF));
            if self.is_precise() {
                return Ok(());
            }
            // Rounding drives the lanes apart, so from here on the bounds can hardly narrow.
            if 8.0 * (values[0][3] - values[0][2]) > values[0][3] * self.bounds.gap() {
                return Err(Halt::Hopeless);
            }
            const SWEEPS: u64 = 8;
            budget.spend(SWEEPS * equations.size())?;
            wavefront.sweep(values, SWEEPS as usize - 1, sweep);
            before.copy_from_slice(values);
            wavefront.sweep(values, 1, sweep);
            // The mean of two successive vectors damps the oscillation of a periodic chain.
            for (value, before) in values.iter_mut().zip(&before) {
                *value = smoothing.outward(std::array::from_fn(|lane| 0.5 * (value[lane] + before[lane])));
            }
        }
    }

    /// For an MDP: relative value iteration, damped so that it converges on periodic policies too.
    fn iterate_bias(&mut self, bias: &mut Vec<[f64; 1]>, budget: &mut Budget) -> Result<(), Halt> {
        bias.resize(self.equations.unknowns(), [0.0]);
        let (mut drift, mut extrapolation, mut sweeps) = (vec![0.0; bias.len()], Extrapolation::new(), 0u64);
        loop {
            budget.spend(self.equations.size())?;
            let noise = self.bound_by_drift(bias.as_flattened(), &mut drift);
            if self.is_precise() {
                return Ok(());
            }
            if self.bounds.upper - self.bounds.lower <= 8.0 * noise || !noise.is_finite() {
                return Err(Halt::Hopeless);
            }
            bias.iter_mut().zip(&drift).for_each(|([bias], own)| *bias += 0.8 * (own - drift[0]));
            sweeps += 1;
            if sweeps.is_multiple_of(extrapolation.stride) {
                extrapolation.advance(bias, |_| 1.0);
            }
        }
    }

    /// Whatever `bias` is, the gain lies between the least and the greatest drift: the best reward plus change of bias
    /// in one step. Returns the largest rounding error of a drift.
    fn bound_by_drift(&mut self, bias: &[f64], drift: &mut [f64]) -> f64 {
        let (equations, error) = (self.equations, self.equations.row_error(self.input_error) * 1.01 + 4.0 * ROUNDOFF);
        let (mut found, mut noise) = (Bounds { lower: f64::INFINITY, upper: 0.0 }, 0.0f64);
        let mut policy = Vec::with_capacity(bias.len());
        for (unknown, drift) in drift.iter_mut().enumerate() {
            let (mut best, mut chosen, mut magnitude) = (f64::NAN, 0, 0.0f64);
            for row in equations.choices(unknown) {
                let reward = equations.constants[row][0];
                let changes = equations.row(row).map(|(next, weight)| weight * (bias[next] - bias[unknown]));
                let (sum, size) =
                    changes.fold((reward, reward), |(sum, size), change| (sum + change, size + change.abs()));
                magnitude = if size.is_nan() { f64::INFINITY } else { magnitude.max(size) };
                if best.is_nan() || self.optimum.prefers(&sum, &best) {
                    (best, chosen) = (sum, row as u32);
                }
            }
            let uncertainty = magnitude * error + TINY;
            found = Bounds { lower: found.lower.min(best - uncertainty), upper: found.upper.max(best + uncertainty) };
            (*drift, noise) = (best, noise.max(uncertainty));
            policy.push(chosen);
        }
        if noise.is_finite() {
            self.accept(found, policy);
        }
        noise
    }

    /// Takes bounds with a policy that attains one of them.
    fn accept(&mut self, bounds: Bounds, policy: Vec<u32>) {
        let attains_more = match self.optimum {
            Optimum::Min => bounds.upper <= self.bounds.upper,
            Optimum::Max => bounds.lower >= self.bounds.lower,
        };
        if attains_more {
            self.policy = policy;
        }
        self.bounds = self.bounds.meet(bounds);
    }

    fn directly(&mut self, budget: &mut Budget) -> Result<(), Halt> {
        let (equations, mut policy) = (self.equations, self.policy.clone());
        budget.spend(8 * equations.size())?;
        let perturbation = 2.0 * equations.perturbation(self.input_error) + 2.0 * ROUNDOFF;
        let margin = ExtendedFloat::new(1.0 + 16.0 * equations.row_error(self.input_error));
        let renewal = optimal_gain(
            &equations.convert([0, 1], |&number| ExtendedFloat::new(number)),
            self.optimum,
            &margin,
            &mut policy,
            budget,
        )?;
        let gain = renewal.gain.to_f64();
        if !equations.has_choices() {
            self.accept(Bounds::around([gain; 2], perturbation + 2.0 * renewal.until_reference.error), policy);
            return Ok(());
        }
        let bias: Vec<_> = renewal
            .until_reference
            .values
            .iter()
            .map(|[reward, time]| reward.to_f64() - gain * time.to_f64())
            .collect();
        self.bound_by_drift(&bias, &mut vec![0.0; bias.len()]);
        if self.bounds.gap() > self.allowed.max(8.0 * perturbation) {
            let exact = equations.convert([0, 1], |&number| rational(number));
            let gain = optimal_gain(&exact, self.optimum, &RBig::ONE, &mut policy, budget)?.gain.to_f64().value();
            self.accept(Bounds::around([gain; 2], perturbation), policy);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::Kind;
    use crate::machine::instruction_sets;
    use crate::testing::{banded, equations_of};

    #[test]
    fn smoothing_gives_the_plain_bits_with_every_instruction_set() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let equations = &equations_of(&banded(&mut random, Kind::Dtmc, 300, 20));
        let smoothing = Smoothing { equations, down: 0.999, up: 1.001 };
        let mut value = || random.random::<f64>() * if random.random() { 1.0 } else { TINY };
        let start: Vec<[f64; 4]> = (0..300).map(|_| std::array::from_fn(|_| value())).collect();
        let mut expected = start.clone();
        for unknown in 0..300 {
            expected[unknown] = std::array::from_fn(|lane| {
                let sum: f64 = equations.row(unknown).map(|(next, weight)| weight * expected[next][lane]).sum();
                if lane % 2 == 1 {
                    sum.max(TINY) * 1.001
                } else if sum < TINY {
                    0.0
                } else {
                    sum * 0.999
                }
            });
        }
        for level in instruction_sets() {
            let mut values = start.clone();
            smoothing.sweep(level, 0..300, Window { first: 0, values: &mut values });
            assert_eq!(values, expected, "{level:?}");
        }
    }
}
