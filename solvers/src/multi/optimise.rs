//! A proven upper bound on a weighted sum in floats, and a policy that comes close to it.
//!
//! The sum has rewards of both signs. A vector that no row raises bounds the value of every strategy that ends, so it
//! may be guessed by any means. As in optimistic value iteration, the guess solves equations with a little slack.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;

use super::arithmetic::{Arithmetic, LARGEST, Rounded, dot};
use super::quotient::{Quotient, groups};
use crate::budget::{Budget, Halt, Poller, Round, Watch, rounds};
use crate::direct::{Chain, make_proper};
use crate::equations::Equations;
use crate::graph::{Graph, without};
use crate::rounding::NEGLIGIBLE;
use crate::unbounded::Extrapolation;
use crate::{EndComponents, Optimum};

/// Many components need no more sweeps than this, and are spared the extrapolation.
const PLAIN_SWEEPS: u64 = 12;

/// One weighted sum.
pub(super) struct Sum<'a> {
    pub quotient: &'a Quotient,
    pub rounded: Rounded,
    /// By objective: negative if it is to be small, and raised.
    pub weights: &'a [f64],
    /// The end components that earn nothing under these weights. Each has one value.
    pub merged: Option<&'a EndComponents>,
    /// For an unknown, the sum under the last policy, and the same without signs.
    pub last: &'a dyn Fn(usize) -> [f64; 2],
    /// A size that the slack takes every value to have at least.
    pub floor: f64,
    /// What each step adds to the bound, as a fraction of the value's size.
    pub slack: f64,
    pub watch: &'a Watch<'a>,
}

/// What one sum leaves for the next.
#[derive(Debug)]
pub(super) struct Optimiser {
    /// By unknown, raised.
    pub upper: Vec<f64>,
    /// By unknown, a row of the quotient.
    pub policy: Vec<u32>,
    /// By the first unknown of a component, the budget with which policy iteration has beaten value iteration.
    direct_budgets: HashMap<usize, u64>,
    equations: Equations<f64, 1>,
}

impl Optimiser {
    pub fn new(quotient: &Quotient) -> Self {
        let model = &quotient.model;
        let policy = (0..model.states()).map(|unknown| model.choices(unknown).start as u32).collect();
        Self { upper: vec![0.0; model.states()], policy, direct_budgets: HashMap::new(), equations: Equations::new() }
    }

    /// Finds [`upper`](Self::upper) and [`policy`](Self::policy). Rounding may have made the policy improper.
    pub fn optimise(&mut self, sum: &Sum, graph: &Graph) -> Result<(), Halt> {
        let (model, mut poller) = (&sum.quotient.model, Poller::new(sum.watch));
        let mut leaving = FixedBitSet::with_capacity(model.states());
        for range in &sum.quotient.components {
            if range.len() > 1 {
                poller.spend(64 * range.len() as u64)?;
                self.component(sum, range.clone(), &mut leaving)?;
                continue;
            }
            poller.spend(8)?;
            let (mut best, mut chosen) = (f64::NEG_INFINITY, 0);
            for row in model.choices(range.start) {
                let value =
                    model.row(row).fold(sum.reward(row), |value, (next, weight)| value + weight * self.upper[next]);
                if value > best {
                    (best, chosen) = (value, row);
                }
            }
            (self.upper[range.start], self.policy[range.start]) = (sum.rounded.raise(best), chosen as u32);
        }
        if let Some(merged) = sum.merged {
            let inside = without(&merged.states(), &leaving);
            graph.choose_towards(&leaving, &inside, |row| merged.rows().contains(row), &mut self.policy);
        }
        Ok(())
    }

