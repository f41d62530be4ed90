//! The indexed geometry against plain twins, on maps whose small whole coordinates make every kind of tie common.

use std::collections::BTreeSet;

use base::{Limits, Poll};
use geo::Coord;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::faces::Faces;
use super::nearness::{self, Streets, TOLERANCE};
use super::roads::{Network, SegmentId};
use crate::hull::Hull;
use crate::map::{Line, LinePoint, PointLabel};

fn point(random: &mut ChaCha8Rng, size: i32) -> Coord {
    Coord { x: random.random_range(0..size).into(), y: random.random_range(0..size).into() }
}

fn line(name: Option<&str>, points: impl IntoIterator<Item = impl Into<Coord>>) -> Option<Line> {
    let points = points.into_iter().map(Into::into).map(|at| LinePoint { at, label: PointLabel::Position(at) });
    Line::new("l", name, points.collect())
}

fn cross(a: Coord, b: Coord) -> f64 {
    a.x * b.y - a.y * b.x
}

fn length(a: Coord) -> f64 {
    a.x.hypot(a.y)
}

/// The faces by slabs. Between two x values with no end or crossing, the edges cut a slab into trapezoids, and two
/// trapezoids of adjacent slabs are in one face if they share a stretch of their wall that no edge covers.
struct Slabs {
    edges: Vec<[Coord; 2]>,
    walls: Vec<f64>,
}

impl Slabs {
    fn of(edges: &[[Coord; 2]]) -> Self {
        let mut walls = Vec::from_iter(edges.as_flattened().iter().map(|end| end.x).chain([-1e3, 1e3]));
        for (&[a, b], &[c, d]) in edges.iter().flat_map(|one| edges.iter().map(move |other| (one, other))) {
            let along = cross(c - a, d - c) / cross(b - a, d - c);
            walls.extend((0.0..=1.0).contains(&along).then_some(a.x + along * (b.x - a.x)));
        }
        Self { edges: edges.to_vec(), walls: distinct(walls) }
    }

    /// The height at `x` of each edge that spans the slab.
    fn heights(&self, slab: usize, x: f64) -> impl Iterator<Item = f64> {
        let middle = self.walls[slab].midpoint(self.walls[slab + 1]);
        let spanning = self.edges.iter().filter(move |[a, b]| (a.x < middle) != (b.x < middle));
        spanning.map(move |[a, b]| a.y + (x - a.x) * (b.y - a.y) / (b.x - a.x))
    }

    fn trapezoid(&self, slab: usize, at: Coord) -> (usize, usize) {
        (slab, self.heights(slab, at.x).filter(|y| *y < at.y).count())
    }

    /// For each point, the least trapezoid of its face.
    fn faces(&self, points: &[Coord]) -> Vec<(usize, usize)> {
        let mut open = Vec::new();
        for (slab, &x) in self.walls[1..self.walls.len() - 1].iter().enumerate() {
            let upright =
                Vec::from_iter(self.edges.iter().filter(|ends| ends.iter().all(|it| (it.x - x).abs() < 1e-9)));
            let marks = self.heights(slab, x).chain(self.heights(slab + 1, x)).chain([-1e3, 1e3]);
            for gap in distinct(marks.chain(upright.iter().flat_map(|[a, b]| [a.y, b.y])).collect()).windows(2) {
                let at = Coord { x, y: gap[0].midpoint(gap[1]) };
                if !upright.iter().any(|[a, b]| (a.y < at.y) != (b.y < at.y)) {
                    open.push([self.trapezoid(slab, at), self.trapezoid(slab + 1, at)]);
                }
            }
        }
        let mut faces = Vec::from_iter(
            points.iter().map(|at| self.trapezoid(self.walls.partition_point(|wall| *wall < at.x) - 1, *at)),
        );
        while let Some([a, b]) = open.pop() {
            let all = faces.iter_mut().chain(open.as_flattened_mut());
            all.filter(|trapezoid| **trapezoid == a.max(b)).for_each(|trapezoid| *trapezoid = a.min(b));
        }
        faces
    }
}

fn distinct(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    values.dedup_by(|a, b| (*a - *b).abs() < 1e-9);
    values
}

/// For each item, the position of the first that equals it.
fn classes<T: PartialEq>(items: &[T]) -> Vec<Option<usize>> {
    items.iter().map(|item| items.iter().position(|other| other == item)).collect()
}

