//! Model texts, with what they must mean or the error they must give.

mod algebra;
mod bad_input;
mod clocks;
mod data;
mod loading;
mod meaning;
mod queries;
mod values;

use super::{Model, Predicate, load};
use crate::structure::{Bigraph, Value};
use base::source::{Diagnostic, Source, Span};

const CONTROLS: &str = "atomic ctrl A = 0; atomic ctrl B = 0; ctrl K = 0; ctrl L = 1; atomic fun ctrl N(n) = 0;\n";

/// The text starts on line 2, after the controls. It gets an empty system block unless it has one.
fn try_model(text: &str, constants: &[(&str, Value)]) -> Result<Model, Vec<Diagnostic>> {
    let system = if text.contains("begin") { "" } else { "\nbegin brs init A; rules = []; end" };
    let constants: Vec<_> = constants.iter().map(|(name, value)| (name.to_string(), value.clone())).collect();
    load(&Source::new("m.big", &format!("{CONTROLS}{text}{system}")), &constants)
}

fn model(text: &str) -> Model {
    try_model(text, &[]).unwrap_or_else(|errors| panic!("{:?}", shown(&errors)))
}

/// Each as `line:column message; help`.
fn shown(diagnostics: &[Diagnostic]) -> Vec<String> {
    let show = |diagnostic: &Diagnostic| {
        let place =
            diagnostic.span.as_ref().map_or(String::new(), |span| format!("{}:{} ", span.line(), span.column()));
        let help = diagnostic.help.as_ref().map_or(String::new(), |help| format!("; {help}"));
        format!("{place}{}{help}", diagnostic.message)
    };
    diagnostics.iter().map(show).collect()
}

fn errors(text: &str) -> Vec<String> {
    try_model(text, &[]).err().map_or(Vec::new(), |errors| shown(&errors))
}

fn span(text: &str) -> Span {
    Span::new(&Source::new("p.pctl", text), 0..text.len())
}

fn pattern(predicate: Result<Predicate, Diagnostic>) -> Bigraph {
    match predicate {
        Ok(Predicate::Pattern(bigraph)) => Bigraph::clone(&bigraph),
        other => panic!("expected a pattern, but got {other:?}"),
    }
}

fn read(model: &Model, term: &str) -> Bigraph {
    pattern(model.pattern(&span(term), &[]).map_err(|error| Diagnostic::new(format!("{error} in {term}"))))
}

/// Each text has exactly one error, which starts as given.
fn assert_errors(cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|(text, expected)| match &errors(text)[..] {
        [only] if only.starts_with(expected) => None,
        found => Some(format!("{:.80}\n  gave {found:?}\n  not {expected}\n", text)),
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}
