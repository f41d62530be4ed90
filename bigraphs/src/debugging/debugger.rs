//! A model that stays compiled between questions about its states.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use crate::change::Rewriting;
use crate::engine::{Count, Reduction, State};
use crate::language::{Model, Predicate};
use crate::semantics::{Probe, Reactions, Settler, Stepper, Successor, Tester};
use crate::structure::{Bigraph, Link, Name};
use base::source::Diagnostic;

/// No more compiled copies of the rules are kept.
const MOST_KEPT: usize = 8;

/// Answers questions about ground bigraphs over a model's signature. Threads may share it.
pub struct Debugger {
    model: Arc<Model>,
    /// Those that no thread is using.
    spare: Mutex<Vec<(Interface, Compiled)>>,
}

/// What rules are compiled for: the outer names of a state, and whether it has sharing.
type Interface = (BTreeSet<Name>, bool);

pub(super) struct Compiled {
    pub reactions: Reactions,
    pub stepper: Stepper,
    pub probe: Probe,
}

impl Debugger {
    pub fn new(model: Arc<Model>) -> Self {
        Self { model, spare: Mutex::default() }
    }

    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// The model's initial state, settled.
    pub fn initial_state(&self) -> Result<Bigraph, Diagnostic> {
        self.with(&self.model.init, |Compiled { reactions, .. }, _| {
            Ok(Settler::default().initial(reactions)?.to_bigraph(reactions.labels()))
        })
    }

    /// The rewritings by instantaneous rules that settle a bigraph. There is none if it is settled.
    pub fn settling(&self, bigraph: &Bigraph) -> Result<Vec<Rewriting>, Diagnostic> {
        if !self.model.classes.iter().any(|class| class.instantaneous) {
            return Ok(Vec::new());
        }
        self.with(bigraph, |Compiled { reactions, stepper, .. }, state| {
            stepper.start_recording(reactions, state);
            stepper.settle(reactions, state)?;
            Ok(stepper.finish_recording())
        })
    }

    /// All the steps from a settled state, in the order of the rules. A deadlock has none.
    pub fn successors(&self, source: &Bigraph) -> Result<Vec<Successor>, Diagnostic> {
        self.with(source, |Compiled { reactions, stepper, .. }, state| stepper.successors(reactions, state))
    }

    /// The occurrences of a pattern, or the points of a spatial formula.
    pub fn count(&self, bigraph: &Bigraph, predicate: &Predicate) -> Result<f64, Diagnostic> {
        self.with(bigraph, |Compiled { reactions, .. }, state| {
            let test = reactions.test(predicate);
            let maps = Tester::default().maps(&test, state, Reduction::Twins)?;
            Ok(if maps == Count::ZERO { 0.0 } else { maps.times(&test.share()?).to_f64() })
        })
    }

    /// Does some work on the state of a bigraph, with its twins marked. Node `i` is the place after the regions and `i`
    /// other nodes.
    pub(super) fn with<T>(
        &self,
        bigraph: &Bigraph,
        work: impl FnOnce(&mut Compiled, &mut State) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        // The names that only the initial bigraph has are added as idle ones, so that one copy serves nearly all states.
        let (own, mut named) = (outer_names(bigraph), bigraph.clone());
        let names = &own | &outer_names(&self.model.init);
        named.links.extend(names.difference(&own).map(|name| Link { outer: Some(name.clone()), ..Link::default() }));
        let interface = (names, bigraph.nodes.iter().any(|node| node.parents.len() != 1));
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let fitting = {
            let mut spare = spare();
            spare.iter().position(|(other, _)| *other == interface).map(|position| spare.remove(position).1)
        };
        let mut compiled = fitting.unwrap_or_else(|| Compiled {
            reactions: Reactions::starting_from(Arc::clone(&self.model), &named),
            stepper: Stepper::default(),
            probe: Probe::default(),
        });
        let mut state = compiled.reactions.state(&named);
        state.find_linked_twins(compiled.reactions.labels());
        // Work that fails may leave the buffers half used, so they are dropped with it.
        let result = work(&mut compiled, &mut state)?;
        let mut spare = spare();
        spare.insert(0, (interface, compiled));
        spare.truncate(MOST_KEPT);
        Ok(result)
    }
}

fn outer_names(bigraph: &Bigraph) -> BTreeSet<Name> {
    bigraph.links.iter().filter_map(|link| link.outer.clone()).collect()
}
