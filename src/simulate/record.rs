//! One run, state by state.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::observe::{FormulaTracker, Program};
use super::rewards::action_reward;
use super::walker::{Exit, Sojourn, Walker, warnings};
use crate::check::{Induced, Properties};
use crate::results::{Evidence, Path, Shown, Step};
use base::Stop;
use base::source::Diagnostic;
use bigraphs::change::net_change;
use bigraphs::engine::Reduction;
use bigraphs::language::Model;
use bigraphs::semantics::incremental::Simulator;
use bigraphs::semantics::{Listed, ListedScanner};

/// A recording holds no more nodes, in all its states together.
const MOST_NODES: usize = 20_000_000;

/// A run ends at whichever comes first. Without rates, time counts steps, or in a timed model, ticks.
#[derive(Clone, Copy, Debug)]
pub struct Length {
    pub steps: u64,
    pub time: f64,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Deadlock,
    Steps,
    Time,
    /// Its visitor broke off, or a limit was reached.
    Stopped,
}

/// How much is told of each step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// Its time, action, rule and state.
    States,
    /// Also its change and its rewritings.
    Changes,
}

/// What the model's `preds` and `actions` say of one step of a run.
#[derive(Clone, Debug, Default)]
pub struct Valuation {
    /// The instances of `preds` that hold in its state, by their export names.
    pub predicates: Vec<String>,
    pub state_reward: f64,
    /// The reward of the action that led to its state.
    pub action_reward: f64,
}

/// How a run ended.
#[derive(Clone, Debug)]
pub struct Ending {
    pub end: End,
    /// The limit that cut it short.
    pub stop: Option<Stop>,
    /// The warnings about the model.
    pub warnings: Vec<Diagnostic>,
}

/// A run that is kept whole.
#[derive(Clone, Debug)]
pub struct RecordedRun {
    /// The `state` of a step is its position, and every step has its `bigraph`.
    pub path: Path,
    /// By step.
    pub valuations: Vec<Valuation>,
    pub ending: Ending,
}

impl Length {
    /// Why a run cannot leave this sojourn.
    pub(super) fn end(&self, sojourn: &Sojourn) -> Option<End> {
        match sojourn.exit {
            None => Some(End::Deadlock),
            Some(_) if sojourn.until > self.time => Some(End::Time),
            Some(_) => (sojourn.steps >= self.steps).then_some(End::Steps),
        }
    }
}

/// Visits the steps of the seed's first run, starting with the one that only has the initial state. With a chain, the run
/// follows the strategy that induces it. Each step has the values of the expressions that `shown` shows.
pub fn follow_run(
    model: Arc<Model>,
    chain: Option<&Induced>,
    shown: Option<&Properties>,
    (seed, length): (u64, &Length),
    detail: Detail,
    mut visit: impl FnMut(Step, Valuation) -> Result<ControlFlow<()>, Diagnostic>,
) -> Result<Ending, Diagnostic> {
    let simulator = Simulator::new(model)?;
    let mut program = shown.map(|shown| Program::new(&simulator, shown));
    let columns = shown.iter().flat_map(|properties| &properties.shown);
    let columns = Vec::from_iter(
        columns.filter_map(|it| Some((it.written.text.as_str().into(), program.as_mut()?.add(it.formula)))),
    );
    let walker = program.as_ref().map_or_else(|| Walker::new(&simulator, std::iter::empty()), Program::walker);
    let (reactions, mut walker, mut tracker) =
        (&simulator.reactions, walker.under(chain), program.as_ref().map(FormulaTracker::new));
    let model = reactions.model();
    let mut listed: Vec<_> =
        model.predicates.iter().map(|it| (Listed::new(reactions, it), ListedScanner::default())).collect();
    // Takes the exit, or without one begins the run.
    let mut take = |walker: &mut Walker, exit: Option<Exit>| -> Result<(Step, Valuation), Diagnostic> {
        let action = exit.and_then(|exit| exit.action);
        let action_reward = action_reward(walker, action, exit.map(|exit| exit.instance));
        let rule = exit.map(|exit| reactions.name(walker.instance(exit.instance)));
        let rewritings = match (exit, detail) {
            (None, _) => walker.start(seed, 0).map(|()| Vec::new())?,
            (Some(_), Detail::States) => walker.advance().map(|()| Vec::new())?,
            (Some(_), Detail::Changes) => walker.advance_recording()?,
        };
        let mut shown = Shown::default();
        for (name, column) in &columns {
            let value = tracker.as_mut().map(|tracker| tracker.value(*column, walker)).transpose()?;
            shown.0.extend(value.map(|value| (Arc::clone(name), value.answer(Some(value)))));
        }
        let (state, mut valuation) = (walker.state(), Valuation { action_reward, ..Valuation::default() });
        for (listed, scanner) in &mut listed {
            let family = &listed.written.family;
            scanner.scan(listed, state, Reduction::Pattern, |found| {
                let variables: Vec<_> =
                    family.variables.iter().zip(&found.positions).map(|(it, &at)| it.get(at)).collect();
                valuation.predicates.push(family.export_name(&family.arguments(&variables).unwrap_or(variables)));
                valuation.state_reward += found.rounded_reward;
            })?;
        }
        let bigraph = state.to_bigraph(reactions.labels());
        let step = Step {
            state: walker.sojourn.steps as usize,
            time: Some(walker.sojourn.from),
            action: action.map(|action| model.actions[action.index()].name.to_string()),
            rules: match (chain, rewritings.first()) {
                (Some(_), Some(own)) => vec![own.rule.to_string()],
                _ => Vec::from_iter(rule),
            },
            change: (detail == Detail::Changes).then(|| match exit {
                None => bigraph.print(&model.signature),
                Some(_) => net_change(&rewritings, &model.signature).to_string(),
            }),
            rewritings,
            bigraph: Some(bigraph),
            choice: None,
            shown,
        };
        Ok((step, valuation))
    };
    let (mut step, mut valuation) = take(&mut walker, None)?;
    let (end, stop) = loop {
        let flow = visit(step, valuation)?;
        if let Some(end) = length.end(&walker.sojourn) {
            break (end, None);
        }
        let (stop, exit) = (model.limits.reached(), walker.sojourn.exit);
        if stop.is_some() || flow.is_break() {
            break (End::Stopped, stop);
        }
        (step, valuation) = match take(&mut walker, exit) {
            Err(error) if error.stop().is_some() => break (End::Stopped, error.stop()),
            taken => taken?,
        };
    };
    Ok(Ending { end, stop, warnings: warnings(&simulator, seed) })
}

/// The same run, kept whole.
pub fn record_run(model: Arc<Model>, seed: u64, length: &Length, detail: Detail) -> Result<RecordedRun, Diagnostic> {
    let (mut steps, mut valuations, mut nodes) = (Vec::new(), Vec::new(), 0);
    let ending = follow_run(model, None, None, (seed, length), detail, |step, valuation| {
        let states = step.rewritings.iter().flat_map(|it| [&it.before, &it.after]).chain(&step.bigraph);
        nodes += states.map(|state| state.nodes.len() + 2).sum::<usize>();
        if nodes > MOST_NODES {
            let message = format!("after {} steps, the run's states pass the limit of 20 million nodes", steps.len());
            return Err(Diagnostic::new(message).with_help("ask for a shorter run"));
        }
        steps.push(step);
        valuations.push(valuation);
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(RecordedRun { path: Path { evidence: Evidence::Random, steps, cycle: None }, valuations, ending })
}
