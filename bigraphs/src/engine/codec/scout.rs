//! Rules out crowds in some content, much faster than a search for them would.

use super::bytes::widen;
use super::content::Content;
use crate::engine::state::FEWEST_MEMBERS;

const NONE: u32 = u32::MAX;

/// The kinds of crowd that some content may have.
#[derive(Clone, Copy, Default)]
pub(super) struct Suspects {
    /// Of single trees with no port on a joint.
    pub trees: bool,
    pub groups: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Scout {
    /// By some bits of a shape, how many siblings have them.
    tally: Vec<u8>,
    /// The items with ports on joints that may be the tops of members, in order.
    tops: Vec<u32>,
    /// By item, and then by joint, an earlier item that is in just the same members. `NONE` if there is none.
    together: Vec<u32>,
    /// By the first of some items that are together, the parent of the last top that was found among them.
    seen_under: Vec<u32>,
}

impl Scout {
    #[inline]
    pub fn suspects(&mut self, content: &Content) -> Suspects {
        if !content.is_counted {
            return Suspects {
                trees: self.find_tops(content),
                groups: !self.tops.is_empty() && self.are_apart(content),
            };
        }
        if content.joints.is_empty() || content.items.iter().any(|item| item.wiring > 0 && item.count > 1) {
            return Suspects { trees: true, groups: !content.joints.is_empty() };
        }
        self.find_tops(content);
        Suspects { trees: true, groups: !self.tops.is_empty() && self.are_apart(content) }
    }

    /// The members of a crowd have tops that are siblings of one shape. Lists such items that have ports on joints, and
    /// tells whether there are others.
    fn find_tops(&mut self, content: &Content) -> bool {
        let mut has_trees = false;
        self.tops.clear();
        for children in &content.wide {
            let (items, mut most) = (&content.items[widen(children)], 0);
            self.tally.clear();
            self.tally.resize((16 * items.len()).next_power_of_two(), 0);
            let mask = self.tally.len() - 1;
            for item in items {
                let seen = &mut self.tally[item.shape as usize & mask];
                *seen = seen.saturating_add(1);
                most = most.max(*seen);
            }
            if u32::from(most) < FEWEST_MEMBERS {
                continue;
            }
            for (item, index) in items.iter().zip(children.start..) {
                if u32::from(self.tally[item.shape as usize & mask]) >= FEWEST_MEMBERS {
                    if item.wiring > 0 { self.tops.push(index) } else { has_trees = true }
                }
            }
        }
        has_trees
    }

    /// Whether enough tops of one parent may be in different members. An item that is no top is in the same members as
    /// its parent, and a joint with too few ports for a crowd to share it is in the same ones as its nodes.
    fn are_apart(&mut self, content: &Content) -> bool {
        let Self { tops, together, seen_under, .. } = self;
        together.clear();
        together.resize(content.items.len() + content.joints.len(), NONE);
        let (together, on_joints) = together.split_at_mut(content.items.len());
        let mut later_tops = tops.iter().copied().peekable();
        for (item, index) in content.items.iter().zip(0..).filter(|(item, _)| item.wiring > 0) {
            let mut own = if later_tops.next_if_eq(&index).is_some() { index } else { first(together, item.parent) };
            if own != index {
                together[index as usize] = own;
            }
            for joint in content.joints_of(item).filter(|&joint| content.joints[joint].ports < FEWEST_MEMBERS) {
                let other = std::mem::replace(&mut on_joints[joint], own);
                let other = if other == NONE { own } else { first(together, other) };
                if other != own {
                    together[own.max(other) as usize] = own.min(other);
                    own = own.min(other);
                }
            }
        }
        seen_under.clear();
        seen_under.resize(content.items.len(), NONE);
        let parent_of = |top: u32| content.items[top as usize].parent;
        tops.chunk_by(|&a, &b| parent_of(a) == parent_of(b)).any(|siblings| {
            let parent = parent_of(siblings[0]);
            seen_under[first(together, parent) as usize] = parent;
            let is_new =
                |&&top: &&u32| std::mem::replace(&mut seen_under[first(together, top) as usize], parent) != parent;
            siblings.iter().filter(is_new).count() >= FEWEST_MEMBERS as usize
        })
    }
}

/// The first of the items that are together with this one.
#[inline]
fn first(together: &mut [u32], start: u32) -> u32 {
    let mut item = start;
    while together[item as usize] != NONE {
        let earlier = together[item as usize];
        if together[earlier as usize] != NONE {
            together[item as usize] = together[earlier as usize];
        }
        item = earlier;
    }
    item
}
