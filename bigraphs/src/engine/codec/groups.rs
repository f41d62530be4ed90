//! Finds the crowds whose members have ports on joints.
//!
//! Each such item and each joint has a *mass* that depends on the true content alone: an item's is the number of such
//! nodes in its tree, and a joint's is the sum of the masses on its ports. So parents and joints are heavier than the
//! nodes that hang from them, and what many members share is heavier than anything in one of them.
//!
//! The vertices are taken in order of mass, and each joins the components next to it. Those that arise at one mass, hang
//! from the same heavier vertices and are written alike, are the members of a crowd.

use std::ops::Range;

use super::bytes::{widen, write, write_flagged};
use super::content::{Content, JointImage};
use super::tree::TreeWriter;
use super::view::Plain;
use crate::engine::WireId;
use crate::engine::canon::mix;
use crate::engine::state::FEWEST_MEMBERS;

/// A position among the items, followed by the joints.
type VertexId = u32;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct Vertex {
    mass: u64,
    /// How many true ones it stands for. It is 0 once an equal one stands for it.
    copies: u32,
    /// Leads to the heaviest vertex of its component, or is `NONE` until its turn.
    leader: VertexId,
    /// The next vertex of its component. The list starts at the leader.
    next: VertexId,
    /// For a leader, the end of that list.
    last: VertexId,
    /// For a leader, a hash of one copy of its component and of the vertices that this hangs from.
    hash: u64,
    /// For a joint, a position in the list of ports.
    first_port: u32,
}

/// A vertex of a crowd that came counted, and whose members have come to hang from something no heavier than they are.
struct Misfit(VertexId);

#[derive(Clone, Debug, Default)]
pub(super) struct GroupFolder {
    vertices: Vec<Vertex>,
    /// The ports on joints: an item, and the next port on its joint.
    ports: Vec<(VertexId, u32)>,
    /// The mass and copies of each vertex that has a turn.
    turns: Vec<(u64, u32, VertexId)>,
    /// The components of one mass, by hash and leader.
    rivals: Vec<(u64, VertexId)>,
    /// Those of one hash: a range of `bytes`, the leader, and the copies of what they hang from.
    written: Vec<(Range<usize>, VertexId, u32)>,
    bytes: Vec<u8>,
    tops: Vec<u32>,
    part: Content,
    trees: TreeWriter,
    /// Whether some items have been dropped.
    has_gaps: bool,
}

/// A quotient that is whole, and mostly 1.
#[inline]
fn ratio(copies: u32, around: u32) -> u32 {
    if copies == around { 1 } else { copies / around }
}

/// Tells apart the vertices that components hang from.
#[inline]
fn identity(vertex: VertexId) -> u64 {
    mix(u64::from(vertex) + 1)
}

impl GroupFolder {
    /// The trees without joints must be folded already.
    pub fn fold(&mut self, content: &mut Content) {
        self.has_gaps = false;
        while let Err(Misfit(vertex)) = self.take_turns(content) {
            self.spell_out(content, vertex);
        }
        if self.has_gaps {
            self.list_tops(content);
            let joint = |joint: usize, _| JointImage::Joint { key: joint, copies: content.joints[joint].copies };
            self.part.copy_trees(content, &self.tops, |item| (1, content.items[item as usize].count), joint);
            std::mem::swap(content, &mut self.part);
        }
        if content.items.iter().any(|item| item.wiring > 0 && item.count > 1) {
            content.hash_counts();
        }
    }

    fn take_turns(&mut self, content: &mut Content) -> Result<(), Misfit> {
        self.weigh(content);
        let mut start = 0;
        while let Some(&(mass, ..)) = self.turns.get(start) {
            let end = start + self.turns[start..].iter().take_while(|turn| turn.0 == mass).count();
            (start..end).try_for_each(|turn| self.join(content, self.turns[turn].2))?;
            if end - start > 1 {
                self.fold_level(content, start..end)?;
            }
            start = end;
        }
        Ok(())
    }

    fn weigh(&mut self, content: &Content) {
        let Self { vertices, ports, turns, .. } = self;
        let vertex =
            |copies| Vertex { mass: 0, copies, leader: NONE, next: NONE, last: NONE, hash: 0, first_port: NONE };
        vertices.clear();
        vertices.resize(content.items.len(), vertex(1));
        vertices.extend(content.joints.iter().map(|joint| vertex(joint.copies)));
        let wired = || {
            (0..content.items.len()).zip(&content.items).filter(|(at, it)| it.wiring > 0 && it.parent as usize != *at)
        };
        wired().for_each(|(index, item)| vertices[index].copies = vertices[item.parent as usize].copies * item.count);
        ports.clear();
        turns.clear();
        for (index, item) in wired().rev() {
            let (mass, copies) = (vertices[index].mass + 1, vertices[index].copies);
            vertices[item.parent as usize].mass += mass * u64::from(item.count);
            turns.push((mass, copies, index as VertexId));
            for joint in content.joints_of(item) {
                let joint = &mut vertices[content.items.len() + joint];
                joint.mass += mass * u64::from(ratio(copies, joint.copies));
                ports.push((index as VertexId, std::mem::replace(&mut joint.first_port, ports.len() as u32)));
            }
        }
        let joints = vertices.iter().zip(0..).skip(content.items.len());
        turns.extend(joints.map(|(joint, id)| (joint.mass, joint.copies, id)));
        turns.sort_unstable_by_key(|&(mass, copies, _)| (mass, copies));
    }

