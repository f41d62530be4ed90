//! The steps of one state that moves on, found without searching it whole each time, and a draw among them.

use std::ops::ControlFlow;

use rand::Rng;
use rand::distr::Open01;
use smallvec::SmallVec;

use super::agenda::{Agenda, Standing};
use super::listing::DUE;
use super::propensities::Propensities;
use super::simulator::Simulator;
use super::touch::{Footprint, TouchLog};
use super::tracked::TrackedState;
use crate::change::Rewriting;
use crate::engine::{HeldEmbedding, Reduction, Rewriter, State};
use crate::semantics::audit::Audit;
use crate::semantics::instance::{ActionId, Instance, InstanceId};
use crate::semantics::priority::{Class, RuleId};
use crate::semantics::stepper::{HeldMatch, Stepper};
use base::source::Diagnostic;
use base::{Kind, Poll};

/// So many steps are tried before a large state is searched for one that edits it.
const TRIED_STEPS: usize = 32;

/// The total weight of one rule's occurrences in one ordinary action, of one branch of an `each` choice, or of the tick.
#[derive(Clone, Copy, Debug)]
pub struct RulePropensity {
    pub rule: RuleId,
    pub action: Option<ActionId>,
    /// Tells apart the choices of an `each` action.
    pub choice: u32,
    pub weight: f64,
    /// Whether the weight is only an upper bound, so that it may be zero in truth.
    pub is_bound: bool,
    /// For a branch of an `each` choice and for the tick, which need no search: a position among the held matches.
    held: Option<u32>,
}

/// A step that was drawn.
#[derive(Clone, Copy, Debug)]
pub struct Drawn {
    pub instance: InstanceId,
    pub action: Option<ActionId>,
    /// In a CTMC, the time before it.
    pub wait: f64,
}

/// An action, and what tells apart its choices if it is an `each` action.
type Choice = (Option<ActionId>, u32);

/// One thread's state, with the propensities of its rules. It begins with [`Self::restart`] or [`Self::jump_to`], and so
/// it must after an error. A step is [`Self::update`], [`Self::draw`] and [`Self::fire`].
pub struct IncrementalStepper<'a> {
    pub tracked: TrackedState<'a>,
    simulator: &'a Simulator,
    stepper: Stepper,
    /// By rule. Only those of the first branches of ordinary rules are used.
    propensities: Vec<Propensities>,
    agenda: Option<Agenda<'a>>,
    enabled: Vec<RulePropensity>,
    /// The class that takes the step, if its weights are only in the agenda and not in `enabled`.
    unlisted: Option<usize>,
    /// Whether `enabled` is always filled.
    lists_enabled: bool,
    /// Whether a rule has variables, so that there may be no end to its instances.
    has_variables: bool,
    held: Vec<HeldMatch>,
    choices: Vec<Choice>,
    /// Whether the class that was last gathered is urgent, or has a rule at a deadline.
    stops_time: bool,
    picked: HeldEmbedding,
}

impl<'a> IncrementalStepper<'a> {
    /// `observed` has the footprints of any other patterns that will be followed in its state.
    pub fn new(simulator: &'a Simulator, observed: impl Iterator<Item = &'a Footprint>) -> Self {
        let Simulator { reactions, trackings, interests, tuning, .. } = simulator;
        let (rules, model) = ((0..reactions.rule_count()).map(RuleId::new), reactions.model());
        let every_parent = interests.as_ref().is_some_and(|interests| interests.looks_within);
        let touches = TouchLog::new(
            model.signature.controls.len(),
            trackings.iter().map(|it| &it.footprint).chain(observed),
            every_parent,
        );
        Self {
            tracked: TrackedState::new(reactions, touches, *tuning),
            simulator,
            stepper: Stepper::default(),
            propensities: rules.clone().map(|rule| Propensities::new(reactions.rewrite(rule).redex())).collect(),
            agenda: interests.as_ref().map(|interests| Agenda::new(reactions, interests)),
            enabled: Vec::new(),
            unlisted: None,
            lists_enabled: model.kind == Kind::Mdp || reactions.tick().is_some(),
            has_variables: rules.clone().any(|rule| !reactions.rule(rule).variables.is_empty()),
            held: Vec::new(),
            choices: Vec::new(),
            stops_time: false,
            picked: HeldEmbedding::default(),
        }
    }

