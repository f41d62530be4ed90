//! Long calls. They run on a pool of threads without the interpreter, while the caller's thread shows the progress and
//! looks for Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bigcheck::{Cancel, Message, Model, Progress, Severity};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::ThreadPool;

use crate::messages::{Keywords, OrRaise, messages};

/// How often the caller's thread looks up.
const TICK: Duration = Duration::from_millis(50);

/// That of each thread: the same as a main thread has.
const STACK: usize = 8 << 20;

/// A pool, with the process that has started it.
type Started = (u32, Arc<ThreadPool>);

/// The number of threads, or 0 for all cores, and their pool.
static POOL: Mutex<(usize, Option<Started>)> = Mutex::new((0, None));

/// Hears the work on one model, and on all that comes of it. Its clones hear the same work.
#[derive(Clone, Default)]
pub struct Watch {
    cancel: Cancel,
    heard: Arc<Mutex<Heard>>,
}

#[derive(Default)]
struct Heard {
    sweep: Option<Progress>,
    phase: Option<Progress>,
    warnings: Vec<Message>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[pyfunction]
pub fn set_threads(threads: usize) {
    let mut pool = lock(&POOL);
    pool.0 = threads;
    drop(take_own(&mut pool.1));
}

/// A forked process has none of its parent's threads, so it must not touch their pool.
fn take_own(pool: &mut Option<Started>) -> Option<Arc<ThreadPool>> {
    let (process, pool) = pool.take()?;
    if process != std::process::id() {
        std::mem::forget(pool);
        return None;
    }
    Some(pool)
}

fn pool() -> PyResult<Arc<ThreadPool>> {
    let (threads, kept) = &mut *lock(&POOL);
    let start = || rayon::ThreadPoolBuilder::new().num_threads(*threads).stack_size(STACK).build().map(Arc::new);
    let pool = take_own(kept).map_or_else(start, Ok);
    let pool = pool.map_err(|error| PyRuntimeError::new_err(format!("cannot start the threads: {error}")))?;
    *kept = Some((std::process::id(), Arc::clone(&pool)));
    Ok(pool)
}

impl Watch {
    /// Makes the work on a model report here, in Python's terms.
    pub fn attend(&self, model: Model) -> Model {
        let (watch, heard) = (self.clone(), Arc::clone(&self.heard));
        let report = move |progress| {
            let Ok(mut heard) = heard.try_lock() else { return };
            match progress {
                Progress::Sweeping { .. } => (heard.sweep, heard.phase) = (Some(progress), None),
                _ => heard.phase = Some(progress),
            }
        };
        model.wording(Keywords).cancel_with(&self.cancel).on_progress(report).on_message(move |it| watch.hear(it))
    }

    pub fn cancel(&self) -> &Cancel {
        &self.cancel
    }

    pub fn hear(&self, message: &Message) {
        if message.severity() == Severity::Warning {
            lock(&self.heard).warnings.push(message.clone());
        }
    }

    /// Does some work, and then issues its warnings. An error becomes an exception.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T, bigcheck::Error> + Send,
    ) -> PyResult<T> {
        let result = self.quietly(py, work);
        let warnings = std::mem::take(&mut lock(&self.heard).warnings);
        let result = result?;
        if !warnings.is_empty() {
            py.import("bigcheck.errors")?.call_method1("issue", (messages(py, &warnings)?,))?;
        }
        result.or_raise(py)
    }

    /// Does some work. If a signal's handler raises an exception meanwhile, as for Ctrl-C, the work is stopped and that
    /// exception is the result.
    pub fn quietly<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
        let (pool, started) = (pool()?, Instant::now());
        let (mut meter, mut exception) = (None, None);
        let result = py.detach(|| {
            let (sender, receiver) = mpsc::channel();
            pool.in_place_scope(|scope| {
                scope.spawn(move |_| drop(sender.send(work())));
                loop {
                    match receiver.recv_timeout(TICK) {
                        Err(RecvTimeoutError::Timeout) if exception.is_none() => {
                            exception = Python::attach(|py| self.look_up(py, started, &mut meter)).err();
                            exception.iter().for_each(|_| self.cancel.cancel());
                        }
                        Err(RecvTimeoutError::Timeout) => {}
                        // Without a result the work has panicked, which the scope passes on.
                        result => return result.ok(),
                    }
                }
            })
        });
        if exception.is_some() {
            self.cancel.reset();
        }
        let mut heard = lock(&self.heard);
        (heard.sweep, heard.phase) = (None, None);
        drop(heard);
        meter.map(|meter| meter.call_method0(py, "close")).transpose()?;
        exception.map_or_else(|| result.ok_or_else(|| PyRuntimeError::new_err("the work gave no result")), Err)
    }

    fn look_up(&self, py: Python<'_>, started: Instant, meter: &mut Option<Py<PyAny>>) -> PyResult<()> {
        py.check_signals()?;
        let Heard { sweep, phase, .. } = *lock(&self.heard);
        let parts = Vec::from_iter(sweep.into_iter().chain(phase).map(|progress| progress.to_string()));
        if meter.is_none() {
            *meter = Some(py.import("bigcheck.progress")?.call_method0("Meter")?.unbind());
        }
        let report = (started.elapsed().as_secs_f64(), parts.join(", "));
        meter.iter().try_for_each(|meter| meter.call_method1(py, "update", report.clone()).map(drop))
    }
}
