//! Results as a table: a row for each property, or in a sweep, for each combination of values.

use std::fmt::Write as _;

use crate::results::{Answer, Checked, Findings, FrontPoint, Row, Run, answer_text, value_text};
use crate::results::{escape, number};
use bigraphs::structure::Value;

/// On a terminal, a longer formula is cut short.
const FORMULA_WIDTH: usize = 64;

// The parameters of ANSI escape sequences.
const GREEN: &str = "32";
const BOLD_RED: &str = "1;31";
const YELLOW: &str = "33";
const BOLD: &str = "1";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Text,
    Csv,
    Markdown,
    Latex,
}

/// The first row is the heading.
#[derive(Clone, Debug)]
pub struct Table(pub Vec<Vec<Cell>>);

#[derive(Clone, Debug)]
pub struct Cell {
    text: String,
    /// Its colour on a terminal.
    style: Option<&'static str>,
}

impl<T: Into<String>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self { text: text.into(), style: None }
    }
}

/// The table of a study, with an error row for each point of the sweep that failed.
pub fn findings(findings: &Findings, format: Format, digits: usize, colour: bool) -> String {
    let points = &Vec::from_iter(findings.rows())[..];
    // Every point has the same constants, and every run the same properties.
    let constants = points.first().map_or(&[][..], |point| point.constants());
    let results = points.iter().find_map(|point| point.run()).map_or(&[][..], |run| &run.results);
    let table = match (points, format) {
        (_, Format::Csv) => for_programs(points, constants),
        ([_], _) if !results.is_empty() => by_property(results, format, digits),
        _ => by_point(points, &findings.swept(), constants, results, digits),
    };
    table.render(format, colour)
}

fn front_points(result: &Checked) -> &[FrontPoint] {
    if let Answer::Front(front) = &result.outcome.answer { &front.points } else { &[] }
}

fn answer_cell(result: &Checked, digits: usize) -> Cell {
    let answer = &result.outcome.answer;
    let (text, style) = match answer {
        Answer::Truth(Some(true)) => ("pass".into(), Some(GREEN)),
        Answer::Truth(Some(false)) => ("FAIL".into(), Some(BOLD_RED)),
        _ => (answer_text(answer, digits), answer.is_unknown().then_some(YELLOW)),
    };
    Cell { text, style }
}

pub fn by_property(results: &[Checked], format: Format, digits: usize) -> Table {
    let width = if format == Format::Text { FORMULA_WIDTH } else { usize::MAX };
    let mut rows = vec![["name", "property", "result", "bounds"].map(Cell::from).to_vec()];
    for result in results {
        let (formula, answer) = (escape::shortened(&result.property.text, width), answer_cell(result, digits));
        rows.push(vec![
            result.property.name.as_str().into(),
            formula.into(),
            answer,
            result.bounds_text(digits).into(),
        ]);
        let row = |point: &FrontPoint| ["".into(), "".into(), point.text(digits).into(), "".into()].to_vec();
        rows.extend(front_points(result).iter().map(row));
    }
    if rows[1..].iter().all(|row| row[3].text.is_empty()) {
        rows.iter_mut().for_each(|row| row.truncate(3));
    }
    Table(rows)
}

fn by_point(
    points: &[Row],
    swept: &[usize],
    constants: &[(String, Value)],
    results: &[Checked],
    digits: usize,
) -> Table {
    let heading = (swept.iter().map(|&at| constants[at].0.as_str()))
        .chain(["states", "transitions"])
        .chain(results.iter().map(|result| result.property.name.as_str()));
    let rows = |point: &Row| {
        let mut row: Vec<Cell> = swept.iter().map(|&at| value_text(&point.constants()[at].1).into()).collect();
        let Some(run) = point.run() else {
            row.resize(swept.len() + 2 + results.len(), Cell { text: "error".into(), style: Some(BOLD_RED) });
            return vec![row];
        };
        let more = if run.size.complete { "" } else { "+" };
        row.extend([run.size.states, run.size.transitions].map(|count| (number::grouped(count) + more).into()));
        row.extend(run.results.iter().map(|result| match &result.outcome.answer {
            answer @ Answer::Number(_) if answer.is_unknown() => {
                Cell { text: result.bounds_text(digits), style: Some(YELLOW) }
            }
            _ => answer_cell(result, digits),
        }));
        // The points of the fronts stand below their run.
        let below = |position: usize| {
            let point = |result| front_points(result).get(position).map(|point| point.text(digits)).unwrap_or_default();
            let texts = std::iter::repeat_n(String::new(), swept.len() + 2).chain(run.results.iter().map(point));
            texts.map(Cell::from).collect()
        };
        std::iter::once(row).chain((0..longest_front(&run.results)).map(below)).collect()
    };
    Table(std::iter::once(heading.map(Cell::from).collect()).chain(points.iter().flat_map(rows)).collect())
}

