//! The same components, solved in rationals.

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use super::plan::{Plan, TOP};
use super::reduction::{earnings, indicator, reduce};
use crate::budget::{Budget, Halt};
use crate::direct::{make_proper, optimal_gain, optimise};
use crate::equations::Equations;
use crate::graph::{Graph, NONE};
use crate::number::{ExtendedFloat, Number};
use crate::{Exact, Optimum, Query};

/// Floats find a policy that is optimal or nearly so, which saves most of the rounds in rationals.
const FLOAT_MARGIN: f64 = 1.0 + 1e-12;

fn approximate(number: &RBig) -> ExtendedFloat {
    if number.is_zero() {
        ExtendedFloat::ZERO
    } else {
        ExtendedFloat::new(number.to_f64_fast().clamp(f64::MIN_POSITIVE, f64::MAX))
    }
}

/// The value in each state that a needed one depends on. `weights` are the model's exact entries.
pub(crate) fn solve_exact(
    graph: &Graph,
    weights: &[RBig],
    query: &Query<RBig>,
    optimum: Optimum,
    needed: Option<&FixedBitSet>,
    budget: &mut Budget,
) -> Result<Vec<Option<Exact>>, Halt> {
    let top_is_infinite = query.ceiling().is_infinite();
    let plan = Plan::new(graph, &mut reduce(graph, query, optimum, false)?, needed, top_is_infinite)?;
    let indicator = indicator(query);
    let (passing, staying) = earnings(query, &indicator);
    let (mut values, mut equations, mut places) = (vec![RBig::ZERO, RBig::ONE], Equations::new(), Vec::new());
    for members in plan.components.iter() {
        let stays = plan.groups(members).filter(|group| plan.may_stay(group));
        let gains = stays.map(|group| gain(&plan.cycle(group, (weights, staying), &mut places), optimum, budget));
        let mut gains = gains.collect::<Result<Vec<_>, _>>()?.into_iter();
        let value = |unknown: usize| [values[unknown].clone()];
        plan.gather(members, (weights, passing), value, |_| [gains.next().unwrap_or_default()], &mut equations);
        let cost = equations.constants.iter().map(|[constant]| constant.cost()).max().unwrap_or(1);
        budget.spend(equations.terms as u64 * cost)?;
        values.extend(solve_rationally(&equations, optimum, &mut equations.first_policy(), budget)?);
    }
    let value = |&unknown: &u32| match unknown {
        NONE => None,
        TOP if top_is_infinite => Some(Exact::Infinite),
        _ => Some(Exact::Finite(values[unknown as usize].clone())),
    };
    Ok(plan.unknown.iter().map(value).collect())
}

/// The solution of equations that have only one. The search starts from `policy`, and leaves an optimal one there.
pub(crate) fn solve_rationally(
    equations: &Equations<RBig, 1>,
    optimum: Optimum,
    policy: &mut [u32],
    budget: &mut Budget,
) -> Result<Vec<RBig>, Halt> {
    if equations.has_choices() && policy.len() > 1 {
        make_proper(equations, None, policy);
        let margin = ExtendedFloat::new(FLOAT_MARGIN);
        let rough = optimise(&equations.convert([0], approximate), optimum, &margin, policy, budget);
        if let Err(halt @ (Halt::Exhausted | Halt::Stopped)) = rough {
            return Err(halt);
        }
        make_proper(equations, None, policy);
    }
    Ok(optimise(equations, optimum, &RBig::ONE, policy, budget)?.values.into_flattened())
}

fn gain(cycle: &Equations<RBig, 2>, optimum: Optimum, budget: &mut Budget) -> Result<RBig, Halt> {
    let mut policy = cycle.first_policy();
    if cycle.has_choices() {
        optimal_gain(
            &cycle.convert([0, 1], approximate),
            optimum,
            &ExtendedFloat::new(FLOAT_MARGIN),
            &mut policy,
            budget,
        )?;
    }
    Ok(optimal_gain(cycle, optimum, &RBig::ONE, &mut policy, budget)?.gain)
}
