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
use crate::structure::Control;
use base::index_type;

index_type!(
    /// A type that the initial state has, or a part of one. Each region is a type.
    NodeTypeId
);

const SPLIT_FROM: usize = 32;

/// What rules do to the values of a class of controls.
#[derive(Clone, Debug, Default)]
struct Class {
    /// Whether a rule relabels its nodes at all.
    varies: bool,
    /// The positions of the values that no rule changes.
    kept: Vec<usize>,
}

#[derive(Clone)]
pub(super) struct NodeTypes {
    /// By control.
    class_of: Vec<u32>,
    /// By the first control of each.
    classes: Vec<Class>,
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
        let controls = &labels.signature().controls;
        let mut partition = Partition::discrete(controls.len());
        relabellings.iter().for_each(|relabelling| partition.join(relabelling.from.0, relabelling.to.0));
        let class_of: Vec<u32> = (0..controls.len() as u32).map(|control| partition.find(control)).collect();
        let class = |control: &Control| Class { varies: false, kept: (0..control.parameters).collect() };
        let mut classes: Vec<Class> = controls.iter().map(class).collect();
        for Relabelling { from, to, values } in relabellings {
            let Class { varies, kept } = &mut classes[class_of[from.index()] as usize];
            let shared = controls[from.index()].parameters.min(controls[to.index()].parameters);
            kept.retain(|at| *at < shared && !values.contains(at));
            *varies = true;
        }
        let regions = 0..base.regions();
        let (narrowest, colours, whole, is_split, parts) = Default::default();
        let of_place = regions.clone().map(NodeTypeId::new).collect();
        let below = regions.clone().map(|_| SmallVec::new()).collect();
        let mut types = Self { class_of, classes, of_place, narrowest, colours, below, whole, is_split, parts };
        let colours = base.nodes().map(|node| types.colour(base.label(node), labels));
        types.colours = regions.map(|region| mix(!(region as u64))).chain(colours).collect();
        base.nodes().for_each(|node| types.add_node(base.parent(node).unwrap_or_default(), base.label(node)));
        types.split(base);
        types
    }

    #[inline]
    pub fn class(&self, label: NodeLabel) -> u32 {
        self.class_of[label.control.index()]
    }

    /// A hash of what no rule changes in a label.
    pub fn colour(&self, label: NodeLabel, labels: &NodeLabels) -> u64 {
        match &self.classes[self.class(label) as usize] {
            Class { varies: false, .. } => label.hash,
            Class { kept, .. } if kept.is_empty() => mix(u64::from(self.class(label)) + 1),
            Class { kept, .. } => {
                let mut hasher = DefaultHasher::new();
                self.class(label).hash(&mut hasher);
                kept.iter().for_each(|&at| labels.values(label).get(at).hash(&mut hasher));
                hasher.finish()
            }
        }
    }

    /// The type of a place of the initial state.
    #[inline]
    pub fn whole_of(&self, place: PlaceId) -> NodeTypeId {
        self.of_place[place.index()]
    }

    fn add_node(&mut self, parent: PlaceId, label: NodeLabel) {
        let node_type = self.below(parent, label).unwrap_or_else(|| {
            let node_type = NodeTypeId::new(self.below.len());
            let class = self.class(label);
            self.below[self.of_place[parent.index()].index()].push((class, node_type));
            self.below.push(SmallVec::new());
            node_type
        });
        self.of_place.push(node_type);
    }

    fn split(&mut self, base: &State) {
        let is_constant = |label: NodeLabel| label.has_values() && !self.classes[self.class(label) as usize].varies;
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
        let class = self.class(label);
        self.below[self.of_place[parent.index()].index()].iter().find(|below| below.0 == class).map(|below| below.1)
    }
}