    /// From now on, [`Self::enabled`] is complete after each update, and has no bounds.
    pub fn keep_exact(&mut self) {
        (self.tracked.tuning.depths, self.lists_enabled) = ((0, 0), true);
    }

    /// Goes back to the initial state, by undoing the run if that was short. What follows does not depend on what came
    /// before.
    pub fn restart(&mut self) -> Result<(), Diagnostic> {
        if self.forget_instances() || !self.tracked.rewind() {
            let put = self.simulator.put_initial(&mut self.tracked.state);
            self.begin(put.is_ok());
            return put;
        }
        match &mut self.agenda {
            Some(agenda) => agenda.rewind(|rule| self.propensities[rule.index()].rewind()),
            None => self.propensities.iter_mut().for_each(Propensities::rewind),
        }
        Ok(())
    }

    /// Goes on from another settled state.
    pub fn jump_to(&mut self, state: &State) {
        self.forget_instances();
        self.tracked.state.clone_from(state);
        self.begin(false);
    }

    /// A family over counters makes a new instance at almost every step. If there are very many, this moves on to an empty
    /// table, after which the propensities must begin again.
    fn forget_instances(&mut self) -> bool {
        let is_full = self.tracked.reactions().instance_ids() > self.tracked.tuning.most_instances;
        // An audit holds ids too, and is short.
        if !is_full || self.stepper.audit.is_some() {
            return false;
        }
        self.tracked.own = Some(Box::new(self.simulator.reactions.fresh()));
        (self.stepper, self.tracked.finder) = Default::default();
        true
    }

    /// Whether the next update may forget the instances. That must depend on the run alone, since it changes the run.
    #[inline]
    pub fn is_about_to_forget(&self) -> bool {
        let TrackedState { steps, tuning, state, .. } = &self.tracked;
        self.has_variables && *steps > 2 * tuning.most_instances as u64 && *steps > 16 * state.size() as u64
    }

    fn begin(&mut self, is_initial: bool) {
        self.tracked.begin(is_initial);
        match &mut self.agenda {
            Some(agenda) => agenda.replace(&self.tracked.state, |rule| self.propensities[rule.index()].restart()),
            None => self.propensities.iter_mut().for_each(Propensities::restart),
        }
    }

    /// Drops from [`Self::enabled`] what fails a test, until the next update.
    pub fn retain(&mut self, test: impl Fn(&Self, &RulePropensity) -> bool) {
        self.enabled = self.enabled.iter().copied().filter(|enabled| test(self, enabled)).collect();
    }

    /// Finds the class that takes the step, and its weights. False in a deadlock.
    #[inline]
    pub fn update(&mut self, random: &mut impl Rng) -> Result<bool, Diagnostic> {
        let reactions = &self.simulator.reactions;
        if self.is_about_to_forget() {
            self.forget_instances();
            self.begin(false);
        }
        let has_class = reactions.priorities().find_enabled(|class| self.gather(class, random))?;
        if !has_class {
            self.unlisted = None;
            self.enabled.clear();
        }
        if reactions.has_each() || reactions.tick().is_some() {
            self.add_choices()?;
        }
        Ok(has_class || !self.enabled.is_empty())
    }

    /// Brings the propensities of an ordinary class up to date, and tells whether it is enabled.
    #[inline]
    fn gather(&mut self, class: &Class, random: &mut impl Rng) -> Result<bool, Diagnostic> {
        let simulator = self.simulator;
        self.enabled.clear();
        (self.stops_time, self.unlisted) = (class.is_urgent, None);
        if let Some((agenda, first)) = self.agenda.as_mut().zip(class.rules().next()) {
            let class = simulator.reactions.class_of(first);
            agenda.refresh(class, &mut self.tracked, |rule, tracked| {
                let propensities = &mut self.propensities[rule.index()];
                propensities.refresh(tracked, &simulator.redex(rule)).map(|()| standing(propensities))
            })?;
            self.unlisted = Some(class);
            if !self.lists_enabled {
                return Ok(agenda.has_certain(class) || self.draw_in((None, 0), false, random)?.is_some());
            }
            self.list_class();
        } else {
            for rule in class.rules() {
                self.propensities[rule.index()].refresh(&mut self.tracked, &simulator.redex(rule))?;
                self.list(rule);
            }
        }
        self.confirm_actions(random)?;
        Ok(!self.enabled.is_empty())
    }

