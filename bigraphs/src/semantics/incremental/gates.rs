//! The conditions of a rule, judged by a few embeddings of their patterns in the whole state.
//!
//! An embedding in the context or in the parameter is one in the whole state that lies just there. So those few often
//! tell that the rule is enabled nowhere, or spare the search for a condition at an embedding of the redex.

use smallvec::SmallVec;

use super::bound::variables_of;
use super::presence::Presence;
use super::touch::{Footprint, LogPosition, is_opaque};
use super::tracked::{Role, TrackedPattern, TrackedState, Tracking};
use crate::engine::{Embedding, Pattern, PlaceId, State};
use crate::language::{Condition, Predicate, Scope};
use crate::semantics::predicate::Test;
use crate::semantics::priority::RuleId;
use crate::semantics::reactions::Reactions;
use crate::structure::{Expr, NodeId, Value};
use base::source::Diagnostic;

/// A condition that reads no variable of its rule.
pub(super) struct Gate {
    rule: RuleId,
    /// Its position among the rule's conditions.
    position: usize,
    scope: Scope,
    negated: bool,
    tracking: Tracking,
    /// Any values for the rule's variables.
    variables: Vec<Value>,
}

impl Gate {
    pub fn all_of(reactions: &Reactions, rule: RuleId) -> Vec<Self> {
        let gate = |(position, (condition, test)): (usize, (&Condition, &Test))| {
            let Test::Pattern(pattern) = test else { return None };
            let first = if let Predicate::Guarded(written) = &condition.predicate { Some(written.first) } else { None };
            let mut variables = pattern.guard().map_or(Some(Vec::new()), variables_of)?;
            variables.extend(pattern.bigraph().nodes.iter().flat_map(|node| &node.args).flat_map(Expr::variables));
            let is_own = variables.iter().all(|variable| first.is_some_and(|first| variable.index() >= first));
            let (&Condition { scope, negated, .. }, variables) = (condition, vec![Value::Int(0); first.unwrap_or(0)]);
            let tracking = Footprint::new(pattern, std::iter::empty()).into();
            (is_own && !is_opaque(pattern)).then_some(Self { rule, position, scope, negated, tracking, variables })
        };
        reactions.rule(rule).conditions.iter().zip(reactions.conditions(rule)).enumerate().filter_map(gate).collect()
    }
}

/// What a run knows of the gates of a rule.
#[derive(Clone)]
pub(super) struct Gates {
    /// By gate. It is `None` once a guard has failed, which is an error only where the rule tests it.
    presences: Vec<Option<Presence>>,
    /// Whether no embedding of the redex can meet them.
    pub are_shut: bool,
}

impl Gates {
    pub fn new(gates: &[Gate]) -> Self {
        Self { presences: vec![Some(Presence::default()); gates.len()], are_shut: false }
    }

    /// They were up to date at `seen`.
    #[inline]
    pub fn refresh(&mut self, gates: &[Gate], tracked: &mut TrackedState, seen: LogPosition) -> Result<(), Diagnostic> {
        self.are_shut = false;
        for (gate, known) in gates.iter().zip(&mut self.presences) {
            let reactions = tracked.shared;
            let (Test::Pattern(pattern), Some(presence)) =
                (&reactions.conditions(gate.rule)[gate.position], &mut *known)
            else {
                continue;
            };
            let followed = TrackedPattern { pattern, tracking: &gate.tracking, role: Role::Condition(&gate.variables) };
            match presence.refresh(tracked, &followed, seen) {
                Err(error) if error.stop().is_some() => return Err(error),
                Err(_) => *known = None,
                Ok(()) => {
                    self.are_shut |= match (gate.negated, gate.scope) {
                        (false, _) => !presence.occurs(),
                        (true, Scope::State) => presence.occurs(),
                        (true, Scope::Context) => {
                            is_in_every_context(presence, reactions.rewrite(gate.rule).redex(), &tracked.state)
                        }
                        (true, Scope::Parameter) => false,
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether the pattern of the condition at a position occurs in its scope, if the witnesses tell.
    pub fn occurs(&self, gates: &[Gate], position: usize, state: &State, at: Embedding) -> Option<bool> {
        let (gate, presence) = gates.iter().zip(&self.presences).find(|(gate, _)| gate.position == position)?;
        let is_in_scope = |&place: &PlaceId| match gate.scope {
            Scope::State => true,
            Scope::Context => !at.contains(place) && !at.has_in_parameter(state, place),
            Scope::Parameter => at.has_in_parameter(state, place),
        };
        let presence = presence.as_ref()?;
        let occurs = presence.witnesses().any(|places| places.iter().all(is_in_scope));
        (occurs || presence.is_complete()).then_some(occurs)
    }
}

/// True only if each embedding of the redex leaves some witness in its context. It would have to match, for every witness,
/// one of its nodes or an ancestor of one.
fn is_in_every_context(presence: &Presence, redex: &Pattern, state: &State) -> bool {
    let nodes = (0..redex.bigraph().nodes.len()).map(NodeId::new);
    let (mut claimed, mut needed) = (SmallVec::<[PlaceId; 16]>::new(), 0);
    for witness in presence.witnesses() {
        let upwards = witness.iter().flat_map(|&place| std::iter::successors(Some(place), |&at| state.parent(at)));
        let may_be_matched = |&place: &PlaceId| {
            let may_hold = |node| redex.has_site(node) || witness.contains(&place);
            nodes.clone().any(|node| redex.admits(node, state.label(place)) && may_hold(node))
        };
        let covering = SmallVec::<[PlaceId; 4]>::from_iter(upwards.filter(may_be_matched));
        if covering.is_empty() {
            return true;
        } else if covering.iter().all(|place| !claimed.contains(place)) {
            claimed.extend(covering);
            needed += 1;
        }
    }
    needed > nodes.len()
}
