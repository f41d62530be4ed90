//! Applies instantaneous rules until a state is settled.

use hashbrown::HashMap;

use super::agenda::{Agenda, Inquiry};
use super::births::Births;
use super::first::{self, Choice};
use super::lookout::Lookout;
use super::rivals::{Contest, Rivals};
use super::wake::Extent;
use crate::engine::{Canonical, CanonicalCopy, HeldEmbedding, Mark, Rewriter, State};
use crate::semantics::instance::Instance;
use crate::semantics::priority::{Class, RuleId};
use crate::semantics::reactions::Reactions;
use crate::semantics::recorder::Recorder;
use base::Poll;
use base::source::Diagnostic;

const MOST_STEPS: usize = 1_000_000;

/// Most settlings are short, so repeats are looked for only from this step on.
const DETECT_FROM: usize = 64;

/// From this step on, a settling is long enough to pay for a canonical copy.
const LONG_FROM: usize = 32;

/// Choosing among many embeddings can make a settling that grows for ever take quadratic time to reach its limit. So after
/// so many steps, and some more for each node that it began with, a trial which takes the first embedding that it finds
/// looks whether the settling ends at all.
const TRIAL_AT: usize = 1 << 10;
const TRIAL_STEPS_PER_NODE: usize = 8;

/// In a smaller state, going through all embeddings at each step costs less than keeping an agenda.
const AGENDA_FROM: usize = 128;

/// One thread's buffers for settling, for one [`Reactions`].
#[derive(Default)]
pub struct Settler {
    /// By rule, how often it was applied.
    pub applied: Vec<u64>,
    /// The rules for which that is not zero.
    applied_rules: Vec<RuleId>,
    /// The rules that had a choice of embeddings which may matter. The owner may reset it.
    pub contested: Vec<RuleId>,
    /// While there is one, it notes each application.
    pub(in crate::semantics) recorder: Option<Box<Recorder>>,
    pub(super) lookout: Lookout,
    /// In place of [`AGENDA_FROM`].
    pub(super) agenda_from: Option<usize>,
    /// How many canonical copies it has made.
    pub(super) copies: u64,
    rivals: Rivals,
    /// Both are kept only in a state whose order means something.
    births: Births,
    agendas: HashMap<RuleId, Agenda>,
    /// The embedding that is applied next.
    chosen: HeldEmbedding,
    rewriter: Rewriter,
    candidates: Vec<RuleId>,
}

/// How a settling chooses among the embeddings of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::semantics) enum Policy {
    /// The oldest, as in the initial state.
    Oldest,
    /// By what does not depend on the order of the state. If that fails, the rest is done in order, in a canonical copy.
    Canonical,
    /// The first that is found of any instance.
    Any,
    /// In order, except that after `step` steps it is the one that is found at `position`.
    Deviating { step: usize, position: usize },
    /// In order, and only for so many steps.
    Until { step: usize },
}

