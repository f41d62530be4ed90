//! The weight of a pattern from the embeddings of its parts: exactly for a predicate, and for a rule as an upper bound.
//!
//! A tuple that is drawn for a rule is accepted with the ratio of its true weight to its share of the bound. Otherwise
//! the draw is a *null step*.

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use rand::Rng;

use super::bound::{Bound, Scales, weighed};
use super::factoring::{Clashes, Factoring};
use super::gates::{Gate, Gates};
use super::listing::Method;
use super::touch::{LogPosition, may_nest};
use super::tracked::{Role, TrackedPattern, TrackedState};
use super::tuples::{Tuple, Tuples};
use crate::engine::{Count, HeldEmbedding, Pattern, PlaceId};
use crate::semantics::instance::{ActionId, InstanceId};
use crate::semantics::priority::RuleId;
use crate::semantics::reactions::Reactions;
use crate::structure::Expr;
use base::Stop;
use base::source::Diagnostic;

/// A pattern is cut to a depth below this.
pub(super) const DEPTHS: usize = 4;

/// The ways to cut a pattern, by depth. Each is made when some run first wants it.
#[derive(Default)]
pub(super) struct Cuts([OnceLock<Option<Arc<Cut>>>; DEPTHS]);

pub(super) struct Cut {
    depth: usize,
    factoring: Factoring,
    /// The occurrences that a tuple of weight 1 makes.
    occurrences: f64,
    rule: Option<CutRule>,
}

struct CutRule {
    rule: RuleId,
    bound: Bound,
    gates: Vec<Gate>,
    /// Those of the redex as it is written. No instance has fewer.
    symmetries: Count,
    share: Count,
    may_nest: bool,
}

impl Cuts {
    /// The least cut from this depth on whose parts do not fan out, or else the deepest.
    pub fn choose(
        &self,
        from: usize,
        tracked: &mut TrackedState,
        followed: &TrackedPattern,
    ) -> Result<Option<Arc<Cut>>, Stop> {
        let mut chosen: Option<&Arc<Cut>> = None;
        for depth in from.max(tracked.tuning.depths.0)..tracked.tuning.depths.1 {
            if self.0[depth].get().is_none() {
                let cut = Cut::new(tracked.shared, followed, depth)?;
                self.0[depth].get_or_init(|| cut.map(Arc::new));
            }
            let Some(Some(deeper)) = self.0[depth].get() else { continue };
            if chosen.map_or(Ok(true), |chosen| chosen.fans_out(tracked))? {
                chosen = Some(deeper);
            } else {
                break;
            }
        }
        Ok(chosen.filter(|cut| !cut.has_crowd()).cloned())
    }
}

impl Cut {
    fn new(reactions: &Reactions, followed: &TrackedPattern, depth: usize) -> Result<Option<Self>, Stop> {
        let pattern = followed.pattern;
        let (factoring, share, rule) = match followed.role {
            Role::Redex(rule) => {
                let written = reactions.rule(rule);
                // Whether a deadline stops time must be known for certain.
                let factoring = Factoring::new(reactions, pattern, depth, &weighed(reactions, rule))
                    .filter(|_| written.guards.iter().all(|guard| guard.deadline.is_none()))
                    .filter(|factoring| !factoring.is_whole() || !written.conditions.is_empty());
                let Some(factoring) = factoring else { return Ok(None) };
                let (bound, gates) = (Bound::new(reactions, rule, &factoring), Gate::all_of(reactions, rule));
                let (symmetries, may_nest) = (pattern.symmetries()?, may_nest(pattern));
                let share = symmetries.inverse();
                (factoring, share.clone(), Some(CutRule { rule, bound, gates, symmetries, share, may_nest }))
            }
            Role::Predicate(share) => {
                let is_plain = |arg: &Expr| matches!(arg, Expr::Constant(_) | Expr::Any | Expr::Found(_));
                let is_plain = pattern.bigraph().nodes.iter().flat_map(|node| &node.args).all(is_plain);
                let factoring = Factoring::new(reactions, pattern, depth, &[])
                    .filter(|_| is_plain && pattern.guard().is_none())
                    .filter(|it| !it.is_whole() && it.clashes != Clashes::Possible && !it.counts_name_maps);
                let Some(factoring) = factoring else { return Ok(None) };
                (factoring, share.clone(), None)
            }
            Role::Condition(_) => return Ok(None),
        };
        Ok(Some(Self { depth, occurrences: factoring.arrangements.times(&share).to_f64(), factoring, rule }))
    }

