//! Applies instantaneous rules until a state is settled.

use super::choose::{Choice, Chooser};
use super::instance::Instance;
use super::priority::{Class, RuleId};
use super::reactions::Reactions;
use super::recorder::Recorder;
use crate::engine::{Canonical, CanonicalCopy, Edit, Mark, Rewriter, State};
use base::Poll;
use base::source::Diagnostic;

const MOST_STEPS: usize = 1_000_000;

/// Most settlings are short, so repeats are looked for only from this step on.
const DETECT_FROM: usize = 64;

/// Choosing among all embeddings makes a settling that grows for ever take quadratic time to reach its limit. So
/// at this step a trial, which takes the first embedding that it finds, looks whether the settling ends at all.
const TRIAL_AT: usize = 1 << 10;

#[derive(Default)]
pub struct Settler {
    /// By rule, how often it was applied. The owner may reset it.
    pub applied: Vec<u64>,
    /// The rules that had a choice of embeddings. The owner may reset it.
    pub contested: Vec<RuleId>,
    /// While there is one, it notes each application.
    pub(super) recorder: Option<Box<Recorder>>,
    pub(super) chooser: Chooser,
    rewriter: Rewriter,
    /// By place, when its node was written or created. Only for the initial state.
    births: Vec<u64>,
    clock: u64,
}

/// How a settling chooses among the embeddings of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Policy {
    /// The oldest, as in the initial state.
    Oldest,
    /// By their surroundings. From the first tie on, the first that is found in a canonical copy of the state.
    Canonical,
    /// The first that is found of any instance.
    Any,
    /// The first that is found, except that after `step` steps it is the one at `position`.
    Deviating { step: usize, position: usize },
    /// The first that is found, and only for so many steps.
    Until { step: usize },
}

/// Why a settling did not end.
pub(super) enum Failure {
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
    /// The instance before which [`Policy::Until`] has ended the settling.
    next: Option<&'a Instance>,
}

impl Settling<'_, '_> {
    #[inline]
    fn state(&self) -> &State {
        self.copy.as_ref().map_or(self.original, |copy| &copy.state)
    }
}

/// Counts the steps of a settling, and looks for a repeated state by Brent's method.
#[derive(Default)]
struct CycleDetector {
    steps: usize,
    poll: Poll,
    saved: Option<(u64, Canonical)>,
    /// Those applied since the state was saved.
    rules: Vec<RuleId>,
}

impl Settler {
    /// The result depends on the state alone. If the settling has no end, the state is put back to `before`, which the
    /// message shows.
    #[inline]
    pub fn settle(&mut self, reactions: &Reactions, state: &mut State, before: Mark) -> Result<(), Diagnostic> {
        let outcome = self.run(reactions, state, Policy::Canonical);
        outcome.map(drop).map_err(|failure| failure.report(reactions, state, before))
    }

    /// The same for a state that was settled at `before`, and has since taken one step by this rule.
    #[inline]
    pub fn settle_after(
        &mut self,
        reactions: &Reactions,
        state: &mut State,
        before: Mark,
        _: RuleId,
    ) -> Result<(), Diagnostic> {
        if reactions.priorities().has_instantaneous() { self.settle(reactions, state, before) } else { Ok(()) }
    }

    /// The model's initial state, settled.
    pub fn initial(&mut self, reactions: &Reactions) -> Result<State, Diagnostic> {
        let mut state = reactions.state(&reactions.model().init);
        self.clock = state.place_bound() as u64;
        self.births = (0..self.clock).collect();
        let before = state.mark();
        let outcome = self.run(reactions, &mut state, Policy::Oldest);
        outcome.map_err(|failure| failure.report(reactions, &mut state, before))?;
        state.commit();
        Ok(state)
    }

