//! Canonical colouring of a directed acyclic graph.
//!
//! A bigraph is such a graph: places above their children, and nodes above their links. Were it a forest,
//! hashing bottom-up would be enough. So the work is to give distinct colours, in a way that does not depend
//! on numbering, to the *joints*: the vertices that hang from several others.
//!
//! Colours are 64-bit hashes. A collision could make two isomorphic graphs come out differently. It can never
//! make different graphs look equal, because callers compare the whole graphs that they write in colour order. Every
//! automorphism that prunes a search or divides a rate is checked arc by arc.

mod automorphism;
mod refine;
mod search;
mod small;

pub use automorphism::Orbits;
pub use small::{MOST_VERTICES, SmallGraph};

pub type Vertex = u32;

/// Spreads every bit of its input over the result.
#[inline]
pub fn mix(value: u64) -> u64 {
    let value = (value ^ (value >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93);
    let value = (value ^ (value >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93);
    value ^ (value >> 32)
}

/// A hash of an ordered pair.
#[inline]
pub fn combine(first: u64, second: u64) -> u64 {
    mix(first.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(second).wrapping_add(0x2545_f491_4f6c_dd1d))
}

#[derive(Clone, Debug, Default)]
struct Adjacency {
    starts: Vec<u32>,
    targets: Vec<Vertex>,
}

impl Adjacency {
    fn fill(&mut self, vertices: usize, arcs: impl Iterator<Item = (Vertex, Vertex)> + Clone) {
        self.starts.clear();
        self.starts.resize(vertices + 2, 0);
        arcs.clone().for_each(|(from, _)| self.starts[from as usize + 2] += 1);
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        self.targets.resize(total as usize, 0);
        for (from, to) in arcs {
            let next = &mut self.starts[from as usize + 1];
            self.targets[*next as usize] = to;
            *next += 1;
        }
    }

    #[inline]
    fn of(&self, vertex: Vertex) -> &[Vertex] {
        &self.targets[self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize]
    }
}

/// Lists of vertices given to its methods are in topological order, upper vertices first. Vertices that are
/// not listed keep their colours, which should be unique.
#[derive(Clone, Debug, Default)]
pub struct Dag {
    pub colours: Vec<u64>,
    /// From the upper vertex to the lower one, with repeats. Call `index` after changing them.
    pub arcs: Vec<(Vertex, Vertex)>,
    /// Whether every vertex, not only the joints, needs a colour of its own.
    pub all_distinct: bool,
    below: Adjacency,
    above: Adjacency,
    scratch: refine::Scratch,
}

impl Dag {
    pub fn clear(&mut self) {
        self.colours.clear();
        self.arcs.clear();
    }

    pub fn add_vertex(&mut self, colour: u64) -> Vertex {
        self.colours.push(colour);
        self.colours.len() as Vertex - 1
    }

    pub fn index(&mut self) {
        self.below.fill(self.colours.len(), self.arcs.iter().copied());
        self.above.fill(self.colours.len(), self.arcs.iter().map(|&(upper, lower)| (lower, upper)));
    }

    pub fn topological_order(&self) -> Vec<Vertex> {
        let vertices = 0..self.colours.len() as Vertex;
        let mut waiting: Vec<usize> = vertices.clone().map(|vertex| self.above.of(vertex).len()).collect();
        let mut order: Vec<Vertex> = vertices.filter(|&vertex| waiting[vertex as usize] == 0).collect();
        let mut next = 0;
        while let Some(&vertex) = order.get(next) {
            for &lower in self.below.of(vertex) {
                waiting[lower as usize] -= 1;
                if waiting[lower as usize] == 0 {
                    order.push(lower);
                }
            }
            next += 1;
        }
        order
    }

    /// The sorted lists of the vertices above and below.
    pub fn neighbourhood(&self, vertex: Vertex) -> [Vec<Vertex>; 2] {
        [&self.above, &self.below].map(|side| {
            let mut list = side.of(vertex).to_vec();
            list.sort_unstable();
            list
        })
    }

    #[inline]
    fn is_joint(&self, vertex: Vertex) -> bool {
        self.all_distinct || self.above.of(vertex).len() > 1
    }
}

/// A partition of `0..len` that only grows coarser.
#[derive(Clone, Debug)]
pub struct Partition(Vec<u32>);

impl Partition {
    pub fn discrete(len: usize) -> Self {
        Self((0..len as u32).collect())
    }

    /// The least member of the part.
    pub fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    pub fn join(&mut self, one: u32, other: u32) {
        let (one, other) = (self.find(one), self.find(other));
        self.0[one.max(other) as usize] = one.min(other);
    }
}
