//! Policy iteration. A policy has a row for each unknown, and is proper if it leaves the component surely.

use super::elimination::{Chain, Solved};
use crate::Optimum;
use crate::budget::{Budget, Halt};
use crate::equations::Equations;
use crate::number::Number;

/// Changes a policy where it cannot reach an exit or the unknown `goal`.
pub(crate) fn make_proper<T: Number, const N: usize>(
    equations: &Equations<T, N>,
    goal: Option<usize>,
    policy: &mut [u32],
) {
    let mut sources = vec![Vec::new(); policy.len()];
    // Rows that lead to an exit or to a settled unknown: those of the policy, which are preferred, and the others.
    let mut candidates = [Vec::from_iter(goal.map(|goal| (goal as u32, policy[goal]))), Vec::new()];
    for (unknown, &chosen) in policy.iter().enumerate() {
        for row in equations.choices(unknown) {
            let candidate = (unknown as u32, row as u32);
            equations.successors(row).iter().for_each(|&next| sources[next as usize].push(candidate));
            if !equations.exits[row].is_zero() {
                candidates[usize::from(row as u32 != chosen)].push(candidate);
            }
        }
    }
    let mut settled = vec![false; policy.len()];
    while let Some((unknown, row)) = candidates[0].pop().or_else(|| candidates[1].pop()) {
        if !std::mem::replace(&mut settled[unknown as usize], true) {
            policy[unknown as usize] = row;
            for &(source, row) in &sources[unknown as usize] {
                candidates[usize::from(row != policy[source as usize])].push((source, row));
            }
        }
    }
}

/// Whether `new` is better than `old` by more than the factor `margin`.
pub(super) fn beats<T: Number>(optimum: Optimum, new: &T, old: &T, margin: &T) -> bool {
    match optimum {
        Optimum::Min => new.times(margin) < *old,
        Optimum::Max => *new > old.times(margin),
    }
}

/// Improves a proper policy until no row beats it by `margin`, and gives its values.
///
/// In rationals and with a margin of 1 the result is optimal. In floats it is only a candidate.
pub(crate) fn optimise<T: Number>(
    equations: &Equations<T, 1>,
    optimum: Optimum,
    margin: &T,
    policy: &mut [u32],
    budget: &mut Budget,
) -> Result<Solved<T, 1>, Halt> {
    let mut seen = hashbrown::HashSet::new();
    loop {
        let solved = Chain::induced(equations, policy, None).solve(budget)?;
        let row_value = |row: usize| {
            let [sum] = equations.product(row, equations.constants[row].clone(), &solved.values);
            sum.over(&equations.row(row).fold(equations.exits[row].clone(), |total, (_, weight)| total.plus(weight)))
        };
        let mut better = policy.to_vec();
        for (unknown, chosen) in
            better.iter_mut().enumerate().filter(|(unknown, _)| equations.choices(*unknown).len() > 1)
        {
            let mut best = row_value(*chosen as usize);
            for row in equations.choices(unknown) {
                let value = row_value(row);
                budget.spend((equations.successors(row).len() as u64 + 2) * value.cost())?;
                if beats(optimum, &value, &best, margin) {
                    (best, *chosen) = (value, row as u32);
                }
            }
        }
        // Only rounding can bring an earlier policy back.
        if better == policy || !seen.insert(better.clone()) {
            return Ok(solved);
        }
        policy.copy_from_slice(&better);
    }
}
