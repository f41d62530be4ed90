//! What BigraphER's commands `full`, `sim` and `validate` do, with the files that they write.
//!
//! ```
//! use bigcheck::bigrapher::{Job, Options};
//!
//! let model = bigcheck::Model::from_text(
//!     "atomic ctrl Off = 0;  atomic ctrl On = 0;  react press = Off --> On;  big start = Off;
//!      begin brs  init start;  rules = [ {press} ];  end",
//! );
//! let folder = tempfile::tempdir()?;
//! let mut options = Options::default();
//! options.prism = Some(folder.path().join("lamp.tra"));
//!
//! let (job, mut files) = (Job::load(&model, options)?, bigcheck::Files::new());
//! let system = job.explore()?;
//! system.save(&mut files)?;
//! files.commit()?;
//! assert_eq!(system.size().states, 2);
//! assert_eq!(std::fs::read_to_string(&files.written()[0])?, "2 1 1\n0 0 1 1\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use base::Stop;
use base::source::{Code, Diagnostic, Source};
use bigraphs::language::{self, DeclaredItem, Rule};
use bigraphs::structure::{Bigraph, Name};

use super::model::Work;
use super::{Error, Files, Findings, Limit, Message, Model};
use crate::draw;
use crate::formats::export::bigraph::{FloatParameters, Named};
use crate::formats::export::{self, Chain, Export, Structure, reward_structures};
use crate::formats::{self, file_name, import};
use crate::results::message::Severity;
use crate::results::{self, Kind, Size};
use crate::simulate::{self, Detail, End, Length, RecordedRun};
use crate::study::{Built, unused_constants};
use crate::system::System;

/// A format of transition systems, states and declarations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Format {
    /// Graphviz's language.
    Dot,
    /// With BigraphER's keys.
    Json,
    /// BigraphER's plain text.
    Txt,
    /// A picture.
    Svg,
}

impl Format {
    /// Without the dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Dot => "dot",
            Self::Json => "json",
            Self::Txt => "txt",
            Self::Svg => "svg",
        }
    }
}

/// Where a [`Job`] starts, and which files it writes. By default it writes none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// A state in the format [`Format::Txt`], which takes the place of the model's initial bigraph.
    pub initial: Option<PathBuf>,
    /// For the transitions, as PRISM's `.tra` file.
    pub prism: Option<PathBuf>,
    /// For the predicates, as labels of PRISM's property language.
    pub labels: Option<PathBuf>,
    /// For the rewards of the predicates.
    pub state_rewards: Option<PathBuf>,
    /// For the rewards of the actions.
    pub transition_rewards: Option<PathBuf>,
    /// For the transition system. Its extension is replaced by that of each format.
    pub system: Option<PathBuf>,
    /// A folder for the states, which are named by their numbers.
    pub states: Option<PathBuf>,
    /// A folder for the declared bigraphs and rules.
    pub declarations: Option<PathBuf>,
    /// The formats of `system`, `states` and `declarations`, each once.
    pub formats: Vec<Format>,
    /// Writes the floats in a bigraph as BigraphER does, such as `2.` and `0.3333333333333333`. Otherwise they are
    /// exact, such as `2` and `1.0 / 3.0`.
    pub decimal_floats: bool,
}

impl Options {
    /// The files of the transition system, one for each format.
    pub fn system_files(&self) -> impl Iterator<Item = (PathBuf, Format)> {
        let files =
            |path| self.formats.iter().map(move |&format| (Path::with_extension(path, format.extension()), format));
        self.system.as_deref().into_iter().flat_map(files)
    }

    /// Finds, before any long work, what would stop a file from being written.
    pub fn check(&self, files: &Files) -> Result<(), Error> {
        self.prism_files().try_for_each(|(path, _)| files.check(path))?;
        self.system_files().try_for_each(|(path, _)| files.check(path))
    }

    fn prism_files(&self) -> impl Iterator<Item = (&Path, export::Format)> {
        let all = [
            (&self.prism, export::Format::BigrapherTra),
            (&self.labels, export::Format::BigrapherLabels),
            (&self.state_rewards, export::Format::BigrapherStateRewards),
            (&self.transition_rewards, export::Format::BigrapherTransitionRewards),
        ];
        all.into_iter().filter_map(|(path, format)| Some((path.as_deref()?, format)))
    }
}

