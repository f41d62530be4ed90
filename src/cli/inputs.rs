//! The model, the constants and the properties that a command names, and the usual ways of mixing them up.

use std::ffi::OsString;
use std::io::{self, Stdin};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use bigcheck::{Baseline, Error, Kind, Model, Properties};

use super::console::Console;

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
            "pctl" | "csl" | "props" | "prop" | "ltl" | "ctl" => Some(Self::Properties),
            "trace" => Some(Self::Trace),
            _ => Model::is_importable(path).then_some(Self::Transitions),
        }
    }

    pub fn is_model(self) -> bool {
        matches!(self, Self::Bigraphs | Self::Transitions)
    }
}

/// What messages call the file `-`.
const STDIN: &str = "<stdin>";

const TRACE_USAGE: &str = "to check a trace, run `bigcheck trace MODEL TRACE PROPS`";

/// Options of PRISM that would otherwise be read as clusters of short ones, and what to write instead.
const PRISM_OPTIONS: [(&[&str], &str); 9] = [
    (&["-const"], "write `-c NAME=VALUE`"),
    (&["-importtrans", "-importmodel"], "give the file itself as the model: `bigcheck model.tra PROPS`"),
    (
        &["-importlabels", "-importstates", "-importstaterewards", "-importtransrewards"],
        "files that lie beside model.tra, such as model.lab and model.srew, are read with it",
    ),
    (&["-dtmc", "-ctmc", "-mdp"], "write `--type dtmc`, `--type ctmc` or `--type mdp`"),
    (&["-pf", "-pctl", "-csl"], "write `-e FORMULA`"),
    (&["-prop", "-property"], "write `-p NAME`"),
    (&["-exporttrans", "-exportmodel", "-exportlabels"], "run `bigcheck export MODEL -o model.tra`"),
    (&["-exportresults"], "write `--table results.csv`"),
    (&["-exact", "-epsilon"], "write `--exact` or `--precision E`"),
];

#[derive(Clone, Debug, Default, clap::Args)]
pub struct Constants {
    /// Constants, as in a=1,b=0.5. A range (a=1:5, a=0:0.5:10) or a list (a=1,2,8) sweeps, in a check, an estimate or a count
    #[arg(short = 'c', long = "const", value_name = "NAME=VALUE,...")]
    constants: Vec<String>,
}

#[derive(Clone, Debug, Default, clap::Args)]
pub struct Formulas {
    /// A property, such as 'P=? [ F "goal" ]'; repeatable
    #[arg(short = 'e', long = "formula", value_name = "FORMULA", allow_hyphen_values = true)]
    pub formulas: Vec<String>,
    /// Check only the properties with these names or positions
    #[arg(short = 'p', long = "property", value_name = "NAME,...", value_delimiter = ',')]
    pub selection: Vec<String>,
}

#[derive(Clone, Debug, Default, clap::Args)]
pub struct Steering {
    /// Answer the other properties under the strategy of this minimum or maximum
    #[arg(long, value_name = "NAME")]
    pub under: Option<String>,
    /// Show this state expression beside each state of a strategy, a path or a printed filter; repeatable
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub show: Vec<String>,
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct KindOfImport {
    /// The kind of model, where a .tra file leaves it open
    #[arg(long = "type", value_name = "dtmc|ctmc|mdp", value_parser = parse_kind)]
    kind: Option<Kind>,
}

impl Constants {
    pub fn apply(&self, model: Model) -> Result<Model, Error> {
        self.constants.iter().try_fold(model, |model, option| {
            model.constants(option).map_err(|error| {
                Error::new(format!("in `-c {option}`: {}", error.message()))
                    .with_help("write `-c a=1,b=0.5`; to sweep, `a=1:5`, `a=0:0.5:10` (first:step:last) or `a=1,2,8`")
            })
        })
    }
}

impl Formulas {
    /// The files, and then each `-e`.
    pub fn properties(&self, files: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Properties, Error> {
        if self.formulas.iter().any(|formula| formula.trim().is_empty()) {
            return Err(Error::new("the formula after -e is empty"));
        }
        let properties = read_properties(files)?;
        let properties = self.formulas.iter().fold(properties, |all, formula| all.named_text("-e", formula));
        Ok(self.selection.iter().fold(properties, |all, name| all.select(name)))
    }
}

impl Steering {
    pub fn apply(&self, properties: Properties) -> Properties {
        let properties = self.under.iter().fold(properties, |all, name| all.under(name));
        self.show.iter().fold(properties, |all, expression| all.show(expression))
    }
}

impl KindOfImport {
    /// For a command that lets the option pass beside a `.big` model.
    pub fn if_imported(self, path: &Path) -> Self {
        Self { kind: self.kind.filter(|_| Model::is_importable(path)) }
    }

