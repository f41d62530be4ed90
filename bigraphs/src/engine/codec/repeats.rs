//! Encodes one successor for each orbit of a state's automorphisms.
//!
//! If an automorphism of the loaded state turns the edits of one step into those of another, the two lead to equal
//! states, and the second takes the key of the first. Every embedding is still found and counted, so this changes
//! nothing but the time. The automorphisms are looked for only after as much work was wasted on equal successors as
//! finding them is likely to take.

use std::collections::VecDeque;
use std::ops::Range;

use hashbrown::HashMap;
use smallvec::SmallVec;

use crate::engine::canon::{Cells, Graph, Labelling, Vertex};
use crate::engine::{Edit, Mark, NodeLabelId, PlaceId, State, WireId};

/// After states in which nothing was saved, up to so many are not watched.
const LONGEST_PAUSE: u32 = 64;

/// Something that is true of a node after the edits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Fact {
    Gone,
    Label(NodeLabelId),
    Parent(PlaceId),
    Port(WireId),
}

/// All the facts about the nodes that were edited, in order. With the loaded state, they say what the state is now.
type Effect = SmallVec<[(PlaceId, Fact); 8]>;

/// Generators of the loaded state's automorphisms. A vertex is a place, or a wire after all places.
struct Automorphisms {
    places: usize,
    /// By vertex, the generators that move it, in order, each with its image.
    moves: Vec<SmallVec<[(u32, Vertex); 2]>>,
}

#[derive(Default)]
pub(super) struct Repeats {
    /// The keys of the costly successors of the loaded state, end to end, and those by their hashes.
    keys: Vec<u8>,
    by_hash: HashMap<u32, Range<usize>>,
    known: HashMap<Effect, Range<usize>>,
    /// The known effects whose images are still to be made known.
    waiting: VecDeque<Effect>,
    automorphisms: Option<Automorphisms>,
    /// The bytes that the last step encoded, those that were encoded in vain, and those that were spared.
    cost: usize,
    wasted: usize,
    saved: usize,
    /// The length of the present pause, and how many states are left of it.
    pause: u32,
    paused: u32,
}

impl Repeats {
    /// Forgets the state that was loaded.
    #[inline]
    pub fn reset(&mut self) {
        self.paused = self.paused.saturating_sub(1);
        if !self.keys.is_empty() {
            let pause = if self.saved > 0 { 0 } else { (2 * self.pause + 1).min(LONGEST_PAUSE) };
            *self = Self { pause, paused: pause / 2, ..Self::default() };
        }
    }

    /// The key of the state, if edits like those since it was loaded have been encoded before.
    #[inline]
    pub fn recall(&mut self, state: &State, loaded: Mark) -> Option<&[u8]> {
        if self.keys.is_empty() { None } else { self.search(&effect(state, loaded)?) }
    }

    /// Takes note of the state's key, for which `cost` bytes were encoded.
    #[inline]
    pub fn remember(&mut self, state: &State, loaded: Mark, key: &[u8], cost: usize) {
        if self.paused == 0 {
            self.add(state, loaded, key, cost);
        }
    }

    #[inline(never)]
    fn add(&mut self, state: &State, loaded: Mark, key: &[u8], cost: usize) {
        let Some(effect) = effect(state, loaded) else { return };
        let fresh = self.keys.len()..self.keys.len() + key.len();
        let stored = self.by_hash.entry(base::shards::hash(key)).or_insert(fresh.clone());
        if self.keys.get(stored.clone()) == Some(key) {
            self.wasted += cost;
        } else {
            self.keys.extend_from_slice(key);
            *stored = fresh;
        }
        self.known.insert(effect.clone(), stored.clone());
        self.waiting.push_back(effect);
        self.cost = cost;
        if self.automorphisms.is_none() && self.wasted >= state.place_bound() {
            let mut source = state.clone();
            source.undo_to(loaded);
            self.automorphisms = Some(Automorphisms::of(&source));
        }
    }

    /// Follows the orbits of the known effects until it meets this one, or has spent what encoding would.
    #[inline(never)]
    fn search(&mut self, effect: &Effect) -> Option<&[u8]> {
        let mut spent = 0;
        while let Some(automorphisms) = self.automorphisms.as_ref().filter(|_| spent < self.cost)
            && !self.known.contains_key(effect)
            && let Some(next) = self.waiting.pop_front()
        {
            let key = self.known[&next].clone();
            for image in automorphisms.images(&next) {
                spent += image.len();
                if !self.known.contains_key(&image) {
                    self.known.insert(image.clone(), key.clone());
                    self.waiting.push_back(image);
                }
            }
        }
        let key = self.known.get(effect)?;
        self.saved += self.cost;
        Some(&self.keys[key.clone()])
    }
}

