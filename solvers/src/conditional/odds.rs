//! The greatest odds that a strategy can have: its expected gain over its expected loss.
//!
//! A path gains and loses at the first *end* that it meets, and a path that meets none counts for nothing. The best
//! strategy needs no memory, but depends on the state where it starts.
//!
//! The odds are at most `k` if no strategy has a positive *balance*, which is the gain less `k` times the loss. If one
//! has, its own odds are the next `k` (Dinkelbach's method). That takes no longer when ends are rarely met. Where value
//! iteration is too slow, and in rationals, a path starts again until it loses (Baier, Klein, Klüppelholz and Märcker,
//! 2014), which leaves an ordinary total reward.

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use super::cut::{Cut, Rows};
use super::numerics::{Floats, Numerics, Rationals, finite, quotient};
use crate::budget::{Budget, Halt, Stopped};
use crate::graph::{Components, Graph, NONE, Tarjan, complement, select, without};
use crate::rounding::{TINY, input_error, operations};
use crate::unbounded::first_choices;
use crate::{Bounds, EndComponents, Optimum, Query, Rewards, SolveError, Solver};

/// How many sweeps over the model one balance may take.
const MOST_SWEEPS: u64 = 1 << 12;
/// How often the strategy of one state may be improved.
const MOST_ROUNDS: usize = 100;
/// Dinkelbach's method mostly needs no more rounds than this.
const PLAIN_ROUNDS: usize = 4;

/// By state, what an end gains and what it loses. Each is at most 1.
pub(super) type Stakes<T> = [Vec<T>; 2];

/// What the graph shows.
pub(super) struct Odds<'a> {
    graph: &'a Graph<'a>,
    ends: FixedBitSet,
    /// Where the odds are above 0.
    pub positive: FixedBitSet,
    /// Where a strategy may gain and never loses.
    pub infinite: FixedBitSet,
    /// Where a strategy never loses.
    safe: FixedBitSet,
    /// By state, a row that attains infinite odds, or else keeps it safe, if it can.
    pub cautious: Vec<u32>,
}

impl<'a> Odds<'a> {
    pub fn new(graph: &'a Graph<'a>, ends: FixedBitSet, [gaining, losing]: [FixedBitSet; 2]) -> Result<Self, Stopped> {
        let (inner, states) = (complement(&ends), ends.len());
        let safe = complement(&graph.prob_positive_forall(&losing, &inner));
        let (stays_safe, goal) = (|row| graph.stays_in(row, &safe), &gaining & &safe);
        let (mut cautious, mut towards) = (first_choices(graph.model), vec![NONE; states]);
        graph.pick(&safe, stays_safe, &mut cautious);
        graph.choose_towards(&goal, &(&safe & &inner), stays_safe, &mut towards);
        let infinite = select(states, |state| goal.contains(state) || towards[state] != NONE);
        without(&infinite, &goal).ones().for_each(|state| cautious[state] = towards[state]);
        Ok(Self { positive: graph.exists_until(&inner, &gaining)?, graph, ends, infinite, safe, cautious })
    }

    /// Those of some states whose odds are neither 0 nor infinite.
    pub fn open(&self, states: &FixedBitSet) -> FixedBitSet {
        without(&(states & &self.positive), &self.infinite)
    }

    /// The model in which a path goes back to the start, unless it loses. Half of each loss counts, so that what is left
    /// of 1 keeps its digits. Where a strategy can avoid losing, it may go back at once.
    fn restarting(&self, start: usize, loss: impl Fn(usize) -> f64) -> Result<Cut, SolveError> {
        let (model, mut rows) = (self.graph.model, Rows::new(self.graph.model));
        for state in 0..model.states() {
            if self.ends.contains(state) {
                let half = loss(state) / 2.0;
                rows.add([(start, 1.0 - half), (model.states(), half)].into_iter().filter(|&(_, weight)| weight > 0.0));
            } else {
                rows.copy(model.choices(state));
                if self.safe.contains(state) {
                    rows.add([(start, 1.0)]);
                }
            }
            rows.end_state();
        }
        rows.finish()
    }

