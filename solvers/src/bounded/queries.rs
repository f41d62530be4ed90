//! Each query with a horizon, as one or two passes.

use fixedbitset::FixedBitSet;

use super::pass::{Asymptote, HorizonBounds, Pass};
use super::poisson::{Period, Readout};
use super::recorder::StrategyRecorder;
use super::recurrence::{Recurrence, StepKind};
use super::uniformisation::Fast;
use crate::budget::Budget;
use crate::graph::{Graph, everything, select, without};
use crate::machine::within_pool;
use crate::query::Window;
use crate::rounding::{ROUNDOFF, input_error};
use crate::settings::Settings;
use crate::unbounded::{self, first_choices};
use crate::{Bounds, Horizon, Kind, Optimum, Query, Rewards, Solution, Strategy};

/// No pass is long enough to overflow with rewards up to this.
const REWARD_LIMIT: f64 = 1e290;

/// Solves queries that differ only in their last horizon. Several share one pass, so they have no `from` and no
/// strategy.
pub(crate) fn solve(graph: &Graph, queries: &[Query], optimum: Optimum, settings: &Settings) -> Vec<Solution> {
    within_pool(graph.model, || solve_together(graph, queries, optimum, settings))
}

fn solve_together(graph: &Graph, queries: &[Query], optimum: Optimum, settings: &Settings) -> Vec<Solution> {
    let model = graph.model;
    let needed = settings.needed_states(model);
    let solver = BoundedSolver { graph, optimum, settings, needed: &needed };
    let later = settings.wants_strategy(model).then(|| Strategy { rows: first_choices(model), changes: Vec::new() });
    let mut recorder = StrategyRecorder::new(later);
    let horizons: Vec<Horizon> = queries.iter().filter_map(Query::horizon).collect();
    let is_huge = |rewards: Rewards| rewards.states.iter().chain(rewards.choices).any(|&reward| reward > REWARD_LIMIT);
    let readings = match queries[0] {
        query if query.rewards().is_some_and(is_huge) => {
            vec![solver.constant(|_| Bounds::up_to(f64::INFINITY)); queries.len()]
        }
        Query::Next { target } => solver.next(target, &mut recorder),
        Query::Until { stay, target, from, to, negated } => {
            let until = Until { stay, target, negated };
            match Window::new(from, to) {
                Window::Empty => vec![solver.constant(|_| Bounds::point(until.failure()))],
                Window::Open { from: None, .. } => solver.until(until, &horizons, 0.0, &mut recorder),
                Window::Open { from: Some(from), .. } => vec![solver.delayed(until, from, to, &mut recorder)],
            }
        }
        Query::Cumulative { rewards, .. } => solver.cumulative(rewards, &horizons, &mut recorder),
        Query::Instantaneous { rewards, .. } => solver.instantaneous(rewards, &horizons, &mut recorder),
        _ => unreachable!("the query has no horizon"),
    };
    let mut strategy = recorder.finish();
    let solutions = queries.iter().zip(readings).map(|(query, mut reading)| {
        solver.sharpen(query, &mut reading);
        Solution::new(reading.bounds, query.ceiling(), reading.cut_short, settings).with_strategy(strategy.take())
    });
    solutions.collect()
}

#[derive(Clone, Copy)]
struct Until<'a> {
    stay: &'a FixedBitSet,
    target: &'a FixedBitSet,
    negated: bool,
}

impl<'a> Until<'a> {
    /// The value of a path that does not satisfy the until.
    fn failure(self) -> f64 {
        f64::from(self.negated)
    }

    fn unbounded(self) -> Query<'a> {
        Query::Until { stay: self.stay, target: self.target, from: None, to: None, negated: self.negated }
    }
}

#[derive(Clone, Copy)]
struct BoundedSolver<'a> {
    graph: &'a Graph<'a>,
    optimum: Optimum,
    settings: &'a Settings<'a>,
    needed: &'a [u32],
}

