//! What a survey sees of one probability: about how far apart its bounds are, and which states keep them so.

use fixedbitset::FixedBitSet;
use logic::Interval;
use solvers::Kind;

use super::choosing::{Choosing, rivals};
use super::flow::{Fate, Fates, Flow, Follower, Lead, Shares, span};
use super::layers;
use super::round::Map;
use super::served::{Probability, Served};
use crate::check::context::{Checked, Context, FINEST, Halt};
use crate::check::evaluator::Evaluator;
use crate::check::operands::Operands;
use crate::check::solve::is_precise;

/// Where there are choices, bounds are first solved to this precision, and each finer one is so much finer.
pub(super) const COARSE: f64 = 1e-3;

/// What a flow may be off by, relatively, through rounding.
const DRIFT: f64 = 1e-9;

/// Estimates of the checker's bounds.
#[derive(Clone, Copy)]
pub(super) struct Outlook {
    /// They lie within this.
    pub outer: Interval,
    /// They include this, unless it is a point.
    pub inner: Interval,
    /// They are no closer than these, relatively.
    pub closest: Interval,
}

pub(super) struct View {
    pub outlook: Outlook,
    /// Where the solvers were asked, it is found only when it is needed.
    flow: Option<Flow>,
    /// On an MDP, the rows that may turn out to be optimal.
    rivals: Option<FixedBitSet>,
    /// The steps or the time that a path has.
    span: f64,
    precision: f64,
}

/// One probability, with what it takes to look at it.
#[derive(Clone, Copy)]
pub(super) struct Subject<'s> {
    pub served: &'s Served,
    pub map: &'s Map,
    pub probability: &'s Probability,
}

impl Outlook {
    fn of_shares(Shares { won, lost, escaped, moving }: Shares, negated: bool) -> Self {
        let (met, missed) = if negated { (lost, won) } else { (won, lost) };
        let between = |lower: f64, upper: f64| Interval { lower, upper: upper.max(lower) };
        let most = if missed > 0.0 { (met + moving + escaped) * (1.0 + DRIFT) } else { 1.0 };
        let least = if missed + moving > 0.0 { (met + escaped) * (1.0 - DRIFT) } else { 1.0 };
        Self {
            outer: between(met * (1.0 - DRIFT), most.min(1.0)),
            inner: between((met + moving) * (1.0 + DRIFT), least),
            closest: between(met + moving, met + moving + escaped),
        }
    }
}

impl View {
    /// On a chain it follows the probability. Otherwise it solves both bounds, from the given precision on and until it
    /// is clear whether they are precise. It leaves there the precision that it has come to.
    pub fn new(evaluator: &mut Evaluator, subject: Subject, precision: &mut f64) -> Checked<Self> {
        let (context @ Context { matrix, options, .. }, probability) = (evaluator.context(), subject.probability);
        let span = probability.window.map_or(f64::INFINITY, span);
        if let Some(window) = probability.window.filter(|_| matrix.kind() != Kind::Mdp) {
            let flow =
                Follower::new(matrix, &options.limits).follow(&subject.fates(evaluator)?, Choosing::Any, window)?;
            let outlook = Outlook::of_shares(flow.shares, probability.negated);
            return Ok(Self { outlook, flow: Some(flow), rivals: None, span, precision: *precision });
        }
        // One of its own solves no other member of a sweep in all states.
        let mut alone = Evaluator::new(context, &[probability.formula])?;
        let scope = if matrix.kind() == Kind::Mdp { context.all() } else { context.initial() };
        *precision = precision.max(options.precision);
        let bounds = loop {
            let bounds = alone.intervals(probability.formula, &scope, *precision)?;
            if *precision == options.precision || !is_precise(*bounds.get(0), 2.0 * *precision) {
                break bounds;
            }
            *precision = (*precision * COARSE * (1.0 - DRIFT)).max(options.precision);
        };
        alone.require_unstopped()?;
        let (outer, is_short) = (*bounds.get(0), !alone.reasons().notes.is_empty());
        if !is_short {
            evaluator.presolved.add(probability.formula, *precision, outer);
        }
        // The solvers account for a part of the width, or for all of it if they have fallen short.
        let slack = if is_short { outer.upper - outer.lower } else { *precision * outer.lower / 2.0 };
        let lower = (outer.lower + slack).min(outer.upper);
        let inner = Interval { lower, upper: (outer.upper * (1.0 - *precision / 2.0)).max(lower) };
        Ok(Self {
            outlook: Outlook { outer, inner, closest: inner },
            flow: None,
            rivals: (matrix.kind() == Kind::Mdp).then(|| rivals(matrix, &bounds, probability.optimistic_side())),
            span,
            precision: *precision,
        })
    }

