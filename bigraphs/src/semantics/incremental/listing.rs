//! The exact weight of a pattern's embeddings, from a list of them or by counting them up to twins.

use std::ops::ControlFlow;

use super::match_index::MatchIndex;
use super::sum_tree::SumTree;
use super::touch::Effect;
use super::tracked::{Extent, Found, TrackedPattern, TrackedState};
use crate::engine::{HeldEmbedding, Pattern, State};
use crate::semantics::{ActionId, InstanceId};
use base::source::Diagnostic;

/// A pattern of so many nodes, with a crowd among them, is never listed.
const LARGE: usize = 12;

/// The embeddings that are at a deadline are also summed on their own, as if they were one more action.
pub(super) const DUE: Option<ActionId> = Some(ActionId(u32::MAX));

/// How the embeddings are kept. A run moves on to the next method when one proves too costly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// Each is in the index, and a step costs as much as it disturbs.
    List,
    /// They are counted afresh, up to twins, after each step that may have changed them.
    Count,
    /// As `List`, with a higher limit, since there were too few twins for counting to pay.
    ListMany,
    /// As `Count`, with no limit.
    CountMany,
}

impl Method {
    pub fn first(pattern: &Pattern) -> Self {
        if pattern.bigraph().nodes.len() >= LARGE && pattern.has_crowd() { Self::Count } else { Self::List }
    }

    pub fn next(self) -> Self {
        match self {
            Self::List => Self::Count,
            Self::Count => Self::ListMany,
            Self::ListMany | Self::CountMany => Self::CountMany,
        }
    }

    #[inline]
    pub fn lists(self) -> bool {
        matches!(self, Self::List | Self::ListMany)
    }

    /// The most nodes of embeddings that it takes on. Each that is listed takes about 20 bytes.
    pub fn most_cells(self, state: &State) -> usize {
        let many = (1 << 22).max(4 * state.size());
        // Beyond about this many cells, one count of the whole state is likely to cost less than keeping the list.
        let few = many.min(4096 + 16 * state.size());
        match self {
            Self::List => few,
            Self::Count => few / 4,
            Self::ListMany => many,
            Self::CountMany => usize::MAX,
        }
    }
}

/// The total weight of the embeddings of one pattern, by action.
pub(super) struct Listing {
    pub method: Method,
    index: MatchIndex,
    /// By slot.
    instances: Vec<InstanceId>,
    weights: Weights,
}

#[derive(Default)]
struct Weights {
    /// In order of action. A leaf is a slot of the index, or when counting, the one leaf has the total.
    trees: Vec<(Option<ActionId>, SumTree)>,
    /// If there is a checkpoint, each leaf that was set since, with the weight that it had.
    journal: Option<Vec<(Option<ActionId>, usize, f64)>>,
}

impl Listing {
    pub fn new(pattern: &Pattern, method: Method) -> Self {
        Self { method, index: MatchIndex::new(pattern), instances: Vec::new(), weights: Weights::default() }
    }

    /// The actions that have some weight, with that weight.
    #[inline]
    pub fn totals(&self) -> impl Iterator<Item = (Option<ActionId>, f64)> {
        self.weights.trees.iter().map(|(action, tree)| (*action, tree.total())).filter(|&(_, total)| total > 0.0)
    }

    pub fn cells(&self) -> usize {
        self.index.cells()
    }

    /// False if there are too many embeddings for its method.
    #[inline]
    pub fn update(
        &mut self,
        tracked: &mut TrackedState,
        followed: &TrackedPattern,
        effect: Effect,
    ) -> Result<bool, Diagnostic> {
        let most = self.method.most_cells(&tracked.state);
        if !self.method.lists() {
            return self.count(tracked, followed, most);
        } else if effect == Effect::Local {
            self.index.remove(&followed.tracking.footprint, &tracked.touched, |_, slot| self.weights.remove(slot));
        } else {
            self.clear();
        }
        let extent = if effect == Effect::Local { Extent::Touched } else { Extent::Whole };
        let overflowed = tracked.search(followed, extent, |found| {
            let (places, wires) = found.at.images(followed.pattern);
            let slot = self.index.insert(places, wires);
            match self.instances.get_mut(slot) {
                Some(instance) => *instance = found.instance,
                None => self.instances.push(found.instance),
            }
            for_each_action(&found, |action| self.weights.set(action, slot, found.weight));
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
            for_each_action(&found, |action| {
                let tree = self.weights.tree(action);
                tree.set(0, tree.total() + found.weight);
            });
            cells += followed.pattern.bigraph().nodes.len();
            if cells > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(!overflowed)
    }

    /// Holds the embedding at which the running sum of the action's weights passes `point`.
    #[inline]
    pub fn pick(
        &mut self,
        tracked: &mut TrackedState,
        followed: &TrackedPattern,
        (action, mut point): (Option<ActionId>, f64),
        held: &mut HeldEmbedding,
    ) -> Result<InstanceId, Diagnostic> {
        if self.method.lists() {
            let (slot, _) = self.weights.tree(action).find(point);
            let (places, wires) = self.index.get(slot);
            held.set(&tracked.state, places, wires);
            return Ok(self.instances[slot]);
        }
        let mut instance = InstanceId::default();
        tracked.search(followed, Extent::UpToTwins, |found| {
            if action.is_none_or(|action| found.actions.contains(&action)) {
                held.hold(followed.pattern, found.at);
                (instance, point) = (found.instance, point - found.weight);
            }
            if point < 0.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(instance)
    }

    /// Allows [`Self::rewind`] to this moment, just after the whole state was searched, until the next such search.
    pub fn checkpoint(&mut self) {
        self.index.checkpoint();
        self.weights.journal = Some(Vec::new());
    }

    /// Drops the checkpoint.
    pub fn release(&mut self) {
        self.index.release();
        self.weights.journal = None;
    }

    /// Goes back to the checkpoint, if it has one.
    pub fn rewind(&mut self) -> bool {
        self.index.rewind();
        while let Some((action, slot, weight)) = self.weights.journal.as_mut().and_then(Vec::pop) {
            self.weights.tree(action).set(slot, weight);
        }
        self.weights.journal.is_some()
    }

    fn clear(&mut self) {
        self.index.clear();
        self.weights.trees.iter_mut().for_each(|tree| tree.1.clear());
        self.weights.journal = None;
    }
}

impl Weights {
    /// The slot had no weight.
    #[inline]
    fn set(&mut self, action: Option<ActionId>, slot: usize, weight: f64) {
        self.journal.iter_mut().for_each(|journal| journal.push((action, slot, 0.0)));
        self.tree(action).set(slot, weight);
    }

    #[inline]
    fn remove(&mut self, slot: usize) {
        for (action, tree) in self.trees.iter_mut().filter(|tree| tree.1.get(slot) > 0.0) {
            self.journal.iter_mut().for_each(|journal| journal.push((*action, slot, tree.get(slot))));
            tree.set(slot, 0.0);
        }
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
fn for_each_action(found: &Found, mut visit: impl FnMut(Option<ActionId>)) {
    if found.actions.is_empty() {
        visit(None);
    }
    found.actions.iter().for_each(|&action| visit(Some(action)));
    if found.is_due {
        visit(DUE);
    }
}
