//! One long run, and what it earns in each of its batches.

use logic::full::Node;
use logic::{Id, Interval, Measure};

use crate::simulate::measured::Target;
use crate::simulate::observe::{FormulaTracker, Program};
use crate::simulate::quantity::Quantity;
use crate::simulate::rewards::{RewardCache, RewardStructure};
use crate::simulate::walker::{Sojourn, Walker};
use base::source::Diagnostic;

/// The batches of a run have equally many steps.
pub(super) const BATCHES: usize = 8;

/// What is averaged over the steps or the time of a run.
pub(in crate::simulate) enum Average<'a> {
    Share(Quantity),
    Reward(RewardStructure<'a>),
}

impl<'a> Average<'a> {
    /// `None` unless the measure is one of the long run.
    pub fn new(program: &mut Program<'a>, measure: Id) -> Option<Self> {
        match program.formulas[measure] {
            Node::Measure(_, Measure::LongRun(states)) => Some(Self::Share(Quantity::new(program, states))),
            Node::Measure(_, Measure::LongRunReward(it)) => Some(Self::Reward(RewardStructure::new(program, it))),
            _ => None,
        }
    }

    pub fn is_share(&self) -> bool {
        matches!(self, Self::Share(_))
    }

    /// The bounds that hold in any model.
    pub fn range(&self) -> Interval {
        Interval { lower: 0.0, upper: if self.is_share() { 1.0 } else { f64::INFINITY } }
    }

    /// The rate of the walker's state, and what its exit earns. That is `None` if the rate is all that the run will earn.
    #[inline]
    fn earned(
        &self,
        cache: &mut RewardCache,
        tracker: &mut FormulaTracker,
        walker: &mut Walker,
    ) -> Result<(f64, Option<f64>), Diagnostic> {
        let is_final = walker.sojourn.is_final;
        Ok(match self {
            Self::Share(states) => (states.value(tracker, walker)?, (!is_final).then_some(0.0)),
            Self::Reward(rewards) => {
                let rate = rewards.of_state(cache, tracker, walker)?;
                let rests = is_final && !rewards.pays_for_a_step(tracker, walker)?;
                (rate, if rests { None } else { Some(rewards.of_exit(tracker, walker)?) })
            }
        })
    }
}

/// What one run has earned of one average.
#[derive(Clone, Copy, Default)]
pub(super) struct Earnings {
    pub batches: [f64; BATCHES],
    /// The batch in which the run came to earn at one rate for ever, and that rate.
    pub rest: Option<(usize, f64)>,
}

/// One thread's runs.
pub(super) struct LongRun<'a> {
    walker: Walker<'a>,
    tracker: FormulaTracker<'a>,
    averages: Vec<(&'a Target<'a, Average<'a>>, RewardCache, Earnings)>,
}

impl<'a> LongRun<'a> {
    pub fn new(program: &'a Program<'a>, targets: &[&'a Target<'a, Average<'a>>]) -> Self {
        let averages = targets.iter().map(|&target| (target, RewardCache::default(), Earnings::default())).collect();
        Self { walker: program.walker(), tracker: FormulaTracker::new(program), averages }
    }

    /// Those of the latest run, by target.
    pub fn earnings(&self) -> impl Iterator<Item = &Earnings> {
        self.averages.iter().map(|(.., earnings)| earnings)
    }

    pub fn steps(&self) -> u64 {
        self.walker.sojourn.steps
    }

    /// Gives the time that each batch of so many steps has taken.
    pub fn run(&mut self, (seed, run): (u64, u64), steps: u64) -> Result<[f64; BATCHES], Diagnostic> {
        let Self { walker, tracker, averages } = self;
        let (mut times, mut moving) = ([0.0; BATCHES], averages.len());
        averages.iter_mut().for_each(|(.., earnings)| *earnings = Earnings::default());
        tracker.restart();
        walker.start(seed, run)?;
        for batch in (0..BATCHES).flat_map(|batch| (0..steps).map(move |_| batch)) {
            let Sojourn { from, until, .. } = walker.sojourn;
            for (target, cache, earnings) in averages.iter_mut().filter(|(.., earnings)| earnings.rest.is_none()) {
                let (rate, of_exit) = target.subject.earned(cache, tracker, walker).map_err(|it| target.placed(it))?;
                match of_exit {
                    Some(of_exit) => earnings.batches[batch] += rate * (until - from) + of_exit,
                    None => (earnings.rest, moving) = (Some((batch, rate)), moving - 1),
                }
            }
            if moving == 0 {
                break;
            }
            times[batch] += until - from;
            walker.advance()?;
        }
        let is_lost = |it: &Earnings| !it.batches.iter().sum::<f64>().is_finite() || times.contains(&0.0);
        match averages.iter().find(|(.., earnings)| earnings.rest.is_none() && is_lost(earnings)) {
            Some((target, ..)) => {
                Err(target.placed(Diagnostic::new("the rewards or times of a long run are beyond floating point")))
            }
            None => Ok(times),
        }
    }
}
