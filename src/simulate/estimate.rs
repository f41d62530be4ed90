//! Answers properties from many runs: decides how many, and turns their tallies into confidence intervals.

use std::sync::Arc;

use logic::full::Node;
use logic::{Id, Interval, Measure, Optimum};

use super::monitor::Estimand;
use super::observe::{FormulaTracker, Value};
use super::plan::{Question, SampleTotals, SamplingPlan};
use super::statistics::{FEWEST_DIFFERING, Tally, runs_for_width};
use super::walker::{Walker, unless_stopped, warnings};
use crate::check::{Induced, Properties, Property};
use crate::results::{Answer, Estimate, Outcome};
use base::Stop;
use base::source::{Diagnostic, Remedy};
use bigraphs::language::Model;
use bigraphs::semantics::incremental::Simulator;

/// To reach its width, a reward may take this many times the runs of a probability.
const MOST_EXTENSION: u64 = 20;

/// If a limit leaves fewer whole runs, they decide nothing.
const FEWEST_AFTER_A_STOP: u64 = 100;

/// How many runs to make.
#[derive(Clone, Copy, Debug)]
pub enum Effort {
    Runs(u64),
    /// Enough for intervals of this width: for a reward, relative to its value.
    Width(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub effort: Effort,
    /// For each property on its own.
    pub confidence: f64,
    pub seed: u64,
    /// The steps after which a run is undecided. By default, that depends on the property.
    pub max_steps: Option<u64>,
}

#[derive(Clone, Debug)]
pub struct Estimates {
    /// By property. The bounds are confidence intervals.
    pub outcomes: Vec<Outcome>,
    pub runs: u64,
    /// Of all runs together.
    pub steps: u64,
    /// The warnings about the model.
    pub warnings: Vec<Diagnostic>,
}

/// The properties are bound to the model as [`crate::check::Subject::Simulated`]. With a chain, the runs follow the
/// strategy that induces it. Runs on the current rayon pool.
pub fn estimate(
    model: Arc<Model>,
    chain: Option<&Induced>,
    properties: &Properties,
    options: &Options,
) -> Result<Estimates, Diagnostic> {
    let limits = &model.limits.clone();
    let simulator = Simulator::new(model)?;
    let mut plan = SamplingPlan::new(&simulator, properties, options.max_steps);
    plan.program.chain = chain;
    let risk = 1.0 - options.confidence;
    let planned = match options.effort {
        Effort::Runs(runs) => runs,
        Effort::Width(width) => runs_for_width(width, risk),
    };
    // What lies outside the probabilities and rewards of a property speaks of the initial state.
    let start = Start { tracker: FormulaTracker::new(&plan.program), walker: plan.program.walker() };
    let mut start = unless_stopped(start.begin(options.seed))?;
    let SampleTotals { tallies, runs, steps } = sample_all(&plan, options, planned, risk)?;
    let samples = Samples { tallies, planned, risk, stop: limits.reached() };
    let outcome = |(property, question): (&Property, &Result<Question, &str>)| {
        let outcome = match (question, &mut start) {
            (Err(reason), _) => {
                Some(unanswered(properties, property, format!("{reason}; check it without simulating")))
            }
            (Ok(question), Some(start)) => unless_stopped(answered(&plan, property, question, &samples, start))?,
            (Ok(_), None) => None,
        };
        let outcome = outcome.unwrap_or_else(|| Outcome {
            stop: samples.stop,
            remedies: Vec::from_iter((samples.stop == Some(Stop::Time)).then_some(Remedy::AllowMoreTime)),
            ..unanswered(properties, property, format!("{} stopped the search of the initial state", samples.cause()))
        });
        Ok(Outcome { warnings: properties.impossible_atoms(property, simulator.reactions.model()), ..outcome })
    };
    let outcomes = properties.list.iter().zip(&plan.questions).map(outcome).collect::<Result<_, Diagnostic>>()?;
    Ok(Estimates { outcomes, runs, steps, warnings: warnings(&simulator, options.seed) })
}

/// What the runs gave.
struct Samples {
    /// By target.
    tallies: Vec<Tally>,
    /// The runs that each target was to get at least.
    planned: u64,
    risk: f64,
    /// What stopped the runs, if anything did.
    stop: Option<Stop>,
}

impl Samples {
    /// Whether a stop has left too few runs to go by.
    fn are_too_few(&self, tally: &Tally) -> bool {
        tally.runs - tally.stopped < self.planned.min(FEWEST_AFTER_A_STOP)
    }

