//! The public library. Its types wrap the inner ones, so that those can change without breaking a program.

mod additions;
pub mod bigrapher;
mod city;
mod control;
mod error;
mod export;
mod files;
mod findings;
mod loaded;
mod model;
mod path;
mod simulation;
mod space;
mod study;
mod tree;
mod value;
mod verdict;

pub use city::{City, CityMap, CitySize};
pub use control::{Cancel, Limit, Progress, Setting, Wording};
pub use error::{Error, Message};
pub use export::{Export, ExportFormat};
pub use files::Files;
pub use findings::{Findings, Run, Status, TableFormat, TextStyle};
pub use loaded::*;
pub use model::Model;
pub use path::{Path, Rewriting, Step};
pub use simulation::*;
pub use space::{StateSpace, Transition};
pub use study::{PathDetail, Properties, Study};
pub use tree::Tree;
pub use value::Value;
pub use verdict::Verdict;
