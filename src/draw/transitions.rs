//! A transition system, with its states in rows by their distance from the initial one.
//!
//! In a small one, each transition's label has room of its own between two rows, so that nothing overlaps. A large one
//! is drawn plainly, in linear time, with its labels as tooltips.

use std::cmp::Ordering;
use std::fmt::Write as _;

use fixedbitset::FixedBitSet;

use super::layers::Layers;
use super::nesting::Annotations;
use super::svg::{Anchor, Figure, short_number, text_width};
use crate::results::escape::shortened;
use crate::results::number::grouped;
use crate::system::System;
use base::source::{Diagnostic, Remedy};
use base::{Kind, Limits};

/// No viewer would open a larger picture.
const MAX_STATES: usize = 100_000;
const MAX_TRANSITIONS: usize = 500_000;
/// A system past any of these is drawn plainly. A waypoint is where an arrow passes through a row.
const MAX_LABELLED_STATES: usize = 500;
const MAX_LABELLED_TRANSITIONS: usize = 1500;
const MAX_WAYPOINTS: usize = 100_000;
const LINE: f64 = 14.0;
/// The gap between a row of states and a row of labels.
const RISE: f64 = 34.0;
/// How many labels of a state, or rules of a transition, are listed.
const LISTED: usize = 3;

struct Arrow {
    /// From the source to the target.
    vertices: Vec<usize>,
    /// The vertex that bears the label.
    label_at: usize,
    label: Vec<String>,
    class: &'static str,
}

pub fn figure(system: &dyn System, labels: &[(String, FixedBitSet)]) -> Result<Figure, Diagnostic> {
    let matrix = system.matrix();
    let (states, transitions) = (matrix.states(), matrix.transitions());
    if states > MAX_STATES || transitions > MAX_TRANSITIONS {
        let [states, transitions] = [MAX_STATES, MAX_TRANSITIONS].map(grouped);
        let limits = format!("the limits are {states} states and {transitions} transitions");
        let error = Diagnostic::new(format!("the transition system is too large to draw: {limits}"));
        return Err(error.with_help("export it as DOT").with_remedy(Remedy::LimitStates));
    }
    let depths = depths(system);
    let waypoints = || {
        let rows_passed = |(state, _, entry): (_, _, usize)| {
            2 * usize::abs_diff(depths[state], depths[matrix.columns()[entry] as usize])
        };
        (0..states).flat_map(|state| drawn_transitions(system, state)).map(rows_passed).sum::<usize>()
    };
    let is_small =
        states <= MAX_LABELLED_STATES && transitions <= MAX_LABELLED_TRANSITIONS && waypoints() <= MAX_WAYPOINTS;
    let mut figure = if is_small { labelled(system, labels, &depths) } else { plain(system, labels, &depths)? };
    let notes = [
        (true, "The initial state has a heavy outline."),
        (!system.deadlocks().is_clear(), "Deadlocks are red."),
        (!system.unexplored().is_clear(), "Dashed states were not explored."),
        (system.ticks().is_some(), "Dashed arrows are ticks."),
        (!is_small, "Point at a state or an arrow to see its labels."),
    ];
    let notes: Vec<_> = notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect();
    figure.height += 14.0;
    figure.paragraph(figure.width.max(300.0), "quiet", &notes.join(" "));
    Ok(figure)
}