    /// Whether a limit has cut some of a tally's runs short, or left some out.
    fn was_stopped(&self, tally: &Tally) -> bool {
        tally.runs - tally.stopped < self.planned || tally.stopped > 0
    }

    fn cause(&self) -> String {
        self.stop.map_or_else(|| "a limit".into(), |stop| stop.to_string())
    }

    /// The settings that would leave fewer of a tally's runs undecided.
    fn remedies(&self, tally: &Tally) -> impl Iterator<Item = Remedy> + use<> {
        let is_late = self.stop == Some(Stop::Time) && self.was_stopped(tally);
        let is_capped = tally.undecided > tally.stopped;
        is_late.then_some(Remedy::AllowMoreTime).into_iter().chain(is_capped.then_some(Remedy::AllowMoreSteps))
    }

    /// Says why the interval of a tally is wide or missing, if it is.
    fn notes(&self, estimand: &Estimand, tally: &Tally) -> Vec<String> {
        let Tally { runs, undecided, stopped, .. } = *tally;
        let (mut notes, stop) = (Vec::new(), self.cause());
        if self.are_too_few(tally) {
            notes.push(format!("{stop} left {} whole runs of {}, which is too few", runs - stopped, self.planned));
        } else if stopped > 0 {
            notes.push(format!("{stop} cut {stopped} of {runs} runs short undecided, which widens the interval"));
        }
        if undecided > stopped {
            notes.push(format!(
                "{} of {runs} runs were cut short undecided, which widens the interval; a run may take {} steps",
                undecided - stopped,
                estimand.cap
            ));
        }
        if notes.is_empty() && estimand.is_reward() && !tally.infinite && tally.differing() < FEWEST_DIFFERING {
            let but = if tally.differing() == 0 { String::new() } else { format!(" but {}", tally.differing()) };
            notes.push(format!(
                "every run{but} earned the same, which says nothing of rarer runs; the mean of the {runs} is {}",
                tally.mean() as f32
            ));
        }
        notes
    }
}

/// The initial state, for evaluating formulas in it.
struct Start<'a> {
    tracker: FormulaTracker<'a>,
    walker: Walker<'a>,
}

impl Start<'_> {
    fn begin(mut self, seed: u64) -> Result<Self, Diagnostic> {
        self.walker.start(seed, 0).map(|()| self)
    }
}

/// Samples every estimand, and then again the rewards whose intervals are still too wide.
fn sample_all(plan: &SamplingPlan, options: &Options, runs: u64, risk: f64) -> Result<SampleTotals, Diagnostic> {
    let (mut totals, mut wanted) = (SampleTotals::new(plan.targets.len()), Vec::from_iter(0..plan.targets.len()));
    plan.sample(&wanted, 0..runs, options.seed, &mut totals)?;
    if let Effort::Width(width) = options.effort {
        let needed = |&at: &usize| totals.tallies[at].runs_for_relative_width(width, risk);
        wanted.retain(|at| plan.targets[*at].estimand.is_reward() && needed(at) > runs);
        let enough = wanted.iter().map(needed).fold(runs, u64::max).min(runs.saturating_mul(MOST_EXTENSION));
        plan.sample(&wanted, runs..enough, options.seed, &mut totals)?;
    }
    Ok(totals)
}

