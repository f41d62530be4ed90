//! From files to a [`Map`]. Each file is read once, as a stream.

mod citygml;
mod found;
mod grid;
mod input;
mod osm;
mod project;
#[cfg(test)]
mod tests;
mod xml;

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use base::Limits;
use base::source::Diagnostic;
use geo::Coord;
use hashbrown::HashSet;

use crate::map::{Building, Line, Map, key};
use found::{Found, Skipped, Units};
use osm::Osm;
use xml::{Xml, shortened};

/// Gathers the files of one map.
#[derive(Debug)]
pub struct MapReader {
    limits: Limits,
    files: Vec<(String, Content)>,
    skipped: Skipped,
    warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
enum Content {
    CityGml(Found),
    Osm(Osm),
}

impl MapReader {
    pub fn new(limits: &Limits) -> Self {
        Self { limits: limits.clone(), files: Vec::new(), skipped: Skipped::default(), warnings: Vec::new() }
    }

    pub fn read_file(&mut self, path: &Path) -> Result<(), Diagnostic> {
        let name = path.display().to_string();
        if path.is_dir() {
            return Err(Diagnostic::new(format!("`{name}` is a folder, not a file")));
        }
        let mut file = File::open(path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => Diagnostic::new(format!("the file `{name}` does not exist")),
            _ => Diagnostic::new(format!("cannot read `{name}`: {error}")),
        })?;
        input::check_length(&name, file.metadata().map_or(0, |metadata| metadata.len()))?;
        self.read(&name, &mut file)
    }

    /// The outermost element tells the format, whatever the name.
    pub fn read(&mut self, name: &str, bytes: &mut dyn Read) -> Result<(), Diagnostic> {
        let mut xml = Xml::new(name, bytes, &self.limits);
        let root = xml.child()?.ok_or_else(|| Diagnostic::new(format!("the file `{name}` is empty")))?;
        let content = match root.name() {
            "osm" => Content::Osm(Osm::read(&mut xml, &mut self.skipped, &mut self.warnings)?),
            "CityModel" | "FeatureCollection" => Content::CityGml(citygml::read(&mut xml, &mut self.skipped)?),
            other => {
                let message = format!("this is not a map: its outermost element is `{}`", shortened(other));
                return Err(root.error(&message).with_help("CityGML has `CityModel` there, and OpenStreetMap `osm`"));
            }
        };
        if let Some(second) = xml.child()? {
            return Err(second
                .error("this element comes after the end of the map")
                .with_help("keep each map in a file of its own, and give them all"));
        }
        self.files.push((name.into(), content));
        Ok(())
    }

    /// The roads and buildings of all the files.
    pub fn finish(mut self) -> Result<Map, Diagnostic> {
        let extracts = Vec::from_iter(self.files.iter().filter_map(|(_, content)| match content {
            Content::Osm(osm) => Some(osm),
            Content::CityGml(_) => None,
        }));
        let mut map = Map { is_from_openstreetmap: !extracts.is_empty(), warnings: self.warnings, ..Map::default() };
        let resolved = extracts.iter().map(|osm| osm.resolve(&extracts, &mut self.skipped, &self.limits));
        let mut resolved = resolved.collect::<Result<Vec<_>, _>>()?.into_iter();
        let mut files = Vec::from_iter(self.files.into_iter().map(|(name, content)| match content {
            Content::CityGml(found) => (name, found),
            Content::Osm(_) => (name, resolved.next().unwrap_or_default()),
        }));
        map.skipped = self.skipped.count();
        map.warnings.extend(self.skipped.warnings());
        map.warnings.extend(files.iter().filter_map(|(name, found)| doubt_units(name, found)));
        project::into_metres(&mut files)?;
        merge(files, &mut map, &self.limits)?;
        if map.lines.is_empty() && map.buildings.is_empty() {
            map.warnings.push(Diagnostic::new("the map has no road and no building"));
        }
        Ok(map)
    }
}

/// Tiles overlap at their borders. So an object is left out if an earlier file has it with the same identifier and shape.
fn merge(files: Vec<(String, Found)>, map: &mut Map, limits: &Limits) -> Result<(), Diagnostic> {
    fn identity(id: &str, points: impl Iterator<Item = Coord>) -> (String, Vec<[u64; 2]>) {
        (id.into(), points.map(key).collect())
    }
    let (mut lines, mut buildings) = (HashSet::new(), HashSet::new());
    let (mut known_lines, mut known_buildings) = (0, 0);
    let of_line = |line: &Line| identity(&line.id, line.points.iter().map(|point| point.at));
    let of_building = |it: &Building| identity(&it.id, it.hull.corners().iter().copied());
    for (name, found) in files {
        limits.check()?;
        lines.extend(map.lines[known_lines..].iter().map(of_line));
        buildings.extend(map.buildings[known_buildings..].iter().map(of_building));
        (known_lines, known_buildings) = (map.lines.len(), map.buildings.len());
        map.lines.extend(found.lines.into_iter().filter(|line| !lines.contains(&of_line(line))));
        map.buildings.extend(found.buildings.into_iter().filter(|it| !buildings.contains(&of_building(it))));
        map.sources.push(Path::new(&name).file_name().map_or(name.clone(), |own| own.to_string_lossy().into()));
    }
    Ok(())
}

/// Degrees that are taken for metres make buildings tiny.
fn doubt_units(name: &str, found: &Found) -> Option<Diagnostic> {
    let widths =
        found.buildings.iter().map(|building| building.hull.envelope(0.0)).map(|it| it.upper()[0] - it.lower()[0]);
    let widest = widths.fold(0.0, f64::max);
    (found.units == Units::Metres && widest > 0.0 && widest < 0.05).then(|| {
        Diagnostic::new(format!("`{name}` is read in metres, but no building in it is then 5 cm wide"))
            .with_help("if it is in degrees, with the latitude first, give its envelope `srsName=\"EPSG:4326\"`")
    })
}
