//! Finds the crowds in some content, and leaves one member of each with its count.
//!
//! The result depends on the true content alone, and not on which of its crowds came counted already.

use super::bytes::widen;
use super::content::{Content, Item};
use super::groups::GroupFolder;
use super::scout::Scout;
use crate::engine::state::FEWEST_MEMBERS;

#[derive(Clone, Debug, Default)]
pub(super) struct Folder {
    scout: Scout,
    /// Items that are still to be compared.
    pairs: Vec<(u32, u32)>,
    groups: Option<Box<GroupFolder>>,
}

impl Folder {
    #[inline]
    pub fn fold(&mut self, content: &mut Content) {
        if content.is_counted || !content.wide.is_empty() {
            self.fold_suspects(content);
        }
    }

    fn fold_suspects(&mut self, content: &mut Content) {
        let suspects = self.scout.suspects(content);
        if suspects.trees {
            self.fold_trees(content);
        }
        if suspects.groups {
            self.groups.get_or_insert_default().fold(content);
        }
    }

    /// Sorts all siblings by shape, from the leaves up, and merges the equal trees that have no port on a joint.
    fn fold_trees(&mut self, content: &mut Content) {
        for parent in (0..content.items.len()).rev() {
            let children = widen(&content.items[parent].children);
            if children.len() < 2 {
                continue;
            }
            content.items[children.clone()].sort_unstable_by_key(|item| item.shape);
            let (mut kept, mut start) = (children.start, children.start);
            while start < children.end {
                let Item { shape, wiring, count: mut total, .. } = content.items[start];
                let mut end = start + 1;
                while end < children.end && content.items[end].shape == shape {
                    total += content.items[end].count;
                    end += 1;
                }
                let is_crowd = total >= FEWEST_MEMBERS
                    && wiring == 0
                    && (start + 1..end).all(|other| self.are_equal(content, start as u32, other as u32));
                if is_crowd {
                    content.items[start].count = total;
                }
                for item in start..if is_crowd { start + 1 } else { end } {
                    if item != kept {
                        content.items.swap(item, kept);
                    }
                    let below = widen(&content.items[kept].children);
                    content.items[below].iter_mut().for_each(|child| child.parent = kept as u32);
                    kept += 1;
                }
                start = end;
            }
            content.items[parent].children.end = kept as u32;
        }
        content.is_sorted = content.joints.is_empty();
    }

    /// Whether two trees are equal, but for the counts of their tops. All below them is sorted and folded.
    #[inline]
    fn are_equal(&mut self, content: &mut Content, one: u32, other: u32) -> bool {
        let Content { items, targets, .. } = content;
        self.pairs.clear();
        let mut next = Some((one, other));
        while let Some((a, b)) = next {
            let (is_top, a, b) = (a == one, &items[a as usize], &items[b as usize]);
            if (a.label, a.wiring, a.children.len()) != (b.label, b.wiring, b.children.len())
                || (a.count != b.count && !is_top)
            {
                return false;
            }
            if !a.targets.is_empty() {
                [a, b].iter().for_each(|item| targets[widen(&item.targets)].sort_unstable());
                if targets[widen(&a.targets)] != targets[widen(&b.targets)] {
                    return false;
                }
            }
            a.children.clone().zip(b.children.clone()).for_each(|pair| self.pairs.push(pair));
            next = self.pairs.pop();
        }
        true
    }
}
