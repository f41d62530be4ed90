//! Results as JUnit XML, which CI servers show as tests.

use std::fmt::Write as _;

use super::text::{self, Style};
use crate::results::Answer;
use crate::results::escape::xml;
use crate::results::message::{self, Severity};
use crate::results::{Checked, Run, constants_text};
use base::source::Code;

const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

/// A suite for each run and a case for each property. A false assertion is a failure, and an unknown answer an error.
/// Warnings are the suite's standard error. With `strict`, each that fails the run is also a case in error.
pub fn results(title: &str, runs: &[Run], digits: usize, strict: bool) -> String {
    let refused = |run: &Run| if strict { run.failing_if_strict().count() } else { 0 };
    let all = totals(runs.iter().flat_map(|run| &run.results), runs.iter().map(refused).sum());
    let mut document = format!("{DECLARATION}<testsuites {all}>\n");
    for run in runs {
        let suite = match constants_text(&run.constants) {
            none if none.is_empty() => xml(title),
            constants => xml(&format!("{title} ({constants})")),
        };
        let (totals, seconds) = (totals(run.results.iter(), refused(run)), (run.build + run.check).as_secs_f64());
        let _ = writeln!(document, "  <testsuite name=\"{suite}\" {totals} time=\"{seconds:.3}\">");
        document.extend(run.results.iter().map(|result| case(&suite, result, digits)));
        for warning in run.failing_if_strict().filter(|_| strict) {
            let (name, text) = (warning.code.map_or("", Code::name), message::render(warning, Severity::Error, false));
            document += &case_in_error(name, &suite, &warning.message, &text);
        }
        if !run.warnings.is_empty() {
            let texts: Vec<_> = run.warnings.iter().map(|it| message::render(it, Severity::Warning, false)).collect();
            let _ = writeln!(document, "    <system-err>{}</system-err>", xml(&texts.join("\n")));
        }
        document.push_str("  </testsuite>\n");
    }
    document + "</testsuites>\n"
}

/// One case in error, so that a CI server does not show an older report for a model that no longer loads.
pub fn error(title: &str, first: &str, all: &str) -> String {
    let (title, totals) = (xml(title), "tests=\"1\" failures=\"0\" errors=\"1\"");
    let case = case_in_error("input", &title, first, all);
    format!(
        "{DECLARATION}<testsuites {totals}>\n  <testsuite name=\"{title}\" {totals}>\n{case}  </testsuite>\n</testsuites>\n"
    )
}

fn case_in_error(name: &str, suite: &str, summary: &str, text: &str) -> String {
    let error = format!("<error message=\"{}\">{}</error>", xml(summary), xml(text));
    format!("    <testcase name=\"{name}\" classname=\"{suite}\">\n      {error}\n    </testcase>\n")
}

fn element(result: &Checked) -> &'static str {
    match &result.outcome.answer {
        Answer::Truth(Some(false)) => "failure",
        answer if answer.is_unknown() => "error",
        _ => "system-out",
    }
}

fn totals<'a>(results: impl Iterator<Item = &'a Checked> + Clone, more_errors: usize) -> String {
    let count = |wanted| results.clone().filter(|result| element(result) == wanted).count();
    let (tests, errors) = (results.clone().count() + more_errors, count("error") + more_errors);
    format!("tests=\"{tests}\" failures=\"{}\" errors=\"{errors}\"", count("failure"))
}

fn case(suite: &str, result: &Checked, digits: usize) -> String {
    let (property, element) = (&result.property, element(result));
    let body = text::sentence(result, Style { digits, colour: false, whole: true });
    let summary = xml(body.lines().next().unwrap_or_default());
    let message = if element == "system-out" { String::new() } else { format!(" message=\"{summary}\"") };
    format!(
        "    <testcase name=\"{}\" classname=\"{suite}\" file=\"{}\" line=\"{}\">\n      \
         <{element}{message}>{}</{element}>\n    </testcase>\n",
        xml(&property.name),
        xml(&property.span.source.name),
        property.span.line(),
        xml(&body)
    )
}
