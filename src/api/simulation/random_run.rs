//! One random run, as text and as JSON.

use std::fmt;

use serde::{Serialize, Serializer};

use crate::api::{Message, Path, Status};
use crate::formats::text;
use crate::results::escape::plain;
use crate::results::message::Severity;
use crate::results::{self, number};
use crate::simulate::End;
use crate::study;

/// One random run. It prints as the command line prints it, and serialises as `--json` has it.
#[derive(Clone, Debug)]
pub struct RandomRun(pub(super) study::RandomRun);

impl RandomRun {
    /// Its steps, with their times. It has its states after [`Simulation::keep_states`](crate::Simulation::keep_states).
    pub fn path(&self) -> Path<'_> {
        Path { path: &self.0.path, model: self.0.model.as_deref() }
    }

    /// Whether it ended in a state that has no step.
    pub fn is_deadlocked(&self) -> bool {
        self.0.end == End::Deadlock
    }

    /// Its states as the text of a trace file, after [`Simulation::keep_trace`](crate::Simulation::keep_trace).
    pub fn trace(&self) -> Option<&str> {
        self.0.trace.as_deref()
    }

    /// About the model, and about any limit that was reached.
    pub fn warnings(&self) -> Vec<Message> {
        Message::all(Severity::Warning, &self.0.warnings)
    }

    /// Unknown if a limit was reached.
    pub fn status(&self) -> Status {
        Status::of_work(self.0.warnings.iter().all(|warning| warning.stop().is_none()))
    }
}

impl fmt::Display for RandomRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let study::RandomRun { title, kind, has_time, choice, seed, path, end, horizon, .. } = &self.0;
        writeln!(f, "{}: {}, one run, seed {seed}", plain(title), kind.name().to_uppercase())?;
        choice.iter().try_for_each(|choice| writeln!(f, "{choice}"))?;
        write!(f, "{}\n\n", text::random_steps(path, *has_time))?;
        let taken = number::counted(path.steps.len() - 1, "step");
        match end {
            End::Deadlock => writeln!(f, "deadlock after {taken}"),
            End::Steps => writeln!(f, "ended after {taken}"),
            End::Time => writeln!(f, "ended at time {}, after {taken}", number::full(*horizon)),
            End::Stopped => writeln!(f, "stopped after {taken}"),
        }
    }
}

impl Serialize for RandomRun {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Keys<'a> {
            r#type: &'static str,
            seed: u64,
            choice: Option<&'static str>,
            start: Option<&'a str>,
            steps: &'a [results::Step],
            end: &'static str,
        }
        #[derive(Serialize)]
        struct Document<'a> {
            run: Keys<'a>,
            warnings: Vec<Message>,
        }
        let study::RandomRun { kind, choice, seed, end, ref path, .. } = self.0;
        let end = match end {
            End::Deadlock => "deadlock",
            End::Steps => "steps",
            End::Time => "time",
            End::Stopped => "stopped",
        };
        let (start, steps) = (path.steps[0].change.as_deref(), &path.steps[1..]);
        let run = Keys { r#type: kind.name(), seed, choice, start, steps, end };
        Document { run, warnings: self.warnings() }.serialize(serializer)
    }
}
