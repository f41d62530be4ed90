//! Bounds on each objective under one policy.
//!
//! A policy's chain has far fewer cycles than the MDP, and often none, so it is split into components of its own.

use super::arithmetic::{Arithmetic, LARGEST, Rounded, SMALLEST};
use super::quotient::Quotient;
use crate::budget::{Halt, Poller, Watch};
use crate::direct::DENSE_LIMIT;
use crate::equations::Equations;
use crate::graph::{Components, NONE, Tarjan};
use crate::settings::Settings;
use crate::unbounded::Component;
use crate::{Bounds, Optimum};

pub(super) struct Evaluator {
    /// By unknown and then by objective.
    pub values: Vec<Bounds>,
    objectives: usize,
    tarjan: Tarjan,
    /// By unknown, its position in the component that is being solved. Otherwise `NONE`.
    places: Vec<u32>,
    equations: Equations<f64, 2>,
}

/// What is the same for all components.
struct Task<'a> {
    quotient: &'a Quotient,
    policy: &'a [u32],
    rounded: Rounded,
    /// Its precision is what one component may add to the gap between the bounds.
    settings: Settings<'a>,
}

/// The components of a policy's chain that lie in components of the quotient with cycles, in their order.
pub(super) struct Chains(Components);

impl Evaluator {
    pub fn new(quotient: &Quotient, objectives: usize) -> Self {
        let unknowns = quotient.model.states();
        Self {
            values: vec![Bounds::ZERO; unknowns * objectives],
            objectives,
            tarjan: Tarjan::new(unknowns),
            places: vec![NONE; unknowns],
            equations: Equations::new(),
        }
    }

    /// `None` if the policy is improper: it may go on for ever.
    pub fn chains(&mut self, quotient: &Quotient, policy: &[u32]) -> Option<Chains> {
        let successors = |unknown: usize| quotient.model.successors(policy[unknown] as usize).iter().copied();
        let cyclic = quotient.components.iter().filter(|range| range.len() > 1).flat_map(Clone::clone);
        let mut found = self.tarjan.search(cyclic.clone(), cyclic, successors);
        for index in 0..found.len() {
            let members = found.get_mut(index);
            members.sort_unstable();
            let mut targets = members.iter().flat_map(|&unknown| successors(unknown as usize));
            if members.len() > 1
                && quotient.costly.is_some()
                && targets.all(|next| members.binary_search(&next).is_ok())
            {
                return None;
            }
        }
        Some(Chains(found))
    }

    /// Finds [`values`](Self::values) to about a relative precision.
    pub fn evaluate(
        &mut self,
        quotient: &Quotient,
        (policy, Chains(chains)): (&[u32], &Chains),
        rounded: Rounded,
        precision: f64,
        watch: &Watch,
    ) -> Result<(), Halt> {
        let precision = precision / chains.iter().filter(|members| members.len() > DENSE_LIMIT).count().max(1) as f64;
        let settings = Settings { precision, needed: None, strategy: false, watch };
        let (task, mut poller) = (Task { quotient, policy, rounded, settings }, Poller::new(watch));
        let mut chains = chains.iter();
        for range in &quotient.components {
            poller.spend(8 * range.len() as u64)?;
            if range.len() == 1 {
                self.step(&task, range.start);
                continue;
            }
            let mut left = range.len();
            while left > 0
                && let Some(members) = chains.next()
            {
                left -= members.len();
                match *members {
                    [only] => self.step(&task, only as usize),
                    _ => self.cycle(&task, members)?,
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn step(&mut self, task: &Task, unknown: usize) {
        let (model, row, count) = (&task.quotient.model, task.policy[unknown] as usize, self.objectives);
        let (weights, targets) = (&model.values()[model.entries(row)], model.successors(row));
        for objective in 0..count {
            let values = targets.iter().map(|&next| &self.values[next as usize * count + objective]);
            let reward = &task.quotient.rewards[row * count + objective];
            self.values[unknown * count + objective] = task.rounded.expect(reward, weights.iter().zip(values));
        }
    }

    fn cycle(&mut self, task: &Task, members: &[u32]) -> Result<(), Halt> {
        members.iter().zip(0..).for_each(|(&unknown, place)| self.places[unknown as usize] = place);
        let done = (0..self.objectives).try_for_each(|objective| self.solve(task, members, objective));
        members.iter().for_each(|&unknown| self.places[unknown as usize] = NONE);
        done
    }

    fn solve(&mut self, task: &Task, members: &[u32], objective: usize) -> Result<(), Halt> {
        let (quotient, count, equations) = (task.quotient, self.objectives, &mut self.equations);
        equations.clear();
        for row in members.iter().map(|&unknown| task.policy[unknown as usize] as usize) {
            let rows = [(row, [quotient.rewards[row * count + objective]; 2])].into_iter();
            let place = |next: usize| Some(self.places[next]).filter(|&place| place != NONE);
            let value = |next: usize| {
                let Bounds { lower, upper } = self.values[next * count + objective];
                [lower, upper]
            };
            quotient.gather(quotient.model.values(), rows, place, value, equations);
        }
        let (mut inherited, mut bounds) = (0.0f64, vec![Bounds::ZERO; members.len()]);
        let mut earns = false;
        for constant in equations.constants.iter_mut().filter(|constant| constant[1] > 0.0) {
            let enclosed = task.rounded.enclose(*constant);
            (*constant, inherited, earns) = ([enclosed.lower, enclosed.upper], inherited.max(enclosed.gap()), true);
        }
        if earns {
            bounds.fill(Bounds::up_to(f64::INFINITY));
            let (input_error, settings) = (task.rounded.error, &task.settings);
            Component { equations, optimum: Optimum::Max, input_error, inherited, added: settings.precision, settings }
                .solve(&mut bounds);
            if !bounds.iter().all(|bounds| bounds.upper < LARGEST) {
                return Err(if task.settings.watch.is_stopped() { Halt::Stopped } else { Halt::Hopeless });
            }
            bounds.iter_mut().for_each(|bounds| bounds.upper = bounds.upper.max(SMALLEST));
        }
        for (&unknown, bounds) in members.iter().zip(bounds) {
            self.values[unknown as usize * count + objective] = bounds;
        }
        Ok(())
    }
}
