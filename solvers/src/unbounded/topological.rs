//! Bounds for all components, each after those that it leads to.

use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use super::component::{Component, attained_lane};
use super::gain::Gain;
use super::plan::{Plan, TOP, ZERO};
use super::reduction::{earnings, indicator, reduce};
use super::stages::{Stage, stages};
use crate::budget::Poller;
use crate::equations::{Equations, row_error};
use crate::graph::{Graph, NONE, without};
use crate::machine::within_pool;
use crate::rounding::input_error;
use crate::settings::Settings;
use crate::{Bounds, Optimum, Query, Rewards, Solution, Strategy};

/// Roughly the operations that it takes to write and solve one state's equation.
const STATE_WORK: u64 = 64;

/// A thread takes components with about so many states at a time.
const RUN: usize = 1024;

/// Solves a query that has no horizon.
pub(crate) fn solve(graph: &Graph, query: &Query, optimum: Optimum, settings: &Settings) -> Solution {
    within_pool(graph.model, || solve_components(graph, query, optimum, settings))
}

fn solve_components(graph: &Graph, query: &Query, optimum: Optimum, settings: &Settings) -> Solution {
    let ceiling = query.ceiling();
    let analysis = reduce(graph, query, optimum, settings.wants_strategy(graph.model)).and_then(|mut reduction| {
        Ok((Plan::new(graph, &mut reduction, settings.needed, ceiling.is_infinite())?, reduction.choices))
    });
    let Ok((plan, rows)) = analysis else {
        let bounds = vec![Bounds::up_to(ceiling); settings.needed_states(graph.model).len()];
        return Solution::new(bounds, ceiling, None, settings);
    };
    let indicator = indicator(query);
    let (passing, staying) = earnings(query, &indicator);
    let allowance = Allowance::new(&plan, settings.precision);
    let task = Task { plan: &plan, passing, staying, optimum, allowance, settings, wants_rows: rows.is_some() };
    let mut values = vec![Bounds::up_to(ceiling); plan.unknowns];
    (values[ZERO as usize], values[TOP as usize]) = (Bounds::ZERO, Bounds::point(ceiling));
    let mut solver = ComponentSolver::new(&task);
    match stages(&plan) {
        None => solver.solve_in_turn(0..plan.components.len() as u32, &mut values),
        Some(stages) => {
            for Stage { cycles, singles } in stages {
                solver.solve_at_once(&cycles, &mut values);
                solver.solve_in_turn(singles.into_iter(), &mut values);
            }
        }
    }
    let strategy = rows.zip(solver.chosen).map(|(rows, chosen)| complete(graph, &plan, rows, &chosen));
    let bounds =
        settings.needed_states(graph.model).into_iter().map(|state| values[plan.unknown[state as usize] as usize]);
    Solution::new(bounds.collect(), ceiling, None, settings).with_strategy(strategy)
}

/// How the precision is shared out, so that the gaps along a path add up to half of it. The rest is for rounding.
#[derive(Clone, Copy)]
struct Allowance {
    /// The gap of a gain. It is not added to another gain's.
    gain: f64,
    /// What each component with several unknowns may add. These add up to a quarter.
    each: f64,
    /// Below this gap, a component may take more: most paths meet only few of the components.
    spare: f64,
}

impl Allowance {
    fn new(plan: &Plan, precision: f64) -> Self {
        let quarter = 0.25 * precision.min(0.1);
        let cyclic =
            plan.components.iter().filter(|members| members.len() > 1 && plan.range(members).len() > 1).count();
        let gain = if cyclic == 0 { 2.0 * quarter } else { 0.5 * quarter };
        Self { gain, each: quarter / cyclic.max(1) as f64, spare: quarter }
    }

    /// What a component may add to the gap that it inherits. Its part of the spare shrinks with the square of what is
    /// left, so that the later components of a long path still get some.
    fn added(self, inherited: f64) -> f64 {
        let left = (1.0 - inherited / self.spare).max(0.0);
        self.each + self.spare * left * left / 8.0
    }
}

