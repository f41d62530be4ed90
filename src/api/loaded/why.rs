//! Why a rule is enabled in a state, or is not.

use std::fmt;

use bigraphs::debugging;
use serde::{Serialize, Serializer};

use crate::results;
use crate::results::escape::plain;

/// The answer of [`State::why`](super::State::why). It prints as `bigcheck why` prints it, and serialises as `--json`
/// has it.
#[derive(Clone)]
pub struct Why(results::why::Why);

/// The first thing that keeps a rule from firing, for the instance and the place where it comes furthest.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// No priority class lists the rule.
    Unlisted,
    /// The redex does not match.
    #[non_exhaustive]
    NoMatch {
        /// The largest part of it that does, unless not even one node matches.
        matched: Option<String>,
        /// The node that fails, the node that lacks a site, or the name of the link that fails.
        fails: String,
    },
    /// The redex matches only with values that no listed instance has.
    #[non_exhaustive]
    Domain {
        /// The value as a model writes it, unless only several together are to blame.
        value: Option<String>,
    },
    /// An item of the `if` list fails. For the tick, a deadline or an invariant stops time.
    #[non_exhaustive]
    Condition {
        /// The item as it is written, or the name of the rule or the invariant.
        condition: String,
        /// What it has found, in words.
        found: String,
    },
    /// The weight is 0.
    Weight,
    /// A rule of a higher class is enabled.
    #[non_exhaustive]
    Priority {
        /// An instance of that rule.
        above: String,
    },
    /// Nothing does.
    Enabled,
}

impl Why {
    pub(super) fn new(why: debugging::Why) -> Self {
        Self(results::why::Why(why))
    }

    /// The rule or the instance that was asked about.
    pub fn rule(&self) -> &str {
        &self.0.0.rule
    }

    /// Whether the state has a step by it.
    pub fn is_enabled(&self) -> bool {
        matches!(self.0.0.reason, debugging::Reason::Enabled)
    }

    /// The reason, with what a program may need of it.
    pub fn reason(&self) -> Reason {
        match self.0.0.reason.clone() {
            debugging::Reason::Unlisted => Reason::Unlisted,
            debugging::Reason::NoMatch { part, fails, .. } => Reason::NoMatch { matched: part, fails },
            debugging::Reason::Domain { value, .. } => Reason::Domain { value: value.map(|value| value.to_string()) },
            debugging::Reason::Condition { condition, found, .. } => Reason::Condition { condition, found },
            debugging::Reason::Weight { .. } => Reason::Weight,
            debugging::Reason::Priority { above, .. } => Reason::Priority { above },
            debugging::Reason::Enabled => Reason::Enabled,
        }
    }

    /// The name of the reason in JSON, such as `no-match`.
    pub fn code(&self) -> &'static str {
        self.0.code()
    }

    /// The reason in words.
    pub fn message(&self) -> String {
        self.0.message()
    }

    /// The nodes of the state where the rule comes furthest, as a term.
    pub fn at(&self) -> Option<&str> {
        self.0.0.at.as_deref()
    }

    /// How to mend it.
    pub fn help(&self) -> Option<&str> {
        self.0.0.help.as_deref()
    }
}

impl fmt::Display for Why {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (not, place) = (if self.is_enabled() { "" } else { "not " }, self.0.0.span.place());
        write!(f, "`{}` is {not}enabled ({})", plain(self.rule()), plain(&place))?;
        self.0.lines().iter().skip(usize::from(self.is_enabled())).try_for_each(|line| write!(f, "\n  {line}"))
    }
}

/// The same as `Display`, since the fields would show the whole model.
impl fmt::Debug for Why {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Why {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}
