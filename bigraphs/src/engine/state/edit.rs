//! The primitive edits of a state, and their log.

use super::{DEAD, End, Labelled, NodeLabel, Nodes, Place, PlaceId, State, WireId};

/// An entry of the log, with what it takes to undo it.
#[derive(Clone, Copy, Debug)]
pub enum Edit {
    Create { node: PlaceId, reused: bool },
    Destroy { node: PlaceId },
    Relabel { node: PlaceId, old: NodeLabel, listed: [u32; 2] },
    Attach { node: PlaceId, parent: PlaceId },
    Detach { node: PlaceId, index: u32, parent: End<PlaceId> },
    Connect { node: PlaceId, wire: WireId },
    Disconnect { node: PlaceId, index: u32, port: End<WireId> },
    AddEdge { wire: WireId, reused: bool },
}

/// A moment to return to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mark {
    edits: usize,
    twins: u32,
    crowds: u32,
}

impl State {
    /// A node with no parent and no ports yet.
    pub(in crate::engine) fn create(&mut self, label: NodeLabel) -> PlaceId {
        let reused = self.free_places.pop();
        let node = reused.unwrap_or(PlaceId::new(self.place_count));
        self.place_count += usize::from(reused.is_none());
        match self.places.get_mut(node.index()) {
            Some(place) => {
                (place.label, place.control, place.twin, place.rank) = (label.id, label.control, None, node.0)
            }
            None => self.add_place(Place::new(node, label)),
        }
        self.list(node, label, None);
        self.log.push(Edit::Create { node, reused: reused.is_some() });
        node
    }

    /// A copy of a large state seldom grows by much, so doubling its room would waste half of it.
    #[cold]
    fn add_place(&mut self, place: Place) {
        if self.places.len() == self.places.capacity() {
            self.reserve(0);
        }
        self.places.push(place);
    }

    pub(in crate::engine) fn add_edge(&mut self) -> WireId {
        let reused = self.free_wires.pop();
        let wire = reused.unwrap_or(WireId::new(self.wire_count));
        self.wire_count += usize::from(reused.is_none());
        if wire.index() == self.wires.len() {
            self.wires.push(Nodes::default());
        }
        self.crowds.forget(wire);
        self.log.push(Edit::AddEdge { wire, reused: reused.is_some() });
        wire
    }

    /// Removes a node from its parents and wires. Its children are left without it.
    pub(in crate::engine) fn destroy(&mut self, node: PlaceId) {
        while let Some(&child) = self.children(node).last() {
            self.detach(child, node);
        }
        while let Some(parent) = self.parents(node).last() {
            self.detach(node, parent.to);
        }
        while let Some(port) = self.ports(node).last() {
            self.disconnect(node, port.to);
        }
        self.count_hidden(node, -1);
        self.unlist(node);
        self.places[node.index()].rank |= DEAD;
        self.log.push(Edit::Destroy { node });
    }

    #[inline]
    pub(in crate::engine) fn relabel(&mut self, node: PlaceId, label: NodeLabel) {
        let (old, listed) = (self.label(node), self.places[node.index()].listed);
        if old.id != label.id {
            self.relist(node, label, None);
            self.log.push(Edit::Relabel { node, old, listed });
        }
    }

    pub(in crate::engine) fn attach(&mut self, node: PlaceId, parent: PlaceId) {
        if !self.is_child(node, parent) {
            let children = &mut self.places[parent.index()].children;
            let position = children.len() as u32;
            children.push(node);
            self.places[node.index()].parents.push(End { to: parent, position });
            self.log.push(Edit::Attach { node, parent });
        }
    }

    /// Destroys a node and all that is below it. `pending` is an empty buffer.
    #[inline]
    pub(in crate::engine) fn destroy_tree(&mut self, top: PlaceId, pending: &mut Vec<PlaceId>) {
        let mut next = Some(top);
        while let Some(node) = next {
            // With sharing, it may have been reached before.
            if self.is_alive(node) {
                self.children(node).iter().for_each(|&child| pending.push(child));
                self.destroy(node);
            }
            next = pending.pop();
        }
    }

    pub(in crate::engine) fn detach(&mut self, node: PlaceId, parent: PlaceId) {
        let Some(index) = self.parents(node).iter().rposition(|end| end.to == parent) else { return };
        let end = self.places[node.index()].parents.swap_remove(index);
        let children = &mut self.places[parent.index()].children;
        children.swap_remove(end.position as usize);
        if let Some(&moved) = children.get(end.position as usize) {
            let last = children.len() as u32;
            shift(&mut self.places[moved.index()].parents, parent, last, end.position);
        }
        self.log.push(Edit::Detach { node, index: index as u32, parent: end });
    }

