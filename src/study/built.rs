//! A built model, and the paths and hints that only it can describe.

mod diagnosis;

use std::path::PathBuf;
use std::sync::Arc;

use base::Stop;
use base::source::{Code, Diagnostic};
use bigraphs::change::net_change;
use bigraphs::language::Model;
use fixedbitset::FixedBitSet;

use crate::check::{self, Properties, Subject};
use crate::explore::StateSpace;
use crate::formats::import::Imported;
use crate::results::graph::Graph;
use crate::results::hints::{Diagnosis, Firings, Unmet};
use crate::results::{Checked, Evidence, Hints, Outcome, Path, Step, number};
use crate::system::{Atom, System};

/// A state space, from either of its two sources.
pub enum Built {
    Explored(Box<StateSpace>, Arc<Model>),
    Imported(Imported),
}

/// How much of a path will be shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    Ends,
    Whole,
    /// Whole, and with each state kept for drawing.
    Pictures,
}

impl Built {
    pub fn system(&self) -> &dyn System {
        match self {
            Self::Explored(space, _) => &**space,
            Self::Imported(imported) => &*imported.system,
        }
    }

    pub fn model(&self) -> Option<&Arc<Model>> {
        match self {
            Self::Explored(_, model) => Some(model),
            Self::Imported(_) => None,
        }
    }

