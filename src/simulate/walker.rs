//! Random steps of one state.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::guide::Guide;
use crate::check::Induced;
use crate::results::number::counted;
use base::Kind;
use base::source::Diagnostic;
use bigraphs::change::Rewriting;
use bigraphs::engine::State;
use bigraphs::semantics::incremental::{Drawn, Footprint, IncrementalStepper, RulePropensity, Simulator};
use bigraphs::semantics::{ActionId, Audit, Instance, InstanceId, Reactions, TIME_LOCK};

/// A run looks at the limits once in so many steps, and at every step if its state has so many nodes.
const STEPS_BETWEEN_CHECKS: u64 = 16;
const LARGE_STATE: usize = 1 << 16;

/// After so many steps in a row that changed nothing, it is worth looking whether any step can.
const IDLE_STEPS: u64 = 8;

/// A run of a timed model that takes so many steps without a tick is taken to be in a time-lock.
const MOST_TIMELESS: u64 = 1_000_000;

/// The most runs in which competing instantaneous occurrences are looked for.
const AUDITED_RUNS: u64 = 100;

/// The time that a run spends in one state, and how it leaves. Without rates, time counts steps, or in a timed
/// model, ticks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sojourn {
    /// The steps before it.
    pub steps: u64,
    pub from: f64,
    /// Infinite in a deadlock.
    pub until: f64,
    /// `None` in a deadlock.
    pub exit: Option<Exit>,
    /// The run is known never to reach another state.
    pub is_final: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Exit {
    pub instance: InstanceId,
    pub action: Option<ActionId>,
}

/// One thread's run, by Gillespie's method. A run depends on its seed and number alone, not on the runs before it.
pub(super) struct Walker<'a> {
    pub stepper: IncrementalStepper<'a>,
    simulator: &'a Simulator,
    pub sojourn: Sojourn,
    random: ChaCha8Rng,
    /// The steps in a row that changed nothing.
    idle: u64,
    /// In a timed model, the steps since the last tick.
    timeless: u64,
    /// Without it, the choices are made uniformly.
    guide: Option<Guide<'a>>,
}

/// A run as it enters a state, from which any walker of the same program can go on.
pub(super) struct Saved {
    state: State,
    steps: u64,
    time: f64,
    is_final: bool,
    idle: u64,
    timeless: u64,
    /// The state of the chain, if the run follows a strategy.
    guided: Option<usize>,
}

impl<'a> Walker<'a> {
    /// `observed` has the footprints of the patterns that will be followed along the run.
    pub fn new(simulator: &'a Simulator, observed: impl Iterator<Item = &'a Footprint>) -> Self {
        let (stepper, random) = (IncrementalStepper::new(simulator, observed), ChaCha8Rng::seed_from_u64(0));
        Self { stepper, simulator, sojourn: Sojourn::default(), random, idle: 0, timeless: 0, guide: None }
    }

    /// Makes it follow the strategy that induces a chain, if one is given.
    pub fn under(mut self, chain: Option<&'a Induced<'a>>) -> Self {
        chain.iter().for_each(|_| self.stepper.keep_exact());
        Self { guide: chain.map(Guide::new), ..self }
    }

