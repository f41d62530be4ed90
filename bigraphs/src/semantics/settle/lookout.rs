//! Remembers, throughout one settling, where each rule can still be enabled, and searches only there.

use std::ops::ControlFlow;

use super::wake::{Extent, Triggers};
use crate::engine::{Embedding, Mark, Pattern, PlaceId, Query, Reduction, State};
use crate::semantics::instance::InstanceId;
use crate::semantics::priority::RuleId;
use crate::semantics::reactions::Reactions;
use crate::semantics::scan::Scanner;
use base::source::Diagnostic;

/// In a smaller state, one search from the rarest label costs less than one from each anchor.
const LOCAL_FROM: usize = 256;

/// What is known of one rule.
#[derive(Default)]
struct Lead {
    /// The settling that it belongs to.
    epoch: u64,
    /// If there is one, then each embedding at which the rule was enabled at that time had one of the suspects.
    since: Option<Mark>,
    suspects: Vec<PlaceId>,
    triggers: Option<Box<Triggers>>,
}

pub(super) struct Lookout {
    pub scanner: Scanner,
    /// The size of state from which searches are anchored.
    pub local_from: usize,
    /// By rule.
    leads: Vec<Lead>,
    epoch: u64,
    /// No rule of so many classes was enabled at the mark.
    quiet: (usize, Mark),
    /// Those of the last [`Self::extent`], in ascending order.
    anchors: Vec<PlaceId>,
}

impl Default for Lookout {
    fn default() -> Self {
        let (scanner, leads, epoch, quiet, anchors) = Default::default();
        Self { scanner, local_from: LOCAL_FROM, leads, epoch, quiet, anchors }
    }
}

impl Lookout {
    /// Forgets the last state. In the next one, no rule of the highest so many classes was enabled at the mark.
    #[inline]
    pub fn restart(&mut self, quiet: (usize, Mark)) {
        (self.epoch, self.quiet) = (self.epoch + 1, quiet);
    }

    /// Where the rule may be enabled.
    pub fn extent(&mut self, reactions: &Reactions, rule: RuleId, state: &State) -> Extent {
        if self.leads.len() <= rule.index() {
            self.leads.resize_with(rule.index() + 1, Lead::default);
        }
        let lead = &mut self.leads[rule.index()];
        if lead.epoch != self.epoch {
            (lead.epoch, lead.since) = (self.epoch, (reactions.class_of(rule) < self.quiet.0).then_some(self.quiet.1));
            lead.suspects.clear();
        }
        let is_local = state.place_bound() >= self.local_from;
        let Some(since) = lead.since.filter(|_| is_local || lead.suspects.is_empty()) else {
            return Extent::Everywhere;
        };
        self.anchors.clear();
        self.anchors.extend(lead.suspects.iter().filter(|&&place| state.is_alive(place)));
        let triggers = lead.triggers.get_or_insert_with(|| Box::new(Triggers::new(reactions, rule)));
        if triggers.wake(state, since, is_local.then_some(&mut self.anchors)) == Extent::Everywhere {
            return Extent::Everywhere;
        } else if self.anchors.is_empty() {
            self.note(rule, state, []);
            return Extent::Nowhere;
        }
        self.anchors.sort_unstable();
        self.anchors.dedup();
        Extent::Around
    }

    /// Takes note that each embedding at which the rule is now enabled has one of these places. [`Self::extent`] must
    /// have been asked about it.
    #[inline]
    pub fn note(&mut self, rule: RuleId, state: &State, suspects: impl IntoIterator<Item = PlaceId>) {
        let lead = &mut self.leads[rule.index()];
        lead.since = Some(state.mark());
        lead.suspects.clear();
        lead.suspects.extend(suspects);
    }

    /// Takes note that the rule may be enabled anywhere.
    pub fn lose(&mut self, rule: RuleId) {
        self.leads[rule.index()].since = None;
    }

    /// Visits once each embedding within the last extent at which the rule is enabled, with its first such instance and
    /// the anchor that has led to it. Tells whether `visit` broke off. With `skips_twins`, it leaves out some that differ
    /// from others only in fungible subtrees, and may visit one for each of its anchors.
    #[inline]
    pub fn search(
        &mut self,
        (reactions, rule, state): (&Reactions, RuleId, &State),
        extent: Extent,
        skips_twins: bool,
        mut visit: impl FnMut(InstanceId, Embedding, Option<PlaceId>) -> ControlFlow<()>,
    ) -> Result<bool, Diagnostic> {
        let Self { scanner, anchors, .. } = self;
        let query = Query::new(reactions.rewrite(rule).redex(), Reduction::Pattern);
        let mut scan = |query: &Query| {
            let anchor = query.anchor.map(|anchor| anchor.1);
            scanner.start(state, query);
            while scanner.searcher.next_embedding(state, query)? {
                if skips_twins {
                    scanner.searcher.skip_twins(query.pattern)?;
                }
                // An embedding that has several anchors is visited from the least.
                let is_earlier = |place: &PlaceId| Some(*place) < anchor && anchors.binary_search(place).is_ok();
                if (anchor.is_none()
                    || skips_twins
                    || !scanner.embedding().images(query.pattern).0.iter().any(is_earlier))
                    && let Some(id) = scanner.first_enabled(reactions, rule, state, |_| true)?
                    && visit(id, scanner.embedding(), anchor).is_break()
                {
                    return Ok(true);
                }
            }
            Ok(false)
        };
        match extent {
            Extent::Nowhere => Ok(false),
            Extent::Around => any_around(query.pattern, state, anchors, scan),
            Extent::Everywhere => scan(&query),
        }
    }

    pub fn is_enabled(&mut self, reactions: &Reactions, rule: RuleId, state: &State) -> Result<bool, Diagnostic> {
        if !reactions.rewrite(rule).redex().may_occur(state) {
            return Ok(false);
        }
        let extent = self.extent(reactions, rule, state);
        let is_enabled = self.search((reactions, rule, state), extent, false, |_, _, _| ControlFlow::Break(()))?;
        if !is_enabled {
            self.note(rule, state, []);
        }
        Ok(is_enabled)
    }
}

/// Tries queries that together find each embedding once for each anchor that it has, until one passes the test.
pub(super) fn any_around(
    pattern: &Pattern,
    state: &State,
    anchors: &[PlaceId],
    mut test: impl FnMut(&Query) -> Result<bool, Diagnostic>,
) -> Result<bool, Diagnostic> {
    let nodes = pattern.orbit_representatives()?;
    for &place in anchors {
        for &node in nodes.iter().filter(|&&node| pattern.admits(node, state.label(place))) {
            if test(&Query { anchor: Some((node, place)), ..Query::new(pattern, Reduction::Pattern) })? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