/// Why a settling did not end.
pub(in crate::semantics) enum Failure {
    Endless(&'static str, Vec<RuleId>),
    /// A rule is faulty, or a limit was reached.
    Error(Diagnostic),
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

/// A settling that is under way.
struct Settling<'s, 'a> {
    original: &'s mut State,
    /// From the first tie on, this is edited in place of the original.
    copy: Option<Box<CanonicalCopy>>,
    policy: Policy,
    detector: CycleDetector,
    /// The step after which it makes its trial.
    trial_at: usize,
    /// The instance before which [`Policy::Until`] has ended the settling.
    next: Option<&'a Instance>,
}

impl Settling<'_, '_> {
    #[inline]
    fn state(&self) -> &State {
        self.copy.as_ref().map_or(self.original, |copy| &copy.state)
    }

    #[inline]
    fn state_mut(&mut self) -> &mut State {
        self.copy.as_mut().map_or(self.original, |copy| &mut copy.state)
    }

    /// Whether the order of the state decides.
    #[inline]
    fn is_ordered(&self) -> bool {
        self.policy != Policy::Canonical || self.copy.is_some()
    }
}

/// Counts the steps of a settling, and looks for a repeated state by Brent's method.
#[derive(Default)]
struct CycleDetector {
    steps: usize,
    poll: Poll,
    saved: Option<(u64, Canonical)>,
    /// Those applied since the state was saved. Some may be repeated.
    rules: Vec<RuleId>,
}

impl Settler {
    /// The result depends on the state alone. If the settling has no end, the state is put back to `before`, which the
    /// message shows.
    pub fn settle(&mut self, reactions: &Reactions, state: &mut State, before: Mark) -> Result<(), Diagnostic> {
        let outcome = self.run(reactions, state, Policy::Canonical);
        outcome.map(drop).map_err(|failure| failure.report(reactions, state, before))
    }

    /// The same for a state that was settled at `before`, and has since taken one step by this rule, which was in its highest
    /// enabled class or is the tick. The higher classes are searched only around the edits.
    #[inline(always)]
    pub fn settle_after(
        &mut self,
        reactions: &Reactions,
        state: &mut State,
        before: Mark,
        step: RuleId,
    ) -> Result<(), Diagnostic> {
        if !reactions.priorities().has_instantaneous() {
            return Ok(());
        }
        let quiet = reactions.priorities().quiet_before(reactions.class_of(step));
        let outcome = self.run_knowing(reactions, state, Policy::Canonical, (quiet, before));
        outcome.map(drop).map_err(|failure| failure.report(reactions, state, before))
    }

    /// The model's initial state, settled.
    pub fn initial(&mut self, reactions: &Reactions) -> Result<State, Diagnostic> {
        let mut state = reactions.state(&reactions.model().init);
        let before = state.mark();
        let outcome = self.run(reactions, &mut state, Policy::Oldest);
        outcome.map_err(|failure| failure.report(reactions, &mut state, before))?;
        state.commit();
        (self.births, self.agendas) = Default::default();
        Ok(state)
    }

    /// The rules that were applied since the last call, each with how often. It must be run to its end.
    pub fn drain_applied(&mut self) -> impl Iterator<Item = (RuleId, u64)> {
        self.applied_rules.drain(..).map(|rule| (rule, std::mem::take(&mut self.applied[rule.index()])))
    }

    /// Gives the number of steps, and under [`Policy::Until`] the instance that would come next.
    pub(in crate::semantics) fn run<'a>(
        &mut self,
        reactions: &'a Reactions,
        state: &mut State,
        policy: Policy,
    ) -> Result<(usize, Option<&'a Instance>), Failure> {
        if !reactions.priorities().has_instantaneous() {
            return Ok((0, None));
        }
        self.run_knowing(reactions, state, policy, (0, Mark::default()))
    }

    /// The surroundings of some embeddings of an instance, in the order in which [`Policy::Deviating`] counts them.
    pub(in crate::semantics) fn rivals(
        &mut self,
        reactions: &Reactions,
        instance: &Instance,
        state: &State,
        most: usize,
    ) -> Vec<u64> {
        first::rivals(&mut self.lookout.scanner, reactions, instance, state, most)
    }

    /// No rule of the highest so many classes was enabled at the mark.
    #[inline(never)]
    fn run_knowing<'a>(
        &mut self,
        reactions: &'a Reactions,
        state: &mut State,
        policy: Policy,
        quiet: (usize, Mark),
    ) -> Result<(usize, Option<&'a Instance>), Failure> {
        self.lookout.restart(quiet);
        if policy != Policy::Canonical {
            self.restart_order(state);
        }
        let (detector, trial_at) = (CycleDetector::default(), TRIAL_AT + TRIAL_STEPS_PER_NODE * state.size());
        let mut settling = Settling { original: state, copy: None, policy, detector, trial_at, next: None };
        let outcome = self.take_turns(reactions, &mut settling);
        if let Some(recorder) = self.recorder.as_mut().filter(|_| outcome.is_ok()) {
            recorder.settled(reactions, settling.state());
        }
        if let Some(copy) = settling.copy {
            copy.replay(settling.original);
        }
        outcome.map(|()| (settling.detector.steps, settling.next))
    }

    fn restart_order(&mut self, state: &State) {
        self.births.restart(state);
        self.agendas.clear();
    }

