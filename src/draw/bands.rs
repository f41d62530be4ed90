//! A node that holds a part of a network, drawn as a tinted band under its children, since it may cross others.

use super::geometry::Point;
use super::grid::{Area, CELL, pixels};
use super::svg::Figure;

/// The band surrounds each area, and joins them by a minimum spanning tree.
pub fn draw(areas: &[Area], ink: &str, figure: &mut Figure) {
    figure.add(format_args!(r#"<g class="band {ink}">"#));
    for area in areas.iter().map(|area| area.grown(1)) {
        figure.rectangle(pixels((area.x, area.y)), pixels((area.width, area.height)), 10.0, "solid");
    }
    let mut centres = areas.iter().map(|&area| Point::centre_of(area) * CELL);
    let first = centres.next().unwrap_or_default();
    // Each centre that is not yet joined, with the nearest that is.
    let (mut waiting, mut data): (Vec<_>, _) = (centres.map(|centre| (centre, first)).collect(), String::new());
    let length = |(a, b): (Point, Point)| a.distance(b);
    while let Some(next) = (0..waiting.len()).min_by(|&a, &b| length(waiting[a]).total_cmp(&length(waiting[b]))) {
        let (joined, from) = waiting.swap_remove(next);
        data += &format!("M{:.0} {:.0}L{:.0} {:.0}", from.x, from.y, joined.x, joined.y);
        for (centre, nearest) in &mut waiting {
            if centre.distance(joined) < centre.distance(*nearest) {
                *nearest = joined;
            }
        }
    }
    figure.path(&data, "neck");
    figure.add(format_args!("</g>"));
}
