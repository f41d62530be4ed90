//! An ordered partition of a graph's vertices, and its exact refinement by Hopcroft's method.
//!
//! Refining takes O(m log n) however long the graph's paths are, and after one vertex is individualised it costs only
//! what splits. Where a cell comes to lie does not depend on how the vertices are numbered.

use std::collections::VecDeque;
use std::ops::Range;

use super::graph::{Graph, Vertex};
use super::hash::combine;

/// A cell goes by the position of its first vertex.
pub(super) type Cell = u32;

#[derive(Clone, Copy, Debug, Default)]
struct Member {
    position: u32,
    cell: Cell,
    /// Its arcs to the cell that is splitting the others: those upwards in the low half, and the rest in the high half.
    arcs: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Extent {
    len: u32,
    /// How many of its vertices have arcs to the splitting cell. They are at its end.
    touched: u32,
    is_queued: bool,
}

#[derive(Clone, Debug)]
pub struct Cells {
    order: Vec<Vertex>,
    /// By vertex.
    members: Vec<Member>,
    /// By cell.
    extents: Vec<Extent>,
    count: usize,
    /// Each cell that was split off, with the one that it came from.
    trail: Vec<(Cell, Cell)>,
    /// The cells that may still split others.
    queue: VecDeque<Cell>,
    splitter: Vec<Vertex>,
    touched: Vec<Cell>,
}

impl Cells {
    /// The coarsest equitable partition in which the vertices of a cell have one colour. Cells ascend by colour.
    pub fn equitable<C: Ord>(graph: &Graph, colour: impl Fn(Vertex) -> C) -> Self {
        let mut coloured = Vec::from_iter((0..graph.vertices() as Vertex).map(|vertex| (colour(vertex), vertex)));
        coloured.sort_unstable();
        let order = coloured.iter().map(|(_, vertex)| *vertex).collect();
        let mut cells = Self::new(order, coloured.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len));
        let mut cell = 0;
        while (cell as usize) < coloured.len() {
            cells.enqueue(cell);
            cell += cells.len(cell);
        }
        cells.refine(graph, |_| true);
        cells
    }

    /// The vertices in order, cut into cells of these lengths.
    pub(super) fn new(order: Vec<Vertex>, lengths: impl Iterator<Item = usize>) -> Self {
        let (mut members, mut extents) = (vec![Member::default(); order.len()], vec![Extent::default(); order.len()]);
        let (mut start, mut count) = (0, 0);
        for len in lengths {
            extents[start].len = len as u32;
            for position in start..start + len {
                members[order[position] as usize] = Member { position: position as u32, cell: start as Cell, arcs: 0 };
            }
            (start, count) = (start + len, count + 1);
        }
        let (trail, queue, splitter, touched) = Default::default();
        Self { order, members, extents, count, trail, queue, splitter, touched }
    }

    pub(super) fn order(&self) -> &[Vertex] {
        &self.order
    }

    #[inline]
    pub fn cell(&self, vertex: Vertex) -> Cell {
        self.members[vertex as usize].cell
    }

    #[inline]
    pub(super) fn len(&self, cell: Cell) -> u32 {
        self.extents[cell as usize].len
    }

    #[inline]
    pub(super) fn is_alone(&self, vertex: Vertex) -> bool {
        self.len(self.cell(vertex)) == 1
    }

    pub(super) fn is_discrete(&self) -> bool {
        self.count == self.order.len()
    }

    pub(super) fn vertices(&self, cell: Cell) -> &[Vertex] {
        &self.order[cell as usize..(cell + self.len(cell)) as usize]
    }

    /// The cells that make up a range of positions.
    pub(super) fn within(&self, range: Range<u32>) -> impl Iterator<Item = Cell> {
        let first = Some(range.start).filter(|&cell| cell < range.end);
        std::iter::successors(first, move |&cell| Some(cell + self.len(cell)).filter(|&next| next < range.end))
    }

    /// A moment at which the partition is equitable, to return to.
    pub(super) fn mark(&self) -> usize {
        self.trail.len()
    }

    /// Restores the cells, but not the order within them.
    pub(super) fn undo_to(&mut self, mark: usize) {
        for (new, old) in self.trail.drain(mark..).rev() {
            let len = self.extents[new as usize].len;
            self.order[new as usize..][..len as usize].iter().for_each(|&it| self.members[it as usize].cell = old);
            self.extents[old as usize].len += len;
            self.count -= 1;
        }
    }

