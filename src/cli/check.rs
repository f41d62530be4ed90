//! The main job: build a model and check its properties.

use std::path::{Path, PathBuf};

use super::Status;
use super::console::Console;
use super::constants::Constants;
use super::inputs::{self, Formulas};
use super::outputs::Outputs;
use super::resources::{self, Limits};
use super::sweep::Job;
use crate::api::Error;
use crate::formats::Files;
use crate::results::Findings;
use base::Kind;
use base::source::Diagnostic;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub struct Args {
    /// A .big model, or a .tra file of PRISM or BigraphER
    #[arg(required = true)]
    pub model: Option<PathBuf>,
    /// A file of properties in PRISM's language
    pub props: Option<PathBuf>,
    /// Without this, clap would take a third file for a misplaced command.
    #[arg(hide = true)]
    surplus: Vec<PathBuf>,
    #[command(flatten)]
    pub formulas: Formulas,
    #[command(flatten)]
    pub constants: Constants,
    #[command(flatten)]
    pub accuracy: Accuracy,
    /// The kind of model, where a .tra file leaves it open
    #[arg(long = "type", value_name = "dtmc|ctmc|mdp", value_parser = parse_kind)]
    pub kind: Option<Kind>,
    #[command(flatten)]
    pub outputs: Outputs,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Accuracy {
    /// How far apart the bounds may be, relative to the value
    #[arg(long, value_name = "E", default_value = "1e-6", value_parser = resources::parse_fraction)]
    pub precision: f64,
    /// Solve in rationals
    #[arg(long)]
    pub exact: bool,
}

pub fn parse_kind(text: &str) -> Result<Kind, String> {
    match text.to_ascii_lowercase().as_str() {
        "dtmc" => Ok(Kind::Dtmc),
        "ctmc" => Ok(Kind::Ctmc),
        "mdp" => Ok(Kind::Mdp),
        _ => Err("expected dtmc, ctmc or mdp".into()),
    }
}

pub(super) fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    let model = args.model.clone().unwrap_or_default();
    let title = model.to_string_lossy();
    let mut files = Files::protecting(args.model.iter().chain(&args.props).chain(&args.surplus));
    let (findings, strategies) = inputs::check_order(&model, args.props.as_deref())
        .and_then(|()| refuse_surplus(&model, &args.surplus))
        .and_then(|()| Job::new(args, console)?.run(&model, &mut files))
        .inspect_err(|error| args.outputs.write_error(&title, error, &mut files))?;
    args.outputs.deliver(&title, (&findings, &strategies), args.accuracy.precision, &mut files, console)?;
    Ok(status(&findings))
}

fn refuse_surplus(model: &Path, surplus: &[PathBuf]) -> Result<(), Error> {
    let Some(third) = surplus.first() else { return Ok(()) };
    if !model.exists() {
        // It may be a misspelt command, which this names.
        inputs::read_model(model)?;
    }
    let mistake = Diagnostic::new(format!("`{}` is one argument too many", third.display()));
    Err(mistake.with_help("give one model and one property file; put a formula in single quotes after -e").into())
}

fn status(Findings { runs, warnings, .. }: &Findings) -> Status {
    let answers = runs.iter().flat_map(|run| &run.results).map(|result| &result.outcome.answer);
    let unfinished = !warnings.is_empty() || runs.iter().any(|run| run.results.is_empty() && !run.size.complete);
    Status::of(answers).max(if unfinished { Status::Unknown } else { Status::Answered })
}
