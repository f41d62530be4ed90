//! Keeps the narrowing of bounds to the limits.
//!
//! One comparison can repeat every operation that gave a number, with thousands of digits. Numbers are compared through
//! `Ord` and `Hash`, which take no limits and cannot fail, so the limits are set for the thread.

use std::cell::RefCell;

use crate::{Limits, Poll, Stop};

struct Watch {
    limits: Limits,
    poll: Poll,
    stop: Option<Stop>,
}

thread_local! {
    static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) };
}

/// Puts the enclosing watch back, even after a panic.
struct Restore(Option<Watch>);

impl Drop for Restore {
    fn drop(&mut self) {
        WATCH.set(self.0.take());
    }
}

/// Runs `work`, in which no number is narrowed further once one of the limits is reached.
pub(super) fn within_limits<T>(limits: &Limits, work: impl FnOnce() -> T) -> Result<T, Stop> {
    let _outer = Restore(WATCH.replace(Some(Watch { limits: limits.clone(), poll: Poll::default(), stop: None })));
    let result = work();
    WATCH.take().and_then(|watch| watch.stop).map_or(Ok(result), Err)
}

/// Counts an operation of this precision, and says whether narrowing must stop.
pub(super) fn is_stopped_after(bits: usize) -> bool {
    WATCH.with_borrow_mut(|watch| {
        let Some(watch) = watch else { return false };
        watch.stop = watch.stop.or_else(|| watch.poll.tick(&watch.limits, bits / 2).err());
        watch.stop.is_some()
    })
}
