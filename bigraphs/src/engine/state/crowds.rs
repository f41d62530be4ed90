//! Crowds: many equal groups of nodes, of which a state shows a few and counts the rest.
//!
//! A *member* is some nodes with all that is below them, and the edges that only they are on. All members of a crowd
//! hang from the same parents and are on the same other wires. Crowds nest: a member may hold the parent or the shared
//! edge of another crowd.
//!
//! The members that are shown are ordinary nodes and edges, marked as twins. An edit must treat them all alike, or else
//! first [single out](State::single_out) the one that it changes.

use std::sync::Arc;

use super::reach::Reach;
use super::twins::{Twin, TwinId};
use super::{PlaceId, State, WireId};
use crate::engine::NodeLabelId;
use crate::structure::Bigraph;
use base::index_type;

/// Fewer equal groups than this are no crowd.
pub(in crate::engine) const FEWEST_MEMBERS: u32 = 4;

index_type!(
    /// A crowd of one state.
    CrowdId
);

/// A node or an edge.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine) enum Element {
    Node(PlaceId),
    Edge(WireId),
}

#[derive(Clone, Copy, Debug)]
struct Crowd {
    members: u32,
    /// Once all members are shown, they are ordinary twins.
    shown: u32,
    /// The member that was shown last. Where each true node must count once, it stands for all the members.
    delegate: TwinId,
}

/// A node of a member. Those of one member form a list, from the newest back.
#[derive(Clone, Copy, Debug)]
struct Enrolment {
    node: PlaceId,
    member: TwinId,
    /// One more than the position of the one before, or 0.
    before: u32,
}

/// What it takes to undo an operation on crowds.
#[derive(Clone, Copy, Debug)]
struct Change {
    crowds: u32,
    enrolments: u32,
    surplus: isize,
    /// A crowd as it was, and one of the members that it had.
    old: Option<(CrowdId, Crowd, TwinId)>,
}

#[derive(Clone, Debug, Default)]
struct Scratch {
    nodes: Vec<PlaceId>,
    wires: Vec<WireId>,
    twins: Vec<TwinId>,
    pending: Vec<Element>,
    /// Both are all 0 between operations.
    by_place: Vec<u32>,
    by_wire: Vec<u32>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Crowds {
    /// Without one, all members are shown.
    reach: Option<Arc<Reach>>,
    /// A crowd comes after those that hold it.
    table: Vec<Crowd>,
    enrolments: Vec<Enrolment>,
    /// By wire, the innermost member that it belongs to. It may be shorter than the list of wires.
    wires: Vec<Option<TwinId>>,
    /// The number of nodes that are hidden.
    pub surplus: isize,
    log: Vec<Change>,
    scratch: Option<Box<Scratch>>,
}

impl Crowds {
    pub fn emptied(&self) -> Self {
        Self { reach: self.reach.clone(), ..Self::default() }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.table.is_empty()
    }

    #[inline]
    pub fn changes(&self) -> usize {
        self.log.len()
    }

    #[inline]
    pub fn commit(&mut self) {
        self.log.clear();
    }

    /// The id is about to stand for a new edge.
    #[inline]
    pub fn forget(&mut self, wire: WireId) {
        if let Some(member) = self.wires.get_mut(wire.index()) {
            *member = None;
        }
    }

    fn assign(&mut self, wire: WireId, member: TwinId) {
        if self.wires.len() <= wire.index() {
            self.wires.resize(wire.index() + 1, None);
        }
        self.wires[wire.index()] = Some(member);
    }

    #[inline]
    fn member_of(&self, wire: WireId) -> Option<TwinId> {
        self.wires.get(wire.index()).copied().flatten()
    }

    #[inline]
    fn record(&mut self, old: Option<(CrowdId, TwinId)>) {
        self.log.push(Change {
            crowds: self.table.len() as u32,
            enrolments: self.enrolments.len() as u32,
            surplus: self.surplus,
            old: old.map(|(crowd, member)| (crowd, self.table[crowd.index()], member)),
        });
    }
}

/// The true state.
impl State {
    /// Whether some nodes are hidden.
    #[inline]
    pub fn has_surplus(&self) -> bool {
        self.crowds.surplus != 0
    }

