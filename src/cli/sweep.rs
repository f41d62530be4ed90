//! The runs of the main job. Those that differ only in the properties' constants share one state space, and so do
//! those that differ only in weights.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::check::Args;
use super::console::Console;
use super::constants::{Point, Sweep};
use super::inputs::Content;
use super::progress::ProgressLine;
use super::{inputs, resources, signals};
use crate::api::Error;
use crate::api::built::Built;
use crate::api::constants::require_used;
use crate::check::{self, Options, Properties, Subject};
use crate::formats::strategy::Strategies;
use crate::formats::{Files, import};
use crate::results::{self, Findings, Run, Size};
use base::Stop;
use base::source::{Diagnostic, Source};
use bigraphs::language::Model;

/// Where the state space of a group of runs comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Origin {
    New,
    /// New, and stopped by Ctrl-C.
    Interrupted,
    Reweighed,
}

pub struct Job<'a> {
    args: &'a Args,
    console: &'a Console,
    sweep: Sweep,
    properties: Vec<Arc<Source>>,
    /// By position in the sweep: the run, and its model if pictures need it.
    done: Vec<Option<Run>>,
    limits: base::Limits,
    strategies: Strategies,
}

impl<'a> Job<'a> {
    pub fn new(args: &'a Args, console: &'a Console) -> Result<Self, Error> {
        let sweep = args.constants.sweep()?;
        let done = vec![None; sweep.runs()];
        Ok(Self {
            args,
            console,
            sweep,
            properties: Vec::new(),
            done,
            limits: args.limits.start(),
            strategies: Strategies::default(),
        })
    }

    pub fn run(mut self, model: &Path, files: &mut Files) -> Result<(Findings, Strategies), Error> {
        let started = Instant::now();
        let source =
            (Content::of(model) != Some(Content::Transitions)).then(|| inputs::read_model(model)).transpose()?;
        self.properties = self.args.formulas.sources(self.args.props.as_deref())?;
        self.args.outputs.check(&self.sweep, files)?;
        let built = match source {
            Some(source) => self.explore_each(&source, started)?,
            None => self.import(model, files, started)?,
        };
        // The process is about to end, and freeing millions of states takes time.
        std::mem::forget(built);
        let runs: Vec<_> = self.done.into_iter().flatten().collect();
        let mut warnings = Vec::new();
        self.console.warn_of_runs(&runs);
        let cut_short = runs.len() < self.sweep.runs();
        if cut_short {
            let (done, all) = (runs.len(), self.sweep.runs());
            warnings.push(Diagnostic::new(format!("Ctrl-C stopped the sweep after {done} of its {all} runs")));
        }
        self.console.warn_all(&warnings);
        let title = model.to_string_lossy().into();
        Ok((Findings { title, runs, failures: Vec::new(), warnings }, self.strategies))
    }

    fn import(&mut self, path: &Path, files: &mut Files, started: Instant) -> Result<Option<Built>, Error> {
        let imported = import::import(path, self.args.kind)?;
        self.console.warn_all(&imported.warnings);
        self.console.note_all(&imported.notes);
        files.protect(&imported.files);
        self.args.outputs.check(&self.sweep, files)?;
        let (built, all) = (Built::Imported(imported), Vec::from_iter(0..self.sweep.runs()));
        let variants = self.bind(built.subject(), None, &all)?;
        self.check(&built, Origin::New, &all, &variants, started.elapsed())?;
        Ok(Some(built))
    }

    fn explore_each(&mut self, source: &Arc<Source>, mut started: Instant) -> Result<Option<Built>, Error> {
        let interrupt = signals::interrupt();
        let first = self.load(source, &self.sweep.point(0))?;
        if self.args.kind.is_some_and(|kind| kind != first.kind) {
            return Err(Error::new(format!("--type does not fit this model, whose type is {}", first.kind.name())));
        }
        let mut last = None;
        let groups = self.sweep.groups(|name| first.uses_constant(name));
        let line = (groups.len() > 1).then(|| ProgressLine::start("sweeping"));
        for (done, group) in groups.into_iter().enumerate() {
            line.iter().for_each(|line| line.show(|| format!("{} of {} runs", done * group.len(), self.sweep.runs())));
            let mut point = self.sweep.point(group[0]);
            point.retain(|(name, _)| first.uses_constant(name));
            // A model that several runs share must not hold the first run's value of a constant in which they differ.
            let model = if group == [0] { Arc::clone(&first) } else { self.load(source, &point)? };
            let variants = self.bind(Subject::Model(&model), Some(&model), &group)?;
            let (built, origin) = self.build(model, last.take()).map_err(|error| self.sweep.placed(error, &point))?;
            self.check(&built, origin, &group, &variants, started.elapsed())
                .map_err(|error| self.sweep.placed(error, &point))?;
            (last, started) = (Some(built), Instant::now());
            if origin == Origin::Interrupted || interrupt.load(Ordering::Relaxed) {
                break;
            }
        }
        Ok(last)
    }

