//! The state of a run, and searches in it: whole, or only where it was touched.

use std::ops::ControlFlow;

use super::touch::{Effect, Footprint, LogPosition, TouchLog, TouchedPlaces};
use crate::engine::{Count, Embedding, Mark, Pattern, Query, Reduction, Sieve, State};
use crate::semantics::instance::{ActionId, InstanceId};
use crate::semantics::priority::RuleId;
use crate::semantics::reactions::Reactions;
use crate::semantics::scan::Scanner;
use crate::structure::NodeId;
use base::source::Diagnostic;

/// A redex or a predicate's pattern.
pub struct TrackedPattern<'a> {
    pub pattern: &'a Pattern,
    pub footprint: &'a Footprint,
    pub role: Role<'a>,
}

#[derive(Clone, Copy)]
pub enum Role<'a> {
    /// Of a first branch, which stands for them all.
    Redex(RuleId),
    /// With the occurrences that one node and edge map makes.
    Predicate(&'a Count),
}

/// An embedding, which stands for all that have the same effect.
pub(super) struct Found<'a> {
    pub at: Embedding<'a>,
    /// Means nothing for a predicate.
    pub instance: InstanceId,
    pub actions: &'a [ActionId],
    /// The occurrences that it stands for, times the instance's weight.
    pub weight: f64,
    /// Whether the instance is at a deadline.
    pub is_due: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Extent {
    Whole,
    /// The whole state, with one twin standing for the others.
    UpToTwins,
    /// The embeddings that the places found by the last [`TrackedState::effect`] disturb.
    Touched,
}

/// A state, with a log of where it was touched.
pub struct TrackedState<'a> {
    pub reactions: &'a Reactions,
    pub state: State,
    touches: TouchLog,
    pub(super) touched: TouchedPlaces,
    twins_marked: bool,
    finder: Finder,
}

#[derive(Default)]
struct Finder {
    scanner: Scanner,
    sieve: Sieve,
}

impl<'a> TrackedState<'a> {
    pub(super) fn new(reactions: &'a Reactions, state: State, touches: TouchLog) -> Self {
        Self {
            reactions,
            state,
            touches,
            touched: TouchedPlaces::default(),
            twins_marked: false,
            finder: Finder::default(),
        }
    }

    /// The end of its log of touches. It moves on whenever the state changes.
    #[inline]
    pub fn position(&self) -> LogPosition {
        self.touches.end()
    }

    pub(super) fn replace(&mut self, state: &State) {
        self.state.clone_from(state);
        self.touches.invalidate();
        self.twins_marked = false;
    }

    /// Takes in the edits since the mark, and tells whether there were any.
    #[inline]
    pub fn commit(&mut self, mark: Mark) -> bool {
        let edited = !self.state.edits_since(mark).is_empty();
        if edited {
            self.touches.note(&self.state, mark);
            self.state.commit();
            self.twins_marked = false;
        }
        edited
    }

    /// Allows [`Reduction::Twins`] until the next edit.
    pub fn mark_twins(&mut self) {
        if !std::mem::replace(&mut self.twins_marked, true) {
            self.state.find_twins();
        }
    }

    #[inline]
    pub(super) fn effect(&mut self, footprint: &Footprint, seen: LogPosition) -> Effect {
        footprint.effect(&self.touches, seen, &mut self.touched)
    }

    /// Whether the steps since `seen` may have made or broken an embedding of the pattern with this footprint.
    #[inline]
    pub fn may_differ(&mut self, footprint: &Footprint, seen: LogPosition) -> bool {
        self.effect(footprint, seen) != Effect::None
    }

    /// Visits each embedding within the extent once. Tells whether `visit` broke off.
    #[inline]
    pub(super) fn search(
        &mut self,
        followed: &TrackedPattern,
        extent: Extent,
        mut visit: impl FnMut(Found) -> ControlFlow<()>,
    ) -> Result<bool, Diagnostic> {
        let TrackedPattern { pattern, footprint, role } = *followed;
        if !pattern.may_occur(&self.state) {
            return Ok(false);
        } else if extent == Extent::UpToTwins {
            self.mark_twins();
        }
        let Self { reactions, state, touched, finder, .. } = self;
        let query =
            Query::new(pattern, if extent == Extent::UpToTwins { Reduction::Twins } else { Reduction::Pattern });
        if extent != Extent::Touched {
            return finder.run(reactions, state, role, &query, visit);
        }
        for (position, &place) in touched.places.iter().enumerate().filter(|&(_, &place)| state.is_alive(place)) {
            for &anchor in pattern.orbit_representatives()? {
                if !pattern.admits(anchor, state.label(place))
                    || footprint.disturbance(touched, anchor, place).is_none()
                {
                    continue;
                }
                let query = Query { anchor: Some((anchor, place)), ..query };
                // An embedding that several places disturb is visited from the first of them.
                let visit_new = |found: Found| {
                    let mut images = found.at.images(pattern).0.iter().zip((0..).map(NodeId));
                    let met = images.any(|(&image, node)| {
                        footprint.disturbance(touched, node, image).is_some_and(|earlier| earlier < position)
                    });
                    if met { ControlFlow::Continue(()) } else { visit(found) }
                };
                if finder.run(reactions, state, role, &query, visit_new)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Whether there is an embedding, given whether there was one at `seen`.
    #[inline]
    pub fn has(&mut self, followed: &TrackedPattern, seen: LogPosition, had: bool) -> Result<bool, Diagnostic> {
        let extent = match self.effect(followed.footprint, seen) {
            Effect::None => return Ok(had),
            Effect::Local if !had => Extent::Touched,
            Effect::Local | Effect::Global => Extent::Whole,
        };
        self.search(followed, extent, |_| ControlFlow::Break(()))
    }
}

impl Finder {
    #[inline]
    fn run(
        &mut self,
        reactions: &Reactions,
        state: &State,
        role: Role,
        query: &Query,
        mut visit: impl FnMut(Found) -> ControlFlow<()>,
    ) -> Result<bool, Diagnostic> {
        match role {
            Role::Redex(rule) => {
                self.scanner.start(state, query);
                while let Some((id, instance)) = self.scanner.advance(reactions, rule, state, query)? {
                    let weight = instance.weight * self.scanner.occurrences(instance, state, query)?.to_f64();
                    let at = self.scanner.embedding();
                    if visit(Found { at, instance: id, actions: &instance.actions, weight, is_due: instance.is_due })
                        .is_break()
                    {
                        return Ok(true);
                    }
                }
            }
            Role::Predicate(share) => {
                self.sieve.start(state, query);
                while self.sieve.next_embedding(state, query)? {
                    let weight = self.sieve.multiplicity(state, query)?.times(share).to_f64();
                    let at = self.sieve.embedding();
                    if visit(Found { at, instance: InstanceId::default(), actions: &[], weight, is_due: false })
                        .is_break()
                    {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }
}
