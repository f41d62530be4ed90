//! The command `sim`: one random run, exported as a chain of states.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Instant;

use fixedbitset::FixedBitSet;

use super::{Common, Loaded};
use crate::api::Error;
use crate::cli::Status;
use crate::cli::console::Console;
use crate::draw;
use crate::formats::export::Graph;
use crate::results::{Run, Size};
use crate::simulate::{self, Length, Moment, Recording};
use crate::system::Rewards;
use base::Kind;
use bigraphs::language::Model;

/// In steps, or on a CTMC in time.
const DEFAULT_LENGTH: u32 = 1_000;

/// Of a larger family of predicates, the further members are written only if they hold somewhere.
const MOST_LISTED: usize = 100_000;

#[derive(Debug, clap::Args)]
pub struct Sim {
    /// The most steps (by default 1,000, unless the model is stochastic)
    #[arg(short = 'S', long, value_name = "N")]
    simulation_steps: Option<u64>,
    /// The most time, for a stochastic model (by default 1,000, unless -S is given)
    #[arg(short = 'T', long, value_name = "TIME", value_parser = parse_time)]
    simulation_time: Option<f64>,
    /// The seed of the random numbers (by default, a new one)
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    seed: Option<i64>,
    #[command(flatten)]
    common: Common,
}

fn parse_time(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|time: &f64| time.is_finite() && *time >= 0.0).ok_or_else(|| "expected a time".into())
}

impl Sim {
    fn length(&self, kind: Kind) -> Length {
        match (kind, self.simulation_steps, self.simulation_time) {
            (Kind::Ctmc, None, time) => Length { steps: u64::MAX, time: time.unwrap_or(DEFAULT_LENGTH.into()) },
            (Kind::Ctmc, Some(steps), time) => Length { steps, time: time.unwrap_or(f64::INFINITY) },
            (_, steps, _) => Length { steps: steps.unwrap_or(DEFAULT_LENGTH.into()), time: f64::INFINITY },
        }
    }

    pub(in crate::cli) fn run(&self, console: &Console) -> Result<Status, Error> {
        let started = Instant::now();
        let Loaded { model, constants, exports, mut files } = self.common.load(&Default::default(), console)?;
        let seed = self.seed.unwrap_or_else(|| i64::from(RandomState::new().hash_one(()) as u32));
        let Recording { moments, deadlock, warnings } =
            simulate::record(Arc::clone(&model), seed.cast_unsigned(), &self.length(model.kind))?;
        let (states, steps) = (moments.len(), moments.len() - 1);
        let size = Size {
            kind: model.kind.into(),
            states,
            transitions: steps,
            choices: steps,
            deadlocks: deadlock.into(),
            complete: true,
        };
        let run = Run::unchecked(constants, size, [model.warnings.clone(), warnings].concat(), started.elapsed());

        let (matrix, mut last) = (chain(model.kind, &moments)?, FixedBitSet::with_capacity(states));
        last.insert(steps);
        let graph = Graph {
            kind: model.kind,
            matrix: &matrix,
            initial: 0,
            deadlocks: &last,
            unexplored: &FixedBitSet::with_capacity(states),
            labels: if exports.extras().labels { labels(&model, &moments) } else { Vec::new() },
            rewards: vec![("total".into(), rewards(model.kind, &moments))],
            action: Box::new(|choice| moments.get(choice + 1)?.action.as_deref()),
            rules: Box::new(|entry| moments.get(entry + 1).and_then(|next| next.rule.clone()).into_iter().collect()),
            term: Box::new(|state| Some(moments[state].state.print(&model.signature))),
        };
        exports.write_system(&graph, || Ok(picture(&model, &moments)), &mut files, console)?;
        exports.write_states(moments.iter().map(|moment| moment.state.clone()), &model, &mut files)?;
        self.common.report(run, Some(seed), &mut files, console)?;
        Ok(Status::Answered)
    }
}

/// Each state leads to the next with probability 1. On a CTMC the entry is the time between them, as in BigraphER.
fn chain(kind: Kind, moments: &[Moment]) -> Result<solvers::Model, Error> {
    let entry =
        |pair: &[Moment]| if kind == Kind::Ctmc { (pair[1].time - pair[0].time).max(f64::MIN_POSITIVE) } else { 1.0 };
    let (values, states) = (moments.windows(2).map(entry).chain([1.0]).collect(), moments.len());
    let columns = (1..states).chain([states - 1]).map(|state| state as u32).collect();
    solvers::Model::new(solvers::Kind::Ctmc, Vec::new(), (0..=states).collect(), columns, values, 0.0)
        .map_err(|error| Error::new(format!("the run cannot be written: {error}")))
}

fn labels(model: &Model, moments: &[Moment]) -> Vec<(String, FixedBitSet)> {
    let mut labels: Vec<(String, FixedBitSet)> = Vec::new();
    let mut positions = HashMap::new();
    let listed = model.predicates.iter().flat_map(|predicate| predicate.family.export_names(MOST_LISTED));
    let held = moments
        .iter()
        .enumerate()
        .flat_map(|(state, moment)| moment.predicates.iter().map(move |name| (name.clone(), Some(state))));
    for (name, state) in listed.map(|name| (name, None)).chain(held) {
        let position = *positions.entry(name).or_insert_with_key(|name| {
            labels.push((name.clone(), FixedBitSet::with_capacity(moments.len())));
            labels.len() - 1
        });
        labels[position].1.extend(state);
    }
    labels
}

fn rewards(kind: Kind, moments: &[Moment]) -> Rewards<f64> {
    let of_actions = moments[1..].iter().map(|moment| moment.action_reward).filter(|_| kind == Kind::Mdp);
    Rewards { states: moments.iter().map(|moment| moment.state_reward).collect(), choices: of_actions.collect() }
}

fn picture(model: &Model, moments: &[Moment]) -> String {
    let step = |(state, moment): (usize, &Moment)| draw::Step {
        cause: moment.rule.clone().unwrap_or_default(),
        state,
        bigraph: Some(moment.state.clone()),
    };
    let path = draw::Path {
        title: "A random run".into(),
        steps: moments.iter().enumerate().map(step).collect(),
        loop_start: None,
    };
    draw::path(&path, Some(model))
}
