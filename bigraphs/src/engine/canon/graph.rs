//! A directed multigraph that is packed for refinement and search.

use smallvec::SmallVec;

pub type Vertex = u32;

/// A permutation, as the vertices that it moves with their images.
pub type Moves = Vec<(Vertex, Vertex)>;

/// In a table by vertex, it stands for one that is left out.
pub(super) const ABSENT: u32 = u32::MAX;

/// The far end of an arc, and the arc's direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Neighbour(u32);

impl Neighbour {
    #[inline]
    pub fn new(vertex: Vertex, is_above: bool) -> Self {
        Self(vertex << 1 | u32::from(is_above))
    }

    #[inline]
    pub fn vertex(self) -> Vertex {
        self.0 >> 1
    }

    #[inline]
    pub fn is_above(self) -> bool {
        self.0 & 1 == 1
    }
}

#[derive(Clone, Debug)]
pub struct Graph {
    starts: Vec<u32>,
    neighbours: Vec<Neighbour>,
}

impl Graph {
    /// An arc goes from the upper vertex to the lower one, and may be repeated.
    pub fn new(vertices: usize, arcs: &[(Vertex, Vertex)]) -> Self {
        let mut starts = vec![0; vertices + 2];
        arcs.iter().flat_map(|&(upper, lower)| [upper, lower]).for_each(|end| starts[end as usize + 2] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut neighbours = vec![Neighbour::default(); 2 * arcs.len()];
        for &(upper, lower) in arcs {
            for (own, other) in [(upper, Neighbour::new(lower, false)), (lower, Neighbour::new(upper, true))] {
                neighbours[starts[own as usize + 1] as usize] = other;
                starts[own as usize + 1] += 1;
            }
        }
        starts.pop();
        Self { starts, neighbours }
    }

    /// The graph on some vertices of another, which are numbered by their positions in `members`. The table `numbers`
    /// is a buffer by vertex of the other graph, which holds only [`ABSENT`] between calls.
    pub(super) fn induced<I: Iterator<Item = Neighbour>>(
        members: &[Vertex],
        numbers: &mut [u32],
        around: impl Fn(Vertex) -> I,
    ) -> Self {
        members.iter().zip(0..).for_each(|(&member, number)| numbers[member as usize] = number);
        let (mut starts, mut neighbours) =
            (Vec::with_capacity(members.len() + 1), Vec::with_capacity(3 * members.len()));
        starts.push(0);
        for &member in members {
            around(member).for_each(|neighbour| match numbers[neighbour.vertex() as usize] {
                ABSENT => {}
                number => neighbours.push(Neighbour::new(number, neighbour.is_above())),
            });
            starts.push(neighbours.len() as u32);
        }
        members.iter().for_each(|&member| numbers[member as usize] = ABSENT);
        Self { starts, neighbours }
    }

    pub(super) fn vertices(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(super) fn around(&self, vertex: Vertex) -> &[Neighbour] {
        &self.neighbours[self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize]
    }

    /// Whether the permutation keeps every arc. The table `images` is a buffer like that of [`Self::induced`].
    pub(super) fn is_kept_by(&self, moves: &Moves, images: &mut [u32]) -> bool {
        moves.iter().for_each(|&(from, to)| images[from as usize] = to);
        let image = |&neighbour: &Neighbour| match images[neighbour.vertex() as usize] {
            ABSENT => neighbour,
            image => Neighbour::new(image, neighbour.is_above()),
        };
        let is_kept = moves.iter().all(|&(from, to)| {
            let (mapped, wanted) = (self.around(from).iter().map(image), self.around(to));
            mapped.clone().eq(wanted.iter().copied()) || {
                let mut lists: [SmallVec<[Neighbour; 16]>; 2] = [mapped.collect(), wanted.into()];
                lists.iter_mut().for_each(|list| list.sort_unstable());
                lists[0] == lists[1]
            }
        });
        moves.iter().for_each(|&(from, _)| images[from as usize] = ABSENT);
        is_kept
    }
}
