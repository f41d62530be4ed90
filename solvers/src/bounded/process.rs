//! The part of a model that a few states can reach in so many steps, ready to be stepped backwards.

use fearless_simd::Level;
use rayon::prelude::*;

use super::recurrence::{Recurrence, StepKind, after_steps};
use super::slab::{Rows, Slab, UNIT, WIDTH};
use crate::machine::SHARED_WORK;
use crate::{Bounds, Model, Optimum};

/// States have places in the order of their distance from the needed ones, which come first.
pub(super) struct Process {
    states: Vec<u32>,
    /// By distance, the number of states that are no further away.
    within: Vec<usize>,
    slabs: Vec<Slab>,
    /// The work of one step.
    size: u64,
    /// The range of the fixed values that steps lead to. It is empty if there are none.
    fixed: Bounds,
    /// The error that each step adds.
    step_error: f64,
    /// The column of the unit, and then that of each place. A slab orders its own columns as suits it.
    columns: Vec<u32>,
    /// By column.
    values: Vec<f64>,
    /// The same before the last step.
    previous: Vec<f64>,
    /// The places that are up to date. The others are too far away to matter any more.
    live: usize,
}

/// The states of a slab, which is also what one thread takes at a time.
const SLAB: usize = 1024;

/// The states that are at most so many steps from the needed ones.
struct Surroundings {
    states: Vec<u32>,
    /// By state, one more than its place, or `UNIT` if it has none.
    columns: Vec<u32>,
    within: Vec<usize>,
    /// The places of the states that take a step come before this.
    stepping: usize,
    fixed: Bounds,
    /// The entries of the longest row.
    longest: usize,
}

impl Surroundings {
    fn new(model: &Model, recurrence: &Recurrence, needed: &[u32], steps: u64) -> Self {
        let (mut states, mut columns, mut within) = (needed.to_vec(), vec![UNIT; model.states()], vec![needed.len()]);
        needed.iter().zip(1..).for_each(|(&state, column)| columns[state as usize] = column);
        let (mut stepping, mut longest, mut fixed) = (0, 0, Bounds { lower: f64::INFINITY, upper: 0.0 });
        let mut note = |value: f64| fixed = Bounds { lower: fixed.lower.min(value), upper: fixed.upper.max(value) };
        while within.len() as u64 <= steps && stepping < states.len() {
            for place in std::mem::replace(&mut stepping, states.len())..stepping {
                let state = states[place] as usize;
                if let Some(value) = (recurrence.fixed)(state) {
                    note(value);
                    continue;
                }
                longest = model.choices(state).map(|row| model.entries(row).len()).fold(longest, usize::max);
                for &next in model.neighbours(state) {
                    if columns[next as usize] != UNIT {
                        continue;
                    }
                    if let Some(value) = recurrence.constant(next as usize) {
                        note(value);
                    } else {
                        states.push(next);
                        columns[next as usize] = states.len() as u32;
                    }
                }
            }
            within.push(states.len());
        }
        Self { states, columns, within, stepping, fixed, longest }
    }

    fn add_rows(&self, model: &Model, recurrence: &Recurrence, kind: StepKind, state: usize, rows: &mut Rows) {
        if let Some(value) = (recurrence.fixed)(state) {
            rows.end_row(value);
            return rows.end_state(0.0);
        }
        let mut staying = 0.0;
        for row in model.choices(state) {
            let (mut constant, (stay, steps)) = (recurrence.rewards.of(state, row), kind.steps(model, state, row));
            for (next, weight) in steps {
                match self.columns[next] {
                    UNIT => constant += weight * (recurrence.initial)(next),
                    column => rows.push(column, weight),
                }
            }
            rows.end_row(constant);
            staying = stay;
        }
        rows.end_state(staying);
    }
}

