//! What a run earns in a state and with a step.

use logic::full::Node;
use logic::{Id, Trigger};

use super::observe::{FormulaTracker, Program, TrackedFormula};
use super::walker::{Exit, Walker};
use crate::system::{ACTION_REWARDS, Firing, STATE_REWARDS};
use base::source::Diagnostic;
use bigraphs::engine::Reduction;
use bigraphs::semantics::incremental::{LogPosition, RulePropensity};
use bigraphs::semantics::{ActionId, Listed, ListedScanner, Reactions, RuleId};
use bigraphs::structure::Value;

/// A reward structure, compiled.
pub(super) struct RewardStructure<'a> {
    predicates: Vec<Listed<'a>>,
    of_actions: bool,
    of_states: Vec<Item>,
    of_steps: Vec<(Firing<'a>, Item)>,
}

#[derive(Clone, Copy)]
struct Item {
    guard: TrackedFormula,
    value: TrackedFormula,
}

/// One thread's buffers for a reward structure, and what it last found.
#[derive(Default)]
pub(super) struct RewardCache {
    scanners: Vec<ListedScanner>,
    /// What the predicates earned when they were last tested.
    known: (LogPosition, f64),
}

impl<'a> RewardStructure<'a> {
    pub fn new(program: &mut Program<'a>, rewards: Id) -> Self {
        let (formulas, reactions) = (program.formulas, &program.simulator.reactions);
        let Node::Rewards(own, items) = &formulas[rewards] else {
            unreachable!("typing admits only a reward structure")
        };
        let model = reactions.model();
        let rewarded =
            model.predicates.iter().filter(|predicate| own.contains(&STATE_REWARDS) && predicate.reward.is_some());
        let predicates = rewarded.map(|predicate| Listed::new(reactions, predicate)).collect();
        let (mut of_states, mut of_steps) = (Vec::new(), Vec::new());
        for written in items {
            let item = Item { guard: program.add(written.guard), value: program.add(written.value) };
            match &written.trigger {
                Trigger::State => of_states.push(item),
                Trigger::AnyStep => of_steps.push((Firing::Any, item)),
                Trigger::Step(name) => of_steps.push((Firing::named(model, Some(name)), item)),
            }
        }
        Self { predicates, of_actions: own.contains(&ACTION_REWARDS), of_states, of_steps }
    }

    /// For each step or unit of time in the walker's state.
    pub fn of_state(
        &self,
        cache: &mut RewardCache,
        tracker: &mut FormulaTracker,
        walker: &mut Walker,
    ) -> Result<f64, Diagnostic> {
        if cache.known.0 != walker.stepper.tracked.position() {
            cache.scanners.resize_with(self.predicates.len(), ListedScanner::default);
            let mut sum = 0.0;
            for (scanner, listed) in cache.scanners.iter_mut().zip(&self.predicates) {
                scanner.scan(listed, walker.state(), Reduction::Pattern, |found| sum += found.rounded_reward)?;
            }
            cache.known = (walker.stepper.tracked.position(), sum);
        }
        self.of_states.iter().try_fold(cache.known.1, |sum, item| Ok(sum + item.amount(tracker, walker)?))
    }

    /// For the step by which the walker will leave its state.
    pub fn of_exit(&self, tracker: &mut FormulaTracker, walker: &mut Walker) -> Result<f64, Diagnostic> {
        let Some(Exit { instance, action }) = walker.sojourn.exit else { return Ok(0.0) };
        self.of_step(walker.reactions().instance(instance).rule, action, tracker, walker)
    }

    /// Whether any of the steps from the walker's state earns something.
    pub fn pays_for_a_step(&self, tracker: &mut FormulaTracker, walker: &mut Walker) -> Result<bool, Diagnostic> {
        if walker.sojourn.exit.is_some() {
            for position in 0..walker.stepper.enabled().len() {
                let RulePropensity { rule, action, .. } = walker.stepper.enabled()[position];
                if self.of_step(rule, action, tracker, walker)? > 0.0 {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    #[inline]
    fn of_step(
        &self,
        rule: RuleId,
        action: Option<ActionId>,
        tracker: &mut FormulaTracker,
        walker: &mut Walker,
    ) -> Result<f64, Diagnostic> {
        let reactions = walker.reactions();
        let mut fired = self.of_steps.iter().filter(|(firing, _)| {
            let action = action.map(|action| &*reactions.model().actions[action.index()].name);
            firing.includes(&reactions.rule(rule).family.name, action)
        });
        let own = if self.of_actions { action_reward(reactions, action) } else { 0.0 };
        fired.try_fold(own, |sum, (_, item)| Ok(sum + item.amount(tracker, walker)?))
    }
}

impl Item {
    #[inline]
    fn amount(&self, tracker: &mut FormulaTracker, walker: &mut Walker) -> Result<f64, Diagnostic> {
        let amount = if tracker.holds(self.guard, walker)? { tracker.number(self.value, walker)? } else { 0.0 };
        let fault = match amount {
            _ if amount < 0.0 => format!("negative ({amount})"),
            _ if !amount.is_finite() => "infinite or undefined".into(),
            _ => return Ok(amount),
        };
        Err(Diagnostic::new(format!(
            "a reward of this property is {fault} after {} steps of a run",
            walker.sojourn.steps
        ))
        .with_help("rewards must be finite and not negative"))
    }
}

pub(super) fn action_reward(reactions: &Reactions, action: Option<ActionId>) -> f64 {
    action.and_then(|action| reactions.model().actions[action.index()].reward.as_ref()).map_or(0.0, Value::to_f64)
}
