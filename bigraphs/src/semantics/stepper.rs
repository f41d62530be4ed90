//! The successor function. Exploring, simulating, checking a trace and stepping by hand all take their steps here.

use std::ops::ControlFlow;

use hashbrown::HashMap;

use super::audit::Audit;
use super::each::{Merger, Outcome, undo_with_hash};
use super::instance::{Instance, InstanceId};
use super::priority::RuleId;
use super::reactions::Reactions;
use super::recorder::Recorder;
use super::scan::Scanner;
use super::settle::Settler;
use super::time::{Obstacle, Ticker};
use crate::change::Rewriting;
use crate::engine::{Canonical, Count, Embedding, HeldEmbedding, Mark, Query, Reduction, Rewriter, State};
use base::Poll;
use base::source::Diagnostic;

/// One thread's buffers and cache of instances, for one [`Reactions`].
#[derive(Default)]
pub struct Stepper {
    pub settler: Settler,
    /// While there is one, it looks whether the choices of each settling matter.
    pub audit: Option<Box<Audit>>,
    scanner: Scanner,
    rewriter: Rewriter,
    pub(super) ticker: Ticker,
    merger: Merger,
    candidates: Vec<RuleId>,
}

/// An embedding at which a rule instance is enabled.
pub struct Match<'a> {
    pub id: InstanceId,
    pub instance: &'a Instance,
    /// How many occurrences of the instance it stands for.
    pub occurrences: Count,
    pub at: Embedding<'a>,
    /// Equal for the branches of one embedding and instance, which in an `each` action are one choice.
    pub choice: u32,
}

/// A match that outlives its search.
pub struct HeldMatch {
    pub(super) id: InstanceId,
    pub(super) at: HeldEmbedding,
}

impl Match<'_> {
    pub fn hold(&self, reactions: &Reactions) -> HeldMatch {
        let mut at = HeldEmbedding::default();
        at.hold(reactions.rewrite(self.instance.rule).redex(), self.at);
        HeldMatch { id: self.id, at }
    }
}