    /// The flow under the strategy of the optimistic bound. No more than what escapes from it lies between the bounds.
    pub fn flow(&mut self, evaluator: &mut Evaluator, subject: Subject) -> Checked<&mut Flow> {
        let flow = match self.flow.take() {
            Some(flow) => flow,
            None => self.follow_strategy(evaluator, subject)?,
        };
        Ok(self.flow.insert(flow))
    }

    fn follow_strategy(&mut self, evaluator: &mut Evaluator, subject: Subject) -> Checked<Flow> {
        let (context @ Context { matrix, options, .. }, probability) = (evaluator.context(), subject.probability);
        let (formula, side, fates) = (probability.formula, probability.optimistic_side(), subject.fates(evaluator)?);
        // A strategy that gives away more than the gap may go round it.
        let Interval { lower, upper } = self.outlook.outer;
        let precision = ((upper - lower) / upper / 8.0).min(self.precision).max(FINEST);
        let otherwise = self.rivals.as_ref().map_or(Choosing::Any, Choosing::Among);
        match evaluator.spending(formula, side, precision) {
            Some(Ok(spending)) => {
                let (flow, span) = layers::follow(matrix, &options.limits, &fates, &spending, otherwise)?;
                self.span = span;
                return Ok(flow);
            }
            Some(Err(Halt::Failed(error))) => return Err(error),
            Some(Err(Halt::GaveUp(_) | Halt::Stopped(_))) => {}
            None => {
                let sides = evaluator.sides(formula, &context.initial())?;
                let solved =
                    sides.map(|sides| sides.get(side).solve(context, &context.initial(), &[], precision, true));
                if let (Some(solutions), Some(window)) = (solved.transpose()?, probability.window)
                    && let Some(strategy) = solutions[0].strategy()
                {
                    return Ok(Follower::new(matrix, &options.limits).follow(
                        &fates,
                        Choosing::Strategy(strategy),
                        window,
                    )?);
                }
            }
        }
        options.limits.check()?;
        self.follow_roughly(context, &fates, otherwise)
    }

    fn follow_roughly(&self, context: Context, fates: &Fates, choosing: Choosing) -> Checked<Flow> {
        let mut follower = Follower::new(context.matrix, &context.options.limits);
        follower.follow_roughly(&fates.before, choosing, self.span, follower.start())?;
        Ok(follower.finish())
    }

    /// The leads of the choices that may turn out to be optimal. They spare a round for each change of strategy.
    pub fn leads_of_rivals(&self, evaluator: &mut Evaluator, subject: Subject) -> Checked<Vec<Lead>> {
        let Some(rivals) = &self.rivals else { return Ok(Vec::new()) };
        Ok(self.follow_roughly(evaluator.context(), &subject.fates(evaluator)?, Choosing::Among(rivals))?.leads)
    }
}

impl Subject<'_> {
    /// Without a delay, the fates before the window are those within it.
    fn fates(self, evaluator: &mut Evaluator) -> Checked<Fates> {
        let (position, system) = (self.probability.until, evaluator.context().system);
        let until = self.served.untils[position];
        let (stay, target) = (evaluator.everywhere(until.stay)?, evaluator.everywhere(until.target)?);
        let fates = |counts: bool| {
            let fate = |state| match () {
                () if counts && target.sure.contains(state) => Fate::Won,
                () if self.map.waits_for(position, state) => Fate::Escaped,
                () if !stay.possible.contains(state) || system.unexplored().contains(state) => Fate::Lost,
                () => Fate::Moving,
            };
            (0..system.matrix().states()).map(fate).collect()
        };
        Ok(Fates { before: fates(!until.is_delayed), within: fates(true) })
    }
}
