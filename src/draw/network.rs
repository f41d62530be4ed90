//! Places linked sibling boxes by their links, so that a ring looks like a ring and a mesh like a mesh.
//!
//! The skeleton, which is the network without its link nodes and captions, gets its shape from `stress`. It is turned
//! upright and scaled to fit the boxes. Link nodes then go on their lines, and `clearance` removes the overlaps.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::{FRAC_PI_2, TAU};

use super::clearance::{Board, Wish, centred, spread};
use super::geometry::{Point, Segment};
use super::grid::Area;
use super::lattice;
use super::packing::{ASPECT, ONE_ROW};
use super::stress::{self, Edge};

#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    Place,
    /// A small node that only joins two places, such as a radio link or a door. It stands on the line between them.
    LinkNode([usize; 2]),
    /// A label that stands among these boxes.
    Caption(Vec<usize>),
}

/// Boxes that lines connect. Each is a vertex, with its position in `areas`.
#[derive(Default)]
pub struct Network {
    pub areas: Vec<Area>,
    pub roles: Vec<Role>,
    /// No pair is listed twice.
    pub lines: Vec<[usize; 2]>,
    /// By vertex: whether it is part of a frame, such as the roads, whose meshes must have room for the other boxes.
    pub is_frame: Vec<bool>,
}

impl Network {
    /// Sets the boxes' positions, with `gap` between neighbours, and gives their joint size.
    pub fn arrange(&mut self, gap: i32) -> (i32, i32) {
        match self.as_chain() {
            Some(chain) => self.wind(&chain, gap),
            None => self.unfold(gap),
        }
        let whole = self.areas.iter().copied().reduce(Area::union).unwrap_or_default();
        self.areas.iter_mut().for_each(|area| area.shift(-whole.x, -whole.y));
        (whole.width, whole.height)
    }

