//! The transition system of a small model. States stand in rows by their distance from the initial one, and each
//! transition's label has room of its own between two rows, so that nothing overlaps.

use std::fmt::Write as _;

use fixedbitset::FixedBitSet;

use super::layers::Layers;
use super::svg::{Anchor, Figure, short_number, text_width};
use crate::results::escape::shortened;
use crate::system::System;
use base::Kind;
use base::source::Diagnostic;

const MAX_STATES: usize = 200;
const MAX_TRANSITIONS: usize = 1000;
const LINE: f64 = 14.0;
/// Between a row of states and a row of labels.
const RISE: f64 = 34.0;
/// How many labels of a state, or rules of a transition, are listed.
const LISTED: usize = 3;

struct Arrow {
    /// Vertices, from the source to the target.
    stops: Vec<usize>,
    label_at: usize,
    label: Vec<String>,
}

pub fn figure(system: &dyn System, labels: &[(String, FixedBitSet)]) -> Result<Figure, Diagnostic> {
    let matrix = system.matrix();
    let (states, transitions) = (matrix.states(), matrix.transitions());
    if states > MAX_STATES || transitions > MAX_TRANSITIONS {
        let message = format!(
            "the transition system is too large to draw: the limits are {MAX_STATES} states and {MAX_TRANSITIONS} transitions"
        );
        return Err(Diagnostic::new(message).with_help("draw its beginning with --max-states, or export it as DOT"));
    }
    let captions: Vec<_> = (0..states).map(|state| caption(state, labels)).collect();
    let mut layers = Layers::default();
    let mut degrees: Vec<_> = (0..states).map(|state| entries(system, state).count()).collect();
    matrix.columns().iter().for_each(|&target| degrees[target as usize] += 1);
    // Arrowheads need room side by side.
    let width = |(lines, degree): (&Vec<String>, usize)| (widest(lines) + 20.0).max(46.0).max(9.0 * degree as f64);
    let widths: Vec<_> = captions.iter().zip(degrees).map(width).collect();
    for (width, depth) in widths.iter().zip(depths(system)) {
        layers.add(2 * depth, [width / 2.0; 2]);
    }
    let mut arrows = Vec::new();
    for state in (0..states).filter(|&state| has_steps(system, state)) {
        for choice in matrix.choices(state) {
            for entry in matrix.entries(choice) {
                let label = arrow_label(system, state, choice, entry);
                arrows.push(arrow(&mut layers, state, matrix.columns()[entry] as usize, label));
            }
        }
    }
    let width = layers.arrange();

    let mut heights = vec![0.0f64; layers.rows.len()];
    let states_and_labels = captions.iter().enumerate().map(|(state, lines)| (state, state_height(lines)));
    for (vertex, height) in states_and_labels.chain(arrows.iter().map(|a| (a.label_at, LINE * a.label.len() as f64))) {
        heights[layers.layers[vertex]] = heights[layers.layers[vertex]].max(height);
    }
    // Wide pictures need more height, or their arrows lie flat.
    let rise = (width / 20.0).clamp(RISE, 4.0 * RISE);
    let tops: Vec<_> =
        heights.iter().scan(0.0, |top, height| Some(std::mem::replace(top, *top + height + rise))).collect();
    let mut figure = Figure::new(width, tops.last().zip(heights.last()).map_or(0.0, |(top, height)| top + height));
    let placed = Placed { layers, tops, heights, captions, widths };
    let docks = placed.docks(&arrows);
    arrows.iter().zip(docks).for_each(|(arrow, docks)| placed.draw_arrow(arrow, docks, &mut figure));
    (0..states).for_each(|state| placed.draw_state(system, state, &mut figure));
    let notes = [
        (true, "The initial state has a heavy outline."),
        (!system.deadlocks().is_clear(), "Deadlocks are red."),
        (!system.unexplored().is_clear(), "Dashed states were not explored."),
    ];
    let notes: Vec<_> = notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect();
    figure.height += 14.0;
    figure.paragraph(width.max(300.0), "quiet", &notes.join(" "));
    Ok(figure)
}

/// The loops that were added to deadlocks and unexplored states are not drawn.
fn has_steps(system: &dyn System, state: usize) -> bool {
    !system.deadlocks().contains(state) && !system.unexplored().contains(state)
}

