//! Patterns that are followed along a run: whether they occur, and how often. They never change the run.

use std::sync::OnceLock;

use super::factored::Cuts;
use super::presence::Presence;
use super::propensities::{Followed, Propensities};
use super::touch::{Footprint, LogPosition};
use super::tracked::{Role, TrackedPattern, TrackedState, Tracking};
use crate::engine::{Count, Pattern};
use crate::semantics::reactions::Reactions;
use crate::structure::NodeId;
use base::source::Diagnostic;

/// A pattern with no variables from outside. Threads share it.
pub struct Observed {
    pattern: Box<Pattern>,
    tracking: Tracking,
    cuts: Cuts,
    /// The occurrences that one node and edge map makes, once a count has needed it.
    share: OnceLock<Count>,
    /// Whether it occurs once at each node of one of the state's lists, and nowhere else.
    is_a_list: bool,
}

impl Observed {
    pub fn new(reactions: &Reactions, pattern: Box<Pattern>) -> Self {
        let bigraph = pattern.bigraph();
        let is_a_list = matches!(&bigraph.nodes[..], [node]
            if (pattern.has_site(NodeId(0)) || reactions.model().signature.controls[node.control.index()].atomic)
                && node.ports.iter().all(|link| node.ports.iter().filter(|other| *other == link).count() == 1))
            && bigraph.links.iter().all(|link| link.outer.is_some() && !link.literal)
            && pattern.revealed_count() == 0
            && pattern.guard().is_none()
            && !pattern.has_sharing();
        let footprint = if is_a_list { Footprint::default() } else { Footprint::new(&pattern, std::iter::empty()) };
        Self { pattern, tracking: footprint.into(), cuts: Cuts::default(), share: OnceLock::new(), is_a_list }
    }

    pub fn footprint(&self) -> &Footprint {
        &self.tracking.footprint
    }

    #[inline]
    fn share(&self) -> Result<&Count, Diagnostic> {
        if let Some(known) = self.share.get() {
            return Ok(known);
        }
        let share = self.pattern.symmetries()?.inverse();
        Ok(self.share.get_or_init(|| share))
    }

    #[inline]
    fn with<'a>(&'a self, share: &'a Count) -> TrackedPattern<'a> {
        TrackedPattern { pattern: &self.pattern, tracking: &self.tracking, role: Role::Predicate(share) }
    }

    #[inline]
    fn listed(&self, tracked: &TrackedState) -> Option<usize> {
        self.is_a_list.then(|| self.pattern.candidates(NodeId(0), &tracked.state).len())
    }
}

/// What one thread knows of an [`Observed`] pattern in one [`TrackedState`], whose log must have its footprint.
#[derive(Default)]
pub struct Observer {
    presence: Presence,
    /// When `presence` was up to date.
    seen: LogPosition,
    propensities: Option<Box<Propensities>>,
}

impl Observer {
    /// For the beginning of a run, in which there may be a cheaper way to count.
    pub fn restart(&mut self) {
        self.propensities.iter_mut().filter(|it| it.is_counting()).for_each(|it| it.restart());
    }

    #[inline]
    pub fn occurs(&mut self, observed: &Observed, tracked: &mut TrackedState) -> Result<bool, Diagnostic> {
        if let Some(count) = observed.listed(tracked) {
            return Ok(count > 0);
        }
        // If a limit cuts the search short, the next one starts afresh.
        let seen = std::mem::take(&mut self.seen);
        self.presence.refresh(tracked, &observed.with(&Count::ONE), seen)?;
        self.seen = tracked.position();
        Ok(self.presence.occurs())
    }

    /// The number of occurrences. A very large one is rounded.
    #[inline]
    pub fn count(&mut self, observed: &Observed, tracked: &mut TrackedState) -> Result<f64, Diagnostic> {
        if let Some(count) = observed.listed(tracked) {
            return Ok(count as f64);
        }
        let propensities = self.propensities.get_or_insert_with(|| Box::new(Propensities::new(&observed.pattern)));
        propensities.refresh(tracked, &Followed { whole: observed.with(observed.share()?), cuts: &observed.cuts })?;
        let mut count = 0.0;
        propensities.for_each_total(|_, total| count = total.round().abs());
        Ok(count)
    }
}
