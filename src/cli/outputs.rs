//! The forms that the results of a check or a simulation can take.

use std::path::{Path, PathBuf};

use bigcheck::{
    Baseline, Error, Files, Findings, Limit, Model, PathDetail, Plot, Properties, Scale, Study, TableFormat, TextStyle,
};
use clap::ValueEnum;
use serde::Serialize;

use super::console::Console;
use super::inputs;

/// Those that a check and a simulation have in common.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Reports {
    /// Print only the table, in this format
    #[arg(long, value_name = "FORMAT", conflicts_with = "json")]
    format: Option<Format>,
    /// Write the table to a .csv, .md, .tex or .txt file; repeatable
    #[arg(long, value_name = "FILE")]
    table: Vec<PathBuf>,
    /// Plot a sweep, Pareto fronts or time courses as SVG, with a panel for each kind of quantity
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Write a self-contained HTML report
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write JUnit XML, with a test case for each property
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Fail with status 1 if a value has moved from the one in this file, which an earlier --json wrote
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// How far a value may move beyond its bounds, relative to the baseline's: 0.05 or 5%
    #[arg(long, value_name = "T", requires = "baseline", value_parser = parse_share)]
    tolerance: Option<f64>,
    /// How far a value may move beyond its bounds in any case
    #[arg(long, value_name = "T", requires = "baseline", value_parser = parse_amount)]
    absolute_tolerance: Option<f64>,
    #[command(flatten)]
    look: Look,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Plots")]
struct Look {
    /// The constant along the horizontal axis (by default, the first that is swept)
    #[arg(long, value_name = "NAME")]
    x_axis: Option<String>,
    /// A title in place of the formulas; '' gives none
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// The label of the horizontal axis
    #[arg(long, value_name = "TEXT")]
    x_label: Option<String>,
    /// The label of the vertical axis; repeatable, for one panel after another
    #[arg(long, value_name = "TEXT")]
    y_label: Vec<String>,
    /// The scale of the horizontal axis
    #[arg(long, value_name = "SCALE")]
    x_scale: Option<AxisScale>,
    /// The scale of the vertical axes; or a list, for one panel after another
    #[arg(long, value_name = "SCALE", value_delimiter = ',')]
    y_scale: Vec<AxisScale>,
}

/// What [`Reports`] can be made of.
pub trait Report: Serialize {
    fn table(&self, format: TableFormat, colour: bool) -> String;
    fn plot(&self, plot: &Plot) -> Option<String>;
    fn html(&self, plot: &Plot) -> String;
    fn junit(&self, strict: bool) -> String;

    /// What its reader must learn even if only the table is printed.
    fn aside(&self) -> Option<String> {
        None
    }
}

/// Those of a check.
#[derive(Debug, clap::Args)]
pub struct Outputs {
    #[command(flatten)]
    pub reports: Reports,
    /// Write as CSV the strategies that attain each Pmin, Pmax, Rmin and Rmax
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    strategy: Option<PathBuf>,
    /// Write each strategy as a decision tree over the --show expressions, to a .txt or .svg file; repeatable
    #[arg(long, value_name = "FILE", requires = "show", help_heading = "Output")]
    tree: Vec<PathBuf>,
    /// Draw the first counterexample, or else the first other path, as SVG
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    path_picture: Option<PathBuf>,
    /// Show every path whole, and in a sweep for every run
    #[arg(long, help_heading = "Output")]
    full_paths: bool,
    /// Report rules that never fire, predicates that never hold, and a path to a deadlock
    #[arg(long, help_heading = "Output")]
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

#[derive(Clone, Copy, Debug, ValueEnum)]
enum AxisScale {
    Auto,
    #[value(alias = "lin")]
    Linear,
    #[value(alias = "logarithmic")]
    Log,
}

impl From<AxisScale> for Scale {
    fn from(scale: AxisScale) -> Self {
        match scale {
            AxisScale::Auto => Self::Auto,
            AxisScale::Linear => Self::Linear,
            AxisScale::Log => Self::Log,
        }
    }
}

impl Look {
    fn plot(&self) -> Plot {
        let plot = self.x_axis.as_deref().into_iter().fold(Plot::new(), Plot::x_axis);
        let plot = self.title.as_deref().into_iter().fold(plot, Plot::title);
        let plot = self.x_label.as_deref().into_iter().fold(plot, Plot::x_label);
        let plot = self.y_label.iter().map(String::as_str).fold(plot, Plot::y_label);
        let plot = self.x_scale.into_iter().map(Scale::from).fold(plot, Plot::x_scale);
        self.y_scale.iter().copied().map(Scale::from).fold(plot, Plot::y_scale)
    }
}

impl Report for Findings {
    fn table(&self, format: TableFormat, colour: bool) -> String {
        self.table(format, colour)
    }

