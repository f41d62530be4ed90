//! A strategy as a decision tree.

use std::fmt;

use serde::{Serialize, Serializer};

use super::Value;
use crate::{formats, results};

/// A strategy without memory, as a decision tree over the expressions of [`Properties::show`](crate::Properties::show).
/// It prints as nested conditions, and serialises as `--json` has it.
#[derive(Clone, Copy)]
pub struct Tree<'a> {
    pub(super) tree: &'a results::Tree,
    pub(super) name: &'a str,
    pub(super) digits: usize,
}

impl Tree<'_> {
    /// How many choices it has at its ends.
    pub fn leaves(&self) -> usize {
        self.tree.leaves()
    }

    /// The property's value when the tree makes the choices. It is checked like any other.
    pub fn attained(&self) -> Value {
        Value(self.tree.attained.clone())
    }

    /// Whether that is the optimum, within the precision.
    pub fn is_optimal(&self) -> bool {
        self.tree.optimum.is_none()
    }

    /// If it is not, some pairs of states that need different choices and that the expressions cannot tell apart. A
    /// state is paired with itself where the choice depends on what the strategy remembers.
    pub fn conflicts(&self) -> impl Iterator<Item = (usize, usize)> {
        self.tree.conflicts.iter().map(|conflict| (conflict.needs[0].0, conflict.needs[1].0))
    }

    /// As SVG.
    pub fn picture(&self) -> String {
        crate::draw::tree_picture(&[(self.name.into(), self.tree)], self.digits)
    }
}

impl fmt::Display for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&formats::tree::text(self.tree, self.digits))
    }
}

impl fmt::Debug for Tree<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Tree<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.tree.serialize(serializer)
    }
}
