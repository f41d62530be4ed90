//! What may stop work early, and who hears how far it has come.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use crate::memory::{Gauge, OVERHEAD};
use crate::source::{Code, Diagnostic};
use crate::stop::Stop;

/// Deadlines are kept as nanoseconds since this moment.
static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

/// The limits of one piece of work, which every long loop looks at. Clones share the clock, the interrupt and the
/// measure of memory.
#[derive(Clone, Default)]
pub struct Limits {
    pub max_states: Option<usize>,
    /// In bytes, by which the process may grow from the start of the first phase on.
    pub max_memory: Option<u64>,
    /// For each phase, from [`Self::start_phase`] on.
    pub timeout: Option<Duration>,
    pub interrupt: Arc<AtomicBool>,
    pub observer: Option<Observer>,
    /// The end of the present phase, or 0 if it has none.
    pub deadline: Arc<AtomicU64>,
    pub gauge: Arc<Gauge>,
}

/// It may be called from any thread, and very often.
pub type Observer = Arc<dyn Fn(Progress) + Send + Sync>;

/// How far some work has come.
#[derive(Clone, Copy, Debug)]
pub enum Progress {
    Exploring { states: usize, transitions: usize, bytes: u64 },
    Checking,
    Simulating { done: u64, all: u64 },
    Sweeping { done: usize, all: usize },
}

impl Limits {
    /// Gives the work that follows the whole of the timeout, and the memory that earlier phases have left.
    pub fn start_phase(&self) {
        if self.max_memory.is_some() {
            self.gauge.resume();
        }
        let end = self.timeout.and_then(|timeout| EPOCH.elapsed().checked_add(timeout));
        let nanoseconds = end.and_then(|end| u64::try_from(end.as_nanos()).ok());
        self.deadline.store(nanoseconds.map_or(0, |nanoseconds| nanoseconds.max(1)), Ordering::Relaxed);
    }

    /// As [`Self::start_phase`], for a phase that gets another time if there is a timeout.
    pub fn start_phase_of(&self, time: impl FnOnce(Duration) -> Duration) {
        Self { timeout: self.timeout.map(time), ..self.clone() }.start_phase();
    }

    /// Takes the limits on time and memory off the work that follows, until the next phase starts.
    pub fn end_phase(&self) {
        self.gauge.pause();
        self.deadline.store(0, Ordering::Relaxed);
    }

    pub fn deadline(&self) -> Option<Instant> {
        let nanoseconds = self.deadline.load(Ordering::Relaxed);
        EPOCH.checked_add(Duration::from_nanos(nanoseconds)).filter(|_| nanoseconds > 0)
    }

    /// The limit that has been reached, if any. It stays reached for the rest of the phase. This costs about as much as
    /// reading the clock; a tighter loop uses a [`Poll`].
    pub fn reached(&self) -> Option<Stop> {
        if self.interrupt.load(Ordering::Relaxed) {
            return Some(Stop::Interrupt);
        }
        let deadline = self.deadline.load(Ordering::Relaxed);
        if deadline == 0 && self.max_memory.is_none() {
            return None;
        }
        let now = EPOCH.elapsed();
        if self.max_memory.is_some_and(|most| self.gauge.has_passed(most, now)) {
            return Some(Stop::Memory);
        }
        (deadline > 0 && now >= Duration::from_nanos(deadline)).then_some(Stop::Time)
    }

    /// Whether one allocation of this size would by itself pass the limit on memory, as [`Self::reached`] measures it.
    pub fn is_too_large(&self, bytes: u64) -> bool {
        self.max_memory.is_some_and(|most| bytes > most.saturating_add(OVERHEAD))
    }

    /// The bytes that count towards `max_memory` by measurement. It is 0 where the system does not tell.
    pub fn memory_used(&self) -> u64 {
        self.max_memory.map_or(0, |_| self.gauge.used(EPOCH.elapsed()))
    }

    /// For when the limit on memory has stopped some work whose partial result is still to be used. At least a quarter
    /// of the limit is then free, even if the allocator keeps what that work has given back.
    pub fn make_room(&self) {
        if let Some(most) = self.max_memory {
            self.gauge.lower_to(most / 4 * 3);
        }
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

/// Counts the work of a loop, and looks at the limits only now and then. Work too short for that never stops.
#[derive(Clone, Copy, Debug, Default)]
pub struct Poll(usize);

impl Poll {
    /// The work between two looks. A unit should take some tens of nanoseconds.
    pub const INTERVAL: usize = 1 << 14;

    #[inline]
    pub fn tick(&mut self, limits: &Limits, work: usize) -> Result<(), Stop> {
        self.0 += work;
        if self.0 < Self::INTERVAL { Ok(()) } else { self.look(limits) }
    }

    #[cold]
    fn look(&mut self, limits: &Limits) -> Result<(), Stop> {
        self.0 = 0;
        limits.reached().map_or(Ok(()), Err)
    }
}

impl fmt::Debug for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Limits").field(&self.max_states).field(&self.max_memory).field(&self.timeout).finish()
    }
}

impl From<Stop> for Diagnostic {
    fn from(stop: Stop) -> Self {
        Self::new(format!("{stop} stopped the work")).with_code(Code::Stopped(stop))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_poll_stops_long_work_only() {
        let (limits, mut poll) = (Limits { timeout: Some(Duration::ZERO), ..Limits::default() }, Poll::default());
        limits.start_phase();
        assert_eq!(poll.tick(&limits, Poll::INTERVAL - 1), Ok(()));
        assert_eq!(poll.tick(&limits, 1), Err(Stop::Time));
        limits.end_phase();
        assert_eq!(poll.tick(&limits, Poll::INTERVAL), Ok(()));
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn memory_is_noticed_within_a_phase_and_room_can_be_made() {
        let limits = Limits { max_memory: Some(80 << 20), ..Limits::default() };
        limits.start_phase();
        assert_eq!(limits.reached(), None);
        let ballast = std::hint::black_box(vec![1u8; 160 << 20]);
        limits.end_phase();
        assert_eq!(limits.reached(), None);
        limits.start_phase();
        assert_eq!(limits.reached(), Some(Stop::Memory));
        limits.make_room();
        assert_eq!(limits.reached(), None);
        drop(ballast);
    }
}
