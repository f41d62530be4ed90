//! A sweep, or a Pareto front, as a line chart.

use std::collections::HashMap;
use std::fmt::Write as _;

use super::axis::Axis;
use super::svg::{Anchor, Figure, INKS, LINE_HEIGHT, short_number, text_width};
use crate::results::escape::shortened;
use crate::results::{Answer, Checked, FrontPoint, Run, constants_text, swept, value_text};
use bigraphs::structure::Value;

/// The width of the plotting area, and of a whole narrow chart.
const WIDTH: f64 = 520.0;
const NARROW_WIDTH: f64 = 330.0;
/// Keeps the first and last points off the frame.
const INSET: f64 = 12.0;
const MAX_LEGEND: usize = 40;
/// A line with more points than this has no markers, except where a point stands alone.
const MAX_MARKERS: usize = 40;

/// Some quantities against a swept constant, or one objective against another.
#[derive(Debug)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub lines: Vec<Line>,
    /// If the lines are Pareto fronts: for each axis, whether its objective is to be large.
    pub is_maximised: Option<[bool; 2]>,
}

#[derive(Debug)]
pub struct Line {
    /// What tells it from the other lines, such as `n = 3`. A line with an empty name is not in the legend.
    pub name: String,
    pub points: Vec<Point>,
}

#[derive(Debug)]
pub struct Point {
    pub x: Abscissa,
    /// `None` for unknown. It may be infinite, and so may the bounds.
    pub value: Option<f64>,
    pub bounds: Option<(f64, f64)>,
}

/// The value of the swept constant. If any is text, all are spaced evenly in order of appearance.
#[derive(Debug)]
pub enum Abscissa {
    Number(f64),
    Text(String),
}

/// What a line shows.
#[derive(Clone, Copy)]
pub enum Quantity {
    Property(usize),
    States,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// With the legend on the right.
    Wide,
    /// For a phone, with the legend below.
    Narrow,
}

impl Quantity {
    /// Every numeric property. Without any, the values behind thresholds, or else the number of states.
    /// There are none if only fronts are asked for.
    pub fn all(runs: &[Run]) -> Vec<Self> {
        let properties = runs.first().map_or(0, |run| run.results.len());
        let has =
            |at: usize, wanted: fn(&Checked) -> bool| runs.iter().any(|run| run.results.get(at).is_some_and(wanted));
        let is_front = |at: usize| has(at, |result| matches!(result.outcome.answer, Answer::Front(_)));
        let those = |wanted: fn(&Checked) -> bool| {
            let positions = (0..properties).filter(|&at| has(at, wanted) && !is_front(at));
            Some(positions.map(Self::Property).collect::<Vec<_>>()).filter(|found| !found.is_empty())
        };
        those(|result| matches!(result.outcome.answer, Answer::Number(_)))
            .or_else(|| those(|result| result.estimate().is_some()))
            .unwrap_or_else(|| if (0..properties).any(is_front) { Vec::new() } else { vec![Self::States] })
    }

    /// `None` for a property that has only a position.
    fn name(self, run: &Run) -> Option<&str> {
        let Self::Property(at) = self else { return Some("states") };
        Some(run.results[at].property.name.as_str()).filter(|name| name.parse::<usize>().is_err())
    }

    fn formula(self, run: &Run) -> &str {
        let Self::Property(at) = self else { return "" };
        &run.results[at].property.text
    }

    fn point(self, run: &Run, x: &Value) -> Point {
        let x = if x.to_f64().is_finite() { Abscissa::Number(x.to_f64()) } else { Abscissa::Text(value_text(x)) };
        let Self::Property(at) = self else {
            return Point { x, value: run.size.complete.then_some(run.size.states as f64), bounds: None };
        };
        let estimate = run.results.get(at).and_then(Checked::estimate);
        Point { x, value: estimate.and_then(|it| it.value), bounds: estimate.map(|it| (it.lower, it.upper)) }
    }
}

