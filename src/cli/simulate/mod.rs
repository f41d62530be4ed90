//! `bigcheck simulate`: estimates of properties, one readable run, or counts over time.

mod counts;
mod estimates;
mod run;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value as Json;

use super::Status;
use super::console::Console;
use super::constants::Constants;
use super::inputs::{self, Formulas};
use super::progress::ProgressLine;
use super::resources::{self, parse_count, parse_fraction, parse_seconds};
use crate::api::Error;
use crate::formats::{Files, json};
use crate::simulate::Length;
use base::Kind;
use base::source::{Diagnostic, Source};

/// The length of a run for which none is given.
const STEPS: u64 = 1000;

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("properties").args(["props", "formulas"]).multiple(true))]
pub struct Args {
    /// A .big model
    model: PathBuf,
    /// A file of properties to estimate
    props: Option<PathBuf>,
    #[command(flatten)]
    formulas: Formulas,
    #[command(flatten)]
    constants: Constants,
    /// The same seed gives the same runs, on any number of threads
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The number of runs, for estimates or for mean counts
    #[arg(long, value_name = "N", value_parser = parse_count)]
    runs: Option<usize>,
    /// Write the estimates or the counts to a CSV file
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Stop after this many seconds, and use the runs so far
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,

    /// Choose the runs for intervals this wide; for a reward, relative to its value
    #[arg(long, value_name = "W", default_value_t = 0.02, value_parser = parse_fraction)]
    #[arg(conflicts_with = "runs", help_heading = "With properties")]
    width: f64,
    /// Accepted so that one list of options serves the checker too.
    #[arg(long, hide = true, value_parser = parse_fraction)]
    precision: Option<f64>,
    /// How often an interval contains the true value
    #[arg(long, value_name = "C", default_value_t = 0.95, value_parser = parse_fraction)]
    #[arg(help_heading = "With properties")]
    confidence: f64,
    /// Count a run as undecided after this many steps (by default, 10,000 beyond the property's bounds)
    #[arg(long, value_name = "N", value_parser = parse_count, requires = "properties")]
    #[arg(help_heading = "With properties")]
    max_steps: Option<usize>,

    /// End a run after this many steps (by default 1,000, unless --time is given)
    #[arg(long, value_name = "N", value_parser = parse_count, conflicts_with = "properties")]
    #[arg(help_heading = "Without properties")]
    steps: Option<usize>,
    /// End a run of a CTMC at this time
    #[arg(long, value_name = "T", value_parser = parse_time, conflicts_with = "properties")]
    #[arg(help_heading = "Without properties")]
    time: Option<f64>,
    /// Write the run's states to a file for `bigcheck trace`
    #[arg(long, value_name = "FILE", conflicts_with_all = ["properties", "count"])]
    #[arg(help_heading = "Without properties")]
    save_trace: Option<PathBuf>,
    /// Print as CSV how often this pattern, or the predicate of this name, occurs over time; repeatable
    #[arg(long, value_name = "PATTERN", conflicts_with = "properties", help_heading = "Without properties")]
    count: Vec<String>,
    /// Count at the multiples of this time or number of steps, instead of after each step
    #[arg(long, value_name = "T", value_parser = parse_time, requires = "count")]
    #[arg(help_heading = "Without properties")]
    every: Option<f64>,
}

pub(super) fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    inputs::check_order(&args.model, args.props.as_deref())?;
    let source = inputs::read_model(&args.model)?;
    let properties = args.formulas.sources(args.props.as_deref())?;
    if properties.is_empty() && !args.formulas.selection.is_empty() {
        return Err(Error::new("-p chooses among properties, but none is given"));
    }
    if args.precision.is_some() {
        let warning = Diagnostic::new("--precision has no effect on a simulation");
        console.warn(&warning.with_help("--width or --runs sets how wide the intervals are"));
    }
    let files = Files::protecting(args.props.iter().chain([&args.model]));
    args.csv.iter().chain(&args.save_trace).try_for_each(|path| files.check(path))?;
    let line = ProgressLine::start("simulating");
    let control = resources::Limits { timeout: args.timeout, ..Default::default() }.start();
    let mut job = Job { args, source, control, files, console };
    let report = if !properties.is_empty() {
        estimates::report(&mut job, &properties)?
    } else if !args.count.is_empty() {
        counts::report(&mut job)?
    } else {
        run::report(&mut job)?
    };
    let mut files = job.files;
    files.commit()?;
    drop(line);
    if report.stopped {
        console.warn(&Diagnostic::new(format!("{} stopped the simulation early", resources::stop_cause(args.timeout))));
    }
    match report.output {
        Output::Json(document) => console.result(|| json::with_files(document, &files), String::new)?,
        Output::Text(text) => console.print(&text)?,
    }
    console.wrote(&files);
    Ok(report.status)
}

/// What each of the three kinds of simulation works with.
struct Job<'a> {
    args: &'a Args,
    /// The model's text.
    source: Arc<Source>,
    control: base::Limits,
    files: Files,
    console: &'a Console,
}

/// What a simulation found. It is printed once the progress line has gone.
struct Report {
    output: Output,
    status: Status,
    stopped: bool,
}

enum Output {
    Json(Json),
    Text(String),
}

impl Report {
    /// For work that has no answers, and so is unknown only if it was stopped.
    fn of_work(output: Output, stopped: bool) -> Self {
        Self { output, status: if stopped { Status::Unknown } else { Status::Answered }, stopped }
    }
}

impl Args {
    fn length(&self, kind: Kind) -> Result<Length, Error> {
        if kind != Kind::Ctmc && self.time.is_some() {
            return Err(Diagnostic::new("--time needs a model with rates").with_help("give --steps instead").into());
        }
        let steps = self.steps.map_or(if self.time.is_some() { u64::MAX } else { STEPS }, |steps| steps as u64);
        Ok(Length { steps, time: self.time.unwrap_or(f64::INFINITY) })
    }
}

/// How a run settles what the model leaves open.
fn choice(kind: Kind) -> Option<&'static str> {
    match kind {
        Kind::Mdp => Some("each step chooses uniformly among the enabled actions"),
        Kind::Lts => Some("each step chooses uniformly among the enabled occurrences"),
        Kind::Dtmc | Kind::Ctmc => None,
    }
}

fn parse_time(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|time: &f64| time.is_normal() && *time > 0.0)
        .ok_or_else(|| "expected a number above 0".into())
}
