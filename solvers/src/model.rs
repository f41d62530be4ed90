//! A Markov chain or decision process as a sparse matrix.

use std::ops::Range;

use rayon::prelude::*;
use sprs::CsMatI;
use thiserror::Error;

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
    /// Empty when every state has one choice.
    choice_starts: Vec<usize>,
    matrix: CsMatI<f64, u32, usize>,
    relative_error: f64,
}

impl Model {
    /// Takes a matrix in compressed rows, without copying it.
    ///
    /// `choice_starts` has the first row of each state and then the number of rows; it is empty for a chain.
    /// `row_starts` does the same for the entries of each row. Columns ascend in a row. Every state has a row and
    /// every row an entry, so a deadlock needs a loop.
    pub fn new(
        kind: Kind,
        mut choice_starts: Vec<usize>,
        row_starts: Vec<usize>,
        columns: Vec<u32>,
        values: Vec<f64>,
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
            choice_starts = Vec::new();
        }
        if kind != Kind::Mdp && !choice_starts.is_empty() {
            return Err(ModelError::Structure("a chain has one row for each state".into()));
        }
        if rows >= u32::MAX as usize {
            return Err(ModelError::Structure(format!("{rows} rows are too many")));
        }
        let states = choice_starts.len().checked_sub(1).unwrap_or(rows);
        let matrix = CsMatI::try_new((rows, states), row_starts, columns, values)
            .map_err(|(.., error)| ModelError::Structure(error.to_string()))?;
        let model = Model { kind, choice_starts, matrix, relative_error };
        let first_fault =
            |run: usize| (run * RUN..rows.min((run + 1) * RUN)).find_map(|row| model.check_row(row).err());
        match (0..rows.div_ceil(RUN)).into_par_iter().find_map_first(first_fault) {
            Some(fault) => Err(fault),
            None => Ok(model),
        }
    }

    fn check_row(&self, row: usize) -> Result<(), ModelError> {
        let values = &self.values()[self.entries(row)];
        if let Some(&value) = values.iter().find(|value| !(value.is_finite() && **value > 0.0)) {
            return Err(ModelError::Entry { row, value });
        }
        let sum: f64 = values.iter().sum();
        let slack = 1e-9 + 2.0 * self.relative_error + values.len() as f64 * f64::EPSILON;
        let fits = if self.kind == Kind::Ctmc { sum.is_finite() } else { (sum - 1.0).abs() <= slack };
        if fits { Ok(()) } else { Err(ModelError::Sum { row, sum }) }
    }

    /// What the rows mean.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.matrix.cols()
    }

    /// The number of choices of all states together.
    pub fn rows(&self) -> usize {
        self.matrix.rows()
    }

    /// The number of entries.
    pub fn transitions(&self) -> usize {
        self.matrix.nnz()
    }

    /// The rows of a state.
    #[inline]
    pub fn choices(&self, state: usize) -> Range<usize> {
        if self.choice_starts.is_empty() {
            state..state + 1
        } else {
            self.choice_starts[state]..self.choice_starts[state + 1]
        }
    }

    /// The positions of a row's entries in [`columns`](Self::columns) and [`values`](Self::values).
    #[inline]
    pub fn entries(&self, choice: usize) -> Range<usize> {
        let starts = self.matrix.indptr().into_raw_storage();
        starts[choice]..starts[choice + 1]
    }

    /// The target of each transition.
    #[inline]
    pub fn columns(&self) -> &[u32] {
        self.matrix.indices()
    }

    /// The probability or rate of each transition.
    #[inline]
    pub fn values(&self) -> &[f64] {
        self.matrix.data()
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
        let (rows, starts) = (self.choices(state), self.matrix.indptr().into_raw_storage());
        &self.columns()[starts[rows.start]..starts[rows.end]]
    }

    /// The transpose without its values: the offset of each state, and the ascending rows that lead to each.
    pub(crate) fn transposed(&self) -> (Vec<usize>, Vec<u32>) {
        let (starts, rows, _) = self.matrix.structure_view().to_other_storage().into_raw_storage();
        (starts, rows)
    }

    /// The targets of a row with their probabilities or rates.
    #[inline]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let entries = self.entries(row);
        self.columns()[entries.clone()]
            .iter()
            .zip(&self.values()[entries])
            .map(|(&next, &value)| (next as usize, value))
    }

    /// How far an entry or a reward may be from its exact value, as a fraction of that value.
    pub fn relative_error(&self) -> f64 {
        self.relative_error
    }

    /// Gives back `choice_starts`, `row_starts`, `columns` and `values`, so that new weights need no copy.
    /// `choice_starts` is empty when every state has one choice.
    pub fn into_parts(self) -> (Vec<usize>, Vec<usize>, Vec<u32>, Vec<f64>) {
        let (row_starts, columns, values) = self.matrix.into_raw_storage();
        (self.choice_starts, row_starts, columns, values)
    }
}

fn check_offsets(what: &str, starts: &[usize], end: usize) -> Result<(), ModelError> {
    if starts.len() < 2 || starts[0] != 0 || starts[starts.len() - 1] != end {
        return Err(ModelError::Structure(format!("the offsets of the {what}s do not run from 0 to {end}")));
    }
    match starts.windows(2).position(|pair| pair[0] >= pair[1]) {
        Some(index) => Err(ModelError::Structure(format!("{what} {index} is empty"))),
        None => Ok(()),
    }
}
