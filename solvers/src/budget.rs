//! What ends work early: the caller's limits, and budgets of operations.
//!
//! A budget counts operations rather than time, so that results can be repeated.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use base::Limits;

use crate::SolveError;

/// Says that one of the caller's limits was reached before the work was done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the work was stopped")]
#[non_exhaustive]
pub struct Stopped;

impl From<Stopped> for SolveError {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

/// Why a method gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    /// It may succeed with a larger budget.
    Exhausted,
    /// It cannot succeed: it needs too much memory, or rounding has led it astray.
    Hopeless,
    /// One of the caller's limits was reached.
    Stopped,
}

impl From<Stopped> for Halt {
    fn from(_: Stopped) -> Self {
        Self::Stopped
    }
}

/// The caller's limits, as [`Limits`] or as the two fields of [`Options`](crate::Options).
#[derive(Debug, Default)]
pub(crate) struct Watch<'a> {
    limits: Option<&'a Limits>,
    deadline: Option<Instant>,
    interrupt: Option<&'a AtomicBool>,
    /// Stopping frees memory, after which the limit that caused it may no longer be reached.
    has_stopped: AtomicBool,
}

impl Clone for Watch<'_> {
    fn clone(&self) -> Self {
        Self { has_stopped: AtomicBool::new(self.has_stopped.load(Ordering::Relaxed)), ..*self }
    }
}

impl<'a> Watch<'a> {
    pub fn of_limits(limits: &'a Limits) -> Self {
        Self { limits: Some(limits), ..Self::default() }
    }

    pub fn of_options(deadline: Option<Instant>, interrupt: Option<&'a AtomicBool>) -> Self {
        Self { deadline, interrupt, ..Self::default() }
    }

    /// Once this is true, it stays true.
    pub fn is_stopped(&self) -> bool {
        let is_stopped = self.has_stopped.load(Ordering::Relaxed)
            || self.limits.is_some_and(|limits| limits.reached().is_some())
            || self.interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed))
            || self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_stopped {
            self.has_stopped.store(true, Ordering::Relaxed);
        }
        is_stopped
    }
}

/// Looks at a [`Watch`] once in so many operations that the look costs nothing.
pub(crate) struct Poller<'a> {
    watch: &'a Watch<'a>,
    unwatched: u64,
}

impl<'a> Poller<'a> {
    pub fn new(watch: &'a Watch<'a>) -> Self {
        Self { watch, unwatched: 0 }
    }

    #[inline]
    pub fn spend(&mut self, work: u64) -> Result<(), Stopped> {
        self.unwatched = self.unwatched.saturating_add(work);
        if self.unwatched >= 1 << 18 {
            if self.watch.is_stopped() {
                return Err(Stopped);
            }
            self.unwatched = 0;
        }
        Ok(())
    }
}

/// The work that a method may still do.
pub(crate) struct Budget<'a> {
    left: u64,
    poller: Poller<'a>,
}

impl<'a> Budget<'a> {
    pub fn new(work: u64, watch: &'a Watch<'a>) -> Self {
        Self { left: work, poller: Poller::new(watch) }
    }

    pub fn left(&self) -> u64 {
        self.left
    }

    #[inline]
    pub fn spend(&mut self, work: u64) -> Result<(), Halt> {
        self.poller.spend(work)?;
        self.left = self.left.checked_sub(work).ok_or(Halt::Exhausted)?;
        Ok(())
    }
}

/// The work that each kind of method gets in one turn.
pub(crate) struct Round {
    pub iterative: u64,
    pub direct: u64,
}

/// Iteration and a direct method take turns, with growing budgets, so the total is a small multiple of the better one.
///
/// `size` is the work of one sweep. The last turn takes about an hour.
pub(crate) fn rounds(size: u64) -> impl Iterator<Item = Round> {
    let work = std::iter::successors(Some(128 * size), |work| work.checked_mul(4).filter(|&work| work < 1 << 42));
    // An operation of a direct method takes about ten times as long. Iteration that succeeds mostly does so early.
    let divisors = [32, 32, 16].into_iter().chain(std::iter::repeat(4));
    work.zip(divisors).map(|(iterative, divisor)| Round { iterative, direct: iterative / divisor + (1 << 14) })
}
