//! A node that holds a part of a network, drawn as a tinted band under its children, since it may cross others.

use super::geometry::Point;
use super::grid::{CELL, pixels};
use super::layout::Seat;
use super::svg::Figure;

/// A neck that follows no line is thin if it is longer than this, in cells.
const MAX_STRIDE: f64 = 40.0;

/// A stretch of a band between two seats.
#[derive(Clone, Copy)]
struct Neck {
    ends: [usize; 2],
    /// The seat of another band through which the lines between them go, as a road does through a crossroad.
    via: Option<usize>,
    is_stray: bool,
    cost: f64,
}

/// The band surrounds its label and its members, and joins them by a spanning tree that follows their lines.
pub fn draw(seats: &[Seat], label: usize, members: &[usize], ink: &str, figure: &mut Figure) {
    let centre = |seat: usize| Point::centre_of(seats[seat].area);
    let neck = |a: usize, b: usize| {
        let (own, length) = (&seats[a].neighbours, centre(a).distance(centre(b)));
        let is_tied = own.contains(&b);
        let is_foreign = |other: &&usize| !is_tied && seats[**other].parent != label;
        let via = own.intersection(&seats[b].neighbours).find(is_foreign).copied();
        let via = via.filter(|&via| centre(a).distance(centre(via)) + centre(via).distance(centre(b)) < 1.5 * length);
        let is_led = is_tied || via.is_some();
        Neck {
            ends: [a, b],
            via,
            is_stray: !is_led && length > MAX_STRIDE,
            cost: if is_led { length } else { 4.0 * length },
        }
    };
    let by_cost = |a: &Neck, b: &Neck| a.cost.total_cmp(&b.cost);
    let mut necks = Vec::from_iter(members.iter().map(|&member| neck(label, member)).min_by(by_cost));
    // As in Prim's algorithm, each member that is not yet joined has its cheapest neck to one that is.
    let mut waiting: Vec<_> = members.iter().skip(1).map(|&member| neck(members[0], member)).collect();
    while let Some(next) = (0..waiting.len()).min_by(|&a, &b| by_cost(&waiting[a], &waiting[b])) {
        let joined = waiting.swap_remove(next);
        waiting.iter_mut().for_each(|it| *it = std::cmp::min_by(*it, neck(joined.ends[1], it.ends[1]), by_cost));
        necks.push(joined);
    }

    figure.add(format_args!(r#"<g class="band {ink}">"#));
    for area in members.iter().chain([&label]).map(|&seat| seats[seat].area.grown(1)) {
        figure.rectangle(pixels((area.x, area.y)), pixels((area.width, area.height)), 10.0, "solid");
    }
    for Neck { ends: [a, b], via, is_stray, .. } in necks {
        let points = [a].into_iter().chain(via).chain([b]).map(|seat| centre(seat) * CELL);
        let points: Vec<_> = points.map(|Point { x, y }| format!("{x:.0} {y:.0}")).collect();
        figure.path(&format!("M{}", points.join("L")), if is_stray { "neck stray" } else { "neck" });
    }
    figure.add(format_args!("</g>"));
}