fn longest_front(results: &[Checked]) -> usize {
    results.iter().map(|result| front_points(result).len()).max().unwrap_or(0)
}

/// Has every constant, and every number in full with its bounds. If a point failed, a last column has its error. A run
/// with fronts has a row for each of their points.
fn for_programs(points: &[Row], constants: &[(String, Value)]) -> Table {
    let answers = Columns::of(points.iter().filter_map(|point| point.run()));
    let names = constants.iter().map(|(name, _)| name.as_str()).chain(["states", "transitions", "complete"]);
    let mut heading: Vec<Cell> = names.map(Cell::from).chain(answers.headings()).collect();
    heading.extend(points.iter().any(|point| point.run().is_none()).then(|| "error".into()));
    let columns = heading.len();
    let row = |point: &Row, position: usize| {
        let mut row: Vec<Cell> = point.constants().iter().map(|(_, value)| value_text(value).into()).collect();
        match point {
            Row::Run(Run { size, results, .. }) => {
                let figures = [size.states.to_string(), size.transitions.to_string(), size.complete.to_string()];
                row.extend(figures.into_iter().map(Cell::from).chain(answers.cells(results, position)));
            }
            Row::Failure(failure) => {
                row.resize(columns - 1, "".into());
                row.extend(failure.errors.first().map(|error| error.message.as_str().into()));
            }
        }
        row.resize(columns, "".into());
        row
    };
    let rows = points.iter().flat_map(|point| {
        let count = point.run().map_or(0, |run| longest_front(&run.results)).max(1);
        (0..count).map(move |position| row(point, position))
    });
    Table(std::iter::once(heading).chain(rows).collect())
}

/// The columns that the answers take in a table for programs, as the name of each property with its suffixes.
pub struct Columns<'a>(Vec<(&'a str, &'static [&'static str])>);

impl<'a> Columns<'a> {
    /// An assertion has one, a number three with its bounds, and a front two.
    pub fn of(runs: impl Iterator<Item = &'a Run>) -> Self {
        let mut columns: Vec<(&str, &[&str])> = Vec::new();
        for (position, Checked { property, outcome }) in runs.flat_map(|run| run.results.iter().enumerate()) {
            if position == columns.len() {
                columns.push((&property.name, if property.is_assertion { &[""] } else { &["", "_lower", "_upper"] }));
            }
            if let Answer::Front(_) = outcome.answer {
                columns[position].1 = &["_x", "_y"];
            }
        }
        Self(columns)
    }

    pub fn headings(&self) -> impl Iterator<Item = Cell> {
        self.0.iter().flat_map(|(name, suffixes)| suffixes.iter().map(move |suffix| format!("{name}{suffix}").into()))
    }

    /// With the point of each front at this position. An unknown value is left empty.
    pub fn cells(&self, results: &[Checked], position: usize) -> impl Iterator<Item = Cell> {
        let numbers = |numbers: &[Option<f64>]| numbers.iter().map(|x| x.map(number::full)).collect();
        let texts = results.iter().zip(&self.0).flat_map(move |(result, (_, suffixes))| {
            let mut texts: Vec<Option<String>> = match &result.outcome.answer {
                Answer::Truth(truth) => vec![truth.map(|truth| truth.to_string())],
                Answer::Number(it) if suffixes.len() == 3 => numbers(&[it.value, Some(it.lower), Some(it.upper)]),
                Answer::Number(_) => Vec::new(),
                Answer::Range(least, most) => numbers(&[None, Some(least.lower), Some(most.upper)]),
                Answer::Front(front) => {
                    numbers(&front.points.get(position).map_or([None; 2], |it| it.values.map(Some)))
                }
            };
            texts.resize(suffixes.len(), None);
            texts
        });
        texts.map(|text| text.unwrap_or_default().into())
    }
}

