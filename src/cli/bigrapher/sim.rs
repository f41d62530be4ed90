//! The command `sim`: one random run, exported as a chain of states.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Instant;

use super::{Common, Loaded};
use crate::api::Error;
use crate::cli::Status;
use crate::cli::console::Console;
use crate::draw;
use crate::formats::export::{Chain, Export, reward_structures};
use crate::results::{Run, Size};
use crate::simulate::{self, Length, Moment, Recording};
use base::Kind;
use bigraphs::language::Model;

/// In steps, or on a CTMC in time.
const DEFAULT_LENGTH: u32 = 1_000;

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

        let chain = Chain::new(Arc::clone(&model), moments)?;
        let labels = if exports.extras().labels { chain.labels() } else { Vec::new() };
        let export = Export::new(&chain, labels, reward_structures(&chain)?);
        exports.write_system(&export, || Ok(picture(&model, chain.moments())), &mut files, console)?;
        exports.write_states(chain.moments().iter().map(|moment| moment.state.clone()), &model, &mut files)?;
        self.common.report(run, Some(seed), &mut files, console)?;
        Ok(Status::Answered)
    }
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
