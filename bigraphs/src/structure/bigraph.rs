//! A bigraph as plain data: a term's meaning, a pattern, or a copy of a state.

use smallvec::SmallVec;

use super::expr::{Expr, Name};
use base::index_type;

index_type!(
    /// A position in a [`Signature`].
    ControlId
);
index_type!(
    /// A position in [`Bigraph::nodes`].
    NodeId
);
index_type!(
    /// A position in [`Bigraph::links`].
    LinkId
);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Control {
    pub name: Name,
    pub arity: usize,
    /// How many values it takes.
    pub parameters: usize,
    pub atomic: bool,
    pub clock: Option<Clock>,
}

/// What makes an atomic control with one value a clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock {
    /// A tick leaves a clock at this time, which stands for this or more.
    pub cap: i64,
    /// A global clock is one node in the last region of every state. No pattern can name its control.
    pub is_global: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Signature {
    pub controls: Vec<Control>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Parent {
    Region(usize),
    Node(NodeId),
}

impl Parent {
    pub fn node(self) -> Option<NodeId> {
        match self {
            Self::Node(node) => Some(node),
            Self::Region(_) => None,
        }
    }
}

/// The parents of a node or a site, without repeats. There is exactly one, unless sharing is used.
pub type Parents = SmallVec<[Parent; 1]>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    pub control: ControlId,
    /// Constants, except in a rule family or a family of predicates.
    pub args: Vec<Expr>,
    pub parents: Parents,
    /// A multiset: the order means nothing.
    pub ports: SmallVec<[LinkId; 4]>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Link {
    /// `None` for an edge.
    pub outer: Option<Name>,
    pub inner: Vec<Name>,
    /// Written `{@name}` in a spatial pattern: it matches only the state's outer name of that spelling.
    pub literal: bool,
}

/// Nodes stand in the order in which they were written. Every edge has a port or an inner name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bigraph {
    pub regions: usize,
    pub nodes: Vec<Node>,
    /// The parents of each site.
    pub sites: Vec<Parents>,
    pub links: Vec<Link>,
}

impl Bigraph {
    /// The position of a place in a list of the regions followed by the nodes.
    pub fn place(&self, parent: Parent) -> usize {
        match parent {
            Parent::Region(region) => region,
            Parent::Node(node) => self.regions + node.index(),
        }
    }
}
