//! The optimal gain of an end component, by policy iteration over renewal cycles.
//!
//! The first lane holds rewards and the second durations. A policy's gain is the reward that it earns between two
//! visits to a reference state, over the time that this takes.

use super::elimination::{Chain, Solved};
use super::policy::{beats, make_proper};
use crate::Optimum;
use crate::budget::{Budget, Halt};
use crate::equations::Equations;
use crate::graph::Tarjan;
use crate::number::Number;

/// A policy's gain, and the reward and time until the reference state.
pub(crate) struct Renewal<T> {
    pub gain: T,
    pub until_reference: Solved<T, 2>,
}

/// One unknown of each bottom component of a policy's chain.
fn recurrent<T: Number>(equations: &Equations<T, 2>, policy: &[u32]) -> Vec<usize> {
    let successors = |unknown: usize| equations.successors(policy[unknown] as usize).iter().copied();
    let components = Tarjan::new(policy.len()).search(0..policy.len(), 0..policy.len(), successors);
    let mut earlier = vec![false; policy.len()];
    let mut found = Vec::new();
    for members in components.iter() {
        if !members.iter().any(|&member| successors(member as usize).any(|next| earlier[next as usize])) {
            found.extend(members.iter().min().map(|&member| member as usize));
        }
        members.iter().for_each(|&member| earlier[member as usize] = true);
    }
    found
}

/// Leads all unknowns into the best bottom component of a policy, and evaluates the result.
fn evaluate<T: Number>(
    equations: &Equations<T, 2>,
    optimum: Optimum,
    policy: &mut Vec<u32>,
    budget: &mut Budget,
) -> Result<Renewal<T>, Halt> {
    let mut best: Option<(Renewal<T>, Vec<u32>)> = None;
    for reference in recurrent(equations, policy) {
        let mut candidate = policy.clone();
        if equations.has_choices() {
            budget.spend(4 * equations.size())?;
            make_proper(equations, Some(reference), &mut candidate);
        }
        let mut until_reference = Chain::induced(equations, &candidate, Some(reference)).solve(budget)?;
        let [reward, time] = std::mem::replace(&mut until_reference.values[reference], [T::ZERO, T::ZERO]);
        let gain = reward.over(&time);
        if best.as_ref().is_none_or(|(other, _)| optimum.prefers(&gain, &other.gain)) {
            best = Some((Renewal { gain, until_reference }, candidate));
        }
    }
    let (renewal, chosen) = best.ok_or(Halt::Hopeless)?;
    *policy = chosen;
    Ok(renewal)
}

/// Improves any policy until no row beats it by `margin`. In rationals and with a margin of 1 the result is optimal.
///
/// A new bottom component has a strictly better gain. Without one, the reference stays and the bias improves.
pub(crate) fn optimal_gain<T: Number>(
    equations: &Equations<T, 2>,
    optimum: Optimum,
    margin: &T,
    policy: &mut Vec<u32>,
    budget: &mut Budget,
) -> Result<Renewal<T>, Halt> {
    let mut seen = hashbrown::HashSet::new();
    loop {
        let renewal = evaluate(equations, optimum, policy, budget)?;
        let row_value = |row: usize| {
            let [reward, time] =
                equations.product(row, equations.constants[row].clone(), &renewal.until_reference.values);
            let total = equations.row(row).fold(T::ZERO, |total, (_, weight)| total.plus(weight));
            (reward.over(&total), time.times(&renewal.gain).over(&total))
        };
        let mut better = policy.clone();
        for (unknown, chosen) in
            better.iter_mut().enumerate().filter(|(unknown, _)| equations.choices(*unknown).len() > 1)
        {
            let mut best = row_value(*chosen as usize);
            for row in equations.choices(unknown) {
                // A row's bias is its reward minus the gain over its duration. Comparing crosswise avoids the
                // subtraction.
                let (earned, charged) = row_value(row);
                budget.spend((2 * equations.successors(row).len() as u64 + 6) * charged.cost())?;
                if beats(optimum, &earned.plus(&best.1), &best.0.plus(&charged), margin) {
                    (best, *chosen) = ((earned, charged), row as u32);
                }
            }
        }
        // Only rounding can bring an earlier policy back.
        if better == *policy || !seen.insert(better.clone()) {
            return Ok(renewal);
        }
        *policy = better;
    }
}
