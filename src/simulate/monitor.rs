//! From one run to one sample of a probability or a reward.

use logic::full::{Formulas, Node};
use logic::{Id, Measure, Moment, SimplePath, Sort, Window};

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
    /// After so many steps, a run is undecided.
    pub cap: u64,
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
}

impl<'a> Estimand<'a> {
    /// The measure is not one of the long run, and has no other in it.
    pub fn new(program: &mut Program<'a>, measure: Measure, cap: Option<u64>) -> Self {
        let formulas = program.formulas;
        let (goal, rewards, own_cap) = match measure {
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
            cap: cap.unwrap_or(own_cap),
        }
    }

    pub fn is_reward(&self) -> bool {
        self.rewards.is_some()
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
    cache: RewardCache,
    earned: f64,
}

impl<'a> Monitor<'a> {
    pub fn new(formulas: &Formulas, estimand: &'a Estimand<'a>, limits: &'a Limits) -> Self {
        let path_monitor = match &estimand.goal {
            Goal::Path(path) | Goal::RewardUntil(path) => Some(PathMonitor::new(formulas, path, limits)),
            _ => None,
        };
        Self { estimand, path_monitor, cache: RewardCache::default(), earned: 0.0 }
    }

    pub fn restart(&mut self) {
        self.earned = 0.0;
        self.path_monitor.iter_mut().for_each(PathMonitor::restart);
    }

    /// The sample of a run that is stopped here.
    pub fn stopped(&self) -> Sample {
        Sample::Stopped(self.earned)
    }

    /// Gives the run's sample, if the walker's present sojourn decides it. A deadlock always does.
    #[inline]
    pub fn visit(&mut self, tracker: &mut FormulaTracker, walker: &mut Walker) -> Result<Option<Sample>, Diagnostic> {
        let value = self.decide(tracker, walker)?;
        let cut_short = (walker.sojourn.steps >= self.estimand.cap).then_some(Sample::AtLeast(self.earned));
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
            (&Goal::Cumulative(end), _) => {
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
                Ok((until >= end).then_some(self.earned))
            }
            (&Goal::Instantaneous(at), _) if is_final || until > at => {
                self.earn(1.0, false, tracker, walker)?;
                Ok(Some(self.earned))
            }
            _ => Ok(None),
        }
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
