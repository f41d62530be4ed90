//! The faces into which straight edges divide the plane, and which of them holds a point.
//!
//! The ends of the edges are rounded to a fine grid, and all else is exact. No crossing is ever rounded: it is known
//! only as a fraction of the way along each edge. So edges may cross, touch and overlap in any way.
//!
//! The edges are cut into *arcs*, which meet only at their ends. A face is a class of the *sides* of arcs. Two sides
//! face each other around a vertex, or across the gap between a vertex and the next arc to its west.

use std::cmp::Ordering;

use base::source::Diagnostic;
use base::{Limits, Poll, Stop, index_type};
use geo::Coord;
use hashbrown::HashMap;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree, RTreeObject};

/// The width of the grid in steps, at which a cross product still fits in 64 bits.
const GRID: f64 = (1 << 30) as f64;

/// Roads cross with no common point only at bridges and tunnels, so no real map comes near this.
const MOST_CROSSINGS: usize = 5_000_000;

index_type!(FaceId);

type Point = [i64; 2];

pub(super) struct Faces {
    grid: Grid,
    edges: Vec<Edge>,
    by_place: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
    /// The arcs of each edge, with the fractions at which they start.
    arcs: Vec<Vec<(Fraction, usize)>>,
    /// By [`Side::index`].
    of_side: Vec<FaceId>,
}

/// It runs north, or else due east.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    start: Point,
    step: Point,
}

/// What lies to the left of someone who walks along an arc.
#[derive(Clone, Copy)]
enum Side {
    Unbounded,
    Forwards(usize),
    Backwards(usize),
}

/// Someone who leaves a vertex along an arc.
#[derive(Clone, Copy)]
struct Departure {
    vertex: usize,
    arc: usize,
    is_backwards: bool,
    /// That of the edge, whichever way it is walked.
    step: Point,
}

/// The vertices on each edge, with the fractions at which they lie.
struct Cuts {
    /// The first vertices are the ends of edges. The others are crossings.
    ends: Vec<Point>,
    along: Vec<Vec<(Fraction, usize)>>,
    /// Several crossings, and an end, may be one point.
    same: UnionFind,
}

impl Faces {
    pub fn of(ends: &[[Coord; 2]], limits: &Limits) -> Result<Self, Diagnostic> {
        let grid = Grid::over(ends.as_flattened());
        let mut edges = Vec::from_iter(ends.iter().filter_map(|ends| Edge::between(ends.map(|at| grid.snap(at)))));
        edges.sort_unstable();
        edges.dedup();
        let boxes = edges.iter().enumerate().map(|(position, edge)| {
            GeomWithData::new(Rectangle::from_corners(as_floats(edge.start), as_floats(edge.end())), position)
        });
        let by_place = RTree::bulk_load(boxes.collect());
        let mut faces = Self { grid, edges, by_place, arcs: Vec::new(), of_side: Vec::new() };
        let mut cuts = faces.cuts(limits)?;
        let departures = faces.make_arcs(&mut cuts, limits)?;
        faces.unite_sides(&departures, &cuts.ends, limits)?;
        Ok(faces)
    }

    /// A point on an edge belongs to the face to its east, or else to its north.
    pub fn at(&self, point: Coord) -> FaceId {
        self.of_side[self.side_to_the_west(self.grid.snap(point), Ordering::is_le).index()]
    }

