//! Values of a CTMC after given times, by uniformisation.
//!
//! In a stiff chain a few very fast states would set the number of steps, so the rates are first capped. One pass is
//! then too pessimistic about the faster states and another too optimistic. If those states are rare or soon settle
//! the query, the two passes agree. Otherwise the cap rises.

use std::cell::LazyCell;
use std::collections::VecDeque;

use fixedbitset::FixedBitSet;

use super::forward::Forward;
use super::pass::{HorizonBounds, Pass};
use super::poisson::{LOST, Mixture, Period, Readout};
use super::process::Process;
use super::recurrence::{Recurrence, StepKind, exit_rate};
use crate::budget::Budget;
use crate::rounding::{ROUNDOFF, input_error, operations};
use crate::{Bounds, Model, Shortfall};

/// Above this exit rate, the uniformisation rate might overflow.
const RATE_LIMIT: f64 = 1e300;

/// With fewer transitions than this, stepping forwards saves nothing.
const FORWARD_FROM: usize = 1 << 13;
/// A transition takes about this many times as long forwards as backwards.
const FORWARD_COST: u64 = 4;
/// Backwards, the values may well settle within so many steps, however far the horizon is.
const SETTLING_STEPS: u64 = 1 << 13;

/// What the uniformisation rate depends on, over the states that the needed ones reach and that are not fixed.
#[derive(Clone, Copy)]
struct ExitRates {
    pub fastest: f64,
    pub transitions: usize,
    /// The most transitions of one state.
    pub widest: usize,
    /// The greatest value of a state that is reached, fixed or not.
    pub greatest: f64,
}

impl ExitRates {
    pub fn of(model: &Model, recurrence: &Recurrence, needed: &[u32]) -> ExitRates {
        let mut seen = FixedBitSet::with_capacity(model.states());
        seen.extend(needed.iter().map(|&state| state as usize));
        let mut queue = VecDeque::from(needed.to_vec());
        let mut rates = ExitRates { fastest: f64::MIN_POSITIVE, transitions: 0, widest: 0, greatest: 0.0 };
        while let Some(state) = queue.pop_front().map(|state| state as usize) {
            let fixed = (recurrence.fixed)(state);
            rates.greatest = rates.greatest.max((recurrence.initial)(state)).max(fixed.unwrap_or(0.0));
            if fixed.is_none() {
                rates.fastest = rates.fastest.max(exit_rate(model, state));
                rates.transitions += model.entries(state).len();
                rates.widest = rates.widest.max(model.entries(state).len());
                queue.extend(model.successors(state).iter().filter(|&&next| !seen.put(next as usize)));
            }
        }
        rates
    }

    /// By what fraction the uniformisation rate exceeds the fastest exit rate. A small margin saves steps, but makes
    /// each less accurate.
    fn margin(self, model: &Model, time: f64, precision: f64) -> f64 {
        let step_error = input_error(model) + operations(self.widest + 4);
        (16.0 * (self.fastest * time + 100.0) * step_error / precision).max(32.0 * step_error).clamp(1.0 / 64.0, 1.0)
    }
}

