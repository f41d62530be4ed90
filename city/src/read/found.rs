//! What the reader of one format hands on, before it is in metres.

use base::source::Diagnostic;

use super::xml::Element;
use crate::map::{Building, Line};

/// The roads and buildings of one file, in the order of the file.
#[derive(Debug, Default)]
pub(super) struct Found {
    pub units: Units,
    pub lines: Vec<Line>,
    pub buildings: Vec<Building>,
}

/// What the two coordinates of a point are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Units {
    #[default]
    Metres,
    LongitudeLatitude,
    LatitudeLongitude,
}

/// Why an object of a map is left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Skip {
    Relation,
    ClippedBuilding,
    OpenBuilding,
    BuildingWithoutPoints,
    RoadWithoutLine,
    RoadSurface,
}

/// The objects that were left out: how many for each reason, and a message at the first where its place is known.
#[derive(Debug, Default)]
pub(super) struct Skipped(Vec<(Skip, usize, Diagnostic)>);

impl Skipped {
    pub fn add(&mut self, why: Skip, at: Option<&Element>) {
        match self.0.iter_mut().find(|(reason, ..)| *reason == why) {
            Some((_, count, _)) => *count += 1,
            None => self.0.push((why, 1, at.map_or_else(|| Diagnostic::new(""), |element| element.error("")))),
        }
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|(_, count, _)| count).sum()
    }

    /// One for each reason. Nearly every extract of OpenStreetMap has relations, so those are only counted.
    pub fn warnings(self) -> impl Iterator<Item = Diagnostic> {
        self.0.into_iter().filter_map(|(why, count, mut first)| {
            let (noun, rest) = match why {
                Skip::Relation => return None,
                Skip::ClippedBuilding => ("building", "with a node that the map lacks"),
                Skip::OpenBuilding => ("building", "whose way is not closed, or has fewer than four references"),
                Skip::BuildingWithoutPoints => ("building", "with no `pos` or `posList`"),
                Skip::RoadWithoutLine => ("road", "of which the map has no two points in a row"),
                Skip::RoadSurface => {
                    first.help = Some("a road needs network lines, or one polygon with edges along the axes".into());
                    ("road", "whose surface is not a grid of streets")
                }
            };
            first.message += &format!("skipped {count} {noun}{} {rest}", if count == 1 { "" } else { "s" });
            Some(first)
        })
    }
}

/// A coordinate of at most this size. One that is all but zero becomes zero, since its products would underflow.
pub(super) fn coordinate(text: &str, most: f64) -> Option<f64> {
    let value = text.parse::<f64>().ok().filter(|value| value.abs() <= most)?;
    Some(if value.abs() < 1e-12 { 0.0 } else { value })
}