    pub fn subject(&self) -> Subject<'_> {
        match self {
            Self::Explored(_, model) => Subject::Model(model),
            Self::Imported(imported) => Subject::Imported { system: &*imported.system, labels: &imported.labels },
        }
    }

    /// The files that an import has read.
    pub fn files(&self) -> &[PathBuf] {
        if let Self::Imported(imported) = self { &imported.files } else { &[] }
    }

    pub fn notes(&self) -> &[Diagnostic] {
        if let Self::Imported(imported) = self { &imported.notes } else { &[] }
    }

    /// The limit that ended the exploration.
    pub fn stopped(&self) -> Option<Stop> {
        if let Self::Explored(space, _) = self { space.stopped() } else { None }
    }

    pub fn limit_warning(&self) -> Option<Diagnostic> {
        let (stop, found) = (self.stopped()?, number::counted(self.system().matrix().states(), "state"));
        let message = format!("{stop} stopped the exploration at {found}, so the model is incomplete");
        Some(Diagnostic::new(message).with_code(Code::Stopped(stop)))
    }

    /// Those from reading the model and from building it.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let (space, model) = match self {
            Self::Explored(space, model) => (space, model),
            Self::Imported(imported) => return imported.warnings.clone(),
        };
        let path_to = |state| {
            let mut target = FixedBitSet::with_capacity(space.matrix().states());
            target.insert(state);
            let steps = check::steps_to(&**space, &target).unwrap_or_default();
            steps.into_iter().filter_map(|step| step.rules.into_iter().next()).collect()
        };
        model.warnings.iter().cloned().chain(self.limit_warning()).chain(space.warnings(path_to)).collect()
    }

    /// A state in the model language, unless the model was imported.
    pub fn term(&self, state: usize) -> Option<String> {
        Some(self.system().state(state)?.print(&self.model()?.signature))
    }

    /// The instances of `preds`, or the imported labels, with the states where each holds.
    pub fn labels(&self) -> Result<Vec<(String, FixedBitSet)>, Diagnostic> {
        match self {
            Self::Explored(space, _) => space.listed_predicates(),
            Self::Imported(Imported { system, labels, .. }) => {
                let atoms: Vec<Atom> = (0..labels.len()).map(Atom::Imported).collect();
                Ok(labels.iter().cloned().zip(system.holds(&atoms)?).collect())
            }
        }
    }

    /// The transition system, if there are to be pictures and it is small enough to be taken in.
    pub fn graph(&self, detail: Detail) -> Option<Arc<Graph>> {
        const MOST_STATES: usize = 200;
        const MOST_TRANSITIONS: usize = 1000;
        let matrix = self.system().matrix();
        if detail != Detail::Pictures || matrix.states() > MOST_STATES || matrix.transitions() > MOST_TRANSITIONS {
            return None;
        }
        Graph::of(self.system(), &self.labels().unwrap_or_default(), true).ok().map(Arc::new)
    }

    /// Pairs each property with its outcome, and describes the path that explains it.
    pub fn checked(&self, properties: &Properties, outcomes: Vec<Outcome>, detail: Detail) -> Vec<Checked> {
        let mut results = paired(properties, outcomes);
        for Checked { outcome, .. } in &mut results {
            if let Some(Err(error)) = outcome.path.as_mut().map(|path| self.describe(&mut path.steps, detail)) {
                outcome.notes.push(format!("not all of the path is described: {error}"));
                outcome.stop = outcome.stop.or(error.stop());
            }
        }
        results
    }

    pub fn hints(&self, detail: Detail) -> Result<Hints, Diagnostic> {
        let system = self.system();
        let never = self.labels()?.into_iter().filter(|(_, states)| states.is_clear());
        let mut steps = check::steps_to(system, system.deadlocks());
        steps.iter_mut().try_for_each(|steps| self.describe(steps, detail))?;
        let firings = if let Self::Explored(space, _) = self { space.class_firings() } else { Vec::new() };
        let mut hints = Hints {
            firings: firings.into_iter().map(|(class, rule, count)| Firings { class, rule, count }).collect(),
            predicates_never_holding: never.map(|(name, _)| name).collect(),
            deadlock: steps.map(|steps| Path { evidence: Evidence::Deadlock, steps, cycle: None }),
            diagnosis: Diagnosis::default(),
        };
        if let Self::Explored(space, model) = self {
            hints.diagnosis = diagnosis::diagnose(space, model, &Vec::from_iter(hints.rules_never_firing()));
        }
        Ok(hints)
    }

    /// The hints for each of some runs that share the states, with the atoms of its own properties.
    pub fn hints_by_run(&self, hints: &Hints, runs: &[&Properties]) -> Vec<Hints> {
        let (uses, mut atoms) = (Vec::from_iter(runs.iter().map(|it| it.written_atoms())), Vec::new());
        for (atom, _) in uses.iter().flatten() {
            atoms.extend((!atoms.contains(atom)).then(|| atom.clone()));
        }
        // An atom that no answer needed may have no value, which is no reason to fail.
        let holds = if atoms.is_empty() { Vec::new() } else { self.system().holds(&atoms).unwrap_or_default() };
        let never = Vec::from_iter(atoms.iter().zip(holds).filter(|(_, it)| it.is_clear()).map(|(atom, _)| atom));
        let of_run = |uses: &Vec<(Atom, Unmet)>| {
            let mut hints = hints.clone();
            let unmet = uses.iter().filter(|(atom, _)| never.contains(&atom)).map(|(_, unmet)| unmet.clone());
            hints.diagnosis.atoms_never_holding = unmet.collect();
            hints
        };
        uses.iter().map(of_run).collect()
    }

    /// Replays each step that will be shown.
    fn describe(&self, steps: &mut [Step], detail: Detail) -> Result<(), Diagnostic> {
        let Self::Explored(space, model) = self else { return Ok(()) };
        let hidden = if detail == Detail::Ends { Path::middle(steps.len()) } else { 0..0 };
        for position in (0..steps.len()).filter(|position| !hidden.contains(position)) {
            model.limits.check()?;
            let source = position.checked_sub(1).map(|previous| steps[previous].state);
            let step = &mut steps[position];
            if let (Some(source), Some(choice)) = (source, step.choice) {
                step.rewritings = space.replay_choice(source, choice, step.state)?;
                step.change = Some(net_change(&step.rewritings, &model.signature).to_string());
            } else {
                step.change = self.term(step.state);
            }
            if detail == Detail::Pictures {
                step.bigraph = space.state(step.state);
            } else {
                forget_states(step);
            }
        }
        Ok(())
    }
}

pub fn paired(properties: &Properties, outcomes: Vec<Outcome>) -> Vec<Checked> {
    let checked = |(property, outcome): (&check::Property, _)| Checked { property: property.written.clone(), outcome };
    properties.list.iter().zip(outcomes).map(checked).collect()
}

/// Frees what only pictures need. Gives the bytes of text that remain.
pub fn forget_states(step: &mut Step) -> usize {
    let mut bytes = step.change.as_ref().map_or(0, String::len);
    for rewriting in &mut step.rewritings {
        let change = &mut rewriting.change;
        (rewriting.before, rewriting.after, rewriting.origins, change.old, change.new) = Default::default();
        bytes += change.before.len() + change.after.len();
    }
    bytes
}
