//! The forms that the results of the main job can take.

use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::console::Console;
use super::constants::Sweep;
use crate::api::Error;
use crate::api::built::Detail;
use crate::draw;
use crate::draw::figures;
use crate::formats::strategy::Strategies;
use crate::formats::table::{self, Format};
use crate::formats::text::{self, Style};
use crate::formats::{Files, json, junit};
use crate::results::Findings;
use crate::results::number;
use base::source::Diagnostic;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Outputs {
    /// Print only the table, in this format
    #[arg(long, value_name = "FORMAT", conflicts_with = "json")]
    format: Option<Format>,
    /// Write the table to a .csv, .md, .tex or .txt file; repeatable
    #[arg(long, value_name = "FILE")]
    table: Vec<PathBuf>,
    /// Plot a sweep as SVG, with a line for each property and each value of the other constants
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

impl Outputs {
    pub fn wants_strategies(&self) -> bool {
        self.strategy.is_some()
    }

    pub fn wants_hints(&self) -> bool {
        self.hints || self.html.is_some()
    }

    pub fn wants_pictures(&self) -> bool {
        self.html.is_some() || self.path_picture.is_some()
    }

    pub fn detail(&self, console: &Console) -> Detail {
        match self.wants_pictures() {
            true => Detail::Pictures,
            false if self.full_paths || console.json || self.junit.is_some() => Detail::Whole,
            false => Detail::Ends,
        }
    }

    /// Finds before any long work what would stop the results from being written.
    pub fn check(&self, sweep: &Sweep, files: &Files) -> Result<(), Error> {
        let others = [&self.plot, &self.html, &self.junit, &self.strategy, &self.path_picture];
        let paths: Vec<&PathBuf> = self.table.iter().chain(others.into_iter().flatten()).collect();
        for (position, path) in paths.iter().enumerate() {
            files.check(path)?;
            if paths[..position].contains(path) {
                return Err(Error::new(format!("two outputs have the name `{}`", path.display())));
            }
        }
        self.table.iter().try_for_each(|path| table_format(path).map(drop))?;
        if let Some(name) = self.x_axis.as_deref().filter(|name| !sweep.swept().any(|swept| swept == *name)) {
            let mistake = Diagnostic::new(format!("--x-axis names `{name}`, but -c does not sweep it"));
            return Err(mistake.suggesting(name, sweep.swept()).into());
        }
        if self.plot.is_some() && sweep.runs() == 1 {
            return Err(Diagnostic::new("--plot needs a sweep")
                .with_help("give a constant a range, as in -c n=1:5")
                .into());
        }
        Ok(())
    }

    /// The error is reported anyway, so a failure to write it adds nothing.
    pub fn write_error(&self, title: &str, error: &Error, files: &mut Files) {
        if let Some(path) = &self.junit {
            let document = junit::error(title, error.message(), &error.to_string());
            let _ = files.write_text(path, &document).and_then(|()| files.commit());
        }
    }

    pub fn deliver(
        &self,
        title: &str,
        (findings, strategies): (&Findings, &Strategies),
        precision: f64,
        files: &mut Files,
        console: &Console,
    ) -> Result<(), Error> {
        let (runs, digits) = (&findings.runs, number::digits(precision));
        // People get their answers even if a file then fails. JSON is one document, so it must wait for the files.
        if !console.json {
            let style = Style { digits, colour: console.colour(), whole: self.full_paths };
            console.print(&match self.format {
                Some(format) => table::results(runs, format, digits, style.colour),
                None => text::results(title, runs, style),
            })?;
        }
        self.write(title, (findings, strategies), digits, files, console)?;
        files.commit()?;
        console.wrote(files);
        console.result(|| json::with_files(json::runs(runs), files), String::new)
    }

    fn write(
        &self,
        title: &str,
        (findings, strategies): (&Findings, &Strategies),
        digits: usize,
        files: &mut Files,
        console: &Console,
    ) -> Result<(), Error> {
        let (runs, x_axis) = (&findings.runs, self.x_axis.as_deref());
        for path in &self.table {
            files.write_text(path, &table::results(runs, table_format(path)?, digits, false))?;
        }
        let mut write = |path: &Option<PathBuf>, content: &dyn Fn() -> Result<String, &'static str>| {
            let Some(path) = path else { return Ok(()) };
            match content() {
                Ok(text) => files.write_text(path, &text)?,
                Err(lack) => {
                    console.warn(&Diagnostic::new(format!("`{}` was not written, because {lack}", path.display())))
                }
            }
            Ok::<(), Error>(())
        };
        write(&self.junit, &|| Ok(junit::results(title, runs, digits, console.strict)))?;
        write(&self.strategy, &|| strategies.csv().ok_or("no answer is a minimum or maximum with a strategy"))?;
        write(&self.plot, &|| {
            figures::plot(runs, x_axis).map(|chart| draw::chart(&chart)).ok_or("the runs do not differ")
        })?;
        write(&self.path_picture, &|| figures::path_picture(findings).ok_or("no answer has a path"))?;
        write(&self.html, &|| Ok(draw::report(&figures::report(findings, x_axis, digits))))
    }
}

fn table_format(path: &Path) -> Result<Format, Error> {
    match path.extension().unwrap_or_default().to_string_lossy().as_ref() {
        "txt" => Ok(Format::Text),
        extension => Format::from_str(extension, true)
            .map_err(|_| Error::new(format!("the table `{}` must end in .csv, .md, .tex or .txt", path.display()))),
    }
}
