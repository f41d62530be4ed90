//! Stepping by hand: the steps from one state, as plain data.

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::sync::Arc;

use hashbrown::HashMap;

use super::reactions::Reactions;
use super::settle::Settler;
use super::stepper::Stepper;
use crate::change::Rewriting;
use crate::engine::{Canonical, Count, Reduction};
use crate::language::Model;
use crate::structure::{Bigraph, Name};
use base::source::Diagnostic;

/// The occurrences of one rule instance that lead to one state.
#[derive(Clone, Debug)]
pub struct Successor {
    /// `None` unless the model is an MDP. An instance that is in several actions has a successor for each.
    pub action: Option<Name>,
    /// The rule instance, such as `move(1, "a")`.
    pub rule: String,
    /// It is a fraction where the embeddings of one occurrence lead to different states.
    pub occurrences: f64,
    /// The instance's weight or rate, times the occurrences. It is not normalised to a probability.
    pub weight: f64,
    /// The rewriting at one of the occurrences, and then those by instantaneous rules.
    pub rewritings: Vec<Rewriting>,
    /// The settled state that they lead to.
    pub target: Bigraph,
}

/// The model's initial state, settled.
pub fn initial_state(model: &Arc<Model>) -> Result<Bigraph, Diagnostic> {
    let reactions = Reactions::new(Arc::clone(model));
    Ok(Settler::default().initial(&reactions)?.to_bigraph(reactions.labels()))
}

/// All the steps from a ground bigraph over the model's signature, in the order of the rules. A deadlock has none. A
/// state that is not settled counts as the one that it settles to.
pub fn successors(model: &Arc<Model>, source: &Bigraph) -> Result<Vec<Successor>, Diagnostic> {
    if !source.sites.is_empty() || source.links.iter().any(|link| !link.inner.is_empty()) {
        return Err(Diagnostic::new("a state must be ground, but this bigraph has sites or inner names"));
    }
    let (reactions, mut stepper) = (&Reactions::starting_from(Arc::clone(model), source), Stepper::default());
    let mut state = reactions.state(source);
    stepper.settle(reactions, &mut state)?;
    state.find_twins();
    let (mut positions, mut steps) = (HashMap::new(), Vec::new());
    let ControlFlow::Continue(()) =
        stepper.for_each_successor(reactions, &mut state, Reduction::Twins, |target, found| {
            let position = *positions.entry((found.id, Canonical::of(target))).or_insert_with(|| {
                steps.push((reactions.instance(found.id), found.hold(reactions), Count::ZERO));
                steps.len() - 1
            });
            steps[position].2 = steps[position].2.plus(&found.occurrences);
            ControlFlow::<Infallible>::Continue(())
        })?;
    steps.sort_by_key(|(instance, ..)| (instance.rule, &instance.positions));
    let mut successors = Vec::new();
    for (instance, found, occurrences) in steps {
        model.limits.check()?;
        let (rewritings, occurrences) = (stepper.replay(reactions, &mut state, &found)?, occurrences.to_f64());
        let target = rewritings.last().map_or(source, |last| &last.after);
        successors.extend(instance.actions_or_none().map(|action| Successor {
            action: action.map(|action| model.actions[action.index()].name.clone()),
            rule: reactions.name(instance),
            occurrences,
            weight: instance.weight * occurrences,
            rewritings: rewritings.clone(),
            target: target.clone(),
        }));
    }
    Ok(successors)
}
