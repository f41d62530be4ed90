//! When the embeddings of an instantaneous rule can all be applied, in any order and with the same result.

use hashbrown::HashMap;

use crate::engine::{Effects, Pattern, PlaceId, State};
use crate::language::Scope;
use crate::semantics::predicate::Test;
use crate::semantics::priority::RuleId;
use crate::semantics::reactions::Reactions;
use crate::structure::NodeId;

/// A rule that comes after more rules in its class is not compared with them all.
const MOST_EARLIER: usize = 256;

/// What the rules alone tell. A rule that has one enables nothing that would have to go before its other embeddings.
pub(super) struct Independence {
    /// By node of the redex, whether its image may be in other embeddings too.
    inert: Vec<bool>,
    /// Whether an embedding may lie in the parameter of another.
    may_nest: bool,
    /// Whether applying it may give it new embeddings, so that another order could have led elsewhere.
    pub may_enable_itself: bool,
}

impl Independence {
    pub fn of(reactions: &Reactions, rule: RuleId) -> Option<Self> {
        let (effects, redex) = (Effects::of(reactions.rewrite(rule))?, reactions.rewrite(rule).redex());
        let disturbs = |test: &Test| !matches!(test, Test::Pattern(pattern) if !effects.may_disturb(pattern));
        let may_enable = |other| {
            effects.may_make(reactions.rewrite(other).redex()) || reactions.conditions(other).iter().any(disturbs)
        };
        let earlier = reactions.priorities().classes()[reactions.class_of(rule)].rules().take_while(|&it| it != rule);
        let (may_enable_itself, written) = (may_enable(rule), reactions.rule(rule));
        if earlier.enumerate().any(|(count, other)| count == MOST_EARLIER || may_enable(other))
            || (may_enable_itself && !written.family.variables.is_empty())
        {
            return None;
        }
        let rewires = effects.connects || effects.disconnects || effects.edits_sites;
        let mut may_nest = !effects.edits_sites;
        for (test, condition) in reactions.conditions(rule).iter().zip(&written.conditions).filter(|it| disturbs(it.0))
        {
            // What happens outside a parameter reaches into it only through edges.
            let is_shielded = |pattern: &Pattern| pattern.is_self_contained() && !(rewires && pattern.has_edge());
            if condition.scope != Scope::Parameter || !matches!(test, Test::Pattern(pattern) if is_shielded(pattern)) {
                return None;
            }
            may_nest = false;
        }
        let bigraph = redex.bigraph();
        let is_inert = |id: NodeId| {
            let node = &bigraph.nodes[id.index()];
            let mut family = node.parents.iter().filter_map(|parent| parent.node()).chain([id]);
            let may_gain_port =
                effects.connects && node.ports.iter().any(|link| bigraph.links[link.index()].outer.is_none());
            let may_change =
                effects.edited[id.index()] || may_gain_port || family.any(|it| effects.may_fill(redex, it));
            may_nest && !may_change
        };
        let inert = (0..bigraph.nodes.len()).map(NodeId::new).map(is_inert).collect();
        Some(Self { inert, may_nest, may_enable_itself })
    }
}

/// The places that some embeddings have, each with whether it is inert in them.
#[derive(Default)]
pub(super) struct Claims(HashMap<PlaceId, bool>);

impl Claims {
    /// Takes the images of an embedding. False if it gets in the way of an earlier one.
    pub fn add(&mut self, independence: &Independence, images: &[PlaceId]) -> bool {
        let mut claims = images.iter().zip(&independence.inert);
        claims.all(|(&place, &is_inert)| self.0.insert(place, is_inert).is_none_or(|was_inert| was_inert && is_inert))
    }

    /// Once all are added: whether an embedding lies in no parameter that it must not.
    pub fn leave_alone(&self, independence: &Independence, redex: &Pattern, state: &State, images: &[PlaceId]) -> bool {
        let is_nested = |top: &NodeId| state.has_ancestor(images[top.index()], |above| self.0.contains_key(&above));
        independence.may_nest || !redex.tops().iter().filter_map(|tops| tops.first()).any(is_nested)
    }
}