impl Stepper {
    /// Turns a settled state into each of its settled successors in turn, and back. `visit` also gets the match that
    /// leads there. A successor may come several times. A tick comes last.
    #[inline]
    pub fn for_each_successor<S: AsMut<State>, B>(
        &mut self,
        reactions: &Reactions,
        source: &mut S,
        reduction: Reduction,
        mut visit: impl FnMut(&mut S, Match) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Diagnostic> {
        let (before, mut flow) = (source.as_mut().mark(), ControlFlow::Continue(()));
        let (mut poll, mut obstacle) = (Poll::default(), None);
        self.scanner.restart_choices();
        reactions.priorities().find_enabled(|class| -> Result<bool, Diagnostic> {
            let mut is_enabled = false;
            for &rule in class.candidates(source.as_mut(), &mut self.candidates) {
                let query = Query::new(reactions.rewrite(rule).redex(), reduction);
                if !self.scanner.start(source.as_mut(), &query) {
                    continue;
                }
                while let Some((id, instance)) = self.scanner.advance(reactions, rule, source.as_mut(), &query)? {
                    is_enabled = true;
                    if class.is_urgent | instance.is_due {
                        obstacle.get_or_insert((id, class.is_urgent));
                    }
                    let (state, at) = (source.as_mut(), self.scanner.embedding());
                    let occurrences = self.scanner.occurrences(instance, state, &query)?;
                    poll.tick(reactions.limits(), 8 + state.size() / 256)?;
                    reactions.apply_untraced(instance, &mut self.rewriter, state, at)?;
                    if let Some(audit) = &mut self.audit {
                        audit.step = id;
                        audit.inspect(reactions, state);
                    }
                    let settled = self.settler.settle_after(reactions, state, before, rule);
                    settled.map_err(|error| reactions.after_step(error, instance))?;
                    flow = visit(source, Match { id, instance, occurrences, at, choice: self.scanner.choice() });
                    source.as_mut().undo_to(before);
                    if flow.is_break() {
                        return Ok(true);
                    }
                }
            }
            Ok(is_enabled)
        })?;
        let Some(id) = reactions.tick().filter(|_| flow.is_continue()) else { return Ok(flow) };
        if self.ticker.tick(reactions, id, source.as_mut(), obstacle.is_some())? {
            if let Some(audit) = &mut self.audit {
                audit.step = id;
                audit.inspect(reactions, source.as_mut());
            }
            let (instance, nowhere) = (reactions.instance(id), HeldEmbedding::default());
            let settled = self.settler.settle_after(reactions, source.as_mut(), before, instance.rule);
            settled.map_err(|error| reactions.after_step(error, instance))?;
            flow = visit(source, Match { id, instance, occurrences: Count::ONE, at: nowhere.get(), choice: 0 });
            source.as_mut().undo_to(before);
        } else if let Some((id, is_urgent)) = obstacle {
            self.ticker.obstacle = Some(if is_urgent { Obstacle::Urgent(id) } else { Obstacle::Deadline(id) });
        }
        Ok(flow)
    }

    /// An error that begins with `finding`, and tells what keeps a settled state of a timed model from ticking.
    pub fn standstill(&mut self, reactions: &Reactions, state: &mut State, finding: &str) -> Diagnostic {
        let visit = |_: &mut State, _: Match| ControlFlow::<()>::Continue(());
        match (self.for_each_successor(reactions, state, Reduction::Pattern, visit), &self.ticker.obstacle) {
            (Err(error), _) => error,
            (Ok(_), Some(obstacle)) => reactions.standstill(finding, state, obstacle),
            (Ok(_), None) => Diagnostic::new(finding),
        }
    }

    /// The choices that some rules give to `each` actions in a settled state whose twins are marked, after merging. The
    /// rules are first branches. Each outcome comes with its embedding.
    pub(super) fn each_choices(
        &mut self,
        reactions: &Reactions,
        state: &mut State,
        rules: impl Iterator<Item = RuleId>,
    ) -> Result<Vec<(Outcome, HeldMatch)>, Diagnostic> {
        let (mut outcomes, mut embeddings, mut poll) = (Vec::new(), HashMap::new(), Poll::default());
        self.scanner.restart_choices();
        for rule in rules {
            let query = Query::new(reactions.rewrite(rule).redex(), Reduction::Twins);
            self.scanner.start(state, &query);
            while let Some((id, instance)) = self.scanner.advance(reactions, rule, state, &query)? {
                poll.tick(reactions.limits(), 8 + state.size() / 256)?;
                for &action in instance.actions.iter().filter(|&&action| reactions.is_each(action)) {
                    let (choice, target) = (self.scanner.choice(), outcomes.len() as u32);
                    outcomes.push(Outcome { action, choice, target, instance: id });
                    embeddings
                        .entry(choice)
                        .or_insert_with(HeldEmbedding::default)
                        .hold(query.pattern, self.scanner.embedding());
                }
            }
        }
        if embeddings.len() > 1 {
            self.number_targets(reactions, state, &mut outcomes, &embeddings)?;
        }
        self.merger.merge(reactions, &mut outcomes);
        let held =
            |outcome: Outcome| (outcome, HeldMatch { id: outcome.instance, at: embeddings[&outcome.choice].clone() });
        Ok(outcomes.into_iter().map(held).collect())
    }

    /// Gives equal targets the same number. A canonical form costs as much as the state is large, so only targets that
    /// have the same hash as another get one.
    fn number_targets(
        &mut self,
        reactions: &Reactions,
        state: &mut State,
        outcomes: &mut [Outcome],
        embeddings: &HashMap<u32, HeldEmbedding>,
    ) -> Result<(), Diagnostic> {
        let (before, mut poll) = (state.mark(), Poll::default());
        let mut visit = |outcome: &Outcome, read: &mut dyn FnMut(&State)| {
            poll.tick(reactions.limits(), 8 + state.size() / 16)?;
            let at = embeddings[&outcome.choice].get();
            let instance = reactions.instance(outcome.instance);
            reactions.apply_untraced(instance, &mut self.rewriter, state, at)?;
            self.settler.settle_after(reactions, state, before, instance.rule)?;
            read(state);
            Ok::<_, Diagnostic>(undo_with_hash(state, before))
        };
        let (mut sharers, mut numbers) = (HashMap::<u64, usize>::new(), HashMap::new());
        let hashes: Vec<u64> = outcomes.iter().map(|outcome| visit(outcome, &mut |_| ())).collect::<Result<_, _>>()?;
        hashes.iter().for_each(|&hash| *sharers.entry(hash).or_default() += 1);
        for (outcome, _) in outcomes.iter_mut().zip(&hashes).filter(|(_, hash)| sharers[*hash] > 1) {
            let own = *outcome;
            visit(&own, &mut |target| outcome.target = *numbers.entry(Canonical::of(target)).or_insert(own.target))?;
        }
        Ok(())
    }

    /// Applies an ordinary rule or the tick, and leaves the state unsettled.
    #[inline]
    pub fn apply(
        &mut self,
        reactions: &Reactions,
        state: &mut State,
        instance: &Instance,
        at: Embedding,
    ) -> Result<(), Diagnostic> {
        let Some(recorder) = &mut self.settler.recorder else {
            return reactions.apply_untraced(instance, &mut self.rewriter, state, at);
        };
        reactions.apply(instance, &mut self.rewriter, state, at)?;
        recorder.note(reactions, instance, at, self.rewriter.reactum(), state);
        Ok(())
    }

    /// Applies instantaneous rules until the state is settled. The result depends on the state alone.
    pub fn settle(&mut self, reactions: &Reactions, state: &mut State) -> Result<(), Diagnostic> {
        if let Some(audit) = &mut self.audit {
            audit.inspect(reactions, state);
        }
        self.settler.settle(reactions, state, state.mark())
    }

    /// The same, by searching only around what has changed. The state was settled at `before`, and its edits since then
    /// are one step by this rule, which was enabled in the highest class, or by the tick.
    #[inline]
    pub fn settle_after(
        &mut self,
        reactions: &Reactions,
        state: &mut State,
        before: Mark,
        step: RuleId,
    ) -> Result<(), Diagnostic> {
        if let Some(audit) = &mut self.audit {
            audit.inspect(reactions, state);
        }
        self.settler.settle_after(reactions, state, before, step)
    }

    /// Records the rewritings of the one step that is taken next from this state, by [`Self::apply`] and
    /// [`Self::settle`].
    pub fn start_recording(&mut self, reactions: &Reactions, state: &State) {
        self.settler.recorder = Some(Box::new(Recorder::new(reactions, state)));
    }

    pub fn finish_recording(&mut self) -> Vec<Rewriting> {
        self.settler.recorder.take().map_or_else(Vec::new, |recorder| recorder.finish())
    }

    /// The rewritings of the step by a match that was found in this state. The state stays as it is.
    pub fn replay(
        &mut self,
        reactions: &Reactions,
        state: &mut State,
        found: &HeldMatch,
    ) -> Result<Vec<Rewriting>, Diagnostic> {
        let before = state.mark();
        state.spell_out();
        self.start_recording(reactions, state);
        let applied = self.apply(reactions, state, reactions.instance(found.id), found.at.get());
        let settled = applied.and_then(|()| self.settler.settle(reactions, state, before));
        state.undo_to(before);
        let rewritings = self.finish_recording();
        settled.map(|()| rewritings)
    }
}
