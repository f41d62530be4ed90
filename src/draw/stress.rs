//! Puts the vertices of a connected graph in the plane, so that their distances there are close to those in the graph.
//!
//! This is stress majorisation (Gansner, Koren and North), started from pivot MDS (Brandes and Pich). A large graph
//! keeps only the distances to near vertices and to the pivots (Ortmann, Klimenta and Brandes). A small one with
//! crossings also gets a few random starts, by stochastic gradient descent (Zheng, Pawar and Goodman), with a fixed seed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::geometry::{Point, Segment};

/// A graph of at most this many vertices keeps all its distances.
const SMALL: usize = 150;
const NEAR: usize = 40;
const PIVOTS: usize = 40;
const MAX_ROUNDS: usize = 200;
const MAX_STARTS: usize = 16;

#[derive(Clone, Copy)]
pub struct Edge {
    pub ends: [usize; 2],
    pub length: f64,
}

/// The wish that `vertex` be at a distance from `other`.
#[derive(Clone, Copy)]
struct Term {
    vertex: usize,
    other: usize,
    distance: f64,
    weight: f64,
}

pub fn positions(count: usize, edges: &[Edge]) -> Vec<Point> {
    let mut neighbours = vec![Vec::new(); count];
    for &Edge { ends: [a, b], length } in edges {
        neighbours[a].push((b, length));
        neighbours[b].push((a, length));
    }
    let (pivots, mut random) = (pivots(&neighbours), ChaCha8Rng::seed_from_u64(0));
    let terms = terms(&neighbours, &pivots);
    let mut best = scaling(&pivots, &mut random);
    majorise(&mut best, &terms);
    if count <= SMALL && edges.len() <= 4 * SMALL {
        let badness = |points: &[Point]| (crossings(points, edges) + 4) as f64 * stress(points, &terms);
        let mut least = badness(&best);
        for _ in 0..(200_000 / terms.len().max(1)).min(MAX_STARTS) {
            if crossings(&best, edges) == 0 {
                break;
            }
            let mut points = descend(count, &terms, &mut random);
            majorise(&mut points, &terms);
            let found = badness(&points);
            if found < least {
                (best, least) = (points, found);
            }
        }
    }
    best
}

/// The vertices by their distance from `source`, as Dijkstra's algorithm finds them.
fn nearest_first(neighbours: &[Vec<(usize, f64)>], source: usize) -> impl Iterator<Item = (usize, f64)> {
    // Floats that are not negative are ordered as their bits are.
    let (mut queue, mut is_done) = (BinaryHeap::from([Reverse((0, source))]), vec![false; neighbours.len()]);
    std::iter::from_fn(move || {
        loop {
            let Reverse((bits, vertex)) = queue.pop()?;
            if !std::mem::replace(&mut is_done[vertex], true) {
                let distance = f64::from_bits(bits);
                let open = neighbours[vertex].iter().filter(|(next, _)| !is_done[*next]);
                queue.extend(open.map(|&(next, length)| Reverse(((distance + length).to_bits(), next))));
                return Some((vertex, distance));
            }
        }
    })
}

struct Pivot {
    vertex: usize,
    /// To each vertex.
    distances: Vec<f64>,
}

/// Vertices that are spread over the graph: each is the farthest from those before it.
fn pivots(neighbours: &[Vec<(usize, f64)>]) -> Vec<Pivot> {
    let count = neighbours.len();
    let mut nearest = vec![f64::INFINITY; count];
    let next = |_| {
        let vertex = (0..count).rev().max_by(|&a, &b| nearest[a].total_cmp(&nearest[b])).unwrap_or(0);
        let mut distances = vec![0.0; count];
        for (other, distance) in nearest_first(neighbours, vertex) {
            (distances[other], nearest[other]) = (distance, nearest[other].min(distance));
        }
        Pivot { vertex, distances }
    };
    (0..count.min(PIVOTS)).map(next).collect()
}

/// The terms of one vertex stand together.
fn terms(neighbours: &[Vec<(usize, f64)>], pivots: &[Pivot]) -> Vec<Term> {
    let count = neighbours.len();
    let near = if count <= SMALL { count } else { NEAR };
    // A pivot stands for the vertices around it.
    let share = (count as f64 / (2 * PIVOTS) as f64).max(1.0);
    let mut terms = Vec::new();
    for vertex in 0..count {
        let term =
            |other, distance: f64, share: f64| Term { vertex, other, distance, weight: share / distance.powi(2) };
        let found = nearest_first(neighbours, vertex).skip(1).take(near + neighbours[vertex].len());
        terms.extend(found.map(|(other, distance)| term(other, distance, 1.0)));
        let reach = terms.last().map_or(0.0, |farthest| farthest.distance);
        let far = pivots.iter().filter(|pivot| count > SMALL && pivot.distances[vertex] > reach);
        terms.extend(far.map(|pivot| term(pivot.vertex, pivot.distances[vertex], share)));
    }
    // Paths are seldom straight. Drawing far vertices a little closer keeps the tails of a small, dense network from sticking out.
    let is_dense = 2 * neighbours.iter().map(Vec::len).sum::<usize>() >= 5 * count;
    let is_far = |term: &&mut Term| term.distance > 2.0 && count <= 60 && is_dense;
    terms.iter_mut().filter(is_far).for_each(|it| it.distance = 2.0 * (it.distance / 2.0).powf(0.85));
    terms
}

