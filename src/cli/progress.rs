//! A line on the terminal that shows long work going on, and vanishes when it ends.

use std::io::{self, IsTerminal};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressState, ProgressStyle};

use crate::explore::Progress;
use crate::formats::number;

/// Shorter work shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(200);

/// A sweep's line stands above that of its current run.
static LINES: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Takes the lines off the terminal while `print` writes there.
pub fn aside(print: impl FnOnce()) {
    match LazyLock::get(&LINES) {
        Some(lines) => lines.suspend(print),
        None => print(),
    }
}

/// Does nothing unless standard error is a terminal.
pub struct ProgressLine {
    bar: Option<ProgressBar>,
    started: Instant,
    /// The last tick in which an exploration was shown.
    shown: AtomicU64,
}

impl ProgressLine {
    pub fn start(task: impl Into<String>) -> Self {
        let (task, started) = (task.into(), Instant::now());
        let bar = io::stderr().is_terminal().then(|| {
            let heading = move |_: &ProgressState, out: &mut dyn std::fmt::Write| {
                if started.elapsed() >= PATIENCE {
                    let _ = write!(out, "{task}, {} s", started.elapsed().as_secs());
                }
            };
            let style =
                ProgressStyle::with_template("{task}{msg}").unwrap_or_else(|_| ProgressStyle::default_spinner());
            let bar = LINES.add(ProgressBar::no_length()).with_style(style.with_key("task", heading));
            bar.enable_steady_tick(TICK);
            bar
        });
        Self { bar, started, shown: 0.into() }
    }

    /// Replaces what stands after the task's name.
    pub fn show(&self, figures: impl FnOnce() -> String) {
        if let Some(bar) = self.bar.as_ref().filter(|_| self.started.elapsed() >= PATIENCE) {
            bar.set_message(format!(": {}", figures()));
        }
    }

    /// The search reports very often, and numbers no state meanwhile. So one report in a tick is shown.
    pub fn explored(&self, Progress { states, transitions, bytes }: Progress) {
        let tick = self.started.elapsed().div_duration_f64(TICK) as u64;
        if self.shown.swap(tick, Ordering::Relaxed) == tick {
            return;
        }
        self.show(|| {
            let rate = number::grouped((states as f64 / self.started.elapsed().as_secs_f64()) as usize);
            let (states, transitions) = (number::counted(states, "state"), number::counted(transitions, "transition"));
            format!("{states} ({rate} a second), {transitions}, {}", number::bytes(bytes))
        });
    }
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
            LINES.remove(bar);
        }
    }
}
