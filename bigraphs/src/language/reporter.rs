//! Where the passes record errors and warnings, and learn when to give up.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use super::maximum;
use super::syntax::trimmed;
use crate::structure::VariableId;
use base::source::{Diagnostic, Source, Span};
use base::{Limits, Poll, Real, Stop};

/// What a step of evaluation counts as, in the units of a [`Poll`].
const WORK_PER_STEP: usize = 4;

/// Why a pass has no result for something.
#[derive(Clone, Copy, Debug)]
pub enum Failure {
    /// The reporter has the reason.
    Reported,
    /// The shape depends on this variable, so the caller must try each of its values.
    DependsOn(VariableId),
}

pub type Fallible<T> = Result<T, Failure>;

/// Serves one lowering of a model, or one question about it. It gives up after too many errors or steps of
/// evaluation, and when the time, the memory or an interrupt says so.
pub struct Reporter<'a> {
    /// The files of the model, in the order in which their messages are shown.
    files: &'a [Arc<Source>],
    limits: &'a Limits,
    errors: RefCell<Vec<Diagnostic>>,
    warnings: RefCell<Vec<Diagnostic>>,
    steps_left: Cell<usize>,
    /// The further steps that only the copies of a `for` may take.
    loop_steps_left: Cell<usize>,
    poll: Cell<Poll>,
    stop: Cell<Option<Stop>>,
}

impl<'a> Reporter<'a> {
    pub fn new(files: &'a [Arc<Source>], limits: &'a Limits) -> Self {
        let (errors, warnings, poll, stop) = Default::default();
        let (steps_left, loop_steps_left) = (maximum::STEPS.into(), maximum::LOOP_STEPS.into());
        let reporter = Self { files, limits, errors, warnings, steps_left, loop_steps_left, poll, stop };
        files.iter().for_each(|file| reporter.allow_for(file.text.len()));
        reporter
    }

    /// Starts from the messages of the earlier passes.
    pub fn after(self, errors: Vec<Diagnostic>, warnings: Vec<Diagnostic>) -> Self {
        Self { errors: errors.into(), warnings: warnings.into(), ..self }
    }

    /// Whether `attempt` runs without an error. Its messages are dropped, but its work counts.
    pub fn succeeds(&self, attempt: impl FnOnce(&Reporter)) -> bool {
        let trial = Self::new(self.files, self.limits);
        trial.steps_left.set(self.steps_left.get());
        trial.loop_steps_left.set(self.loop_steps_left.get());
        trial.poll.set(self.poll.get());
        attempt(&trial);
        self.steps_left.set(trial.steps_left.get());
        self.loop_steps_left.set(trial.loop_steps_left.get());
        self.poll.set(trial.poll.get());
        self.stop.set(self.stop.get().or(trial.stop.get()));
        trial.error_count() == 0 && !trial.has_given_up()
    }

    pub fn error(&self, error: Diagnostic) -> Failure {
        match error.stop() {
            Some(stop) => self.stop.set(Some(stop)),
            None => record(&mut self.errors.borrow_mut(), error),
        }
        Failure::Reported
    }

    pub fn fail<T>(&self, span: &Span, message: impl Into<String>) -> Fallible<T> {
        Err(self.error(Diagnostic::at(span, message)))
    }

    pub fn warn(&self, warning: Diagnostic) {
        record(&mut self.warnings.borrow_mut(), warning);
    }

    /// Whether an error at this place would be recorded. Ask before working out costly advice.
    pub fn takes_error_at(&self, span: &Span) -> bool {
        has_room(&self.errors.borrow(), Some(span))
    }

    pub fn takes_warning_at(&self, span: &Span) -> bool {
        has_room(&self.warnings.borrow(), Some(span))
    }

    pub fn has_said(&self, message: &str) -> bool {
        self.errors.borrow().iter().any(|error| error.message == message)
    }

    pub fn error_count(&self) -> usize {
        self.errors.borrow().len()
    }

    /// Takes back the errors that came after the first `count`.
    pub fn withdraw_errors(&self, count: usize) -> Vec<Diagnostic> {
        self.errors.borrow_mut().split_off(count)
    }

    /// Says for which values of some variables the errors after the first `count` came, if they `depend` on them.
    pub fn add_setting(&self, count: usize, setting: &str, depends: impl Fn(&Diagnostic) -> bool) {
        for error in self.errors.borrow_mut()[count..].iter_mut().filter(|error| depends(error)) {
            error.message += &format!(", where {setting}");
        }
    }