    /// By state, the odds in those `open` ones.
    pub fn exact(
        &self,
        numerics: &Rationals,
        stakes: Stakes<RBig>,
        open: &FixedBitSet,
    ) -> Result<Vec<RBig>, SolveError> {
        let (model, [mut gains, losses]) = (self.graph.model, stakes);
        let mut odds = vec![RBig::ZERO; model.states()];
        if !model.has_choices() {
            let cut = Cut::new(model, &self.ends, None)?;
            let (gains, losses) = (numerics.total(&cut, gains, open)?, numerics.total(&cut, losses, open)?);
            open.ones().for_each(|state| odds[state] = &gains[state] / &losses[state]);
            return Ok(odds);
        }
        gains.push(RBig::ZERO);
        let query = Query::Total { rewards: Rewards { states: &gains, choices: &[] } };
        for start in open.ones() {
            if self.graph.watch.is_stopped() {
                return Err(SolveError::Stopped);
            }
            let rough =
                |state: usize| if losses[state].is_zero() { 0.0 } else { losses[state].to_f64().value().max(TINY) };
            let cut = self.restarting(start, rough)?;
            let mut entries = cut.entries(model, numerics.entries);
            for state in self.ends.ones().filter(|&state| !losses[state].is_zero()) {
                let (first, half) =
                    (cut.model.entries(cut.model.choices(state).start).start, &losses[state] / RBig::from(2));
                (entries[first], entries[first + 1]) = (RBig::ONE - &half, half);
            }
            let needed = select(cut.model.states(), |state| state == start);
            let solver = Solver::new(&cut.model, numerics.limits).needed(Some(&needed));
            odds[start] =
                finite(solver.solve_exact(&entries, &query, Optimum::Max)?.swap_remove(start)) / RBig::from(2);
        }
        Ok(odds)
    }
}

/// Bounds on the odds of some open states, which grow narrower.
pub(super) struct Search<'a> {
    odds: &'a Odds<'a>,
    numerics: Floats<'a>,
    stakes: Stakes<Bounds>,
    open: FixedBitSet,
    /// By state.
    pub bounds: Vec<Bounds>,
    /// By state, the most that the odds of its best policy so far can be.
    attained: Vec<f64>,
    /// The last policy that has raised a lower bound.
    pub policy: Vec<u32>,
    /// `None` on a chain, and once iteration has proved too slow.
    balance: Option<Balance<'a>>,
}

impl<'a> Search<'a> {
    pub fn new(
        odds: &'a Odds<'a>,
        numerics: Floats<'a>,
        stakes: Stakes<Bounds>,
        open: FixedBitSet,
    ) -> Result<Self, SolveError> {
        let (states, has_choices) = (open.len(), odds.graph.model.has_choices());
        let balance = has_choices.then(|| Balance::new(odds, &open, numerics.precision)).transpose()?;
        let (bounds, attained) = (vec![Bounds::up_to(f64::INFINITY); states], vec![0.0; states]);
        let mut search =
            Self { odds, numerics, stakes, open, bounds, attained, policy: odds.cautious.clone(), balance };
        if !has_choices && !search.open.is_clear() {
            search.bounds = search.odds_of(&odds.cautious)?;
        }
        Ok(search)
    }

    /// By open state, the odds that a policy has.
    pub fn odds_of(&self, policy: &[u32]) -> Result<Vec<Bounds>, SolveError> {
        let cut = Cut::new(self.odds.graph.model, &self.odds.ends, Some(policy))?;
        let [gains, losses] = self.stakes.clone().map(|stakes| self.numerics.total(&cut, stakes, &self.open));
        Ok(gains?.into_iter().zip(losses?).map(|(gain, loss)| quotient(gain, loss)).collect())
    }

    fn try_policy(&mut self, policy: Vec<u32>) -> Result<(), SolveError> {
        let (odds, mut is_better) = (self.odds_of(&policy)?, false);
        for state in self.open.ones() {
            if odds[state].lower > self.bounds[state].lower {
                (self.bounds[state].lower, self.attained[state], is_better) =
                    (odds[state].lower, odds[state].upper, true);
            }
        }
        if is_better {
            self.policy = policy;
        }
        Ok(())
    }

    /// Makes a number the upper bound where the odds are no greater, and gives a policy that beats it elsewhere.
    fn test(&mut self, number: f64) -> Option<Vec<u32>> {
        let balance = self.balance.as_mut().filter(|_| number.is_finite())?;
        let Ok(policy) = balance.solve(&self.stakes, number) else {
            self.balance = None;
            return None;
        };
        for state in self.open.ones().filter(|&state| balance.of(state) <= 0.0) {
            self.bounds[state].upper = self.bounds[state].upper.min(number);
        }
        Some(policy)
    }

