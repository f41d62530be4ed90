//! One run, state by state.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::rewards::action_reward;
use super::walker::{Exit, Simulator, Stay, Walker};
use base::source::Diagnostic;
use bigraphs::engine::Reduction;
use bigraphs::language::Model;
use bigraphs::semantics::{Listed, ListedScanner};
use bigraphs::structure::{Bigraph, Name};

/// A recording holds no more nodes, in all its states together.
const MOST_NODES: usize = 20_000_000;

/// A run ends at whichever comes first. Without rates, time counts steps.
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
    /// Its visitor broke off.
    Stopped,
}

/// A state of a run, with the step that led to it.
#[derive(Clone, Debug)]
pub struct Moment {
    pub state: Bigraph,
    pub time: f64,
    /// The rule instance. `None` for the initial state.
    pub rule: Option<String>,
    pub action: Option<Name>,
    /// The instances of `preds` that hold, by their export names.
    pub predicates: Vec<String>,
    pub state_reward: f64,
    pub action_reward: f64,
}

#[derive(Clone, Debug)]
pub struct Recording {
    pub moments: Vec<Moment>,
    pub deadlock: bool,
    pub warnings: Vec<Diagnostic>,
}

impl Length {
    /// Why a run cannot leave this stay.
    pub(super) fn end(&self, stay: &Stay) -> Option<End> {
        match stay.exit {
            None => Some(End::Deadlock),
            Some(_) if stay.until > self.time => Some(End::Time),
            Some(_) => (stay.steps >= self.steps).then_some(End::Steps),
        }
    }
}

/// Visits the states of the seed's first run. Gives why it ended, and the warnings about the model.
pub fn follow(
    model: Arc<Model>,
    seed: u64,
    length: &Length,
    mut visit: impl FnMut(Moment) -> Result<ControlFlow<()>, Diagnostic>,
) -> Result<(End, Vec<Diagnostic>), Diagnostic> {
    let simulator = Simulator::new(model)?;
    let (reactions, mut walker) = (&simulator.reactions, Walker::new(&simulator, std::iter::empty()));
    let model = reactions.model();
    let mut listed: Vec<_> =
        model.predicates.iter().map(|it| (Listed::new(reactions, it), ListedScanner::default())).collect();
    let mut entry: Option<Exit> = None;
    walker.start(seed, 0)?;
    loop {
        let (state, mut predicates, mut state_reward) = (&walker.scene.state, Vec::new(), 0.0);
        for (listed, scanner) in &mut listed {
            let family = &listed.written.family;
            scanner.scan(listed, state, Reduction::Pattern, |found| {
                let variables: Vec<_> =
                    family.variables.iter().zip(&found.positions).map(|(it, &at)| it.get(at)).collect();
                predicates.push(family.export_name(&family.arguments(&variables).unwrap_or(variables)));
                state_reward += found.rounded_reward;
            })?;
        }
        let instance = entry.map(|entry| reactions.instance(entry.instance));
        let flow = visit(Moment {
            state: state.to_bigraph(reactions.labels()),
            time: walker.stay.from,
            rule: instance.map(|instance| instance.name(reactions)),
            action: entry.and_then(|entry| entry.action).map(|action| model.actions[action.index()].name.clone()),
            predicates,
            state_reward,
            action_reward: action_reward(reactions, entry.and_then(|entry| entry.action)),
        })?;
        if let Some(end) = length.end(&walker.stay).or(flow.is_break().then_some(End::Stopped)) {
            return Ok((end, simulator.warnings(seed)));
        }
        entry = walker.stay.exit;
        walker.advance()?;
    }
}

/// The same run, kept whole.
pub fn record(model: Arc<Model>, seed: u64, length: &Length) -> Result<Recording, Diagnostic> {
    let (mut moments, mut nodes) = (Vec::new(), 0);
    let (end, warnings) = follow(model, seed, length, |moment| {
        nodes += moment.state.nodes.len() + 2;
        if nodes > MOST_NODES {
            let message = format!("after {} steps, the run's states pass the limit of 20 million nodes", moments.len());
            return Err(Diagnostic::new(message).with_help("ask for a shorter run, or use `bigcheck simulate`"));
        }
        moments.push(moment);
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(Recording { moments, deadlock: end == End::Deadlock, warnings })
}
