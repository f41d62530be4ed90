//! Fixtures: nodes that stay in the frame although their type has thawed.
//!
//! A node is a fixture for as long as it can be pointed out in every state: it is the only child of its slot with its
//! colour, or the only such one on a fixed wire. Its own edge is then fixed too, and its children may be fixtures in
//! turn. So a rule that plugs a cable in one room leaves the cables of the other rooms out of the keys, and their links
//! do not join all rooms into one piece.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::node_types::NodeTypes;
use super::role::{Role, Roles, WireRole};
use super::scenery::Movable;
use super::thaw::{Need, Thaw};
use crate::engine::{NodeLabel, NodeLabels, PlaceId, State, WireId};

/// A parent, a colour, and perhaps a wire.
type Description = (PlaceId, u64, Option<WireId>);

#[derive(Clone, Debug, Default)]
pub(super) struct Fixtures {
    /// The description that points out each.
    described: HashMap<Description, PlaceId>,
    /// By place: whether it is one, and a bit for the class of each of its children that is one.
    places: Vec<(bool, u32)>,
}

/// What is known of the state in which fixtures are picked.
pub(super) struct Site<'a> {
    pub base: &'a State,
    pub labels: &'a NodeLabels,
    pub node_types: &'a NodeTypes,
    pub movable: &'a Movable,
}

impl Fixtures {
    /// Makes slots of the candidates that can be pointed out, and fixes their wires.
    pub fn pick(site: &Site, roles: &mut Roles, is_candidate: impl Fn(PlaceId) -> bool) -> Self {
        let Site { base, labels, node_types, movable } = site;
        let mut fixtures = Self { described: HashMap::new(), places: vec![(false, 0); roles.places.len()] };
        let is_open = |roles: &Roles, place| roles.is_slot(place) && !movable.has_place(place);
        let (mut parents, mut pending) = (Vec::from_iter(roles.slots().filter(|&it| is_open(roles, it))), Vec::new());
        let mut fitting = HashMap::<Description, usize>::new();
        loop {
            for parent in parents.drain(..) {
                let content = base.children(parent).iter().filter(|&&child| roles.place(child) == Role::Content);
                let before = pending.len();
                pending.extend(content.clone().filter(|&&child| is_candidate(child)));
                for &child in content.filter(|_| pending.len() > before) {
                    let colour = node_types.colour(base.label(child), labels);
                    for wire in wires(base, child).into_iter().map(Some).chain([None]) {
                        *fitting.entry((parent, colour, wire)).or_default() += 1 + usize::from(base.is_counted(child));
                    }
                }
            }
            let Some(node) = pending.pop() else { return fixtures };
            let parent = base.parent(node).unwrap_or_default();
            if roles.place(node) != Role::Content || !is_open(roles, parent) {
                continue;
            }
            let (fixed, others): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) = (wires(base, node).into_iter())
                .partition(|&wire| roles.wire(wire) == WireRole::Fixed && !movable.has_wire(wire));
            let colour = node_types.colour(base.label(node), labels);
            let description = (fixed.into_iter().map(Some).chain([None]))
                .map(|wire| (parent, colour, wire))
                .find(|description| fitting.get(description) == Some(&1));
            // Of two loose edges on one node, neither could be told from the other.
            let can_fix = others.len() < 2 && others.iter().all(|&wire| roles.wire(wire) == WireRole::Loose);
            let Some(description) = description.filter(|_| can_fix) else { continue };
            fixtures.described.insert(description, node);
            fixtures.places[node.index()].0 = true;
            fixtures.places[parent.index()].1 |= class_bit(node_types, base.label(node));
            roles.places[node.index()] = Role::Slot { framed: 0 };
            parents.push(node);
            for wire in others {
                roles.wires[wire.index()] = WireRole::Fixed;
                pending.extend(base.points(wire).iter().filter(|&&other| is_candidate(other)));
            }
        }
    }

    #[inline]
    pub fn contains(&self, place: PlaceId) -> bool {
        self.places.get(place.index()).is_some_and(|place| place.0)
    }

    /// False if no fixture in the parent could be mistaken for a node with this label.
    #[inline]
    pub fn guards(&self, parent: PlaceId, label: NodeLabel, node_types: &NodeTypes) -> bool {
        self.places.get(parent.index()).is_some_and(|place| place.1 != 0 && place.1 & class_bit(node_types, label) != 0)
    }

    /// Evicts the fixtures whose descriptions fit this other child of the parent, which has this colour.
    pub fn evict_likes(&self, state: &State, node: PlaceId, parent: PlaceId, colour: u64, thaw: &mut Thaw) {
        for wire in state.ports(node).iter().map(|port| Some(port.to)).chain([None]) {
            self.described.get(&(parent, colour, wire)).into_iter().for_each(|&fixture| thaw.add(Need::Evict(fixture)));
        }
    }
}

#[inline]
fn class_bit(node_types: &NodeTypes, label: NodeLabel) -> u32 {
    1 << (node_types.class(label) % u32::BITS)
}

/// Each once.
fn wires(state: &State, node: PlaceId) -> SmallVec<[WireId; 4]> {
    let mut wires: SmallVec<[WireId; 4]> = state.ports(node).iter().map(|port| port.to).collect();
    wires.sort_unstable();
    wires.dedup();
    wires
}
