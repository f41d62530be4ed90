//! Lines that go directly from one box to another, straight or in a gentle curve, where nothing is in their way.

use super::geometry::{Point, Segment};
use super::grid::Area;

/// How far the middle of a line may be pulled aside, as a share of its length, in the order in which they are tried.
const BENDS: [f64; 11] = [0.0, 0.12, -0.12, 0.25, -0.25, 0.4, -0.4, 0.6, -0.6, 0.85, -0.85];
/// The least distance between two ports, in cells.
const PORT_DISTANCE: f64 = 1.3;

/// A box, with the radius of its corners in cells.
#[derive(Clone, Copy, Debug)]
pub struct Outline {
    pub area: Area,
    pub radius: f64,
}

/// A quadratic Bézier curve, in cells.
#[derive(Clone, Copy)]
pub struct Curve {
    pub from: Point,
    /// `None` for a straight line.
    pub control: Option<Point>,
    pub to: Point,
}

#[derive(Default)]
pub struct Sightlines {
    /// A line may cross only the boxes that hold one of its ends.
    pub boxes: Vec<Area>,
    /// It crosses none of these.
    pub labels: Vec<Area>,
    /// It stays in here.
    pub sheet: Area,
    ports: Vec<Point>,
}

impl Outline {
    /// Where a ray from the middle leaves it.
    fn exit(self, towards: Point) -> Point {
        let (centre, half) = (Point::centre_of(self.area), Point::from((self.area.width, self.area.height)) * 0.5);
        let radius = self.radius.min(half.x).min(half.y);
        let is_inside = |offset: Point| {
            let (x, y) = (offset.x.abs() - half.x + radius, offset.y.abs() - half.y + radius);
            Point { x: x.max(0.0), y: y.max(0.0) }.length() <= radius
        };
        let ray = (towards - centre) * (half.length() / towards.distance(centre).max(1e-9));
        let (mut inside, mut outside) = (0.0, 1.0);
        for _ in 0..16 {
            let middle = f64::midpoint(inside, outside);
            *(if is_inside(ray * middle) { &mut inside } else { &mut outside }) = middle;
        }
        centre + ray * inside
    }
}

impl Curve {
    /// Its two ends, and the points that cut it into so many pieces.
    pub fn points(self, pieces: usize) -> impl Iterator<Item = Point> {
        let control = self.control.unwrap_or(self.from.towards(self.to, 0.5));
        (0..=pieces).map(move |piece| {
            let along = piece as f64 / pieces as f64;
            self.from.towards(control, along).towards(control.towards(self.to, along), along)
        })
    }
}

/// The upright or level lines between the sides of two boxes that face each other, from the middle outwards.
fn square_lines(a: Outline, b: Outline) -> impl Iterator<Item = Curve> {
    let (a, b, inset) = (a.area, b.area, a.radius.max(b.radius) as i32);
    let (left, right, top, bottom) = (a.x.max(b.x), a.right().min(b.right()), a.y.max(b.y), a.bottom().min(b.bottom()));
    let outwards = move |low: i32, high: i32| {
        let mut along: Vec<_> = (low + inset..=high - inset).collect();
        along.sort_by_key(|at| (2 * at - low - high).abs());
        along.into_iter().take(24)
    };
    let (ys, xs) =
        (if a.y < b.y { [bottom, top] } else { [top, bottom] }, if a.x < b.x { [right, left] } else { [left, right] });
    let lines = outwards(left, right)
        .map(move |x| ys.map(|y| (x, y)))
        .chain(outwards(top, bottom).map(move |y| xs.map(|x| (x, y))));
    lines.map(|[from, to]| Curve { from: from.into(), control: None, to: to.into() })
}

impl Sightlines {
    /// The straightest clear line between two boxes. It keeps off the ends of earlier lines, except at `a` if that is
    /// a hub, whose spokes are all one link.
    pub fn between(&mut self, a: Outline, b: Outline, is_hub: bool) -> Option<Curve> {
        if a.area.overlaps(b.area) {
            return None;
        }
        let (start, end) = (Point::centre_of(a.area), Point::centre_of(b.area));
        let (from, to) = (a.exit(end), b.exit(start));
        let span = from.distance(to).max(10.0);
        let aside = (end - start).turned(Point { x: 0.0, y: 1.0 }) * (span / start.distance(end));
        let window = a.area.union(b.area).grown(span as i32);
        let foreign = self.boxes.iter().filter(|area| !area.holds(a.area) && !area.holds(b.area));
        let obstacles: Vec<_> = foreign.chain(&self.labels).filter(|area| area.overlaps(window)).collect();
        let is_on = |port: &Point, outline: Outline| outline.area.grown(2).holds(Area::at(port.rounded()));
        let ports: Vec<_> = self.ports.iter().filter(|port| is_on(port, a) || is_on(port, b)).collect();
        let curve = |bend: f64| {
            let control = from.towards(to, 0.5) + aside * bend;
            Curve { from: a.exit(control), control: (bend != 0.0).then_some(control), to: b.exit(control) }
        };
        let is_clear = |curve: &Curve| {
            let points: Vec<_> = curve.points(if curve.control.is_some() { 8 } else { 1 }).collect();
            let is_on_sheet = |point: &Point| self.sheet.holds(Area::at(point.rounded()));
            ports.iter().all(|port| {
                port.distance(curve.to) >= PORT_DISTANCE && (is_hub || port.distance(curve.from) >= PORT_DISTANCE)
            }) && points.iter().all(is_on_sheet)
                && points.windows(2).all(|it| !obstacles.iter().any(|&&area| Segment(it[0], it[1]).meets(area)))
        };
        // A line that is almost level or upright looks better if it is quite so.
        let is_askew = (end.x - start.x).abs().min((end.y - start.y).abs()) > 1.0;
        let (straight, bent) = BENDS.split_at(usize::from(is_askew));
        let curves = |bends: &'static [f64]| bends.iter().map(|&bend| curve(bend));
        let found = curves(straight).chain(square_lines(a, b)).chain(curves(bent)).find(is_clear)?;
        self.ports.extend([found.from, found.to]);
        Some(found)
    }
}
