//! What a run found, ready to be written in any format after its state space is gone.

use std::collections::HashSet;
use std::time::Duration;

use super::number;
use crate::bigraph::{Bigraph, Name, Value};
use crate::check::{Answer, Estimate, Evidence, Outcome, Properties, Property};
use crate::lang::Kind;
use crate::source::Diagnostic;
use crate::system::System;

/// One combination of the constants' values.
#[derive(Clone, Debug)]
pub struct Run {
    pub constants: Vec<(String, Value)>,
    pub size: Size,
    /// Whether it took its states from an earlier run.
    pub reused: bool,
    pub results: Vec<Checked>,
    /// About the model and the properties.
    pub warnings: Vec<Diagnostic>,
    pub hints: Option<Hints>,
    pub build: Duration,
    pub check: Duration,
}

/// How large a built model is. The loops added to deadlocks and unexplored states are not counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    /// What the model's weights mean.
    pub kind: Kind,
    /// The states that were found.
    pub states: usize,
    /// Distinct triples of state, action and successor.
    pub transitions: usize,
    /// Distinct pairs of state and action.
    pub choices: usize,
    /// The states that have no step.
    pub deadlocks: usize,
    /// False if a limit stopped the exploration.
    pub complete: bool,
}

#[derive(Clone, Debug)]
pub struct Checked {
    pub property: Property,
    pub outcome: Outcome,
    pub path: Option<Path>,
}

/// A path from the initial state, with what each step changed.
#[derive(Clone, Debug)]
pub struct Path {
    /// `None` for the way to a deadlock.
    pub evidence: Option<Evidence>,
    /// The first is the initial state, and has no rules.
    pub steps: Vec<Step>,
    /// For a lasso, the position in `steps` of the state that the last step returns to.
    pub cycle: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Step {
    pub state: usize,
    pub action: Option<String>,
    pub rules: Vec<String>,
    /// As terms of the model language. The first step has the whole initial state. `None` in an imported model, and
    /// for a step that no output shows.
    pub change: Option<String>,
    /// Kept only for pictures.
    pub bigraph: Option<Bigraph>,
}

/// Signs of a mistake in the model.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub firings: Vec<(Name, u64)>,
    pub predicates_never_holding: Vec<String>,
    pub deadlock: Option<Path>,
}

pub fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Lts => "lts",
        Kind::Dtmc => "dtmc",
        Kind::Ctmc => "ctmc",
        Kind::Mdp => "mdp",
    }
}

/// As `-c` takes it. A float keeps its point, since `2` and `2.0` divide differently.
pub fn value_text(value: &Value) -> String {
    match value {
        Value::Text(text) => text.to_string(),
        Value::Int(n) => n.to_string(),
        float => match number::full(float.to_f64()) {
            whole if whole.parse::<i64>().is_ok() => whole + ".0",
            text => text,
        },
    }
}

/// Such as `n = 3, p = 0.5`.
pub fn constants_text<'a>(constants: impl IntoIterator<Item = &'a (String, Value)>) -> String {
    constants.into_iter().map(|(name, value)| format!("{name} = {}", value_text(value))).collect::<Vec<_>>().join(", ")
}

/// The positions of the constants that differ between runs.
pub fn swept(runs: &[Run]) -> Vec<usize> {
    let Some(first) = runs.first() else { return Vec::new() };
    let differs = |run: &Run, at: usize| !run.constants[at].1.is_identical(&first.constants[at].1);
    (0..first.constants.len()).filter(|&at| runs.iter().any(|run| differs(run, at))).collect()
}

/// The warnings of a run, from those of its model and its properties. What several properties share is said once.
pub fn warnings(of_model: &[Diagnostic], properties: &Properties, results: &[Checked]) -> Vec<Diagnostic> {
    let mut seen = HashSet::new();
    let place = |warning: &Diagnostic| warning.span.as_ref().map(|span| span.text().to_owned());
    let found = results.iter().flat_map(|result| &result.outcome.warnings);
    let found = found.filter(|warning| seen.insert((&warning.message, place(warning))));
    of_model.iter().chain(&properties.warnings).chain(found).cloned().collect()
}

impl Run {
    /// The warnings that `--strict` turns into errors. After a limit there are none, since more states may settle them.
    pub fn failing_if_strict(&self) -> impl Iterator<Item = &Diagnostic> {
        self.warnings.iter().filter(|warning| warning.code.is_some() && self.size.complete)
    }

