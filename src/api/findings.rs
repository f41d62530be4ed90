//! What a study has found, and the forms in which it can be written.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Serialize, Serializer};

use super::model::Work;
use super::{Error, Message, Path, Plot, Setting, Verdict};
use crate::draw;
use crate::formats::baseline::Drift;
use crate::formats::table::{self, Format};
use crate::formats::{junit, text, tree};
use crate::results::escape::plain;
use crate::results::message::Severity;
use crate::results::{self, Answer, Hints, Method, Size, value_text};

/// The runs of a [`Study`](crate::Study). It prints as the command line prints it, and serialises as `--json` has it.
#[derive(Clone)]
pub struct Findings {
    pub(super) found: results::Findings,
    pub(super) digits: usize,
    pub(super) work: Work,
    pub(super) strategies: Option<String>,
    pub(super) inputs: Vec<PathBuf>,
    pub(super) drift: Option<Drift>,
}

/// What was found for one combination of the constants' values.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    run: &'a results::Run,
    of: &'a Findings,
}

/// How some work ended. A later variant is worse than an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Status {
    /// Every property was answered, and none is false.
    Answered,
    /// Some answer is unknown, or a limit left some work undone.
    Unknown,
    /// Some property is false, or a value has moved from its [`Baseline`](crate::Baseline).
    False,
    /// An input is wrong.
    Wrong,
}

/// The forms of the table of results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableFormat {
    /// Aligned for a terminal.
    Text,
    /// With every constant, and every number in full with its bounds.
    Csv,
    /// As GitHub reads it.
    Markdown,
    /// A `tabular` that needs no package.
    Latex,
}

/// How [`Findings::text`] looks. By default it has no colour, shortens long paths, and shows any hints.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct TextStyle {
    colour: bool,
    whole_paths: bool,
    no_hints: bool,
}

impl TextStyle {
    /// Sets whether to use the colours of a terminal.
    pub fn colour(self, colour: bool) -> Self {
        Self { colour, ..self }
    }

    /// Sets whether to show every path whole, and in a sweep for every run.
    pub fn whole_paths(self, whole_paths: bool) -> Self {
        Self { whole_paths, ..self }
    }

    /// Sets whether to show the hints, if the study looked for them.
    pub fn hints(self, hints: bool) -> Self {
        Self { no_hints: !hints, ..self }
    }
}

impl Status {
    /// The exit status of the command line.
    pub fn code(self) -> u8 {
        match self {
            Self::Answered => 0,
            Self::False => 1,
            Self::Wrong => 2,
            Self::Unknown => 3,
        }
    }

    /// For work that asks no question.
    pub(super) fn of_work(is_finished: bool) -> Self {
        if is_finished { Self::Answered } else { Self::Unknown }
    }
}

impl Error {
    /// [`Status::Wrong`], unless a limit came before any result.
    pub fn status(&self) -> Status {
        if self.limit().is_some() { Status::Unknown } else { Status::Wrong }
    }
}

impl Findings {
    pub(super) fn new(found: results::Findings, digits: usize, work: Work) -> Self {
        Self { found, digits, work, strategies: None, inputs: Vec::new(), drift: None }
    }

    /// For one run that has no properties.
    pub(super) fn of_run(run: results::Run, work: &Work) -> Self {
        let mut found = results::Findings { title: work.study.title(), runs: vec![run], ..Default::default() };
        work.study.voice.conclude(&mut found);
        Self::new(found, 6, work.clone())
    }

