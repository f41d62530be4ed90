//! The steps of one state that moves on, found without searching it whole each time.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::propensities::{DUE, Propensities};
use super::touch::{Footprint, LogPosition, TouchLog};
use super::tracked::{Role, TrackedPattern, TrackedState};
use crate::change::Rewriting;
use crate::engine::{HeldEmbedding, Reduction, State};
use crate::language::Model;
use crate::semantics::audit::Audit;
use crate::semantics::instance::{ActionId, Instance, InstanceId};
use crate::semantics::priority::{Class, RuleId};
use crate::semantics::reactions::Reactions;
use crate::semantics::settle::Settler;
use crate::semantics::stepper::{HeldMatch, Stepper};
use base::source::Diagnostic;

/// A model, compiled for runs. Threads share it.
pub struct Simulator {
    pub reactions: Reactions,
    /// The settled initial state.
    pub initial: State,
    /// By rule.
    footprints: Vec<Footprint>,
}

impl Simulator {
    pub fn new(model: Arc<Model>) -> Result<Self, Diagnostic> {
        let reactions = Reactions::new(model);
        let initial = Settler::default().initial(&reactions)?;
        let footprint = |rule| {
            let scopes = reactions.rule(rule).conditions.iter().map(|condition| condition.scope);
            Footprint::new(reactions.rewrite(rule).redex(), scopes.zip(reactions.conditions(rule)))
        };
        let footprints = (0..reactions.rule_count()).map(RuleId::new).map(footprint).collect();
        Ok(Self { reactions, initial, footprints })
    }

    #[inline]
    fn redex(&self, rule: RuleId) -> TrackedPattern<'_> {
        let pattern = self.reactions.rewrite(rule).redex();
        TrackedPattern { pattern, footprint: &self.footprints[rule.index()], role: Role::Redex(rule) }
    }
}

/// The total weight of one rule's occurrences in one ordinary action, of one branch of an `each` choice, or of the tick.
#[derive(Clone, Copy, Debug)]
pub struct RulePropensity {
    pub rule: RuleId,
    pub action: Option<ActionId>,
    /// Tells apart the choices of an `each` action.
    pub choice: u32,
    pub weight: f64,
    /// For a branch of an `each` choice and for the tick, which need no search: a position among the held matches.
    held: Option<u32>,
}

/// One thread's state, with the propensities of its rules. A step is [`Self::update`], [`Self::pick`] and
/// [`Self::fire`]. After an error, it must be restarted.
pub struct IncrementalStepper<'a> {
    pub tracked: TrackedState<'a>,
    simulator: &'a Simulator,
    stepper: Stepper,
    /// By rule. Only those of the first branches of ordinary rules are used.
    propensities: Vec<Propensities>,
    /// By rule: when an instantaneous one was last found not to be enabled.
    disabled_at: Vec<LogPosition>,
    enabled: Vec<RulePropensity>,
    held: Vec<HeldMatch>,
    /// Whether the class that was last gathered is urgent, or has a rule at a deadline.
    stops_time: bool,
    picked: HeldEmbedding,
}

impl<'a> IncrementalStepper<'a> {
    /// `observed` has the footprints of any other patterns that will be followed in its state.
    pub fn new(simulator: &'a Simulator, observed: impl Iterator<Item = &'a Footprint>) -> Self {
        let Simulator { reactions, initial, footprints } = simulator;
        let rules = (0..reactions.rule_count()).map(RuleId::new);
        Self {
            tracked: TrackedState::new(reactions, initial.clone(), TouchLog::new(footprints.iter().chain(observed))),
            simulator,
            stepper: Stepper::default(),
            propensities: rules.map(|rule| Propensities::new(reactions.rewrite(rule).redex())).collect(),
            disabled_at: vec![LogPosition::default(); footprints.len()],
            enabled: Vec::new(),
            held: Vec::new(),
            stops_time: false,
            picked: HeldEmbedding::default(),
        }
    }

    /// Goes back to the initial state. What follows does not depend on what came before.
    pub fn restart(&mut self) {
        self.jump_to(&self.simulator.initial);
    }

    /// Goes on from another settled state.
    pub fn jump_to(&mut self, state: &State) {
        self.tracked.replace(state);
        self.propensities.iter_mut().for_each(Propensities::restart);
    }

    /// Drops from [`Self::enabled`] what fails a test, until the next update.
    pub fn retain(&mut self, test: impl Fn(&Self, &RulePropensity) -> bool) {
        self.enabled = self.enabled.iter().copied().filter(|enabled| test(self, enabled)).collect();
    }

    /// Brings [`Self::enabled`] up to date. False in a deadlock.
    #[inline]
    pub fn update(&mut self) -> Result<bool, Diagnostic> {
        let reactions = &self.simulator.reactions;
        if !reactions.priorities().find_enabled(|class| self.gather(class))? {
            self.enabled.clear();
        }
        if reactions.has_each() || reactions.tick().is_some() {
            self.add_choices()?;
        }
        Ok(!self.enabled.is_empty())
    }

