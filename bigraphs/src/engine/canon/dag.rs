//! A coloured directed acyclic graph, and colour refinement, which tells vertices apart by the colours around them.

use smallvec::SmallVec;

use super::cells::Cells;
use super::graph::{ABSENT, Graph, Neighbour, Vertex};
use super::hash::{combine, mix};
use super::search::Labelling;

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
    pub fn of(&self, vertex: Vertex) -> &[Vertex] {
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
    scratch: Scratch,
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

    /// Whether a permutation keeps the arcs at a vertex.
    pub(super) fn keeps_arcs(&self, vertex: Vertex, image: impl Fn(Vertex) -> Vertex) -> bool {
        [&self.above, &self.below].into_iter().all(|side| {
            let (own, wanted) = (side.of(vertex), side.of(image(vertex)));
            own.iter().map(|&other| image(other)).eq(wanted.iter().copied()) || {
                let mut mapped: SmallVec<[Vertex; 16]> = own.iter().map(|&other| image(other)).collect();
                let mut wanted = SmallVec::<[Vertex; 16]>::from_slice(wanted);
                mapped.sort_unstable();
                wanted.sort_unstable();
                mapped == wanted
            }
        })
    }
}

/// With fewer open vertices than this, another sweep is cheaper than following the changes.
const SPREAD_FROM: usize = 96;

/// A sweep advances one link along a path. After this many, a large graph is left to the exact refinement, which costs
/// more at first but does not depend on the lengths of paths.
const MOST_SWEEPS: usize = 5;

#[derive(Clone, Debug, Default)]
struct Scratch {
    /// Open addressing: one more than a position in the list being classified, or 0.
    table: Vec<u32>,
    repeated: Vec<bool>,
    unique: Vec<Vertex>,
    /// By vertex. All zero between calls.
    marks: Vec<u32>,
    /// By vertex. All [`ABSENT`] between calls.
    numbers: Vec<u32>,
}

#[inline]
fn recolour(colours: &mut [u64], side: &Adjacency, vertex: Vertex) {
    let around = side.of(vertex).iter().fold(0u64, |sum, &other| sum.wrapping_add(colours[other as usize]));
    colours[vertex as usize] = combine(colours[vertex as usize], around);
}

impl Dag {
    /// Makes each colour depend on everything below it.
    pub fn sweep_up(&mut self, vertices: &[Vertex]) {
        vertices.iter().rev().for_each(|&vertex| recolour(&mut self.colours, &self.below, vertex));
    }

    fn sweep(&mut self, vertices: &[Vertex]) {
        self.sweep_up(vertices);
        vertices.iter().for_each(|&vertex| recolour(&mut self.colours, &self.above, vertex));
    }

    /// Refines until the joints are distinct or nothing splits. Leaves in `open` the vertices that still share
    /// their colour, or nothing if no joint does.
    pub fn refine(&mut self, open: &mut Vec<Vertex>) {
        let mut cells = 1;
        for sweeps in 1.. {
            self.sweep(open);
            let is_last = sweeps >= MOST_SWEEPS && open.len() >= SPREAD_FROM;
            if is_last {
                let (_, cells) = self.equitable(open);
                for (&vertex, number) in open.iter().zip(0..) {
                    self.colours[vertex as usize] = combine(self.colours[vertex as usize], cells.cell(number).into());
                }
            }
            let shared = self.keep_repeated(open);
            if !open.iter().any(|&vertex| self.is_joint(vertex)) {
                return open.clear();
            }
            if is_last || (shared == cells && self.scratch.unique.is_empty()) {
                return;
            }
            cells = shared;
            if open.len() >= SPREAD_FROM && !self.scratch.unique.is_empty() {
                self.spread(open);
                cells = 0;
            }
        }
    }

