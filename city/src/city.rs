//! A city as places and joins, with no geometry.

use base::index_type;

index_type! {
    /// Two places that are adjacent. Each of them lists it.
    JoinId
}

/// Roads with their segments and crossroads, and blocks with their buildings.
#[derive(Debug)]
pub struct City {
    pub(crate) sources: Vec<String>,
    pub(crate) is_from_openstreetmap: bool,
    /// In metres: how far apart places could be and still be joined.
    pub(crate) near: f64,
    pub(crate) roads: Vec<Road>,
    pub(crate) blocks: Vec<Vec<Building>>,
    pub(crate) joins: usize,
    pub(crate) skipped: usize,
}

#[derive(Debug)]
pub(crate) struct Road {
    /// Its name, or else the identifier of its line.
    pub name: String,
    pub segments: Vec<Place>,
    pub crossroads: Vec<Place>,
}

#[derive(Debug)]
pub(crate) struct Building {
    pub place: Place,
    pub function: String,
}

#[derive(Debug)]
pub(crate) struct Place {
    pub id: String,
    pub joins: Vec<JoinId>,
}

/// How large a city is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counts {
    pub roads: usize,
    pub segments: usize,
    pub crossroads: usize,
    pub blocks: usize,
    pub buildings: usize,
    pub joins: usize,
    /// The objects of the map that could not be used.
    pub skipped: usize,
}

impl City {
    pub fn counts(&self) -> Counts {
        Counts {
            roads: self.roads.len(),
            segments: self.roads.iter().map(|road| road.segments.len()).sum(),
            crossroads: self.roads.iter().map(|road| road.crossroads.len()).sum(),
            blocks: self.blocks.len(),
            buildings: self.blocks.iter().map(Vec::len).sum(),
            joins: self.joins,
            skipped: self.skipped,
        }
    }
}
