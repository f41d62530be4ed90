//! What is found: verdicts, paths, the findings of a study, and counts over time.

use std::path::PathBuf;

use bigcheck::{Baseline, RandomRun, TableFormat};
use pyo3::prelude::*;

use crate::messages::{OrRaise, keyword, messages, one_of, to_python};
use crate::options::Plot;
use crate::state::State;
use crate::watch::Watch;

const TABLES: [(&str, TableFormat); 4] = [
    ("text", TableFormat::Text),
    ("csv", TableFormat::Csv),
    ("markdown", TableFormat::Markdown),
    ("latex", TableFormat::Latex),
];

/// The values of a run's constants, its warnings and its verdicts.
type Run<'py> = (Vec<(String, String)>, Vec<Bound<'py, PyAny>>, Vec<Verdict>);

#[pyclass(frozen, module = "bigcheck._core")]
pub struct Findings {
    pub findings: bigcheck::Findings,
    pub watch: Watch,
}

#[pyclass(frozen, module = "bigcheck._core")]
pub struct Verdict {
    pub verdict: bigcheck::Verdict,
    pub watch: Watch,
}

#[pyclass(frozen, module = "bigcheck._core")]
pub struct Path {
    owner: Owner,
    watch: Watch,
}

/// What a path is borrowed from.
enum Owner {
    Verdict(Py<Verdict>),
    Run(Box<RandomRun>),
}

#[pyclass(frozen, module = "bigcheck._core")]
pub struct Counts(pub bigcheck::Counts);

#[pymethods]
impl Findings {
    fn parts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &self.findings)
    }

    fn text(&self) -> String {
        self.findings.to_string()
    }

    fn status(&self) -> u8 {
        self.findings.status().code()
    }

    fn errors<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        messages(py, &self.findings.errors())
    }

    fn runs<'py>(&self, py: Python<'py>) -> PyResult<Vec<Run<'py>>> {
        let run = |run: bigcheck::Run| {
            let verdicts = run.verdicts().map(|verdict| Verdict { verdict, watch: self.watch.clone() });
            let constants = run.constants().map(|(name, value)| (name.into(), value));
            Ok((constants.collect(), messages(py, &run.warnings())?, verdicts.collect()))
        };
        self.findings.runs().map(run).collect()
    }

    fn table(&self, format: &str) -> PyResult<String> {
        Ok(self.findings.table(one_of(format, &TABLES)?, false))
    }

    fn junit(&self, strict: bool) -> String {
        self.findings.junit(strict)
    }

    fn strategies(&self) -> Option<&str> {
        self.findings.strategies()
    }

    fn plot(&self, plot: Plot) -> PyResult<Option<String>> {
        Ok(self.findings.plot_with(&plot.settings()?))
    }

    fn html(&self, py: Python<'_>, plot: Plot) -> PyResult<String> {
        let plot = plot.settings()?;
        self.watch.quietly(py, || self.findings.html_with(&plot))
    }

    /// The baseline is a file, or else a text.
    fn against(
        &self,
        py: Python<'_>,
        baseline: (Option<PathBuf>, String),
        relative: f64,
        absolute: f64,
    ) -> PyResult<Self> {
        let baseline = baseline.0.map_or_else(|| Baseline::from_json(&baseline.1), Baseline::open).or_raise(py)?;
        let findings = self.findings.clone().against(&baseline.tolerance(relative).absolute_tolerance(absolute));
        Ok(Self { findings: findings.or_raise(py)?, watch: self.watch.clone() })
    }
}

#[pymethods]
impl Verdict {
    fn parts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &self.verdict)
    }

    fn text(&self) -> String {
        self.verdict.to_string()
    }

    fn bounds(&self) -> Option<(f64, f64)> {
        self.verdict.bounds()
    }

    fn exact(&self) -> Option<String> {
        self.verdict.exact()
    }

    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        messages(py, &self.verdict.messages())
    }

    fn limit(&self) -> Option<&'static str> {
        self.verdict.limit().map(keyword)
    }

    /// As text, and as a picture.
    fn tree(&self) -> Option<(String, String)> {
        self.verdict.tree().map(|tree| (tree.to_string(), tree.picture()))
    }

    fn path(own: Py<Self>) -> Option<Path> {
        let watch = own.get().verdict.path().map(|_| own.get().watch.clone())?;
        Some(Path { owner: Owner::Verdict(own), watch })
    }
}

impl Path {
    pub fn of_run(run: RandomRun, watch: Watch) -> Self {
        Self { owner: Owner::Run(Box::new(run)), watch }
    }

    fn get(&self) -> bigcheck::Path<'_> {
        match &self.owner {
            Owner::Verdict(owner) => owner.get().verdict.path().expect("it is made only of a verdict that has a path"),
            Owner::Run(run) => run.path(),
        }
    }
}

#[pymethods]
impl Path {
    fn parts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &self.get())
    }

    fn text(&self) -> String {
        match &self.owner {
            Owner::Verdict(_) => self.get().to_string(),
            Owner::Run(run) => run.to_string(),
        }
    }

    fn title(&self) -> String {
        self.get().title()
    }

    /// For a random run, the text of its trace, and whether it has ended in a deadlock.
    fn ending(&self) -> Option<(Option<&str>, bool)> {
        if let Owner::Run(run) = &self.owner { Some((run.trace(), run.is_deadlocked())) } else { None }
    }

    fn states(&self, py: Python<'_>) -> PyResult<Option<Vec<State>>> {
        let states = self.watch.quietly(py, || self.get().states())?;
        Ok(states.map(|states| states.into_iter().map(|state| State { state, watch: self.watch.clone() }).collect()))
    }

    fn picture(&self, py: Python<'_>) -> PyResult<String> {
        self.watch.quietly(py, || self.get().picture())
    }

    fn html(&self, py: Python<'_>) -> PyResult<String> {
        self.watch.run(py, || self.get().html())
    }
}

#[pymethods]
impl Counts {
    fn parts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &self.0)
    }

    fn errors<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        messages(py, &self.0.errors())
    }

    fn table(&self, format: &str) -> PyResult<String> {
        Ok(self.0.table(one_of(format, &TABLES)?, false))
    }

    fn plot(&self, plot: Plot) -> PyResult<Option<String>> {
        Ok(self.0.plot(&plot.settings()?))
    }

    fn html(&self, plot: Plot) -> PyResult<String> {
        Ok(self.0.html(&plot.settings()?))
    }
}
