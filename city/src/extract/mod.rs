//! From the geometry of a map to places and joins.

mod faces;
mod nearness;
mod roads;
#[cfg(test)]
mod tests;

use base::source::Diagnostic;
use base::{Limits, Poll};
use hashbrown::HashMap;

use crate::city::{Building, City, JoinId, Place, Road};
use crate::map::Map;
use faces::Faces;
use nearness::Streets;
use roads::Network;

impl Map {
    /// `near` is how far, in metres, a building may be from a segment or another building and still be joined to it.
    pub fn city(&self, near: f64, limits: &Limits) -> Result<City, Diagnostic> {
        if near.is_nan() || near < 0.0 {
            return Err(Diagnostic::new(format!("the distance for joins must be 0 or more, but is {near}")));
        }
        let network = Network::of(&self.lines, limits)?;
        let place = |id: &String| Place { id: id.clone(), joins: Vec::new() };
        let mut segments = Vec::from_iter(network.segments.iter().map(|segment| place(&segment.id)));
        let mut crossroads = Vec::from_iter(network.crossroads.iter().map(|crossroad| place(&crossroad.id)));
        let mut joins = Joins::default();
        for (segment, place) in network.segments.iter().zip(&mut segments) {
            let [start, end] = segment.ends;
            joins.add(place, &mut crossroads[start.index()]);
            if end != start {
                joins.add(place, &mut crossroads[end.index()]);
            }
        }

        let (streets, mut poll) = (Streets::new(&network.segments), Poll::default());
        let mut blocks = Vec::new();
        for members in self.blocks(limits)? {
            let hulls = Vec::from_iter(members.iter().map(|&member| &self.buildings[member].hull));
            let mut block = Vec::from_iter(
                members
                    .iter()
                    .map(|&member| &self.buildings[member])
                    .map(|building| Building { place: place(&building.id), function: building.function.clone() }),
            );
            for (hull, building) in hulls.iter().zip(&mut block) {
                if let Some(segment) = streets.nearest(hull, near, &mut poll, limits)? {
                    joins.add(&mut building.place, &mut segments[segment.index()]);
                }
            }
            for pair in nearness::neighbours(&hulls, near, &mut poll, limits)? {
                let [first, second] = block.get_disjoint_mut(pair).expect("a building is not its own neighbour");
                joins.add(&mut first.place, &mut second.place);
            }
            blocks.push(block);
        }

        let road = |name: &&str| Road { name: name.to_string(), segments: Vec::new(), crossroads: Vec::new() };
        let mut roads = Vec::from_iter(network.roads.iter().map(road));
        for (segment, place) in network.segments.iter().zip(segments) {
            roads[segment.road.index()].segments.push(place);
        }
        for (crossroad, place) in network.crossroads.iter().zip(crossroads) {
            roads[crossroad.road.index()].crossroads.push(place);
        }
        Ok(City {
            sources: self.sources.clone(),
            is_from_openstreetmap: self.is_from_openstreetmap,
            near,
            roads,
            blocks,
            joins: joins.0,
            skipped: self.skipped,
        })
    }

    /// The positions of the buildings in each face that has some, in the order of their first buildings.
    fn blocks(&self, limits: &Limits) -> Result<Vec<Vec<usize>>, Diagnostic> {
        if self.buildings.is_empty() {
            return Ok(Vec::new());
        }
        let edges = self.lines.iter().flat_map(|line| line.points.windows(2)).map(|ends| [ends[0].at, ends[1].at]);
        let (faces, mut poll) = (Faces::of(&Vec::from_iter(edges), limits)?, Poll::default());
        let (mut blocks, mut of_face) = (Vec::<Vec<usize>>::new(), HashMap::new());
        for (position, building) in self.buildings.iter().enumerate() {
            poll.tick(limits, 100)?;
            let block = *of_face.entry(faces.at(building.hull.centroid())).or_insert(blocks.len());
            blocks.resize_with(of_face.len(), Vec::new);
            blocks[block].push(position);
        }
        Ok(blocks)
    }
}

/// How many joins have been made.
#[derive(Default)]
struct Joins(usize);

impl Joins {
    fn add(&mut self, one: &mut Place, other: &mut Place) {
        one.joins.push(JoinId::new(self.0));
        other.joins.push(JoinId::new(self.0));
        self.0 += 1;
    }
}
