//! `bigcheck trace`: check properties on a recorded sequence of states.

use std::path::PathBuf;
use std::time::Duration;

use bigcheck::{Error, Status, Study, TextStyle};

use super::check::Accuracy;
use super::console::Console;
use super::inputs::{self, Constants, Content, Formulas};
use super::limits::{Limits, parse_seconds, parse_size};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The .big model whose controls and declarations the trace uses
    model: PathBuf,
    /// A file of ground terms, each ended by `;`
    trace: PathBuf,
    /// Files of properties in PRISM's language, which are read as one
    props: Vec<PathBuf>,
    #[command(flatten)]
    formulas: Formulas,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    accuracy: Accuracy,
    /// Also check that a rule allows each step, and report the first step that none allows
    #[arg(long)]
    follows_rules: bool,
    /// Stop reading after this many seconds; checking then gets as long again
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Stop at this much memory, such as 500M or 4G (by default, 3/4 of what is available)
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<u64>,
}

pub fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    inputs::check_order(&args.model, Some(&args.trace), console)?;
    if Content::of(&args.trace) == Some(Content::Properties) {
        let name = args.trace.display();
        return Err(Error::new(format!(
            "`{name}` is a property file, but the order is the model, the trace, the properties"
        )));
    }
    let limits = Limits { max_states: None, timeout: args.timeout, max_memory: args.max_memory };
    let model = limits.apply(inputs::read_model(&args.model, &args.constants, console)?);
    let study = args.accuracy.apply(Study::new(model, args.formulas.properties(&args.props)?));
    let findings = study.check_trace(&args.trace, args.follows_rules)?;
    console.review(&findings);
    console.result(&findings, None, || findings.text(TextStyle::default().colour(console.colour())))?;
    Ok(findings.status())
}