    fn list_class(&mut self) {
        let class = self.agenda.as_ref().zip(self.unlisted.take());
        let rules = SmallVec::<[RuleId; 16]>::from_iter(class.into_iter().flat_map(|(it, class)| it.weighted(class)));
        rules.into_iter().for_each(|rule| self.list(rule));
    }

    #[inline]
    fn list(&mut self, rule: RuleId) {
        let propensities = &self.propensities[rule.index()];
        let is_bound = propensities.is_factored();
        propensities.for_each_total(|action, weight| match action {
            DUE => self.stops_time = true,
            _ => self.enabled.push(RulePropensity { rule, action, choice: 0, weight, is_bound, held: None }),
        });
    }

    /// A bound enables nothing. So for each action that has only bounds, this draws until it meets a step, or until those
    /// have turned out to be zero.
    #[inline]
    fn confirm_actions(&mut self, random: &mut impl Rng) -> Result<(), Diagnostic> {
        self.choices.clear();
        for &RulePropensity { action, .. } in self.enabled.iter().filter(|it| it.is_bound) {
            let is_certain = self.enabled.iter().any(|other| !other.is_bound && other.action == action);
            if !is_certain && !self.choices.contains(&(action, 0)) {
                self.choices.push((action, 0));
            }
        }
        while let Some(choice) = self.choices.pop() {
            self.draw_in(choice, false, random)?;
        }
        Ok(())
    }

    /// Makes [`Self::enabled`] complete, and leaves there only what is really enabled. What was drawn stays drawn.
    pub fn confirm_rules(&mut self, random: &mut impl Rng) -> Result<(), Diagnostic> {
        self.list_class();
        let (drawn, mut poll) = (std::mem::take(&mut self.picked), Poll::default());
        for doubtful in Vec::from_iter(self.enabled.iter().copied().filter(|it| it.is_bound)) {
            while self.propensities[doubtful.rule.index()].is_factored()
                && self.try_to_pick(doubtful, 0.0, random)?.is_none()
            {
                poll.tick(self.simulator.reactions.limits(), 8)?;
            }
        }
        self.picked = drawn;
        Ok(())
    }

    /// Cuts the `each` actions into their choices, and adds the tick if time may pass.
    fn add_choices(&mut self) -> Result<(), Diagnostic> {
        let reactions = &self.simulator.reactions;
        let is_stopped = self.stops_time && !self.enabled.is_empty();
        let each = self.enabled.extract_if(.., |it| it.action.is_some_and(|action| reactions.is_each(action)));
        let (mut rules, mut listed) = (Vec::from_iter(each.map(|it| it.rule)), Vec::new());
        if !rules.is_empty() {
            rules.dedup();
            let (reactions, state) = self.tracked.with_twins();
            let choices = self.stepper.each_choices(reactions, state, rules.into_iter())?;
            listed.extend(choices.into_iter().map(|(outcome, found)| (outcome.action, outcome.choice, found)));
        }
        let (reactions, state) = self.tracked.for_editing();
        if let Some(id) = reactions.tick() {
            let (before, action) = (state.mark(), reactions.instance(id).actions[0]);
            if self.stepper.ticker.tick(reactions, id, state, is_stopped)? {
                state.undo_to(before);
                listed.push((action, 0, HeldMatch { id, at: HeldEmbedding::default() }));
            }
        }
        self.held.clear();
        for ((action, choice, found), held) in listed.into_iter().zip((0..).map(Some)) {
            let &Instance { rule, weight, .. } = reactions.instance(found.id);
            self.enabled.push(RulePropensity { rule, action: Some(action), choice, weight, is_bound: false, held });
            self.held.push(found);
        }
        Ok(())
    }

    /// As [`Stepper::standstill`].
    pub fn standstill(&mut self, finding: &str) -> Diagnostic {
        let (reactions, state) = self.tracked.for_editing();
        self.stepper.standstill(reactions, state, finding)
    }

    /// The one instance of an enabled propensity that is a branch of an `each` choice, or the tick.
    pub fn only_instance(&self, propensity: &RulePropensity) -> Option<InstanceId> {
        Some(self.held[propensity.held? as usize].id)
    }