impl Pass<'_> {
    /// The bounds at the end of each period, or on the integral over it.
    fn count_time(
        &self,
        model: &Model,
        recurrence: &Recurrence,
        rates: ExitRates,
        periods: &[Period],
        readout: Readout,
    ) -> Vec<HorizonBounds> {
        if rates.fastest > RATE_LIMIT {
            let bounds = vec![Bounds::up_to(f64::INFINITY); self.needed.len()];
            return vec![HorizonBounds { bounds, cut_short: Some(Shortfall::Rounding) }; periods.len()];
        }
        let longest = periods.iter().map(|period| period.length).fold(0.0, f64::max);
        let margin = rates.margin(model, longest, self.settings.precision);
        let (kind, rate) = (StepKind::Uniform { fastest: rates.fastest, margin }, rates.fastest * (1.0 + margin));
        let mixtures: Vec<Mixture> = periods.iter().map(|&period| Mixture::new(period, rate, readout)).collect();
        let last = mixtures.iter().map(|mixture| mixture.last).max().unwrap_or(0);
        if let &[start] = self.needed
            && rates.transitions >= FORWARD_FROM
        {
            let (start, precision) = (start as usize, self.settings.precision.min(1e-3));
            let forward = Forward { model, recurrence, kind, start, greatest: rates.greatest, precision };
            let work = rates.transitions as u64 * last.min(SETTLING_STEPS) / FORWARD_COST;
            let budget = Budget::new(work, self.settings.watch);
            if let Some(bounds) = forward.solve(&mixtures, |bounds| self.is_settled(bounds), budget) {
                return bounds
                    .into_iter()
                    .map(|bounds| HorizonBounds { bounds: vec![bounds], cut_short: None })
                    .collect();
            }
        }
        self.step_back(model, recurrence, kind, mixtures, readout)
    }

    /// The bounds for each mixture, from the values of all states that matter.
    fn step_back(
        &self,
        model: &Model,
        recurrence: &Recurrence,
        kind: StepKind,
        mixtures: Vec<Mixture>,
        readout: Readout,
    ) -> Vec<HorizonBounds> {
        let mut pending: Vec<(usize, Mixture)> = mixtures.into_iter().enumerate().collect();
        pending.sort_by_key(|(_, mixture)| mixture.first);
        let last = pending.iter().map(|(_, mixture)| mixture.last).max().unwrap_or(0);
        let process = Process::new(model, recurrence, kind, self.needed, last);
        let affordable = self.affordable(&process, pending.iter().map(|(_, mixture)| mixture.last));
        let (greatest, input_error) = (process.range()[1], input_error(model));
        let range = Bounds::around([0.0, greatest], input_error + operations(2));
        let past = vec![0.0; if readout == Readout::Integral { self.needed.len() } else { 0 }];
        let mut run = Transient { pass: self, process, steps: 0, greatest, input_error, range, past };
        let mut readings = vec![HorizonBounds { bounds: Vec::new(), cut_short: None }; pending.len()];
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
                mixture.absorb(steps, &run.past, run.process.values().take(self.needed.len()));
                let must_end = obstacle.is_some() || steps == mixture.last;
                let may_end = checkpoint || (mixture.tail < 1e-3 * self.settings.precision && steps.is_multiple_of(4));
                let positions = || 0..self.needed.len();
                let ends = must_end || (may_end && positions().all(|position| run.is_settled(mixture, position)));
                if ends {
                    let bounds = positions().map(|position| run.read(mixture, position)).collect();
                    readings[*index] = HorizonBounds { bounds, cut_short: obstacle };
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

/// A uniformised pass in progress. A position is that of a needed state.
struct Transient<'a, 'p> {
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

impl Transient<'_, '_> {
    fn bounds(&self, values: [f64; 2]) -> Bounds {
        self.process.bounds(values, self.steps, self.input_error, self.greatest)
    }

    /// The least and the greatest mean that the steps not taken allow, before rounding.
    fn means(&self, mixture: &Mixture, position: usize) -> [f64; 2] {
        let value = self.process.value(position);
        let later = self.range.meet(self.pass.trend(position, self.bounds([value; 2])));
        let sum = mixture.sum(position, &self.past, value);
        let rest = |value: f64| if mixture.tail > 0.0 { mixture.tail * value } else { 0.0 };
        [sum + rest(later.lower), sum + rest(later.upper) + LOST * self.greatest]
    }

    /// Whether the steps not taken can be left out. Near the end they are cheap, so less uncertainty is accepted there.
    fn is_settled(&self, mixture: &Mixture, position: usize) -> bool {
        let [lower, upper] = self.means(mixture, position);
        let uncertainty = Bounds { lower, upper };
        if mixture.tail < 1e-3 {
            uncertainty.gap() <= 1e-3 * self.pass.settings.precision
        } else {
            self.pass.is_settled(uncertainty)
        }
    }

    fn read(&self, mixture: &Mixture, position: usize) -> Bounds {
        let error = self.input_error + operations(self.steps as usize + 8) + mixture.error();
        let mean = self.process.bounds(self.means(mixture, position), self.steps, error, self.greatest);
        Bounds::around([mean.lower, mean.upper].map(|end| end * mixture.scale()), ROUNDOFF)
    }
}

/// What a pass does with the states that are faster than the cap.
#[derive(Clone, Copy)]
pub(super) enum Fast<'a> {
    /// They take longer, but lead where they did.
    Slowed,
    /// They keep their values for ever. This makes those, by state.
    Frozen(&'a dyn Fn() -> Vec<f64>),
}

/// The steps under the first cap, and the factor between two caps.
const FIRST_STEPS: f64 = 1000.0;
const GROWTH: f64 = 8.0;
/// A cap must save this factor, so that the attempts that fail cost little.
const SAVING: f64 = 64.0;
/// The most steps times transitions of one attempt.
const WORK_LIMIT: f64 = 2e10;

impl Pass<'_> {
    /// As [`count_time`](Self::count_time). `sides` lead to a lower and to an upper bound.
    pub fn count_stiff_time(
        &self,
        model: &Model,
        recurrence: &Recurrence,
        periods: &[Period],
        readout: Readout,
        sides: [Fast; 2],
    ) -> Vec<HorizonBounds> {
        let longest = periods.iter().map(|period| period.length).fold(0.0, f64::max);
        let rates = ExitRates::of(model, recurrence, self.needed);
        let moving =
            self.needed.iter().map(|&state| state as usize).filter(|&state| (recurrence.fixed)(state).is_none());
        let slowest = moving.map(|state| exit_rate(model, state)).fold(f64::INFINITY, f64::min);
        let first = (FIRST_STEPS / longest).max(2.0 * slowest);
        let caps = std::iter::successors(Some(first), |cap| Some(cap * GROWTH)).take_while(|cap| {
            cap * SAVING <= rates.fastest && cap * longest * (rates.transitions + 64) as f64 <= WORK_LIMIT
        });
        let caps = caps.filter(|_| rates.fastest <= RATE_LIMIT);
        let mut known: Option<Vec<HorizonBounds>> = None;
        let frozen = LazyCell::new(|| {
            sides.map(|side| match side {
                Fast::Slowed => None,
                Fast::Frozen(values) => Some(values()),
            })
        });
        for cap in caps {
            let [lower, upper] = frozen.each_ref().map(|values| match values {
                None => self.count_time(model, recurrence, ExitRates { fastest: cap, ..rates }, periods, readout),
                Some(values) => {
                    let is_fast = |state| (recurrence.fixed)(state).is_none() && exit_rate(model, state) > cap;
                    let fixed = |state| if is_fast(state) { Some(values[state]) } else { (recurrence.fixed)(state) };
                    let initial = |state| if is_fast(state) { values[state] } else { (recurrence.initial)(state) };
                    let frozen = Recurrence { initial: &initial, fixed: &fixed, ..*recurrence };
                    self.count_time(model, &frozen, ExitRates::of(model, &frozen, self.needed), periods, readout)
                }
            });
            let readings = combine(
                lower.into_iter().zip(upper).map(|(lower, upper)| HorizonBounds::between(&lower, &upper)),
                known,
            );
            let settled = readings.iter().flat_map(|reading| &reading.bounds).all(|&bounds| self.is_settled(bounds));
            if settled || readings.iter().any(|reading| reading.cut_short == Some(Shortfall::Stopped)) {
                return readings;
            }
            known = Some(readings);
        }
        combine(self.count_time(model, recurrence, rates, periods, readout).into_iter(), known)
    }
}

fn combine(readings: impl Iterator<Item = HorizonBounds>, known: Option<Vec<HorizonBounds>>) -> Vec<HorizonBounds> {
    let mut readings: Vec<HorizonBounds> = readings.collect();
    for (reading, known) in readings.iter_mut().zip(known.unwrap_or_default()) {
        reading.bounds.iter_mut().zip(known.bounds).for_each(|(bounds, known)| *bounds = Bounds::meet(*bounds, known));
    }
    readings
}
