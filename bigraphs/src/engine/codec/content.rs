//! The contents of a piece's slots, copied out of the state to be put in order.

use std::ops::Range;

use super::bytes::widen;
use super::frame::{Frame, Role, WireRole};
use super::view::View;
use super::visited::Visited;
use crate::engine::canon::{combine, mix};
use crate::engine::state::FEWEST_MEMBERS;
use crate::engine::{NodeLabelId, PlaceId, State, WireId};

/// The wire that a port is on. Ports are written in the order of these variants, and joints in that of their colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum PortTarget {
    Fixed(WireId),
    /// A loose edge with no other port.
    Lone,
    Joint(u32),
}

/// A slot, or a node of its content.
#[derive(Clone, Debug)]
pub(super) struct Item {
    pub place: PlaceId,
    pub label: NodeLabelId,
    /// For a slot, its own position.
    pub parent: u32,
    pub children: Range<u32>,
    pub targets: Range<u32>,
    /// How many of its ports are on joints, plus two for each child whose tree has a port on a joint.
    pub wiring: u32,
    /// How many true children of its parent it stands for.
    pub count: u32,
    /// A hash of its true tree, which does not tell joints apart. For a slot it also says which one it is.
    pub shape: u64,
    /// Orders siblings of one shape.
    pub colour: u64,
}

/// A loose edge with several ports.
#[derive(Clone, Debug)]
pub(super) struct Joint {
    wire: WireId,
    /// The number of ports that items have on it.
    pub ports: u32,
    /// How many true edges it stands for.
    pub copies: u32,
    /// A hash of the true number of its ports.
    hash: u64,
    pub colour: u64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Content {
    /// The slots in order, each with its item.
    pub roots: Vec<(PlaceId, u32)>,
    /// Parents come before children, and siblings are next to each other.
    pub items: Vec<Item>,
    pub targets: Vec<PortTarget>,
    pub joints: Vec<Joint>,
    /// The lists of siblings that were gathered and are long enough for a crowd.
    pub wide: Vec<Range<u32>>,
    /// Whether some item was gathered with a count.
    pub is_counted: bool,
    /// Whether all siblings stand in canonical order.
    pub is_sorted: bool,
    /// By item of a copy: its original, and which repeat it belongs to.
    sources: Vec<(u32, u32)>,
    /// By wire, a position in `joints`. It may be stale, so it counts only if the joint there has that wire.
    joint_of: Vec<u32>,
}

/// What a joint becomes in a copy of some trees.
pub(super) enum JointImage {
    Fixed(WireId),
    /// Ports with the same key are on the same joint.
    Joint {
        key: usize,
        copies: u32,
    },
}

impl Item {
    #[inline]
    fn root(place: PlaceId, label: NodeLabelId, position: u32, shape: u64) -> Self {
        Self { place, label, parent: position, children: 0..0, targets: 0..0, wiring: 0, count: 1, shape, colour: 0 }
    }
}

fn slot_shape(number: PlaceId) -> u64 {
    mix(!u64::from(number.0))
}

#[inline]
fn fixed_hash(wire: WireId) -> u64 {
    mix(u64::from(wire.0) + 1)
}

impl Content {
    #[inline]
    fn clear(&mut self) {
        self.roots.clear();
        self.items.clear();
        self.targets.clear();
        self.joints.clear();
        self.wide.clear();
        (self.is_counted, self.is_sorted) = (false, false);
    }

    /// Takes the slot, and every slot that joints lead to. Those in `taken` are left out, and the others added to it.
    #[inline]
    pub fn gather(&mut self, frame: &Frame, state: &State, view: &impl View, slot: PlaceId, taken: &mut Visited) {
        self.clear();
        if self.joint_of.len() < state.wire_bound() {
            self.joint_of.resize(state.wire_bound(), 0);
        }
        let add_slot = |content: &mut Self, slot| match state.has_surplus() {
            true => content.add_slot::<true>(frame, state, view, slot),
            false => content.add_slot::<false>(frame, state, view, slot),
        };
        add_slot(self, slot);
        let mut next = 0;
        while let Some(&Joint { wire, .. }) = self.joints.get(next) {
            for &node in state.points(wire) {
                if self.joints[next].ports as usize == state.points(wire).len() {
                    break;
                }
                let mut above = std::iter::successors(Some(node), |&place| state.parent(place));
                if let Some(slot) =
                    above.find(|&place| frame.role(place) != Role::Content).filter(|&slot| taken.insert(slot))
                {
                    add_slot(self, slot);
                }
            }
            next += 1;
        }
        if self.roots.len() > 1 {
            self.roots.sort_unstable();
        }
        self.hash_shapes();
    }

