//! The groups of keyword arguments of `bigcheck.options`, and how each applies to the library's types.

use std::path::PathBuf;
use std::time::Duration;

use bigcheck::{Model, PathDetail, Properties, Scale, StateSpace, Study};
use pyo3::prelude::*;

use crate::messages::{OrRaise, one_of};

/// Each name with its values, written as for `-c`.
pub type Constants = Vec<(String, Vec<String>)>;

#[derive(FromPyObject)]
pub struct Limits {
    max_states: Option<usize>,
    timeout: Option<f64>,
    max_memory: Option<u64>,
}

#[derive(FromPyObject)]
enum Source {
    Text(String),
    File(PathBuf),
}

#[derive(FromPyObject)]
pub struct Questions {
    sources: Vec<Source>,
    select: Vec<String>,
    under: Option<String>,
    show: Vec<String>,
}

#[derive(FromPyObject)]
pub struct Checking {
    precision: f64,
    exact: bool,
    strategies: bool,
    trees: bool,
    hints: bool,
    guided: bool,
}

#[derive(FromPyObject)]
pub struct Simulation {
    seed: u64,
    runs: Option<u64>,
    width: Option<f64>,
    confidence: Option<f64>,
    max_steps: Option<u64>,
    steps: Option<u64>,
    time: Option<f64>,
    every: Option<f64>,
    pub importance: Option<String>,
}

#[derive(FromPyObject)]
pub struct Plot {
    x_axis: Option<String>,
    title: Option<String>,
    x_label: Option<String>,
    x_scale: String,
    y_labels: Vec<String>,
    y_scales: Vec<String>,
}

impl Limits {
    pub fn apply(&self, model: Model) -> Model {
        let timeout = self.timeout.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        let model = self.max_states.into_iter().fold(model, Model::max_states);
        timeout.into_iter().fold(self.max_memory.into_iter().fold(model, Model::max_memory), Model::timeout)
    }
}

impl Questions {
    pub fn read(&self, py: Python<'_>) -> PyResult<Properties> {
        let add = |properties: Properties, source: &Source| match source {
            Source::Text(text) => Ok(properties.text(text)),
            Source::File(path) => properties.file(path),
        };
        let properties = self.sources.iter().try_fold(Properties::new(), add).or_raise(py)?;
        let properties = self.select.iter().map(String::as_str).fold(properties, Properties::select);
        let properties = self.under.as_deref().into_iter().fold(properties, Properties::under);
        Ok(self.show.iter().map(String::as_str).fold(properties, Properties::show))
    }
}

impl Checking {
    pub fn apply(&self, study: Study) -> Study {
        let study = study.precision(self.precision).exact(self.exact).strategies(self.strategies).trees(self.trees);
        study.hints(self.hints).guided(self.guided).paths(PathDetail::Pictures)
    }

    pub fn apply_to_space(&self, space: StateSpace) -> StateSpace {
        let space = space.precision(self.precision).paths(PathDetail::Pictures);
        let space = if self.exact { space.exact() } else { space };
        let space = if self.strategies { space.strategies() } else { space };
        if self.trees { space.trees() } else { space }
    }
}

impl Simulation {
    pub fn settings(&self) -> bigcheck::Simulation {
        use bigcheck::Simulation;
        let all = self.runs.into_iter().fold(Simulation::new().seed(self.seed), Simulation::runs);
        let all = self.width.into_iter().fold(all, Simulation::width);
        let all = self.confidence.into_iter().fold(all, Simulation::confidence);
        let all = self.max_steps.into_iter().fold(all, Simulation::max_steps);
        let all = self.steps.into_iter().fold(all, Simulation::steps);
        let all = self.time.into_iter().fold(all, Simulation::time);
        self.every.into_iter().fold(all, Simulation::every)
    }
}

impl Plot {
    pub fn settings(&self) -> PyResult<bigcheck::Plot> {
        use bigcheck::Plot;
        let scale = |name: &str| one_of(name, &[("auto", Scale::Auto), ("linear", Scale::Linear), ("log", Scale::Log)]);
        let plot = self.x_axis.as_deref().into_iter().fold(Plot::new(), Plot::x_axis);
        let plot = self.title.as_deref().into_iter().fold(plot, Plot::title);
        let plot = self.x_label.as_deref().into_iter().fold(plot, Plot::x_label).x_scale(scale(&self.x_scale)?);
        let plot = self.y_labels.iter().map(String::as_str).fold(plot, Plot::y_label);
        self.y_scales.iter().try_fold(plot, |plot, name| Ok(plot.y_scale(scale(name)?)))
    }
}
