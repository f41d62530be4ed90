//! What a run earns in a state and with a step.

use logic::full::Node;
use logic::{Id, Trigger};

use super::observe::{self, FormulaTracker, Program, TrackedFormula};
use super::walker::{Exit, Walker};
use crate::system::{ACTION_REWARDS, Firing, STATE_REWARDS, TIME_REWARDS};
use base::source::Diagnostic;
use base::{Operation, Real};
use bigraphs::engine::Reduction;
use bigraphs::semantics::incremental::{LogPosition, RulePropensity};
use bigraphs::semantics::{ActionId, InstanceId, Listed, ListedScanner, Reactions, RuleId};
use bigraphs::structure::Value;

/// A reward structure, compiled.
pub(super) struct RewardStructure<'a> {
    predicates: Vec<Listed<'a>>,
    of_actions: bool,
    /// Whether each tick earns 1.
    of_time: bool,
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
        let (of_actions, of_time) = (own.contains(&ACTION_REWARDS), own.contains(&TIME_REWARDS));
        Self { predicates, of_actions, of_time, of_states, of_steps }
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
        self.of_step((walker.instance(instance).rule, Some(instance)), action, tracker, walker)
    }

    /// What the state and its exit earn together, at their written values. The model is in discrete time, and not timed.
    pub fn exactly(
        &self,
        cache: &mut RewardCache,
        tracker: &mut FormulaTracker,
        walker: &mut Walker,
    ) -> Result<Real, Diagnostic> {
        let (reactions, exit, mut sum) = (walker.reactions(), walker.sojourn.exit, Real::from(0));
        let mut add = |term: Option<Real>| term.iter().for_each(|term| sum = Real::apply(Operation::Add, &sum, term));
        cache.scanners.resize_with(self.predicates.len(), ListedScanner::default);
        for (scanner, listed) in cache.scanners.iter_mut().zip(&self.predicates) {
            scanner.scan(listed, walker.state(), Reduction::Pattern, |found| add(found.reward.real()))?;
        }
        if let Some(Exit { instance, action: Some(action) }) = exit.filter(|_| self.of_actions) {
            add(reactions.reward(action, walker.instance(instance)).real());
        }
        let step = exit.map(|exit| (walker.instance(exit.instance).rule, exit.action));
        let fired = step.into_iter().flat_map(|(rule, action)| self.fired(reactions, rule, action));
        for item in self.of_states.iter().chain(fired) {
            if item.amount(tracker, walker)? > 0.0
                && let observe::Value::Number(number) = tracker.value(item.value, walker)?
            {
                add(Some(number.clone()));
            }
        }
        Ok(sum)
    }

    /// Whether any of the steps from the walker's state earns something.
    pub fn pays_for_a_step(&self, tracker: &mut FormulaTracker, walker: &mut Walker) -> Result<bool, Diagnostic> {
        if walker.sojourn.exit.is_some() {
            for enabled @ RulePropensity { rule, action, .. } in walker.enabled()? {
                if self.of_step((rule, walker.stepper.only_instance(&enabled)), action, tracker, walker)? > 0.0 {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The instance must be given for the tick, and in an `each` action.
    #[inline]
    fn of_step(
        &self,
        (rule, instance): (RuleId, Option<InstanceId>),
        action: Option<ActionId>,
        tracker: &mut FormulaTracker,
        walker: &mut Walker,
    ) -> Result<f64, Diagnostic> {
        let reactions = walker.reactions();
        let of_action = if self.of_actions { action_reward(walker, action, instance) } else { 0.0 };
        let own = of_action + f64::from(self.of_time && instance.is_some() && instance == reactions.tick());
        self.fired(reactions, rule, action).try_fold(own, |sum, item| Ok(sum + item.amount(tracker, walker)?))
    }

    /// The items that a step by this rule and action earns.
    #[inline]
    fn fired(&self, reactions: &Reactions, rule: RuleId, action: Option<ActionId>) -> impl Iterator<Item = &Item> {
        let (rule, action) =
            (&reactions.rule(rule).family.name, action.map(|it| &reactions.model().actions[it.index()]));
        self.of_steps.iter().filter(move |(firing, _)| firing.includes(rule, action)).map(|(_, item)| item)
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

/// The instance must be given in an `each` action, whose reward may depend on it.
pub(super) fn action_reward(walker: &Walker, action: Option<ActionId>, instance: Option<InstanceId>) -> f64 {
    let (reactions, Some(action)) = (walker.reactions(), action) else { return 0.0 };
    match instance {
        Some(instance) => reactions.reward(action, walker.instance(instance)).to_f64(),
        None => reactions.model().actions[action.index()].reward.as_ref().map_or(0.0, Value::to_f64),
    }
}
