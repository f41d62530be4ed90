//! Runs that store no states: estimates of properties, counts over time, and one random run.

use std::fmt::Write as _;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use base::source::{Code, Diagnostic, Source};
use base::{Kind, Stop};
use bigraphs::language::Model;

use super::built::{forget_states, paired};
use super::checking::unanswered;
use super::{Errors, Study, require_used};
use crate::check::{self, Induced, Properties, Subject};
use crate::results::escape::plain;
use crate::results::{Checked, Evidence, Findings, Method, Path, Run, Sampled, Size, Step, number, way_of_choosing};
use crate::simulate::{self, Detail, Effort, End, Estimates, Length, Options, Sampling};

/// The length of a run for which none is given.
const STEPS: u64 = 1000;

/// Means for which no spacing is given have so many rows after the first.
const INTERVALS: f64 = 100.0;

/// The steps and the trace of one run are held until it ends, so that an error leaves no half of them.
const MOST_BYTES: usize = 256 << 20;

/// What a step takes in memory besides its text, at most.
const STEP_BYTES: usize = 256;

/// How to simulate.
#[derive(Clone, Copy, Debug)]
pub struct Simulating {
    pub seed: u64,
    pub runs: Option<u64>,
    /// Of the intervals, unless the runs are given.
    pub width: f64,
    pub confidence: f64,
    /// After so many steps, a run counts as undecided.
    pub max_steps: Option<u64>,
    /// The end of a run that answers no property.
    pub steps: Option<u64>,
    pub time: Option<f64>,
    /// The spacing of counts.
    pub every: Option<f64>,
    /// Whether one run keeps its states as a trace file.
    pub keeps_trace: bool,
}

/// How often some patterns occur, over time.
#[derive(Clone, Debug)]
pub struct Counts {
    /// How the choices were made, if there are any.
    pub choice: Option<&'static str>,
    pub seed: u64,
    /// The clock, and then the patterns.
    pub columns: Vec<String>,
    pub rows: Vec<Vec<f64>>,
    /// Those that were finished.
    pub runs: u64,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug)]
pub struct RandomRun {
    pub title: String,
    pub kind: Kind,
    /// Whether its time is other than the number of its steps.
    pub has_time: bool,
    /// How the choices were made, if there are any.
    pub choice: Option<&'static str>,
    pub seed: u64,
    /// Without its states.
    pub path: Path,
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

fn simulated(model: &Model) -> Subject<'_> {
    Subject::Simulated(model)
}

/// Whether a run's time is other than the number of its steps.
fn has_time(model: &Model) -> bool {
    model.kind == Kind::Ctmc || model.timing.is_some()
}

fn stopped_early(stop: Stop) -> Diagnostic {
    Diagnostic::new(format!("{stop} stopped the simulation early")).with_code(Code::Stopped(stop))
}

impl Simulating {
    fn length(&self, model: &Model) -> Result<Length, Diagnostic> {
        if !has_time(model) && self.time.is_some() {
            return Err(Diagnostic::new("an end time needs a model with rates or clocks")
                .with_help("give a number of steps instead"));
        }
        let steps = self.steps.unwrap_or(if self.time.is_some() { u64::MAX } else { STEPS });
        Ok(Length { steps, time: self.time.unwrap_or(f64::INFINITY) })
    }

    fn sampling(&self, model: &Model) -> Result<(Length, Sampling), Diagnostic> {
        let (length, runs) = (self.length(model)?, self.runs.unwrap_or(1));
        if runs == 1 && self.every.is_none() {
            return Ok((length, Sampling::Steps));
        }
        let (end, time) = match (has_time(model), self.time, self.steps) {
            (true, Some(end), None) if model.kind == Kind::Ctmc => (end, self.every.unwrap_or(end / INTERVALS)),
            (true, Some(end), None) => (end, self.every.unwrap_or((end / INTERVALS).ceil())),
            (true, ..) => {
                let mistake = Diagnostic::new("counts at fixed times need the time at which they end");
                return Err(mistake.with_help("give an end time, and no number of steps"));
            }
            _ if self.every.is_some_and(|every| every.fract() != 0.0) => {
                return Err(Diagnostic::new(
                    "this model counts steps, so the spacing of counts must be a whole number",
                ));
            }
            _ => (length.steps as f64, self.every.unwrap_or((length.steps as f64 / INTERVALS).ceil())),
        };
        Ok((Length { steps: u64::MAX, time: end }, Sampling::Every { time, runs }))
    }
}

