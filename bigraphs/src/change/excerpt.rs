//! Chooses the nodes that a description shows: those that changed, and enough of the others to say where.

use std::collections::HashMap;

use fixedbitset::FixedBitSet;

use super::side::Side;
use crate::structure::{NodeId, Parent};

/// How many levels up to look for something that names a place.
const LANDMARK_DISTANCE: usize = 4;

/// The nodes that have no partner, or differ from it in control, values, links or parents.
pub fn changed(side: &Side, other: &Side) -> FixedBitSet {
    let mut changed = FixedBitSet::with_capacity(side.nodes.len());
    for node in side.outline.nodes() {
        let same = side.partner(node).is_some_and(|partner| {
            let (here, there) = (side.outline.node(node), other.outline.node(partner));
            (here.control, &here.args) == (there.control, &there.args)
                && same_bag(here.ports.iter().map(|&link| side.partner_link(link)), &there.ports)
                && stayed(side, other, node)
        });
        changed.set(node.index(), !same);
    }
    changed
}

fn stayed(side: &Side, other: &Side, node: NodeId) -> bool {
    let parents = side.outline.node(node).parents.iter().map(|&parent| side.partner_place(parent));
    side.partner(node).is_some_and(|partner| same_bag(parents, &other.outline.node(partner).parents))
}

fn same_bag<T: Ord + Copy>(images: impl Iterator<Item = Option<T>>, others: &[T]) -> bool {
    let (mut images, mut others): (Vec<_>, Vec<_>) = (images.collect(), others.iter().copied().map(Some).collect());
    images.sort_unstable();
    others.sort_unstable();
    images == others
}

/// A node is shown exactly when its partner is.
pub fn shown(sides: &[Side; 2], changed: &[FixedBitSet; 2]) -> [FixedBitSet; 2] {
    let mut shown = changed.clone();
    for (index, side) in sides.iter().enumerate() {
        for node in changed[index].ones().map(NodeId::new).filter(|&node| !stayed(side, &sides[1 - index], node)) {
            shown[index].extend(side.outline.parent_nodes(node).map(NodeId::index));
        }
    }
    mirror(sides, &mut shown);
    add_landmarks(&sides[0], &changed[0], &mut shown[0]);
    for _ in 0..2 {
        mirror(sides, &mut shown);
        sides.iter().zip(&mut shown).for_each(|(side, shown)| fill_gaps(side, shown));
    }
    mirror(sides, &mut shown);
    shown
}

fn mirror(sides: &[Side; 2], shown: &mut [FixedBitSet; 2]) {
    for (index, side) in sides.iter().enumerate() {
        let partners: Vec<_> = shown[index].ones().filter_map(|node| side.partner(NodeId::new(node))).collect();
        shown[1 - index].extend(partners.into_iter().map(NodeId::index));
    }
}

/// Where several nodes look like a shown one, adds the nearest thing that there is only one of: a parent such as
/// `Berth(2)`, or a child such as `Name("ada")`.
fn add_landmarks(side: &Side, changed: &FixedBitSet, shown: &mut FixedBitSet) {
    let outline = &side.outline;
    let label = |node: NodeId| outline.labels[node.index()];
    let has_name = |node: NodeId| outline.node(node).ports.iter().any(|&link| !outline.is_edge(link));
    let mut counts = HashMap::<_, usize>::new();
    for node in outline.nodes() {
        for parent in outline.parent_nodes(node).map(|parent| Some(label(parent))).chain([None]) {
            *counts.entry((parent, label(node))).or_default() += 1;
        }
    }
    let mut tags = vec![None; side.nodes.len()];
    for node in outline.nodes().filter(|node| !changed.contains(node.index())) {
        let rank = (outline.node(node).args.is_empty(), !has_name(node), counts[&(None, label(node))], node);
        for parent in outline.parent_nodes(node).filter(|_| outline.children(Parent::Node(node)).is_empty()) {
            if counts[&(Some(label(parent)), label(node))] == 1 && tags[parent.index()].is_none_or(|best| rank < best) {
                tags[parent.index()] = Some(rank);
            }
        }
    }
    let is_top = |node: &NodeId| !outline.parent_nodes(*node).any(|parent| shown.contains(parent.index()));
    let tops: Vec<_> = shown.ones().map(NodeId::new).filter(is_top).collect();
    for top in tops.into_iter().filter(|&top| side.partner(top).is_some()) {
        let upwards = std::iter::successors(Some(top), |&node| outline.parent_nodes(node).next());
        let landmark = upwards.take(LANDMARK_DISTANCE).find_map(|node| match counts[&(None, label(node))] {
            1 => Some([node, node]),
            _ => tags[node.index()].map(|(.., tag)| [node, tag]),
        });
        // Failing that, a few children on outer names may tell it apart together.
        let named = || outline.children(Parent::Node(top)).iter().copied().filter(|&child| has_name(child)).take(4);
        shown.extend(landmark.map_or_else(|| named().collect(), Vec::from).into_iter().map(NodeId::index));
    }
}

/// Adds the nodes that lie between two shown ones.
fn fill_gaps(side: &Side, shown: &mut FixedBitSet) {
    let outline = &side.outline;
    let (mut below, mut above) = (shown.clone(), shown.clone());
    for &node in &outline.top_down {
        if outline.parent_nodes(node).any(|parent| below.contains(parent.index())) {
            below.insert(node.index());
        }
    }
    for &node in outline.top_down.iter().rev() {
        if above.contains(node.index()) {
            above.extend(outline.parent_nodes(node).map(NodeId::index));
        }
    }
    shown.extend(below.intersection(&above));
}
