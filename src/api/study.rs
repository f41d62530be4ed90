//! A model with its properties, and the three ways to answer them.

use std::path::Path;
use std::sync::Arc;

use base::source::Source;

use super::model::Work;
use super::{Error, Findings, Model};
use crate::check::Options;
use crate::results::number;
use crate::study::{Checking, Detail, Questions};

/// A trace is held in memory as bigraphs, which take about twenty times the size of its file.
const MOST_TRACE_MEBIBYTES: u64 = 256;

/// Properties in PRISM's language, from files and texts that are read as one.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Properties(pub(super) Questions);

/// How much is kept of the paths that explain answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PathDetail {
    /// Every step has its rules, but only those near the ends say what they change.
    Ends,
    /// Every step says what it changes.
    #[default]
    Whole,
    /// The states are kept too, for pictures and the HTML report.
    Pictures,
}

/// A model and its properties. There is a run for each combination of the values that [`Model::sweep`] gave.
///
/// The files are parsed once. Runs that differ only in the properties' constants share a state space, and so do runs
/// that differ only in weights.
#[derive(Clone, Debug)]
#[must_use]
pub struct Study {
    model: Model,
    properties: Properties,
    checking: Checking,
}

impl Properties {
    /// None yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds those of a file.
    pub fn file(mut self, path: impl AsRef<Path>) -> Result<Self, Error> {
        self.0.sources.push(Source::read(path)?);
        Ok(self)
    }

    /// Adds those of a text, such as `P=? [ F "goal" ]`.
    pub fn text(self, text: &str) -> Self {
        self.named_text("<property>", text)
    }

    /// As [`text`](Self::text), with the name that messages give it in place of a file's.
    pub fn named_text(mut self, name: &str, text: &str) -> Self {
        self.0.sources.push(Source::new(name, text));
        self
    }

    /// Chooses a property by its name, or by its position from 1. If any is chosen, the others are not checked.
    pub fn select(mut self, name: &str) -> Self {
        self.0.selection.push(name.into());
        self
    }

    /// Whether one of them asks for a Pareto front. It fails if they cannot be parsed.
    pub fn has_front(&self) -> Result<bool, Error> {
        Ok(crate::check::parse_with(&self.0.sources, &[], &base::Limits::default())?.has_front())
    }

    /// Names a property that is a minimum or a maximum. It is checked as usual, and the others are checked on the chain
    /// that its strategy induces, where `P=?` and `R=?` have a meaning. Random runs follow that strategy too.
    pub fn under(mut self, name: &str) -> Self {
        self.0.under = Some(name.into());
        self
    }

    /// Adds a state expression, such as `count(big(Job))`. Its value stands beside each state of a strategy, a path or
    /// a printed filter, and decision trees may test it.
    pub fn show(mut self, expression: &str) -> Self {
        self.0.shown.push(Source::new("<shown>", expression));
        self
    }
}

impl From<PathDetail> for Detail {
    fn from(detail: PathDetail) -> Self {
        match detail {
            PathDetail::Ends => Self::Ends,
            PathDetail::Whole => Self::Whole,
            PathDetail::Pictures => Self::Pictures,
        }
    }
}

/// The digits that the precision vouches for.
pub(super) fn digits(&Options { precision, .. }: &Options) -> Result<usize, Error> {
    match precision > 0.0 && precision < 1.0 {
        true => Ok(number::digits(precision)),
        false => Err(Error::new(format!("the precision {precision} is not between 0 and 1"))),
    }
}

impl Study {
    /// Mistakes in either show when the study is run.
    pub fn new(model: Model, properties: Properties) -> Self {
        Self { model, properties, checking: Checking::default() }
    }

    /// Sets how far apart bounds may be, relative to the value: between 0 and 1, and 1e-6 by default.
    pub fn precision(mut self, precision: f64) -> Self {
        self.checking.options.precision = precision;
        self
    }

    /// Sets whether to solve in rationals.
    pub fn exact(mut self, exact: bool) -> Self {
        self.checking.options.exact = exact;
        self
    }

    /// Sets whether to explore only where the answers are still uncertain, until their bounds are within the precision
    /// or decide their thresholds. The model may then be infinite.
    ///
    /// This serves `P` with `F`, `U` and `G`. Any other property makes it explore everything, with a note.
    pub fn guided(mut self, guided: bool) -> Self {
        self.checking.guided = guided;
        self
    }

    /// Sets whether to find the strategies that attain minima and maxima.
    pub fn strategies(mut self, strategies: bool) -> Self {
        self.checking.options.strategies = strategies;
        self
    }

    /// Sets whether to sum up each of those strategies as a decision tree over the expressions of [`Properties::show`].
    pub fn trees(mut self, trees: bool) -> Self {
        self.checking.options.trees = trees;
        self
    }

    /// Sets whether to look for rules that never fire, predicates that never hold, and a path to a deadlock.
    pub fn hints(mut self, hints: bool) -> Self {
        self.checking.hints = hints;
        self
    }

    /// Sets how much is kept of each path.
    pub fn paths(mut self, detail: PathDetail) -> Self {
        self.checking.detail = detail.into();
        self
    }

    /// Builds the state spaces and checks the properties, on the current rayon thread pool.
    ///
    /// It fails only if no run succeeds. The mistakes of some runs of a sweep are in [`Findings::errors`].
    pub fn check(&self) -> Result<Findings, Error> {
        let (work, digits) = self.work()?;
        let (findings, strategies, inputs) = work.run(|study| study.check(&self.checking))?;
        Ok(Findings { strategies: strategies.csv(), inputs, ..Findings::new(findings, digits, work) })
    }

    /// Checks the properties on a recorded sequence of states: a file of ground terms, each ended by `;`. With
    /// `follows_rules`, it also looks for the first step that no rule allows.
    pub fn check_trace(&self, path: impl AsRef<Path>, follows_rules: bool) -> Result<Findings, Error> {
        self.check_recorded(&Source::read_at_most(path.as_ref(), MOST_TRACE_MEBIBYTES)?, follows_rules)
    }

    /// As [`check_trace`](Self::check_trace), with the text of the trace.
    pub fn check_trace_text(&self, text: &str, follows_rules: bool) -> Result<Findings, Error> {
        self.check_recorded(&Source::new("<trace>", text), follows_rules)
    }

    fn check_recorded(&self, trace: &Arc<Source>, follows_rules: bool) -> Result<Findings, Error> {
        let (work, digits) = self.work()?;
        Ok(Findings::new(work.run(|study| study.trace(trace, follows_rules, &self.checking.options))?, digits, work))
    }

    pub(super) fn work(&self) -> Result<(Work, usize), Error> {
        let mut work = self.model.work()?;
        work.study.questions = self.properties.0.clone();
        Ok((work, digits(&self.checking.options)?))
    }
}
