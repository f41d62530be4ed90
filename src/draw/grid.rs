//! Routes lines over a grid by weighted A*: around labels, across few borders and other lines, and with few bends.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The side of a cell, in pixels.
pub const CELL: f64 = 5.0;

// Penalties for passing through a point. A step along an axis costs 10.
pub const LABEL: u16 = 3000;
pub const BORDER: u16 = 45;
pub const NEAR_BORDER: u16 = 5;
pub const LINE: u16 = 70;
/// The turns that a line may take, in eighths of a circle, each with its cost.
const TURNS: [(u8, u32); 5] = [(0, 0), (1, 14), (7, 14), (2, 60), (6, 60)];
/// The heading of a point where the line may start, and which it may leave in any direction.
const START: u8 = 8;
/// How many points the searches for one line, and for one picture, may expand.
const LINE_BUDGET: usize = 100_000;
const PICTURE_BUDGET: usize = 2_000_000;
/// A larger picture is not searched.
const MAX_POINTS: i64 = 4_000_000;

const DIRECTIONS: [GridPoint; 8] = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)];

/// A corner of a cell.
pub type GridPoint = (i32, i32);

/// A rectangle, in cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Area {
    pub x: i32,
    pub y: i32,
    pub width: i32,
    pub height: i32,
}

impl Area {
    pub fn at((x, y): GridPoint) -> Self {
        Self { x, y, width: 0, height: 0 }
    }

    /// Areas that only touch do not overlap.
    pub fn overlaps(self, other: Self) -> bool {
        self.x < other.right() && other.x < self.right() && self.y < other.bottom() && other.y < self.bottom()
    }

    pub fn holds(self, other: Self) -> bool {
        self.union(other) == self
    }

    /// The least area that holds both.
    pub fn union(self, other: Self) -> Self {
        let (x, y) = (self.x.min(other.x), self.y.min(other.y));
        Self { x, y, width: self.right().max(other.right()) - x, height: self.bottom().max(other.bottom()) - y }
    }

    pub fn right(&self) -> i32 {
        self.x + self.width
    }

    pub fn bottom(&self) -> i32 {
        self.y + self.height
    }

    pub fn centre(&self) -> GridPoint {
        (self.x + self.width / 2, self.y + self.height / 2)
    }

    pub fn shift(&mut self, x: i32, y: i32) {
        (self.x, self.y) = (self.x + x, self.y + y);
    }

    pub fn grown(&self, by: i32) -> Self {
        Self { x: self.x - by, y: self.y - by, width: self.width + 2 * by, height: self.height + 2 * by }
    }

    /// The points of its outline that are at least `inset` from a corner: bottom, top, then the sides.
    pub fn border(self, inset: i32) -> impl Iterator<Item = GridPoint> {
        let across = move |y| (self.x + inset..=self.right() - inset).map(move |x| (x, y));
        let down = move |x| (self.y + inset.max(1)..=self.bottom() - inset.max(1)).map(move |y| (x, y));
        across(self.bottom()).chain(across(self.y)).chain(down(self.x)).chain(down(self.right()))
    }

    pub fn points(self) -> impl Iterator<Item = GridPoint> {
        (self.y..=self.bottom()).flat_map(move |y| (self.x..=self.right()).map(move |x| (x, y)))
    }
}

pub fn pixels((x, y): GridPoint) -> (f64, f64) {
    (f64::from(x) * CELL, f64::from(y) * CELL)
}

/// The least that a route between two points can cost.
pub fn distance(a: GridPoint, b: GridPoint) -> u32 {
    let (dx, dy) = (a.0.abs_diff(b.0), a.1.abs_diff(b.1));
    10 * dx.max(dy) + 4 * dx.min(dy)
}

pub struct Grid {
    /// Both are 0 for a picture that is too large to search.
    columns: i32,
    rows: i32,
    /// By point, as is `visits`.
    penalties: Vec<u16>,
    visits: Vec<Visit>,
    /// The number of the present search. A visit that has another number is out of date.
    search: u32,
    /// The weight of the heuristic, in halves.
    weight: u32,
    budget: usize,
}

/// What a search knows of a point. It keeps only the cheapest way there, whatever direction that arrives from.
#[derive(Clone, Copy, Default)]
struct Visit {
    search: u32,
    cost: u32,
    /// The position in `DIRECTIONS` of the step that arrives here, or `START`.
    heading: u8,
    is_goal: bool,
    is_expanded: bool,
}

impl Grid {
    /// `lines` is about how many lines will be routed.
    pub fn new(width: i32, height: i32, lines: usize) -> Self {
        let fits = lines > 0 && i64::from(width + 1) * i64::from(height + 1) <= MAX_POINTS;
        let (columns, rows) = if fits { (width + 1, height + 1) } else { (0, 0) };
        let points = (columns * rows) as usize;
        // Crossings make a route dearer than its length. Unless the heuristic grows with them, each search in a
        // crowded picture floods the whole grid.
        let weight = (3 + lines / 50).min(6) as u32;
        let (penalties, visits) = (vec![0; points], vec![Visit::default(); points]);
        Self { columns, rows, penalties, visits, search: 0, weight, budget: PICTURE_BUDGET }
    }

    fn index(&self, (x, y): GridPoint) -> Option<usize> {
        ((0..self.columns).contains(&x) && (0..self.rows).contains(&y)).then(|| (y * self.columns + x) as usize)
    }

    fn point(&self, index: usize) -> GridPoint {
        (index as i32 % self.columns, index as i32 / self.columns)
    }

    pub fn penalise(&mut self, points: impl IntoIterator<Item = GridPoint>, penalty: u16) {
        if self.penalties.is_empty() {
            return;
        }
        for point in points {
            if let Some(index) = self.index(point) {
                self.penalties[index] = self.penalties[index].saturating_add(penalty);
            }
        }
    }

