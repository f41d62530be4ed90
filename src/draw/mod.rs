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

/// Without a model, there are only the captions.
pub fn path(path: &Path, model: Option<&Model>) -> String {
    path::figure(path, model).file(&path.title)
}

/// A sweep as a line chart.
pub fn chart(chart: &Chart) -> String {
    chart::figure(chart).file(&chart.title)
}

/// A page of HTML that loads nothing.
pub fn report(report: &Report) -> String {
    report::page(report)
}

fn title(name: &str, parameters: &[Name]) -> String {
    if parameters.is_empty() { name.into() } else { format!("{name}({})", parameters.join(", ")) }
}
