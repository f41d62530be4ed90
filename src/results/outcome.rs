//! What checking a property gives.

use dashu::rational::RBig;

use base::Stop;
use base::source::{Diagnostic, Remedy};

use super::Path;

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
    /// What `filter(print, ...)` and `filter(printall, ...)` list, by state.
    pub printed: Vec<(usize, Answer)>,
}

/// The value of a property in a state.
#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    /// `None` is unknown.
    Truth(Option<bool>),
    Number(Estimate),
    /// The least and the greatest value, from `filter(range, ...)`.
    Range(Estimate, Estimate),
}

/// A number with bounds that contain its true value. Each may be infinite; none is NaN.
#[derive(Clone, Debug, PartialEq)]
pub struct Estimate {
    /// Between the bounds. `None` is unknown: the bounds are further apart than the precision allows.
    pub value: Option<f64>,
    pub lower: f64,
    pub upper: f64,
    /// Given on request, where the value is finite and rational.
    pub exact: Option<RBig>,
}

impl Estimate {
    /// The exact value, such as `7/8` or `1/1`.
    pub fn fraction(&self) -> Option<String> {
        self.exact.as_ref().map(|exact| format!("{}/{}", exact.numerator(), exact.denominator()))
    }
}

impl Answer {
    pub fn is_unknown(&self) -> bool {
        match self {
            Self::Truth(truth) => truth.is_none(),
            Self::Number(estimate) => estimate.value.is_none(),
            Self::Range(least, greatest) => least.value.is_none() || greatest.value.is_none(),
        }
    }
}

/// A way to choose actions that attains a minimum or maximum, for the states that it can reach.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Strategy {
    /// The first is for the initial state.
    pub decisions: Vec<Decision>,
    /// Whether the state alone does not settle the choice, as for step bounds and LTL.
    pub has_memory: bool,
}

/// What a strategy does in one situation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decision {
    /// The number of the state.
    pub state: usize,
    /// What the strategy remembers on arriving there; 0 if it has no memory.
    pub memory: usize,
    /// A row of the system's matrix.
    pub choice: usize,
    /// The action's name, or where it has none, the rules of the choice or its position in the state.
    pub action: String,
    /// With memory: for each state that may come next, the memory there.
    pub updates: Vec<(usize, usize)>,
}
