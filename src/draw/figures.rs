//! From results to what the charts, the pictures of paths and the report are drawn from.

use std::collections::{HashMap, HashSet};

use crate::draw::{self, Abscissa, Chart, Line, Point, Report, Row, Verdict};
use crate::formats::text;
use crate::results::Findings;
use crate::results::number::{grouped, rounded};
use crate::results::{Answer, Evidence};
use crate::results::{Checked, Path, Run, answer_text, constants_text, swept, value_text};
use bigraphs::structure::Value;

/// What a line shows.
#[derive(Clone, Copy)]
enum Quantity {
    Property(usize),
    States,
}

impl Quantity {
    /// `None` for a property that has only a position.
    fn name(self, runs: &[Run]) -> Option<&str> {
        let Self::Property(at) = self else { return Some("states") };
        Some(runs[0].results[at].property.name.as_str()).filter(|name| name.parse::<usize>().is_err())
    }

    fn formula(self, runs: &[Run]) -> &str {
        let Self::Property(at) = self else { return "" };
        &runs[0].results[at].property.text
    }
}

/// One chart of every numeric property. Without any, it shows the values behind thresholds, or else the states.
pub fn plot(runs: &[Run], x_axis: Option<&str>) -> Option<Chart> {
    chart(runs, x_axis, &quantities(runs))
}

fn quantities(runs: &[Run]) -> Vec<Quantity> {
    let those = |wanted: fn(&Checked) -> bool| {
        let positions = (0..runs[0].results.len()).filter(|&at| runs.iter().any(|run| wanted(&run.results[at])));
        Some(positions.map(Quantity::Property).collect::<Vec<_>>()).filter(|found| !found.is_empty())
    };
    those(|result| matches!(result.outcome.answer, Answer::Number(_)))
        .or_else(|| those(|result| result.estimate().is_some()))
        .unwrap_or_else(|| vec![Quantity::States])
}

/// `None` unless the runs differ in the constant of the horizontal axis. There is at least one quantity.
fn chart(runs: &[Run], x_axis: Option<&str>, quantities: &[Quantity]) -> Option<Chart> {
    let mut others = swept(runs);
    let x = others.remove(others.iter().position(|&at| x_axis.is_none_or(|name| runs[0].constants[at].0 == name))?);
    let (mut lines, several) = (Vec::<Line>::new(), quantities.len() > 1);
    for &quantity in quantities {
        let mut positions = HashMap::new();
        for run in runs {
            let constants = constants_text(others.iter().map(|&at| &run.constants[at]));
            let position = *positions.entry(constants).or_insert_with_key(|constants| {
                let parts =
                    [if several { quantity.name(runs).unwrap_or(quantity.formula(runs)) } else { "" }, constants];
                let name = parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ");
                lines.push(Line { name, points: Vec::new() });
                lines.len() - 1
            });
            lines[position].points.push(point(run, &run.constants[x].1, quantity));
        }
    }
    let only = Some(quantities[0]).filter(|_| !several);
    Some(Chart {
        title: only.map_or("", |only| only.formula(runs)).into(),
        x_label: runs[0].constants[x].0.clone(),
        y_label: only.and_then(|only| only.name(runs)).unwrap_or("value").into(),
        lines,
    })
}

fn point(run: &Run, x: &Value, quantity: Quantity) -> Point {
    let x = if x.to_f64().is_finite() { Abscissa::Number(x.to_f64()) } else { Abscissa::Text(value_text(x)) };
    match quantity {
        Quantity::States => Point { x, value: run.size.complete.then_some(run.size.states as f64), bounds: None },
        Quantity::Property(at) => {
            let estimate = run.results[at].estimate();
            Point { x, value: estimate.and_then(|it| it.value), bounds: estimate.map(|it| (it.lower, it.upper)) }
        }
    }
}

/// For each property and for deadlocks, the path of the first run that has one, with that run's position.
fn paths(runs: &[Run]) -> Vec<(usize, &Path, draw::Path)> {
    let swept = swept(runs);
    let of_property = |at: usize| {
        runs.iter()
            .enumerate()
            .find_map(|(run, it)| Some((run, it.results[at].outcome.path.as_ref()?, &*it.results[at].property.name)))
    };
    let deadlock =
        runs.iter().enumerate().find_map(|(run, it)| Some((run, it.hints.as_ref()?.deadlock.as_ref()?, "hint")));
    let drawn = |(run, path, name): (usize, _, &str)| {
        let title = match constants_text(swept.iter().map(|&at| &runs[run].constants[at])) {
            none if none.is_empty() => format!("{name}: {}", Path::title(path)),
            constants => format!("{name} ({constants}): {}", Path::title(path)),
        };
        (run, path, drawing(path, title))
    };
    (0..runs[0].results.len()).filter_map(of_property).chain(deadlock).map(drawn).collect()
}

