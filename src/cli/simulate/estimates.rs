//! Estimates of properties, for each combination of the constants' values.

use std::fmt::Write as _;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};

use super::{Args, Job, Output, Report, choice};
use crate::api::Error;
use crate::api::constants::require_used;
use crate::check::{self, Subject};
use crate::cli::constants::Point;
use crate::cli::{Status, inputs};
use crate::formats::json;
use crate::formats::table::{self, Cell, Format, Table};
use crate::results::escape::plain;
use crate::results::number;
use crate::results::{self, Checked, answer_text, constants_text, value_text};
use crate::simulate::{self, Effort, Estimates, Options};
use base::Kind;
use base::source::{Diagnostic, Source};

/// More digits than these would only show the noise.
const DIGITS: usize = 4;

/// The estimates for one combination.
struct Row {
    constants: Point,
    kind: Kind,
    results: Vec<Checked>,
    warnings: Vec<Diagnostic>,
    runs: u64,
    steps: u64,
    build: Duration,
    check: Duration,
}

pub(super) fn report(job: &mut Job, properties: &[Arc<Source>]) -> Result<Report, Error> {
    let (sweep, mut rows) = (job.args.constants.sweep()?, Vec::new());
    for position in (0..sweep.runs()).take_while(|&position| position == 0 || job.control.reached().is_none()) {
        let point = sweep.point(position);
        rows.push(estimate(job, properties, &point).map_err(|error| sweep.placed(error, &point))?);
    }
    let Job { args, control, files, console, .. } = job;
    let stopped = control.reached().is_some();
    if let Some(path) = &args.csv {
        files.write_text(path, &for_programs(&rows).render(Format::Csv, false))?;
    }
    let output = match console.json {
        true => Output::Json(json!({ "runs": rows.iter().map(|row| row_json(row, args)).collect::<Json>() })),
        false => Output::Text(text(&rows, args, &sweep.swept().collect::<Vec<_>>(), console.colour())),
    };
    let status = Status::of(rows.iter().flat_map(|row| &row.results).map(|result| &result.outcome.answer));
    let least = if rows.len() < sweep.runs() { Status::Unknown } else { Status::Answered };
    Ok(Report { output, status: status.max(least), stopped })
}

fn estimate(job: &Job, properties: &[Arc<Source>], constants: &Point) -> Result<Row, Error> {
    let (started, Job { args, source, control, console, .. }) = (Instant::now(), job);
    let model = inputs::load(source, constants, control, console)?;
    let bound = check::bind(properties, Subject::Simulated(&model), constants, &args.formulas.selection)?;
    inputs::warn_of(&bound, properties, console);
    require_used(constants, Some(&model), &bound.used_constants)?;
    let options = Options {
        effort: args.runs.map_or(Effort::Width(args.width), |runs| Effort::Runs(runs as u64)),
        confidence: args.confidence,
        seed: args.seed,
        max_steps: args.max_steps.map(|steps| steps as u64),
    };
    let (kind, build) = (model.kind, started.elapsed());
    let Estimates { outcomes, runs, steps, warnings } = simulate::estimate(Arc::clone(&model), &bound, &options)?;
    let checked = |(property, outcome): (check::Property, _)| Checked { property: property.written, outcome };
    let results: Vec<Checked> = bound.list.iter().cloned().zip(outcomes).map(checked).collect();
    let warnings = results::warnings(&[model.warnings.clone(), warnings].concat(), &bound.warnings, &results);
    console.warn_strictly(&warnings);
    Ok(Row {
        constants: constants.clone(),
        kind,
        results,
        warnings,
        runs,
        steps,
        build,
        check: started.elapsed() - build,
    })
}

fn row_json(row: &Row, args: &Args) -> Json {
    json!({
        "constants": json::constants(&row.constants),
        "model": { "type": row.kind.name() },
        "simulation": {
            "runs": row.runs,
            "steps": row.steps,
            "seed": args.seed,
            "confidence": args.confidence,
            "choice": choice(row.kind),
        },
        "results": row.results.iter().map(json::result).collect::<Json>(),
        "warnings": json::warnings(&row.warnings),
        "seconds": { "build": row.build.as_secs_f64(), "check": row.check.as_secs_f64() },
    })
}

/// `rows` is not empty.
fn text(rows: &[Row], args: &Args, swept: &[&str], colour: bool) -> String {
    let total = |figure: fn(&Row) -> u64| rows.iter().map(figure).sum::<u64>() as usize;
    let (is_swept, is_fixed) = (|name: &str| swept.contains(&name), |name: &str| !swept.contains(&name));
    let mut text = format!(
        "{}{}: {}, {} with {}, seed {}\nthe bounds are {}% confidence intervals\n",
        plain(&args.model.to_string_lossy()),
        bracketed(&rows[0], is_fixed),
        rows[0].kind.name().to_uppercase(),
        number::counted(total(|row| row.runs), "run"),
        number::counted(total(|row| row.steps), "step"),
        args.seed,
        number::rounded(100.0 * args.confidence, 14),
    );
    if let Some(choice) = choice(rows[0].kind) {
        let _ = writeln!(text, "{choice}, so an estimate is neither a minimum nor a maximum");
    }
    let table =
        if swept.is_empty() { table::by_property(&rows[0].results, Format::Text, DIGITS) } else { by_row(rows, swept) };
    let _ = write!(text, "\n{}", table.render(Format::Text, colour));
    // A sweep explains each property once, in the first row that has something to say.
    for position in 0..rows[0].results.len() {
        let Some(row) = rows.iter().find(|row| !row.results[position].outcome.notes.is_empty()) else { continue };
        let Checked { property, outcome, .. } = &row.results[position];
        let place = bracketed(row, is_swept);
        let _ = writeln!(text, "\n{}{place}: {}", plain(&property.name), outcome.notes.join("\n"));
    }
    text
}

/// Such as ` (n = 3)`, or nothing if no constant is wanted.
fn bracketed(row: &Row, wanted: impl Fn(&str) -> bool) -> String {
    let text = constants_text(row.constants.iter().filter(|(name, _)| wanted(name)));
    if text.is_empty() { text } else { format!(" ({})", plain(&text)) }
}

fn by_row(rows: &[Row], swept: &[&str]) -> Table {
    let names = rows[0].results.iter().map(|result| result.property.name.as_str());
    let heading = swept.iter().copied().chain(names).map(Cell::from).collect();
    let cells = |row: &Row| {
        let values = row.constants.iter().filter(|(name, _)| swept.contains(&name.as_str()));
        let values = values.map(|(_, value)| value_text(value));
        let answer = |it: &Checked| format!("{} {}", answer_text(&it.outcome.answer, DIGITS), it.bounds_text(DIGITS));
        values.chain(row.results.iter().map(answer)).map(Cell::from).collect()
    };
    Table(std::iter::once(heading).chain(rows.iter().map(cells)).collect())
}

/// Has every constant, and every number in full with its bounds.
fn for_programs(rows: &[Row]) -> Table {
    let names = rows[0].constants.iter().map(|(name, _)| name.as_str()).chain(["runs"]);
    let heading = names.map(Cell::from).chain(table::answer_headings(&rows[0].results)).collect();
    let cells = |row: &Row| {
        let given = row.constants.iter().map(|(_, value)| value_text(value)).chain([row.runs.to_string()]);
        given.map(Cell::from).chain(table::answer_cells(&row.results)).collect()
    };
    Table(std::iter::once(heading).chain(rows.iter().map(cells)).collect())
}
