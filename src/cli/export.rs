//! The command `export`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::ValueEnum;

use super::Status;
use super::console::Console;
use super::constants::{Constants, Point};
use super::inputs::{self, Content};
use super::resources::Limits;
use crate::api::Error;
use crate::api::built::{Built, Extras};
use crate::api::constants::require_used;
use crate::draw;
use crate::formats::export::prism::{self, Dialect};
use crate::formats::export::{self, Graph, dot, drn};
use crate::formats::{Files, companion, import, json};
use crate::results::escape;
use crate::results::{Run, Size};
use crate::system::Atom;
use base::Kind;
use base::source::{Diagnostic, Source, Span};
use bigraphs::language::Model;

const EXAMPLES: &str = "Examples:
  bigcheck export model.big -o model.tra       for PRISM, with model.lab and reward files beside it
  bigcheck export model.big -o model.drn       for Storm
  bigcheck export model.big --format dot | dot -Tpdf > states.pdf";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A .big model, or a .tra file
    model: PathBuf,
    /// An output without its -o gets a better answer than clap's.
    #[arg(hide = true)]
    stray: Option<PathBuf>,
    /// A file to write, whose extension gives its format; repeatable
    #[arg(short, long, value_name = "FILE", required_unless_present_any = ["format", "stray"])]
    output: Vec<PathBuf>,
    /// The format, whatever the extension. Without -o, it goes to standard output
    #[arg(short, long)]
    format: Option<Format>,
    /// Further labels, beside those in `preds`: any declared bigraph or spatial formula
    #[arg(short, long, value_name = "NAME")]
    label: Vec<String>,
    #[command(flatten)]
    constants: Constants,
    /// The kind of model, where a .tra file leaves it open
    #[arg(long = "type", value_name = "dtmc|ctmc|mdp", value_parser = super::check::parse_kind)]
    kind: Option<Kind>,
    #[command(flatten)]
    limits: Limits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Format {
    #[value(alias = "prism")]
    Tra,
    #[value(alias = "storm")]
    Drn,
    #[value(alias = "gv")]
    Dot,
    Json,
    Svg,
}

pub(super) fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    if let Some(stray) = &args.stray {
        let mistake = Diagnostic::new(format!("`{}` is one argument too many", stray.display()));
        return Err(mistake.with_help("give the model, and -o before each file to write").into());
    }
    let (started, constants, mut files) = (Instant::now(), args.constants.single()?, Files::protecting([&args.model]));
    let formats = args.output.iter().map(|path| args.format_of(path)).collect::<Result<Vec<_>, _>>()?;
    args.output.iter().try_for_each(|path| files.check(path))?;
    if args.output.is_empty() && (args.format == Some(Format::Tra) || console.json) {
        let cause = if console.json { "--json takes standard output" } else { "PRISM's format has several files" };
        return Err(Error::new(format!("{cause}, so give a file's name with -o")));
    }
    let (built, atoms) = build(args, &constants, &mut files, console)?;
    let run = Run::unchecked(constants, Size::of(built.system()), built.warnings(), started.elapsed());
    console.warn_of_runs(std::slice::from_ref(&run));
    let mut graph = built.graph(Extras { labels: true, rewards: true })?;
    for label in args.label.iter().cloned().zip(built.system().holds(&atoms)?) {
        if !graph.labels.contains(&label) {
            graph.labels.push(label);
        }
    }
    let is_wanted = |format| formats.contains(&format) || args.format == Some(format);
    if is_wanted(Format::Tra) || is_wanted(Format::Drn) {
        note_renamed_labels(&graph, console);
    }
    let picture = is_wanted(Format::Svg).then(|| draw::transition_system(built.system(), &graph.labels)).transpose()?;
    let write = |out: &mut dyn std::io::Write, format| match format {
        Format::Tra => prism::transitions(out, &graph, Dialect::Prism),
        Format::Drn => drn::write(out, &graph),
        Format::Dot => dot::write(out, &graph),
        Format::Json => export::json::write(out, &graph),
        Format::Svg => out.write_all(picture.as_deref().unwrap_or_default().as_bytes()),
    };
    for (path, format) in args.output.iter().zip(formats) {
        if format == Format::Tra {
            write_companions(path, &graph, &mut files, console)?;
        }
        files.write(path, |out| write(out, format))?;
    }
    files.commit()?;
    match args.format.filter(|_| args.output.is_empty()) {
        Some(format) => console.stream(|out| write(out, format))?,
        None => {
            let text = || format!("{}: {}\n", escape::plain(&args.model.to_string_lossy()), run.size);
            console.result(|| json::with_files(json::runs(std::slice::from_ref(&run)), &files), text)?;
            console.wrote(&files);
        }
    }
    Ok(if run.size.complete { Status::Answered } else { Status::Unknown })
}