    /// For an instance, ask [`Self::instance`].
    #[inline]
    pub fn reactions(&self) -> &'a Reactions {
        &self.simulator.reactions
    }

    /// The id is from the present sojourn. A long run forgets the instances of earlier ones.
    #[inline]
    pub fn instance(&self, id: InstanceId) -> &Instance {
        self.stepper.tracked.reactions().instance(id)
    }

    #[inline]
    pub fn state(&self) -> &State {
        &self.stepper.tracked.state
    }

    /// Begins the sojourn in the initial state.
    pub fn start(&mut self, seed: u64, run: u64) -> Result<(), Diagnostic> {
        self.reseed(seed, run);
        self.stepper.restart()?;
        self.guide.iter_mut().for_each(Guide::restart);
        (self.sojourn, self.idle, self.timeless) = (Sojourn::default(), 0, 0);
        self.begin_sojourn()
    }

    /// Leaves out the exit and the length of the present sojourn, which [`Self::resume`] draws afresh.
    pub fn save(&self) -> Saved {
        let (Sojourn { steps, from: time, is_final, .. }, Self { idle, timeless, .. }) = (self.sojourn, self);
        let guided = self.guide.as_ref().map(Guide::position);
        Saved { state: self.state().clone(), steps, time, is_final, idle: *idle, timeless: *timeless, guided }
    }

    /// Begins the saved sojourn again, with another stream of random numbers. What follows depends on the arguments
    /// alone.
    pub fn resume(&mut self, saved: &Saved, seed: u64, stream: u64) -> Result<(), Diagnostic> {
        self.reseed(seed, stream);
        self.stepper.jump_to(&saved.state);
        self.guide.iter_mut().zip(saved.guided).for_each(|(guide, position)| guide.go_to(position));
        self.sojourn = Sojourn { steps: saved.steps, from: saved.time, is_final: saved.is_final, ..Sojourn::default() };
        (self.idle, self.timeless) = (saved.idle, saved.timeless);
        self.begin_sojourn()
    }

    fn reseed(&mut self, seed: u64, stream: u64) {
        self.random = ChaCha8Rng::seed_from_u64(seed);
        self.random.set_stream(stream);
    }

    /// Takes the exit and begins the next sojourn. The state must not be a deadlock.
    pub fn advance(&mut self) -> Result<(), Diagnostic> {
        let exit = self.sojourn.exit;
        self.take_exit()?;
        self.arrive(exit)
    }

    /// Does as [`Self::advance`], and gives the rewritings of the step.
    pub fn advance_recording(&mut self) -> Result<Vec<Rewriting>, Diagnostic> {
        if let Some(guide) = &self.guide {
            let rewritings = guide.replay()?;
            return self.advance().map(|()| rewritings);
        }
        self.stepper.start_recording();
        let (exit, taken) = (self.sojourn.exit, self.take_exit());
        let rewritings = self.stepper.finish_recording();
        taken?;
        self.arrive(exit).map(|()| rewritings)
    }

    /// Begins the sojourn that an exit has led to. An error says how the run has come there.
    #[inline]
    fn arrive(&mut self, last: Option<Exit>) -> Result<(), Diagnostic> {
        let name = |walker: &Self| last.map(|exit| walker.reactions().name(walker.instance(exit.instance)));
        let forgotten = self.stepper.is_about_to_forget().then(|| name(self));
        self.begin_sojourn().map_err(|mut error| {
            if let Some(rule) = forgotten.unwrap_or_else(|| name(self)).filter(|_| error.stop().is_none()) {
                let steps = counted(self.sojourn.steps as usize, "step");
                let way = format!("a run got there in {steps}, the last of them by `{rule}`");
                error.help = Some(error.help.map_or_else(|| way.clone(), |help| format!("{way}; {help}")));
            }
            error
        })
    }

    #[inline]
    fn take_exit(&mut self) -> Result<(), Diagnostic> {
        let Sojourn { steps, until, exit: Some(exit), .. } = self.sojourn else { return Ok(()) };
        if (steps + 1).is_multiple_of(STEPS_BETWEEN_CHECKS) || self.state().size() >= LARGE_STATE {
            self.reactions().limits().check()?;
        }
        match &mut self.guide {
            Some(guide) => guide.advance(&mut self.stepper),
            None => self.idle = if self.stepper.fire(exit.instance)? { 0 } else { self.idle + 1 },
        }
        self.timeless = if until > self.sojourn.from { 0 } else { self.timeless + 1 };
        (self.sojourn.steps, self.sojourn.from) = (steps + 1, until);
        Ok(())
    }

    #[inline]
    fn begin_sojourn(&mut self) -> Result<(), Diagnostic> {
        self.sojourn.is_final |= self.idle == IDLE_STEPS && self.stepper.is_absorbing(&mut self.random)?;
        let has_step = self.stepper.update(&mut self.random)?;
        if let Some(tick) = self.reactions().tick() {
            self.require_time_to_pass(tick)?;
        }
        if has_step && let Some(guide) = &mut self.guide {
            self.sojourn.is_final = guide.is_final();
            let (drawn, instance) = guide.draw(&mut self.stepper, &mut self.random)?;
            self.leave_by(Exit { instance, action: drawn.action }, 0.0);
            return Ok(());
        } else if has_step {
            let Drawn { instance, action, wait } = self.stepper.draw(&mut self.random)?;
            self.leave_by(Exit { instance, action }, wait);
            return Ok(());
        }
        self.sojourn = Sojourn { until: f64::INFINITY, exit: None, is_final: true, ..self.sojourn };
        Ok(())
    }

    /// A run sees a time-lock only in a state that it cannot leave. One with several states shows in its length.
    fn require_time_to_pass(&mut self, tick: InstanceId) -> Result<(), Diagnostic> {
        match self.stepper.enabled().last() {
            Some(last) if self.stepper.only_instance(last) == Some(tick) => Ok(()),
            Some(_) if !self.sojourn.is_final && self.timeless < MOST_TIMELESS => Ok(()),
            Some(_) if !self.sojourn.is_final => {
                Err(self.stepper.standstill("a likely time-lock: time has not passed for a million steps of a run"))
            }
            _ => Err(self.stepper.standstill(TIME_LOCK)),
        }
    }

    /// Sets the exit of the present sojourn, and its time. Only a CTMC has drawn a time to wait.
    #[inline]
    fn leave_by(&mut self, exit: Exit, wait: f64) {
        let wait = match self.reactions().tick() {
            _ if self.reactions().model().kind == Kind::Ctmc => wait,
            Some(tick) if tick != exit.instance => 0.0,
            _ => 1.0,
        };
        (self.sojourn.until, self.sojourn.exit) = (f64::MAX.min(self.sojourn.from + wait), Some(exit));
    }

    /// What is enabled in the present sojourn, rule by rule.
    pub fn enabled(&mut self) -> Result<Vec<RulePropensity>, Diagnostic> {
        self.stepper.confirm_rules(&mut self.random)?;
        Ok(self.stepper.enabled().to_vec())
    }
}

