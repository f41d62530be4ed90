//! PRISM's explicit files, UMB files and BigraphER's exports, as a [`System`]; and BigraphER's text form of one state.

pub mod bigraph;
mod explicit;
mod labels;
mod numbers;
mod parts;
mod rewards;
mod text;
mod transitions;
mod umb;
mod variables;

use std::path::{Path, PathBuf};

use self::explicit::{Contents, Explicit};
use self::labels::Labels;
use self::numbers::Numbers;
pub use self::numbers::simplest;
pub use self::parts::is_importable;
use self::parts::{Parts, has_extension};
use self::rewards::Structure;
use self::transitions::Transitions;
use self::variables::Variables;
use crate::system::System;
use base::source::Diagnostic;
use base::{Kind, Limits};

/// A model read from a `.umb` or `.pexp` file, or from a `.tra` file and the files beside it.
pub struct Imported {
    pub system: Box<dyn System + Send>,
    /// In the order of `Atom::Imported`, without `init` and `deadlock`.
    pub labels: Vec<String>,
    /// Every file that was read.
    pub files: Vec<PathBuf>,
    pub warnings: Vec<Diagnostic>,
    pub notes: Vec<Diagnostic>,
}

/// Reads a model. `kind` is the kind that the user says it has. A model is read whole or not at all, so the limit on
/// states does not apply.
pub fn read(path: &Path, kind: Option<Kind>, limits: &Limits) -> Result<Imported, Diagnostic> {
    let (mut warnings, mut notes) = (Vec::new(), Vec::new());
    let (contents, files) = if has_extension(path, "umb") {
        (umb::read(path, kind, limits, &mut warnings, &mut notes)?, vec![path.to_owned()])
    } else {
        let parts = Parts::find(path, limits)?;
        (read_parts(&parts, kind, limits, &mut warnings, &mut notes)?, parts.files())
    };
    limits.check()?;
    let labels = contents.labels.named.iter().map(|(name, _)| name.clone()).collect();
    Ok(Imported { system: Box::new(Explicit::new(contents)?), labels, files, warnings, notes })
}

fn read_parts(
    parts: &Parts,
    kind: Option<Kind>,
    limits: &Limits,
    warnings: &mut Vec<Diagnostic>,
    notes: &mut Vec<Diagnostic>,
) -> Result<Contents, Diagnostic> {
    let mut numbers = Numbers::new();
    let transitions = parts.transitions.read(limits, |text| Transitions::read(text, kind, &mut numbers, warnings))?;
    let labels = match &parts.labels {
        Some(part) => part.read(limits, |text| Labels::read(text, &transitions, warnings))?,
        None => Labels::default(),
    };
    let mut structures: Vec<Structure> = Vec::new();
    for parts in &parts.rewards {
        let mut structure = Structure::default();
        if let Some(part) = &parts.states {
            part.read(limits, |text| structure.read_states(text, &transitions, &mut numbers))?;
        }
        if let Some(part) = &parts.transitions {
            part.read(limits, |text| structure.read_steps(text, &transitions, &mut numbers))?;
        }
        if let (Some(name), Some(part)) = (&structure.name, parts.transitions.as_ref().or(parts.states.as_ref()))
            && structures.iter().any(|earlier| earlier.name == structure.name)
        {
            let file = part.path.display();
            return Err(Diagnostic::new(format!("`{file}` is a second reward structure named \"{name}\"")));
        }
        structures.push(structure);
    }
    let mut variables = Variables::default();
    if let Some(part) = &parts.variables {
        match part.read(limits, |text| Variables::read(text, transitions.states)) {
            Ok(read) => variables = read,
            Err(fault) if fault.stop().is_some() => return Err(fault),
            Err(fault) => {
                warnings.push(fault.with_help("this file is left out, so properties cannot use its variables"))
            }
        }
        notes.extend(variables.note_on_x(&part.path));
    }
    Ok(Contents { transitions, numbers, labels, structures, variables })
}
