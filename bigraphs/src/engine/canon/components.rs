//! The connected components that are left of a graph without the vertices that are alone in their cells.
//!
//! In an equitable partition, a vertex's cell says which of those it has arcs to. So each component can be put in order
//! on its own, and has all the automorphisms that it would have as a graph by itself.

use super::cells::Cells;
use super::graph::{ABSENT, Graph, Vertex};
use super::hash::combine;

pub(super) struct Components {
    /// Component by component, and within each in the order of the cells.
    pub vertices: Vec<Vertex>,
    /// Where each starts in `vertices`, and where the last one ends.
    pub starts: Vec<usize>,
}

impl Components {
    /// The partition must be equitable. The table `numbers` is a buffer like that of [`Graph::induced`].
    pub fn new(graph: &Graph, cells: &Cells, numbers: &mut [u32]) -> Self {
        let (mut vertices, mut starts) = (Vec::with_capacity(graph.vertices()), vec![0]);
        for &first in cells.order() {
            if numbers[first as usize] != ABSENT || cells.is_alone(first) {
                continue;
            }
            let (number, mut next) = (starts.len() as u32 - 1, vertices.len());
            numbers[first as usize] = number;
            vertices.push(first);
            while let Some(&vertex) = vertices.get(next) {
                for other in graph.around(vertex).iter().map(|neighbour| neighbour.vertex()) {
                    if numbers[other as usize] == ABSENT && !cells.is_alone(other) {
                        numbers[other as usize] = number;
                        vertices.push(other);
                    }
                }
                next += 1;
            }
            starts.push(next);
        }
        let mut free = starts.clone();
        for &vertex in cells.order() {
            if let Some(free) = free.get_mut(std::mem::replace(&mut numbers[vertex as usize], ABSENT) as usize) {
                vertices[*free] = vertex;
                *free += 1;
            }
        }
        Self { vertices, starts }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn get(&self, index: usize) -> &[Vertex] {
        &self.vertices[self.starts[index]..self.starts[index + 1]]
    }

    pub fn get_mut(&mut self, index: usize) -> &mut [Vertex] {
        &mut self.vertices[self.starts[index]..self.starts[index + 1]]
    }
}

/// A hash of the cells of a component's vertices.
pub(super) fn outline(component: &[Vertex], cells: &Cells) -> u64 {
    component.iter().fold(0, |hash, &vertex| combine(hash, cells.cell(vertex).into()))
}

/// Whether no two vertices of a component are in one cell. Its cells then say all there is to say of it.
pub(super) fn is_rigid(component: &[Vertex], cells: &Cells) -> bool {
    component.windows(2).all(|pair| cells.cell(pair[0]) != cells.cell(pair[1]))
}

/// A component as a graph by itself, with its partition, which is equitable.
pub(super) fn isolate(component: &[Vertex], graph: &Graph, cells: &Cells, numbers: &mut [u32]) -> (Graph, Cells) {
    let lengths = component.chunk_by(|&a, &b| cells.cell(a) == cells.cell(b)).map(<[_]>::len);
    let own = Graph::induced(component, numbers, |vertex| graph.around(vertex).iter().copied());
    (own, Cells::new((0..component.len() as Vertex).collect(), lengths))
}