    /// The vertices from one end to the other, if the network neither forks nor closes.
    fn as_chain(&self) -> Option<Vec<usize>> {
        let mut neighbours = vec![Vec::new(); self.areas.len()];
        for &[a, b] in &self.lines {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        if self.lines.len() + 1 != self.areas.len() || neighbours.iter().any(|next| next.len() > 2) {
            return None;
        }
        let start = neighbours.iter().position(|next| next.len() < 2)?;
        let step = |&(last, at): &(usize, usize)| Some((at, *neighbours[at].iter().find(|&&next| next != last)?));
        let chain: Vec<_> = std::iter::successors(Some((start, start)), step).map(|(_, at)| at).collect();
        (chain.len() == self.areas.len()).then_some(chain)
    }

    /// Puts a chain in one row, or if it is long in several that run to and fro.
    fn wind(&mut self, chain: &[usize], gap: i32) {
        let length: i32 = self.areas.iter().map(|area| area.width + gap).sum();
        let tallest = self.areas.iter().map(|area| area.height + gap).max().unwrap_or(0);
        let width = (ASPECT * f64::from(length) * f64::from(tallest)).sqrt().max(1.4 * f64::from(ONE_ROW));
        let columns = chain.len().div_ceil((f64::from(length) / width).ceil() as usize).max(2);
        let cell = |at: usize| {
            (if (at / columns).is_multiple_of(2) { at % columns } else { columns - 1 - at % columns }, at / columns)
        };
        let (mut widths, mut heights) = (vec![0; columns], vec![0; chain.len().div_ceil(columns)]);
        for (at, &vertex) in chain.iter().enumerate() {
            let ((column, row), area) = (cell(at), self.areas[vertex]);
            (widths[column], heights[row]) = (widths[column].max(area.width), heights[row].max(area.height));
        }
        let middles = |sizes: Vec<i32>| -> Vec<i32> {
            sizes.iter().scan(0, |start, size| Some(std::mem::replace(start, *start + size + gap) + size / 2)).collect()
        };
        let (across, down) = (middles(widths), middles(heights));
        for (at, &vertex) in chain.iter().enumerate() {
            self.areas[vertex] = centred(self.areas[vertex], (across[cell(at).0], down[cell(at).1]).into());
        }
    }

    fn size(&self, vertex: usize) -> Point {
        (self.areas[vertex].width, self.areas[vertex].height).into()
    }

    fn unfold(&mut self, gap: i32) {
        let places: Vec<_> = (0..self.areas.len()).filter(|&at| self.roles[at] == Role::Place).collect();
        let needs = self.needs(&places, gap);
        let unit = upper_quartile(needs.values().copied()).at_least((gap, gap).into());
        let mut neighbours = vec![BTreeSet::new(); places.len()];
        for &[a, b] in needs.keys() {
            neighbours[a].insert(b);
            neighbours[b].insert(a);
        }
        let frame = self.is_frame.iter().filter(|&&is_frame| is_frame).count();
        let frame_length = 1.0 + ((places.len() - frame) as f64 / frame.max(1) as f64).min(1.2);
        let is_ring = neighbours.iter().all(|own| own.len() == 2);
        let edge = |(&ends, need): (&[usize; 2], &Point)| {
            let framing = if ends.iter().all(|&end| self.is_frame[places[end]]) { frame_length } else { 1.0 };
            let length = if is_ring { 1.0 } else { (need.x / unit.x).max(need.y / unit.y) };
            Edge { ends, length: length * framing * elbow_room(ends, &neighbours) }
        };
        let edges: Vec<_> = needs.iter().map(edge).collect();
        let mut shape = stress::positions(places.len(), &edges);
        // Wide boxes stretch the picture sideways, but only so far.
        let stretch = if places.len() <= 40 { 1.3 } else { 2.0 };
        let pitch = unit.at_least(Point { x: unit.y, y: unit.x / stretch });
        turn_upright(&mut shape, &edges, pitch);
        let centres = match lattice::positions(&shape, &neighbours) {
            Some(cells) => lattice::spaced(&cells, &needs),
            None => {
                let pitch = pitch * self.crowding(&shape, pitch, gap).sqrt().max(1.0);
                shape.iter().map(|point| Point { x: point.x * pitch.x, y: point.y * pitch.y }).collect()
            }
        };
        let lines: Vec<_> = edges.iter().map(|edge| edge.ends.map(|end| places[end])).collect();
        // A crowded network gets more room, for as long as that clears it up.
        let zooms: &[f64] = if self.areas.len() <= 400 { &[1.0, 1.1, 1.2, 1.35, 1.5, 1.75] } else { &[1.2] };
        let mut best: Option<(f64, Vec<Area>)> = None;
        for zoom in zooms {
            let centres = centres.iter().map(|&centre| centre * *zoom);
            let (faults, areas) = self.fit(&places, centres.collect(), lines.clone(), gap);
            let cost = faults / self.areas.len() as f64 + if self.areas.len() <= 12 { 5.0 } else { 12.0 } * zoom;
            if best.as_ref().is_some_and(|(least, _)| *least <= cost) {
                break;
            }
            best = Some((cost, areas));
        }
        self.areas = best.map(|(_, areas)| areas).unwrap_or_default();
    }

    /// How many times over the boxes, with their gaps, would fill the disc in which the places lie.
    fn crowding(&self, shape: &[Point], pitch: Point, gap: i32) -> f64 {
        let needed: f64 = self.areas.iter().map(|it| f64::from(it.width + gap) * f64::from(it.height + gap)).sum();
        let middle = Point::mean(shape.iter().copied());
        let variance = shape.iter().map(|point| point.distance(middle).powi(2)).sum::<f64>() / shape.len() as f64;
        needed / (TAU * (variance + 0.5) * pitch.x * pitch.y)
    }

    /// For each pair of neighbouring places, numbered as they are listed, how far apart their centres must be if they
    /// stand in a row, and if in a column.
    fn needs(&self, places: &[usize], gap: i32) -> BTreeMap<[usize; 2], Point> {
        let gap = Point::from((gap, gap));
        let link_nodes = || {
            let ends =
                |(at, role): (usize, &Role)| if let Role::LinkNode(ends) = role { Some((at, *ends)) } else { None };
            self.roles.iter().enumerate().filter_map(ends)
        };
        // Most boxes count as being of one size, or a regular network would come out uneven.
        let usual_place = upper_quartile(places.iter().map(|&at| self.size(at)));
        let usual_link = upper_quartile(link_nodes().map(|(at, _)| self.size(at)));
        let direct = self.lines.iter().map(|&ends| (ends, Point::default()));
        let indirect = link_nodes().map(|(at, ends)| (ends, self.size(at).at_least(usual_link) + gap * 0.5));
        let mut needs = BTreeMap::new();
        for ([a, b], between) in direct.chain(indirect) {
            if let (Ok(first), Ok(second)) = (places.binary_search(&a.min(b)), places.binary_search(&a.max(b))) {
                let ends = (self.size(a).at_least(usual_place) + self.size(b).at_least(usual_place)) * 0.5;
                needs.insert([first, second], ends + between + gap);
            }
        }
        needs
    }

    /// Puts the places near these centres and the other boxes among them. Returns what is amiss, and all the areas.
    fn fit(&self, places: &[usize], mut centres: Vec<Point>, lines: Vec<[usize; 2]>, gap: i32) -> (f64, Vec<Area>) {
        let sizes: Vec<_> = places.iter().map(|&at| self.size(at) + Point::from((gap, gap))).collect();
        let pushed = spread(&mut centres, &sizes);
        let mut areas = self.areas.clone();
        let mut board = Board::new(&mut areas, 3);
        let wish = |(&vertex, target)| Wish { vertex, target, rail: None };
        let faults = pushed + board.place(&places.iter().zip(centres).map(wish).collect::<Vec<_>>(), lines);
        let (mut link_nodes, mut captions) = (Vec::new(), Vec::new());
        for (vertex, role) in self.roles.iter().enumerate() {
            if let Role::LinkNode([a, b]) = *role {
                let (a, b) = (board.centre(a), board.centre(b));
                link_nodes.push(Wish { vertex, target: a.towards(b, 0.5), rail: Some(Segment(a, b)) });
            }
        }
        let faults = faults + board.place(&link_nodes, self.lines.clone());
        for (vertex, role) in self.roles.iter().enumerate() {
            if let Role::Caption(members) = role {
                let centres = || members.iter().map(|&member| board.centre(member));
                let middle = Point::mean(centres());
                let nearest = centres().min_by(|a, b| a.distance(middle).total_cmp(&b.distance(middle)));
                // The middle of a winding road is not on it.
                let target = nearest.filter(|it| it.distance(middle) > self.size(vertex).x + 10.0).unwrap_or(middle);
                captions.push(Wish { vertex, target, rail: None });
            }
        }
        board.place(&captions, self.lines.clone());
        (faults, areas)
    }
}

/// How many times longer than usual an edge should be. Those of a clique need room to cross, and those of a hub to fan out.
fn elbow_room([a, b]: [usize; 2], neighbours: &[BTreeSet<usize>]) -> f64 {
    let common: Vec<_> = neighbours[a].intersection(&neighbours[b]).take(4).collect();
    let in_clique = common.iter().filter(|one| common.iter().any(|other| neighbours[***one].contains(other)));
    let spokes = neighbours[a].len().max(neighbours[b].len()).min(30);
    (1.0 + 0.24 * in_clique.count() as f64).max(spokes as f64 / 7.0)
}

/// Of the widths, and of the heights.
fn upper_quartile(sizes: impl Iterator<Item = Point>) -> Point {
    let (widths, heights): (Vec<_>, Vec<_>) = sizes.map(|size| (size.x, size.y)).unzip();
    let [x, y] = [widths, heights].map(|mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        values.get(values.len().saturating_sub(1) * 3 / 4).copied().unwrap_or(0.0)
    });
    Point { x, y }
}

