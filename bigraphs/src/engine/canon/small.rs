//! Canonical colouring of a small graph with little symmetry, which is what nearly every state comes down to.
//!
//! It has no tables to set up and no pruning but by twins, and gives up where that would be slow. Whether it gives
//! up does not depend on numbering, so equal graphs are always coloured by the same method.

use smallvec::SmallVec;

use super::graph::Vertex;
use super::hash::{combine, mix};

pub const MOST_VERTICES: usize = 32;

/// It gives up where the choices along one path of the search multiply to more than this.
const MOST_CHOICES: u32 = 32;

type Colours = [u64; MOST_VERTICES];

/// A set of vertices, as bits.
type Set = u32;

/// Each end adds the other's colour to its own, times its weight.
#[derive(Clone, Copy, Debug)]
struct Edge {
    ends: [u8; 2],
    weights: [u64; 2],
}

#[derive(Clone, Debug, Default)]
pub struct SmallGraph {
    vertices: usize,
    colours: Colours,
    edges: Vec<Edge>,
    /// The sum of the weights from each vertex to each. It is empty until it is needed.
    matrix: Vec<u64>,
    /// Whether some entry of the matrix is a sum of several weights, and so may equal another by chance.
    has_sums: bool,
}

/// A colouring with every vertex distinct, and a hash of the graph under it.
type Leaf = (u64, Colours);

impl SmallGraph {
    pub fn clear(&mut self) {
        self.vertices = 0;
        self.edges.clear();
        self.matrix.clear();
        self.has_sums = false;
    }

    /// The graph must have fewer than [`MOST_VERTICES`] so far.
    #[inline]
    pub fn add_vertex(&mut self, colour: u64) -> Vertex {
        self.colours[self.vertices] = colour;
        self.vertices += 1;
        self.vertices as Vertex - 1
    }

    /// The weights say how each end sees the edge. They should be hashes.
    #[inline]
    pub fn add_edge(&mut self, ends: [Vertex; 2], weights: [u64; 2]) {
        self.edges.push(Edge { ends: ends.map(|end| end as u8), weights: weights.map(|weight| weight | 1) });
    }

    #[inline]
    pub fn colour(&self, vertex: Vertex) -> u64 {
        self.colours[vertex as usize % MOST_VERTICES]
    }

    /// Gives all vertices distinct colours, unless it gives up.
    pub fn canonise(&mut self) -> bool {
        let mut colours = self.colours;
        if let Some(cell) = self.refine(&mut colours) {
            let mut least = None;
            if !self.search(&colours, cell, 1, &mut least) {
                return false;
            }
            colours = least.map_or(colours, |leaf| leaf.1);
        }
        self.colours = colours;
        true
    }

    /// Tries one vertex of each class of twins in the cell.
    fn search(&mut self, colours: &Colours, cell: Set, choices: u32, least: &mut Option<Leaf>) -> bool {
        let firsts = members(cell).filter(|&vertex| {
            members(cell).take_while(|&other| other < vertex).all(|other| !self.are_twins(other, vertex))
        });
        let firsts: Set = firsts.fold(0, |set, vertex| set | 1 << vertex);
        let choices = choices * firsts.count_ones();
        choices <= MOST_CHOICES
            && members(firsts).all(|vertex| {
                let mut colours = *colours;
                colours[vertex] = combine(colours[vertex], 1);
                if let Some(cell) = self.refine(&mut colours) {
                    return self.search(&colours, cell, choices, least);
                }
                self.round(&mut colours);
                let certificate = colours[..self.vertices].iter().fold(0u64, |sum, &colour| sum.wrapping_add(colour));
                if least.as_ref().is_none_or(|least| certificate < least.0) {
                    *least = Some((certificate, colours));
                }
                true
            })
    }

    /// Refines, and puts cells of twins in any order. Gives the smallest cell that is left.
    #[inline]
    fn refine(&mut self, colours: &mut Colours) -> Option<Set> {
        let mut repeats = Set::MAX;
        loop {
            self.round(colours);
            let before = std::mem::replace(&mut repeats, self.repeats(colours));
            let smallest = self.order_twins(colours, &mut repeats);
            if repeats == 0 || repeats.count_ones() == before.count_ones() {
                return smallest;
            }
        }
    }