    /// Of each crowd that the state counts, it takes one member.
    fn add_slot<const HAS_SURPLUS: bool>(&mut self, frame: &Frame, state: &State, view: &impl View, slot: PlaceId) {
        let root = self.items.len() as u32;
        self.roots.push((view.slot(slot), root));
        self.items.push(Item::root(slot, view.own_label(state, slot), root, slot_shape(view.slot(slot))));
        let (mut parent, mut above, mut children) = (root, slot, view.content(frame, state, slot));
        loop {
            let first = self.items.len() as u32;
            for &place in children {
                let count = if HAS_SURPLUS { state.copies_in(place, above) } else { 1 };
                if count == 0 {
                    continue;
                }
                self.is_counted |= count > 1;
                let (label, targets) = (state.label(place), self.targets.len() as u32);
                let (mut ports, mut wiring) = (0u64, 0);
                for port in state.ports(place) {
                    let (target, hash) = self.target::<HAS_SURPLUS>(frame, state, view, port.to);
                    (ports, wiring) =
                        (ports.wrapping_add(hash), wiring + u32::from(matches!(target, PortTarget::Joint(_))));
                    self.targets.push(target);
                }
                let (targets, shape) = (targets..self.targets.len() as u32, label.hash ^ ports);
                self.items.push(Item { targets, wiring, count, ..Item::root(place, label.id, parent, shape) });
            }
            let family = first..self.items.len() as u32;
            if family.len() >= FEWEST_MEMBERS as usize {
                self.wide.push(family.clone());
            }
            self.items[parent as usize].children = family;
            let rest = self.items[parent as usize + 1..].iter().zip(parent + 1..);
            let mut rest = rest.map(|(item, next)| (next, item.place, state.children(item.place)));
            match rest.find(|next| !next.2.is_empty()) {
                Some(next) => (parent, above, children) = next,
                None => return,
            }
        }
    }

    /// Classifies the wire of a port, and gives a hash of it that does not tell joints apart.
    #[inline]
    fn target<const HAS_SURPLUS: bool>(
        &mut self,
        frame: &Frame,
        state: &State,
        view: &impl View,
        wire: WireId,
    ) -> (PortTarget, u64) {
        if frame.wire(wire) != WireRole::Loose {
            return (PortTarget::Fixed(view.wire(wire)), fixed_hash(view.wire(wire)));
        }
        let position = &mut self.joint_of[wire.index()];
        if let Some(joint) = self.joints.get_mut(*position as usize).filter(|joint| joint.wire == wire) {
            joint.ports += 1;
            return (PortTarget::Joint(*position), joint.hash);
        }
        let points = if HAS_SURPLUS { state.port_count(wire) } else { state.points(wire).len() };
        let hash = mix(!(points as u64));
        if points == 1 {
            return (PortTarget::Lone, hash);
        }
        *position = self.joints.len() as u32;
        let copies = if HAS_SURPLUS { state.wire_copies(wire) } else { 1 };
        self.joints.push(Joint { wire, ports: 1, copies, hash, colour: 0 });
        (PortTarget::Joint(*position), hash)
    }

    /// Becomes a copy of the trees at some items of another content. Those of one parent must be next to each other,
    /// and the parents become roots. Shapes are kept.
    ///
    /// `count` says of an item how often it is repeated, and the count of each repeat. An item whose count is 0 is left
    /// out. `joint` gets a joint, and the position among its repeats of the item above it that is repeated.
    pub fn copy_trees(
        &mut self,
        source: &Self,
        tops: &[u32],
        count: impl Fn(u32) -> (u32, u32),
        joint: impl Fn(usize, u32) -> JointImage,
    ) {
        self.clear();
        self.sources.clear();
        let parent_of = |top: &u32| source.items[*top as usize].parent;
        for tops in tops.chunk_by(|a, b| parent_of(a) == parent_of(b)) {
            let (root, original) = (self.items.len() as u32, parent_of(&tops[0]));
            let Item { place, label, shape, .. } = source.items[original as usize];
            let number = source.roots.get(self.roots.len()).map_or(place, |root| root.0);
            self.roots.push((number, root));
            self.items.push(Item::root(place, label, root, shape));
            self.sources.push((original, 0));
            self.copy_children(source, root, tops.iter().copied(), &count, &joint);
            let mut next = root + 1;
            while let Some(&(original, _)) = self.sources.get(next as usize) {
                let children = source.items[original as usize].children.clone();
                if !children.is_empty() {
                    self.copy_children(source, next, children, &count, &joint);
                }
                next += 1;
            }
        }
        for index in (0..self.items.len()).rev() {
            let Item { parent, wiring, .. } = self.items[index];
            self.items[parent as usize].wiring += 2 * u32::from(wiring > 0 && parent as usize != index);
        }
    }

