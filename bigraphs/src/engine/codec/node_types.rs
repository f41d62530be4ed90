//! Types of node. The frame is made of whole types, so that which nodes are in it can be read off any state.
//!
//! Controls that some rule turns into each other in place form a class. A node's type is the list of the classes
//! on the way down to it from its region. A type with many nodes whose values never change is split by label, so
//! that a rule which takes one book off a shelf leaves the others in the frame.

use std::hash::{DefaultHasher, Hash, Hasher};

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::engine::canon::{Partition, mix};
use crate::engine::{NodeLabel, NodeLabelId, NodeLabels, PlaceId, Relabelling, State};
use base::index_type;

index_type!(
    /// A type that the initial state has, or a part of one. Each region is a type.
    NodeTypeId
);

const SPLIT_FROM: usize = 32;

/// Node types that must leave the frame.
#[derive(Clone, Debug, Default)]
pub struct Thaw(pub(super) Vec<NodeTypeId>);

impl Thaw {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn merge(&mut self, other: Self) {
        other.0.into_iter().for_each(|node_type| self.add(node_type));
    }

    #[cold]
    pub(super) fn add(&mut self, node_type: NodeTypeId) {
        if let Err(position) = self.0.binary_search(&node_type) {
            self.0.insert(position, node_type);
        }
    }
}

#[derive(Clone)]
pub(super) struct NodeTypes {
    /// By control.
    classes: Vec<u32>,
    /// By place of the initial state.
    of_place: Vec<NodeTypeId>,
    /// By place of the initial state: its part of a type that is split, or else its type.
    pub narrowest: Vec<NodeTypeId>,
    /// By place of the initial state, a hash of what no rule changes in its label.
    pub colours: Vec<u64>,
    /// By type, the types just below it, with their classes.
    below: Vec<SmallVec<[(u32, NodeTypeId); 2]>>,
    /// By type or part: the type.
    pub whole: Vec<NodeTypeId>,
    /// By type.
    is_split: Vec<bool>,
    parts: HashMap<(NodeTypeId, NodeLabelId), NodeTypeId>,
}

impl NodeTypes {
    /// In `base`, parents come before their children.
    pub fn new(base: &State, labels: &NodeLabels, relabellings: &[Relabelling]) -> Self {
        let controls = labels.signature().controls.len();
        let mut partition = Partition::discrete(controls);
        let (mut mixed, mut varying) = (vec![false; controls], HashMap::<_, Vec<usize>>::new());
        for relabelling in relabellings {
            partition.join(relabelling.from.0, relabelling.to.0);
            varying.entry(relabelling.from).or_default().extend(&relabelling.values);
            mixed[relabelling.from.index()] |= relabelling.from != relabelling.to;
            mixed[relabelling.to.index()] |= relabelling.from != relabelling.to;
        }
        let classes: Vec<u32> = (0..controls as u32).map(|control| partition.find(control)).collect();
        let colour = |label: NodeLabel| match varying.get(&label.control) {
            _ if mixed[label.control.index()] => mix(classes[label.control.index()].into()),
            None => label.hash,
            Some(varying) => {
                let mut hasher = DefaultHasher::new();
                label.control.hash(&mut hasher);
                let values = labels.values(label).iter().enumerate();
                values.filter(|(at, _)| !varying.contains(at)).for_each(|(_, value)| value.hash(&mut hasher));
                hasher.finish()
            }
        };
        let regions = 0..base.regions();
        let colours = regions
            .clone()
            .map(|region| mix(!(region as u64)))
            .chain(base.nodes().map(|node| colour(base.label(node))));
        let (colours, of_place) = (colours.collect(), regions.clone().map(NodeTypeId::new).collect());
        let (narrowest, whole, is_split, parts) = Default::default();
        let below = regions.map(|_| SmallVec::new()).collect();
        let mut node_types = Self { classes, of_place, narrowest, colours, below, whole, is_split, parts };
        base.nodes().for_each(|node| node_types.add_node(base.parent(node).unwrap_or_default(), base.label(node)));
        node_types.split(base, |label| {
            label.has_values() && !varying.contains_key(&label.control) && !mixed[label.control.index()]
        });
        node_types
    }

    fn add_node(&mut self, parent: PlaceId, label: NodeLabel) {
        let node_type = self.below(parent, label).unwrap_or_else(|| {
            let node_type = NodeTypeId::new(self.below.len());
            self.below[self.of_place[parent.index()].index()].push((self.classes[label.control.index()], node_type));
            self.below.push(SmallVec::new());
            node_type
        });
        self.of_place.push(node_type);
    }

    fn split(&mut self, base: &State, is_constant: impl Fn(NodeLabel) -> bool) {
        let mut sizes = vec![0; self.below.len()];
        base.nodes()
            .filter(|&node| is_constant(base.label(node)))
            .for_each(|node| sizes[self.of_place[node.index()].index()] += 1);
        self.is_split = sizes.iter().map(|&size| size >= SPLIT_FROM).collect();
        self.whole = (0..sizes.len()).map(NodeTypeId::new).collect();
        self.narrowest = self.of_place.clone();
        for node in base.nodes().filter(|node| self.is_split[self.of_place[node.index()].index()]) {
            let node_type = self.of_place[node.index()];
            self.narrowest[node.index()] = *self.parts.entry((node_type, base.label(node).id)).or_insert_with(|| {
                self.whole.push(node_type);
                NodeTypeId::new(self.whole.len() - 1)
            });
        }
    }

    /// The narrowest type of a node with this label in a place of the initial state.
    #[inline]
    pub fn within(&self, parent: PlaceId, label: NodeLabel) -> Option<NodeTypeId> {
        let node_type = self.below(parent, label)?;
        if self.is_split[node_type.index()] { self.parts.get(&(node_type, label.id)).copied() } else { Some(node_type) }
    }

    #[inline]
    fn below(&self, parent: PlaceId, label: NodeLabel) -> Option<NodeTypeId> {
        let class = self.classes[label.control.index()];
        self.below[self.of_place[parent.index()].index()].iter().find(|below| below.0 == class).map(|below| below.1)
    }
}
