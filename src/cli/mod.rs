//! The command line: the only part that prints or exits.

mod args;
mod bigrapher;
mod check;
mod console;
mod constants;
mod draw;
mod export;
mod init;
mod inputs;
mod outputs;
mod progress;
mod resources;
mod signals;
mod simulate;
mod sweep;
mod trace;

use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;

use args::{Cli, Command};
use clap::CommandFactory;
use console::Console;
use serde_json::json;

use crate::api::Error;
use crate::results::Answer;
use base::source::Diagnostic;

/// How a command ended, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Answered,
    Unknown,
    False,
    Wrong,
}

impl Status {
    fn of<'a>(answers: impl IntoIterator<Item = &'a Answer>) -> Self {
        let status = |answer: &Answer| match answer {
            Answer::Truth(Some(false)) => Self::False,
            _ if answer.is_unknown() => Self::Unknown,
            _ => Self::Answered,
        };
        answers.into_iter().map(status).max().unwrap_or(Self::Answered)
    }
}

impl From<Status> for ExitCode {
    fn from(status: Status) -> Self {
        Self::from(match status {
            Status::Answered => 0,
            Status::False => 1,
            Status::Wrong => 2,
            Status::Unknown => 3,
        })
    }
}

/// Runs the `bigcheck` program on this process's arguments.
pub fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().collect();
    let cli = match args::parse(&words) {
        Ok(cli) => cli,
        Err(refusal) => return Console::new(words.iter().any(|word| word == "--json"), false).usage(&refusal).into(),
    };
    let console = Console::new(cli.json, cli.strict);
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| run(&cli, &console))).unwrap_or_else(|_| {
        let fault = Diagnostic::new("bigcheck stopped at a fault of its own, so there is no answer");
        Err(fault.with_help("please report it, with the command and its files").into())
    });
    outcome.map_or_else(|error| console.fail(&error), |status| console.conclude(status)).into()
}

fn run(cli: &Cli, console: &Console) -> Result<Status, Error> {
    signals::watch();
    resources::start_threads(cli.threads)?;
    match &cli.command {
        None => check::run(&cli.check, console),
        Some(Command::Simulate(args)) => simulate::run(args, console),
        Some(Command::Trace(args)) => trace::run(args, console),
        Some(Command::Export(args)) => export::run(args, console),
        Some(Command::Init(args)) => init::run(args, console),
        Some(Command::Draw(args)) => draw::run(args, console),
        Some(Command::Full(args)) => bigrapher::full(args, console),
        Some(Command::Sim(args)) => args.run(console),
        Some(Command::Validate(args)) => bigrapher::validate(args, console),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "bigcheck", &mut script);
            let script = String::from_utf8_lossy(&script);
            console.result(|| json!({ "script": script }), || script.to_string())?;
            Ok(Status::Answered)
        }
    }
}
