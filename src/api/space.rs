//! The state space that exploring or importing a model gives.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use base::source::Diagnostic;

use super::additions::Additions;
use super::model::{Constants, Work};
use super::study::digits;
use super::{Error, Findings, LoadedModel, Model, PathDetail, Properties, Setting, State, Value, Verdict};
use crate::check::{self, Options, Subject};
use crate::results::message::{self, Severity};
use crate::results::{self, Checked, Size};
use crate::study::{self, Built, Checking, Input};

/// The states of a model and the steps between them, ready for any number of properties. States are numbered from 0.
///
/// Clones share the states, so a clone is a cheap way to check with other constants or another precision.
#[derive(Clone)]
pub struct StateSpace {
    pub(super) built: Arc<Built>,
    pub(super) work: Work,
    pub(super) additions: Arc<Additions>,
    /// Those that the model was given, and then those for the properties.
    constants: Constants,
    /// The first constant of the model that was set after exploring.
    set_too_late: Option<String>,
    checking: Checking,
    build: Duration,
}

/// Threads may share one.
const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<StateSpace>();
};

/// A step between two states of a [`StateSpace`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transition<'a> {
    /// The row of the [matrix](StateSpace::matrix). Outside an MDP, a state has one.
    pub choice: usize,
    /// The name of that choice.
    pub action: Option<&'a str>,
    /// The state that it leads to.
    pub target: usize,
    /// The probability, or in a CTMC the rate.
    pub weight: f64,
    /// The rule instances that make it up.
    pub rules: Vec<String>,
}

impl Model {
    /// Builds the state space, on the current rayon thread pool, or reads that of an imported model.
    pub fn explore(&self) -> Result<StateSpace, Error> {
        self.explore_with(&Properties::new())
    }

    /// As [`explore`](Self::explore). The labels that some properties declare join the [labels](StateSpace::labels) of
    /// the state space, and its [export](StateSpace::export) has their reward structures too. No property is checked.
    pub fn explore_with(&self, declarations: &Properties) -> Result<StateSpace, Error> {
        let (started, work) = (Instant::now(), self.work()?);
        let (built, additions) = work.run(|study| {
            let (constants, prepared) = (study.single_point()?, study.prepare()?);
            let add = |subject, model| {
                Additions::new(&self.labels, study, &declarations.0.sources, subject, model, &constants)
            };
            if let Input::Explicit(path) = &study.input {
                let built = study.import(path)?;
                let additions = add(built.subject(), None)?;
                return Ok((built, additions));
            }
            let model = prepared.load(&constants)?;
            drop(prepared);
            let additions = add(Subject::Model(&model), Some(&model))?;
            Ok((study.explore(model)?, additions))
        })?;
        let space = StateSpace::new(built, work, started.elapsed());
        Ok(StateSpace { additions: Arc::new(additions), constants: self.constants.clone(), ..space })
    }
}

impl StateSpace {
    pub(super) fn new(built: Built, work: Work, build: Duration) -> Self {
        work.study.limits.end_phase();
        let (additions, constants, set_too_late, checking) = Default::default();
        Self { built: Arc::new(built), work, additions, constants, set_too_late, checking, build }
    }

    /// The kind of model and its counts of states and transitions.
    pub fn size(&self) -> Size {
        Size::of(self.built.system())
    }

    /// The model's warnings, as the command line prints them.
    pub fn warnings(&self) -> Vec<String> {
        let warnings = self.work.study.voice.all_worded(&self.built.warnings());
        warnings.iter().map(|warning| message::render(warning, Severity::Warning, false)).collect()
    }

    /// Its size and its warnings, as the findings of a study without properties.
    pub fn summary(&self) -> Findings {
        let study = &self.work.study;
        let run = results::Run::unchecked(study.sweep.point(0), self.size(), self.built.warnings(), self.build);
        Findings::of_run(run, &self.work)
    }

    /// The files that an import has read.
    pub fn imported_files(&self) -> &[PathBuf] {
        self.built.files()
    }

    /// Supplies or overrides a constant of the properties, such as `const int k;`. The value is read as by
    /// [`Model::constant`]. A constant of the model cannot change any more, and checking then gives an error.
    #[must_use]
    pub fn constant(mut self, name: &str, value: impl Display) -> Self {
        if self.built.model().is_some_and(|model| model.uses_constant(name)) {
            self.set_too_late.get_or_insert_with(|| name.into());
        }
        self.constants.set(name, [value]);
        self
    }

    /// Sets how far apart bounds may be, relative to the value: between 0 and 1, and 1e-6 by default.
    #[must_use]
    pub fn precision(mut self, precision: f64) -> Self {
        self.checking.options.precision = precision;
        self
    }

    /// Solves in rationals, which gives [`Verdict::exact`].
    #[must_use]
    pub fn exact(mut self) -> Self {
        self.checking.options.exact = true;
        self
    }

    /// Finds the strategies that attain minima and maxima, which gives [`Verdict::strategy`].
    #[must_use]
    pub fn strategies(mut self) -> Self {
        self.checking.options.strategies = true;
        self
    }

    /// Sums up each of those strategies as a decision tree, which gives [`Verdict::tree`].
    #[must_use]
    pub fn trees(mut self) -> Self {
        self.checking.options.trees = true;
        self
    }

