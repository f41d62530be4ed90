//! The geometry of a chart's lines, in pixels: thinning them out, and finding where they coincide.

pub type Position = (f64, f64);

/// Lines that are closer than this hide each other.
const NEAR: f64 = 2.0;

/// Lines that run together for less than this only cross or touch.
const SHORTEST_SHARED: f64 = 14.0;

/// A part of a line, all along which the same numbers of earlier and of later lines run.
pub struct Piece {
    pub corners: Vec<Position>,
    pub below: usize,
    pub above: usize,
}

/// Holds each height until the next corner.
pub fn stairs(corners: impl Iterator<Item = Position>) -> Vec<Position> {
    let mut stairs = Vec::<Position>::new();
    for (x, y) in corners {
        stairs.extend(stairs.last().filter(|last| last.1 != y).map(|last| (x, last.1)));
        stairs.push((x, y));
    }
    stairs
}

/// Of the corners in each half of a pixel's column, it keeps the first, the last and the extremes. They go from left to
/// right.
pub fn thinned(corners: Vec<Position>) -> Vec<Position> {
    let mut kept = Vec::new();
    for column in corners.chunk_by(|a, b| (2.0 * a.0).floor() == (2.0 * b.0).floor()) {
        let by_height = |a: &usize, b: &usize| column[*a].1.total_cmp(&column[*b].1);
        let extremes = [(0..column.len()).min_by(by_height), (0..column.len()).max_by(by_height)];
        let is_kept = |at: &usize| *at == 0 || *at + 1 == column.len() || extremes.contains(&Some(*at));
        kept.extend((0..column.len()).filter(is_kept).map(|at| column[at]));
    }
    kept
}

pub fn has_corner_at(stretches: &[Vec<Position>], (x, y): Position) -> bool {
    let has = |corners: &Vec<Position>| {
        let from = corners.partition_point(|corner| corner.0 < x - NEAR);
        corners[from..].iter().take_while(|corner| corner.0 <= x + NEAR).any(|corner| (corner.1 - y).abs() <= NEAR)
    };
    stretches.iter().any(has)
}

/// Cuts the stretches of the line at position `index` wherever the lines that run along it change.
pub fn pieces(stretches: &[Vec<Position>], index: usize, lines: &[Vec<Vec<Position>>]) -> Vec<Piece> {
    let mut pieces = Vec::new();
    for corners in stretches {
        let along = |others: &[Vec<Vec<Position>>], segment: &[Position]| {
            others.iter().filter(|other| segment.iter().all(|&corner| has_corner_at(other, corner))).count()
        };
        let (earlier, later) = (lines.get(..index).unwrap_or_default(), lines.get(index + 1..).unwrap_or_default());
        let mut company = Vec::from_iter(corners.windows(2).map(|segment| match along(earlier, segment) {
            0 => (0, 0),
            below => (below, along(later, segment)),
        }));
        let mut start = 0;
        for shared in company.chunk_by_mut(|a, b| a == b) {
            let (from, to) = (corners[start], corners[start + shared.len()]);
            if (to.0 - from.0).hypot(to.1 - from.1) < SHORTEST_SHARED {
                shared.fill((0, 0));
            }
            start += shared.len();
        }
        start = 0;
        for shared in company.chunk_by(|a, b| a == b) {
            let (below, above) = shared[0];
            pieces.push(Piece { corners: corners[start..=start + shared.len()].to_vec(), below, above });
            start += shared.len();
        }
    }
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_spike_and_both_ends() {
        let height = |at: u32| if at == 51_234 { 90.0 } else { f64::from(at % 7) };
        let kept = thinned((0..100_000).map(|at| (f64::from(at) / 1000.0, height(at))).collect());
        assert!(kept.len() <= 800 && kept.is_sorted_by_key(|corner| corner.0));
        assert!([(0.0, 0.0), (51.234, 90.0), (99.999, 4.0)].iter().all(|corner| kept.contains(corner)));
    }

    #[test]
    fn a_line_is_cut_where_it_leaves_another() {
        let line = |heights: [f64; 4]| vec![Vec::from_iter((0..4).map(|at| (50.0 * at as f64, heights[at])))];
        let lines = [[0.0; 4], [0.0, 1.0, 0.0, 30.0], [0.0, 0.0, 60.0, 60.0]].map(line);
        let cut = |index: usize| {
            Vec::from_iter(pieces(&lines[index], index, &lines).iter().map(|it| (it.corners.len(), it.below, it.above)))
        };
        assert_eq!(cut(0), [(4, 0, 0)]);
        assert_eq!(cut(1), [(2, 1, 1), (2, 1, 0), (2, 0, 0)]);
        assert_eq!(cut(2), [(2, 2, 0), (3, 0, 0)]);
    }
}