    #[inline]
    fn copy_children(
        &mut self,
        source: &Self,
        parent: u32,
        children: impl Iterator<Item = u32>,
        count: impl Fn(u32) -> (u32, u32),
        joint: impl Fn(usize, u32) -> JointImage,
    ) {
        let first = self.items.len() as u32;
        for child in children {
            let (item, (repeats, count)) = (&source.items[child as usize], count(child));
            for repeat in 0..if count == 0 { 0 } else { repeats } {
                let repeat = if repeats > 1 { repeat } else { self.sources[parent as usize].1 };
                let (targets, mut wiring) = (self.targets.len() as u32, 0);
                for &target in &source.targets[widen(&item.targets)] {
                    let target = match target {
                        PortTarget::Joint(old) => self.add_port(joint(old as usize, repeat)),
                        other => other,
                    };
                    wiring += u32::from(matches!(target, PortTarget::Joint(_)));
                    self.targets.push(target);
                }
                let targets = targets..self.targets.len() as u32;
                self.items.push(Item {
                    targets,
                    wiring,
                    count,
                    ..Item::root(item.place, item.label, parent, item.shape)
                });
                self.sources.push((child, repeat));
            }
        }
        self.items[parent as usize].children = first..self.items.len() as u32;
    }

    #[inline]
    fn add_port(&mut self, image: JointImage) -> PortTarget {
        let (key, copies) = match image {
            JointImage::Fixed(wire) => return PortTarget::Fixed(wire),
            JointImage::Joint { key, copies } => (key, copies),
        };
        if self.joint_of.len() <= key {
            self.joint_of.resize(key + 1, 0);
        }
        let (wire, position) = (WireId::new(key), &mut self.joint_of[key]);
        match self.joints.get_mut(*position as usize).filter(|joint| joint.wire == wire) {
            Some(joint) => joint.ports += 1,
            None => {
                *position = self.joints.len() as u32;
                self.joints.push(Joint { wire, ports: 1, copies, hash: 0, colour: 0 });
            }
        }
        PortTarget::Joint(*position)
    }

    /// Numbers the roots of a copy by the positions of their originals.
    pub fn number_roots(&mut self) {
        for (number, root) in &mut self.roots {
            *number = PlaceId(self.sources[*root as usize].0);
            self.items[*root as usize].shape = slot_shape(*number);
        }
    }

    /// Makes the shapes tell apart trees that are truly alike, but are counted differently or have other fixed wires.
    pub fn hash_counts(&mut self) {
        for index in (0..self.items.len()).rev() {
            let item = &self.items[index];
            let fixed = self.targets[widen(&item.targets)].iter().map(|target| match target {
                PortTarget::Fixed(wire) => fixed_hash(*wire),
                PortTarget::Lone | PortTarget::Joint(_) => 0,
            });
            let below = self.items[widen(&item.children)].iter().map(|child| child.shape);
            self.items[index].shape =
                combine(item.shape, fixed.chain(below).fold(item.count.into(), u64::wrapping_add));
        }
    }

    /// Until its turn comes, an item's colour holds the sum of its children's shapes.
    fn hash_shapes(&mut self) {
        for index in (0..self.items.len()).rev() {
            let item = &mut self.items[index];
            item.shape = combine(item.shape, std::mem::take(&mut item.colour));
            let (parent, shape, wired) =
                (item.parent as usize, item.shape.wrapping_mul(item.count.into()), item.wiring > 0);
            if parent != index {
                let parent = &mut self.items[parent];
                (parent.colour, parent.wiring) =
                    (parent.colour.wrapping_add(shape), parent.wiring + 2 * u32::from(wired));
            }
        }
    }

    /// The joints that an item's own ports are on.
    #[inline]
    pub fn joints_of(&self, item: &Item) -> impl Iterator<Item = usize> {
        self.targets[widen(&item.targets)].iter().filter_map(|target| match target {
            PortTarget::Joint(joint) => Some(*joint as usize),
            PortTarget::Fixed(_) | PortTarget::Lone => None,
        })
    }
}
