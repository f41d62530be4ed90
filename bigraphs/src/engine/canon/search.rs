//! The search by individualisation and refinement, for the joints that refinement alone leaves alike.
//!
//! Independent parts of the graph are searched separately.

use super::dag::{Dag, Vertex, combine};
use super::partition::Partition;

/// A colouring of a part in which the joints are distinct.
struct Leaf {
    /// Equal for leaves that an automorphism maps to each other.
    certificate: u64,
    /// The joints that were individualised on the way.
    path: Vec<Vertex>,
    /// In the order of the part.
    colours: Vec<u64>,
}

/// The search for the least leaf of one part.
struct Search<'a> {
    part: &'a [Vertex],
    /// The colours that the part had before the search.
    initial_colours: Vec<u64>,
    path: Vec<Vertex>,
    /// The first leaf, and then the least if that is another.
    leaves: Vec<Leaf>,
    /// The automorphisms found, each as the joints that it moves.
    generators: Vec<Vec<(Vertex, Vertex)>>,
}

impl Dag {
    /// Gives the joints among these vertices distinct colours. `open` is used up as a buffer.
    pub fn canonise(&mut self, open: &mut Vec<Vertex>) {
        self.refine(open);
        if !open.is_empty() {
            let parts = self.split(open);
            self.resolve(&parts);
        }
    }

    fn individualise(&mut self, vertex: Vertex) {
        self.colours[vertex as usize] = combine(self.colours[vertex as usize], 1);
    }

    /// The connected parts that have a joint. Whatever surrounds a part has a unique colour, so each can be
    /// coloured on its own.
    fn split(&mut self, open: &[Vertex]) -> Vec<Vec<Vertex>> {
        const UNSEEN: u32 = u32::MAX;
        let mut marks = std::mem::take(&mut self.scratch.marks);
        marks.resize(self.colours.len(), 0);
        open.iter().for_each(|&vertex| marks[vertex as usize] = UNSEEN);
        let mut parts = Vec::new();
        let mut found = Vec::with_capacity(open.len());
        for &start in open {
            if marks[start as usize] != UNSEEN || !self.is_joint(start) {
                continue;
            }
            let number = parts.len() as u32 + 1;
            marks[start as usize] = number;
            found.clear();
            found.push(start);
            let mut next = 0;
            while let Some(&vertex) = found.get(next) {
                for &other in self.above.of(vertex).iter().chain(self.below.of(vertex)) {
                    if marks[other as usize] == UNSEEN {
                        marks[other as usize] = number;
                        found.push(other);
                    }
                }
                next += 1;
            }
            parts.push(Vec::with_capacity(found.len()));
        }
        for &vertex in open {
            if let Some(part) = parts.get_mut(std::mem::take(&mut marks[vertex as usize]) as usize - 1) {
                part.push(vertex);
            }
        }
        self.scratch.marks = marks;
        parts
    }

    /// Parts with equal certificates are interchangeable, so it does not matter which of them goes first.
    fn resolve(&mut self, parts: &[Vec<Vertex>]) {
        let mut certified: Vec<(u64, &[Vertex])> = parts.iter().map(|part| (self.search(part), &part[..])).collect();
        certified.sort_by_key(|&(certificate, _)| certificate);
        for (rank, (certificate, part)) in certified.into_iter().enumerate() {
            let salt = combine(certificate, rank as u64);
            for &vertex in part {
                self.colours[vertex as usize] = combine(self.colours[vertex as usize], salt);
            }
        }
    }

    /// Leaves the part with the colours of its least leaf, and gives that leaf's certificate.
    fn search(&mut self, part: &[Vertex]) -> u64 {
        if part.iter().filter(|&&vertex| self.is_joint(vertex)).count() == 1 {
            return self.certificate(part);
        }
        let mut search = Search {
            part,
            initial_colours: self.snapshot(part),
            path: Vec::new(),
            leaves: Vec::new(),
            generators: Vec::new(),
        };
        search.descend(self, part.to_vec());
        search.leaves.last().map_or(0, |least| {
            self.set_colours(part, &least.colours);
            least.certificate
        })
    }

    fn certificate(&mut self, part: &[Vertex]) -> u64 {
        self.sweep(part);
        part.iter().fold(0, |sum, &vertex| sum.wrapping_add(self.colours[vertex as usize]))
    }

    fn snapshot(&self, vertices: &[Vertex]) -> Vec<u64> {
        vertices.iter().map(|&vertex| self.colours[vertex as usize]).collect()
    }

    fn set_colours(&mut self, vertices: &[Vertex], colours: &[u64]) {
        vertices.iter().zip(colours).for_each(|(&vertex, &colour)| self.colours[vertex as usize] = colour);
    }

    fn joints_by_colour(&self, vertices: &[Vertex], colours: &[u64]) -> Vec<(u64, Vertex)> {
        let coloured = colours.iter().copied().zip(vertices.iter().copied());
        let mut joints: Vec<_> = coloured.filter(|&(_, vertex)| self.is_joint(vertex)).collect();
        joints.sort_unstable();
        joints
    }
}