    /// Solves a component with cycles. Adds to `leaving` the unknowns that get a row.
    fn component(&mut self, sum: &Sum, range: Range<usize>, leaving: &mut FixedBitSet) -> Result<(), Halt> {
        let (quotient, model) = (sum.quotient, &sum.quotient.model);
        let mut members: Vec<u32> = (range.start as u32..range.end as u32).collect();
        if let Some(merged) = sum.merged {
            members.sort_by_key(|&unknown| merged.of(unknown as usize));
        }
        let groups: Vec<&[u32]> = groups(&members, sum.merged).collect();
        let mut places = vec![0; range.len()];
        for (group, place) in groups.iter().zip(0..) {
            group.iter().for_each(|&unknown| places[unknown as usize - range.start] = place);
        }
        self.equations.clear();
        let (mut start, mut sizes) = (Vec::with_capacity(groups.len()), Vec::with_capacity(groups.len()));
        for group in &groups {
            let rows = group.iter().flat_map(|&unknown| model.choices(unknown as usize));
            let rows = rows.map(|row| (row, [sum.reward(row)]));
            let place = |next: usize| next.checked_sub(range.start).map(|offset| places[offset]);
            quotient.gather(model.values(), rows, place, |next| [self.upper[next]], &mut self.equations);
            let [value, size] = (sum.last)(group[0] as usize);
            start.push([value]);
            sizes.push(size + sum.floor + NEGLIGIBLE);
        }
        let may_cycle = quotient.costly.as_ref().is_some_and(|costly| range.clone().any(|at| costly.of(at).is_some()));
        let component = Component { sum, equations: &self.equations, sizes, may_cycle };
        let solution = component.solve(&start, self.direct_budgets.get(&range.start).copied())?;
        match solution.direct_budget {
            Some(budget) => self.direct_budgets.insert(range.start, budget),
            None => self.direct_budgets.remove(&range.start),
        };
        for ((group, [value]), row) in groups.into_iter().zip(solution.values).zip(solution.policy) {
            let row = self.equations.origins[row as usize];
            for unknown in group.iter().map(|&unknown| unknown as usize) {
                self.upper[unknown] = value;
                if model.choices(unknown).contains(&(row as usize)) {
                    self.policy[unknown] = row;
                    leaving.insert(unknown);
                }
            }
        }
        Ok(())
    }
}

impl Sum<'_> {
    #[inline]
    fn reward(&self, row: usize) -> f64 {
        dot(self.weights, &self.quotient.rewards[row * self.weights.len()..])
    }
}

/// The least slack for which rounding cannot defeat the proof.
pub(super) fn least_slack(rounded: Rounded) -> f64 {
    16.0 * rounded.error
}

struct Component<'a> {
    sum: &'a Sum<'a>,
    equations: &'a Equations<f64, 1>,
    /// By unknown, roughly its value without signs. Where gains and costs cancel, that is what rounding depends on.
    sizes: Vec<f64>,
    /// Whether it may have an end component. One that costs less than the slack adds keeps the values rising.
    may_cycle: bool,
}

struct Solution {
    values: Vec<[f64; 1]>,
    policy: Vec<u32>,
    direct_budget: Option<u64>,
}

