//! A model with its constants and its limits.

use std::fmt::{self, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use base::source::{Diagnostic, Remedy, Source};
use base::{Limits, memory};

use super::control::Vocabulary;
use super::{Cancel, Error, Message, Progress, Wording};
use crate::formats::import;
use crate::results::Kind;
use crate::study::{self, Errors, Input, Listener, Sweep, Voice};

/// A model, with the constants and the limits to work on it under. Mistakes in it show when that work starts.
///
/// [`explore`](Self::explore) builds its states, a [`Study`](crate::Study) checks or estimates properties over a sweep,
/// and [`load`](Self::load) lets a program draw it and step through it.
#[derive(Clone)]
#[must_use]
pub struct Model {
    input: Input,
    kind: Option<Kind>,
    pub(super) constants: Constants,
    pub(super) labels: Vec<String>,
    limits: Limits,
    cancel: Cancel,
    listener: Option<Listener>,
    wording: Option<Arc<dyn Wording>>,
}

// The functions that it holds are only called, so a panic cannot leave it half changed.
impl UnwindSafe for Model {}
impl RefUnwindSafe for Model {}

/// Setting a constant cannot fail, so its mistake is kept until the values are needed.
#[derive(Clone, Debug, Default)]
pub(super) struct Constants {
    sweep: Sweep,
    /// By the constant's name.
    mistakes: Vec<(String, String)>,
}

impl Constants {
    pub fn set(&mut self, name: &str, values: impl IntoIterator<Item = impl Display>) {
        // Rust shows the float 2.0 as `2`, which divides as an integer. Only a float takes a number of decimals.
        let text = |value| {
            let (text, with_point) = (format!("{value}"), format!("{value:.1}"));
            if with_point.strip_suffix(".0") == Some(&text) { with_point } else { text }
        };
        self.mistakes.retain(|(other, _)| other != name);
        if let Err(mistake) = self.sweep.set(name, values.into_iter().map(text)) {
            self.mistakes.push((name.into(), mistake));
        }
    }

    pub fn sweep(&self) -> Result<Sweep, Error> {
        match self.mistakes.first() {
            Some((name, mistake)) => Err(Error::new(format!("in the constant `{name}`: {mistake}"))),
            None => Ok(self.sweep.clone()),
        }
    }
}

impl Model {
    /// Reads a `.big` file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self::of(Input::Text(Source::read(path)?)))
    }

    /// Takes the text of a model.
    pub fn from_text(text: &str) -> Self {
        Self::of(Input::Text(Source::new("<model>", text)))
    }

    /// As [`from_text`](Self::from_text), for a text whose includes and tables are relative to a folder.
    pub fn from_text_in(text: &str, folder: impl AsRef<Path>) -> Self {
        Self::of(Input::Text(Source::in_folder("<model>", text, folder.as_ref())))
    }

    /// Takes a `.umb` file, or one of PRISM's explicit format, such as `model.tra`, with the labels and rewards that lie
    /// beside it.
    pub fn import(path: impl AsRef<Path>) -> Self {
        Self::of(Input::Explicit(path.as_ref().into()))
    }

    /// Whether a file's name says that it is one for [`import`](Self::import).
    pub fn is_importable(path: impl AsRef<Path>) -> bool {
        import::is_importable(path.as_ref())
    }

    pub(super) fn of(input: Input) -> Self {
        let (kind, constants, labels, limits, cancel, listener, wording) = Default::default();
        Self { input, kind, constants, labels, limits, cancel, listener, wording }
    }

    /// Says what kind an imported model is, where its file leaves that open. A model of another kind is an error.
    pub fn kind(self, kind: Kind) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// Supplies or overrides a constant of the model. The value is read as `-c` reads it: `3`, `0.5`, `1/3`, `ada`.
    /// A whole `f64` stays a float. The name of a file, such as `ring.csv`, replaces that of a table.
    pub fn constant(self, name: &str, value: impl Display) -> Self {
        self.sweep(name, [value])
    }

    /// Gives a constant of the model or of the properties several values. A [`Study`](crate::Study) has a run for each
    /// combination, in which the constant that was given first varies slowest.
    pub fn sweep(mut self, name: &str, values: impl IntoIterator<Item = impl Display>) -> Self {
        self.constants.set(name, values);
        self
    }

    /// Adds constants that are written as for `-c`, such as `a=1,b=0:0.5:10,c=1,2,8`.
    pub fn constants(mut self, text: &str) -> Result<Self, Error> {
        self.constants.sweep.read(text).map_err(Error::new)?;
        Ok(self)
    }

    /// The constants that have several values.
    pub fn swept(&self) -> impl Iterator<Item = &str> {
        self.constants.sweep.swept()
    }

    /// Makes a declared bigraph or spatial formula one of the [labels](crate::StateSpace::labels), beside those in
    /// `preds`.
    pub fn label(mut self, name: &str) -> Self {
        self.labels.push(name.into());
        self
    }

    /// Stops exploring at this many states. Answers then have wider bounds, and may be unknown.
    pub fn max_states(mut self, states: usize) -> Self {
        self.limits.max_states = Some(states);
        self
    }

    /// Stops the work at this many bytes. The default is three quarters of what the process may use.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.max_memory = Some(bytes);
        self
    }

    /// Stops reading, exploring or simulating after this long. A [`Study`](crate::Study) then gets as long again to
    /// solve, and an export three times as long to write. Checking on a [`StateSpace`](crate::StateSpace) has no limit.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = Some(timeout);
        self
    }

    /// Lets another thread stop the work.
    pub fn cancel_with(self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..self }
    }

    /// Tells a function how far the work has come. It is called from any thread and very often, so it must be quick.
    pub fn on_progress(mut self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.limits.observer = Some(Arc::new(move |progress| observer(progress.into())));
        self
    }

    /// Tells a function each warning and note once, as soon as it is known. The results keep their warnings anyway.
    pub fn on_message(self, listener: impl Fn(&Message) + Send + Sync + 'static) -> Self {
        Self {
            listener: Some(Arc::new(move |diagnostic, severity| listener(&Message { diagnostic, severity }))),
            ..self
        }
    }

    /// Makes messages name the settings as a front end calls them.
    pub fn wording(self, wording: impl Wording + 'static) -> Self {
        Self { wording: Some(Arc::new(wording)), ..self }
    }

    /// A piece of work without properties, with a clock of its own.
    pub(super) fn work(&self) -> Result<Work, Error> {
        let limits = Limits {
            max_states: self.limits.max_states,
            max_memory: Some(self.limits.max_memory.unwrap_or_else(memory::default_limit)),
            timeout: self.limits.timeout,
            observer: self.limits.observer.clone(),
            interrupt: Arc::clone(&self.cancel.interrupt),
            ..Limits::default()
        };
        let vocabulary = Vocabulary { wording: self.wording.clone(), limits: limits.clone() };
        let study = study::Study {
            input: self.input.clone(),
            kind: self.kind.map(Into::into),
            questions: study::Questions::default(),
            sweep: self.constants.sweep()?,
            limits,
            is_cancelled: Arc::clone(&self.cancel.for_good),
            voice: Voice::new(Arc::new(vocabulary.clone()), self.listener.clone()),
        };
        Ok(Work { study, vocabulary })
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { input, constants, limits, .. } = self;
        f.debug_tuple("Model").field(input).field(constants).field(limits).finish()
    }
}