    /// Evaluates every item, so that each reports its own mistakes.
    pub fn each<I: IntoIterator, T>(
        &self,
        items: I,
        mut evaluate: impl FnMut(I::Item) -> Fallible<T>,
    ) -> Fallible<Vec<T>> {
        let items = items.into_iter();
        let (mut results, mut failed) = (Vec::with_capacity(items.size_hint().0), false);
        for item in items {
            match evaluate(item) {
                Ok(result) => results.push(result),
                Err(Failure::Reported) if !self.has_given_up() => failed = true,
                Err(failure) => return Err(failure),
            }
        }
        if failed { Err(Failure::Reported) } else { Ok(results) }
    }

    pub fn has_given_up(&self) -> bool {
        self.error_count() >= maximum::MESSAGES || self.steps_left.get() == 0 || self.stop.get().is_some()
    }

    /// Allows the further steps of evaluation that a text of this length may cost.
    pub fn allow_for(&self, bytes: usize) {
        self.steps_left.update(|steps| steps + 2 * bytes);
    }

    /// Allows the further steps that going through tables of this length may cost.
    pub fn allow_for_tables(&self, bytes: usize) {
        self.loop_steps_left.update(|steps| steps + 50 * bytes);
        self.allow_for(bytes);
    }

    /// Runs one turn of the `for` at `span`, which has `turns` left. Its steps count against the maximum for loops.
    pub fn in_loop<T>(&self, turns: u64, span: &Span, turn: impl FnOnce() -> Fallible<T>) -> Fallible<T> {
        if turns > self.loop_steps_left.get() as u64 {
            return self.fail(span, "this passes the limit of 100 million steps of evaluation for all `for`s");
        }
        let before = self.steps_left.get();
        let result = self.spend(1, span).and_then(|()| turn())?;
        let spent = before.saturating_sub(self.steps_left.replace(before));
        self.loop_steps_left.update(|left| left.saturating_sub(spent));
        Ok(result)
    }

    /// Counts steps of evaluation against their maximum, and as work.
    pub fn spend(&self, steps: usize, span: &Span) -> Fallible<()> {
        if self.has_given_up() {
            return Err(Failure::Reported);
        }
        self.steps_left.update(|left| left.saturating_sub(steps));
        match self.steps_left.get() {
            0 => self.fail(span, "working this out passes the limit of 2 million steps of evaluation"),
            _ => self.work(steps),
        }
    }

    /// Notes work that took about as long as this many steps of evaluation, and fails if a limit has been reached.
    /// Short work never fails, so the report of a stopped run can still ask small questions about its model.
    pub fn work(&self, steps: usize) -> Fallible<()> {
        let mut poll = self.poll.get();
        let reached = poll.tick(self.limits, WORK_PER_STEP * steps).err();
        self.poll.set(poll);
        self.stop.set(self.stop.get().or(reached));
        self.stop.get().map_or(Ok(()), |_| Err(Failure::Reported))
    }

    /// Fails if an allocation of this size would by itself pass the limit on memory.
    pub fn allocate(&self, bytes: usize) -> Fallible<()> {
        if self.limits.is_too_large(bytes as u64) { Err(self.error(Stop::Memory.into())) } else { Ok(()) }
    }

    pub fn limits(&self) -> &'a Limits {
        self.limits
    }

    /// Gives the result of `passes` with the warnings, or else the errors, in the order of the text. Work that a limit
    /// stopped has that as its only error.
    pub fn run<T>(&self, passes: impl FnOnce() -> Fallible<T>) -> Result<(T, Vec<Diagnostic>), Vec<Diagnostic>> {
        let result = Real::narrowing_within(self.limits, passes).unwrap_or_else(|stop| Err(self.error(stop.into())));
        match (self.stop.get(), result) {
            (Some(stop), _) => Err(vec![stop.into()]),
            (None, Ok(result)) if self.error_count() == 0 => Ok((result, self.in_order(self.warnings.take()))),
            (None, _) => Err(self.in_order(self.errors.take())),
        }
    }

    /// Sorts by file and then by offset. A trace or a property comes after the files of the model.
    fn in_order(&self, mut list: Vec<Diagnostic>) -> Vec<Diagnostic> {
        let rank = |span: &Span| self.files.iter().take_while(|file| !Arc::ptr_eq(file, &span.source)).count();
        list.sort_by_key(|diagnostic| diagnostic.span.as_ref().map(|span| (rank(span), span.bytes.start)));
        list.into_iter().map(|old| Diagnostic { span: old.span.as_ref().map(trimmed), ..old }).collect()
    }
}

/// One message for each place is enough, however many instances share the mistake.
fn has_room(list: &[Diagnostic], place: Option<&Span>) -> bool {
    list.len() < maximum::MESSAGES && list.iter().all(|old| old.span.as_ref() != place)
}

fn record(list: &mut Vec<Diagnostic>, new: Diagnostic) {
    if has_room(list, new.span.as_ref()) {
        list.push(new);
    }
}