fn plain(system: &dyn System, labels: &[(String, FixedBitSet)], depths: &[usize]) -> Result<Figure, Diagnostic> {
    const HEIGHT: f64 = 22.0;
    let limits = system.model().map_or_else(Limits::default, |model| model.limits.clone());
    let width = text_width(&depths.len().to_string()) + 16.0;
    let mut row_lengths = vec![0usize; depths.iter().max().map_or(0, |deepest| deepest + 1)];
    let mut next_column = |&depth: &usize| {
        row_lengths[depth] += 1;
        row_lengths[depth] - 1
    };
    let columns: Vec<_> = depths.iter().map(&mut next_column).collect();
    let (pitch, longest) = (width + 18.0, row_lengths.iter().copied().max().unwrap_or(0) as f64);
    let rise = (longest * pitch / 20.0).clamp(HEIGHT + RISE, 8.0 * RISE);
    let centre = |state: usize| {
        let indent = (longest - row_lengths[depths[state]] as f64) / 2.0;
        (RISE + pitch * (indent + columns[state] as f64), HEIGHT / 2.0 + rise * depths[state] as f64)
    };
    let mut figure = Figure::new(longest * pitch + RISE, rise * row_lengths.len() as f64);
    for state in 0..depths.len() {
        limits.check()?;
        for (_, choice, entry) in drawn_transitions(system, state) {
            let target = system.matrix().columns()[entry] as usize;
            let ((x0, y0), (x1, y1)) = (centre(state), centre(target));
            let half = HEIGHT / 2.0;
            // An arrow that goes down is straight. Others bend, so that they do not lie on one that does.
            let (from, bend, to) = match depths[target].cmp(&depths[state]) {
                Ordering::Greater => ((x0, y0 + half), (x0, y0 + half), (x1, y1 - half)),
                Ordering::Equal => {
                    ((x0 + 6.0, y0 + half), (f64::midpoint(x0, x1), y0 + half + RISE), (x1 - 6.0, y1 + half))
                }
                Ordering::Less => {
                    ((x0, y0 - half), (f64::midpoint(x0, x1) + width, f64::midpoint(y0, y1)), (x1 + 8.0, y1 + half))
                }
            };
            let data = format!("M{:.0} {:.0}Q{:.0} {:.0} {:.0} {:.0}", from.0, from.1, bend.0, bend.1, to.0, to.1);
            let tooltip = format!("{state} to {target}: {}", arrow_label(system, state, choice, entry).join(" "));
            figure.with_tooltip(&tooltip, |figure| {
                figure.path(&data, arrow_class(system, choice));
                figure.arrowhead(bend, to, "solid pencil");
            });
        }
    }
    for state in 0..depths.len() {
        limits.check()?;
        let (x, y) = centre(state);
        figure.with_tooltip(&caption(system, state, labels).join(" "), |figure| {
            figure.rectangle((x - width / 2.0, y - HEIGHT / 2.0), (width, HEIGHT), 10.0, &state_class(system, state));
            figure.text((x, y), Anchor::Middle, "", &state.to_string());
        });
    }
    Ok(figure)
}

fn labelled(system: &dyn System, labels: &[(String, FixedBitSet)], depths: &[usize]) -> Figure {
    let (matrix, states) = (system.matrix(), depths.len());
    let captions: Vec<_> = (0..states).map(|state| caption(system, state, labels)).collect();
    let mut layers = Layers::default();
    let mut degrees: Vec<_> = (0..states).map(|state| entries(system, state).count()).collect();
    matrix.columns().iter().for_each(|&target| degrees[target as usize] += 1);
    // Arrowheads need room side by side.
    let width = |(lines, degree): (&Vec<String>, usize)| (widest(lines) + 20.0).max(46.0).max(9.0 * degree as f64);
    let widths: Vec<_> = captions.iter().zip(degrees).map(width).collect();
    for (width, depth) in widths.iter().zip(depths) {
        layers.add(2 * depth, [width / 2.0; 2]);
    }
    let mut arrows = Vec::new();
    for (state, choice, entry) in (0..states).flat_map(|state| drawn_transitions(system, state)) {
        let label = arrow_label(system, state, choice, entry);
        arrows.push(arrow(&mut layers, state, matrix.columns()[entry] as usize, label, arrow_class(system, choice)));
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
    let anchors = placed.anchors(&arrows);
    arrows.iter().zip(anchors).for_each(|(arrow, anchors)| placed.draw_arrow(arrow, anchors, &mut figure));
    (0..states).for_each(|state| placed.draw_state(system, state, &mut figure));
    figure
}

/// Each transition of a state as the state, its choice and its entry of the matrix. The loops that were added to
/// deadlocks and unexplored states are left out.
fn drawn_transitions(system: &dyn System, state: usize) -> impl Iterator<Item = (usize, usize, usize)> {
    let has_steps = !system.deadlocks().contains(state) && !system.unexplored().contains(state);
    let choices = system.matrix().choices(state).filter(move |_| has_steps);
    choices.flat_map(move |choice| system.matrix().entries(choice).map(move |entry| (state, choice, entry)))
}

fn state_class(system: &dyn System, state: usize) -> String {
    format!(
        "node {}{}{}",
        if system.deadlocks().contains(state) { "fill3" } else { "fill0" },
        if state == system.initial() { " bold" } else { "" },
        if system.unexplored().contains(state) { " dashed" } else { "" }
    )
}

fn entries(system: &dyn System, state: usize) -> impl Iterator<Item = usize> {
    system.matrix().choices(state).flat_map(|choice| system.matrix().entries(choice))
}

/// The distance of each state from the initial one. A state that it does not reach starts a search of its own.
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

/// Cuts a list of names to a few lines.
fn listed(mut names: Vec<String>) -> Vec<String> {
    if names.len() > LISTED {
        let more = names.drain(LISTED - 1..).count();
        names.push(format!("and {more} more"));
    }
    names.iter().map(|name| shortened(name, 32).into()).collect()
}

/// A state's number, the values of its clocks, and its labels.
fn caption(system: &dyn System, state: usize, labels: &[(String, FixedBitSet)]) -> Vec<String> {
    let names = labels.iter().filter(|(_, states)| states.contains(state)).map(|(name, _)| name.clone());
    let mut clocks = Vec::new();
    if let Some((model, bigraph)) =
        system.model().filter(|it| it.timing.is_some()).and_then(|it| Some((it, system.state(state)?)))
    {
        let nodes = bigraph.nodes.iter().filter(|node| model.signature.controls[node.control.index()].clock.is_some());
        clocks.extend(nodes.map(|node| Annotations::new(&model.signature, &[]).label(node)));
        clocks.sort();
    }
    [state.to_string()].into_iter().chain(listed(clocks)).chain(listed(names.collect())).collect()
}

fn is_tick(system: &dyn System, choice: usize) -> bool {
    system.ticks().is_some_and(|ticks| ticks.contains(choice))
}

fn arrow_class(system: &dyn System, choice: usize) -> &'static str {
    if is_tick(system, choice) { "line thin pencil dashed" } else { "line thin pencil" }
}

