//! The files that BigraphER's commands write.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use crate::api::Error;
use crate::api::built::Extras;
use crate::cli::console::Console;
use crate::cli::export;
use crate::cli::inputs::Content;
use crate::draw;
use crate::formats::export::bigraph::Named;
use crate::formats::export::prism::{self, Dialect};
use crate::formats::export::{Graph, dot, json};
use crate::formats::{Files, file_name};
use base::source::Diagnostic;
use bigraphs::language::{Item, Model};
use bigraphs::structure::Bigraph;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Files")]
pub struct Exports {
    /// Write the transitions as PRISM's .tra file
    #[arg(short = 'p', long = "export-prism", value_name = "FILE")]
    prism: Option<PathBuf>,
    /// Write the predicates as labels of PRISM's property language
    #[arg(short = 'l', long = "export-labels", value_name = "FILE")]
    labels: Option<PathBuf>,
    /// Write the state rewards
    #[arg(short = 'r', long = "export-state-rewards", value_name = "FILE")]
    state_rewards: Option<PathBuf>,
    /// Write the transition rewards
    #[arg(short = 'R', long = "export-transition-rewards", value_name = "FILE")]
    transition_rewards: Option<PathBuf>,
    /// Write the transition system, with each format's extension
    #[arg(short = 't', long = "export-ts", value_name = "FILE")]
    system: Option<PathBuf>,
    /// Write each state into a folder (by default, that of -t)
    #[arg(short = 's', long = "export-states", value_name = "DIR")]
    states: Option<Option<PathBuf>>,
    /// Write each declared bigraph and rule into a folder
    #[arg(short = 'd', long = "export-decls", value_name = "DIR")]
    declarations: Option<PathBuf>,
    /// The formats of -t, -s and -d (by default, those in BIGFORMAT, or else dot)
    #[arg(short = 'f', long = "format", value_name = "FORMAT,...", value_delimiter = ',')]
    formats: Vec<Format>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
enum Format {
    Dot,
    Json,
    Txt,
    // Last, since a large transition system cannot be drawn.
    Svg,
}

impl Format {
    fn extension(self) -> &'static str {
        match self {
            Self::Dot => "dot",
            Self::Json => "json",
            Self::Txt => "txt",
            Self::Svg => "svg",
        }
    }
}

impl Exports {
    /// In `-t ts -s model.big`, the model looks like the folder of `-s`.
    pub fn take_model(&mut self) -> Option<PathBuf> {
        self.states.as_mut()?.take_if(|path| Content::of(path) == Some(Content::Bigraphs) || path.is_file())
    }

    /// Settles the formats, and finds before any long work what would stop a file from being written.
    pub fn prepare(&mut self, files: &Files) -> Result<(), Error> {
        if self.formats.is_empty() {
            let names =
                std::env::var("BIGFORMAT").ok().filter(|names| !names.is_empty()).unwrap_or_else(|| "dot".into());
            let format = |name| {
                Format::from_str(name, true).map_err(|_| Error::new(format!("BIGFORMAT names no format: `{name}`")))
            };
            self.formats = names.split(',').map(format).collect::<Result<_, _>>()?;
        }
        self.formats.sort_unstable();
        self.formats.dedup();
        let single = [&self.prism, &self.labels, &self.state_rewards, &self.transition_rewards];
        let mut paths = single.into_iter().flatten().cloned().chain(self.system_files().map(|(path, _)| path));
        Ok(paths.try_for_each(|path| files.check(&path))?)
    }

    fn system_files(&self) -> impl Iterator<Item = (PathBuf, Format)> {
        self.system
            .iter()
            .flat_map(|path| self.formats.iter().map(|&format| (path.with_extension(format.extension()), format)))
    }

    pub fn extras(&self) -> Extras {
        Extras {
            labels: self.labels.is_some() || self.system.is_some(),
            rewards: self.state_rewards.is_some() || self.transition_rewards.is_some() || self.system.is_some(),
        }
    }

    pub fn write_system(
        &self,
        graph: &Graph,
        picture: impl Fn() -> Result<String, Diagnostic>,
        files: &mut Files,
        console: &Console,
    ) -> Result<(), Error> {
        if let Some(path) = &self.prism {
            files.write(path, |out| prism::transitions(out, graph, Dialect::Bigrapher))?;
        }
        if let Some(path) = &self.labels {
            export::note_renamed_labels(graph, console);
            files.write(path, |out| prism::label_declarations(out, graph))?;
        }
        if let Some(path) = &self.state_rewards {
            files.write(path, |out| prism::state_rewards(out, graph, 0, Dialect::Bigrapher))?;
        }
        if let Some(path) = &self.transition_rewards {
            files.write(path, |out| prism::transition_rewards(out, graph, 0, Dialect::Bigrapher))?;
        }
        for (path, format) in self.system_files() {
            match format {
                Format::Dot => files.write(&path, |out| dot::write(out, graph))?,
                Format::Json => files.write(&path, |out| json::write_as_bigrapher(out, graph))?,
                Format::Txt => files.write(&path, |out| prism::text(out, graph))?,
                Format::Svg => files.write_text(&path, &picture()?)?,
            }
        }
        Ok(())
    }

    pub fn write_states(
        &self,
        states: impl Iterator<Item = Bigraph>,
        model: &Model,
        files: &mut Files,
    ) -> Result<(), Error> {
        let Some(folder) = &self.states else { return Ok(()) };
        let folder = folder.as_deref().or_else(|| self.system.as_deref()?.parent()).unwrap_or(Path::new(""));
        states.enumerate().try_for_each(|(number, bigraph)| {
            let named = Named { bigraph: &bigraph, signature: &model.signature, variables: &[] };
            self.write_bigraph(folder, &number.to_string(), named, files)
        })
    }

    /// A rule gives two files, for its redex and its reactum.
    pub fn write_declarations(&self, model: &Model, files: &mut Files) -> Result<(), Error> {
        let Some(folder) = &self.declarations else { return Ok(()) };
        let declarations = model.declarations();
        let mut parts = Vec::new();
        for declared in &declarations {
            let name = file_name(&declared.name);
            let named = |bigraph| Named { bigraph, signature: &model.signature, variables: &declared.parameters };
            match &declared.item {
                Item::Bigraph(bigraph) => parts.push((name, named(bigraph))),
                Item::Rule(rule) => {
                    parts.extend([(format!("{name}_lhs"), named(&rule.redex)), (name + "_rhs", named(&rule.reactum))])
                }
            }
        }
        // Models often name the sides of a rule `r` as `r_lhs` and `r_rhs`. As in BigraphER, the later one stays.
        let last: HashMap<&String, usize> = parts.iter().enumerate().map(|(at, (stem, _))| (stem, at)).collect();
        let mut kept = parts.iter().enumerate().filter(|(at, (stem, _))| last[stem] == *at);
        kept.try_for_each(|(_, (stem, named))| self.write_bigraph(folder, stem, *named, files))
    }

    fn write_bigraph(&self, folder: &Path, stem: &str, named: Named, files: &mut Files) -> Result<(), Error> {
        for format in &self.formats {
            files.write(&folder.join(format!("{stem}.{}", format.extension())), |out| match format {
                Format::Dot => named.dot(out),
                Format::Json => named.json(out),
                Format::Txt => named.text(out),
                Format::Svg => out.write_all(draw::bigraph(named.bigraph, named.signature).as_bytes()),
            })?;
        }
        Ok(())
    }
}
