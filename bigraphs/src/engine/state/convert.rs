//! Between a state and a plain [`Bigraph`].

use super::{PlaceId, State, WireId};
use crate::engine::NodeLabels;
use crate::structure::{Bigraph, Expr, Link, LinkId, Name, Node, NodeId, Parent, Value};

impl State {
    /// The state of a ground bigraph. Node `i` becomes the place after the regions and `i` other nodes.
    /// `sharing` says that rules may bring in sharing, even if the bigraph has none.
    pub fn new(bigraph: &Bigraph, labels: &NodeLabels, sharing: bool) -> Self {
        let mut names: Vec<Name> = bigraph.links.iter().filter_map(|link| link.outer.clone()).collect();
        names.sort_unstable();
        let sharing = sharing || bigraph.nodes.iter().any(|node| node.parents.len() != 1);
        let mut state = Self::empty(bigraph.regions, names.into(), sharing);
        state.reserve(bigraph.nodes.len());
        let wires: Vec<WireId> = (bigraph.links.iter())
            .map(|link| link.outer.as_ref().and_then(|name| state.named(name)).unwrap_or_else(|| state.add_edge()))
            .collect();
        for node in &bigraph.nodes {
            let values: Vec<Value> = node.args.iter().filter_map(|arg| arg.eval(&[]).ok()).collect();
            let place = state.create(labels.intern(node.control, &values));
            node.ports.iter().for_each(|link| state.connect(place, wires[link.index()]));
            state.log.clear();
        }
        for (index, node) in bigraph.nodes.iter().enumerate() {
            for &parent in &node.parents {
                let parent = match parent {
                    Parent::Region(region) => region,
                    Parent::Node(node) => bigraph.regions + node.index(),
                };
                state.attach(PlaceId::new(bigraph.regions + index), PlaceId::new(parent));
            }
            state.log.clear();
        }
        state.commit();
        state
    }

    /// The outer names, and the edges that have a port.
    pub fn links(&self) -> impl Iterator<Item = WireId> {
        (0..self.wire_count).map(WireId::new).filter(|&wire| !self.is_edge(wire) || !self.points(wire).is_empty())
    }

    /// The nodes by their ids, except that the members of a crowd stand side by side, whenever they were shown.
    pub fn nodes_in_order(&self) -> Vec<PlaceId> {
        if self.crowds.is_empty() {
            return self.nodes().collect();
        }
        let (mut pending, mut order) = (Vec::from_iter((0..self.regions).rev().map(PlaceId::new)), Vec::new());
        while let Some(place) = pending.pop() {
            order.extend((!self.is_region(place)).then_some(place));
            let first = pending.len();
            pending.extend(self.children(place));
            pending[first..].sort_unstable_by_key(|&child| std::cmp::Reverse((self.rank(child), child)));
        }
        order
    }

    /// Its nodes are those of [`Self::nodes_in_order`], and its links those of [`Self::links`], once it is spelt out.
    pub fn to_bigraph(&self, labels: &NodeLabels) -> Bigraph {
        if let Some(whole) = self.spelt_out() {
            return whole.to_bigraph(labels);
        }
        let mut ids = vec![NodeId::default(); self.place_count];
        let nodes = self.nodes_in_order();
        for (index, place) in nodes.iter().enumerate() {
            ids[place.index()] = NodeId::new(index);
        }
        let mut links = Vec::new();
        let mut link_ids = vec![LinkId::default(); self.wire_count];
        for wire in self.links().map(WireId::index) {
            link_ids[wire] = LinkId::new(links.len());
            links.push(Link { outer: self.names.get(wire).cloned(), ..Link::default() });
        }
        let parent =
            |to: PlaceId| if self.is_region(to) { Parent::Region(to.index()) } else { Parent::Node(ids[to.index()]) };
        let node = |place| Node {
            control: self.label(place).control,
            args: labels.values(self.label(place)).iter().cloned().map(Expr::Constant).collect(),
            parents: self.parents(place).iter().map(|end| parent(end.to)).collect(),
            ports: self.ports(place).iter().map(|end| link_ids[end.to.index()]).collect(),
        };
        Bigraph { regions: self.regions, nodes: nodes.into_iter().map(node).collect(), sites: Vec::new(), links }
    }
}