    /// An instantaneous class that has its turn is applied until it is exhausted. Then the priorities are asked again.
    #[inline]
    fn take_turns<'a>(&mut self, reactions: &'a Reactions, settling: &mut Settling<'_, 'a>) -> Result<(), Failure> {
        let (mut exhausted, mut candidates) = (None, std::mem::take(&mut self.candidates));
        loop {
            exhausted = reactions.priorities().find_instantaneous(exhausted, |class| {
                if class.instantaneous {
                    return self.exhaust(reactions, class, settling, &mut candidates);
                }
                for &rule in class.candidates(settling.state(), &mut candidates) {
                    if self.lookout.is_enabled(reactions, rule, settling.state())? {
                        return Ok(true);
                    }
                }
                Ok(false)
            })?;
            if exhausted.is_none() || settling.next.is_some() {
                self.candidates = candidates;
                return Ok(());
            }
        }
    }

    /// Applies the rules of an instantaneous class for as long as one is enabled, and tells whether any was.
    #[inline]
    fn exhaust<'a>(
        &mut self,
        reactions: &'a Reactions,
        class: &Class,
        settling: &mut Settling<'_, 'a>,
        candidates: &mut Vec<RuleId>,
    ) -> Result<bool, Failure> {
        let mut was_enabled = false;
        'rules: while settling.next.is_none() {
            for &rule in class.candidates(settling.state(), candidates) {
                if reactions.rewrite(rule).redex().may_occur(settling.state())
                    && self.try_rule(reactions, rule, settling)?
                {
                    was_enabled = true;
                    continue 'rules;
                }
            }
            break;
        }
        Ok(was_enabled)
    }

    /// Applies a rule at one embedding or several, and tells whether it was enabled.
    #[inline(never)]
    fn try_rule<'a>(
        &mut self,
        reactions: &'a Reactions,
        rule: RuleId,
        settling: &mut Settling<'_, 'a>,
    ) -> Result<bool, Failure> {
        if !settling.is_ordered() {
            let is_long = settling.detector.steps >= LONG_FROM;
            match self.rivals.contest(&mut self.lookout, (reactions, rule, settling.original), is_long)? {
                None => return Ok(false),
                Some(Contest::Unrivalled(position)) => {
                    return self.apply_listed(reactions, &[position], false, settling);
                }
                Some(Contest::Won(position)) => return self.apply_listed(reactions, &[position], true, settling),
                Some(Contest::Tied) => {}
            }
            match self.rivals.independent(&mut self.lookout, (reactions, rule, settling.original))? {
                Some((positions, may_matter)) => return self.apply_listed(reactions, &positions, may_matter, settling),
                None => self.move_to_copy(reactions, settling),
            }
        }
        let Some(instance) = self.choose_in_order(reactions, rule, settling)? else { return Ok(false) };
        match settling.policy {
            Policy::Until { step } if step == settling.detector.steps => settling.next = Some(instance),
            policy => self.apply(reactions, instance, policy == Policy::Canonical, settling)?,
        }
        Ok(true)
    }

    #[cold]
    fn move_to_copy(&mut self, reactions: &Reactions, settling: &mut Settling) {
        settling.original.spell_out();
        let copy = Box::new(CanonicalCopy::of(settling.original, reactions.labels()));
        if let Some(recorder) = &mut self.recorder {
            recorder.follow_copy(copy.originals());
        }
        self.lookout.restart((0, Mark::default()));
        self.restart_order(&copy.state);
        self.copies += 1;
        settling.copy = Some(copy);
    }

    /// In a large state, the order is that of age. In a small one, that of the search will do, except for the initial state.
    fn choose_in_order<'a>(
        &mut self,
        reactions: &'a Reactions,
        rule: RuleId,
        settling: &Settling,
    ) -> Result<Option<&'a Instance>, Diagnostic> {
        let (state, Self { lookout, births, agendas, agenda_from, chosen, .. }) = (settling.state(), self);
        let is_large = state.size() >= agenda_from.unwrap_or(AGENDA_FROM);
        let choice = match settling.policy {
            Policy::Any => Choice::Any,
            Policy::Deviating { step, position } if step == settling.detector.steps => Choice::Nth(position),
            _ if is_large && !reactions.rewrite(rule).redex().has_crowd() => {
                let agenda = agendas.entry(rule).or_insert_with(|| Agenda::new(reactions, rule));
                let mut inquiry =
                    Inquiry { reactions, rule, state, births, scanner: &mut lookout.scanner, held: chosen };
                return Ok(agenda.oldest(&mut inquiry)?.map(|id| reactions.instance(id)));
            }
            Policy::Oldest => Choice::Oldest(births),
            Policy::Canonical | Policy::Deviating { .. } | Policy::Until { .. } => Choice::Nth(0),
        };
        if lookout.extent(reactions, rule, state) == Extent::Nowhere {
            return Ok(None);
        }
        let instance = first::choose(&mut lookout.scanner, (reactions, rule, state), choice, chosen)?;
        if instance.is_some() {
            lookout.lose(rule)
        } else {
            lookout.note(rule, state, [])
        }
        Ok(instance)
    }

    /// Applies the rivals at these positions. It always gives true.
    fn apply_listed(
        &mut self,
        reactions: &Reactions,
        positions: &[usize],
        is_contested: bool,
        settling: &mut Settling,
    ) -> Result<bool, Failure> {
        for &position in positions {
            let id = self.rivals.take(position, settling.original, &mut self.chosen);
            self.apply(reactions, reactions.instance(id), is_contested, settling)?;
        }
        Ok(true)
    }

    /// Applies an instance at the chosen embedding.
    fn apply(
        &mut self,
        reactions: &Reactions,
        instance: &Instance,
        is_contested: bool,
        settling: &mut Settling,
    ) -> Result<(), Failure> {
        let (is_ordered, at, rule) = (settling.is_ordered(), self.chosen.get(), instance.rule);
        if is_contested && !self.contested.contains(&rule) {
            self.contested.push(rule);
        }
        let state = settling.state_mut();
        let before = state.mark();
        if is_ordered || self.recorder.is_some() {
            reactions.apply(instance, &mut self.rewriter, state, at)?;
        } else {
            reactions.apply_untraced(instance, &mut self.rewriter, state, at)?;
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.note(reactions, instance, at, self.rewriter.reactum(), state);
        }
        if is_ordered {
            self.births.add(state, before, self.rewriter.reactum());
        }
        if self.applied.len() <= rule.index() {
            self.applied.resize(rule.index() + 1, 0);
        }
        self.applied_rules.extend((self.applied[rule.index()] == 0).then_some(rule));
        self.applied[rule.index()] += 1;
        settling.count_step(reactions, rule)
    }
}

