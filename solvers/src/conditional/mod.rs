//! The probability of reaching a target, or the reward until then, given that a condition is reached before or after.
//!
//! A path is followed until it first meets the target or the condition. From there on, the best that a strategy can do
//! is an ordinary minimum or maximum for the other. The probability is then a function of the odds between the paths
//! that meet both, and those that meet only the condition. Both are sums of positive terms, so a rare condition loses no
//! digits.
//!
//! ```
//! use bigcheck_solvers::conditional::{Conditional, Event};
//! use bigcheck_solvers::{Kind, Model, Optimum};
//! use fixedbitset::FixedBitSet;
//!
//! // State 0 leads to one of three states that are never left.
//! let (columns, values) = (vec![1, 2, 3, 1, 2, 3], vec![0.125, 0.375, 0.5, 1.0, 1.0, 1.0]);
//! let model = Model::new(Kind::Dtmc, vec![], vec![0, 3, 4, 5, 6], columns, values, 0.0)?;
//! let (set, limits) = (|bits| FixedBitSet::with_capacity_and_blocks(4, [bits]), Default::default());
//! let conditional = Conditional::new(&model, &limits, Event::known(set(0b0010)), Event::known(set(0b0110)));
//! let bounds = conditional.probability(Optimum::Max, &set(0b0001))?[0];
//! assert!(bounds.lower <= 0.25 && 0.25 <= bounds.upper && bounds.is_precise(1e-6));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cut;
mod numerics;
mod odds;

use base::Limits;
use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use self::cut::Cut;
use self::numerics::{Floats, Numerics, Rationals, Reaching, quotient};
use self::odds::{Odds, Search, Stakes};
use crate::graph::{Graph, complement, everything, select, without};
use crate::rounding::{above, below, operations};
use crate::unbounded::first_choices;
use crate::{Bounds, Exact, Extremes, Kind, Model, Optimum, SolveError, Solver};

/// The share of the precision that each single value gets.
const SHARE: f64 = 1.0 / 20.0;

/// Some states to reach. Each set has one bit for each state.
#[derive(Clone, Debug)]
pub struct Event {
    sure: FixedBitSet,
    possible: FixedBitSet,
}

impl Event {
    /// Just these states.
    pub fn known(states: FixedBitSet) -> Self {
        Self { possible: states.clone(), sure: states }
    }

    /// The `sure` states, and perhaps some `possible` ones. A state whose steps are unknown must have only a loop, and
    /// be possible.
    pub fn between(sure: FixedBitSet, possible: &FixedBitSet) -> Self {
        Self { possible: possible | &sure, sure }
    }

    fn states(&self, is_upper: bool) -> &FixedBitSet {
        if is_upper { &self.possible } else { &self.sure }
    }
}

/// What the steps of a chain earn. An empty slice stands for zeros.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Earnings<'a, T> {
    /// By state: for each step, or on a CTMC for each unit of time.
    pub states: &'a [T],
    /// By transition, its probability or rate times its reward.
    pub transitions: &'a [T],
}

impl<'a, T> Earnings<'a, T> {
    /// See the fields.
    pub fn new(states: &'a [T], transitions: &'a [T]) -> Self {
        Self { states, transitions }
    }
}

/// Answers questions about one target and one condition.
///
/// A result has one value for each of the states that were asked for, in their order. It means something only where the
/// condition [is reachable](Self::reachable). Strategies may use memory, and must reach the condition with some
/// probability.
#[derive(Debug)]
pub struct Conditional<'a> {
    graph: Graph<'a>,
    limits: &'a Limits,
    target: Event,
    condition: Event,
    is_upper: bool,
    precision: f64,
}

/// A strategy that remembers which of the target and the condition it has met.
#[derive(Clone, Debug)]
pub struct Strategy {
    /// By state, the row before either, after the target, and after the condition.
    rows: [Vec<u32>; 3],
    /// By state, the value before either, and after the condition.
    values: [Vec<Option<f64>>; 2],
}

