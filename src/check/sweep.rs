//! Solves in one pass the measures that differ only in their step or time bound, wherever they stand in a formula.
//!
//! When one member of such a group is asked for, all are solved in the same states, and the others' solutions are
//! kept until their turn comes.

use std::rc::Rc;

use hashbrown::HashMap;
use logic::full::{Formulas, Node};
use logic::{Id, Measure, Moment, Optimum, SimplePath, Window};
use solvers::{Horizon, Solution};

use super::context::{Checked, Context};
use super::problem::{Goal, Problem, horizon};
use super::scope::Scope;

/// How many values the passes of all groups may keep, at about 20 bytes each. A small limit on memory lowers this.
const MAX_KEPT: u64 = 1 << 25;

/// How often the members of a group are solved alone before a pass that may cost more is shared: one at a finer
/// precision, or over all states.
const PATIENCE: usize = 2;

/// A measure without its bound.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum GroupKey {
    Until { stay: Id, target: Id, negated: bool },
    Cumulative(Id),
    Instantaneous(Id),
}

/// Measures that differ only in their bound, and the passes that have been made for them.
#[derive(Default)]
struct Group {
    /// Ascending by formula, which is about the order in which they are asked for.
    members: Vec<(Id, Horizon)>,
    passes: Vec<Pass>,
    solved_alone: usize,
}

struct Pass {
    /// Without its bound. The two sides of a measure have different goals, and so has its complement.
    goal: Goal,
    precision: f64,
    scope: Scope,
    solutions: HashMap<Id, Rc<Solution>>,
}

pub(super) struct SharedPasses<'a> {
    context: Context<'a>,
    group_of: HashMap<Id, usize>,
    groups: Vec<Group>,
    /// How many values one pass may keep.
    room: usize,
}

impl<'a> SharedPasses<'a> {
    /// Finds the groups among some ascending formulas.
    pub fn new(context: Context<'a>, formulas: &[Id]) -> Self {
        let mut by_key: HashMap<_, Group> = HashMap::new();
        for &id in formulas {
            if let Some((optimum, key, bound)) = split(context.formulas, id) {
                by_key.entry((optimum, key)).or_default().members.push((id, horizon(bound)));
            }
        }
        let groups: Vec<Group> = by_key.into_values().filter(|group| group.members.len() > 1).collect();
        let group_of = groups.iter().enumerate().flat_map(|(at, group)| group.members.iter().map(move |it| (it.0, at)));
        let kept = context.options.limits.max_memory.map_or(MAX_KEPT, |bytes| MAX_KEPT.min(bytes / 128));
        Self { context, group_of: group_of.collect(), room: kept as usize / groups.len().max(1), groups }
    }

    /// A solution of one of a measure's problems that covers the scope. `None` if it is to be solved alone.
    pub fn solution(
        &mut self,
        id: Id,
        problem: &Problem,
        scope: &Scope,
        precision: f64,
    ) -> Checked<Option<Rc<Solution>>> {
        let (context, Some(&group)) = (self.context, self.group_of.get(&id)) else { return Ok(None) };
        let Group { members, passes, solved_alone } = &mut self.groups[group];
        let goal = without_bound(&problem.goal);
        let earlier = passes.iter().position(|pass| pass.precision == precision && pass.goal == goal);
        let kept = earlier.and_then(|at| Some((&passes[at].scope, passes[at].solutions.get(&id)?)));
        let (scope, may_cost_more) = match kept {
            Some((solved, solution)) if solved.includes(scope) => return Ok(Some(Rc::clone(solution))),
            // The members are wanted in different states, as under a filter whose states depend on the constant.
            Some(_) => (context.all(), true),
            None => (scope.clone(), precision < context.options.precision),
        };
        let count = members.len().min(self.room / scope.len().max(1));
        if count < 2 || may_cost_more && *solved_alone < PATIENCE {
            *solved_alone += 1;
            return Ok(None);
        }
        if let Some(at) = earlier {
            passes.swap_remove(at);
        }
        let first = members.partition_point(|member| member.0 < id).min(members.len() - count);
        let (ids, horizons): (Vec<Id>, Vec<Horizon>) = members[first..first + count].iter().copied().unzip();
        let solutions = problem.solve(context, &scope, &horizons, precision, false)?;
        let solutions: HashMap<_, _> = ids.into_iter().zip(solutions.into_iter().map(Rc::new)).collect();
        let own = solutions.get(&id).cloned();
        passes.push(Pass { goal, precision, scope, solutions });
        Ok(own)
    }
}

/// A measure's optimum, key and bound, if the solvers can share a pass among its bounds.
fn split(formulas: &Formulas, id: Id) -> Option<(Option<Optimum>, GroupKey, Moment)> {
    let Node::Measure(optimum, measure) = formulas[id] else { return None };
    match measure {
        Measure::Probability(path) => match formulas.simple_path(path)? {
            (SimplePath::Until(stay, target, Window { from: None, to }), negated) => {
                Some((optimum, GroupKey::Until { stay, target, negated }, to?))
            }
            _ => None,
        },
        Measure::Cumulative(rewards, end) => Some((optimum, GroupKey::Cumulative(rewards), end)),
        Measure::Instantaneous(rewards, end) => Some((optimum, GroupKey::Instantaneous(rewards), end)),
        Measure::LongRun(_) | Measure::RewardUntil(..) | Measure::Total(_) | Measure::LongRunReward(_) => None,
    }
}

fn without_bound(goal: &Goal) -> Goal {
    let mut goal = goal.clone();
    match &mut goal {
        Goal::Until { window, .. } => window.to = None,
        Goal::Cumulative(end) | Goal::Instantaneous(end) => *end = Moment::Step(0),
        Goal::Next(_) | Goal::LongRun(_) | Goal::RewardUntil(_) | Goal::Total | Goal::LongRunReward => {}
    }
    goal
}
