//! An earlier run's answers, as a gate against drift.

use std::fmt;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use base::source::Source;
use serde::{Serialize, Serializer};

use super::input::read_source;
use super::{Error, Findings};
use crate::formats::baseline::{self, Document, Tolerance};

/// The JSON of a large sweep with its paths is far longer than any model.
const MOST_MEBIBYTES: u64 = 1024;

/// The answers of an earlier check or estimate, from its JSON. See [`Findings::against`].
///
/// ```
/// use bigcheck::{Baseline, Model, Properties, Status, Study};
///
/// let decay = Model::from_text(
///     "atomic ctrl Atom = 0;  react decay = Atom -[rate]-> 1;  big start = Atom;
///      begin sbrs  init start;  rules = [ {decay} ];  end",
/// );
/// let gone = Properties::new().text(r#""gone": P=? [ F<=1 "deadlock" ]"#);
/// let check = |rate: f64| Study::new(decay.clone().constant("rate", rate), gone.clone()).check();
/// let baseline = Baseline::from_json(&serde_json::to_string(&check(1.0)?).unwrap())?.tolerance(0.05);
/// assert_eq!(check(1.01)?.against(&baseline)?.status(), Status::Answered);
/// assert_eq!(check(2.0)?.against(&baseline)?.status(), Status::False);
/// # Ok::<(), bigcheck::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Baseline {
    document: Document,
    tolerance: Tolerance,
}

/// What has changed since a [`Baseline`]. It prints as the command line prints it, and serialises as `--json` has it.
#[derive(Clone, Copy, Debug)]
pub struct Drift<'a>(&'a baseline::Drift);

impl Baseline {
    /// Reads a file of JSON.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::of(&Source::read_at_most(path.as_ref(), MOST_MEBIBYTES)?)
    }

    /// Reads JSON from a stream. Messages call it by the name.
    pub fn read(name: &str, reader: impl Read) -> Result<Self, Error> {
        Self::of(&read_source(name, reader, MOST_MEBIBYTES)?)
    }

    /// Takes the text of the JSON.
    pub fn from_json(text: &str) -> Result<Self, Error> {
        Self::of(&Source::new("<baseline>", text))
    }

    fn of(source: &Arc<Source>) -> Result<Self, Error> {
        Ok(Self { document: Document::read(source)?, tolerance: Tolerance::default() })
    }

    /// Lets each value move by this share of its earlier value, beyond the bounds of both.
    pub fn tolerance(self, relative: f64) -> Self {
        Self { tolerance: Tolerance { relative, ..self.tolerance }, ..self }
    }

    /// Lets each value move by this much, if that is more.
    pub fn absolute_tolerance(self, absolute: f64) -> Self {
        Self { tolerance: Tolerance { absolute, ..self.tolerance }, ..self }
    }
}

impl Findings {
    /// Compares each answer with the baseline's for the same property and the same values of the swept constants. The
    /// comparison is then part of every output, and if a value has moved, the status is [`Status::False`](crate::Status::False).
    ///
    /// It fails if the two have no answer in common.
    pub fn against(self, baseline: &Baseline) -> Result<Self, Error> {
        let Tolerance { relative, absolute } = baseline.tolerance;
        if ![relative, absolute].iter().all(|tolerance| (0.0..f64::INFINITY).contains(tolerance)) {
            return Err(Error::new("a tolerance must be a finite number of at least 0"));
        }
        let drift = baseline::compare(&baseline.document, &self.found, baseline.tolerance, self.digits)?;
        Ok(Self { drift: Some(drift), ..self })
    }

    /// The comparison that [`against`](Self::against) has made.
    pub fn drift(&self) -> Option<Drift<'_>> {
        self.drift.as_ref().map(Drift)
    }
}

impl<'a> Drift<'a> {
    /// How many values were compared.
    pub fn compared(&self) -> usize {
        self.0.compared
    }

    /// The values that have moved, each named like `safe (n = 3)`.
    pub fn moved(&self) -> Vec<String> {
        self.0.moves.iter().map(baseline::Move::title).collect()
    }

    /// Those that the baseline lacks, or that are too little known on one side to tell.
    pub fn unchecked(&self) -> &'a [String] {
        &self.0.unchecked
    }

    /// Those that only the baseline has.
    pub fn missing(&self) -> &'a [String] {
        &self.0.missing
    }
}

impl fmt::Display for Drift<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self.0, f)
    }
}

impl Serialize for Drift<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}