    /// Cuts the `each` actions into their choices, and adds the tick if time may pass.
    fn add_choices(&mut self) -> Result<(), Diagnostic> {
        let reactions = &self.simulator.reactions;
        let is_stopped = self.stops_time && !self.enabled.is_empty();
        let each = self.enabled.extract_if(.., |it| it.action.is_some_and(|action| reactions.is_each(action)));
        let (mut rules, mut listed) = (Vec::from_iter(each.map(|it| it.rule)), Vec::new());
        if !rules.is_empty() {
            rules.dedup();
            self.tracked.mark_twins();
            let choices = self.stepper.each_choices(reactions, &mut self.tracked.state, rules.into_iter())?;
            listed.extend(choices.into_iter().map(|(outcome, found)| (outcome.action, outcome.choice, found)));
        }
        if let Some(id) = reactions.tick() {
            let (state, action) = (&mut self.tracked.state, reactions.instance(id).actions[0]);
            let before = state.mark();
            if self.stepper.ticker.tick(reactions, id, state, is_stopped)? {
                state.undo_to(before);
                listed.push((action, 0, HeldMatch { id, at: HeldEmbedding::default() }));
            }
        }
        self.held.clear();
        for ((action, choice, found), held) in listed.into_iter().zip((0..).map(Some)) {
            let &Instance { rule, weight, .. } = reactions.instance(found.id);
            self.enabled.push(RulePropensity { rule, action: Some(action), choice, weight, held });
            self.held.push(found);
        }
        Ok(())
    }

    /// As [`Stepper::standstill`].
    pub fn standstill(&mut self, finding: &str) -> Diagnostic {
        self.stepper.standstill(self.tracked.reactions, &mut self.tracked.state, finding)
    }

    /// The one instance of an enabled propensity that is a branch of an `each` choice, or the tick.
    pub fn only_instance(&self, propensity: &RulePropensity) -> Option<InstanceId> {
        Some(self.held[propensity.held? as usize].id)
    }

    /// What is enabled in the highest class that has anything, in the order of the rules. The choices of `each` actions
    /// and the tick come last.
    #[inline]
    pub fn enabled(&self) -> &[RulePropensity] {
        &self.enabled
    }

    /// Picks the match at which the running sum of an enabled propensity passes `point`, and gives its instance.
    #[inline]
    pub fn pick(&mut self, propensity: RulePropensity, point: f64) -> Result<InstanceId, Diagnostic> {
        let RulePropensity { rule, action, held, .. } = propensity;
        if let Some(found) = held.map(|held| &self.held[held as usize]) {
            self.picked.clone_from(&found.at);
            return Ok(found.id);
        }
        let redex = self.simulator.redex(rule);
        self.propensities[rule.index()].pick(&mut self.tracked, &redex, (action, point), &mut self.picked)
    }

    /// Applies the instance at the match that was picked, and settles the state. Tells whether that edited it.
    #[inline]
    pub fn fire(&mut self, instance: InstanceId) -> Result<bool, Diagnostic> {
        let (reactions, mark) = (&self.simulator.reactions, self.tracked.state.mark());
        self.stepper.apply(reactions, &mut self.tracked.state, reactions.instance(instance), self.picked.get())?;
        let is_edited = self.tracked.commit(mark);
        if is_edited && self.is_unsettled()? {
            let mark = self.tracked.state.mark();
            self.stepper.settle(reactions, &mut self.tracked.state)?;
            self.tracked.commit(mark);
        }
        Ok(is_edited)
    }

    /// Records the rewritings of the next [`Self::fire`].
    pub fn start_recording(&mut self) {
        self.stepper.start_recording(self.tracked.reactions, &self.tracked.state);
    }

    pub fn finish_recording(&mut self) -> Vec<Rewriting> {
        self.stepper.finish_recording()
    }

    /// The audit that inspects each settling, if there is one.
    pub fn audit(&mut self) -> &mut Option<Box<Audit>> {
        &mut self.stepper.audit
    }

    /// Whether no step edits the state.
    pub fn is_absorbing(&mut self) -> Result<bool, Diagnostic> {
        self.tracked.mark_twins();
        let TrackedState { reactions, state, .. } = &mut self.tracked;
        let mark = state.mark();
        let flow = self.stepper.for_each_successor(reactions, state, Reduction::Twins, |state, _| {
            if state.edits_since(mark).is_empty() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        Ok(flow?.is_continue())
    }

    /// Settling searches the whole state, so local searches first look whether there is anything to settle.
    #[inline]
    fn is_unsettled(&mut self) -> Result<bool, Diagnostic> {
        let simulator = self.simulator;
        let turn = simulator.reactions.priorities().find_instantaneous(None, |class| {
            if !class.instantaneous {
                return self.gather(class);
            }
            for rule in class.rules() {
                // An error is left for settling to find, since that may never apply the faulty instance.
                if self.tracked.has(&simulator.redex(rule), self.disabled_at[rule.index()], false).unwrap_or(true) {
                    return Ok(true);
                }
                self.disabled_at[rule.index()] = self.tracked.position();
            }
            Ok(false)
        });
        Ok(turn?.is_some())
    }

    /// Lists the propensities of an ordinary class, and tells whether it has any.
    #[inline]
    fn gather(&mut self, class: &Class) -> Result<bool, Diagnostic> {
        self.enabled.clear();
        self.stops_time = class.is_urgent;
        for rule in class.rules() {
            let propensities = &mut self.propensities[rule.index()];
            propensities.refresh(&mut self.tracked, &self.simulator.redex(rule))?;
            for (action, weight) in propensities.totals() {
                match action {
                    DUE => self.stops_time = true,
                    _ => self.enabled.push(RulePropensity { rule, action, choice: 0, weight, held: None }),
                }
            }
        }
        Ok(!self.enabled.is_empty())
    }
}
