//! Kinds of node. The frame is made of whole kinds, so that which nodes are in it can be read off any state.
//!
//! Controls that some rule turns into each other in place form a class. A node's kind is the list of the classes
//! on the way down to it from its region. A kind with many nodes whose values never change is split by label, so
//! that a rule which takes one book off a shelf leaves the others in the frame.

use std::hash::{DefaultHasher, Hash, Hasher};

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::engine::canon::{Partition, mix};
use crate::engine::{Label, LabelId, Labels, PlaceId, Relabelling, State};
use base::index_type;

index_type!(
    /// A kind that the initial state has, or a part of one. Each region is a kind.
    KindId
);

const SPLIT_FROM: usize = 32;

/// Kinds that must leave the frame.
#[derive(Clone, Debug, Default)]
pub struct Thaw(pub(super) Vec<KindId>);

impl Thaw {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn merge(&mut self, other: Self) {
        other.0.into_iter().for_each(|kind| self.add(kind));
    }

    #[cold]
    pub(super) fn add(&mut self, kind: KindId) {
        if let Err(position) = self.0.binary_search(&kind) {
            self.0.insert(position, kind);
        }
    }
}

#[derive(Clone)]
pub(super) struct Kinds {
    /// By control.
    classes: Vec<u32>,
    /// By place of the initial state.
    of_place: Vec<KindId>,
    /// By place of the initial state: its part of a kind that is split, or else its kind.
    pub narrowest: Vec<KindId>,
    /// By place of the initial state, a hash of what no rule changes in its label.
    pub colours: Vec<u64>,
    /// By kind, the kinds just below it, with their classes.
    below: Vec<SmallVec<[(u32, KindId); 2]>>,
    /// By kind or part: the kind.
    pub whole: Vec<KindId>,
    /// By kind.
    is_split: Vec<bool>,
    parts: HashMap<(KindId, LabelId), KindId>,
}

impl Kinds {
    /// In `base`, parents come before their children.
    pub fn new(base: &State, labels: &Labels, relabellings: &[Relabelling]) -> Self {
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
        let colour = |label: Label| match varying.get(&label.control) {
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
        let (colours, of_place) = (colours.collect(), regions.clone().map(KindId::new).collect());
        let (narrowest, whole, is_split, parts) = Default::default();
        let below = regions.map(|_| SmallVec::new()).collect();
        let mut kinds = Self { classes, of_place, narrowest, colours, below, whole, is_split, parts };
        base.nodes().for_each(|node| kinds.add_node(base.parent(node).unwrap_or_default(), base.label(node)));
        kinds.split(base, |label| {
            label.has_values() && !varying.contains_key(&label.control) && !mixed[label.control.index()]
        });
        kinds
    }

    fn add_node(&mut self, parent: PlaceId, label: Label) {
        let kind = self.below(parent, label).unwrap_or_else(|| {
            let kind = KindId::new(self.below.len());
            self.below[self.of_place[parent.index()].index()].push((self.classes[label.control.index()], kind));
            self.below.push(SmallVec::new());
            kind
        });
        self.of_place.push(kind);
    }

    fn split(&mut self, base: &State, is_constant: impl Fn(Label) -> bool) {
        let mut sizes = vec![0; self.below.len()];
        base.nodes()
            .filter(|&node| is_constant(base.label(node)))
            .for_each(|node| sizes[self.of_place[node.index()].index()] += 1);
        self.is_split = sizes.iter().map(|&size| size >= SPLIT_FROM).collect();
        self.whole = (0..sizes.len()).map(KindId::new).collect();
        self.narrowest = self.of_place.clone();
        for node in base.nodes().filter(|node| self.is_split[self.of_place[node.index()].index()]) {
            let kind = self.of_place[node.index()];
            self.narrowest[node.index()] = *self.parts.entry((kind, base.label(node).id)).or_insert_with(|| {
                self.whole.push(kind);
                KindId::new(self.whole.len() - 1)
            });
        }
    }

    /// The narrowest kind of a node with this label in a place of the initial state.
    #[inline]
    pub fn within(&self, parent: PlaceId, label: Label) -> Option<KindId> {
        let kind = self.below(parent, label)?;
        if self.is_split[kind.index()] { self.parts.get(&(kind, label.id)).copied() } else { Some(kind) }
    }

    #[inline]
    fn below(&self, parent: PlaceId, label: Label) -> Option<KindId> {
        let class = self.classes[label.control.index()];
        self.below[self.of_place[parent.index()].index()].iter().find(|below| below.0 == class).map(|below| below.1)
    }
}
