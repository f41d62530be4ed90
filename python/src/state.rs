//! A model's declarations and statements, and its states one at a time.

use bigcheck::{LoadedModel, Statement, Successor};
use pyo3::prelude::*;

use crate::messages::{OrRaise, to_python};
use crate::watch::Watch;

#[pyclass(frozen, module = "bigcheck._core")]
pub struct Loaded {
    pub model: LoadedModel,
    pub watch: Watch,
}

#[pyclass(frozen, module = "bigcheck._core")]
pub struct Declaration(bigcheck::Declaration);

#[pyclass(frozen, module = "bigcheck._core")]
pub struct State {
    pub state: bigcheck::State,
    pub watch: Watch,
}

#[pyclass(frozen, module = "bigcheck._core")]
pub struct Step {
    step: Successor,
    watch: Watch,
}

/// The kind of a statement, its names, and its range of bytes.
type Outline = (String, Vec<String>, usize, usize);

/// Each with its members.
#[pyfunction]
pub fn statements(py: Python<'_>, text: &str) -> PyResult<Vec<(Outline, Vec<Outline>)>> {
    let outline = |it: &Statement| {
        (format!("{:?}", it.kind()), it.names().map(String::from).collect(), it.bytes().start, it.bytes().end)
    };
    let all = Watch::default().quietly(py, || bigcheck::Model::statements(text))?.or_raise(py)?;
    Ok(all.iter().map(|statement| (outline(statement), statement.members().map(|it| outline(&it)).collect())).collect())
}

#[pymethods]
impl Loaded {
    fn kind(&self) -> Option<&'static str> {
        self.model.kind().map(|kind| kind.name())
    }

    /// All of them, unless some are named.
    fn declarations(&self, py: Python<'_>, names: Vec<String>) -> PyResult<Vec<Declaration>> {
        let find =
            || if names.is_empty() { Ok(self.model.declarations()) } else { self.model.declarations_named(&names) };
        Ok(self.watch.run(py, find)?.into_iter().map(Declaration).collect())
    }

    /// The initial one, unless there is a term.
    fn state(&self, py: Python<'_>, term: Option<&str>) -> PyResult<State> {
        let state =
            self.watch.run(py, || term.map_or_else(|| self.model.initial_state(), |term| self.model.state(term)))?;
        Ok(State { state, watch: self.watch.clone() })
    }
}

#[pymethods]
impl Declaration {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn is_rule(&self) -> bool {
        self.0.is_rule()
    }

    fn picture(&self, py: Python<'_>) -> PyResult<String> {
        Watch::default().quietly(py, || self.0.picture())
    }
}

#[pymethods]
impl State {
    fn steps(&self, py: Python<'_>) -> PyResult<Vec<Step>> {
        let steps = self.watch.run(py, || self.state.successors())?;
        Ok(steps.into_iter().map(|step| Step { step, watch: self.watch.clone() }).collect())
    }

    fn count(&self, py: Python<'_>, pattern: &str) -> PyResult<f64> {
        self.watch.run(py, || self.state.count(pattern))
    }

    /// In words, and in parts.
    fn why<'py>(&self, py: Python<'py>, rule: &str) -> PyResult<(String, Bound<'py, PyAny>)> {
        let why = self.watch.run(py, || self.state.why(rule))?;
        Ok((why.to_string(), to_python(py, &why)?))
    }

    fn labelled_transitions<'py>(&self, py: Python<'py>, context: &str) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &self.watch.run(py, || self.state.labelled_transitions(context))?)
    }

    /// It is the same exactly for the same state.
    fn term(&self, py: Python<'_>) -> PyResult<String> {
        self.watch.quietly(py, || self.state.to_string())
    }

    fn picture(&self, py: Python<'_>) -> PyResult<String> {
        self.watch.quietly(py, || self.state.picture())
    }
}

#[pymethods]
impl Step {
    fn parts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &self.step)
    }

    fn text(&self) -> String {
        self.step.to_string()
    }

    fn target(&self) -> State {
        State { state: self.step.state(), watch: self.watch.clone() }
    }

    fn picture(&self, py: Python<'_>) -> PyResult<String> {
        self.watch.quietly(py, || self.step.picture())
    }
}
