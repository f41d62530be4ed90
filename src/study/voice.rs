//! How a study speaks to its front end: in whose words, and to whom.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use base::Stop;
use base::source::{Diagnostic, Remedy};

use crate::results::message::Severity;
use crate::results::{Findings, Outcome, Run, constants_text, number};

/// What a front end calls its settings.
pub trait Words: Send + Sync {
    /// The advice to change a setting.
    fn remedy(&self, remedy: &Remedy) -> String;

    /// The subject of a sentence such as `... stopped the exploration`.
    fn limit(&self, stop: Stop) -> String;
}

/// A message, with the name of its input and its bytes there.
type Said = (String, Option<(String, Range<usize>)>);

pub type Listener = Arc<dyn Fn(Diagnostic, Severity) + Send + Sync>;

#[derive(Clone)]
pub struct Voice {
    pub words: Arc<dyn Words>,
    /// It hears each warning and note once, as soon as it is known.
    pub listener: Option<Listener>,
    said: Arc<Mutex<HashSet<Said>>>,
}

impl fmt::Debug for Voice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Voice").finish_non_exhaustive()
    }
}

impl Voice {
    pub fn new(words: Arc<dyn Words>, listener: Option<Listener>) -> Self {
        Self { words, listener, said: Arc::default() }
    }

    /// With its remedy and its limit in the front end's words.
    pub fn worded(&self, diagnostic: &Diagnostic) -> Diagnostic {
        let mut worded = diagnostic.clone().advised(|remedy| self.words.remedy(remedy));
        if let Some(stop) = diagnostic.stop() {
            worded.message = worded.message.replacen(&stop.to_string(), &self.words.limit(stop), 1);
        }
        worded
    }

    pub fn all_worded(&self, diagnostics: &[Diagnostic]) -> Vec<Diagnostic> {
        diagnostics.iter().map(|diagnostic| self.worded(diagnostic)).collect()
    }

    pub fn warn(&self, warnings: &[Diagnostic]) {
        warnings.iter().for_each(|warning| self.say(warning, Severity::Warning));
    }

    pub fn note(&self, notes: &[Diagnostic]) {
        notes.iter().for_each(|note| self.say(note, Severity::Note));
    }

    fn say(&self, diagnostic: &Diagnostic, severity: Severity) {
        if let Some(listener) = self.listener.as_ref().filter(|_| self.is_new(diagnostic)) {
            listener(self.worded(diagnostic), severity);
        }
    }

    /// Whether it has not been said. From now on it counts as said.
    fn is_new(&self, diagnostic: &Diagnostic) -> bool {
        let place = diagnostic.span.as_ref().map(|span| (span.source.name.clone(), span.bytes.clone()));
        self.said.lock().unwrap_or_else(PoisonError::into_inner).insert((diagnostic.message.clone(), place))
    }

    /// Says what is left to say of some findings, and puts them all into the front end's words.
    pub fn conclude(&self, findings: &mut Findings) {
        self.warn_of_runs(&findings.runs);
        self.warn(&findings.warnings);
        let failures = findings.failures.iter_mut().map(|failure| &mut failure.errors);
        failures.chain([&mut findings.warnings]).for_each(|list| *list = self.all_worded(list));
        findings.runs.iter_mut().for_each(|run| self.word_run(run));
    }

    fn word_run(&self, run: &mut Run) {
        (run.warnings, run.notes) = (self.all_worded(&run.warnings), self.all_worded(&run.notes));
        run.results.iter_mut().for_each(|result| self.word_outcome(&mut result.outcome));
    }

    /// Its remedies become notes.
    pub fn word_outcome(&self, outcome: &mut Outcome) {
        outcome.notes.extend(outcome.remedies.drain(..).map(|remedy| self.words.remedy(&remedy)));
    }

    /// A warning that not all the runs have names the first that has it.
    fn warn_of_runs(&self, runs: &[Run]) {
        let (mut found, mut positions) = (Vec::<(&Diagnostic, &Run, usize)>::new(), HashMap::new());
        for (warning, run) in runs.iter().flat_map(|run| run.warnings.iter().map(move |warning| (warning, run))) {
            let place = warning.span.as_ref().map(|span| (Arc::as_ptr(&span.source), span.bytes.start));
            let position = *positions.entry((&warning.message, place)).or_insert(found.len());
            match found.get_mut(position) {
                Some((.., count)) => *count += 1,
                None => found.push((warning, run, 1)),
            }
        }
        for (warning, run, count) in found {
            if count == runs.len() {
                self.say(warning, Severity::Warning);
            } else if self.is_new(warning) {
                let more =
                    if count > 1 { format!(", and in {}", number::counted(count - 1, "more run")) } else { "".into() };
                let message = format!("{} (with {}{more})", warning.message, constants_text(&run.constants));
                self.say(&Diagnostic { message, ..warning.clone() }, Severity::Warning);
            }
        }
    }
}
