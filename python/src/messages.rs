//! Errors, warnings and advice in Python's terms, and results as Python's own lists and dictionaries.

use bigcheck::{Limit, Message, Setting, Wording};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use serde::Serialize;

/// How the advice for a constant without a value starts.
const GIVE_A_VALUE: &str = "give it a value with the keyword argument";

/// Words the library's advice in terms of keyword arguments.
pub struct Keywords;

impl Wording for Keywords {
    fn advice(&self, setting: &Setting) -> Option<String> {
        Some(match setting {
            Setting::Constant(name) => format!("{GIVE_A_VALUE} `{name}=...`, or in `constants={{...}}`"),
            Setting::Kind(kinds) => {
                let kinds = Vec::from_iter(kinds.iter().map(|kind| format!("`kind={:?}`", kind.name())));
                format!("give `Model.import_file` {}", kinds.join(" or "))
            }
            Setting::MaxSteps => "raise `max_steps`".into(),
            Setting::Timeout => "raise `timeout`".into(),
            Setting::Every => "give `every` a larger value".into(),
            Setting::Exact => "try `exact=True`".into(),
            Setting::MaxStates => "explore only the first states, with `max_states=...`".into(),
            Setting::WholePaths => "`.path` has them all".into(),
            Setting::Guided => {
                "`model.check(..., guided=True)` explores only the states that the answer depends on".into()
            }
            _ => return None,
        })
    }

    fn limit(&self, limit: Limit, amount: &str) -> Option<String> {
        Some(match limit {
            Limit::Cancel => "an interrupt".into(),
            _ => format!("{}={amount}", keyword(limit)),
        })
    }
}

/// The argument that sets a limit.
pub fn keyword(limit: Limit) -> &'static str {
    match limit {
        Limit::States => "max_states",
        Limit::Time => "timeout",
        Limit::Memory => "max_memory",
        _ => "interrupt",
    }
}

/// Whether a value for some constant, which may yet be given, could mend it.
pub fn awaits_constants(mistake: &Message) -> bool {
    mistake.place().is_none() || mistake.help().is_some_and(|help| help.contains(GIVE_A_VALUE))
}

pub fn to_python<'py>(py: Python<'py>, value: &impl Serialize) -> PyResult<Bound<'py, PyAny>> {
    let json = serde_json::to_string(value).map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    py.import("json")?.call_method1("loads", (json,))
}

/// A list of `bigcheck.Message`.
pub fn messages<'py>(py: Python<'py>, messages: &[Message]) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let class = py.import("bigcheck.errors")?.getattr("Message")?;
    messages.iter().map(|message| class.call1((message.to_string(), to_python(py, message)?))).collect()
}

pub fn raise(py: Python<'_>, mistakes: &[Message]) -> PyErr {
    let error = || py.import("bigcheck.errors")?.getattr("Error")?.call1((messages(py, mistakes)?,));
    error().map_or_else(|failure| failure, PyErr::from_value)
}

pub trait OrRaise<T> {
    /// Turns an error into a `bigcheck.Error`.
    fn or_raise(self, py: Python<'_>) -> PyResult<T>;
}

impl<T> OrRaise<T> for Result<T, bigcheck::Error> {
    fn or_raise(self, py: Python<'_>) -> PyResult<T> {
        self.map_err(|error| raise(py, &error.messages()))
    }
}

/// The choice that has this name.
pub fn one_of<T: Copy>(name: &str, choices: &[(&str, T)]) -> PyResult<T> {
    let found = choices.iter().find(|(own, _)| own.eq_ignore_ascii_case(name));
    found.map(|&(_, choice)| choice).ok_or_else(|| {
        let known = Vec::from_iter(choices.iter().map(|(own, _)| format!("{own:?}")));
        PyValueError::new_err(format!("expected one of {}, but found {name:?}", known.join(", ")))
    })
}