    /// A run that only built its model.
    pub fn unchecked(constants: Vec<(String, Value)>, size: Size, warnings: Vec<Diagnostic>, build: Duration) -> Self {
        Self {
            constants,
            size,
            reused: false,
            results: Vec::new(),
            warnings,
            hints: None,
            build,
            check: Duration::ZERO,
        }
    }
}

impl Size {
    pub(crate) fn of(system: &dyn System) -> Self {
        let (matrix, deadlocks) = (system.matrix(), system.deadlocks().count_ones(..));
        let added = deadlocks + system.unexplored().count_ones(..);
        Self {
            kind: system.kind(),
            states: matrix.states(),
            transitions: matrix.transitions() - added,
            choices: matrix.rows() - added,
            deadlocks,
            complete: added == deadlocks,
        }
    }
}

/// Such as `DTMC with 3 states, 4 transitions and no deadlock`.
impl std::fmt::Display for Size {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} with {}, ", kind_name(self.kind).to_uppercase(), number::counted(self.states, "state"))?;
        if self.kind == Kind::Mdp {
            write!(f, "{}, ", number::counted(self.choices, "choice"))?;
        }
        let deadlocks =
            if self.deadlocks == 0 { "no deadlock".into() } else { number::counted(self.deadlocks, "deadlock") };
        let part = if self.complete { "" } else { " so far (incomplete)" };
        write!(f, "{} and {deadlocks}{part}", number::counted(self.transitions, "transition"))
    }
}

impl Checked {
    /// The number that was asked for, or compared with a threshold.
    pub fn estimate(&self) -> Option<&Estimate> {
        match &self.outcome.answer {
            Answer::Number(estimate) => Some(estimate),
            Answer::Truth(_) => self.outcome.compared.as_ref(),
            Answer::Range(..) => None,
        }
    }

    /// Empty where there are none, or where they say no more than the value.
    pub fn bounds_text(&self, digits: usize) -> String {
        let Some(Estimate { lower, upper, .. }) = self.estimate() else { return String::new() };
        if lower == upper && number::rounded(*lower, digits) == number::full(*lower) {
            return if self.property.is_assertion {
                format!("[{0}, {0}]", number::full(*lower))
            } else {
                String::new()
            };
        }
        number::interval(*lower, *upper, digits + 1)
    }
}

pub fn answer_text(answer: &Answer, digits: usize) -> String {
    let number = |estimate: &Estimate| match (&estimate.exact, estimate.value) {
        (Some(exact), _) => exact.to_string(),
        (None, Some(value)) => number::rounded(value, digits),
        (None, None) => "unknown".into(),
    };
    match answer {
        Answer::Truth(Some(truth)) => truth.to_string(),
        Answer::Truth(None) => "unknown".into(),
        Answer::Number(estimate) => number(estimate),
        Answer::Range(least, greatest) => format!("{} to {}", number(least), number(greatest)),
    }
}

impl Path {
    /// A short form shows this many steps from the start, and twice as many before the end.
    const OPENING: usize = 4;

    /// The steps that the short form of a path with `length` steps leaves out.
    pub fn middle(length: usize) -> std::ops::Range<usize> {
        if length > 4 * Self::OPENING { Self::OPENING + 1..length - 2 * Self::OPENING } else { 0..0 }
    }

    /// Such as `counterexample of 3 steps`.
    pub fn title(&self) -> String {
        let steps = number::counted(self.steps.len() - 1, "step");
        match self.evidence {
            Some(Evidence::Counterexample) => format!("counterexample of {steps}"),
            Some(Evidence::Witness) => format!("witness of {steps}"),
            Some(Evidence::MostProbable(p)) => {
                format!("most probable path, of {steps} and probability {}", number::rounded(p, 6))
            }
            None => format!("shortest path to a deadlock, of {steps}"),
        }
    }
}

impl Step {
    /// Such as `[send] send_fail`.
    pub fn cause(&self) -> String {
        let action =
            self.action.iter().filter(|&action| !self.rules.contains(action)).map(|action| format!("[{action}]"));
        action.chain((!self.rules.is_empty()).then(|| self.rules.join(", "))).collect::<Vec<_>>().join(" ")
    }
}

impl Hints {
    pub fn rules_never_firing(&self) -> impl Iterator<Item = &str> {
        self.firings.iter().filter(|(_, count)| *count == 0).map(|(name, _)| &**name)
    }
}