    fn has_crowd(&self) -> bool {
        self.factoring.parts.iter().any(|part| !Method::first(&part.pattern).lists())
    }

    fn fans_out(&self, tracked: &mut TrackedState) -> Result<bool, Stop> {
        let mut parts = self.factoring.parts.iter();
        parts.try_fold(self.has_crowd(), |does, part| Ok(does || tracked.fans_out(&part.pattern)?))
    }
}

pub(super) struct Factored {
    cut: Arc<Cut>,
    tuples: Tuples,
    scales: Scales,
    gates: Gates,
    /// The gates at the checkpoint, if there is one.
    checkpoint: Option<Gates>,
    total: f64,
    drawn: Tuple,
    sorted: Vec<PlaceId>,
}

impl Factored {
    /// `None` if the parts have too many embeddings, or the weight has no useful bound.
    pub fn new(cut: Arc<Cut>, tracked: &mut TrackedState, pattern: &Pattern) -> Result<Option<Box<Self>>, Diagnostic> {
        let (tuples, rule) = (Tuples::new(&cut.factoring, cut.rule.is_none()), cut.rule.as_ref());
        let scales = rule.map_or_else(Scales::default, |rule| Scales::new(&rule.bound, tracked.shared));
        let gates = Gates::new(rule.map_or(&[], |rule| &rule.gates));
        let mut drawn = Tuple::default();
        drawn.places.resize(pattern.bigraph().nodes.len(), Default::default());
        drawn.wires.resize(pattern.bigraph().links.len(), Default::default());
        let mut made = Self { cut, tuples, scales, gates, checkpoint: None, total: 0.0, drawn, sorted: Vec::new() };
        Ok(made.update(tracked, None)?.then(|| Box::new(made)))
    }

    pub fn depth(&self) -> usize {
        self.cut.depth
    }

    /// The actions that may have some weight, each with the total or its bound.
    #[inline]
    pub fn for_each_total(&self, mut visit: impl FnMut(Option<ActionId>, f64)) {
        let actions = self.cut.rule.as_ref().map_or(&[None][..], |rule| &rule.bound.actions);
        actions.iter().filter(|_| self.total > 0.0).for_each(|&action| visit(action, self.total));
    }

    /// It was up to date at `seen`. False where [`Self::new`] would give nothing.
    #[inline]
    pub fn refresh(
        &mut self,
        tracked: &mut TrackedState,
        pattern: &Pattern,
        seen: LogPosition,
    ) -> Result<bool, Diagnostic> {
        if !self.tuples.are_stale(&self.cut.factoring, tracked, seen) {
            return self.update(tracked, Some(seen));
        }
        self.tuples = Tuples::new(&self.cut.factoring, false);
        Ok(Self::new(Arc::clone(&self.cut), tracked, pattern)?.map(|made| *self = *made).is_some())
    }

    #[inline]
    fn update(&mut self, tracked: &mut TrackedState, seen: Option<LogPosition>) -> Result<bool, Diagnostic> {
        let (Cut { factoring, rule, .. }, reactions) = (&*self.cut, tracked.shared);
        let fits = self.tuples.update(factoring, tracked, seen, |at, state, places| {
            rule.as_ref().map_or(1.0, |rule| self.scales.of_part(&rule.bound, at, reactions, state, places))
        })?;
        if let Some(rule) = rule {
            self.gates.refresh(&rule.gates, tracked, seen.unwrap_or_default())?;
        }
        self.sum_up();
        Ok(fits && self.total.is_finite())
    }