impl Settling<'_, '_> {
    /// Fails if the settling will have no end, or must stop.
    #[inline]
    fn count_step(&mut self, reactions: &Reactions, rule: RuleId) -> Result<(), Failure> {
        let (state, detector) = (self.copy.as_ref().map_or(&*self.original, |copy| &copy.state), &mut self.detector);
        detector.poll.tick(reactions.limits(), 64 + state.size() / 16).map_err(Diagnostic::from)?;
        if let Some(problem) = detector.step(rule, state) {
            return Err(Failure::Endless(problem, std::mem::take(&mut detector.rules)));
        }
        if detector.steps == self.trial_at && self.policy != Policy::Any {
            Settler::default().run(reactions, &mut CanonicalCopy::of(state, reactions.labels()).state, Policy::Any)?;
        }
        Ok(())
    }
}

impl CycleDetector {
    /// Says what is wrong, if the settling cannot go on.
    #[inline]
    fn step(&mut self, rule: RuleId, state: &State) -> Option<&'static str> {
        self.steps += 1;
        if self.steps < DETECT_FROM {
            return None;
        }
        if self.rules.last() != Some(&rule) {
            self.rules.push(rule);
        }
        if self.steps > MOST_STEPS {
            return Some("passes the limit of a million instantaneous steps");
        }
        // A comparison takes as long as the state is large, so a large state is compared less often.
        let due = self.steps.is_multiple_of((state.size() / 16).next_power_of_two());
        if due
            && self.saved.as_ref().is_some_and(|saved| saved.0 == state.label_hash() && saved.1 == Canonical::of(state))
        {
            return Some("repeats a state, in a cycle that would loop for ever");
        }
        if self.steps.is_power_of_two() && state.size() < self.steps / 2 + DETECT_FROM {
            self.saved = Some((state.label_hash(), Canonical::of(state)));
            self.rules.clear();
        }
        None
    }
}

impl Failure {
    #[cold]
    fn report(self, reactions: &Reactions, state: &mut State, before: Mark) -> Diagnostic {
        let (problem, mut rules) = match self {
            Self::Error(error) => return error,
            Self::Endless(problem, rules) => (problem, rules),
        };
        state.undo_to(before);
        rules.sort_unstable();
        rules.dedup();
        let mut names: Vec<_> = rules.iter().map(|&rule| format!("`{}`", reactions.rule(rule).family.name)).collect();
        names.dedup();
        let plural = if names.len() == 1 { "" } else { "s" };
        let message = format!("settling with the instantaneous rule{plural} {} {problem}", names.join(", "));
        reactions
            .fault(rules[0], message, state)
            .with_help("move a rule to an ordinary class {...}, or give it a condition that ends the settling")
    }
}
