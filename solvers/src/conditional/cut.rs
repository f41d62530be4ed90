//! A model whose paths are cut off at some states, so that a value at such a state can be paid as a reward.

use std::ops::Range;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use crate::{Kind, Model, SolveError};

/// It has the states of the original and then a sink, which earns nothing.
pub(super) struct Cut {
    pub model: Model,
    /// By row, the row of the original, unless it was added.
    pub origins: Vec<Option<u32>>,
}

/// The rows of a cut model, as they are gathered.
pub(super) struct Rows<'a> {
    original: &'a Model,
    choice_starts: Vec<usize>,
    row_starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
    origins: Vec<Option<u32>>,
}

impl<'a> Rows<'a> {
    pub fn new(original: &'a Model) -> Self {
        let (columns, values, origins) = Default::default();
        Self { original, choice_starts: vec![0], row_starts: vec![0], columns, values, origins }
    }

    pub fn copy(&mut self, rows: Range<usize>) {
        for row in rows {
            self.add(self.original.row(row));
            self.origins.last_mut().into_iter().for_each(|origin| *origin = Some(row as u32));
        }
    }

    pub fn add(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (next, weight) in entries {
            self.columns.push(next as u32);
            self.values.push(weight);
        }
        self.row_starts.push(self.columns.len());
        self.origins.push(None);
    }

    pub fn end_state(&mut self) {
        self.choice_starts.push(self.origins.len());
    }

    /// Adds the sink.
    pub fn finish(mut self) -> Result<Cut, SolveError> {
        self.add([(self.original.states(), 1.0)]);
        self.end_state();
        let Self { original, choice_starts, row_starts, columns, values, origins } = self;
        let is_chain = original.kind() == Kind::Mdp && choice_starts.len() == row_starts.len();
        let (kind, error) = (if is_chain { Kind::Dtmc } else { original.kind() }, original.relative_error());
        let model = Model::new(kind, choice_starts, row_starts, columns, values, error.max(f64::EPSILON));
        Ok(Cut { model: model.map_err(|error| SolveError::Invalid(error.to_string()))?, origins })
    }
}

impl Cut {
    /// Each of `ends` leads to the sink after one step, or one unit of time. With a policy, the others keep only its row.
    pub fn new(original: &Model, ends: &FixedBitSet, policy: Option<&[u32]>) -> Result<Self, SolveError> {
        let mut rows = Rows::new(original);
        for state in 0..original.states() {
            match policy {
                _ if ends.contains(state) => rows.add([(original.states(), 1.0)]),
                Some(policy) => rows.copy(policy[state] as usize..policy[state] as usize + 1),
                None => rows.copy(original.choices(state)),
            }
            rows.end_state();
        }
        rows.finish()
    }

    /// Its exact entries, from those of the original. The entries of an added row are taken for 1.
    pub fn entries(&self, original: &Model, exact: &[RBig]) -> Vec<RBig> {
        let mut entries = Vec::with_capacity(self.model.transitions());
        for (row, origin) in self.origins.iter().enumerate() {
            match origin {
                Some(origin) => entries.extend_from_slice(&exact[original.entries(*origin as usize)]),
                None => entries.resize(self.model.entries(row).end, RBig::ONE),
            }
        }
        entries
    }

    /// The same states, among those of the cut model.
    pub fn set(&self, states: &FixedBitSet) -> FixedBitSet {
        let mut states = states.clone();
        states.grow(self.model.states());
        states
    }
}
