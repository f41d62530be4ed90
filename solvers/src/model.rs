//! A Markov chain or decision process as a sparse matrix.

use std::ops::Range;

use sprs::CsMatViewI;

use rayon::prelude::*;
use thiserror::Error;

use crate::packed::{Offsets, Values};

/// Rows are checked in parallel in runs of this length.
const RUN: usize = 1 << 13;

/// What the rows of a [`Model`] mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// One row of probabilities for each state.
    Dtmc,
    /// One row of rates for each state, loops included.
    Ctmc,
    /// One or more rows of probabilities for each state.
    Mdp,
}

/// A transition system is solved as an MDP with one choice for each step.
impl From<base::Kind> for Kind {
    fn from(kind: base::Kind) -> Self {
        match kind {
            base::Kind::Dtmc => Self::Dtmc,
            base::Kind::Ctmc => Self::Ctmc,
            base::Kind::Lts | base::Kind::Mdp => Self::Mdp,
        }
    }
}

/// Why some arrays are not a [`Model`].
#[derive(Clone, Debug, PartialEq, Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The offsets or the columns do not describe a sparse matrix.
    #[error("the matrix is malformed: {0}")]
    Structure(String),
    /// An entry is zero, negative, infinite or not a number.
    #[error("row {row} has the entry {value}, but entries must be positive and finite")]
    Entry {
        /// The row of the entry.
        row: usize,
        /// The entry.
        value: f64,
    },
    /// Probabilities do not sum to 1, or the sum of some rates overflows.
    #[error("row {row} sums to {sum}")]
    Sum {
        /// The row.
        row: usize,
        /// Its sum.
        sum: f64,
    },
    /// The relative error is not between 0 and 1e-3.
    #[error("the relative error {0} is not between 0 and 1e-3")]
    RelativeError(f64),
}

/// A DTMC, CTMC or MDP. States are numbered from 0, a choice is a row, and a transition is an entry.
///
/// The floating-point entries stand for exact ones, which differ by at most the model's relative error and,
/// unless they are rates, sum to exactly 1 in each row. All bounds are bounds for that exact model.
#[derive(Clone, Debug)]
pub struct Model {
    kind: Kind,
    states: usize,
    /// Empty when every state has one choice.
    choice_starts: Offsets,
    row_starts: Offsets,
    columns: Vec<u32>,
    values: Values,
    relative_error: f64,
}

impl Model {
    /// Takes a matrix in compressed rows, without copying its columns or values.
    ///
    /// `choice_starts` has the first row of each state and then the number of rows; it is empty for a chain.
    /// `row_starts` does the same for the entries of each row. Columns ascend in a row. Every state has a row and
    /// every row an entry, so a deadlock needs a loop.
    pub fn new(
        kind: Kind,
        choice_starts: Vec<usize>,
        row_starts: Vec<usize>,
        columns: Vec<u32>,
        values: Vec<f64>,
        relative_error: f64,
    ) -> Result<Model, ModelError> {
        let [choice_starts, row_starts] = [choice_starts, row_starts].map(Offsets::from_iter);
        Model::packed(kind, choice_starts, row_starts, columns, values.into(), relative_error)
    }

    /// As [`new`](Self::new), from arrays that take less memory. Nothing is copied.
    pub fn packed(
        kind: Kind,
        mut choice_starts: Offsets,
        row_starts: Offsets,
        columns: Vec<u32>,
        values: Values,
        relative_error: f64,
    ) -> Result<Model, ModelError> {
        if !(0.0..=1e-3).contains(&relative_error) {
            return Err(ModelError::RelativeError(relative_error));
        }
        check_offsets("row", &row_starts, columns.len())?;
        let rows = row_starts.len() - 1;
        if !choice_starts.is_empty() {
            check_offsets("state", &choice_starts, rows)?;
        }
        if choice_starts.len() == row_starts.len() {
            choice_starts = Offsets::default();
        }
        if kind != Kind::Mdp && !choice_starts.is_empty() {
            return Err(ModelError::Structure("a chain has one row for each state".into()));
        }
        if rows >= u32::MAX as usize {
            return Err(ModelError::Structure(format!("{rows} rows are too many")));
        }
        if values.len() != columns.len() {
            return Err(ModelError::Structure("there must be one value for each column".into()));
        }
        let states = choice_starts.len().checked_sub(1).unwrap_or(rows);
        let model = Model { kind, states, choice_starts, row_starts, columns, values, relative_error };
        let first_fault =
            |run: usize| (run * RUN..rows.min((run + 1) * RUN)).find_map(|row| model.check_row(row).err());
        match (0..rows.div_ceil(RUN)).into_par_iter().find_map_first(first_fault) {
            Some(fault) => Err(fault),
            None => Ok(model),
        }
    }