    /// Makes a vertex the leader of all the components that hang from it.
    #[inline]
    fn join(&mut self, content: &Content, id: VertexId) -> Result<(), Misfit> {
        let own = &mut self.vertices[id as usize];
        (own.leader, own.last) = (id, id);
        let Some(item) = content.items.get(id as usize) else {
            let mut port = own.first_port;
            own.hash = mix(own.mass);
            while let Some(&(node, next)) = self.ports.get(port as usize) {
                self.absorb(id, node)?;
                port = next;
            }
            return Ok(());
        };
        let joints = content.joints_of(item).map(|joint| identity((content.items.len() + joint) as VertexId));
        own.hash = joints.fold(item.shape.wrapping_add(identity(item.parent)), u64::wrapping_add);
        let mut wired = item.children.clone().filter(|&child| content.items[child as usize].wiring > 0);
        wired.try_for_each(|child| self.absorb(id, child))
    }

    #[inline]
    fn absorb(&mut self, id: VertexId, neighbour: VertexId) -> Result<(), Misfit> {
        let (copies, of_neighbour) = (self.vertices[id as usize].copies, self.vertices[neighbour as usize].copies);
        if of_neighbour == 0 {
            return Ok(());
        }
        let mut gain = identity(id).wrapping_mul(ratio(of_neighbour, copies).into()).wrapping_neg();
        let leader = self.leader(neighbour);
        if leader != id {
            let other = self.vertices[leader as usize];
            if other.copies < copies {
                return Err(Misfit(id));
            }
            gain = gain.wrapping_add(other.hash.wrapping_mul(ratio(other.copies, copies).into()));
            let last = std::mem::replace(&mut self.vertices[id as usize].last, other.last);
            (self.vertices[last as usize].next, self.vertices[leader as usize].leader) = (leader, id);
        }
        self.vertices[id as usize].hash = self.vertices[id as usize].hash.wrapping_add(gain);
        Ok(())
    }

    #[inline]
    fn leader(&mut self, mut id: VertexId) -> VertexId {
        loop {
            let above = self.vertices[id as usize].leader;
            if above == id {
                return id;
            }
            self.vertices[id as usize].leader = self.vertices[above as usize].leader;
            id = above;
        }
    }

    /// Folds the components that these turns have made.
    fn fold_level(&mut self, content: &mut Content, turns: Range<usize>) -> Result<(), Misfit> {
        let mut rivals = std::mem::take(&mut self.rivals);
        rivals.clear();
        let leaders = self.turns[turns].iter().map(|turn| turn.2).filter(|&id| self.vertices[id as usize].leader == id);
        rivals.extend(leaders.map(|id| (self.vertices[id as usize].hash, id)));
        rivals.sort_unstable();
        for alike in rivals.chunk_by(|a, b| a.0 == b.0).filter(|alike| alike.len() > 1) {
            if alike.iter().map(|&(_, id)| self.vertices[id as usize].copies).sum::<u32>() >= FEWEST_MEMBERS {
                self.bytes.clear();
                self.written.clear();
                alike.iter().try_for_each(|&(_, leader)| self.write_component(content, leader))?;
                self.fold_equal(content);
            }
        }
        self.rivals = rivals;
        Ok(())
    }

    /// Writes one copy of a component, with the vertices that it hangs from by their numbers.
    fn write_component(&mut self, content: &Content, leader: VertexId) -> Result<(), Misfit> {
        let Self { vertices, tops, part, trees, bytes, written, .. } = self;
        let (own, first_joint) = (vertices[leader as usize].copies, content.items.len());
        let is_outside = |id: usize| vertices[id].leader == NONE;
        let mut around = (1, NONE);
        tops.clear();
        for (id, item) in component(vertices, leader).filter_map(|id| Some((id, content.items.get(id as usize)?))) {
            let above = content.joints_of(item).map(|joint| first_joint + joint).chain([item.parent as usize]);
            around = above
                .filter(|&id| is_outside(id))
                .map(|id| (vertices[id].copies, id as VertexId))
                .fold(around, Ord::max);
            tops.extend(is_outside(item.parent as usize).then_some(id));
        }
        if around.0 > own {
            return Err(Misfit(around.1));
        }
        tops.sort_unstable_by_key(|&top| content.items[top as usize].parent);
        let count = |id: u32| match &content.items[id as usize] {
            item if item.wiring > 0 && is_outside(item.parent as usize) => {
                (1, ratio(vertices[id as usize].copies, own))
            }
            item => (1, item.count),
        };
        part.copy_trees(content, tops, count, |joint, _| match is_outside(first_joint + joint) {
            true => JointImage::Fixed(WireId(u32::MAX - joint as u32)),
            false => JointImage::Joint { key: joint, copies: ratio(vertices[first_joint + joint].copies, own) },
        });
        part.number_roots();
        part.hash_counts();
        let start = bytes.len();
        trees.write(part, &Plain, bytes, |number, root, more, out| {
            write_flagged(out, number.index(), more);
            write(out, root.children.len());
        });
        written.push((start..bytes.len(), leader, around.0));
        Ok(())
    }

