//! From degrees to metres.

use base::source::Diagnostic;
use geo::{Coord, Haversine};

use super::found::{Found, Units};

/// Brings the files, which are given with their names, into one plane in metres.
pub(super) fn into_metres(files: &mut [(String, Found)]) -> Result<(), Diagnostic> {
    let with_points = || files.iter().filter(|(_, found)| points(found).next().is_some());
    let Some((in_degrees, _)) = with_points().find(|(_, found)| found.units != Units::Metres) else { return Ok(()) };
    if let Some((in_metres, _)) = with_points().find(|(_, found)| found.units == Units::Metres) {
        return Err(Diagnostic::new(format!("`{in_degrees}` is in degrees, but `{in_metres}` is in metres"))
            .with_help("convert the files to one reference system"));
    }
    for (name, found) in files.iter_mut() {
        put_longitude_first(name, found)?;
    }
    let projection = Equirectangular::around(files.iter().flat_map(|(_, found)| points(found)));
    files.iter_mut().for_each(|(_, found)| move_points(found, |at| projection.apply(at)));
    Ok(())
}

/// Some programs write the longitude first, whatever the reference system says. That shows where it is beyond 90°.
fn put_longitude_first(name: &str, found: &mut Found) -> Result<(), Diagnostic> {
    let swapped = |at: Coord| Coord { x: at.y, y: at.x };
    let is_on_earth = |at: Coord| at.x.abs() <= 180.0 && at.y.abs() <= 90.0;
    if found.units == Units::LatitudeLongitude && points(found).map(swapped).all(is_on_earth) {
        move_points(found, swapped);
    }
    match points(found).find(|at| !is_on_earth(*at)) {
        Some(Coord { x, y }) => Err(Diagnostic::new(format!(
            "the reference system of `{name}` is in degrees, but it has the point {x} {y}"
        ))),
        None => Ok(()),
    }
}

fn points(found: &Found) -> impl Iterator<Item = Coord> {
    let of_lines = found.lines.iter().flat_map(|line| &line.points).map(|point| point.at);
    of_lines.chain(found.buildings.iter().flat_map(|building| building.hull.corners()).copied())
}

fn move_points(found: &mut Found, to: impl Fn(Coord) -> Coord) {
    found.lines.iter_mut().flat_map(|line| &mut line.points).for_each(|point| point.at = to(point.at));
    found.buildings.iter_mut().for_each(|building| building.hull = building.hull.moved(&to));
}

/// The projection that is true to scale along the meridians, and along the middle latitude.
struct Equirectangular {
    /// Whether the map lies across the 180th meridian, so that western longitudes count on from there.
    wraps: bool,
    /// The metres in a degree of longitude and of latitude.
    scale: Coord,
}

impl Equirectangular {
    fn around(points: impl Iterator<Item = Coord>) -> Self {
        let mut ranges = [(f64::INFINITY, f64::NEG_INFINITY); 3];
        for at in points {
            for ((low, high), value) in ranges.iter_mut().zip([at.y, at.x, at.x.rem_euclid(360.0)]) {
                (*low, *high) = (low.min(value), high.max(value));
            }
        }
        let [(south, north), (west, east), (wrapped_west, wrapped_east)] = ranges;
        let degree = Haversine.radius().to_radians();
        Self {
            wraps: east - west > 180.0 && wrapped_east - wrapped_west < east - west,
            scale: Coord { x: degree * south.midpoint(north).to_radians().cos(), y: degree },
        }
    }

    fn apply(&self, at: Coord) -> Coord {
        Coord { x: self.scale.x * if self.wraps { at.x.rem_euclid(360.0) } else { at.x }, y: self.scale.y * at.y }
    }
}
