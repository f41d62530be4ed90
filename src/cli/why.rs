//! `bigcheck why`: why a rule is not enabled in a state.

use std::path::PathBuf;

use bigcheck::{Error, Status, Why};
use serde::Serialize;

use super::console::Console;
use super::steps::{Position, Start};

const EXAMPLES: &str = "Examples:
  bigcheck why model.big send                  in the initial state
  bigcheck why model.big 'move(1, 2)' --take 3
                                               for one instance, after step 3 of `bigcheck steps`
  bigcheck why model.big send 'Node{l}.1'      in another state";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model, a .big file
    model: PathBuf,
    /// The name of a rule, some of its instances such as 'move(1, _)', or `tick`
    rule: String,
    #[command(flatten)]
    start: Start,
}

pub fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    #[derive(Serialize)]
    struct Document<'a> {
        #[serde(flatten)]
        position: &'a Position,
        #[serde(flatten)]
        why: &'a Why,
    }
    let position = &args.start.position(&args.model, console)?;
    let why = &position.state.why(&args.rule)?;
    console.result(&Document { position, why }, None, || format!("{}{why}\n", position.heading("state")))?;
    Ok(Status::Answered)
}
