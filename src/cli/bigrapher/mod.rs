//! BigraphER's commands `full`, `sim` and `validate`, with its flags.
//!
//! As commands of `bigcheck` they print a short summary. When the program is run under the name `bigrapher`, they print
//! that program's lines and end with its exit statuses, so that a script for it needs no edit.

mod args;
mod summary;

use std::ffi::OsString;
use std::hash::{BuildHasher, RandomState};
use std::io::IsTerminal;
use std::path::Path;

pub use args::{Common, Full, Sim};
use bigcheck::bigrapher::{Job, TransitionSystem};
use bigcheck::{Error, Files, Findings, Kind, Limit, Status};
use clap::{CommandFactory, Parser};
use serde::Serialize;
use serde_json::json;
use summary::{padded_row, row};

use super::console::Console;
use super::inputs;

/// BigraphER's default for its limits on states, on steps and on time.
const DEFAULT_LIMIT: u16 = 1_000;

/// bigcheck, under the name and with the commands of BigraphER.
#[derive(Debug, Parser)]
#[command(name = "bigrapher", args_override_self = true, infer_long_args = true, infer_subcommands = true)]
struct Program {
    #[command(subcommand)]
    command: Option<Command>,
    /// List the default settings
    #[arg(short = 'C', long)]
    config: bool,
    /// Print the version of BigraphER that this follows
    #[arg(long, global = true)]
    version: bool,
}

#[derive(Debug, clap::Subcommand)]
pub enum Command {
    /// BigraphER's command: build the transition system
    Full(Full),
    /// BigraphER's command: make one random run
    Sim(Sim),
    /// BigraphER's command: read a model and say whether it is valid
    Validate(Common),
}

/// One of the commands at work.
struct Invocation<'a> {
    common: &'a Common,
    console: &'a Console,
    /// The command line, if the program is run under the name `bigrapher`.
    as_bigrapher: Option<String>,
}

/// Whether the program was started under the name `bigrapher`.
pub fn is_program(words: &[OsString]) -> bool {
    words
        .first()
        .and_then(|word| Path::new(word).file_stem())
        .is_some_and(|name| name.eq_ignore_ascii_case("bigrapher"))
}

/// The whole program under that name. `guarded` prepares the process, runs a command, and reports its error.
pub fn main(
    words: &[OsString],
    guarded: impl FnOnce(&Console, &dyn Fn() -> Result<Status, Error>) -> Status,
) -> Status {
    let console = Console::new(false, false);
    let line = Vec::from_iter(words.iter().map(|word| word.to_string_lossy())).join(" ");
    let status = match Program::try_parse_from(words) {
        Err(refusal) => console.usage(&refusal),
        Ok(program) => guarded(&console, &|| match &program.command {
            _ if program.version => console.print(&format!("{}\n", summary::VERSION)).map(|()| Status::Answered),
            Some(command) => command.invoke(&console, Some(line.clone())),
            // BigraphER ends with its status for errors after this list.
            None if program.config => console.print(&configuration(Some(DEFAULT_LIMIT))).map(|()| Status::Wrong),
            None => console.print(&Program::command().render_help().to_string()).map(|()| Status::Answered),
        }),
    };
    // BigraphER ends with status 1 after an error.
    if status == Status::Wrong { Status::False } else { status }
}

fn configuration(max_states: Option<u16>) -> String {
    let (flag, off) = (|is_on: bool| Some(is_on.to_string()), Some("false".to_owned()));
    summary::configuration(&[
        ("colors", flag(!args::is_set("BIGNOCOLORS"))),
        ("consts", None),
        ("debug", off.clone()),
        ("export_graph", None),
        ("export_lab", None),
        ("export_prism", None),
        ("export_states", None),
        ("export_states_flag", off.clone()),
        ("export_state_rewards", None),
        ("export_transition_rewards", None),
        ("help", off.clone()),
        ("max_states", max_states.map(|states| states.to_string())),
        ("out_format", Some(args::default_formats())),
        ("quiet", flag(args::is_set("BIGQUIET"))),
        ("running_time", off.clone()),
        ("seed", None),
        ("solver", Some(summary::SOLVER.into())),
        ("steps", Some(DEFAULT_LIMIT.to_string())),
        ("time", Some(DEFAULT_LIMIT.to_string())),
        ("verb", flag(args::is_set("BIGVERBOSE"))),
        ("warn", off),
        ("initfile", None),
        ("checkpoint", None),
    ])
}