    fn cuts(&self, limits: &Limits) -> Result<Cuts, Diagnostic> {
        let mut ends = Vec::from_iter(self.edges.iter().flat_map(|edge| [edge.start, edge.end()]));
        ends.sort_unstable();
        ends.dedup();
        let vertex = |end: Point| ends.partition_point(|other| *other < end);
        let own_ends = |edge: &Edge| vec![(Fraction(0, 1), vertex(edge.start)), (Fraction(1, 1), vertex(edge.end()))];
        let mut along = Vec::from_iter(self.edges.iter().map(own_ends));
        let (mut vertices, mut made, mut poll) = (ends.len(), 0, Poll::default());
        for around in &self.by_place {
            let (first, edge) = (around.data, self.edges[around.data]);
            for second in self.by_place.locate_in_envelope_intersecting(around.envelope()).map(|found| found.data) {
                poll.tick(limits, 1)?;
                let other = self.edges[second];
                for end in [other.start, other.end()] {
                    if let Some(fraction) = edge.passes(end) {
                        along[first].push((fraction, vertex(end)));
                        made += 1;
                    }
                }
                if first < second
                    && let Some([own, others]) = edge.crosses(other)
                {
                    along[first].push((own, vertices));
                    along[second].push((others, vertices));
                    (vertices, made) = (vertices + 1, made + 1);
                }
            }
            if made > MOST_CROSSINGS {
                return Err(Diagnostic::new("the roads cross more than 5 million times without a common point"));
            }
        }
        let mut same = UnionFind::new(vertices);
        for cuts in &mut along {
            poll.tick(limits, 4 * cuts.len())?;
            cuts.sort_unstable();
            cuts.dedup_by(|(fraction, vertex), (earlier, kept)| {
                let is_same = fraction == earlier;
                if is_same {
                    same.unite(*vertex, *kept);
                }
                is_same
            });
        }
        Ok(Cuts { ends, along, same })
    }

    /// Gives both departures of each arc, by vertex and then anticlockwise from the east. Edges that overlap share arcs.
    fn make_arcs(&mut self, cuts: &mut Cuts, limits: &Limits) -> Result<Vec<Departure>, Stop> {
        let (mut by_ends, mut departures, mut poll) = (HashMap::new(), Vec::new(), Poll::default());
        for (&Edge { step, .. }, along) in self.edges.iter().zip(&cuts.along) {
            poll.tick(limits, 4 * along.len())?;
            let arcs = along.windows(2).map(|pair| {
                let [from, to] = [pair[0].1, pair[1].1].map(|vertex| cuts.same.find(vertex));
                let arc = *by_ends.entry([from, to]).or_insert_with(|| {
                    let arc = departures.len() / 2;
                    departures.push(Departure { vertex: from, arc, is_backwards: false, step });
                    departures.push(Departure { vertex: to, arc, is_backwards: true, step });
                    arc
                });
                (pair[0].0, arc)
            });
            self.arcs.push(arcs.collect());
        }
        departures.sort_unstable_by(|a, b| {
            (a.vertex, a.is_backwards).cmp(&(b.vertex, b.is_backwards)).then_with(|| 0.cmp(&cross(a.step, b.step)))
        });
        Ok(departures)
    }

    fn unite_sides(&mut self, departures: &[Departure], ends: &[Point], limits: &Limits) -> Result<(), Stop> {
        let (sides, mut poll) = (departures.len() + 1, Poll::default());
        let mut faces = UnionFind::new(sides);
        for around in departures.chunk_by(|a, b| a.vertex == b.vertex) {
            poll.tick(limits, 20 * around.len())?;
            for (departure, next) in around.iter().zip(around.iter().cycle().skip(1)) {
                faces.unite(departure.left().index(), next.right().index());
            }
            // Every connected part has a vertex from which no arc leads west, and that vertex is the end of an edge.
            if let Some(&end) = ends.get(around[0].vertex)
                && !around.iter().any(Departure::leads_west)
            {
                let before_west = around.iter().rfind(|it| !it.is_backwards).unwrap_or(&around[around.len() - 1]);
                faces.unite(before_west.left().index(), self.side_to_the_west(end, Ordering::is_lt).index());
            }
        }
        self.of_side = (0..sides).map(|side| FaceId::new(faces.find(side))).collect();
        Ok(())
    }

    /// The first side that a ray meets, which runs west from just north of the point. An edge counts if `is_west`
    /// accepts how its x compares with the point's.
    fn side_to_the_west(&self, [x, y]: Point, is_west: fn(Ordering) -> bool) -> Side {
        // The ray is followed in ever longer stretches, so that the edges beyond the first cost little.
        let mut reach = 1 << 20;
        loop {
            let stretch = AABB::from_corners(as_floats([x - reach, y]), as_floats([x, y]));
            let met = self.by_place.locate_in_envelope_intersecting(stretch).filter_map(|found| {
                let Edge { start, step } = self.edges[found.data];
                let rise = Some(y - start[1]).filter(|rise| (0..step[1]).contains(rise))?;
                let at = Fraction(start[0] * step[1] + rise * step[0], step[1]);
                is_west(at.cmp(&Fraction(x, 1))).then_some((at, Fraction(step[0], step[1]), found.data, rise))
            });
            match met.max() {
                Some((at, _, edge, rise)) if at >= Fraction(x - reach, 1) => {
                    let (arcs, along) = (&self.arcs[edge], Fraction(rise, self.edges[edge].step[1]));
                    return Side::Backwards(arcs[arcs.partition_point(|(start, _)| *start <= along) - 1].1);
                }
                _ if reach >= x => return Side::Unbounded,
                _ => reach *= 2,
            }
        }
    }
}

