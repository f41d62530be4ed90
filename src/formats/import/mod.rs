//! PRISM's explicit files and BigraphER's exports, as a [`System`].

mod explicit;
mod kind;
mod labels;
mod numbers;
mod rewards;
mod text;
mod transitions;
mod variables;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::explicit::Explicit;
use self::labels::Labels;
use self::numbers::Numbers;
use self::rewards::Structure;
use self::text::Text;
use self::transitions::Transitions;
use self::variables::Variables;
use super::companion;
use crate::system::System;
use base::Kind;
use base::source::{Diagnostic, Source};

/// Decoding at most triples it, so a place in a file fits in 32 bits.
const MAX_FILE_MIB: u64 = 1024;

/// A model read from a `.tra` file and the files beside it.
pub struct Imported {
    pub system: Box<dyn System + Send>,
    /// In the order of `Atom::Imported`, without `init` and `deadlock`.
    pub labels: Vec<String>,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
    pub warnings: Vec<Diagnostic>,
    pub notes: Vec<Diagnostic>,
}

/// Whether the name of a file says that [`read`] is its reader.
pub fn is_importable(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("tra"))
}

// SUPERSEDED by `read`.
pub fn import(path: &Path, kind: Option<Kind>) -> Result<Imported, Diagnostic> {
    read(path, kind, &base::Limits::default())
}

/// Reads a `.tra` file. `kind` is the kind that the user says it has.
pub fn read(path: &Path, kind: Option<Kind>, limits: &base::Limits) -> Result<Imported, Diagnostic> {
    limits.check()?;
    let (mut numbers, mut warnings) = (Numbers::new(), Vec::new());
    let transitions =
        Transitions::read(Text(&Source::read_at_most(path, MAX_FILE_MIB)?), kind, &mut numbers, &mut warnings)?;
    let mut neighbours = Neighbours { model: path, read: vec![path.to_owned()] };
    let labels = match neighbours.read(0, "lab")? {
        Some(source) => Labels::read(Text(&source), &transitions, &mut warnings)?,
        None => Labels::default(),
    };
    let mut structures = Vec::from_iter(neighbours.structure(0, &transitions, &mut numbers)?);
    // Beside `model1.tra`, the file `model1.srew` belongs to that model.
    for number in (1..).take_while(|&number| !companion(path, number, "tra").exists()) {
        let Some(structure) = neighbours.structure(number, &transitions, &mut numbers)? else { break };
        if let Some(name) = &structure.name
            && structures.iter().any(|earlier| earlier.name == structure.name)
        {
            let file = neighbours.read.last().map_or(path, PathBuf::as_path).display();
            return Err(Diagnostic::new(format!("`{file}` is a second reward structure named \"{name}\"")));
        }
        structures.push(structure);
    }
    let read = |source| Variables::read(Text(&source), transitions.states);
    let variables = neighbours.read(0, "sta").and_then(|source| source.map(read).transpose()).unwrap_or_else(|fault| {
        warnings.push(fault.with_help("this file is left out, so properties cannot use its variables"));
        None
    });
    let variables = variables.unwrap_or_default();
    let has_x = variables.declared.iter().any(|variable| variable.name == "x");
    let note = |file: &PathBuf| format!("`x` is the variable that `{}` declares, not a state's number", file.display());
    let notes = neighbours.read.last().filter(|_| has_x).map(note).map(Diagnostic::new).into_iter().collect();
    let names = labels.named.iter().map(|(name, _)| name.clone()).collect();
    let system = Box::new(Explicit::new(transitions, numbers, labels, structures, variables)?);
    Ok(Imported { system, labels: names, files: neighbours.read, warnings, notes })
}

/// The files that go with a `.tra` file.
struct Neighbours<'a> {
    model: &'a Path,
    read: Vec<PathBuf>,
}

impl Neighbours<'_> {
    fn read(&mut self, number: usize, extension: &str) -> Result<Option<Arc<Source>>, Diagnostic> {
        let spellings =
            [extension, &extension.to_uppercase()].map(|extension| companion(self.model, number, extension));
        let Some(path) = spellings.into_iter().find(|path| path.exists()) else { return Ok(None) };
        let source = Source::read_at_most(&path, MAX_FILE_MIB)?;
        self.read.push(path);
        Ok(Some(source))
    }

    fn structure(
        &mut self,
        number: usize,
        model: &Transitions,
        numbers: &mut Numbers,
    ) -> Result<Option<Structure>, Diagnostic> {
        let mut structure: Option<Structure> = None;
        if let Some(source) = self.read(number, "srew")? {
            structure.get_or_insert_default().read_states(Text(&source), model, numbers)?;
        }
        if let Some(source) = self.read(number, "trew")? {
            structure.get_or_insert_default().read_steps(Text(&source), model, numbers)?;
        }
        Ok(structure)
    }
}
