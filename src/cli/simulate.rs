//! `bigcheck simulate`: estimates of properties, one readable run, or counts over time.

use std::path::PathBuf;
use std::time::Duration;

use bigcheck::{Counts, Error, Files, Findings, Message, Plot, Severity, Simulation, Status, Study};
use bigcheck::{TableFormat, TextStyle};

use super::console::Console;
use super::inputs::{self, Constants, Formulas, Steering};
use super::limits::{Limits, parse_count, parse_fraction, parse_seconds, parse_size};
use super::outputs::{Report, Reports};

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("properties").args(["props", "formulas"]).multiple(true))]
pub struct Args {
    /// A .big model
    model: PathBuf,
    /// Files of properties to estimate, which are read as one. Any one file may be -, for standard input
    props: Vec<PathBuf>,
    #[command(flatten)]
    formulas: Formulas,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    steering: Steering,
    /// The same seed gives the same runs, on any number of threads
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The number of runs, for estimates or for mean counts; with --importance, of whole repetitions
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
    /// How often an interval contains the true value
    #[arg(long, value_name = "C", default_value_t = 0.95, value_parser = parse_fraction)]
    confidence: f64,

    /// Choose the runs for intervals this wide (0.02); relative to the value for a reward, and with --importance (0.2)
    #[arg(long, value_name = "W", value_parser = parse_fraction)]
    #[arg(conflicts_with = "runs", help_heading = "With properties")]
    width: Option<f64>,
    /// Estimate small probabilities by splitting runs at rising values of this state expression
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, requires = "properties")]
    #[arg(conflicts_with_all = ["count", "steps", "time", "save_trace"], help_heading = "With properties")]
    importance: Option<String>,
    /// Accepted so that one list of options serves the checker too.
    #[arg(long, hide = true, value_parser = parse_fraction)]
    precision: Option<f64>,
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
    /// Print as CSV how often this pattern or predicate occurs over time, or the value of any state expression; repeatable
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, help_heading = "Without properties")]
    count: Vec<String>,
    /// Count at the multiples of this time or number of steps, instead of after each step
    #[arg(long, value_name = "T", value_parser = parse_time, requires = "count")]
    #[arg(help_heading = "Without properties")]
    every: Option<f64>,
    #[command(flatten)]
    reports: Reports,
}

/// What the command is to give.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Job {
    Estimates,
    Counts,
    OneRun,
}

/// What has been found, and is yet to be delivered.
enum Found {
    Estimates(Findings),
    Counts(Counts),
    OneRun(bigcheck::RandomRun),
}

pub fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    let (files, reports) = (&mut Files::new(), &args.reports);
    files.protect(args.props.iter().chain([&args.model]));
    let found = simulate(args, files, console)
        .inspect_err(|error| reports.write_error(&args.model.to_string_lossy(), error, files))?;
    match found {
        Found::Estimates(findings) => {
            console.review(&findings);
            let text = || findings.text(TextStyle::default().colour(console.colour()));
            let csv = |files: &mut Files| {
                args.csv.iter().try_for_each(|path| files.write(path, &findings.table(TableFormat::Csv, false)))
            };
            reports.deliver(&findings, text, csv, files, console)?;
            if findings.is_approximate() && reports.given().any(|option| option == "--format") {
                console.note("the intervals that come from splitting or from batch means are approximate");
            }
            Ok(findings.status())
        }
        Found::Counts(counts) => {
            counts.errors().iter().for_each(|error| console.say(error));
            console.doubt(counts.warnings().into_iter().filter(|_| counts.errors().is_empty()));
            let text = || if args.csv.is_none() { counts.to_string() } else { String::new() };
            let csv = |files: &mut Files| args.csv.iter().try_for_each(|path| files.write(path, &counts.to_string()));
            reports.deliver(&counts, text, csv, files, console).map(|()| counts.status())
        }
        Found::OneRun(run) => {
            console.doubt(run.warnings());
            args.save_trace.iter().zip(run.trace()).try_for_each(|(path, trace)| files.write(path, trace))?;
            files.commit()?;
            console.result(&run, Some(files), || run.to_string())?;
            console.wrote(files);
            Ok(run.status())
        }
    }
}

