//! Which charts show a sweep, its Pareto fronts, or some time courses. Each kind of quantity gets a panel of its own, so
//! that an energy does not flatten a probability.

use std::collections::HashMap;

use super::axis::Scale;
use super::chart::{Abscissa, Chart, Line, Point, Style};
use crate::results::{Answer, Checked, FrontPoint, Run, Unit, constants_text, swept, value_text};
use bigraphs::structure::Value;

/// Quantities of one unit share a panel unless one is this many times as large as another. Probabilities always do.
const MOST_APART: f64 = 25.0;

/// What a plot is called, and how it is scaled. What is not set is chosen to suit the data.
#[derive(Clone, Debug, Default)]
pub struct PlotOptions {
    /// The swept constant along the horizontal axis.
    pub x_axis: Option<String>,
    pub title: Option<String>,
    pub x_label: Option<String>,
    pub x_scale: Scale,
    /// By panel.
    pub y_labels: Vec<String>,
    /// By panel. The last is also for those that follow.
    pub y_scales: Vec<Scale>,
}

/// One quantity over time, for one point of a sweep.
#[derive(Clone, Debug)]
pub struct Course {
    /// The expression, as it is written.
    pub quantity: String,
    /// Whether the expression is true or false, so that its mean is a probability.
    pub is_truth: bool,
    /// The values of the swept constants, such as `n = 3`.
    pub constants: String,
    pub samples: Vec<Sample>,
}

/// The value of a [`Course`] at one time.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub time: f64,
    pub value: f64,
    /// A confidence interval, if the value is a mean.
    pub bounds: Option<(f64, f64)>,
}

/// The lines of one quantity, with one for each value of the other constants.
struct Series {
    /// `None` for a property that has only a position.
    name: Option<String>,
    formula: String,
    unit: Unit,
    lines: Vec<Line>,
}

/// What a line of a sweep shows.
#[derive(Clone, Copy)]
enum Quantity {
    Property(usize),
    States,
}

/// Each Pareto front, and then the panels of the sweep. Those are left out unless the runs differ in the constant of the
/// horizontal axis.
pub fn of_runs(runs: &[Run], options: &PlotOptions) -> Vec<Chart> {
    let mut charts = fronts(runs);
    charts.extend(sweep(runs, options.x_axis.as_deref()).into_iter().flatten());
    options.apply(charts)
}

/// `clock` says what the times count.
pub fn of_courses(courses: &[Course], clock: &str, options: &PlotOptions) -> Vec<Chart> {
    let mut all = Vec::<Series>::new();
    for Course { quantity, is_truth, constants, samples } in courses {
        let position = all.iter().position(|series| series.formula == *quantity).unwrap_or_else(|| {
            let unit = if *is_truth { Unit::Probability } else { Unit::Other };
            all.push(Series { name: Some(quantity.clone()), formula: quantity.clone(), unit, lines: Vec::new() });
            all.len() - 1
        });
        let point = |it: &Sample| Point { x: Abscissa::Number(it.time), value: Some(it.value), bounds: it.bounds };
        all[position].lines.push(Line { name: constants.clone(), points: samples.iter().map(point).collect() });
    }
    let are_means = courses.iter().flat_map(|course| &course.samples).any(|sample| sample.bounds.is_some());
    let style = if are_means { Style::Means } else { Style::OneRun };
    let charts = panels(all, clock).into_iter().map(|chart| Chart { title: String::new(), style, ..chart });
    options.apply(charts.collect())
}

impl PlotOptions {
    fn apply(&self, mut charts: Vec<Chart>) -> Vec<Chart> {
        for (panel, chart) in charts.iter_mut().enumerate() {
            if let Some(title) = &self.title {
                chart.title = if panel == 0 { title.clone() } else { String::new() };
            }
            self.x_label.iter().for_each(|label| chart.x_label.clone_from(label));
            self.y_labels.get(panel).into_iter().for_each(|label| chart.y_label.clone_from(label));
            let y_scale = self.y_scales.get(panel).or(self.y_scales.last());
            chart.scales = [self.x_scale, y_scale.copied().unwrap_or_default()];
        }
        charts
    }
}

