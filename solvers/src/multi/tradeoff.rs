//! The entry point: [`Tradeoff`], and what it answers.

use std::sync::Arc;

use base::Interval;
use base::Limits;
use dashu::rational::RBig;

use super::floats::{Analysed, FloatProber, Floats, is_beyond_reach};
use super::front::front;
use super::horizon::Distances;
use super::policy::Policy;
use super::probe::Prober;
use super::problem::{Ending, Objective, Problem, Threshold};
use super::quotient::Quotient;
use super::rationals::{ExactProber, Rationals};
use super::ray::{Axis, Knowledge, Length, Reach};
use crate::budget::{Budget, Halt, Watch};
use crate::number::rational;
use crate::query::require;
use crate::solve::EXACT_WORK;
use crate::{Bounds, Model, Optimum, Shortfall, SolveError};

/// Answers questions about some objectives. Each answer makes the later ones cheaper.
pub struct Tradeoff {
    objectives: usize,
    limits: Limits,
    keeps_policies: bool,
    /// `None` if no strategy is sure to end.
    work: Option<Work>,
}

struct Work {
    analysed: Analysed,
    floats: Floats,
    known: Knowledge,
    rationals: Option<Rationals>,
    known_exactly: Knowledge,
}

/// Whether some thresholds can be met, and the best value under them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// Whether one strategy meets all thresholds. `None` is unknown.
    pub is_achievable: Option<bool>,
    /// If one does, they contain the optimised objective's supremum or infimum over such strategies.
    pub bounds: Bounds,
    /// That value, from [`Tradeoff::solve_exact`].
    pub exact: Option<RBig>,
    /// Why the answer is unknown or not precise.
    pub shortfall: Option<Shortfall>,
    /// On request, policies with the probabilities of drawing them at the start. That meets the thresholds, and attains
    /// the value within the precision.
    pub strategy: Option<Vec<(RBig, Arc<Policy>)>>,
}

/// The Pareto front of two objectives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Front {
    /// By rising first value. Some strategy is at least as good as each. Without a shortfall, there are none only if no
    /// strategy is sure to end.
    pub points: Vec<[RBig; 2]>,
    /// Why some achievable point may be further from their hull than the precision allows.
    pub shortfall: Option<Shortfall>,
}

impl std::fmt::Debug for Tradeoff {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Tradeoff").field("objectives", &self.objectives).finish_non_exhaustive()
    }
}

impl Tradeoff {
    /// Analyses the graph. Only the strategies from `start` that come to an ending almost surely will count.
    ///
    /// `reward_error` is the relative error of a reward, beyond [`Model::relative_error`]. If some objective is bounded,
    /// each ending must lie in an end component.
    pub fn new(
        model: Model,
        start: usize,
        objectives: Vec<Objective>,
        endings: Vec<Ending>,
        reward_error: f64,
        limits: &Limits,
    ) -> Result<Self, SolveError> {
        let problem = Problem { model, start, objectives, endings, reward_error };
        problem.validate()?;
        let objectives = problem.objectives.len();
        let work = Quotient::new(&problem, Watch::of_limits(limits))?.map(|quotient| {
            let analysed = Analysed { distances: Distances::new(&problem, &quotient.layout), problem, quotient };
            let (floats, [known, known_exactly]) = (Floats::new(&analysed), Default::default());
            Work { analysed, floats, known, rationals: None, known_exactly }
        });
        Ok(Self { objectives, limits: limits.clone(), keeps_policies: false, work })
    }

    /// Makes the answers from now on come with [`Answer::strategy`].
    #[must_use]
    pub fn with_strategies(self, keeps_policies: bool) -> Self {
        Self { keeps_policies, ..self }
    }

    /// Whether [`set_rationals`](Self::set_rationals) must come before an exact answer.
    pub fn needs_rationals(&self) -> bool {
        self.work.as_ref().is_some_and(|work| work.rationals.is_none())
    }

