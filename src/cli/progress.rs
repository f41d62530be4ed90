//! A line on the terminal that shows long work going on, and vanishes when it ends.

use std::io::{self, IsTerminal};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressState, ProgressStyle};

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
        Self { bar, started }
    }

    /// Replaces what stands after the task's name.
    pub fn show(&self, figures: impl FnOnce() -> String) {
        if let Some(bar) = self.bar.as_ref().filter(|_| self.started.elapsed() >= PATIENCE) {
            bar.set_message(format!(": {}", figures()));
        }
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
