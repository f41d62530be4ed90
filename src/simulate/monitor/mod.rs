//! From one run to one sample of a probability or a reward.

mod budget;

use logic::full::{Bound, Formulas, Meter, Node, Query};
use logic::{Id, Measure, Moment, SimplePath, Sort, Window};

use self::budget::{Account, Balance, Budget, earns};
use super::automaton::{PathFormula, PathMonitor};
use super::observe::{FormulaTracker, Program, TrackedFormula};
use super::rewards::{RewardCache, RewardStructure};
use super::statistics::Sample;
use super::walker::{Sojourn, Walker};
use base::Limits;
use base::source::Diagnostic;

/// Unless a cap is given, a run is cut short after so many steps: if nothing bounds it, and if a time does.
const UNBOUNDED_STEPS: u64 = 10_000;
const TIMED_STEPS: u64 = 10_000_000;

/// A probability or a reward that runs are to estimate, compiled.
pub(super) struct Estimand<'a> {
    goal: Goal,
    rewards: Option<RewardStructure<'a>>,
    budget: Option<Budget<'a>>,
    /// After so many steps, a run is undecided.
    pub cap: u64,
    /// So many more steps may be taken if they use up some of the budget.
    allowance: u64,
}

enum Goal {
    Until {
        stay: TrackedFormula,
        target: TrackedFormula,
        from: f64,
        to: f64,
        negated: bool,
    },
    Path(PathFormula),
    RewardUntil(PathFormula),
    /// The time is infinite for the total reward.
    Cumulative(f64),
    Instantaneous(f64),
    /// An until whose bounds are the budget.
    Budgeted {
        stay: TrackedFormula,
        target: TrackedFormula,
        negated: bool,
    },
    /// What the steps earn that end within the budget.
    CumulativeInBudget,
    /// What is earned up to so many ticks, and by the steps that follow them at once.
    CumulativeInTicks(f64),
}

impl<'a> Estimand<'a> {
    /// The formula is a measure that runs can sample, with no other in it.
    pub fn new(program: &mut Program<'a>, formula: Id, cap: Option<u64>) -> Self {
        let estimand = match &program.formulas[formula] {
            Node::Measure(_, measure) => Self::of_measure(program, *measure),
            Node::Query(_, query) => Self::of_query(program, query),
            _ => unreachable!("only a measure is sampled"),
        };
        match cap {
            Some(cap) => Self { cap, allowance: 0, ..estimand },
            None => estimand,
        }
    }

    fn of_query(program: &mut Program<'a>, query: &'a Query) -> Self {
        let ticks = |bounds: &[Bound]| (bounds[0].meter == Meter::Ticks).then(|| bounds[0].limit.to_f64().value());
        let (goal, rewards, bounds) = match *query {
            Query::Budgeted { ref path, negated } => {
                let (stay, target) = (program.add(path.stay), program.add(path.target));
                let timed = |to| Goal::Until { stay, target, from: 0.0, to, negated };
                (ticks(&path.bounds).map_or(Goal::Budgeted { stay, target, negated }, timed), None, &path.bounds[..])
            }
            Query::Cumulative { rewards, ref bound } => {
                let bounds = std::slice::from_ref(bound);
                (ticks(bounds).map_or(Goal::CumulativeInBudget, Goal::CumulativeInTicks), Some(rewards), bounds)
            }
            _ => unreachable!("no run samples this query"),
        };
        let rewards = rewards.map(|rewards| RewardStructure::new(program, rewards));
        let budget = ticks(bounds).is_none().then(|| Budget::new(program, bounds));
        let (cap, allowance) = if budget.is_some() { (UNBOUNDED_STEPS, TIMED_STEPS) } else { (TIMED_STEPS, 0) };
        Self { goal, rewards, budget, cap, allowance }
    }

    fn of_measure(program: &mut Program<'a>, measure: Measure) -> Self {
        let formulas = program.formulas;
        let (goal, rewards, cap) = match measure {
            Measure::Probability(path) => {
                let goal = match formulas.simple_path(path) {
                    Some((SimplePath::Until(stay, target, Window { from, to }), negated)) => Goal::Until {
                        stay: program.add(stay),
                        target: program.add(target),
                        from: from.map_or(0.0, time),
                        to: to.map_or(f64::INFINITY, time),
                        negated,
                    },
                    _ => Goal::Path(PathFormula::new(program, path)),
                };
                (goal, None, path_cap(formulas, path))
            }
            Measure::RewardUntil(rewards, path) => {
                (Goal::RewardUntil(PathFormula::new(program, path)), Some(rewards), path_cap(formulas, path))
            }
            Measure::Cumulative(rewards, end) => (Goal::Cumulative(time(end)), Some(rewards), steps(end)),
            Measure::Instantaneous(rewards, at) => (Goal::Instantaneous(time(at)), Some(rewards), steps(at)),
            Measure::Total(rewards) => (Goal::Cumulative(f64::INFINITY), Some(rewards), UNBOUNDED_STEPS),
            Measure::LongRun(_) | Measure::LongRunReward(_) => unreachable!("no run samples the long run"),
        };
        Self {
            goal,
            rewards: rewards.map(|rewards| RewardStructure::new(program, rewards)),
            budget: None,
            cap,
            allowance: 0,
        }
    }

