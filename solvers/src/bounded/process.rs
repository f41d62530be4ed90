//! The part of a model that a few states can reach in so many steps, ready to be stepped backwards.

use rayon::prelude::*;

use super::slab::{Rows, Slab, UNIT};
use crate::rounding::{TINY, input_error, operations};
use crate::{Bounds, Model, Optimum, Rewards};

/// The values at the end of a period, and how each step changes them.
pub(super) struct Recurrence<'a> {
    pub initial: &'a dyn Fn(usize) -> f64,
    /// The value that a state has after any step, if its successors play no part.
    pub fixed: &'a dyn Fn(usize) -> Option<f64>,
    /// Added in each step.
    pub rewards: Rewards<'a>,
}

/// What one step is.
#[derive(Clone, Copy)]
pub(super) enum StepKind {
    /// A step of a DTMC or MDP.
    Step,
    /// A transition of a CTMC.
    Jump,
    /// A tick of a Poisson process with the rate `fastest * (1 + margin)`. A faster state of the CTMC is slowed down.
    Uniform { fastest: f64, margin: f64 },
}

/// The rate at which a state of a CTMC changes.
pub(super) fn exit_rate(model: &Model, state: usize) -> f64 {
    model.row(state).filter(|&(next, _)| next != state).map(|(_, rate)| rate).sum()
}

/// States have places in the order of their distance from the needed ones, which come first.
pub(super) struct Process {
    states: Vec<u32>,
    /// By distance, the number of states that are no further away.
    within: Vec<usize>,
    slabs: Vec<Slab>,
    /// The range of the fixed values that steps lead to. It is empty if there are none.
    fixed: Bounds,
    /// The error that each step adds.
    step_error: f64,
    /// By column: the unit, and then the value at each place.
    values: Vec<f64>,
    /// The same before the last step.
    previous: Vec<f64>,
    /// The places that are up to date. The others are too far away to matter any more.
    live: usize,
}

/// The states of a slab, which is also what one thread takes at a time.
const SLAB: usize = 2048;

impl Process {
    pub fn new(model: &Model, recurrence: &Recurrence, kind: StepKind, needed: &[u32], steps: u64) -> Process {
        // By state, its column. A state that has no place yet has the column `UNIT`.
        let mut columns = vec![UNIT; model.states()];
        needed.iter().zip(1..).for_each(|(&state, column)| columns[state as usize] = column);
        let mut process = Process {
            states: needed.to_vec(),
            within: vec![needed.len()],
            slabs: Vec::new(),
            fixed: Bounds { lower: f64::INFINITY, upper: 0.0 },
            step_error: 0.0,
            values: vec![1.0],
            previous: Vec::new(),
            live: 0,
        };
        let (mut rows, mut done, mut longest) = (Rows::default(), 0, 0);
        while process.within.len() as u64 <= steps && done < process.states.len() {
            for place in std::mem::replace(&mut done, process.states.len())..done {
                let state = process.states[place] as usize;
                longest = longest.max(process.add_rows(model, state, recurrence, kind, &mut columns, &mut rows));
                rows.end_state();
                if rows.states() == SLAB {
                    process.slabs.push(rows.pack());
                }
            }
            process.within.push(process.states.len());
        }
        process.slabs.push(rows.pack());
        let sum_error = input_error(model) + operations(longest + 4);
        process.step_error = match kind {
            StepKind::Step => sum_error,
            StepKind::Jump => 2.0 * sum_error,
            // The chance to stay is a difference, but never less than the margin allows.
            StepKind::Uniform { margin, .. } => sum_error * (1.0 + 1.1 / margin),
        };
        process.values.extend(process.states.iter().map(|&state| (recurrence.initial)(state as usize)));
        process.previous = process.values.clone();
        process.live = process.states.len();
        process
    }

