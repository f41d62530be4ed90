//! Arranges boxes in rows, so that together they are compact and somewhat wider than tall.

use std::cmp::Reverse;

use super::grid::Area;

pub const ASPECT: f64 = 1.7;
/// Boxes that keep their order stand in one row if it is no wider than this, as regions do in the papers.
pub const ONE_ROW: i32 = 130;

/// Sets the boxes' positions and gives their joint size. Unless `in_order`, tall boxes go first if that saves much.
pub fn pack(areas: &mut [Area], gap: i32, in_order: bool) -> (i32, i32) {
    let written: Vec<usize> = (0..areas.len()).collect();
    if in_order && areas.iter().map(|area| area.width + gap).sum::<i32>() <= ONE_ROW {
        let mut width = -gap;
        for area in areas.iter_mut() {
            (area.x, area.y, width) = (width + gap, 0, width + gap + area.width);
        }
        return (width.max(0), areas.iter().map(|area| area.height).max().unwrap_or(0));
    }
    let mut tall_first = written.clone();
    tall_first.sort_by_key(|&index| Reverse(areas[index].height));
    let surface: f64 = areas.iter().map(|area| f64::from(area.width + gap) * f64::from(area.height + gap)).sum();
    let mut best = (f64::INFINITY, &written, 0);
    for (order, handicap) in [(&written, 1.0), (&tall_first, 1.12)].into_iter().take(if in_order { 1 } else { 2 }) {
        for step in 0..24 {
            let limit = (surface.sqrt() * (0.8 + 0.1 * f64::from(step))) as i32;
            let (width, height) = fill_rows(areas, order, gap, limit);
            let (width, height) = (f64::from(width + gap), f64::from(height + gap));
            let cost = handicap * (width + ASPECT * height);
            if cost < best.0 {
                best = (cost, order, limit);
            }
        }
    }
    fill_rows(areas, best.1, gap, best.2)
}

/// Within a row, a box goes under the one before it if the row is tall enough.
fn fill_rows(areas: &mut [Area], order: &[usize], gap: i32, limit: i32) -> (i32, i32) {
    let (mut width, mut row_bottom) = (0, -gap);
    let mut column: Option<Area> = None;
    for &index in order {
        let area = &mut areas[index];
        let current = match column {
            Some(above) if above.bottom() + gap + area.height <= row_bottom && above.x + area.width <= limit => {
                (area.x, area.y) = (above.x, above.bottom() + gap);
                Area { width: above.width.max(area.width), height: area.bottom() - above.y, ..above }
            }
            Some(left) if left.right() + gap + area.width <= limit => {
                (area.x, area.y) = (left.right() + gap, left.y);
                *area
            }
            _ => {
                (area.x, area.y) = (0, row_bottom + gap);
                *area
            }
        };
        (width, row_bottom, column) = (width.max(area.right()), row_bottom.max(area.bottom()), Some(current));
    }
    (width, row_bottom.max(0))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn boxes_keep_their_distance_and_stay_inside() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        for count in 0..60 {
            let area = |_| Area { x: 0, y: 0, width: random.random_range(1..40), height: random.random_range(1..30) };
            let mut areas: Vec<_> = (0..count).map(area).collect();
            let (width, height) = pack(&mut areas, 2, count % 2 == 0);
            for (index, a) in areas.iter().enumerate() {
                assert!(a.x >= 0 && a.y >= 0 && a.right() <= width && a.bottom() <= height);
                let before = |a: &Area, b: &Area| a.right() + 2 <= b.x || a.bottom() + 2 <= b.y;
                assert!(areas[..index].iter().all(|b| before(a, b) || before(b, a)));
            }
        }
    }
}
