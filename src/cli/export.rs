//! The command `export`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use bigcheck::{Error, ExportFormat, Files, Status};
use clap::ValueEnum;

use super::console::Console;
use super::inputs::{Constants, KindOfImport, check_order, read_properties};
use super::limits::Limits;

const EXAMPLES: &str = "Examples:
  bigcheck export model.big -o model.tra       for PRISM, with model.lab and reward files beside it
  bigcheck export model.big -o model.drn       for Storm
  bigcheck export model.big -o model.umb       for both, in binary; model.umb.gz and model.umb.xz are compressed
  bigcheck export model.big props.pctl --minimise -o small.umb
  bigcheck export model.big --format dot | dot -Tpdf > states.pdf";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A .big model, or a .tra or .umb file
    model: PathBuf,
    /// Property files, whose labels and reward structures are exported too
    properties: Vec<PathBuf>,
    /// A file to write, whose extension gives its format; repeatable
    #[arg(short, long, value_name = "FILE", required_unless_present_any = ["format", "properties"])]
    output: Vec<PathBuf>,
    /// The format, whatever the extension. Without -o, it goes to standard output
    #[arg(short, long)]
    format: Option<Format>,
    /// A further label: any declared bigraph or spatial formula, or 'NAME: EXPR' for a state expression; repeatable
    #[arg(short, long, value_name = "NAME")]
    label: Vec<String>,
    /// Write the smallest bisimilar model that keeps the labels and the rewards
    #[arg(long, alias = "minimize")]
    minimise: bool,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    kind: KindOfImport,
    #[command(flatten)]
    limits: Limits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Format {
    #[value(alias = "prism")]
    Tra,
    #[value(alias = "storm")]
    Drn,
    Umb,
    #[value(alias = "gv")]
    Dot,
    Json,
    Svg,
}

impl From<Format> for ExportFormat {
    fn from(format: Format) -> Self {
        match format {
            Format::Tra => Self::Tra,
            Format::Drn => Self::Drn,
            Format::Umb => Self::Umb,
            Format::Dot => Self::Dot,
            Format::Json => Self::Json,
            Format::Svg => Self::Svg,
        }
    }
}

pub fn run(args: &Args, console: &Console) -> Result<Status, Error> {
    check_order(&args.model, args.properties.iter().filter(|path| !is_output(path)), console)?;
    if let Some(stray) = args.properties.iter().find(|path| is_output(path)) {
        let mistake = Error::new(format!("`{}` is one argument too many", stray.display()));
        return Err(mistake.with_help("give the model, any property files, and -o before each file to write"));
    }
    if args.output.is_empty() && args.format.is_none() {
        return Err(Error::new("there is nothing to write").with_help("give -o before each file to write, or --format"));
    }
    let mut files = Files::new();
    files.protect([&args.model].into_iter().chain(&args.properties));
    let formats = args.output.iter().map(|path| args.format_of(path)).collect::<Result<Vec<_>, _>>()?;
    args.output.iter().try_for_each(|path| files.check(path))?;
    if args.output.is_empty() && (args.format == Some(Format::Tra) || console.json) {
        let cause = if console.json { "--json takes standard output" } else { "PRISM's format has several files" };
        return Err(Error::new(format!("{cause}, so give a file's name with -o")));
    }
    if args.output.is_empty() && args.format == Some(Format::Umb) && std::io::stdout().is_terminal() {
        return Err(Error::new("UMB is a binary format, so give a file's name with -o"));
    }
    let model =
        args.limits.apply(args.kind.if_imported(&args.model).read_or_import(&args.model, &args.constants, console)?);
    files.protect_model(&model);
    let declarations = read_properties(&args.properties)?;
    let space = args.label.iter().fold(model, |model, name| model.label(name)).explore_with(&declarations)?;
    files.protect(space.imported_files());
    let summary = space.summary();
    console.review(&summary);
    let mut export = space.export()?;
    if args.minimise {
        export = export.minimise()?;
    }
    for (path, format) in args.output.iter().zip(formats) {
        export.save(format.into(), path, &mut files)?;
    }
    files.commit()?;
    match args.format.filter(|_| args.output.is_empty()) {
        Some(format) => console.stream(|out| export.write(format.into(), out).map(drop))?,
        None => console.result(&summary, Some(&files), || summary.to_string())?,
    }
    if args.minimise {
        console.note(format!("minimised: {}", export.size()));
    }
    console.wrote(&files);
    Ok(summary.status())
}

/// The format that a file's name asks for.
fn format_named_by(path: &Path) -> Option<Format> {
    let name = path.to_string_lossy().to_ascii_lowercase();
    let packed = [".umb.gz", ".umb.xz"].iter().any(|end| name.ends_with(end)).then_some(Format::Umb);
    Format::from_str(&path.extension().unwrap_or_default().to_string_lossy(), true).ok().or(packed)
}

fn is_output(path: &Path) -> bool {
    format_named_by(path).is_some()
}

impl Args {
    fn format_of(&self, path: &Path) -> Result<Format, Error> {
        self.format.or(format_named_by(path)).ok_or_else(|| {
            Error::new(format!("the name `{}` does not tell which format to write", path.display()))
                .with_help("end it in .tra, .drn, .umb, .dot, .json or .svg, or give --format")
        })
    }
}