impl Chart {
    /// Has a line for each quantity and each value of the other swept constants. Returns `None` unless the runs differ
    /// in the constant of the horizontal axis.
    pub fn new(runs: &[Run], x_axis: Option<&str>, quantities: &[Quantity]) -> Option<Self> {
        quantities.first()?;
        let (first, mut others) = (runs.first()?, swept(&Vec::from_iter(runs.iter().map(|run| &run.constants[..]))));
        let x = others.remove(others.iter().position(|&at| x_axis.is_none_or(|name| first.constants[at].0 == name))?);
        let only = if let [only] = quantities { Some(only) } else { None };
        let mut lines = Vec::<Line>::new();
        for &quantity in quantities {
            let own_name = if only.is_some() { "" } else { quantity.name(first).unwrap_or(quantity.formula(first)) };
            let mut positions = HashMap::new();
            for run in runs {
                let constants = constants_text(others.iter().map(|&at| &run.constants[at]));
                let position = *positions.entry(constants).or_insert_with_key(|constants| {
                    let parts: Vec<_> = [own_name, constants].into_iter().filter(|part| !part.is_empty()).collect();
                    lines.push(Line { name: parts.join(", "), points: Vec::new() });
                    lines.len() - 1
                });
                lines[position].points.push(quantity.point(run, &run.constants[x].1));
            }
        }
        Some(Self {
            title: only.map_or("", |only| only.formula(first)).into(),
            x_label: first.constants[x].0.clone(),
            y_label: only.and_then(|only| only.name(first)).unwrap_or("value").into(),
            lines,
            is_maximised: None,
        })
    }

    /// A chart for each property that has a front, with a line for each run.
    pub fn fronts(runs: &[Run]) -> Vec<Self> {
        let swept = swept(&Vec::from_iter(runs.iter().map(|run| &run.constants[..])));
        let chart = |position: usize| {
            let mut chart = None;
            for run in runs {
                let Some(Checked { property, outcome }) = run.results.get(position) else { continue };
                let Answer::Front(front) = &outcome.answer else { continue };
                let [x_label, y_label] = property.objectives().map(String::from);
                let (title, is_maximised) = (property.text.clone(), Some(front.is_maximised));
                let chart = chart.get_or_insert(Self { title, x_label, y_label, lines: Vec::new(), is_maximised });
                let name = match (constants_text(swept.iter().map(|&at| &run.constants[at])), front.is_precise) {
                    (constants, true) => constants,
                    (none, false) if none.is_empty() => "the points found so far".into(),
                    (constants, false) => format!("{constants}: the points found so far"),
                };
                let point = |it: &FrontPoint| Point {
                    x: Abscissa::Number(it.values[0]),
                    value: Some(it.values[1]),
                    bounds: None,
                };
                chart.lines.push(Line { name, points: front.points.iter().map(point).collect() });
            }
            chart
        };
        (0..runs.first().map_or(0, |run| run.results.len())).filter_map(chart).collect()
    }
}

/// The plotting area of a chart, in pixels, with its scales.
struct Plot {
    x: Axis,
    y: Axis,
    /// The position of each value of the swept constant, if some are text.
    names: HashMap<String, usize>,
    left: f64,
    top: f64,
    width: f64,
    height: f64,
}

