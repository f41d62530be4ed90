//! What a run found, ready to be written in any format after its state space is gone.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use base::source::{Code, Diagnostic, Span};
use bigraphs::language::Model;
use bigraphs::structure::Value;

use super::graph::Graph;
use super::{Answer, Estimate, Hints, Method, Outcome, Size, Tree, Unit, number, way_of_choosing};

/// All that a study has found.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// The name of the model's file.
    pub title: String,
    /// In the order of the sweep. There is at least one.
    pub runs: Vec<Run>,
    /// The points of the sweep that have an error in place of a run.
    pub failures: Vec<Failure>,
    /// Warnings about the study as a whole, such as that an interrupt left some runs undone.
    pub warnings: Vec<Diagnostic>,
}

/// A combination of the constants' values for which the model or the properties are wrong.
#[derive(Clone, Debug)]
pub struct Failure {
    pub constants: Vec<(String, Value)>,
    /// How many of the runs come before it in the sweep.
    pub position: usize,
    pub errors: Vec<Diagnostic>,
}

/// What became of one point of a sweep.
#[derive(Clone, Copy, serde::Serialize)]
#[serde(untagged)]
pub enum Row<'a> {
    Run(&'a Run),
    Failure(&'a Failure),
}

/// One combination of the constants' values.
#[derive(Clone, Debug)]
pub struct Run {
    pub constants: Vec<(String, Value)>,
    /// The values of the constants that the properties declare themselves.
    pub property_constants: Vec<(String, String)>,
    /// Kept only for pictures. Runs that share a state space share it too. An imported model has none.
    pub model: Option<Arc<Model>>,
    /// A small transition system. It too is kept only for pictures.
    pub graph: Option<Arc<Graph>>,
    pub method: Method,
    pub size: Size,
    /// Whether it took its states from an earlier run.
    pub reused: bool,
    pub results: Vec<Checked>,
    /// About the model and the properties.
    pub warnings: Vec<Diagnostic>,
    /// What is right, but may be misread.
    pub notes: Vec<Diagnostic>,
    pub hints: Option<Hints>,
    pub build: Duration,
    pub check: Duration,
}

/// A property as it is written.
#[derive(Clone, Debug)]
pub struct Property {
    /// Its given name, or else its position from 1 among all the sources' properties.
    pub name: String,
    /// Its formula on one line, without comments.
    pub text: String,
    pub span: Span,
    /// Whether its answer is true or false, not a number.
    pub is_assertion: bool,
    pub unit: Unit,
}

impl Property {
    /// The two objectives of a front, as they are written.
    pub fn objectives(&self) -> [&str; 2] {
        let split = || {
            let inner = self.text.strip_prefix("multi")?.trim_start().strip_prefix('(')?.strip_suffix(')')?;
            let (mut depth, mut is_quoted) = (0, false);
            let comma = inner.find(|c| {
                is_quoted ^= c == '"';
                depth += i32::from(!is_quoted && "([{".contains(c)) - i32::from(!is_quoted && ")]}".contains(c));
                c == ',' && depth == 0 && !is_quoted
            })?;
            Some([inner[..comma].trim(), inner[comma + 1..].trim()])
        };
        split().unwrap_or(["first objective", "second objective"])
    }
}

#[derive(Clone, Debug)]
pub struct Checked {
    pub property: Property,
    pub outcome: Outcome,
}

impl Findings {
    /// The runs and the failures, in the order of the sweep.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let (mut runs, mut failures) = (self.runs.iter().enumerate().peekable(), self.failures.iter().peekable());
        std::iter::from_fn(move || {
            let next_run = runs.peek().map_or(usize::MAX, |(position, _)| *position);
            let failure = failures.next_if(|failure| failure.position <= next_run);
            failure.map(Row::Failure).or_else(|| runs.next().map(|(_, run)| Row::Run(run)))
        })
    }

    /// The positions of the constants that differ between the rows.
    pub fn swept(&self) -> Vec<usize> {
        swept(&Vec::from_iter(self.rows().map(Row::constants)))
    }

    /// The decision trees of all runs, each with the name or the text of its property and the constants that are swept.
    pub fn trees(&self) -> Vec<(String, &Tree)> {
        let (swept, mut trees) = (self.swept(), Vec::new());
        for (run, result) in self.runs.iter().flat_map(|run| run.results.iter().map(move |result| (run, result))) {
            let Some(tree) = &result.outcome.tree else { continue };
            let constants = constants_text(swept.iter().map(|&at| &run.constants[at]));
            let place = if swept.is_empty() { constants } else { format!(" ({constants})") };
            let Property { name, text, .. } = &result.property;
            // A position says too little in a file of its own.
            trees.push((if name.parse::<usize>().is_ok() { text } else { name }.clone() + &place, tree));
        }
        trees
    }

    /// The mistakes of the first few points that have any. A limit that was reached is no mistake.
    pub fn errors(&self) -> Vec<Diagnostic> {
        const MOST: usize = 20;
        let errors = self.failures.iter().flat_map(|failure| failure.placed(true));
        errors.filter(|error| error.stop().is_none()).take(MOST).collect()
    }
}

