//! Draws line charts.

use std::collections::HashMap;
use std::fmt::Write as _;

use super::axis::{Axis, Scale};
use super::curves::{self, Position};
use super::svg::{Anchor, Figure, INKS, LINE_HEIGHT, text_width};
use crate::results::escape::shortened;
use crate::results::number;

/// The width of the plotting area, and of a whole narrow chart.
const WIDTH: f64 = 520.0;
const NARROW_WIDTH: f64 = 330.0;
/// Keeps the first and last points off the frame.
const INSET: f64 = 12.0;
const MAX_LEGEND: usize = 40;
/// A line with more points than this has no markers, except where a point stands alone.
const MAX_MARKERS: usize = 40;

/// Some quantities against a swept constant or against time, or one objective against another.
#[derive(Debug, Default)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub lines: Vec<Line>,
    pub style: Style,
    /// Horizontal, and then vertical.
    pub scales: [Scale; 2],
}

/// What the lines of a chart are.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Style {
    /// Separate points, each with a bar for its bounds.
    #[default]
    Sweep,
    /// Pareto fronts. For each axis, it says whether the objective is to be large.
    Front { is_maximised: [bool; 2] },
    /// Means over time, in a band of their bounds.
    Means,
    /// Values over time, each of which holds until the next.
    OneRun,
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

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// With the legend on the right.
    Wide,
    /// For a phone, with the legend below.
    Narrow,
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

/// One figure for each chart. Their plotting areas start in one line, and if there are several, they are lettered.
pub fn figures(charts: &[Chart], shape: Shape) -> Vec<Figure> {
    let plots = Vec::from_iter(charts.iter().map(Plot::new));
    let left = plots.iter().map(|plot| plot.left).fold(0.0, f64::max);
    let (width, height) = if shape == Shape::Wide { (WIDTH, 300.0) } else { (NARROW_WIDTH - left, 220.0) };
    let height = if charts.len() > 1 { 220.0 } else { height };
    let mut letters = ('a'..='z').filter(|_| charts.len() > 1);
    let figure = |(plot, chart): (Plot, &Chart)| {
        let (mut figure, letter) = (Figure::default(), letters.next().map(|letter| format!("({letter}) ")));
        figure.paragraph(left + width, "title", &(letter.unwrap_or_default() + &chart.title));
        Plot { left, top: figure.height + 14.0, width, height, ..plot }.draw(chart, shape, &mut figure);
        figure
    };
    plots.into_iter().zip(charts).map(figure).collect()
}

fn number(x: &Abscissa) -> Option<f64> {
    match x {
        Abscissa::Number(number) if number.is_finite() => Some(*number),
        _ => None,
    }
}