    /// Adds a state's rows, and gives places to the states that they lead to. Returns the length of the longest row.
    fn add_rows(
        &mut self,
        model: &Model,
        state: usize,
        recurrence: &Recurrence,
        kind: StepKind,
        columns: &mut [u32],
        rows: &mut Rows,
    ) -> usize {
        if let Some(value) = (recurrence.fixed)(state) {
            self.note_fixed(value);
            rows.end_row(value);
            return 0;
        }
        let mut longest = 0;
        for row in model.choices(state) {
            let mut constant = recurrence.rewards.of(state, row);
            let (total, skipped) = match kind {
                StepKind::Step => (1.0, None),
                StepKind::Jump => (model.row(row).map(|(_, rate)| rate).sum(), None),
                StepKind::Uniform { fastest, margin } => {
                    let own = exit_rate(model, state);
                    let rate = fastest.max(own) * (1.0 + margin);
                    rows.push(columns[state], (rate - own) / rate);
                    (rate, Some(state))
                }
            };
            for (next, weight) in model.row(row).filter(|&(next, _)| Some(next) != skipped) {
                if columns[next] == UNIT {
                    if let Some(value) = (recurrence.fixed)(next).filter(|&value| value == (recurrence.initial)(next)) {
                        self.note_fixed(value);
                        constant += weight / total * value;
                        continue;
                    }
                    self.states.push(next as u32);
                    columns[next] = self.states.len() as u32;
                }
                rows.push(columns[next], weight / total);
            }
            rows.end_row(constant);
            longest = longest.max(model.entries(row).len());
        }
        longest
    }

    fn note_fixed(&mut self, value: f64) {
        self.fixed = Bounds { lower: self.fixed.lower.min(value), upper: self.fixed.upper.max(value) };
    }

    /// The work of one step.
    pub fn size(&self) -> u64 {
        self.slabs.iter().map(Slab::size).sum()
    }

    /// Takes a step, after which at most `remaining` more follow.
    pub fn step(&mut self, optimum: Optimum, remaining: u64) {
        std::mem::swap(&mut self.values, &mut self.previous);
        self.live = self.within[remaining.min(self.within.len() as u64 - 1) as usize];
        let (slabs, previous, values) =
            (&self.slabs[..self.live.div_ceil(SLAB)], &self.previous, &mut self.values[1..]);
        let fill =
            |scratch: &mut Vec<f64>, (values, slab): (&mut [f64], &Slab)| slab.step(optimum, previous, values, scratch);
        if slabs.len() > 8 {
            values.par_chunks_mut(SLAB).zip(slabs).for_each_init(Vec::new, fill);
        } else {
            let scratch = &mut Vec::new();
            values.chunks_mut(SLAB).zip(slabs).for_each(|work| fill(scratch, work));
        }
    }

    /// By place, the values that are up to date.
    pub fn values(&self) -> &[f64] {
        &self.values[1..=self.live]
    }

    /// The same places before the last step.
    pub fn previous(&self) -> &[f64] {
        &self.previous[1..=self.live]
    }

    /// Visits each state that had a choice in the last step, with the value of each of its rows.
    pub fn for_each_choice(&self, mut visit: impl FnMut(usize, &[f64])) {
        let scratch = &mut Vec::new();
        for (states, slab) in self.states[..self.live].chunks(SLAB).zip(&self.slabs) {
            let choices = states
                .iter()
                .zip(slab.row_values(&self.previous, scratch))
                .filter(|(_, row_values)| row_values.len() > 1);
            choices.for_each(|(&state, row_values)| visit(state as usize, row_values));
        }
    }

    /// Without rewards, each later value is an average of the present ones and the fixed ones.
    pub fn range(&self) -> [f64; 2] {
        let start = [self.fixed.lower, self.fixed.upper];
        self.values().iter().fold(start, |[least, greatest], &value| [least.min(value), greatest.max(value)])
    }

    /// Bounds around a lower and an upper result of `steps` steps, which have a further `error`. No initial value
    /// exceeded `scale`.
    pub fn bounds(&self, results: [f64; 2], steps: u64, error: f64, scale: f64) -> Bounds {
        let underflow = TINY * (steps + 1) as f64 * scale.max(1.0);
        let results = [results[0] - underflow, results[1] + underflow];
        Bounds::around(results, error + steps as f64 * self.step_error + operations(4))
    }
}
