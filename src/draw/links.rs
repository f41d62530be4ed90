//! Draws the link graph as curves. A link between two boxes goes directly if it can. Any other is a tree, grown as in
//! Prim's algorithm to the nearest port that it lacks.

use std::fmt::Write as _;

use hashbrown::HashSet;

use super::geometry::{Point, ring};
use super::grid::{Area, BORDER, CELL, Grid, GridPoint, LABEL, LINE, distance, pixels};
use super::sightlines::{Outline, Sightlines};
use super::svg::{Anchor, Figure, text_width};

/// How far along a line a bend is rounded, in cells.
const ROUNDING: usize = 4;
/// Of a link with more ports than this, the rest are joined in order and not by nearness.
const MAX_SORTED: usize = 200;

/// Somewhere that a line ends.
#[derive(Clone, Copy, Debug)]
pub enum End {
    /// Anywhere on this outline, where a dot is drawn.
    Port(Outline),
    /// The same for a connector, which is drawn as a small square.
    Connector(Outline),
    Name(GridPoint),
}

impl End {
    pub fn centre(&self) -> GridPoint {
        match self {
            Self::Port(outline) | Self::Connector(outline) => outline.area.centre(),
            Self::Name(point) => *point,
        }
    }

    pub fn holds(&self, other: &Self) -> bool {
        self.outline().zip(other.outline()).is_some_and(|(own, other)| own.area.holds(other.area))
    }

    fn outline(&self) -> Option<Outline> {
        match self {
            Self::Port(outline) | Self::Connector(outline) => Some(*outline),
            Self::Name(_) => None,
        }
    }
}

pub struct LinkRouter {
    grid: Grid,
    sightlines: Sightlines,
    /// The points where a new dot would touch a line or another dot.
    taken: HashSet<GridPoint>,
}

impl LinkRouter {
    pub fn new(grid: Grid, sightlines: Sightlines) -> Self {
        Self { grid, sightlines, taken: HashSet::new() }
    }

    fn free_points(&self, end: End) -> Vec<GridPoint> {
        let Some(Outline { area, .. }) = end.outline() else { return vec![end.centre()] };
        let free: Vec<_> = area.border(2).filter(|point| !self.taken.contains(point)).collect();
        if free.is_empty() { area.border(2).collect() } else { free }
    }

    fn occupy(&mut self, end: End, point: impl Into<Point>, class: &str, figure: &mut Figure) {
        let point = point.into();
        let Point { x, y } = point * CELL;
        match end {
            End::Name(_) => return,
            End::Port(_) => figure.dot((x, y), 2.6, class),
            End::Connector(_) => figure.rectangle((x - 3.0, y - 3.0), (6.0, 6.0), 0.0, class),
        }
        self.taken.extend(Area::at(point.rounded()).grown(1).points());
        self.grid.penalise([point.rounded()], LABEL);
    }

    /// Joins two boxes by a line that is straight or nearly so, if there is a clear one. Returns the points on it.
    pub fn join_directly(
        &mut self,
        [a, b]: [End; 2],
        is_hub: bool,
        ink: &str,
        figure: &mut Figure,
    ) -> Option<Vec<GridPoint>> {
        let curve = self.sightlines.between(a.outline()?, b.outline()?, is_hub)?;
        let written = |point: Point| format!("{:.1} {:.1}", point.x * CELL, point.y * CELL);
        let bend = curve.control.map_or("L".into(), |control| format!("Q{} ", written(control)));
        figure.path(&format!("M{}{bend}{}", written(curve.from), written(curve.to)), &format!("line {ink}"));
        let pieces = 2 * curve.from.distance(curve.to) as usize + 2;
        let mut points: Vec<_> = curve.points(pieces).map(Point::rounded).collect();
        points.dedup();
        self.grid.penalise(points.iter().copied(), LINE);
        self.occupy(a, curve.from, &format!("solid {ink}"), figure);
        self.occupy(b, curve.to, &format!("solid {ink}"), figure);
        Some(points)
    }

