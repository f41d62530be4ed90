//! What to ask the solvers, to bound a probability or a reward from one side.
//!
//! An unknown truth and an unexplored state count against the measure on the lower side, and for it on the upper.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use logic::full::{self, Formulas, Node};
use logic::{Automaton, Id, Measure, Moment, SimplePath, Window};
use solvers::{Extremes, Horizon, Kind, Model, Optimum, Query, Solution, Solver};

use super::context::{Checked, Context, Halt, internal};
use super::operands::Operands;
use super::product::{AcceptingProduct, Branching, Product, Reduction};
use super::rewards::RoundedRewards;
use super::scope::{Scope, Side, Truths, complement, everything, set_of, set_where};
use crate::system::Rewards;

/// The share of the precision that the solvers get. The rest is for the rounding of rewards and of filters.
pub(super) const SOLVER_SHARE: f64 = 0.95;

/// A [`Query`] that owns its sets and leaves out its rewards.
#[derive(Clone, PartialEq)]
pub(super) enum Goal {
    Next(FixedBitSet),
    Until { stay: FixedBitSet, target: FixedBitSet, window: Window, negated: bool },
    LongRun(FixedBitSet),
    RewardUntil(FixedBitSet),
    Cumulative(Moment),
    Instantaneous(Moment),
    Total,
    LongRunReward,
}

pub(super) struct Problem {
    pub goal: Goal,
    pub optimum: Optimum,
    /// The formula of its reward structure, if it has one.
    pub structure: Option<Id>,
    /// The rewards of that structure, for the model that the goal is about.
    pub rewards: Rc<RoundedRewards>,
    /// What the goal is about, if not the system itself.
    pub product: Option<Product>,
    pub accepting: Option<AcceptingProduct>,
    /// The system's states in which this problem gives no bound, because the value there depends on unexplored states.
    pub undetermined: FixedBitSet,
    /// Its share of the precision.
    share: f64,
}

/// The problems for the two sides. Where nothing is unknown, one serves both.
pub(super) struct Sides {
    pub lower: Problem,
    pub upper: Option<Problem>,
}

impl Sides {
    pub fn get(&self, side: Side) -> &Problem {
        self.upper.as_ref().filter(|_| side == Side::Upper).unwrap_or(&self.lower)
    }
}

pub(super) fn horizon(moment: Moment) -> Horizon {
    match moment {
        Moment::Step(steps) => Horizon::Steps(steps),
        Moment::Time(time) => Horizon::Time(time.get()),
    }
}

impl Goal {
    pub fn query<'a, T>(&'a self, rewards: &'a Rewards<T>) -> Query<'a, T> {
        let rewards = solvers::Rewards { states: &rewards.states, choices: &rewards.choices };
        match self {
            Self::Next(target) => Query::Next { target },
            Self::Until { stay, target, window, negated } => Query::Until {
                stay,
                target,
                from: window.from.map(horizon),
                to: window.to.map(horizon),
                negated: *negated,
            },
            Self::LongRun(target) => Query::LongRunProbability { target },
            Self::RewardUntil(target) => Query::Reachability { rewards, target },
            Self::Cumulative(moment) => Query::Cumulative { rewards, horizon: horizon(*moment) },
            Self::Instantaneous(moment) => Query::Instantaneous { rewards, horizon: horizon(*moment) },
            Self::Total => Query::Total { rewards },
            Self::LongRunReward => Query::LongRunReward { rewards },
        }
    }
}

impl Problem {
    fn new(goal: Goal, optimum: Optimum) -> Self {
        Self {
            goal,
            optimum,
            structure: None,
            rewards: Rc::default(),
            product: None,
            accepting: None,
            undetermined: FixedBitSet::new(),
            share: SOLVER_SHARE,
        }
    }

    fn reaching(reduction: Reduction, negated: bool, optimum: Optimum) -> Self {
        let Reduction { product, target, accepting } = reduction;
        let goal = Goal::Until { stay: everything(target.len()), target, window: Window::default(), negated };
        Self { product: Some(product), accepting, ..Self::new(goal, optimum) }
    }

    fn earning(self, context: Context, structure: Id, rounded: &Rc<RoundedRewards>) -> Self {
        let lift = |product: &Product| RoundedRewards {
            rewards: product.lift_rewards(context.matrix, &rounded.rewards),
            error: rounded.error,
        };
        let rewards = self.product.as_ref().map_or_else(|| Rc::clone(rounded), |product| Rc::new(lift(product)));
        Self { structure: Some(structure), rewards, ..self }
    }