fn name(x: &Abscissa) -> String {
    match x {
        Abscissa::Number(number) => number::short(*number, 12),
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

/// The class of a line's stroke. Once the colours run out, lines are dashed.
fn stroke(index: usize) -> String {
    format!("line bold {}{}", ink(index), ["", " dashed"][index / INKS % 2])
}

/// Markers differ in shape too, for print and for readers who do not see colour. One that so many others will cover is
/// an outline around those.
fn marker((x, y): Position, index: usize, covers: usize, figure: &mut Figure) {
    let class = format!("{} {}", if covers == 0 { "solid" } else { "line" }, ink(index));
    let size = 1.0 + 0.9 * covers.min(4) as f64;
    let corners: &[Position] = match index % 5 {
        0 => return figure.dot((x, y), (34.0 * size).round() / 10.0, &class),
        1 => &[(-3.0, -3.0), (3.0, -3.0), (3.0, 3.0), (-3.0, 3.0)],
        2 => &[(0.0, -4.6), (4.2, 2.8), (-4.2, 2.8)],
        3 => &[(0.0, -4.5), (4.5, 0.0), (0.0, 4.5), (-4.5, 0.0)],
        _ => &[(0.0, 4.6), (4.2, -2.8), (-4.2, -2.8)],
    };
    figure.path(&(polyline(corners.iter().map(|(dx, dy)| (x + size * dx, y + size * dy))) + "Z"), &class);
}

fn polyline(points: impl IntoIterator<Item = Position>) -> String {
    let mut data = String::new();
    for (x, y) in points {
        let _ = write!(data, "{}{x:.1} {y:.1}", if data.is_empty() { 'M' } else { 'L' });
    }
    data
}

impl Chart {
    fn points(&self) -> impl Iterator<Item = &Point> {
        self.lines.iter().flat_map(|line| &line.points)
    }

    fn is_over_time(&self) -> bool {
        matches!(self.style, Style::Means | Style::OneRun)
    }

    fn has_markers(&self, line: &Line) -> bool {
        !self.is_over_time() && line.points.len() <= MAX_MARKERS
    }
}

impl Plot {
    /// It has its scales and the margin that they need, but no size yet.
    fn new(chart: &Chart) -> Self {
        let (mut names, mut order) = (HashMap::new(), Vec::new());
        let numbers: Option<Vec<_>> = chart.points().map(|point| number(&point.x)).collect();
        for name in chart.points().filter(|_| numbers.is_none()).map(|point| name(&point.x)) {
            names.entry(name).or_insert_with_key(|name| {
                order.push(shortened(name, 24).into_owned());
                order.len() - 1
            });
        }
        // Mixing two strategies gives the straight line between their points, which only linear axes keep straight.
        let [x_scale, y_scale] = chart.scales.map(|it| it.or_linear_if(chart.style != Style::Sweep));
        let is_front = matches!(chart.style, Style::Front { .. });
        let x = numbers.map_or_else(|| Axis::of_names(order), |numbers| Axis::new(&numbers, x_scale, is_front));
        let heights: Vec<_> = chart.points().flat_map(heights).collect();
        let y = Axis::new(&heights, y_scale.or_linear_if(chart.lines.iter().any(has_peak)), true);
        let left = 32.0 + y.ticks.iter().map(|(_, label)| text_width(label)).fold(0.0, f64::max);
        Self { x, y, names, left, top: 0.0, width: 0.0, height: 0.0 }
    }

    fn draw(&self, chart: &Chart, shape: Shape, figure: &mut Figure) {
        let mut notes = Vec::new();
        if let Style::Front { is_maximised: is_maximised @ [right, up] } = chart.style {
            let (up, right) = (if up { "Up" } else { "Down" }, if right { "right" } else { "left" });
            notes.push(format!("{up} and to the {right} is better."));
            if let ([front], false) = (&chart.lines[..], self.x.logarithmic || self.y.logarithmic) {
                self.shade(front, is_maximised, figure);
                notes.push("Some strategy does as well as each shaded point.".into());
            }
        }
        self.axes(chart, figure);
        chart.lines.iter().enumerate().for_each(|(index, line)| self.bounds(chart, line, index, figure));
        let coincide = self.lines(chart, figure);
        self.legend(chart, shape, figure);
        let has = |test: &dyn Fn(&Point) -> bool| chart.points().any(test);
        let is_off_scale = |point: &Point| {
            point.value.is_some_and(|value| !self.y.shows(value)) || number(&point.x).is_some_and(|x| !self.x.shows(x))
        };
        let more = [
            (chart.style == Style::Means, "The bands are confidence intervals, each for its own time."),
            (coincide, "Where lines coincide, their colours alternate."),
            (has(&|it| it.value.is_some_and(f64::is_infinite)), "An arrow at the top stands for an infinite value."),
            (has(&|it| it.value.is_none()), "Where a value is unknown, only its bounds are drawn."),
            (has(&is_off_scale), "A log scale has no place for 0 or less, so such points are left out."),
        ];
        notes.extend(more.into_iter().filter(|note| note.0).map(|note| note.1.into()));
        figure.paragraph(self.left + self.width, "quiet", &notes.join(" "));
    }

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
        let position = |x: &Abscissa| match number(x) {
            Some(number) if self.names.is_empty() => number,
            _ => self.names.get(&name(x)).map_or(0.0, |&at| at as f64),
        };
        let placed = line.points.iter().map(|point| (position(&point.x), point));
        let mut points = Vec::from_iter(placed.filter(|it| self.x.shows(it.0)).map(|(x, it)| (self.across(x), it)));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points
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

    /// A band, or where the points are few or have no value, a bar for each.
    fn bounds(&self, chart: &Chart, line: &Line, index: usize, figure: &mut Figure) {
        let (points, is_band) = (self.sorted(line), !chart.has_markers(line));
        let ends = |point: &Point| point.bounds.map(|(lower, upper)| (self.up(lower), self.up(upper)));
        for stretch in points.split(|(_, it)| it.value.is_none() || it.bounds.is_none()).filter(|_| is_band) {
            let spans = Vec::from_iter(stretch.iter().filter_map(|&(x, point)| Some((x, ends(point)?))));
            if spans.iter().any(|(_, (low, high))| low - high >= 2.0) {
                let mut outline = curves::thinned(spans.iter().map(|&(x, (_, high))| (x, high)).collect());
                outline.extend(curves::thinned(spans.iter().map(|&(x, (low, _))| (x, low)).collect()).iter().rev());
                figure.path(&(polyline(outline) + "Z"), &format!("solid band {}", ink(index)));
            }
        }
        for &(x, point) in &points {
            if let Some((low, high)) = ends(point)
                && (low - high >= 2.0 && !is_band || point.value.is_none())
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
    }

    /// The unbroken stretches of a line, in pixels.
    fn stretches(&self, chart: &Chart, line: &Line) -> Vec<Vec<Position>> {
        let known = |point: &Point| point.value.filter(|&value| value.is_finite() && self.y.shows(value));
        let stretch = |points: &[(f64, &Point)]| {
            let corners = points.iter().filter_map(|&(x, point)| Some((x, self.up(known(point)?))));
            curves::thinned(if chart.style == Style::OneRun { curves::stairs(corners) } else { corners.collect() })
        };
        self.sorted(line).split(|(_, point)| known(point).is_none()).filter(|it| !it.is_empty()).map(stretch).collect()
    }

    /// Draws the lines and their markers, and tells whether any coincide.
    fn lines(&self, chart: &Chart, figure: &mut Figure) -> bool {
        const DASH: usize = 7;
        let all = Vec::from_iter(chart.lines.iter().map(|line| self.stretches(chart, line)));
        // Lines beyond the legend cannot be told apart anyway.
        let compared = &all[..all.len().min(MAX_LEGEND)];
        let mut coincide = false;
        for (index, stretches) in all.iter().enumerate() {
            for curves::Piece { corners, below, above } in curves::pieces(stretches, index, compared) {
                let (data, class) = (polyline(corners), stroke(index));
                coincide |= below > 0;
                if below == 0 {
                    figure.path(&data, &class);
                } else {
                    let dashes = format!("0 {} {DASH} {}", below * DASH, above * DASH);
                    figure.add(format_args!(r#"<path d="{data}" class="{class}" style="stroke-dasharray:{dashes}"/>"#));
                }
            }
        }
        for (index, (line, stretches)) in chart.lines.iter().zip(&all).enumerate() {
            let is_marked = |stretch: &&Vec<Position>| stretch.len() == 1 || chart.has_markers(line);
            for &at in stretches.iter().filter(is_marked).flatten() {
                let later = compared.iter().skip(index + 1);
                marker(at, index, later.filter(|other| curves::has_corner_at(other, at)).count(), figure);
            }
        }
        coincide
    }

    fn legend(&self, chart: &Chart, shape: Shape, figure: &mut Figure) {
        let named: Vec<_> = chart.lines.iter().enumerate().filter(|(_, line)| !line.name.is_empty()).collect();
        let mut legend = Figure::default();
        for &(index, line) in named.iter().take(MAX_LEGEND) {
            let y = legend.height + LINE_HEIGHT / 2.0;
            legend.path(&format!("M0 {y}h28"), &stroke(index));
            if chart.has_markers(line) {
                marker((14.0, y), index, 0, &mut legend);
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
