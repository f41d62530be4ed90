//! Pictures as SVG, and the HTML report. Every public function returns the text of a whole file.
//!
//! A picture of a bigraph is made in stages: `nesting` chooses its boxes, `layout` gives each a seat, `placement` arranges
//! the seats with the help of `network` and `packing`, and `diagram` draws them. Its `links` follow `sightlines`, or are
//! routed over a `grid`.

mod axis;
mod bands;
mod chart;
mod clearance;
mod diagram;
mod geometry;
mod grid;
mod lattice;
mod layers;
mod layout;
mod links;
mod nesting;
mod network;
mod packing;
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

use chart::{Chart, Quantity, Shape};
use fixedbitset::FixedBitSet;
use nesting::Annotations;
use svg::Figure;
use sweep::Sweep;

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
    Ok(transitions::figure(system, labels)?.file("A transition system"))
}

/// A path, rewriting by rewriting. Without a model, there is only its text.
pub fn path_picture(path: &results::Path, model: Option<&Model>) -> String {
    let title = path.title();
    path::figure(&title, path, model).file(&title)
}

/// The first path that shows a failure, or else the first path of any kind.
pub fn first_path_picture(findings: &Findings) -> Option<String> {
    let is_harmless = |path: &results::Path| matches!(path.evidence, Evidence::Witness | Evidence::Deadlock);
    let found = Sweep::new(findings).paths().into_iter().min_by_key(|found| is_harmless(found.path))?;
    Some(path::figure(&found.title, found.path, findings.runs[found.run].model.as_deref()).file(&found.title))
}

/// Each Pareto front, and a sweep as a line chart. `None` if there is no front, and the runs do not differ in the constant
/// of the horizontal axis.
pub fn plot(runs: &[Run], x_axis: Option<&str>) -> Option<String> {
    let mut charts = Chart::fronts(runs);
    charts.extend(Chart::new(runs, x_axis, &Quantity::all(runs)));
    let title = &charts.first()?.title;
    Some(Figure::stack(charts.iter().map(|chart| chart::figure(chart, Shape::Wide))).file(title))
}

/// Decision trees, one under another, each with its title.
pub fn tree_picture(trees: &[(String, &Tree)], digits: usize) -> String {
    Figure::stack(trees.iter().map(|(title, tree)| tree::figure(title, tree, digits))).file("A decision tree")
}

/// A page of HTML that loads nothing. Once a limit of the model is reached, only a few more pictures are drawn.
pub fn html_report(findings: &Findings, x_axis: Option<&str>, digits: usize) -> String {
    report::page(findings, x_axis, digits)
}
