//! Weighted sums in floats. Each starts from the values of the last one's policy.

use std::sync::Arc;

use base::Limits;
use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use hashbrown::HashMap;

use super::arithmetic::{Arithmetic, Rounded, SMALLEST, dot};
use super::evaluate::{Chains, Evaluator};
use super::horizon::{Distances, Induction};
use super::optimise::{Optimiser, Sum, least_slack};
use super::policy::{Policy, expand};
use super::probe::{Probe, Prober, UNNOTICED};
use super::problem::{Objective, Problem};
use super::quotient::{END, Quotient};
use crate::budget::{Budget, Halt, Watch};
use crate::graph::{Graph, complement, everything, select};
use crate::number::rational;
use crate::rounding::{input_error, operations};
use crate::{Bounds, EndComponents, Optimum};

/// The work that the steps before the horizon may take in one sum: about an hour.
const HORIZON_WORK: u64 = 1 << 41;

/// A problem with its graph analysis.
#[derive(Debug)]
pub(super) struct Analysed {
    pub problem: Problem,
    pub quotient: Quotient,
    pub distances: Distances,
}

/// What is kept from one sum to the next.
pub(super) struct Floats {
    /// `None` if the model's numbers are too large or too small for floats.
    rounded: Option<Rounded>,
    pub optimiser: Optimiser,
    evaluator: Evaluator,
    /// The objectives that earn something in an end component.
    costs: Vec<usize>,
    /// By the set of those that have no weight, the end components that then earn nothing.
    merged: HashMap<Vec<usize>, EndComponents>,
    /// The precision over the slack. It grows with the expected number of steps.
    stretch: f64,
    /// The values at the start under the last policy.
    last: Vec<Bounds>,
}

pub(super) struct FloatProber<'a> {
    pub analysed: &'a Analysed,
    pub floats: &'a mut Floats,
    pub limits: &'a Limits,
    pub keeps_policies: bool,
}

impl Floats {
    pub fn new(Analysed { problem, quotient, .. }: &Analysed) -> Self {
        let (model, count) = (&problem.model, problem.objectives.len());
        let longest = (0..model.rows()).map(|row| model.entries(row).len()).max().unwrap_or(0);
        let error = 2.0 * input_error(model) + 1.01 * problem.reward_error + operations(3 * longest + count + 8);
        let mut rewards = problem.rewards().into_iter().flatten().chain(&quotient.rewards);
        let fits = model.values().iter().all(|&entry| entry > 2.0 * SMALLEST) && rewards.all(|&reward| reward < 1e200);
        let is_cost = |&objective: &usize| {
            let mut rows = quotient.costly.iter().flat_map(|costly| costly.rows().ones());
            rows.any(|row| quotient.rewards[row * count + objective] > 0.0)
        };
        Self {
            rounded: fits.then_some(Rounded { error }),
            optimiser: Optimiser::new(quotient),
            evaluator: Evaluator::new(quotient, count),
            costs: (0..count).filter(is_cost).collect(),
            merged: HashMap::new(),
            stretch: 512.0,
            last: vec![Bounds::ZERO; count],
        }
    }
}

/// Whether the steps before the horizon are too many to take.
pub(super) fn is_beyond_reach(problem: &Problem) -> bool {
    problem.steps().saturating_mul(problem.model.transitions() as u64 + 64) > HORIZON_WORK
}

/// The weighted sum of some values, without signs.
#[inline]
fn size(weights: &[f64], values: &[Bounds]) -> f64 {
    weights.iter().zip(values).map(|(weight, value)| weight.abs() * value.upper).sum()
}

