//! Bounds for all components, each after those that it leads to.

use fixedbitset::FixedBitSet;

use super::component::{Component, attained_lane};
use super::gain::Gain;
use super::plan::{Plan, TOP, ZERO};
use super::reduction::{earnings, indicator, reduce};
use crate::budget::Poller;
use crate::equations::Equations;
use crate::graph::{Graph, NONE, without};
use crate::rounding::input_error;
use crate::settings::Settings;
use crate::{Bounds, Optimum, Query, Rewards, Solution, Strategy};

/// Roughly the operations that it takes to write and solve one state's equation.
const STATE_WORK: u64 = 64;

/// Solves a query that has no horizon.
pub(crate) fn solve(graph: &Graph, query: &Query, optimum: Optimum, settings: &Settings) -> Solution {
    let ceiling = query.ceiling();
    let analysis = reduce(graph, query, optimum, settings.wants_strategy(graph.model))
        .and_then(|reduction| Ok((Plan::new(graph, &reduction, settings.needed, ceiling.is_infinite())?, reduction)));
    let Ok((plan, mut reduction)) = analysis else {
        let bounds = vec![Bounds::up_to(ceiling); settings.needed_states(graph.model).len()];
        return Solution::new(bounds, ceiling, None, settings);
    };
    let indicator = indicator(query);
    let (passing, staying) = earnings(query, &indicator);
    // Half of the precision is kept back for rounding.
    let share = 0.5 * settings.precision.min(0.1) / (depth(&plan) + usize::from(plan.recurrent)).max(1) as f64;
    let mut values = vec![Bounds::up_to(ceiling); plan.unknowns];
    (values[ZERO as usize], values[TOP as usize]) = (Bounds::ZERO, Bounds::point(ceiling));
    let mut choices =
        reduction.choices.take().map(|rows| Choices { rows, fixed: FixedBitSet::with_capacity(graph.model.states()) });
    let mut solver = ComponentSolver {
        plan: &plan,
        passing,
        staying,
        optimum,
        share,
        settings,
        equations: Equations::new(),
        places: Vec::new(),
    };
    // Small components have no budget of their own that would look at the limits.
    let (mut attained, mut poller) = (true, Poller::new(settings.watch));
    for members in plan.components.iter() {
        if poller.spend(STATE_WORK * members.len() as u64).is_err() {
            attained = false;
            break;
        }
        let range = plan.range(members);
        let (earlier, own) = values[..range.end].split_at_mut(range.start);
        attained &= solver.solve(members, earlier, own, choices.as_mut());
    }
    let strategy = choices.filter(|_| attained).map(|choices| choices.complete(graph, &plan));
    let bounds =
        settings.needed_states(graph.model).into_iter().map(|state| values[plan.unknown[state as usize] as usize]);
    Solution::new(bounds.collect(), ceiling, None, settings).with_strategy(strategy)
}

/// The most components with several unknowns on one path. Each adds to the gap between the bounds.
fn depth(plan: &Plan) -> usize {
    let cyclic = plan.components.iter().filter(|members| plan.range(members).len() > 1).count();
    if cyclic <= 8 {
        return cyclic;
    }
    let mut depths = vec![0u32; plan.unknowns];
    for members in plan.components.iter() {
        let successors = members.iter().flat_map(|&state| plan.model.neighbours(state as usize));
        let below = successors.map(|&next| depths[plan.unknown[next as usize] as usize]).max().unwrap_or(0);
        let own = &mut depths[plan.range(members)];
        own.fill(below + u32::from(own.len() > 1));
    }
    depths.into_iter().max().unwrap_or(0) as usize
}

/// A strategy under construction.
struct Choices {
    rows: Vec<u32>,
    /// The states that have their row. The rest of a merged component must head for them.
    fixed: FixedBitSet,
}

impl Choices {
    /// Gives a row of the model to the state of `group` that owns it.
    fn fix(&mut self, plan: &Plan, group: &[u32], row: u32) {
        for &state in group.iter().filter(|&&state| plan.model.choices(state as usize).contains(&(row as usize))) {
            self.rows[state as usize] = row;
            self.fixed.insert(state as usize);
        }
    }

    fn complete(mut self, graph: &Graph, plan: &Plan) -> Strategy {
        if let Some(merged) = &plan.merged {
            let through = without(&merged.states(), &self.fixed);
            graph.choose_towards(&self.fixed, &through, |row| merged.rows().contains(row), &mut self.rows);
        }
        Strategy { rows: self.rows, changes: Vec::new() }
    }
}

struct ComponentSolver<'a> {
    plan: &'a Plan<'a>,
    passing: Rewards<'a>,
    staying: Rewards<'a>,
    optimum: Optimum,
    /// What one component may add to the gap.
    share: f64,
    settings: &'a Settings<'a>,
    equations: Equations<f64, 2>,
    places: Vec<u32>,
}

impl ComponentSolver<'_> {
    /// Narrows the bounds of a component's unknowns. Returns false if it has found no choices that attain them.
    fn solve(
        &mut self,
        members: &[u32],
        earlier: &[Bounds],
        own: &mut [Bounds],
        choices: Option<&mut Choices>,
    ) -> bool {
        let (plan, weights, input_error) = (self.plan, self.plan.model.weights(), input_error(self.plan.model));
        let (mut inherited, mut gain_gap, mut stays) = (0.0f64, 0.0f64, Vec::new());
        let value = |unknown: usize| {
            let bounds = earlier[unknown];
            if own.len() > 1 {
                inherited = inherited.max(bounds.gap());
            }
            [bounds.lower, bounds.upper]
        };
        let gain = |group: &[u32]| {
            let cycle = plan.cycle(group, (weights, self.staying), &mut self.places);
            let gain = Gain::find(&cycle, self.optimum, input_error, self.share, self.settings);
            gain_gap = gain_gap.max(gain.bounds.gap());
            stays.push(Vec::from_iter(gain.policy.iter().map(|&row| cycle.origins[row as usize])));
            [gain.bounds.lower, gain.bounds.upper.min(own[0].upper)]
        };
        plan.gather(members, (weights, self.passing), value, gain, &mut self.equations);
        let equations = &mut self.equations;
        let error = equations.row_error(input_error);
        for constant in equations.constants.iter_mut().filter(|constant| constant[1] > 0.0) {
            let Bounds { lower, upper } = Bounds::around(*constant, error);
            *constant = [lower, upper];
        }
        if !equations.is_representable() {
            return false;
        }
        let policy = if let [only] = own {
            let [lower, upper] = equations.bellman(0, self.optimum, &[]);
            *only = only.meet(Bounds { lower, upper });
            choices.is_some().then(|| equations.greedy_policy(self.optimum, attained_lane(self.optimum), &[]))
        } else {
            let (optimum, inherited, settings) = (self.optimum, inherited.max(gain_gap), self.settings);
            Component { equations, optimum, input_error, inherited, added: self.share, settings }.solve(own)
        };
        let (Some(choices), Some(policy)) = (choices, policy) else { return false };
        let mut stays = stays.into_iter();
        for (group, row) in plan.groups(members).zip(policy) {
            let stay = if plan.may_stay(group) { stays.next().unwrap_or_default() } else { Vec::new() };
            match equations.origins[row as usize] {
                NONE => group.chunks(1).zip(stay).for_each(|(state, row)| choices.fix(plan, state, row)),
                row => choices.fix(plan, group, row),
            }
        }
        true
    }
}