    /// Writes a name in the clearest place within `reach` of one of the points, of which the first are preferred.
    /// Returns the point of its outline that is nearest to the first.
    pub fn write_name(&mut self, name: &str, near: &[GridPoint], reach: i32, figure: &mut Figure) -> GridPoint {
        let half = (text_width(name) / CELL / 2.0).ceil() as i32;
        let around = |(x, y): GridPoint| Area { x: x - half, y: y - 1, width: 2 * half, height: 2 };
        let first = near.first().copied().unwrap_or_default();
        let mut best = (u32::MAX, first);
        'search: for radius in 2..=reach + half {
            for (&(x, y), (dx, dy)) in near.iter().flat_map(|point| ring(radius).map(move |offset| (point, offset))) {
                let (centre, gap) = ((x + dx, y + dy), (dx.abs() - half).max(dy.abs() - 1));
                let penalty = self.grid.penalty_in(around(centre)).filter(|_| gap > 0 && gap <= reach);
                let Some(cost) = penalty.map(|penalty| penalty + distance((0, 0), (dx, dy)) / 4) else { continue };
                best = best.min((cost, centre));
            }
            if best.0 < u32::from(BORDER) {
                break 'search;
            }
        }
        let area = around(best.1);
        figure.text(pixels(best.1), Anchor::Middle, "name", name);
        self.grid.penalise(area.points(), LABEL);
        self.sightlines.labels.push(area.grown(1));
        area.grown(1).border(1).min_by_key(|&point| distance(point, first)).unwrap_or(first)
    }

    /// Draws a line that ends in a bar, for an edge with nothing else on it.
    pub fn stub(&mut self, end: End, ink: &str, figure: &mut Figure) {
        let (x, _) = end.centre();
        let points = self.free_points(end).into_iter();
        let Some(point) = points.min_by_key(|point| (-point.1, point.0.abs_diff(x))) else { return };
        let length = if end.outline().is_some_and(|it| it.area.bottom() == point.1) { 7 } else { -7 };
        let (x, y) = pixels(point);
        figure.path(&format!("M{x} {y}v{length}m-3.5 0h7"), &format!("line {ink}"));
        self.occupy(end, point, &format!("solid {ink}"), figure);
        self.grid.penalise(Area::at(point).grown(1).points(), LABEL);
    }

    /// Joins the ends with lines of one class, and marks ports and forks with dots of another. Returns points on the
    /// lines.
    pub fn join(&mut self, ends: &[End], line: &str, dot: &str, figure: &mut Figure) -> Vec<GridPoint> {
        let Some((&first, rest)) = ends.split_first() else { return Vec::new() };
        let mut rest: Vec<_> = rest.iter().map(|&end| (distance(first.centre(), end.centre()), end)).collect();
        let mut tree = Vec::new();
        while let Some(nearest) = (0..rest.len().min(MAX_SORTED)).min_by_key(|&index| rest[index].0) {
            let (_, end) = rest.swap_remove(nearest);
            for (known, other) in rest.iter_mut().take(MAX_SORTED) {
                *known = distance(end.centre(), other.centre()).min(*known);
            }
            let is_first = tree.is_empty();
            let mut starts = if is_first { self.free_points(first) } else { tree.clone() };
            let mut goals = self.free_points(end);
            if is_first && first.centre() == end.centre() && starts.len() > 1 {
                // Two ports of one node: a loop long enough to see.
                starts.truncate(1);
                goals.retain(|&goal| distance(goal, starts[0]) >= 30);
            }
            let (data, from, to) = match self.grid.route(&starts, &goals) {
                Some(route) => {
                    self.taken.extend(&route);
                    (rounded(&route, &mut tree), route[0], route[route.len() - 1])
                }
                None => {
                    let closest =
                        |points: &[GridPoint], to| points.iter().copied().min_by_key(|&point| distance(point, to));
                    let from = closest(&starts, end.centre()).unwrap_or(first.centre());
                    let to = closest(&goals, from).unwrap_or(end.centre());
                    (arc(from, to), from, to)
                }
            };
            figure.path(&data, line);
            if is_first {
                self.occupy(first, from, dot, figure);
            } else {
                figure.dot(pixels(from), 1.9, dot);
            }
            self.occupy(end, to, dot, figure);
            if tree.is_empty() {
                tree.push(to);
            }
        }
        tree
    }
}

/// Returns the SVG path of a route with its bends rounded, and adds to `forks` the points that still lie on it.
fn rounded(route: &[GridPoint], forks: &mut Vec<GridPoint>) -> String {
    let step = |at: usize| (route[at + 1].0 - route[at].0, route[at + 1].1 - route[at].1);
    let last = route.len() - 1;
    let corners: Vec<_> = (0..=last).filter(|&at| at == 0 || at == last || step(at - 1) != step(at)).collect();
    let mut on_path: Vec<_> = (0..=last).map(|at| at > 1 && at + 1 < last).collect();
    let (x, y) = pixels(route[0]);
    let mut data = format!("M{x} {y}");
    for three in corners.windows(3) {
        let (at, (x, y)) = (three[1], pixels(route[three[1]]));
        let [back, on] = [at - three[0], three[2] - at].map(|length| (length as f64 / 2.0).min(ROUNDING as f64));
        let ((in_x, in_y), (out_x, out_y)) = (pixels(step(at - 1)), pixels(step(at)));
        let (before, after) = ((x - back * in_x, y - back * in_y), (x + on * out_x, y + on * out_y));
        let _ = write!(data, "L{} {}Q{x} {y} {} {}", before.0, before.1, after.0, after.1);
        on_path[at - (back / 2.0) as usize..=at + (on / 2.0) as usize].fill(false);
    }
    forks.extend(route.iter().zip(on_path).filter_map(|(&point, on_path)| on_path.then_some(point)));
    let (x, y) = pixels(route[last]);
    data + &format!("L{x} {y}")
}

/// A plain curve, for when no route was found.
fn arc(from: GridPoint, to: GridPoint) -> String {
    let ((x0, y0), (x1, y1)) = (pixels(from), pixels(to));
    let middle = f64::midpoint(y0, y1) - 8.0;
    format!("M{x0} {y0}C{x0} {middle} {x1} {middle} {x1} {y1}")
}