fn arrow_label(system: &dyn System, state: usize, choice: usize, entry: usize) -> Vec<String> {
    if is_tick(system, choice) {
        return vec!["tick".into()];
    }
    let matrix = system.matrix();
    let weight = short_number(matrix.values()[entry], 4);
    let first = match (system.kind(), system.action(choice)) {
        (Kind::Lts, _) => None,
        (Kind::Mdp, Some(action)) => {
            // The choices of one `each` action are numbered, since their rules and values may be alike.
            let rivals: Vec<_> = matrix.choices(state).filter(|&other| system.action(other) == Some(action)).collect();
            let number = if rivals.len() > 1 {
                format!(" #{}", rivals.partition_point(|&it| it <= choice))
            } else {
                String::new()
            };
            Some(format!("[{}{number}] {weight}", shortened(action, 32)))
        }
        (Kind::Mdp, None) => Some(format!("[{}] {weight}", choice - matrix.choices(state).start)),
        (Kind::Dtmc | Kind::Ctmc, _) => Some(weight),
    };
    let rules = system.choice_rule(choice).map_or_else(|| system.rules(entry), |rule| vec![rule.text]);
    first.into_iter().chain(listed(rules)).collect()
}

fn widest(lines: &[String]) -> f64 {
    lines.iter().map(|line| text_width(line)).fold(0.0, f64::max)
}

fn state_height(lines: &[String]) -> f64 {
    LINE * lines.len() as f64 + 12.0
}