pub fn figure(chart: &Chart, shape: Shape) -> Figure {
    let points = || chart.lines.iter().flat_map(|line| &line.points);
    let (mut names, mut order) = (HashMap::new(), Vec::new());
    let numbers: Option<Vec<_>> = points().map(|point| number(&point.x)).collect();
    for name in points().filter(|_| numbers.is_none()).map(|point| name(&point.x)) {
        names.entry(name).or_insert_with_key(|name| {
            order.push(shortened(name, 24).into_owned());
            order.len() - 1
        });
    }
    // Mixing two strategies gives the straight line between their points, which only linear axes keep straight.
    let is_front = chart.is_maximised.is_some();
    let x = match numbers {
        None => Axis::of_names(order),
        Some(numbers) if is_front => Axis::linear(&numbers, true),
        Some(numbers) => Axis::fitting(&numbers, false),
    };
    let heights: Vec<_> = points().flat_map(heights).collect();
    let is_linear = is_front || chart.lines.iter().any(has_peak);
    let y = if is_linear { Axis::linear(&heights, true) } else { Axis::fitting(&heights, true) };
    let left = 32.0 + y.ticks.iter().map(|(_, label)| text_width(label)).fold(0.0, f64::max);

    let (width, height) = if shape == Shape::Wide { (WIDTH, 300.0) } else { (NARROW_WIDTH - left, 220.0) };
    let mut figure = Figure::default();
    figure.paragraph(left + width, "title", &chart.title);
    let plot = Plot { x, y, names, left, top: figure.height + 14.0, width, height };
    let shaded = chart.is_maximised.zip(chart.lines.first()).filter(|_| chart.lines.len() == 1);
    if let Some((is_maximised, front)) = shaded {
        plot.shade(front, is_maximised, &mut figure);
    }
    plot.axes(chart, &mut figure);
    let strokes = plot.strokes(&chart.lines);
    chart.lines.iter().enumerate().for_each(|(index, line)| plot.line(line, index, &strokes[index], &mut figure));
    plot.legend(chart, &strokes, shape, &mut figure);
    if let Some([right, up]) = chart.is_maximised {
        let (up, right) = (if up { "Up" } else { "Down" }, if right { "right" } else { "left" });
        let shading = if shaded.is_some() { " Some strategy does as well as each shaded point." } else { "" };
        figure.paragraph(left + width, "quiet", &format!("{up} and to the {right} is better.{shading}"));
    }
    if points().any(|point| point.value.is_some_and(f64::is_infinite)) {
        figure.paragraph(left + width, "quiet", "An arrow at the top stands for an infinite value.");
    }
    if points().any(|point| point.value.is_none()) {
        figure.paragraph(left + width, "quiet", "Where a value is unknown, only its bounds are drawn.");
    }
    figure
}

fn number(x: &Abscissa) -> Option<f64> {
    match x {
        Abscissa::Number(number) if number.is_finite() => Some(*number),
        _ => None,
    }
}

fn name(x: &Abscissa) -> String {
    match x {
        Abscissa::Number(number) => short_number(*number, 12),
        Abscissa::Text(text) => text.clone(),
    }
}

/// What the vertical axis must cover: the value, and the bounds unless they only restate it.
fn heights(point: &Point) -> Vec<f64> {
    let is_wide =
        |&(lower, upper): &(f64, f64)| point.value.is_none() || upper - lower > (1e-4 * upper.abs()).max(1e-14);
    point.value.into_iter().chain(point.bounds.filter(is_wide).into_iter().flat_map(<[f64; 2]>::from)).collect()
}

/// Whether a line rises and then falls. It is then probably a distribution, whose tails do not deserve a logarithmic
/// axis.
fn has_peak(line: &Line) -> bool {
    let values: Vec<_> = line.points.iter().filter_map(|point| point.value).collect();
    let [first, .., last] = values[..] else { return false };
    values.iter().any(|&value| value > 1.01 * first.max(last))
}

/// The colours of lines are those of links, but with blue first.
fn ink(index: usize) -> String {
    format!("ink{}", [1, 2, 0, 3, 4, 5, 6, 7][index % INKS])
}