/// A strategy from the `rows` for the extreme states and those `chosen` for the unknowns. The other states of a merged
/// component head for the one that has its row.
fn complete(graph: &Graph, plan: &Plan, mut rows: Vec<u32>, chosen: &[Choice]) -> Strategy {
    let mut fixed = FixedBitSet::with_capacity(rows.len());
    for &Choice { state, row } in chosen {
        rows[state as usize] = row;
        fixed.insert(state as usize);
    }
    if let Some(merged) = &plan.merged {
        let through = without(&merged.states(), &fixed);
        graph.choose_towards(&fixed, &through, |row| merged.rows().contains(row), &mut rows);
    }
    Strategy { rows, changes: Vec::new() }
}

struct Choice {
    state: u32,
    row: u32,
}

/// What all components have in common.
struct Task<'a> {
    plan: &'a Plan<'a>,
    passing: Rewards<'a>,
    staying: Rewards<'a>,
    optimum: Optimum,
    allowance: Allowance,
    settings: &'a Settings<'a>,
    wants_rows: bool,
}

impl Task<'_> {
    /// The bounds of a state that is a component of its own, and a row that attains them. `None` for sizes at which
    /// underflow or overflow might matter, since the weights are not normalised first.
    #[inline]
    fn solve_single(&self, state: usize, earlier: &[Bounds]) -> Option<(Bounds, usize)> {
        let (model, lane) = (self.plan.model, attained_lane(self.optimum));
        let worst = if self.optimum == Optimum::Max { -1.0 } else { f64::INFINITY };
        let (mut best, mut chosen, mut longest) = ([worst; 2], 0, 0);
        for row in model.choices(state) {
            let (mut total, mut sums) = (0.0, [self.passing.of(state, row); 2]);
            for (next, weight) in model.row(row).filter(|&(next, _)| next != state) {
                let Bounds { lower, upper } = earlier[self.plan.unknown[next] as usize];
                (total, sums) = (total + weight, [sums[0] + weight * lower, sums[1] + weight * upper]);
            }
            if total == 0.0 {
                continue;
            } else if !(1e-50..1e50).contains(&total) {
                return None;
            }
            let own = sums.map(|sum| sum / total);
            chosen = if self.optimum.prefers(&own[lane], &best[lane]) { row } else { chosen };
            best = [self.optimum.best(best[0], own[0]), self.optimum.best(best[1], own[1])];
            longest = longest.max(model.entries(row).len());
        }
        let error = row_error(input_error(model), longest);
        (best[0] >= 1e-200 && best[1] <= 1e200).then(|| (Bounds::around(best, error), chosen))
    }
}

/// One thread's memory for solving components.
struct ComponentSolver<'a> {
    task: &'a Task<'a>,
    equations: Equations<f64, 2>,
    places: Vec<u32>,
    /// Small components have no budget of their own that would look at the limits.
    poller: Poller<'a>,
    /// The rows that attain the bounds so far, if they are wanted and all have been found.
    chosen: Option<Vec<Choice>>,
}

impl<'a> ComponentSolver<'a> {
    fn new(task: &'a Task<'a>) -> Self {
        let (poller, chosen) = (Poller::new(task.settings.watch), task.wants_rows.then(Vec::new));
        Self { task, equations: Equations::new(), places: Vec::new(), poller, chosen }
    }

    /// Solves the components at some positions, one after another.
    fn solve_in_turn(&mut self, positions: impl Iterator<Item = u32>, values: &mut [Bounds]) {
        let plan = self.task.plan;
        for members in positions.map(|position| plan.components.get(position as usize)) {
            if !self.may_start(members) {
                return;
            }
            let range = plan.range(members);
            let (earlier, own) = values[..range.end].split_at_mut(range.start);
            if let [state] = *members
                && !plan.may_stay(members)
                && let Some((bounds, row)) = self.task.solve_single(state as usize, earlier)
            {
                own[0] = Bounds { upper: Optimum::Min.best(bounds.upper, own[0].upper), ..bounds };
                self.chosen.iter_mut().for_each(|chosen| chosen.push(Choice { state, row: row as u32 }));
            } else {
                self.solve(members, earlier, own);
            }
        }
    }

