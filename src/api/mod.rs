//! The public library. Its types wrap the inner ones, so that those can change without breaking a program.

mod additions;
mod baseline;
pub mod bigrapher;
mod city;
mod control;
mod error;
mod export;
mod files;
mod findings;
mod input;
mod loaded;
mod model;
mod path;
mod plot;
mod simulation;
mod space;
mod strategy;
mod study;
mod tree;
mod value;
mod verdict;

pub use baseline::{Baseline, Drift};
pub use city::{City, CityMap, CitySize};
pub use control::{Cancel, Limit, Progress, Setting, Wording};
pub use error::{Error, Message};
pub use export::{Export, ExportFormat};
pub use files::Files;
pub use findings::{Findings, Run, Status, TableFormat, TextStyle};
pub use loaded::{
    Declaration, LabelledTransition, LabelledTransitions, LoadedModel, Reason, State, Statement, StatementKind,
    Successor, Why,
};
pub use model::Model;
pub use path::{Path, Rewriting, Step};
pub use plot::Plot;
pub use simulation::{Counts, RandomRun, Simulation, TimeCourses};
pub use space::{StateSpace, Transition};
pub use study::{PathDetail, Properties, Study};
pub use tree::Tree;
pub use value::Value;
pub use verdict::Verdict;
