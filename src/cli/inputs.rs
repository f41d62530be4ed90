//! The files named on the command line, and the usual ways of mixing them up.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::CommandFactory;

use super::args::Cli;
use super::console::Console;
use crate::api::Error;
use crate::api::constants::require_used;
use crate::check::Properties;
use base::source::{Diagnostic, Source};
use bigraphs::language::Model;
use bigraphs::structure::Value;

/// What a file's extension says that it holds. A file with any other extension is taken for what its position says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Bigraphs,
    Transitions,
    Properties,
    Trace,
}

impl Content {
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "big" => Some(Self::Bigraphs),
            "tra" => Some(Self::Transitions),
            "pctl" | "csl" | "props" | "prop" | "ltl" | "ctl" => Some(Self::Properties),
            "trace" => Some(Self::Trace),
            _ => None,
        }
    }

    pub fn is_model(self) -> bool {
        matches!(self, Self::Bigraphs | Self::Transitions)
    }
}

const TRACE_USAGE: &str = "to check a trace, run `bigcheck trace MODEL TRACE PROPS`";

#[derive(Clone, Debug, Default, clap::Args)]
pub struct Formulas {
    /// A property, such as 'P=? [ F "goal" ]'; repeatable
    #[arg(short = 'e', long = "formula", value_name = "FORMULA", allow_hyphen_values = true)]
    formulas: Vec<String>,
    /// Check only the properties with these names or positions
    #[arg(short = 'p', long = "property", value_name = "NAME,...", value_delimiter = ',')]
    pub selection: Vec<String>,
}

impl Formulas {
    /// The file, and then each `-e`.
    pub fn sources(&self, file: Option<&Path>) -> Result<Vec<Arc<Source>>, Error> {
        if self.formulas.iter().any(|formula| formula.trim().is_empty()) {
            return Err(Error::new("the formula after -e is empty"));
        }
        let formulas = self.formulas.iter().map(|formula| Source::new("-e", formula));
        Ok(file.map(read_properties).transpose()?.into_iter().chain(formulas).collect())
    }
}

fn read_properties(path: &Path) -> Result<Arc<Source>, Diagnostic> {
    let name = path.to_string_lossy();
    let misplaced = |what| Diagnostic::new(format!("`{name}` is {what}, but a property file must stand there"));
    match Content::of(path) {
        Some(Content::Bigraphs | Content::Transitions) => Err(misplaced("a model")),
        Some(Content::Trace) => Err(misplaced("a trace").with_help(TRACE_USAGE)),
        Some(Content::Properties) | None => Source::read(path).map_err(|error| match name.contains(['[', '?']) {
            true => error.with_help("a formula on the command line needs -e before it"),
            false => error,
        }),
    }
}

/// Refuses the first two files of a command if their names show that they are in the wrong order.
pub fn check_order(model: &Path, second: Option<&Path>) -> Result<(), Error> {
    let Some(second) = second else { return Ok(()) };
    let is_model = |path| Content::of(path).is_some_and(Content::is_model);
    let (first_name, second_name) = (model.display(), second.display());
    let mistake = if is_model(second) && is_model(model) {
        format!("`{first_name}` and `{second_name}` are both models; give one at a time")
    } else if is_model(second) && model.exists() {
        format!("the files are swapped: give the model `{second_name}` first, then `{first_name}`")
    } else if !second.exists() && Cli::command().find_subcommand(second).is_some() {
        format!("the command `{second_name}` must come first, before `{first_name}`")
    } else {
        return Ok(());
    };
    Err(Error::new(mistake))
}

/// Reads a model's text. If there is no such file, names the file or the command that was probably meant.
pub fn read_model(path: &Path) -> Result<Arc<Source>, Error> {
    let name = path.display();
    let misplaced = |what| Diagnostic::new(format!("`{name}` is {what}, but the model must come first"));
    let mistake = match Content::of(path) {
        Some(Content::Transitions) => {
            Diagnostic::new(format!("this command needs a .big model, but `{name}` lists transitions"))
        }
        Some(Content::Properties) => misplaced("a property file"),
        Some(Content::Trace) => misplaced("a trace").with_help(TRACE_USAGE),
        Some(Content::Bigraphs) | None => match Source::read(path) {
            Ok(source) => return Ok(source),
            Err(error) if path.exists() => error,
            Err(error) => suggest(error, path),
        },
    };
    Err(mistake.into())
}

fn suggest(error: Diagnostic, path: &Path) -> Diagnostic {
    let with_extension = PathBuf::from(format!("{}.big", path.display()));
    if with_extension.is_file() {
        error.with_help(format!("did you mean `{}`?", with_extension.display()))
    } else if path == Path::new("check") {
        error.with_help("checking needs no command: run `bigcheck MODEL PROPS`")
    } else {
        error.suggesting(&path.to_string_lossy(), Cli::command().get_subcommands().map(clap::Command::get_name))
    }
}

/// Checks a model, and shows its warnings.
pub fn load(
    source: &Arc<Source>,
    constants: &[(String, Value)],
    limits: &base::Limits,
    console: &Console,
) -> Result<Arc<Model>, Error> {
    let model = bigraphs::language::load_within(source, constants, limits)?;
    console.warn_all(&model.warnings);
    Ok(Arc::new(model))
}

/// As [`load`], for a command without properties, where only the model can use a constant.
pub fn load_alone(
    source: &Arc<Source>,
    constants: &[(String, Value)],
    limits: &base::Limits,
    console: &Console,
) -> Result<Arc<Model>, Error> {
    let model = load(source, constants, limits, console)?;
    require_used(constants, Some(&model), &[])?;
    Ok(model)
}

/// Shows the warnings of properties that were bound from these sources, and one more if there is no property.
pub fn warn_of(properties: &Properties, sources: &[Arc<Source>], console: &Console) {
    console.warn_all(&properties.warnings);
    console.note_all(&properties.notes);
    if let (Some(source), []) = (sources.first(), &properties.list[..]) {
        console.warn(&Diagnostic::new(format!("`{}` holds no property", source.name)));
    }
}