impl Component<'_> {
    /// Value iteration and policy iteration take turns. The one that won last time goes first.
    fn solve(&self, start: &[[f64; 1]], direct_budget: Option<u64>) -> Result<Solution, Halt> {
        let mut is_hopeless = false;
        if let Some(work) = direct_budget {
            match self.directly(self.greedy(start), 4 * work) {
                Ok(solution) => return Ok(Solution { direct_budget, ..solution }),
                Err(Halt::Stopped) => return Err(Halt::Stopped),
                Err(halt) => is_hopeless = halt == Halt::Hopeless,
            }
        }
        let (mut values, mut slack, least) = (start.to_vec(), self.sum.slack, least_slack(self.sum.rounded));
        let (mut extrapolation, mut futile_rounds) = (Extrapolation::new(), 0);
        for Round { iterative, direct } in rounds(self.equations.size()) {
            match self.iterate(&mut values, slack, &mut extrapolation, &mut Budget::new(iterative, self.sum.watch)) {
                Ok(()) => return Ok(Solution { policy: self.greedy(&values), values, direct_budget: None }),
                Err(Halt::Exhausted) => {}
                Err(halt) => return Err(halt),
            }
            let mut policy = self.greedy(&values);
            if self.may_cycle {
                let greedy = policy.clone();
                make_proper(self.equations, None, &mut policy);
                if policy != greedy {
                    futile_rounds += usize::from(slack == least);
                    slack = (slack / 256.0).max(least);
                    values.copy_from_slice(start);
                    extrapolation.forget();
                }
            }
            if !is_hopeless {
                match self.directly(policy, direct) {
                    Err(Halt::Exhausted) => {}
                    Err(Halt::Hopeless) => is_hopeless = true,
                    done => return done,
                }
            }
            if is_hopeless && futile_rounds > 1 {
                break;
            }
        }
        Err(Halt::Hopeless)
    }

    fn greedy(&self, values: &[[f64; 1]]) -> Vec<u32> {
        self.equations.greedy_policy(Optimum::Max, 0, values)
    }

    /// Whether no row raises the values.
    fn certify(&self, values: &[[f64; 1]]) -> bool {
        values.iter().all(|[value]| value.abs() < LARGEST)
            && values.iter().enumerate().all(|(unknown, &[value])| {
                self.sum.rounded.raise(self.equations.bellman(unknown, Optimum::Max, values)[0]) <= value
            })
    }

    /// Makes Gauss-Seidel sweeps until the values are proven.
    fn iterate(
        &self,
        values: &mut [[f64; 1]],
        slack: f64,
        extrapolation: &mut Extrapolation<1>,
        budget: &mut Budget,
    ) -> Result<(), Halt> {
        for sweep in 1u64.. {
            budget.spend(self.equations.size())?;
            let (mut is_settled, mut is_finite) = (true, true);
            for (unknown, size) in self.sizes.iter().enumerate() {
                let [best] = self.equations.bellman(unknown, Optimum::Max, values);
                let room = slack * (size + best.abs());
                let [old] = std::mem::replace(&mut values[unknown], [best + room]);
                is_settled &= (best + room - old).abs() <= 0.7 * room;
                is_finite &= best.abs() < LARGEST;
            }
            if !is_finite {
                return Err(Halt::Hopeless);
            } else if is_settled && self.certify(values) {
                break;
            } else if sweep > PLAIN_SWEEPS && sweep.is_multiple_of(extrapolation.stride) {
                let floor = self.sum.floor;
                extrapolation.advance(values, |[value]| value.abs() + floor);
            }
        }
        Ok(())
    }

    /// Policy iteration: once for the policy, and once more with the least slack for the bound.
    fn directly(&self, mut policy: Vec<u32>, work: u64) -> Result<Solution, Halt> {
        let (budget, slack) = (&mut Budget::new(work, self.sum.watch), least_slack(self.sum.rounded));
        budget.spend(8 * self.equations.size())?;
        make_proper(self.equations, None, &mut policy);
        let attained = self.improve(self.equations, &mut policy, budget)?;
        let mut slackened = self.equations.clone();
        for (unknown, [value]) in attained.iter().enumerate() {
            for row in self.equations.choices(unknown) {
                let terms = self.equations.row(row).map(|(next, weight)| weight * attained[next][0].abs());
                slackened.constants[row][0] += slack * (self.sizes[unknown] + value.abs() + terms.sum::<f64>());
            }
        }
        let values = self.improve(&slackened, &mut policy.clone(), budget)?;
        if self.certify(&values) {
            Ok(Solution { values, policy, direct_budget: Some(work) })
        } else {
            Err(Halt::Hopeless)
        }
    }

    /// Improves a proper policy until no row beats it by more than rounding can explain, and gives its values.
    fn improve(
        &self,
        equations: &Equations<f64, 1>,
        policy: &mut [u32],
        budget: &mut Budget,
    ) -> Result<Vec<[f64; 1]>, Halt> {
        let mut seen = hashbrown::HashSet::new();
        loop {
            let values = Chain::induced(equations, policy, None).solve(budget)?.values;
            budget.spend(equations.size())?;
            let mut better = equations.greedy_policy(Optimum::Max, 0, &values);
            let value = |row: u32| equations.product(row as usize, equations.constants[row as usize], &values)[0];
            for ((new, &old), size) in better.iter_mut().zip(&*policy).zip(&self.sizes) {
                if value(*new) - value(old) <= 4.0 * self.sum.rounded.error * (size + value(old).abs()) {
                    *new = old;
                }
            }
            // Only rounding can bring an earlier policy back.
            if better == policy || !seen.insert(better.clone()) {
                return Ok(values);
            }
            policy.copy_from_slice(&better);
        }
    }
}
