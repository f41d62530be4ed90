//! OpenStreetMap XML.
//!
//! A way may come before its nodes, or have them in another file. So ways become lines and buildings only once all the
//! files have been read.

use base::source::Diagnostic;
use base::{Limits, Poll};
use geo::Coord;

use super::found::{Found, Skip, Skipped, Units, coordinate};
use super::xml::{Element, Xml, shortened};
use crate::hull::Hull;
use crate::map::{Building, Line, LinePoint, PointLabel};

/// These count also with `_link`.
const MAJOR_ROADS: [&str; 5] = ["motorway", "trunk", "primary", "secondary", "tertiary"];
const MINOR_ROADS: [&str; 5] = ["unclassified", "residential", "living_street", "service", "pedestrian"];

/// The nodes of one file, and those of its ways that are roads or buildings.
#[derive(Debug, Default)]
pub(super) struct Osm {
    /// Sorted by identifier.
    nodes: Vec<(i64, Coord)>,
    ways: Vec<Way>,
}

#[derive(Debug, Default)]
struct Way {
    id: i64,
    nodes: Vec<i64>,
    name: Option<String>,
    is_road: bool,
    /// The function, if it is a building.
    building: Option<String>,
}

impl Osm {
    /// Reads the content of the element `osm`.
    pub fn read(xml: &mut Xml, skipped: &mut Skipped, warnings: &mut Vec<Diagnostic>) -> Result<Self, Diagnostic> {
        let (mut osm, mut remark) = (Self::default(), None);
        while let Some(element) = xml.child()? {
            match element.name() {
                _ if is_deleted(&element)? => xml.skip()?,
                "node" => {
                    osm.add_node(identifier(&element, "id")?, &element)?;
                    xml.skip()?;
                }
                "way" => osm.read_way(xml, &element)?,
                "relation" => {
                    skipped.add(Skip::Relation, None);
                    xml.skip()?;
                }
                // This is how the Overpass API says that it gave up halfway.
                "remark" if remark.is_none() => {
                    remark = Some(element.error(&format!("the map may be incomplete: {}", shortened(&xml.text()?))));
                }
                _ => xml.skip()?,
            }
        }
        warnings.extend(remark);
        osm.nodes.sort_by_key(|(id, _)| *id);
        osm.nodes.dedup_by_key(|(id, _)| *id);
        Ok(osm)
    }

    /// A node with no position counts as missing.
    fn add_node(&mut self, id: i64, element: &Element) -> Result<(), Diagnostic> {
        let latitude = element.parsed("lat", "a number from -90 to 90", |text| coordinate(text, 90.0))?;
        let longitude = element.parsed("lon", "a number from -180 to 180", |text| coordinate(text, 180.0))?;
        self.nodes.extend(longitude.zip(latitude).map(|(x, y)| (id, Coord { x, y })));
        Ok(())
    }

    fn read_way(&mut self, xml: &mut Xml, element: &Element) -> Result<(), Diagnostic> {
        let (mut way, mut amenity) = (Way { id: identifier(element, "id")?, ..Way::default() }, None);
        while let Some(child) = xml.child()? {
            match child.name() {
                "nd" => {
                    let node = identifier(&child, "ref")?;
                    way.nodes.push(node);
                    // The Overpass API can give the position with the reference.
                    self.add_node(node, &child)?;
                }
                "tag" => {
                    let value = || Ok::<_, Diagnostic>(child.attribute("v")?.unwrap_or_default().trim().to_owned());
                    match child.attribute("k")?.as_deref() {
                        Some("highway") => way.is_road = is_road(&value()?),
                        Some("building") => way.building = Some(value()?).filter(|kind| kind != "no"),
                        Some("name") => way.name = Some(value()?).filter(|name| !name.is_empty()),
                        Some("amenity") => amenity = Some(value()?),
                        _ => {}
                    }
                }
                _ => {}
            }
            xml.skip()?;
        }
        if way.building.as_deref() == Some("yes") && amenity.is_some() {
            way.building = amenity;
        }
        if way.is_road || way.building.is_some() {
            self.ways.push(way);
        }
        Ok(())
    }

    fn position(&self, node: i64) -> Option<Coord> {
        self.nodes.binary_search_by_key(&node, |(id, _)| *id).ok().map(|found| self.nodes[found].1)
    }

    /// A node that this file lacks is looked for in `all` the files. Editors number the new nodes of each file from -1,
    /// so a negative identifier means nothing in another.
    pub fn resolve(&self, all: &[&Self], skipped: &mut Skipped, limits: &Limits) -> Result<Found, Diagnostic> {
        let (mut found, mut poll) = (Found { units: Units::LongitudeLatitude, ..Found::default() }, Poll::default());
        let elsewhere = |node: i64| all.iter().filter(|_| node >= 0).find_map(|other| other.position(node));
        let point = |&node: &i64| {
            let at = self.position(node).or_else(|| elsewhere(node))?;
            Some(LinePoint { at, label: PointLabel::Node(node) })
        };
        for way in &self.ways {
            poll.tick(limits, 10 * way.nodes.len())?;
            let (id, points) = (format!("w{}", way.id), way.nodes.iter().map(point).collect::<Vec<_>>());
            if way.is_road {
                let pieces = points.split(Option::is_none).map(|piece| piece.iter().flatten().copied().collect());
                let lines_before = found.lines.len();
                found.lines.extend(pieces.filter_map(|piece| Line::new(&id, way.name.as_deref(), piece)));
                if found.lines.len() == lines_before {
                    skipped.add(Skip::RoadWithoutLine, None);
                }
            }
            let Some(function) = way.building.clone() else { continue };
            if way.nodes.len() < 4 || way.nodes.first() != way.nodes.last() {
                skipped.add(Skip::OpenBuilding, None);
                continue;
            }
            match points.iter().map(|point| point.map(|point| point.at)).collect::<Option<_>>().and_then(Hull::of) {
                Some(hull) => found.buildings.push(Building { id, function, hull }),
                None => skipped.add(Skip::ClippedBuilding, None),
            }
        }
        Ok(found)
    }
}

fn is_road(highway: &str) -> bool {
    MINOR_ROADS.contains(&highway) || MAJOR_ROADS.contains(&highway.strip_suffix("_link").unwrap_or(highway))
}

/// Editors and histories keep an object that is no longer on the map.
fn is_deleted(element: &Element) -> Result<bool, Diagnostic> {
    Ok(element.attribute("action")?.as_deref() == Some("delete")
        || element.attribute("visible")?.as_deref() == Some("false"))
}

fn identifier(element: &Element, name: &str) -> Result<i64, Diagnostic> {
    let id = element.parsed(name, "a whole number", |text| text.parse().ok())?;
    id.ok_or_else(|| element.error(&format!("this `{}` has no `{name}`", element.name())))
}