/// A study, with the words for what comes of it.
#[derive(Clone)]
pub(super) struct Work {
    pub study: study::Study,
    pub vocabulary: Vocabulary,
}

// See `Model`.
impl UnwindSafe for Work {}
impl RefUnwindSafe for Work {}

impl Work {
    /// Does a part of it. The errors come back in the front end's words.
    pub fn run<T>(&self, part: impl FnOnce(&study::Study) -> Result<T, Errors>) -> Result<T, Error> {
        part(&self.study).map_err(|errors| self.study.voice.all_worded(&errors).into())
    }

    /// As [`Self::run`], for a part that has one error at most.
    pub fn attempt<T>(&self, part: impl FnOnce() -> Result<T, Diagnostic>) -> Result<T, Error> {
        self.run(|_| part().map_err(|error| vec![error]))
    }

    /// As [`Self::attempt`], for a part that gets the whole of the timeout.
    pub fn phase<T>(&self, part: impl FnOnce() -> Result<T, Diagnostic>) -> Result<T, Error> {
        self.study.limits.start_phase();
        let result = self.attempt(part);
        self.study.limits.end_phase();
        result
    }

    /// As [`Self::phase`], for writing. States can take longer to write than to find, and what was found within the
    /// timeout should not be lost to it. So writing gets three times as long, and at least a second.
    pub fn writing<T>(&self, part: impl FnOnce() -> Result<T, Diagnostic>) -> Result<T, Error> {
        self.study.limits.start_phase_of(|timeout| timeout.saturating_mul(3).max(Duration::from_secs(1)));
        let result = self.attempt(|| {
            part().map_err(|error| match error.stop() {
                Some(stop) => Diagnostic { message: format!("{stop} stopped the writing"), ..error }
                    .with_remedy(Remedy::LimitStates),
                None => error,
            })
        });
        self.study.limits.end_phase();
        result
    }
}
