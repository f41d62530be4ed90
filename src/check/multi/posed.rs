//! Some objectives as a problem for the solver: a product, the rewards of its rows, and where a strategy may end.

use std::ops::Add;

use base::source::Diagnostic;
use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use logic::Measure;
use solvers::multi::{Ending, Objective, Tradeoff};
use solvers::{Optimum, Shortfall, SolveError};

use super::goal::{Goal, Outlook};
use super::memory::{Mark, Marks, Memory};
use super::resting::{Recurrence, Resting};
use crate::check::context::{Context, Halt, Reasons};
use crate::check::operands::Operands;
use crate::check::product::{Branching, Follower, Product};
use crate::check::rewards;
use crate::check::scope::set_where;
use crate::check::solve::{admit_rationals, exact_entries, refusal};
use crate::system::Rewards;

/// All that the solver's problem depends on. Thresholds are no part of it.
#[derive(Clone, PartialEq)]
pub(super) struct Setting {
    pub goals: Vec<Goal>,
    pub outlook: Outlook,
    pub state: usize,
    pub keeps_strategies: bool,
}

/// The product of the system with the memory of all objectives. Its first pair is the start.
pub(super) struct Tracked {
    pub setting: Setting,
    pub product: Product<Marks>,
    memory: Memory,
    /// The rewards that are to be large, and that an optimistic outlook cannot limit. They are left out.
    pub unlimited: FixedBitSet,
}

pub(super) struct Posed {
    pub tracked: Tracked,
    /// Its rests are the solver's first endings. The others are pairs that only loop.
    pub resting: Resting,
    pub tradeoff: Tradeoff,
}

impl Posed {
    pub fn new(operands: &mut dyn Operands, setting: Setting) -> Result<Self, Halt> {
        let (context, goals) = (operands.context(), setting.goals.clone());
        let mut memory = Memory::new(operands, &goals, setting.outlook)?;
        let seed = (setting.state as u32, memory.read(Memory::START, setting.state)?);
        let product = Product::new(context, &mut memory, &[seed], Branching::Weighted)?;
        let mut tracked = Tracked { setting, product, memory, unlimited: FixedBitSet::with_capacity(goals.len()) };
        let (mut rewards, mut error) = (vec![Vec::new(); goals.len()], 0.0f64);
        for (objective, structure) in goals.iter().enumerate().filter_map(|(at, goal)| Some((at, goal.structure()?))) {
            let rounded = rewards::rounded(operands, structure)?;
            rewards[objective] = tracked.row_rewards(context, objective, &rounded.rewards);
            error = error.max(2.0 * rounded.error + f64::EPSILON);
        }
        if rewards.iter().flatten().any(|reward| reward.is_infinite()) {
            return Err(Diagnostic::new("these rewards are too large for floating point").into());
        }
        let distances = tracked.distances(context);
        tracked.unlimited = tracked.unlimited(context, &rewards, &distances)?;
        tracked.unlimited.ones().for_each(|objective| rewards[objective] = Vec::new());

        let totals: Vec<usize> = (0..goals.len()).filter(|&at| goals[at].horizon(context).is_none()).collect();
        let is_free = |pair, row: usize| {
            totals.iter().all(|&objective| {
                rewards[objective].get(row).is_none_or(|&reward| reward == 0.0)
                    && (goals[objective].is_large || !tracked.misses_target(pair, objective))
            })
        };
        let free = Recurrence::new(context, &tracked.product, is_free)?;
        let resting = Resting::new(context, &tracked.product, &mut tracked.memory, free)?;
        let endings = tracked.endings(context, &resting, &totals, &distances);
        let objectives = rewards.into_iter().enumerate().map(|(at, rewards)| tracked.objective(context, at, rewards));
        let (model, limits) = (tracked.product.model.clone(), &context.options.limits);
        let tradeoff = Tradeoff::new(model, 0, objectives.collect(), endings, error, limits)?;
        Ok(Self { tradeoff: tradeoff.with_strategies(tracked.setting.keeps_strategies), tracked, resting })
    }

