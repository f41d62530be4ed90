//! Cutting lines into segments at their crossroads, and gathering those into roads.

use base::{Limits, Poll, Stop, index_type};
use hashbrown::HashMap;

use crate::map::{Line, LinePoint, PointLabel, key};

index_type!(RoadId);
index_type!(SegmentId);
index_type!(CrossroadId);

/// Each list is in the order in which the lines first have its items.
#[derive(Debug, Default)]
pub(super) struct Network<'a> {
    /// Their names.
    pub roads: Vec<&'a str>,
    pub segments: Vec<Segment<'a>>,
    pub crossroads: Vec<Crossroad>,
}

#[derive(Debug)]
pub(super) struct Segment<'a> {
    pub id: String,
    pub road: RoadId,
    pub points: &'a [LinePoint],
    pub ends: [CrossroadId; 2],
}

#[derive(Debug)]
pub(super) struct Crossroad {
    pub id: String,
    /// The first road that has it.
    pub road: RoadId,
}

impl<'a> Network<'a> {
    pub fn of(lines: &'a [Line], limits: &Limits) -> Result<Self, Stop> {
        let (mut network, mut poll) = (Self::default(), Poll::default());
        let mut is_shared = HashMap::new();
        for point in lines.iter().flat_map(|line| &line.points) {
            poll.tick(limits, 1)?;
            is_shared.entry(key(point.at)).and_modify(|is_shared| *is_shared = true).or_insert(false);
        }
        let (mut named, mut crossroads, mut numbers) = (HashMap::new(), HashMap::new(), HashMap::<&str, usize>::new());
        for line in lines {
            poll.tick(limits, 10 * line.points.len())?;
            let new = RoadId::new(network.roads.len());
            let road = line.name.as_deref().map_or(new, |name| *named.entry(name).or_insert(new));
            if road == new {
                network.roads.push(line.name.as_deref().unwrap_or(&line.id));
            }
            let (last, number) = (line.points.len() - 1, numbers.entry(&line.id).or_default());
            let mut start = 0;
            for end in (1..=last).filter(|&at| at == last || is_shared[&key(line.points[at].at)]) {
                let ends = [start, end].map(|at| network.crossroad(line.points[at], road, &mut crossroads));
                *number += 1;
                let id = format!("{}/{number}", line.id);
                network.segments.push(Segment { id, road, points: &line.points[start..=end], ends });
                start = end;
            }
        }
        Ok(network)
    }

    /// The crossroad at a point of a road.
    fn crossroad(&mut self, point: LinePoint, road: RoadId, known: &mut HashMap<[u64; 2], CrossroadId>) -> CrossroadId {
        let found = *known.entry(key(point.at)).or_insert_with(|| {
            let id = match point.label {
                PointLabel::Node(node) => format!("n{node}"),
                PointLabel::Position(at) => format!("{} {}", at.x, at.y),
            };
            self.crossroads.push(Crossroad { id, road });
            CrossroadId::new(self.crossroads.len() - 1)
        });
        let first = &mut self.crossroads[found.index()].road;
        *first = road.min(*first);
        found
    }
}