    /// In the order of the sweep. There is at least one.
    pub fn runs(&self) -> impl ExactSizeIterator<Item = Run<'_>> {
        self.found.runs.iter().map(|run| Run { run, of: self })
    }

    /// The mistakes of the first few combinations of values that gave no run. Each names its values.
    pub fn errors(&self) -> Vec<Message> {
        Message::all(Severity::Error, &self.found.errors())
    }

    /// The warnings that a pass may be empty. A run that a limit stopped has none, since more states may settle them.
    pub fn doubts(&self) -> impl Iterator<Item = Message> {
        let doubts = self.found.runs.iter().flat_map(results::Run::failing_if_strict);
        doubts.map(|doubt| Message { diagnostic: doubt.clone(), severity: Severity::Warning })
    }

    /// The worst among the runs.
    pub fn status(&self) -> Status {
        if !self.errors().is_empty() {
            return Status::Wrong;
        }
        let is_finished = self.found.warnings.is_empty() && self.found.failures.is_empty();
        let has_moved = self.drift.as_ref().is_some_and(|drift| !drift.moves.is_empty());
        let least = if has_moved { Status::False } else { Status::of_work(is_finished) };
        self.runs().map(|run| run.status()).fold(least, Status::max)
    }

    /// The files that an import has read.
    pub fn imported_files(&self) -> &[PathBuf] {
        &self.inputs
    }

    /// The size of the model, the table, and then the explanations.
    pub fn text(&self, style: TextStyle) -> String {
        let advice = self.work.vocabulary.advice(&Setting::WholePaths);
        let shortened = (!style.whole_paths).then_some(&*advice);
        let (digits, colour, hints) = (self.digits, style.colour, !style.no_hints);
        let drift = self.drift.as_ref().map(|drift| format!("\n{drift}")).unwrap_or_default();
        text::findings(&self.found, text::Style { digits, colour, shortened, hints }) + &drift
    }

    /// The table alone. Only [`TableFormat::Text`] can have the colours of a terminal.
    pub fn table(&self, format: TableFormat, colour: bool) -> String {
        let format = match format {
            TableFormat::Text => Format::Text,
            TableFormat::Csv => Format::Csv,
            TableFormat::Markdown => Format::Markdown,
            TableFormat::Latex => Format::Latex,
        };
        match self.found.runs[0].method {
            Method::Simulated(_) => text::estimate_table(&self.found, format).render(format, colour),
            Method::Checked | Method::Traced(_) => table::findings(&self.found, format, self.digits, colour),
        }
    }

    /// JUnit XML, with a test case for each property. With `strict`, each of the [`doubts`](Self::doubts) is an error.
    pub fn junit(&self, strict: bool) -> String {
        junit::findings(&self.found, self.drift.as_ref(), self.digits, strict)
    }

    /// As CSV, the strategies that [`Study::strategies`](crate::Study::strategies) asked for. `None` if there is none.
    pub fn strategies(&self) -> Option<&str> {
        self.strategies.as_deref()
    }

    /// As text, the decision trees that [`Study::trees`](crate::Study::trees) asked for. `None` if there is none.
    pub fn trees(&self) -> Option<String> {
        let text = |(title, found): (String, _)| format!("{}: {}", plain(&title), tree::text(found, self.digits));
        Some(Vec::from_iter(self.found.trees().into_iter().map(text)).join("\n")).filter(|text| !text.is_empty())
    }

    /// The same trees as SVG.
    pub fn tree_picture(&self) -> Option<String> {
        let trees = self.found.trees();
        (!trees.is_empty()).then(|| draw::tree_picture(&trees, self.digits))
    }

    /// Pareto fronts, or else a sweep, as an SVG chart. The horizontal axis of a sweep is a swept constant, by default
    /// the first. `None` unless there is a front, or the runs differ in that constant.
    pub fn plot(&self, x_axis: Option<&str>) -> Option<String> {
        self.plot_with(&x_axis.into_iter().fold(Plot::new(), Plot::x_axis))
    }

    /// As [`plot`](Self::plot), with titles, labels and scales.
    pub fn plot_with(&self, plot: &Plot) -> Option<String> {
        draw::plot(&self.found.runs, &plot.0)
    }

    /// As SVG, the first counterexample, or else the first other path.
    pub fn path_picture(&self) -> Option<String> {
        self.work.study.limits.start_phase();
        draw::first_path_picture(&self.found)
    }

    /// A page that loads nothing, with the [`plot`](Self::plot) if there is one. It draws the model and its paths after
    /// [`PathDetail::Pictures`](crate::PathDetail::Pictures).
    pub fn html(&self, x_axis: Option<&str>) -> String {
        self.html_with(&x_axis.into_iter().fold(Plot::new(), Plot::x_axis))
    }

    /// As [`html`](Self::html), with titles, labels and scales for the plot.
    pub fn html_with(&self, plot: &Plot) -> String {
        self.work.study.limits.start_phase();
        draw::html_report(&self.found, self.drift.as_ref(), &plot.0, self.digits)
    }
}

