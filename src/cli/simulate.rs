//! `bigcheck simulate`: estimates of properties, one readable run, or counts over time.

use std::path::PathBuf;
use std::time::Duration;

use bigcheck::{Error, Files, Message, Severity, Simulation, Status, Study, TableFormat, TextStyle};
use serde::Serialize;

use super::console::Console;
use super::inputs::{self, Constants, Formulas, Steering};
use super::limits::{Limits, parse_count, parse_fraction, parse_seconds, parse_size};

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
    #[command(flatten)]
    steering: Steering,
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
    /// Stop at this much memory, such as 500M or 4G (by default, 3/4 of what is available)
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<u64>,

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
    #[arg(long, value_name = "N", value_parser = parse_count)]
    #[arg(help_heading = "Without properties")]
    steps: Option<usize>,
    /// End a run of a CTMC or a timed model at this time
    #[arg(long, value_name = "T", value_parser = parse_time)]
    #[arg(help_heading = "Without properties")]
    time: Option<f64>,
    /// Write the run's states to a file for `bigcheck trace`
    #[arg(long, value_name = "FILE", conflicts_with = "count")]
    #[arg(help_heading = "Without properties")]
    save_trace: Option<PathBuf>,
    /// Print as CSV how often this pattern or predicate occurs over time, or a number such as sum(c for A(?c)); repeatable
    #[arg(long, value_name = "PATTERN", help_heading = "Without properties")]
    count: Vec<String>,
    /// Count at the multiples of this time or number of steps, instead of after each step
    #[arg(long, value_name = "T", value_parser = parse_time, requires = "count")]
    #[arg(help_heading = "Without properties")]
    every: Option<f64>,
}

pub fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    inputs::check_order(&args.model, args.props.as_deref(), console)?;
    let limits = Limits { max_states: None, timeout: args.timeout, max_memory: args.max_memory };
    let model = limits.apply(inputs::read_model(&args.model, &args.constants, console)?);
    let mut files = Files::new();
    files.protect(args.props.iter().chain([&args.model]));
    files.protect_model(&model);
    let study = Study::new(model, args.steering.apply(args.formulas.properties(args.props.as_deref())?));
    let has_properties = args.props.is_some() || !args.formulas.formulas.is_empty();
    let is_estimate = args.is_estimate(has_properties)?;
    if !has_properties && !args.formulas.selection.is_empty() {
        return Err(Error::new("-p chooses among properties, but none is given"));
    }
    if args.precision.is_some() {
        let warning = Message::new(Severity::Warning, "--precision has no effect on a simulation");
        console.say(&warning.with_help("--width or --runs sets how wide the intervals are"));
    }
    args.csv.iter().chain(&args.save_trace).try_for_each(|path| files.check(path))?;
    if is_estimate {
        let findings = study.estimate(&args.simulation())?;
        console.review(&findings);
        args.csv.iter().try_for_each(|path| files.write(path, &findings.table(TableFormat::Csv, false)))?;
        deliver(&findings, || findings.text(TextStyle::default().colour(console.colour())), files, console)?;
        Ok(findings.status())
    } else if !args.count.is_empty() {
        let counts = study.counts(&args.count, &args.simulation())?;
        console.doubt(counts.warnings());
        args.csv.iter().try_for_each(|path| files.write(path, &counts.to_string()))?;
        deliver(&counts, || if args.csv.is_none() { counts.to_string() } else { String::new() }, files, console)?;
        Ok(counts.status())
    } else if args.runs.is_some_and(|runs| runs > 1) || args.csv.is_some() {
        let option = if args.csv.is_some() { "--csv" } else { "--runs" };
        Err(Error::new(format!("{option} needs properties to estimate, or a pattern to --count")))
    } else {
        let run = study.random_run(&args.simulation())?;
        console.doubt(run.warnings());
        args.save_trace.iter().zip(run.trace()).try_for_each(|(path, trace)| files.write(path, trace))?;
        deliver(&run, || run.to_string(), files, console)?;
        Ok(run.status())
    }
}

fn deliver(
    result: &impl Serialize,
    text: impl FnOnce() -> String,
    mut files: Files,
    console: &Console,
) -> Result<(), Error> {
    files.commit()?;
    console.result(result, Some(&files), text)?;
    console.wrote(&files);
    Ok(())
}

impl Args {
    /// Properties are estimated, unless they only supply the strategy or the names for a run or for counts.
    fn is_estimate(&self, has_properties: bool) -> Result<bool, Error> {
        let given = [self.steps.is_some(), self.time.is_some(), self.save_trace.is_some(), !self.count.is_empty()];
        let of_a_run = ["--steps", "--time", "--save-trace", "--count"].into_iter().zip(given).find(|option| option.1);
        let Steering { under, show } = &self.steering;
        match of_a_run {
            _ if !show.is_empty() && (!self.count.is_empty() || has_properties && of_a_run.is_none()) => {
                Err(Error::new("--show needs the steps of one run").with_help("give --steps or --time, and no --count"))
            }
            Some((option, _)) if has_properties && under.is_none() && show.is_empty() => {
                Err(Error::new(format!("{option} cannot be used with properties to estimate")))
            }
            _ => Ok(has_properties && of_a_run.is_none()),
        }
    }

    fn simulation(&self) -> Simulation {
        let mut simulation = Simulation::new().seed(self.seed).width(self.width).confidence(self.confidence);
        simulation = self.runs.map_or(simulation, |runs| simulation.runs(runs as u64));
        simulation = self.max_steps.map_or(simulation, |steps| simulation.max_steps(steps as u64));
        simulation = self.steps.map_or(simulation, |steps| simulation.steps(steps as u64));
        simulation = self.time.map_or(simulation, |time| simulation.time(time));
        simulation = self.every.map_or(simulation, |every| simulation.every(every));
        simulation.keep_trace(self.save_trace.is_some())
    }
}

fn parse_time(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|time: &f64| time.is_normal() && *time > 0.0)
        .ok_or_else(|| "expected a number above 0".into())
}
