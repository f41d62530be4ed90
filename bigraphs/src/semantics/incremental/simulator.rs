//! A model, compiled for runs.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::agenda::Interests;
use super::factored::{Cuts, DEPTHS};
use super::propensities::Followed;
use super::touch::Footprint;
use super::tracked::{Role, TrackedPattern, Tracking, Tuning};
use crate::engine::{Canonical, State};
use crate::language::Model;
use crate::semantics::priority::RuleId;
use crate::semantics::reactions::Reactions;
use crate::semantics::settle::Settler;
use base::source::Diagnostic;

/// With more rules, a step looks only at those that it concerns.
const FEW_RULES: usize = 32;

/// An initial state of so many nodes is made again whenever it is needed, since a spare copy takes too much memory.
const HUGE: usize = 1 << 19;

/// Threads share it.
pub struct Simulator {
    pub reactions: Reactions,
    initial: Initial,
    size: usize,
    label_hash: u64,
    canonical: OnceLock<Canonical>,
    /// By rule.
    pub(super) trackings: Vec<Tracking>,
    cuts: Vec<Cuts>,
    pub(super) interests: Option<Interests>,
    pub(super) tuning: Tuning,
}

/// The settled initial state.
enum Initial {
    Kept(State),
    /// The first run takes it.
    Once(Mutex<Option<State>>),
}

impl Simulator {
    pub fn new(model: Arc<Model>) -> Result<Self, Diagnostic> {
        let tuning =
            Tuning { probed: 64, large: 256, depths: (0, DEPTHS), most_instances: 1 << 17, always_cuts: false };
        Self::tuned(model, tuning, FEW_RULES, HUGE)
    }

    pub(super) fn tuned(model: Arc<Model>, tuning: Tuning, few_rules: usize, huge: usize) -> Result<Self, Diagnostic> {
        let reactions = Reactions::new(model);
        let state = Settler::default().initial(&reactions)?;
        let (size, label_hash, canonical) = (state.size(), state.label_hash(), OnceLock::new());
        let initial = if size < huge { Initial::Kept(state) } else { Initial::Once(Mutex::new(Some(state))) };
        let footprint = |rule| {
            if reactions.is_instantaneous(rule) {
                return Footprint::default();
            }
            let scopes = reactions.rule(rule).conditions.iter().map(|condition| condition.scope);
            Footprint::new(reactions.rewrite(rule).redex(), scopes.zip(reactions.conditions(rule)))
        };
        let footprints = Vec::from_iter((0..reactions.rule_count()).map(RuleId::new).map(footprint));
        let interests = (footprints.len() > few_rules).then(|| Interests::new(&reactions, &footprints));
        let cuts = footprints.iter().map(|_| Cuts::default()).collect();
        let trackings = footprints.into_iter().map(Tracking::from).collect();
        Ok(Self { reactions, initial, size, label_hash, canonical, trackings, cuts, interests, tuning })
    }

    /// The number of nodes in the settled initial state.
    pub fn initial_size(&self) -> usize {
        self.size
    }

    /// Whether a state equals the settled initial one.
    pub fn is_initial(&self, state: &State) -> Result<bool, Diagnostic> {
        if state.label_hash() != self.label_hash {
            return Ok(false);
        } else if self.canonical.get().is_none() {
            let mut initial = self.reactions.state(&Default::default());
            self.put_initial(&mut initial)?;
            self.canonical.get_or_init(|| Canonical::of(&initial));
        }
        Ok(self.canonical.get() == Some(&Canonical::of(state)))
    }

    pub(super) fn put_initial(&self, state: &mut State) -> Result<(), Diagnostic> {
        match &self.initial {
            Initial::Kept(initial) => state.clone_from(initial),
            Initial::Once(spare) => {
                let spare = spare.lock().unwrap_or_else(PoisonError::into_inner).take();
                // The old state goes before the new one is made.
                *state = self.reactions.state(&Default::default());
                *state = spare.map_or_else(|| Settler::default().initial(&self.reactions), Ok)?;
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn redex(&self, rule: RuleId) -> Followed<'_> {
        let (pattern, tracking) = (self.reactions.rewrite(rule).redex(), &self.trackings[rule.index()]);
        Followed {
            whole: TrackedPattern { pattern, tracking, role: Role::Redex(rule) },
            cuts: &self.cuts[rule.index()],
        }
    }
}
