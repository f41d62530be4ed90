//! The successor function. Exploring, simulating, checking a trace and stepping by hand all take their steps here.

use std::ops::ControlFlow;

use super::audit::Audit;
use super::instance::{Instance, InstanceId};
use super::reactions::Reactions;
use super::recorder::Recorder;
use super::scan::Scanner;
use super::settle::Settler;
use crate::change::Rewriting;
use crate::engine::{Count, Embedding, HeldEmbedding, Query, Reduction, Rewriter, State};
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
}

/// An embedding at which a rule instance is enabled.
pub struct Match<'a> {
    pub id: InstanceId,
    pub instance: &'a Instance,
    /// How many occurrences of the instance it stands for.
    pub occurrences: Count,
    pub at: Embedding<'a>,
}

/// A match that outlives its search.
pub struct HeldMatch {
    id: InstanceId,
    at: HeldEmbedding,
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
    /// leads there. A successor may come several times.
    #[inline]
    pub fn for_each_successor<S: AsMut<State>, B>(
        &mut self,
        reactions: &Reactions,
        source: &mut S,
        reduction: Reduction,
        mut visit: impl FnMut(&mut S, Match) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>, Diagnostic> {
        let (before, mut flow) = (source.as_mut().mark(), ControlFlow::Continue(()));
        let mut poll = Poll::default();
        reactions.priorities().find_enabled(|class| -> Result<bool, Diagnostic> {
            let mut is_enabled = false;
            for rule in class.rules() {
                let query = Query::new(reactions.rewrite(rule).redex(), reduction);
                if !query.pattern.may_occur(source.as_mut()) {
                    continue;
                }
                self.scanner.start(source.as_mut(), &query);
                while let Some((id, instance)) = self.scanner.advance(reactions, rule, source.as_mut(), &query)? {
                    is_enabled = true;
                    let (state, at) = (source.as_mut(), self.scanner.embedding());
                    let occurrences = self.scanner.occurrences(instance, state, &query)?;
                    poll.tick(reactions.limits(), 8 + state.size() / 256)?;
                    reactions.apply(instance, &mut self.rewriter, state, at)?;
                    if let Some(audit) = &mut self.audit {
                        audit.step = id;
                        audit.inspect(reactions, state);
                    }
                    self.settler.settle(reactions, state, before)?;
                    flow = visit(source, Match { id, instance, occurrences, at });
                    source.as_mut().undo_to(before);
                    if flow.is_break() {
                        return Ok(true);
                    }
                }
            }
            Ok(is_enabled)
        })?;
        Ok(flow)
    }

    /// Applies an ordinary rule, and leaves the state unsettled.
    #[inline]
    pub fn apply(
        &mut self,
        reactions: &Reactions,
        state: &mut State,
        instance: &Instance,
        at: Embedding,
    ) -> Result<(), Diagnostic> {
        reactions.apply(instance, &mut self.rewriter, state, at)?;
        if let Some(recorder) = &mut self.settler.recorder {
            recorder.note(reactions, instance, at, self.rewriter.reactum(), state);
        }
        Ok(())
    }

    /// Applies instantaneous rules until the state is settled. The result depends on the state alone.
    pub fn settle(&mut self, reactions: &Reactions, state: &mut State) -> Result<(), Diagnostic> {
        if let Some(audit) = &mut self.audit {
            audit.inspect(reactions, state);
        }
        self.settler.settle(reactions, state, state.mark())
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
        self.start_recording(reactions, state);
        let applied = self.apply(reactions, state, reactions.instance(found.id), found.at.get());
        let settled = applied.and_then(|()| self.settler.settle(reactions, state, before));
        state.undo_to(before);
        let rewritings = self.finish_recording();
        settled.map(|()| rewritings)
    }
}
