//! A state space.

use std::path::PathBuf;

use bigcheck::{Export, ExportFormat, Files, StateSpace, Value};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::findings::{Findings, Verdict};
use crate::messages::one_of;
use crate::options::{Checking, Constants, Questions};
use crate::state::State;
use crate::watch::Watch;

const FORMATS: [(&str, ExportFormat); 6] = [
    ("tra", ExportFormat::Tra),
    ("drn", ExportFormat::Drn),
    ("umb", ExportFormat::Umb),
    ("dot", ExportFormat::Dot),
    ("json", ExportFormat::Json),
    ("svg", ExportFormat::Svg),
];

/// The memory of a numpy array.
type Buffer<'py> = Bound<'py, PyByteArray>;

/// A row of the matrix, its action, the target, the weight and the rules.
type Transition = (usize, Option<String>, usize, f64, Vec<String>);

#[pyclass(frozen, module = "bigcheck._core")]
pub struct Space {
    pub space: StateSpace,
    pub watch: Watch,
}

fn buffer<const SIZE: usize>(py: Python<'_>, items: impl ExactSizeIterator<Item = [u8; SIZE]>) -> PyResult<Buffer<'_>> {
    PyByteArray::new_with(py, SIZE * items.len(), |bytes| {
        bytes.chunks_exact_mut(SIZE).zip(items).for_each(|(place, item)| place.copy_from_slice(&item));
        Ok(())
    })
}

/// As 64-bit integers.
fn indices(py: Python<'_>, indices: impl ExactSizeIterator<Item = usize>) -> PyResult<Buffer<'_>> {
    buffer(py, indices.map(|index| (index as u64).to_ne_bytes()))
}

impl Space {
    fn set(&self, checking: &Checking, constants: &Constants) -> StateSpace {
        let given = constants.iter().flat_map(|(name, values)| values.iter().map(move |value| (name, value)));
        checking.apply_to_space(given.fold(self.space.clone(), |space, (name, value)| space.constant(name, value)))
    }

    fn exported<T: Send>(
        &self,
        py: Python<'_>,
        minimise: bool,
        write: impl FnOnce(Export) -> Result<T, bigcheck::Error> + Send,
    ) -> PyResult<T> {
        self.watch.run(py, || write(if minimise { self.space.export()?.minimise()? } else { self.space.export()? }))
    }
}

#[pymethods]
impl Space {
    fn summary(&self, py: Python<'_>) -> PyResult<Findings> {
        Ok(Findings { findings: self.watch.run(py, || Ok(self.space.summary()))?, watch: self.watch.clone() })
    }

    fn check(
        &self,
        py: Python<'_>,
        questions: Questions,
        checking: Checking,
        constants: Constants,
    ) -> PyResult<Vec<Verdict>> {
        let (space, properties) = (self.set(&checking, &constants), questions.read(py)?);
        let verdicts = self.watch.run(py, || space.check_all(&properties))?;
        Ok(verdicts.into_iter().map(|verdict| Verdict { verdict, watch: self.watch.clone() }).collect())
    }

    /// As CSV.
    fn strategy(&self, py: Python<'_>, verdict: &Verdict) -> PyResult<Option<String>> {
        self.watch.run(py, || Ok(self.space.strategy_table(&verdict.verdict)))
    }

    /// As doubles, where NaN is unknown. It also tells whether they are truths.
    fn values<'py>(
        &self,
        py: Python<'py>,
        property: &str,
        checking: Checking,
        constants: Constants,
    ) -> PyResult<(Buffer<'py>, bool)> {
        let space = self.set(&checking, &constants);
        let values = self.watch.run(py, || space.values(property))?;
        let number = |value: &Value| value.number().or(value.holds().map(f64::from)).unwrap_or(f64::NAN).to_ne_bytes();
        Ok((buffer(py, values.iter().map(number))?, values.iter().all(|value| value.holds().is_some())))
    }

    /// Its values, columns and row pointers.
    fn matrix<'py>(&self, py: Python<'py>) -> PyResult<[Buffer<'py>; 3]> {
        let matrix = self.space.matrix();
        let start = |row| if row < matrix.rows() { matrix.entries(row).start } else { matrix.transitions() };
        Ok([
            buffer(py, (0..matrix.transitions()).map(|entry| matrix.value(entry).to_ne_bytes()))?,
            indices(py, matrix.columns().iter().map(|&column| column as usize))?,
            indices(py, (0..matrix.rows() + 1).map(start))?,
        ])
    }

    fn row_groups<'py>(&self, py: Python<'py>) -> PyResult<Buffer<'py>> {
        let matrix = self.space.matrix();
        let start = |state| if state < matrix.states() { matrix.choices(state).start } else { matrix.rows() };
        indices(py, (0..matrix.states() + 1).map(start))
    }

    fn initial_states(&self) -> Vec<usize> {
        self.space.initial_states()
    }

    fn state(&self, number: usize) -> Option<State> {
        self.space.state(number).map(|state| State { state, watch: self.watch.clone() })
    }

    fn transitions(&self, state: usize) -> Vec<Transition> {
        let transitions = self.space.transitions(state).into_iter();
        transitions.map(|it| (it.choice, it.action.map(String::from), it.target, it.weight, it.rules)).collect()
    }

    fn labels(&self, py: Python<'_>) -> PyResult<Vec<(String, Vec<usize>)>> {
        self.watch.run(py, || self.space.labels())
    }

    /// Gives the files that were written.
    fn export(&self, py: Python<'_>, path: PathBuf, format: &str, minimise: bool) -> PyResult<Vec<PathBuf>> {
        let format = one_of(format, &FORMATS)?;
        self.exported(py, minimise, |export| {
            let mut files = Files::new();
            files.protect(self.space.imported_files());
            export.save(format, path, &mut files)?;
            files.commit().map(|()| files.written().to_vec())
        })
    }

    fn html(&self, py: Python<'_>, minimise: bool) -> PyResult<String> {
        self.exported(py, minimise, |export| export.html())
    }
}
