//! Random runs that follow a strategy, on the chain that it induces.
//!
//! The chain decides each step. The walker is then put into the state that the step leads to, so that formulas and
//! rewards are observed as on any other run.

use rand::Rng;

use base::source::Diagnostic;
use bigraphs::change::Rewriting;
use bigraphs::semantics::InstanceId;
use bigraphs::semantics::incremental::{IncrementalStepper, RulePropensity};

use crate::check::{Induced, Source};
use crate::system::System;

/// Where a run is on the chain.
pub(super) struct Guide<'a> {
    chain: &'a Induced<'a>,
    state: usize,
    /// The step that has been drawn, with the state that it leads to.
    exit: Option<(Source<'a>, usize)>,
}

impl<'a> Guide<'a> {
    pub fn new(chain: &'a Induced<'a>) -> Self {
        Self { chain, state: chain.initial(), exit: None }
    }

    pub fn restart(&mut self) {
        self.go_to(self.chain.initial());
    }

    /// The state of the chain that the run is in.
    pub fn position(&self) -> usize {
        self.state
    }

    pub fn go_to(&mut self, position: usize) {
        (self.state, self.exit) = (position, None);
    }

    /// Whether no step leads to another state.
    pub fn is_final(&self) -> bool {
        self.chain.steps(self.state).all(|(_, target, _)| target == self.state)
    }

    /// Draws a step, and gives an instance that earns what the step earns. The stepper must be exact and up to date, and is
    /// left with only what the strategy may choose.
    pub fn draw(
        &mut self,
        stepper: &mut IncrementalStepper,
        random: &mut impl Rng,
    ) -> Result<(RulePropensity, InstanceId), Diagnostic> {
        let mut point: f64 = random.random();
        for (source, target, probability) in self.chain.steps(self.state) {
            (self.exit, point) = (Some((source, target)), point - probability);
            if point < 0.0 {
                break;
            }
        }
        let (system, decisions) = (self.chain.system(), self.chain.decisions(self.state));
        stepper.retain(|stepper, enabled| decisions.iter().any(|it| belongs_to(system, it.choice, stepper, enabled)));
        let drawn = self.exit.and_then(|(source, _)| {
            let rule = system.part_rules(source.transition).swap_remove(source.position);
            stepper.enabled().iter().copied().find(|enabled| {
                belongs_to(system, source.decision.choice, stepper, enabled)
                    && *stepper.tracked.reactions().rule(enabled.rule).family.name == *rule
            })
        });
        let instance = drawn.map_or(Ok(None), |drawn| stepper.try_to_pick(drawn, 0.0, random))?;
        drawn.zip(instance).ok_or_else(|| Diagnostic::new("a run cannot take the step that the strategy has chosen"))
    }

    /// The rewritings of the step that has been drawn.
    pub fn replay(&self) -> Result<Vec<Rewriting>, Diagnostic> {
        let Some((Source { decision, .. }, target)) = self.exit else { return Ok(Vec::new()) };
        self.chain.system().replay_choice(decision.state, decision.choice, self.chain.decision(target).state)
    }

    /// Takes the step that has been drawn.
    pub fn advance(&mut self, stepper: &mut IncrementalStepper) {
        let Some((source, target)) = self.exit.take() else { return };
        let has_moved = self.chain.decision(target).state != source.decision.state;
        if let Some(bigraph) = has_moved.then(|| self.chain.state(target)).flatten() {
            let state = stepper.tracked.reactions().state(&bigraph);
            stepper.jump_to(&state);
        }
        self.state = target;
    }
}

/// Whether something enabled has the action of one of a system's choices, and in an `each` action its rule and values.
fn belongs_to(system: &dyn System, choice: usize, stepper: &IncrementalStepper, enabled: &RulePropensity) -> bool {
    let reactions = stepper.tracked.reactions();
    let action = enabled.action.map(|action| &*reactions.model().actions[action.index()].name);
    let name = || stepper.only_instance(enabled).map(|instance| reactions.name(reactions.instance(instance)));
    action == system.action(choice) && system.choice_rule(choice).is_none_or(|rule| name() == Some(rule.text))
}