    /// Does some work in rationals, after giving the solver its exact numbers.
    pub fn exactly<T>(
        &mut self,
        operands: &mut dyn Operands,
        work: impl FnOnce(&mut Tradeoff) -> Result<T, SolveError>,
    ) -> Result<T, Halt> {
        let (context, tracked) = (operands.context(), &self.tracked);
        if self.tradeoff.needs_rationals() {
            admit_rationals(context, operands.reasons())?;
            let entries = tracked.product.lift_entries(context.matrix, &exact_entries(context)?, &RBig::ONE);
            let mut rewards = vec![Vec::new(); tracked.setting.goals.len()];
            for (objective, goal) in tracked.setting.goals.iter().enumerate() {
                if let Some(structure) = goal.structure().filter(|_| !tracked.unlimited.contains(objective)) {
                    let exact = rewards::exact(operands, structure)?;
                    let exact = exact.ok_or_else(|| refusal("some reward is not a rational number"))?;
                    rewards[objective] = tracked.row_rewards(context, objective, &exact);
                }
            }
            self.tradeoff.set_rationals(entries, rewards)?;
        }
        work(&mut self.tradeoff).map_err(|error| match error {
            SolveError::Invalid(_) | SolveError::Stopped => error.into(),
            _ => refusal(error),
        })
    }
}

/// Tells why the solver's answer at some precision is unknown.
pub(super) fn note_shortfall(context: Context, reasons: &mut Reasons, shortfall: Shortfall, precision: f64) {
    reasons.note_shortfall(context, Some(shortfall), precision, "the step bound needs more steps than can be taken");
}

impl Tracked {
    fn mark(&self, pair: usize, objective: usize) -> Mark {
        self.memory.marks(self.product.pairs[pair].1)[objective]
    }

    /// Whether an objective is a reward that still counts in a pair, step bounds aside.
    fn is_earning(&self, pair: usize, objective: usize) -> bool {
        self.setting.goals[objective].structure().is_some() && self.mark(pair, objective) == Mark::Open
    }

    /// Whether an objective is a reward with `F` whose target has not been reached.
    fn misses_target(&self, pair: usize, objective: usize) -> bool {
        matches!(self.setting.goals[objective].measure, Measure::RewardUntil(..)) && self.is_earning(pair, objective)
    }

    /// By row of the product, what an objective earns.
    fn row_rewards<T>(&self, context: Context, objective: usize, rewards: &Rewards<T>) -> Vec<T>
    where
        T: Clone + Default + Add<Output = T>,
    {
        let (product, mut earned) = (&self.product, vec![T::default(); self.product.model.rows()]);
        let get = |rewards: &[T], at: usize| rewards.get(at).cloned().unwrap_or_default();
        for pair in product.live.ones().filter(|&pair| self.is_earning(pair, objective)) {
            let state = product.state(pair);
            for (row, choice) in product.model.choices(pair).zip(context.matrix.choices(state)) {
                earned[row] = get(&rewards.states, state) + get(&rewards.choices, choice);
            }
        }
        earned
    }

    /// By pair, the fewest steps to it. Only an incomplete system needs them.
    fn distances(&self, context: Context) -> Vec<u64> {
        let model = &self.product.model;
        if context.is_complete() {
            return Vec::new();
        }
        let mut distances = vec![u64::MAX; model.states()];
        distances[0] = 0;
        // The pairs are numbered breadth first.
        for pair in 0..model.states() {
            for next in model.choices(pair).flat_map(|row| &model.columns()[model.entries(row)]) {
                distances[*next as usize] = distances[*next as usize].min(distances[pair].saturating_add(1));
            }
        }
        distances
    }