    pub(in crate::engine) fn connect(&mut self, node: PlaceId, wire: WireId) {
        let points = &mut self.wires[wire.index()];
        self.places[node.index()].ports.push(End { to: wire, position: points.len() as u32 });
        points.push(node);
        self.log.push(Edit::Connect { node, wire });
    }

    /// Takes one of the node's ports off the wire.
    pub(in crate::engine) fn disconnect(&mut self, node: PlaceId, wire: WireId) {
        let Some(index) = self.ports(node).iter().rposition(|end| end.to == wire) else { return };
        let end = self.places[node.index()].ports.swap_remove(index);
        let points = &mut self.wires[wire.index()];
        points.swap_remove(end.position as usize);
        if let Some(&moved) = points.get(end.position as usize) {
            shift(&mut self.places[moved.index()].ports, wire, points.len() as u32, end.position);
        }
        self.log.push(Edit::Disconnect { node, index: index as u32, port: end });
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark { edits: self.log.len(), twins: self.twins.len() as u32, crowds: self.crowds.changes() as u32 }
    }

    #[inline]
    pub fn edits_since(&self, mark: Mark) -> &[Edit] {
        &self.log[mark.edits..]
    }

    /// Whether a crowd has changed since then.
    #[inline]
    pub(in crate::engine) fn has_split_since(&self, mark: Mark) -> bool {
        self.crowds.changes() > mark.crowds as usize
    }

    pub fn undo_to(&mut self, mark: Mark) {
        for index in (mark.edits..self.log.len()).rev() {
            self.undo(self.log[index]);
        }
        self.log.truncate(mark.edits);
        if self.has_split_since(mark) {
            self.undo_crowds(mark.crowds as usize);
        }
        self.twins.truncate(mark.twins as usize);
    }

    /// Forgets the log, which ends every mark, and frees what the edits left unused.
    pub fn commit(&mut self) {
        let known = self.free_wires.len();
        for edit in self.log.drain(..) {
            match edit {
                Edit::Destroy { node } => self.free_places.push(node),
                Edit::AddEdge { wire, .. } | Edit::Disconnect { port: End { to: wire, .. }, .. }
                    if wire.index() >= self.names.len() && self.wires[wire.index()].is_empty() =>
                {
                    self.free_wires.push(wire);
                }
                _ => {}
            }
        }
        self.crowds.commit();
        if self.free_wires.len() > known + 1 {
            let freed = &mut self.free_wires[known..];
            freed.sort_unstable();
            let mut distinct = 1;
            for next in 1..freed.len() {
                freed[distinct] = freed[next];
                distinct += usize::from(freed[distinct] != freed[distinct - 1]);
            }
            self.free_wires.truncate(known + distinct);
        }
    }

    /// Moves the children that pass the test to the front, in their order. This is not logged.
    pub(in crate::engine) fn bring_forward(&mut self, parent: PlaceId, test: impl Fn(PlaceId) -> bool) {
        self.sort_children(parent, |child| !test(child));
    }

    pub(super) fn sort_children<K: Ord>(&mut self, parent: PlaceId, key: impl Fn(PlaceId) -> K) {
        let mut children = std::mem::take(&mut self.places[parent.index()].children);
        children.sort_by_key(|&child| key(child));
        for (position, child) in children.iter().enumerate() {
            for end in self.places[child.index()].parents.iter_mut().filter(|end| end.to == parent) {
                end.position = position as u32;
            }
        }
        self.places[parent.index()].children = children;
    }

    #[inline]
    fn undo(&mut self, edit: Edit) {
        match edit {
            Edit::Create { node, reused } => {
                self.unlist(node);
                self.places[node.index()].rank |= DEAD;
                if reused { self.free_places.push(node) } else { self.place_count -= 1 }
            }
            Edit::Destroy { node } => {
                self.places[node.index()].rank &= !DEAD;
                self.list(node, self.label(node), Some(self.places[node.index()].listed));
            }
            Edit::Relabel { node, old, listed } => self.relist(node, old, Some(listed)),
            Edit::Attach { node, parent } => {
                self.places[parent.index()].children.pop();
                self.places[node.index()].parents.pop();
            }
            Edit::Detach { node, index, parent } => {
                let children = &mut self.places[parent.to.index()].children;
                if let Some((moved, last)) = swap_insert(children, parent.position, node) {
                    shift(&mut self.places[moved.index()].parents, parent.to, parent.position, last);
                }
                let parents = &mut self.places[node.index()].parents;
                parents.push(parent);
                swap_with_last(parents, index);
            }
            Edit::Connect { node, wire } => {
                self.wires[wire.index()].pop();
                self.places[node.index()].ports.pop();
            }
            Edit::Disconnect { node, index, port } => {
                if let Some((moved, last)) = swap_insert(&mut self.wires[port.to.index()], port.position, node) {
                    shift(&mut self.places[moved.index()].ports, port.to, port.position, last);
                }
                let ports = &mut self.places[node.index()].ports;
                ports.push(port);
                swap_with_last(ports, index);
            }
            Edit::AddEdge { wire, reused: true } => self.free_wires.push(wire),
            Edit::AddEdge { reused: false, .. } => self.wire_count -= 1,
        }
    }

