//! A transition system, with its states in rows by their distance from the initial one.
//!
//! In a small one, each transition's label has room of its own between two rows, so that nothing overlaps. A large one
//! is drawn plainly, in linear time, with its labels as tooltips.

use std::cmp::Ordering;
use std::fmt::Write as _;

use super::layers::Layers;
use super::nesting::Annotations;
use super::svg::{Anchor, Figure, text_width};
use crate::results::graph::{Arc, Graph, Vertex, listed};
use base::Limits;
use base::source::Diagnostic;
use bigraphs::language::Model;

/// A system past any of these is drawn plainly. A waypoint is where an arrow passes through a row.
const MAX_LABELLED_STATES: usize = 500;
const MAX_LABELLED_TRANSITIONS: usize = 1500;
const MAX_WAYPOINTS: usize = 100_000;
const LINE: f64 = 14.0;
/// The gap between a row of states and a row of labels.
const RISE: f64 = 34.0;

struct Arrow {
    /// From the source to the target.
    vertices: Vec<usize>,
    /// The vertex that bears the label.
    label_at: usize,
    label: Vec<String>,
    class: &'static str,
}

/// Each state is a group of the class `state`, with its number in `data-state`. It fails only if a limit is reached.
pub fn figure(graph: &Graph, model: Option<&Model>) -> Result<Figure, Diagnostic> {
    let (Graph { vertices, arcs, .. }, depths) = (graph, depths(graph));
    let captions = Vec::from_iter(vertices.iter().enumerate().map(|(state, vertex)| caption(state, vertex, model)));
    let waypoints = || arcs.iter().map(|arc| 2 * depths[arc.source].abs_diff(depths[arc.target])).sum::<usize>();
    let is_small =
        vertices.len() <= MAX_LABELLED_STATES && arcs.len() <= MAX_LABELLED_TRANSITIONS && waypoints() <= MAX_WAYPOINTS;
    let limits = model.map_or_else(Limits::default, |model| model.limits.clone());
    let mut figure =
        if is_small { labelled(graph, captions, &depths) } else { plain(graph, &captions, &depths, &limits)? };
    let notes = [
        (true, "The initial state has a heavy outline."),
        (vertices.iter().any(|vertex| vertex.is_deadlock), "Deadlocks are red."),
        (vertices.iter().any(|vertex| vertex.is_unexplored), "Dashed states were not explored."),
        (arcs.iter().any(|arc| arc.is_tick), "Dashed arrows are ticks."),
        (!is_small, "Point at a state or an arrow to see its labels."),
    ];
    let notes: Vec<_> = notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect();
    figure.height += 14.0;
    figure.paragraph(figure.width.max(300.0), "quiet", &notes.join(" "));
    Ok(figure)
}

fn plain(graph: &Graph, captions: &[Vec<String>], depths: &[usize], limits: &Limits) -> Result<Figure, Diagnostic> {
    const HEIGHT: f64 = 22.0;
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
        for arc @ &Arc { target, .. } in graph.arcs_from(state) {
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
            let tooltip = format!("{state} to {target}: {}", arc.label.join(" "));
            figure.with_tooltip(&tooltip, |figure| {
                figure.path(&data, arrow_class(arc));
                figure.arrowhead(bend, to, "solid pencil");
            });
        }
    }
    for (state, caption) in captions.iter().enumerate() {
        limits.check()?;
        let draw = |figure: &mut Figure| draw_box(graph, state, centre(state), (width, HEIGHT), &caption[..1], figure);
        figure.with_tooltip(&caption.join(" "), draw);
    }
    Ok(figure)
}

fn labelled(graph: &Graph, captions: Vec<Vec<String>>, depths: &[usize]) -> Figure {
    let (mut layers, mut degrees) = (Layers::default(), vec![0; depths.len()]);
    graph.arcs.iter().flat_map(|arc| [arc.source, arc.target]).for_each(|state| degrees[state] += 1);
    // Arrowheads need room side by side.
    let width = |(lines, degree): (&Vec<String>, usize)| (widest(lines) + 20.0).max(46.0).max(9.0 * degree as f64);
    let widths: Vec<_> = captions.iter().zip(degrees).map(width).collect();
    for (width, depth) in widths.iter().zip(depths) {
        layers.add(2 * depth, [width / 2.0; 2]);
    }
    let arrows = Vec::from_iter(graph.arcs.iter().map(|arc| arrow(&mut layers, arc)));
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
    for (state, lines) in placed.captions.iter().enumerate() {
        let (centre, size) =
            ((placed.layers.centres[state], placed.middle(state)), (placed.widths[state], state_height(lines)));
        draw_box(graph, state, centre, size, lines, &mut figure);
    }
    figure
}

/// The distance of each state from the initial one. A state that it does not reach starts a search of its own.
fn depths(graph: &Graph) -> Vec<usize> {
    let mut depths = vec![None; graph.vertices.len()];
    for root in [graph.initial].into_iter().chain(0..graph.vertices.len()) {
        let mut queue = std::collections::VecDeque::from([(root, 0)]);
        while let Some((state, depth)) = queue.pop_front() {
            if depths[state].is_none() {
                depths[state] = Some(depth);
                queue.extend(graph.arcs_from(state).iter().map(|arc| (arc.target, depth + 1)));
            }
        }
    }
    depths.into_iter().flatten().collect()
}

/// A state's number, the values of its clocks, and its labels.
fn caption(state: usize, Vertex { labels, clocks, .. }: &Vertex, model: Option<&Model>) -> Vec<String> {
    let label = |node| Some(Annotations::new(&model?.signature, &[]).label(node));
    let mut clocks = Vec::from_iter(clocks.iter().filter_map(label));
    clocks.sort();
    [state.to_string()].into_iter().chain(listed(clocks)).chain(labels.iter().cloned()).collect()
}

/// Draws a state's box, and the lines of text in it.
fn draw_box(graph: &Graph, state: usize, (x, y): (f64, f64), size: (f64, f64), lines: &[String], figure: &mut Figure) {
    let Vertex { is_deadlock, is_unexplored, bigraph, .. } = &graph.vertices[state];
    let class = format!(
        "node {}{}{}",
        if *is_deadlock { "fill3" } else { "fill0" },
        if state == graph.initial { " bold" } else { "" },
        if *is_unexplored { " dashed" } else { "" }
    );
    let focus = if bigraph.is_some() { r#" tabindex="0""# } else { "" };
    figure.add(format_args!(r#"<g class="state" data-state="{state}"{focus}>"#));
    figure.rectangle((x - size.0 / 2.0, y - size.1 / 2.0), size, 10.0, &class);
    for (row, line) in lines.iter().enumerate() {
        let y = y + LINE * (row as f64 - (lines.len() - 1) as f64 / 2.0);
        figure.text((x, y), Anchor::Middle, if row == 0 { "" } else { "name" }, line);
    }
    figure.add(format_args!("</g>"));
}

fn arrow_class(arc: &Arc) -> &'static str {
    if arc.is_tick { "line thin pencil dashed" } else { "line thin pencil" }
}

fn widest(lines: &[String]) -> f64 {
    lines.iter().map(|line| text_width(line)).fold(0.0, f64::max)
}

fn state_height(lines: &[String]) -> f64 {
    LINE * lines.len() as f64 + 12.0
}

/// Adds a vertex in each layer that the arrow passes. One that stays in its row dips into the layer below.
fn arrow(layers: &mut Layers, arc: &Arc) -> Arrow {
    let (&Arc { source, target, .. }, label, class) = (arc, arc.label.clone(), arrow_class(arc));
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
}