    /// Finds in all states at once which side of a number their odds are on, unless they are close to it.
    pub fn separate(&mut self, number: f64) -> Result<(), SolveError> {
        let margin = 1.0 + 8.0 * self.numerics.precision;
        self.test(number / margin);
        self.test(number * margin).map_or(Ok(()), |policy| self.try_policy(policy))
    }

    /// Narrows the bounds of each open state until they are good enough, or until a limit is reached.
    pub fn narrow(&mut self, is_enough: impl Fn(Bounds) -> bool) -> Result<(), SolveError> {
        let (graph, margin) = (self.odds.graph, 1.0 + 2.0 * self.numerics.precision);
        for state in self.open.clone().into_ones().filter(|_| graph.model.has_choices()) {
            for round in 0..MOST_ROUNDS {
                if round >= PLAIN_ROUNDS && !is_enough(self.bounds[state]) {
                    self.bisect(state)?;
                }
                let (number, before) = (self.attained[state] * margin, self.bounds[state].lower);
                if is_enough(self.bounds[state]) {
                    break;
                } else if graph.watch.is_stopped() {
                    return Ok(());
                }
                let policy = self.test(number);
                if self.bounds[state].upper <= number {
                    break;
                }
                policy.map_or(Ok(()), |policy| self.try_policy(policy))?;
                if self.bounds[state].lower == before {
                    self.restart(state)?;
                    break;
                }
            }
        }
        Ok(())
    }

    /// Halves the logarithm of the bounds. Where better strategies meet an end ever more rarely, each round alone would
    /// gain little.
    fn bisect(&mut self, state: usize) -> Result<(), SolveError> {
        let Bounds { lower, upper } = self.bounds[state];
        let number = if upper.is_finite() {
            lower.sqrt() * upper.sqrt()
        } else {
            16.0 * lower.max(lower * lower).max(lower.sqrt())
        };
        let policy = self.test(number).filter(|_| self.bounds[state].upper > number);
        policy.map_or(Ok(()), |policy| self.try_policy(policy))
    }

    fn restart(&mut self, start: usize) -> Result<(), SolveError> {
        let [gains, losses] = &self.stakes;
        let cut = self.odds.restarting(start, |state| losses[state].lower)?;
        let rewards: Vec<f64> = gains.iter().map(|gain| gain.upper / 2.0).chain([0.0]).collect();
        let query = Query::Total { rewards: Rewards { states: &rewards, choices: &[] } };
        let needed = select(cut.model.states(), |state| state == start);
        let solution = self.numerics.solver(&cut.model, &needed).strategy(true).solve(&query, Optimum::Max)?;
        self.bounds[start].upper = self.bounds[start].upper.min(solution.bounds(start).upper);
        let Some(strategy) = solution.strategy() else { return Ok(()) };
        let row = |(state, &cautious): (usize, &u32)| cut.origins[strategy.choice(state, 0)].unwrap_or(cautious);
        self.try_policy(self.odds.cautious.iter().enumerate().map(row).collect())
    }
}

/// Upper bounds on the greatest balance, by optimistic value iteration on numbers of either sign.
///
/// The errors are relative to the gain and the loss of each strategy, so one that rarely meets an end is judged as
/// precisely as any other. A balance of exactly 0 stays so.
struct Balance<'a> {
    odds: &'a Odds<'a>,
    /// The states of an end component are adjacent.
    components: Components,
    merged: EndComponents,
    /// By state, the state that stands for its end component, or else itself.
    leaders: Vec<u32>,
    /// By leader.
    values: Vec<f64>,
    /// The relative error of one row.
    error: f64,
    /// By how much a sweep overstates each row, so that the proof succeeds before the iteration has converged.
    slack: f64,
}

impl<'a> Balance<'a> {
    fn new(odds: &'a Odds<'a>, open: &FixedBitSet, precision: f64) -> Result<Self, Stopped> {
        let (model, inner) = (odds.graph.model, complement(&odds.ends));
        let successors = |state| model.neighbours(state).iter().copied();
        let mut components = Tarjan::new(model.states()).search(inner.ones(), open.ones(), successors);
        let merged = odds.graph.end_components(&(&inner & &odds.safe))?;
        let mut first = vec![NONE; merged.count()];
        let mut leaders: Vec<u32> = (0..model.states() as u32).collect();
        for (state, end) in inner.ones().filter_map(|state| Some((state, merged.of(state)?))) {
            first[end] = first[end].min(state as u32);
            leaders[state] = first[end];
        }
        (0..components.len())
            .for_each(|index| components.get_mut(index).sort_by_key(|&state| merged.of(state as usize)));
        let longest = (0..model.rows()).map(|row| model.entries(row).len()).max().unwrap_or(0);
        let error = 2.0 * input_error(model) + operations(2 * longest + 8);
        let slack = (precision / 16384.0).max(4.0 * error);
        Ok(Self { odds, components, merged, leaders, values: vec![0.0; model.states()], error, slack })
    }