    /// What may be enabled in the class that takes the step, in the order of the rules. The choices of `each` actions and
    /// the tick come last. Each action in it is really enabled. In a model of many rules and without choices, it is empty
    /// until [`Self::confirm_rules`].
    #[inline]
    pub fn enabled(&self) -> &[RulePropensity] {
        &self.enabled
    }

    /// Draws the next step by Gillespie's method, in an MDP after a uniform choice. There must be one.
    #[inline]
    pub fn draw(&mut self, random: &mut impl Rng) -> Result<Drawn, Diagnostic> {
        let (kind, mut choice) = (self.simulator.reactions.model().kind, (None, 0));
        if kind == Kind::Mdp {
            self.choices.clear();
            self.choices.extend(self.enabled.iter().map(|propensity| (propensity.action, propensity.choice)));
            self.choices.sort_unstable();
            self.choices.dedup();
            choice = self.choices[random.random_range(0..self.choices.len())];
        }
        Ok(self.draw_in(choice, kind == Kind::Ctmc, random)?.expect("the update has met a step of this choice"))
    }

    /// Draws until that is no null step. In continuous time, each null step takes its time too. `None` if the choice has
    /// turned out to have no step.
    #[inline]
    fn draw_in(
        &mut self,
        choice: Choice,
        takes_time: bool,
        random: &mut impl Rng,
    ) -> Result<Option<Drawn>, Diagnostic> {
        let (mut wait, mut poll) = (0.0, Poll::default());
        while let Some((chosen, point, total)) = self.locate(choice, random) {
            if !total.is_finite() {
                return Err(self.overflow(chosen.rule));
            }
            let picked = self.try_to_pick(chosen, point, random)?;
            if takes_time {
                wait -= random.sample::<f64, _>(Open01).ln() / total;
            }
            if let Some(instance) = picked {
                return Ok(Some(Drawn { instance, action: choice.0, wait }));
            }
            poll.tick(self.simulator.reactions.limits(), 8)?;
        }
        Ok(None)
    }

    /// Draws a propensity of the choice by its weight. It also gives a uniform point below that, and their total.
    #[inline]
    fn locate(&self, choice: Choice, random: &mut impl Rng) -> Option<(RulePropensity, f64, f64)> {
        if let Some((agenda, class)) = self.agenda.as_ref().zip(self.unlisted) {
            let total = Some(agenda.total(class)).filter(|&total| total > 0.0)?;
            let (rule, point) = agenda.find(class, random.random::<f64>() * total);
            let Standing { weight, is_certain } = standing(&self.propensities[rule.index()]);
            let chosen = RulePropensity { rule, action: None, choice: 0, weight, is_bound: !is_certain, held: None };
            return Some((chosen, point, total));
        }
        let of_choice = self.enabled.iter().filter(|propensity| (propensity.action, propensity.choice) == choice);
        let total: f64 = of_choice.clone().map(|propensity| propensity.weight).sum();
        let (mut point, mut chosen) = (random.random::<f64>() * total, None);
        for propensity in of_choice {
            (chosen, point) = (Some((*propensity, point, total)), point - propensity.weight);
            if point < 0.0 {
                break;
            }
        }
        chosen
    }

    #[cold]
    fn overflow(&mut self, drawn: RuleId) -> Diagnostic {
        self.list_class();
        let heaviest = self.enabled.iter().max_by(|a, b| a.weight.total_cmp(&b.weight));
        let rule = self.simulator.reactions.rule(heaviest.map_or(drawn, |heaviest| heaviest.rule));
        let message = format!("the occurrences of `{}` have a total weight above 1.7e308", rule.family.name);
        Diagnostic::at(&rule.span, message)
    }

    /// Picks the match at which the running sum of an enabled propensity passes `point`, and gives its instance. For a
    /// bound it draws one instead, and `None` is a null step.
    #[inline]
    pub fn try_to_pick(
        &mut self,
        RulePropensity { rule, action, held, .. }: RulePropensity,
        point: f64,
        random: &mut impl Rng,
    ) -> Result<Option<InstanceId>, Diagnostic> {
        if let Some(found) = held.map(|held| &self.held[held as usize]) {
            self.picked.clone_from(&found.at);
            return Ok(Some(found.id));
        }
        let (propensities, redex) = (&mut self.propensities[rule.index()], self.simulator.redex(rule));
        let picked = propensities.pick(&mut self.tracked, &redex, (action, point), random, &mut self.picked);
        if !matches!(picked, Ok(Some(_))) {
            self.reweigh(rule);
        }
        picked
    }