/// Squaring a complex number doubles its angle, so that opposite directions add up.
fn squared(point: Point) -> Point {
    point.turned(point)
}

/// For points about the origin, a vector at twice the angle of their long axis. Its length is 0 for a disc and 1 for a line.
fn elongation(points: &[Point]) -> Point {
    let size: f64 = points.iter().map(|point| point.length().powi(2)).sum();
    Point::mean(points.iter().copied().map(squared)) * (points.len() as f64 / size.max(1e-9))
}

/// Turns a mesh so that its edges run along the axes, and anything else so that it best fits a page. What is round
/// gets its first vertex at the top. Of the mirror images, it takes the one that is most in reading order.
fn turn_upright(points: &mut [Point], edges: &[Edge], pitch: Point) {
    let middle = Point::mean(points.iter().copied());
    points.iter_mut().for_each(|point| *point = *point - middle);
    let angle = |point: Point| point.y.atan2(point.x);
    let turn = |points: &mut [Point], angle: f64| {
        points.iter_mut().for_each(|point| *point = point.turned(Point { x: angle.cos(), y: angle.sin() }));
    };
    // Squaring twice makes the directions at right angles add up. Long edges, such as those of a frame, count most.
    let direction =
        |&Edge { ends: [a, b], .. }: &Edge| (points[a] - points[b]) * (1.0 / points[a].distance(points[b]).max(1e-9));
    let weight = |edge: &Edge| edge.length.powi(3);
    let squareness = edges.iter().fold(Point::default(), |sum, it| sum + squared(squared(direction(it))) * weight(it));
    let squareness = squareness * (1.0 / edges.iter().map(weight).sum::<f64>().max(1e-9));
    let (is_mesh, is_round) = (squareness.length() > 0.3, elongation(points).length() < 0.05);
    if is_mesh {
        turn(points, -angle(squareness) / 4.0);
    } else if is_round {
        let first = points.iter().copied().find(|point| point.length() > 0.3).unwrap_or_default();
        turn(points, -FRAC_PI_2 - angle(first));
    } else {
        turn(points, -angle(elongation(points)) / 2.0);
        let room = |angle: f64| {
            let turned = || points.iter().map(|point| point.turned(Point { x: angle.cos(), y: angle.sin() }));
            let extent =
                |of: fn(Point) -> f64| turned().map(of).fold(0.0, f64::max) - turned().map(of).fold(0.0, f64::min);
            let (width, height) = (pitch.x * extent(|it| it.x) / ASPECT, pitch.y * extent(|it| it.y));
            width.max(height) + 0.5 * width.min(height)
        };
        let angles = (-6..6).map(|step| f64::from(step) * FRAC_PI_2 / 6.0);
        turn(points, angles.min_by(|&a, &b| room(a).total_cmp(&room(b))).unwrap_or(0.0));
    }
    let trend = |points: &[Point]| Point::mean(points.iter().zip(0..).map(|(&point, at)| point * f64::from(at)));
    let reads_down_columns = trend(points).x.abs() > trend(points).y.abs();
    if is_mesh && if is_round { reads_down_columns } else { elongation(points).x < 0.0 } {
        points.iter_mut().for_each(|point| *point = Point { x: point.y, y: point.x });
    }
    let Point { x, y } = trend(points);
    // A ring runs clockwise from its top.
    let (across, down) = if is_round && !is_mesh { (-x.signum(), 1.0) } else { (x.signum(), y.signum()) };
    points.iter_mut().for_each(|point| *point = Point { x: across * point.x, y: down * point.y });
}
