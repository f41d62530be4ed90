//! Writes one piece of a key: some slots, and their contents in canonical order.
//!
//! Each slot is its number, flagged if another slot follows, and then a tree. A tree is a label, flagged if it has
//! children; its ports, unless it is the slot; the number of children; and their trees. A slot's label is 0 while
//! it is that of the initial state, and otherwise one more than its id.

use std::ops::Range;

use super::bytes::{Port, widen, write, write_flagged};
use super::colour::Colourer;
use super::content::{Content, PortTarget};
use super::frame::Frame;
use super::visited::Visited;
use crate::engine::{PlaceId, State};

#[derive(Clone, Debug, Default)]
pub(super) struct PieceEncoder {
    /// The slots that are written already.
    written: Visited,
    slots: Vec<PlaceId>,
    content: Content,
    colourer: Colourer,
    /// By position among its siblings, an item.
    order: Vec<u32>,
    /// Ranges of `order` that are still to be written.
    pending: Vec<Range<u32>>,
    /// By joint, how many edges were mentioned before it.
    mentions: Vec<Option<u32>>,
    mentioned: u32,
}

impl PieceEncoder {
    /// Starts on a state, of which no slot is written yet.
    #[inline]
    pub fn begin(&mut self, state: &State) {
        self.written.reset(state);
    }

    /// Writes the piece that has this slot, unless it is written already. Gives its slots, in order.
    #[inline]
    pub fn encode(&mut self, frame: &Frame, state: &State, slot: PlaceId, out: &mut Vec<u8>) -> &[PlaceId] {
        self.slots.clear();
        if !self.written.insert(slot) {
            return &[];
        }
        match state.children(slot)[frame.framed(slot)..] {
            [] => {
                self.slots.push(slot);
                write_slot(frame, state, slot, false, 0, out);
            }
            [leaf] if state.children(leaf).is_empty() && state.ports(leaf).is_empty() => {
                self.slots.push(slot);
                write_slot(frame, state, slot, false, 1, out);
                write_flagged(out, state.label(leaf).id.index(), false);
            }
            _ => {
                self.content.gather(frame, state, slot, &mut self.written);
                if self.content.joints.len() > 1 {
                    self.colourer.colour(&mut self.content);
                }
                self.write(frame, state, out);
            }
        }
        &self.slots
    }

    fn write(&mut self, frame: &Frame, state: &State, out: &mut Vec<u8>) {
        self.mentioned = 0;
        self.mentions.clear();
        self.mentions.resize(self.content.joints.len(), None);
        self.order.clear();
        self.order.extend(0..self.content.items.len() as u32);
        for index in 0..self.content.roots.len() {
            let (slot, root) = self.content.roots[index];
            let mut siblings = self.sort_children(root);
            self.slots.push(slot);
            write_slot(frame, state, slot, index + 1 < self.content.roots.len(), siblings.len(), out);
            loop {
                while let Some(position) = siblings.next() {
                    let index = self.order[position as usize];
                    let item = &self.content.items[index as usize];
                    let children = item.children.len();
                    write_flagged(out, item.label.index(), children > 0);
                    self.write_ports(widen(&item.targets), out);
                    if children > 0 {
                        write(out, children);
                        let children = self.sort_children(index);
                        self.pending.push(std::mem::replace(&mut siblings, children));
                    }
                }
                let Some(resumed) = self.pending.pop() else { break };
                siblings = resumed;
            }
        }
    }

    /// Puts the children of an item in canonical order, and gives their range of `order`.
    #[inline]
    fn sort_children(&mut self, item: u32) -> Range<u32> {
        const FEW: usize = 12;
        let children = self.content.items[item as usize].children.clone();
        let (items, order) = (&self.content.items, &mut self.order[widen(&children)]);
        let key = |child: u32| u128::from(items[child as usize].shape) << 64 | u128::from(items[child as usize].colour);
        if order.len() > FEW {
            // Contents are loaded in this order and change little, which suits a stable sort.
            order.sort_by_key(|&child| key(child));
        } else if order.len() > 1 {
            // Counting the lesser ones has no branch to mispredict.
            let (mut keys, mut ranks) = ([0; FEW], [0; FEW]);
            for (later, child) in children.clone().enumerate() {
                keys[later] = key(child);
                let mut rank = later;
                for earlier in 0..later {
                    let is_less = usize::from(keys[later] < keys[earlier]);
                    (ranks[earlier], rank) = (ranks[earlier] + is_less, rank - is_less);
                }
                ranks[later] = rank;
            }
            children.clone().zip(ranks).for_each(|(child, rank)| order[rank] = child);
        }
        children
    }

    #[inline]
    fn write_ports(&mut self, targets: Range<usize>, out: &mut Vec<u8>) {
        let (targets, joints) = (&mut self.content.targets[targets], &self.content.joints);
        if targets.len() > 1 {
            targets.sort_unstable_by_key(|&target| match target {
                PortTarget::Joint(joint) => (PortTarget::Joint(0), joints[joint as usize].colour),
                other => (other, 0),
            });
        }
        for &target in &*targets {
            let port = match target {
                PortTarget::Fixed(wire) => Port::Fixed(wire),
                PortTarget::Lone => Port::New,
                PortTarget::Joint(joint) => match *self.mentions[joint as usize].get_or_insert(self.mentioned) {
                    mention if mention < self.mentioned => Port::Again(mention as usize),
                    _ => Port::New,
                },
            };
            self.mentioned += u32::from(matches!(port, Port::New));
            port.write(out);
        }
    }
}

#[inline]
fn write_slot(frame: &Frame, state: &State, slot: PlaceId, more: bool, children: usize, out: &mut Vec<u8>) {
    let label = state.label(slot).id;
    write_flagged(out, slot.index(), more);
    write_flagged(out, if label == frame.base.label(slot).id { 0 } else { label.index() + 1 }, children > 0);
    if children > 0 {
        write(out, children);
    }
}