impl Process {
    pub fn new(model: &Model, recurrence: &Recurrence, kind: StepKind, needed: &[u32], steps: u64) -> Process {
        let near = Surroundings::new(model, recurrence, needed, steps);
        let mut columns: Vec<u32> = (0..=near.states.len() as u32).collect();
        let pack = |rows: &mut Rows, (states, columns): (&[u32], &mut [u32])| {
            states.iter().for_each(|&state| near.add_rows(model, recurrence, kind, state as usize, rows));
            rows.pack(columns)
        };
        let parts = near.states[..near.stepping].par_chunks(SLAB).zip(columns[1..].par_chunks_mut(SLAB));
        let mut slabs: Vec<Slab> = parts.map_init(Rows::default, pack).collect();
        slabs.par_iter_mut().for_each(|slab| slab.rename(&columns));
        drop(near.columns);
        let mut values = vec![0.0; 1 + near.states.len().next_multiple_of(WIDTH)];
        values[UNIT as usize] = 1.0;
        for (&state, &column) in near.states.iter().zip(&columns[1..]) {
            values[column as usize] = (recurrence.initial)(state as usize);
        }
        Process {
            live: near.states.len(),
            states: near.states,
            within: near.within,
            size: slabs.iter().map(Slab::size).sum(),
            slabs,
            fixed: near.fixed,
            step_error: kind.error(model, near.longest),
            columns,
            previous: values.clone(),
            values,
        }
    }

    /// The work of one step.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Takes a step, after which at most `remaining` more follow.
    pub fn step(&mut self, optimum: Optimum, remaining: u64) {
        std::mem::swap(&mut self.values, &mut self.previous);
        self.live = self.within[remaining.min(self.within.len() as u64 - 1) as usize];
        let (slabs, previous, values) =
            (&self.slabs[..self.live.div_ceil(SLAB)], &self.previous, &mut self.values[1..]);
        let level = Level::new();
        let fill = |(values, slab): (&mut [f64], &Slab)| slab.step(level, optimum, previous, values);
        if self.size * slabs.len() as u64 > SHARED_WORK * self.slabs.len() as u64 {
            values.par_chunks_mut(SLAB).zip(slabs).for_each(fill);
        } else {
            values.chunks_mut(SLAB).zip(slabs).for_each(fill);
        }
    }

    /// The value at a place that is up to date.
    pub fn value(&self, place: usize) -> f64 {
        self.values[self.columns[1 + place] as usize]
    }

    /// By place, the values that are up to date.
    pub fn values(&self) -> impl ExactSizeIterator<Item = f64> {
        self.columns[1..=self.live].iter().map(|&column| self.values[column as usize])
    }

    /// The same places before the last step.
    pub fn previous(&self) -> impl Iterator<Item = f64> {
        self.columns[1..=self.live].iter().map(|&column| self.previous[column as usize])
    }

    /// Visits each state that had a choice in the last step, with the value of each of its rows.
    pub fn for_each_choice(&self, model: &Model, mut visit: impl FnMut(usize, &[f64])) {
        let parts = self.states[..self.live].chunks(SLAB).zip(self.columns[1..].chunks(SLAB));
        for ((states, columns), slab) in parts.zip(&self.slabs) {
            let mut owners = [None; SLAB];
            states.iter().zip(columns).for_each(|(&state, &column)| owners[(column as usize - 1) % SLAB] = Some(state));
            slab.for_each_choice(&self.previous, |column, row_values| {
                if let Some(state) = owners[(column - 1) % SLAB].map(|state| state as usize)
                    && model.choices(state).len() > 1
                {
                    // A fixed state has one row here, whatever it has in the model.
                    visit(state, &row_values[..model.choices(state).len().min(row_values.len())]);
                }
            });
        }
    }

    /// Without rewards, each later value is an average of the present ones and the fixed ones.
    pub fn range(&self) -> [f64; 2] {
        let start = [self.fixed.lower, self.fixed.upper];
        self.values().fold(start, |[least, greatest], value| {
            [Optimum::Min.best(least, value), Optimum::Max.best(greatest, value)]
        })
    }

    /// Bounds around a lower and an upper result of `steps` steps, which have a further `error`. No initial value
    /// exceeded `scale`.
    #[inline]
    pub fn bounds(&self, results: [f64; 2], steps: u64, error: f64, scale: f64) -> Bounds {
        after_steps(results, steps, error + steps as f64 * self.step_error, scale)
    }
}
