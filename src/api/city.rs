//! From a map to a bigraph.

use std::fmt;
use std::path::PathBuf;

use base::{Limits, memory};
use serde::Serialize;

use super::{Cancel, Error, Message};
use crate::results::message::Severity;
use crate::results::number::counted;

/// Files in CityGML or OpenStreetMap XML that together show one city.
///
/// ```no_run
/// let city = bigcheck::CityMap::from_files(["buildings.gml", "roads.gml"]).near(30.0).extract()?;
/// println!("{}", city.size());
/// let mut files = bigcheck::Files::new();
/// files.write("city.big", city.text())?;
/// files.commit()?;
/// # Ok::<(), bigcheck::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct CityMap {
    paths: Vec<PathBuf>,
    near: f64,
    cancel: Cancel,
}

/// The bigraph of a [`CityMap`].
#[derive(Clone, Debug)]
pub struct City {
    text: String,
    size: CitySize,
    warnings: Vec<Message>,
}

/// How large a [`City`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CitySize {
    /// Each is the segments of one name, or of one line with no name.
    pub roads: usize,
    /// The stretches of road between two crossroads.
    pub segments: usize,
    /// The ends of lines, and the points that lines use twice.
    pub crossroads: usize,
    /// The areas between roads that have a building.
    pub blocks: usize,
    /// The buildings of all blocks.
    pub buildings: usize,
    /// The pairs of adjacent places.
    pub joins: usize,
    /// The objects of the map that could not be used, such as relations and clipped buildings.
    pub skipped: usize,
}

impl CityMap {
    /// In metres: the distance for joins, unless [`near`](Self::near) gives another.
    pub const DEFAULT_NEAR: f64 = city::DEFAULT_NEAR;

    /// The files are read only by [`extract`](Self::extract).
    pub fn from_files(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { paths: paths.into_iter().map(Into::into).collect(), near: Self::DEFAULT_NEAR, cancel: Cancel::new() }
    }

    /// How far a building may be from a segment or another building, and still be joined to it.
    pub fn near(self, metres: f64) -> Self {
        Self { near: metres, ..self }
    }

    /// Lets another thread stop the work.
    pub fn cancel_with(self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..self }
    }

    /// Reads the files, and finds the places and their joins.
    pub fn extract(&self) -> Result<City, Error> {
        let interrupt = self.cancel.interrupt.clone();
        let limits = Limits { max_memory: Some(memory::default_limit()), interrupt, ..Limits::default() };
        limits.start_phase();
        let mut reader = city::MapReader::new(&limits);
        self.paths.iter().try_for_each(|path| reader.read_file(path))?;
        let map = reader.finish()?;
        let city = map.city(self.near, &limits)?;
        let city::Counts { roads, segments, crossroads, blocks, buildings, joins, skipped } = city.counts();
        Ok(City {
            text: city.to_string(),
            size: CitySize { roads, segments, crossroads, blocks, buildings, joins, skipped },
            warnings: Message::all(Severity::Warning, &map.warnings),
        })
    }
}

impl City {
    /// A file for a model to `include`. It declares the controls, and `big city`.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// How many places and joins it has.
    pub fn size(&self) -> CitySize {
        self.size
    }

    /// What was skipped, or may have been misread.
    pub fn warnings(&self) -> &[Message] {
        &self.warnings
    }
}

/// Such as `2 roads, 3 segments, 4 crossroads, 1 block, 5 buildings, 12 joins; 1 object skipped`.
impl fmt::Display for CitySize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = [
            (self.roads, "road"),
            (self.segments, "segment"),
            (self.crossroads, "crossroad"),
            (self.blocks, "block"),
            (self.buildings, "building"),
            (self.joins, "join"),
        ];
        f.write_str(&counts.map(|(count, noun)| counted(count, noun)).join(", "))?;
        if self.skipped > 0 { write!(f, "; {} skipped", counted(self.skipped, "object")) } else { Ok(()) }
    }
}
