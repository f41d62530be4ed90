//! Elimination in a small dense matrix, as in Grassmann, Taksar and Heyman's algorithm.

use nalgebra::DMatrix;

use super::elimination::Solved;
use crate::equations::Equations;
use crate::rounding::operations;

/// The most unknowns for which a dense matrix beats a few sweeps.
pub(crate) const DENSE_LIMIT: usize = 40;

/// Products and quotients of two numbers in this range neither underflow nor overflow.
fn is_safe(value: &f64) -> bool {
    *value == 0.0 || (1e-100..1e100).contains(value)
}

/// Solves equations without choices. `None` if some number leaves the safe range.
pub(crate) fn solve_dense(equations: &Equations<f64, 2>) -> Option<Solved<f64, 2>> {
    // Column `i` is unknown `i`'s equation: its exit, its two constants, and then its weights.
    const WEIGHTS: usize = 3;
    let size = equations.unknowns();
    let mut matrix = DMatrix::<f64>::zeros(WEIGHTS + size, size);
    for (unknown, mut equation) in matrix.column_iter_mut().enumerate() {
        equation[0] = equations.exits[unknown];
        [equation[1], equation[2]] = equations.constants[unknown];
        equations.row(unknown).for_each(|(column, weight)| equation[WEIGHTS + column] += weight);
    }
    let mut error = 0.0;
    for last in (0..size).rev() {
        let (mut others, mut pivot) = matrix.columns_range_pair_mut(..last, last);
        let mut pivot = pivot.rows_mut(0, WEIGHTS + last);
        // Adding up what leaves, instead of taking the loop from 1, is what avoids cancellation.
        let leaving = pivot[0] + pivot.rows(WEIGHTS, last).sum();
        if leaving == 0.0 || !pivot.iter().all(is_safe) {
            return None;
        }
        pivot /= leaving;
        for mut equation in others.column_iter_mut() {
            let share = equation[WEIGHTS + last];
            if share != 0.0 {
                if !is_safe(&share) {
                    return None;
                }
                equation.rows_mut(0, WEIGHTS + last).axpy(share, &pivot, 1.0);
                error += 2.0 * operations(last + 4);
            }
        }
        error += operations(2 * last + 4);
    }
    let mut values: Vec<[f64; 2]> = Vec::with_capacity(size);
    for equation in matrix.column_iter() {
        let sum = |lane: usize| {
            values.iter().zip(equation.iter().skip(WEIGHTS)).map(|(value, weight)| weight * value[lane]).sum::<f64>()
        };
        let value = [equation[1] + sum(0), equation[2] + sum(1)];
        if !value.iter().all(is_safe) {
            return None;
        }
        values.push(value);
    }
    Some(Solved { values, error })
}
