//! What compiling a pattern needs to know of the initial state.

use std::sync::Arc;

use super::{State, WireId};
use crate::engine::NodeLabelId;
use crate::structure::{ControlId, Name};
use base::Limits;

/// The outer names and the sharing, which all states of a model have alike, and how frequent each label is at first.
#[derive(Clone, Debug)]
pub struct Survey {
    names: Arc<[Name]>,
    sharing: bool,
    frequencies: Vec<usize>,
    /// Searches for the patterns that are compiled with it keep to these.
    pub limits: Limits,
    /// The controls of the global clocks. If there are any, the last region of a state holds just their nodes.
    pub clocks: Vec<ControlId>,
}

impl State {
    pub fn survey(&self) -> Survey {
        Survey {
            names: Arc::clone(&self.names),
            sharing: self.sharing,
            frequencies: self.lists.iter().map(|list| list.nodes.len()).collect(),
            limits: Limits::default(),
            clocks: Vec::new(),
        }
    }

    /// The wire of an outer name.
    pub fn named(&self, name: &str) -> Option<WireId> {
        wire_of(&self.names, name)
    }
}

impl Survey {
    /// The same frequencies and limits, for states that have the outer names and the sharing of this one.
    pub fn for_states_like(self, state: &State) -> Self {
        Self { names: Arc::clone(&state.names), sharing: state.sharing, ..self }
    }

    pub fn has_sharing(&self) -> bool {
        self.sharing
    }

    pub(in crate::engine) fn named(&self, name: &str) -> Option<WireId> {
        wire_of(&self.names, name)
    }

    pub(in crate::engine) fn frequency(&self, list: NodeLabelId) -> usize {
        self.frequencies.get(list.index()).copied().unwrap_or(0)
    }
}

fn wire_of(names: &[Name], name: &str) -> Option<WireId> {
    names.binary_search_by(|known| (**known).cmp(name)).ok().map(WireId::new)
}
