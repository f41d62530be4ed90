// SUPERSEDED by `plot`, `path_picture`, `first_path_picture` and `html_report`.

use crate::results::{self, Evidence};
use bigraphs::{language::Model, structure::Bigraph};

pub mod figures {
    pub use crate::draw::{first_path_picture as path_picture, html_report as report, plot};
}

pub fn chart(svg: &str) -> String {
    svg.into()
}

pub fn report(html: &str) -> String {
    html.into()
}

pub struct Path {
    pub title: String,
    pub steps: Vec<Step>,
    pub loop_start: Option<usize>,
}

pub struct Step {
    pub cause: String,
    pub state: usize,
    pub bigraph: Option<Bigraph>,
}

pub fn path(path: &Path, model: Option<&Model>) -> String {
    let step = |Step { cause, state, bigraph }: &Step| results::Step {
        state: *state,
        rules: vec![cause.clone()],
        bigraph: bigraph.clone(),
        ..Default::default()
    };
    let steps = path.steps.iter().map(step).collect();
    let converted = results::Path { evidence: Evidence::Random, steps, cycle: path.loop_start };
    super::path::figure(&path.title, &converted, model).file(&path.title)
}
