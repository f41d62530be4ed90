//! Colour refinement: tell vertices apart by the colours around them.

use super::{Adjacency, Dag, Vertex, combine, mix};

/// With fewer open vertices than this, another sweep is cheaper than following the changes.
const SPREAD_FROM: usize = 96;

#[derive(Clone, Debug, Default)]
pub(super) struct Scratch {
    /// Open addressing: one more than a position in the list being classified, or 0.
    table: Vec<u32>,
    repeated: Vec<bool>,
    unique: Vec<Vertex>,
    /// By vertex. All zero between calls.
    pub(super) marks: Vec<u32>,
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

    pub(super) fn sweep(&mut self, vertices: &[Vertex]) {
        self.sweep_up(vertices);
        vertices.iter().for_each(|&vertex| recolour(&mut self.colours, &self.above, vertex));
    }

    /// Refines until the joints are distinct or nothing splits. Leaves in `open` the vertices that still share
    /// their colour, or nothing if no joint does.
    pub fn refine(&mut self, open: &mut Vec<Vertex>) {
        let mut cells = 1;
        loop {
            self.sweep(open);
            let shared = self.keep_repeated(open);
            if !open.iter().any(|&vertex| self.is_joint(vertex)) {
                return open.clear();
            }
            if shared == cells && self.scratch.unique.is_empty() {
                return;
            }
            cells = shared;
            if open.len() >= SPREAD_FROM && !self.scratch.unique.is_empty() {
                self.spread(open);
                cells = 0;
            }
        }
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
