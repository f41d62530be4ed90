//! What charts, paths and reports are made from: plain data, which knows nothing of how it was computed.

use bigraphs::language::Model;
use bigraphs::structure::{Bigraph, Name};

/// One property against a swept constant.
#[derive(Clone, Debug, Default)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub lines: Vec<Line>,
}

#[derive(Clone, Debug, Default)]
pub struct Line {
    /// What tells it from the other lines, such as `n = 3`. A line with an empty name is not in the legend.
    pub name: String,
    pub points: Vec<Point>,
}

#[derive(Clone, Debug)]
pub struct Point {
    pub x: Abscissa,
    /// `None` for unknown. It may be infinite, and so may the bounds.
    pub value: Option<f64>,
    pub bounds: Option<(f64, f64)>,
}

/// The value of the swept constant. If any is text, all are spaced evenly in order of appearance.
#[derive(Clone, Debug, PartialEq)]
pub enum Abscissa {
    Number(f64),
    Text(String),
}

/// A counterexample, a witness or the way to a deadlock.
#[derive(Clone, Debug, Default)]
pub struct Path {
    pub title: String,
    /// The first is where the path starts.
    pub steps: Vec<Step>,
    /// For a lasso, the position in `steps` of the state that follows the last one.
    pub loop_start: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Step {
    /// What led to this state, such as `move(1, "a")`; empty for the first.
    pub cause: String,
    /// The state's number.
    pub state: usize,
    /// `None` in an imported model.
    pub bigraph: Option<Bigraph>,
}

/// Everything in an HTML report. Empty parts are left out of the page.
#[derive(Clone, Debug, Default)]
pub struct Report<'a> {
    /// The model's file name.
    pub title: String,
    /// Gives the pictures of the initial bigraph and the rules. `None` for an imported model.
    pub model: Option<&'a Model>,
    pub runs: Vec<Run>,
    pub charts: Vec<Chart>,
    /// How often each listed rule fires. The counts of one name are summed, so runs can be chained.
    pub firings: Vec<(Name, u64)>,
    /// Warnings, and hints at modelling mistakes.
    pub notes: Vec<String>,
    pub paths: Vec<Path>,
}

/// One combination of swept values.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// Such as `n = 3, p = 0.5`; empty without constants.
    pub constants: String,
    /// Captions with their figures, such as `("states", "1,830")`.
    pub summary: Vec<(String, String)>,
    pub results: Vec<Row>,
}

/// The answer to one property, written as it is to be shown.
#[derive(Clone, Debug)]
pub struct Row {
    pub name: String,
    pub property: String,
    pub value: String,
    /// Such as `[0.49, 0.51]`; empty for a true-or-false property.
    pub bounds: String,
    pub verdict: Verdict,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    Fail,
    Unknown,
    /// An answered numeric property.
    Number,
}
