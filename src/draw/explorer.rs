//! A transition system beside the bigraph of the state that the pointer is on.
//!
//! It needs only a style and no script, and has no ids. So it works wherever it is pasted, any number of times, and in a
//! saved notebook.

use std::fmt::Write as _;

use base::source::Diagnostic;
use bigraphs::change::aligned;
use bigraphs::language::Model;
use rayon::prelude::*;

use super::diagram::diagram;
use super::nesting::Annotations;
use super::svg::{Budget, STYLE};
use super::transitions;
use crate::results::escape::{shortened, xml};
use crate::results::graph::{Graph, Vertex};

/// A wider graph scrolls, rather than shrink to less than this share of its size.
const LEAST_SCALE: f64 = 0.6;

/// A longer term is cut.
const LONGEST_TERM: usize = 600;

/// For a page that has the style of pictures. Without a model, there is only the graph.
pub fn inline(graph: &Graph, model: Option<&Model>, budget: &mut Budget) -> Result<String, Diagnostic> {
    let figure = transitions::figure(graph, model)?;
    let views = model.map(|model| views(graph, model, budget)).unwrap_or_default();
    let (mut style, mut beside) = (include_str!("explorer.css").to_owned(), String::new());
    for (state, view) in &views {
        let [pointed, chosen] = ["hover", "focus"].map(|how| format!("[data-state=\"{state}\"]:{how}"));
        let _ = writeln!(
            style,
            ".explorer:has({pointed}) [data-view=\"{state}\"], \
             .explorer:not(:has(.state:hover)):has({chosen}) [data-view=\"{state}\"] {{ display: block; }}"
        );
        let class = if *state == graph.initial { "view initial" } else { "view" };
        let _ = writeln!(beside, "<div class=\"{class}\" data-view=\"{state}\">{view}</div>");
    }
    if !views.is_empty() {
        let cut = format!(" Only the first {} are drawn.", views.len());
        let cut = if views.len() < graph.vertices.len() { &cut } else { "" };
        beside = format!(
            "<div class=\"views\"><p>Point at a state to see it, or click to keep it.{cut}</p>\n{beside}</div>"
        );
    }
    let (least, svg) = (LEAST_SCALE * figure.width, figure.inline("A transition system"));
    Ok(format!(
        "<style>\n{style}</style>\n<div class=\"explorer\"><div class=\"graph\"><div style=\"min-width: {least:.0}px\">{svg}</div></div>\n\
         {beside}</div>\n"
    ))
}

/// For a page that knows nothing of pictures, such as a notebook. The style reaches no further than its own element, and
/// the classes keep a typesetter from taking the text for formulas.
pub fn self_contained(graph: &Graph, model: Option<&Model>) -> Result<String, Diagnostic> {
    let mut budget = Budget::new(model.map(|model| model.limits.clone()).unwrap_or_default());
    let (style, explorer) = (STYLE.replace("svg ", ".explorer svg "), inline(graph, model, &mut budget)?);
    Ok(format!(
        "<div class=\"tex2jax_ignore mathjax_ignore\" style=\"background: #fff; color: #1c2026; width: 100%\">\
         <style>\n{style}</style>\n{explorer}</div>\n"
    ))
}

/// The markup that shows each of the first states, as far as the budget goes.
fn views(graph: &Graph, model: &Model, budget: &mut Budget) -> Vec<(usize, String)> {
    let (states, mut views) = (Vec::from_iter(graph.vertices.iter().enumerate()), Vec::new());
    // The initial bigraph is in the modeller's own order, and so states that follow it look alike.
    let draw = |&(state, vertex): &(usize, &Vertex)| {
        let bigraph = aligned(&model.init, vertex.bigraph.as_ref()?);
        let figure = diagram(&bigraph, Annotations::new(&model.signature, &[]));
        Some((state, figure, vertex.bigraph.as_ref()?.print(&model.signature)))
    };
    for batch in states.chunks(16) {
        if budget.is_spent() {
            break;
        }
        for (state, figure, term) in batch.par_iter().filter_map(draw).collect::<Vec<_>>() {
            budget.spend(&figure);
            let (title, term) = (format!("State {state}"), xml(&shortened(&term, LONGEST_TERM)));
            views.push((state, format!("<b>{title}</b>{}<code>{term}</code>", figure.inline(&title))));
        }
    }
    views
}
