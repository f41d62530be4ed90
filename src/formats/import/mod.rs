//! PRISM's explicit files and BigraphER's exports, as a [`System`]; and BigraphER's text form of one state.

pub mod bigraph;
mod explicit;
mod labels;
mod numbers;
mod parts;
mod rewards;
mod text;
mod transitions;
mod variables;

use std::path::{Path, PathBuf};

use self::explicit::Explicit;
use self::labels::Labels;
use self::numbers::Numbers;
use self::parts::Parts;
pub use self::parts::is_importable;
use self::rewards::Structure;
use self::transitions::Transitions;
use self::variables::Variables;
use crate::system::System;
use base::source::Diagnostic;
use base::{Kind, Limits};

/// A model read from a `.pexp` file, or from a `.tra` file and the files beside it.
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
    let (mut numbers, mut warnings, mut notes) = (Numbers::new(), Vec::new(), Vec::new());
    let parts = Parts::find(path, limits)?;
    let transitions =
        parts.transitions.read(limits, |text| Transitions::read(text, kind, &mut numbers, &mut warnings))?;
    let labels = match &parts.labels {
        Some(part) => part.read(limits, |text| Labels::read(text, &transitions, &mut warnings))?,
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
        if variables.declared.iter().any(|variable| variable.name == "x") {
            let file = part.path.display();
            notes.push(Diagnostic::new(format!("`x` is the variable that `{file}` declares, not a state's number")));
        }
    }
    limits.check()?;
    let names = labels.named.iter().map(|(name, _)| name.clone()).collect();
    let system = Box::new(Explicit::new(transitions, numbers, labels, structures, variables)?);
    Ok(Imported { system, labels: names, files: parts.files(), warnings, notes })
}
