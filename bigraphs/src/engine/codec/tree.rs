//! Writes the trees of some content in canonical order.
//!
//! A tree is a label, flagged if it has children; its ports; the number of children; and their trees. Where a node
//! stands for several children of its parent, an empty label and that count come first.

use std::ops::Range;

use super::bytes::{Port, widen, write, write_label};
use super::colour::Colourer;
use super::content::{Content, Item, PortTarget};
use super::view::View;
use crate::engine::PlaceId;

#[derive(Clone, Debug, Default)]
pub(super) struct TreeWriter {
    colourer: Colourer,
    /// By position among its siblings, an item.
    order: Vec<u32>,
    /// Ranges of `order` that are still to be written.
    pending: Vec<Range<u32>>,
    /// By joint, how many were mentioned before it.
    mentions: Vec<Option<u32>>,
    mentioned: u32,
}

impl TreeWriter {
    /// `write_root` comes before the children of each root. It gets the root's number and item, and whether another
    /// root follows.
    #[inline]
    pub fn write(
        &mut self,
        content: &mut Content,
        view: &impl View,
        out: &mut Vec<u8>,
        mut write_root: impl FnMut(PlaceId, &Item, bool, &mut Vec<u8>),
    ) {
        if content.joints.len() > 1 {
            self.colourer.colour(content);
        }
        self.mentioned = 0;
        self.mentions.clear();
        self.mentions.resize(content.joints.len(), None);
        self.order.clear();
        self.order.extend(0..content.items.len() as u32);
        for index in 0..content.roots.len() {
            let (number, root) = content.roots[index];
            let mut siblings = self.sort_children(content, root);
            write_root(number, &content.items[root as usize], index + 1 < content.roots.len(), out);
            loop {
                while let Some(position) = siblings.next() {
                    let index = self.order[position as usize];
                    let item = &content.items[index as usize];
                    let (children, targets) = (item.children.len(), widen(&item.targets));
                    if item.count > 1 {
                        write_label(out, None, false);
                        write(out, item.count as usize);
                    }
                    write_label(out, Some(view.label(item.label)), children > 0);
                    if !targets.is_empty() {
                        self.write_ports(content, targets, out);
                    }
                    if children > 0 {
                        write(out, children);
                        let children = self.sort_children(content, index);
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
    fn sort_children(&mut self, content: &Content, item: u32) -> Range<u32> {
        const FEW: usize = 12;
        let children = content.items[item as usize].children.clone();
        let (items, order) = (&content.items, &mut self.order[widen(&children)]);
        let key = |child: u32| u128::from(items[child as usize].shape) << 64 | u128::from(items[child as usize].colour);
        if content.is_sorted {
            return children;
        } else if order.len() > FEW {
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
    fn write_ports(&mut self, content: &mut Content, targets: Range<usize>, out: &mut Vec<u8>) {
        let (targets, joints) = (&mut content.targets[targets], &content.joints);
        if targets.len() > 1 {
            targets.sort_unstable_by_key(|&target| match target {
                PortTarget::Joint(joint) => (PortTarget::Joint(0), joints[joint as usize].colour),
                other => (other, 0),
            });
        }
        for &target in &*targets {
            let port = match target {
                PortTarget::Fixed(wire) => Port::Fixed(wire),
                PortTarget::Lone => Port::Lone,
                PortTarget::Joint(joint) => match *self.mentions[joint as usize].get_or_insert(self.mentioned) {
                    mention if mention < self.mentioned => Port::Again(mention as usize),
                    _ => {
                        self.mentioned += 1;
                        Port::New { copies: joints[joint as usize].copies }
                    }
                },
            };
            port.write(out);
        }
    }
}
