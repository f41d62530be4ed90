//! When time may pass in a timed model: urgency, deadlines and invariants.

use smallvec::SmallVec;

use super::bind::{self, Positions};
use super::cache::{LabelCache, revealed};
use super::instance::InstanceId;
use super::invariant::CompiledInvariant;
use super::reactions::Reactions;
use crate::engine::{HeldEmbedding, NodeLabel, Query, Reduction, Rewriter, Searcher, State};
use crate::language::Invariant;
use base::source::Diagnostic;

/// How the error for a state begins, if no path leads from it to a tick.
pub const TIME_LOCK: &str = "time-lock: time can never pass again";

/// What keeps a state from ticking.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Obstacle {
    /// This instance is enabled in a class above the lowest.
    Urgent(InstanceId),
    /// This instance is enabled at a deadline.
    Deadline(InstanceId),
    /// A tick would break an invariant: its position, and those of its values.
    Invariant(usize, Positions),
}

/// One thread's buffers for ticks, and its memory of which values break an invariant.
#[derive(Default)]
pub(super) struct Ticker {
    searcher: Searcher,
    rewriter: Rewriter,
    broken: LabelCache<Option<Positions>>,
    /// What has kept the last state from ticking, if anything has. [`Self::tick`] notes only an invariant.
    pub obstacle: Option<Obstacle>,
}

impl Ticker {
    /// Advances the clocks of a settled state and leaves it unsettled, unless a rule has stopped time or the tick would
    /// break an invariant. Tells whether it has. It is an error if the state breaks an invariant already.
    pub fn tick(
        &mut self,
        reactions: &Reactions,
        tick: InstanceId,
        state: &mut State,
        is_stopped: bool,
    ) -> Result<bool, Diagnostic> {
        self.require(reactions, state, |invariant| !invariant.is_monotone)?;
        self.obstacle = None;
        if !is_stopped {
            let before = state.mark();
            reactions.apply(reactions.instance(tick), &mut self.rewriter, state, HeldEmbedding::default().get())?;
            let Some((position, values)) = self.first_broken(reactions, state, |_| true)? else { return Ok(true) };
            self.obstacle = Some(Obstacle::Invariant(position, values));
            state.undo_to(before);
        }
        self.require(reactions, state, |invariant| invariant.is_monotone).map(|()| false)
    }

    fn require(
        &mut self,
        reactions: &Reactions,
        state: &State,
        wanted: impl Fn(&CompiledInvariant) -> bool,
    ) -> Result<(), Diagnostic> {
        let Some((position, values)) = self.first_broken(reactions, state, wanted)? else { return Ok(()) };
        let Invariant { family, span, .. } = reactions.invariant(position);
        Err(reactions.fault_at(span, format!("the invariant `{}` is broken", bind::name(family, &values)), state))
    }

    fn first_broken(
        &mut self,
        reactions: &Reactions,
        state: &State,
        wanted: impl Fn(&CompiledInvariant) -> bool,
    ) -> Result<Option<(usize, Positions)>, Diagnostic> {
        for (position, invariant) in reactions.invariants.iter().enumerate() {
            if !wanted(invariant) || !invariant.pattern.may_occur(state) {
                continue;
            }
            let query = Query::new(&invariant.pattern, Reduction::Pattern);
            self.searcher.start(state, &query);
            while self.searcher.next_embedding(state, &query)? {
                let labels = revealed(&invariant.pattern, state, self.searcher.embedding());
                let broken = match self.broken.find(position, labels.clone()) {
                    Some(known) => known,
                    None => {
                        let labels: SmallVec<[NodeLabel; 4]> = labels.collect();
                        let broken =
                            invariant.first_broken(reactions.invariant(position), &labels, reactions.limits())?;
                        self.broken.insert(position, &labels, broken.clone());
                        broken
                    }
                };
                if let Some(values) = broken {
                    return Ok(Some((position, values)));
                }
            }
        }
        Ok(None)
    }
}

impl Reactions {
    fn invariant(&self, position: usize) -> &Invariant {
        &self.model.timing.as_ref().expect("only a timed model has invariants").invariants[position]
    }

    /// An error that begins with `finding`, and tells what stops time in the state.
    pub(super) fn standstill(&self, finding: &str, state: &State, obstacle: &Obstacle) -> Diagnostic {
        let (span, cause) = match obstacle {
            Obstacle::Invariant(position, values) => {
                let Invariant { family, span, .. } = self.invariant(*position);
                (span, format!("the invariant `{}`", bind::name(family, values)))
            }
            &Obstacle::Deadline(instance) => {
                let instance = self.instance(instance);
                (&self.rule(instance.rule).span, format!("the deadline of the rule `{}`", self.name(instance)))
            }
            &Obstacle::Urgent(instance) => {
                let instance = self.instance(instance);
                let (class, name) = (self.class_of(instance.rule) + 1, self.name(instance));
                (
                    &self.rule(instance.rule).span,
                    format!("the urgent priority class {class}, whose rule `{name}` is enabled"),
                )
            }
        };
        self.fault_at(span, format!("{finding}; it is stopped by {cause}"), state)
    }
}