#[test]
fn faces_are_those_that_slabs_give() {
    let (mut random, mut bounded) = (ChaCha8Rng::seed_from_u64(1), 0);
    for _ in 0..500 {
        let (size, mut edges) = (random.random_range(3..14), Vec::new());
        for _ in 0..random.random_range(0..7) {
            let (a, b) = (point(&mut random, size), point(&mut random, size));
            // Rectangles lie inside one another without touching, which other lines seldom do.
            let corners = match random.random_range(0..3) {
                0 => vec![a, (a.x, b.y).into(), b, (b.x, a.y).into(), a],
                1 => vec![a, b, point(&mut random, size), a],
                _ => vec![a, b],
            };
            edges.extend(corners.windows(2).map(|ends| [ends[0], ends[1]]));
        }
        // One offset is on no edge, and one puts the ray through vertices.
        let offsets = [(-0.5371, -0.28317), (-0.4129, 0.0)].map(Coord::from);
        let mut points = Vec::from_iter((0..80).map(|at| point(&mut random, size + 1) + offsets[at % 2]));
        points.push((-500.0, 0.5).into());
        let faces = Faces::of(&edges, &Limits::default()).unwrap();
        let nudged = Vec::from_iter(points.iter().map(|at| *at + (0.0, 1e-7).into()));
        let expected = classes(&Slabs::of(&edges).faces(&nudged));
        assert_eq!(classes(&Vec::from_iter(points.iter().map(|at| faces.at(*at)))), expected, "{edges:?}");
        bounded += BTreeSet::from_iter(expected).len() - 1;
    }
    assert!(bounded > 1000, "{bounded}");
}

fn to_line(at: Coord, a: Coord, b: Coord) -> f64 {
    let along = ((at - a).x * (b - a).x + (at - a).y * (b - a).y) / length(b - a).powi(2);
    length(if a == b { a } else { a + (b - a) * along.clamp(0.0, 1.0) } - at)
}

/// The distance between the convex hulls of two sets of points, from all their lines and triangles.
fn between(one: &[Coord], other: &[Coord]) -> f64 {
    let lines = |points: &[Coord]| Vec::from_iter(points.iter().flat_map(|&a| points.iter().map(move |&b| (a, b))));
    let mut least = f64::INFINITY;
    for (points, others) in [(one, other), (other, one)] {
        for (a, b) in lines(points) {
            for &at in others {
                let is_left = |from: Coord, to: Coord| cross(to - from, at - from) > 0.0;
                let is_inside = points.iter().any(|&c| is_left(a, b) && is_left(b, c) && is_left(c, a));
                let parts = |[p, q, r, s]: [Coord; 4]| cross(q - p, r - p) * cross(q - p, s - p) < 0.0;
                let crosses = others.iter().any(|&to| parts([a, b, at, to]) && parts([at, to, a, b]));
                least = least.min(if is_inside || crosses { 0.0 } else { to_line(at, a, b) });
            }
        }
    }
    least
}

/// The points of some buildings, which may overlap, and may be mere lines or points.
fn buildings(random: &mut ChaCha8Rng, count: usize, size: i32) -> Vec<Vec<Coord>> {
    let building = |_| {
        let (corner, width) = (point(random, size), *[1, 3, 3, 5, 5, 30].choose(random).unwrap());
        Vec::from_iter((0..random.random_range(1..6)).map(|_| corner + point(random, width)))
    };
    (0..count).map(building).collect()
}

const NEAR: [f64; 6] = [0.0, 1.0, 5.0, 20.0, 70.0, f64::INFINITY];

#[test]
fn the_nearest_segment_is_the_first_at_the_least_distance() {
    let (mut random, limits, mut joined) = (ChaCha8Rng::seed_from_u64(2), Limits::default(), 0);
    for _ in 0..100 {
        let size = *[8, 30, 400].choose(&mut random).unwrap();
        let lines = Vec::from_iter((0..random.random_range(0..10)).filter_map(|_| {
            let start = point(&mut random, size);
            line(None, Vec::from_iter((0..3).map(|_| start + point(&mut random, 8))))
        }));
        let network = Network::of(&lines, &limits).unwrap();
        let streets = Streets::new(&network.segments);
        for points in buildings(&mut random, 10, size) {
            let distances = Vec::from_iter(network.segments.iter().map(|segment| {
                let pieces = segment.points.windows(2).map(|ends| between(&points, &[ends[0].at, ends[1].at]));
                pieces.fold(f64::INFINITY, f64::min)
            }));
            let first = distances.iter().position(|own| distances.iter().all(|other| *own <= other + TOLERANCE));
            let hull = Hull::of(points).unwrap();
            for near in NEAR {
                let expected = first.filter(|&first| distances[first] <= near + TOLERANCE).map(SegmentId::new);
                assert_eq!(streets.nearest(&hull, near, &mut Poll::default(), &limits), Ok(expected), "{hull:?}");
                joined += usize::from(expected.is_some());
            }
        }
    }
    assert!((2000..5000).contains(&joined), "{joined}");
}

