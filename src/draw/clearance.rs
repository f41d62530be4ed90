//! Moves the boxes of a network as little as it can, so that none overlap and few lie on a line that is not theirs.

use super::geometry::{Point, Segment, ring};
use super::grid::Area;

/// What a line through a box costs, and what two lines that cross do, in cells of displacement.
const HIT: f64 = 30.0;
const CROSSING: f64 = 6.0;
/// How many steps from its target a box looks for a better place. For a free place it looks as far as it must.
const REACH: i32 = 7;
/// Past this many comparisons, boxes only avoid each other.
const BUDGET: usize = 30_000_000;

pub struct Board<'a> {
    pub areas: &'a mut [Area],
    is_placed: Vec<bool>,
    lines: Vec<[usize; 2]>,
    /// The least distance between two boxes.
    margin: i32,
    budget: usize,
}

/// Where a box would best be.
#[derive(Clone, Copy)]
pub struct Wish {
    pub vertex: usize,
    pub target: Point,
    /// A line along which it may slide more freely than away from it.
    pub rail: Option<Segment>,
}

/// What a box may meet near its target.
#[derive(Default)]
struct Surroundings {
    boxes: Vec<(usize, Area)>,
    lines: Vec<Segment>,
    neighbours: Vec<usize>,
}

pub fn centred(area: Area, centre: Point) -> Area {
    let (x, y) = centre.rounded();
    Area { x: x - area.width / 2, y: y - area.height / 2, ..area }
}

impl<'a> Board<'a> {
    pub fn new(areas: &'a mut [Area], margin: i32) -> Self {
        Self { is_placed: vec![false; areas.len()], areas, lines: Vec::new(), margin, budget: BUDGET }
    }

    pub fn centre(&self, vertex: usize) -> Point {
        Point::centre_of(self.areas[vertex])
    }

    /// Places some more boxes, among which the lines are now these. Returns what remains amiss with them, as a cost.
    pub fn place(&mut self, wishes: &[Wish], lines: Vec<[usize; 2]>) -> f64 {
        self.lines = lines;
        wishes.iter().for_each(|wish| self.areas[wish.vertex] = centred(self.areas[wish.vertex], wish.target));
        let mut cost = 0.0;
        for _ in 0..3 {
            cost = wishes.iter().map(|wish| self.settle(wish)).sum();
            if cost == 0.0 || self.budget == 0 {
                break;
            }
        }
        cost
    }

    fn surroundings(&self, vertex: usize, window: Area) -> Surroundings {
        let mut near = Surroundings::default();
        let own = self.lines.iter().filter(|ends| ends.contains(&vertex));
        near.neighbours = own.map(|&[a, b]| a + b - vertex).collect();
        let window = near.neighbours.iter().fold(window, |window, &other| window.union(self.areas[other]));
        let others = self.areas.iter().copied().enumerate().filter(|&(at, _)| at != vertex && self.is_placed[at]);
        near.boxes = others.filter(|(_, area)| area.overlaps(window)).collect();
        let others = self.lines.iter().filter(|ends| !ends.contains(&vertex));
        let others = others.map(|&[a, b]| Segment(self.centre(a), self.centre(b)));
        near.lines = others.filter(|line| line.meets(window)).collect();
        near
    }

    /// The cost of the lines that a box would lie on, and of what its own lines would meet.
    fn faults(&self, area: Area, near: &Surroundings) -> f64 {
        let mut hits = near.lines.iter().filter(|line| line.meets(area.grown(1))).count();
        let mut crossings = 0;
        for &neighbour in &near.neighbours {
            let own = Segment(Point::centre_of(area), self.centre(neighbour));
            hits += near.boxes.iter().filter(|(other, area)| *other != neighbour && own.meets(area.grown(1))).count();
            crossings += near.lines.iter().filter(|line| line.crosses(own)).count();
        }
        HIT * hits as f64 + CROSSING * crossings as f64
    }

    /// Moves a box to its best free place, and returns what that costs.
    fn settle(&mut self, &Wish { vertex, target, rail }: &Wish) -> f64 {
        let home = centred(self.areas[vertex], target);
        let stride = ((home.width + home.height) / 8).max(2);
        let displacement = |area: Area| {
            let (centre, moved) = (Point::centre_of(area), Point::centre_of(area).distance(Point::centre_of(home)));
            let Some(Segment(a, b)) = rail.filter(|_| moved > 0.0) else { return moved };
            0.4 * moved + 3.0 * (centre.distance(a) + centre.distance(b) - a.distance(b))
        };
        let (mut best, mut reach) = (None::<(f64, Area)>, REACH);
        let mut near = self.surroundings(vertex, home.grown(reach * stride + self.margin));
        // The box that was in the way of one place is likely to be in the way of the next.
        let mut blocker = Area::at((i32::MAX, i32::MAX));
        for radius in 0.. {
            if best.is_some_and(|(cost, _)| radius > REACH || cost <= 0.4 * f64::from(radius * stride)) {
                break;
            } else if radius > reach {
                reach *= 2;
                near = self.surroundings(vertex, home.grown(reach * stride + self.margin));
            }
            for (dx, dy) in ring(radius) {
                let area = Area { x: home.x + dx * stride, y: home.y + dy * stride, ..home };
                let (mut cost, room) = (displacement(area), area.grown(self.margin));
                if best.is_some_and(|(least, _)| least <= cost) || blocker.overlaps(room) {
                    continue;
                } else if let Some(&(_, other)) = near.boxes.iter().find(|it| it.1.overlaps(room)) {
                    blocker = other;
                    continue;
                }
                let work = 1 + (near.neighbours.len() + 1) * (near.boxes.len() + near.lines.len());
                self.budget = self.budget.saturating_sub(work);
                if self.budget > 0 {
                    cost += self.faults(area, &near);
                }
                if best.is_none_or(|(least, _)| cost < least) {
                    best = Some((cost, area));
                }
            }
        }
        let (cost, area) = best.unwrap_or((0.0, home));
        (self.areas[vertex], self.is_placed[vertex]) = (area, true);
        cost
    }
}

/// Pushes apart the boxes that would overlap, each pair along the line between them, so that their order is kept.
/// Returns how far they moved in all.
pub fn spread(centres: &mut [Point], sizes: &[Point]) -> f64 {
    let start = centres.to_vec();
    let widest = sizes.iter().map(|size| size.x).fold(0.0, f64::max);
    let mut order: Vec<_> = (0..centres.len()).collect();
    for _ in 0..60 {
        order.sort_by(|&a, &b| centres[a].x.total_cmp(&centres[b].x));
        let (before, mut is_clear) = (centres.to_vec(), true);
        for (position, &a) in order.iter().enumerate() {
            for &b in order[position + 1..].iter().take_while(|&&b| before[b].x - before[a].x < widest) {
                let (apart, needed) = (centres[b] - centres[a], (sizes[a] + sizes[b]) * 0.5);
                let filled = (apart.x.abs() / needed.x).max(apart.y.abs() / needed.y);
                if filled < 0.98 {
                    let shift = apart * ((1.0 / filled.max(0.2) - 1.0) / 2.0);
                    (centres[a], centres[b], is_clear) = (centres[a] - shift, centres[b] + shift, false);
                }
            }
        }
        if is_clear {
            break;
        }
    }
    start.iter().zip(centres).map(|(from, to)| from.distance(*to)).sum()
}
