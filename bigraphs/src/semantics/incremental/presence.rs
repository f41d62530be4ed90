//! Whether a pattern occurs, followed by keeping a few of its embeddings.

use std::ops::ControlFlow;

use super::touch::{Effect, LogPosition};
use super::tracked::{Extent, TrackedPattern, TrackedState};
use crate::engine::PlaceId;
use crate::structure::NodeId;
use base::source::Diagnostic;

/// In a large state, up to so many embeddings are kept. The state is searched whole only when they have all gone.
const MOST_WITNESSES: usize = 8;

#[derive(Clone, Debug, Default)]
pub(super) struct Presence {
    /// The images of the nodes, witness after witness.
    places: Vec<PlaceId>,
    count: usize,
    is_complete: bool,
}

impl Presence {
    #[inline]
    pub fn occurs(&self) -> bool {
        self.count > 0
    }

    /// Whether the pattern has no embedding but the witnesses.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// The nodes of each.
    pub fn witnesses(&self) -> impl Iterator<Item = &[PlaceId]> {
        let nodes = self.places.len() / self.count.max(1);
        (0..self.count).map(move |at| &self.places[at * nodes..][..nodes])
    }

    /// It was up to date at `seen`. After an error, it knows nothing.
    #[inline]
    pub fn refresh(
        &mut self,
        tracked: &mut TrackedState,
        followed: &TrackedPattern,
        seen: LogPosition,
    ) -> Result<(), Diagnostic> {
        let effect = match tracked.is_behind(seen, || tracked.candidates(followed.pattern)) {
            true => Effect::Global,
            false => tracked.effect(&followed.tracking.footprint, seen),
        };
        if effect == Effect::None { Ok(()) } else { self.update(tracked, followed, effect) }
    }

    fn update(
        &mut self,
        tracked: &mut TrackedState,
        followed: &TrackedPattern,
        effect: Effect,
    ) -> Result<(), Diagnostic> {
        let most = if tracked.is_large() { MOST_WITNESSES } else { 1 };
        if effect == Effect::Local {
            self.drop_disturbed(tracked, followed);
            if self.is_complete || self.count < most / 2 {
                self.add(tracked, followed, Extent::Touched, most)?;
            }
            if self.is_complete || self.occurs() {
                return Ok(());
            }
        }
        self.places.clear();
        (self.count, self.is_complete) = (0, true);
        self.add(tracked, followed, Extent::Whole, most)
    }

    fn drop_disturbed(&mut self, tracked: &TrackedState, followed: &TrackedPattern) {
        let nodes = followed.pattern.bigraph().nodes.len();
        for first in (0..self.count).rev().map(|at| at * nodes) {
            let mut images = self.places[first..][..nodes].iter().zip((0..).map(NodeId));
            if images.any(|(&place, node)| {
                followed.tracking.footprint.disturbs_before(&tracked.touched, usize::MAX, node, place)
            }) {
                self.places.drain(first..first + nodes);
                self.count -= 1;
            }
        }
    }

    fn add(
        &mut self,
        tracked: &mut TrackedState,
        followed: &TrackedPattern,
        extent: Extent,
        most: usize,
    ) -> Result<(), Diagnostic> {
        let has_more = tracked.search(followed, extent, |found| {
            self.places.extend(found.at.images(followed.pattern).0);
            self.count += 1;
            if self.count >= most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        self.is_complete &= !has_more;
        Ok(())
    }
}
