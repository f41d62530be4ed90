//! The convex hull of a building, and distances from it.

use geo::convex_hull::graham_hull;
use geo::{Centroid, Coord, Distance, Euclidean, Intersects, Line, Polygon};
use rstar::AABB;

/// A convex polygon, which may have shrunk to a line or a point.
#[derive(Clone, Debug)]
pub(crate) struct Hull(Polygon);

impl Hull {
    /// `None` if there are no points.
    pub fn of(mut points: Vec<Coord>) -> Option<Self> {
        points.sort_unstable_by(|a, b| (a.x + 0.0).total_cmp(&(b.x + 0.0)).then(a.y.total_cmp(&b.y)));
        points.dedup();
        (!points.is_empty()).then(|| {
            let mut ring = graham_hull(&mut points, false);
            ring.0.shrink_to_fit();
            Self(Polygon::new(ring, Vec::new()))
        })
    }

    /// The first is also the last, so there are at least two.
    pub fn corners(&self) -> &[Coord] {
        &self.0.exterior().0
    }

    pub fn moved(&self, to: impl Fn(Coord) -> Coord) -> Self {
        Self::of(self.corners().iter().copied().map(to).collect()).expect("a hull has corners")
    }

    /// The centre of its area, or else the middle of its line.
    pub fn centroid(&self) -> Coord {
        // Where the corners are all but in line, rounding can move the centre of the area anywhere.
        let (envelope, first) = (self.envelope(0.0), self.corners()[0]);
        envelope.min_point(&self.0.centroid().map_or(first, Coord::from).into()).into()
    }

    /// The box around it, grown by `margin` on each side.
    pub fn envelope(&self, margin: f64) -> AABB<[f64; 2]> {
        let tight = AABB::from_points(self.corners());
        let margin = Coord { x: margin, y: margin };
        AABB::from_corners((tight.lower() - margin).into(), (tight.upper() + margin).into())
    }

    pub fn distance_to(&self, line: &Line) -> f64 {
        if self.0.intersects(&line.start) {
            return 0.0;
        }
        self.0.exterior().lines().map(|side| Euclidean.distance(&side, line)).fold(f64::INFINITY, f64::min)
    }

    pub fn is_within(&self, distance: f64, other: &Self) -> bool {
        other.0.exterior().lines().any(|side| self.distance_to(&side) <= distance)
            || other.0.intersects(&self.corners()[0])
    }
}