/// A model that has been checked, with the files to write of it.
pub struct Job {
    model: Arc<language::Model>,
    options: Options,
    floats: Option<FloatParameters>,
    warnings: Vec<Diagnostic>,
    loading: Duration,
    work: Work,
}

/// The transition system of a [`Job`], or one random run of it as a chain of states.
pub struct TransitionSystem<'a> {
    job: &'a Job,
    states: States,
    run: results::Run,
    occurrences: f64,
    stop: Option<Stop>,
}

enum States {
    Explored(Built),
    Random(Box<Chain>),
}

impl Job {
    /// Checks the model. A constant that it does not use is only a warning, since a script may give one list of
    /// constants to several models.
    pub fn load(model: &Model, options: Options) -> Result<Self, Error> {
        let (started, work, mut warnings) = (Instant::now(), model.work()?, Vec::new());
        let model = work.run(|study| {
            let constants = study.single_point()?;
            let model = study.prepare()?.load(&constants)?;
            study.voice.warn(&unused_constants(&constants, Some(&model), None));
            warnings.clone_from(&model.warnings);
            let Some(path) = &options.initial else { return Ok(model) };
            started_at(model, path, &mut warnings).map_err(|error| vec![error])
        })?;
        work.study.voice.warn(&warnings);
        work.study.limits.end_phase();
        let floats = options.decimal_floats.then(|| FloatParameters::of(&model));
        Ok(Self { model, options, floats, warnings, loading: started.elapsed(), work })
    }

    /// What it was loaded with.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// What the model's weights mean.
    pub fn kind(&self) -> Kind {
        self.model.kind.into()
    }

    /// How many names the model declares or is given.
    pub fn bindings(&self) -> usize {
        self.model.name_count()
    }

    /// How many rules the priority classes list, counting each member of a family.
    pub fn rules(&self) -> u64 {
        let members =
            |rule: &Rule| rule.family.variables.iter().map(|domain| domain.len()).fold(1, u64::saturating_mul);
        self.model.classes.iter().flat_map(|class| &class.rules).map(members).fold(0, u64::saturating_add)
    }

    /// Those from reading the model.
    pub fn warnings(&self) -> Vec<Message> {
        Message::all(Severity::Warning, &self.work.study.voice.all_worded(&self.warnings))
    }

    /// Adds a file for each declared bigraph to a set, and two for each rule: `NAME_lhs` and `NAME_rhs`. Further
    /// branches are `NAME_rhs2` and so on.
    pub fn save_declarations(&self, files: &mut Files) -> Result<(), Error> {
        let Some(folder) = &self.options.declarations else { return Ok(()) };
        self.writing(files, |files| {
            let (declarations, mut parts) = (self.model.declarations(), Vec::new());
            for declared in &declarations {
                // After its parameters, a rule has the variables that its redex finds.
                let variables = match &declared.item {
                    DeclaredItem::Rule(rule) if rule.variables.len() > declared.parameters.len() => &rule.variables[..],
                    _ => &declared.parameters[..],
                };
                let (name, named) = (file_name(&declared.name), |bigraph| self.named(bigraph, variables));
                match &declared.item {
                    DeclaredItem::Bigraph(bigraph) => parts.push((name, named(bigraph))),
                    DeclaredItem::Rule(rule) => {
                        parts.extend([
                            (format!("{name}_lhs"), named(&rule.redex)),
                            (format!("{name}_rhs"), named(&rule.reactum)),
                        ]);
                        let further = declared.branches.iter().zip(2..);
                        parts.extend(further.map(|(branch, at)| (format!("{name}_rhs{at}"), named(&branch.reactum))));
                    }
                }
            }
            // Models often name the sides of a rule `r` as `r_lhs` and `r_rhs`. As in BigraphER, the later one is kept.
            let last: HashMap<&String, usize> = parts.iter().enumerate().map(|(at, (stem, _))| (stem, at)).collect();
            let mut kept = parts.iter().enumerate().filter(|(at, (stem, _))| last[stem] == *at);
            kept.try_for_each(|(_, (stem, named))| self.save_bigraph(folder, stem, *named, files))
        })
    }

