//! Puts a graph on a square lattice with every edge one step long, as a mesh or the rooms of a floor often allow.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::geometry::Point;
use super::grid::GridPoint;

/// How many times the search may go back.
const MAX_RETREATS: usize = 20_000;

/// Searches depth first, and tries first the direction that an edge has in `sketch`. A graph that has cycles but no
/// square is left alone, since a ring should stay round.
pub fn positions(sketch: &[Point], neighbours: &[BTreeSet<usize>]) -> Option<Vec<GridPoint>> {
    let is_tree = neighbours.iter().map(BTreeSet::len).sum::<usize>() < 2 * neighbours.len();
    let has_square = |own: &BTreeSet<usize>| {
        own.iter().any(|&a| own.range(..a).any(|&b| neighbours[a].intersection(&neighbours[b]).count() > 1))
    };
    if neighbours.iter().any(|own| own.len() > 4) || !(is_tree || neighbours.iter().any(has_square)) {
        return None;
    }
    // From the middle outwards, each vertex with the one from which it is reached.
    let middle = (0..sketch.len()).min_by(|&a, &b| sketch[a].length().total_cmp(&sketch[b].length()))?;
    let (mut order, mut is_listed) = (vec![(middle, middle)], HashSet::from([middle]));
    for next in 0..sketch.len() {
        let (from, _) = *order.get(next)?;
        order.extend(neighbours[from].iter().filter(|&&to| is_listed.insert(to)).map(|&to| (to, from)));
    }
    let mut cells: Vec<Option<GridPoint>> = vec![None; sketch.len()];
    cells[middle] = Some((0, 0));
    let (mut taken, mut tried) = (HashSet::from([(0, 0)]), vec![0; sketch.len()]);
    let (mut at, mut retreats) = (1, 0);
    while let Some(&(vertex, from)) = order.get(at) {
        cells[vertex].take().inspect(|cell| _ = taken.remove(cell));
        let ((x, y), mut steps) = (cells[from]?, [(1, 0), (0, 1), (-1, 0), (0, -1)]);
        let error = |step: GridPoint| Point::from(step).distance(sketch[vertex] - sketch[from]);
        steps.sort_by(|&a, &b| error(a).total_cmp(&error(b)));
        let fits = |&choice: &usize| {
            let cell = (x + steps[choice].0, y + steps[choice].1);
            let mut placed = neighbours[vertex].iter().filter_map(|&other| cells[other]);
            !taken.contains(&cell) && placed.all(|other| other.0.abs_diff(cell.0) + other.1.abs_diff(cell.1) == 1)
        };
        if let Some(choice) = (tried[at]..4).find(fits) {
            cells[vertex] = Some((x + steps[choice].0, y + steps[choice].1));
            taken.extend(cells[vertex]);
            (tried[at], at) = (choice + 1, at + 1);
        } else if at == 1 || retreats == MAX_RETREATS {
            return None;
        } else {
            (tried[at], at, retreats) = (0, at - 1, retreats + 1);
        }
    }
    cells.into_iter().collect()
}

/// Puts each two columns, and each two rows, as far apart as the edges between them need.
pub fn spaced(cells: &[GridPoint], needs: &BTreeMap<[usize; 2], Point>) -> Vec<Point> {
    let offsets = |line: fn(GridPoint) -> i32, room: fn(Point) -> f64| {
        let mut steps: BTreeMap<_, _> = cells.iter().map(|&cell| (line(cell), 0.0)).collect();
        for (ends, &need) in needs {
            let [a, b] = ends.map(|end| line(cells[end]));
            steps.entry(a.max(b)).and_modify(|step| *step = if a == b { *step } else { room(need).ceil().max(*step) });
        }
        let mut sum = 0.0;
        for step in steps.values_mut() {
            sum += *step;
            *step = sum;
        }
        steps
    };
    let (across, down) = (offsets(|cell| cell.0, |need| need.x), offsets(|cell| cell.1, |need| need.y));
    cells.iter().map(|(column, row)| Point { x: across[column], y: down[row] }).collect()
}