    /// Gives the number of steps, and under [`Policy::Until`] the instance that would come next.
    #[inline]
    pub(super) fn run<'a>(
        &mut self,
        reactions: &'a Reactions,
        state: &mut State,
        policy: Policy,
    ) -> Result<(usize, Option<&'a Instance>), Failure> {
        if !reactions.priorities().has_instantaneous() {
            return Ok((0, None));
        }
        let mut settling =
            Settling { original: state, copy: None, policy, detector: CycleDetector::default(), next: None };
        let outcome = self.take_turns(reactions, &mut settling);
        if let Some(recorder) = self.recorder.as_mut().filter(|_| outcome.is_ok()) {
            recorder.settled(reactions, settling.state());
        }
        if let Some(copy) = settling.copy {
            copy.replay(settling.original);
        }
        outcome.map(|()| (settling.detector.steps, settling.next))
    }

    /// An instantaneous class that has its turn is applied until it is exhausted. Then the priorities are asked again.
    #[inline]
    fn take_turns<'a>(&mut self, reactions: &'a Reactions, settling: &mut Settling<'_, 'a>) -> Result<(), Failure> {
        let mut exhausted = None;
        loop {
            exhausted = reactions.priorities().find_instantaneous(exhausted, |class| {
                if class.instantaneous {
                    return self.exhaust(reactions, class, settling);
                }
                for rule in class.rules() {
                    if self.chooser.scanner.is_enabled(reactions, rule, settling.state())? {
                        return Ok(true);
                    }
                }
                Ok(false)
            })?;
            if exhausted.is_none() || settling.next.is_some() {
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
        Settling { original, copy, policy, detector, next }: &mut Settling<'_, 'a>,
    ) -> Result<bool, Failure> {
        let (policy, steps_before) = (*policy, detector.steps);
        loop {
            let is_copied = copy.is_some();
            let state = copy.as_mut().map_or(&mut **original, |copy| &mut copy.state);
            let choice = match policy {
                Policy::Oldest => Choice::Oldest(&self.births),
                Policy::Canonical if !is_copied => Choice::BySurroundings,
                Policy::Any => Choice::Any,
                Policy::Deviating { step, position } if step == detector.steps => Choice::Nth(position),
                Policy::Canonical | Policy::Deviating { .. } | Policy::Until { .. } => Choice::First,
            };
            let Some(chosen) = self.chooser.choose(reactions, class, state, choice)? else {
                return Ok(detector.steps > steps_before);
            };
            let rule = chosen.instance.rule;
            // The choice depends on the number of embeddings, so hidden ones must be shown.
            let at = self.chooser.embedding.get();
            let places = at.images(reactions.rewrite(rule).redex()).0;
            if state.has_surplus() && (chosen.has_rivals || places.iter().any(|&place| state.is_counted(place))) {
                state.spell_out();
                continue;
            }
            if (chosen.has_rivals || is_copied) && policy == Policy::Canonical && !self.contested.contains(&rule) {
                self.contested.push(rule);
            }
            if chosen.is_tied {
                let canonical = Box::new(CanonicalCopy::of(state, reactions.labels()));
                if let Some(recorder) = &mut self.recorder {
                    recorder.follow_copy(canonical.originals());
                }
                *copy = Some(canonical);
            } else if policy == (Policy::Until { step: detector.steps }) {
                *next = Some(chosen.instance);
                return Ok(true);
            } else {
                self.apply(reactions, chosen.instance, state, policy, detector)?;
            }
        }
    }

    #[inline]
    fn apply(
        &mut self,
        reactions: &Reactions,
        instance: &Instance,
        state: &mut State,
        policy: Policy,
        detector: &mut CycleDetector,
    ) -> Result<(), Failure> {
        let mark = state.mark();
        let at = self.chooser.embedding.get();
        reactions.apply(instance, &mut self.rewriter, state, at)?;
        if let Some(recorder) = &mut self.recorder {
            recorder.note(reactions, instance, at, self.rewriter.reactum(), state);
        }
        self.applied.resize(reactions.rule_count(), 0);
        self.applied[instance.rule.index()] += 1;
        if policy == Policy::Oldest {
            self.births.resize(state.place_bound(), 0);
            let created = state.edits_since(mark).iter().filter_map(|edit| match edit {
                Edit::Create { node, .. } => Some(node),
                _ => None,
            });
            // Every node of the reactum counts as new, so that the result does not depend on which the rewriter reuses.
            for node in created.chain(self.rewriter.reactum()) {
                self.births[node.index()] = self.clock;
                self.clock += 1;
            }
        }
        detector.poll.tick(reactions.limits(), 64 + state.size() / 16).map_err(Diagnostic::from)?;
        if let Some(problem) = detector.step(instance.rule, state) {
            return Err(Failure::Endless(problem, std::mem::take(&mut detector.rules)));
        }
        if detector.steps == TRIAL_AT && policy != Policy::Any {
            Self::default().run(reactions, &mut CanonicalCopy::of(state, reactions.labels()).state, Policy::Any)?;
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
        if !self.rules.contains(&rule) {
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
        let mut names: Vec<_> = rules.iter().map(|&rule| format!("`{}`", reactions.rule(rule).family.name)).collect();
        names.dedup();
        let plural = if names.len() == 1 { "" } else { "s" };
        let message = format!("settling with the instantaneous rule{plural} {} {problem}", names.join(", "));
        reactions
            .fault(rules[0], message, state)
            .with_help("move a rule to an ordinary class {...}, or give it a condition that ends the settling")
    }
}
