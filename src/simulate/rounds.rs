//! Plain runs in rounds: how many each target gets, and the sequential test of thresholds.
//!
//! The test looks at the tallies after numbers of runs that are fixed beforehand and grow by half. Each look has its
//! share of the [`Risk`](super::statistics::Risk), so no rule for stopping can make the error more likely.

use logic::Interval;

use super::judge::Judge;
use super::measured::{Effort, Measured, Work};
use super::plan::{Question, SamplingPlan, TargetId};
use super::sampler::SampleTotals;
use super::statistics::{FEWEST_DIFFERING, Risk, Tally, runs_for_width};
use crate::results::Estimator;
use crate::results::number::counted;
use base::Stop;
use base::source::{Diagnostic, Remedy};

/// To reach its width, a reward may take this many times the runs of a probability.
const MOST_EXTENSION: u64 = 20;

/// If a limit leaves fewer whole runs, they decide nothing.
const FEWEST_AFTER_A_STOP: u64 = 100;

/// The runs before the first look, and before a look trusts the normal approximation of a reward.
const FIRST_LOOK: u64 = 16;
const FIRST_LOOK_AT_A_REWARD: u64 = 100;

/// What the plain runs of a plan have given.
pub(super) struct Rounds<'a> {
    plan: &'a SamplingPlan<'a>,
    seed: u64,
    totals: SampleTotals,
    /// By target, the runs that it is to get unless its tests end before.
    planned: Vec<u64>,
    /// By question, its inputs at the look that decided it.
    pub decided: Vec<Option<Vec<Measured>>>,
    /// What stopped the runs, if anything did.
    stop: Option<Stop>,
}

impl<'a> Rounds<'a> {
    /// `risk` is that of a whole property.
    pub fn make(
        plan: &'a SamplingPlan<'a>,
        judge: &mut Judge,
        (effort, risk): (Effort, f64),
        seed: u64,
    ) -> Result<Self, Diagnostic> {
        let runs = |is_sequential| match effort {
            Effort::Runs(runs) => runs,
            Effort::Width(width) => runs_for_width(width, Risk { whole: risk, is_sequential }.at_the_end()),
        };
        let planned = Vec::from_iter(plan.plain.iter().map(|target| runs(target.risk.is_sequential)));
        let (totals, decided) = (SampleTotals::new(planned.len()), vec![None; plan.questions.len()]);
        let mut rounds = Self { plan, seed, totals, planned, decided, stop: None };
        let growing = std::iter::successors(Some(FIRST_LOOK), |runs| runs.checked_add(runs / 2));
        let looks = Vec::from_iter(growing.take_while(|&look| look < runs(false)));
        // One more look comes before the rewards are extended.
        let all_looks = looks.len() + 1;
        for &look in &looks {
            if rounds.tests().next().is_some() {
                rounds.sample_up_to(look)?;
                rounds.look(judge, all_looks, |_| true)?;
            }
        }
        rounds.sample_up_to(runs(false))?;
        rounds.sample_up_to(runs(true))?;
        if let Effort::Width(width) = effort {
            rounds.extend(judge, all_looks, |tally| tally.runs_for_relative_width(width, risk))?;
        }
        Ok(rounds)
    }

    pub fn work(&self) -> Work {
        self.totals.work
    }

    /// The questions that no look has decided, with their positions.
    fn open(&self) -> impl Iterator<Item = (usize, &'a Question)> {
        let questions = self.plan.questions.iter().enumerate().filter(|(at, _)| self.decided[*at].is_none());
        questions.filter_map(|(at, question)| Some((at, question.as_ref().ok()?)))
    }

    /// Those of them that a look could decide.
    fn tests(&self) -> impl Iterator<Item = (usize, &'a Question)> {
        self.open().filter(|(_, question)| question.risk.is_sequential && targets(question).next().is_some())
    }

    /// The targets of the open questions.
    fn wanted(&self) -> Vec<usize> {
        let mut wanted = Vec::from_iter(self.open().flat_map(|(_, question)| targets(question)));
        wanted.sort_unstable();
        wanted.dedup();
        wanted
    }

    /// Gives so many runs in all to each wanted target for which as many are planned.
    fn sample_up_to(&mut self, runs: u64) -> Result<(), Diagnostic> {
        let mut wanted = self.wanted();
        wanted.retain(|&at| self.planned[at] >= runs);
        self.sample(&wanted, runs)
    }

