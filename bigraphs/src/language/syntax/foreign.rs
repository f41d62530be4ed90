//! Recognises the files of other bigraph tools, so that one given as a model gets one error that says what it is.

use std::sync::Arc;

use super::scan;
use base::source::{Diagnostic, Source, Span};

/// What follows `%` at the start of a BigMC statement.
const BIGMC_WORDS: [&str; 9] = ["active", "passive", "name", "outer", "inner", "rule", "property", "import", "check"];

/// The error for a file that is in another format. It is asked only about one that could not be read as a model.
pub fn recognise(source: &Arc<Source>) -> Option<Diagnostic> {
    let mut tokens = scan::tokens(&source.text, 0);
    let (start, first) = tokens.next()?;
    let second = tokens.next().map_or("", |(_, token)| token);
    let mentions = |key: &str| source.text.contains(&format!("\"{key}\""));
    let is_json = matches!(first, "{" | "[") && second.starts_with(['"', '{', '[']);
    let as_a_term = "declare its controls, as in `ctrl Room = 1;`, and write it as a term, as in \
                     `big start = Room{x}.(A | B);`";
    let (what, help) = if is_json && ["place_graph", "link_graph", "nodes", "bigraph"].into_iter().any(mentions) {
        ("a bigraph in JSON, as BigraphER and other tools write one", as_a_term)
    } else if is_json {
        ("JSON", "a model is a `.big` file of controls, bigraphs, rules and a system block")
    } else if (first, second) == ("{", "(") {
        ("a bigraph in BigraphER's text format", as_a_term)
    } else if source.name.to_ascii_lowercase().ends_with(".bgm") || has_bigmc_statement(&source.text) {
        let help = "`%active K : 2;` is `ctrl K = 2;` here, `K[a, b].$0` is `K{a, b}.id`, `nil` is `1`, and \
                    `LEFT -> RIGHT;` is `react r = LEFT --> RIGHT;`; end with `begin brs init TERM; rules = [ {r} ]; end`, \
                    and check a `%property` as `A [ G ... ]`";
        ("a BigMC model", help)
    } else {
        return None;
    };
    let message = format!("this is {what}, but bigcheck reads models in BigraphER's `.big` language");
    Some(Diagnostic::at(&Span::new(source, start..start + first.len()), message).with_help(help))
}

fn has_bigmc_statement(text: &str) -> bool {
    let directives = text.lines().filter_map(|line| line.trim().strip_prefix('%')).filter(|line| line.contains(';'));
    directives.filter_map(|line| line.split([' ', '\t', ';']).next()).any(|word| BIGMC_WORDS.contains(&word))
}
