//! A cumulative reward under one huge bound, from the rate at which it grows.
//!
//! The equations of a layer are monotone, and adding a number to all their ports adds at most that number to their
//! values. So if every value within one step of some budget grows by an amount between two numbers in a period, then
//! so do all later ones in every period. A state that may stop earning has the growth zero, and counts among them.

use dashu::rational::RBig;

use super::domain::Floats;
use super::layout::{Layout, Task};
use super::line::MAX_WAITING;
use super::pass::{Pass, TRIAL_WORK};
use super::query::Objective;
use super::scale::{ENDLESS, Epoch, Units, exact_scales, first_epoch};
use crate::Bounds;
use crate::rounding::{ROUNDOFF, above, below};

/// The first period. It has many divisors, so that it is likely to be a multiple of the model's own.
const PERIOD: Units = 2520;

/// Precise bounds in the needed states, if the growth has become even.
pub(super) fn extrapolate(task: Task<Floats>, bounds: &[RBig]) -> Option<Vec<Bounds>> {
    let (Objective::Cumulative, [_]) = (task.query.objective, bounds) else { return None };
    let scales = exact_scales(task.query, &[bounds.to_vec()])?;
    let budget = first_epoch(&scales, bounds)?[0];
    let step = scales[0].costs.iter().copied().filter(|&cost| cost <= budget).max()?.max(1);
    let periods = std::iter::successors(Some(PERIOD), |period| period.checked_mul(4)).filter(|&it| it >= 16 * step);
    let mut periods = periods.take_while(|&period| period <= budget / 256 && budget < ENDLESS).take(4).peekable();
    periods.peek()?;
    let (model, open) = (task.model(), Layout::new(task, &scales, &[budget]).states);
    let mut watched: Vec<u32> = open.iter().flat_map(|&state| model.neighbours(state as usize)).copied().collect();
    watched.extend(task.needed);
    watched.sort_unstable();
    watched.dedup();
    (step.saturating_mul(watched.len() as Units) <= MAX_WAITING as Units / 16).then_some(())?;
    for period in periods {
        let start = period + budget % period;
        let firsts: Vec<Epoch> = (0..step).flat_map(|back| [vec![start - back], vec![start + period - back]]).collect();
        let readings = Pass::new(Task { needed: &watched, ..task }, &scales, &firsts).run(TRIAL_WORK, |_, _| {});
        let values: Vec<Vec<[f64; 2]>> = readings.values.into_iter().collect::<Option<_>>()?;
        let (mut least, mut greatest) = (f64::INFINITY, 0.0f64);
        for (before, after) in values.chunks(2).flat_map(|pair| pair[0].iter().zip(&pair[1])) {
            after[1].is_finite().then_some(())?;
            (least, greatest) = (least.min(after[0] - before[1]), greatest.max(after[1] - before[0]));
        }
        let (growth, count) = ([below(least, ROUNDOFF), above(greatest, ROUNDOFF)], ((budget - start) / period) as f64);
        let forecast = |state: &u32| {
            let now = values[0][watched.partition_point(|other| other < state)];
            Bounds::around([0, 1].map(|lane| now[lane] + count * growth[lane]), 4.0 * ROUNDOFF)
        };
        let forecasts: Vec<Bounds> = task.needed.iter().map(forecast).collect();
        if forecasts.iter().all(|bounds| bounds.is_precise(task.settings.precision)) {
            return Some(forecasts);
        } else if growth[0] == 0.0 {
            break;
        }
    }
    None
}