impl<'a> BoundedSolver<'a> {
    fn pass(&self, asymptote: Option<Asymptote<'a>>) -> Pass<'a> {
        Pass { needed: self.needed, optimum: self.optimum, settings: self.settings, asymptote }
    }

    fn is_timed(&self) -> bool {
        self.graph.model.kind() == Kind::Ctmc
    }

    fn constant(&self, bounds: impl Fn(usize) -> Bounds) -> HorizonBounds {
        HorizonBounds { bounds: self.needed.iter().map(|&state| bounds(state as usize)).collect(), cut_short: None }
    }

    fn count_steps(
        &self,
        pass: &Pass,
        recurrence: &Recurrence,
        horizons: &[Horizon],
        recorder: &mut StrategyRecorder,
    ) -> Vec<HorizonBounds> {
        let steps: Vec<u64> = horizons.iter().map(|horizon| horizon.steps()).collect();
        pass.count_steps(self.graph.model, recurrence, StepKind::Step, &steps, recorder)
    }

    /// For values that are not monotone in time. In a state that is faster than the cap, nothing is known of them.
    fn count_time(&self, recurrence: &Recurrence, horizons: &[Horizon], readout: Readout) -> Vec<HorizonBounds> {
        let states = self.graph.model.states();
        let greatest = || vec![(0..states).map(recurrence.initial).fold(0.0, f64::max); states];
        let sides = [Fast::Frozen(&|| vec![0.0; states]), Fast::Frozen(&greatest)];
        self.pass(None).count_stiff_time(self.graph.model, recurrence, &periods(0.0, horizons), readout, sides)
    }

    /// The expected value at each horizon.
    fn expect(
        &self,
        recurrence: &Recurrence,
        horizons: &[Horizon],
        recorder: &mut StrategyRecorder,
    ) -> Vec<HorizonBounds> {
        if self.is_timed() {
            self.count_time(recurrence, horizons, Readout::End)
        } else {
            self.count_steps(&self.pass(None), recurrence, horizons, recorder)
        }
    }

    /// The needed states' bounds for a query without a horizon.
    fn asymptote(&self, query: &Query) -> Vec<Bounds> {
        let settings = Settings { precision: self.settings.precision / 16.0, strategy: false, ..*self.settings };
        unbounded::solve(self.graph, query, self.optimum, &settings).bounds
    }

    fn next(&self, target: &FixedBitSet, recorder: &mut StrategyRecorder) -> Vec<HorizonBounds> {
        let recurrence = Recurrence {
            initial: &|state| f64::from(target.contains(state)),
            fixed: &|_| None,
            rewards: Rewards::NONE,
        };
        let kind = if self.is_timed() { StepKind::Jump } else { StepKind::Step };
        self.pass(None).count_steps(self.graph.model, &recurrence, kind, &[1], recorder)
    }

    fn until(
        &self,
        until: Until,
        horizons: &[Horizon],
        start: f64,
        recorder: &mut StrategyRecorder,
    ) -> Vec<HorizonBounds> {
        let Until { stay, target, negated } = until;
        // A state that cannot matter must not set the uniformisation rate.
        let moving = if self.is_timed() {
            without(&self.graph.prob_positive_exists(target, stay), target)
        } else {
            without(stay, target)
        };
        let initial = |state| f64::from(target.contains(state) != negated);
        let fixed = |state| (!moving.contains(state)).then(|| initial(state));
        let asymptote = || self.asymptote(&until.unbounded());
        let pass = self.pass(Some(Asymptote::new(!negated, &asymptote)));
        let recurrence = Recurrence { initial: &initial, fixed: &fixed, rewards: Rewards::NONE };
        if !self.is_timed() {
            return self.count_steps(&pass, &recurrence, horizons, recorder);
        }
        // Slowing states down cannot help to meet a deadline, and having no deadline cannot hurt.
        let everywhere = BoundedSolver { settings: &Settings { needed: None, ..*self.settings }, ..*self };
        let end = |bounds: Bounds| if negated { bounds.lower } else { bounds.upper };
        let without_deadline = || everywhere.asymptote(&until.unbounded()).into_iter().map(end).collect();
        let sides = if negated {
            [Fast::Frozen(&without_deadline), Fast::Slowed]
        } else {
            [Fast::Slowed, Fast::Frozen(&without_deadline)]
        };
        pass.count_stiff_time(self.graph.model, &recurrence, &periods(start, horizons), Readout::End, sides)
    }

    /// An until whose target counts only from some point on: first the values at that point, then the way there.
    fn delayed(
        &self,
        until: Until,
        from: Horizon,
        to: Option<Horizon>,
        recorder: &mut StrategyRecorder,
    ) -> HorizonBounds {
        let settings = Settings { precision: self.settings.precision / 2.0, needed: None, ..*self.settings };
        let at_from = match to {
            None => {
                let solution = unbounded::solve(self.graph, &until.unbounded(), self.optimum, &settings);
                *recorder = StrategyRecorder::new(solution.strategy);
                HorizonBounds { bounds: solution.bounds, cut_short: None }
            }
            Some(to) => {
                let everywhere =
                    BoundedSolver { settings: &settings, needed: &settings.needed_states(self.graph.model), ..*self };
                recorder.offset = from.steps();
                let end = if self.is_timed() { to } else { Horizon::Steps(to.steps() - from.steps()) };
                everywhere.until(until, &[end], from.time(), recorder).remove(0)
            }
        };
        recorder.offset = 0;
        let waiting =
            BoundedSolver { settings: &Settings { precision: settings.precision, ..*self.settings }, ..*self };
        let wait = |end: fn(Bounds) -> f64, recorder: &mut StrategyRecorder| {
            // In continuous time a path is almost surely in its state just before the point, too.
            let too_late = |state| self.is_timed() && !until.stay.contains(state);
            let initial = |state| if too_late(state) { until.failure() } else { end(at_from.bounds[state]).min(1.0) };
            let fixed = |state| (!until.stay.contains(state)).then_some(until.failure());
            let recurrence = Recurrence { initial: &initial, fixed: &fixed, rewards: Rewards::NONE };
            waiting.expect(&recurrence, &[from], recorder).remove(0)
        };
        let idle = &mut StrategyRecorder::idle();
        let (for_lower, for_upper) = if self.optimum == Optimum::Max { (recorder, idle) } else { (idle, recorder) };
        let (lower, upper) = (wait(|bounds| bounds.lower, for_lower), wait(|bounds| bounds.upper, for_upper));
        let reading = HorizonBounds::between(&lower, &upper);
        HorizonBounds { cut_short: at_from.cut_short.or(reading.cut_short), ..reading }
    }

    fn cumulative(
        &self,
        rewards: Rewards,
        horizons: &[Horizon],
        recorder: &mut StrategyRecorder,
    ) -> Vec<HorizonBounds> {
        let asymptote = || self.asymptote(&Query::Total { rewards });
        if !self.is_timed() {
            let pass = self.pass(Some(Asymptote::new(true, &asymptote)));
            let recurrence = Recurrence { initial: &|_| 0.0, fixed: &|_| None, rewards };
            return self.count_steps(&pass, &recurrence, horizons, recorder);
        }
        let initial = |state| rewards.of(state, state);
        let moving = self.leading_to_reward(&initial);
        let recurrence = Recurrence {
            initial: &initial,
            fixed: &|state| (!moving.contains(state)).then_some(0.0),
            rewards: Rewards::NONE,
        };
        let mut readings = self.count_time(&recurrence, horizons, Readout::Integral);
        if readings.iter().any(|reading| reading.cut_short.is_some()) {
            let totals = asymptote();
            for (bounds, total) in readings.iter_mut().flat_map(|reading| reading.bounds.iter_mut().zip(&totals)) {
                bounds.upper = bounds.upper.min(total.upper);
            }
        }
        readings
    }

    fn instantaneous(
        &self,
        rewards: Rewards,
        horizons: &[Horizon],
        recorder: &mut StrategyRecorder,
    ) -> Vec<HorizonBounds> {
        let initial = |state: usize| rewards.states.get(state).copied().unwrap_or(0.0);
        let moving = self.leading_to_reward(&initial);
        let recurrence = Recurrence {
            initial: &initial,
            fixed: &|state| (!moving.contains(state)).then_some(0.0),
            rewards: Rewards::NONE,
        };
        let mut readings = self.expect(&recurrence, horizons, recorder);
        for (reading, _) in readings.iter_mut().zip(horizons).filter(|(_, horizon)| horizon.is_start()) {
            *reading =
                self.constant(|state| Bounds::around([initial(state); 2], input_error(self.graph.model) + ROUNDOFF));
        }
        readings
    }

    fn leading_to_reward(&self, reward: &dyn Fn(usize) -> f64) -> FixedBitSet {
        let states = self.graph.model.states();
        self.graph.prob_positive_exists(&select(states, |state| reward(state) > 0.0), &everything(states))
    }

    /// Makes a value exact where the graph says that it is 0 or 1.
    fn sharpen(&self, query: &Query, reading: &mut HorizonBounds) {
        let ceiling = query.ceiling();
        let doubtful = reading.bounds.iter().any(|bounds| bounds.lower == 0.0 || bounds.upper >= ceiling);
        if doubtful
            && let Ok(extremes) =
                super::qualitative::extremes(self.graph, query, self.optimum, Budget::new(1 << 31, self.settings.watch))
        {
            for (bounds, &state) in reading.bounds.iter_mut().zip(self.needed) {
                if extremes.zero.contains(state as usize) {
                    *bounds = Bounds::ZERO;
                } else if extremes.top.contains(state as usize) {
                    *bounds = Bounds::point(ceiling);
                }
            }
        }
    }
}

fn periods(start: f64, ends: &[Horizon]) -> Vec<Period> {
    ends.iter().map(|end| Period::between(start, end.time())).collect()
}