    /// Whether the node is in a member of a crowd that has hidden ones.
    #[inline]
    pub fn is_counted(&self, place: PlaceId) -> bool {
        self.has_surplus() && self.members(self.twin(place)).next().is_some()
    }

    #[inline]
    pub fn is_counted_wire(&self, wire: WireId) -> bool {
        self.has_surplus() && self.members(self.crowds.member_of(wire)).next().is_some()
    }

    /// How many true nodes it stands for. Of the nodes that correspond in the members of a crowd, one stands for all
    /// and the others for none.
    #[inline]
    pub fn copies(&self, place: PlaceId) -> u32 {
        if self.has_surplus() { self.copies_within(self.twin(place), None) } else { 1 }
    }

    #[inline]
    pub fn wire_copies(&self, wire: WireId) -> u32 {
        if self.has_surplus() { self.copies_within(self.crowds.member_of(wire), None) } else { 1 }
    }

    /// How many true children of its parent a node stands for.
    #[inline]
    pub fn copies_in(&self, child: PlaceId, parent: PlaceId) -> u32 {
        if self.has_surplus() { self.copies_within(self.twin(child), self.twin(parent)) } else { 1 }
    }

    /// How many true nodes on one of its wires a node stands for.
    #[inline]
    pub fn copies_on(&self, node: PlaceId, wire: WireId) -> u32 {
        if self.has_surplus() { self.copies_within(self.twin(node), self.crowds.member_of(wire)) } else { 1 }
    }

    /// The true number of its children.
    #[inline]
    pub fn child_count(&self, place: PlaceId) -> usize {
        match self.has_surplus() {
            true => self.children(place).iter().map(|&child| self.copies_in(child, place) as usize).sum(),
            false => self.children(place).len(),
        }
    }

    /// The true number of ports on it.
    #[inline]
    pub fn port_count(&self, wire: WireId) -> usize {
        match self.has_surplus() {
            true => self.points(wire).iter().map(|&node| self.copies_on(node, wire) as usize).sum(),
            false => self.points(wire).len(),
        }
    }

    /// The true number of nodes that have a label, or a control.
    pub fn label_count(&self, list: NodeLabelId) -> usize {
        self.labelled(list).iter().map(|&node| self.copies(node) as usize).sum()
    }

    pub fn reach(&self) -> Option<&Reach> {
        self.crowds.reach.as_deref()
    }

    /// Whether it shows enough of each crowd for a search for this pattern.
    #[inline]
    pub fn shows_enough_for(&self, pattern: &Bigraph) -> bool {
        !self.has_surplus() || self.crowds.reach.as_ref().is_some_and(|reach| reach.covers(pattern))
    }

    /// The sum of the hashes of the hidden nodes' labels.
    #[cold]
    pub(super) fn surplus_hash(&self) -> u64 {
        let hidden = |node| self.label(node).hash.wrapping_mul(u64::from(self.copies(node)).wrapping_sub(1));
        self.nodes().map(hidden).fold(0, u64::wrapping_add)
    }

    /// Of a twin and those around it, the members of crowds that have hidden ones.
    #[inline]
    fn members(&self, mut next: Option<TwinId>) -> impl Iterator<Item = (TwinId, CrowdId)> {
        std::iter::from_fn(move || {
            loop {
                let twin = next?;
                let Twin { within, crowd, .. } = &self.twins[twin.index()];
                next = *within;
                if let Some(id) = *crowd
                    && let Crowd { members, shown, .. } = &self.crowds.table[id.index()]
                    && shown < members
                {
                    return Some((twin, id));
                }
            }
        })
    }

