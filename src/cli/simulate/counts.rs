//! Counts of patterns over time, as CSV.

use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::{Args, Job, Output, Report, choice};
use crate::api::Error;
use crate::api::constants::require_used;
use crate::check::{self, Properties, Subject};
use crate::cli::inputs;
use crate::formats::json;
use crate::formats::table::{Cell, Format, Table};
use crate::results::number;
use crate::simulate::{self, Length, Sampling};
use base::Kind;
use base::source::{Diagnostic, Source};
use bigraphs::language::Model;
use bigraphs::structure::Value;

/// Means without --every have so many rows after the first.
const INTERVALS: f64 = 100.0;

pub(super) fn report(Job { args, source, control, files, console }: &mut Job) -> Result<Report, Error> {
    let constants = args.constants.single()?;
    let model = inputs::load(source, &constants, control, console)?;
    let (kind, counts) = (model.kind, bind(&args.count, &model, &constants)?);
    require_used(&constants, Some(&model), &counts.used_constants)?;
    let (length, sampling) = sampling(args, kind)?;
    let series = simulate::series(Arc::clone(&model), &counts, args.seed, &length, sampling)?;
    let stopped = control.reached().is_some();
    let warnings = [&model.warnings[..], &series.warnings].concat();
    console.warn_strictly(&warnings);
    if let Sampling::Every { runs, .. } = sampling
        && series.runs < runs
    {
        let whole = number::counted(series.runs as usize, "whole run");
        console
            .warn(&Diagnostic::new(format!("the counts come from {whole}, not from the {runs} that were asked for")));
    }
    choice(kind).into_iter().for_each(|choice| console.note(choice));

    let clock = if kind == Kind::Ctmc { "time" } else { "step" };
    let columns: Vec<&str> = std::iter::once(clock).chain(args.count.iter().map(String::as_str)).collect();
    let csv = || {
        let rows: String =
            series.rows().map(|row| Vec::from_iter(row.iter().copied().map(number::full)).join(",") + "\n").collect();
        Table(vec![columns.iter().copied().map(Cell::from).collect()]).render(Format::Csv, false) + &rows
    };
    if let Some(path) = &args.csv {
        files.write_text(path, &csv())?;
    }
    let output = if console.json {
        let rows: Json = series.rows().map(|row| row.iter().copied().map(json::number).collect::<Json>()).collect();
        let counts =
            json!({ "seed": args.seed, "runs": series.runs, "choice": choice(kind), "columns": columns, "rows": rows });
        Output::Json(json!({ "counts": counts, "warnings": json::warnings(&warnings) }))
    } else {
        Output::Text(if args.csv.is_none() { csv() } else { String::new() })
    };
    Ok(Report::of_work(output, stopped))
}

/// Each text is a predicate with its arguments, or else a pattern.
fn bind(texts: &[String], model: &Model, constants: &[(String, Value)]) -> Result<Properties, Error> {
    let source = |text: &String| {
        let name = text.split('(').next().unwrap_or_default().trim();
        let is_named = name == "big" || name.starts_with('"') || model.is_predicate(name);
        Source::new("--count", &if is_named { format!("count({text})") } else { format!("count(big({text}))") })
    };
    let counts = check::bind(&texts.iter().map(source).collect::<Vec<_>>(), Subject::Simulated(model), constants, &[])?;
    let is_count = |it: &check::Property| matches!(counts.formulas[it.formula], logic::Node::Count(_));
    if counts.list.len() != texts.len() || !counts.list.iter().all(is_count) {
        return Err(Error::new("--count takes one pattern, or the name of one predicate"));
    }
    Ok(counts)
}

fn sampling(args: &Args, kind: Kind) -> Result<(Length, Sampling), Error> {
    let (length, runs) = (args.length(kind)?, args.runs.unwrap_or(1) as u64);
    if runs == 1 && args.every.is_none() {
        return Ok((length, Sampling::Steps));
    }
    let (end, time) = match (kind, args.time, args.steps) {
        (Kind::Ctmc, Some(end), None) => (end, args.every.unwrap_or(end / INTERVALS)),
        (Kind::Ctmc, ..) => {
            let mistake = Diagnostic::new("counts at fixed times need the time at which they end");
            return Err(mistake.with_help("give --time, and no --steps").into());
        }
        _ if args.every.is_some_and(|every| every.fract() != 0.0) => {
            return Err(Error::new("in this model --every counts steps, so it must be a whole number"));
        }
        _ => (length.steps as f64, args.every.unwrap_or((length.steps as f64 / INTERVALS).ceil())),
    };
    Ok((Length { steps: u64::MAX, time: end }, Sampling::Every { time, runs }))
}