fn sweep(runs: &[Run], x_axis: Option<&str>) -> Option<Vec<Chart>> {
    let (first, mut others) = (runs.first()?, swept(&Vec::from_iter(runs.iter().map(|run| &run.constants[..]))));
    let x = others.remove(others.iter().position(|&at| x_axis.is_none_or(|name| first.constants[at].0 == name))?);
    let series = |quantity: Quantity| {
        let (mut lines, mut positions) = (Vec::<Line>::new(), HashMap::new());
        for run in runs {
            let constants = constants_text(others.iter().map(|&at| &run.constants[at]));
            let position = *positions.entry(constants).or_insert_with_key(|constants| {
                lines.push(Line { name: constants.clone(), points: Vec::new() });
                lines.len() - 1
            });
            lines[position].points.push(quantity.point(run, &run.constants[x].1));
        }
        let (name, formula) = (quantity.name(first).map(String::from), quantity.formula(first).into());
        Series { name, formula, unit: quantity.unit(first), lines }
    };
    Some(panels(Quantity::all(runs).into_iter().map(series).collect(), &first.constants[x].0))
}

fn panels(all: Vec<Series>, x_label: &str) -> Vec<Chart> {
    let mut groups = Vec::<Vec<Series>>::new();
    for series in all {
        match groups.iter_mut().find(|group| group.iter().all(|other| other.goes_with(&series))) {
            Some(group) => group.push(series),
            None => groups.push(vec![series]),
        }
    }
    groups.into_iter().map(|group| panel(group, x_label)).collect()
}

fn panel(group: Vec<Series>, x_label: &str) -> Chart {
    let (first, is_alone) = (&group[0], group.len() == 1);
    let title = if is_alone { first.formula.clone() } else { String::new() };
    let y_label = first.name.as_deref().filter(|_| is_alone).unwrap_or_else(|| first.unit_name()).to_owned();
    let lines = group.into_iter().flat_map(|Series { name, formula, lines, .. }| {
        let own_name = if is_alone { String::new() } else { name.unwrap_or(formula) };
        lines.into_iter().map(move |line| {
            let parts = Vec::from_iter([&*own_name, &line.name].into_iter().filter(|part| !part.is_empty()));
            Line { name: parts.join(", "), ..line }
        })
    });
    Chart { title, x_label: x_label.into(), y_label, lines: lines.collect(), ..Chart::default() }
}

impl Series {
    fn goes_with(&self, other: &Self) -> bool {
        let (own, its) = (self.peak(), other.peak());
        let are_alike = own.min(its) == 0.0 || own.max(its) <= MOST_APART * own.min(its);
        self.unit == other.unit && (self.unit == Unit::Probability || are_alike)
    }

    /// The largest finite magnitude.
    fn peak(&self) -> f64 {
        let values = self.lines.iter().flat_map(|line| &line.points).filter_map(|point| point.value);
        values.map(f64::abs).filter(|value| value.is_finite()).fold(0.0, f64::max)
    }

    fn unit_name(&self) -> &str {
        match self.unit {
            Unit::Probability => "probability",
            Unit::Reward(_) | Unit::RewardRate(_) => {
                let named = self.formula.split_once("{\"").and_then(|(_, rest)| rest.split_once('"'));
                named.map_or("reward", |(name, _)| name)
            }
            Unit::Time => "time",
            Unit::Count => "count",
            Unit::Other => "value",
        }
    }
}

impl Quantity {
    /// Every numeric property. Without any, the values behind thresholds, or else the number of states.
    /// There are none if only fronts are asked for.
    fn all(runs: &[Run]) -> Vec<Self> {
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

    fn unit(self, run: &Run) -> Unit {
        if let Self::Property(at) = self { run.results[at].property.unit } else { Unit::Count }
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

/// A chart for each property that has a front, with a line for each run.
fn fronts(runs: &[Run]) -> Vec<Chart> {
    let swept = swept(&Vec::from_iter(runs.iter().map(|run| &run.constants[..])));
    let chart = |position: usize| {
        let mut chart = None;
        for run in runs {
            let Some(Checked { property, outcome }) = run.results.get(position) else { continue };
            let Answer::Front(front) = &outcome.answer else { continue };
            let [x_label, y_label] = property.objectives().map(String::from);
            let (title, style) = (property.text.clone(), Style::Front { is_maximised: front.is_maximised });
            let chart = chart.get_or_insert(Chart { title, x_label, y_label, style, ..Chart::default() });
            let name = match (constants_text(swept.iter().map(|&at| &run.constants[at])), front.is_precise) {
                (constants, true) => constants,
                (none, false) if none.is_empty() => "the points found so far".into(),
                (constants, false) => format!("{constants}: the points found so far"),
            };
            let point =
                |it: &FrontPoint| Point { x: Abscissa::Number(it.values[0]), value: Some(it.values[1]), bounds: None };
            chart.lines.push(Line { name, points: front.points.iter().map(point).collect() });
        }
        chart
    };
    (0..runs.first().map_or(0, |run| run.results.len())).filter_map(chart).collect()
}
