//! A cheap hash of where some nodes are, which does not depend on how the state is numbered.

use super::{PlaceId, State, WireId};
use crate::engine::canon::{combine, mix};

/// Of more children, or more nodes on a link, only the number counts.
const MOST_NEIGHBOURS: usize = 8;

/// How far up and down it looks.
const LEVELS: usize = 3;

fn sum(hashes: impl Iterator<Item = u64>) -> u64 {
    hashes.map(mix).fold(0, u64::wrapping_add)
}

/// Each hash comes with the number of times that it counts.
fn weighted_sum(hashes: impl Iterator<Item = (u64, u32)>) -> u64 {
    hashes.map(|(hash, times)| mix(hash).wrapping_mul(times.into())).fold(0, u64::wrapping_add)
}

impl State {
    /// Equal for two sets of nodes that an isomorphism maps to each other. It may be equal for others too.
    pub fn surroundings(&self, nodes: &[PlaceId]) -> u64 {
        sum(nodes.iter().map(|&node| combine(self.upwards(node, LEVELS), self.downwards(node, LEVELS))))
    }

    fn upwards(&self, place: PlaceId, levels: usize) -> u64 {
        if self.is_region(place) {
            return place.0.into();
        }
        let parents = Some(self.parents(place)).filter(|parents| levels > 0 && parents.len() <= MOST_NEIGHBOURS);
        let above = parents
            .into_iter()
            .flatten()
            .map(|parent| combine(self.upwards(parent.to, levels - 1), self.downwards(parent.to, 1)));
        combine(self.label(place).hash, sum(above))
    }

    fn downwards(&self, place: PlaceId, levels: usize) -> u64 {
        let children = self.child_count(place);
        let own = combine(self.label(place).hash, children as u64);
        if levels == 0 {
            return own;
        }
        let links = self.ports(place).iter().map(|port| self.link_hash(port.to));
        let below = if children <= MOST_NEIGHBOURS { self.children(place) } else { &[] };
        let below = below.iter().map(|&child| (self.downwards(child, levels - 1), self.copies_in(child, place)));
        combine(own, combine(sum(links), weighted_sum(below)))
    }

    fn link_hash(&self, wire: WireId) -> u64 {
        if let Some(name) = self.names.get(wire.index()) {
            return name.bytes().fold(0, |hash, byte| combine(hash, byte.into()));
        }
        match self.port_count(wire) {
            ..=MOST_NEIGHBOURS => {
                weighted_sum(self.points(wire).iter().map(|&node| (self.label(node).hash, self.copies_on(node, wire))))
            }
            ports => ports as u64,
        }
    }
}
