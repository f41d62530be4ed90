//! CityGML 2 and 3. Elements go by their names without a namespace, which are the same in both.

use base::source::Diagnostic;
use geo::Coord;

use super::found::{Found, Skip, Skipped, Units, coordinate};
use super::grid;
use super::xml::{Element, Xml, shortened};
use crate::hull::Hull;
use crate::map::{Building, Line, LinePoint, PointLabel};

/// In metres. No projection of the Earth goes so far.
const FURTHEST: f64 = 1e9;

/// The EPSG codes of the common systems in degrees: WGS 84, and those of Europe, North and South America, Japan, China,
/// Australia and New Zealand, with and without heights.
const IN_DEGREES: [u32; 23] = [
    4326, 4979, 9518, 9707, 4258, 4937, 4171, 4230, 4277, 4267, 4269, 4617, 6318, 4674, 4612, 6667, 6668, 6697, 4490,
    4283, 7843, 7844, 4167,
];

/// Reads the content of the outermost element.
pub(super) fn read(xml: &mut Xml, skipped: &mut Skipped) -> Result<Found, Diagnostic> {
    let mut reader = Reader { xml, skipped, found: Found::default(), units: None, usual_dimension: 3, unnamed: 0 };
    reader.objects()?;
    Ok(Found { units: reader.units.unwrap_or_default(), ..reader.found })
}

struct Reader<'r, 'a> {
    xml: &'r mut Xml<'a>,
    skipped: &'r mut Skipped,
    found: Found,
    units: Option<Units>,
    /// That of the file's envelope, for a list that says nothing of its own.
    usual_dimension: usize,
    /// How many objects have had no identifier.
    unnamed: usize,
}

/// What a building or a road has in it.
#[derive(Default)]
struct Object {
    name: Option<String>,
    function: Option<String>,
    /// Each with its level of detail.
    curves: Vec<(u8, Vec<Coord>)>,
    polygons: usize,
    rings: Vec<Vec<Coord>>,
    other_points: Vec<Coord>,
}

/// What the elements around a geometry say of it.
#[derive(Clone, Copy, Default)]
struct Context {
    is_nested: bool,
    is_address: bool,
    dimension: Option<usize>,
    level_of_detail: u8,
    part: Part,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Part {
    #[default]
    Other,
    Curve,
    Ring,
}

impl Reader<'_, '_> {
    /// Finds the buildings and roads in the open element, at any depth.
    fn objects(&mut self) -> Result<(), Diagnostic> {
        while let Some(element) = self.xml.child()? {
            match element.name() {
                "Building" => self.building(&element)?,
                "Road" => self.road(&element)?,
                "Envelope" => {
                    self.note_units(&element)?;
                    self.usual_dimension = dimension(&element)?.unwrap_or(self.usual_dimension);
                    self.xml.skip()?;
                }
                _ => self.objects()?,
            }
        }
        Ok(())
    }

    fn building(&mut self, element: &Element) -> Result<(), Diagnostic> {
        let (id, object) = self.object(element)?;
        let curves = object.curves.into_iter().map(|(_, points)| points);
        match Hull::of(curves.chain(object.rings).flatten().chain(object.other_points).collect()) {
            Some(hull) => {
                self.found.buildings.push(Building { id, function: object.function.unwrap_or_default(), hull })
            }
            None => self.skipped.add(Skip::BuildingWithoutPoints, Some(element)),
        }
        Ok(())
    }

    fn road(&mut self, element: &Element) -> Result<(), Diagnostic> {
        let (id, Object { name, mut curves, polygons, rings, .. }) = self.object(element)?;
        // Each level of detail draws the same road again.
        curves.retain(|(_, points)| points.len() > 1);
        let coarsest = curves.iter().map(|(level, _)| *level).min();
        let drawn = match coarsest {
            Some(coarsest) => curves.into_iter().filter(|(level, _)| *level == coarsest).map(|(_, it)| it).collect(),
            None if polygons == 1 => grid::centre_lines(&rings),
            None => Vec::new(),
        };
        let (lines_before, is_alone) = (self.found.lines.len(), drawn.len() == 1);
        for (number, points) in (1..).zip(drawn) {
            let id = if is_alone { id.clone() } else { format!("{id}/{number}") };
            let points = points.into_iter().map(|at| LinePoint { at, label: PointLabel::Position(at) });
            self.found.lines.extend(Line::new(&id, name.as_deref(), points.collect()));
        }
        if self.found.lines.len() == lines_before {
            self.skipped.add(if polygons > 0 { Skip::RoadSurface } else { Skip::RoadWithoutLine }, Some(element));
        }
        Ok(())
    }

    fn object(&mut self, element: &Element) -> Result<(String, Object), Diagnostic> {
        let id = element.attribute("id")?.map(String::from).unwrap_or_else(|| {
            self.unnamed += 1;
            format!("{} {}", element.name().to_lowercase(), self.unnamed)
        });
        let mut object = Object::default();
        self.content(&mut object, Context::default())?;
        Ok((id, object))
    }

