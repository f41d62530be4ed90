//! What a rule may do to a state, as far as its two sides tell, and so to the embeddings of other patterns.

use super::compile::{NewLabel, Rewrite};
use crate::engine::{NodeLabelId, Pattern};
use crate::structure::{ControlId, NodeId, Parent};

/// The nodes of a control that are in one list: that of a label, or that of the whole control.
type Nodes = (ControlId, NodeLabelId);

/// The controls of some parents. `None` stands for the parent of a region, which may be anything.
type Parents = Vec<Option<ControlId>>;

pub struct Effects {
    /// By node of the redex, whether it is relabelled, linked anew or destroyed.
    pub edited: Vec<bool>,
    /// Those nodes as they were.
    unmade: Vec<Nodes>,
    /// The nodes that are created, relabelled or linked anew, as they will be.
    made: Vec<Nodes>,
    /// The parents that stay, and gain or lose a node of the rule.
    gaining: Parents,
    losing: Parents,
    pub connects: bool,
    pub disconnects: bool,
    /// Whether it moves, copies or discards the content of a site.
    pub edits_sites: bool,
}

impl Effects {
    /// `None` if it may change anything, through sharing, inner names or global clocks.
    pub fn of(rule: &Rewrite) -> Option<Self> {
        if !rule.redex.is_self_contained() || !rule.resets.is_empty() {
            return None;
        }
        let (before, after) = (&rule.redex.bigraph().nodes, &rule.reactum.nodes);
        let mut edited = vec![false; before.len()];
        let changed = rule.nodes.iter().filter_map(|edit| edit.old).chain(rule.destroyed.iter().copied());
        changed.for_each(|node| edited[node.index()] = true);
        let unmade = nodes(&rule.redex).zip(&edited).filter(|(_, edited)| **edited).map(|(nodes, _)| nodes).collect();
        let made = rule.nodes.iter().map(|edit| {
            let control = after[edit.node.index()].control;
            (control, if let Some(NewLabel::Fixed(label)) = edit.label { label.id } else { NodeLabelId(control.0) })
        });
        let control = |node: NodeId| Some(before[node.index()].control);
        let created = rule.nodes.iter().filter(|edit| edit.old.is_none());
        let gaining = created.flat_map(|edit| &after[edit.node.index()].parents).filter_map(|parent| match parent {
            Parent::Region(_) => Some(None),
            Parent::Node(node) => rule.pairing.nodes[node.index()].map(control),
        });
        let destroyed = || rule.destroyed.iter().map(|node| &before[node.index()]);
        let losing = destroyed().flat_map(|node| &node.parents).map(|parent| parent.node().and_then(control));
        Some(Self {
            edited,
            unmade,
            made: made.collect(),
            gaining: gaining.collect(),
            losing: losing.collect(),
            connects: rule.nodes.iter().any(|edit| !edit.connect.is_empty()),
            disconnects: rule.nodes.iter().any(|edit| !edit.disconnect.is_empty())
                || destroyed().any(|node| !node.ports.is_empty()),
            edits_sites: !rule.sites.is_empty(),
        })
    }

    /// Whether it may give a pattern a new embedding.
    pub fn may_make(&self, pattern: &Pattern) -> bool {
        self.edits_sites
            || !pattern.is_self_contained()
            || overlap(&self.made, pattern)
            || (self.disconnects && pattern.has_edge())
            || all_nodes(pattern).any(|node| is_closed_parent(&self.losing, pattern, node))
    }

    /// Whether it may give a pattern a new embedding, take one away, or move one.
    pub fn may_disturb(&self, pattern: &Pattern) -> bool {
        self.may_make(pattern)
            || overlap(&self.unmade, pattern)
            || (self.connects && pattern.has_edge())
            || all_nodes(pattern).any(|node| self.may_fill(pattern, node))
    }

    /// Whether it may give a further child to the image of a node that has no site.
    pub fn may_fill(&self, pattern: &Pattern, node: NodeId) -> bool {
        is_closed_parent(&self.gaining, pattern, node)
    }
}

fn all_nodes(pattern: &Pattern) -> impl Iterator<Item = NodeId> {
    (0..pattern.bigraph().nodes.len()).map(NodeId::new)
}

fn nodes(pattern: &Pattern) -> impl Iterator<Item = Nodes> {
    pattern.bigraph().nodes.iter().map(|node| node.control).zip(pattern.lists(&[]))
}

fn overlap(some: &[Nodes], pattern: &Pattern) -> bool {
    let meets = |(control, list): Nodes, other: &Nodes| {
        control == other.0 && (list == other.1 || list.0 == control.0 || other.1.0 == control.0)
    };
    nodes(pattern).any(|own| some.iter().any(|other| meets(own, other)))
}

/// Whether the node says how many children its image has, and that may be one of the parents.
fn is_closed_parent(parents: &Parents, pattern: &Pattern, node: NodeId) -> bool {
    let control = pattern.bigraph().nodes[node.index()].control;
    !pattern.has_site(node)
        && !pattern.labels.signature().controls[control.index()].atomic
        && parents.iter().any(|parent| parent.is_none_or(|parent| parent == control))
}
