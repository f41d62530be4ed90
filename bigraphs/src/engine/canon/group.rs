//! The automorphisms of a connected graph, as far as they differ on one orbit, which is called its *core*.
//!
//! There may be as many as the graph has vertices, as in a ring, so they are not listed. A shallow Schreier tree takes
//! any vertex of the core to the first, and only the few that fix the first are listed, as words.

use hashbrown::HashSet;
use smallvec::SmallVec;

use super::graph::{ABSENT, Graph, Moves, Vertex};
use super::partition::Partition;

/// The most automorphisms that may fix the core's first vertex and still differ on the core.
const MOST_STABILISERS: usize = 128;

/// A vertex with more nearest ones in the core counts as near to all.
const MOST_NEAR: usize = 8;

/// By vertex, its image.
type Permutation = Vec<Vertex>;

/// The core is made of the first vertices.
#[derive(Clone, Debug)]
pub(super) struct Group {
    /// Each is next to its inverse.
    shortcuts: Vec<Permutation>,
    /// By vertex of the core, the shortcut that takes it towards the first.
    towards: Vec<u32>,
    /// They fix the first vertex.
    generators: Vec<Permutation>,
    /// The stabiliser after the identity: each is an earlier one, followed by a generator.
    words: Vec<(usize, usize)>,
    /// By vertex, the nearest ones in the core. It is empty if they are many.
    near: Vec<SmallVec<[Vertex; 4]>>,
}

/// The automorphisms that fix the first vertex of a core, as words in some generators.
pub(super) struct Stabiliser {
    generators: Vec<Moves>,
    words: Vec<(usize, usize)>,
}

impl Stabiliser {
    /// Gives up if there are many. The core is sorted.
    pub fn new(core: &[Vertex], candidates: Vec<Moves>) -> Option<Self> {
        let identity = Permutation::from_iter(0..core.len() as Vertex);
        let (mut known, mut elements) = (HashSet::<Permutation>::from([identity.clone()]), vec![identity.clone()]);
        let (mut stabiliser, mut actions) = (Self { generators: Vec::new(), words: Vec::new() }, Vec::new());
        for moves in candidates {
            let position = |vertex| core.binary_search(vertex).ok();
            let on_core = Vec::from_iter(moves.iter().filter_map(|(from, to)| Some((position(from)?, position(to)?))));
            if on_core.is_empty() {
                continue;
            }
            let mut action = identity.clone();
            on_core.into_iter().for_each(|(from, to)| action[from] = to as Vertex);
            if known.contains(&action) {
                continue;
            }
            actions.push(action);
            stabiliser.generators.push(moves);
            let mut next = 0;
            while next < elements.len() {
                for (generator, action) in actions.iter().enumerate() {
                    let product = Permutation::from_iter(elements[next].iter().map(|&at| action[at as usize]));
                    if !known.contains(&product) {
                        known.insert(product.clone());
                        elements.push(product);
                        stabiliser.words.push((next, generator));
                    }
                }
                if elements.len() > MOST_STABILISERS {
                    return None;
                }
                next += 1;
            }
        }
        Some(stabiliser)
    }
}

impl Group {
    /// `layout` lists the graph's vertices, starting with the core, and the group numbers them by their positions there.
    /// The `generators` must take the first to every other of the core.
    pub fn new(graph: &Graph, layout: &[Vertex], core: usize, generators: &[Moves], stabiliser: Stabiliser) -> Self {
        let mut numbers = vec![0; layout.len()];
        layout.iter().zip(0..).for_each(|(&vertex, number)| numbers[vertex as usize] = number);
        let permutation = |moves: &Moves| {
            let mut images = Permutation::from_iter(0..layout.len() as Vertex);
            moves.iter().for_each(|&(from, to)| images[numbers[from as usize] as usize] = numbers[to as usize]);
            images
        };
        let mut group = Self {
            shortcuts: Vec::new(),
            towards: vec![ABSENT; core],
            generators: stabiliser.generators.iter().map(permutation).collect(),
            words: stabiliser.words,
            near: nearest(graph, layout, &numbers, core),
        };
        // A generator becomes a shortcut only if it joins orbits of those before it.
        let mut orbits = Partition::discrete(core);
        for moves in generators {
            let pairs = moves.iter().map(|&(from, to)| (numbers[from as usize], numbers[to as usize]));
            let mut is_needed = false;
            for (from, to) in pairs.filter(|pair| (pair.0 as usize) < core) {
                is_needed |= orbits.find(from) != orbits.find(to);
                orbits.join(from, to);
            }
            if is_needed {
                group.add_shortcut(permutation(moves));
            }
        }
        // Each round at least doubles the set of products of distinct shortcuts, so there are logarithmically many.
        while let Some(far) = group.grow_tree() {
            let mut shortcut = Permutation::from_iter(0..layout.len() as Vertex);
            group.bring_first(far, &mut shortcut);
            group.add_shortcut(shortcut);
        }
        group
    }

