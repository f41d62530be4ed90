//! The search by individualisation and refinement, for the vertices that refinement alone leaves alike.
//!
//! It prunes by the trace of refinement and by the automorphisms that it finds. Where the graph falls into components,
//! each is searched on its own, so trees and other nested symmetries take near-linear time.

use std::ops::Range;

use super::cells::{Cell, Cells};
use super::components::{Components, is_rigid, isolate, outline};
use super::graph::{ABSENT, Graph, Moves, Vertex};
use super::hash::{combine, mix};
use super::partition::Partition;

/// What the search finds out about a graph with an equitable partition.
pub struct Labelling {
    /// The vertices in canonical order, which keeps that of the cells.
    pub order: Vec<Vertex>,
    /// A hash of the arcs in that order.
    pub certificate: u64,
    /// They generate the automorphisms that keep the cells. Each is checked arc by arc.
    pub generators: Vec<Moves>,
}

impl Labelling {
    pub fn new(graph: &Graph, cells: Cells) -> Self {
        Search::run(graph, cells, true)
    }

    /// Saves some time, and leaves out some of the generators.
    pub(super) fn without_generators(graph: &Graph, cells: Cells) -> Self {
        Search::run(graph, cells, false)
    }
}

/// An order of all vertices at which the search has arrived.
#[derive(Default)]
struct Leaf {
    order: Vec<Vertex>,
    /// The vertices that were individualised on the way.
    path: Vec<Vertex>,
    /// What refinement did on the way, and last the certificate. The leaf with the least trace is the canonical one.
    trace: Vec<u64>,
}

/// The trace of the present path, and the leaves that it is compared with.
#[derive(Default)]
struct Trace {
    entries: Vec<u64>,
    /// The first leaf, and then the least if that is another.
    leaves: Vec<Leaf>,
    /// How many entries it has in common with the first leaf, and with the least.
    common: [usize; 2],
}

impl Trace {
    /// Adds an entry, and tells whether the path may still lead to an automorphism or to a lesser leaf.
    fn record(&mut self, entry: u64) -> bool {
        let at = self.entries.len();
        self.entries.push(entry);
        let (Some(first), Some(least)) = (self.leaves.first(), self.leaves.last()) else { return true };
        for (common, leaf) in self.common.iter_mut().zip([first, least]) {
            *common += usize::from(*common == at && leaf.trace.get(at) == Some(&entry));
        }
        self.common.contains(&(at + 1)) || self.entries.get(self.common[1]) < least.trace.get(self.common[1])
    }

    fn truncate(&mut self, len: usize) {
        self.entries.truncate(len);
        self.common = self.common.map(|common| common.min(len));
    }

    fn keep_as_least(&mut self, order: Vec<Vertex>, path: Vec<Vertex>) {
        self.leaves.truncate(1);
        self.common[usize::from(!self.leaves.is_empty())..].fill(self.entries.len());
        self.leaves.push(Leaf { order, path, trace: self.entries.clone() });
    }
}

struct Search<'a> {
    graph: &'a Graph,
    cells: Cells,
    wants_generators: bool,
    path: Vec<Vertex>,
    trace: Trace,
    generators: Vec<Moves>,
    /// A buffer by vertex, which holds only [`ABSENT`] between uses.
    table: Vec<u32>,
}

impl<'a> Search<'a> {
    fn run(graph: &'a Graph, cells: Cells, wants_generators: bool) -> Labelling {
        let (path, trace, generators) = Default::default();
        let table = vec![ABSENT; graph.vertices()];
        let mut search = Self { graph, cells, wants_generators, path, trace, generators, table };
        search.descend(0..0);
        let Leaf { order, trace, .. } = search.trace.leaves.pop().unwrap_or_default();
        Labelling { order, certificate: trace.last().copied().unwrap_or(0), generators: search.generators }
    }

    /// Searches below the present path, whose last vertex is from the cell that took these positions. Gives the depth
    /// to which the search must backtrack.
    fn descend(&mut self, previous: Range<u32>) -> usize {
        if self.cells.is_discrete() {
            return self.leaf(self.cells.order().to_vec(), Vec::new());
        }
        // While a cell loses few vertices at a time, as in a clique, a look at the whole graph would be the main cost.
        let most = (previous.len() as u32 / 2).max(1);
        let rest = self.cells.within(previous).find(|&cell| self.cells.len(cell) > most);
        if let Some(rest) = rest {
            return self.branch(rest);
        }
        let components = Components::new(self.graph, &self.cells, &mut self.table);
        if components.len() > 1 {
            let (order, generators) = self.join(components);
            return self.leaf(order, generators);
        }
        let open = self.cells.within(0..self.graph.vertices() as u32).filter(|&cell| self.cells.len(cell) > 1);
        self.branch(open.min_by_key(|&cell| self.cells.len(cell)).unwrap_or(0))
    }

    /// Individualises one vertex of each orbit in the cell. Taking them in ascending order makes for automorphisms that
    /// move few vertices.
    fn branch(&mut self, cell: Cell) -> usize {
        let mut candidates = self.cells.vertices(cell).to_vec();
        candidates.sort_unstable();
        let (depth, mark, traced) = (self.path.len(), self.cells.mark(), self.trace.entries.len());
        let (mut orbits, mut joined) = (Partition::discrete(candidates.len()), 0);
        for (&vertex, index) in candidates.iter().zip(0..) {
            if index > 0 {
                self.join_orbits(cell, &candidates, &mut orbits, joined);
                joined = self.generators.len();
                if orbits.find(index) != index {
                    continue;
                }
            }
            self.cells.individualise(vertex);
            self.path.push(vertex);
            let resume = match self.cells.refine(self.graph, |entry| self.trace.record(entry)) {
                true => stacker::maybe_grow(64 << 10, 1 << 20, || self.descend(cell..cell + candidates.len() as u32)),
                false => depth,
            };
            self.path.pop();
            self.cells.undo_to(mark);
            self.trace.truncate(traced);
            if resume < depth {
                return resume;
            }
        }
        depth
    }