    /// Takes the exact values of [`Model::values`], and for each objective those of its rewards.
    pub fn set_rationals(&mut self, entries: Vec<RBig>, rewards: Vec<Vec<RBig>>) -> Result<(), SolveError> {
        let Some(Work { analysed: Analysed { problem, quotient, .. }, rationals, .. }) = &mut self.work else {
            return Ok(());
        };
        let is_matrix = entries.len() == problem.model.transitions() && entries.iter().all(|entry| *entry > RBig::ZERO);
        require(is_matrix, "there must be one positive exact entry for each transition")?;
        let agree = |(exact, rounded): (&Vec<RBig>, &[f64])| {
            exact.len() == rounded.len()
                && exact
                    .iter()
                    .zip(rounded)
                    .all(|(exact, rounded)| exact.partial_cmp(&RBig::ZERO) == rounded.partial_cmp(&0.0))
        };
        let fits = rewards.len() == self.objectives && rewards.iter().zip(problem.rewards()).all(agree);
        require(fits, "the exact rewards must be positive where the rounded ones are, and 0 elsewhere")?;
        let slices: Vec<&[RBig]> = rewards.iter().map(Vec::as_slice).collect();
        let rows = quotient.layout.rows(problem, &entries, &slices, &Watch::of_limits(&self.limits))?;
        *rationals = Some(Rationals { entries, rewards, rows });
        Ok(())
    }

    /// Whether one strategy meets the `thresholds`, which are by objective, and the best value of the `optimised`
    /// objective under them, to a relative precision. That one has no threshold.
    ///
    /// Floats cannot decide thresholds that lie on the front. The only error is [`SolveError::Invalid`].
    pub fn solve(
        &mut self,
        optimised: Option<usize>,
        thresholds: &[Option<Threshold>],
        precision: f64,
    ) -> Result<Answer, SolveError> {
        require(precision > 0.0, "the precision must be positive")?;
        self.validate(optimised, thresholds)?;
        let Some(Work { analysed, floats, known, .. }) = &mut self.work else { return Ok(Answer::of(Some(false))) };
        let prober = &mut FloatProber { analysed, floats, limits: &self.limits, keeps_policies: self.keeps_policies };
        let question =
            Question { problem: &analysed.problem, thresholds, precision: precision.min(0.1), is_exact: false };
        let (answer, halt) = question.answer(optimised, known, prober);
        Ok(Answer { shortfall: halt.map(|halt| shortfall(halt, &analysed.problem)), ..answer })
    }

    /// As [`solve`](Self::solve), in rationals. The precision is only for a strategy under strict thresholds.
    pub fn solve_exact(
        &mut self,
        optimised: Option<usize>,
        thresholds: &[Option<Threshold>],
        precision: f64,
    ) -> Result<Answer, SolveError> {
        self.validate(optimised, thresholds)?;
        let answer = self.exactly(self.keeps_policies, |problem, known, prober| {
            Question { problem, thresholds, precision: precision.min(0.1), is_exact: true }
                .answer(optimised, known, prober)
        });
        Ok(answer?.unwrap_or_else(|| Answer::of(Some(false))))
    }

    /// The front, to a precision that is relative to its largest value on each axis. The only error is
    /// [`SolveError::Invalid`].
    pub fn front(&mut self, precision: f64) -> Result<Front, SolveError> {
        require(precision > 0.0, "the precision must be positive")?;
        require(self.objectives == 2, "a front has two objectives")?;
        let Some(Work { analysed, floats, .. }) = &mut self.work else { return Ok(Front::EMPTY) };
        let prober = &mut FloatProber { analysed, floats, limits: &self.limits, keeps_policies: false };
        let (corners, halt) = front(prober, precision);
        let shortfall = halt.map(|halt| shortfall(halt, &analysed.problem));
        Ok(Front { shortfall, ..Front::of(&analysed.problem, corners) })
    }

    /// Exactly the corners of the front.
    pub fn front_exact(&mut self) -> Result<Front, SolveError> {
        require(self.objectives == 2, "a front has two objectives")?;
        let found = self.exactly(false, |problem, _, prober| {
            let (corners, halt) = front(prober, 0.0);
            (Front::of(problem, corners), halt)
        });
        Ok(found?.unwrap_or(Front::EMPTY))
    }

    fn validate(&self, optimised: Option<usize>, thresholds: &[Option<Threshold>]) -> Result<(), SolveError> {
        require(thresholds.len() == self.objectives, "there must be a threshold or none for each objective")?;
        let is_free = |optimised| thresholds.get(optimised).is_some_and(Option::is_none);
        require(optimised.is_none_or(is_free), "the optimised objective must exist and have no threshold")
    }

