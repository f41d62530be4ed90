//! Answers properties from many runs: gives each measure to its estimator, and puts their intervals together.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use hashbrown::HashMap;
use logic::full::Node;
use logic::{Id, Interval, Measure};

use super::judge::Judge;
use super::long_run;
use super::measured::{Effort, Measured, Work};
use super::observe::Value;
use super::plan::{Input, Question, SamplingPlan, TargetId, Terms};
use super::rounds::Rounds;
use super::splitting;
use super::statistics::Risk;
use super::walker::{unless_stopped, warnings};
use crate::check::{Induced, Properties, Property};
use crate::results::Outcome;
use base::Stop;
use base::source::{Diagnostic, Remedy};
use bigraphs::language::Model;
use bigraphs::semantics::incremental::Simulator;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// With a width, a threshold ends its runs as soon as it is decided.
    pub effort: Effort,
    /// For each property on its own.
    pub confidence: f64,
    pub seed: u64,
    /// The steps after which a run is undecided. By default, that depends on the property.
    pub max_steps: Option<u64>,
}

/// How to estimate probabilities by splitting.
#[derive(Clone, Copy, Debug)]
pub struct Splitting<'a> {
    /// By property, a number or a truth that a state alone settles, and that rises towards the goal.
    pub importance: &'a [Id],
    /// A run is a whole repetition, and a width is relative.
    pub effort: Effort,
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
    estimate_rare(model, chain, properties, options, Splitting { importance: &[], effort: options.effort })
}

/// As [`estimate`], but the probabilities of the properties that have an importance are estimated by splitting.
pub fn estimate_rare(
    model: Arc<Model>,
    chain: Option<&Induced>,
    properties: &Properties,
    options: &Options,
    splitting: Splitting,
) -> Result<Estimates, Diagnostic> {
    let simulator = Simulator::new(model)?;
    let risk = Risk { whole: 1.0 - options.confidence, is_sequential: matches!(options.effort, Effort::Width(_)) };
    let terms = Terms { cap: options.max_steps, risk, importance: splitting.importance };
    let mut plan = SamplingPlan::new(&simulator, properties, &terms);
    plan.program.chain = chain;
    let (mut answers, mut work) = (vec![None; properties.list.len()], Work::default());
    if let Some(mut judge) = unless_stopped(Judge::new(&plan, options.seed))? {
        (answers, work) = answer_all(&plan, &mut judge, options, splitting.effort)?;
    }
    let stop = simulator.reactions.limits().reached();
    let outcome = |((property, question), answer): ((&Property, &Result<Question, &str>), Option<Outcome>)| {
        let outcome = answer.unwrap_or_else(|| match question {
            Err(reason) => unanswered(properties, property, format!("{reason}; check it without simulating")),
            Ok(_) => {
                let cause = stop.map_or_else(|| "a limit".into(), |stop| stop.to_string());
                let remedies = Vec::from_iter((stop == Some(Stop::Time)).then_some(Remedy::AllowMoreTime));
                let note = format!("{cause} stopped the search of the initial state");
                Outcome { stop, remedies, ..unanswered(properties, property, note) }
            }
        });
        Outcome { warnings: properties.impossible_atoms(property, simulator.reactions.model()), ..outcome }
    };
    let outcomes = properties.list.iter().zip(&plan.questions).zip(answers).map(outcome).collect();
    Ok(Estimates { outcomes, runs: work.runs, steps: work.steps, warnings: warnings(&simulator, options.seed) })
}

/// A question has no answer if runs cannot give one, or if a limit stopped the search of the initial state.
fn answer_all<'a>(
    plan: &'a SamplingPlan<'a>,
    judge: &mut Judge,
    &Options { effort, confidence, seed, max_steps }: &Options,
    of_splitting: Effort,
) -> Result<(Vec<Option<Outcome>>, Work), Diagnostic> {
    let mut rounds = Rounds::make(plan, judge, (effort, 1.0 - confidence), seed)?;
    let (mut work, mut askers) = (rounds.work(), HashMap::<TargetId, Vec<&Question>>::new());
    for question in plan.questions.iter().flatten() {
        question.inputs.iter().for_each(|input| askers.entry(input.target).or_default().push(question));
    }
    // It is asked only of a target whose questions are tests with no other input.
    let mut decides = |target: TargetId, bounds: Interval| {
        askers[&target].iter().try_fold(true, |all, it| Ok(all && judge.decides(it, std::iter::once(bounds))?))
    };
    let how = long_run::Settings { effort, seed, max_steps };
    let mut decides_average = |at, bounds| decides(TargetId::Average(at), bounds);
    let averages = long_run::estimate(&plan.program, &plan.averages, how, &mut decides_average, &mut work)?;
    let mut rare = Vec::new();
    for (at, target) in plan.rare.iter().enumerate() {
        let mut decides = |bounds| decides(TargetId::Rare(at), bounds);
        rare.push(splitting::estimate(&plan.program, target, (of_splitting, seed), &mut decides, &mut work)?);
    }
    let decided = std::mem::take(&mut rounds.decided);
    let answer = |(question, decided): (&Result<Question, _>, Option<Vec<Measured>>)| {
        let Ok(question) = question else { return Ok(None) };
        let measured = |input: &Input| match input.target {
            TargetId::Plain(at) => rounds.measured(at, question.risk.at_the_end()),
            TargetId::Rare(at) => Measured::clone(&rare[at]),
            TargetId::Average(at) => averages[at].clone(),
        };
        let measured = decided.unwrap_or_else(|| question.inputs.iter().map(measured).collect());
        unless_stopped(judge.outcome(question, measured))
    };
    Ok((plan.questions.iter().zip(decided).map(answer).collect::<Result<_, _>>()?, work))
}

/// Unknown, with the bounds that hold in any model.
fn unanswered(properties: &Properties, property: &Property, note: String) -> Outcome {
    let between = |lower, upper| Value::Number(Interval { lower, upper }.into());
    let bounds = match properties.formulas[property.formula] {
        _ if property.written.is_assertion => Value::Truth(None),
        Node::Measure(_, Measure::Probability(_) | Measure::LongRun(_)) => between(0.0, 1.0),
        Node::Measure(..) => between(0.0, f64::INFINITY),
        _ => between(f64::NEG_INFINITY, f64::INFINITY),
    };
    Outcome { notes: vec![note], ..Outcome::new(bounds.answer(None)) }
}
