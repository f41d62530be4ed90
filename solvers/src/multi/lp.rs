//! How far a ray from the origin runs below the convex hull of some points: a small linear program.
//!
//! `microlp` finds in floats which points matter. Its answer is only a proposal: the program is solved again in
//! rationals on those points, and any other point that the dual solution does not cover is brought in.

use dashu::rational::RBig;
use microlp::{ComparisonOp, OptimizationDirection, Problem};

use super::arithmetic::dot;

/// The greatest `t` for which a mixture of the points is at least `t` on the moving axes, and at least 0 on the others.
pub(super) struct Shot {
    /// `None` if there is no such `t`.
    pub length: Option<RBig>,
    /// The positions of the mixture's points, with their shares.
    pub shares: Vec<(usize, RBig)>,
    /// The dual solution. Only a point whose sum under these weights is greater than all others' can do better.
    pub normal: Vec<RBig>,
}

/// There must be a point and a moving axis.
pub(super) fn shoot(points: &[Vec<RBig>], moves: &[bool]) -> Shot {
    let mut chosen = if points.len() > moves.len() { propose(points, moves).unwrap_or_default() } else { Vec::new() };
    if chosen.is_empty() {
        chosen.push(points.len() - 1);
    }
    loop {
        let mut shot = Tableau::new(&Vec::from_iter(chosen.iter().map(|&at| &points[at][..])), moves).solve();
        let sums: Vec<RBig> = points.iter().map(|point| dot(&shot.normal, point)).collect();
        let covered = chosen.iter().map(|&at| &sums[at]).max();
        match (0..points.len()).max_by_key(|&at| &sums[at]).filter(|&best| Some(&sums[best]) > covered) {
            Some(best) => chosen.push(best),
            None => {
                shot.shares.iter_mut().for_each(|(at, _)| *at = chosen[*at]);
                return shot;
            }
        }
    }
}

/// The points of a mixture that is best in floats.
fn propose(points: &[Vec<RBig>], moves: &[bool]) -> Option<Vec<usize>> {
    const LARGE: f64 = 1e6;
    let mut program = Problem::new(OptimizationDirection::Maximize);
    let shares: Vec<_> = points.iter().map(|_| program.add_var(0.0, (0.0, 1.0))).collect();
    let (length, deficit) = (program.add_var(1.0, (-LARGE, LARGE)), program.add_var(-LARGE, (0.0, LARGE)));
    program.add_constraint(Vec::from_iter(shares.iter().map(|&share| (share, 1.0))), ComparisonOp::Eq, 1.0);
    for (axis, &moves) in moves.iter().enumerate() {
        let terms =
            shares.iter().zip(points).map(|(&share, point)| (share, point[axis].to_f64_fast().clamp(-LARGE, LARGE)));
        let last = if moves { (length, -1.0) } else { (deficit, 1.0) };
        program.add_constraint(Vec::from_iter(terms.chain([last])), ComparisonOp::Ge, 0.0);
    }
    let solution = program.solve().ok()?.into_solution().ok()?;
    Some((0..points.len()).filter(|&at| solution.var_value(shares[at]) > 0.0).collect())
}

/// The simplex method in two phases, with Bland's rule.
///
/// The rows are one for each axis, the sum of the shares, and the objectives of the two phases. The columns are a slack
/// for each axis, `t`, `-t`, the deficit that the first phase removes, the shares, and the right-hand side.
struct Tableau {
    axes: usize,
    rows: Vec<Vec<RBig>>,
    basis: Vec<usize>,
}

impl Tableau {
    fn new(points: &[&[RBig]], moves: &[bool]) -> Self {
        let axes = moves.len();
        let (deficit, shares) = (axes + 2, axes + 3);
        let mut rows = vec![vec![RBig::ZERO; shares + points.len() + 1]; axes + 3];
        for (axis, row) in rows[..axes].iter_mut().enumerate() {
            (row[axis], row[deficit]) = (RBig::ONE, RBig::NEG_ONE);
            if moves[axis] {
                (row[axes], row[axes + 1]) = (RBig::ONE, RBig::NEG_ONE);
            }
            row[shares..].iter_mut().zip(points).for_each(|(entry, point)| *entry = -&point[axis]);
        }
        rows[axes][shares..].fill(RBig::ONE);
        rows[axes + 1][deficit] = RBig::ONE;
        (rows[axes + 2][axes], rows[axes + 2][axes + 1]) = (RBig::NEG_ONE, RBig::ONE);
        let mut tableau = Self { axes, rows, basis: (0..=axes).collect() };
        tableau.pivot(axes, shares);
        if let Some(worst) = (0..axes).min_by_key(|&axis| &points[0][axis]).filter(|&axis| points[0][axis] < RBig::ZERO)
        {
            tableau.pivot(worst, deficit);
        }
        tableau
    }

    fn solve(mut self) -> Shot {
        let (axes, deficit) = (self.axes, self.axes + 2);
        self.maximise(axes + 1, None);
        if !self.value(axes + 1).is_zero() {
            return Shot { length: None, shares: Vec::new(), normal: self.rows[axes + 1][..axes].to_vec() };
        }
        if let Some(row) = self.basis.iter().position(|&column| column == deficit)
            && let Some(slack) = (0..axes).find(|&slack| !self.rows[row][slack].is_zero())
        {
            self.pivot(row, slack);
        }
        self.maximise(axes + 2, Some(deficit));
        let shares =
            (0..=axes).filter_map(|row| Some((self.basis[row].checked_sub(deficit + 1)?, self.value(row).clone())));
        Shot {
            length: Some(self.value(axes + 2).clone()),
            shares: shares.filter(|(_, share)| !share.is_zero()).collect(),
            normal: self.rows[axes + 2][..axes].to_vec(),
        }
    }

    fn value(&self, row: usize) -> &RBig {
        &self.rows[row][self.rows[row].len() - 1]
    }

    fn maximise(&mut self, objective: usize, barred: Option<usize>) {
        let columns = 0..self.rows[objective].len() - 1;
        while let Some(column) = columns.clone().find(|&at| Some(at) != barred && self.rows[objective][at] < RBig::ZERO)
        {
            let limiting = (0..=self.axes).filter(|&row| self.rows[row][column] > RBig::ZERO);
            let row = limiting.min_by_key(|&row| (self.value(row) / &self.rows[row][column], self.basis[row]));
            self.pivot(row.expect("a moving axis bounds the program"), column);
        }
    }

    fn pivot(&mut self, row: usize, column: usize) {
        let pivot: Vec<RBig> = self.rows[row].iter().map(|entry| entry / &self.rows[row][column]).collect();
        for other in self.rows.iter_mut().filter(|other| !other[column].is_zero()) {
            let factor = other[column].clone();
            other.iter_mut().zip(&pivot).filter(|(_, by)| !by.is_zero()).for_each(|(entry, by)| *entry -= &factor * by);
        }
        (self.rows[row], self.basis[row]) = (pivot, column);
    }
}
