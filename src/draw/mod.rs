//! Pictures as SVG, and the HTML report. Every function returns the text of a whole file.

mod axis;
mod chart;
mod diagram;
pub mod figures;
mod grid;
mod input;
mod layers;
mod nesting;
mod packing;
mod path;
mod report;
mod rule;
mod svg;
#[cfg(test)]
mod tests;
mod transitions;
mod wiring;

use fixedbitset::FixedBitSet;
pub use input::{Abscissa, Chart, Line, Path, Point, Report, Row, Run, Step, Verdict};
use nesting::Legend;
use svg::Figure;

use crate::results::Findings;
use crate::system::System;
use base::source::Diagnostic;
use bigraphs::language::{Declared, Item, Model};
use bigraphs::structure::{Bigraph, Name, Signature};

/// A state, or another bigraph without variables.
pub fn bigraph(bigraph: &Bigraph, signature: &Signature) -> String {
    diagram::diagram(bigraph, &Legend::new(signature, &[]), &[]).file("A bigraph")
}

/// A `big` or a `react` under its name.
pub fn declaration(declared: &Declared, model: &Model) -> String {
    let (signature, variables) = (&model.signature, &declared.parameters);
    let picture = match &declared.item {
        Item::Bigraph(bigraph) => diagram::diagram(bigraph, &Legend::new(signature, variables), &[]),
        Item::Rule(rule) => rule::figure(rule, model, variables),
    };
    let (title, mut figure) = (title(&declared.name, variables), Figure::default());
    figure.paragraph(picture.width.max(420.0), "title", &title);
    figure.append(8.0, &picture);
    figure.file(&title)
}

/// Fails when the system is too large to draw.
pub fn transition_system(system: &dyn System, labels: &[(String, FixedBitSet)]) -> Result<String, Diagnostic> {
    Ok(transitions::figure(system, labels)?.file("A transition system"))
}

/// A path, state by state. Without a model, there is only its text.
pub fn path_picture(path: &crate::results::Path, model: Option<&Model>) -> String {
    self::path(&figures::drawing(path, path.title()), model)
}

/// The first path that shows a failure, or else the first path of any kind.
pub fn first_path_picture(findings: &Findings) -> Option<String> {
    figures::path_picture(findings)
}

/// A sweep as a line chart. `None` unless the runs differ in the constant of the horizontal axis.
pub fn plot(runs: &[crate::results::Run], x_axis: Option<&str>) -> Option<String> {
    figures::plot(runs, x_axis).map(|plot| chart(&plot))
}

/// A page of HTML that loads nothing.
pub fn html_report(findings: &Findings, x_axis: Option<&str>, digits: usize) -> String {
    report(&figures::report(findings, x_axis, digits))
}

// SUPERSEDED by `path_picture`.
pub fn path(path: &Path, model: Option<&Model>) -> String {
    path::figure(path, model).file(&path.title)
}

// SUPERSEDED by `plot`.
pub fn chart(chart: &Chart) -> String {
    chart::figure(chart).file(&chart.title)
}

// SUPERSEDED by `html_report`.
pub fn report(report: &Report) -> String {
    report::page(report)
}

fn title(name: &str, parameters: &[Name]) -> String {
    if parameters.is_empty() { name.into() } else { format!("{name}({})", parameters.join(", ")) }
}
