//! The command line: the only part that prints or exits.
//!
//! It is a program like any other that uses the library, and names nothing but what `bigcheck` exports. The test
//! `public_interface` compiles it outside the crate to prove that.

mod bigrapher;
mod check;
mod city;
mod console;
mod draw;
mod export;
mod init;
mod inputs;
mod limits;
mod outputs;
mod progress;
mod signals;
mod simulate;
mod steps;
mod trace;
mod why;

use std::ffi::OsString;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::process::ExitCode;

use bigcheck::{Error, Status};
use clap::{CommandFactory, Parser, Subcommand, value_parser};
use console::Console;
use serde_json::json;

/// That of each thread: the same as a main thread has.
const STACK: usize = 8 << 20;

const EXAMPLES: &str = r#"Examples:
  bigcheck init                                write a first model and its properties
  bigcheck model.big props.pctl                check every property of a file
  bigcheck model.big -e 'P=? [ F "goal" ]'     check one property
  bigcheck model.big props.pctl -c n=1:5 --plot n.svg
                                               sweep a constant and plot the answers
  bigcheck model.big --hints                   look for modelling mistakes
  bigcheck why model.big send --take 2,1       see why a rule cannot fire after two steps

Exit status:
  0  every property was answered and none is false
  1  some property is false
  2  the command or a file is wrong, or --strict met a warning
  3  some answer is unknown, or a limit left some work undone"#;

/// Builds the state space of a bigraph model and checks properties on it.
#[derive(Debug, Parser)]
#[command(name = "bigcheck", version, after_help = EXAMPLES, args_override_self = true)]
#[command(arg_required_else_help = true, args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    check: check::Args,
    /// Print one JSON document on standard output
    #[arg(long, global = true, help_heading = "General")]
    json: bool,
    /// Fail with status 2 on a warning that a pass may be empty, such as a pattern that never occurs
    #[arg(long, global = true, help_heading = "General")]
    strict: bool,
    /// The number of threads (by default, all cores)
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    #[arg(value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Make random runs; with properties, estimate them with confidence intervals
    Simulate(Box<simulate::Args>),
    /// Check properties on a recorded sequence of states
    Trace(trace::Args),
    /// List the steps from a state, and take some by hand
    Steps(steps::Args),
    /// Say why a rule is not enabled in a state
    Why(why::Args),
    /// Write the transition system for PRISM, Storm or Graphviz
    Export(export::Args),
    /// Write a first model and its properties
    Init(init::Args),
    /// Draw a model's bigraphs and rules as SVG
    Draw(draw::Args),
    /// Turn a map in CityGML or OpenStreetMap XML into a bigraph
    City(city::Args),
    #[command(flatten)]
    Bigrapher(bigrapher::Command),
    /// Print a script that completes bigcheck's options in a shell
    Completions { shell: clap_complete::Shell },
}

/// Runs the `bigcheck` program on this process's arguments.
pub fn main() -> ExitCode {
    run_program(&Vec::from_iter(std::env::args_os())).code().into()
}

/// As [`main`], on these words, of which the first is the program's name. It takes over the process's signals and this
/// thread.
pub fn run_program(words: &[OsString]) -> Status {
    if bigrapher::is_program(words) {
        return bigrapher::main(words, |console, command| guarded(console, None, command));
    }
    let has_json = || words.iter().any(|word| word == "--json");
    match (inputs::refuse_prism_options(words), parse(words)) {
        (Err(error), _) => Console::new(has_json(), false).fail(&error),
        (_, Err(refusal)) => Console::new(has_json(), false).usage(&refusal),
        (_, Ok(cli)) => {
            let commands = Cli::command().get_subcommands().map(|command| command.get_name().into()).collect();
            let console = Console::new(cli.json, cli.strict).knowing(commands);
            guarded(&console, cli.threads, &|| run(&cli, &console))
        }
    }
}

/// Prepares the process, runs a command, and reports its error or its panic.
fn guarded(console: &Console, threads: Option<u16>, command: &dyn Fn() -> Result<Status, Error>) -> Status {
    let work = || {
        signals::watch();
        start_threads(threads).and_then(|()| command())
    };
    let outcome = panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        let fault = Error::new("bigcheck stopped at a fault of its own, so there is no answer");
        Err(fault.with_help("please report it, with the command and its files"))
    });
    outcome.map_or_else(|error| console.fail(&error), |status| console.conclude(status))
}

/// Options may also stand before the name of a command, which clap alone would take for the model.
fn parse(words: &[OsString]) -> Result<Cli, clap::Error> {
    let parsed = Cli::try_parse_from(words);
    let is_usable = |cli: &Cli| cli.command.is_some() || cli.check.model.as_deref().is_some_and(Path::is_file);
    if parsed.as_ref().is_ok_and(is_usable)
        || !words.get(1).is_some_and(|word| word.as_encoded_bytes().starts_with(b"-"))
    {
        return parsed;
    }
    let commands = Cli::command();
    let Some(position) = words[1..].iter().position(|word| commands.find_subcommand(word).is_some()) else {
        return parsed;
    };
    let mut words = words.to_vec();
    words[1..=position + 1].rotate_right(1);
    Cli::try_parse_from(words)
}

fn run(cli: &Cli, console: &Console) -> Result<Status, Error> {
    match &cli.command {
        None => check::run(&cli.check, console),
        Some(Command::Simulate(args)) => simulate::run(args, console),
        Some(Command::Trace(args)) => trace::run(args, console),
        Some(Command::Steps(args)) => steps::run(args, console),
        Some(Command::Why(args)) => why::run(args, console),
        Some(Command::Export(args)) => export::run(args, console),
        Some(Command::Init(args)) => init::run(args, console),
        Some(Command::Draw(args)) => draw::run(args, console),
        Some(Command::City(args)) => city::run(args, console),
        Some(Command::Bigrapher(command)) => command.run(console),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "bigcheck", &mut script);
            let script = String::from_utf8_lossy(&script);
            console.result(&json!({ "script": script }), None, || script.to_string())?;
            Ok(Status::Answered)
        }
    }
}

/// The main thread is one of the pool, so a small job never waits for another to wake.
fn start_threads(threads: Option<u16>) -> Result<(), Error> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from)).stack_size(STACK);
    // `build_global` would wait until every thread runs. This pool too serves until the process ends.
    let pool = pool.use_current_thread().build();
    pool.map(std::mem::forget).map_err(|error| Error::new(format!("cannot start the threads: {error}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_options_clash() {
        Cli::command().debug_assert();
    }
}