fn answered(
    plan: &SamplingPlan,
    property: &Property,
    question: &Question,
    samples: &Samples,
    Start { tracker, walker }: &mut Start,
) -> Result<Outcome, Diagnostic> {
    // The property is wrong if any of its intervals misses, so they share its risk.
    let (risk, mut notes) = (samples.risk / question.inputs.len() as f64, Vec::new());
    let mut estimates: Vec<(Id, Estimate)> = Vec::new();
    let (mut are_too_few, mut was_stopped, mut remedies) = (false, false, Vec::new());
    for input in &question.inputs {
        let (estimand, tally) = (&plan.targets[input.target].estimand, &samples.tallies[input.target]);
        are_too_few |= samples.are_too_few(tally) && !tally.infinite;
        was_stopped |= samples.was_stopped(tally);
        notes.extend(samples.notes(estimand, tally));
        for remedy in samples.remedies(tally) {
            if !remedies.contains(&remedy) {
                remedies.push(remedy);
            }
        }
        estimates.push((input.formula, measured(estimand, tally, input.optimum, risk, &mut notes)));
    }
    estimates.iter_mut().filter(|_| are_too_few).for_each(|(_, estimate)| estimate.value = None);
    let mut value_at = |bounds: fn(&Estimate) -> Interval| {
        estimates.iter().for_each(|(id, estimate)| tracker.assume(*id, bounds(estimate)));
        tracker.value(question.formula, walker).cloned()
    };
    let bounds = match value_at(|it| Interval { lower: it.lower, upper: it.upper })? {
        Value::Truth(_) if are_too_few => Value::Truth(None),
        bounds => bounds,
    };
    let point = value_at(|it| it.value.map_or(Interval::ALL, Interval::point))?;
    let is_known = estimates.iter().all(|(_, estimate)| estimate.value.is_some());
    if bounds == Value::Truth(None) && is_known {
        notes.push("the threshold lies inside the confidence interval".into());
    }
    let compared = match (&plan.program.formulas[property.formula], &estimates[..]) {
        (Node::Compare(..), [(_, only)]) => Some(only.clone()),
        _ => None,
    };
    let answer = bounds.answer(is_known.then_some(&point));
    let stop = samples.stop.filter(|_| was_stopped && answer.is_unknown());
    Ok(Outcome { remedies, stop, ..outcome(answer, compared, notes) })
}

/// Unknown, with the bounds that hold in any model.
fn unanswered(properties: &Properties, property: &Property, note: String) -> Outcome {
    let bounds = match properties.formulas[property.formula] {
        _ if property.written.is_assertion => Value::Truth(None),
        Node::Measure(_, Measure::Probability(_) | Measure::LongRun(_)) => between(0.0, 1.0),
        Node::Measure(..) => between(0.0, f64::INFINITY),
        _ => between(f64::NEG_INFINITY, f64::INFINITY),
    };
    outcome(bounds.answer(None), None, vec![note])
}

fn measured(
    estimand: &Estimand,
    tally: &Tally,
    optimum: Option<Optimum>,
    risk: f64,
    notes: &mut Vec<String>,
) -> Estimate {
    let (value, Interval { lower, upper }) =
        if estimand.is_reward() { tally.reward(risk) } else { tally.probability(risk) };
    let Some(optimum) = optimum else { return Estimate { value, lower, upper, exact: None } };
    let greatest = if estimand.is_reward() { f64::INFINITY } else { 1.0 };
    let (name, side, lower, upper) = match optimum {
        Optimum::Min => ("minimum", "above", 0.0, upper),
        Optimum::Max => ("maximum", "below", lower, greatest),
    };
    notes.push(format!(
        "this needs the {name} over all strategies, which uniform choice bounds only from {side}; `{}=?` gives the \
         value under uniform choice",
        if estimand.is_reward() { 'R' } else { 'P' }
    ));
    Estimate { value: None, lower, upper, exact: None }
}

fn between(lower: f64, upper: f64) -> Value {
    Value::Number(Interval { lower, upper }.into())
}

fn outcome(answer: Answer, compared: Option<Estimate>, notes: Vec<String>) -> Outcome {
    Outcome { compared, notes, ..Outcome::new(answer) }
}
