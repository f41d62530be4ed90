//! The steps from a run of states, on their way from an expander to the rows.

use super::origin::Origin;
use super::store::{StateId, Store};
use base::Stop;
use base::shards::hash;
use base::source::Diagnostic;
use bigraphs::engine::Thaw;
use bigraphs::semantics::{ActionId, RuleId};

/// Stands for the action of an added loop, and of every step of a model that has no actions.
pub(super) const NO_ACTION: ActionId = ActionId(u32::MAX);

#[derive(Clone, Copy, Debug)]
pub(super) struct Transition {
    pub action: ActionId,
    /// Tells apart the choices of an `each` action. Otherwise it is 0.
    pub choice: u32,
    /// A position in the chunk's `targets`.
    pub target: u32,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    hash: u32,
    /// `None` until it is known to the store.
    pub state: Option<StateId>,
}

/// The lengths of a chunk's lists after one of its states.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ends {
    pub transitions: usize,
    targets: usize,
}

/// Why a chunk, and with it the search, ends early.
#[derive(Clone, Debug)]
pub(super) enum Abort {
    Limit(Stop),
    Error(Box<Diagnostic>),
}

/// Aligned so that threads which fill neighbouring chunks write to no common cache line.
#[derive(Debug, Default)]
#[repr(align(128))]
pub(super) struct Chunk {
    /// One for each state that was wholly expanded.
    pub ends: Vec<Ends>,
    /// Those of a state are in order of action and choice, and no two have the same of these and the same target.
    pub transitions: Vec<Transition>,
    pub targets: Vec<Target>,
    /// The keys of the targets. No two are equal.
    keys: Store<1>,
    /// What must leave the frame. Unless it is empty, the states must be expanded again with the new frame.
    pub thaw: Thaw,
    pub cut: Option<Abort>,
    /// The instantaneous rules that were applied, each with how often.
    pub applied: Vec<(RuleId, u64)>,
    /// The instantaneous rules that had a choice of embeddings, each with a position in `ends`.
    pub contests: Vec<(RuleId, usize)>,
    /// The bytes that it counts for towards the memory limit.
    pub held: usize,
}

impl Chunk {
    pub fn clear(&mut self) {
        self.ends.clear();
        self.transitions.clear();
        self.targets.clear();
        self.keys.clear();
        self.applied.clear();
        self.contests.clear();
        self.cut = None;
    }

    /// Where the key of the next target is appended.
    #[inline]
    pub fn key_buffer(&mut self) -> &mut Vec<u8> {
        &mut self.keys.keys.bytes
    }

    /// The position of the target whose key was just appended.
    #[inline]
    pub fn close_target(&mut self) -> u32 {
        let key = self.keys.keys.open();
        let hash = hash(key);
        if let Some(known) = self.keys.find(key, hash) {
            self.keys.keys.discard();
            return known.0;
        }
        self.targets.push(Target { hash, state: None });
        self.keys.close(hash).0
    }

    #[inline]
    pub fn close_state(&mut self) {
        self.ends.push(Ends { transitions: self.transitions.len(), targets: self.targets.len() });
    }

    /// Finds the targets that are stored already. In a loop of their own, the lookups wait for memory side by side.
    fn look_up(&mut self, store: &Store) {
        for (index, target) in self.targets.iter_mut().enumerate() {
            target.state = store.find(self.keys.keys.get(index), target.hash);
        }
    }

    /// Stores the new targets. If they are too many, it keeps only the states whose targets all have a number.
    pub fn number(&mut self, store: &mut Store, most_states: usize) {
        self.look_up(store);
        let reached = self.ends.last().map_or(0, |ends| ends.targets);
        for (index, target) in self.targets[..reached].iter_mut().enumerate() {
            if target.state.is_some() {
                continue;
            }
            if store.len() >= most_states {
                self.ends.truncate(self.ends.partition_point(|ends| ends.targets <= index));
                self.cut = Some(Abort::Limit(Stop::States));
                return;
            }
            target.state = Some(store.insert(self.keys.keys.get(index), target.hash));
        }
    }
}
