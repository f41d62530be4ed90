//! Spreads runs over the threads, so that the result does not depend on how many there are.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use base::source::Diagnostic;
use base::{Limits, Progress};

/// The results of so many chunks wait to be merged at a time.
const BATCH: u64 = 64;

/// Gives chunks of the runs to workers, and merges their results in order. The chunks depend on the runs alone.
pub(super) fn in_chunks<W: Send, R: Send>(
    runs: Range<u64>,
    limits: &Limits,
    worker: impl Fn() -> W + Sync,
    work: impl Fn(&mut W, Range<u64>) -> Result<R, Diagnostic> + Sync,
    mut merge: impl FnMut(R),
) -> Result<(), Diagnostic> {
    // At least 16 batches, so that progress shows, in chunks small enough to share out evenly.
    let size = ((runs.end - runs.start) / (16 * BATCH)).clamp(1, 256);
    let idle = Mutex::new(Vec::new());
    let pool = || idle.lock().unwrap_or_else(PoisonError::into_inner);
    // A chunk after one that failed is skipped. One before it is not, so the first error is always the same.
    let failed = AtomicU64::new(u64::MAX);
    let chunk = |first: u64| {
        if first > failed.load(Ordering::Relaxed) {
            return None;
        }
        let known = pool().pop();
        let mut own = known.unwrap_or_else(&worker);
        let result = work(&mut own, first..first.saturating_add(size).min(runs.end));
        if result.is_ok() {
            pool().push(own);
        } else {
            failed.fetch_min(first, Ordering::Relaxed);
        }
        Some(result)
    };
    let mut done = runs.start;
    while done < runs.end && limits.reached().is_none() {
        let end = done.saturating_add(size * BATCH).min(runs.end);
        let firsts: Vec<u64> = (done..end).step_by(size as usize).collect();
        let results: Vec<Result<R, Diagnostic>> = firsts.into_par_iter().with_max_len(1).filter_map(chunk).collect();
        results.into_iter().try_for_each(|result| result.map(&mut merge))?;
        done = end;
        limits.report(Progress::Simulating { done, all: runs.end });
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_error_ends_the_work() {
        for threads in [1, 4] {
            let failures = AtomicU64::new(0);
            let work = |(): &mut (), runs: Range<u64>| {
                if runs.start < 5 {
                    return Ok(());
                }
                failures.fetch_add(1, Ordering::Relaxed);
                Err(Diagnostic::new(format!("run {}", runs.start)))
            };
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let error = pool.install(|| in_chunks(0..BATCH, &Limits::default(), || (), work, |()| ())).unwrap_err();
            assert_eq!(error.message, "run 5");
            assert!(threads > 1 || failures.into_inner() == 1);
        }
    }
}
