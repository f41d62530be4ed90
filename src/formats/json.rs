//! Results and errors as the JSON of `--json`. Keys may be added, but never changed or removed.

use serde_json::{Map, Value as Json, json};

use super::Files;
use crate::results::{Answer, Estimate, Evidence};
use crate::results::{Checked, Hints, Path, Run, Size};
use base::source::{Code, Diagnostic};
use bigraphs::structure::Value;

pub fn runs(runs: &[Run]) -> Json {
    json!({ "runs": runs.iter().map(run).collect::<Json>() })
}

fn run(run: &Run) -> Json {
    let mut object = json!({
        "constants": constants(&run.constants),
        "model": size(&run.size),
        "reused": run.reused,
        "results": run.results.iter().map(result).collect::<Json>(),
        "warnings": warnings(&run.warnings),
        "seconds": { "build": run.build.as_secs_f64(), "check": run.check.as_secs_f64() },
    });
    if let Some(found) = &run.hints {
        object["hints"] = hints(found);
    }
    object
}

/// JSON has no infinity, so that is a string.
pub fn number(x: f64) -> Json {
    if x.is_infinite() { x.to_string().into() } else { (x + 0.0).into() }
}

pub fn constants(constants: &[(String, Value)]) -> Json {
    let value = |value: &Value| match value {
        Value::Int(n) => Json::from(*n),
        Value::Text(text) => text.parse::<bool>().map_or_else(|_| Json::from(&**text), Json::from),
        float => number(float.to_f64()),
    };
    constants.iter().map(|(name, given)| (name.clone(), value(given))).collect()
}

pub fn size(size: &Size) -> Json {
    json!({
        "type": size.kind.name(),
        "states": size.states,
        "transitions": size.transitions,
        "choices": size.choices,
        "deadlocks": size.deadlocks,
        "complete": size.complete,
    })
}

pub fn result(Checked { property, outcome }: &Checked) -> Json {
    let mut object = joined(json!({ "name": property.name, "property": property.text }), answer(&outcome.answer));
    if let Some(compared) = &outcome.compared {
        object["compared"] = estimate(compared);
    }
    if !outcome.notes.is_empty() {
        object["notes"] = json!(outcome.notes);
    }
    if !outcome.printed.is_empty() {
        let entry = |(state, value): &(usize, Answer)| joined(json!({ "state": state }), answer(value));
        object["printed"] = outcome.printed.iter().map(entry).collect();
    }
    if let Some(explanation) = &outcome.path {
        object["path"] = path(explanation);
    }
    object
}

pub fn joined(first: Json, second: Json) -> Json {
    let entries = |object| if let Json::Object(entries) = object { entries } else { Map::new() };
    entries(first).into_iter().chain(entries(second)).collect()
}

fn answer(answer: &Answer) -> Json {
    match answer {
        Answer::Truth(truth) => json!({ "value": truth }),
        Answer::Number(value) => estimate(value),
        // `value` is never a list, so it holds the least.
        Answer::Range(least, greatest) => json!({
            "value": greatest.value.and(least.value).map(number),
            "lower": number(least.lower),
            "upper": number(greatest.upper),
            "range": [estimate(least), estimate(greatest)],
        }),
    }
}

fn estimate(Estimate { value, lower, upper, exact }: &Estimate) -> Json {
    let mut object = json!({ "value": value.map(number), "lower": number(*lower), "upper": number(*upper) });
    if let Some(exact) = exact {
        object["exact"] = format!("{}/{}", exact.numerator(), exact.denominator()).into();
    }
    object
}

fn path(path: &Path) -> Json {
    let steps = path.steps[1..]
        .iter()
        .map(|step| json!({ "action": step.action, "rules": step.rules, "change": step.change, "state": step.state }));
    let mut object = json!({
        "kind": match path.evidence {
            Evidence::Counterexample => "counterexample",
            Evidence::Witness => "witness",
            Evidence::MostProbable(_) => "most probable",
            Evidence::Deadlock => "deadlock",
            Evidence::Random => "random",
        },
        "start": { "state": path.steps[0].state, "term": path.steps[0].change },
        "steps": steps.collect::<Json>(),
        "cycle": path.cycle,
    });
    if let Evidence::MostProbable(probability) = path.evidence {
        object["probability"] = number(probability);
    }
    object
}

fn hints(hints: &Hints) -> Json {
    json!({
        "firings": hints.firings.iter().map(|(rule, count)| (rule.to_string(), *count)).collect::<Json>(),
        "rules_never_firing": hints.rules_never_firing().collect::<Json>(),
        "predicates_never_holding": hints.predicates_never_holding,
        "deadlock": hints.deadlock.as_ref().map(path),
    })
}

/// Adds the names of the files that were written.
pub fn with_files(document: Json, files: &Files) -> Json {
    joined(document, json!({ "files": files.written().iter().map(|path| path.to_string_lossy()).collect::<Json>() }))
}

fn diagnostic(Diagnostic { message, span, help, .. }: &Diagnostic) -> Json {
    json!({
        "message": message,
        "file": span.as_ref().map(|span| &span.source.name),
        "line": span.as_ref().map(|span| span.line()),
        "column": span.as_ref().map(|span| span.column()),
        "help": help,
    })
}

pub fn warnings(warnings: &[Diagnostic]) -> Json {
    let warning = |it: &Diagnostic| joined(json!({ "code": it.code.map_or("other", Code::name) }), diagnostic(it));
    warnings.iter().map(warning).collect()
}

/// `error` is the first of `errors`.
pub fn errors(errors: &[Diagnostic]) -> Json {
    json!({ "error": errors.first().map(diagnostic), "errors": errors.iter().map(diagnostic).collect::<Json>() })
}