    /// The copies of what is in one twin, for each copy of what is in a twin around it.
    #[inline(always)]
    fn copies_within(&self, inner: Option<TwinId>, outer: Option<TwinId>) -> u32 {
        if inner == outer {
            return 1;
        }
        let (mut copies, outer) = (1, self.members(outer).next().map(|(member, _)| member));
        for (member, crowd) in self.members(inner) {
            if Some(member) == outer {
                break;
            }
            let Crowd { members, delegate, .. } = self.crowds.table[crowd.index()];
            copies *= if member == delegate { members } else { 0 };
        }
        copies
    }
}

/// Showing members.
impl State {
    /// From now on, crowds that are loaded into it hide the members beyond this reach. Those that it has show at least
    /// as many.
    pub fn count_crowds(&mut self, reach: Reach) {
        self.crowds.reach = Some(Arc::new(reach));
        self.show_members(CrowdId(0));
    }

    /// Shows all members of all crowds. The edits are logged, and the marks of twins stay good.
    pub fn spell_out(&mut self) {
        if self.has_surplus() {
            let reach = self.crowds.reach.take();
            self.show_members(CrowdId(0));
            self.crowds.reach = reach;
        }
    }

    /// Shows all members of the crowds that a node is in.
    pub fn spell_out_at(&mut self, place: PlaceId) {
        while let Some((member, crowd)) = self.outermost(self.twin(place)) {
            self.show_another(member, crowd);
        }
    }

    /// A copy that shows every node, unless this state does. What is shown here has the same ids there.
    pub fn spelt_out(&self) -> Option<Box<Self>> {
        self.has_surplus().then(|| {
            let mut copy = Box::new(self.clone());
            copy.spell_out();
            copy
        })
    }

    /// Takes the node's members out of their crowds, which show others in their place. It can then be edited alone.
    #[inline]
    pub fn single_out(&mut self, place: PlaceId) {
        if self.has_surplus() {
            self.dismiss(self.twin(place));
        }
    }

    #[inline]
    pub(in crate::engine) fn single_out_wire(&mut self, wire: WireId) {
        if self.has_surplus() {
            self.dismiss(self.crowds.member_of(wire));
        }
    }

    #[inline]
    fn outermost(&self, twin: Option<TwinId>) -> Option<(TwinId, CrowdId)> {
        self.members(twin).last()
    }

    fn dismiss(&mut self, twin: Option<TwinId>) {
        while let Some((member, id)) = self.outermost(twin) {
            let Crowd { members, shown, .. } = self.crowds.table[id.index()];
            let wanted = if members > FEWEST_MEMBERS { 1 } else { members - shown };
            // The record of showing one serves to undo the dismissal as well.
            (0..wanted).for_each(|_| self.show_another(member, id));
            let crowd = &mut self.crowds.table[id.index()];
            (crowd.members, crowd.shown) = (crowd.members - 1, crowd.shown - 1);
            self.twins[member.index()].crowd = None;
        }
    }

    /// Shows as many members as the reach asks for, of the crowds from this one on.
    pub(in crate::engine) fn show_members(&mut self, first: CrowdId) {
        // Inner crowds go first, so that each new member of an outer one is complete.
        for id in (first.index()..self.crowds.table.len()).rev().map(CrowdId::new) {
            let Crowd { members, shown, delegate } = self.crowds.table[id.index()];
            if shown == members {
                continue;
            }
            let is_top = |node| self.parent(node).is_none_or(|parent| !self.is_within(self.twin(parent), delegate));
            let nodes = self.nodes_of(delegate).map(|node| (self.label(node).control, is_top(node)));
            let wanted = self.crowds.reach.as_ref().map_or(members, |reach| reach.members(nodes).min(members));
            if shown < wanted && self.nodes_of(delegate).next().is_some() {
                (shown..wanted).for_each(|_| self.show_another(delegate, id));
            }
        }
    }

    #[inline]
    fn is_within(&self, twin: Option<TwinId>, member: TwinId) -> bool {
        let mut next = twin;
        while let Some(around) = next.filter(|&around| around != member) {
            next = self.twins[around.index()].within;
        }
        next.is_some()
    }