    /// Of each set of written components that make a crowd, the first takes the copies of the others.
    fn fold_equal(&mut self, content: &mut Content) {
        let Self { vertices, bytes, written, has_gaps, .. } = self;
        written.sort_unstable_by(|a, b| bytes[a.0.clone()].cmp(&bytes[b.0.clone()]));
        for equal in written.chunk_by(|a, b| bytes[a.0.clone()] == bytes[b.0.clone()]).filter(|equal| equal.len() > 1) {
            let total: u32 = equal.iter().map(|component| vertices[component.1 as usize].copies).sum();
            if ratio(total, equal[0].2) >= FEWEST_MEMBERS {
                *has_gaps = true;
                set_copies(vertices, content, equal[0].1, total);
                equal[1..].iter().for_each(|component| set_copies(vertices, content, component.1, 0));
            }
        }
    }

    fn list_tops(&mut self, content: &Content) {
        self.tops.clear();
        self.tops.extend(content.roots.iter().flat_map(|&(_, root)| content.items[root as usize].children.clone()));
    }

    /// Repeats the one member of the innermost crowd of a vertex, in place of counting it.
    #[cold]
    fn spell_out(&mut self, content: &mut Content, start: VertexId) {
        let (vertices, first_joint) = (&self.vertices, content.items.len());
        let own = vertices[start as usize].copies;
        // By vertex of the member, its position there.
        let (mut positions, mut pending, mut around, mut size) =
            (vec![None; vertices.len()], vec![start as usize], 1, 0);
        while let Some(id) = pending.pop() {
            if vertices[id].copies < own {
                around = around.max(vertices[id].copies);
            } else if positions[id].is_none() {
                (positions[id], size) = (Some(size), size + 1);
                if let Some(item) = content.items.get(id) {
                    pending.extend(widen(&item.children).filter(|&child| content.items[child].wiring > 0));
                    pending
                        .extend(content.joints_of(item).map(|joint| first_joint + joint).chain([item.parent as usize]));
                }
                let at = |port: u32| self.ports.get(port as usize).copied();
                let ports = std::iter::successors(at(vertices[id].first_port), |port| at(port.1));
                pending.extend(ports.map(|port| port.0 as usize));
            }
        }
        let members = own / around;
        let count = |id: u32| match &content.items[id as usize] {
            item if positions[id as usize].is_some() && positions[item.parent as usize].is_none() => {
                (members, item.count / members)
            }
            item => (1, item.count),
        };
        let joint = |joint: usize, member: u32| {
            let copies = content.joints[joint].copies;
            match positions[first_joint + joint] {
                Some(at) => JointImage::Joint {
                    key: content.joints.len() + member as usize * size + at,
                    copies: copies / members,
                },
                None => JointImage::Joint { key: joint, copies },
            }
        };
        self.list_tops(content);
        self.part.copy_trees(content, &self.tops, count, joint);
        std::mem::swap(content, &mut self.part);
        self.has_gaps = false;
    }
}

fn component(vertices: &[Vertex], leader: VertexId) -> impl Iterator<Item = VertexId> {
    std::iter::successors(Some(leader), |&id| Some(vertices[id as usize].next).filter(|&next| next != NONE))
}

/// Lets a component stand for so many, or drops it.
fn set_copies(vertices: &mut [Vertex], content: &mut Content, leader: VertexId, total: u32) {
    let (own, mut id) = (vertices[leader as usize].copies, leader as usize);
    while let Some(&Vertex { copies, next, .. }) = vertices.get(id) {
        let copies = ratio(copies, own) * total;
        vertices[id].copies = copies;
        match content.items.get_mut(id) {
            Some(item) if vertices[item.parent as usize].leader == NONE => {
                item.count = copies / vertices[item.parent as usize].copies;
            }
            Some(_) => {}
            None => content.joints[id - content.items.len()].copies = copies,
        }
        id = next as usize;
    }
}