#[test]
fn neighbours_are_near_and_have_no_third_between_them() {
    let (mut random, mut joined) = (ChaCha8Rng::seed_from_u64(3), 0);
    for _ in 0..60 {
        let (count, size) = (random.random_range(1..80), *[6, 30, 200].choose(&mut random).unwrap());
        let points = buildings(&mut random, count, size);
        let hulls = Vec::from_iter(points.iter().filter_map(|points| Hull::of(points.clone())));
        let centroids = Vec::from_iter(hulls.iter().map(Hull::centroid));
        let has_third = |[a, b]: [Coord; 2]| {
            centroids.iter().any(|&third| length(third - a).max(length(third - b)) < length(a - b) - TOLERANCE)
        };
        let pairs = (0..count).flat_map(|first| (first + 1..count).map(move |second| [first, second]));
        let adjacent = pairs.filter(|pair| !has_third(pair.map(|at| centroids[at])));
        let adjacent = Vec::from_iter(adjacent.map(|[a, b]| ([a, b], between(&points[a], &points[b]))));
        for near in NEAR {
            let expected = Vec::from_iter(adjacent.iter().filter(|(_, gap)| *gap <= near + TOLERANCE).map(|it| it.0));
            let found = nearness::neighbours(&Vec::from_iter(&hulls), near, &mut Poll::default(), &Limits::default());
            assert_eq!(found.unwrap(), expected, "{near} {points:?}");
            joined += expected.len();
        }
    }
    assert!(joined > 5000, "{joined}");
}

#[test]
fn a_centroid_is_that_of_the_hulls_area() {
    let centroid = |points: &[(f64, f64)]| Hull::of(points.iter().map(|&at| at.into()).collect()).unwrap().centroid();
    let house = [(0.0, 0.0), (6.0, 0.0), (1.0, 1.0), (3.0, 0.0), (6.0, 1.0), (0.0, 4.0), (0.0, 0.0)];
    assert!(length(centroid(&house) - (2.4, 1.4).into()) < 1e-12);
    assert_eq!(centroid(&[(0.0, 0.0), (1.0, 1.0), (2.0, 2.0), (8.0, 8.0)]), (4.0, 4.0).into());
    assert_eq!(centroid(&[(2.0, 3.0); 5]), (2.0, 3.0).into());
}

#[test]
fn lines_are_cut_at_their_ends_and_at_points_used_twice() {
    let lines = [
        line(Some("High"), [(0.0, 0.0), (1.0, 0.0), (2.0, 0.0), (2.0, 0.0), (3.0, 0.0)]),
        // A bridge, and then a loop at the end of a stem.
        line(None, [(0.5, -1.0), (0.5, 1.0), (0.0, 2.0), (1.0, 2.0), (0.5, 1.0)]),
        line(None, [(2.0, 0.0), (5.0, 5.0)]),
        line(Some("High"), [(5.0, 5.0), (3.0, 0.0)]),
    ]
    .map(Option::unwrap);
    let network = Network::of(&lines, &Limits::default()).unwrap();
    assert_eq!(network.roads, ["High", "l", "l"]);
    let segments = Vec::from_iter(network.segments.iter().map(|it| (it.road.0, it.ends.map(|end| end.0))));
    assert_eq!(segments, [(0, [0, 1]), (0, [1, 2]), (1, [3, 4]), (1, [4, 4]), (2, [1, 5]), (0, [5, 2])]);
    let crossroads = Vec::from_iter(network.crossroads.iter().map(|it| (it.id.as_str(), it.road.0)));
    assert_eq!(crossroads, [("0 0", 0), ("2 0", 0), ("3 0", 0), ("0.5 -1", 1), ("0.5 1", 1), ("5 5", 0)]);
}

#[test]
fn a_heap_of_buildings_is_refused() {
    let hull = Hull::of(vec![Coord::zero()]).unwrap();
    let refusal = nearness::neighbours(&[&hull; 1500], 1.0, &mut Poll::default(), &Limits::default()).unwrap_err();
    assert!(refusal.message.contains("in one place"));
}