    /// Newest first. A node that has gone may have left its id to another.
    #[inline]
    fn nodes_of(&self, member: TwinId) -> impl Iterator<Item = PlaceId> {
        let mut next = self.twins[member.index()].enrolled;
        std::iter::from_fn(move || {
            loop {
                let Enrolment { node, before, .. } = self.crowds.enrolments[next.checked_sub(1)? as usize];
                next = before;
                if self.is_alive(node) && self.is_within(self.twin(node), member) {
                    return Some(node);
                }
            }
        })
    }

    /// Puts a node in a twin, and on the lists of all the members around it.
    #[inline]
    fn enrol(&mut self, node: PlaceId, twin: Option<TwinId>) {
        self.places[node.index()].twin = twin;
        let mut next = twin;
        while let Some(member) = next {
            let Twin { within, crowd, enrolled, .. } = &mut self.twins[member.index()];
            if crowd.is_some() {
                self.crowds.enrolments.push(Enrolment { node, member, before: *enrolled });
                *enrolled = self.crowds.enrolments.len() as u32;
            }
            next = *within;
        }
    }

    fn take_scratch(&mut self) -> Box<Scratch> {
        let mut scratch = self.crowds.scratch.take().unwrap_or_default();
        if scratch.by_place.len() < self.place_bound() || scratch.by_wire.len() < self.wire_bound() {
            scratch.by_place.resize(scratch.by_place.len().max(self.place_bound()), 0);
            scratch.by_wire.resize(scratch.by_wire.len().max(self.wire_bound()), 0);
        }
        scratch
    }

    /// Shows one more member of a crowd, as a copy of this one.
    #[inline]
    fn show_another(&mut self, model: TwinId, id: CrowdId) {
        self.crowds.record(Some((id, model)));
        let newest = self.twins[model.index()].enrolled.checked_sub(1).map(|at| self.crowds.enrolments[at as usize]);
        match newest {
            Some(Enrolment { node, before: 0, .. })
                if self.is_alive(node) && self.twin(node) == Some(model) && self.ports(node).is_empty() =>
            {
                let member = self.add_member(model, id);
                let copy = self.copy_node(node, Some(member));
                self.parent(node).into_iter().for_each(|parent| self.attach(copy, parent));
            }
            _ => self.copy_member(model, id),
        }
    }

    /// The twin of one more member that is shown. It has no nodes yet.
    #[inline]
    fn add_member(&mut self, model: TwinId, id: CrowdId) -> TwinId {
        let (crowd, member) = (&mut self.crowds.table[id.index()], TwinId::new(self.twins.len()));
        crowd.shown += 1;
        let (previous, later) = (Some(std::mem::replace(&mut crowd.delegate, member)), crowd.members - crowd.shown);
        self.twins.push(Twin { previous, later, enrolled: 0, ..self.twins[model.index()] });
        member
    }

    /// Shows a node that was hidden, in a twin. It has no parent and no ports yet.
    #[inline]
    fn copy_node(&mut self, model: PlaceId, twin: Option<TwinId>) -> PlaceId {
        let copy = self.create(self.label(model));
        self.places[copy.index()].rank = self.rank(model);
        self.enrol(copy, twin);
        self.crowds.surplus -= 1;
        copy
    }

