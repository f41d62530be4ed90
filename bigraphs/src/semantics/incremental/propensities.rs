//! The weight of a pattern's embeddings, kept up to date as the state changes, and a draw among them.

use std::ops::ControlFlow;

use super::match_index::MatchIndex;
use super::sum_tree::SumTree;
use super::touch::{Effect, LogPosition};
use super::tracked::{Extent, Found, TrackedPattern, TrackedState};
use crate::engine::{HeldEmbedding, Pattern};
use crate::semantics::{ActionId, InstanceId};
use base::source::Diagnostic;

/// No more nodes of embeddings are listed for one pattern. Each takes about 20 bytes.
const MOST_CELLS: usize = 1 << 22;

/// A pattern of so many nodes, with a crowd among them, is counted from the start.
const LARGE: usize = 12;

/// The embeddings that are at a deadline are also summed on their own, as if they were one more action.
pub(super) const DUE: Option<ActionId> = Some(ActionId(u32::MAX));

/// How the embeddings are kept. A run moves on to the next method when one proves too costly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Method {
    /// Each is in the index, and a step costs as much as it disturbs.
    List,
    /// They are counted afresh, up to twins, after each step that may have changed them.
    Count,
    /// As `List`, with a higher limit, since there were too few twins for counting to pay.
    ListMany,
    /// As `Count`, with no limit.
    CountMany,
}

/// The total weight of the embeddings of one pattern, by action.
pub struct Propensities {
    first: Method,
    method: Method,
    seen: LogPosition,
    index: MatchIndex,
    /// In order of action. A leaf is a slot of the index, or when counting, the one leaf has the total.
    trees: Vec<(Option<ActionId>, SumTree)>,
}

impl Propensities {
    pub fn new(pattern: &Pattern) -> Self {
        let index = MatchIndex::new(pattern.bigraph().nodes.len(), pattern.bigraph().links.len());
        let is_large = pattern.bigraph().nodes.len() >= LARGE;
        let first = if is_large && pattern.has_crowd() { Method::Count } else { Method::List };
        Self { first, method: first, seen: LogPosition::default(), index, trees: Vec::new() }
    }

    /// Forgets all that it knows, so that a run does not depend on those before it.
    pub fn restart(&mut self) {
        (self.method, self.seen) = (self.first, LogPosition::default());
    }

    /// The actions that have some weight, with that weight.
    #[inline]
    pub fn totals(&self) -> impl Iterator<Item = (Option<ActionId>, f64)> {
        self.trees.iter().map(|(action, tree)| (*action, tree.total())).filter(|&(_, total)| total > 0.0)
    }

    #[inline]
    pub fn refresh(&mut self, tracked: &mut TrackedState, followed: &TrackedPattern) -> Result<(), Diagnostic> {
        let seen = std::mem::replace(&mut self.seen, tracked.position());
        match tracked.effect(followed.footprint, seen) {
            Effect::None => Ok(()),
            effect => self.update(tracked, followed, effect).inspect_err(|_| self.restart()),
        }
    }

    fn update(
        &mut self,
        tracked: &mut TrackedState,
        followed: &TrackedPattern,
        mut effect: Effect,
    ) -> Result<(), Diagnostic> {
        // Beyond about this many cells, one count of the whole state is likely to cost less than keeping the list.
        let few = MOST_CELLS.min(4096 + 16 * tracked.state.size());
        loop {
            let method = self.method;
            self.method = match method {
                Method::List if !self.list(tracked, followed, effect, few)? => Method::Count,
                Method::Count if !self.count(tracked, followed, few / 4)? => Method::ListMany,
                Method::ListMany if !self.list(tracked, followed, effect, MOST_CELLS)? => Method::CountMany,
                Method::CountMany => return self.count(tracked, followed, usize::MAX).map(drop),
                _ => return Ok(()),
            };
            effect = Effect::Global;
        }
    }

    /// Brings the index up to date. False if that takes more than `most` cells.
    #[inline]
    fn list(
        &mut self,
        tracked: &mut TrackedState,
        followed: &TrackedPattern,
        effect: Effect,
        most: usize,
    ) -> Result<bool, Diagnostic> {
        if effect == Effect::Local {
            for &place in &tracked.touched.places {
                let doomed = |node| followed.footprint.disturbance(&tracked.touched, node, place).is_some();
                self.index.remove(place, doomed, |slot| self.trees.iter_mut().for_each(|tree| tree.1.set(slot, 0.0)));
            }
        } else {
            self.clear();
        }
        let extent = if effect == Effect::Local { Extent::Touched } else { Extent::Whole };
        let overflowed = tracked.search(followed, extent, |found| {
            let (places, wires) = found.at.images(followed.pattern);
            let slot = self.index.insert(found.instance, places, wires);
            actions(&found).for_each(|action| self.tree(action).set(slot, found.weight));
            if self.index.cells() > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(!overflowed)
    }

    /// Sums the weights afresh. False if the search meets more than `most` cells.
    fn count(
        &mut self,
        tracked: &mut TrackedState,
        followed: &TrackedPattern,
        most: usize,
    ) -> Result<bool, Diagnostic> {
        self.clear();
        let mut cells = 0;
        let overflowed = tracked.search(followed, Extent::UpToTwins, |found| {
            for action in actions(&found) {
                let tree = self.tree(action);
                tree.set(0, tree.total() + found.weight);
            }
            cells += followed.pattern.bigraph().nodes.len();
            if cells > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(!overflowed)
    }

    /// Holds the embedding at which the running sum of the action's weights passes `point`.
    #[inline]
    pub(super) fn pick(
        &mut self,
        tracked: &mut TrackedState,
        followed: &TrackedPattern,
        (action, mut point): (Option<ActionId>, f64),
        held: &mut HeldEmbedding,
    ) -> Result<InstanceId, Diagnostic> {
        if matches!(self.method, Method::List | Method::ListMany) {
            let slot = self.tree(action).find(point);
            let (instance, places, wires) = self.index.get(slot);
            held.set(&tracked.state, places, wires);
            return Ok(instance);
        }
        let mut instance = InstanceId::default();
        tracked.search(followed, Extent::UpToTwins, |found| {
            if actions(&found).any(|own| own == action) {
                held.hold(followed.pattern, found.at);
                (instance, point) = (found.instance, point - found.weight);
            }
            if point < 0.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(instance)
    }

    fn clear(&mut self) {
        self.index.clear();
        self.trees.iter_mut().for_each(|tree| tree.1.clear());
    }

    #[inline]
    fn tree(&mut self, action: Option<ActionId>) -> &mut SumTree {
        let position = self.trees.binary_search_by_key(&action, |tree| tree.0).unwrap_or_else(|position| {
            self.trees.insert(position, (action, SumTree::default()));
            position
        });
        &mut self.trees[position].1
    }
}

#[inline]
fn actions<'a>(found: &Found<'a>) -> impl Iterator<Item = Option<ActionId>> + use<'a> {
    let own = found.actions.iter().copied().map(Some).chain(found.actions.is_empty().then_some(None));
    own.chain(found.is_due.then_some(DUE))
}
