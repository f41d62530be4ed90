//! A built model, and the paths and hints that only it can describe.

use std::sync::Arc;

use fixedbitset::FixedBitSet;

use crate::check::{self, Properties, Subject};
use crate::explore::StateSpace;
use crate::formats::export::{self, Graph};
use crate::formats::import::Imported;
use crate::results::{Checked, Hints, Path, Step};
use crate::results::{Evidence, Outcome};
use crate::system::{Atom, System};
use base::source::Diagnostic;
use bigraphs::change;
use bigraphs::language::Model;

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

/// What an export needs besides the transitions. Each takes a pass over the states.
#[derive(Clone, Copy, Debug)]
pub struct Extras {
    pub labels: bool,
    pub rewards: bool,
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
        [model.warnings.clone(), space.warnings(path_to)].concat()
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

    /// For export.
    pub fn graph(&self, Extras { labels, rewards }: Extras) -> Result<Graph<'_>, Diagnostic> {
        Ok(Graph {
            labels: if labels { self.labels()? } else { Vec::new() },
            rewards: if rewards { export::rewards(self.system(), self.model().is_some())? } else { Vec::new() },
            term: Box::new(|state| self.term(state)),
            ..Graph::of(self.system())
        })
    }

    /// Pairs each property with its outcome, and describes the path that explains it.
    pub fn checked(&self, properties: &Properties, outcomes: Vec<Outcome>, detail: Detail) -> Vec<Checked> {
        let checked = |(property, mut outcome): (&check::Property, Outcome)| {
            outcome.path.iter_mut().for_each(|path| self.describe(&mut path.steps, detail));
            Checked { property: property.written.clone(), outcome }
        };
        properties.list.iter().zip(outcomes).map(checked).collect()
    }

    pub fn hints(&self, detail: Detail) -> Result<Hints, Diagnostic> {
        let system = self.system();
        let never = self.labels()?.into_iter().filter(|(_, states)| states.is_clear());
        Ok(Hints {
            firings: if let Self::Explored(space, _) = self { space.rule_firings() } else { Vec::new() },
            predicates_never_holding: never.map(|(name, _)| name).collect(),
            deadlock: check::steps_to(system, system.deadlocks()).map(|mut steps| {
                self.describe(&mut steps, detail);
                Path { evidence: Evidence::Deadlock, steps, cycle: None }
            }),
        })
    }

    fn describe(&self, steps: &mut [Step], detail: Detail) {
        let Self::Explored(space, model) = self else { return };
        let hidden = if detail == Detail::Ends { Path::middle(steps.len()) } else { 0..0 };
        for position in (0..steps.len()).filter(|position| !hidden.contains(position)) {
            let Some(after) = space.state(steps[position].state) else { continue };
            let before = position.checked_sub(1).and_then(|previous| space.state(steps[previous].state));
            steps[position].change = Some(match before {
                Some(before) => change::describe(&before, &after, &model.signature).to_string(),
                None => after.print(&model.signature),
            });
            steps[position].bigraph = (detail == Detail::Pictures).then_some(after);
            if let Some(previous) = position.checked_sub(1) {
                let (source, step) = (steps[previous].state, &mut steps[position]);
                step.rewritings = space.replay(source, step.action.as_deref(), step.state).unwrap_or_default();
            }
        }
    }
}