/// Also gives the atoms of the further labels, whose mistakes should show before a long exploration.
fn build(args: &Args, constants: &Point, files: &mut Files, console: &Console) -> Result<(Built, Vec<Atom>), Error> {
    if Content::of(&args.model) == Some(Content::Transitions) {
        let imported = import::import(&args.model, args.kind)?;
        console.warn_all(&imported.warnings);
        files.protect(&imported.files);
        require_used(constants, None, &[])?;
        if !args.label.is_empty() {
            return Err(Error::new("--label needs a .big model; a .tra file keeps all the labels that it has"));
        }
        Ok((Built::Imported(imported), Vec::new()))
    } else {
        let model = inputs::load_alone(&inputs::read_model(&args.model)?, constants, &args.limits.start(), console)?;
        let atoms = args.label.iter().map(|name| atom(&model, name)).collect::<Result<_, _>>()?;
        Ok((Built::Explored(Box::new(args.limits.explore(&model, console)?), model), atoms))
    }
}

impl Args {
    fn format_of(&self, path: &Path) -> Result<Format, Error> {
        let own = Format::from_str(&path.extension().unwrap_or_default().to_string_lossy(), true).ok();
        self.format.or(own).ok_or_else(|| {
            let mistake = Diagnostic::new(format!("the name `{}` does not tell which format to write", path.display()));
            mistake.with_help("end it in .tra, .drn, .dot, .json or .svg, or give --format").into()
        })
    }
}

fn atom(model: &Model, name: &str) -> Result<Atom, Diagnostic> {
    match model.label(name, &Span::new(&Source::new("--label", name), 0..name.len())) {
        Some(predicate) => predicate.map(Atom::Predicate),
        None => Err(Diagnostic::new(format!("the model has no predicate `{name}`"))
            .suggesting(name, model.label_names().iter().map(String::as_str))),
    }
}

pub fn note_renamed_labels(graph: &Graph, console: &Console) {
    let mut renamed = graph.labels.iter().zip(graph.label_names()).filter(|((old, _), new)| old != new);
    if let Some(((old, _), new)) = renamed.next() {
        let others = if renamed.next().is_some() { ", and others likewise" } else { "" };
        console.note(format!("the label `{old}` is written as `{new}`{others}, so that PRISM and Storm can read it"));
    }
}

/// The label file and the reward files that go with a `.tra` file.
fn write_companions(path: &Path, graph: &Graph, files: &mut Files, console: &Console) -> Result<(), Error> {
    let beside = |number, extension| companion(path, number, extension);
    files.write(&beside(0, "lab"), |out| prism::labels(out, graph))?;
    for structure in 0..graph.rewards.len() {
        files
            .write(&beside(structure + 1, "srew"), |out| prism::state_rewards(out, graph, structure, Dialect::Prism))?;
        files.write(&beside(structure + 1, "trew"), |out| {
            prism::transition_rewards(out, graph, structure, Dialect::Prism)
        })?;
    }
    let others =
        [0, graph.rewards.len() + 1].into_iter().flat_map(|number| ["srew", "trew"].map(|it| beside(number, it)));
    for stale in others.chain([beside(0, "sta")]).filter(|other| other.exists()) {
        console.warn(&Diagnostic::new(format!(
            "`{}` is no part of this export, but would be read with it",
            stale.display()
        )));
    }
    Ok(())
}