    /// Whether a pair is unexplored, and an objective may earn any amount beyond it.
    fn may_earn_unseen(&self, context: Context, distances: &[u64], pair: usize, objective: usize) -> bool {
        context.system.unexplored().contains(self.product.state(pair))
            && self.is_earning(pair, objective)
            && self.setting.goals[objective].horizon(context).is_none_or(|horizon| distances[pair] < horizon)
    }

    /// See the field. With a pessimistic outlook there are none, for a reward that is infinite then is refused.
    fn unlimited(&self, context: Context, rewards: &[Vec<f64>], distances: &[u64]) -> Result<FixedBitSet, Halt> {
        let (goals, pairs) = (&self.setting.goals, 0..self.product.pairs.len());
        let (mut unlimited, mut recurrence) = (FixedBitSet::with_capacity(goals.len()), None);
        for (objective, goal) in
            goals.iter().enumerate().filter(|(_, goal)| goal.is_large && goal.structure().is_some())
        {
            let mut cause = None;
            if goal.horizon(context).is_none() {
                let recurrence = match &recurrence {
                    Some(recurrence) => recurrence,
                    None => recurrence.insert(Recurrence::new(context, &self.product, |_, _| true)?),
                };
                if recurrence.components.rows().ones().any(|row| rewards[objective][row] > 0.0) {
                    cause = Some(
                        "a strategy can earn it again and again; bound it with `C<=k`, or make it one to keep small",
                    );
                } else if pairs
                    .clone()
                    .any(|pair| recurrence.lasting(pair).is_some() && self.misses_target(pair, objective))
                {
                    cause = Some("a strategy can miss its target, and then it counts as infinite; `C` has no target");
                }
            }
            if self.setting.outlook == Outlook::Optimistic {
                let is_unseen = pairs.clone().any(|pair| self.may_earn_unseen(context, distances, pair, objective));
                unlimited.set(objective, cause.is_some() || is_unseen);
            } else if let Some(cause) = cause {
                let message =
                    format!("the reward of objective {} is to be large, but it can be infinite", objective + 1);
                return Err(Diagnostic::new(message).with_help(cause).into());
            }
        }
        Ok(unlimited)
    }

    /// Whether the solver's objective earns 1, given whether its wanted path holds.
    fn pays(&self, objective: usize, wins: bool) -> bool {
        let goal = self.setting.goals[objective];
        goal.structure().is_none() && wins == (goal.optimum() == Optimum::Max)
    }

    /// `totals` are the objectives without a horizon.
    fn endings(&self, context: Context, resting: &Resting, totals: &[usize], distances: &[u64]) -> Vec<Ending> {
        let (goals, is_optimistic) = (&self.setting.goals, self.setting.outlook == Outlook::Optimistic);
        let ending = |pair, wins: &dyn Fn(usize) -> bool| {
            Ending::new(pair, totals.iter().copied().filter(|&objective| self.pays(objective, wins(objective))))
        };
        let rests = resting.rests.iter().map(|rest| {
            ending(rest.pair, &|at| rest.gained.contains(at) || self.memory.wins(self.product.pairs[rest.pair].1, at))
        });
        let may_cost =
            |pair| (0..goals.len()).any(|at| !goals[at].is_large && self.may_earn_unseen(context, distances, pair, at));
        let loops = self.product.live.zeroes().filter(|&pair| is_optimistic || !may_cost(pair)).map(|pair| {
            ending(pair, &|at| self.mark(pair, at) == Mark::Won || is_optimistic && self.mark(pair, at) != Mark::Lost)
        });
        rests.chain(loops).collect()
    }

    fn objective(&self, context: Context, objective: usize, rewards: Vec<f64>) -> Objective {
        let (goal, pairs) = (self.setting.goals[objective], &self.product.pairs);
        let Some(steps) = goal.horizon(context) else { return Objective::total(goal.optimum(), rewards) };
        let counted = set_where(pairs.len(), |pair| self.pays(objective, self.memory.wins(pairs[pair].1, objective)));
        Objective::bounded(goal.optimum(), rewards, steps, counted)
    }
}