impl Command {
    /// As a command of `bigcheck`.
    pub fn run(&self, console: &Console) -> Result<Status, Error> {
        self.invoke(console, None)
    }

    fn invoke(&self, console: &Console, as_bigrapher: Option<String>) -> Result<Status, Error> {
        let (Self::Full(Full { common, .. }) | Self::Sim(Sim { common, .. }) | Self::Validate(common)) = self;
        let invocation = Invocation { common, console, as_bigrapher };
        if common.config {
            let text = configuration(invocation.is_bigrapher().then_some(DEFAULT_LIMIT));
            return console.result(&json!({ "text": text }), None, || text.clone()).map(|()| Status::Answered);
        }
        let outcome = match self {
            Self::Full(args) => invocation.full(args),
            Self::Sim(args) => invocation.sim(args),
            Self::Validate(_) => invocation.validate(),
        };
        match outcome {
            Err(error) if invocation.is_bigrapher() && error.limit() == Some(Limit::Cancel) => invocation.interrupted(),
            outcome => outcome,
        }
    }
}

impl Invocation<'_> {
    fn is_bigrapher(&self) -> bool {
        self.as_bigrapher.is_some()
    }

    /// Whether BigraphER would print nothing but the time.
    fn is_timed(&self) -> bool {
        self.common.running_time && !self.common.debug
    }

    /// Prints rows of BigraphER's tables, under its name.
    fn show(&self, rows: &str) -> Result<(), Error> {
        let is_shown = self.is_bigrapher() && !self.common.is_quiet() && !self.is_timed();
        if is_shown { self.console.print(rows) } else { Ok(()) }
    }

    /// Prints BigraphER's running commentary, under its name.
    fn tell(&self, lines: &str) -> Result<(), Error> {
        if self.common.debug { Ok(()) } else { self.show(lines) }
    }

    /// Reads the model, and writes its declarations.
    fn load(&self, max_states: Option<usize>) -> Result<(Job, Files), Error> {
        let (common, console, path) = (self.common, self.console, self.common.model());
        console.restrain(common.is_colourless(), common.is_quiet() || self.is_bigrapher());
        if let Some(line) = &self.as_bigrapher {
            let name = path.unwrap_or(Path::new("stdin")).display();
            self.tell(&format!("{}Parsing model file {name} ...\n", summary::header(line)))?;
        }
        if path.is_none() && std::io::stdin().is_terminal() {
            return Err(Error::new("give a model's file, or send its text to standard input"));
        }
        let model = inputs::read_model(path.unwrap_or(Path::new("/dev/stdin")), &common.constants, console)?;
        let (mut options, mut files) = (common.options()?, Files::new());
        options.decimal_floats = self.is_bigrapher();
        files.protect(path.into_iter().chain(options.initial.as_deref()));
        files.protect_model(&model);
        options.check(&files)?;
        let job = Job::load(&common.limits(max_states).apply(model), options)?;
        if let Some(folder) = &job.options().declarations {
            self.tell(&format!("Exporting declarations to {} ...\n", folder.display()))?;
        }
        job.save_declarations(&mut files)?;
        self.show(&summary::model(&job))?;
        Ok((job, files))
    }

    fn validate(&self) -> Result<Status, Error> {
        const VALID: &str = "Model file parsed correctly\n";
        let (job, mut files) = self.load(None)?;
        files.commit()?;
        if self.is_bigrapher() {
            return self.tell(VALID).map(|()| Status::Answered);
        }
        self.console.doubt(job.warnings());
        let document = json!({ "valid": true, "type": job.kind().name(), "warnings": job.warnings() });
        self.conclude(&document, &files, row("Type:", job.kind().name()) + VALID).map(|()| Status::Answered)
    }

    fn full(&self, args: &Full) -> Result<Status, Error> {
        let max_states = args.max_states.unwrap_or(DEFAULT_LIMIT.into());
        // BigraphER compares its limit with the number of the last state, which counts from 0.
        let limit = if self.is_bigrapher() { Some(max_states.saturating_add(1)) } else { args.max_states };
        let (job, files) = self.load(limit)?;
        self.tell(&format!("Computing {} ...\n", summary::names(job.kind()).1))?;
        self.show(&padded_row("Max # states:", max_states))?;
        let system = job.explore()?;
        let ending = summary::ending(&system, false);
        match self.is_bigrapher() {
            true => self.finish_as_bigrapher(&job, &system, files, max_states, ending),
            false => self.finish(&system, files, None, ending),
        }
    }

    fn sim(&self, args: &Sim) -> Result<Status, Error> {
        let (job, files) = self.load(None)?;
        let seed = args.seed.unwrap_or_else(|| i64::from(RandomState::new().hash_one(()) as u32));
        let has_rates = job.kind() == Kind::Ctmc;
        let (steps, time) = match args.simulation_steps {
            steps if !has_rates => (steps.unwrap_or(DEFAULT_LIMIT.into()), f64::INFINITY),
            Some(steps) if !self.is_bigrapher() => (steps, args.simulation_time.unwrap_or(f64::INFINITY)),
            _ => (u64::MAX, args.simulation_time.unwrap_or(DEFAULT_LIMIT.into())),
        };
        self.tell(if has_rates { "Starting stochastic simulation ...\n" } else { "Starting simulation ...\n" })?;
        let length =
            if has_rates { row("Max sim time:", summary::time(time)) } else { padded_row("Max sim steps:", steps) };
        self.show(&(length + &padded_row("Seed:", seed)))?;
        let system = job.simulate(seed.cast_unsigned(), steps, time)?;
        let ending = summary::ending(&system, (system.size().transitions as u64) < steps);
        match self.is_bigrapher() {
            true => self.finish_as_bigrapher(&job, &system, files, DEFAULT_LIMIT.into(), ending),
            false => self.finish(&system, files, Some(seed), ending),
        }
    }

    /// Writes the files, and prints the figures under BigraphER's captions. A random run has a `seed`.
    fn finish(
        &self,
        system: &TransitionSystem,
        mut files: Files,
        seed: Option<i64>,
        mut ending: Option<String>,
    ) -> Result<Status, Error> {
        #[derive(Serialize)]
        struct Document<'a> {
            #[serde(flatten)]
            findings: &'a Findings,
            #[serde(skip_serializing_if = "Option::is_none")]
            seed: Option<i64>,
        }
        let (findings, size) = (system.summary(), system.size());
        self.console.review(&findings);
        system.save(&mut files)?;
        files.commit()?;
        let mut text = row("Type:", size.kind.name());
        text.extend(seed.map(|seed| row("Seed:", seed)));
        if seed.is_some() && size.deadlocks > 0 {
            text += &format!("Deadlock state reached at step {}.\n", size.transitions);
            ending = None;
        } else if !size.complete {
            text += "Stopped at a limit: the transition system is incomplete.\n";
        }
        text += &row("Build time:", format!("{:.6}", system.build_time().as_secs_f64()));
        // New lines go last, since a script may count the lines from the first.
        text.extend([row("States:", size.states), row("Transitions:", size.transitions)]);
        text.extend([row("Occurrences:", system.occurrences())].into_iter().chain(ending));
        self.conclude(&Document { findings: &findings, seed }, &files, text)?;
        Ok(if size.complete { Status::Answered } else { Status::Unknown })
    }

    fn conclude(&self, document: &impl Serialize, files: &Files, text: String) -> Result<(), Error> {
        if self.common.is_verbose() {
            self.console.wrote(files);
        }
        self.console.result(document, Some(files), || text)
    }

    fn finish_as_bigrapher(
        &self,
        job: &Job,
        system: &TransitionSystem,
        mut files: Files,
        max_states: usize,
        ending: Option<String>,
    ) -> Result<Status, Error> {
        let (size, seconds) = (system.size(), summary::time(system.build_time().as_secs_f64()));
        self.tell(&summary::dots(size.states, max_states))?;
        if system.limit() == Some(Limit::Cancel) {
            return self.interrupted();
        }
        self.tell(&(ending.unwrap_or_default() + &row("Build time:", &seconds)))?;
        let counts = padded_row("States:", size.states) + &padded_row("Transitions:", size.transitions);
        self.show(&(counts + &padded_row("Occurrences:", system.occurrences())))?;
        if self.is_timed() && !self.common.is_quiet() {
            self.console.print(&(seconds + "\n"))?;
        }
        system.save(&mut files)?;
        files.commit()?;
        self.tell(&summary::exports(job.options(), size.kind, size.states, self.common.is_verbose()))?;
        // BigraphER has no limits on time and memory, so no script expects a success from those.
        Ok(if system.limit().is_none_or(|limit| limit == Limit::States) { Status::Answered } else { Status::Unknown })
    }

    fn interrupted(&self) -> Result<Status, Error> {
        self.tell("Execution interrupted by the user.\n").map(|()| Status::Answered)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_options_clash() {
        Program::command().debug_assert();
    }
}
