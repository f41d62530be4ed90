//! A model with its settings, and the state space that exploring it gives.

use std::fmt::{self, Display};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::built::{Built, Detail};
use super::constants::{self, Given};
use super::{Error, Verdict};
use crate::check::{self, Options};
use crate::explore::{self};
use crate::results::message::{self, Severity};
use crate::results::number;
use crate::results::{Checked, Size};
use base::Limits;
use base::memory;
use base::source::Source;
use bigraphs::structure::Value;

/// The text of a `.big` model, with the constants and limits to explore it under.
#[derive(Clone, Debug)]
#[must_use]
pub struct Model {
    source: Arc<Source>,
    constants: Given,
    max_states: Option<usize>,
    max_memory: Option<u64>,
    timeout: Option<Duration>,
}

/// The states of a model and the steps between them, ready for any number of properties.
pub struct StateSpace {
    built: Built,
    /// Those that the model was given.
    constants: Vec<(String, Value)>,
    property_constants: Given,
    options: Options,
}

impl Model {
    /// Reads a file. Mistakes in the model show in [`explore`](Self::explore), when its constants are known.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self::of(Source::read(path)?))
    }

    /// Takes the text of a model.
    pub fn from_text(text: &str) -> Self {
        Self::of(Source::new("<model>", text))
    }

    fn of(source: Arc<Source>) -> Self {
        Self { source, constants: Given::default(), max_states: None, max_memory: None, timeout: None }
    }

    /// Supplies or overrides a constant of the model. The value is read as `-c` reads it: `3`, `0.5`, `1/3`, `ada`.
    /// A whole `f64` stays a float.
    pub fn constant(mut self, name: &str, value: impl Display) -> Self {
        self.constants.set(name, value);
        self
    }

    /// Stops exploring at this many states. Answers then have wider bounds, and may be unknown.
    pub fn max_states(self, states: usize) -> Self {
        Self { max_states: Some(states), ..self }
    }

    /// Stops exploring at this many bytes. The default is three quarters of what the process may use.
    pub fn max_memory(self, bytes: u64) -> Self {
        Self { max_memory: Some(bytes), ..self }
    }

    /// Stops exploring after this long. Checking has no limit.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Builds the state space, on the current rayon thread pool.
    pub fn explore(&self) -> Result<StateSpace, Error> {
        let constants = self.constants.values()?;
        let limits = Limits {
            max_states: self.max_states,
            max_memory: Some(self.max_memory.unwrap_or_else(memory::default_limit)),
            timeout: self.timeout,
            ..Limits::default()
        };
        limits.start_phase();
        let model = Arc::new(bigraphs::language::load_within(&self.source, &constants, &limits)?);
        constants::require_used(&constants, Some(&model), &[])?;
        let space = explore::explore(Arc::clone(&model))?;
        limits.end_phase();
        let built = Built::Explored(Box::new(space), model);
        Ok(StateSpace { built, constants, property_constants: Given::default(), options: Options::default() })
    }
}

impl StateSpace {
    /// The kind of model and its counts of states and transitions.
    pub fn size(&self) -> Size {
        Size::of(self.built.system())
    }

    /// The model's warnings, as the command line prints them.
    pub fn warnings(&self) -> Vec<String> {
        self.built.warnings().iter().map(|warning| message::render(warning, Severity::Warning, false)).collect()
    }

    /// Supplies or overrides a constant of the properties, such as `const int k;`. The value is read as by
    /// [`Model::constant`]. A constant of the model cannot change any more, and checking then gives an error.
    #[must_use]
    pub fn constant(mut self, name: &str, value: impl Display) -> Self {
        self.property_constants.set(name, value);
        self
    }

    /// Sets how far apart bounds may be, relative to the value: between 0 and 1, and 1e-6 by default.
    #[must_use]
    pub fn precision(mut self, precision: f64) -> Self {
        self.options.precision = precision;
        self
    }

    /// Solves in rationals, which gives [`Verdict::exact`].
    #[must_use]
    pub fn exact(mut self) -> Self {
        self.options.exact = true;
        self
    }

    /// Checks one property, such as `P=? [ F "goal" ]`. Declarations may stand before it.
    pub fn check(&self, property: &str) -> Result<Verdict, Error> {
        match <[Verdict; 1]>::try_from(self.check_source(Source::new("<property>", property))?) {
            Ok([verdict]) => Ok(verdict),
            Err(all) => Err(Error::new(format!("expected one property, but found {}", all.len()))),
        }
    }

    /// Checks every property of a file, in order.
    pub fn check_file(&self, path: impl AsRef<Path>) -> Result<Vec<Verdict>, Error> {
        self.check_source(Source::read(path)?)
    }

    fn check_source(&self, source: Arc<Source>) -> Result<Vec<Verdict>, Error> {
        let precision = self.options.precision;
        if !(precision > 0.0 && precision < 1.0) {
            return Err(Error::new(format!("the precision {precision} is not between 0 and 1")));
        }
        let mut constants = self.property_constants.values()?;
        let is_fixed = |name: &str| self.built.model().is_some_and(|model| model.uses_constant(name));
        if let Some((name, _)) = constants.iter().find(|(name, _)| is_fixed(name)) {
            return Err(Error::new(format!("`{name}` is a constant of the model, so it must be set before exploring")));
        }
        constants.extend_from_slice(&self.constants);
        let properties = check::bind(&[source], self.built.subject(), &constants, &[])?;
        let outcomes = check::check(&properties, self.built.system(), &self.options)?;
        let verdict = |mut checked: Checked| {
            checked.outcome.warnings.splice(..0, properties.warnings.iter().cloned());
            Verdict { checked, digits: number::digits(precision) }
        };
        Ok(self.built.checked(&properties, outcomes, Detail::Whole).into_iter().map(verdict).collect())
    }
}

impl fmt::Debug for StateSpace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StateSpace").field(&self.size()).finish()
    }
}
