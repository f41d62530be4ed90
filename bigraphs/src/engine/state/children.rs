//! The children that all nodes with some label have in common.

use super::State;
use crate::engine::{NodeLabelId, NodeLabels};
use crate::structure::{ControlId, Node};

/// For each control, the fewest children of it that any of some nodes has. `None` until there is a node.
#[derive(Clone, Debug, Default)]
pub struct FewestChildren(Option<Vec<(ControlId, usize)>>);

impl FewestChildren {
    /// The labels of some nodes of a pattern without variables.
    pub fn labels(nodes: &[&Node], labels: &NodeLabels) -> Vec<NodeLabelId> {
        nodes
            .iter()
            .map(|node| labels.of_constants(node).map_or(NodeLabelId(node.control.0), |label| label.id))
            .collect()
    }

    /// Takes in the nodes of a state that have this label.
    pub fn add(&mut self, state: &State, label: NodeLabelId) {
        for &node in state.labelled(label) {
            let controls = || state.children(node).iter().map(|&child| state.label(child).control);
            let fewest = self.0.get_or_insert_with(|| {
                std::collections::BTreeSet::from_iter(controls()).into_iter().map(|it| (it, usize::MAX)).collect()
            });
            fewest.retain_mut(|(control, least)| {
                let alike = state.children(node).iter().filter(|&&child| state.label(child).control == *control);
                let copies = alike.map(|&child| state.copies_in(child, node) as usize).filter(|&copies| copies > 0);
                *least = copies.take(*least).sum::<usize>().min(*least);
                *least > 0
            });
        }
    }

    /// Joins lists for the same labels, each from some of the states.
    pub fn merged(parts: impl IntoIterator<Item = Vec<Self>>) -> Vec<Self> {
        let merge = |(own, other): (Self, Self)| match (own.0, other.0) {
            (Some(own), Some(other)) => {
                let lesser = |&(control, a): &(ControlId, usize)| {
                    other.iter().find(|(its, _)| *its == control).map(|&(_, b)| (control, a.min(b)))
                };
                Self(Some(own.iter().filter_map(lesser).collect()))
            }
            (own, other) => Self(own.or(other)),
        };
        parts.into_iter().reduce(|all, more| all.into_iter().zip(more).map(merge).collect()).unwrap_or_default()
    }

    /// The controls of which every node has some children, each with the least number.
    pub fn iter(&self) -> impl Iterator<Item = (ControlId, usize)> {
        self.0.iter().flatten().copied()
    }
}
