//! Runs that build a state space. Those that differ only in the properties' constants share one, and so do those that
//! differ only in weights.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use base::source::{Code, Diagnostic, Remedy};
use base::{Progress, Stop};
use bigraphs::language::Model;

use super::built::paired;
use super::groups::Models;
use super::guiding::Guidance;
use super::{Built, Detail, Errors, Input, Prepared, Rows, Study};
use crate::check::{self, Guide, Options, Properties, Subject};
use crate::explore::{self, StateSpace};
use crate::formats::import;
use crate::formats::strategy::Strategies;
use crate::results::{self, Checked, Findings, Outcome, Run, Size};

/// How to check, and what to keep.
#[derive(Clone, Debug)]
pub struct Checking {
    pub options: Options,
    pub detail: Detail,
    pub hints: bool,
    /// Whether to explore only what the properties need.
    pub guided: bool,
}

impl Default for Checking {
    fn default() -> Self {
        Self { options: Options::default(), detail: Detail::Whole, hints: false, guided: false }
    }
}

/// The state of a sweep that is being checked.
struct Job<'a> {
    prepared: &'a Prepared<'a>,
    checking: &'a Checking,
    strategies: Strategies,
    /// The latest state space, which the next group may be able to reweigh.
    last: Option<Built>,
    /// When the work on the present group began.
    started: Instant,
}

/// Some runs of a sweep, each with its position and its properties.
type Variants = Vec<(usize, Properties)>;

impl Study {
    /// Also gives the table of the strategies, and the files that an import has read.
    pub fn check(&self, checking: &Checking) -> Result<(Findings, Strategies, Vec<PathBuf>), Errors> {
        let (started, prepared) = (Instant::now(), self.prepare()?);
        let (strategies, last) = (Strategies::new(checking.options.precision), None);
        let mut job = Job { prepared: &prepared, checking, strategies, last, started };
        let findings = match &self.input {
            Input::Text(_) => job.explore_each()?,
            Input::Explicit(path) => job.import(path)?,
        };
        let files = job.last.as_ref().map(|built| built.files().to_vec()).unwrap_or_default();
        // Freeing millions of states takes time, which the caller need not wait for.
        if let Some(built) = job.last.take() {
            let _ = std::thread::Builder::new().spawn(move || drop(built));
        }
        Ok((findings, job.strategies, files))
    }

    pub fn import(&self, path: &Path) -> Result<Built, Errors> {
        let imported = import::read(path, self.kind, &self.limits).map_err(|error| vec![error])?;
        self.voice.warn(&imported.warnings);
        self.voice.note(&imported.notes);
        Ok(Built::Imported(imported))
    }

    /// Explores until a limit is reached. An interrupt ends this phase only, so that the explored part can be used.
    pub fn explore(&self, model: Arc<Model>) -> Result<Built, Errors> {
        self.explore_by(model, None, explore::explore)
    }

    /// The remedy is for the warning of a limit.
    fn explore_by(
        &self,
        model: Arc<Model>,
        remedy: Option<Remedy>,
        search: impl FnOnce(Arc<Model>) -> Result<StateSpace, Diagnostic>,
    ) -> Result<Built, Errors> {
        self.limits.start_phase();
        let space = search(Arc::clone(&model)).map_err(|error| vec![error])?;
        let is_interrupted = space.stopped() == Some(Stop::Interrupt);
        let built = Built::Explored(Box::new(space), model);
        self.voice.warn(limit_warning(&built, remedy).as_slice());
        if is_interrupted {
            self.next_phase();
        }
        Ok(built)
    }
}

fn limit_warning(built: &Built, remedy: Option<Remedy>) -> Option<Diagnostic> {
    let remedy = remedy.filter(|_| built.stopped() != Some(Stop::Interrupt));
    Some(remedy.into_iter().fold(built.limit_warning()?, Diagnostic::with_remedy))
}

fn checked(model: &Model) -> Subject<'_> {
    Subject::Model(model)
}

