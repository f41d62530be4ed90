//! What the states of one loaded model share.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use base::source::Diagnostic;
use bigraphs::debugging::Debugger;
use bigraphs::language::Model;

use crate::api::Error;
use crate::api::model::Work;

/// The compiled rules, with the limits and the words for work on them.
pub(in crate::api) struct Stepping {
    debugger: Debugger,
    /// The states along a path have none, since a path does not know its study.
    work: Option<Work>,
}

// Work that fails or panics drops the buffers that it was using, and nothing else changes.
impl UnwindSafe for Stepping {}
impl RefUnwindSafe for Stepping {}

impl Stepping {
    pub fn new(model: Arc<Model>, work: Option<Work>) -> Arc<Self> {
        Arc::new(Self { debugger: Debugger::new(model), work })
    }

    pub fn model(&self) -> &Model {
        self.debugger.model()
    }

    /// Each question gets the whole of the timeout, and an interrupt ends only the one that it meets.
    pub fn ask<T>(&self, question: impl FnOnce(&Debugger) -> Result<T, Diagnostic>) -> Result<T, Error> {
        let limits = &self.model().limits;
        limits.start_phase();
        let answer = question(&self.debugger);
        limits.end_phase();
        let Some(work) = &self.work else { return Ok(answer?) };
        if answer.as_ref().is_err_and(|error| error.stop().is_some()) {
            work.study.take_interrupt();
        }
        work.attempt(|| answer)
    }
}
