//! Stepping by hand: the steps from one state, as plain data.

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::sync::Arc;

use hashbrown::HashMap;

use super::instance::ActionId;
use super::reactions::Reactions;
use super::settle::Settler;
use super::stepper::{HeldMatch, Stepper};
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
    /// In an `each` action, a number that is equal for the branches of one choice.
    pub choice: Option<usize>,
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

/// All the steps from a ground bigraph over the model's signature, in the order of the rules, and then the tick and the
/// choices of `each` actions. A deadlock has none. A state that is not settled counts as the one that it settles to.
pub fn successors(model: &Arc<Model>, source: &Bigraph) -> Result<Vec<Successor>, Diagnostic> {
    if !source.sites.is_empty() || source.links.iter().any(|link| !link.inner.is_empty()) {
        return Err(Diagnostic::new("a state must be ground, but this bigraph has sites or inner names"));
    }
    let (reactions, mut stepper) = (&Reactions::starting_from(Arc::clone(model), source), Stepper::default());
    let mut state = reactions.state(source);
    stepper.settle(reactions, &mut state)?;
    state.find_twins();
    let (mut positions, mut steps, mut each_rules) = (HashMap::new(), Vec::new(), Vec::new());
    let ControlFlow::Continue(()) =
        stepper.for_each_successor(reactions, &mut state, Reduction::Twins, |target, found| {
            let instance = reactions.instance(found.id);
            let position = *positions.entry((instance.order(), Canonical::of(target))).or_insert_with(|| {
                steps.push((instance, found.hold(reactions), Count::ZERO));
                steps.len() - 1
            });
            steps[position].2 = steps[position].2.plus(&found.occurrences);
            if instance.actions.iter().any(|&action| reactions.is_each(action)) {
                each_rules.push(reactions.first_branch(instance.rule));
            }
            ControlFlow::<Infallible>::Continue(())
        })?;
    steps.sort_by_key(|&(instance, ..)| instance.order());
    each_rules.dedup();
    let choices = stepper.each_choices(reactions, &mut state, each_rules.into_iter())?;
    let mut step = |found: &HeldMatch, occurrences: f64| {
        model.limits.check()?;
        let (instance, rewritings) = (reactions.instance(found.id), stepper.replay(reactions, &mut state, found)?);
        let target = rewritings.last().map_or(source, |last| &last.after).clone();
        let (rule, weight) = (reactions.name(instance), instance.weight * occurrences);
        Ok::<_, Diagnostic>(Successor { action: None, choice: None, rule, occurrences, weight, rewritings, target })
    };
    let (mut successors, name) = (Vec::new(), |action: ActionId| model.actions[action.index()].name.clone());
    for (instance, found, occurrences) in steps {
        let mut ordinary =
            instance.actions_or_none().filter(|it| it.is_none_or(|it| !reactions.is_each(it))).peekable();
        if ordinary.peek().is_some() {
            let step = step(&found, occurrences.to_f64())?;
            successors.extend(ordinary.map(|action| Successor { action: action.map(name), ..step.clone() }));
        }
    }
    for (choice, branches) in
        choices.chunk_by(|(a, _), (b, _)| (a.action, a.choice) == (b.action, b.choice)).enumerate()
    {
        for (outcome, found) in branches {
            successors.push(Successor {
                action: Some(name(outcome.action)),
                choice: Some(choice),
                ..step(found, 1.0)?
            });
        }
    }
    Ok(successors)
}
