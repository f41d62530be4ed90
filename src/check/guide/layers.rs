//! Follows probability along a strategy that remembers what is left of some budgets, one layer after another.

use std::collections::VecDeque;

use base::{Limits, Poll, Stop};
use solvers::Model;
use solvers::layered::{LayeredStrategy, Remaining};

use super::choosing::Choosing;
use super::flow::{FAINT, Fate, Fates, Flow, Follower};
use crate::check::budget::Spending;

/// The situations that are followed at most, for each transition and besides. The rest is followed roughly.
const WORK_PER_TRANSITION: usize = 16;
const WORK: usize = 200_000;

/// A state on a cycle that costs nothing is left at most so often in one layer.
const MOST_VISITS: u8 = 8;

/// The steps that a path is taken to have left when its budgets are spent, since steps may be free.
const FREE_STEPS: f64 = 4.0;

/// The probability that enters some states with the same memory.
struct Layer {
    memory: Remaining,
    /// The sum of the shares of the budgets that are used up. A step that costs something raises it.
    spent: f64,
    entering: Vec<(u32, f64)>,
}

/// The layers that probability has entered, and that have not been followed yet.
struct Pending<'a> {
    solved: &'a LayeredStrategy,
    /// A state that decides nothing, so that the strategy keeps its budgets on entering it.
    open: usize,
    layers: Vec<Layer>,
    /// By cost, the layer that it leads to from the present one, unless it breaks a bound.
    ports: Vec<(f64, Option<usize>)>,
}

impl Pending<'_> {
    /// No other layer leads to it.
    fn take_first(&mut self) -> Option<Layer> {
        self.ports.clear();
        let first = (0..self.layers.len()).min_by(|&a, &b| self.layers[a].spent.total_cmp(&self.layers[b].spent))?;
        Some(self.layers.swap_remove(first))
    }

    fn after(&mut self, present: &Layer, part: usize, cost: f64) -> Option<&mut Layer> {
        let known = self.ports.iter().find(|port| port.0 == cost).map(|port| port.1);
        let position = known.unwrap_or_else(|| {
            let memory = self.solved.after(&present.memory, part, self.open);
            let position = (!memory.is_settled()).then(|| {
                self.layers.iter().position(|layer| layer.memory == memory).unwrap_or_else(|| {
                    self.layers.push(Layer { memory, spent: present.spent + cost, entering: Vec::new() });
                    self.layers.len() - 1
                })
            });
            self.ports.push((cost, position));
            position
        });
        self.layers.get_mut(position?)
    }
}

/// The steps that were taken and the shares of the budgets that they have cost, both weighted by probability.
#[derive(Default)]
struct Usage {
    steps: f64,
    spent: f64,
}

impl Usage {
    /// The steps that use up some shares, on average.
    fn steps_for(&self, shares: Option<f64>) -> f64 {
        let shares = shares.filter(|_| self.spent > 0.0);
        shares.map_or(f64::INFINITY, |shares| FREE_STEPS + shares.max(0.0) * self.steps / self.spent)
    }
}

/// Gives the leads, and the steps that use up the budgets. `otherwise` chooses for what is followed roughly.
pub(super) fn follow(
    matrix: &Model,
    limits: &Limits,
    fates: &Fates,
    spending: &Spending,
    otherwise: Choosing,
) -> Result<(Flow, f64), Stop> {
    let Spending { solved, parts, costs, upper_bounds } = spending;
    let left_after = |spent: f64| (*upper_bounds > 0).then_some(*upper_bounds as f64 - spent);
    let (mut follower, mut usage) = (Follower::new(matrix, limits), Usage::default());
    let open = fates.within.iter().position(|&fate| fate == Fate::Moving).unwrap_or(0);
    let start = Layer { memory: solved.start(open), spent: 0.0, entering: vec![(0, 1.0)] };
    let mut pending = Pending { solved, open, layers: vec![start], ports: Vec::new() };
    let (mut mass, mut visits) = (vec![0.0; matrix.states()], vec![0; matrix.states()]);
    let (mut queue, mut visited, mut poll, mut work) = (VecDeque::new(), Vec::new(), Poll::default(), 0);
    while work < WORK + WORK_PER_TRANSITION * matrix.transitions()
        && let Some(layer) = pending.take_first()
    {
        let enter = |mass: &mut [f64], queue: &mut VecDeque<usize>, state: usize, more: f64| {
            queue.extend((mass[state] == 0.0).then_some(state));
            mass[state] += more;
        };
        layer.entering.iter().for_each(|&(state, more)| enter(&mut mass, &mut queue, state as usize, more));
        while let Some(state) = queue.pop_front() {
            let here = std::mem::take(&mut mass[state]);
            if fates.before[state] != Fate::Moving {
                follower.arrive(fates.before[state], state, here, usage.steps_for(left_after(layer.spent)));
                continue;
            } else if visits[state] == MOST_VISITS {
                continue;
            }
            visited.extend((visits[state] == 0).then_some(state));
            (visits[state], usage.steps, work) = (visits[state] + 1, usage.steps + here, work + 1);
            poll.tick(limits, 4)?;
            for entry in matrix.entries(solved.choice(state, &layer.memory)) {
                let target = matrix.columns()[entry] as usize;
                let goes_on = |&part: &usize| match (fates.before[target], fates.within[target]) {
                    (Fate::Won | Fate::Lost, _) => false,
                    (_, Fate::Won) => !solved.after(&layer.memory, part, target).is_settled(),
                    _ => true,
                };
                for part in parts.of(entry).filter(goes_on) {
                    let more = (here * parts.weights[part]).max(FAINT);
                    usage.spent += more * costs[part].min(1.0);
                    if costs[part] == 0.0 {
                        enter(&mut mass, &mut queue, target, more);
                    } else if let Some(later) = pending.after(&layer, part, costs[part]) {
                        later.entering.push((target as u32, more));
                    }
                }
            }
        }
        visited.drain(..).for_each(|state| visits[state] = 0);
        work += pending.layers.len() / 4;
    }
    if let Some(spent) = pending.layers.iter().map(|layer| layer.spent).reduce(f64::min) {
        let entering = pending.layers.iter().flat_map(|layer| &layer.entering);
        entering.for_each(|&(state, more)| mass[state as usize] += more);
        follower.follow_roughly(&fates.before, otherwise, usage.steps_for(left_after(spent)), mass)?;
    }
    Ok((follower.finish(), usage.steps_for(left_after(0.0))))
}
