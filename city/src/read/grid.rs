//! The streets of a road surface whose edges are all parallel to the axes.

use geo::Coord;

/// A grid with more crossroads would not fit in a model.
const MOST_CROSSROADS: usize = 1_000_000;

/// The centre lines of a polygon with these rings: those of constant x, and then those of constant y. There are none if
/// it is not a grid of streets.
pub(super) fn centre_lines(rings: &[Vec<Coord>]) -> Vec<Vec<Coord>> {
    let is_along_axes =
        |ring: &Vec<Coord>| ring.iter().zip(ring.iter().cycle().skip(1)).all(|(a, b)| a.x == b.x || a.y == b.y);
    let (Some(xs), Some(ys)) = (middles(rings, |at| at.x), middles(rings, |at| at.y)) else { return Vec::new() };
    if !rings.iter().all(is_along_axes) || xs.len().saturating_mul(ys.len()) > MOST_CROSSROADS {
        return Vec::new();
    }
    let along_y = xs.iter().map(|&x| ys.iter().map(|&y| Coord { x, y }).collect::<Vec<_>>());
    let along_x = ys.iter().map(|&y| xs.iter().map(|&x| Coord { x, y }).collect());
    along_y.chain(along_x).filter(|line| line.len() > 1).collect()
}

/// The middle of each pair of the distinct values, in order. `None` if one is left over.
fn middles(rings: &[Vec<Coord>], axis: fn(&Coord) -> f64) -> Option<Vec<f64>> {
    let mut values: Vec<f64> = rings.iter().flatten().map(axis).collect();
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    let (pairs, rest) = values.as_chunks();
    rest.is_empty().then(|| pairs.iter().map(|[low, high]| low.midpoint(*high)).collect())
}