    fn add_shortcut(&mut self, shortcut: Permutation) {
        let mut inverse = vec![0; shortcut.len()];
        shortcut.iter().zip(0..).for_each(|(&image, vertex)| inverse[image as usize] = vertex);
        self.shortcuts.extend([shortcut, inverse]);
    }

    /// Grows the Schreier tree as deep as there are shortcuts. If that is not enough, it gives a vertex one step further.
    fn grow_tree(&mut self) -> Option<Vertex> {
        self.towards.fill(ABSENT);
        self.towards[0] = 0;
        let mut level = vec![0];
        for _ in 0..=self.shortcuts.len() {
            for vertex in std::mem::take(&mut level) {
                for (shortcut, number) in self.shortcuts.iter().zip(0..) {
                    let image = shortcut[vertex as usize];
                    if self.towards[image as usize] == ABSENT {
                        self.towards[image as usize] = number ^ 1;
                        level.push(image);
                    }
                }
            }
        }
        level.first().copied()
    }

    /// Maps some vertices by an automorphism that takes this vertex of the core to the first.
    fn bring_first(&self, mut anchor: Vertex, vertices: &mut [Vertex]) {
        while anchor != 0 {
            let shortcut = &self.shortcuts[self.towards[anchor as usize] as usize];
            anchor = shortcut[anchor as usize];
            vertices.iter_mut().for_each(|vertex| *vertex = shortcut[*vertex as usize]);
        }
    }

    /// Appends the images of some vertices under each automorphism that takes this vertex of the core to the first.
    pub fn images(&self, anchor: Vertex, vertices: impl Iterator<Item = Vertex>, out: &mut Vec<Vertex>) {
        let start = out.len();
        out.extend(vertices);
        let len = out.len() - start;
        self.bring_first(anchor, &mut out[start..]);
        for &(earlier, generator) in &self.words {
            for at in start + earlier * len..start + (earlier + 1) * len {
                out.push(self.generators[generator][out[at] as usize]);
            }
        }
    }

    /// Some vertices of the core, which an automorphism maps to those of the vertex's image.
    pub fn anchors(&self, vertex: Vertex) -> impl ExactSizeIterator<Item = Vertex> {
        let near = &self.near[vertex as usize];
        let count = if near.is_empty() { self.towards.len() } else { near.len() };
        (0..count).map(|index| near.get(index).copied().unwrap_or(index as Vertex))
    }
}

/// By position in the layout, the nearest vertices of the core, or none if they are many.
fn nearest(graph: &Graph, layout: &[Vertex], numbers: &[u32], core: usize) -> Vec<SmallVec<[Vertex; 4]>> {
    let (mut near, mut distances) = (vec![SmallVec::<[Vertex; 4]>::new(); layout.len()], vec![ABSENT; layout.len()]);
    let (mut found, mut next) = (Vec::from_iter(0..core), 0);
    (0..core).for_each(|at| (near[at], distances[at]) = (smallvec::smallvec![at as Vertex], 0));
    while let Some(&at) = found.get(next) {
        let own = near[at].clone();
        for neighbour in graph.around(layout[at]) {
            let other = numbers[neighbour.vertex() as usize] as usize;
            if distances[other] == ABSENT {
                (near[other], distances[other]) = (own.clone(), distances[at] + 1);
                found.push(other);
            } else if distances[other] > distances[at] && !near[other].is_empty() {
                let theirs = &mut near[other];
                own.iter().for_each(|anchor| theirs.extend((!theirs.contains(anchor)).then_some(*anchor)));
                if own.is_empty() || theirs.len() > MOST_NEAR {
                    theirs.clear();
                }
            }
        }
        next += 1;
    }
    near
}