    /// Gives the joints among these vertices distinct colours. `open` is used up as a buffer.
    pub fn canonise(&mut self, open: &mut Vec<Vertex>) {
        self.refine(open);
        if open.is_empty() {
            return;
        }
        let (graph, cells) = self.equitable(open);
        for (number, position) in Labelling::without_generators(&graph, cells).order.into_iter().zip(0..) {
            let vertex = open[number as usize];
            if self.is_joint(vertex) {
                self.colours[vertex as usize] = combine(self.colours[vertex as usize], position);
            }
        }
    }

    /// The graph on these vertices, with its equitable partition. Their colours must account for their other arcs.
    fn equitable(&mut self, vertices: &[Vertex]) -> (Graph, Cells) {
        let Self { above, below, scratch, colours, .. } = self;
        scratch.numbers.resize(colours.len(), ABSENT);
        let graph = Graph::induced(vertices, &mut scratch.numbers, |vertex| {
            let upper = above.of(vertex).iter().map(|&other| Neighbour::new(other, true));
            upper.chain(below.of(vertex).iter().map(|&other| Neighbour::new(other, false)))
        });
        let cells = Cells::equitable(&graph, |number| colours[vertices[number as usize] as usize]);
        (graph, cells)
    }

    /// Moves the vertices whose colour is unique in the list to `scratch.unique`, and counts the other colours.
    fn keep_repeated(&mut self, list: &mut Vec<Vertex>) -> usize {
        let Scratch { table, repeated, unique, .. } = &mut self.scratch;
        let mask = (4 * list.len()).next_power_of_two() - 1;
        table.clear();
        table.resize(mask + 1, 0);
        repeated.clear();
        repeated.resize(list.len(), false);
        let mut cells = 0;
        for (position, &vertex) in list.iter().enumerate() {
            let colour = self.colours[vertex as usize];
            let mut bucket = colour as usize & mask;
            while table[bucket] != 0 && self.colours[list[table[bucket] as usize - 1] as usize] != colour {
                bucket = (bucket + 1) & mask;
            }
            match (table[bucket] as usize).checked_sub(1) {
                None => table[bucket] = position as u32 + 1,
                Some(first) => {
                    cells += usize::from(!repeated[first]);
                    (repeated[first], repeated[position]) = (true, true);
                }
            }
        }
        unique.clear();
        let mut flags = repeated.iter();
        list.retain(|&vertex| {
            let keep = flags.next() == Some(&true);
            if !keep {
                unique.push(vertex);
            }
            keep
        });
        cells
    }

    /// Passes uniqueness on from neighbour to neighbour. A sweep advances one link along a chain, so without
    /// this a long queue or corridor would take quadratic time.
    fn spread(&mut self, open: &mut Vec<Vertex>) {
        const OPEN: u32 = 1;
        const TOUCHED: u32 = 2;
        let mut marks = std::mem::take(&mut self.scratch.marks);
        marks.resize(self.colours.len(), 0);
        open.iter().for_each(|&vertex| marks[vertex as usize] = OPEN);
        let mut touched = Vec::new();
        while !self.scratch.unique.is_empty() {
            touched.clear();
            for &source in &self.scratch.unique {
                for (direction, side) in [(1, &self.above), (2, &self.below)] {
                    let message = combine(direction, self.colours[source as usize]);
                    for &vertex in side.of(source) {
                        let (mark, colour) = (&mut marks[vertex as usize], &mut self.colours[vertex as usize]);
                        if *mark == OPEN {
                            touched.push(vertex);
                            *mark = TOUCHED;
                        }
                        if *mark == TOUCHED {
                            *colour = colour.wrapping_add(message);
                        }
                    }
                }
            }
            for &vertex in &touched {
                marks[vertex as usize] = OPEN;
                self.colours[vertex as usize] = mix(self.colours[vertex as usize]);
            }
            self.keep_repeated(&mut touched);
            self.scratch.unique.iter().for_each(|&vertex| marks[vertex as usize] = 0);
        }
        open.retain(|&vertex| std::mem::take(&mut marks[vertex as usize]) == OPEN);
        self.scratch.marks = marks;
    }
}