    pub fn is_reward(&self) -> bool {
        self.rewards.is_some()
    }

    /// Whether it is the probability that one until holds, or that it fails.
    pub fn is_until(&self) -> bool {
        matches!(self.goal, Goal::Until { .. } | Goal::Budgeted { .. })
    }

    /// Whether it is the probability that an until fails, as for `G`.
    pub fn is_negated(&self) -> bool {
        matches!(self.goal, Goal::Until { negated: true, .. } | Goal::Budgeted { negated: true, .. })
    }
}

fn time(moment: Moment) -> f64 {
    match moment {
        Moment::Step(step) => step as f64,
        Moment::Time(time) => time.get(),
    }
}

/// The steps that are allowed for reaching a moment.
fn steps(moment: Moment) -> u64 {
    match moment {
        Moment::Step(step) => step,
        Moment::Time(_) => TIMED_STEPS,
    }
}

/// Enough for every bound in the path, and some more if an operator has none.
fn path_cap(formulas: &Formulas, path: Id) -> u64 {
    let parts = formulas.parts_within(&[path], |id| formulas.sort(id) == Sort::Path);
    let bounded = parts.iter().map(|&id| match formulas[id] {
        Node::Next(_) => 1,
        Node::Until(.., Window { from, to }) => to.or(from).map_or(0, steps),
        _ => 0,
    });
    let is_open = parts.iter().any(|&id| matches!(formulas[id], Node::Until(.., Window { to: None, .. })));
    bounded.fold(if is_open { UNBOUNDED_STEPS } else { 0 }, u64::saturating_add)
}

/// One thread's view of an estimand along its runs.
pub(super) struct Monitor<'a> {
    estimand: &'a Estimand<'a>,
    path_monitor: Option<PathMonitor<'a>>,
    account: Account<'a>,
    cache: RewardCache,
    earned: f64,
}

/// What a monitor has kept of the sojourns that it has visited, unless its estimand needs an automaton.
pub(super) struct Memory {
    balance: Balance,
    earned: f64,
}

impl<'a> Monitor<'a> {
    pub fn new(formulas: &Formulas, estimand: &'a Estimand<'a>, limits: &'a Limits) -> Self {
        let path_monitor = match &estimand.goal {
            Goal::Path(path) | Goal::RewardUntil(path) => Some(PathMonitor::new(formulas, path, limits)),
            _ => None,
        };
        let account = estimand.budget.as_ref().map(Account::new).unwrap_or_default();
        Self { estimand, path_monitor, account, cache: RewardCache::default(), earned: 0.0 }
    }

    pub fn restart(&mut self) {
        self.earned = 0.0;
        self.account.restart();
        self.path_monitor.iter_mut().for_each(PathMonitor::restart);
    }

    #[inline]
    pub fn memory(&self) -> Memory {
        Memory { balance: self.account.balance(), earned: self.earned }
    }

    /// Goes on from where a monitor was whose estimand is the same, or differs only in its bound.
    pub fn recall(&mut self, memory: &Memory) {
        self.earned = memory.earned;
        self.account.restore(&memory.balance);
    }

    /// How much of an until's upper bound the run has used up, from 0 to 1. It is 0 without one.
    pub fn used_share(&self, walker: &Walker) -> f64 {
        match self.estimand.goal {
            Goal::Until { to, .. } if to > 0.0 => walker.sojourn.from / to,
            _ => self.account.used_share(),
        }
    }

    /// The sample of a run that is stopped here.
    pub fn stopped(&self) -> Sample {
        Sample::Stopped(self.earned)
    }

    /// Gives the run's sample, if the walker's present sojourn decides it. A deadlock always does.
    #[inline]
    pub fn visit(&mut self, tracker: &mut FormulaTracker, walker: &mut Walker) -> Result<Option<Sample>, Diagnostic> {
        let value = self.decide(tracker, walker)?;
        let cap = self.estimand.cap.saturating_add(self.estimand.allowance.min(self.account.useful_steps));
        let cut_short = (walker.sojourn.steps >= cap).then_some(Sample::AtLeast(self.earned));
        Ok(value.map(Sample::Decided).or(cut_short))
    }

