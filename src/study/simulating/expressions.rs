//! The texts of counts and of an importance, which may be patterns, predicates or state expressions.

use std::sync::Arc;

use base::source::{Diagnostic, QUOTES, Source, Span};
use bigraphs::language::Model;
use logic::Sort;

use super::sharing::simulated;
use crate::check::{self, Properties};
use crate::study::{Errors, Point, Prepared};

/// Reads some texts, and makes them the expressions that the properties show. Each is named `name` in messages.
///
/// The model and the point are any of the sweep. Gives the properties there.
pub(super) fn show(
    prepared: &mut Prepared,
    (name, texts): (&str, &[String]),
    (model, point): (&Model, &Point),
) -> Result<Properties, Errors> {
    let study = prepared.study;
    let parse = |shown: &[Arc<Source>]| check::parse_with(&study.questions.sources, shown, &study.limits);
    let bind = |shown: &[Arc<Source>]| {
        let properties = prepared.binder(&parse(shown)?, simulated(model)).bind(point, &study.questions.selection)?;
        require_quantities(&properties, shown).map(|()| properties)
    };
    let source = |text: &String| {
        if text.trim().is_empty() {
            return Err(vec![Diagnostic::new(format!("the {name} is empty"))]);
        }
        let [counted, plain] = [&counted(text, model), text].map(|text| Source::new(format!("<{name}>"), text));
        let Err(as_count) = bind(std::slice::from_ref(&counted)) else { return Ok(counted) };
        match bind(std::slice::from_ref(&plain)) {
            Ok(_) => Ok(plain),
            Err(_) if looks_like_a_pattern(text) => Err(as_count),
            Err(errors) => Err(errors),
        }
    };
    let sources = texts.iter().map(source).collect::<Result<Vec<_>, _>>()?;
    let properties = bind(&sources)?;
    prepared.properties = parse(&sources);
    Ok(properties)
}

/// The number of occurrences, if the text is a predicate or a pattern. A clock stands for itself, and so does a label
/// that is not the model's.
fn counted(text: &str, model: &Model) -> String {
    let name = text.split('(').next().unwrap_or_default().trim();
    let is_number = ["count", "sum", "min", "max"].contains(&name) || model.global_clock(name).is_some();
    let is_label = || {
        let place = Span { source: Source::new("<label>", text), bytes: 0..text.len() };
        model.label(name.trim_matches(QUOTES), &place).is_some()
    };
    match name {
        _ if model.is_predicate(name) || name == "big" => format!("count({text})"),
        _ if name.starts_with(QUOTES) && is_label() => format!("count({text})"),
        _ if is_number || name.starts_with(QUOTES) => text.into(),
        _ => format!("count(big({text}))"),
    }
}

/// For a text that is wrong either way, which of the two errors is the more likely to help.
fn looks_like_a_pattern(text: &str) -> bool {
    let text = text.trim_start_matches(|c: char| c == '(' || c.is_whitespace());
    let first = text.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap_or_default();
    let is_operator = text.contains(['[', '+', '*', '<', '>', '=']) && !text.contains("where");
    text.starts_with(['/', '{'])
        || ["par", "ppar", "share"].contains(&first)
        || first.starts_with(char::is_uppercase) && !is_operator
}

/// Each must be a number or a truth that a state alone settles.
fn require_quantities(Properties { shown, formulas, .. }: &Properties, sources: &[Arc<Source>]) -> Result<(), Errors> {
    let is_quantity = |id| matches!(formulas.sort(id), Sort::Number | Sort::Truth) && formulas.operator_depth(id) == 0;
    let refusal = "a random run can follow only what a state alone settles";
    let error = match shown.iter().find(|it| !is_quantity(it.formula)) {
        Some(other) => Diagnostic::at(&other.written.span, refusal),
        None if shown.len() != sources.len() => Diagnostic::new(refusal),
        None => return Ok(()),
    };
    Err(vec![error.with_help("give a pattern, a predicate, or an expression such as `sum(c for Drone(?c)) / 2`")])
}
