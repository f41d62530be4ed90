//! Fixed-effort splitting: one repetition, by a scheme that is settled beforehand.
//!
//! A stage makes its trials from the entrances at one threshold. A trial that reaches the goal, at whatever level, adds
//! its weight to the estimate, and one that passes the next threshold hands its weight on. Resampling and Russian
//! roulette both keep the expected weight, so the estimate is unbiased under any scheme.

use rand::Rng;

use super::population::Population;
use super::trial::{Course, End, Fate, Process};
use base::source::Diagnostic;
use base::{Limits, Poll};

#[derive(Clone, Debug)]
pub(super) struct Scheme {
    /// They rise.
    pub thresholds: Vec<f64>,
    /// One more than the thresholds. The trials of the last go on to their end.
    pub stages: Vec<Stage>,
}

#[derive(Clone, Debug)]
pub(super) struct Stage {
    pub trials: u64,
    /// By level up to the stage's own, the probability that a trial which falls so low is not dropped. It rises to 1.
    pub survival: Vec<f64>,
}

/// The weights that one repetition has brought to an end.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Repetition {
    pub goal: f64,
    pub undecided: f64,
    pub steps: u64,
}

/// What beginning a trial counts for in a [`Poll`].
const TRIAL_WORK: usize = 256;

impl Scheme {
    pub fn repeat<P: Process>(
        &self,
        process: &mut P,
        random: &mut impl Rng,
        limits: &Limits,
    ) -> Result<Repetition, Diagnostic> {
        let (mut found, mut population, mut poll) = (Repetition::default(), Population::initial(), Poll::default());
        for (level, Stage { trials, survival }) in self.stages.iter().enumerate() {
            let course = Course { passed: &self.thresholds[..level], next: self.thresholds.get(level).copied() };
            let (starts, mut passed) = (population.share_out(*trials, random), Vec::new());
            for (from, weight, stream) in (0..*trials).map(|trial| starts.of(trial)) {
                poll.tick(limits, TRIAL_WORK)?;
                let (luck, mut lowest) = (random.random::<f64>(), level);
                let trial = course.run(process, from, stream, |fallen, _| {
                    lowest = fallen;
                    luck < survival[fallen]
                })?;
                let weight = weight / survival[lowest];
                match trial.fate {
                    Fate::Passed(entrance) => passed.push((entrance, weight)),
                    Fate::Ended(End::Goal) => found.goal += weight,
                    Fate::Ended(End::Undecided) => found.undecided += weight,
                    Fate::Ended(End::Lost) => {}
                }
                found.steps += trial.steps;
            }
            if passed.is_empty() {
                break;
            }
            population = Population(passed);
        }
        Ok(found)
    }
}