    #[inline]
    fn decide(&mut self, tracker: &mut FormulaTracker, walker: &mut Walker) -> Result<Option<f64>, Diagnostic> {
        let Sojourn { from: now, until, exit, is_final, .. } = walker.sojourn;
        match (&self.estimand.goal, &mut self.path_monitor) {
            (&Goal::Until { stay, target, from, to, negated }, _) => {
                let stays = tracker.holds(stay, walker)?;
                let reached =
                    (now >= from || (stays && (is_final || until > from))) && tracker.holds(target, walker)?;
                Ok((reached || !stays || is_final || until > to).then_some(f64::from(reached != negated)))
            }
            (Goal::Path(_), Some(path_monitor)) => match path_monitor.read(tracker, walker)? {
                None if is_final => Ok(Some(path_monitor.holds_in_the_end()?.into())),
                truth => Ok(truth.map(f64::from)),
            },
            (Goal::RewardUntil(_), Some(path_monitor)) => {
                if let Some(satisfied) = path_monitor.read(tracker, walker)? {
                    return Ok(Some(if satisfied { self.earned } else { f64::INFINITY }));
                }
                let Some(repeats) = (if is_final { path_monitor.repeats_needed()? } else { Some(1) }) else {
                    return Ok(Some(f64::INFINITY));
                };
                // The loop of a deadlock takes one unit of time, on average.
                self.earn(if exit.is_none() { repeats as f64 } else { until - now }, true, tracker, walker)?;
                Ok(exit.is_none().then_some(self.earned))
            }
            (goal @ &(Goal::Cumulative(end) | Goal::CumulativeInTicks(end)), _) => {
                // A state that is never left needs no more steps, unless they earn and their number is finite.
                let pays = match &self.estimand.rewards {
                    Some(rewards) if is_final => rewards.pays_for_a_step(tracker, walker)?,
                    _ => false,
                };
                if pays && end.is_infinite() {
                    return Ok(Some(f64::INFINITY));
                }
                let until = if is_final && !pays { f64::INFINITY } else { until };
                self.earn(until.min(end) - now, until <= end, tracker, walker)?;
                let has_ended = if matches!(goal, Goal::Cumulative(_)) { until >= end } else { until > end };
                Ok(has_ended.then_some(self.earned))
            }
            (&Goal::Instantaneous(at), _) if is_final || until > at => {
                self.earn(1.0, false, tracker, walker)?;
                Ok(Some(self.earned))
            }
            (&Goal::Budgeted { stay, target, negated }, _) => {
                Ok(self.reaches_in_budget(stay, target, tracker, walker)?.map(|reached| f64::from(reached != negated)))
            }
            (Goal::CumulativeInBudget, _) => Ok(self.earn_in_budget(tracker, walker)?.then_some(self.earned)),
            (Goal::Path(_) | Goal::RewardUntil(_) | Goal::Instantaneous(_), _) => Ok(None),
        }
    }

    /// Whether the target is reached at a point that meets the budget, if the present sojourn decides that.
    fn reaches_in_budget(
        &mut self,
        stay: TrackedFormula,
        target: TrackedFormula,
        tracker: &mut FormulaTracker,
        walker: &mut Walker,
    ) -> Result<Option<bool>, Diagnostic> {
        let (Sojourn { exit, is_final, .. }, is_target) = (walker.sojourn, tracker.holds(target, walker)?);
        if is_target && self.account.is_met() {
            return Ok(Some(true));
        } else if !tracker.holds(stay, walker)?
            || is_final && (!is_target || self.account.is_stuck(false, tracker, walker)?)
        {
            return Ok(Some(false));
        }
        self.account.pay(tracker, walker)?;
        Ok(if exit.is_none() {
            Some(self.account.is_met_by_repeats())
        } else {
            self.account.is_overdrawn().then_some(false)
        })
    }

    /// Earns the present step if it ends within the budget, and says whether the run has earned all that it will.
    fn earn_in_budget(&mut self, tracker: &mut FormulaTracker, walker: &mut Walker) -> Result<bool, Diagnostic> {
        let Sojourn { exit, is_final, .. } = walker.sojourn;
        if let Some(rewards) = self.estimand.rewards.as_ref().filter(|_| is_final) {
            if !earns(rewards, &mut self.cache, tracker, walker)? {
                return Ok(true);
            } else if self.account.is_stuck(true, tracker, walker)? {
                self.earned = f64::INFINITY;
                return Ok(true);
            }
        }
        self.account.pay(tracker, walker)?;
        if self.account.is_overdrawn() {
            return Ok(true);
        }
        let repeats = if exit.is_none() { self.account.repeats_allowed() } else { 0.0 };
        self.earn(1.0 + repeats, true, tracker, walker)?;
        Ok(exit.is_none())
    }

    #[inline]
    fn earn(
        &mut self,
        time: f64,
        leaves: bool,
        tracker: &mut FormulaTracker,
        walker: &mut Walker,
    ) -> Result<(), Diagnostic> {
        let Some(rewards) = &self.estimand.rewards else { return Ok(()) };
        let rate = rewards.of_state(&mut self.cache, tracker, walker)?;
        self.earned += if rate > 0.0 { rate * time } else { 0.0 };
        self.earned += if leaves { rewards.of_exit(tracker, walker)? } else { 0.0 };
        if self.earned.is_infinite() && time.is_finite() {
            return Err(Diagnostic::new("these rewards are too large for floating point"));
        }
        Ok(())
    }
}
