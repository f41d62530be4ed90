//! Compares findings with the JSON of an earlier run.
//!
//! Both sides are read from JSON in the same way, so whatever a release has written can be a baseline.

mod document;
mod front;

use std::collections::HashMap;
use std::fmt;

use base::source::Diagnostic;
pub use document::Document;
use document::{Entry, Interval, Point, Recorded};
use serde::Serialize;
use serde_json::{Map, Value as Json};

use super::table::{Cell, Format, Table};
use crate::results::escape::plain;
use crate::results::number::{self, counted};
use crate::results::{Answer, Findings};

/// How many of the values that have no partner are named in text.
const MOST_NAMED: usize = 6;

/// How far a value may move, beyond its bounds. The larger of the two counts.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Tolerance {
    /// As a share of the baseline's value.
    pub relative: f64,
    pub absolute: f64,
}

/// What has changed since a baseline.
#[derive(Clone, Debug, Serialize)]
pub struct Drift {
    /// The name of the baseline.
    pub file: String,
    pub tolerance: Tolerance,
    /// How many values both sides have.
    pub compared: usize,
    #[serde(rename = "moved")]
    pub moves: Vec<Move>,
    /// The values that only the findings have, or that are unknown on one side and may or may not have moved.
    pub unchecked: Vec<String>,
    /// The values that only the baseline has.
    pub missing: Vec<String>,
}

/// A value that has moved.
#[derive(Clone, Debug, Serialize)]
pub struct Move {
    pub name: String,
    /// The constants that tell its run from the others.
    pub constants: Map<String, Json>,
    pub before: Recorded,
    pub now: Recorded,
    #[serde(skip)]
    digits: usize,
}

impl Tolerance {
    /// What is allowed around a value.
    fn around(self, value: f64) -> f64 {
        if value.is_finite() { self.absolute.max(self.relative * value.abs()) } else { 0.0 }
    }

    fn is_passed(self, before: Interval, now: Interval) -> bool {
        now.lower > before.upper + self.around(before.upper) || now.upper < before.lower - self.around(before.lower)
    }
}

/// It is an error if the two have no value in common, since such a gate could never fail.
pub fn compare(
    baseline: &Document,
    findings: &Findings,
    tolerance: Tolerance,
    digits: usize,
) -> Result<Drift, Diagnostic> {
    let current = Document::of(findings)?;
    // A constant that has one value on each side is a change under test, not what tells the runs apart.
    let mut swept = baseline.swept();
    swept.extend(current.swept());
    let place = |point: &Point| {
        let given = point.constants.iter().filter(|(name, _)| swept.contains(name.as_str()));
        Map::from_iter(given.map(|(name, value)| (name.clone(), value.clone())))
    };
    let mut earlier = HashMap::new();
    for (position, (point, entry)) in baseline.entries().enumerate() {
        earlier.entry((point.identity(&swept), entry.identity())).or_insert((position, point, entry, false));
    }
    let (file, (moves, unchecked, missing)) = (baseline.name.clone(), Default::default());
    let mut drift = Drift { file, tolerance, compared: 0, moves, unchecked, missing };
    let answers = findings.runs.iter().flat_map(|run| &run.results).map(|result| &result.outcome.answer);
    for ((point, entry), answer) in current.entries().zip(answers) {
        let partner = earlier.get_mut(&(point.identity(&swept), entry.identity())).map(|(.., before, is_met)| {
            *is_met = true;
            &before.recorded
        });
        let Some((before, has_moved)) =
            partner.and_then(|before| Some((before, has_moved(before, &entry.recorded, answer, tolerance, digits)?)))
        else {
            drift.unchecked.push(titled(&entry.name, &place(point)));
            continue;
        };
        drift.compared += 1;
        if has_moved {
            let (Entry { name, recorded: now, .. }, before) = (entry.clone(), before.clone());
            drift.moves.push(Move { name, constants: place(point), before, now, digits });
        }
    }
    if !earlier.values().any(|(.., is_met)| *is_met) {
        let mistake = Diagnostic::new(format!("the baseline `{}` has none of these answers", baseline.name));
        return Err(mistake.with_help("answers are paired by the property's name and by the swept constants"));
    }
    let mut missing = Vec::from_iter(earlier.into_values().filter(|(.., is_met)| !is_met));
    missing.sort_unstable_by_key(|&(position, ..)| position);
    drift.missing = missing.into_iter().map(|(_, point, entry, _)| titled(&entry.name, &place(point))).collect();
    Ok(drift)
}