    /// Builds the transition system, as far as the model's limits allow.
    pub fn explore(&self) -> Result<TransitionSystem<'_>, Error> {
        let started = Instant::now();
        let built = self.work.run(|study| study.explore(Arc::clone(&self.model)))?;
        self.work.study.limits.end_phase();
        let occurrences = if let Built::Explored(space, _) = &built { space.occurrences() } else { 0.0 };
        let (run, stop) = (self.run(Size::of(built.system()), built.warnings(), started), built.stopped());
        Ok(TransitionSystem { job: self, states: States::Explored(built), run, occurrences, stop })
    }

    /// Makes one random run, which ends in a deadlock, after so many steps, or at that time. Without rates, time counts
    /// steps.
    pub fn simulate(&self, seed: u64, steps: u64, time: f64) -> Result<TransitionSystem<'_>, Error> {
        if time.is_nan() || time < 0.0 {
            return Err(Error::new(format!("a run cannot end at the time {time}")));
        }
        let (started, model) = (Instant::now(), &self.model);
        let is_drawn = self.options.system_files().any(|(_, format)| format == Format::Svg);
        let detail = if is_drawn { Detail::Changes } else { Detail::States };
        let RecordedRun { path, valuations, ending } =
            self.work.phase(|| simulate::record_run(Arc::clone(model), seed, &Length { steps, time }, detail))?;
        if ending.stop == Some(Stop::Interrupt) {
            self.work.study.take_interrupt();
        }
        let chain = Chain::new(Arc::clone(model), path, valuations)?;
        let (deadlocks, complete) = (usize::from(ending.end == End::Deadlock), ending.stop.is_none());
        let stopped = |stop| Diagnostic::new(format!("{stop} stopped the run early")).with_code(Code::Stopped(stop));
        let warnings = model.warnings.iter().cloned().chain(ending.warnings).chain(ending.stop.map(stopped));
        let run = self.run(Size { deadlocks, complete, ..Size::of(&chain) }, warnings.collect(), started);
        let (states, occurrences) = (States::Random(Box::new(chain)), run.size.transitions as f64);
        Ok(TransitionSystem { job: self, states, run, occurrences, stop: ending.stop })
    }

    fn run(&self, size: Size, warnings: Vec<Diagnostic>, started: Instant) -> results::Run {
        self.work.study.voice.warn(&warnings);
        results::Run::unchecked(self.work.study.sweep.point(0), size, warnings, self.loading + started.elapsed())
    }

    fn writing<T>(
        &self,
        files: &mut Files,
        write: impl FnOnce(&mut formats::Files) -> Result<T, Diagnostic>,
    ) -> Result<T, Error> {
        files.protect(&self.options.initial);
        files.0.keep_to(&self.work.study.limits);
        self.work.writing(|| write(&mut files.0))
    }

    fn named<'a>(&'a self, bigraph: &'a Bigraph, variables: &'a [Name]) -> Named<'a> {
        Named { bigraph, signature: &self.model.signature, variables, floats: self.floats.as_ref() }
    }

    fn save_bigraph(
        &self,
        folder: &Path,
        stem: &str,
        named: Named,
        files: &mut formats::Files,
    ) -> Result<(), Diagnostic> {
        self.options.formats.iter().try_for_each(|format| {
            files.write(&folder.join(format!("{stem}.{}", format.extension())), |out| match format {
                Format::Dot => named.dot(out),
                Format::Json => named.json(out),
                Format::Txt => named.text(out),
                Format::Svg => out.write_all(draw::bigraph(named.bigraph, named.signature).as_bytes()),
            })
        })
    }
}

