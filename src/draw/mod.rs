//! Pictures as SVG, and the HTML report. Every public function returns the text of a whole file.
//!
//! A picture of a bigraph is made in stages: `nesting` chooses its boxes, `layout` gives each a seat, `placement` arranges
//! the seats with the help of `network` and `packing`, and `diagram` draws them. Its `links` follow `sightlines`, or are
//! routed over a `grid`.

mod axis;
mod bands;
mod chart;
mod clearance;
mod curves;
mod diagram;
mod explorer;
mod geometry;
mod grid;
mod lattice;
mod layers;
mod layout;
mod links;
mod nesting;
mod network;
mod packing;
mod page;
mod panels;
mod partition;
mod path;
mod placement;
mod report;
mod rule;
mod sightlines;
mod stress;
mod svg;
mod sweep;
#[cfg(test)]
mod tests;
mod transitions;
mod tree;

pub use axis::Scale;
use chart::{Chart, Shape};
use fixedbitset::FixedBitSet;
use nesting::Annotations;
pub use panels::{Course, PlotOptions, Sample};
use svg::Figure;
use sweep::Sweep;

use crate::formats::baseline::Drift;
use crate::results::escape::xml;
use crate::results::graph::Graph;
use crate::results::{self, Evidence, Findings, Run, Tree};
use crate::system::System;
use base::source::Diagnostic;
use bigraphs::language::{Declared, Model};
use bigraphs::structure::{Bigraph, Signature};

/// A state, or another bigraph without variables.
pub fn bigraph(bigraph: &Bigraph, signature: &Signature) -> String {
    diagram::diagram(bigraph, Annotations::new(signature, &[])).file("A bigraph")
}

/// A `big`, a `react` or an invariant under its name.
pub fn declaration(declared: &Declared, model: &Model) -> String {
    let picture = rule::declared(declared, model);
    let (title, mut figure) = (rule::title(declared), Figure::default());
    figure.paragraph(picture.width.max(420.0), "title", &title);
    figure.append(8.0, &picture);
    figure.file(&title)
}

/// Fails when the system is too large to draw, or a limit of its model is reached.
pub fn transition_system(system: &dyn System, labels: &[(String, FixedBitSet)]) -> Result<String, Diagnostic> {
    let graph = Graph::of(system, labels, false)?;
    Ok(transitions::figure(&graph, system.model())?.file("A transition system"))
}

/// An element of HTML that needs nothing else. Pointing at a state shows its bigraph.
pub fn explorer(graph: &Graph, model: Option<&Model>) -> Result<String, Diagnostic> {
    explorer::self_contained(graph, model)
}

/// A path, rewriting by rewriting. Without a model, there is only its text.
pub fn path_picture(path: &results::Path, model: Option<&Model>) -> String {
    titled_path_picture(&path.title(), path, model)
}

pub fn titled_path_picture(title: &str, path: &results::Path, model: Option<&Model>) -> String {
    path::figure(title, path, model).file(title)
}

/// The first path that shows a failure, or else the first path of any kind.
pub fn first_path_picture(findings: &Findings) -> Option<String> {
    let is_harmless = |path: &results::Path| matches!(path.evidence, Evidence::Witness | Evidence::Deadlock);
    let found = Sweep::new(findings).paths().into_iter().min_by_key(|found| is_harmless(found.path))?;
    Some(path::figure(&found.title, found.path, findings.runs[found.run].model.as_deref()).file(&found.title))
}

/// Each Pareto front, and a sweep as line charts. `None` if there is no front, and the runs do not differ in the constant
/// of the horizontal axis.
pub fn plot(runs: &[Run], options: &PlotOptions) -> Option<String> {
    stacked(&panels::of_runs(runs, options))
}

/// `clock` says what the times count. `None` if there is no course.
pub fn courses_plot(courses: &[Course], clock: &str, options: &PlotOptions) -> Option<String> {
    stacked(&panels::of_courses(courses, clock, options))
}

/// A page of HTML with the plot of some courses. It also has `figures`, each with its caption, the warnings, and a table
/// as text.
pub fn courses_report(
    title: &str,
    figures: &[(&str, String)],
    warnings: &[Diagnostic],
    (courses, clock): (&[Course], &str),
    table: &str,
    options: &PlotOptions,
) -> String {
    let alerts = String::from_iter(warnings.iter().map(page::alert));
    let (figures, plots) = (page::figures(figures), page::charts(&panels::of_courses(courses, clock, options)));
    let table = format!("<details><summary>The numbers</summary><pre>{}</pre></details>\n", xml(table));
    page::document(title, &format!("{alerts}{figures}<h2>Time courses</h2>\n{plots}{table}"))
}

fn stacked(charts: &[Chart]) -> Option<String> {
    let Chart { title, y_label, .. } = charts.first()?;
    let figures = chart::figures(charts, Shape::Wide);
    Some(Figure::stack(figures.into_iter()).file(if title.is_empty() { y_label } else { title }))
}

/// Decision trees, one under another, each with its title.
pub fn tree_picture(trees: &[(String, &Tree)], digits: usize) -> String {
    Figure::stack(trees.iter().map(|(title, tree)| tree::figure(title, tree, digits))).file("A decision tree")
}

/// A page of HTML that loads nothing. Once a limit of the model is reached, only a few more pictures are drawn.
pub fn html_report(findings: &Findings, drift: Option<&Drift>, options: &PlotOptions, digits: usize) -> String {
    report::page(findings, drift, options, digits)
}
