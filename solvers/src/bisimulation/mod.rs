//! The coarsest strong bisimulation of a model, and its quotient.
//!
//! Weights are added and compared as rationals, so rounding neither merges states nor keeps them apart. Choices have no
//! names here: two states of an MDP are alike if each can match every choice of the other.
//!
//! ```
//! use bigcheck_solvers::bisimulation::{Colours, Quotient};
//! use bigcheck_solvers::{Kind, Model};
//! use dashu::rational::RBig;
//!
//! // State 0 leads to state 1 or 2, and each of those leads to the other.
//! let model = Model::new(Kind::Dtmc, vec![], vec![0, 2, 3, 4], vec![1, 2, 2, 1], vec![0.5, 0.5, 1.0, 1.0], 0.0)?;
//! let entries = [RBig::ONE / RBig::from(2), RBig::ONE / RBig::from(2), RBig::ONE, RBig::ONE];
//! let quotient = Quotient::new(&model, &entries, Colours::of_states(&[7, 3, 3]), &Default::default())?;
//! assert_eq!([0, 1, 2].map(|state| quotient.state_of(state)), [0, 1, 1]);
//! assert_eq!(quotient.model().values(), [1.0, 1.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod partition;
mod signature;
#[cfg(test)]
mod tests;

use base::Limits;
use dashu::rational::RBig;

use self::partition::Partition;
pub use self::signature::Colours;
use self::signature::Signatures;
use crate::budget::{Poller, Stopped, Watch};
use crate::graph::NONE;
use crate::{Model, SolveError};

/// A model with one state for each class of bisimilar states. The classes are in the order of their first states.
#[derive(Clone, Debug)]
pub struct Quotient {
    model: Model,
    entries: Vec<RBig>,
    /// By state and by row of the original, that of the quotient.
    states: Vec<u32>,
    rows: Vec<u32>,
    /// By state and by row of the quotient, the first of the original.
    first_states: Vec<u32>,
    first_rows: Vec<u32>,
}

/// Splits blocks by the signatures of their states until each has only one. When a block is split, its largest piece
/// keeps its number, so only the predecessors of the other pieces need new signatures (Jacobs and Wißmann, 2023). A
/// state changes its block at most a logarithmic number of times.
fn refine(
    model: &Model,
    signatures: &mut Signatures,
    colours: &[u32],
    poller: &mut Poller,
) -> Result<Vec<u32>, Stopped> {
    let (starts, sources) = model.transposed();
    let owners: Vec<u32> =
        (0..model.states()).flat_map(|state| model.choices(state).map(move |_| state as u32)).collect();
    let mut partition = Partition::new(model.states(), colours);
    let (mut pieces, mut moved) = (Vec::new(), Vec::new());
    while let Some((block, stale, settled)) = partition.next_stale() {
        signatures.forget();
        pieces.clear();
        // The settled states all have the signature of any one of them, which is then numbered 0.
        for &state in settled.iter().chain(&partition.members()[stale]) {
            poller.spend(8 * model.neighbours(state as usize).len() as u64)?;
            pieces.push(signatures.number(state as usize, partition.blocks()));
        }
        partition.split(block, &pieces[usize::from(settled.is_some())..], &mut moved);
        for state in moved.drain(..).map(|state| state as usize) {
            sources[starts[state]..starts[state + 1]].iter().for_each(|&row| partition.mark(owners[row as usize]));
        }
    }
    Ok(partition.blocks().to_vec())
}

impl Quotient {
    /// Merges all the states that it can. `entries` are the exact values of [`Model::values`].
    pub fn new(original: &Model, entries: &[RBig], colours: Colours, limits: &Limits) -> Result<Self, SolveError> {
        if entries.len() != original.transitions() || !colours.fit(original) {
            return Err(SolveError::Invalid("the exact entries and the colours must fit the model".into()));
        }
        let watch = Watch::of_limits(limits);
        let poller = &mut Poller::new(&watch);
        let mut signatures = Signatures::new(original, entries, colours, poller)?;
        let mut states = refine(original, &mut signatures, colours.states, poller)?;
        let (mut numbers, mut first_states) = (vec![NONE; original.states()], Vec::new());
        for (state, block) in (0..).zip(&mut states) {
            if numbers[*block as usize] == NONE {
                numbers[*block as usize] = first_states.len() as u32;
                first_states.push(state);
            }
            *block = numbers[*block as usize];
        }
        // Bisimilar states have the same distinct choices, and list them in the same order of rank.
        let (mut rows, mut first_rows) = (vec![NONE; original.rows()], Vec::new());
        let (mut choice_starts, mut by_rank) = (vec![0], Vec::new());
        for (state, &class) in states.iter().enumerate() {
            poller.spend(8 * original.neighbours(state).len() as u64)?;
            let ranks = signatures.ranks(state, &states);
            if class as usize + 1 == choice_starts.len() {
                by_rank.resize(by_rank.len() + ranks.iter().max().map_or(0, |last| last + 1), NONE);
                choice_starts.push(by_rank.len());
            }
            for (row, rank) in original.choices(state).zip(ranks) {
                let merged = &mut by_rank[choice_starts[class as usize] + rank];
                if *merged == NONE {
                    *merged = first_rows.len() as u32;
                    first_rows.push(row as u32);
                }
                rows[row] = *merged;
            }
        }
        let (mut row_starts, mut columns, mut sums) = (vec![0], Vec::new(), Vec::new());
        for &row in &first_rows {
            let own = original.entries(row as usize);
            poller.spend(8 * own.len() as u64)?;
            let mut steps: Vec<_> = own.map(|entry| (states[original.columns()[entry] as usize], entry)).collect();
            steps.sort_unstable();
            for steps in steps.chunk_by(|first, second| first.0 == second.0) {
                columns.push(steps[0].0);
                sums.push(steps.iter().fold(RBig::ZERO, |sum, &(_, entry)| sum + &entries[entry]));
            }
            row_starts.push(columns.len());
        }
        let (values, error) =
            (sums.iter().map(base::nearest_f64).collect(), original.relative_error().max(f64::EPSILON));
        let model = Model::new(original.kind(), choice_starts, row_starts, columns, values, error);
        let model = model.map_err(|error| SolveError::Invalid(error.to_string()))?;
        Ok(Self { model, entries: sums, states, rows, first_states, first_rows })
    }

    /// Its matrix.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The exact values of that matrix.
    pub fn entries(&self) -> &[RBig] {
        &self.entries
    }

    /// The state that a state of the original has become.
    pub fn state_of(&self, original: usize) -> usize {
        self.states[original] as usize
    }

    /// The row that a row of the original has become.
    pub fn row_of(&self, original: usize) -> usize {
        self.rows[original] as usize
    }

    /// The first state of the original that has become this one.
    pub fn first_state(&self, state: usize) -> usize {
        self.first_states[state] as usize
    }

    /// The first row of the original that has become this one.
    pub fn first_row(&self, row: usize) -> usize {
        self.first_rows[row] as usize
    }
}