    /// Does some work in rationals. `None` if no strategy is sure to end.
    fn exactly<T>(
        &mut self,
        keeps_policies: bool,
        work: impl FnOnce(&Problem, &mut Knowledge, &mut dyn Prober) -> (T, Option<Halt>),
    ) -> Result<Option<T>, SolveError> {
        let Some(Work { analysed, floats, rationals, known_exactly, .. }) = &mut self.work else { return Ok(None) };
        let rationals =
            rationals.as_ref().ok_or_else(|| SolveError::Invalid("the rationals have not been set".into()))?;
        let too_large = || SolveError::TooLarge("solving in rationals would take too long".into());
        if is_beyond_reach(&analysed.problem) {
            return Err(too_large());
        }
        let watch = Watch::of_limits(&self.limits);
        let hints = FloatProber { analysed, floats, limits: &self.limits, keeps_policies: false };
        let prober = &mut ExactProber { rationals, hints, keeps_policies, budget: Budget::new(EXACT_WORK, &watch) };
        match work(&analysed.problem, known_exactly, prober) {
            (result, None) => Ok(Some(result)),
            (_, Some(Halt::Stopped)) => Err(SolveError::Stopped),
            (_, Some(Halt::Exhausted | Halt::Hopeless)) => Err(too_large()),
        }
    }
}

fn shortfall(halt: Halt, problem: &Problem) -> Shortfall {
    match halt {
        Halt::Stopped => Shortfall::Stopped,
        Halt::Exhausted | Halt::Hopeless if is_beyond_reach(problem) => Shortfall::Horizon,
        Halt::Exhausted | Halt::Hopeless => Shortfall::Rounding,
    }
}

impl Answer {
    fn of(is_achievable: Option<bool>) -> Self {
        Self { is_achievable, bounds: Bounds::up_to(f64::INFINITY), exact: None, shortfall: None, strategy: None }
    }
}

impl Front {
    const EMPTY: Self = Self { points: Vec::new(), shortfall: None };

    fn of(problem: &Problem, corners: Vec<[RBig; 2]>) -> Self {
        let values =
            |[first, second]: [RBig; 2]| [problem.objectives[0].signed(first), problem.objectives[1].signed(second)];
        let mut points: Vec<_> = corners.into_iter().map(values).collect();
        points.sort_unstable();
        Self { points, shortfall: None }
    }
}

struct Question<'a> {
    problem: &'a Problem,
    thresholds: &'a [Option<Threshold>],
    precision: f64,
    is_exact: bool,
}

type Mixture = Vec<(RBig, Option<Arc<Policy>>)>;

