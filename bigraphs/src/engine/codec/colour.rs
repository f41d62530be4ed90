//! Colours the joints of a piece, and the items that hold them, in a way that does not depend on numbering.
//!
//! Afterwards the joints are distinct, and siblings of one shape and colour are alike down to their joints.

use super::content::{Content, Item, Joint};
use crate::engine::canon::{Dag, MOST_VERTICES, SmallGraph, Vertex, combine, mix};

/// A small graph's joints keep their number in this many low bits of their colour.
const JOINT_BITS: u32 = 7;

/// Arbitrary weights, for how a parent, a child and a node see their neighbour.
const CHILD: u64 = 0x9e37_79b9_7f4a_7c15;
const PARENT: u64 = 0xc2b2_ae3d_27d4_eb4f;
const OWN_PORT: u64 = 0x1656_67b1_9e37_79f9;

/// A vertex, and a hash of how it reaches a joint.
type End = (Vertex, u64);

#[derive(Clone, Debug, Default)]
pub(super) struct Colourer {
    small: SmallGraph,
    dag: Dag,
    /// By item.
    vertices: Vec<Vertex>,
    /// By joint of a small graph: its two ends, or for a hub, twice its own vertex.
    ends: Vec<[End; 2]>,
    open: Vec<Vertex>,
}

/// An item whose only wiring is one port. In a small graph it is part of the edge from its parent.
#[inline]
fn is_stub(item: &Item) -> bool {
    item.wiring == 1
}

/// In a small graph, a joint is an edge between its two ends, unless it needs a vertex of its own.
#[inline]
fn is_hub(joint: &Joint) -> bool {
    joint.ports != 2 || joint.copies > 1
}

/// Keeps apart the joints that stand for different numbers of edges.
#[inline]
fn joint_colour(joint: &Joint) -> u64 {
    CHILD.wrapping_mul(joint.copies.into())
}

impl Colourer {
    pub fn colour(&mut self, content: &mut Content) {
        self.vertices.resize(content.items.len(), 0);
        let hubs = content.joints.iter().filter(|joint| is_hub(joint)).count();
        let vertices = hubs + content.items.iter().filter(|item| item.wiring > 1).count();
        if vertices <= MOST_VERTICES && content.joints.len() <= 1 << JOINT_BITS {
            self.build_small(content);
            if self.small.canonise() {
                return self.read_small(content);
            }
        }
        self.colour_dag(content);
    }

    fn build_small(&mut self, content: &Content) {
        const UNSEEN: End = (Vertex::MAX, 0);
        let Self { small, vertices, ends, .. } = self;
        small.clear();
        ends.clear();
        ends.extend(
            content
                .joints
                .iter()
                .map(|joint| [if is_hub(joint) { (small.add_vertex(joint_colour(joint)), 0) } else { UNSEEN }; 2]),
        );
        for (index, item) in content.items.iter().enumerate().filter(|(_, item)| item.wiring > 0) {
            let parent = vertices[item.parent as usize];
            let end = if is_stub(item) {
                (parent, item.shape)
            } else {
                vertices[index] = small.add_vertex(item.shape);
                if item.parent as usize != index {
                    small.add_edge([parent, vertices[index]], [CHILD, PARENT]);
                }
                (vertices[index], OWN_PORT)
            };
            for joint in content.joints_of(item) {
                let [first, second] = &mut ends[joint];
                if *first == UNSEEN {
                    *first = end;
                    continue;
                }
                let seen_from = |own: u64, other: u64| own.wrapping_mul(PARENT) ^ other.rotate_left(17);
                small.add_edge([first.0, end.0], [seen_from(first.1, end.1), seen_from(end.1, first.1)]);
                if *second == UNSEEN {
                    *second = end;
                }
            }
        }
    }

    /// Joints with the same ends can be exchanged, so their numbers may decide their order.
    fn read_small(&self, content: &mut Content) {
        for ((joint, ends), number) in content.joints.iter_mut().zip(&self.ends).zip(0..) {
            let [one, other] = ends.map(|(vertex, way)| mix(self.small.colour(vertex) ^ way));
            joint.colour = one.wrapping_add(other) << JOINT_BITS | number;
        }
        for index in 0..content.items.len() {
            let item = &content.items[index];
            content.items[index].colour = match item.wiring {
                0 => 0,
                _ if is_stub(item) => content.joints_of(item).next().map_or(0, |joint| content.joints[joint].colour),
                _ => self.small.colour(self.vertices[index]),
            };
        }
    }

    fn colour_dag(&mut self, content: &mut Content) {
        let Self { dag, vertices, open, .. } = self;
        dag.clear();
        let wired = || content.items.iter().enumerate().filter(|(_, item)| item.wiring > 0);
        wired().for_each(|(index, item)| vertices[index] = dag.add_vertex(item.shape));
        let first = dag.colours.len() as Vertex;
        dag.colours.extend(content.joints.iter().map(|joint| combine(joint_colour(joint), joint.ports.into())));
        for (index, item) in wired() {
            dag.arcs.extend((item.parent as usize != index).then(|| (vertices[item.parent as usize], vertices[index])));
            dag.arcs.extend(content.joints_of(item).map(|joint| (vertices[index], first + joint as Vertex)));
        }
        dag.index();
        open.clear();
        open.extend(0..dag.colours.len() as Vertex);
        dag.canonise(open);
        open.clear();
        open.extend(0..first);
        dag.sweep_up(open);
        let wired = content.items.iter_mut().filter(|item| item.wiring > 0).map(|item| &mut item.colour);
        wired
            .chain(content.joints.iter_mut().map(|joint| &mut joint.colour))
            .zip(&dag.colours)
            .for_each(|(own, &colour)| *own = colour);
    }
}