/// Markers differ in shape too, for print and for readers who do not see colour.
fn marker((x, y): (f64, f64), index: usize, figure: &mut Figure) {
    let class = format!("solid {}", ink(index));
    let outline = match index % 5 {
        0 => return figure.dot((x, y), 3.4, &class),
        1 => "m-3 -3h6v6h-6z",
        2 => "m0 -4.6l4.2 7.4h-8.4z",
        3 => "m0 -4.5l4.5 4.5l-4.5 4.5l-4.5 -4.5z",
        _ => "m0 4.6l4.2 -7.4h-8.4z",
    };
    figure.path(&format!("M{x:.1} {y:.1}{outline}"), &class);
}

impl Plot {
    fn across(&self, x: f64) -> f64 {
        self.left + INSET + (self.width - 2.0 * INSET) * self.x.fraction(x)
    }

    fn up(&self, y: f64) -> f64 {
        self.top + self.height * (1.0 - self.y.fraction(y))
    }

    fn axes(&self, chart: &Chart, figure: &mut Figure) {
        let &Self { left, top, width, height, .. } = self;
        let bottom = top + height;
        for (tick, label) in &self.y.ticks {
            figure.path(&format!("M{left:.1} {:.1}h{width:.0}", self.up(*tick)), "grid");
            figure.text((left - 7.0, self.up(*tick)), Anchor::End, "quiet", label);
        }
        let (mut free, mut right) = (0.0, left + width);
        for (tick, label) in &self.x.ticks {
            let (x, half) = (self.across(*tick), text_width(label) / 2.0);
            if x - half >= free {
                figure.path(&format!("M{x:.1} {bottom:.1}v5"), "line thin pencil");
                figure.text((x, bottom + 15.0), Anchor::Middle, "quiet", label);
                (free, right) = (x + half + 8.0, right.max(x + half));
            }
        }
        figure.path(&format!("M{left:.1} {top:.1}v{height}h{width:.0}"), "line thin pencil");
        let label = |text: &str, axis: &Axis, length: f64| {
            let scale = if axis.logarithmic { " (log scale)" } else { "" };
            let cuts = (4..120).rev().map(|count| format!("{}{scale}", shortened(text, count)));
            cuts.into_iter().find(|cut| text_width(cut) <= length).unwrap_or_default()
        };
        figure.text((left + width / 2.0, bottom + 36.0), Anchor::Middle, "", &label(&chart.x_label, &self.x, width));
        figure.add(format_args!(r#"<g transform="translate(6 {:.0}) rotate(-90)">"#, top + height / 2.0));
        figure.text((0.0, 0.0), Anchor::Middle, "", &label(&chart.y_label, &self.y, height + 20.0));
        figure.add(format_args!("</g>"));
        (figure.width, figure.height) = (figure.width.max(right), bottom + 46.0);
    }

    /// The points of a line from left to right, each with its horizontal position.
    fn sorted<'a>(&self, line: &'a Line) -> Vec<(f64, &'a Point)> {
        let position = |x: &Abscissa| self.names.get(&name(x)).map(|&at| at as f64).or(number(x)).unwrap_or(0.0);
        let mut points: Vec<_> = line.points.iter().map(|point| (self.across(position(&point.x)), point)).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points
    }

    /// The class of each line. Of lines that nearly coincide, the first is broad and pale, and the others are broken.
    fn strokes(&self, lines: &[Line]) -> Vec<String> {
        let drawn = |line| self.sorted(line).iter().map(|(x, it)| (*x, self.up(it.value.unwrap_or(0.0)))).collect();
        let drawn: Vec<Vec<_>> = lines.iter().take(MAX_LEGEND).map(drawn).collect();
        let coincide = |a: usize, b: usize| {
            let Some((a, b)) = drawn.get(a).zip(drawn.get(b)).filter(|(a, b)| a.len() == b.len()) else { return false };
            10 * a.iter().zip(b).filter(|(a, b)| (a.0 - b.0).abs() < 1.0 && (a.1 - b.1).abs() < 6.0).count()
                >= 9 * a.len()
        };
        let stroke = |index: usize| {
            let below = (0..index.min(drawn.len())).filter(|&earlier| coincide(earlier, index)).count();
            let is_covered = below == 0 && (index + 1..drawn.len()).any(|later| coincide(index, later));
            let dashes = ["", " dashed", " sparse"][(index / INKS % 2 + below).min(2)];
            format!("line bold {}{dashes}{}", ink(index), if is_covered { " broad" } else { "" })
        };
        (0..lines.len()).map(stroke).collect()
    }

    /// Tints what a front dominates.
    fn shade(&self, front: &Line, [right, up]: [bool; 2], figure: &mut Figure) {
        let mut points: Vec<_> =
            self.sorted(front).iter().filter_map(|&(x, it)| Some((x, self.up(it.value?)))).collect();
        if !right {
            points.reverse();
        }
        let Some(&(_, best)) = points.first() else { return };
        let worst_x = if right { self.left } else { self.left + self.width };
        let worst_y = if up { self.top + self.height } else { self.top };
        let outline: String = points.iter().map(|(x, y)| format!("L{x:.1} {y:.1}")).collect();
        figure.path(&format!("M{worst_x:.1} {worst_y:.1}V{best:.1}{outline}V{worst_y:.1}Z"), "fill0");
    }

    fn line(&self, line: &Line, index: usize, stroke: &str, figure: &mut Figure) {
        let points = self.sorted(line);
        for &(x, point) in &points {
            if let Some((low, high)) = point.bounds.map(|(lower, upper)| (self.up(lower), self.up(upper)))
                && (low - high >= 2.0 || point.value.is_none())
            {
                // An interval without an end has no bar there.
                let bar = if point.bounds.is_some_and(|(_, upper)| upper.is_finite()) { "m-3.5 0h7" } else { "" };
                let data = format!("M{:.1} {low:.1}h7m-3.5 0V{high:.1}{bar}", x - 3.5);
                figure.path(&data, &format!("line thin {}", ink(index)));
            }
            if point.value.is_some_and(f64::is_infinite) {
                figure.arrowhead((x, self.top), (x, self.top - 10.0), &format!("solid {}", ink(index)));
            }
        }
        let known = |point: &Point| point.value.filter(|value| value.is_finite());
        for run in points.split(|(_, point)| known(point).is_none()) {
            let run: Vec<_> = run.iter().filter_map(|&(x, point)| Some((x, self.up(known(point)?)))).collect();
            let mut data = String::new();
            for (x, y) in &run {
                let _ = write!(data, "{}{x:.1} {y:.1}", if data.is_empty() { 'M' } else { 'L' });
            }
            if run.len() > 1 {
                figure.path(&data, stroke);
            }
            if run.len() == 1 || points.len() <= MAX_MARKERS {
                run.into_iter().for_each(|at| marker(at, index, figure));
            }
        }
    }

    fn legend(&self, chart: &Chart, strokes: &[String], shape: Shape, figure: &mut Figure) {
        let named: Vec<_> = chart.lines.iter().enumerate().filter(|(_, line)| !line.name.is_empty()).collect();
        let mut legend = Figure::default();
        for &(index, line) in named.iter().take(MAX_LEGEND) {
            let y = legend.height + LINE_HEIGHT / 2.0;
            legend.path(&format!("M0 {y}h28"), &strokes[index]);
            if line.points.len() <= MAX_MARKERS {
                marker((14.0, y), index, &mut legend);
            }
            let mut name = Figure::default();
            name.paragraph(NARROW_WIDTH - 35.0, "", &line.name);
            legend.place((35.0, legend.height), &name);
        }
        if named.len() > MAX_LEGEND {
            legend.paragraph(WIDTH, "quiet", &format!("and {} more", named.len() - MAX_LEGEND));
        }
        match shape {
            _ if named.is_empty() => {}
            Shape::Wide => figure.place((self.left + self.width + 16.0, self.top), &legend),
            Shape::Narrow => figure.append(4.0, &legend),
        }
    }
}
