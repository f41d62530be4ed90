//! Applies a compiled rule at an embedding.

use hashbrown::{HashMap, HashSet};

use super::compile::{Fate, Rewrite, SiteEdit};
use crate::engine::{Embedding, NodeLabel, NodeLabelId, NodeLabels, PlaceId, State, WireId};
use crate::structure::{Clock, ControlId, NodeId, Parent, Value};
use base::{Limits, Poll, Stop};

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum RewriteError {
    #[error("copies a node that also has a parent outside that parameter")]
    CopiesShared,
    #[error("discards a node that also has a parent outside that parameter")]
    DiscardsShared,
    #[error("makes a state of more than 10 million nodes, which is the limit")]
    TooLarge,
    #[error("was stopped by {0}")]
    Stopped(Stop),
}

/// Lists of places, end to end.
#[derive(Clone, Debug, Default)]
struct Lists {
    places: Vec<PlaceId>,
    ends: Vec<usize>,
}

impl Lists {
    fn clear(&mut self) {
        self.places.clear();
        self.ends.clear();
    }

    fn push(&mut self, list: impl Iterator<Item = PlaceId>) {
        self.places.extend(list);
        self.ends.push(self.places.len());
    }

    fn get(&self, index: usize) -> &[PlaceId] {
        &self.places[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }
}

/// The buffers for rewriting, for the rules of one model.
#[derive(Clone, Debug, Default)]
pub struct Rewriter {
    /// By node and by link of the reactum.
    places: Vec<PlaceId>,
    wires: Vec<WireId>,
    /// By region, the places that hold it.
    holders: Lists,
    /// By edited site, the top nodes of its content.
    contents: Lists,
    pending: Vec<PlaceId>,
    /// By the label of a clock, the one that it has after a tick.
    later: Vec<Option<NodeLabel>>,
}

impl Rewriter {
    /// `labels` are those of the rule's open labels. After an error the state is half rewritten.
    pub fn apply(
        &mut self,
        state: &mut State,
        rule: &Rewrite,
        at: Embedding,
        labels: &[NodeLabel],
    ) -> Result<(), RewriteError> {
        if state.has_surplus() {
            single_out(state, rule, at);
        }
        self.locate(state, rule, at);
        if state.has_sharing() {
            rule.sites
                .iter()
                .enumerate()
                .try_for_each(|(index, site)| check_sharing(state, at, site, self.contents.get(index)))?;
        }
        self.wires.clear();
        self.wires
            .extend(rule.pairing.links.iter().map(|old| old.map_or_else(|| state.add_edge(), |old| at.link(old))));
        for &(old, new) in &rule.inner_names {
            self.pending.clear();
            self.pending.extend(state.points(at.link(old)).iter().filter(|&&node| !at.contains(node)));
            for &node in &self.pending {
                state.disconnect(node, at.link(old));
                state.connect(node, self.wires[new.index()]);
            }
        }
        self.edit_nodes(state, rule, at, labels);
        for (index, site) in rule.sites.iter().enumerate() {
            self.edit_site(state, at, site, index, &rule.redex.limits)?;
        }
        rule.destroyed.iter().for_each(|&node| state.destroy(at.node(node)));
        for &(control, label) in &rule.resets {
            state.clock(control).into_iter().for_each(|clock| state.relabel(clock, label.among(labels)));
        }
        rule.advanced.iter().for_each(|&control| self.advance(state, control, &rule.redex.labels));
        if state.overflows() { Err(RewriteError::TooLarge) } else { Ok(()) }
    }

    /// Adds 1 to each clock of a control, up to its cap.
    fn advance(&mut self, state: &mut State, control: ControlId, labels: &NodeLabels) {
        self.pending.clear();
        self.pending.extend(state.labelled(NodeLabelId(control.0)));
        for &clock in &self.pending {
            let label = state.label(clock);
            self.later.resize(self.later.len().max(label.id.index() + 1), None);
            let later = self.later[label.id.index()].get_or_insert_with(|| {
                match (labels.values(label), labels.signature().controls[control.index()].clock) {
                    (&[Value::Int(time)], Some(Clock { cap, .. })) => {
                        labels.intern(control, &[Value::Int(time.saturating_add(1).min(cap))])
                    }
                    _ => label,
                }
            });
            state.relabel(clock, *later);
        }
    }

    /// Where the last rewrite put each node of its reactum.
    pub fn reactum(&self) -> &[PlaceId] {
        &self.places
    }

    /// Reads what the edits need, before they change it.
    fn locate(&mut self, state: &State, rule: &Rewrite, at: Embedding) {
        self.holders.clear();
        for tops in rule.redex.tops().iter().filter(|_| rule.fills_regions) {
            let parents = tops.first().into_iter().flat_map(|&top| state.parents(at.node(top))).map(|parent| parent.to);
            let holds_all = |&parent: &PlaceId| {
                !at.contains(parent) && tops.iter().all(|&top| state.is_child(at.node(top), parent))
            };
            self.holders.push(parents.filter(|parent| !rule.redex.has_sharing() || holds_all(parent)));
        }
        self.contents.clear();
        for site in &rule.sites {
            let children =
                site.parents.first().into_iter().flat_map(|&parent| state.children(at.node(parent))).copied();
            self.contents.push(children.filter(|&child| !at.contains(child)));
        }
    }

