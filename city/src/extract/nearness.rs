//! What a building is next to: the nearest segment, and its neighbours in the block.

use base::source::Diagnostic;
use base::{Limits, Poll, Stop};
use geo::Line;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, RTree, RTreeObject, SelectionFunction};

use super::roads::{Segment, SegmentId};
use crate::hull::Hull;

/// In metres. Distances that differ by less are equal, so that rounding decides no tie.
pub(super) const TOLERANCE: f64 = 1e-6;

/// How many of the buildings around one are used to rule out those further off.
const WITNESSES: usize = 12;

/// A block has about three joins for each building at most, unless many buildings have one centroid.
const MOST_EXTRA_JOINS: usize = 1_000_000;

type Point = [f64; 2];

/// The straight pieces of all segments.
pub(super) struct Streets(RTree<GeomWithData<Rectangle<Point>, (SegmentId, Line)>>);

impl Streets {
    pub fn new(segments: &[Segment]) -> Self {
        let pieces = segments.iter().enumerate().flat_map(|(position, segment)| {
            segment.points.windows(2).map(move |ends| {
                let line = Line::new(ends[0].at, ends[1].at);
                let around = Rectangle::from_corners(line.start.into(), line.end.into());
                GeomWithData::new(around, (SegmentId::new(position), line))
            })
        });
        Self(RTree::bulk_load(pieces.collect()))
    }

    /// The first of the segments that are nearest to the hull, if they are within `near`.
    pub fn nearest(&self, hull: &Hull, near: f64, poll: &mut Poll, limits: &Limits) -> Result<Option<SegmentId>, Stop> {
        if self.0.size() == 0 {
            return Ok(None);
        }
        // The search widens step by step, so that a large `near` costs little.
        let mut reach = near.min(32.0);
        loop {
            let mut found = Vec::new();
            for piece in self.0.locate_in_envelope_intersecting(hull.envelope(reach + 2.0 * TOLERANCE)) {
                poll.tick(limits, 4 * hull.corners().len())?;
                found.push((piece.data.0, hull.distance_to(&piece.data.1)));
            }
            let least = found.iter().map(|(_, distance)| *distance).fold(f64::INFINITY, f64::min);
            if least <= reach + TOLERANCE {
                return Ok(found.iter().filter(|(_, distance)| *distance <= least + TOLERANCE).map(|it| it.0).min());
            } else if reach >= near {
                return Ok(None);
            }
            reach = near.min(least).min(2.0 * reach);
        }
    }
}

/// The pairs of buildings whose hulls are within `near`, and whose centroids are adjacent in the relative neighbourhood
/// graph of all the centroids. They are in order, and each has the lesser position first.
pub(super) fn neighbours(
    hulls: &[&Hull],
    near: f64,
    poll: &mut Poll,
    limits: &Limits,
) -> Result<Vec<[usize; 2]>, Diagnostic> {
    let centroids: Vec<Point> = hulls.iter().map(|hull| hull.centroid().into()).collect();
    let by_centroid = RTree::bulk_load(centroids.clone());
    let boxes = hulls.iter().enumerate().map(|(at, hull)| GeomWithData::new(Rectangle::from(hull.envelope(0.0)), at));
    let by_hull = RTree::bulk_load(boxes.collect());
    let mut pairs = Vec::new();
    for (first, &own) in centroids.iter().enumerate() {
        let witnesses = Vec::from_iter(by_centroid.nearest_neighbor_iter(own).take(WITNESSES + 1).copied());
        let reach = hulls[first].envelope(near + TOLERANCE);
        let may_have_neighbour = |around: &AABB<Point>| {
            reach.intersects(around) && !witnesses.iter().any(|&witness| hides(witness, own, around))
        };
        poll.tick(limits, 100)?;
        for second in by_hull.locate_with_selection_function(Within(may_have_neighbour)).map(|found| found.data) {
            poll.tick(limits, hulls[first].corners().len() * hulls[second].corners().len())?;
            if first < second
                && is_lune_empty(own, centroids[second], &by_centroid)
                && hulls[first].is_within(near + TOLERANCE, hulls[second])
            {
                pairs.push([first, second]);
            }
        }
        if pairs.len() > 3 * hulls.len() + MOST_EXTRA_JOINS {
            return Err(Diagnostic::new(
                "so many buildings stand in one place that they would have over a million joins",
            ));
        }
    }
    pairs.sort_unstable();
    Ok(pairs)
}

/// Whether no point is nearer to both `a` and `b` than they are to each other.
fn is_lune_empty(a: Point, b: Point, points: &RTree<Point>) -> bool {
    let radius = distance(a, b) - TOLERANCE;
    let touches_lune = |around: &AABB<Point>| [a, b].iter().all(|end| around.distance_2(end).sqrt() < radius);
    points.locate_with_selection_function(Within(touches_lune)).next().is_none()
}

/// Whether the witness lies in the lune of `own` and every point of the box. The points that are nearer to the witness by
/// some margin form a convex set, so the corners decide.
fn hides(witness: Point, own: Point, around: &AABB<Point>) -> bool {
    const MARGIN: f64 = 2.0 * TOLERANCE;
    let ([west, south], [east, north]) = (around.lower(), around.upper());
    let corners = [[west, south], [west, north], [east, south], [east, north]];
    distance(own, witness) + MARGIN < around.distance_2(&own).sqrt()
        && corners.into_iter().all(|corner| distance(corner, witness) + MARGIN < distance(corner, own))
}

fn distance(a: Point, b: Point) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}

/// Selects the objects whose boxes pass a test. A box must pass if one inside it does.
struct Within<F>(F);

impl<T: RTreeObject, F: Fn(&T::Envelope) -> bool> SelectionFunction<T> for Within<F> {
    fn should_unpack_parent(&self, envelope: &T::Envelope) -> bool {
        self.0(envelope)
    }

    fn should_unpack_leaf(&self, leaf: &T) -> bool {
        self.0(&leaf.envelope())
    }
}