    /// Sets how much is kept of each path.
    #[must_use]
    pub fn paths(mut self, detail: PathDetail) -> Self {
        self.checking.detail = detail.into();
        self
    }

    /// Checks one property, such as `P=? [ F "goal" ]`. Declarations may stand before it.
    pub fn check(&self, property: &str) -> Result<Verdict, Error> {
        Ok(only(self.check_all(&Properties::new().text(property))?)?)
    }

    /// Checks every property of a file, in order.
    pub fn check_file(&self, path: impl AsRef<Path>) -> Result<Vec<Verdict>, Error> {
        self.check_all(&Properties::new().file(path)?)
    }

    /// Checks some properties, in order. They share the work that they have in common.
    pub fn check_all(&self, properties: &Properties) -> Result<Vec<Verdict>, Error> {
        let (digits, voice) = (digits(&self.checking.options)?, &self.work.study.voice);
        self.answer(properties, |properties, options| {
            let outcomes = check::check(properties, self.built.system(), options)?;
            let verdict = |mut checked: Checked| {
                checked.outcome.warnings.splice(..0, properties.warnings.iter().cloned());
                voice.warn(&checked.outcome.warnings);
                voice.word_outcome(&mut checked.outcome);
                let model = self.built.model().filter(|_| self.checking.detail == study::Detail::Pictures).cloned();
                Verdict { checked, digits, model, whole_paths: self.work.vocabulary.advice(&Setting::WholePaths) }
            };
            Ok(self.built.checked(properties, outcomes, self.checking.detail).into_iter().map(verdict).collect())
        })
    }

    /// The value of one property in every state, by the state's number.
    pub fn values(&self, property: &str) -> Result<Vec<Value>, Error> {
        digits(&self.checking.options)?;
        self.answer(&Properties::new().text(property), |properties, options| {
            let property = only(properties.list.iter().collect())?;
            let answers = check::answers_by_state(properties, property, self.built.system(), options)?;
            Ok(answers.into_iter().map(Value).collect())
        })
    }

    fn answer<T>(
        &self,
        properties: &Properties,
        answer: impl FnOnce(&check::Properties, &Options) -> Result<T, Diagnostic>,
    ) -> Result<T, Error> {
        if let Some(name) = &self.set_too_late {
            return Err(Error::new(format!("`{name}` is a constant of the model, so it must be set before exploring")));
        }
        let (Properties(questions), sweep) = (properties.clone(), self.constants.sweep()?);
        self.work.run(|study| {
            let study = study::Study { questions, sweep, ..study.clone() };
            let options = Options { limits: study.limits.clone(), ..self.checking.options.clone() };
            let answers = answer(&study.bind_to(&self.built)?, &options);
            study.take_interrupt();
            answers.map_err(|error| vec![error])
        })
    }

    /// The states that the model may start in. Only an imported model can have several.
    pub fn initial_states(&self) -> Vec<usize> {
        self.built.system().initial_states()
    }

    /// The state of this number. `None` if there is none, or if the model was imported.
    pub fn state(&self, state: usize) -> Option<State> {
        let model = Arc::clone(self.built.model().filter(|_| state < self.matrix().states())?);
        Some(LoadedModel::new(model, self.work.clone()).state_of(self.built.system().state(state)?))
    }

    /// The steps from a state. A deadlock has none, and so has a state that a limit left unexplored.
    pub fn transitions(&self, state: usize) -> Vec<Transition<'_>> {
        let (system, matrix) = (self.built.system(), self.matrix());
        if state >= matrix.states() || system.deadlocks().contains(state) || system.unexplored().contains(state) {
            return Vec::new();
        }
        let entries = matrix.choices(state).flat_map(|choice| matrix.entries(choice).map(move |entry| (choice, entry)));
        let transition = |(choice, entry): (usize, usize)| Transition {
            choice,
            action: system.action(choice),
            target: matrix.columns()[entry] as usize,
            weight: matrix.value(entry),
            rules: system.rules(entry),
        };
        entries.map(transition).collect()
    }

    /// The sparse matrix, as the crate `bigcheck-solvers` has it. A deadlock has a loop of weight 1 there, and so has
    /// a state that a limit left unexplored. A transition system without probabilities is an MDP.
    pub fn matrix(&self) -> &solvers::Model {
        self.built.system().matrix()
    }

    /// The instances of `preds` and those from [`Model::label`], or the imported labels, each with its states.
    pub fn labels(&self) -> Result<Vec<(String, Vec<usize>)>, Error> {
        let labels = self.work.attempt(|| self.additions.label_sets(&self.built, &self.work.study.limits))?;
        Ok(labels.into_iter().map(|(name, states)| (name, states.ones().collect())).collect())
    }
}

fn only<T>(all: Vec<T>) -> Result<T, Diagnostic> {
    match <[T; 1]>::try_from(all) {
        Ok([one]) => Ok(one),
        Err(all) => Err(Diagnostic::new(format!("expected one property, but found {}", all.len()))),
    }
}

impl fmt::Debug for StateSpace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StateSpace").field(&self.size()).finish()
    }
}