    fn edit_nodes(&mut self, state: &mut State, rule: &Rewrite, at: Embedding, labels: &[NodeLabel]) {
        self.places.clear();
        self.places.extend(rule.pairing.nodes.iter().map(|old| old.map_or(PlaceId::default(), |old| at.node(old))));
        for edit in &rule.nodes {
            let place = &mut self.places[edit.node.index()];
            let label = edit.label.map(|label| label.among(labels));
            match (edit.old, label) {
                (Some(_), Some(label)) => state.relabel(*place, label),
                (None, Some(label)) => *place = state.create(label),
                (_, None) => {}
            }
            edit.disconnect.iter().for_each(|&link| state.disconnect(*place, at.link(link)));
            edit.connect.iter().for_each(|link| state.connect(*place, self.wires[link.index()]));
        }
        for edit in rule.nodes.iter().filter(|edit| edit.old.is_none()) {
            self.put(state, self.places[edit.node.index()], &rule.reactum.nodes[edit.node.index()].parents);
        }
    }

    fn edit_site(
        &mut self,
        state: &mut State,
        at: Embedding,
        site: &SiteEdit,
        index: usize,
        limits: &Limits,
    ) -> Result<(), RewriteError> {
        let (content, mut poll) = (self.contents.get(index), Poll::default());
        for parents in &site.copies {
            copy(state, content, |work| poll.tick(limits, work))?
                .into_iter()
                .for_each(|top| self.put(state, top, parents));
        }
        match &site.fate {
            Fate::Stays => {}
            Fate::Moves(parents) => {
                for &top in content.iter().rev() {
                    site.parents.iter().for_each(|&parent| state.detach(top, at.node(parent)));
                    self.put(state, top, parents);
                }
            }
            Fate::Discarded => {
                self.pending.clear();
                content.iter().rev().for_each(|&top| state.destroy_tree(top, &mut self.pending));
            }
        }
        Ok(())
    }

    #[inline]
    fn put(&self, state: &mut State, place: PlaceId, parents: &[Parent]) {
        for &parent in parents {
            match parent {
                Parent::Node(node) => state.attach(place, self.places[node.index()]),
                Parent::Region(region) => {
                    self.holders.get(region).iter().for_each(|&holder| state.attach(place, holder))
                }
            }
        }
    }
}

/// Takes out of their crowds the members that the rule treats otherwise than the rest. Those that it only matches stay.
#[inline(never)]
fn single_out(state: &mut State, rule: &Rewrite, at: Embedding) {
    let destinations = |state: &mut State, parents: &[Parent]| {
        for &parent in parents {
            let place = match parent {
                Parent::Node(node) => rule.pairing.nodes[node.index()].map(|old| at.node(old)),
                Parent::Region(region) => rule.redex.tops()[region].first().and_then(|&top| state.parent(at.node(top))),
            };
            place.into_iter().for_each(|place| state.single_out(place));
        }
    };
    for edit in &rule.nodes {
        match edit.old {
            Some(old) => state.single_out(at.node(old)),
            None => destinations(state, &rule.reactum.nodes[edit.node.index()].parents),
        }
        let links = edit.connect.iter().filter_map(|link| rule.pairing.links[link.index()]);
        links.for_each(|link| state.single_out_wire(at.link(link)));
    }
    for site in &rule.sites {
        for &parent in &site.parents {
            state.single_out(at.node(parent));
            rule.redex.children(parent).iter().for_each(|&child| state.single_out(at.node(child)));
        }
        site.copies.iter().for_each(|parents| destinations(state, parents));
        if let Fate::Moves(parents) = &site.fate {
            destinations(state, parents);
        }
    }
    rule.destroyed.iter().for_each(|&node| state.single_out(at.node(node)));
    if !rule.inner_names.is_empty() {
        at.images(&rule.redex).0.iter().for_each(|&place| state.single_out(place));
    }
}

/// Copies these nodes and all below them, on the same wires. Gives the copies of the nodes, without parents.
fn copy(
    state: &mut State,
    tops: &[PlaceId],
    mut tick: impl FnMut(usize) -> Result<(), Stop>,
) -> Result<Vec<PlaceId>, RewriteError> {
    let (mut shared, mut pending) = (HashMap::new(), Vec::new());
    let mut copy_of = |state: &mut State, node: PlaceId, pending: &mut Vec<_>| {
        if state.overflows() {
            return Err(RewriteError::TooLarge);
        }
        tick(4).map_err(RewriteError::Stopped)?;
        let is_shared = state.parents(node).len() > 1;
        let mut create = || {
            let copy = state.create(state.label(node));
            state.join_crowds(copy, node);
            (0..state.ports(node).len()).for_each(|port| state.connect(copy, state.ports(node)[port].to));
            pending.push((node, copy));
            copy
        };
        Ok(if is_shared { *shared.entry(node).or_insert_with(create) } else { create() })
    };
    let copies = tops.iter().map(|&top| copy_of(state, top, &mut pending)).collect::<Result<_, _>>()?;
    while let Some((node, copy)) = pending.pop() {
        for index in 0..state.children(node).len() {
            let child = copy_of(state, state.children(node)[index], &mut pending)?;
            state.attach(child, copy);
        }
    }
    Ok(copies)
}

fn check_sharing(state: &State, at: Embedding, site: &SiteEdit, tops: &[PlaceId]) -> Result<(), RewriteError> {
    let error = match site.fate {
        Fate::Discarded => RewriteError::DiscardsShared,
        _ if site.copies.is_empty() => return Ok(()),
        _ => RewriteError::CopiesShared,
    };
    let mut content: HashSet<PlaceId> = tops.iter().copied().collect();
    let mut pending = tops.to_vec();
    while let Some(node) = pending.pop() {
        pending.extend(state.children(node).iter().filter(|&&child| content.insert(child)));
    }
    let is_inside =
        |parent| content.contains(&parent) || site.parents.iter().any(|&node: &NodeId| at.node(node) == parent);
    let enclosed = content.iter().all(|&node| state.parents(node).iter().all(|parent| is_inside(parent.to)));
    if enclosed { Ok(()) } else { Err(error) }
}