impl Search<'_> {
    /// Searches below the present path, and gives the depth to which the search must backtrack.
    fn descend(&mut self, dag: &mut Dag, mut open: Vec<Vertex>) -> usize {
        dag.refine(&mut open);
        let parts = dag.split(&open);
        let [open] = &parts[..] else {
            dag.resolve(&parts);
            return self.leaf(dag);
        };
        let joints = dag.joints_by_colour(open, &dag.snapshot(open));
        let cells = joints.chunk_by(|a, b| a.0 == b.0);
        let cell: Vec<Vertex> =
            cells.min_by_key(|cell| cell.len()).into_iter().flatten().map(|joint| joint.1).collect();
        let (depth, saved) = (self.path.len(), dag.snapshot(self.part));
        let (mut orbits, mut joined) = (Partition::discrete(cell.len()), 0);
        for (index, &vertex) in cell.iter().enumerate() {
            if index > 0 {
                self.join_orbits(&cell, &mut orbits, joined);
                joined = self.generators.len();
                if orbits.find(index as u32) != index as u32 {
                    continue;
                }
                dag.set_colours(self.part, &saved);
            }
            dag.individualise(vertex);
            self.path.push(vertex);
            let resume = self.descend(dag, open.clone());
            self.path.pop();
            if resume < depth {
                return resume;
            }
        }
        depth
    }

    /// Joins the members of a sorted cell by those generators, from `first` on, that fix the path.
    fn join_orbits(&self, cell: &[Vertex], orbits: &mut Partition, first: usize) {
        for moves in &self.generators[first..] {
            if moves.iter().all(|(from, _)| !self.path.contains(from)) {
                for (from, to) in moves {
                    if let (Ok(from), Ok(to)) = (cell.binary_search(from), cell.binary_search(to)) {
                        orbits.join(from as u32, to as u32);
                    }
                }
            }
        }
    }

    /// The joints that an automorphism moves, if one turns the colours of one leaf into those of another.
    fn automorphism(&self, dag: &mut Dag, from: &[u64], to: &[u64]) -> Option<Vec<(Vertex, Vertex)>> {
        // By vertex, one more than its position in the part.
        let mut marks = std::mem::take(&mut dag.scratch.marks);
        marks.resize(dag.colours.len(), 0);
        self.part.iter().zip(1..).for_each(|(&vertex, mark)| marks[vertex as usize] = mark);
        let position = |vertex: Vertex| (marks[vertex as usize] as usize).checked_sub(1);
        let [sources, targets] = [from, to].map(|colours| self.in_order(dag, colours, position));
        let mut images = self.part.to_vec();
        sources.iter().zip(&targets).for_each(|(&source, &target)| images[source] = self.part[target]);
        let image = |vertex| position(vertex).map_or(vertex, |position| images[position]);
        let holds = sources.iter().zip(&targets).all(|(&source, &target)| {
            source == target
                || self.initial_colours[source] == self.initial_colours[target]
                    && dag.keeps_arcs(self.part[source], image)
        });
        self.part.iter().for_each(|&vertex| marks[vertex as usize] = 0);
        dag.scratch.marks = marks;
        let moves = self.part.iter().copied().zip(images).filter(|&(from, to)| from != to && dag.is_joint(from));
        holds.then(|| moves.collect())
    }

    /// The positions of the part, in an order that a leaf's colours decide as far as it matters. Only joints are sure
    /// to have colours of their own, so any other vertex is placed by way of the one above it.
    fn in_order(&self, dag: &Dag, colours: &[u64], position: impl Fn(Vertex) -> Option<usize>) -> Vec<usize> {
        let hangs = |at: usize| matches!(dag.above.of(self.part[at]), &[above] if position(above).is_some());
        let mut order: Vec<usize> = (0..self.part.len()).filter(|&at| !hangs(at)).collect();
        order.sort_unstable_by_key(|&at| (colours[at], at));
        let mut next = 0;
        while let Some(&above) = order.get(next) {
            let first = order.len();
            let below = dag.below.of(self.part[above]).iter().filter_map(|&vertex| position(vertex));
            order.extend(below.filter(|&at| hangs(at)));
            order[first..].sort_unstable_by_key(|&at| (colours[at], at));
            next += 1;
        }
        order
    }

    /// A leaf like an earlier one shows that the whole branch, from where their paths part, is like one
    /// already searched.
    fn leaf(&mut self, dag: &mut Dag) -> usize {
        let certificate = dag.certificate(self.part);
        let colours = dag.snapshot(self.part);
        if let Some(like) = self.leaves.iter().find(|leaf| leaf.certificate == certificate)
            && let Some(moves) = self.automorphism(dag, &like.colours, &colours)
        {
            self.generators.push(moves);
            return like.path.iter().zip(&self.path).take_while(|(a, b)| a == b).count();
        }
        if self.leaves.last().is_none_or(|least| certificate < least.certificate) {
            self.leaves.truncate(1);
            self.leaves.push(Leaf { certificate, path: self.path.clone(), colours });
        }
        self.path.len()
    }
}
