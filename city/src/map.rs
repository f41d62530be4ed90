//! What is kept of a map.

use base::source::Diagnostic;
use geo::Coord;

use crate::hull::Hull;

/// Roads and buildings in a plane, in metres, and in the order of their files.
#[derive(Debug, Default)]
pub struct Map {
    /// The names of the files, without their folders.
    pub(crate) sources: Vec<String>,
    pub(crate) is_from_openstreetmap: bool,
    pub(crate) lines: Vec<Line>,
    pub(crate) buildings: Vec<Building>,
    /// How many objects of the files could not be used.
    pub(crate) skipped: usize,
    pub warnings: Vec<Diagnostic>,
}

/// An unbroken stretch of road.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    /// That of the object that it is from, which may have further lines.
    pub id: String,
    pub name: Option<String>,
    /// At least two, and none is where the one before it is.
    pub points: Vec<LinePoint>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LinePoint {
    pub at: Coord,
    pub label: PointLabel,
}

/// What a map calls a point.
#[derive(Clone, Copy, Debug)]
pub(crate) enum PointLabel {
    /// A node of OpenStreetMap.
    Node(i64),
    /// CityGML has no identifier for a point, so its coordinates serve, as they are written.
    Position(Coord),
}

#[derive(Clone, Debug)]
pub(crate) struct Building {
    pub id: String,
    pub function: String,
    pub hull: Hull,
}

impl Line {
    /// `None` if the points are all in one place.
    pub fn new(id: &str, name: Option<&str>, mut points: Vec<LinePoint>) -> Option<Self> {
        points.dedup_by_key(|point| point.at);
        (points.len() > 1).then(|| Self { id: id.into(), name: name.map(String::from), points })
    }
}

/// A key that is equal exactly for equal points.
pub(crate) fn key(at: Coord) -> [u64; 2] {
    // Adding zero turns -0.0 into 0.0.
    [at.x, at.y].map(|value| (value + 0.0).to_bits())
}
