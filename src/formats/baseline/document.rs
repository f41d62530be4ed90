//! Reads the answers out of the JSON that a check or an estimate has written.

use std::collections::HashSet;
use std::sync::Arc;

use base::source::{Diagnostic, Source, Span};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Map, Value as Json};

use crate::formats::json;
use crate::results::{Findings, number};

#[derive(Clone, Debug, Deserialize)]
pub struct Document {
    #[serde(skip)]
    pub name: String,
    runs: Vec<Point>,
}

/// One point of a sweep.
#[derive(Clone, Debug, Deserialize)]
pub(super) struct Point {
    #[serde(default)]
    pub constants: Map<String, Json>,
    results: Vec<Entry>,
}

#[derive(Clone, Debug, Deserialize)]
pub(super) struct Entry {
    pub name: String,
    #[serde(default)]
    property: String,
    #[serde(flatten)]
    pub recorded: Recorded,
}

/// An answer, as JSON has it.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Recorded {
    pub(super) value: Option<Scalar>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lower: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    upper: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    range: Option<Box<[Self; 2]>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) front: Option<Vec<[Number; 2]>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    precise: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(untagged, expecting = "a value must be a number, \"inf\", true, false or null")]
pub(super) enum Scalar {
    Truth(bool),
    Number(Number),
}

/// It may be infinite.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Json")]
pub(super) struct Number(pub f64);

#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl TryFrom<Json> for Number {
    type Error = String;

    fn try_from(json: Json) -> Result<Self, String> {
        let number = match json.as_str() {
            Some("inf") => Some(f64::INFINITY),
            Some("-inf") => Some(f64::NEG_INFINITY),
            _ => json.as_f64(),
        };
        number.map(Self).ok_or_else(|| format!("expected a number or \"inf\", but found {json}"))
    }
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        json::number(self.0).serialize(serializer)
    }
}

impl Document {
    pub fn read(source: &Arc<Source>) -> Result<Self, Diagnostic> {
        let Source { name, text, .. } = &**source;
        let mistake = |error: serde_json::Error| {
            let lines = text.split_inclusive('\n').take(error.line().saturating_sub(1));
            let start = text.floor_char_boundary(lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1));
            let said = error.to_string();
            let cause = said.rsplit_once(" at line ").map_or(&*said, |(cause, _)| cause);
            Diagnostic::at(&Span::new(source, start..start), format!("`{name}` is no baseline: {cause}"))
                .with_help("a baseline is the JSON of an earlier check or estimate")
        };
        Ok(Self { name: name.clone(), ..serde_json::from_str(text).map_err(mistake)? })
    }

    pub(super) fn of(findings: &Findings) -> Result<Self, Diagnostic> {
        serde_json::to_value(findings).and_then(serde_json::from_value).map_err(|it| Diagnostic::new(it.to_string()))
    }

    /// The constants that differ between its points.
    pub(super) fn swept(&self) -> HashSet<&str> {
        let given = self.runs.iter().flat_map(|point| &point.constants);
        let differs = |(name, value): &(&String, &Json)| self.runs[0].constants.get(*name) != Some(value);
        given.filter(differs).map(|(name, _)| name.as_str()).collect()
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = (&Point, &Entry)> {
        self.runs.iter().flat_map(|point| point.results.iter().map(move |entry| (point, entry)))
    }
}

impl Point {
    /// The values of some constants, in a form that depends neither on their order nor on a decimal point.
    pub fn identity(&self, names: &HashSet<&str>) -> Vec<(&str, String)> {
        let given = self.constants.iter().filter(|(name, _)| names.contains(name.as_str()));
        let text = |value: &Json| {
            value.as_f64().filter(|_| value.is_f64()).map_or_else(|| value.to_string(), |x| x.to_string())
        };
        let mut identity = Vec::from_iter(given.map(|(name, value)| (name.as_str(), text(value))));
        identity.sort_unstable();
        identity
    }
}

impl Entry {
    /// Its name. A position changes when another property is put in, so a property without a name goes by its formula.
    pub fn identity(&self) -> String {
        if self.name.parse::<usize>().is_ok() { self.property.split_whitespace().collect() } else { self.name.clone() }
    }
}

impl Recorded {
    pub(super) fn is_known(&self) -> bool {
        self.value.is_some() || self.front.is_some() && self.precise != Some(false)
    }

    /// The bounds of a number, or of both ends of a range. A number that was written without bounds is its own.
    pub(super) fn intervals(&self) -> Vec<Interval> {
        if let Some(ends) = &self.range {
            return ends.iter().flat_map(Self::intervals).collect();
        }
        let value = if let Some(Scalar::Number(value)) = self.value { Some(value) } else { None };
        let bounds = self.lower.or(value).zip(self.upper.or(value));
        Vec::from_iter(bounds.map(|(lower, upper)| Interval { lower: lower.0, upper: upper.0 }))
    }

    pub(super) fn text(&self, digits: usize) -> String {
        let rounded = |number: &Number| number::rounded(number.0, digits);
        match (self, &self.intervals()[..]) {
            (Self { range: Some(ends), .. }, _) => format!("{} to {}", ends[0].text(digits), ends[1].text(digits)),
            (Self { front: Some(points), .. }, _) => {
                Vec::from_iter(points.iter().map(|[x, y]| format!("({}, {})", rounded(x), rounded(y)))).join(" ")
            }
            (Self { value: Some(Scalar::Truth(truth)), .. }, _) => truth.to_string(),
            (Self { value: Some(Scalar::Number(value)), .. }, _) => rounded(value),
            (_, [Interval { lower, upper }]) => number::interval(*lower, *upper, digits),
            _ => "unknown".into(),
        }
    }
}
