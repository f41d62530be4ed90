//! Points and straight lines in the plane.

use std::ops::{Add, Mul, Sub};

use super::grid::{Area, GridPoint};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y }
    }
}

impl Mul<f64> for Point {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { x: self.x * factor, y: self.y * factor }
    }
}

impl From<GridPoint> for Point {
    fn from((x, y): GridPoint) -> Self {
        Self { x: x.into(), y: y.into() }
    }
}

impl Point {
    pub fn centre_of(area: Area) -> Self {
        Self::from((area.x + area.right(), area.y + area.bottom())) * 0.5
    }

    /// The mean of no points is the origin.
    pub fn mean(points: impl Iterator<Item = Self>) -> Self {
        let (sum, count) = points.fold((Self::default(), 0.0), |(sum, count), point| (sum + point, count + 1.0));
        sum * (1.0 / f64::max(count, 1.0))
    }

    /// The greater of each coordinate.
    pub fn at_least(self, other: Self) -> Self {
        Self { x: self.x.max(other.x), y: self.y.max(other.y) }
    }

    pub fn length(self) -> f64 {
        (self.x * self.x + self.y * self.y).sqrt()
    }

    pub fn distance(self, other: Self) -> f64 {
        (self - other).length()
    }

    /// The point at this fraction of the way to the other.
    pub fn towards(self, other: Self, fraction: f64) -> Self {
        self + (other - self) * fraction
    }

    /// The product of two complex numbers, which turns this one by the angle of the other.
    pub fn turned(self, by: Self) -> Self {
        Self { x: self.x * by.x - self.y * by.y, y: self.x * by.y + self.y * by.x }
    }

    pub fn rounded(self) -> GridPoint {
        (self.x.round() as i32, self.y.round() as i32)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Segment(pub Point, pub Point);

impl Segment {
    /// Segments that only touch do not cross.
    pub fn crosses(self, other: Self) -> bool {
        let side = |Self(a, b): Self, point: Point| (b.x - a.x) * (point.y - a.y) - (b.y - a.y) * (point.x - a.x);
        side(self, other.0) * side(self, other.1) < 0.0 && side(other, self.0) * side(other, self.1) < 0.0
    }

    /// Whether it passes through the area, by Liang and Barsky's clipping.
    pub fn meets(self, area: Area) -> bool {
        let (mut enters, mut leaves) = (0.0f64, 1.0f64);
        for (from, to, low, high) in
            [(self.0.x, self.1.x, area.x, area.right()), (self.0.y, self.1.y, area.y, area.bottom())]
        {
            let (low, high) = (f64::from(low), f64::from(high));
            if from.max(to) <= low || from.min(to) >= high {
                return false;
            } else if from != to {
                let (a, b) = ((low - from) / (to - from), (high - from) / (to - from));
                (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
            }
        }
        enters < leaves
    }
}

/// The offsets whose greater coordinate is `radius` in size: the outline of a square about the origin.
pub fn ring(radius: i32) -> impl Iterator<Item = GridPoint> {
    let sides = (-radius..radius).flat_map(move |at| [(at, -radius), (radius, at), (-at, radius), (-radius, -at)]);
    sides.chain((radius == 0).then_some((0, 0)))
}