    #[inline(never)]
    fn copy_member(&mut self, model: TwinId, id: CrowdId) {
        let mut scratch = self.take_scratch();
        let Scratch { nodes, wires, twins, by_place, by_wire, .. } = &mut *scratch;
        self.nodes_of(model).for_each(|node| nodes.push(node));
        for &node in &*nodes {
            self.twins_around(self.twin(node)).take_while(|&twin| twin != model).for_each(|twin| twins.push(twin));
        }
        let image = self.copy_twins(model, id, twins);
        for &node in nodes.iter().rev() {
            by_place[node.index()] = self.copy_node(node, self.twin(node).and_then(&image)).0;
        }
        for &node in nodes.iter().rev() {
            let copy = PlaceId(by_place[node.index()]);
            if let Some(parent) = self.parent(node) {
                let inner = by_place[parent.index()];
                self.attach(copy, if inner == 0 { parent } else { PlaceId(inner) });
            }
            for port in 0..self.ports(node).len() {
                let mut wire = self.ports(node)[port].to;
                if let Some(member) = self.crowds.member_of(wire).and_then(&image) {
                    if by_wire[wire.index()] == 0 {
                        let edge = self.add_edge();
                        self.crowds.assign(edge, member);
                        by_wire[wire.index()] = edge.0 + 1;
                        wires.push(wire);
                    }
                    wire = WireId(by_wire[wire.index()] - 1);
                }
                self.connect(copy, wire);
            }
        }
        drop(image);
        nodes.drain(..).for_each(|node| by_place[node.index()] = 0);
        wires.drain(..).for_each(|wire| by_wire[wire.index()] = 0);
        twins.clear();
        self.crowds.scratch = Some(scratch);
    }

    /// Makes the twin of a new member, and copies of the `inner` twins and crowds of its model. Gives the map from those
    /// to their copies.
    #[inline]
    fn copy_twins<'a>(
        &mut self,
        model: TwinId,
        id: CrowdId,
        inner: &'a mut Vec<TwinId>,
    ) -> impl Fn(TwinId) -> Option<TwinId> + use<'a> {
        if inner.len() > 1 {
            inner.sort_unstable();
            inner.dedup();
        }
        let (inner, fresh): (&[TwinId], _) = (inner, self.add_member(model, id));
        let image = move |twin: TwinId| match twin == model {
            true => Some(fresh),
            false => inner.binary_search(&twin).ok().map(|at| TwinId::new(fresh.index() + 1 + at)),
        };
        for twin in inner {
            let Twin { previous, later, within, crowd, .. } = self.twins[twin.index()];
            let (previous, within) = (previous.and_then(image), within.and_then(image));
            let crowd = crowd.and_then(|crowd| match previous {
                Some(previous) => self.twins[previous.index()].crowd,
                None => {
                    let crowd = self.crowds.table[crowd.index()];
                    self.crowds.table.push(Crowd { delegate: image(crowd.delegate)?, ..crowd });
                    Some(CrowdId::new(self.crowds.table.len() - 1))
                }
            });
            self.twins.push(Twin { previous, later, within, crowd, enrolled: 0 });
        }
        image
    }
}

/// Making and ending crowds.
impl State {
    /// Makes crowds of new nodes and edges, each of which comes with the number of true ones that it stands for.
    /// Neighbours with the same number are in one member. Gives the first of the crowds, which show one member each.
    pub(in crate::engine) fn add_crowds(&mut self, counted: &mut [(Element, u32)]) -> CrowdId {
        let first = CrowdId::new(self.crowds.table.len());
        self.crowds.record(None);
        let is_alone = |node| self.children(node).is_empty() && self.ports(node).is_empty();
        if counted.iter().all(|&(element, _)| matches!(element, Element::Node(node) if is_alone(node))) {
            for &(element, copies) in &*counted {
                let member = self.add_crowd(copies, None);
                self.admit(element, Some(member), copies);
            }
            return first;
        }
        let mut scratch = self.take_scratch();
        counted.iter().for_each(|&(element, copies)| *scratch.at(element) = copies);
        counted.sort_by_key(|(_, copies)| *copies);
        for &(element, copies) in &*counted {
            let within = self.member_at(element);
            let around = self.copies_within(within, None);
            if around < copies {
                let member = self.add_crowd(copies / around, within);
                self.flood(element, member, copies, &mut scratch);
            }
        }
        for &(element, copies) in &*counted {
            *scratch.at(element) = 0;
            self.admit(element, self.member_at(element), copies);
        }
        self.crowds.scratch = Some(scratch);
        first
    }