    /// Bounds in the states of a scope: one solution, or one for each horizon if there are any.
    pub fn solve(
        &self,
        context: Context,
        scope: &Scope,
        horizons: &[Horizon],
        precision: f64,
        strategy: bool,
    ) -> Checked<Vec<Solution>> {
        let (query, needed) = (self.goal.query(&self.rewards.rewards), self.needed(context.matrix, scope));
        let solver = self.solver(context).needed(needed.as_ref()).precision(self.share * precision).strategy(strategy);
        #[cfg(test)]
        SOLVES.set(SOLVES.get() + 1);
        let solutions = match horizons {
            [] => solver.solve(&query, self.optimum).map(|solution| vec![solution]),
            _ => solver.solve_horizons(&query, horizons, self.optimum),
        };
        solutions.map_err(internal)
    }

    pub fn extremes(&self, context: Context) -> Result<Extremes, Halt> {
        Ok(self.solver(context).extremes(&self.goal.query(&self.rewards.rewards), self.optimum)?)
    }

    pub fn solver<'a>(&'a self, context: Context<'a>) -> Solver<'a> {
        Solver::new(self.model(context.matrix), &context.options.limits)
    }

    /// For a probability with a time bound, the problem whose value is 1 minus this one's.
    pub fn timed_complement(&self) -> Option<Self> {
        let Goal::Until { stay, target, window, negated } = &self.goal else { return None };
        matches!(window.from.or(window.to), Some(Moment::Time(_))).then(|| {
            let goal = Goal::Until { stay: stay.clone(), target: target.clone(), window: *window, negated: !negated };
            Self::new(goal, self.optimum)
        })
    }

    pub fn model<'a>(&'a self, system: &'a Model) -> &'a Model {
        self.product.as_ref().map_or(system, |product| &product.model)
    }

    /// The state of [`Self::model`] for a position in the scope that the problem was posed for.
    pub fn start(&self, scope: &Scope, position: usize) -> usize {
        self.product.as_ref().map_or_else(|| scope.state(position), |product| product.starts[position] as usize)
    }

    pub fn needed(&self, system: &Model, scope: &Scope) -> Option<FixedBitSet> {
        let states = self.model(system).states();
        (scope.len() < states).then(|| set_of(states, (0..scope.len()).map(|at| self.start(scope, at))))
    }
}

/// `stay U target` between state formulas, without its bounds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Until {
    pub stay: Id,
    pub target: Id,
    /// Whether a target may come too early to count.
    pub is_delayed: bool,
}

impl Until {
    /// That of a probability, whether it is negated there, and its window unless its bounds are on rewards or ticks.
    pub fn of(formulas: &Formulas, probability: &Node) -> Option<(Self, bool, Option<Window>)> {
        match *probability {
            Node::Measure(_, Measure::Probability(path)) => {
                let (SimplePath::Until(stay, target, window), negated) = formulas.simple_path(path)? else {
                    return None;
                };
                Some((Self { stay, target, is_delayed: window.from.is_some() }, negated, Some(window)))
            }
            Node::Query(_, full::Query::Budgeted { ref path, negated }) => {
                let is_delayed = !path.bounds.iter().all(full::Bound::is_upper);
                Some((Self { stay: path.stay, target: path.target, is_delayed }, negated, None))
            }
            _ => None,
        }
    }

    /// Whether nothing that follows a state with these truths matters.
    pub fn is_decided(self, stay: Option<bool>, target: Option<bool>) -> bool {
        target == Some(true) && !self.is_delayed || stay == Some(false) && target.is_some()
    }

    /// Whether its truths are certain, and every unexplored state decides it. Its two sides are then the same.
    pub fn is_decided_in_unexplored(self, operands: &mut dyn Operands) -> Checked<bool> {
        let (stay, target) = (operands.everywhere(self.stay)?, operands.everywhere(self.target)?);
        let mut unexplored = operands.context().system.unexplored().ones();
        Ok(stay.is_certain()
            && target.is_certain()
            && unexplored.all(|at| self.is_decided(stay.get(at), target.get(at))))
    }
}

/// Whether a guided search has expanded every state that could matter to a measure.
pub(super) fn is_explored_for(operands: &mut dyn Operands, measure: &Node) -> Checked<bool> {
    let context = operands.context();
    let until = Until::of(context.formulas, measure).filter(|_| context.options.is_guided);
    until.map_or(Ok(false), |(until, ..)| until.is_decided_in_unexplored(operands))
}

