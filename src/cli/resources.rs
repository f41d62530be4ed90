//! Threads and limits.

use std::sync::atomic::Ordering;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use super::console::Console;
use super::progress::ProgressLine;
use super::signals::interrupt;
use crate::api::Error;
use crate::explore::{self, StateSpace};
use crate::results::number;
use crate::system::System;
use base::Stop;
use base::source::Diagnostic;
use bigraphs::language::Model;

/// The same as a main thread has.
const STACK: usize = 8 << 20;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// Stop exploring at this many states
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub max_states: Option<usize>,
    /// Stop exploring after this many seconds; solving then gets as long again
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    pub timeout: Option<Duration>,
    /// Stop exploring at this much memory, such as 500M or 4G (by default, 3/4 of what is available)
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub max_memory: Option<u64>,
}

/// The main thread is one of the pool, so a small job never waits for another to wake.
pub fn start_threads(threads: Option<u16>) -> Result<(), Error> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from)).stack_size(STACK);
    // `build_global` would wait until every thread runs. This pool too serves until the process ends.
    let pool = pool.use_current_thread().build();
    pool.map(std::mem::forget).map_err(|error| Error::new(format!("cannot start the threads: {error}")))
}

/// Names what ended a piece of work early: Ctrl-C if it came, and otherwise the timeout.
pub fn stop_cause(timeout: Option<Duration>) -> String {
    match timeout.filter(|_| !interrupt().load(Ordering::Relaxed)) {
        Some(timeout) => format!("--timeout {}", timeout.as_secs_f64()),
        None => "Ctrl-C".into(),
    }
}

impl Limits {
    pub fn start(&self) -> base::Limits {
        static DEFAULT_MEMORY: LazyLock<u64> = LazyLock::new(base::memory::default_limit);
        let max_memory = Some(self.max_memory.unwrap_or_else(|| *DEFAULT_MEMORY));
        let (max_states, timeout, interrupt) = (self.max_states, self.timeout, interrupt());
        let limits = base::Limits { max_states, max_memory, timeout, interrupt, ..Default::default() };
        limits.start_phase();
        limits
    }

    /// Explores with a progress line, and warns if a limit stops it.
    pub fn explore(&self, model: &Arc<Model>, console: &Console) -> Result<StateSpace, Error> {
        let memory = model.limits.max_memory.unwrap_or_default();
        let line = (!console.is_quiet()).then(|| ProgressLine::start("exploring"));
        model.limits.start_phase();
        let space = explore::explore(Arc::clone(model))?;
        model.limits.end_phase();
        drop(line);
        if let Some(stop) = space.stopped() {
            let cause = match stop {
                Stop::States => format!("--max-states {}", self.max_states.unwrap_or_default()),
                Stop::Memory => format!("--max-memory {}", number::bytes(memory).replace(' ', "")),
                Stop::Time | Stop::Interrupt => stop_cause(self.timeout),
            };
            let found = number::counted(space.matrix().states(), "state");
            console.warn(&Diagnostic::new(format!(
                "{cause} stopped the exploration at {found}, so the model is incomplete"
            )));
        }
        Ok(space)
    }
}

/// Also reads `1e6` and `1_000`.
pub fn parse_count(text: &str) -> Result<usize, String> {
    let count = text.replace('_', "").parse::<f64>().ok().filter(|count| *count >= 1.0 && count.fract() == 0.0);
    count.map(|count| count as usize).ok_or_else(|| "expected a whole number of at least 1".into())
}

pub fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse::<f64>().ok().filter(|seconds| *seconds >= 0.0);
    let duration = seconds.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    duration.ok_or_else(|| "expected a number of seconds".into())
}

pub fn parse_size(text: &str) -> Result<u64, String> {
    let text = text.to_ascii_lowercase();
    let amount = text.trim_end_matches(char::is_alphabetic);
    let power = match &text[amount.len()..] {
        "" | "b" | "bytes" => Some(0),
        unit => (1..)
            .zip(["k", "m", "g", "t"])
            .find(|(_, own)| *own == unit.trim_end_matches(['i', 'b']))
            .map(|(power, _)| power),
    };
    let size = amount.trim().parse::<f64>().ok().zip(power).map(|(amount, power)| amount * 1024f64.powi(power));
    size.filter(|size| *size >= 1.0).map(|size| size as u64).ok_or_else(|| "expected a size such as 500M or 4G".into())
}

pub fn parse_fraction(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|x| *x > 0.0 && *x < 1.0).ok_or_else(|| "expected a number between 0 and 1".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_units() {
        assert_eq!(
            ["1.5G", "2 MiB", "3kb", "1e3"].map(|text| parse_size(text).unwrap()),
            [3 << 29, 2 << 20, 3 << 10, 1000]
        );
        assert!(["", "G", "-1M", "1X", "nan", "0"].iter().all(|text| parse_size(text).is_err()));
    }
}
