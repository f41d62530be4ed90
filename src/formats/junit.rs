//! Results as JUnit XML, which CI servers show as tests.

use std::time::Duration;

use super::baseline::{Drift, Move};
use super::text::{self, Style};
use crate::results::Row;
use crate::results::escape::xml;
use crate::results::message::{self, Severity};
use crate::results::{Answer, Checked, Findings, Run, constants_text};
use base::source::{Code, Diagnostic};

/// A `testsuite` element.
struct Suite {
    name: String,
    cases: Vec<Case>,
    /// What is shown as its standard output.
    hints: String,
    /// What is shown as its standard error.
    warnings: String,
    time: Duration,
}

/// A `testcase` element.
struct Case {
    name: String,
    /// A file and a line.
    place: Option<(String, usize)>,
    verdict: Verdict,
    summary: String,
    text: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Pass,
    Failure,
    Error,
}

/// A suite for each point of the sweep, and a case for each property. A false assertion is a failure. An unknown answer
/// is an error, and so is a point that failed. With `strict`, each warning that fails a run is a case in error too.
/// A comparison with a baseline is a last suite.
pub fn findings(findings: &Findings, drift: Option<&Drift>, digits: usize, strict: bool) -> String {
    let title = &findings.title;
    let suite = |point: Row| {
        let name = match constants_text(point.constants()) {
            none if none.is_empty() => title.to_owned(),
            constants => format!("{title} ({constants})"),
        };
        match point {
            Row::Run(run) => Suite::of_run(name, run, digits, strict),
            Row::Failure(failure) => {
                let first = failure.errors.first().map_or("", |error| &error.message);
                Suite::in_error(name, first, &rendered(&failure.errors, Severity::Error))
            }
        }
    };
    document(&Vec::from_iter(findings.rows().map(suite).chain(drift.map(|drift| Suite::of_drift(title, drift)))))
}

/// One case in error, so that a CI server does not show an older report for a model that no longer loads.
pub fn error(title: &str, first: &str, all: &str) -> String {
    document(&[Suite::in_error(title.to_owned(), first, all)])
}

fn rendered(diagnostics: &[Diagnostic], severity: Severity) -> String {
    diagnostics.iter().map(|it| message::render(it, severity, false)).collect::<Vec<_>>().join("\n")
}

fn document(suites: &[Suite]) -> String {
    let (totals, body) = (totals(suites), String::from_iter(suites.iter().map(Suite::xml)));
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n{body}</testsuites>\n")
}

/// The attributes that count the cases of some suites.
fn totals(suites: &[Suite]) -> String {
    let cases = suites.iter().flat_map(|suite| &suite.cases);
    let count = |verdict| cases.clone().filter(|case| case.verdict == verdict).count();
    let (tests, failures, errors) = (cases.clone().count(), count(Verdict::Failure), count(Verdict::Error));
    let seconds = suites.iter().map(|suite| suite.time).sum::<Duration>().as_secs_f64();
    format!("tests=\"{tests}\" failures=\"{failures}\" errors=\"{errors}\" time=\"{seconds:.3}\"")
}

impl Suite {
    fn of_run(name: String, run: &Run, digits: usize, strict: bool) -> Self {
        let refused = run.failing_if_strict().filter(|_| strict).map(|warning| {
            let text = message::render(warning, Severity::Error, false);
            Case::in_error(warning.code.map_or("", Code::name), &warning.message, &text)
        });
        let cases = run.results.iter().map(|result| Case::of_result(result, digits)).chain(refused).collect();
        let hints = run.hints.as_ref().map(|found| format!("hints:\n{}", text::hints(found, run.size.complete, None)));
        Self {
            name,
            cases,
            hints: hints.unwrap_or_default(),
            warnings: rendered(&run.warnings, Severity::Warning),
            time: run.build + run.check,
        }
    }

    /// It has a failure for each value that has moved, or else one case that passes.
    fn of_drift(title: &str, drift: &Drift) -> Self {
        let case = |name, verdict, text: String| Case { name, place: None, verdict, summary: text.clone(), text };
        let failure = |moved: &Move| {
            let [before, now] = moved.texts();
            case(moved.title(), Verdict::Failure, format!("has moved from {before} to {now}"))
        };
        let mut cases = Vec::from_iter(drift.moves.iter().map(failure));
        cases.extend(cases.is_empty().then(|| case("baseline".into(), Verdict::Pass, drift.to_string())));
        Self {
            name: format!("{title} (against {})", drift.file),
            cases,
            hints: String::new(),
            warnings: String::new(),
            time: Duration::ZERO,
        }
    }

    fn in_error(name: String, summary: &str, text: &str) -> Self {
        Self {
            name,
            cases: vec![Case::in_error("input", summary, text)],
            hints: String::new(),
            warnings: String::new(),
            time: Duration::ZERO,
        }
    }

    fn xml(&self) -> String {
        let name = xml(&self.name);
        // Jenkins takes what precedes the last dot of a class for its package.
        let class = name.replace('.', "_");
        // The properties of a run are solved together, so they share its time equally.
        let seconds = self.time.as_secs_f64() / self.cases.len().max(1) as f64;
        let mut body = String::from_iter(self.cases.iter().map(|case| case.xml(&class, seconds)));
        if !self.hints.is_empty() {
            body += &format!("    <system-out>{}</system-out>\n", xml(&self.hints));
        }
        if !self.warnings.is_empty() {
            body += &format!("    <system-err>{}</system-err>\n", xml(&self.warnings));
        }
        format!("  <testsuite name=\"{name}\" {}>\n{body}  </testsuite>\n", totals(std::slice::from_ref(self)))
    }
}

impl Case {
    fn of_result(result: &Checked, digits: usize) -> Self {
        let verdict = match &result.outcome.answer {
            Answer::Truth(Some(false)) => Verdict::Failure,
            answer if answer.is_unknown() => Verdict::Error,
            _ => Verdict::Pass,
        };
        let (span, text) = (
            &result.property.span,
            text::sentence(result, Style { digits, colour: false, shortened: None, hints: false }),
        );
        let (place, summary) = (Some((span.source.name.clone(), span.line())), text.lines().next().unwrap_or_default());
        Self { name: result.property.name.clone(), place, verdict, summary: summary.to_owned(), text }
    }

    fn in_error(name: &str, summary: &str, text: &str) -> Self {
        Self { name: name.into(), place: None, verdict: Verdict::Error, summary: summary.into(), text: text.into() }
    }

    fn xml(&self, class: &str, seconds: f64) -> String {
        let (name, summary, text) = (xml(&self.name), xml(&self.summary), xml(&self.text));
        let place = self.place.as_ref().map(|(file, line)| format!(" file=\"{}\" line=\"{line}\"", xml(file)));
        let content = match self.verdict {
            Verdict::Pass => format!("<system-out>{text}</system-out>"),
            Verdict::Failure => format!("<failure message=\"{summary}\">{text}</failure>"),
            Verdict::Error => format!("<error message=\"{summary}\">{text}</error>"),
        };
        let attributes = format!("name=\"{name}\" classname=\"{class}\"{}", place.unwrap_or_default());
        format!("    <testcase {attributes} time=\"{seconds:.3}\">\n      {content}\n    </testcase>\n")
    }
}