    fn check_row(&self, row: usize) -> Result<(), ModelError> {
        let columns = self.successors(row);
        if !columns.is_sorted_by(|first, second| first < second) {
            return Err(ModelError::Structure(format!("the columns of row {row} do not ascend")));
        }
        if let Some(column) = columns.last().filter(|&&column| column as usize >= self.states) {
            return Err(ModelError::Structure(format!("row {row} leads to {column}, which is no state")));
        }
        let values = self.entries(row).map(|transition| self.value(transition));
        if let Some(value) = values.clone().find(|value| !(value.is_finite() && *value > 0.0)) {
            return Err(ModelError::Entry { row, value });
        }
        let sum: f64 = values.sum();
        let slack = 1e-9 + 2.0 * self.relative_error + columns.len() as f64 * f64::EPSILON;
        let fits = if self.kind == Kind::Ctmc { sum.is_finite() } else { (sum - 1.0).abs() <= slack };
        if fits { Ok(()) } else { Err(ModelError::Sum { row, sum }) }
    }

    /// What the rows mean.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.states
    }

    /// The number of choices of all states together.
    pub fn rows(&self) -> usize {
        self.row_starts.len() - 1
    }

    /// The number of entries.
    pub fn transitions(&self) -> usize {
        self.columns.len()
    }

    /// The rows of a state.
    #[inline]
    pub fn choices(&self, state: usize) -> Range<usize> {
        if self.choice_starts.is_empty() { state..state + 1 } else { self.choice_starts.span(state) }
    }

    /// The positions of a row's entries in [`columns`](Self::columns) and [`values`](Self::values).
    #[inline]
    pub fn entries(&self, choice: usize) -> Range<usize> {
        self.row_starts.span(choice)
    }

    /// The target of each transition.
    #[inline]
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    /// The probability or rate of each transition. On a [`packed`](Self::packed) model, the first call takes eight
    /// bytes for each, which [`value`](Self::value) does not.
    #[inline]
    pub fn values(&self) -> &[f64] {
        self.values.as_slice()
    }

    /// The probability or rate of one transition.
    #[inline]
    pub fn value(&self, transition: usize) -> f64 {
        self.values[transition]
    }

    /// The same by transition, for code that also runs on rationals.
    pub(crate) fn weights(&self) -> &Values {
        &self.values
    }

    /// Whether some state has more than one row.
    #[inline]
    pub(crate) fn has_choices(&self) -> bool {
        !self.choice_starts.is_empty()
    }

    /// The targets of a row.
    #[inline]
    pub(crate) fn successors(&self, row: usize) -> &[u32] {
        &self.columns()[self.entries(row)]
    }

    /// The targets of all rows of a state.
    #[inline]
    pub(crate) fn neighbours(&self, state: usize) -> &[u32] {
        &self.columns[self.transitions_of(state)]
    }

    /// The positions of the entries of all rows of a state.
    #[inline]
    pub(crate) fn transitions_of(&self, state: usize) -> Range<usize> {
        let rows = self.choices(state);
        self.row_starts.at(rows.start)..self.row_starts.at(rows.end)
    }

    /// The transpose without its values: the offset of each state, and the ascending rows that lead to each.
    pub(crate) fn transposed(&self) -> (Vec<usize>, Vec<u32>) {
        let (row_starts, no_values) = (self.row_starts.to_vec(), vec![(); self.transitions()]);
        let by_row = CsMatViewI::new((self.rows(), self.states), &row_starts[..], &self.columns[..], &no_values[..]);
        let (starts, rows, _) = by_row.to_other_storage().into_raw_storage();
        (starts, rows)
    }

    /// The targets of a row with their probabilities or rates.
    #[inline]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let entries = self.entries(row);
        self.columns[entries.clone()].iter().zip(entries).map(|(&next, entry)| (next as usize, self.values[entry]))
    }

    /// How far an entry or a reward may be from its exact value, as a fraction of that value.
    pub fn relative_error(&self) -> f64 {
        self.relative_error
    }

    /// Gives back `choice_starts`, `row_starts`, `columns` and `values`.
    /// `choice_starts` is empty when every state has one choice.
    pub fn into_parts(self) -> (Vec<usize>, Vec<usize>, Vec<u32>, Vec<f64>) {
        (self.choice_starts.to_vec(), self.row_starts.to_vec(), self.columns, self.values.into_vec())
    }

    /// Gives back the first three arrays of [`packed`](Self::packed), without a copy.
    pub fn into_shape(self) -> (Offsets, Offsets, Vec<u32>) {
        (self.choice_starts, self.row_starts, self.columns)
    }
}

fn check_offsets(what: &str, starts: &Offsets, end: usize) -> Result<(), ModelError> {
    if starts.len() < 2 || starts.at(0) != 0 || starts.at(starts.len() - 1) != end {
        return Err(ModelError::Structure(format!("the offsets of the {what}s do not run from 0 to {end}")));
    }
    match (0..starts.len() - 1).find(|&index| starts.span(index).is_empty()) {
        Some(index) => Err(ModelError::Structure(format!("{what} {index} is empty"))),
        None => Ok(()),
    }
}