/// Adds a vertex in each layer that the arrow passes. One that stays in its row dips into the layer below.
fn arrow(layers: &mut Layers, source: usize, target: usize, label: Vec<String>, class: &'static str) -> Arrow {
    let (from, to) = (layers.layers[source], layers.layers[target]);
    let passed: Vec<_> = match to.cmp(&from) {
        Ordering::Less => (to + 1..from).rev().collect(),
        Ordering::Equal => vec![from + 1],
        Ordering::Greater => (from + 1..to).collect(),
    };
    let mut vertices = vec![source];
    let width = widest(&label).max(20.0);
    let labelled = if from == to { [width / 2.0; 2] } else { [0.0, width + 4.0] };
    for layer in passed {
        vertices.push(layers.add(layer, if vertices.len() == 1 { labelled } else { [0.0; 2] }));
    }
    vertices.push(target);
    vertices.windows(2).for_each(|pair| layers.connect(pair[0], pair[1]));
    Arrow { label_at: vertices[1], vertices, label, class }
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
    fn anchors(&self, arrows: &[Arrow]) -> Vec<[f64; 2]> {
        let Layers { layers, centres, .. } = &self.layers;
        let mut ends = Vec::new();
        for (index, Arrow { vertices, .. }) in arrows.iter().enumerate() {
            let last = vertices.len() - 1;
            for (end, state, next) in [(0, vertices[0], vertices[1]), (1, vertices[last], vertices[last - 1])] {
                ends.push(((state, layers[next]), centres[next], index, end));
            }
        }
        ends.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mut anchors = vec![[0.0; 2]; arrows.len()];
        for edge in ends.chunk_by(|a, b| a.0 == b.0) {
            let state = edge[0].0.0;
            let spacing = ((self.widths[state] - 10.0) / edge.len() as f64).min(14.0);
            for (position, &(_, _, index, end)) in edge.iter().enumerate() {
                anchors[index][end] = centres[state] + spacing * (position as f64 - (edge.len() - 1) as f64 / 2.0);
            }
        }
        anchors
    }

    fn draw_arrow(&self, arrow: &Arrow, anchors: [f64; 2], figure: &mut Figure) {
        let Layers { layers, centres, .. } = &self.layers;
        let last = arrow.vertices.len() - 1;
        let (source, target) = (arrow.vertices[0], arrow.vertices[last]);
        // The label stands to the right of the line. A line that turns back does so above its label.
        let turns_back = layers[source] == layers[target];
        let label_x = centres[arrow.label_at];
        // `sign` is 1 if the arrow leaves downwards, and -1 if upwards. A `side` is 1 for a bottom, and -1 for a top.
        let sign = if layers[arrow.label_at] > layers[source] { 1.0 } else { -1.0 };
        let edge = |vertex: usize, side: f64| self.middle(vertex) + side * self.heights[layers[vertex]] / 2.0;
        let outline = |state: usize, side: f64| self.middle(state) + side * state_height(&self.captions[state]) / 2.0;
        let mut data = format!("M{:.1} {:.1}V{:.1}", anchors[0], outline(source, sign), edge(source, sign));
        let mut at = (anchors[0], edge(source, sign));
        let arriving = if turns_back { 1.0 } else { -sign };
        let tip = outline(target, arriving);
        if turns_back {
            let (y, turn) = (edge(arrow.label_at, -1.0) - 2.0, if anchors[1] < anchors[0] { -10.0 } else { 10.0 });
            let (bend, end) = (f64::midpoint(at.1, y), edge(target, 1.0) + 7.0);
            let _ = write!(data, "C{:.1} {bend:.1} {:.1} {y:.1} {label_x:.1} {y:.1}", at.0, label_x - turn);
            let _ = write!(data, "C{:.1} {y:.1} {:.1} {:.1} {1:.1} {end:.1}", label_x + turn, anchors[1], bend + 5.0);
        } else {
            for &vertex in &arrow.vertices[1..] {
                let x = centres[vertex];
                let (x, y) = if vertex == target {
                    (anchors[1], edge(vertex, -sign) - 7.0 * sign)
                } else {
                    (x, edge(vertex, -sign))
                };
                let bend = f64::midpoint(at.1, y);
                let _ = write!(data, "C{:.1} {bend:.1} {x:.1} {bend:.1} {x:.1} {y:.1}", at.0);
                at = (x, edge(vertex, sign));
                if vertex != target {
                    let _ = write!(data, "V{:.1}", at.1);
                }
            }
        }
        figure.path(&format!("{data}V{:.1}", tip + 6.0 * arriving), arrow.class);
        figure.arrowhead((anchors[1], tip + arriving), (anchors[1], tip), "solid pencil");
        let top = edge(arrow.label_at, -1.0) + LINE / 2.0;
        for (row, line) in arrow.label.iter().enumerate() {
            let (x, anchor) = if turns_back { (label_x, Anchor::Middle) } else { (label_x + 4.0, Anchor::Start) };
            figure.text((x, top + LINE * row as f64), anchor, if row == 0 { "" } else { "quiet" }, line);
        }
    }

    fn draw_state(&self, system: &dyn System, state: usize, figure: &mut Figure) {
        let lines = &self.captions[state];
        let (width, height) = (self.widths[state], state_height(lines));
        let (x, top) = (self.layers.centres[state], self.middle(state) - height / 2.0);
        figure.rectangle((x - width / 2.0, top), (width, height), 10.0, &state_class(system, state));
        for (row, line) in lines.iter().enumerate() {
            let y = top + 6.0 + LINE * (row as f64 + 0.5);
            figure.text((x, y), Anchor::Middle, if row == 0 { "" } else { "name" }, line);
        }
    }
}