    #[inline]
    fn sum_up(&mut self) {
        let Cut { factoring, occurrences, rule, .. } = &*self.cut;
        let common = rule.as_ref().map_or(1.0, |rule| self.scales.common(&rule.bound));
        let total = self.tuples.total(factoring) * occurrences * common;
        self.total = if self.gates.are_shut && total.is_finite() { 0.0 } else { total };
    }

    /// Draws a tuple for a rule whose bound is above zero. Unless that is a null step, it holds the embedding, and gives
    /// an instance with the action.
    #[inline]
    pub fn try_to_pick(
        &mut self,
        tracked: &mut TrackedState,
        (redex, action): (&Pattern, Option<ActionId>),
        random: &mut impl Rng,
        held: &mut HeldEmbedding,
    ) -> Result<Option<InstanceId>, Diagnostic> {
        let Self { cut, tuples, scales, gates, drawn, sorted, .. } = self;
        let (Cut { factoring, rule: Some(rule), .. }, reactions, state) =
            (&**cut, tracked.own.as_deref().unwrap_or(tracked.shared), &tracked.state)
        else {
            return Ok(None);
        };
        let mut bound = scales.common(&rule.bound);
        tuples.draw(factoring, random, drawn, |at, places| {
            bound *= scales.of_part(&rule.bound, at, reactions, state, places);
        });
        if factoring.clashes != Clashes::Impossible && has_repeat(&drawn.places, sorted) {
            return Ok(None);
        }
        held.set(state, &drawn.places, &drawn.wires);
        let at = held.get();
        let is_nested =
            |tops: &Vec<_>| tops.first().is_some_and(|&top| state.has_ancestor(at.node(top), |it| at.contains(it)));
        if rule.may_nest && redex.tops().iter().any(is_nested) {
            return Ok(None);
        } else if factoring.counts_name_maps {
            bound *= redex.name_maps(state, at)?.to_f64();
        }
        let (mut point, mut picked) = (random.random::<f64>() * bound, None);
        let known = |position| gates.occurs(&rule.gates, position, state, at);
        tracked.finder.scanner.enabled_at(reactions, rule.rule, state, at, known, |id, instance| {
            if action.is_none_or(|action| instance.actions.contains(&action)) {
                let has_more_symmetries = *instance.share() != rule.share;
                let ratio = if has_more_symmetries { instance.share().times(&rule.symmetries).to_f64() } else { 1.0 };
                debug_assert!(instance.weight * ratio <= bound * (1.0 + 1e-9), "the bound is too low");
                point -= instance.weight * ratio;
            }
            picked = (point < 0.0).then_some(id);
            if picked.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        Ok(picked)
    }

    /// Allows [`Self::rewind`] to this moment, just after it was made.
    pub fn checkpoint(&mut self) {
        self.tuples.checkpoint();
        self.scales.checkpoint();
        self.checkpoint = Some(self.gates.clone());
    }

    /// Drops the checkpoint.
    pub fn release(&mut self) {
        self.tuples.release();
        self.checkpoint = None;
    }

    /// Goes back to the checkpoint, if it has one.
    pub fn rewind(&mut self) -> bool {
        let Some(gates) = &self.checkpoint else { return false };
        self.gates.clone_from(gates);
        self.tuples.rewind();
        self.scales.rewind();
        self.sum_up();
        true
    }
}

#[inline]
fn has_repeat(places: &[PlaceId], sorted: &mut Vec<PlaceId>) -> bool {
    if places.len() <= 8 {
        return (1..places.len()).any(|at| places[..at].contains(&places[at]));
    }
    places.clone_into(sorted);
    sorted.sort_unstable();
    sorted.windows(2).any(|pair| pair[0] == pair[1])
}