pub(super) fn drawing(path: &Path, title: String) -> draw::Path {
    let steps = path.steps.iter().map(|step| draw::Step {
        cause: step.cause(),
        state: step.state,
        bigraph: step.bigraph.clone(),
    });
    // The last step of a lasso is drawn too, since it shows the rule that closes the loop.
    draw::Path {
        title,
        steps: steps.collect(),
        loop_start: path.cycle.map(|cycle| (cycle + 1).min(path.steps.len() - 1)),
    }
}

/// Prefers a path that shows a failure.
pub fn path_picture(Findings { runs, .. }: &Findings) -> Option<String> {
    let is_harmless = |path: &Path| matches!(path.evidence, Evidence::Witness | Evidence::Deadlock);
    let (run, _, path) = paths(runs).into_iter().min_by_key(|(_, path, _)| is_harmless(path))?;
    Some(draw::path(&path, runs[run].model.as_deref()))
}

pub fn report<'a>(Findings { title, runs, .. }: &'a Findings, x_axis: Option<&str>, digits: usize) -> Report<'a> {
    let model = runs[0].model.as_deref();
    let (mut notes, mut said) = (Vec::new(), HashSet::new());
    for run in runs {
        let warnings = run.warnings.iter().map(|warning| {
            let code = warning.code.map_or(String::new(), |code| format!(" [{}]", code.name()));
            let place = warning.span.as_ref().map(|it| format!(" at {}:{}:{}", it.source.name, it.line(), it.column()));
            let help = warning.help.as_ref().map(|help| format!("; {help}"));
            format!("warning{code}{}: {warning}{}", place.unwrap_or_default(), help.unwrap_or_default())
        });
        let warnings = warnings.filter(|warning| said.insert(warning.clone()));
        let hints = run.hints.iter().flat_map(|hints| text::hint_sentences(hints, run.size.complete, false));
        let remarks = run
            .results
            .iter()
            .flat_map(|it| it.outcome.notes.iter().map(|note| format!("{}: {note}", it.property.name)));
        let place = if runs.len() > 1 { format!("{}: ", constants_text(&run.constants)) } else { String::new() };
        notes.extend(warnings.chain(hints).chain(remarks).map(|note| format!("{place}{note}")));
    }
    Report {
        title: title.into(),
        model,
        runs: runs.iter().map(|run| summary(run, digits)).collect(),
        charts: quantities(runs).into_iter().filter_map(|quantity| chart(runs, x_axis, &[quantity])).collect(),
        firings: runs.iter().flat_map(|run| &run.hints).flat_map(|hints| hints.firings.clone()).collect(),
        notes,
        paths: paths(runs).into_iter().map(|(.., path)| path).collect(),
    }
}

fn summary(Run { constants, size, results, build, check, .. }: &Run, digits: usize) -> draw::Run {
    let figures = [
        ("type", size.kind.name().to_uppercase()),
        ("states", grouped(size.states)),
        ("choices", grouped(size.choices)),
        ("transitions", grouped(size.transitions)),
        ("deadlocks", grouped(size.deadlocks)),
        ("explored", if size.complete { "whole" } else { "in part" }.into()),
        ("seconds", rounded((*build + *check).as_secs_f64(), 2)),
    ];
    let row = |result: &Checked| Row {
        name: result.property.name.clone(),
        property: result.property.text.clone(),
        value: answer_text(&result.outcome.answer, digits),
        bounds: result.bounds_text(digits),
        verdict: match &result.outcome.answer {
            Answer::Truth(Some(true)) => Verdict::Pass,
            Answer::Truth(Some(false)) => Verdict::Fail,
            answer if answer.is_unknown() => Verdict::Unknown,
            _ => Verdict::Number,
        },
    };
    draw::Run {
        constants: constants_text(constants),
        summary: figures.map(|(caption, figure)| (caption.into(), figure)).to_vec(),
        results: results.iter().map(row).collect(),
    }
}