    /// Solves components that do not need each other, on all threads.
    fn solve_at_once(&mut self, positions: &[u32], values: &mut [Bounds]) {
        let (task, plan, mut states) = (self.task, self.task.plan, 0);
        let members = |position: &u32| plan.components.get(*position as usize);
        let is_full = |position: &u32| {
            states = if states >= RUN { 0 } else { states } + members(position).len();
            states >= RUN
        };
        let runs: Vec<&[u32]> = positions.split_inclusive(is_full).collect();
        if runs.len() <= 1 {
            return self.solve_in_turn(positions.iter().copied(), values);
        }
        let solve = |solver: &mut Self, run: &&[u32]| {
            let mut found = Vec::new();
            for members in run.iter().map(members) {
                let (range, start) = (plan.range(members), found.len());
                found.extend_from_slice(&values[range.clone()]);
                if solver.may_start(members) {
                    solver.solve(members, &values[..range.start], &mut found[start..]);
                }
            }
            (found, solver.chosen.as_mut().map(std::mem::take))
        };
        let is_stopped = task.settings.watch.is_stopped();
        let outcomes: Vec<_> = runs.par_iter().filter(|_| !is_stopped).map_init(|| Self::new(task), solve).collect();
        self.chosen.take_if(|_| is_stopped);
        for (run, (found, chosen)) in runs.iter().zip(outcomes) {
            let unknowns = run.iter().flat_map(|position| plan.range(members(position)));
            unknowns.zip(found).for_each(|(unknown, bounds)| values[unknown] = bounds);
            match (&mut self.chosen, chosen) {
                (Some(all), Some(chosen)) => all.extend(chosen),
                (all, _) => *all = None,
            }
        }
    }

    #[inline]
    fn may_start(&mut self, members: &[u32]) -> bool {
        let may_start = self.poller.spend(STATE_WORK * members.len() as u64).is_ok();
        if !may_start {
            self.chosen = None;
        }
        may_start
    }

    /// Narrows the bounds of a component's unknowns.
    fn solve(&mut self, members: &[u32], earlier: &[Bounds], own: &mut [Bounds]) {
        let Task { plan, passing, staying, optimum, allowance, settings, .. } = *self.task;
        let (weights, input_error) = (plan.model.weights(), input_error(plan.model));
        let (mut inherited, mut gain_gap, mut stays) = (0.0f64, 0.0f64, Vec::new());
        let value = |unknown: usize| {
            let bounds = earlier[unknown];
            inherited = Optimum::Max.best(inherited, bounds.gap());
            [bounds.lower, bounds.upper]
        };
        let gain = |group: &[u32]| {
            let cycle = plan.cycle(group, (weights, staying), &mut self.places);
            let gain = Gain::find(&cycle, optimum, input_error, allowance.gain, settings);
            gain_gap = gain_gap.max(gain.bounds.gap());
            if self.chosen.is_some() {
                stays.push(Vec::from_iter(gain.policy.iter().map(|&row| cycle.origins[row as usize])));
            }
            [gain.bounds.lower, gain.bounds.upper.min(own[0].upper)]
        };
        plan.gather(members, (weights, passing), value, gain, &mut self.equations);
        let equations = &mut self.equations;
        let error = equations.row_error(input_error);
        for constant in equations.constants.iter_mut().filter(|constant| constant[1] > 0.0) {
            let Bounds { lower, upper } = Bounds::around(*constant, error);
            *constant = [lower, upper];
        }
        let policy = if !equations.is_representable() {
            None
        } else if let [only] = own {
            let [lower, upper] = equations.bellman(0, optimum, &[]);
            *only = only.meet(Bounds { lower, upper });
            self.chosen.is_some().then(|| equations.greedy_policy(optimum, attained_lane(optimum), &[]))
        } else {
            let inherited = inherited.max(gain_gap);
            Component { equations, optimum, input_error, inherited, added: allowance.added(inherited), settings }
                .solve(own)
        };
        let (Some(chosen), Some(policy)) = (&mut self.chosen, policy) else {
            self.chosen = None;
            return;
        };
        let mut stays = stays.into_iter();
        for (group, row) in plan.groups(members).zip(policy) {
            let stay = if plan.may_stay(group) { stays.next().unwrap_or_default() } else { Vec::new() };
            match equations.origins[row as usize] {
                NONE => chosen.extend(group.iter().zip(stay).map(|(&state, row)| Choice { state, row })),
                row => {
                    let owner =
                        group.iter().find(|&&state| plan.model.choices(state as usize).contains(&(row as usize)));
                    chosen.extend(owner.map(|&state| Choice { state, row }));
                }
            }
        }
    }
}