impl Edge {
    fn between([a, b]: [Point; 2]) -> Option<Self> {
        let (start, end) = if (a[1], a[0]) < (b[1], b[0]) { (a, b) } else { (b, a) };
        (a != b).then(|| Self { start, step: minus(end, start) })
    }

    fn end(self) -> Point {
        [self.start[0] + self.step[0], self.start[1] + self.step[1]]
    }

    /// How far along it the point lies, if it does so between the ends.
    fn passes(self, point: Point) -> Option<Fraction> {
        let (offset, axis) = (minus(point, self.start), usize::from(self.step[1] > 0));
        Fraction::proper(offset[axis], self.step[axis]).filter(|_| cross(self.step, offset) == 0)
    }

    /// How far along each of the two they cross, if they do so between the ends of both.
    fn crosses(self, other: Self) -> Option<[Fraction; 2]> {
        let (offset, turn) = (minus(other.start, self.start), cross(self.step, other.step));
        Some([Fraction::proper(cross(offset, other.step), turn)?, Fraction::proper(cross(offset, self.step), turn)?])
    }
}

impl Side {
    fn index(self) -> usize {
        match self {
            Self::Unbounded => 0,
            Self::Forwards(arc) => 2 * arc + 1,
            Self::Backwards(arc) => 2 * arc + 2,
        }
    }
}

impl Departure {
    fn left(&self) -> Side {
        if self.is_backwards { Side::Backwards(self.arc) } else { Side::Forwards(self.arc) }
    }

    fn right(&self) -> Side {
        Self { is_backwards: !self.is_backwards, ..*self }.left()
    }

    fn leads_west(&self) -> bool {
        if self.is_backwards { self.step[0] > 0 } else { self.step[0] < 0 }
    }
}

fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

fn cross(a: Point, b: Point) -> i64 {
    a[0] * b[1] - a[1] * b[0]
}

fn as_floats(point: Point) -> [f64; 2] {
    point.map(|value| value as f64)
}

/// Its step is a power of ten, so that decimal coordinates stay as they are written: 0.1 mm for a map of 100 km.
struct Grid {
    origin: Coord,
    steps_in_a_metre: f64,
}

impl Grid {
    fn over(points: &[Coord]) -> Self {
        let around = if points.is_empty() { AABB::from_point(Coord::zero()) } else { AABB::from_points(points) };
        let size = around.upper() - around.lower();
        let digits = (GRID / size.x.max(size.y).max(1.0)).log10().floor();
        Self { origin: around.lower(), steps_in_a_metre: 10f64.powi(digits as i32) }
    }

    /// A point that is off the grid comes to lie just off it.
    fn snap(&self, at: Coord) -> Point {
        let steps = (at - self.origin) * self.steps_in_a_metre;
        [steps.x, steps.y].map(|value| value.round().clamp(-1.0, GRID + 1.0) as i64)
    }
}

/// A numerator, and a denominator above zero.
#[derive(Clone, Copy, Debug)]
struct Fraction(i64, i64);

impl Fraction {
    /// `None` unless it lies strictly between 0 and 1.
    fn proper(above: i64, below: i64) -> Option<Self> {
        let (above, below) = (above * below.signum(), below.abs());
        (0 < above && above < below).then_some(Self(above, below))
    }
}

impl Ord for Fraction {
    fn cmp(&self, other: &Self) -> Ordering {
        (i128::from(self.0) * i128::from(other.1)).cmp(&(i128::from(other.0) * i128::from(self.1)))
    }
}

impl PartialOrd for Fraction {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Fraction {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Fraction {}

/// Classes of numbers. The least member stands for its class.
struct UnionFind(Vec<usize>);

impl UnionFind {
    fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    fn unite(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b);
    }
}