/// The two sets of `stay U target` for one side of its probability. An unexplored state that may be on the way ends
/// the path on the lower side, and is a target on the upper.
pub(super) fn until_sets(operands: &mut dyn Operands, stay: Id, target: Id, side: Side) -> Checked<[FixedBitSet; 2]> {
    let mut stay = operands.everywhere(stay)?.side(side).clone();
    let mut target = operands.everywhere(target)?.side(side).clone();
    let unexplored = operands.context().system.unexplored();
    match side {
        Side::Lower => stay.difference_with(unexplored),
        Side::Upper => target.extend(stay.intersection(unexplored)),
    }
    Ok([stay, target])
}

/// Builds problems, asking for the truths of their state formulas.
pub(super) struct ProblemBuilder<'o, 'a> {
    context: Context<'a>,
    operands: &'o mut dyn Operands<'a>,
}

impl<'o, 'a> ProblemBuilder<'o, 'a> {
    pub fn new(operands: &'o mut dyn Operands<'a>) -> Self {
        Self { context: operands.context(), operands }
    }

    /// Whether the system is fully explored, and the truth of each state formula in a path is known.
    fn is_certain(&mut self, path: Id) -> Checked<bool> {
        let mut certain = self.context.is_complete();
        for part in self.context.formulas.state_parts(path) {
            certain &= self.operands.everywhere(part)?.is_certain();
        }
        Ok(certain)
    }

    /// The problems of a measure, with its reward structure if it has one. The scope must have a state.
    pub fn measure(
        &mut self,
        measure: Measure,
        optimum: Optimum,
        rewards: Option<(Id, Rc<RoundedRewards>)>,
        scope: &Scope,
    ) -> Result<Sides, Halt> {
        let certain = match measure {
            Measure::Probability(path) | Measure::LongRun(path) | Measure::RewardUntil(_, path) => {
                self.is_certain(path)? || is_explored_for(self.operands, &Node::Measure(None, measure))?
            }
            _ => self.context.is_complete(),
        };
        let mut pose = |side| {
            let mut problem = self.problem(measure, optimum, side, scope)?;
            problem.share *= if certain { 1.0 } else { self.context.share_of_side() };
            Ok::<_, Halt>(match &rewards {
                Some((structure, rounded)) => problem.earning(self.context, *structure, rounded),
                None => problem,
            })
        };
        let lower = pose(Side::Lower)?;
        let upper = if certain { None } else { Some(pose(Side::Upper)?) };
        Ok(Sides { lower, upper })
    }

    fn problem(&mut self, measure: Measure, optimum: Optimum, side: Side, scope: &Scope) -> Result<Problem, Halt> {
        let (goal, end) = match measure {
            Measure::Probability(path) => return self.probability(path, optimum, side, scope),
            Measure::LongRun(states) => {
                let mut target = self.operands.everywhere(states)?.side(side).clone();
                self.context.system.unexplored().ones().for_each(|state| target.set(state, side == Side::Upper));
                return Ok(Problem::new(Goal::LongRun(target), optimum));
            }
            Measure::RewardUntil(_, path) => return self.reward_until(path, optimum, side, scope),
            Measure::Cumulative(_, end) => (Goal::Cumulative(end), Some(end)),
            Measure::Instantaneous(_, end) => (Goal::Instantaneous(end), Some(end)),
            Measure::Total(_) => (Goal::Total, None),
            Measure::LongRunReward(_) => (Goal::LongRunReward, None),
        };
        let mut problem = Problem::new(goal, optimum);
        if side == Side::Upper {
            // There is no limit to what may be earned beyond an unexplored state.
            let window = Window { from: None, to: end };
            let meeting = Goal::Until {
                stay: everything(self.context.matrix.states()),
                target: self.context.unexplored(),
                window,
                negated: false,
            };
            problem.undetermined = complement(&Problem::new(meeting, Optimum::Max).extremes(self.context)?.zero);
        }
        Ok(problem)
    }

    fn probability(&mut self, path: Id, optimum: Optimum, side: Side, scope: &Scope) -> Result<Problem, Halt> {
        if let Some((simple, negated)) = self.context.formulas.simple_path(path) {
            return Ok(self.simple_problem(simple, negated, optimum, side)?);
        }
        // A minimum needs a deterministic automaton. Without one, it is 1 minus the maximum for the negation.
        let [automaton, negation] = [false, true].map(|negated| Automaton::of(self.context.formulas, path, negated));
        let negation_serves = match self.context.matrix.kind() {
            Kind::Mdp => optimum == Optimum::Min,
            Kind::Dtmc | Kind::Ctmc => negation.guesses() < automaton.guesses(),
        };
        let negated = !automaton.is_co_safe() && (automaton.is_safe() || negation_serves);
        let automaton = if negated { negation } else { automaton };
        Ok(Problem::reaching(
            Reduction::new(self.operands, automaton, side.flipped_if(negated), scope, Branching::Weighted)?,
            negated,
            optimum,
        ))
    }

