//! Quantities over time, and the forms in which they can be written.

use std::fmt;

use logic::Interval;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value as Json};

use crate::api::{Findings, Message, Plot, Status, TableFormat};
use crate::draw::{self, Course, Sample};
use crate::formats::json;
use crate::formats::table::{Cell, Format, Table};
use crate::results::message::Severity;
use crate::results::{constants_text, number, value_text};
use crate::study;

/// More digits of a mean would only show the noise.
const DIGITS: usize = 4;

/// The values of some patterns and expressions over time, for each point of a sweep. It prints as CSV without the
/// bounds, and serialises as `--json` has it.
#[derive(Clone, Debug)]
pub struct Counts {
    pub(super) counts: study::Counts,
    /// They have no results, but the errors and warnings of each point.
    pub(super) findings: Findings,
}

/// The [`Counts`] of one combination of the constants' values.
#[derive(Clone, Copy, Debug)]
pub struct TimeCourses<'a> {
    of: &'a study::Counts,
    position: usize,
}

impl Counts {
    /// `time` or `step`, and then the patterns and expressions.
    pub fn columns(&self) -> &[String] {
        &self.counts.columns
    }

    /// In the order of the sweep. There is at least one.
    pub fn points(&self) -> impl ExactSizeIterator<Item = TimeCourses<'_>> {
        (0..self.counts.tables.len()).map(|position| TimeCourses { of: &self.counts, position })
    }

    fn first(&self) -> TimeCourses<'_> {
        TimeCourses { of: &self.counts, position: 0 }
    }

    /// Those of the first point. Each has a number for each column.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.first().rows()
    }

    /// The runs that were finished for the first point.
    pub fn runs(&self) -> u64 {
        self.first().runs()
    }

    /// About the model, and about any limit that was reached.
    pub fn warnings(&self) -> Vec<Message> {
        Message::all(Severity::Warning, &self.counts.warnings)
    }

    /// The mistakes of the first few points of a sweep that gave no counts. Each names its values.
    pub fn errors(&self) -> Vec<Message> {
        self.findings.errors()
    }

    /// Unknown if a limit was reached, and wrong if there are [`errors`](Self::errors).
    pub fn status(&self) -> Status {
        Status::of_work(self.counts.warnings.iter().all(|warning| warning.stop().is_none())).max(self.findings.status())
    }

    /// A row for each point and time, with the confidence intervals of means. As CSV, these have columns of their own.
    pub fn table(&self, format: TableFormat, colour: bool) -> String {
        let format = match format {
            TableFormat::Csv => return Csv { counts: self, has_bounds: self.has_bounds() }.to_string(),
            TableFormat::Text => Format::Text,
            TableFormat::Markdown => Format::Markdown,
            TableFormat::Latex => Format::Latex,
        };
        let (swept, mut rows) = (self.findings.found.swept(), Vec::new());
        let names = self.first().swept(&swept).map(|(name, _)| name);
        rows.push(names.chain(self.columns().iter().map(String::as_str)).map(Cell::from).collect());
        for point in self.points() {
            for (at, row) in point.rows().enumerate() {
                let text = |(column, &value): (usize, &f64)| match point.bounds(at, column) {
                    Some((lower, upper)) if lower < upper => {
                        format!("{} {}", number::rounded(value, DIGITS), number::interval(lower, upper, DIGITS))
                    }
                    _ => number::full(value),
                };
                let constants = point.swept(&swept).map(|(_, value)| value);
                rows.push(constants.chain(row.iter().enumerate().map(text)).map(Cell::from).collect());
            }
        }
        Table(rows).render(format, colour)
    }

    /// As an SVG chart, with a line for each quantity and point, and a confidence band around each mean. `None` if there
    /// is nothing to draw.
    pub fn plot(&self, plot: &Plot) -> Option<String> {
        draw::courses_plot(&self.courses(), &self.columns()[0], &plot.0)
    }

    /// A page that loads nothing, with the [`plot`](Self::plot) and the table.
    pub fn html(&self, plot: &Plot) -> String {
        let (study::Counts { seed, confidence, choice, warnings, .. }, found) = (&self.counts, &self.findings.found);
        let confidence = self.has_bounds().then(|| format!("{}%", number::rounded(100.0 * confidence, 14)));
        let figures = [
            ("type", Some(found.runs[0].size.kind.name().to_uppercase())),
            ("random runs", Some(number::grouped(self.runs() as usize))),
            ("seed", Some(seed.to_string())),
            ("confidence of the bands, at each time", confidence),
            ("choices", choice.map(String::from)),
        ];
        let figures = Vec::from_iter(figures.into_iter().filter_map(|(caption, text)| Some((caption, text?))));
        let (alerts, table) = ([&found.errors()[..], warnings].concat(), self.table(TableFormat::Text, false));
        draw::courses_report(&found.title, &figures, &alerts, (&self.courses(), &self.columns()[0]), &table, &plot.0)
    }

    /// JUnit XML with a suite for each point. Only errors are test cases, and with `strict` so are doubts.
    pub fn junit(&self, strict: bool) -> String {
        self.findings.junit(strict)
    }

    fn has_bounds(&self) -> bool {
        self.counts.tables.iter().any(|table| table.bounds.is_some())
    }

    fn courses(&self) -> Vec<Course> {
        let swept = self.findings.found.swept();
        let course = |column: usize, point: TimeCourses| {
            let sample = |(at, row): (usize, &[f64])| Sample {
                time: row[0],
                value: row[column],
                bounds: point.bounds(at, column),
            };
            Course {
                quantity: self.columns()[column].clone(),
                is_truth: self.counts.truths[column - 1],
                constants: constants_text(swept.iter().map(|&at| &self.counts.tables[point.position].constants[at])),
                samples: point.rows().enumerate().map(sample).collect(),
            }
        };
        (1..self.columns().len()).flat_map(|column| self.points().map(move |point| course(column, point))).collect()
    }
}

