//! What checking a property gives.

use std::collections::HashMap;

use base::Stop;
use base::source::{Diagnostic, Remedy};

use super::{Answer, Basis, Estimate, Path, Shown, Size, Strategy, Tree};

/// The result of one property.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub answer: Answer,
    /// For a threshold such as `P>=0.9 [ ... ]`, the value that was compared, unless the graph shows that it holds.
    pub compared: Option<Estimate>,
    /// What the user should know, such as why the answer is unknown or not exact.
    pub notes: Vec<String>,
    /// Signs that the property does not ask what it was meant to.
    pub warnings: Vec<Diagnostic>,
    /// Settings that would help, where the answer is unknown or not exact.
    pub remedies: Vec<Remedy>,
    /// The limit that left the answer unknown or inexact, or that kept a path or a strategy from being found.
    pub stop: Option<Stop>,
    /// A path that shows why the property has its answer.
    pub path: Option<Path>,
    pub strategy: Option<Strategy>,
    /// The strategy in short.
    pub tree: Option<Tree>,
    /// What `filter(print, ...)` and `filter(printall, ...)` list, by state.
    pub printed: Vec<(usize, Answer)>,
    /// For the states of the strategy and those that are printed. A path has its own.
    pub shown: HashMap<usize, Shown>,
    /// The chain that the strategy induces, if the other properties were checked on it.
    pub induced: Option<Size>,
    /// If the answer comes from random runs.
    pub basis: Option<Basis>,
}

impl Outcome {
    /// An answer with nothing more to say of it.
    pub fn new(answer: Answer) -> Self {
        let (compared, notes, warnings, remedies, stop, path, strategy, tree, printed) = Default::default();
        let (shown, induced, basis) = Default::default();
        Self { answer, compared, notes, warnings, remedies, stop, path, strategy, tree, printed, shown, induced, basis }
    }

    /// For a property that was not checked at all.
    pub fn unknown(is_assertion: bool, stop: Option<Stop>) -> Self {
        let answer = if is_assertion { Answer::Truth(None) } else { Answer::Number(Estimate::UNKNOWN) };
        Self { stop, ..Self::new(answer) }
    }
}