impl Question<'_> {
    fn answer(
        &self,
        optimised: Option<usize>,
        known: &mut Knowledge,
        prober: &mut dyn Prober,
    ) -> (Answer, Option<Halt>) {
        let is_strict = self.thresholds.iter().flatten().any(|threshold| threshold.is_strict);
        let Some(optimised) = optimised else {
            if self.thresholds.iter().all(Option::is_none) {
                return (Answer::of(Some(true)), None);
            }
            let (is_achievable, reach) = self.meet(is_strict, known, prober);
            let strategy = policies(reach.mixture).filter(|_| is_achievable == Some(true));
            return (Answer { strategy, ..Answer::of(is_achievable) }, reach.halt);
        };
        // Once strict thresholds can be met, the supremum is the maximum under weak ones.
        let strictly = is_strict.then(|| self.meet(true, known, prober));
        if let Some((Some(false), _)) = strictly {
            return (Answer::of(Some(false)), None);
        }
        let Reach { lower, upper, mut mixture, mut halt } = self.optimise(optimised, known, prober);
        let mut answer =
            Answer::of(if upper == Length::Nowhere { Some(false) } else { (lower != Length::Nowhere).then_some(true) });
        let objective = &self.problem.objectives[optimised];
        answer.bounds = bounds(objective, &lower, &upper);
        if let (true, Length::Finite(gain)) = (self.is_exact, lower) {
            answer.exact = Some(objective.signed(gain));
        }
        if let Some((is_achievable, strictly)) = strictly.filter(|_| answer.is_achievable != Some(false)) {
            (answer.is_achievable, halt) = (is_achievable, halt.or(strictly.halt));
            let loss = known.spread(optimised);
            let allowed = rational(self.precision / 4.0 * answer.bounds.lower.max(crate::ABSOLUTE_PRECISION));
            mixture = blend(mixture, strictly.mixture, if loss > allowed { allowed / loss } else { RBig::ONE });
        }
        answer.strategy = policies(mixture).filter(|_| answer.is_achievable == Some(true) && halt.is_none());
        (answer, halt)
    }

    fn axes(&self, moves: impl Fn(&Threshold) -> bool) -> Vec<Axis> {
        let axis = |(objective, threshold): (usize, &Option<Threshold>)| {
            let threshold = threshold.as_ref()?;
            let origin = self.problem.objectives[objective].signed(threshold.value.clone());
            Some(Axis { objective, origin, moves: moves(threshold) })
        };
        self.thresholds.iter().enumerate().filter_map(axis).collect()
    }

    fn sum_precision(&self) -> f64 {
        if self.is_exact { 0.0 } else { self.precision / 8.0 }
    }

    /// Follows the ray on which the strict thresholds get harder, or all of them if none is strict.
    fn meet(&self, is_strict: bool, known: &mut Knowledge, prober: &mut dyn Prober) -> (Option<bool>, Reach) {
        let suffices = |length: &Length| match length.cmp(&Length::Finite(RBig::ZERO)) {
            std::cmp::Ordering::Equal => !is_strict,
            order => order.is_gt(),
        };
        let verdict = |lower: &Length, upper: &Length| (suffices(lower) == suffices(upper)).then(|| suffices(lower));
        let axes = self.axes(|threshold| threshold.is_strict == is_strict);
        let enough = |lower: &Length, upper: &Length| verdict(lower, upper).is_some();
        let reach = known.follow(prober, self.thresholds.len(), &axes, self.sum_precision(), enough);
        (verdict(&reach.lower, &reach.upper), reach)
    }

    /// Follows the ray along one objective, with all thresholds taken as weak.
    fn optimise(&self, objective: usize, known: &mut Knowledge, prober: &mut dyn Prober) -> Reach {
        let mut axes = self.axes(|_| false);
        axes.push(Axis { objective, origin: RBig::ZERO, moves: true });
        let is_precise = |lower: &Length, upper: &Length| {
            *lower != Length::Nowhere
                && bounds(&self.problem.objectives[objective], lower, upper).is_precise(self.precision)
        };
        let enough = |lower: &Length, upper: &Length| lower >= upper || !self.is_exact && is_precise(lower, upper);
        known.follow(prober, self.thresholds.len(), &axes, self.sum_precision(), enough)
    }
}

/// Bounds on an objective's value, from those on its gain.
fn bounds(objective: &Objective, lower: &Length, upper: &Length) -> Bounds {
    let enclose = |length: &Length| match length {
        Length::Nowhere => Interval::point(f64::NEG_INFINITY),
        Length::Finite(gain) => Interval::of_fraction(gain),
        Length::Infinite => Interval::point(f64::INFINITY),
    };
    let (lower, upper) = (enclose(lower).lower, enclose(upper).upper);
    let (lower, upper) = if objective.optimum == Optimum::Max { (lower, upper) } else { (-upper, -lower) };
    // Adding zero turns -0.0 into 0.0.
    Bounds { lower: lower.max(0.0) + 0.0, upper: upper.max(0.0) + 0.0 }
}

/// Gives some share to the second mixture, and the rest to the first.
fn blend(first: Mixture, second: Mixture, share: RBig) -> Mixture {
    let (rest, mut blended) = (RBig::ONE - &share, Mixture::new());
    let parts = first.into_iter().map(|(own, policy)| (own * &rest, policy));
    for (share, policy) in parts.chain(second.into_iter().map(|(own, policy)| (own * &share, policy))) {
        match blended.iter_mut().find(|(_, other)| other.as_ref().map(Arc::as_ptr) == policy.as_ref().map(Arc::as_ptr))
        {
            Some((sum, _)) => *sum += share,
            None if share.is_zero() => {}
            None => blended.push((share, policy)),
        }
    }
    blended
}

/// `None` if some policy was not kept.
fn policies(mixture: Mixture) -> Option<Vec<(RBig, Arc<Policy>)>> {
    mixture.into_iter().map(|(share, policy)| Some((share, policy?))).collect()
}