impl<'a> Run<'a> {
    /// The name of each given constant, with its value as a sweep takes it.
    pub fn constants(&self) -> impl Iterator<Item = (&'a str, String)> + use<'a> {
        self.run.constants.iter().map(|(name, value)| (&**name, value_text(value)))
    }

    /// Of the state space or the trace. After a simulation it has only the kind.
    pub fn size(&self) -> Size {
        self.run.size
    }

    /// One for each property, in order.
    pub fn verdicts(&self) -> impl ExactSizeIterator<Item = Verdict> + use<'a> {
        let Self { run, of } = *self;
        let whole_paths = of.work.vocabulary.advice(&Setting::WholePaths);
        run.results.iter().map(move |checked| Verdict {
            checked: checked.clone(),
            digits: of.digits,
            model: run.model.clone(),
            whole_paths: whole_paths.clone(),
        })
    }

    /// About the model and the properties.
    pub fn warnings(&self) -> Vec<Message> {
        Message::all(Severity::Warning, &self.run.warnings)
    }

    /// Whether it took its states from an earlier run.
    pub fn is_reused(&self) -> bool {
        self.run.reused
    }

    /// The time for building the model, and the time for answering the properties.
    pub fn times(&self) -> (Duration, Duration) {
        (self.run.build, self.run.check)
    }

    /// The random runs that an estimate rests on.
    pub fn samples(&self) -> Option<u64> {
        if let Method::Simulated(sampled) = self.run.method { Some(sampled.runs) } else { None }
    }

    /// For a trace, the state from 0 at which the property at this position fails, if one is to blame.
    pub fn fault(&self, property: usize) -> Option<usize> {
        let Method::Traced(traced) = &self.run.method else { return None };
        Some(traced.faults.get(property)?.as_ref()?.entry.state)
    }

    /// For a trace whose steps were checked, the first state from 0 that no rule leads to.
    pub fn breach(&self) -> Option<usize> {
        let Method::Traced(traced) = &self.run.method else { return None };
        Some(traced.breach.as_ref()?.as_ref()?.entry.state)
    }

    /// With [hints](crate::Study::hints), each rule and the number of transitions that it takes part in.
    pub fn firings(&self) -> Vec<(&'a str, u64)> {
        self.run.hints.as_ref().map(Hints::firings_by_rule).unwrap_or_default()
    }

    /// With hints, the predicates that hold in no explored state.
    pub fn predicates_never_holding(&self) -> &'a [String] {
        self.run.hints.as_ref().map_or(&[], |hints| &hints.predicates_never_holding)
    }

    /// With hints, a shortest path to a deadlock.
    pub fn deadlock(&self) -> Option<Path<'a>> {
        Some(Path { path: self.run.hints.as_ref()?.deadlock.as_ref()?, model: self.run.model.as_deref() })
    }

    /// The worst among its answers. Without properties, it is unknown if a limit stopped the exploration.
    pub fn status(&self) -> Status {
        let results::Run { results, size, .. } = self.run;
        let status = |results::Checked { outcome, .. }: &results::Checked| match outcome.answer {
            Answer::Truth(Some(false)) => Status::False,
            _ => Status::of_work(!outcome.answer.is_unknown() && outcome.stop.is_none()),
        };
        let least =
            if self.breach().is_some() { Status::False } else { Status::of_work(size.complete || !results.is_empty()) };
        results.iter().map(status).fold(least, Status::max)
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(TextStyle::default()))
    }
}

/// The same as `Display`, since this is what a failing test shows.
impl fmt::Debug for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (constants, verdicts) = (Vec::from_iter(self.constants()), Vec::from_iter(self.verdicts()));
        f.debug_tuple("Run").field(&constants).field(&verdicts).finish()
    }
}

impl Serialize for Findings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Document<'a> {
            #[serde(flatten)]
            found: &'a results::Findings,
            #[serde(skip_serializing_if = "Option::is_none")]
            baseline: Option<&'a Drift>,
        }
        Document { found: &self.found, baseline: self.drift.as_ref() }.serialize(serializer)
    }
}

impl Serialize for Run<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.run.serialize(serializer)
    }
}
