//! Whether two Pareto fronts differ. Their corners may, even if the fronts do not.

use super::Tolerance;
use super::document::Number;

/// Whether one has a corner that the other does not come near. `precision` is relative to the largest value on each axis,
/// and is what each front may fall short by.
pub fn differ(fronts: [&[[Number; 2]]; 2], is_maximised: [bool; 2], precision: f64, tolerance: Tolerance) -> bool {
    // From here on, larger is better on both axes.
    let upright =
        |point: &[Number; 2]| [0, 1].map(|axis| if is_maximised[axis] { point[axis].0 } else { -point[axis].0 });
    let [one, other] = fronts.map(|front| {
        let mut points = Vec::from_iter(front.iter().map(upright));
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        points
    });
    let largest = |axis: usize| one.iter().chain(&other).map(|point| point[axis].abs()).fold(0.0, f64::max);
    let shortfall = [0, 1].map(|axis| precision * largest(axis));
    let eased = |point: &[f64; 2]| [0, 1].map(|axis| point[axis] - shortfall[axis] - tolerance.around(point[axis]));
    let falls_short = |front: &[[f64; 2]], of: &[[f64; 2]]| of.iter().any(|point| !dominates(front, eased(point)));
    falls_short(&one, &other) || falls_short(&other, &one)
}

/// Whether some mixture of a front's corners, which are sorted, is at least as large as the point on both axes.
fn dominates(front: &[[f64; 2]], [x, y]: [f64; 2]) -> bool {
    let next = front.partition_point(|corner| corner[0] < x);
    match (next.checked_sub(1).map(|before| front[before]), front.get(next)) {
        (_, None) => false,
        (None, Some(right)) => y <= right[1],
        (Some(left), Some(right)) => y <= left[1] + (right[1] - left[1]) * (x - left[0]) / (right[0] - left[0]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_corner_on_an_edge_changes_nothing_and_one_beside_it_does() {
        let differs = |cost: f64, absolute: f64| {
            let ends = [[0.0, 0.0], [1.0, 10.0]].map(|point| point.map(Number));
            let three = [ends[0], [Number(0.5), Number(cost)], ends[1]];
            differ([&ends, &three], [true, false], 1e-6, Tolerance { relative: 0.0, absolute })
        };
        assert_eq!([differs(5.0, 0.0), differs(4.9, 0.0), differs(4.9, 0.01)], [false, true, false]);
    }
}