/// `None` if what is unknown leaves that open. `answer` is the one that `now` records.
fn has_moved(before: &Recorded, now: &Recorded, answer: &Answer, tolerance: Tolerance, digits: usize) -> Option<bool> {
    let is_passed = match (before.intervals(), now.intervals(), before.front.as_ref().zip(now.front.as_ref()), answer) {
        (.., Some((old, new)), Answer::Front(front)) => {
            // The digits are those that the precision vouches for, so it is below a unit of the one before the last.
            let precision = 10f64.powi(1 - digits as i32);
            before.is_known() && now.is_known() && front::differ([old, new], front.is_maximised, precision, tolerance)
        }
        (old, new, ..) if !old.is_empty() && old.len() == new.len() => {
            old.into_iter().zip(new).any(|(old, new)| tolerance.is_passed(old, new))
        }
        _ => before.is_known() && now.is_known() && before.value != now.value,
    };
    (is_passed || before.is_known() && now.is_known()).then_some(is_passed)
}

/// Such as `safe (n = 3)`.
fn titled(name: &str, constants: &Map<String, Json>) -> String {
    let text = |(name, value): (&String, &Json)| match value {
        Json::String(text) => format!("{name} = {text}"),
        other => format!("{name} = {other}"),
    };
    match Vec::from_iter(constants.iter().map(text)) {
        none if none.is_empty() => name.into(),
        texts => format!("{name} ({})", texts.join(", ")),
    }
}

impl Move {
    pub fn title(&self) -> String {
        titled(&self.name, &self.constants)
    }

    /// Before and now, with as many digits as it takes to tell them apart.
    pub fn texts(&self) -> [String; 2] {
        let texts = |digits| [&self.before, &self.now].map(|recorded| recorded.text(digits));
        (self.digits..17).map(texts).find(|[before, now]| before != now).unwrap_or_else(|| texts(17))
    }
}

impl Drift {
    /// Such as `2 of 6 values have moved since old.json`.
    pub fn summary(&self) -> String {
        let (values, file) = (counted(self.compared, "value"), plain(&self.file));
        match self.moves.len() {
            0 => format!("{values} compared with {file}, and none has moved"),
            moved => format!(
                "{values} compared with {file}, and {} {} moved",
                number::grouped(moved),
                if moved == 1 { "has" } else { "have" }
            ),
        }
    }
}

impl fmt::Display for Drift {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.summary())?;
        if !self.moves.is_empty() {
            let row = |moved: &Move| [moved.title()].into_iter().chain(moved.texts()).map(Cell::from).collect();
            let heading = ["name", "baseline", "now"].map(Cell::from).to_vec();
            let table = Table([heading].into_iter().chain(self.moves.iter().map(row)).collect());
            write!(f, "\n{}", table.render(Format::Text, false))?;
        }
        for (names, words) in
            [(&self.unchecked, "new or unknown, so not compared"), (&self.missing, "only in the baseline")]
        {
            let more = names.len().saturating_sub(MOST_NAMED);
            let more = if more > 0 { format!(" and {} more", number::grouped(more)) } else { String::new() };
            if !names.is_empty() {
                writeln!(f, "{words}: {}{more}", plain(&names[..names.len().min(MOST_NAMED)].join("; ")))?;
            }
        }
        Ok(())
    }
}
