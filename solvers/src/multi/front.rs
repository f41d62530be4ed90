//! The Pareto front of two objectives, by the sandwich algorithm.
//!
//! The hull of the known points lies below the front. The best weighted sum is a convex function of the weights, so
//! the solved sums bound all others from above. An edge of the hull is done when that bound is close enough to it.

use std::collections::{BTreeMap, BTreeSet};

use dashu::base::Abs;
use dashu::rational::RBig;

use super::arithmetic::dot;
use super::probe::{FINEST, Prober, REFINEMENT, UNNOTICED};
use crate::budget::Halt;
use crate::number::rational;

/// The gains of the two objectives.
pub(super) type Point = [RBig; 2];

struct Sandwich<'a> {
    prober: &'a mut dyn Prober,
    /// That of the front, or 0 in rationals.
    precision: f64,
    /// That of each sum.
    sum_precision: f64,
    points: Vec<Point>,
    /// By the second weight, where the two add up to 1: a bound on the sum.
    bounds: BTreeMap<RBig, RBig>,
    /// The second weights that have been solved at the present precision.
    solved: BTreeSet<RBig>,
    /// Whether every sum was as precise as it was asked to be.
    is_tight: bool,
}

/// The corners of the front, by falling first gain, and why they are not within the precision if they are not.
pub(super) fn front(prober: &mut dyn Prober, precision: f64) -> (Vec<Point>, Option<Halt>) {
    let precision = precision.min(0.1);
    let (points, bounds, solved) = Default::default();
    let mut sandwich =
        Sandwich { prober, precision, sum_precision: precision / 8.0, points, bounds, solved, is_tight: true };
    let halt = sandwich.close().err();
    (trimmed(&hull(sandwich.points), precision / 8.0).to_vec(), halt)
}

/// The second weight, where the two add up to 1.
fn share(weights: &[RBig]) -> RBig {
    &weights[1] / (&weights[0] + &weights[1])
}

/// The weights under which two points have the same sum. Both are positive if the points follow each other on a front.
fn normal(first: &Point, second: &Point) -> Point {
    [&second[1] - &first[1], &first[0] - &second[0]]
}

/// The corners of the hull that no other point dominates, by falling first gain.
fn hull(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_unstable_by(|first, second| second.cmp(first));
    let mut corners: Vec<Point> = Vec::new();
    for point in points {
        if corners.last().is_some_and(|last| last[1] >= point[1]) {
            continue;
        }
        while let [.., before, last] = &corners[..] {
            let weights = normal(before, &point);
            if dot(&weights, last) > dot(&weights, before) {
                break;
            }
            corners.pop();
        }
        corners.push(point);
    }
    corners
}

/// Drops the corners at either end that beat the next by no more than a relative margin. The best strategy for one
/// objective alone is often needlessly bad for the other, and rounding can keep it on the hull.
fn trimmed(mut corners: &[Point], margin: f64) -> &[Point] {
    let (Some([first, _]), Some([_, second])) = (corners.first(), corners.last()) else { return corners };
    let least = [first, second].map(|best| best - best.clone().abs() * rational(margin));
    while corners.len() > 1 && corners[1][0] >= least[0] {
        corners = &corners[1..];
    }
    while corners.len() > 1 && corners[corners.len() - 2][1] >= least[1] {
        corners = &corners[..corners.len() - 1];
    }
    corners
}

impl Sandwich<'_> {
    fn close(&mut self) -> Result<(), Halt> {
        let axes = [[RBig::ONE, RBig::ZERO], [RBig::ZERO, RBig::ONE]];
        for weights in &axes {
            let point = self.solve(weights)?;
            self.points.extend(point);
        }
        loop {
            self.points = hull(std::mem::take(&mut self.points));
            let (tolerance, solved) = (self.tolerance(), self.solved.len());
            let corners = trimmed(&self.points, self.precision / 8.0).to_vec();
            let mut is_closed = true;
            for (weights, end) in axes.iter().zip([&corners[0], &corners[corners.len() - 1]]) {
                if !self.is_close(weights, end, &tolerance) {
                    is_closed = false;
                    let point = self.solve(weights)?;
                    self.points.extend(point);
                }
            }
            // Going along the front in order lets each sum start from a similar one.
            let mut edges: Vec<_> = corners.windows(2).map(|ends| [ends[0].clone(), ends[1].clone()]).collect();
            while let Some([first, second]) = edges.pop() {
                let weights = normal(&first, &second);
                if weights.iter().any(|weight| *weight <= RBig::ZERO) || self.is_close(&weights, &first, &tolerance) {
                    continue;
                }
                is_closed = false;
                if let Some(point) = self.solve(&weights)?
                    && !self.is_close(&weights, &first, &tolerance)
                {
                    let is_beyond = dot(&weights, &point) > dot(&weights, &first);
                    self.points.push(point.clone());
                    if is_beyond {
                        edges.extend([[first, point.clone()], [point, second]]);
                    }
                }
            }
            if is_closed {
                return Ok(());
            } else if self.solved.len() == solved {
                self.sum_precision /= REFINEMENT;
                if !self.is_tight || self.sum_precision < FINEST {
                    return Err(Halt::Hopeless);
                }
                self.solved.clear();
            }
        }
    }

    /// By axis, how far the front may lie beyond the hull. The ends of the hull may overstate the front's largest
    /// values, so those that barely beat their neighbours do not count, and half of the precision is kept back.
    fn tolerance(&self) -> Point {
        let corners = trimmed(&self.points, 2.0 * self.precision);
        [0, 1].map(|axis| {
            let largest = corners.iter().map(|corner| corner[axis].clone().abs()).max().unwrap_or_default();
            largest * rational(self.precision / 2.0) + rational(if self.precision > 0.0 { UNNOTICED } else { 0.0 })
        })
    }

    /// Whether no achievable point has a sum that beats a corner's by more than the tolerance.
    fn is_close(&self, weights: &Point, corner: &Point, tolerance: &Point) -> bool {
        let share = share(weights);
        let (Some((left, below)), Some((right, above))) =
            (self.bounds.range(..=&share).next_back(), self.bounds.range(&share..).next())
        else {
            return false;
        };
        let bound =
            if left == right { below.clone() } else { below + (above - below) * (&share - left) / (right - left) };
        bound * (&weights[0] + &weights[1]) <= dot(weights, corner) + dot(weights, tolerance)
    }

    /// The best point for a sum. `None` if that has been solved before.
    fn solve(&mut self, weights: &Point) -> Result<Option<Point>, Halt> {
        let weights = self.prober.round(weights);
        let share = share(&weights);
        if !self.solved.insert(share.clone()) {
            return Ok(None);
        }
        let probe = self.prober.probe(&weights, self.sum_precision)?;
        let bound = probe.bound / (&weights[0] + &weights[1]);
        let known = self.bounds.entry(share).or_insert_with(|| bound.clone());
        *known = bound.min(known.clone());
        self.is_tight &= probe.is_tight;
        Ok(probe.gains.try_into().ok())
    }
}