    /// The sum of the penalties in an area. `None` if some of it is off the grid.
    pub fn penalty_in(&self, area: Area) -> Option<u32> {
        area.points().map(|point| Some(u32::from(self.penalties[self.index(point)?]))).sum()
    }

    /// Finds a cheap route from one of `starts` to one of `goals`, which later lines then avoid. Returns `None` if the
    /// search runs out of budget.
    pub fn route(&mut self, starts: &[GridPoint], goals: &[GridPoint]) -> Option<Vec<GridPoint>> {
        let route = self.search(starts, goals)?;
        self.penalise(route.iter().copied(), LINE);
        // Without this, two diagonals could cross for nothing or run too close together.
        let diagonals = route.windows(2).filter(|pair| pair[0].0 != pair[1].0 && pair[0].1 != pair[1].1);
        self.penalise(diagonals.flat_map(|pair| [(pair[0].0, pair[1].1), (pair[1].0, pair[0].1)]), LINE / 2);
        Some(route)
    }

    fn visit(&mut self, index: usize) -> &mut Visit {
        let visit = &mut self.visits[index];
        if visit.search != self.search {
            *visit = Visit { search: self.search, cost: u32::MAX, ..Visit::default() };
        }
        visit
    }

    fn search(&mut self, starts: &[GridPoint], goals: &[GridPoint]) -> Option<Vec<GridPoint>> {
        self.search += 1;
        self.budget = self.budget.checked_sub(starts.len() / 8)?;
        let low = goals.iter().copied().reduce(|a, b| (a.0.min(b.0), a.1.min(b.1)))?;
        let high = goals.iter().copied().reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)))?;
        let weight = self.weight;
        let heuristic =
            |(x, y): GridPoint| distance((x, y), (x.clamp(low.0, high.0), y.clamp(low.1, high.1))) * weight / 2;
        // An entry of the queue is one word, so that comparing two is quick.
        let entry = |priority: u32, index: usize| Reverse(u64::from(priority) << 32 | index as u64);
        for &goal in goals {
            self.visit(self.index(goal)?).is_goal = true;
        }
        let mut entries = Vec::with_capacity(starts.len());
        for &start in starts {
            let index = self.index(start)?;
            // A fork on a border would look like a port.
            let cost = 4 * u32::from(self.penalties[index]);
            let visit = self.visit(index);
            if !visit.is_goal {
                (visit.cost, visit.heading) = (cost, START);
                entries.push(entry(cost + heuristic(start), index));
            }
        }
        let mut queue = BinaryHeap::from(entries);
        for _ in 0..LINE_BUDGET {
            self.budget = self.budget.checked_sub(1)?;
            let index = queue.pop()?.0 as u32 as usize;
            let here = self.visits[index];
            if here.is_goal {
                return Some(self.route_to(index));
            } else if here.is_expanded {
                continue;
            }
            self.visits[index].is_expanded = true;
            let point = self.point(index);
            let any_direction: [(u8, u32); 8] = std::array::from_fn(|turn| (turn as u8, 0));
            for &(turn, bend) in if here.heading == START { &any_direction[..] } else { &TURNS[..] } {
                let heading = (here.heading + turn) % 8;
                let (dx, dy) = DIRECTIONS[usize::from(heading)];
                let next = (point.0 + dx, point.1 + dy);
                let Some(index) = self.index(next) else { continue };
                let penalty = u32::from(self.penalties[index]);
                let visit = self.visit(index);
                let step = distance(point, next) + bend + if visit.is_goal { 0 } else { penalty };
                let cost = here.cost.saturating_add(step);
                if cost < visit.cost && !visit.is_expanded && visit.heading != START {
                    (visit.cost, visit.heading) = (cost, heading);
                    queue.push(entry(cost.saturating_add(heuristic(next)), index));
                }
            }
        }
        None
    }

    fn route_to(&self, goal: usize) -> Vec<GridPoint> {
        let backwards = std::iter::successors(Some(self.point(goal)), |&(x, y)| {
            let (dx, dy) = DIRECTIONS.get(usize::from(self.visits[self.index((x, y))?].heading))?;
            Some((x - dx, y - dy))
        });
        let mut route: Vec<_> = backwards.collect();
        route.reverse();
        route
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn routes_in_a_crowded_picture_avoid_labels_and_expand_few_points() {
        let (lines, mut random) = (160, ChaCha8Rng::seed_from_u64(1));
        let mut grid = Grid::new(250, 170, lines);
        let corners = (0..10).flat_map(|x| (0..8).map(move |y| (4 + 24 * x, 4 + 20 * y)));
        let boxes: Vec<_> = corners.map(|(x, y)| Area { x, y, width: 14, height: 8 }).collect();
        for area in &boxes {
            grid.penalise(area.border(0), BORDER);
            grid.penalise(area.grown(-1).points(), LABEL);
        }
        let labels: std::collections::HashSet<_> = boxes.iter().flat_map(|area| area.grown(-1).points()).collect();
        for _ in 0..lines {
            let from = random.random_range(0..boxes.len());
            let to = (from + random.random_range(1..30)) % boxes.len();
            let [starts, goals] = [from, to].map(|at| boxes[at].border(2).collect::<Vec<_>>());
            let route = grid.route(&starts, &goals).unwrap();
            assert!(starts.contains(&route[0]) && goals.contains(&route[route.len() - 1]));
            assert!(route.windows(2).all(|pair| (10..=14).contains(&distance(pair[0], pair[1]))));
            assert!(!route.iter().any(|point| labels.contains(point)));
        }
        let expanded = PICTURE_BUDGET - grid.budget;
        assert!(expanded < 400_000, "{expanded}");
    }
}