    /// Enters a node in the lists of its control and label: at the end, or where it once stood.
    #[inline(always)]
    fn list(&mut self, node: PlaceId, label: NodeLabel, positions: Option<[u32; 2]>) {
        if positions.is_none() {
            self.learn(label);
        }
        self.enlist::<0>(node, label.control.index(), positions);
        if label.has_values() {
            self.enlist::<1>(node, label.id.index(), positions);
        }
        self.size += 1;
        self.label_hash = self.label_hash.wrapping_add(label.hash);
    }

    /// Gives a node another label. If the control stays, so does the node's position in that list.
    #[inline(always)]
    fn relist(&mut self, node: PlaceId, label: NodeLabel, positions: Option<[u32; 2]>) {
        let (old, listed) = (self.label(node), self.places[node.index()].listed);
        if old.control != label.control || !old.has_values() || !label.has_values() {
            self.unlist(node);
            let place = &mut self.places[node.index()];
            (place.label, place.control) = (label.id, label.control);
            return self.list(node, label, positions);
        }
        if positions.is_none() {
            self.learn(label);
        }
        self.delist::<1>(old.id.index(), listed);
        self.places[node.index()].label = label.id;
        self.enlist::<1>(node, label.id.index(), positions);
        self.label_hash = self.label_hash.wrapping_sub(old.hash).wrapping_add(label.hash);
    }

    /// Makes sure that the label has a list, which knows its hash.
    #[inline(always)]
    fn learn(&mut self, label: NodeLabel) {
        match self.lists.get_mut(label.id.index()) {
            Some(list) => list.hash = label.hash,
            None => self.add_lists(label),
        }
    }

    #[cold]
    fn add_lists(&mut self, label: NodeLabel) {
        self.lists.resize_with(label.id.index() + 1, Labelled::default);
        self.lists[label.id.index()].hash = label.hash;
    }

    #[inline(always)]
    fn enlist<const WHICH: usize>(&mut self, node: PlaceId, list: usize, positions: Option<[u32; 2]>) {
        let list = &mut self.lists[list].nodes;
        let position = positions.map_or(list.len() as u32, |positions| positions[WHICH]);
        if let Some((moved, last)) = swap_insert(list, position, node) {
            self.places[moved.index()].listed[WHICH] = last;
        }
        self.places[node.index()].listed[WHICH] = position;
    }

    #[inline(always)]
    fn unlist(&mut self, node: PlaceId) {
        let (label, listed) = (self.label(node), self.places[node.index()].listed);
        self.delist::<0>(label.control.index(), listed);
        if label.has_values() {
            self.delist::<1>(label.id.index(), listed);
        }
        self.size -= 1;
        self.label_hash = self.label_hash.wrapping_sub(label.hash);
    }

    #[inline(always)]
    fn delist<const WHICH: usize>(&mut self, list: usize, positions: [u32; 2]) {
        let list = &mut self.lists[list].nodes;
        if let (Some(last), Some(entry)) = (list.pop(), list.get_mut(positions[WHICH] as usize)) {
            *entry = last;
            self.places[last.index()].listed[WHICH] = positions[WHICH];
        }
    }
}

/// The inverse of `swap_remove`. Gives the node that made room, with its new position.
#[inline]
fn swap_insert(list: &mut Nodes, position: u32, node: PlaceId) -> Option<(PlaceId, u32)> {
    let last = list.len() as u32;
    list.push(node);
    (position < last).then(|| {
        swap_with_last(list, position);
        (list[last as usize], last)
    })
}

#[inline]
fn swap_with_last<T>(list: &mut [T], position: u32) {
    list.swap(position as usize, list.len() - 1);
}

#[inline]
fn shift<T: PartialEq>(ends: &mut [End<T>], to: T, from: u32, position: u32) {
    if let Some(end) = ends.iter_mut().find(|end| end.to == to && end.position == from) {
        end.position = position;
    }
}