fn entries(system: &dyn System, state: usize) -> impl Iterator<Item = usize> {
    system.matrix().choices(state).flat_map(|choice| system.matrix().entries(choice))
}

/// Breadth first from the initial state, and then from any that it does not reach.
fn depths(system: &dyn System) -> Vec<usize> {
    let matrix = system.matrix();
    let mut depths = vec![None; matrix.states()];
    for root in [system.initial()].into_iter().chain(0..matrix.states()) {
        let mut queue = std::collections::VecDeque::from([(root, 0)]);
        while let Some((state, depth)) = queue.pop_front() {
            if depths[state].is_none() {
                depths[state] = Some(depth);
                queue.extend(entries(system, state).map(|entry| (matrix.columns()[entry] as usize, depth + 1)));
            }
        }
    }
    depths.into_iter().flatten().collect()
}

fn listed(mut names: Vec<String>) -> Vec<String> {
    if names.len() > LISTED {
        let more = names.drain(LISTED - 1..).count();
        names.push(format!("and {more} more"));
    }
    names.iter().map(|name| shortened(name, 32).into()).collect()
}

fn caption(state: usize, labels: &[(String, FixedBitSet)]) -> Vec<String> {
    let names = labels.iter().filter(|(_, states)| states.contains(state)).map(|(name, _)| name.clone());
    [state.to_string()].into_iter().chain(listed(names.collect())).collect()
}

fn arrow_label(system: &dyn System, state: usize, choice: usize, entry: usize) -> Vec<String> {
    let matrix = system.matrix();
    let weight = short_number(matrix.values()[entry], 4);
    let first = match (system.kind(), system.action(choice)) {
        (Kind::Lts, _) => None,
        (Kind::Mdp, Some(action)) => Some(format!("[{}] {weight}", shortened(action, 32))),
        (Kind::Mdp, None) => Some(format!("[{}] {weight}", choice - matrix.choices(state).start)),
        (Kind::Dtmc | Kind::Ctmc, _) => Some(weight),
    };
    first.into_iter().chain(listed(system.rules(entry))).collect()
}

fn widest(lines: &[String]) -> f64 {
    lines.iter().map(|line| text_width(line)).fold(0.0, f64::max)
}

fn state_height(lines: &[String]) -> f64 {
    LINE * lines.len() as f64 + 12.0
}

/// Adds a vertex in each layer that the arrow passes. One that stays in its row dips into the layer below.
fn arrow(layers: &mut Layers, source: usize, target: usize, label: Vec<String>) -> Arrow {
    let (from, to) = (layers.layers[source], layers.layers[target]);
    let passed: Vec<_> = match to.cmp(&from) {
        std::cmp::Ordering::Less => (to + 1..from).rev().collect(),
        std::cmp::Ordering::Equal => vec![from + 1],
        std::cmp::Ordering::Greater => (from + 1..to).collect(),
    };
    let mut stops = vec![source];
    let width = widest(&label).max(20.0);
    let labelled = if from == to { [width / 2.0; 2] } else { [0.0, width + 4.0] };
    for layer in passed {
        stops.push(layers.add(layer, if stops.len() == 1 { labelled } else { [0.0; 2] }));
    }
    stops.push(target);
    stops.windows(2).for_each(|pair| layers.connect(pair[0], pair[1]));
    Arrow { label_at: stops[1], stops, label }
}

/// The graph once every vertex has its place. A state is the vertex of its own number.
struct Placed {
    layers: Layers,
    /// By layer.
    tops: Vec<f64>,
    heights: Vec<f64>,
    /// By state.
    captions: Vec<Vec<String>>,
    widths: Vec<f64>,
}

impl Placed {
    fn middle(&self, vertex: usize) -> f64 {
        let layer = self.layers.layers[vertex];
        self.tops[layer] + self.heights[layer] / 2.0
    }