    /// Adds the rest of the open element to the object.
    fn content(&mut self, object: &mut Object, context: Context) -> Result<(), Diagnostic> {
        while let Some(element) = self.xml.child()? {
            match element.name() {
                "name" if !context.is_nested => object.name = object.name.take().or(self.word()?),
                "function" if !context.is_nested => object.function = object.function.take().or(self.word()?),
                // A prototype has coordinates of its own, and what is painted on a road is not its network.
                "relativeGMLGeometry" | "relativeGeometry" | "Marking" | "AuxiliaryTrafficSpace" => self.xml.skip()?,
                // The point of an address is often in degrees, whatever the building is in.
                _ if context.is_address && stated_units(&element)?.is_some_and(|own| Some(own) != self.units) => {
                    self.xml.skip()?;
                }
                "pos" | "posList" => {
                    let points = self.points(&element, context)?;
                    let list = match context.part {
                        Part::Curve => object.curves.last_mut().map(|(_, points)| points),
                        Part::Ring => object.rings.last_mut(),
                        Part::Other => None,
                    };
                    list.unwrap_or(&mut object.other_points).extend(points);
                }
                _ => {
                    let inner = self.enter(&element, object, context)?;
                    self.content(object, inner)?;
                }
            }
        }
        Ok(())
    }

    /// Starts the curve, polygon or ring that the element may be, and gives the context of its content.
    fn enter(&mut self, element: &Element, object: &mut Object, outer: Context) -> Result<Context, Diagnostic> {
        self.note_units(element)?;
        let mut inner = Context { is_nested: true, dimension: dimension(element)?.or(outer.dimension), ..outer };
        match element.name() {
            "LineString" | "Curve" if outer.part == Part::Other => {
                object.curves.push((outer.level_of_detail, Vec::new()));
                inner.part = Part::Curve;
            }
            "LinearRing" | "Ring" => {
                object.rings.push(Vec::new());
                inner.part = Part::Ring;
            }
            "Polygon" | "PolygonPatch" | "Rectangle" | "Triangle" => object.polygons += 1,
            "address" => inner.is_address = true,
            name => {
                if let [b'l', b'o', b'd', digit @ b'0'..=b'9', ..] = name.as_bytes() {
                    inner.level_of_detail = digit - b'0';
                }
            }
        }
        Ok(inner)
    }

    fn word(&mut self) -> Result<Option<String>, Diagnostic> {
        Ok(Some(self.xml.text()?).filter(|text| !text.is_empty()))
    }

    /// The points of a `pos` or a `posList`, without their heights.
    fn points(&mut self, element: &Element, context: Context) -> Result<Vec<Coord>, Diagnostic> {
        self.note_units(element)?;
        let text = self.xml.text()?;
        let refusal = |word| element.error(&format!("`{}` is not a coordinate", shortened(word)));
        let numbers = text.split_whitespace().map(|word| coordinate(word, FURTHEST).ok_or_else(|| refusal(word)));
        let numbers = numbers.collect::<Result<Vec<_>, _>>()?;
        let count = element.parsed("count", "a whole number", |text| text.parse::<usize>().ok())?;
        let stated = match if element.name() == "pos" { Some(1) } else { count } {
            Some(count) if numbers.len() == count.saturating_mul(2) => Some(2),
            Some(count) if numbers.len() == count.saturating_mul(3) => Some(3),
            _ => dimension(element)?.or(context.dimension),
        };
        let dimension = stated.unwrap_or_else(|| likely_dimension(&numbers, context.part, self.usual_dimension));
        if !numbers.len().is_multiple_of(dimension) {
            let message = format!("these points have {dimension} coordinates each, but there are {}", numbers.len());
            return Err(element.error(&message));
        }
        Ok(numbers.chunks(dimension).map(|point| Coord { x: point[0], y: point[1] }).collect())
    }

    fn note_units(&mut self, element: &Element) -> Result<(), Diagnostic> {
        let Some(units) = stated_units(element)? else { return Ok(()) };
        if *self.units.get_or_insert(units) != units {
            return Err(element.error("this reference system has other units or axes than the first one of the file"));
        }
        Ok(())
    }
}

fn stated_units(element: &Element) -> Result<Option<Units>, Diagnostic> {
    Ok(element.attribute("srsName")?.map(|system| units(&system)))
}

fn dimension(element: &Element) -> Result<Option<usize>, Diagnostic> {
    element.parsed("srsDimension", "2 or 3", |text| text.parse().ok().filter(|dimension| matches!(dimension, 2 | 3)))
}

/// For a list that does not state it: the usual dimension, unless only the other gives whole points or a closed ring.
fn likely_dimension(numbers: &[f64], part: Part, usual: usize) -> usize {
    let is_whole = |dimension: usize| numbers.len().is_multiple_of(dimension);
    let closes = |dimension: usize| {
        part == Part::Ring
            && is_whole(dimension)
            && numbers.chunks(dimension).next() == numbers.chunks(dimension).last()
    };
    let choices = [usual, if usual == 2 { 3 } else { 2 }];
    choices.into_iter().find(|&it| closes(it)).or(choices.into_iter().find(|&it| is_whole(it))).unwrap_or(usual)
}

/// The units of a reference system, which is named as in `EPSG:4326`, `urn:ogc:def:crs,crs:EPSG:6.12:25832,crs:...` or
/// `http://www.opengis.net/def/crs/EPSG/0/6697`. Any that is not known to be in degrees is taken to be in metres.
fn units(system: &str) -> Units {
    let system = system.to_ascii_uppercase();
    let code = system.split_once("EPSG").and_then(|(_, rest)| {
        let horizontal = rest.split([',', '+', '&']).next()?;
        horizontal.rsplit([':', '/', '#']).next()?.trim().parse::<u32>().ok()
    });
    match code {
        _ if system.contains("CRS84") || system.contains("CRS:84") => Units::LongitudeLatitude,
        Some(code) if IN_DEGREES.contains(&code) => Units::LatitudeLongitude,
        _ => Units::Metres,
    }
}
