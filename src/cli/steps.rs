//! `bigcheck steps`: the steps from one state, or its labelled transitions in a context.

use std::fmt::Write as _;
use std::path::{Path, PathBuf};
use std::time::Duration;

use bigcheck::{Error, LabelledTransitions, State, Status, Successor};
use serde::Serialize;

use super::console::Console;
use super::inputs::{Constants, read_model};
use super::limits::{Limits, parse_seconds, parse_size};

const EXAMPLES: &str = "Examples:
  bigcheck steps model.big                     the numbered steps from the initial state
  bigcheck steps model.big --take 2,1          those after taking step 2, and then step 1
  bigcheck steps model.big 'par(3, S) | I'     those from another state
  bigcheck steps model.big 'A{x}' --in '/x (id | B{x})'
                                               the labelled transitions of an agent in a context";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model, a .big file
    model: PathBuf,
    #[command(flatten)]
    start: Start,
    /// Take the state as an agent in this context, which has a site for each of its regions
    #[arg(long = "in", value_name = "CONTEXT")]
    context: Option<String>,
}

/// How a command comes by its state.
#[derive(Debug, clap::Args)]
pub struct Start {
    /// The state, as a ground term or the name of a bigraph (by default, the initial state)
    term: Option<String>,
    /// First take these steps, each by its number in the list that `bigcheck steps` shows there
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = parse_step)]
    take: Vec<usize>,
    #[command(flatten)]
    constants: Constants,
    /// Stop any one question about a state after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Stop at this much memory, such as 500M or 4G (by default, 3/4 of what is available)
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<u64>,
}

fn parse_step(text: &str) -> Result<usize, String> {
    text.trim().parse().ok().filter(|&number| number > 0).ok_or_else(|| "expected the number of a step, from 1".into())
}

/// The state that a command is about, and the rule instances that were taken to get there.
#[derive(Serialize)]
pub struct Position {
    #[serde(serialize_with = "as_text")]
    pub state: State,
    taken: Vec<String>,
}

fn as_text<S: serde::Serializer>(state: &State, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(state)
}

impl Start {
    pub fn position(&self, model: &Path, console: &Console) -> Result<Position, Error> {
        let limits = Limits { max_states: None, timeout: self.timeout, max_memory: self.max_memory };
        let model = limits.apply(read_model(model, &self.constants, console)?).load()?;
        console.doubt(model.warnings());
        if model.kind().is_none() {
            return Err(Error::new("the model has no system block, and so no rules to step by"));
        }
        let state = self.term.as_deref().map_or_else(|| model.initial_state(), |term| model.state(term))?;
        let mut position = Position { state, taken: Vec::new() };
        for &number in &self.take {
            let steps = position.state.successors()?;
            let Some(step) = steps.get(number - 1) else {
                let after = if position.taken.is_empty() {
                    String::new()
                } else {
                    format!(" after {}", position.taken.join(", "))
                };
                let has = match steps.len() {
                    0 => "is a deadlock".into(),
                    1 => "has only step 1".into(),
                    count => format!("has only the steps 1 to {count}"),
                };
                return Err(Error::new(format!("--take asks for step {number}, but the state{after} {has}")));
            };
            position.taken.push(step.rule().into());
            position.state = step.state();
        }
        Ok(position)
    }
}

impl Position {
    /// The lines that open a command's output, with an empty one after them. `what` is its word for the state.
    pub fn heading(&self, what: &str) -> String {
        // A string of the model may hold characters that a terminal would obey.
        let line = |text: String| text.replace(|it: char| it.is_control() && it != '\t', "\u{fffd}") + "\n";
        let taken = (!self.taken.is_empty()).then(|| line(format!("after: {}", self.taken.join(", "))));
        taken.unwrap_or_default() + &line(format!("{what}: {}", self.state)) + "\n"
    }
}

pub fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    #[derive(Serialize)]
    struct Document<'a, T> {
        #[serde(flatten)]
        position: &'a Position,
        steps: T,
    }
    #[derive(Serialize)]
    struct Numbered<'a> {
        number: usize,
        #[serde(flatten)]
        step: &'a Successor,
    }
    let position = &args.start.position(&args.model, console)?;
    if let Some(context) = &args.context {
        let steps: &LabelledTransitions = &position.state.labelled_transitions(context)?;
        console.result(&Document { position, steps }, None, || format!("{}{steps}", position.heading("agent")))?;
        return Ok(Status::Answered);
    }
    let successors = position.state.successors()?;
    let steps = &Vec::from_iter((1..).zip(&successors).map(|(number, step)| Numbered { number, step }));
    console.result(&Document { position, steps }, None, || {
        let mut text = position.heading("state");
        for Numbered { number, step } in steps {
            let _ = writeln!(text, "{number:>4}  {}", step.to_string().replace('\n', "\n      "));
        }
        if steps.is_empty() {
            text += "no step: this is a deadlock; `bigcheck why` tells what keeps a rule from firing\n";
        }
        text
    })?;
    Ok(Status::Answered)
}