impl Study {
    /// Does some work with the chain of the strategy that the runs are to follow, if there is one. The property that
    /// has the strategy is taken out of the list, and its result is given with its position.
    fn guided<T>(
        &self,
        model: &Arc<Model>,
        properties: &mut Properties,
        work: impl FnOnce(&Properties, Option<&Induced>) -> T,
    ) -> Result<(Option<(usize, Checked)>, T), Errors> {
        let Some(position) = properties.under.take() else { return Ok((None, work(properties, None))) };
        let (leader, built) = (properties.list.remove(position), self.explore(Arc::clone(model))?);
        if let Some(stopped) = built.limit_warning() {
            return Err(vec![Diagnostic { message: stopped.message.clone() + " and has no strategy", ..stopped }]);
        }
        let options = check::Options { limits: self.limits.clone(), ..check::Options::default() };
        self.limits.start_phase();
        let (outcome, result) = one(check::lead(properties, &leader, built.system(), &options, |chain| {
            self.limits.start_phase();
            work(properties, Some(chain))
        }))?;
        Ok((Some((position, Checked { property: leader.written, outcome })), result))
    }

    /// Each point of the sweep gets the same seed. The timeout is for the whole sweep.
    pub fn estimate(&self, how: &Simulating) -> Result<Findings, Errors> {
        let Simulating { seed, confidence, max_steps, .. } = *how;
        let effort = how.runs.map_or(Effort::Width(how.width), Effort::Runs);
        let (options, prepared) = (Options { effort, confidence, seed, max_steps }, self.prepare()?);
        let mut is_running = false;
        prepared.sweep((0..self.sweep.runs()).map(|run| vec![run]).collect(), simulated, |group, rows| {
            if let Some(stop) = self.limits.reached().filter(|_| group[0] > 0) {
                return Ok(Some(stop));
            }
            let (started, point) = (Instant::now(), self.sweep.point(group[0]));
            let (model, mut properties) = prepared.load_and_bind(&point, simulated)?;
            if !std::mem::replace(&mut is_running, true) {
                self.limits.start_phase();
            }
            let build = started.elapsed();
            let (led, estimates) = self.guided(&model, &mut properties, |properties, chain| {
                simulate::estimate(Arc::clone(&model), chain, properties, &options)
            })?;
            let (outcomes, runs, steps, warnings, stop) = match estimates {
                Ok(Estimates { outcomes, runs, steps, warnings, .. }) => {
                    (outcomes, runs, steps, warnings, self.limits.reached())
                }
                Err(error) if error.stop().is_some() => {
                    (unanswered(&properties, &error), 0, 0, Vec::new(), error.stop())
                }
                Err(error) => return Err(vec![error]),
            };
            let mut results = paired(&properties, outcomes);
            led.into_iter().for_each(|(position, result)| results.insert(position, result));
            let of_model: Vec<_> =
                model.warnings.iter().cloned().chain(warnings).chain(stop.map(stopped_early)).collect();
            rows.0[group[0]] = Some(Ok(Run {
                method: Method::Simulated(Sampled { runs, steps, seed, confidence }),
                build,
                check: started.elapsed() - build,
                ..prepared.run(group[0], Size::unbuilt(model.kind, true), &of_model, &properties, results)
            }));
            Ok(stop)
        })
    }

