//! A model, and the work that starts from one.

use std::path::PathBuf;

use bigcheck::{Kind, Study};
use pyo3::prelude::*;

use crate::findings::{Counts, Findings, Path};
use crate::messages::{OrRaise, awaits_constants, one_of, raise};
use crate::options::{Checking, Constants, Limits, Questions, Simulation};
use crate::space::Space;
use crate::state::Loaded;
use crate::watch::Watch;

#[pyclass(frozen, module = "bigcheck._core")]
pub struct Model(bigcheck::Model);

impl Model {
    /// Each piece of work is watched apart, so that stopping one stops no other.
    fn watched(&self) -> (bigcheck::Model, Watch) {
        let watch = Watch::default();
        (watch.attend(self.0.clone()), watch)
    }

    fn study(&self, py: Python<'_>, questions: &Questions) -> PyResult<(Study, Watch)> {
        let (model, watch) = self.watched();
        Ok((Study::new(model, questions.read(py)?), watch))
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn from_text(text: &str, folder: PathBuf) -> Self {
        Self(bigcheck::Model::from_text_in(text, folder))
    }

    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        bigcheck::Model::open(path).map(Self).or_raise(py)
    }

    #[staticmethod]
    fn import_file(path: PathBuf, kind: Option<&str>) -> PyResult<Self> {
        let kinds = [Kind::Dtmc, Kind::Ctmc, Kind::Mdp].map(|kind| (kind.name(), kind));
        let kind = kind.map(|name| one_of(name, &kinds)).transpose()?;
        Ok(Self(kind.into_iter().fold(bigcheck::Model::import(path), bigcheck::Model::kind)))
    }

    #[staticmethod]
    fn is_importable(path: PathBuf) -> bool {
        bigcheck::Model::is_importable(path)
    }

    fn with_constants(&self, constants: Constants) -> Self {
        Self(constants.iter().fold(self.0.clone(), |model, (name, values)| model.sweep(name, values)))
    }

    fn with_limits(&self, limits: Limits) -> Self {
        Self(limits.apply(self.0.clone()))
    }

    /// Raises the mistakes that no further constant can mend.
    fn validate(&self, py: Python<'_>) -> PyResult<()> {
        let (model, watch) = self.watched();
        let mut mistakes = watch.quietly(py, || model.load().err())?.map(|error| error.messages()).unwrap_or_default();
        mistakes.retain(|mistake| !awaits_constants(mistake));
        if mistakes.is_empty() { Ok(()) } else { Err(raise(py, &mistakes)) }
    }

    fn load(&self, py: Python<'_>) -> PyResult<Loaded> {
        let (model, watch) = self.watched();
        Ok(Loaded { model: watch.run(py, || model.load())?, watch })
    }

    fn explore(&self, py: Python<'_>, labels: Vec<String>, declarations: Questions) -> PyResult<Space> {
        let ((model, watch), declarations) = (self.watched(), declarations.read(py)?);
        let model = labels.iter().map(String::as_str).fold(model, bigcheck::Model::label);
        Ok(Space { space: watch.run(py, || model.explore_with(&declarations))?, watch })
    }

    fn check(&self, py: Python<'_>, questions: Questions, checking: Checking) -> PyResult<Findings> {
        let (study, watch) = self.study(py, &questions)?;
        Ok(Findings { findings: watch.run(py, || checking.apply(study).check())?, watch })
    }

    /// The trace is a file, or else a text.
    fn check_trace(
        &self,
        py: Python<'_>,
        trace: (Option<PathBuf>, String),
        follows_rules: bool,
        questions: Questions,
        checking: Checking,
    ) -> PyResult<Findings> {
        let (study, watch) = self.study(py, &questions)?;
        let study = checking.apply(study);
        let check = || match trace.0 {
            Some(file) => study.check_trace(file, follows_rules),
            None => study.check_trace_text(&trace.1, follows_rules),
        };
        Ok(Findings { findings: watch.run(py, check)?, watch })
    }

    fn estimate(&self, py: Python<'_>, questions: Questions, simulation: Simulation) -> PyResult<Findings> {
        let (study, watch) = self.study(py, &questions)?;
        let estimate = || match &simulation.importance {
            Some(importance) => study.estimate_rare(importance, &simulation.settings()),
            None => study.estimate(&simulation.settings()),
        };
        Ok(Findings { findings: watch.run(py, estimate)?, watch })
    }

    fn random_run(&self, py: Python<'_>, questions: Questions, simulation: Simulation) -> PyResult<Path> {
        let (study, watch) = self.study(py, &questions)?;
        let run = watch.run(py, || study.random_run(&simulation.settings().keep_states(true).keep_trace(true)))?;
        Ok(Path::of_run(run, watch))
    }

    fn counts(
        &self,
        py: Python<'_>,
        counted: Vec<String>,
        questions: Questions,
        simulation: Simulation,
    ) -> PyResult<Counts> {
        let (study, watch) = self.study(py, &questions)?;
        watch.run(py, || study.counts(&counted, &simulation.settings())).map(Counts)
    }
}