    #[cfg(test)]
    pub(super) fn picked(&self) -> crate::engine::Embedding<'_> {
        self.picked.get()
    }

    /// After a null step, the rule may have another bound, or its exact weights.
    fn reweigh(&mut self, rule: RuleId) {
        let propensities = &self.propensities[rule.index()];
        if let Some(agenda) = &mut self.agenda {
            agenda.mark_changed(rule);
            agenda.set(rule, standing(propensities));
        }
        self.enabled.retain_mut(|enabled| {
            if enabled.rule == rule && enabled.held.is_none() {
                (enabled.weight, enabled.is_bound) = (0.0, propensities.is_factored());
                propensities.for_each_total(|action, total| {
                    if action == enabled.action {
                        enabled.weight = total;
                    }
                });
            }
            enabled.weight > 0.0
        });
    }

    /// Applies the instance at the match that was picked, and settles the state. Tells whether that edited it.
    #[inline]
    pub fn fire(&mut self, instance: InstanceId) -> Result<bool, Diagnostic> {
        let (before, (reactions, state)) = (self.tracked.position(), self.tracked.for_editing());
        let (mark, instance) = (state.mark(), reactions.instance(instance));
        self.stepper.apply(reactions, state, instance, self.picked.get())?;
        if reactions.priorities().has_instantaneous() && !state.edits_since(mark).is_empty() {
            self.stepper.settle_after(reactions, state, mark, instance.rule)?;
        }
        let is_edited = self.tracked.commit(mark);
        if let Some(agenda) = self.agenda.as_mut().filter(|_| is_edited) {
            let interests = agenda.interests;
            agenda.note(&self.tracked.state, self.tracked.touches_since(before), |rule| {
                let propensities = &mut self.propensities[rule.index()];
                if !propensities.is_factored() || interests.covers_parts(rule) {
                    propensities.skip_to(before);
                }
            });
        }
        Ok(is_edited)
    }

    /// Records the rewritings of the next [`Self::fire`].
    pub fn start_recording(&mut self) {
        self.stepper.start_recording(self.tracked.reactions(), &self.tracked.state);
    }

    pub fn finish_recording(&mut self) -> Vec<Rewriting> {
        self.stepper.finish_recording()
    }

    /// The audit that inspects each settling, if there is one.
    pub fn audit(&mut self) -> &mut Option<Box<Audit>> {
        &mut self.stepper.audit
    }

    /// Whether no step edits the state. An update must follow.
    pub fn is_absorbing(&mut self, random: &mut impl Rng) -> Result<bool, Diagnostic> {
        if self.tracked.is_large() && self.meets_an_edit(random)? {
            return Ok(false);
        }
        let (reactions, state) = self.tracked.with_twins();
        let mark = state.mark();
        let flow = self.stepper.for_each_successor(reactions, state, Reduction::Twins, |state, _| {
            if state.edits_since(mark).is_empty() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        Ok(flow?.is_continue())
    }

    /// Whether a step by one of the first few propensities edits the state, however little it weighs.
    fn meets_an_edit(&mut self, random: &mut impl Rng) -> Result<bool, Diagnostic> {
        self.update(random)?;
        self.list_class();
        for position in 0..TRIED_STEPS {
            let Some(&tried) = self.enabled.get(position % self.enabled.len().max(1)) else { break };
            let Some(id) = self.try_to_pick(tried, random.random::<f64>() * tried.weight, random)? else { continue };
            let (reactions, state) = self.tracked.for_editing();
            let mark = state.mark();
            reactions.apply(reactions.instance(id), &mut Rewriter::default(), state, self.picked.get())?;
            let is_edited = !state.edits_since(mark).is_empty();
            state.undo_to(mark);
            if is_edited {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

#[inline]
fn standing(propensities: &Propensities) -> Standing {
    let mut weight = 0.0;
    propensities.for_each_total(|_, total| weight += total);
    Standing { weight, is_certain: weight > 0.0 && !propensities.is_factored() }
}
