//! The steps before the last horizon, by backward induction from the values of the quotient.

use super::arithmetic::Arithmetic;
use super::problem::Problem;
use super::quotient::Layout;
use crate::Strategy;
use crate::budget::{Budget, Halt};
use crate::number::Number;

/// The most changes of choice that a strategy may keep: about a gigabyte.
const MAX_CHANGES: usize = 1 << 26;

/// The states that a strategy can visit, in the order of their distance from the start.
#[derive(Debug)]
pub(super) struct Distances {
    states: Vec<u32>,
    /// By number of steps, how many states can be reached within them.
    counts: Vec<usize>,
}

impl Distances {
    pub fn new(problem: &Problem, layout: &Layout) -> Self {
        let model = &problem.model;
        let mut seen = fixedbitset::FixedBitSet::with_capacity(model.states());
        seen.insert(problem.start);
        let (mut states, mut counts, mut done) = (vec![problem.start as u32], vec![1], 0);
        while done < states.len() && (counts.len() as u64) <= problem.steps() {
            for at in std::mem::replace(&mut done, states.len())..states.len() {
                for row in model.choices(states[at] as usize).filter(|&row| layout.usable.contains(row)) {
                    states.extend(model.successors(row).iter().filter(|&&next| !seen.put(next as usize)));
                }
            }
            counts.push(states.len());
        }
        Self { states, counts }
    }

    fn within(&self, steps: u64) -> &[u32] {
        &self.states[..self.counts[steps.min(self.counts.len() as u64 - 1) as usize]]
    }
}

/// One weighted sum on the problem's own model.
pub(super) struct Induction<'a, A: Arithmetic> {
    pub arithmetic: &'a A,
    pub problem: &'a Problem,
    pub layout: &'a Layout,
    pub distances: &'a Distances,
    pub entries: &'a [A::Number],
    /// By objective and then by row.
    pub rewards: &'a [&'a [A::Number]],
    /// By objective: negative if it is to be small, and raised.
    pub weights: &'a [A::Number],
}

/// A raised bound on the sum by state, and the values by state and then by objective.
struct Layer<A: Arithmetic> {
    upper: Vec<A::Number>,
    values: Vec<A::Value>,
}

impl<A: Arithmetic> Induction<'_, A> {
    /// The bound on the sum and the values of the objectives at the start, given those of the unknowns.
    ///
    /// `strategy` has the choices after the last horizon, and gains the earlier ones. It is dropped if they are too many.
    pub fn solve(
        &self,
        (upper, values): (&[A::Number], &[A::Value]),
        strategy: &mut Option<Strategy>,
        budget: &mut Budget,
    ) -> Result<(A::Number, Vec<A::Value>), Halt> {
        let (problem, count) = (self.problem, self.weights.len());
        let of_unknown = |state: usize| {
            let unknown = self.layout.unknown[state] as usize;
            (upper[unknown].clone(), &values[unknown * count..][..count])
        };
        if !problem.is_bounded() {
            let (upper, values) = of_unknown(problem.start);
            return Ok((upper, values.to_vec()));
        }
        let size = problem.model.states();
        let [mut later, mut now] =
            [(); 2].map(|()| Layer::<A> { upper: vec![Number::ZERO; size], values: vec![A::ZERO; size * count] });
        for state in self.distances.states.iter().map(|&state| state as usize) {
            let (upper, values) = of_unknown(state);
            later.upper[state] = upper;
            later.values[state * count..][..count].clone_from_slice(values);
        }
        self.count(problem.steps(), &mut later);
        let mut rows = strategy.as_ref().map(|strategy| strategy.rows.clone()).unwrap_or_default();
        for step in (0..problem.steps()).rev() {
            let is_earning = |&at: &usize| {
                !self.rewards[at].is_empty() && problem.objectives[at].horizon.is_none_or(|horizon| step < horizon)
            };
            let earning: Vec<usize> = (0..count).filter(is_earning).collect();
            for state in self.distances.within(step).iter().map(|&state| state as usize) {
                let row = self.choose(state, &earning, rows.get(state).copied(), &later, &mut now);
                budget.spend(problem.model.neighbours(state).len() as u64 * now.upper[state].cost())?;
                if let Some(strategy) = strategy
                    && std::mem::replace(&mut rows[state], row) != row
                {
                    strategy.changes.push((state as u32, step, row));
                }
            }
            strategy.take_if(|strategy| strategy.changes.len() > MAX_CHANGES);
            self.count(step, &mut now);
            std::mem::swap(&mut later, &mut now);
        }
        strategy.iter_mut().for_each(|strategy| strategy.changes.sort_unstable());
        Ok((later.upper.swap_remove(problem.start), later.values[problem.start * count..][..count].to_vec()))
    }

    /// Adds what states earn at a horizon.
    fn count(&self, step: u64, layer: &mut Layer<A>) {
        let due = self.problem.objectives.iter().enumerate().filter(|(_, objective)| objective.horizon == Some(step));
        for (at, objective) in due {
            let states = self.distances.within(step).iter().map(|&state| state as usize);
            for state in states.filter(|&state| objective.counted.contains(state)) {
                layer.upper[state] = self.arithmetic.raise(layer.upper[state].plus(&self.weights[at]));
                layer.values[state * self.weights.len() + at] = A::ONE;
            }
        }
    }

    /// Fills in one state, and gives its best row. A tie goes to the `preferred` row, which keeps strategies small.
    #[inline]
    fn choose(
        &self,
        state: usize,
        earning: &[usize],
        preferred: Option<u32>,
        later: &Layer<A>,
        now: &mut Layer<A>,
    ) -> u32 {
        let (model, count, zero) = (&self.problem.model, self.weights.len(), A::Number::ZERO);
        let terms = |row| self.entries[model.entries(row)].iter().zip(model.successors(row));
        let mut best: Option<(A::Number, usize)> = None;
        for row in model.choices(state).filter(|&row| self.layout.usable.contains(row)) {
            let reward =
                earning.iter().fold(zero.clone(), |sum, &at| sum.plus(&self.weights[at].times(&self.rewards[at][row])));
            let sum =
                terms(row).fold(reward, |sum, (weight, &next)| sum.plus(&weight.times(&later.upper[next as usize])));
            if best.as_ref().is_none_or(|(best, _)| sum > *best || preferred == Some(row as u32) && sum == *best) {
                best = Some((sum, row));
            }
        }
        let (sum, row) = best.expect("with a horizon, the quotient keeps only states that have a usable row");
        now.upper[state] = self.arithmetic.raise(sum);
        for at in 0..count {
            let reward = if earning.contains(&at) { &self.rewards[at][row] } else { &zero };
            let values = terms(row).map(|(weight, &next)| (weight, &later.values[next as usize * count + at]));
            now.values[state * count + at] = self.arithmetic.expect(reward, values);
        }
        row as u32
    }
}
