//! The steps of one state that moves on, found without searching it whole each time.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::propensities::Propensities;
use super::touch::{Footprint, LogPosition, TouchLog};
use super::tracked::{Role, TrackedPattern, TrackedState};
use crate::change::Rewriting;
use crate::engine::{HeldEmbedding, Reduction, State};
use crate::language::Model;
use crate::semantics::audit::Audit;
use crate::semantics::instance::{ActionId, InstanceId};
use crate::semantics::priority::{Class, RuleId};
use crate::semantics::reactions::Reactions;
use crate::semantics::settle::Settler;
use crate::semantics::stepper::Stepper;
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

/// The total weight of one rule's occurrences in one action.
#[derive(Clone, Copy, Debug)]
pub struct RulePropensity {
    pub rule: RuleId,
    pub action: Option<ActionId>,
    pub weight: f64,
}

/// One thread's state, with the propensities of its rules. A step is [`Self::update`], [`Self::pick`] and
/// [`Self::fire`]. After an error, it must be restarted.
pub struct IncrementalStepper<'a> {
    pub tracked: TrackedState<'a>,
    simulator: &'a Simulator,
    stepper: Stepper,
    /// By rule. Those of an instantaneous rule are not used.
    propensities: Vec<Propensities>,
    /// By rule: when an instantaneous one was last found not to be enabled.
    disabled_at: Vec<LogPosition>,
    enabled: Vec<RulePropensity>,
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
            picked: HeldEmbedding::default(),
        }
    }

    /// Goes back to the initial state. What follows does not depend on what came before.
    pub fn restart(&mut self) {
        self.tracked.replace(&self.simulator.initial);
        self.propensities.iter_mut().for_each(Propensities::restart);
    }

    /// Brings [`Self::enabled`] up to date. False in a deadlock.
    #[inline]
    pub fn update(&mut self) -> Result<bool, Diagnostic> {
        self.simulator.reactions.priorities().find_enabled(|class| self.gather(class))
    }

    /// What is enabled in the highest class that has anything, in the order of the rules.
    #[inline]
    pub fn enabled(&self) -> &[RulePropensity] {
        &self.enabled
    }

    /// Picks the match at which the running sum of an enabled propensity passes `point`, and gives its instance.
    #[inline]
    pub fn pick(&mut self, rule: RuleId, action: Option<ActionId>, point: f64) -> Result<InstanceId, Diagnostic> {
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
        for rule in class.rules() {
            let propensities = &mut self.propensities[rule.index()];
            propensities.refresh(&mut self.tracked, &self.simulator.redex(rule))?;
            self.enabled.extend(propensities.totals().map(|(action, weight)| RulePropensity { rule, action, weight }));
        }
        Ok(!self.enabled.is_empty())
    }
}
