//! Standard output for results, and standard error for everything else.

use std::collections::HashSet;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use bigcheck::{Error, Files, Limit, Message, Model, Setting, Severity, Status, Wording};
use serde::Serialize;
use serde_json::json;

use super::progress::ProgressLine;

/// Its clones write to the same streams, and remember together what has been said.
#[derive(Clone, Debug, Default)]
pub struct Console {
    pub json: bool,
    pub strict: bool,
    /// The names of the commands, for advice on a misspelt one.
    pub commands: Vec<String>,
    shared: Arc<Shared>,
}

#[derive(Debug, Default)]
struct Shared {
    /// The first warning that `--strict` turns into an error.
    refusal: OnceLock<Message>,
    line: OnceLock<Option<ProgressLine>>,
    colourless: AtomicBool,
    quiet: AtomicBool,
    said: Mutex<HashSet<String>>,
}

/// Words the library's advice in terms of options.
struct Options;

#[allow(unreachable_patterns, reason = "outside the library, these types may have more variants")]
impl Wording for Options {
    fn advice(&self, setting: &Setting) -> Option<String> {
        Some(match setting {
            Setting::Constant(name) => format!("give it a value with `-c {name}=VALUE`"),
            Setting::Kind(kinds) => {
                let options: Vec<String> = kinds.iter().map(|kind| format!("`--type {}`", kind.name())).collect();
                format!("give {}", options.join(" or "))
            }
            Setting::MaxSteps => "raise --max-steps".into(),
            Setting::Timeout => "raise --timeout".into(),
            Setting::Every => "give --every a larger value".into(),
            Setting::Exact => "try --exact".into(),
            Setting::MaxStates => "explore only the first states, with --max-states".into(),
            Setting::WholePaths => "--full-paths shows them".into(),
            Setting::Guided => "--guided explores only the states that the answers depend on".into(),
            _ => return None,
        })
    }

    fn limit(&self, limit: Limit, amount: &str) -> Option<String> {
        Some(match limit {
            Limit::States => format!("--max-states {amount}"),
            Limit::Time => format!("--timeout {amount}"),
            Limit::Memory => format!("--max-memory {amount}"),
            Limit::Cancel => "Ctrl-C".into(),
            _ => return None,
        })
    }
}

impl Console {
    pub fn new(json: bool, strict: bool) -> Self {
        let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        let dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        let shared = Arc::new(Shared { colourless: (refused || dumb).into(), ..Shared::default() });
        Self { json, strict, commands: Vec::new(), shared }
    }

    pub fn knowing(self, commands: Vec<String>) -> Self {
        Self { commands, ..self }
    }

    /// For the flags of BigraphER's commands.
    pub fn restrain(&self, colourless: bool, quiet: bool) {
        self.shared.colourless.fetch_or(colourless, Ordering::Relaxed);
        self.shared.quiet.store(quiet, Ordering::Relaxed);
    }

    /// Makes the work on a model speak here: its warnings, its advice, and a progress line until the first result.
    pub fn attend(&self, model: Model) -> Model {
        let console = self.clone();
        let model = model.wording(Options).on_message(move |message| console.say(message));
        let is_quiet = self.shared.quiet.load(Ordering::Relaxed);
        match self.shared.line.get_or_init(|| if is_quiet { None } else { ProgressLine::start() }).clone() {
            Some(line) => model.on_progress(move |progress| line.report(progress)),
            None => model,
        }
    }

    fn line(&self) -> Option<&ProgressLine> {
        self.shared.line.get()?.as_ref()
    }

    /// Whether results may be coloured.
    pub fn colour(&self) -> bool {
        self.colours(&io::stdout())
    }

    fn colours(&self, stream: &impl IsTerminal) -> bool {
        !self.shared.colourless.load(Ordering::Relaxed) && stream.is_terminal()
    }

