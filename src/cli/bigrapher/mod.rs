//! BigraphER's commands `full`, `sim` and `validate`, with its flags.

mod exports;
mod sim;

use std::fmt::Display;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use exports::Exports;
use serde_json::json;
pub use sim::Sim;

use super::console::Console;
use super::constants::{Constants, Point};
use super::resources::{self, Limits};
use super::{Status, inputs};
use crate::api::Error;
use crate::api::built::Built;
use crate::api::constants::require_used;
use crate::draw;
use crate::formats::{Files, json};
use crate::results::{Run, Size};
use bigraphs::language::Model;

/// What all three commands take.
#[derive(Debug, clap::Args)]
pub struct Common {
    /// A .big model (by default, standard input)
    file: Option<PathBuf>,
    #[command(flatten)]
    constants: Constants,
    /// Show no progress line
    #[arg(short, long)]
    quiet: bool,
    /// Use no colour
    #[arg(short, long)]
    no_colors: bool,
    /// Name the files that are written
    #[arg(short, long)]
    verbose: bool,
    /// No effect: warnings are always shown
    #[arg(short, long)]
    warnings: bool,
    /// No effect
    #[arg(long, value_name = "ANY")]
    solver: Option<String>,
    /// No effect
    #[arg(long)]
    debug: bool,
    /// No effect
    #[arg(long)]
    running_time: bool,
    #[command(flatten)]
    exports: Exports,
}

#[derive(Debug, clap::Args)]
pub struct Full {
    /// Stop at this many states (by default, there is no limit)
    #[arg(short = 'M', long, value_name = "N", value_parser = resources::parse_count)]
    max_states: Option<usize>,
    /// Stop after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = resources::parse_seconds)]
    timeout: Option<Duration>,
    /// Stop at this much memory, such as 500M or 4G
    #[arg(long, value_name = "SIZE", value_parser = resources::parse_size)]
    max_memory: Option<u64>,
    #[command(flatten)]
    common: Common,
}

/// A model that was read, and whose declarations were exported.
struct Loaded {
    model: Arc<Model>,
    constants: Point,
    exports: Exports,
    files: Files,
}

impl Common {
    fn load(&self, limits: &base::Limits, console: &Console) -> Result<Loaded, Error> {
        console.restrain(self.no_colors, self.quiet);
        let (constants, mut exports) = (self.constants.single()?, self.exports.clone());
        let path = self.file.clone().or_else(|| exports.take_model());
        if path.is_none() && std::io::stdin().is_terminal() {
            return Err(Error::new("give a model's file, or send its text to standard input"));
        }
        let source = inputs::read_model(path.as_deref().unwrap_or(Path::new("/dev/stdin")))?;
        let model = inputs::load(&source, &constants, limits, console)?;
        // BigraphER accepts these, so a script may give one list of constants to several models.
        console.warn_all(&require_used(&constants, Some(&model), &[]).err().unwrap_or_default());
        let mut files = Files::protecting(&path);
        exports.prepare(&files)?;
        exports.write_declarations(&model, &mut files)?;
        Ok(Loaded { model, constants, exports, files })
    }

    /// Prints the figures under BigraphER's captions, which scripts search for. A random run has a `seed`.
    fn report(&self, run: Run, seed: Option<i64>, files: &mut Files, console: &Console) -> Result<(), Error> {
        files.commit()?;
        console.warn_of_runs(std::slice::from_ref(&run));
        let Size { kind, states, transitions, deadlocks, complete, .. } = run.size;
        let line = |caption: &str, figure: &dyn Display| format!("{caption:15}{figure}\n");
        let remarks = match seed {
            Some(seed) if deadlocks > 0 => {
                line("Seed:", &seed) + &format!("Deadlock state reached at step {transitions}.\n")
            }
            Some(seed) => line("Seed:", &seed),
            None if complete => String::new(),
            None => "Stopped at a limit: the transition system is incomplete.\n".into(),
        };
        let seconds = line("Build time:", &format!("{:.6}", run.build.as_secs_f64()));
        let text = [
            line("Type:", &kind.name()),
            remarks,
            seconds,
            line("States:", &states),
            line("Transitions:", &transitions),
        ];
        let mut document = json::with_files(json::runs(&[run]), files);
        if let Some(seed) = seed {
            document["seed"] = seed.into();
        }
        if self.verbose {
            console.wrote(files);
        }
        console.result(|| document, || text.concat())
    }
}

pub(super) fn full(args: &Full, console: &Console) -> Result<Status, Error> {
    let started = Instant::now();
    let limits = Limits { max_states: args.max_states, timeout: args.timeout, max_memory: args.max_memory };
    let Loaded { model, constants, exports, mut files } = args.common.load(&limits.start(), console)?;
    let built = Built::Explored(Box::new(limits.explore(&model, console)?), Arc::clone(&model));
    let (system, size) = (built.system(), Size::of(built.system()));
    let run = Run::unchecked(constants, size, built.warnings(), started.elapsed());
    let graph = built.graph(exports.extras())?;
    exports.write_system(&graph, || draw::transition_system(system, &graph.labels), &mut files, console)?;
    exports.write_states((0..size.states).filter_map(|state| system.state(state)), &model, &mut files)?;
    args.common.report(run, None, &mut files, console)?;
    Ok(if size.complete { Status::Answered } else { Status::Unknown })
}

pub(super) fn validate(args: &Common, console: &Console) -> Result<Status, Error> {
    let Loaded { model, mut files, .. } = args.load(&Default::default(), console)?;
    files.commit()?;
    console.warn_strictly(&model.warnings);
    if args.verbose {
        console.wrote(&files);
    }
    let document = json!({ "valid": true, "type": model.kind.name(), "warnings": json::warnings(&model.warnings) });
    let document = || json::with_files(document, &files);
    console.result(document, || format!("Type:          {}\nModel file parsed correctly\n", model.kind.name()))?;
    Ok(Status::Answered)
}
