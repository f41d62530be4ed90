//! The strategy for a step bound, as the changes of choice from one step to the next.

use super::process::Process;
use crate::{Model, Optimum, Strategy};

/// The most changes of choice that a strategy may hold: about a gigabyte.
const CHANGE_LIMIT: usize = 60_000_000;

/// Builds a strategy backwards from its last step.
pub(super) struct StrategyRecorder {
    strategy: Option<Strategy>,
    /// By state, the row of the earliest step so far.
    earliest: Vec<u32>,
    /// The number of steps before the period that is being solved.
    pub offset: u64,
}

impl StrategyRecorder {
    /// `later` is what to do after the last step. It is memoryless.
    pub fn new(later: Option<Strategy>) -> StrategyRecorder {
        StrategyRecorder {
            earliest: later.as_ref().map(|later| later.rows.clone()).unwrap_or_default(),
            strategy: later,
            offset: 0,
        }
    }

    pub fn idle() -> StrategyRecorder {
        StrategyRecorder::new(None)
    }

    pub fn is_recording(&self) -> bool {
        self.strategy.is_some()
    }

    /// For a pass that skips steps, whose choices are then unknown.
    pub fn give_up(&mut self) {
        self.strategy = None;
    }

    /// Notes the choices of the step that `process` has just taken, which has `before` steps before it.
    pub fn note(&mut self, model: &Model, process: &Process, optimum: Optimum, before: u64) {
        let Some(strategy) = &mut self.strategy else { return };
        process.for_each_choice(model, |state, row_values| {
            let (first, earliest) = (model.choices(state).start, &mut self.earliest[state]);
            let kept = *earliest as usize - first;
            // The rows of a fixed state are all as good, and not all of them have a value.
            if kept >= row_values.len() {
                return;
            }
            let best = (0..row_values.len())
                .fold(kept, |best, row| if optimum.prefers(&row_values[row], &row_values[best]) { row } else { best });
            if best != kept {
                *earliest = (first + best) as u32;
                strategy.changes.push((state as u32, self.offset + before, *earliest));
            }
        });
        if strategy.changes.len() > CHANGE_LIMIT {
            self.strategy = None;
        }
    }

    pub fn finish(self) -> Option<Strategy> {
        self.strategy.map(|mut strategy| {
            strategy.changes.sort_unstable();
            strategy
        })
    }
}
