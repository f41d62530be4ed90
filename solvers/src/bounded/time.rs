//! Values of a CTMC after given times, by uniformisation.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;

use super::mixture::{Mixture, Period, Readout};
use super::pass::{Pass, Reading};
use super::poisson::LOST;
use super::process::{Clock, Process, Recurrence, exit_rate};
use crate::rounding::{ROUNDOFF, input_error, operations};
use crate::{Bounds, Model, Shortfall};

/// A clock that outruns a faster state might overflow.
pub(super) const RATE_LIMIT: f64 = 1e300;

/// The states that the needed ones reach and that are not fixed, as far as they matter for the clock.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    pub fastest: f64,
    pub transitions: usize,
    /// The most transitions of one state.
    pub widest: usize,
}

impl Pace {
    pub fn of(model: &Model, recurrence: &Recurrence, needed: &[u32]) -> Pace {
        let mut seen = FixedBitSet::with_capacity(model.states());
        seen.extend(needed.iter().map(|&state| state as usize));
        let mut queue = VecDeque::from(needed.to_vec());
        let mut pace = Pace { fastest: f64::MIN_POSITIVE, transitions: 0, widest: 0 };
        while let Some(state) = queue.pop_front().map(|state| state as usize) {
            if (recurrence.fixed)(state).is_none() {
                pace.fastest = pace.fastest.max(exit_rate(model, state));
                pace.transitions += model.entries(state).len();
                pace.widest = pace.widest.max(model.entries(state).len());
                queue.extend(model.successors(state).iter().filter(|&&next| !seen.put(next as usize)));
            }
        }
        pace
    }

    /// How much faster the clock runs. A small margin saves steps, but makes each less accurate.
    fn margin(self, model: &Model, time: f64, precision: f64) -> f64 {
        let step_error = input_error(model) + operations(self.widest + 4);
        (16.0 * (self.fastest * time + 100.0) * step_error / precision).max(32.0 * step_error).clamp(1.0 / 64.0, 1.0)
    }
}

impl Pass<'_> {
    /// One reading for each period.
    pub fn count_time(
        &self,
        model: &Model,
        recurrence: &Recurrence,
        pace: Pace,
        periods: &[Period],
        readout: Readout,
    ) -> Vec<Reading> {
        if pace.fastest > RATE_LIMIT {
            let bounds = vec![Bounds::up_to(f64::INFINITY); self.needed.len()];
            return vec![Reading { bounds, cut_short: Some(Shortfall::Rounding) }; periods.len()];
        }
        let longest = periods.iter().map(|period| period.length).fold(0.0, f64::max);
        let margin = pace.margin(model, longest, self.settings.precision);
        let (clock, rate) = (Clock::Uniform { fastest: pace.fastest, margin }, pace.fastest * (1.0 + margin));
        let mut pending: Vec<(usize, Mixture)> =
            periods.iter().map(|&period| Mixture::new(period, rate, readout)).enumerate().collect();
        pending.sort_by_key(|(_, mixture)| mixture.first);
        let last = pending.iter().map(|(_, mixture)| mixture.last).max().unwrap_or(0);
        let process = Process::new(model, recurrence, clock, self.needed, last);
        let affordable = self.affordable(&process, pending.iter().map(|(_, mixture)| mixture.last));
        let (greatest, input_error) = (process.range()[1], input_error(model));
        let range = Bounds::around([0.0, greatest], input_error + operations(2));
        let past = vec![0.0; if readout == Readout::Integral { self.needed.len() } else { 0 }];
        let mut run = Run { pass: self, process, steps: 0, greatest, input_error, range, past };
        let mut readings = vec![Reading { bounds: Vec::new(), cut_short: None }; periods.len()];
        loop {
            let steps = run.steps;
            let obstacle = self.obstacle(&run.process, steps, affordable).filter(|_| steps < last);
            let checkpoint = obstacle.is_some() || Pass::is_checkpoint(steps);
            if checkpoint {
                self.consider_asymptote(steps, last - steps);
                run.range = run.range.meet(run.bounds(run.process.range()));
            }
            let active =
                if checkpoint { pending.len() } else { pending.partition_point(|(_, mixture)| mixture.first <= steps) };
            let finished = pending.extract_if(..active, |(index, mixture)| {
                mixture.absorb(steps, &run.past, &run.process.values()[..self.needed.len()]);
                let must_end = obstacle.is_some() || steps == mixture.last;
                let may_end = checkpoint || (mixture.tail < 1e-3 * self.settings.precision && steps.is_multiple_of(4));
                let positions = || 0..self.needed.len();
                let ends = must_end || (may_end && positions().all(|position| run.is_settled(mixture, position)));
                if ends {
                    let bounds = positions().map(|position| run.read(mixture, position)).collect();
                    readings[*index] = Reading { bounds, cut_short: obstacle };
                }
                ends
            });
            finished.for_each(drop);
            if pending.is_empty() {
                return readings;
            }
            run.past.iter_mut().zip(run.process.values()).for_each(|(sum, value)| *sum += value);
            run.process.step(self.optimum, last - steps - 1);
            run.steps += 1;
        }
    }
}

/// A pass as far as it has got. A position is that of a needed state.
struct Run<'a, 'p> {
    pass: &'a Pass<'p>,
    process: Process,
    steps: u64,
    /// No value is greater.
    greatest: f64,
    input_error: f64,
    /// Contains all later values.
    range: Bounds,
    /// For an integral: by position, the sum of the values before the present step.
    past: Vec<f64>,
}

impl Run<'_, '_> {
    fn bounds(&self, values: [f64; 2]) -> Bounds {
        self.process.bounds(values, self.steps, self.input_error, self.greatest)
    }

    /// The least and the greatest mean that the steps not taken allow, before rounding.
    fn means(&self, mixture: &Mixture, position: usize) -> [f64; 2] {
        let value = self.process.values()[position];
        let later = self.range.meet(self.pass.trend(position, self.bounds([value; 2])));
        let sum = mixture.sum(position, &self.past, value);
        let rest = |value: f64| if mixture.tail > 0.0 { mixture.tail * value } else { 0.0 };
        [sum + rest(later.lower), sum + rest(later.upper) + LOST * self.greatest]
    }

    /// Whether the steps not taken can be left out. Near the end they are cheap, so less doubt is accepted there.
    fn is_settled(&self, mixture: &Mixture, position: usize) -> bool {
        let [lower, upper] = self.means(mixture, position);
        let doubt = Bounds { lower, upper };
        if mixture.tail < 1e-3 {
            doubt.gap() <= 1e-3 * self.pass.settings.precision
        } else {
            self.pass.is_settled(doubt)
        }
    }

    fn read(&self, mixture: &Mixture, position: usize) -> Bounds {
        let error = self.input_error + operations(self.steps as usize + 8) + mixture.error();
        let mean = self.process.bounds(self.means(mixture, position), self.steps, error, self.greatest);
        Bounds::around([mean.lower, mean.upper].map(|end| end * mixture.scale()), ROUNDOFF)
    }
}