impl Strategy {
    /// The row to take in a state. What has been met includes that state.
    pub fn choice(&self, state: usize, has_met_target: bool, has_met_condition: bool) -> usize {
        self.rows[if has_met_condition { 2 } else { usize::from(has_met_target) }][state] as usize
    }

    /// The probability that it attains from there on, unless it never meets the condition.
    pub fn value(&self, state: usize, has_met_target: bool, has_met_condition: bool) -> Option<f64> {
        if has_met_target { Some(1.0) } else { self.values[usize::from(has_met_condition)][state] }
    }
}

/// A probability from bounds on the odds that a strategy maximises: those for the target, or for a minimum against it.
fn probability_of(odds: Bounds, optimum: Optimum) -> Bounds {
    let against = match optimum {
        Optimum::Max => [1.0 / odds.lower, 1.0 / odds.upper],
        Optimum::Min => [odds.upper, odds.lower],
    };
    let [lower, upper] = against.map(|against| 1.0 / (1.0 + against));
    Bounds { lower: below(lower, operations(3)), upper: above(upper, operations(3)).min(1.0) }
}

impl<'a> Conditional<'a> {
    /// The precision is 1e-6. When a limit is reached, the work stops with the bounds that it has, if it has any.
    pub fn new(model: &'a Model, limits: &'a Limits, target: Event, condition: Event) -> Self {
        Self { graph: Graph::new(model, limits), limits, target, condition, is_upper: false, precision: 1e-6 }
    }

    /// Sets how far apart the bounds may be, relative to the value.
    #[must_use]
    pub fn precision(self, precision: f64) -> Self {
        Self { precision, ..self }
    }

    /// Where an event is not known, the results are about a value that is no greater than the true one. This asks for one
    /// that is no less.
    #[must_use]
    pub fn upper(self, is_upper: bool) -> Self {
        Self { is_upper, ..self }
    }

    /// The states from which the condition can surely be reached.
    pub fn reachable(&self) -> Result<FixedBitSet, SolveError> {
        Ok(self.graph.exists_until(&self.all(), &self.condition.sure)?)
    }

    fn all(&self) -> FixedBitSet {
        everything(self.graph.model.states())
    }

