//! What a pass over the steps needs, whether it counts steps or time.

use std::cell::OnceCell;

use super::process::Process;
use crate::settings::Settings;
use crate::{Bounds, Optimum, Shortfall};

/// The bounds of the needed states at one horizon.
#[derive(Clone)]
pub(super) struct HorizonBounds {
    pub bounds: Vec<Bounds>,
    /// Why the pass ended before the horizon, if it did.
    pub cut_short: Option<Shortfall>,
}

impl HorizonBounds {
    /// The lower bounds of one result with the upper bounds of another.
    pub fn between(lower: &HorizonBounds, upper: &HorizonBounds) -> HorizonBounds {
        let ends = lower.bounds.iter().zip(&upper.bounds);
        let bounds = ends.map(|(lower, upper)| Bounds { lower: lower.lower, upper: upper.upper }).collect();
        HorizonBounds { bounds, cut_short: lower.cut_short.or(upper.cut_short) }
    }
}

/// The values without a horizon, to which values that only rise or only fall from step to step converge.
pub(super) struct Asymptote<'a> {
    rising: bool,
    solve: &'a dyn Fn() -> Vec<Bounds>,
    bounds: OnceCell<Vec<Bounds>>,
}

impl<'a> Asymptote<'a> {
    pub fn new(rising: bool, solve: &'a dyn Fn() -> Vec<Bounds>) -> Asymptote<'a> {
        Asymptote { rising, solve, bounds: OnceCell::new() }
    }
}

pub(super) struct Pass<'a> {
    /// In ascending order.
    pub needed: &'a [u32],
    pub optimum: Optimum,
    pub settings: &'a Settings<'a>,
    pub asymptote: Option<Asymptote<'a>>,
}

/// The most steps, and the most work, of a pass that is carried through. The latter takes about half an hour.
const STEP_LIMIT: u64 = 1 << 32;
const WORK_LIMIT: u64 = 1 << 41;
/// The work of a pass that cannot be carried through, in the hope that its values settle.
const TRIAL_WORK: u64 = 1 << 30;

impl Pass<'_> {
    /// How many steps to take at most, for horizons that need these numbers of steps.
    pub fn affordable(&self, process: &Process, lasts: impl Iterator<Item = u64>) -> u64 {
        let size = process.size() + 16;
        let feasible = lasts.filter(|&last| last <= STEP_LIMIT && last.saturating_mul(size) <= WORK_LIMIT);
        feasible.max().unwrap_or(0).max(TRIAL_WORK / size)
    }

    /// Why the pass must end after `steps` steps, if it must.
    pub fn obstacle(&self, process: &Process, steps: u64, affordable: u64) -> Option<Shortfall> {
        if steps >= affordable {
            return Some(Shortfall::Horizon);
        }
        let watched = steps % 1024 == 1023 || (process.values().len() > 1024 && steps > 0);
        (watched && self.settings.watch.is_stopped()).then_some(Shortfall::Stopped)
    }

    /// Whether it is time to look whether the values have settled.
    pub fn is_checkpoint(steps: u64) -> bool {
        steps >= 64 && steps.trailing_zeros() + 2 >= steps.ilog2()
    }

    /// Solves for the asymptote if so many steps are left that it is likely to pay.
    pub fn consider_asymptote(&self, steps: u64, remaining: u64) {
        if let Some(asymptote) = self.asymptote.as_ref().filter(|_| steps >= 1024 && remaining / 64 >= steps) {
            asymptote.bounds.get_or_init(asymptote.solve);
        }
    }

    /// Bounds on all later values of a needed state, from those on its present value.
    pub fn trend(&self, position: usize, present: Bounds) -> Bounds {
        let Some(asymptote) = &self.asymptote else { return Bounds::up_to(f64::INFINITY) };
        let end = asymptote.bounds.get().map_or(Bounds::up_to(f64::INFINITY), |bounds| bounds[position]);
        if asymptote.rising {
            Bounds { lower: present.lower, upper: end.upper }
        } else {
            Bounds { lower: end.lower, upper: present.upper }
        }
    }

    /// Whether a pass may end early with these bounds.
    pub fn is_settled(&self, bounds: Bounds) -> bool {
        bounds.gap() <= 0.25 * self.settings.precision.min(0.1)
    }
}
