//! Jobs that are done in parallel, and whose results are taken one at a time, in order, and may lead to more jobs.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::Scope;

/// Results that are kept for their buffers.
pub(super) type Spare<Done> = Vec<Box<Done>>;

/// Does `jobs`, and those that `retire` adds, on the current rayon pool, until none is left or `retire` breaks.
///
/// `work` overwrites a result, which may hold an older one. `retire` sees the results in the order in which their jobs
/// were added, so nothing that it does depends on the threads.
pub(super) fn run<Job: Send, Done: Default + Send, Break: Send>(
    jobs: Vec<Job>,
    spare: &mut Spare<Done>,
    work: impl Fn(Job, &mut Done) + Sync,
    mut retire: impl FnMut(&mut Done, &mut Vec<Job>) -> ControlFlow<Break> + Send,
) -> ControlFlow<Break> {
    let queue = Queue {
        waiting: jobs.into(),
        started: VecDeque::new(),
        retired: 0,
        spare: std::mem::take(spare),
        workers: 1,
        outcome: ControlFlow::Continue(()),
    };
    let pipeline = Pipeline { queue: Mutex::new(queue), work: &work, retire: Mutex::new(&mut retire) };
    rayon::scope(|scope| pipeline.serve(scope));
    let queue = pipeline.queue.into_inner().unwrap_or_else(PoisonError::into_inner);
    *spare = queue.spare;
    queue.outcome
}

type Retire<'a, Job, Done, Break> = dyn FnMut(&mut Done, &mut Vec<Job>) -> ControlFlow<Break> + Send + 'a;

struct Pipeline<'a, Job, Done, Break> {
    queue: Mutex<Queue<Job, Done, Break>>,
    work: &'a (dyn Fn(Job, &mut Done) + Sync),
    /// Only the thread that holds the oldest result locks it, so nobody waits here.
    retire: Mutex<&'a mut Retire<'a, Job, Done, Break>>,
}

struct Queue<Job, Done, Break> {
    waiting: VecDeque<Job>,
    /// The results that are not yet retired, oldest first. `None` while a thread holds one.
    started: VecDeque<Option<Box<Done>>>,
    retired: usize,
    spare: Spare<Done>,
    /// The threads that serve the queue, or have been asked to.
    workers: usize,
    outcome: ControlFlow<Break>,
}

impl<Job: Send, Done: Default + Send, Break: Send> Pipeline<'_, Job, Done, Break> {
    /// A thread never waits for an older result. It leaves its own in the queue, for the thread that finishes that one.
    fn serve<'s>(&'s self, scope: &Scope<'s>) {
        let (threads, mut added) = (rayon::current_num_threads(), Vec::new());
        let mut queue = lock(&self.queue);
        loop {
            if let Some(mut oldest) = queue.started.front_mut().and_then(Option::take) {
                self.release(queue, threads, scope);
                let outcome = lock(&self.retire)(&mut oldest, &mut added);
                queue = lock(&self.queue);
                if outcome.is_break() {
                    // The place of the oldest result stays empty, so no later one is retired.
                    queue.outcome = outcome;
                    queue.waiting.clear();
                    return;
                }
                queue.started.pop_front();
                queue.retired += 1;
                queue.spare.push(oldest);
                queue.waiting.extend(added.drain(..));
            } else if let Some(job) = queue.waiting.pop_front() {
                let (turn, mut result) = (queue.retired + queue.started.len(), queue.spare.pop().unwrap_or_default());
                queue.started.push_back(None);
                self.release(queue, threads, scope);
                (self.work)(job, &mut result);
                queue = lock(&self.queue);
                let place = turn - queue.retired;
                queue.started[place] = Some(result);
            } else {
                queue.workers -= 1;
                return;
            }
        }
    }

    /// Unlocks the queue, and asks one more thread to serve it if a job is left waiting.
    fn release<'s>(&'s self, mut queue: MutexGuard<Queue<Job, Done, Break>>, threads: usize, scope: &Scope<'s>) {
        if queue.workers < threads && !queue.waiting.is_empty() {
            queue.workers += 1;
            drop(queue);
            scope.spawn(|scope| self.serve(scope));
        }
    }
}

pub(super) fn lock<T: ?Sized>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;
    use std::time::Duration;

    use rand::prelude::*;
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::explore::tests::on_threads;

    /// It takes longer for some jobs than for others.
    fn scramble(job: u64) -> u64 {
        ChaCha8Rng::seed_from_u64(job).random_iter().nth(job as usize % 7 * 50).unwrap()
    }

    /// Adds jobs that depend on the order of the results. It may dry up, or break at the 300th.
    fn record(seen: &mut Vec<u64>, result: u64, jobs: &mut impl Extend<u64>) -> ControlFlow<u64> {
        seen.push(result);
        jobs.extend((0..result % 3).map(|child| result / 3 + child + seen.len() as u64));
        if seen.len() == 300 { ControlFlow::Break(result) } else { ControlFlow::Continue(()) }
    }

    #[test]
    fn results_are_retired_as_by_a_plain_queue() {
        let mut breaks = 0;
        for seed in 0..60 {
            let first: Vec<u64> = (0..seed % 12).map(|job| scramble(seed * 12 + job)).collect();
            let (mut queue, mut expected) = (VecDeque::from(first.clone()), Vec::new());
            let mut ending = ControlFlow::Continue(());
            while let Some(job) = queue.pop_front().filter(|_| ending.is_continue()) {
                ending = record(&mut expected, scramble(job), &mut queue);
            }
            breaks += usize::from(ending.is_break());
            for threads in [1, 2, 5] {
                let mut seen = Vec::new();
                let work = |job, result: &mut u64| *result = scramble(job);
                let retire = |result: &mut u64, jobs: &mut Vec<u64>| record(&mut seen, *result, jobs);
                assert_eq!(on_threads(threads, || run(first.clone(), &mut Vec::new(), work, retire)), ending);
                assert_eq!(seen, expected, "seed {seed}, {threads} threads");
            }
        }
        assert!((5..55).contains(&breaks), "{breaks} of 60 runs broke off");
    }

    #[test]
    fn later_jobs_go_on_while_the_oldest_is_held_up() {
        let (last_is_done, wait) = mpsc::channel();
        let wait = Mutex::new(wait);
        let work = |job, result: &mut u32| {
            match job {
                0 => lock(&wait).recv_timeout(Duration::from_secs(60)).expect("another thread does the rest"),
                9 => last_is_done.send(()).unwrap(),
                _ => {}
            }
            *result = job;
        };
        let mut seen = Vec::new();
        let retire = |result: &mut u32, _: &mut Vec<u32>| {
            seen.push(*result);
            ControlFlow::<()>::Continue(())
        };
        assert!(on_threads(2, || run((0..10).collect(), &mut Vec::new(), work, retire)).is_continue());
        assert_eq!(seen, Vec::from_iter(0..10));
    }
}
