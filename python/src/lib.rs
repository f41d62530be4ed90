//! `bigcheck._core`: the library's public interface, as plain classes for the Python package around it.
//!
//! Keyword arguments, docstrings and the look of things are in `python/bigcheck`. Results cross as the JSON that the
//! command line prints, and `_core.pyi` has the types.

mod findings;
mod messages;
mod model;
mod options;
mod space;
mod state;
mod watch;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

use messages::{OrRaise, to_python};
use watch::Watch;

/// Runs the command line, and gives its exit status.
#[pyfunction]
fn run_program(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| bigcheck::run_program(&words).code())
}

/// The text of a city's bigraph, and its size.
#[pyfunction]
fn city(py: Python<'_>, maps: Vec<PathBuf>, near: Option<f64>) -> PyResult<(String, Bound<'_, PyAny>)> {
    let watch = Watch::default();
    let map = near.into_iter().fold(bigcheck::CityMap::from_files(maps), bigcheck::CityMap::near);
    let city = watch.run(py, || {
        let city = map.cancel_with(watch.cancel()).extract();
        city.inspect(|city| city.warnings().iter().for_each(|warning| watch.hear(warning)))
    })?;
    Ok((city.text().into(), to_python(py, &city.size())?))
}

/// Replaces a file whole, or not at all.
#[pyfunction]
fn write_file(py: Python<'_>, path: PathBuf, text: &str) -> PyResult<()> {
    let mut files = bigcheck::Files::new();
    files.write(path, text).and_then(|()| files.commit()).or_raise(py)
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::findings::{Counts, Findings, Path, Verdict};
    #[pymodule_export]
    use super::model::Model;
    #[pymodule_export]
    use super::space::Space;
    #[pymodule_export]
    use super::state::{Declaration, Loaded, State, Step, statements};
    #[pymodule_export]
    use super::watch::set_threads;
    #[pymodule_export]
    use super::{city, run_program, write_file};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