    fn load(&self, source: &Arc<Source>, point: &Point) -> Result<Arc<Model>, Error> {
        inputs::load(source, point, &self.limits, self.console).map_err(|error| self.sweep.placed(error, point))
    }

    fn bind(&self, subject: Subject<'_>, model: Option<&Model>, group: &[usize]) -> Result<Vec<Properties>, Error> {
        let bind = |&run: &usize| {
            let point = self.sweep.point(run);
            let bound = check::bind(&self.properties, subject, &point, &self.args.formulas.selection)
                .map_err(|errors| self.sweep.placed(errors.into(), &point))?;
            inputs::warn_of(&bound, &self.properties, self.console);
            if run == 0 {
                require_used(&point, model, &bound.used_constants)?;
            }
            Ok(bound)
        };
        group.iter().map(bind).collect()
    }

    fn build(&self, model: Arc<Model>, last: Option<Built>) -> Result<(Built, Origin), Error> {
        if let Some(Built::Explored(space, _)) = last
            && let Some(space) = space.reweigh(Arc::clone(&model))?
        {
            return Ok((Built::Explored(Box::new(space), model), Origin::Reweighed));
        }
        let space = self.args.limits.explore(&model, self.console)?;
        let mut origin = Origin::New;
        if space.stopped() == Some(Stop::Interrupt) {
            // The explored part is still solved, until Ctrl-C comes again.
            signals::interrupt().store(false, Ordering::Relaxed);
            origin = Origin::Interrupted;
        }
        Ok((Built::Explored(Box::new(space), model), origin))
    }

    fn check(
        &mut self,
        built: &Built,
        origin: Origin,
        group: &[usize],
        variants: &[Properties],
        build: Duration,
    ) -> Result<(), Error> {
        let (started, outputs) = (Instant::now(), &self.args.outputs);
        let options = Options {
            precision: self.args.accuracy.precision,
            exact: self.args.accuracy.exact,
            strategies: outputs.wants_strategies(),
            limits: self.limits.clone(),
            ..Options::default()
        };
        self.limits.start_phase();
        let line = ProgressLine::start("checking");
        let outcomes = check::check_sweep(&variants.iter().collect::<Vec<_>>(), built.system(), &options)?;
        let detail = outputs.detail(self.console);
        let hints = outputs.wants_hints().then(|| built.hints(detail)).transpose()?;
        drop(line);
        if outcomes.iter().flatten().any(|outcome| outcome.answer.is_unknown()) {
            self.warn_if_stopped(&options);
        }
        // The runs of a group share the work, and so its time.
        let (build, check) = (build / group.len() as u32, started.elapsed() / group.len() as u32);
        let (size, of_model) = (Size::of(built.system()), built.warnings());
        for ((&run, properties), outcomes) in group.iter().zip(variants).zip(outcomes) {
            let (constants, mut results) = (self.sweep.point(run), built.checked(properties, outcomes, detail));
            for result in &mut results {
                self.strategies.take(&constants, result, built.system().deadlocks(), |state| built.term(state));
            }
            let model = built.model().filter(|_| outputs.wants_pictures()).cloned();
            let reused = origin == Origin::Reweighed || run != group[0];
            let warnings = results::warnings(&of_model, &properties.warnings, &results);
            let run_itself = Run::unchecked(constants, size, warnings, build);
            self.done[run] = Some(Run {
                model,
                reused,
                results,
                notes: properties.notes.clone(),
                hints: hints.clone(),
                check,
                ..run_itself
            });
        }
        Ok(())
    }

    fn warn_if_stopped(&self, options: &Options) {
        let is_late = options.limits.deadline().is_some_and(|deadline| deadline <= Instant::now());
        if is_late || signals::interrupt().load(Ordering::Relaxed) {
            let cause = resources::stop_cause(self.args.limits.timeout);
            self.console.warn(&Diagnostic::new(format!("{cause} stopped the solving, so some answers are unknown")));
        }
    }
}