    /// As [`read_model`], for a command that also takes the files of other tools.
    pub fn read_or_import(self, path: &Path, constants: &Constants, console: &Console) -> Result<Model, Error> {
        let model = match Content::of(path) {
            Some(Content::Transitions) => console.attend(constants.apply(Model::import(path))?),
            _ => read_model(path, constants, console)?,
        };
        Ok(self.kind.into_iter().fold(model, Model::kind))
    }
}

fn parse_kind(text: &str) -> Result<Kind, String> {
    let is_named = |kind: &Kind| kind.name().eq_ignore_ascii_case(text);
    [Kind::Dtmc, Kind::Ctmc, Kind::Mdp].into_iter().find(is_named).ok_or_else(|| "expected dtmc, ctmc or mdp".into())
}

/// Standard input, if the path is `-`. It can serve for one file only.
fn standard_input(path: &Path) -> Result<Option<Stdin>, Error> {
    static IS_TAKEN: AtomicBool = AtomicBool::new(false);
    match path == Path::new("-") {
        true if IS_TAKEN.swap(true, Ordering::Relaxed) => Err(Error::new("only one file can be `-`, standard input")),
        is_it => Ok(is_it.then(io::stdin)),
    }
}

pub fn read_baseline(path: &Path) -> Result<Baseline, Error> {
    standard_input(path)?.map_or_else(|| Baseline::open(path), |input| Baseline::read(STDIN, input))
}

/// The files are read as one.
pub fn read_properties(files: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Properties, Error> {
    let (mut properties, mut seen) = (Properties::new(), Vec::new());
    for file in files {
        let (path, place) = (file.as_ref(), file.as_ref().canonicalize().ok());
        if place.is_some() && seen.contains(&place) {
            return Err(Error::new(format!("the property file `{}` is given twice", path.display())));
        }
        seen.push(place);
        properties = add_properties(properties, path)?;
    }
    Ok(properties)
}

fn add_properties(properties: Properties, path: &Path) -> Result<Properties, Error> {
    if let Some(input) = standard_input(path)? {
        return properties.read(STDIN, input);
    }
    let name = path.to_string_lossy();
    let misplaced = |what| Error::new(format!("`{name}` is {what}, but a property file must stand there"));
    match Content::of(path) {
        Some(Content::Bigraphs | Content::Transitions) => Err(misplaced("a model")),
        Some(Content::Trace) => Err(misplaced("a trace").with_help(TRACE_USAGE)),
        Some(Content::Properties) | None => properties.file(path).map_err(|error| match name.contains(['[', '?']) {
            true => error.with_help("a formula on the command line needs -e before it"),
            false => error,
        }),
    }
}

/// Names PRISM, and our own way, if a command line has one of its options.
pub fn refuse_prism_options(words: &[OsString]) -> Result<(), Error> {
    let advice =
        |word: &str| PRISM_OPTIONS.iter().find(|(options, _)| options.contains(&word)).map(|(_, advice)| *advice);
    // Only these take a value that starts with a hyphen.
    let options = words.windows(2).filter(|pair| ["-e", "--formula", "--show"].iter().all(|word| pair[0] != *word));
    let mut options = options.filter_map(|pair| pair[1].to_str()).take_while(|word| *word != "--");
    match options.find_map(|word| Some((word, advice(word)?))) {
        Some((word, advice)) => Err(Error::new(format!("`{word}` is an option of PRISM")).with_help(advice)),
        None => Ok(()),
    }
}

/// Refuses the files of a command if their names show that they are in the wrong order.
pub fn check_order(
    model: &Path,
    others: impl IntoIterator<Item = impl AsRef<Path>>,
    console: &Console,
) -> Result<(), Error> {
    others.into_iter().try_for_each(|other| check_pair(model, other.as_ref(), console))
}

fn check_pair(model: &Path, second: &Path, console: &Console) -> Result<(), Error> {
    let is_model = |path| Content::of(path).is_some_and(Content::is_model);
    let (first_name, second_name) = (model.display(), second.display());
    let mistake = if is_model(second) && is_model(model) {
        format!("`{first_name}` and `{second_name}` are both models; give one at a time")
    } else if is_model(second) && model.exists() {
        format!("the files are swapped: give the model `{second_name}` first, then `{first_name}`")
    } else if !second.exists() && console.commands.iter().any(|command| second == Path::new(command)) {
        format!("the command `{second_name}` must come first, before `{first_name}`")
    } else {
        return Ok(());
    };
    Err(Error::new(mistake))
}

/// Reads a `.big` model, which then speaks on the console. If there is no such file, names the file or the command
/// that was probably meant.
pub fn read_model(path: &Path, constants: &Constants, console: &Console) -> Result<Model, Error> {
    if let Some(input) = standard_input(path)? {
        return Ok(console.attend(constants.apply(Model::read(STDIN, input)?)?));
    }
    let name = path.display();
    let misplaced = |what| Error::new(format!("`{name}` is {what}, but the model must come first"));
    Err(match Content::of(path) {
        Some(Content::Transitions) => {
            Error::new(format!("this command needs a .big model, but `{name}` lists transitions"))
        }
        Some(Content::Properties) => misplaced("a property file"),
        Some(Content::Trace) => misplaced("a trace").with_help(TRACE_USAGE),
        Some(Content::Bigraphs) | None => match Model::open(path) {
            Ok(model) => return Ok(console.attend(constants.apply(model)?)),
            Err(error) if path.exists() => error,
            Err(error) => suggest(error, path, &console.commands),
        },
    })
}

fn suggest(error: Error, path: &Path, commands: &[String]) -> Error {
    let with_extension = PathBuf::from(format!("{}.big", path.display()));
    if with_extension.is_file() {
        error.with_help(format!("did you mean `{}`?", with_extension.display()))
    } else if path == Path::new("check") {
        error.with_help("checking needs no command: run `bigcheck MODEL PROPS`")
    } else {
        error.suggesting(&path.to_string_lossy(), commands.iter().map(String::as_str))
    }
}