    #[inline]
    fn round(&self, colours: &mut Colours) {
        let mut sums = [0u64; MOST_VERTICES];
        for edge in &self.edges {
            let [one, other] = edge.ends.map(|end| usize::from(end) % MOST_VERTICES);
            sums[one] = sums[one].wrapping_add(colours[other].wrapping_mul(edge.weights[0]));
            sums[other] = sums[other].wrapping_add(colours[one].wrapping_mul(edge.weights[1]));
        }
        colours[..self.vertices].iter_mut().zip(sums).for_each(|(colour, sum)| *colour = mix(*colour ^ sum));
    }

    /// The vertices that have the colour of an earlier one.
    #[inline]
    fn repeats(&self, colours: &Colours) -> Set {
        // Most colours are new, and a look at six of their bits shows it.
        let (mut seen, mut repeats) = (0u64, 0);
        for (vertex, &colour) in colours[..self.vertices].iter().enumerate() {
            let bit = 1 << (colour >> 58);
            if seen & bit != 0 && colours[..vertex].contains(&colour) {
                repeats |= 1 << vertex;
            }
            seen |= bit;
        }
        repeats
    }

    /// Tells apart the members of each cell that has only twins, and takes them out of `repeats`. Gives the
    /// smallest other cell.
    #[inline]
    fn order_twins(&mut self, colours: &mut Colours, repeats: &mut Set) -> Option<Set> {
        let (mut left, mut smallest) = (*repeats, None);
        while let Some(vertex) = members(left).next() {
            let colour = colours[vertex];
            let cell = colours[..self.vertices]
                .iter()
                .enumerate()
                .fold(0, |cell, (other, &its)| cell | Set::from(its == colour) << other);
            left &= !cell;
            if members(cell).all(|other| other == vertex || self.are_twins(vertex, other)) {
                members(cell).zip(0..).for_each(|(member, rank)| colours[member] = combine(colour, rank));
                *repeats &= !cell;
            } else if smallest.is_none_or(|(size, least, _)| (cell.count_ones(), colour) < (size, least)) {
                smallest = Some((cell.count_ones(), colour, cell));
            }
        }
        smallest.map(|smallest| smallest.2)
    }

    /// Whether exchanging the two, and nothing else, is an automorphism.
    fn are_twins(&mut self, one: usize, other: usize) -> bool {
        let size = self.vertices;
        if self.matrix.is_empty() {
            self.matrix.resize(size * size, 0);
            for edge in &self.edges {
                let [from, to] = edge.ends.map(usize::from);
                self.has_sums |= from == to || self.matrix[from * size + to] != 0;
                self.matrix[from * size + to] = self.matrix[from * size + to].wrapping_add(edge.weights[0]);
                self.matrix[to * size + from] = self.matrix[to * size + from].wrapping_add(edge.weights[1]);
            }
        }
        let [a, b] = [one, other].map(|row| &self.matrix[row * size..][..size]);
        let differences =
            a.iter().zip(b).enumerate().fold(0, |set, (column, (a, b))| set | Set::from(a != b) << column);
        differences & !(1 << one | 1 << other) == 0
            && (a[one], a[other]) == (b[other], b[one])
            && (!self.has_sums || self.ends_at(one, other) == self.ends_at(other, one))
    }

    /// The edges at a vertex, as it sees them. It and its supposed twin go by their roles, not by their numbers.
    fn ends_at(&self, vertex: usize, twin: usize) -> SmallVec<[(usize, u64, u64); 16]> {
        let role = |end: u8| match usize::from(end) {
            end if end == vertex => MOST_VERTICES,
            end if end == twin => MOST_VERTICES + 1,
            end => end,
        };
        let sides = self.edges.iter().flat_map(|edge| [(edge, 0), (edge, 1)]);
        let own = sides.filter(|(edge, side)| usize::from(edge.ends[*side]) == vertex);
        let mut ends: SmallVec<_> =
            own.map(|(edge, side)| (role(edge.ends[1 - side]), edge.weights[side], edge.weights[1 - side])).collect();
        ends.sort_unstable();
        ends
    }
}

#[inline]
fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let least = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        least
    })
}