impl FloatProber<'_> {
    /// Solves the quotient. `weights` are signed and raised, unless they are 0.
    fn unbounded(&mut self, rounded: Rounded, weights: &[f64], slack: f64, precision: f64) -> Result<(), Halt> {
        let (quotient, Floats { optimiser, evaluator, costs, merged, last, .. }) =
            (&self.analysed.quotient, &mut *self.floats);
        let (graph, count) = (Graph::new(&quotient.model, self.limits), weights.len());
        let unweighted: Vec<usize> = costs.iter().copied().filter(|&objective| weights[objective] == 0.0).collect();
        if let Some(costly) = &quotient.costly
            && !unweighted.is_empty()
            && !merged.contains_key(&unweighted)
        {
            let is_free =
                |row: usize| (0..count).all(|at| weights[at] == 0.0 || quotient.rewards[row * count + at] == 0.0);
            let free = select(quotient.model.rows(), |row| costly.rows().contains(row) && is_free(row));
            merged.insert(unweighted.clone(), EndComponents::find(&graph, &costly.states(), Some(&free))?);
        }
        let under_last = |unknown: usize| {
            let values = &evaluator.values[unknown * count..][..count];
            [weights.iter().zip(values).map(|(weight, value)| weight * value.middle()).sum(), size(weights, values)]
        };
        let (merged, floor, watch) = (merged.get(&unweighted), size(weights, last), &graph.watch);
        optimiser
            .optimise(&Sum { quotient, rounded, weights, merged, last: &under_last, floor, slack, watch }, &graph)?;
        let chains = proper_chains(quotient, &graph, evaluator, &mut optimiser.policy)?;
        evaluator.evaluate(quotient, (&optimiser.policy, &chains), rounded, precision, watch)
    }

    /// One attempt: the bound on the sum, and the policy if it is wanted. The values go into [`Floats::last`].
    fn attempt(
        &mut self,
        rounded: Rounded,
        weights: &[f64],
        slack: f64,
        precision: f64,
    ) -> Result<(f64, Option<Policy>), Halt> {
        self.unbounded(rounded, weights, slack, precision / 4.0)?;
        let (Analysed { problem, quotient: Quotient { layout, .. }, distances }, floats) =
            (self.analysed, &mut *self.floats);
        let mut strategy = self.keeps_policies.then(|| expand(problem, layout, &floats.optimiser.policy));
        let (entries, rewards, values) = (problem.model.values(), &problem.rewards(), &floats.evaluator.values);
        let induction = Induction { arithmetic: &rounded, problem, layout, distances, entries, rewards, weights };
        let watch = Watch::of_limits(self.limits);
        let (bound, last) =
            induction.solve((&floats.optimiser.upper, values), &mut strategy, &mut Budget::new(u64::MAX, &watch))?;
        if !bound.is_finite() || last.iter().any(|value| !value.upper.is_finite()) {
            return Err(Halt::Hopeless);
        }
        floats.last = last;
        let value = |unknown: usize, objective: usize| values[unknown * weights.len() + objective].middle();
        Ok((bound, strategy.map(|strategy| Policy::new(problem, layout, strategy, value))))
    }
}

/// The chains of a policy, after leading it to the end wherever it would never get there.
fn proper_chains(
    quotient: &Quotient,
    graph: &Graph,
    evaluator: &mut Evaluator,
    policy: &mut [u32],
) -> Result<Chains, Halt> {
    if let Some(chains) = evaluator.chains(quotient, policy) {
        return Ok(chains);
    }
    let (model, all) = (&quotient.model, everything(policy.len()));
    let mut taken = FixedBitSet::with_capacity(model.rows());
    taken.extend(policy.iter().map(|&row| row as usize));
    let ending = graph.prob1_exists(&select(policy.len(), |unknown| unknown == END), &all, Some(&taken))?;
    graph.choose_towards(&ending, &complement(&ending), |_| true, policy);
    evaluator.chains(quotient, policy).ok_or(Halt::Hopeless)
}

impl Prober for FloatProber<'_> {
    fn round(&self, weights: &[RBig]) -> Vec<RBig> {
        let greatest = &weights.iter().max().cloned().unwrap_or(RBig::ONE);
        let shares = weights.iter().map(|weight| (weight / greatest).to_f64().value());
        shares.map(|share| if share < 1e-250 { RBig::ZERO } else { rational(share) }).collect()
    }

    fn probe(&mut self, weights: &[RBig], precision: f64) -> Result<Probe, Halt> {
        let problem = &self.analysed.problem;
        let rounded = self.floats.rounded.filter(|_| !is_beyond_reach(problem)).ok_or(Halt::Hopeless)?;
        let weights: Vec<f64> = weights.iter().map(|weight| weight.to_f64().value()).collect();
        let raise = |(objective, &weight): (&Objective, &f64)| {
            if weight == 0.0 { 0.0 } else { rounded.raise(objective.signed(weight)) }
        };
        let raised: Vec<f64> = problem.objectives.iter().zip(&weights).map(raise).collect();
        let has_cycles = self.analysed.quotient.components.len() + 1 < self.analysed.quotient.model.states();
        let mut attempts_left = if has_cycles { 6 } else { 1 };
        loop {
            let (slack, expected) =
                ((precision / self.floats.stretch).max(least_slack(rounded)), size(&weights, &self.floats.last));
            let (bound, policy) = self.attempt(rounded, &raised, slack, precision)?;
            let gains =
                problem.objectives.iter().zip(&self.floats.last).map(|(objective, value)| match objective.optimum {
                    Optimum::Max => value.lower,
                    Optimum::Min => -value.upper,
                });
            let (gains, found): (Vec<f64>, _) = (gains.collect(), size(&weights, &self.floats.last));
            let excess = (bound - dot(&weights, &gains)) / (precision * found + UNNOTICED / 64.0);
            // The slack was sized for the last policy. If this one's values are far smaller, that is all that is wrong.
            let was_oversized = expected > 4.0 * found;
            attempts_left -= 1;
            if excess <= 1.0 || attempts_left == 0 || !was_oversized && slack <= least_slack(rounded) {
                let gains = gains.into_iter().map(rational).collect();
                return Ok(Probe {
                    gains,
                    bound: rational(bound),
                    is_tight: excess <= 1.0,
                    policy: policy.map(Arc::new),
                });
            } else if !was_oversized {
                self.floats.stretch *= (4.0 * excess).min(1e4);
            }
        }
    }
}