    fn floats(&self) -> Floats<'a> {
        Floats { model: self.graph.model, limits: self.limits, precision: SHARE * self.precision.min(0.1) }
    }

    fn rationals<'e>(&'e self, entries: &'e [RBig]) -> Rationals<'e> {
        Rationals { model: self.graph.model, limits: self.limits, entries }
    }

    /// What is left to do after the condition, its opposite, and what is left after the target. Each comes with the states
    /// where it begins.
    fn sequels(&self, optimum: Optimum) -> [(Reaching<'_>, FixedBitSet); 3] {
        let meeting = Reaching { target: self.target.states(self.is_upper), negated: false, optimum };
        let missing = Reaching { negated: true, optimum: optimum.opposite(), ..meeting };
        let condition = Reaching { target: self.condition.states(self.is_upper), ..meeting };
        let after_target = without(&self.target.sure, &self.condition.sure);
        [(meeting, self.condition.sure.clone()), (missing, self.condition.sure.clone()), (condition, after_target)]
    }

    /// A state that is unknown counts as meeting both on the upper side, and only the condition on the lower.
    fn stakes<T: Clone>(
        &self,
        optimum: Optimum,
        [meeting, missing, condition]: [Vec<T>; 3],
        [zero, one]: [T; 2],
    ) -> Stakes<T> {
        let stakes = |state| match state {
            _ if self.condition.sure.contains(state) => [&meeting[state], &missing[state]],
            _ if self.target.sure.contains(state) => [&condition[state], &zero],
            _ if !self.target.possible.contains(state) && !self.condition.possible.contains(state) => [&zero, &zero],
            _ if self.is_upper => [&one, &zero],
            _ => [&zero, &one],
        };
        let order = if optimum == Optimum::Max { [0, 1] } else { [1, 0] };
        order.map(|which| (0..self.graph.model.states()).map(|state| stakes(state)[which].clone()).collect())
    }

    fn solved_stakes<N: Numerics>(&self, numerics: &N, optimum: Optimum) -> Result<Stakes<N::Value>, SolveError> {
        let [meeting, missing, condition] =
            self.sequels(optimum).map(|(event, from)| numerics.probability(event, &from));
        Ok(self.stakes(optimum, [meeting?, missing?, condition?], [N::ZERO, N::ONE]))
    }

    fn odds(&self, optimum: Optimum) -> Result<Odds<'_>, SolveError> {
        let (all, solver) = (self.all(), Solver::new(self.graph.model, self.limits));
        let [(meeting, _), _, (condition, _)] = self.sequels(optimum);
        let [meeting, condition] = [meeting, condition].map(|event| solver.extremes(&event.query(&all), optimum));
        let (meeting, condition) = (meeting?, condition?);
        let outside = |states: &FixedBitSet| all.ones().map(|state| !states.contains(state)).collect::<Vec<bool>>();
        let positive = self.stakes(optimum, [&meeting.zero, &meeting.top, &condition.zero].map(outside), [false, true]);
        let ends = &self.target.possible | &self.condition.possible;
        Ok(Odds::new(&self.graph, ends, positive.map(|positive| select(all.len(), |state| positive[state])))?)
    }

    /// The states where the probability is 0, and those where it is 1, from the graph alone.
    pub fn extremes(&self, optimum: Optimum) -> Result<Extremes, SolveError> {
        Ok(extremes(&self.odds(optimum)?, optimum))
    }

    /// Bounds on the probability. On an MDP, the work grows with the number of different values.
    pub fn probability(&self, optimum: Optimum, states: &FixedBitSet) -> Result<Vec<Bounds>, SolveError> {
        self.search(optimum, states, |search| search.narrow(|odds| self.is_precise(odds, optimum)))
    }

    /// Bounds that need not be narrow, but leave out a threshold wherever the probability is not close to it. One pass
    /// serves all the states.
    pub fn probability_beside(
        &self,
        threshold: f64,
        optimum: Optimum,
        states: &FixedBitSet,
    ) -> Result<Vec<Bounds>, SolveError> {
        let odds = if optimum == Optimum::Max { threshold / (1.0 - threshold) } else { (1.0 - threshold) / threshold };
        self.search(optimum, states, |search| search.separate(odds.max(0.0)))
    }

    fn is_precise(&self, odds: Bounds, optimum: Optimum) -> bool {
        let Bounds { lower, upper } = probability_of(odds, optimum);
        upper - lower <= self.precision * lower
    }

    fn search(
        &self,
        optimum: Optimum,
        states: &FixedBitSet,
        work: impl FnOnce(&mut Search) -> Result<(), SolveError>,
    ) -> Result<Vec<Bounds>, SolveError> {
        let odds = self.odds(optimum)?;
        let (open, mut found) = (odds.open(states), Vec::new());
        if !open.is_clear() {
            let mut search = Search::new(&odds, self.floats(), self.solved_stakes(&self.floats(), optimum)?, open)?;
            work(&mut search)?;
            found = search.bounds;
        }
        let Extremes { zero, top } = extremes(&odds, optimum);
        let bounds = |state| match zero.contains(state) || top.contains(state) {
            true => Bounds::point(top.contains(state).into()),
            false => probability_of(found[state], optimum),
        };
        Ok(states.ones().map(bounds).collect())
    }

    /// The probability in rationals. `entries` are the exact values of [`Model::values`].
    pub fn exact_probability(
        &self,
        entries: &[RBig],
        optimum: Optimum,
        states: &FixedBitSet,
    ) -> Result<Vec<RBig>, SolveError> {
        let (odds, numerics) = (self.odds(optimum)?, self.rationals(entries));
        let found = odds.exact(&numerics, self.solved_stakes(&numerics, optimum)?, &odds.open(states))?;
        let Extremes { zero, top } = extremes(&odds, optimum);
        let value = |state| match optimum {
            _ if zero.contains(state) || top.contains(state) => RBig::from(u8::from(top.contains(state))),
            Optimum::Max => &found[state] / (RBig::ONE + &found[state]),
            Optimum::Min => RBig::ONE / (RBig::ONE + &found[state]),
        };
        Ok(states.ones().map(value).collect())
    }

    /// A strategy that attains the probability from one state, within the precision. Both events must be known.
    pub fn strategy(&self, optimum: Optimum, start: usize) -> Result<Strategy, SolveError> {
        let (model, all, numerics) = (self.graph.model, self.all(), self.floats());
        let failure = || match self.limits.reached() {
            Some(_) => SolveError::Stopped,
            None => SolveError::TooLarge("the solver could not find one within its limits".into()),
        };
        let rows =
            |event: Reaching| match numerics.solver(model, &all).strategy(true).solve(&event.query(&all), optimum)? {
                _ if !model.has_choices() => Ok(first_choices(model)),
                solution => solution.strategy().map(|strategy| strategy.rows.clone()).ok_or_else(failure),
            };
        let ([(meeting, _), _, (condition, _)], odds) = (self.sequels(optimum), self.odds(optimum)?);
        let (stakes, mut after_target) = (self.solved_stakes(&numerics, optimum)?, rows(condition)?);
        let mut before = odds.cautious.clone();
        if !odds.positive.contains(start) {
            // Every strategy has the same value, provided that it may meet the condition.
            self.graph.choose_towards(&self.condition.sure, &all, |_| true, &mut before);
            after_target.clone_from(&before);
        } else if !odds.infinite.contains(start) {
            let mut search = Search::new(&odds, numerics, stakes.clone(), select(all.len(), |state| state == start))?;
            search.narrow(|odds| self.is_precise(odds, optimum))?;
            before = self.is_precise(search.bounds[start], optimum).then_some(search.policy).ok_or_else(failure)?;
        }
        let cut = Cut::new(model, &(&self.target.sure | &self.condition.sure), Some(&before))?;
        let [gains, losses] = stakes.map(|stakes| numerics.total(&cut, stakes, &all));
        let (meeting_or_missing, is_max) = (gains?.into_iter().zip(losses?), optimum == Optimum::Max);
        let value = |(gain, loss): (Bounds, Bounds)| {
            let (gain, loss) = (gain.middle(), loss.middle());
            Some(if is_max { gain } else { loss } / (gain + loss)).filter(|value| value.is_finite())
        };
        let mut values: Vec<Option<f64>> = meeting_or_missing.map(value).collect();
        if !odds.positive.contains(start) {
            without(&self.reachable()?, &odds.positive).ones().for_each(|state| values[state] = Some((!is_max).into()));
        }
        let later = numerics.probability(meeting, &all)?.into_iter().map(|bounds| Some(bounds.middle())).collect();
        Ok(Strategy { rows: [before, after_target, rows(meeting)?], values: [values, later] })
    }

    /// Bounds on the expected reward until the target, on a chain. It is infinite if the target may be missed although the
    /// condition is met. Each number of the earnings is within the model's relative error and `error` of its exact value.
    pub fn reward(&self, earnings: Earnings<f64>, error: f64, states: &FixedBitSet) -> Result<Vec<Bounds>, SolveError> {
        let error = 1.01 * (error + self.graph.model.relative_error());
        let enclose = |&earned: &f64| if earned == 0.0 { Bounds::ZERO } else { Bounds::around([earned; 2], error) };
        let [by_state, by_transition] =
            [earnings.states, earnings.transitions].map(|all| Vec::from_iter(all.iter().map(enclose)));
        let shares = self.earned(&self.floats(), Earnings::new(&by_state, &by_transition), states)?;
        let bounds = |share: Option<[Bounds; 2]>| {
            share.map_or(Bounds::point(f64::INFINITY), |[earned, met]| quotient(earned, met))
        };
        Ok(shares.into_iter().map(bounds).collect())
    }

    /// As [`reward`](Self::reward), in rationals.
    pub fn exact_reward(
        &self,
        entries: &[RBig],
        earnings: Earnings<RBig>,
        states: &FixedBitSet,
    ) -> Result<Vec<Exact>, SolveError> {
        let value = |share: Option<[RBig; 2]>| match share {
            Some([earned, met]) if !met.is_zero() => Exact::Finite(earned / met),
            _ => Exact::Infinite,
        };
        Ok(self.earned(&self.rationals(entries), earnings, states)?.into_iter().map(value).collect())
    }

    /// What the paths that meet the condition add to the expected reward, and their probability. `None` is infinity.
    fn earned<N: Numerics>(
        &self,
        numerics: &N,
        earnings: Earnings<N::Value>,
        states: &FixedBitSet,
    ) -> Result<Vec<Option<[N::Value; 2]>>, SolveError> {
        let (graph, model, all) = (&self.graph, self.graph.model, self.all());
        let fits = [0, model.states()].contains(&earnings.states.len())
            && [0, model.transitions()].contains(&earnings.transitions.len());
        if model.kind() == Kind::Mdp || !fits {
            return Err(SolveError::Invalid("a conditional reward needs a chain, and earnings that fit it".into()));
        }
        let (target, condition) = (&self.target.possible, self.condition.states(self.is_upper));
        let missing = complement(&graph.almost_surely_reaching(target)?);
        let unknown = if self.is_upper { without(target, &self.target.sure) } else { FixedBitSet::new() };
        let infinite = graph.exists_until(&complement(target), &(&(condition & &missing) | &unknown))?;
        let meeting = |target| numerics.probability(Reaching { target, negated: false, optimum: Optimum::Max }, &all);
        let (met, opposite) = (meeting(condition)?, self.condition.states(!self.is_upper));
        let (zero, one) = (N::ZERO, N::ONE);
        // A step counts with the probability that the condition is met after it.
        let earned = |state: usize, weights: Option<&[N::Value]>| {
            let weight = |state: usize| weights.map_or(&one, |weights| &weights[state]);
            let steps = model
                .entries(state)
                .filter_map(|entry| Some([earnings.transitions.get(entry)?, weight(model.columns()[entry] as usize)]));
            N::sum_of_products(steps.chain(earnings.states.get(state).map(|earned| [earned, weight(state)])))
        };
        let after = without(&without(condition, target), &missing);
        let rewards = all.ones().map(|state| if target.contains(state) { zero.clone() } else { earned(state, None) });
        let later = numerics.total(&Cut::new(model, target, None)?, rewards.collect(), &after)?;
        let ends = target | condition;
        let rewards = all.ones().map(|state| match state {
            _ if after.contains(state) => later[state].clone(),
            _ if ends.contains(state) => zero.clone(),
            _ => earned(state, Some(&met)),
        });
        let total = numerics.total(&Cut::new(model, &ends, None)?, rewards.collect(), &without(states, &infinite))?;
        let met = if opposite == condition { met } else { meeting(opposite)? };
        Ok(states
            .ones()
            .map(|state| (!infinite.contains(state)).then(|| [total[state].clone(), met[state].clone()]))
            .collect())
    }
}

fn extremes(odds: &Odds, optimum: Optimum) -> Extremes {
    let (zero, top) = (complement(&odds.positive), odds.infinite.clone());
    if optimum == Optimum::Max { Extremes { zero, top } } else { Extremes { zero: top, top: zero } }
}

#[cfg(test)]
mod tests;
