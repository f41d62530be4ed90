//! How many nodes of each label a pattern needs. This turns down most states, and says where to start in the others.

use hashbrown::HashMap;

use crate::engine::{LabelId, State, Survey};
use crate::structure::NodeId;

/// The state's list must have at least so many nodes.
#[derive(Clone, Copy, Debug)]
struct Need {
    list: LabelId,
    least: u32,
    /// The first node of the pattern that needs the list.
    node: NodeId,
}

/// Rarest first, so that most states are turned down at the first look.
pub(super) struct Needs(Vec<Need>);

impl Needs {
    /// Takes the list of each node.
    pub fn new(lists: impl Iterator<Item = LabelId>, initial: &Survey) -> Self {
        let mut by_list = HashMap::new();
        for (index, list) in lists.enumerate() {
            by_list.entry(list).or_insert(Need { list, least: 0, node: NodeId::new(index) }).least += 1;
        }
        let mut needs: Vec<Need> = by_list.into_values().collect();
        needs.sort_unstable_by_key(|need| (initial.frequency(need.list) / need.least as usize, need.node));
        Self(needs)
    }

    pub fn has(&self, list: LabelId) -> bool {
        self.0.iter().any(|need| need.list == list)
    }

    #[inline]
    pub fn are_met(&self, state: &State) -> bool {
        self.0.iter().all(|need| state.labelled(need.list).len() >= need.least as usize)
    }

    /// The node with the fewest possible images, and the list that has them, unless some need is not met. `given` has
    /// nodes whose labels are known for this search only.
    #[inline]
    pub fn rarest(&self, state: &State, given: impl Iterator<Item = (NodeId, LabelId)>) -> Option<(NodeId, LabelId)> {
        let given = given.map(|(node, list)| Need { list, least: 1, node });
        let (mut fewest, mut rarest) = (usize::MAX, None);
        for Need { list, least, node } in given.chain(self.0.iter().copied()) {
            let found = state.labelled(list).len();
            if found < least as usize {
                return None;
            }
            if found < fewest {
                (fewest, rarest) = (found, Some((node, list)));
            }
        }
        rarest
    }
}