impl Job<'_> {
    fn import(&mut self, path: &Path) -> Result<Findings, Errors> {
        let (prepared, study) = (self.prepared, self.prepared.study);
        let built = study.import(path)?;
        let findings = prepared.sweep(vec![Vec::from_iter(0..study.sweep.runs())], checked, |group, rows| {
            let variants = prepared.bind_group(built.subject(), None, group, rows)?;
            self.check(&built, false, &Guidance::Unasked { may_help: false }, &variants, rows)
        });
        self.last = Some(built);
        findings
    }

    fn explore_each(&mut self) -> Result<Findings, Errors> {
        let (prepared, study) = (self.prepared, self.prepared.study);
        let (mut models, groups) = Models::new(prepared, prepared.first_model(checked)?);
        let last = groups[groups.len() - 1][0];
        prepared.sweep(groups, checked, |group, rows| {
            if group[0] != models.position {
                study.start_reading();
            }
            let model = models.of(group)?;
            let variants = prepared.bind_group(Subject::Model(&model), Some(&model), group, rows)?;
            if variants.is_empty() {
                return Ok(study.next_phase());
            }
            if group[0] == last {
                prepared.forget_syntax();
            }
            let mut guidance = self.guidance(&variants);
            let (built, reused) = match self.build(&model, &mut guidance) {
                Err(errors) if errors[0].stop().is_some() => {
                    self.give_up(&model, &errors[0], &variants, rows);
                    return Ok(study.next_phase());
                }
                built => built?,
            };
            let while_checking = self.check(&built, reused, &guidance, &variants, rows);
            let while_exploring = built.stopped().filter(|&stop| stop == Stop::Interrupt);
            (self.last, self.started) = (Some(built), Instant::now());
            Ok(while_checking?.or(while_exploring))
        })
    }

    /// The options for checking, after a search that was or was not guided.
    fn options(&self, is_guided: bool) -> Options {
        Options { limits: self.prepared.study.limits.clone(), is_guided, ..self.checking.options.clone() }
    }

    fn guidance<'v>(&self, variants: &'v Variants) -> Guidance<'v> {
        let guide = Guide::new(&Vec::from_iter(variants.iter().map(|(_, properties)| properties)));
        match (self.checking.guided, guide) {
            (true, Ok(guide)) => Guidance::By(Box::new(guide)),
            (true, Err(note)) => Guidance::Refused(note),
            (false, guide) => Guidance::Unasked { may_help: guide.is_ok() || variants[0].1.list.is_empty() },
        }
    }

    /// Also tells whether the states are those of the last group.
    fn build(&mut self, model: &Arc<Model>, guidance: &mut Guidance) -> Result<(Built, bool), Errors> {
        let (study, options) = (self.prepared.study, self.options(true));
        model.limits.start_phase();
        if let Some(Built::Explored(space, _)) = self.last.take()
            && guidance.accepts(&space, &options)
            && let Some(space) = space.reweigh(Arc::clone(model)).map_err(|error| vec![error])?
        {
            return Ok((Built::Explored(Box::new(space), Arc::clone(model)), true));
        }
        study.voice.note(guidance.refusal());
        let built =
            study.explore_by(Arc::clone(model), guidance.remedy(), |model| guidance.explore(model, &options))?;
        Ok((built, false))
    }

    /// For a limit that came before there was a first state.
    fn give_up(&self, model: &Model, stop: &Diagnostic, variants: &Variants, rows: &mut Rows) {
        let warning = Diagnostic { message: format!("{} before it had a first state", stop.message), ..stop.clone() };
        let of_model = [&model.warnings[..], &[warning]].concat();
        for (position, properties) in variants {
            let (size, results) = (Size::unbuilt(model.kind, false), paired(properties, unanswered(properties, stop)));
            let run = self.prepared.run(*position, size, &of_model, properties, results);
            rows.0[*position] = Some(Ok(Run { build: self.started.elapsed(), ..run }));
        }
    }

    /// Returns the interrupt, if one came.
    fn check(
        &mut self,
        built: &Built,
        reused: bool,
        guidance: &Guidance,
        variants: &Variants,
        rows: &mut Rows,
    ) -> Result<Option<Stop>, Errors> {
        if variants.is_empty() {
            return Ok(None);
        }
        let (study, Checking { detail, hints, .. }) = (self.prepared.study, self.checking);
        let (build, started) = (self.started.elapsed(), Instant::now());
        let options = self.options(guidance.guide().is_some());
        study.limits.start_phase();
        study.limits.report(Progress::Checking);
        let all: Vec<&Properties> = variants.iter().map(|(_, properties)| properties).collect();
        let outcomes = match guidance.guide() {
            Some(guide) => guide.check(built.system(), &options),
            None => check::check_sweep(&all, built.system(), &options),
        };
        let outcomes: Vec<Result<Vec<Outcome>, Diagnostic>> = match outcomes {
            Ok(outcomes) => outcomes.into_iter().map(Ok).collect(),
            Err(error) if error.stop().is_some() => {
                all.iter().map(|properties| Ok(unanswered(properties, &error))).collect()
            }
            Err(error) if all.len() == 1 => vec![Err(error)],
            // The mistake may lie with some of the runs only.
            Err(_) => all.iter().map(|properties| check::check(properties, built.system(), &options)).collect(),
        };
        let interrupt = study.next_phase();
        let (mut of_model, notes) = (built.warnings(), guidance.notes(built));
        if let Some(advised) = limit_warning(built, guidance.remedy()) {
            of_model.iter_mut().filter(|it| it.message == advised.message).for_each(|it| it.clone_from(&advised));
        }
        study.voice.note(&notes);
        let hints = hints.then(|| {
            let mut hints = built.hints(*detail)?;
            if let Some(path) = hints.deadlock.as_mut().filter(|_| !all[0].shown.is_empty()) {
                check::show_along(all[0], built.system(), &options, &mut path.steps)?;
            }
            Ok::<_, Diagnostic>(hints)
        });
        let hints = match hints.transpose() {
            Err(error) if error.stop().is_some() => {
                of_model.push(Diagnostic { message: format!("{}, so there are no hints", error.message), ..error });
                None
            }
            hints => hints.map_err(|error| vec![error])?,
        };
        let hints = hints.map(|hints| built.hints_by_run(&hints, &all));
        let graph = built.graph(*detail);
        // The runs of a group share the work, and so its time.
        let share = |time: Duration| time / variants.len() as u32;
        let (size, build, check) = (Size::of(built.system()), share(build), share(started.elapsed()));
        for (index, ((position, properties), outcomes)) in variants.iter().zip(outcomes).enumerate() {
            let run = outcomes.map_err(|error| vec![error]).map(|outcomes| {
                let results = built.checked(properties, outcomes, *detail);
                let mut run = self.prepared.run(*position, size, &of_model, properties, results);
                run.warnings.extend(solving_stopped(&run.results));
                run.notes.extend(built.notes().iter().chain(&notes).cloned());
                for result in &run.results {
                    self.strategies.add(&run.constants, result, built.system(), |state| built.term(state));
                }
                let model = built.model().filter(|_| *detail == Detail::Pictures).cloned();
                Run {
                    model,
                    graph: graph.clone(),
                    reused: reused || index > 0,
                    hints: hints.as_ref().map(|by_run| by_run[index].clone()),
                    build,
                    check,
                    ..run
                }
            });
            rows.0[*position] = Some(run);
        }
        Ok(interrupt.or(study.next_phase()))
    }
}