    /// For each arrow, where it meets its source and its target: spread along their edges in the order of approach.
    fn docks(&self, arrows: &[Arrow]) -> Vec<[f64; 2]> {
        let Layers { layers, centres, .. } = &self.layers;
        let mut ends = Vec::new();
        for (index, Arrow { stops, .. }) in arrows.iter().enumerate() {
            let last = stops.len() - 1;
            for (end, state, next) in [(0, stops[0], stops[1]), (1, stops[last], stops[last - 1])] {
                ends.push(((state, layers[next]), centres[next], index, end));
            }
        }
        ends.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mut docks = vec![[0.0; 2]; arrows.len()];
        for edge in ends.chunk_by(|a, b| a.0 == b.0) {
            let state = edge[0].0.0;
            let spacing = ((self.widths[state] - 10.0) / edge.len() as f64).min(14.0);
            for (position, &(_, _, index, end)) in edge.iter().enumerate() {
                docks[index][end] = centres[state] + spacing * (position as f64 - (edge.len() - 1) as f64 / 2.0);
            }
        }
        docks
    }

    fn draw_arrow(&self, arrow: &Arrow, docks: [f64; 2], figure: &mut Figure) {
        let Layers { layers, centres, .. } = &self.layers;
        let last = arrow.stops.len() - 1;
        let (source, target) = (arrow.stops[0], arrow.stops[last]);
        // The label stands to the right of the line. A line that turns back does so above its label.
        let dips = layers[source] == layers[target];
        let label_x = centres[arrow.label_at];
        // Downwards is 1. A `side` is the bottom of something if 1, and the top if -1.
        let sign = if layers[arrow.label_at] > layers[source] { 1.0 } else { -1.0 };
        let edge = |vertex: usize, side: f64| self.middle(vertex) + side * self.heights[layers[vertex]] / 2.0;
        let outline = |state: usize, side: f64| self.middle(state) + side * state_height(&self.captions[state]) / 2.0;
        let mut data = format!("M{:.1} {:.1}V{:.1}", docks[0], outline(source, sign), edge(source, sign));
        let mut at = (docks[0], edge(source, sign));
        let arriving = if dips { 1.0 } else { -sign };
        let tip = outline(target, arriving);
        if dips {
            let (y, turn) = (edge(arrow.label_at, -1.0) - 2.0, if docks[1] < docks[0] { -10.0 } else { 10.0 });
            let (bend, end) = (f64::midpoint(at.1, y), edge(target, 1.0) + 7.0);
            let _ = write!(data, "C{:.1} {bend:.1} {:.1} {y:.1} {label_x:.1} {y:.1}", at.0, label_x - turn);
            let _ = write!(data, "C{:.1} {y:.1} {:.1} {:.1} {1:.1} {end:.1}", label_x + turn, docks[1], bend + 5.0);
        } else {
            for &stop in &arrow.stops[1..] {
                let x = centres[stop];
                let (x, y) =
                    if stop == target { (docks[1], edge(stop, -sign) - 7.0 * sign) } else { (x, edge(stop, -sign)) };
                let bend = f64::midpoint(at.1, y);
                let _ = write!(data, "C{:.1} {bend:.1} {x:.1} {bend:.1} {x:.1} {y:.1}", at.0);
                at = (x, edge(stop, sign));
                if stop != target {
                    let _ = write!(data, "V{:.1}", at.1);
                }
            }
        }
        figure.path(&format!("{data}V{:.1}", tip + 6.0 * arriving), "line thin pencil");
        figure.arrowhead((docks[1], tip + arriving), (docks[1], tip), "solid pencil");
        let top = edge(arrow.label_at, -1.0) + LINE / 2.0;
        for (row, line) in arrow.label.iter().enumerate() {
            let (x, anchor) = if dips { (label_x, Anchor::Middle) } else { (label_x + 4.0, Anchor::Start) };
            figure.text((x, top + LINE * row as f64), anchor, if row == 0 { "" } else { "quiet" }, line);
        }
    }

    fn draw_state(&self, system: &dyn System, state: usize, figure: &mut Figure) {
        let lines = &self.captions[state];
        let (width, height) = (self.widths[state], state_height(lines));
        let (x, top) = (self.layers.centres[state], self.middle(state) - height / 2.0);
        let class = format!(
            "node {}{}{}",
            if system.deadlocks().contains(state) { "fill3" } else { "fill0" },
            if state == system.initial() { " bold" } else { "" },
            if system.unexplored().contains(state) { " dashed" } else { "" }
        );
        figure.rectangle((x - width / 2.0, top), (width, height), 10.0, &class);
        for (row, line) in lines.iter().enumerate() {
            let y = top + 6.0 + LINE * (row as f64 + 0.5);
            figure.text((x, y), Anchor::Middle, if row == 0 { "" } else { "name" }, line);
        }
    }
}
