//! Why a rule is enabled in a state, or is not.

use crate::structure::{Name, Value};
use base::source::Span;

#[derive(Clone, Debug)]
pub struct Why {
    /// The rule or the instance that was asked about.
    pub rule: String,
    pub reason: Reason,
    /// The text of the model that decides it.
    pub span: Span,
    /// The instance that comes furthest, once the redex has matched with values from the domains.
    pub instance: Option<String>,
    /// The nodes of the state where it does, as a term.
    pub at: Option<String>,
    pub help: Option<String>,
}

/// In the order in which they are met. Each `found` is a clause that says what the state has instead.
#[derive(Clone, Debug)]
pub enum Reason {
    /// No class lists the rule.
    Unlisted,
    NoMatch {
        /// The largest part of the redex that matches, unless not even one node does.
        part: Option<String>,
        /// How many nodes of the redex are not in it.
        missing: usize,
        element: Element,
        /// The node that fails, the node that lacks a site, or the name of the link.
        fails: String,
        found: String,
    },
    Domain {
        value: Option<Value>,
        /// The variable, or the expression, that would need to have the value.
        variable: Option<String>,
        found: String,
    },
    /// An item of the `if` list. For the tick, it is a deadline or an invariant.
    Condition {
        position: usize,
        condition: String,
        found: String,
    },
    Weight {
        weight: String,
    },
    /// `class` is that of the instance above, from 0. It is `None` if that is instantaneous, and came first.
    Priority {
        above: String,
        class: Option<usize>,
    },
    Enabled,
}

/// What a redex is made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    Node,
    Link,
    Site,
}

impl Why {
    pub(super) fn new(rule: &Name, span: &Span, reason: Reason) -> Self {
        Self { rule: rule.to_string(), reason, span: span.clone(), instance: None, at: None, help: None }
    }

    /// It is greater for a rule that comes closer to firing.
    pub fn closeness(&self) -> (u8, usize) {
        match self.reason {
            Reason::Unlisted => (0, 0),
            Reason::NoMatch { missing, .. } => (1, usize::MAX - missing),
            Reason::Domain { .. } => (2, 0),
            Reason::Condition { position, .. } => (3, position),
            Reason::Weight { .. } => (4, 0),
            Reason::Priority { .. } => (5, 0),
            Reason::Enabled => (6, 0),
        }
    }

    /// The one that comes closer, and of equals the earlier.
    pub fn or_closer(self, other: Self) -> Self {
        if other.closeness() > self.closeness() { other } else { self }
    }
}