impl<'a> Row<'a> {
    pub fn constants(self) -> &'a [(String, Value)] {
        match self {
            Self::Run(run) => &run.constants,
            Self::Failure(failure) => &failure.constants,
        }
    }

    pub fn run(self) -> Option<&'a Run> {
        if let Self::Run(run) = self { Some(run) } else { None }
    }
}

impl Failure {
    /// Its errors, each with the values of the constants if it is `among_several` points.
    pub fn placed(&self, among_several: bool) -> Vec<Diagnostic> {
        let place = if among_several { format!(" (with {})", constants_text(&self.constants)) } else { String::new() };
        self.errors
            .iter()
            .map(|error| Diagnostic { message: error.message.clone() + &place, ..error.clone() })
            .collect()
    }
}

/// As a sweep takes it. A float keeps its point, since `2` and `2.0` divide differently.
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

/// The positions of the constants that differ between some points of a sweep.
pub fn swept(points: &[&[(String, Value)]]) -> Vec<usize> {
    let Some(first) = points.first() else { return Vec::new() };
    (0..first.len()).filter(|&at| points.iter().any(|point| !point[at].1.is_identical(&first[at].1))).collect()
}

/// The warnings of a run, from those of its model and its properties. What several properties share is said once.
pub fn warnings(of_model: &[Diagnostic], of_properties: &[Diagnostic], results: &[Checked]) -> Vec<Diagnostic> {
    let mut seen = HashSet::new();
    let place = |warning: &Diagnostic| warning.span.as_ref().map(|span| span.text().to_owned());
    let found = results.iter().flat_map(|result| &result.outcome.warnings);
    let found = found.filter(|warning| seen.insert((&warning.message, place(warning))));
    of_model.iter().chain(of_properties).chain(found).cloned().collect()
}

impl Run {
    /// The warnings that `--strict` turns into errors. After a limit there are none, since more states may settle them.
    pub fn failing_if_strict(&self) -> impl Iterator<Item = &Diagnostic> {
        self.warnings.iter().filter(|warning| warning.code.is_some_and(Code::is_doubt) && self.size.complete)
    }

    fn follows_strategy(&self) -> bool {
        self.results.iter().any(|result| result.outcome.induced.is_some())
    }

    /// For a simulation of a model with choices, how they were made.
    pub fn way_of_choosing(&self) -> Option<&'static str> {
        let way = way_of_choosing(self.size.kind.into(), self.follows_strategy());
        way.filter(|_| matches!(self.method, Method::Simulated(_)))
    }

    /// What to bear in mind if the choices were made at random.
    pub fn caution(&self) -> Option<String> {
        let choice = self.way_of_choosing().filter(|_| !self.follows_strategy())?;
        Some(format!("{choice}, so an estimate is neither a minimum nor a maximum"))
    }

    /// A run that only built its model.
    pub fn unchecked(constants: Vec<(String, Value)>, size: Size, warnings: Vec<Diagnostic>, build: Duration) -> Self {
        let (property_constants, model, method, reused, results, notes, hints, check) = Default::default();
        Self {
            constants,
            property_constants,
            model,
            graph: None,
            method,
            size,
            reused,
            results,
            warnings,
            notes,
            hints,
            build,
            check,
        }
    }
}

impl Checked {
    /// The number that was asked for, or compared with a threshold.
    pub fn estimate(&self) -> Option<&Estimate> {
        match &self.outcome.answer {
            Answer::Number(estimate) => Some(estimate),
            Answer::Truth(_) => self.outcome.compared.as_ref(),
            Answer::Range(..) | Answer::Front(_) => None,
        }
    }

    /// Empty where there are none, or where they say no more than the value.
    pub fn bounds_text(&self, digits: usize) -> String {
        let Some(estimate @ Estimate { lower, upper, .. }) = self.estimate() else { return String::new() };
        if estimate.is_whole() || lower == upper && number::rounded(*lower, digits) == number::full(*lower) {
            return if self.property.is_assertion {
                format!("[{0}, {0}]", number::full(*lower))
            } else {
                String::new()
            };
        }
        number::interval(*lower, *upper, digits + 1)
    }
}