    fn plot(&self, plot: &Plot) -> Option<String> {
        self.plot_with(plot)
    }

    fn html(&self, plot: &Plot) -> String {
        self.html_with(plot)
    }

    fn junit(&self, strict: bool) -> String {
        self.junit(strict)
    }

    fn aside(&self) -> Option<String> {
        self.drift().map(|drift| drift.to_string())
    }
}

impl Reports {
    /// The options that are given, by name.
    pub fn given(&self) -> impl Iterator<Item = &'static str> {
        let files =
            [("--plot", &self.plot), ("--html", &self.html), ("--junit", &self.junit), ("--baseline", &self.baseline)];
        let others = [("--format", self.format.is_some()), ("--table", !self.table.is_empty())];
        others.into_iter().chain(files.map(|(name, path)| (name, path.is_some()))).filter(|it| it.1).map(|it| it.0)
    }

    /// Finds before any long work what would stop these files, or the command's `others`, from being written. It also
    /// reads the baseline.
    pub fn check(&self, model: &Model, others: &[&PathBuf], files: &mut Files) -> Result<Option<Baseline>, Error> {
        files.protect(&self.baseline);
        let own = self.table.iter().chain([&self.plot, &self.html, &self.junit].into_iter().flatten());
        let paths = Vec::from_iter(own.chain(others.iter().copied()));
        for (position, path) in paths.iter().enumerate() {
            files.check(path)?;
            if paths[..position].contains(path) {
                return Err(Error::new(format!("two outputs have the name `{}`", path.display())));
            }
        }
        self.table.iter().try_for_each(|path| table_format(path).map(drop))?;
        if let Some(name) = self.look.x_axis.as_deref().filter(|name| !model.swept().any(|swept| swept == *name)) {
            let mistake = Error::new(format!("--x-axis names `{name}`, but -c does not sweep it"));
            return Err(mistake.suggesting(name, model.swept()));
        }
        let (relative, absolute) = (self.tolerance.unwrap_or_default(), self.absolute_tolerance.unwrap_or_default());
        let baseline = self.baseline.as_deref().map(inputs::read_baseline).transpose()?;
        Ok(baseline.map(|baseline| baseline.tolerance(relative).absolute_tolerance(absolute)))
    }