    /// Joins the sorted vertices of a cell by those generators, from `first` on, that fix the path.
    fn join_orbits(&self, cell: Cell, vertices: &[Vertex], orbits: &mut Partition, first: usize) {
        for moves in &self.generators[first..] {
            if moves.iter().all(|&(from, _)| !self.cells.is_alone(from)) {
                for (from, to) in moves.iter().filter(|(from, _)| self.cells.cell(*from) == cell) {
                    if let (Ok(from), Ok(to)) = (vertices.binary_search(from), vertices.binary_search(to)) {
                        orbits.join(from as u32, to as u32);
                    }
                }
            }
        }
    }

    /// Puts each component in order, and then the components by their certificates. Those with equal certificates are
    /// interchangeable, so it does not matter which goes first. Gives the order, and the automorphisms that keep the cells.
    fn join(&mut self, mut components: Components) -> (Vec<Vertex>, Vec<Moves>) {
        let wants_generators = self.wants_generators || !self.path.is_empty();
        let mut certified = Vec::with_capacity(components.len());
        for index in 0..components.len() {
            let component = components.get_mut(index);
            let (mut certificate, mut generators) = (outline(component, &self.cells), Vec::new());
            if !is_rigid(component, &self.cells) {
                let (graph, cells) = isolate(component, self.graph, &self.cells, &mut self.table);
                let mut own = stacker::maybe_grow(64 << 10, 1 << 20, || Search::run(&graph, cells, wants_generators));
                let mentioned = own.generators.iter_mut().flatten().flat_map(|(from, to)| [from, to]);
                mentioned.chain(&mut own.order).for_each(|vertex| *vertex = component[*vertex as usize]);
                component.copy_from_slice(&own.order);
                (certificate, generators) = (combine(certificate, own.certificate), own.generators);
            }
            certified.push((certificate, index, generators));
        }
        certified.sort_unstable_by_key(|&(certificate, index, _)| (certificate, index));
        let (mut order, mut filled) = (self.cells.order().to_vec(), vec![0; self.graph.vertices()]);
        let (mut generators, mut previous) = (Vec::new(), None);
        for (certificate, index, own) in certified {
            for &vertex in components.get(index) {
                let cell = self.cells.cell(vertex) as usize;
                order[cell + filled[cell]] = vertex;
                filled[cell] += 1;
            }
            let like = previous.replace((certificate, index)).filter(|like| wants_generators && like.0 == certificate);
            let pair = like.map(|like| [like.1, index].map(|index| components.get(index)));
            match pair.and_then(|pair| exchange(pair, self.graph, &self.cells, &mut self.table)) {
                Some(moves) => generators.push(moves),
                None => generators.extend(own),
            }
        }
        (order, generators)
    }

    /// A leaf like an earlier one shows that the whole branch, from where their paths part, is like one already
    /// searched. `generators` are those of the automorphisms that fix its path.
    fn leaf(&mut self, order: Vec<Vertex>, generators: Vec<Moves>) -> usize {
        let certificate = self.certificate(&order);
        self.trace.record(certificate);
        if let Some(like) = self.trace.leaves.iter().find(|leaf| leaf.trace == self.trace.entries) {
            let moves = like.order.iter().copied().zip(order.iter().copied()).filter(|(from, to)| from != to).collect();
            if self.graph.is_kept_by(&moves, &mut self.table) {
                self.generators.push(moves);
                return like.path.iter().zip(&self.path).take_while(|(a, b)| a == b).count();
            }
        }
        if self.trace.leaves.last().is_none_or(|least| self.trace.entries < least.trace) {
            self.trace.keep_as_least(order, self.path.clone());
            self.generators.extend(generators);
        }
        self.path.len()
    }

    fn certificate(&mut self, order: &[Vertex]) -> u64 {
        order.iter().zip(0..).for_each(|(&vertex, position)| self.table[vertex as usize] = position);
        let mut sum = 0u64;
        for (&vertex, position) in order.iter().zip(1u64..) {
            for lower in self.graph.around(vertex).iter().filter(|neighbour| !neighbour.is_above()) {
                sum = sum.wrapping_add(mix(position << 32 | u64::from(self.table[lower.vertex() as usize])));
            }
        }
        self.table.fill(ABSENT);
        sum
    }
}

/// The exchange of two components, vertex by vertex, if it is an automorphism that keeps the cells.
pub(super) fn exchange([one, other]: [&[Vertex]; 2], graph: &Graph, cells: &Cells, table: &mut [u32]) -> Option<Moves> {
    let moves: Moves = one.iter().zip(other).flat_map(|(&a, &b)| [(a, b), (b, a)]).collect();
    let keeps_cells = one.len() == other.len() && moves.iter().all(|&(a, b)| cells.cell(a) == cells.cell(b));
    (keeps_cells && graph.is_kept_by(&moves, table)).then_some(moves)
}
