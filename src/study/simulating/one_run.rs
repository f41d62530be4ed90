//! One random run, to be read step by step.

use std::fmt::Write as _;
use std::ops::ControlFlow;
use std::sync::Arc;

use base::Kind;
use base::source::Diagnostic;
use bigraphs::language::Model;

use super::settings::{Simulating, has_time};
use super::sharing::{simulated, stopped_early};
use super::strategy::{explore_whole, lead, take_leader};
use crate::check::Induced;
use crate::results::escape::plain;
use crate::results::{Evidence, Path, Step, number, way_of_choosing};
use crate::simulate::{self, Detail, End};
use crate::study::built::forget_states;
use crate::study::{Errors, Study};

/// The steps and the trace of one run are held until it ends, so that an error leaves no half of them.
const MOST_BYTES: usize = 256 << 20;

/// What a step takes in memory besides its text, at most.
const STEP_BYTES: usize = 256;

/// What a node of a state that is kept takes, about.
const NODE_BYTES: usize = 128;

#[derive(Clone, Debug)]
pub struct RandomRun {
    pub title: String,
    pub kind: Kind,
    /// Whether its time is other than the number of its steps.
    pub has_time: bool,
    /// How the choices were made, if there are any.
    pub choice: Option<&'static str>,
    pub seed: u64,
    /// It has its states if the model is given.
    pub path: Path,
    pub model: Option<Arc<Model>>,
    pub end: End,
    /// The time at which it was to end.
    pub horizon: f64,
    /// Its states as a trace file, if that was asked for.
    pub trace: Option<String>,
    pub warnings: Vec<Diagnostic>,
}

fn one<T>(result: Result<T, Diagnostic>) -> Result<T, Errors> {
    result.map_err(|error| vec![error])
}

impl Study {
    pub fn random_run(&self, how: &Simulating) -> Result<RandomRun, Errors> {
        let (constants, &Simulating { keeps_trace, keeps_states, .. }) = (self.single_point()?, how);
        let (model, mut properties) = self.prepare()?.load_and_bind(&constants, simulated)?;
        if let Some(shown) = properties.shown.iter().find(|it| properties.formulas.operator_depth(it.formula) > 0) {
            return Err(vec![Diagnostic::at(
                &shown.written.span,
                "a random run can show only what a state alone settles",
            )]);
        }
        let (mut steps, mut trace, mut bytes, length) = (Vec::new(), String::new(), 0, one(how.length(&model))?);
        self.limits.start_phase();
        let visit = |mut step: Step, _| {
            if let Some(state) = step.bigraph.as_ref().filter(|_| keeps_trace) {
                let time = step.time.filter(|_| has_time(&model));
                let at = time.map_or(String::new(), |time| format!(", time {}", number::full(time)));
                let cause = if steps.is_empty() { "start".into() } else { step.cause() };
                let _ = writeln!(
                    trace,
                    "# step {}{at}: {}\n{};",
                    steps.len(),
                    plain(&cause),
                    state.print(&model.signature)
                );
            }
            bytes += STEP_BYTES * (1 + step.rewritings.len());
            if keeps_states {
                let states = step.rewritings.iter().flat_map(|it| [&it.before, &it.after]).chain(&step.bigraph);
                bytes += states.map(|state| NODE_BYTES * state.nodes.len()).sum::<usize>();
            } else {
                step.bigraph = None;
                bytes += forget_states(&mut step);
            }
            if bytes + trace.len() > MOST_BYTES {
                let refusal =
                    Diagnostic::new(format!("after {} steps, the run passes the limit of 256 MiB", steps.len()));
                return Err(refusal.with_help("ask for a shorter one, or count a pattern instead"));
            }
            steps.push(step);
            Ok(ControlFlow::Continue(()))
        };
        let leader = take_leader(&mut properties);
        let follow = |chain: Option<&Induced>| {
            let start = (how.seed, &length);
            simulate::follow_run(Arc::clone(&model), chain, Some(&properties), start, Detail::Changes, visit)
        };
        let ending = one(match &leader {
            None => follow(None),
            Some((_, leader)) => {
                let built = explore_whole(self, &model, None)?;
                one(lead(self, &built, (&properties, leader), |chain| follow(Some(chain))))?.1
            }
        })?;
        let warnings: Vec<_> =
            model.warnings.iter().cloned().chain(ending.warnings).chain(ending.stop.map(stopped_early)).collect();
        self.voice.warn(&warnings);
        Ok(RandomRun {
            title: self.title(),
            kind: model.kind,
            has_time: has_time(&model),
            choice: way_of_choosing(model.kind, leader.is_some()),
            seed: how.seed,
            path: Path { evidence: Evidence::Random, steps, cycle: None },
            model: keeps_states.then(|| Arc::clone(&model)),
            end: ending.end,
            horizon: length.time,
            trace: keeps_trace.then_some(trace),
            warnings: self.voice.all_worded(&warnings),
        })
    }
}