fn simulate(args: &Args, files: &mut Files, console: &Console) -> Result<Found, Error> {
    inputs::check_order(&args.model, &args.props, console)?;
    let limits = Limits { max_states: None, timeout: args.timeout, max_memory: args.max_memory };
    let model = limits.apply(inputs::read_model(&args.model, &args.constants, console)?);
    files.protect_model(&model);
    let (properties, job) = (args.steering.apply(args.formulas.properties(&args.props)?), args.job()?);
    if args.precision.is_some() {
        let warning = Message::new(Severity::Warning, "--precision has no effect on a simulation");
        console.say(&warning.with_help("--width or --runs sets how wide the intervals are"));
    }
    let others = Vec::from_iter(args.csv.iter().chain(&args.save_trace));
    let baseline = args.reports.check(&model, &others, files)?;
    if job == Job::Estimates {
        args.reports.check_plot(&model, &properties)?;
    }
    let (study, simulation) = (Study::new(model, properties), args.simulation());
    Ok(match job {
        Job::Estimates => {
            let findings = match &args.importance {
                Some(importance) => study.estimate_rare(importance, &simulation)?,
                None => study.estimate(&simulation)?,
            };
            Found::Estimates(baseline.iter().try_fold(findings, Findings::against)?)
        }
        Job::Counts => Found::Counts(study.counts(&args.count, &simulation)?),
        Job::OneRun => Found::OneRun(study.random_run(&simulation)?),
    })
}

impl Report for Counts {
    fn table(&self, format: TableFormat, colour: bool) -> String {
        self.table(format, colour)
    }

    fn plot(&self, plot: &Plot) -> Option<String> {
        self.plot(plot)
    }

    fn html(&self, plot: &Plot) -> String {
        self.html(plot)
    }

    fn junit(&self, strict: bool) -> String {
        self.junit(strict)
    }
}

impl Args {
    /// Properties are estimated, unless they only supply the strategy or the names for a run or for counts.
    fn job(&self) -> Result<Job, Error> {
        let has_properties = !self.props.is_empty() || !self.formulas.formulas.is_empty();
        let of_a_run = [("--steps", self.steps.is_some()), ("--time", self.time.is_some())];
        let of_a_run = given(of_a_run).chain(given([("--save-trace", self.save_trace.is_some())])).next();
        let job = match of_a_run {
            _ if !self.count.is_empty() => Job::Counts,
            None if has_properties => Job::Estimates,
            _ => Job::OneRun,
        };
        let of_many = [("--csv", self.csv.is_some()), ("--runs", self.runs.is_some_and(|runs| runs > 1))];
        let Steering { under, show } = &self.steering;
        match (job, of_a_run, given(of_many).chain(self.reports.given()).next()) {
            (Job::Estimates | Job::Counts, ..) if !show.is_empty() => {
                Err(Error::new("--show needs the steps of one run").with_help("give --steps or --time, and no --count"))
            }
            (Job::OneRun, Some(option), _) if has_properties && under.is_none() && show.is_empty() => {
                Err(Error::new(format!("{option} cannot be used with properties to estimate")))
            }
            _ if !has_properties && !self.formulas.selection.is_empty() => {
                Err(Error::new("-p chooses among properties, but none is given"))
            }
            (Job::OneRun, _, Some(option)) => {
                Err(Error::new(format!("{option} needs properties to estimate, or a pattern to --count")))
            }
            (Job::Counts, ..) if self.reports.given().any(|option| option == "--baseline") => {
                Err(Error::new("--baseline compares the answers to properties, and --count gives none")
                    .with_help("ask for the value at one time as a reward, with `R=? [ I=t ]`"))
            }
            _ => Ok(job),
        }
    }

    fn simulation(&self) -> Simulation {
        let mut simulation = Simulation::new().seed(self.seed).confidence(self.confidence);
        simulation = self.width.map_or(simulation, |width| simulation.width(width));
        simulation = self.runs.map_or(simulation, |runs| simulation.runs(runs as u64));
        simulation = self.max_steps.map_or(simulation, |steps| simulation.max_steps(steps as u64));
        simulation = self.steps.map_or(simulation, |steps| simulation.steps(steps as u64));
        simulation = self.time.map_or(simulation, |time| simulation.time(time));
        simulation = self.every.map_or(simulation, |every| simulation.every(every));
        simulation.keep_trace(self.save_trace.is_some())
    }
}

/// The names of those options that are given.
fn given<const N: usize>(options: [(&'static str, bool); N]) -> impl Iterator<Item = &'static str> {
    options.into_iter().filter_map(|(name, is_given)| is_given.then_some(name))
}

fn parse_time(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|time: &f64| time.is_normal() && *time > 0.0)
        .ok_or_else(|| "expected a number above 0".into())
}
