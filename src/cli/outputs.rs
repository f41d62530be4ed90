//! The forms that the results of the main job can take.

use std::path::{Path, PathBuf};

use bigcheck::{Error, Files, Findings, Limit, Model, PathDetail, Properties, Study, TableFormat, TextStyle};
use clap::ValueEnum;

use super::console::Console;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Outputs {
    /// Print only the table, in this format
    #[arg(long, value_name = "FORMAT", conflicts_with = "json")]
    format: Option<Format>,
    /// Write the table to a .csv, .md, .tex or .txt file; repeatable
    #[arg(long, value_name = "FILE")]
    table: Vec<PathBuf>,
    /// Plot Pareto fronts as SVG, or a sweep with a line for each property and each value of the other constants
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The constant along the plot's horizontal axis (by default, the first that is swept)
    #[arg(long, value_name = "NAME")]
    x_axis: Option<String>,
    /// Write a self-contained HTML report
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write JUnit XML, with a test case for each property
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write as CSV the strategies that attain each Pmin, Pmax, Rmin and Rmax
    #[arg(long, value_name = "FILE")]
    strategy: Option<PathBuf>,
    /// Write each strategy as a decision tree over the --show expressions, to a .txt or .svg file; repeatable
    #[arg(long, value_name = "FILE", requires = "show")]
    tree: Vec<PathBuf>,
    /// Draw the first counterexample, or else the first other path, as SVG
    #[arg(long, value_name = "FILE")]
    path_picture: Option<PathBuf>,
    /// Show every path whole, and in a sweep for every run
    #[arg(long)]
    full_paths: bool,
    /// Report rules that never fire, predicates that never hold, and a path to a deadlock
    #[arg(long)]
    hints: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Format {
    Text,
    Csv,
    #[value(alias = "md")]
    Markdown,
    #[value(alias = "tex")]
    Latex,
}

impl From<Format> for TableFormat {
    fn from(format: Format) -> Self {
        match format {
            Format::Text => Self::Text,
            Format::Csv => Self::Csv,
            Format::Markdown => Self::Markdown,
            Format::Latex => Self::Latex,
        }
    }
}

impl Outputs {
    /// Asks a study for what these outputs need, and no more.
    pub fn apply(&self, study: Study, console: &Console) -> Study {
        let detail = match self.html.is_some() || self.path_picture.is_some() {
            true => PathDetail::Pictures,
            false if self.full_paths || console.json || self.junit.is_some() => PathDetail::Whole,
            false => PathDetail::Ends,
        };
        study
            .paths(detail)
            .strategies(self.strategy.is_some())
            .trees(!self.tree.is_empty())
            .hints(self.hints || self.html.is_some())
    }

    /// Finds before any long work what would stop the results from being written.
    pub fn check(&self, model: &Model, properties: &Properties, files: &Files) -> Result<(), Error> {
        let others = [&self.plot, &self.html, &self.junit, &self.strategy, &self.path_picture];
        let paths: Vec<&PathBuf> = self.table.iter().chain(&self.tree).chain(others.into_iter().flatten()).collect();
        for (position, path) in paths.iter().enumerate() {
            files.check(path)?;
            if paths[..position].contains(path) {
                return Err(Error::new(format!("two outputs have the name `{}`", path.display())));
            }
        }
        self.table.iter().try_for_each(|path| table_format(path).map(drop))?;
        self.tree.iter().try_for_each(|path| is_picture(path).map(drop))?;
        if let Some(name) = self.x_axis.as_deref().filter(|name| !model.swept().any(|swept| swept == *name)) {
            let mistake = Error::new(format!("--x-axis names `{name}`, but -c does not sweep it"));
            return Err(mistake.suggesting(name, model.swept()));
        }
        if self.plot.is_some() && model.swept().next().is_none() && !properties.has_front()? {
            return Err(Error::new("--plot needs a sweep or a Pareto front")
                .with_help("give a constant a range, as in -c n=1:5"));
        }
        Ok(())
    }

    /// The error is reported anyway, so a failure to write it adds nothing.
    pub fn write_error(&self, title: &str, error: &Error, files: &mut Files) {
        if let Some(path) = &self.junit {
            let _ = files.write(path, &error.junit(title)).and_then(|()| files.commit());
        }
    }

    pub fn deliver(&self, findings: &Findings, files: &mut Files, console: &Console) -> Result<(), Error> {
        // People get their answers even if a file then fails. JSON is one document, so it must wait for the files.
        if !console.json {
            let style = TextStyle::default().colour(console.colour()).whole_paths(self.full_paths).hints(self.hints);
            console.print(&match self.format {
                Some(format) => findings.table(format.into(), console.colour()),
                None => findings.text(style),
            })?;
        }
        self.write(findings, files, console)?;
        files.commit()?;
        console.wrote(files);
        console.result(findings, Some(files), String::new)
    }

    fn write(&self, findings: &Findings, files: &mut Files, console: &Console) -> Result<(), Error> {
        for path in &self.table {
            files.write(path, &findings.table(table_format(path)?.into(), false))?;
        }
        let mut write = |path: &Option<PathBuf>, content: &dyn Fn() -> Result<String, &'static str>| {
            let Some(path) = path else { return Ok(()) };
            match content() {
                Ok(text) => files.write(path, &text)?,
                Err(lack) => console.warn(format!("`{}` was not written, because {lack}", path.display())),
            }
            Ok::<(), Error>(())
        };
        let cause = |usual| match findings.runs().flat_map(|run| run.verdicts()).find_map(|verdict| verdict.limit()) {
            None => usual,
            Some(Limit::Time) => "--timeout stopped the work first",
            Some(Limit::Memory) => "--max-memory stopped the work first",
            Some(Limit::States) => "--max-states stopped the work first",
            Some(_) => "Ctrl-C stopped the work first",
        };
        let x_axis = self.x_axis.as_deref();
        write(&self.junit, &|| Ok(findings.junit(console.strict)))?;
        let no_strategy = || cause("no answer is a minimum or maximum with a strategy");
        write(&self.strategy, &|| findings.strategies().map(String::from).ok_or_else(no_strategy))?;
        for path in &self.tree {
            let tree = if is_picture(path)? { Findings::tree_picture } else { Findings::trees };
            write(&Some(path.clone()), &|| tree(findings).ok_or_else(no_strategy))?;
        }
        write(&self.plot, &|| findings.plot(x_axis).ok_or("there is no front, and the runs do not differ"))?;
        write(&self.path_picture, &|| findings.path_picture().ok_or_else(|| cause("no answer has a path")))?;
        write(&self.html, &|| Ok(findings.html(x_axis)))
    }
}

fn table_format(path: &Path) -> Result<Format, Error> {
    match path.extension().unwrap_or_default().to_string_lossy().as_ref() {
        "txt" => Ok(Format::Text),
        extension => Format::from_str(extension, true)
            .map_err(|_| Error::new(format!("the table `{}` must end in .csv, .md, .tex or .txt", path.display()))),
    }
}

/// Whether a tree is to be drawn, or else written as text.
fn is_picture(path: &Path) -> Result<bool, Error> {
    match &*path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase() {
        extension @ ("svg" | "txt") => Ok(extension == "svg"),
        _ => Err(Error::new(format!("the tree `{}` must end in .txt or .svg", path.display()))),
    }
}
