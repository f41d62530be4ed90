//! The main job: build a model and check its properties.

use std::path::{Path, PathBuf};

use bigcheck::{Error, Files, Findings, Status, Study};

use super::console::Console;
use super::inputs::{self, Constants, Formulas, KindOfImport, Steering};
use super::limits::{Limits, parse_fraction};
use super::outputs::Outputs;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub struct Args {
    /// A .big model, or a .tra or .umb file of another tool
    #[arg(required = true)]
    pub model: Option<PathBuf>,
    /// Files of properties in PRISM's language, which are read as one. Any one file may be -, for standard input
    pub props: Vec<PathBuf>,
    #[command(flatten)]
    pub formulas: Formulas,
    #[command(flatten)]
    pub constants: Constants,
    #[command(flatten)]
    pub accuracy: Accuracy,
    /// Explore only where the answers are uncertain, and stop when their bounds are tight
    #[arg(long)]
    pub guided: bool,
    #[command(flatten)]
    pub kind: KindOfImport,
    #[command(flatten)]
    pub steering: Steering,
    #[command(flatten)]
    pub outputs: Outputs,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Accuracy {
    /// How far apart the bounds may be, relative to the value
    #[arg(long, value_name = "E", default_value = "1e-6", value_parser = parse_fraction)]
    pub precision: f64,
    /// Solve in rationals
    #[arg(long)]
    pub exact: bool,
}

impl Accuracy {
    pub fn apply(self, study: Study) -> Study {
        study.precision(self.precision).exact(self.exact)
    }
}

pub fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    let (model, mut files) = (args.model.clone().unwrap_or_default(), Files::new());
    files.protect(args.model.iter().chain(&args.props));
    let findings = check(args, &model, &mut files, console)
        .inspect_err(|error| args.outputs.reports.write_error(&model.to_string_lossy(), error, &mut files))?;
    files.protect(findings.imported_files());
    console.review(&findings);
    args.outputs.deliver(&findings, &mut files, console)?;
    Ok(findings.status())
}

fn check(args: &Args, path: &Path, files: &mut Files, console: &Console) -> Result<Findings, Error> {
    inputs::check_order(path, &args.props, console)?;
    // A first word that is no file may be a misspelt command, which this names.
    let model = args.kind.read_or_import(path, &args.constants, console)?;
    files.protect_model(&model);
    let properties = args.steering.apply(args.formulas.properties(&args.props)?);
    let baseline = args.outputs.check(&model, &properties, files)?;
    let study = args.accuracy.apply(Study::new(args.limits.apply(model), properties)).guided(args.guided);
    baseline.iter().try_fold(args.outputs.apply(study, console).check()?, Findings::against)
}