    /// Gives some targets the runs that follow the last one made, until there are so many.
    fn sample(&mut self, wanted: &[usize], runs: u64) -> Result<(), Diagnostic> {
        let SamplingPlan { program, plain, .. } = self.plan;
        if self.stop.is_none() && !wanted.is_empty() {
            self.totals.sample((program, plain), wanted, self.totals.work.runs..runs, self.seed)?;
            self.stop = program.simulator.reactions.limits().reached();
        }
        Ok(())
    }

    /// Samples again the rewards whose intervals are still too wide, unless one more look makes that needless.
    fn extend(&mut self, judge: &mut Judge, looks: usize, needed: impl Fn(&Tally) -> u64) -> Result<(), Diagnostic> {
        let lacking = |(at, tally): (usize, &Tally)| match self.plan.plain[at].subject.estimand.is_reward() {
            true => needed(tally).min(self.planned[at].saturating_mul(MOST_EXTENSION)).saturating_sub(tally.runs),
            false => 0,
        };
        let lacking = Vec::from_iter(self.totals.tallies.iter().enumerate().map(lacking));
        self.look(judge, looks, |question| targets(question).any(|at| lacking[at] > 0))?;
        let mut wanted = self.wanted();
        wanted.retain(|&at| lacking[at] > 0);
        let more = wanted.iter().map(|&at| lacking[at]).max().unwrap_or(0);
        self.sample(&wanted, self.totals.work.runs.saturating_add(more))
    }

    /// Makes one of so many looks, for the tests that are due.
    fn look(&mut self, judge: &mut Judge, looks: usize, is_due: impl Fn(&Question) -> bool) -> Result<(), Diagnostic> {
        let tests = Vec::from_iter(self.tests().filter(|(_, question)| self.stop.is_none() && is_due(question)));
        for (position, question) in tests {
            let risk = question.risk.of_look(looks);
            let measured = Vec::from_iter(targets(question).map(|target| self.measured_early(target, risk)));
            if judge.decides(question, measured.iter().map(|it| it.bounds))? {
                self.decided[position] = Some(measured);
            }
        }
        Ok(())
    }

    /// Rare runs that earn much may not have been seen yet. They can only raise a reward, so it has no upper bound until
    /// it has had all its planned runs.
    fn measured_early(&self, target: usize, risk: f64) -> Measured {
        let (tally, is_reward) = (&self.totals.tallies[target], self.plan.plain[target].subject.estimand.is_reward());
        let (value, mut bounds) = if is_reward { tally.reward(risk) } else { tally.probability(risk) };
        if is_reward && !tally.infinite && tally.runs < self.planned[target] {
            let lower = if tally.runs < FIRST_LOOK_AT_A_REWARD { 0.0 } else { bounds.lower };
            bounds = Interval { lower, upper: f64::INFINITY };
        }
        let runs = counted(tally.runs as usize, "run");
        Measured::new(value, bounds, Estimator::Sequential, tally.runs)
            .noting(format!("a sequential test decided this after {runs}"))
    }

    /// At the end, with notes on why the interval is wide or missing, if it is.
    pub fn measured(&self, target: usize, risk: f64) -> Measured {
        let (estimand, planned) = (&self.plan.plain[target].subject.estimand, self.planned[target]);
        let tally @ &Tally { runs, undecided, stopped, infinite, .. } = &self.totals.tallies[target];
        let (value, bounds) = if estimand.is_reward() { tally.reward(risk) } else { tally.probability(risk) };
        let (mut measured, whole) = (Measured::new(value, bounds, Estimator::Plain, runs), runs - stopped);
        if let Some(stop) = self.stop.filter(|_| whole < planned || stopped > 0) {
            measured = measured.stopped_by(stop);
            if whole < planned.min(FEWEST_AFTER_A_STOP) {
                measured.are_too_few = !infinite;
                measured.notes.push(format!("{stop} left {whole} whole runs of {planned}, which is too few"));
            } else if stopped > 0 {
                let note = format!("{stop} cut {stopped} of {runs} runs short undecided, which widens the interval");
                measured.notes.push(note);
            }
        }
        if undecided > stopped {
            measured = measured.with_remedy(Remedy::AllowMoreSteps).noting(format!(
                "{} of {runs} runs were cut short undecided, which widens the interval; a run may take {} steps",
                undecided - stopped,
                estimand.cap
            ));
        }
        if measured.notes.is_empty() && estimand.is_reward() && !infinite && tally.differing() < FEWEST_DIFFERING {
            measured.notes.push(tally.sameness());
        }
        measured
    }
}

/// Those of a question's targets that plain runs sample.
fn targets(question: &Question) -> impl Iterator<Item = usize> {
    question.inputs.iter().filter_map(|input| if let TargetId::Plain(at) = input.target { Some(at) } else { None })
}
