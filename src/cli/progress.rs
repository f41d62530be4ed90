//! A line on the terminal that shows long work going on, and vanishes when it ends.

use std::fmt::Write;
use std::io::{self, IsTerminal};
use std::mem::discriminant;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use bigcheck::Progress;
use indicatif::{ProgressBar, ProgressState, ProgressStyle};

/// Shorter work shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(200);

/// The library reports very often. So a report is only stored, and the line is written at each tick.
#[derive(Clone, Debug)]
pub struct ProgressLine {
    bar: ProgressBar,
    latest: Arc<Mutex<Latest>>,
}

#[derive(Clone, Copy, Debug)]
struct Latest {
    sweep: Option<Progress>,
    phase: Option<Progress>,
    phase_started: Instant,
}

impl ProgressLine {
    /// `None` unless standard error is a terminal.
    pub fn start() -> Option<Self> {
        if !io::stderr().is_terminal() {
            return None;
        }
        let started = Instant::now();
        let latest = Arc::new(Mutex::new(Latest { sweep: None, phase: None, phase_started: started }));
        let shown = Arc::clone(&latest);
        let write = move |_: &ProgressState, out: &mut dyn Write| {
            if started.elapsed() >= PATIENCE {
                let latest = *shown.lock().unwrap_or_else(PoisonError::into_inner);
                let _ = write!(out, "{} s, {}", started.elapsed().as_secs(), latest.text());
            }
        };
        let bar =
            ProgressBar::no_length().with_style(ProgressStyle::with_template("{line}").ok()?.with_key("line", write));
        bar.enable_steady_tick(TICK);
        Some(Self { bar, latest })
    }

    pub fn report(&self, progress: Progress) {
        let Ok(mut latest) = self.latest.try_lock() else { return };
        if let Progress::Sweeping { .. } = progress {
            (latest.sweep, latest.phase) = (Some(progress), None);
        } else if latest.phase.replace(progress).is_none_or(|last| discriminant(&last) != discriminant(&progress)) {
            latest.phase_started = Instant::now();
        }
    }

    /// Takes the line off the terminal while `print` writes there.
    pub fn aside(&self, print: impl FnOnce()) {
        self.bar.suspend(print);
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }
}

impl Latest {
    fn text(&self) -> String {
        let sweep = self.sweep.map_or(String::new(), |sweep| format!("{sweep}, "));
        match self.phase {
            None => sweep + "working",
            Some(phase @ Progress::Exploring { states, .. }) => {
                format!(
                    "{sweep}{phase} ({:.0} states a second)",
                    states as f64 / self.phase_started.elapsed().as_secs_f64()
                )
            }
            Some(phase) => format!("{sweep}{phase}"),
        }
    }
}