/// What the runs so far have shown to be doubtful, and what an audit of the seed's first runs shows.
pub(super) fn warnings(simulator: &Simulator, seed: u64) -> Vec<Diagnostic> {
    let (reactions, mut warnings) = (&simulator.reactions, simulator.reactions.doubt_weights());
    if !reactions.priorities().has_instantaneous() {
        return warnings;
    }
    let (mut walker, known) = (Walker::new(simulator, std::iter::empty()), warnings.len());
    *walker.stepper.audit() = Some(Box::new(Audit::new(simulator.initial_size(), 0)));
    // An error that only these runs meet ends its run, but does not affect the answers.
    for run in 0..AUDITED_RUNS {
        let (mut path, mut is_sound) = (Vec::new(), walker.start(seed, run).is_ok());
        while let Some(exit) = walker.sojourn.exit.filter(|_| is_sound && !walker.sojourn.is_final) {
            path.push(reactions.name(walker.instance(exit.instance)));
            is_sound = walker.advance().is_ok();
            let size = walker.state().size();
            let Some(audit) = walker.stepper.audit() else { break };
            let new = audit.found[warnings.len() - known..].iter();
            warnings.extend(new.map(|&(rule, _)| reactions.competition(rule, &path)));
            audit.spend(4 + size / 16);
            if audit.is_spent() {
                return warnings;
            }
        }
        if !is_sound && reactions.limits().reached().is_some() {
            break;
        }
    }
    warnings
}

/// `None` if a limit stopped the work, which the limits go on to report.
pub(super) fn unless_stopped<T>(result: Result<T, Diagnostic>) -> Result<Option<T>, Diagnostic> {
    match result {
        Err(error) if error.stop().is_some() => Ok(None),
        result => result.map(Some),
    }
}