    /// Gives the vertex a cell of its own, at the end of the one that it was in.
    pub(super) fn individualise(&mut self, vertex: Vertex) {
        let cell = self.cell(vertex);
        let last = cell + self.len(cell) - 1;
        if last > cell {
            self.put(vertex, last);
            self.split_off(cell, last..last + 1);
            self.enqueue(last);
        }
    }

    /// Makes the partition equitable. `record` gets a hash of what each cell did to the others. If it returns false,
    /// so does this, and the work so far must be undone.
    pub(super) fn refine(&mut self, graph: &Graph, mut record: impl FnMut(u64) -> bool) -> bool {
        let mut goes_on = true;
        while let Some(cell) = self.queue.pop_front() {
            self.extents[cell as usize].is_queued = false;
            if goes_on && !self.is_discrete() {
                self.count_arcs(graph, cell);
                if !self.touched.is_empty() {
                    self.touched.sort_unstable();
                    let trace =
                        (0..self.touched.len()).fold(cell.into(), |trace, at| self.split(self.touched[at], trace));
                    goes_on = record(trace);
                }
            }
        }
        goes_on
    }

    #[inline]
    fn count_arcs(&mut self, graph: &Graph, splitter: Cell) {
        self.touched.clear();
        self.splitter.clear();
        self.splitter
            .extend_from_slice(&self.order[splitter as usize..][..self.extents[splitter as usize].len as usize]);
        for at in 0..self.splitter.len() {
            for neighbour in graph.around(self.splitter[at]) {
                let member = &mut self.members[neighbour.vertex() as usize];
                let (cell, is_new, extent) = (member.cell, member.arcs == 0, &mut self.extents[member.cell as usize]);
                if extent.len == 1 {
                    continue;
                }
                member.arcs += if neighbour.is_above() { 1 << 32 } else { 1 };
                if is_new {
                    if extent.touched == 0 {
                        self.touched.push(cell);
                    }
                    extent.touched += 1;
                    let position = cell + extent.len - extent.touched;
                    self.put(neighbour.vertex(), position);
                }
            }
        }
    }

    /// Splits a cell by the numbers of arcs, and adds that to a hash.
    #[inline]
    fn split(&mut self, cell: Cell, mut trace: u64) -> u64 {
        let Extent { len, touched, is_queued } = self.extents[cell as usize];
        self.extents[cell as usize].touched = 0;
        let (mut start, end, first_new) = (cell + len - touched, cell + len, self.trail.len());
        let (touched, members) = (&mut self.order[start as usize..end as usize], &mut self.members);
        if !touched.is_sorted_by_key(|&vertex| members[vertex as usize].arcs) {
            touched.sort_unstable_by_key(|&vertex| members[vertex as usize].arcs);
            touched.iter().zip(start..).for_each(|(&vertex, position)| members[vertex as usize].position = position);
        }
        while start < end {
            let (arcs, mut next) = (self.members[self.order[start as usize] as usize].arcs, start);
            while next < end && self.members[self.order[next as usize] as usize].arcs == arcs {
                self.members[self.order[next as usize] as usize].arcs = 0;
                next += 1;
            }
            trace = combine(trace ^ arcs, start.into());
            if start > cell {
                self.split_off(cell, start..next);
            }
            start = next;
        }
        // What the largest part would do to other cells follows from what the whole did and the other parts do.
        let parts = self.trail[first_new..].iter().map(|split| split.0);
        let largest = parts.fold(cell, |largest, part| if self.len(part) > self.len(largest) { part } else { largest });
        let spared = if is_queued { cell } else { largest };
        for at in first_new..self.trail.len() {
            let part = self.trail[at].0;
            self.enqueue(if part == spared { cell } else { part });
        }
        trace
    }

    #[inline]
    fn split_off(&mut self, old: Cell, Range { start, end }: Range<u32>) {
        self.order[start as usize..end as usize].iter().for_each(|&vertex| self.members[vertex as usize].cell = start);
        self.extents[start as usize].len = end - start;
        self.extents[old as usize].len -= end - start;
        self.trail.push((start, old));
        self.count += 1;
    }

    #[inline]
    fn enqueue(&mut self, cell: Cell) {
        self.extents[cell as usize].is_queued = true;
        self.queue.push_back(cell);
    }

    /// Exchanges the vertex with the one at a position.
    #[inline]
    fn put(&mut self, vertex: Vertex, position: u32) {
        let from = std::mem::replace(&mut self.members[vertex as usize].position, position);
        let other = std::mem::replace(&mut self.order[position as usize], vertex);
        self.order[from as usize] = other;
        self.members[other as usize].position = from;
    }
}