    fn simple_problem(&mut self, path: SimplePath, negated: bool, optimum: Optimum, side: Side) -> Checked<Problem> {
        let side = side.flipped_if(negated);
        let (stay, target, window) = match path {
            SimplePath::Next(target) => {
                let target = self.operands.everywhere(target)?.side(side).clone();
                let goal = Goal::Next(if negated { complement(&target) } else { target });
                return Ok(Problem { undetermined: self.context.unexplored(), ..Problem::new(goal, optimum) });
            }
            SimplePath::Now(target) => {
                let target = self.operands.everywhere(target)?.side(side).clone();
                (FixedBitSet::with_capacity(self.context.matrix.states()), target, Window::default())
            }
            SimplePath::Until(stay, target, window) => {
                let [stay, target] = until_sets(self.operands, stay, target, side)?;
                (stay, target, window)
            }
        };
        Ok(Problem::new(Goal::Until { stay, target, window, negated }, optimum))
    }

    /// The problem for `R [ path ]`. More targets mean less reward, so the sides are exchanged for them.
    fn reward_until(&mut self, path: Id, optimum: Optimum, side: Side, scope: &Scope) -> Result<Problem, Halt> {
        let side = side.flipped();
        if let Some((SimplePath::Until(stay, target, window), false)) = self.context.formulas.simple_path(path)
            && self.context.formulas[stay] == Node::Truth(true)
            && window == Window::default()
        {
            let mut target = self.operands.everywhere(target)?.side(side).clone();
            target.extend(self.context.system.unexplored().ones().filter(|_| side == Side::Upper));
            return Ok(Problem::new(Goal::RewardUntil(target), optimum));
        }
        let reduction = Reduction::new(
            self.operands,
            Automaton::of(self.context.formulas, path, false),
            side,
            scope,
            Branching::Weighted,
        )?;
        Ok(Problem { product: Some(reduction.product), ..Problem::new(Goal::RewardUntil(reduction.target), optimum) })
    }

    /// The problem whose value is 1 where some path satisfies a formula, and 0 elsewhere.
    pub fn path_problem(&mut self, path: Id, side: Side, scope: &Scope) -> Result<Problem, Halt> {
        let reduction = Reduction::new(
            self.operands,
            Automaton::of(self.context.formulas, path, false),
            side,
            scope,
            Branching::Paths,
        )?;
        Ok(Problem::reaching(reduction, false, Optimum::Max))
    }

    /// Where `E [ path ]` holds, of which `A [ ... ]` is a negation. The scope must have a state.
    pub fn exists(&mut self, path: Id, scope: &Scope) -> Result<Truths, Halt> {
        let sure = self.exists_on(path, Side::Lower, scope)?;
        Ok(if self.is_certain(path)? {
            Truths::certain(sure)
        } else {
            Truths { sure, possible: self.exists_on(path, Side::Upper, scope)? }
        })
    }

    fn exists_on(&mut self, path: Id, side: Side, scope: &Scope) -> Result<FixedBitSet, Halt> {
        let problem = match self.context.formulas.simple_path(path) {
            Some((SimplePath::Until(.., Window { from: Some(_), to: None }), true)) | None => {
                self.path_problem(path, side, scope)?
            }
            Some((simple, negated)) => self.simple_problem(simple, negated, Optimum::Max, side)?,
        };
        if let Goal::Until { stay, target, window: Window { from: None, to: None }, negated } = &problem.goal {
            let graph = self.context.graph(problem.model(self.context.matrix));
            let satisfying =
                if *negated { graph.forall_until(stay, target)? } else { graph.exists_until(stay, target)? };
            return Ok(set_where(scope.len(), |at| satisfying.contains(problem.start(scope, at)) != *negated));
        }
        // A finite path settles each of the other goals, and a finite path has a positive probability.
        let zero = problem.extremes(self.context)?.zero;
        Ok(set_where(scope.len(), |at| match problem.undetermined.contains(scope.state(at)) {
            true => side == Side::Upper,
            false => !zero.contains(problem.start(scope, at)),
        }))
    }
}

#[cfg(test)]
thread_local! {
    /// How often this thread has called the solvers in floating point.
    pub(super) static SOLVES: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}