/// Classical scaling of the distances to the pivots, with a little noise to part the vertices that it cannot.
fn scaling(pivots: &[Pivot], random: &mut ChaCha8Rng) -> Vec<Point> {
    let count = pivots.first().map_or(0, |pivot| pivot.distances.len());
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut columns: Vec<Vec<f64>> = pivots.iter().map(|it| it.distances.iter().map(|d| d * d).collect()).collect();
    for column in &mut columns {
        let mean = column.iter().sum::<f64>() / count as f64;
        column.iter_mut().for_each(|entry| *entry -= mean);
    }
    for vertex in 0..count {
        let mean = columns.iter().map(|column| column[vertex]).sum::<f64>() / pivots.len() as f64;
        columns.iter_mut().for_each(|column| column[vertex] -= mean);
    }
    let products: Vec<Vec<_>> = columns.iter().map(|a| columns.iter().map(|b| dot(a, b)).collect()).collect();
    // Power iteration gives the two leading eigenvectors.
    let mut axes: Vec<Vec<f64>> = Vec::new();
    for _ in 0..2 {
        let mut axis: Vec<f64> = pivots.iter().map(|_| random.random()).collect();
        for _ in 0..40 {
            axis = products.iter().map(|row| dot(row, &axis)).collect();
            for earlier in &axes {
                let overlap = dot(earlier, &axis);
                axis.iter_mut().zip(earlier).for_each(|(entry, other)| *entry -= overlap * other);
            }
            let length = dot(&axis, &axis).sqrt().max(1e-12);
            axis.iter_mut().for_each(|entry| *entry /= length);
        }
        axes.push(axis);
    }
    let along = |axis: &[f64], vertex: usize| columns.iter().zip(axis).map(|(it, weight)| it[vertex] * weight).sum();
    let points: Vec<_> = (0..count).map(|at| Point { x: along(&axes[0], at), y: along(&axes[1], at) }).collect();
    let Some(Pivot { vertex, distances }) = pivots.first() else { return points };
    let drawn: f64 = points.iter().map(|point| point.distance(points[*vertex])).sum();
    let scale = distances.iter().sum::<f64>() / drawn.max(1e-12);
    points.iter().map(|&point| point * scale + Point { x: random.random(), y: random.random() } * 0.05).collect()
}

/// Moves each vertex in turn to the weighted mean of where its terms want it, until little moves.
fn majorise(points: &mut [Point], terms: &[Term]) {
    let by_vertex: Vec<_> = terms.chunk_by(|a, b| a.vertex == b.vertex).collect();
    for _ in 0..(20_000_000 / terms.len().max(1)).clamp(20, MAX_ROUNDS) {
        let mut greatest_move = 0.0f64;
        for &own in &by_vertex {
            let (here, mut sum, mut weights) = (points[own[0].vertex], Point::default(), 0.0);
            for term in own {
                let other = points[term.other];
                sum = sum + other.towards(here, term.distance / here.distance(other).max(1e-9)) * term.weight;
                weights += term.weight;
            }
            points[own[0].vertex] = sum * (1.0 / weights);
            greatest_move = greatest_move.max(here.distance(points[own[0].vertex]));
        }
        if greatest_move < 2e-4 {
            break;
        }
    }
}

/// From random positions, meets the terms one at a time, in steps that shrink.
fn descend(count: usize, terms: &[Term], random: &mut ChaCha8Rng) -> Vec<Point> {
    let mut points: Vec<_> = (0..count).map(|_| Point { x: random.random(), y: random.random() }).collect();
    let mut pairs: Vec<_> = terms.iter().filter(|term| term.vertex < term.other).collect();
    let mut step = terms.iter().map(|term| 1.0 / term.weight).fold(1.0, f64::max);
    while step > 0.1 {
        pairs.shuffle(random);
        for term in &pairs {
            let (a, b) = (points[term.vertex], points[term.other]);
            let excess = 1.0 - term.distance / a.distance(b).max(1e-9);
            let shift = (b - a) * (excess * (step * term.weight).min(1.0) / 2.0);
            (points[term.vertex], points[term.other]) = (a + shift, b - shift);
        }
        step *= 0.8;
    }
    points
}

fn stress(points: &[Point], terms: &[Term]) -> f64 {
    terms.iter().map(|it| it.weight * (points[it.vertex].distance(points[it.other]) - it.distance).powi(2)).sum()
}

fn crossings(points: &[Point], edges: &[Edge]) -> usize {
    let lines: Vec<_> = edges.iter().map(|edge| Segment(points[edge.ends[0]], points[edge.ends[1]])).collect();
    lines.iter().enumerate().map(|(at, line)| lines[..at].iter().filter(|other| line.crosses(**other)).count()).sum()
}
