//! The flags of BigraphER's commands, and the variables of the environment that stand for some of them.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bigcheck::Error;
use bigcheck::bigrapher::{Format, Options};

use super::super::inputs::{Constants, Content};
use super::super::limits::{self, Limits};

#[derive(Debug, clap::Args)]
pub struct Full {
    /// Stop at this many states (by default there is no limit, unless the program is run as `bigrapher`)
    #[arg(short = 'M', long, value_name = "N", value_parser = limits::parse_count)]
    pub max_states: Option<usize>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, clap::Args)]
pub struct Sim {
    /// The most steps (by default 1,000, unless the model is stochastic)
    #[arg(short = 'S', long, value_name = "N")]
    pub simulation_steps: Option<u64>,
    /// The most time, for a stochastic model (by default 1,000, unless -S is given)
    #[arg(short = 'T', long, value_name = "TIME", value_parser = parse_time)]
    pub simulation_time: Option<f64>,
    /// The seed of the random numbers (by default, a new one)
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    pub seed: Option<i64>,
    #[command(flatten)]
    pub common: Common,
}

/// What all three commands take.
#[derive(Debug, clap::Args)]
pub struct Common {
    /// A .big model (by default, standard input)
    file: Option<PathBuf>,
    #[command(flatten)]
    pub constants: Constants,
    /// Start from the state in this file, as `-s -f txt` writes it
    #[arg(short, long, value_name = "FILE")]
    initfile: Option<PathBuf>,
    /// Stop after this many seconds; writing then gets as long again
    #[arg(long, value_name = "SECONDS", value_parser = limits::parse_seconds)]
    timeout: Option<Duration>,
    /// Stop at this much memory, such as 500M or 4G
    #[arg(long, value_name = "SIZE", value_parser = limits::parse_size)]
    max_memory: Option<u64>,
    /// Show no progress line (also with BIGQUIET)
    #[arg(short, long)]
    quiet: bool,
    /// Use no colour (also with BIGNOCOLORS)
    #[arg(short, long)]
    no_colors: bool,
    /// Name the files that are written (also with BIGVERBOSE)
    #[arg(short, long)]
    verbose: bool,
    /// List the default settings, and do nothing else
    #[arg(short = 'C', long)]
    pub config: bool,
    /// No effect: warnings are always shown
    #[arg(short, long)]
    warnings: bool,
    /// No effect
    #[arg(long, value_name = "ANY")]
    solver: Option<String>,
    /// No effect
    #[arg(long, value_name = "N")]
    checkpoint: Option<Option<u64>>,
    /// Run as `bigrapher`: print only the counts
    #[arg(long)]
    pub debug: bool,
    /// Run as `bigrapher`: print only the time
    #[arg(long)]
    pub running_time: bool,
    #[command(flatten)]
    exports: Exports,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Files")]
struct Exports {
    /// Write the transitions as PRISM's .tra file
    #[arg(short = 'p', long = "export-prism", value_name = "FILE")]
    prism: Option<PathBuf>,
    /// Write the predicates as labels of PRISM's property language
    #[arg(short = 'l', long = "export-labels", value_name = "FILE")]
    labels: Option<PathBuf>,
    /// Write the state rewards, unless the name is empty
    #[arg(short = 'r', long = "export-state-rewards", value_name = "FILE")]
    state_rewards: Option<OsString>,
    /// Write the transition rewards, unless the name is empty
    #[arg(short = 'R', long = "export-transition-rewards", value_name = "FILE")]
    transition_rewards: Option<OsString>,
    /// Write the transition system, with each format's extension
    #[arg(short = 't', long = "export-ts", value_name = "FILE")]
    system: Option<PathBuf>,
    /// Write each state into a folder (by default, that of -t)
    #[arg(short = 's', long = "export-states", value_name = "DIR")]
    states: Option<Option<OsString>>,
    /// Write each declared bigraph and rule into a folder
    #[arg(short = 'd', long = "export-decls", value_name = "DIR")]
    declarations: Option<PathBuf>,
    /// The formats of -t, -s and -d: dot, json, txt or svg (by default, those in BIGFORMAT, or else dot)
    #[arg(short = 'f', long = "format", value_name = "FORMAT,...", value_delimiter = ',', value_parser = parse_format)]
    formats: Vec<Format>,
}

fn parse_time(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|time: &f64| time.is_finite() && *time >= 0.0).ok_or_else(|| "expected a time".into())
}

fn parse_format(name: &str) -> Result<Format, String> {
    let all = [Format::Dot, Format::Json, Format::Txt, Format::Svg];
    let format = all.into_iter().find(|format| format.extension().eq_ignore_ascii_case(name));
    format.ok_or_else(|| "expected dot, json, txt or svg".into())
}

/// Whether a variable of the environment turns its flag on.
pub fn is_set(variable: &str) -> bool {
    let is_off = |value: String| ["", "0", "false", "n", "no"].contains(&value.to_ascii_lowercase().as_str());
    !std::env::var(variable).ok().is_none_or(is_off)
}

pub fn default_formats() -> String {
    std::env::var("BIGFORMAT").ok().filter(|names| !names.is_empty()).unwrap_or_else(|| "dot".into())
}

impl Common {
    pub fn is_quiet(&self) -> bool {
        self.quiet || is_set("BIGQUIET")
    }

    pub fn is_colourless(&self) -> bool {
        self.no_colors || is_set("BIGNOCOLORS")
    }

    pub fn is_verbose(&self) -> bool {
        self.verbose || is_set("BIGVERBOSE")
    }

    pub fn limits(&self, max_states: Option<usize>) -> Limits {
        Limits { max_states, timeout: self.timeout, max_memory: self.max_memory }
    }

    /// `None` for standard input.
    pub fn model(&self) -> Option<&Path> {
        self.file.as_deref().or_else(|| self.model_after_s())
    }

    /// In `-t ts -s model.big`, the model looks like the folder of `-s`.
    fn model_after_s(&self) -> Option<&Path> {
        let path = Path::new(self.exports.states.as_ref()?.as_ref()?);
        (self.file.is_none() && (Content::of(path) == Some(Content::Bigraphs) || path.is_file())).then_some(path)
    }

    pub fn options(&self) -> Result<Options, Error> {
        let (exports, mut options) = (&self.exports, Options::default());
        let named = |name: &Option<OsString>| name.as_ref().filter(|name| !name.is_empty()).map(PathBuf::from);
        options.initial.clone_from(&self.initfile);
        options.prism.clone_from(&exports.prism);
        options.labels.clone_from(&exports.labels);
        options.state_rewards = named(&exports.state_rewards);
        options.transition_rewards = named(&exports.transition_rewards);
        options.system.clone_from(&exports.system);
        options.declarations.clone_from(&exports.declarations);
        options.states = exports.states.as_ref().map(|folder| {
            let of_system = || exports.system.as_deref().and_then(Path::parent).unwrap_or(Path::new("")).to_owned();
            named(folder).filter(|_| self.model_after_s().is_none()).unwrap_or_else(of_system)
        });
        options.formats.clone_from(&exports.formats);
        if options.formats.is_empty() {
            let format =
                |name| parse_format(name).map_err(|_| Error::new(format!("BIGFORMAT names no format: `{name}`")));
            options.formats = default_formats().split(',').map(format).collect::<Result<_, _>>()?;
        }
        options.formats.sort_unstable();
        options.formats.dedup();
        Ok(options)
    }
}