    /// Refuses to plot the answers to properties if they make no line.
    pub fn check_plot(&self, model: &Model, properties: &Properties) -> Result<(), Error> {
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

    /// Prints the text, the table or the JSON, and writes the files, together with those that `more` adds.
    pub fn deliver(
        &self,
        report: &impl Report,
        text: impl FnOnce() -> String,
        more: impl FnOnce(&mut Files) -> Result<(), Error>,
        files: &mut Files,
        console: &Console,
    ) -> Result<(), Error> {
        // People get their answers even if a file then fails. JSON is one document, so it must wait for the files.
        if let Some(format) = self.format {
            console.print(&report.table(format.into(), console.colour()))?;
            report.aside().into_iter().for_each(|aside| console.note(aside));
        } else if !console.json {
            console.print(&text())?;
        }
        for path in &self.table {
            files.write(path, &report.table(table_format(path)?.into(), false))?;
        }
        let plot = self.look.plot();
        write(&self.junit, || Ok(report.junit(console.strict)), files, console)?;
        more(files)?;
        write(
            &self.plot,
            || report.plot(&plot).ok_or("there is no front, and the runs do not differ"),
            files,
            console,
        )?;
        write(&self.html, || Ok(report.html(&plot)), files, console)?;
        files.commit()?;
        console.wrote(files);
        console.result(report, Some(files), String::new)
    }
}

impl Outputs {
    /// Asks a study for what these outputs need, and no more.
    pub fn apply(&self, study: Study, console: &Console) -> Study {
        let Reports { html, junit, .. } = &self.reports;
        let detail = match html.is_some() || self.path_picture.is_some() {
            true => PathDetail::Pictures,
            false if self.full_paths || console.json || junit.is_some() => PathDetail::Whole,
            false => PathDetail::Ends,
        };
        study
            .paths(detail)
            .strategies(self.strategy.is_some())
            .trees(!self.tree.is_empty())
            .hints(self.hints || html.is_some())
    }

    /// As [`Reports::check`].
    pub fn check(&self, model: &Model, properties: &Properties, files: &mut Files) -> Result<Option<Baseline>, Error> {
        let others = Vec::from_iter(self.tree.iter().chain(&self.strategy).chain(&self.path_picture));
        let baseline = self.reports.check(model, &others, files)?;
        self.tree.iter().try_for_each(|path| is_picture(path).map(drop))?;
        self.reports.check_plot(model, properties).map(|()| baseline)
    }

    pub fn deliver(&self, findings: &Findings, files: &mut Files, console: &Console) -> Result<(), Error> {
        let style = TextStyle::default().colour(console.colour()).whole_paths(self.full_paths).hints(self.hints);
        let more = |files: &mut Files| self.write_explanations(findings, files, console);
        self.reports.deliver(findings, || findings.text(style), more, files, console)
    }

    fn write_explanations(&self, findings: &Findings, files: &mut Files, console: &Console) -> Result<(), Error> {
        let cause = |usual| match findings.runs().flat_map(|run| run.verdicts()).find_map(|verdict| verdict.limit()) {
            None => usual,
            Some(Limit::Time) => "--timeout stopped the work first",
            Some(Limit::Memory) => "--max-memory stopped the work first",
            Some(Limit::States) => "--max-states stopped the work first",
            Some(_) => "Ctrl-C stopped the work first",
        };
        let no_strategy = || cause("no answer is a minimum or maximum with a strategy");
        write(&self.strategy, || findings.strategies().map(String::from).ok_or_else(no_strategy), files, console)?;
        for path in &self.tree {
            let tree = if is_picture(path)? { Findings::tree_picture } else { Findings::trees };
            write(&Some(path.clone()), || tree(findings).ok_or_else(no_strategy), files, console)?;
        }
        write(
            &self.path_picture,
            || findings.path_picture().ok_or_else(|| cause("no answer has a path")),
            files,
            console,
        )
    }
}

/// Writes a file if it is asked for. Where there is nothing to put in it, `content` says why.
fn write(
    path: &Option<PathBuf>,
    content: impl FnOnce() -> Result<String, &'static str>,
    files: &mut Files,
    console: &Console,
) -> Result<(), Error> {
    let Some(path) = path else { return Ok(()) };
    match content() {
        Ok(text) => files.write(path, &text)?,
        Err(lack) => console.warn(format!("`{}` was not written, because {lack}", path.display())),
    }
    Ok(())
}

fn parse_amount(text: &str) -> Result<f64, String> {
    let amount = text.trim().parse().ok().filter(|amount| (0.0..f64::INFINITY).contains(amount));
    amount.ok_or_else(|| "expected a number of at least 0".into())
}

fn parse_share(text: &str) -> Result<f64, String> {
    text.strip_suffix('%').map_or_else(|| parse_amount(text), |percent| Ok(parse_amount(percent)? / 100.0))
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
