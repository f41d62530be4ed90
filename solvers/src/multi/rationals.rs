//! Weighted sums in rationals, by policy iteration from the policy that floats find.

use std::ops::Range;
use std::sync::Arc;

use dashu::rational::RBig;

use super::arithmetic::{Rational, dot};
use super::floats::{Analysed, FloatProber};
use super::horizon::Induction;
use super::policy::{Policy, expand};
use super::probe::{Probe, Prober};
use super::quotient::{Quotient, Rows};
use crate::Optimum;
use crate::budget::{Budget, Halt};
use crate::direct::{Chain, make_proper, optimise};
use crate::equations::Equations;
use crate::number::Number;

/// The precision of the floats. A policy that is optimal or nearly so saves most of the rounds in rationals.
const HINT: f64 = 1e-9;

/// The exact numbers of a problem.
pub(super) struct Rationals {
    pub entries: Vec<RBig>,
    /// By objective and then by row of the model.
    pub rewards: Vec<Vec<RBig>>,
    /// Those of the quotient.
    pub rows: Rows<RBig>,
}

pub(super) struct ExactProber<'a> {
    pub rationals: &'a Rationals,
    pub hints: FloatProber<'a>,
    pub keeps_policies: bool,
    pub budget: Budget<'a>,
}

/// By unknown, as far as the components are solved.
struct Solved {
    sums: Vec<RBig>,
    /// By unknown and then by objective.
    values: Vec<RBig>,
    policy: Vec<u32>,
}

impl ExactProber<'_> {
    /// Strict improvement keeps a policy proper, since no end component gains anything.
    fn component(&mut self, range: &Range<usize>, weights: &[RBig], solved: &mut Solved) -> Result<(), Halt> {
        let (quotient, Rows { weights: entries, rewards, .. }) = (&self.hints.analysed.quotient, &self.rationals.rows);
        let (count, first_row) = (weights.len(), quotient.model.choices(range.start).start as u32);
        let place = |next: usize| next.checked_sub(range.start).map(|place| place as u32);
        let mut equations = Equations::new();
        for unknown in range.clone() {
            let rows = quotient.model.choices(unknown).map(|row| (row, [dot(weights, &rewards[row * count..])]));
            quotient.gather(entries, rows, place, |next| [solved.sums[next].clone()], &mut equations);
        }
        let cost = equations.constants.iter().map(|[constant]| constant.cost()).max().unwrap_or(1);
        self.budget.spend((equations.terms * count) as u64 * cost)?;
        let mut policy: Vec<u32> = solved.policy[range.clone()].iter().map(|row| row - first_row).collect();
        make_proper(&equations, None, &mut policy);
        let sums = optimise(&equations, Optimum::Max, &RBig::ONE, &mut policy, &mut self.budget)?.values;
        for ((unknown, [sum]), row) in range.clone().zip(sums).zip(policy) {
            (solved.sums[unknown], solved.policy[unknown]) = (sum, first_row + row);
        }
        for objective in 0..count {
            equations.clear();
            for row in solved.policy[range.clone()].iter().map(|&row| row as usize) {
                let rows = [(row, [rewards[row * count + objective].clone()])].into_iter();
                let value = |next: usize| [solved.values[next * count + objective].clone()];
                quotient.gather(entries, rows, place, value, &mut equations);
            }
            if equations.constants.iter().any(|[constant]| !constant.is_zero()) {
                let values =
                    Chain::induced(&equations, &equations.first_policy(), None).solve(&mut self.budget)?.values;
                range.clone().zip(values).for_each(|(at, [value])| solved.values[at * count + objective] = value);
            }
        }
        Ok(())
    }
}

impl Prober for ExactProber<'_> {
    fn round(&self, weights: &[RBig]) -> Vec<RBig> {
        weights.to_vec()
    }

    fn probe(&mut self, weights: &[RBig], _: f64) -> Result<Probe, Halt> {
        if let Err(Halt::Stopped) = self.hints.probe(&self.hints.round(weights), HINT) {
            return Err(Halt::Stopped);
        }
        let Analysed { problem, quotient: Quotient { model, components, layout, .. }, distances } = self.hints.analysed;
        let signed = |values: &[RBig]| -> Vec<RBig> {
            problem.objectives.iter().zip(values).map(|(objective, value)| objective.signed(value.clone())).collect()
        };
        let (weights, count) = (&signed(weights), weights.len());
        let mut solved = Solved {
            sums: vec![RBig::ZERO; model.states()],
            values: vec![RBig::ZERO; model.states() * count],
            policy: self.hints.floats.optimiser.policy.clone(),
        };
        components.iter().try_for_each(|range| self.component(range, weights, &mut solved))?;
        let mut strategy = self.keeps_policies.then(|| expand(problem, layout, &solved.policy));
        let (entries, rewards) =
            (&self.rationals.entries, &Vec::from_iter(self.rationals.rewards.iter().map(Vec::as_slice)));
        let induction = Induction { arithmetic: &Rational, problem, layout, distances, entries, rewards, weights };
        let (bound, values) = induction.solve((&solved.sums, &solved.values), &mut strategy, &mut self.budget)?;
        let value = |unknown: usize, objective: usize| solved.values[unknown * count + objective].to_f64().value();
        let policy = strategy.map(|strategy| Arc::new(Policy::new(problem, layout, strategy, value)));
        Ok(Probe { gains: signed(&values), bound, is_tight: true, policy })
    }
}