impl Table {
    pub fn render(&self, format: Format, colour: bool) -> String {
        let columns = self.0[0].len();
        match format {
            Format::Text => {
                let lines = self.aligned(|text| escape::plain(text).into(), "  ", colour);
                lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
            }
            Format::Csv => self.csv(),
            Format::Markdown => {
                let mut lines = self.aligned(escape::markdown, " | ", false);
                lines.insert(1, vec!["---"; columns].join(" | "));
                lines.iter().map(|line| format!("| {line} |\n")).collect()
            }
            Format::Latex => {
                let mut text = format!("\\begin{{tabular}}{{{}}}\n\\hline\n", "l".repeat(columns));
                for (position, line) in self.aligned(latex_cell, " & ", false).iter().enumerate() {
                    let _ = writeln!(text, "{line} \\\\{}", if position == 0 { "\n\\hline" } else { "" });
                }
                text + "\\hline\n\\end{tabular}\n"
            }
        }
    }

    fn aligned(&self, escape: impl Fn(&str) -> String, gap: &str, colour: bool) -> Vec<String> {
        // One huge cell, such as an exact fraction, must not pad every row.
        const WIDEST: usize = 100;
        let width =
            |column: usize| self.0.iter().map(|row| escape(&row[column].text).chars().count().min(WIDEST)).max();
        let widths: Vec<usize> = (0..self.0[0].len()).filter_map(width).collect();
        let line = |(position, row): (usize, &Vec<Cell>)| {
            let cell = |(cell, width): (&Cell, &usize)| {
                let text = escape(&cell.text);
                let padding = " ".repeat(width.saturating_sub(text.chars().count()));
                match cell.style.or((position == 0).then_some(BOLD)).filter(|_| colour) {
                    Some(style) => format!("\x1b[{style}m{text}\x1b[0m{padding}"),
                    None => text + &padding,
                }
            };
            row.iter().zip(&widths).map(cell).collect::<Vec<_>>().join(gap)
        };
        self.0.iter().enumerate().map(line).collect()
    }

    fn csv(&self) -> String {
        let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
        for row in &self.0 {
            // Writing to memory cannot fail.
            let _ = writer.write_record(row.iter().map(|cell| escape::spreadsheet(&cell.text)));
        }
        String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
    }
}

/// In a cell of numbers, those with a minus sign or an exponent, and infinity, are set as mathematics.
fn latex_cell(text: &str) -> String {
    const SEPARATORS: [char; 6] = [' ', ',', '[', ']', '(', ')'];
    let is_number = |word: &str| {
        let unsigned = word.strip_prefix('-').unwrap_or(word);
        unsigned == "inf" || (unsigned.starts_with(|c: char| c.is_ascii_digit()) && unsigned.parse::<f64>().is_ok())
    };
    if !text.split(SEPARATORS).all(|word| is_number(word) || ["", "to", "±"].contains(&word)) {
        return escape::latex(text);
    }
    let piece = |piece: &str| {
        let (word, separator) = piece.split_at(piece.trim_end_matches(SEPARATORS).len());
        let word = match word.split_once('e') {
            Some((mantissa, exponent)) => format!("${mantissa} \\times 10^{{{exponent}}}$"),
            None if word.starts_with('-') || word == "inf" => format!("${}$", word.replace("inf", "\\infty")),
            None => escape::latex(word),
        };
        word + &escape::latex(separator)
    };
    text.split_inclusive(SEPARATORS).map(piece).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn latex_sets_numbers_as_mathematics_and_leaves_names_alone() {
        assert_eq!(latex_cell("1.3e-6"), "$1.3 \\times 10^{-6}$");
        assert_eq!(latex_cell("[-0.5, inf]"), "{[}$-0.5$, $\\infty$]");
        assert_eq!(latex_cell("0.25 ± 1e-7"), "0.25 $\\pm$ $1 \\times 10^{-7}$");
        for text in ["1,830", "e1", "rate 1e5", "1/3"] {
            assert_eq!(latex_cell(text), text);
        }
    }
}