/// There is none if the edits have changed what a crowd hides.
fn effect(state: &State, loaded: Mark) -> Option<Effect> {
    if state.has_split_since(loaded) {
        return None;
    }
    let edited = state.edits_since(loaded).iter().filter_map(|&edit| match edit {
        Edit::AddEdge { .. } => None,
        Edit::Create { node, .. }
        | Edit::Destroy { node }
        | Edit::Relabel { node, .. }
        | Edit::Attach { node, .. }
        | Edit::Detach { node, .. }
        | Edit::Connect { node, .. }
        | Edit::Disconnect { node, .. } => Some(node),
    });
    let (mut nodes, mut effect) = (SmallVec::<[PlaceId; 16]>::from_iter(edited), Effect::new());
    nodes.sort_unstable();
    nodes.dedup();
    for node in nodes {
        effect.push((node, if state.is_alive(node) { Fact::Label(state.label(node).id) } else { Fact::Gone }));
        effect.extend(state.parents(node).iter().map(|parent| (node, Fact::Parent(parent.to))));
        effect.extend(state.ports(node).iter().map(|port| (node, Fact::Port(port.to))));
    }
    effect.sort_unstable();
    Some(effect)
}

impl Automorphisms {
    /// They fix the regions, the outer names, the members of crowds that hide others, and every id that is not in use.
    fn of(state: &State) -> Self {
        let (places, mut arcs) = (state.place_bound(), Vec::new());
        for node in state.nodes() {
            arcs.extend(state.parents(node).iter().map(|parent| (parent.to.0, node.0)));
            arcs.extend(state.ports(node).iter().map(|port| (node.0, places as Vertex + port.to.0)));
        }
        let colour = |vertex: Vertex| match ((vertex as usize).checked_sub(places).map(WireId::new), PlaceId(vertex)) {
            (Some(wire), _)
                if state.is_edge(wire) && !state.points(wire).is_empty() && !state.is_counted_wire(wire) =>
            {
                Ok(None)
            }
            (None, node) if !state.is_region(node) && state.is_alive(node) && !state.is_counted(node) => {
                Ok(Some(state.label(node).id))
            }
            _ => Err(vertex),
        };
        let graph = Graph::new(places + state.wire_bound(), &arcs);
        let mut moves = vec![SmallVec::new(); places + state.wire_bound()];
        for (generator, number) in Labelling::new(&graph, Cells::equitable(&graph, colour)).generators.iter().zip(0..) {
            generator.iter().for_each(|&(from, to)| moves[from as usize].push((number, to)));
        }
        Self { places, moves }
    }

    /// Its images under the generators that move something in it.
    fn images(&self, effect: &Effect) -> impl Iterator<Item = Effect> {
        let of_place = |place: PlaceId| self.moves[..self.places].get(place.index()).map_or(&[][..], |it| it);
        let of_wire = |wire: WireId| self.moves.get(self.places + wire.index()).map_or(&[][..], |it| it);
        let mut generators = Vec::new();
        for &(node, fact) in effect {
            let other = match fact {
                Fact::Parent(parent) => of_place(parent),
                Fact::Port(wire) => of_wire(wire),
                Fact::Gone | Fact::Label(_) => of_place(node),
            };
            generators.extend(other.iter().map(|(generator, _)| *generator));
        }
        generators.sort_unstable();
        generators.dedup();
        generators.into_iter().map(move |generator| {
            let image =
                |moves: &[(u32, Vertex)]| Some(moves[moves.binary_search_by_key(&generator, |it| it.0).ok()?].1);
            let place = |place| image(of_place(place)).map_or(place, PlaceId);
            let fact = |fact| match fact {
                Fact::Parent(parent) => Fact::Parent(place(parent)),
                Fact::Port(wire) => Fact::Port(image(of_wire(wire)).map_or(wire, |it| WireId(it - self.places as u32))),
                Fact::Gone | Fact::Label(_) => fact,
            };
            let mut mapped: Effect = effect.iter().map(|&(node, its)| (place(node), fact(its))).collect();
            mapped.sort_unstable();
            mapped
        })
    }
}