    fn of(&self, state: usize) -> f64 {
        self.values[self.leaders[state] as usize]
    }

    /// The best row that leaves a group, with its balance raised by a relative margin. No row means to stay safe.
    fn best(&self, group: &[u32], margin: f64) -> (f64, Option<(u32, u32)>) {
        let (model, leader) = (self.odds.graph.model, self.leaders[group[0] as usize]);
        let mut best = (if self.odds.safe.contains(leader as usize) { 0.0 } else { f64::NEG_INFINITY }, None);
        for (state, row) in group.iter().flat_map(|&state| model.choices(state as usize).map(move |row| (state, row))) {
            let (mut sum, mut size, mut total, mut underflow) = (0.0, 0.0, 0.0, 0.0);
            for (next, weight) in model.row(row).filter(|&(next, _)| self.leaders[next] != leader) {
                let term = weight * self.of(next);
                (sum, size, total) = (sum + term, size + term.abs(), total + weight);
                underflow = if self.of(next) == 0.0 { underflow } else { TINY };
            }
            let value = (sum + margin * size + underflow) / total;
            if total > 0.0 && value > best.0 {
                best = (value, Some((state, row as u32)));
            }
        }
        best
    }

    /// Bounds the balance for some odds, and gives a policy that nearly attains it.
    fn solve(&mut self, [gains, losses]: &Stakes<Bounds>, number: f64) -> Result<Vec<u32>, Halt> {
        let Odds { graph, ends, cautious, .. } = self.odds;
        let (model, rounding) = (graph.model, operations(4));
        let mut budget = Budget::new(MOST_SWEEPS * (model.transitions() as u64).max(1 << 8), &graph.watch);
        for state in ends.ones() {
            let (gain, loss) = (gains[state].upper, number * losses[state].lower);
            self.values[state] = gain * (1.0 + rounding) - if loss < TINY { 0.0 } else { loss * (1.0 - rounding) };
        }
        let (mut policy, mut exits) = (cautious.clone(), FixedBitSet::with_capacity(model.states()));
        let components = std::mem::take(&mut self.components);
        for members in components.iter() {
            let groups: Vec<&[u32]> =
                members.chunk_by(|&a, &b| self.leaders[a as usize] == self.leaders[b as usize]).collect();
            let margin = if groups.len() == 1 { self.error } else { self.slack };
            self.iterate(members, &groups, margin, &mut budget)?;
            for (state, row) in groups.iter().filter_map(|group| self.best(group, margin).1) {
                policy[state as usize] = row;
                exits.insert(state as usize);
            }
        }
        self.components = components;
        let rows = self.merged.rows();
        graph.choose_towards(&exits, &self.merged.states(), |row| rows.contains(row), &mut policy);
        Ok(policy)
    }

    /// Raises the values of a component from below, until no row can raise them further.
    fn iterate(&mut self, members: &[u32], groups: &[&[u32]], margin: f64, budget: &mut Budget) -> Result<(), Halt> {
        let successors = || members.iter().flat_map(|&state| self.odds.graph.model.neighbours(state as usize));
        let work = successors().count() as u64;
        members.iter().for_each(|&state| self.values[state as usize] = 0.0);
        let least = successors().map(|&next| self.of(next as usize)).fold(0.0, f64::min);
        members
            .iter()
            .filter(|&&state| !self.odds.safe.contains(state as usize))
            .for_each(|&state| self.values[state as usize] = least);
        loop {
            budget.spend(work)?;
            for group in groups {
                let leader = self.leaders[group[0] as usize] as usize;
                self.values[leader] = self.best(group, margin).0;
            }
            if groups.len() == 1
                || groups.iter().all(|group| self.best(group, self.error).0 <= self.of(group[0] as usize))
            {
                return Ok(());
            }
        }
    }
}
