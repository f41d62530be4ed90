//! A transition system and its states, in the formats of other tools.
//!
//! A new format is a file here with a function that writes an [`Export`], and a variant of [`Format`].

pub mod bigraph;
mod chain;
mod content;
mod dot;
mod drn;
mod json;
mod names;
mod prism;
mod quotient;
mod rewards;
mod umb;

use std::io::{self, Write};
use std::path::Path;

pub use self::chain::Chain;
pub use self::content::Export;
use self::names::Reader;
use self::prism::Dialect;
pub use self::quotient::Quotient;
pub use self::rewards::{Structure, reward_structures};
use super::compression::Compression;
use super::file::{Files, companion, find_companion, write_within};
use base::Limits;
use base::source::Diagnostic;

/// A file that a transition system can be written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// PRISM's transitions. Saved to a path, it gets a label file and reward files beside it.
    Tra,
    /// Storm's explicit format.
    Drn,
    /// The binary format of PRISM and Storm. Saved to a path that ends in `.gz` or `.xz`, it is compressed.
    Umb,
    /// Graphviz's language.
    Dot,
    Json,
    /// The `.tra` file as BigraphER writes it. This and the following have no companions.
    BigrapherTra,
    /// The labels as declarations in the property language.
    BigrapherLabels,
    BigrapherStateRewards,
    BigrapherTransitionRewards,
    BigrapherText,
    BigrapherJson,
}

/// What the user should be told about an export.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    pub notes: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

impl Export<'_> {
    /// Writes the file, and the companions of a `.tra` file, as drafts that the caller commits.
    pub fn save(&self, format: Format, path: &Path, files: &mut Files) -> Result<Remarks, Diagnostic> {
        let warnings = if format == Format::Tra { self.save_companions(path, files)? } else { Vec::new() };
        let compression = if format == Format::Umb { Compression::named_by(path) } else { Compression::None };
        files.write(path, |out| compression.pack(out, |out| self.fill(format, out)))?;
        Ok(Remarks { notes: self.notes(format), warnings })
    }

    /// Writes one file's content, without companions. If a limit is reached, the error holds that [`Diagnostic`],
    /// which [`io::Error::downcast`] gives back.
    pub fn write(&self, format: Format, out: &mut dyn Write, limits: &Limits) -> io::Result<Remarks> {
        write_within(out, limits, |out| self.fill(format, out))?;
        Ok(Remarks { notes: self.notes(format), warnings: Vec::new() })
    }

    fn fill(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Tra => prism::transitions(out, self, Dialect::Prism),
            Format::Drn => drn::write(out, self),
            Format::Umb => umb::write(out, self),
            Format::Dot => dot::write(out, self),
            Format::Json => json::write(out, self),
            Format::BigrapherTra => prism::transitions(out, self, Dialect::Bigrapher),
            Format::BigrapherLabels => prism::label_declarations(out, self),
            Format::BigrapherStateRewards => prism::state_rewards(out, self, 0, Dialect::Bigrapher),
            Format::BigrapherTransitionRewards => prism::transition_rewards(out, self, 0, Dialect::Bigrapher),
            Format::BigrapherText => prism::text(out, self),
            Format::BigrapherJson => json::write_as_bigrapher(out, self),
        }
    }

    /// Writes the label file and the reward files. Warns of older files that an import would take for companions.
    fn save_companions(&self, path: &Path, files: &mut Files) -> Result<Vec<Diagnostic>, Diagnostic> {
        let beside = |number, extension| companion(path, number, extension);
        files.write(&beside(0, "lab"), |out| prism::labels(out, self))?;
        for structure in 0..self.rewards.len() {
            let (states, steps) = (beside(structure + 1, "srew"), beside(structure + 1, "trew"));
            files.write(&states, |out| prism::state_rewards(out, self, structure, Dialect::Prism))?;
            files.write(&steps, |out| prism::transition_rewards(out, self, structure, Dialect::Prism))?;
        }
        let rewards = [0, self.rewards.len() + 1].into_iter().flat_map(|number| [(number, "srew"), (number, "trew")]);
        let stale = rewards.chain([(0, "sta")]).filter_map(|(number, it)| find_companion(path, number, it));
        let warning =
            |file: &Path| format!("`{}` is no part of this export, but would be read with it", file.display());
        Ok(stale.map(|file| Diagnostic::new(warning(&file))).collect())
    }

    /// Says which names were changed, and what the other tool must be asked differently.
    fn notes(&self, format: Format) -> Vec<Diagnostic> {
        let labels = |reader| {
            let given = self.labels.iter().map(|(name, _)| name.as_str());
            names::renaming_note("label", given.zip(self.labels_for(reader)), reader)
        };
        let actions = |reader| names::renaming_note("action", self.actions_for(reader), reader);
        // Storm reads plain `R` only where there is one reward structure.
        let plain_r = || {
            let Structure { name, .. } = self.rewards.first().filter(|_| self.rewards.len() > 1)?;
            Some(format!("Storm needs the name of a reward structure: for plain `R`, ask `R{{\"{name}\"}}`"))
        };
        let notes = match format {
            Format::Tra => vec![labels(Reader::Prism), actions(Reader::Prism)],
            Format::Drn => vec![labels(Reader::Storm), actions(Reader::Storm), drn::absent_labels(self), plain_r()],
            Format::Umb => vec![labels(Reader::Storm), actions(Reader::Storm), plain_r()],
            Format::BigrapherLabels => vec![labels(Reader::Prism)],
            Format::BigrapherTra | Format::BigrapherText => vec![actions(Reader::Prism)],
            Format::Dot
            | Format::Json
            | Format::BigrapherStateRewards
            | Format::BigrapherTransitionRewards
            | Format::BigrapherJson => Vec::new(),
        };
        notes.into_iter().chain(self.reward_notes(format)).flatten().map(Diagnostic::new).collect()
    }

    /// Says which reward structures have another name, and which have lost what a single step earns.
    fn reward_notes(&self, format: Format) -> [Option<String>; 2] {
        let (reader, keeps_outcomes): (_, &dyn Fn(&Structure) -> bool) = match format {
            Format::Tra => (Reader::Prism, &|structure| self.writes_outcomes(structure)),
            Format::Drn => (Reader::Storm, &|_| false),
            Format::Umb => (Reader::Storm, &|_| true),
            _ => return [None, None],
        };
        let names = self.rewards.iter().filter_map(|it| Some((it.given_name.as_deref()?, it.name.clone())));
        let is_averaged =
            |it: &&Structure| it.amounts.is_blended || !(it.amounts.transitions.is_empty() || keeps_outcomes(it));
        let averaged = self.rewards.iter().find(is_averaged).map(|Structure { name, .. }| {
            format!(
                "steps that earn differently in \"{name}\" are written with their mean; that keeps its expected \
                 values, but not a bound on it or a condition"
            )
        });
        [names::renaming_note("reward structure", names, reader), averaged]
    }
}
