//! What may stop work early, and who hears how far it has come.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use crate::source::{Code, Diagnostic};

/// Deadlines are kept as nanoseconds since this moment.
static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

/// The limits of one piece of work, which every long loop looks at. Clones share the clock and the interrupt.
#[derive(Clone, Default)]
pub struct Limits {
    pub max_states: Option<usize>,
    /// In bytes.
    pub max_memory: Option<u64>,
    /// For each phase, from [`Self::start_phase`] on.
    pub timeout: Option<Duration>,
    pub interrupt: Arc<AtomicBool>,
    pub observer: Option<Observer>,
    /// The end of the present phase, or 0 if it has none.
    pub deadline: Arc<AtomicU64>,
}

/// It may be called from any thread, and very often.
pub type Observer = Arc<dyn Fn(Progress) + Send + Sync>;

/// The limit that was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    States,
    Time,
    Memory,
    Interrupt,
}

/// How far some work has come.
#[derive(Clone, Copy, Debug)]
pub enum Progress {
    Exploring { states: usize, transitions: usize, bytes: u64 },
    Checking,
    Simulating { done: u64, all: u64 },
    Sweeping { done: usize, all: usize },
}

impl Limits {
    /// Gives the work that follows the whole of the timeout.
    pub fn start_phase(&self) {
        let end = self.timeout.and_then(|timeout| EPOCH.elapsed().checked_add(timeout));
        let nanoseconds = end.and_then(|end| u64::try_from(end.as_nanos()).ok());
        self.deadline.store(nanoseconds.map_or(0, |nanoseconds| nanoseconds.max(1)), Ordering::Relaxed);
    }

    /// Takes the time limit off the work that follows.
    pub fn end_phase(&self) {
        self.deadline.store(0, Ordering::Relaxed);
    }

    pub fn deadline(&self) -> Option<Instant> {
        let nanoseconds = self.deadline.load(Ordering::Relaxed);
        EPOCH.checked_add(Duration::from_nanos(nanoseconds)).filter(|_| nanoseconds > 0)
    }

    /// The limit that has been reached, if any.
    pub fn reached(&self) -> Option<Stop> {
        if self.interrupt.load(Ordering::Relaxed) {
            return Some(Stop::Interrupt);
        }
        self.deadline().filter(|&deadline| Instant::now() >= deadline).map(|_| Stop::Time)
    }

    /// For work that has no partial result. The error has the code [`Code::Stopped`].
    pub fn check(&self) -> Result<(), Diagnostic> {
        self.reached().map_or(Ok(()), |stop| Err(stop.into()))
    }

    pub fn report(&self, progress: Progress) {
        if let Some(observer) = &self.observer {
            observer(progress);
        }
    }
}

impl fmt::Debug for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Limits").field(&self.max_states).field(&self.max_memory).field(&self.timeout).finish()
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::States => "the limit on states",
            Self::Time => "the timeout",
            Self::Memory => "the limit on memory",
            Self::Interrupt => "an interrupt",
        })
    }
}

impl From<Stop> for Diagnostic {
    fn from(stop: Stop) -> Self {
        Self::new(format!("{stop} stopped the work")).with_code(Code::Stopped(stop))
    }
}
