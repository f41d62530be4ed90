//! Values after given numbers of steps.

use super::pass::{HorizonBounds, Pass};
use super::process::Process;
use super::recorder::StrategyRecorder;
use super::recurrence::{Recurrence, StepKind};
use crate::rounding::{ROUNDOFF, above, below, input_error};
use crate::{Bounds, Model};

impl Pass<'_> {
    /// The bounds at each horizon. The recorder gets the strategy for the last of them.
    pub fn count_steps(
        &self,
        model: &Model,
        recurrence: &Recurrence,
        kind: StepKind,
        horizons: &[u64],
        recorder: &mut StrategyRecorder,
    ) -> Vec<HorizonBounds> {
        let last = horizons.iter().copied().max().unwrap_or(0);
        let mut process = Process::new(model, recurrence, kind, self.needed, last);
        let earns = !(recurrence.rewards.states.is_empty() && recurrence.rewards.choices.is_empty());
        let affordable = self.affordable(&process, horizons.iter().copied());
        let mut pending: Vec<usize> = (0..horizons.len()).collect();
        pending.sort_by_key(|&index| std::cmp::Reverse(horizons[index]));
        let mut readings = vec![HorizonBounds { bounds: Vec::new(), cut_short: None }; horizons.len()];
        let input_error = input_error(model);
        for steps in 0.. {
            let present = |position: usize| process.bounds([process.value(position); 2], steps, input_error, 1.0);
            while let Some(index) = pending.pop_if(|index| horizons[*index] == steps) {
                readings[index].bounds = (0..self.needed.len()).map(present).collect();
            }
            if pending.is_empty() {
                break;
            }
            let obstacle = self.obstacle(&process, steps, affordable);
            let wants_every_step = recorder.is_recording() && last <= affordable;
            if obstacle.is_some() || (Pass::is_checkpoint(steps) && !wants_every_step) {
                self.consider_asymptote(steps, last - steps);
                // With rewards, what a later step may add. Without, what a later value may be.
                let range = if earns {
                    slopes(&process, steps, input_error)
                } else {
                    process.bounds(process.range(), steps, input_error, 1.0)
                };
                let forecast = |position: usize, horizon: u64| {
                    let (now, left) = (present(position), (horizon - steps) as f64);
                    let ends = [now.lower + left * range.lower, now.upper + left * range.upper];
                    self.trend(position, now).meet(if earns { Bounds::around(ends, 3.0 * ROUNDOFF) } else { range })
                };
                let forecasts =
                    |index: usize| (0..self.needed.len()).map(move |position| forecast(position, horizons[index]));
                if obstacle.is_some()
                    || pending.iter().all(|&index| forecasts(index).all(|bounds| self.is_settled(bounds)))
                {
                    pending.iter().for_each(|&index| {
                        readings[index] = HorizonBounds { bounds: forecasts(index).collect(), cut_short: obstacle }
                    });
                    recorder.give_up();
                    break;
                }
            }
            process.step(self.optimum, last - steps - 1);
            recorder.note(model, &process, self.optimum, last - steps - 1);
        }
        readings
    }
}

/// No later step adds less than the least that the last one added to any state, or more than the greatest.
fn slopes(process: &Process, steps: u64, input_error: f64) -> Bounds {
    if steps == 0 {
        return Bounds::up_to(f64::INFINITY);
    }
    let (mut least, mut greatest) = (f64::INFINITY, 0.0f64);
    for (now, before) in process.values().zip(process.previous()) {
        let [now, before] = [now, before].map(|value| process.bounds([value; 2], steps, input_error, 1.0));
        (least, greatest) = (least.min(now.lower - before.upper), greatest.max(now.upper - before.lower));
    }
    Bounds { lower: below(least, ROUNDOFF), upper: above(greatest, ROUNDOFF) }
}