    /// Prints the command's result, in the form that was asked for. As JSON it also lists the files that were written.
    pub fn result(
        &self,
        result: &impl Serialize,
        files: Option<&Files>,
        text: impl FnOnce() -> String,
    ) -> Result<(), Error> {
        #[derive(Serialize)]
        struct Document<'a, T> {
            #[serde(flatten)]
            refusal: Option<Error>,
            #[serde(flatten)]
            result: &'a T,
            #[serde(skip_serializing_if = "Option::is_none")]
            files: Option<Vec<String>>,
        }
        if !self.json {
            return self.print(&text());
        }
        let refusal = self.shared.refusal.get().cloned().map(Error::from);
        let files = files.map(|files| files.written().iter().map(|path| path.to_string_lossy().into()).collect());
        self.stream(|out| {
            serde_json::to_writer_pretty(&mut *out, &Document { refusal, result, files })?;
            writeln!(out)
        })
    }

    pub fn print(&self, text: &str) -> Result<(), Error> {
        self.stream(|out| out.write_all(text.as_bytes()))
    }

    /// Writes to standard output. A reader that has gone away is no error.
    pub fn stream(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        self.line().inspect(|line| line.finish());
        let mut out = io::BufWriter::with_capacity(1 << 16, io::stdout().lock());
        match fill(&mut out).and_then(|()| out.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(error.downcast().unwrap_or_else(|error| Error::new(format!("cannot write the results: {error}"))))
            }
            _ => Ok(()),
        }
    }

    /// Under `--strict`, the first of these warnings that is a doubt makes the command fail once it has ended.
    pub fn doubt(&self, warnings: impl IntoIterator<Item = Message>) {
        if let Some(doubt) = warnings.into_iter().find(Message::is_doubt).filter(|_| self.strict) {
            let _ = self.shared.refusal.set(doubt);
        }
    }

    /// Shows the errors of a sweep's points, or else takes note of its doubts. Either gives JSON its `error`.
    pub fn review(&self, findings: &bigcheck::Findings) {
        let errors = findings.errors();
        errors.iter().for_each(|error| self.say(error));
        if errors.is_empty() {
            self.doubt(findings.doubts());
        }
    }

    /// The status of a command that has ended without an error.
    pub fn conclude(&self, status: Status) -> Status {
        self.line().inspect(|line| line.finish());
        let Some(code) = self.shared.refusal.get().and_then(Message::code) else { return status };
        self.say(&Message::new(Severity::Error, format!("--strict refuses the warning `{code}`")));
        Status::Wrong
    }

    pub fn warn(&self, warning: impl Into<String>) {
        self.say(&Message::new(Severity::Warning, warning));
    }

    pub fn note(&self, note: impl Into<String>) {
        self.say(&Message::new(Severity::Note, note));
    }

    /// Says which files were written.
    pub fn wrote(&self, files: &Files) {
        const NAMED: usize = 6;
        match files.written() {
            [] => {}
            few if few.len() <= NAMED => {
                self.note(format!(
                    "wrote {}",
                    Vec::from_iter(few.iter().map(|path| path.to_string_lossy())).join(", ")
                ));
            }
            many => self.note(format!("wrote {} and {} more files", many[0].display(), many.len() - 1)),
        }
    }

    /// Says nothing twice.
    pub fn say(&self, message: &Message) {
        let text = if self.colours(&io::stderr()) { message.coloured() } else { message.to_string() } + "\n";
        if self.shared.said.lock().unwrap_or_else(PoisonError::into_inner).insert(text.clone()) {
            // There is nowhere left to report that standard error is closed.
            let print = || drop(io::stderr().write_all(text.as_bytes()));
            self.line().map_or_else(print, |line| line.aside(print));
        }
    }

    pub fn fail(&self, error: &Error) -> Status {
        self.line().inspect(|line| line.finish());
        error.messages().iter().for_each(|message| self.say(message));
        // The error takes the place of any doubt.
        let _ = Self::new(self.json, false).result(error, None, String::new);
        error.status()
    }

    /// Shows the help, the version, or why the arguments were refused.
    pub fn usage(&self, refusal: &clap::Error) -> Status {
        let text = refusal.to_string();
        if !self.json || refusal.use_stderr() {
            let _ = refusal.print();
        }
        if !refusal.use_stderr() {
            let _ = self.result(&json!({ "text": text }), None, String::new);
            return Status::Answered;
        }
        let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        let _ = self.result(&Error::new(Vec::from_iter(cause.split_whitespace()).join(" ")), None, String::new);
        Status::Wrong
    }
}