    /// Each text is a predicate with its arguments, an aggregate, a global clock, or else a pattern.
    pub fn count(&self, texts: &[String], how: &Simulating) -> Result<Counts, Errors> {
        let (constants, prepared) = (self.single_point()?, self.prepare()?);
        let model = prepared.load(&constants)?;
        let sources: Vec<_> = texts.iter().map(|text| count_of(text, &model)).collect();
        let parsed = check::parse_with(&self.questions.sources, &sources, &self.limits)?;
        let mut counts = prepared.bind(&mut prepared.binder(&parsed, Subject::Simulated(&model)), &constants)?;
        if counts.shown.len() != texts.len() || !are_counts(&counts) {
            let forms = "a pattern, the name of a predicate, or a number such as `sum(c for Drone(?c))`";
            return Err(vec![Diagnostic::new(format!("a count takes {forms}"))]);
        }
        require_used(&constants, Some(&model), Some(&counts))?;
        let (length, sampling) = one(how.sampling(&model))?;
        self.limits.start_phase();
        let (led, series) = self.guided(&model, &mut counts, |counts, chain| {
            simulate::series(Arc::clone(&model), chain, counts, how.seed, &length, sampling)
        })?;
        let (series, choice) = (one(series)?, way_of_choosing(model.kind, led.is_some()));
        let mut warnings = [&model.warnings[..], &series.warnings].concat();
        if let Sampling::Every { runs, .. } = sampling
            && series.runs < runs
        {
            let whole = number::counted(series.runs as usize, "whole run");
            warnings.push(Diagnostic::new(format!(
                "the counts come from {whole}, not from the {runs} that were asked for"
            )));
        }
        warnings.extend(self.limits.reached().map(stopped_early));
        self.voice.warn(&warnings);
        self.voice.note(choice.map(Diagnostic::new).as_slice());
        let clock = if has_time(&model) { "time" } else { "step" };
        Ok(Counts {
            choice,
            seed: how.seed,
            columns: std::iter::once(clock.to_owned()).chain(texts.iter().cloned()).collect(),
            rows: series.rows().map(Vec::from).collect(),
            runs: series.runs,
            warnings: self.voice.all_worded(&warnings),
        })
    }

    pub fn random_run(&self, how: &Simulating) -> Result<RandomRun, Errors> {
        let (constants, keeps_trace) = (self.single_point()?, how.keeps_trace);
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
            if let Some(state) = step.bigraph.take().filter(|_| keeps_trace) {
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
            bytes += forget_states(&mut step) + STEP_BYTES * (1 + step.rewritings.len());
            if bytes + trace.len() > MOST_BYTES {
                let refusal =
                    Diagnostic::new(format!("after {} steps, the run passes the limit of 256 MiB", steps.len()));
                return Err(refusal.with_help("ask for a shorter one, or count a pattern instead"));
            }
            steps.push(step);
            Ok(ControlFlow::Continue(()))
        };
        let (led, ending) = self.guided(&model, &mut properties, |properties, chain| {
            simulate::follow_run(
                Arc::clone(&model),
                chain,
                Some(properties),
                (how.seed, &length),
                Detail::Changes,
                visit,
            )
        })?;
        let ending = one(ending)?;
        let warnings: Vec<_> =
            model.warnings.iter().cloned().chain(ending.warnings).chain(ending.stop.map(stopped_early)).collect();
        self.voice.warn(&warnings);
        Ok(RandomRun {
            title: self.title(),
            kind: model.kind,
            has_time: has_time(&model),
            choice: way_of_choosing(model.kind, led.is_some()),
            seed: how.seed,
            path: Path { evidence: Evidence::Random, steps, cycle: None },
            end: ending.end,
            horizon: length.time,
            trace: keeps_trace.then_some(trace),
            warnings: self.voice.all_worded(&warnings),
        })
    }
}

fn count_of(text: &str, model: &Model) -> Arc<Source> {
    let name = text.split('(').next().unwrap_or_default().trim();
    let is_number = ["count", "sum", "min", "max"].contains(&name) || model.global_clock(name).is_some();
    let expression = match name {
        _ if model.is_predicate(name) || name == "big" || name.starts_with('"') => format!("count({text})"),
        _ if is_number => text.into(),
        _ => format!("count(big({text}))"),
    };
    Source::new("<count>", &expression)
}

/// Whether each is a number that a state alone settles.
fn are_counts(counts: &Properties) -> bool {
    let is_count = |id| counts.formulas.sort(id) == logic::Sort::Number && counts.formulas.operator_depth(id) == 0;
    counts.shown.iter().all(|count| is_count(count.formula))
}