    /// Gives its first member, which has no nodes yet.
    #[inline]
    fn add_crowd(&mut self, members: u32, within: Option<TwinId>) -> TwinId {
        let (crowd, member) = (Some(CrowdId::new(self.crowds.table.len())), TwinId::new(self.twins.len()));
        self.crowds.table.push(Crowd { members, shown: 1, delegate: member });
        self.twins.push(Twin { previous: None, later: members - 1, within, crowd, enrolled: 0 });
        member
    }

    /// Enrols a node in the first member of a new crowd, where it stands for so many.
    #[inline]
    fn admit(&mut self, element: Element, member: Option<TwinId>, copies: u32) {
        if let Element::Node(node) = element {
            self.enrol(node, member);
            self.crowds.surplus += copies as isize - 1;
        }
    }

    #[inline]
    fn member_at(&self, element: Element) -> Option<TwinId> {
        match element {
            Element::Node(node) => self.twin(node),
            Element::Edge(edge) => self.crowds.member_of(edge),
        }
    }

    /// Puts in the member all that can be reached from one element through those with at least so many copies.
    #[inline]
    fn flood(&mut self, start: Element, member: TwinId, copies: u32, scratch: &mut Scratch) {
        let mut next = Some(start);
        while let Some(element) = next {
            if *scratch.at(element) >= copies && self.member_at(element) != Some(member) {
                let pending = &mut scratch.pending;
                match element {
                    Element::Node(node) => {
                        self.places[node.index()].twin = Some(member);
                        pending
                            .extend(self.parent(node).filter(|it| scratch.by_place[it.index()] > 0).map(Element::Node));
                        self.children(node).iter().for_each(|&child| pending.push(Element::Node(child)));
                        self.ports(node).iter().for_each(|port| pending.push(Element::Edge(port.to)));
                    }
                    Element::Edge(edge) => {
                        self.crowds.assign(edge, member);
                        pending.extend(self.points(edge).iter().copied().map(Element::Node));
                    }
                }
            }
            next = scratch.pending.pop();
        }
    }

    /// A new node is the copy of another. All shown members get such a copy, so each joins the member of its original.
    #[inline]
    pub(in crate::engine) fn join_crowds(&mut self, copy: PlaceId, original: PlaceId) {
        if self.count_hidden(original, 1) {
            self.enrol(copy, self.twin(original));
        }
    }

    /// Adds to the surplus so many times the hidden nodes that one stands for. Tells whether it is counted.
    #[inline]
    pub(super) fn count_hidden(&mut self, node: PlaceId, times: isize) -> bool {
        // While some members have been edited and others not yet, the surplus may be 0 by chance.
        let is_counted = !self.crowds.is_empty() && self.members(self.twin(node)).next().is_some();
        if is_counted {
            self.crowds.record(None);
            self.crowds.surplus += times * (self.copies_within(self.twin(node), None) as isize - 1);
        }
        is_counted
    }

    /// Undoes all but the first so many changes. The twins that came later must still be there.
    #[inline(never)]
    pub(super) fn undo_crowds(&mut self, changes: usize) {
        let (Crowds { table, enrolments, surplus, log, .. }, twins) = (&mut self.crowds, &mut self.twins);
        for (id, crowd, member) in log[changes..].iter().rev().filter_map(|change| change.old) {
            (table[id.index()], twins[member.index()].crowd) = (crowd, Some(id));
        }
        let first = log[changes];
        for Enrolment { member, before, .. } in enrolments[first.enrolments as usize..].iter().rev() {
            twins[member.index()].enrolled = *before;
        }
        enrolments.truncate(first.enrolments as usize);
        table.truncate(first.crowds as usize);
        *surplus = first.surplus;
        log.truncate(changes);
    }
}

impl Scratch {
    #[inline]
    fn at(&mut self, element: Element) -> &mut u32 {
        match element {
            Element::Node(node) => &mut self.by_place[node.index()],
            Element::Edge(edge) => &mut self.by_wire[edge.index()],
        }
    }
}
