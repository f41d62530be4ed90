//! Bounds on the gain of an end component: the long-run reward of the best way to stay in it.

use dashu::rational::RBig;

use super::extrapolation::Extrapolation;
use crate::budget::{Budget, Halt, Round, rounds};
use crate::direct::optimal_gain;
use crate::equations::Equations;
use crate::number::{ExtendedFloat, rational};
use crate::rounding::{ROUNDOFF, TINY, above, below};
use crate::settings::Settings;
use crate::{Bounds, Optimum};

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
        let (down, up) = (below(1.0, error), above(1.0, error));
        let outward = |sums: [f64; 4]| {
            let least = |sum: f64| if sum < TINY { 0.0 } else { sum * down };
            [
                least(sums[0]),
                Optimum::Max.best(sums[1], TINY) * up,
                least(sums[2]),
                Optimum::Max.best(sums[3], TINY) * up,
            ]
        };
        if values.is_empty() {
            values.resize(equations.unknowns(), [0.0; 4]);
            for (unknown, &[reward, time]) in equations.constants.iter().enumerate() {
                values[unknown] = outward(equations.product(unknown, [reward, reward, time, time], values));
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
            for sweep in 1..=SWEEPS {
                if sweep == SWEEPS {
                    before.copy_from_slice(values);
                }
                (0..values.len())
                    .for_each(|unknown| values[unknown] = outward(equations.product(unknown, [0.0; 4], values)));
            }
            // The mean of two successive vectors damps the oscillation of a periodic chain.
            for (value, before) in values.iter_mut().zip(&before) {
                *value = outward(std::array::from_fn(|lane| 0.5 * (value[lane] + before[lane])));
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