impl<'a> TimeCourses<'a> {
    /// The name of each given constant, with its value as a sweep takes it.
    pub fn constants(&self) -> impl Iterator<Item = (&'a str, String)> + use<'a> {
        self.of.tables[self.position].constants.iter().map(|(name, value)| (&**name, value_text(value)))
    }

    /// Each has a number for each of the [`Counts::columns`].
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &'a [f64]> + use<'a> {
        self.of.tables[self.position].rows.iter().map(Vec::as_slice)
    }

    /// The confidence interval of one number, if that is a mean of several runs. Column 0 has the time, and so has none.
    pub fn bounds(&self, row: usize, column: usize) -> Option<(f64, f64)> {
        let Interval { lower, upper } =
            *self.of.tables[self.position].bounds.as_ref()?.get(row)?.get(column.checked_sub(1)?)?;
        Some((lower, upper))
    }

    /// The runs that were finished.
    pub fn runs(&self) -> u64 {
        self.of.tables[self.position].runs
    }

    /// Those of its constants that are at these positions.
    fn swept(self, positions: &[usize]) -> impl Iterator<Item = (&'a str, String)> {
        self.constants().enumerate().filter_map(|(at, constant)| positions.contains(&at).then_some(constant))
    }
}

/// The swept constants, the clock and the quantities, with every number in full.
struct Csv<'a> {
    counts: &'a Counts,
    has_bounds: bool,
}

impl fmt::Display for Csv<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line =
            |texts: Vec<String>| Table(vec![texts.into_iter().map(Cell::from).collect()]).render(Format::Csv, false);
        let (&Self { counts, has_bounds }, swept) = (self, self.counts.findings.found.swept());
        let mut heading = Vec::from_iter(counts.first().swept(&swept).map(|(name, _)| name.to_owned()));
        for (column, name) in counts.columns().iter().enumerate() {
            heading.push(name.clone());
            heading.extend(
                ["lower", "upper"].iter().filter(|_| has_bounds && column > 0).map(|end| format!("{name}_{end}")),
            );
        }
        f.write_str(&line(heading))?;
        for point in counts.points() {
            let constants = Vec::from_iter(point.swept(&swept).map(|(_, value)| value));
            let start =
                if swept.is_empty() { String::new() } else { format!("{},", line(constants).trim_end_matches('\n')) };
            for (at, row) in point.rows().enumerate() {
                write!(f, "{start}{}", number::full(row[0]))?;
                for (column, &value) in row.iter().enumerate().skip(1) {
                    write!(f, ",{}", number::full(value))?;
                    match point.bounds(at, column) {
                        _ if !has_bounds => {}
                        Some((lower, upper)) => write!(f, ",{},{}", number::full(lower), number::full(upper))?,
                        None => f.write_str(",,")?,
                    }
                }
                writeln!(f)?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Csv { counts: self, has_bounds: false }.fmt(f)
    }
}

impl Serialize for TimeCourses<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Bounds {
            confidence: f64,
            lower: Vec<Vec<Json>>,
            upper: Vec<Vec<Json>>,
        }
        #[derive(Serialize)]
        struct Keys<'a> {
            seed: u64,
            runs: u64,
            choice: Option<&'static str>,
            constants: Map<String, Json>,
            columns: &'a [String],
            rows: Vec<Vec<Json>>,
            #[serde(flatten)]
            bounds: Option<Bounds>,
        }
        let (&study::Counts { choice, seed, confidence, ref columns, .. }, table) =
            (self.of, &self.of.tables[self.position]);
        let rows = self.rows().map(|row| row.iter().copied().map(json::number).collect()).collect();
        let bounds = table.bounds.as_ref().map(|bounds| {
            // They have the shape of the rows, and so start with the time.
            let ends = |end: fn(&Interval) -> f64| {
                let row = |(row, bounds): (&[f64], &Vec<Interval>)| {
                    std::iter::once(row[0]).chain(bounds.iter().map(end)).map(json::number).collect()
                };
                self.rows().zip(bounds).map(row).collect()
            };
            Bounds { confidence, lower: ends(|it| it.lower), upper: ends(|it| it.upper) }
        });
        let constants = json::constants(&table.constants);
        Keys { seed, runs: table.runs, choice, constants, columns, rows, bounds }.serialize(serializer)
    }
}

impl Serialize for Counts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Document<'a> {
            #[serde(flatten)]
            errors: Option<json::Errors<'a>>,
            counts: TimeCourses<'a>,
            #[serde(skip_serializing_if = "Option::is_none")]
            sweep: Option<Vec<TimeCourses<'a>>>,
            warnings: Vec<Message>,
        }
        let errors = self.findings.found.errors();
        let errors = (!errors.is_empty()).then(|| json::Errors::from(&errors[..]));
        let sweep = (self.findings.work.study.sweep.runs() > 1).then(|| self.points().collect());
        Document { errors, counts: self.first(), sweep, warnings: self.warnings() }.serialize(serializer)
    }
}
