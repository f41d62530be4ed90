//! Standard output for results, and standard error for everything else.

use std::collections::{HashMap, HashSet};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use serde_json::{Value as Json, json};

use super::{Status, progress};
use crate::api::Error;
use crate::formats::{Files, json};
use crate::results::message::{self, Severity};
use crate::results::number::counted;
use crate::results::{Run, constants_text};
use base::source::Diagnostic;

#[derive(Debug, Default)]
pub struct Console {
    pub json: bool,
    pub strict: bool,
    /// The first warning that `--strict` turns into an error.
    refusal: OnceLock<Diagnostic>,
    colourless: AtomicBool,
    quiet: AtomicBool,
    /// A sweep reads the same files many times, but should warn once.
    said: Mutex<HashSet<String>>,
}

impl Console {
    pub fn new(json: bool, strict: bool) -> Self {
        let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        let dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        Self { json, strict, colourless: (refused || dumb).into(), ..Self::default() }
    }

    /// For the flags of BigraphER's commands.
    pub fn restrain(&self, colourless: bool, quiet: bool) {
        self.colourless.fetch_or(colourless, Ordering::Relaxed);
        self.quiet.store(quiet, Ordering::Relaxed);
    }

    pub fn is_quiet(&self) -> bool {
        self.quiet.load(Ordering::Relaxed)
    }

    /// Whether results may be coloured.
    pub fn colour(&self) -> bool {
        self.colours(&io::stdout())
    }

    fn colours(&self, stream: &impl IsTerminal) -> bool {
        !self.colourless.load(Ordering::Relaxed) && stream.is_terminal()
    }

    /// Prints the command's result, in the form that was asked for.
    pub fn result(&self, json: impl FnOnce() -> Json, text: impl FnOnce() -> String) -> Result<(), Error> {
        let document = || match self.refusal.get() {
            Some(refusal) => json::joined(json::errors(std::slice::from_ref(refusal)), json()),
            None => json(),
        };
        self.print(&if self.json { format!("{:#}\n", document()) } else { text() })
    }

    pub fn print(&self, text: &str) -> Result<(), Error> {
        self.stream(|out| out.write_all(text.as_bytes()))
    }

    /// Writes to standard output. A reader that has gone away is no error.
    pub fn stream(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let mut out = io::BufWriter::with_capacity(1 << 16, io::stdout().lock());
        match fill(&mut out).and_then(|()| out.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Error::new(format!("cannot write the results: {error}")))
            }
            _ => Ok(()),
        }
    }

    pub fn warn(&self, warning: &Diagnostic) {
        self.say(warning, Severity::Warning);
    }

    pub fn warn_all<'a>(&self, warnings: impl IntoIterator<Item = &'a Diagnostic>) {
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    /// Shows the warnings of work that has no state space, and so no limit that would excuse them.
    pub fn warn_strictly(&self, warnings: &[Diagnostic]) {
        self.warn_all(warnings);
        self.refuse(warnings.iter().find(|warning| warning.code.is_some()));
    }

    /// Shows the warnings of some runs. One that not all of them have names the first that has it.
    pub fn warn_of_runs(&self, runs: &[Run]) {
        let (mut found, mut positions) = (Vec::<(&Diagnostic, &Run, usize)>::new(), HashMap::new());
        for (warning, run) in runs.iter().flat_map(|run| run.warnings.iter().map(move |warning| (warning, run))) {
            let place = warning.span.as_ref().map(|span| (Arc::as_ptr(&span.source), span.bytes.start));
            let position = *positions.entry((&warning.message, place)).or_insert(found.len());
            match found.get_mut(position) {
                Some((.., count)) => *count += 1,
                None => found.push((warning, run, 1)),
            }
        }
        for (warning, run, count) in found.into_iter().filter(|(warning, ..)| !self.has_said(warning)) {
            let more = if count > 1 { format!(", and in {}", counted(count - 1, "more run")) } else { String::new() };
            let message = format!("{} (with {}{more})", warning.message, constants_text(&run.constants));
            self.warn(&if count < runs.len() { Diagnostic { message, ..warning.clone() } } else { warning.clone() });
        }
        self.refuse(runs.iter().flat_map(Run::failing_if_strict).next());
    }

    fn refuse(&self, warning: Option<&Diagnostic>) {
        if let Some(warning) = warning.filter(|_| self.strict) {
            let _ = self.refusal.set(warning.clone());
        }
    }

    /// The status of a command that has ended without an error.
    pub(super) fn conclude(&self, status: Status) -> Status {
        let Some(code) = self.refusal.get().and_then(|refusal| refusal.code) else { return status };
        self.say(&Diagnostic::new(format!("--strict refuses the warning `{}`", code.name())), Severity::Error);
        Status::Wrong
    }

    pub fn note_all(&self, notes: &[Diagnostic]) {
        notes.iter().for_each(|note| self.say(note, Severity::Note));
    }

    pub fn note(&self, note: impl Into<String>) {
        self.say(&Diagnostic::new(note), Severity::Note);
    }

    /// Says which files were written.
    pub fn wrote(&self, files: &Files) {
        const NAMED: usize = 6;
        match files.written() {
            [] => {}
            few if few.len() <= NAMED => {
                self.note(format!(
                    "wrote {}",
                    few.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>().join(", ")
                ));
            }
            many => self.note(format!("wrote {} and {} more files", many[0].display(), many.len() - 1)),
        }
    }

    fn render(&self, diagnostic: &Diagnostic, severity: Severity) -> String {
        message::render(diagnostic, severity, self.colours(&io::stderr())) + "\n"
    }

    fn has_said(&self, warning: &Diagnostic) -> bool {
        self.said.lock().unwrap_or_else(PoisonError::into_inner).contains(&self.render(warning, Severity::Warning))
    }

    fn say(&self, diagnostic: &Diagnostic, severity: Severity) {
        let text = self.render(diagnostic, severity);
        if self.said.lock().unwrap_or_else(PoisonError::into_inner).insert(text.clone()) {
            // There is nowhere left to report that standard error is closed.
            progress::aside(|| drop(io::stderr().write_all(text.as_bytes())));
        }
    }

    pub(super) fn fail(&self, error: &Error) -> Status {
        error.diagnostics().iter().for_each(|diagnostic| self.say(diagnostic, Severity::Error));
        let _ = self.result(|| json::errors(error.diagnostics()), String::new);
        Status::Wrong
    }

    /// Shows the help, the version, or why the arguments were refused.
    pub(super) fn usage(&self, refusal: &clap::Error) -> Status {
        let text = refusal.to_string();
        if !self.json || refusal.use_stderr() {
            let _ = refusal.print();
        }
        if !refusal.use_stderr() {
            let _ = self.result(|| json!({ "text": text }), String::new);
            return Status::Answered;
        }
        let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        let cause = Diagnostic::new(cause.split_whitespace().collect::<Vec<_>>().join(" "));
        let _ = self.result(|| json::errors(&[cause]), String::new);
        Status::Wrong
    }
}