/// For properties that a limit kept from being checked at all.
pub(super) fn unanswered(properties: &Properties, stop: &Diagnostic) -> Vec<Outcome> {
    properties.list.iter().map(|property| Outcome::unknown(property.written.is_assertion, stop.stop())).collect()
}

fn solving_stopped(results: &[Checked]) -> Option<Diagnostic> {
    let stop = results.iter().find_map(|result| result.outcome.stop)?;
    let lacking = match results.iter().any(|result| result.outcome.answer.is_unknown()) {
        true => "some answers are unknown",
        false => "a strategy or a path is missing",
    };
    Some(Diagnostic::new(format!("{stop} stopped the solving, so {lacking}")).with_code(Code::Stopped(stop)))
}

impl Prepared<'_> {
    /// The run at a position of the sweep, with all that its model and its properties have to say.
    pub(super) fn run(
        &self,
        position: usize,
        size: Size,
        of_model: &[Diagnostic],
        properties: &Properties,
        results: Vec<Checked>,
    ) -> Run {
        let warnings = results::warnings(of_model, &properties.warnings, &results);
        Run {
            property_constants: properties.constants.clone(),
            notes: properties.notes.clone(),
            results,
            ..Run::unchecked(self.study.sweep.point(position), size, warnings, Duration::ZERO)
        }
    }
}
