//! The weight of a pattern's embeddings, kept up to date as the state changes, and a draw among them.

use std::ops::ControlFlow;

use super::ledger::Ledger;
use super::scene::{Extent, Found, Scene, Sought};
use super::sum_tree::SumTree;
use super::touch::{Effect, Seen};
use base::source::Diagnostic;
use bigraphs::engine::{HeldEmbedding, Pattern};
use bigraphs::semantics::{ActionId, InstanceId};

/// No more nodes of embeddings are listed for one pattern. Each takes about 20 bytes.
const MOST_CELLS: usize = 1 << 22;

/// A pattern of so many nodes, with a crowd among them, is counted from the start.
const LARGE: usize = 12;

/// A run goes down this list as its embeddings become too many.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Method {
    /// Each is in the ledger, and a step costs as much as it disturbs.
    List,
    /// They are counted afresh, up to twins, after each step that may have changed them.
    Count,
    /// There were too few twins for counting to pay.
    ListMany,
    CountMany,
}

pub(super) struct Supply {
    first: Method,
    method: Method,
    seen: Seen,
    ledger: Ledger,
    /// In order of action. A leaf is a slot of the ledger, or when counting, the one leaf has the total.
    trees: Vec<(Option<ActionId>, SumTree)>,
}

impl Supply {
    pub fn new(pattern: &Pattern) -> Self {
        let ledger = Ledger::new(pattern.bigraph().nodes.len(), pattern.bigraph().links.len());
        let is_large = pattern.bigraph().nodes.len() >= LARGE;
        let first = if is_large && pattern.has_crowd() { Method::Count } else { Method::List };
        Self { first, method: first, seen: Seen::default(), ledger, trees: Vec::new() }
    }

    /// So that a run does not depend on those before it.
    pub fn restart(&mut self) {
        (self.method, self.seen) = (self.first, Seen::default());
    }

    /// The actions that have some weight, with that weight.
    #[inline]
    pub fn totals(&self) -> impl Iterator<Item = (Option<ActionId>, f64)> {
        self.trees.iter().map(|(action, tree)| (*action, tree.total())).filter(|&(_, total)| total > 0.0)
    }

    #[inline]
    pub fn refresh(&mut self, scene: &mut Scene, sought: &Sought) -> Result<(), Diagnostic> {
        let seen = std::mem::replace(&mut self.seen, scene.touches.end());
        match scene.effect(sought.footprint, seen) {
            Effect::None => Ok(()),
            effect => self.update(scene, sought, effect),
        }
    }

    fn update(&mut self, scene: &mut Scene, sought: &Sought, mut effect: Effect) -> Result<(), Diagnostic> {
        // Beyond about this many cells, one count of the whole state is likely to cost less than keeping the list.
        let few = MOST_CELLS.min(4096 + 16 * scene.state.size());
        loop {
            let method = self.method;
            self.method = match method {
                Method::List if !self.list(scene, sought, effect, few)? => Method::Count,
                Method::Count if !self.count(scene, sought, few / 4)? => Method::ListMany,
                Method::ListMany if !self.list(scene, sought, effect, MOST_CELLS)? => Method::CountMany,
                Method::CountMany => return self.count(scene, sought, usize::MAX).map(drop),
                _ => return Ok(()),
            };
            effect = Effect::Global;
        }
    }

    /// Brings the ledger up to date. False if that takes more than `most` cells.
    #[inline]
    fn list(&mut self, scene: &mut Scene, sought: &Sought, effect: Effect, most: usize) -> Result<bool, Diagnostic> {
        if effect == Effect::Local {
            for &place in &scene.hits.places {
                let doomed = |node| sought.footprint.disturbance(&scene.hits, node, place).is_some();
                self.ledger.remove(place, doomed, |slot| self.trees.iter_mut().for_each(|tree| tree.1.set(slot, 0.0)));
            }
        } else {
            self.clear();
        }
        let extent = if effect == Effect::Local { Extent::Hits } else { Extent::Whole };
        let overflowed = scene.search(sought, extent, |found| {
            let (places, wires) = found.at.images(sought.pattern);
            let slot = self.ledger.insert(found.instance, places, wires);
            actions(&found).for_each(|action| self.tree(action).set(slot, found.weight));
            if self.ledger.cells() > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(!overflowed)
    }

    /// Sums the weights afresh. False if the search meets more than `most` cells.
    fn count(&mut self, scene: &mut Scene, sought: &Sought, most: usize) -> Result<bool, Diagnostic> {
        self.clear();
        let mut cells = 0;
        let overflowed = scene.search(sought, Extent::UpToTwins, |found| {
            for action in actions(&found) {
                let tree = self.tree(action);
                tree.set(0, tree.total() + found.weight);
            }
            cells += sought.pattern.bigraph().nodes.len();
            if cells > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(!overflowed)
    }

    /// Holds the embedding whose stretch of the action's total has the point.
    #[inline]
    pub fn pick(
        &mut self,
        scene: &mut Scene,
        sought: &Sought,
        (action, mut point): (Option<ActionId>, f64),
        held: &mut HeldEmbedding,
    ) -> Result<InstanceId, Diagnostic> {
        if matches!(self.method, Method::List | Method::ListMany) {
            let slot = self.tree(action).find(point);
            let (instance, places, wires) = self.ledger.get(slot);
            held.set(&scene.state, places, wires);
            return Ok(instance);
        }
        let mut instance = InstanceId::default();
        scene.search(sought, Extent::UpToTwins, |found| {
            if actions(&found).any(|own| own == action) {
                held.hold(sought.pattern, found.at);
                (instance, point) = (found.instance, point - found.weight);
            }
            if point < 0.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(instance)
    }

    fn clear(&mut self) {
        self.ledger.clear();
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
    found.actions.iter().copied().map(Some).chain(found.actions.is_empty().then_some(None))
}
