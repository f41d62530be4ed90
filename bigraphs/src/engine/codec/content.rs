//! The contents of a piece's slots, copied out of the state to be put in order.

use std::ops::Range;

use super::bytes::widen;
use super::frame::{Frame, Role, WireRole};
use super::visited::Visited;
use crate::engine::canon::{combine, mix};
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
    /// A hash of its tree, which does not tell joints apart. For a slot it also says which one it is.
    pub shape: u64,
    /// Orders siblings of one shape.
    pub colour: u64,
}

/// A loose edge with several ports.
#[derive(Clone, Debug)]
pub(super) struct Joint {
    wire: WireId,
    pub ports: u32,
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
    /// By wire, a position in `joints`. It may be stale, so it counts only if the joint there has that wire.
    joint_of: Vec<u32>,
}

impl Content {
    /// Takes the slot, and every slot that joints lead to. Those in `taken` are left out, and the others added to it.
    pub fn gather(&mut self, frame: &Frame, state: &State, slot: PlaceId, taken: &mut Visited) {
        self.roots.clear();
        self.items.clear();
        self.targets.clear();
        self.joints.clear();
        if self.joint_of.len() < state.wire_bound() {
            self.joint_of.resize(state.wire_bound(), 0);
        }
        self.add_slot(frame, state, slot);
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
                    self.add_slot(frame, state, slot);
                }
            }
            next += 1;
        }
        self.roots.sort_unstable();
        self.hash_shapes();
    }

    fn add_slot(&mut self, frame: &Frame, state: &State, slot: PlaceId) {
        let root = self.items.len() as u32;
        let item = |place, label, parent, targets, wiring, shape| Item {
            place,
            label,
            parent,
            children: 0..0,
            targets,
            wiring,
            shape,
            colour: 0,
        };
        self.roots.push((slot, root));
        self.items.push(item(slot, state.label(slot).id, root, 0..0, 0, mix(!u64::from(slot.0))));
        let (mut parent, mut children) = (root, &state.children(slot)[frame.framed(slot)..]);
        loop {
            let first = self.items.len() as u32;
            self.items[parent as usize].children = first..first + children.len() as u32;
            for &node in children {
                let (label, targets) = (state.label(node), self.targets.len() as u32);
                let (mut ports, mut wiring) = (0u64, 0);
                for port in state.ports(node) {
                    let (target, hash) = self.target(frame, state, port.to);
                    (ports, wiring) =
                        (ports.wrapping_add(hash), wiring + u32::from(matches!(target, PortTarget::Joint(_))));
                    self.targets.push(target);
                }
                self.items.push(item(
                    node,
                    label.id,
                    parent,
                    targets..self.targets.len() as u32,
                    wiring,
                    label.hash ^ ports,
                ));
            }
            let rest = self.items[parent as usize + 1..].iter().zip(parent + 1..);
            match rest.map(|(item, next)| (next, state.children(item.place))).find(|next| !next.1.is_empty()) {
                Some(next) => (parent, children) = next,
                None => return,
            }
        }
    }

    /// Classifies the wire of a port, and gives a hash of it that does not tell joints apart.
    #[inline]
    fn target(&mut self, frame: &Frame, state: &State, wire: WireId) -> (PortTarget, u64) {
        if frame.wire(wire) != WireRole::Loose {
            return (PortTarget::Fixed(wire), mix(u64::from(wire.0) + 1));
        }
        let points = state.points(wire).len();
        let hash = mix(!(points as u64));
        if points == 1 {
            return (PortTarget::Lone, hash);
        }
        let position = &mut self.joint_of[wire.index()];
        match self.joints.get_mut(*position as usize).filter(|joint| joint.wire == wire) {
            Some(joint) => joint.ports += 1,
            None => {
                *position = self.joints.len() as u32;
                self.joints.push(Joint { wire, ports: 1, colour: 0 });
            }
        }
        (PortTarget::Joint(*position), hash)
    }

    /// Until its turn comes, an item's colour holds the sum of its children's shapes.
    fn hash_shapes(&mut self) {
        for index in (0..self.items.len()).rev() {
            let item = &mut self.items[index];
            item.shape = combine(item.shape, std::mem::take(&mut item.colour));
            let (parent, shape, wired) = (item.parent as usize, item.shape, item.wiring > 0);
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
