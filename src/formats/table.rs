//! Results as a table: a row for each property, or in a sweep, for each combination of values.

use std::fmt::Write as _;

use crate::results::Answer;
use crate::results::{Checked, Run, answer_text, swept, value_text};
use crate::results::{escape, number};

/// On a terminal, a longer formula is cut short.
const FORMULA_WIDTH: usize = 64;

// The parameters of ANSI escape sequences.
const GREEN: &str = "32";
const BOLD_RED: &str = "1;31";
const YELLOW: &str = "33";
const BOLD: &str = "1";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Csv,
    #[value(alias = "md")]
    Markdown,
    #[value(alias = "tex")]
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

/// `runs` is not empty.
pub fn results(runs: &[Run], format: Format, digits: usize, colour: bool) -> String {
    let table = match (runs, format) {
        (_, Format::Csv) => for_programs(runs),
        ([run], _) if !run.results.is_empty() => by_property(&run.results, format, digits),
        _ => by_run(runs, digits),
    };
    table.render(format, colour)
}

fn answer_cell(answer: &Answer, digits: usize) -> Cell {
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
    rows.extend(results.iter().map(|result| {
        let formula = escape::shortened(&result.property.text, width);
        let answer = answer_cell(&result.outcome.answer, digits);
        vec![result.property.name.as_str().into(), formula.into(), answer, result.bounds_text(digits).into()]
    }));
    if rows[1..].iter().all(|row| row[3].text.is_empty()) {
        rows.iter_mut().for_each(|row| row.truncate(3));
    }
    Table(rows)
}

fn by_run(runs: &[Run], digits: usize) -> Table {
    let swept = swept(runs);
    let heading = (swept.iter().map(|&at| runs[0].constants[at].0.as_str()))
        .chain(["states", "transitions"])
        .chain(runs[0].results.iter().map(|result| result.property.name.as_str()));
    let row = |run: &Run| {
        let more = if run.size.complete { "" } else { "+" };
        let answers = run.results.iter().map(|result| match &result.outcome.answer {
            answer @ Answer::Number(_) if answer.is_unknown() => {
                Cell { text: result.bounds_text(digits), style: Some(YELLOW) }
            }
            answer => answer_cell(answer, digits),
        });
        (swept.iter().map(|&at| value_text(&run.constants[at].1).into()))
            .chain([run.size.states, run.size.transitions].map(|count| (number::grouped(count) + more).into()))
            .chain(answers)
            .collect()
    };
    Table(std::iter::once(heading.map(Cell::from).collect()).chain(runs.iter().map(row)).collect())
}

/// Has every constant, and every number in full with its bounds.
fn for_programs(runs: &[Run]) -> Table {
    let names = runs[0].constants.iter().map(|(name, _)| name.as_str()).chain(["states", "transitions", "complete"]);
    let heading = names.map(Cell::from).chain(answer_headings(&runs[0].results)).collect();
    let row = |Run { constants, size, results, .. }: &Run| {
        let figures = [size.states.to_string(), size.transitions.to_string(), size.complete.to_string()];
        let given = constants.iter().map(|(_, value)| value_text(value));
        given.chain(figures).map(Cell::from).chain(answer_cells(results)).collect()
    };
    Table(std::iter::once(heading).chain(runs.iter().map(row)).collect())
}

/// For programs: a column for an assertion, and three for a number with its bounds.
pub fn answer_headings(results: &[Checked]) -> impl Iterator<Item = Cell> {
    results.iter().flat_map(|Checked { property, .. }| {
        let suffixes: &[&str] = if property.is_assertion { &[""] } else { &["", "_lower", "_upper"] };
        suffixes.iter().map(move |suffix| format!("{}{suffix}", property.name).into())
    })
}

/// What stands under [`answer_headings`]. An unknown value is left empty.
pub fn answer_cells(results: &[Checked]) -> impl Iterator<Item = Cell> {
    let numbers = |numbers: [Option<f64>; 3]| numbers.map(|x| x.map(number::full)).to_vec();
    let texts = results.iter().flat_map(move |result| match &result.outcome.answer {
        Answer::Truth(truth) => vec![truth.map(|truth| truth.to_string())],
        Answer::Number(it) => numbers([it.value, Some(it.lower), Some(it.upper)]),
        Answer::Range(least, most) => numbers([None, Some(least.lower), Some(most.upper)]),
    });
    texts.map(|text| text.unwrap_or_default().into())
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
                for (position, line) in self.aligned(escape::latex, " & ", false).iter().enumerate() {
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