/// The model with the state of a file as its initial bigraph.
fn started_at(
    model: Arc<language::Model>,
    path: &Path,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Arc<language::Model>, Diagnostic> {
    let state = import::bigraph::read(&Source::read(path)?, &model, warnings)?;
    let model =
        Arc::into_inner(model).ok_or_else(|| Diagnostic::new("the model is in use, so it cannot be changed"))?;
    let placed =
        |fault: Diagnostic| Diagnostic { message: format!("in `{}`: {}", path.display(), fault.message), ..fault };
    model.with_init(state).map(Arc::new).map_err(placed)
}

impl TransitionSystem<'_> {
    /// A random run has a deadlock only if it ended in one.
    pub fn size(&self) -> Size {
        self.run.size
    }

    /// The occurrences of the enabled rules, summed over the states, plus the applications of instantaneous rules. Of a
    /// random run, only the occurrence that each step chose is counted.
    pub fn occurrences(&self) -> f64 {
        self.occurrences
    }

    /// How long it took to load the model and to find the states.
    pub fn build_time(&self) -> Duration {
        self.run.build
    }

    /// When a random run came to its last state. Without rates, time counts steps.
    pub fn end_time(&self) -> Option<f64> {
        match &self.states {
            States::Explored(_) => None,
            States::Random(chain) => chain.path().steps.last()?.time,
        }
    }

    /// The limit that cut it short.
    pub fn limit(&self) -> Option<Limit> {
        self.stop.map(Limit::from)
    }

    /// Its size and its warnings, as the findings of a study without properties.
    pub fn summary(&self) -> Findings {
        Findings::of_run(self.run.clone(), &self.job.work)
    }

    /// Adds to a set all the files that the job's options name, but for the declarations. Gives what their reader
    /// should know, such as that a label was renamed.
    pub fn save(&self, files: &mut Files) -> Result<Vec<Message>, Error> {
        let (job, options, system) = (self.job, &self.job.options, self.system());
        let notes = job.writing(files, |files| {
            let (labels, rewards, mut notes) = (self.labels()?, self.rewards()?, Vec::new());
            let export = Export::new(system, &labels, &rewards);
            for (path, format) in options.prism_files() {
                notes.extend(export.save(format, path, files)?.notes);
            }
            for (path, format) in options.system_files() {
                let format = match format {
                    Format::Dot => export::Format::Dot,
                    Format::Json => export::Format::BigrapherJson,
                    Format::Txt => export::Format::BigrapherText,
                    Format::Svg => {
                        files.write_text(&path, &self.picture(&export)?)?;
                        continue;
                    }
                };
                notes.extend(export.save(format, &path, files)?.notes);
            }
            if let Some(folder) = &options.states {
                for (number, state) in (0..self.size().states).filter_map(|state| system.state(state)).enumerate() {
                    job.save_bigraph(folder, &number.to_string(), job.named(&state, &[]), files)?;
                }
            }
            Ok(notes)
        })?;
        job.work.study.voice.note(&notes);
        Ok(Message::all(Severity::Note, &notes))
    }

    fn system(&self) -> &dyn System {
        match &self.states {
            States::Explored(built) => built.system(),
            States::Random(chain) => &**chain,
        }
    }

    /// Labels and rewards each take a pass over the states, so they are left out unless a file has them.
    fn labels(&self) -> Result<Vec<(String, fixedbitset::FixedBitSet)>, Diagnostic> {
        let Options { system, labels, .. } = &self.job.options;
        match &self.states {
            _ if system.is_none() && labels.is_none() => Ok(Vec::new()),
            States::Explored(built) => built.labels(),
            States::Random(chain) => Ok(chain.labels()),
        }
    }

    fn rewards(&self) -> Result<Vec<Structure>, Diagnostic> {
        let Options { system, state_rewards, transition_rewards, .. } = &self.job.options;
        let has_rewards = system.is_some() || state_rewards.is_some() || transition_rewards.is_some();
        if has_rewards { reward_structures(self.system(), None, &self.job.work.study.limits) } else { Ok(Vec::new()) }
    }

    fn picture(&self, export: &Export) -> Result<String, Diagnostic> {
        match &self.states {
            States::Explored(built) => draw::transition_system(built.system(), export.labels),
            States::Random(chain) => Ok(draw::path_picture(chain.path(), Some(&self.job.model))),
        }
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Job").field(&self.work.study.title()).field(&self.options).finish()
    }
}

impl fmt::Debug for TransitionSystem<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TransitionSystem").field(&self.size()).finish()
    }
}
