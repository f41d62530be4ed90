//! The steps from a run of states.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, ThreadId};

use super::chunk::{Abort, Chunk, NO_ACTION, Transition};
use super::ordered::OrderedTargets;
use super::origin::{Origin, SumTable, Sums, Term};
use super::store::Keys;
use base::source::Diagnostic;
use base::{Limits, Stop};
use bigraphs::engine::{Count, Cursor, Frame, Reduction};
use bigraphs::semantics::{ActionId, Comparisons, InstanceId, Match, Merger, Outcome, Reactions, Stepper};

/// The limits are looked at whenever this much work is done. A step counts 1, and so do 64 bytes of its key.
const WORK_BETWEEN_CHECKS: usize = 2048;

/// The small arrays of the rules and the frame lie among the buffers of the thread that made them. Each write to those
/// would take them out of another thread's cache, so the others work on replicas. Above this many nodes, a replica
/// costs more memory than it is worth.
const MOST_REPLICATED: usize = 2048;

/// What the threads share for as long as the frame holds.
pub(super) struct Shared<'a> {
    pub reactions: &'a Reactions,
    pub frame: &'a Arc<Frame>,
    pub sums: &'a Sums,
    pub limits: &'a Limits,
    pub threads: usize,
    /// The thread that made the rules and the frame.
    pub owner: ThreadId,
    /// The bytes that the chunks under way take.
    pub held: AtomicUsize,
}

/// A run of states to expand.
pub(super) struct Job {
    /// A copy of their keys, so that the store can grow while they are read.
    pub sources: Keys,
    /// The bytes that the limit on memory left. Half are for the chunks under way, and half for the states that the
    /// threads work on.
    pub room: usize,
}

/// A step from the state that is being expanded, before those with the same choice and target are merged.
struct FoundStep {
    action: ActionId,
    choice: u32,
    target: u32,
    instance: InstanceId,
    occurrences: Count,
}

/// One thread's buffers, aligned so that they share no cache line with another's.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Expander {
    replica: Option<Box<Reactions>>,
    stepper: Stepper,
    cursor: Option<Cursor>,
    sums: SumTable,
    steps: Vec<FoundStep>,
    /// The steps of `each` actions, which join the others once equal choices are merged.
    outcomes: Vec<Outcome>,
    merger: Merger,
    ordered: OrderedTargets,
    terms: Vec<Term>,
    work: usize,
}

impl Expander {
    /// Must be called before a job that has another frame.
    pub fn drop_cursor(&mut self) {
        self.cursor = None;
    }

    pub fn finish(self, compared: &mut Comparisons) {
        self.merger.add_to(compared);
    }

    /// Fills the chunk with the steps from the job's sources.
    pub fn expand(&mut self, shared: &Shared, job: &Job, chunk: &mut Chunk) {
        let replica = self.replica.take().or_else(|| shared.replica());
        let reactions = replica.as_deref().unwrap_or(shared.reactions);
        let mut cursor = self.cursor.take().unwrap_or_else(|| shared.cursor());
        cursor.state.confine(job.room / 2 / shared.threads);
        chunk.clear();
        for state in 0..job.sources.len() {
            let mut found = self.find_steps(shared, reactions, job.room, &mut cursor, job.sources.get(state), chunk);
            if shared.frame.is_piled()
                && !cursor.state.has_overflowed()
                && found.as_ref().is_err_and(|error| error.stop().is_none())
            {
                // Which of several faults comes first must not depend on the states that were loaded before.
                cursor.forget();
                found = self.find_steps(shared, reactions, job.room, &mut cursor, job.sources.get(state), chunk);
            }
            match found {
                Ok(ControlFlow::Continue(())) => self.merge_steps(shared.sums, reactions, chunk),
                Ok(ControlFlow::Break(stop)) => chunk.cut = Some(Abort::Limit(stop)),
                Err(_) if cursor.state.has_overflowed() => chunk.cut = Some(Abort::Limit(Stop::Memory)),
                Err(error) => {
                    chunk.cut = Some(error.stop().map_or_else(|| Abort::Error(Box::new(error)), Abort::Limit))
                }
            }
            chunk.contests.extend(self.stepper.settler.contested.drain(..).map(|rule| (rule, state)));
            if chunk.cut.is_some() {
                break;
            }
        }
        chunk.applied.extend(self.stepper.settler.drain_applied());
        self.cursor = chunk.cut.is_none().then_some(cursor);
        self.replica = replica;
    }

    fn find_steps(
        &mut self,
        shared: &Shared,
        reactions: &Reactions,
        room: usize,
        cursor: &mut Cursor,
        key: &[u8],
        chunk: &mut Chunk,
    ) -> Result<ControlFlow<Stop>, Diagnostic> {
        let Self { stepper, steps, outcomes, ordered, work, .. } = self;
        steps.clear();
        outcomes.clear();
        cursor.load(key);
        ordered.clear();
        let (mut source, is_piled) = (None, shared.frame.is_piled());
        let flow = stepper.for_each_successor(
            reactions,
            cursor,
            Reduction::Twins,
            |cursor, Match { id, instance, occurrences, choice, .. }| {
                let target = if is_piled {
                    ordered.add(cursor, chunk)
                } else if cursor.is_edited() {
                    let start = chunk.key_buffer().len();
                    if let Err(thaw) = cursor.encode(chunk.key_buffer()) {
                        chunk.thaw.merge(thaw);
                    }
                    *work += (chunk.key_buffer().len() - start) / 64;
                    chunk.close_target()
                } else {
                    *source.get_or_insert_with(|| {
                        chunk.key_buffer().extend_from_slice(key);
                        chunk.close_target()
                    })
                };
                let step = |action, occurrences| FoundStep { action, choice: 0, target, instance: id, occurrences };
                match instance.actions[..] {
                    [] => steps.push(step(NO_ACTION, occurrences)),
                    ref actions => actions.iter().for_each(|&action| match reactions.is_each(action) {
                        true => outcomes.push(Outcome { action, choice, target, instance: id }),
                        false => steps.push(step(action, occurrences.clone())),
                    }),
                }
                *work += 1;
                if *work < WORK_BETWEEN_CHECKS {
                    ControlFlow::Continue(())
                } else {
                    shared.account(std::mem::take(work), chunk, room)
                }
            },
        )?;
        if is_piled {
            ordered.close(reactions, chunk, steps.iter_mut().map(|step| &mut step.target), outcomes);
        }
        Ok(flow)
    }

    #[inline]
    fn merge_steps(&mut self, sums: &Sums, reactions: &Reactions, chunk: &mut Chunk) {
        if !self.outcomes.is_empty() {
            self.merger.merge(reactions, &mut self.outcomes);
            self.steps.extend(self.outcomes.iter().map(|&Outcome { action, choice, target, instance }| FoundStep {
                action,
                choice,
                target,
                instance,
                occurrences: Count::ONE,
            }));
        }
        let key = |step: &FoundStep| (step.action, step.choice, step.target);
        self.steps.sort_unstable_by_key(key);
        for steps in self.steps.chunk_by(|a, b| key(a) == key(b)) {
            let origin = match steps {
                [FoundStep { instance, occurrences: Count::ONE, .. }] => Origin::one(*instance),
                _ => {
                    self.terms.clear();
                    self.terms.extend(steps.iter().map(|step| (step.instance, step.occurrences.clone())));
                    self.sums.intern(&mut self.terms, sums, reactions)
                }
            };
            let (action, choice, target) = key(&steps[0]);
            chunk.transitions.push(Transition { action, choice, target, origin });
        }
        chunk.close_state();
    }
}

impl Shared<'_> {
    fn replicates(&self, nodes: usize) -> bool {
        nodes <= MOST_REPLICATED && thread::current().id() != self.owner
    }

    fn replica(&self) -> Option<Box<Reactions>> {
        self.replicates(self.reactions.size()).then(|| Box::new(self.reactions.replica()))
    }

    fn cursor(&self) -> Cursor {
        let replica = self.replicates(self.frame.size()).then(|| Arc::new(self.frame.replica()));
        Cursor::new(replica.as_ref().unwrap_or(self.frame))
    }

    /// Takes a finished chunk out of the count of bytes that are held.
    pub fn release(&self, chunk: &mut Chunk) {
        if chunk.held > 0 {
            self.held.fetch_sub(std::mem::take(&mut chunk.held), Ordering::Relaxed);
        }
    }

    /// Counts some work towards the memory that the chunks hold, and looks at the limits.
    #[cold]
    fn account(&self, work: usize, chunk: &mut Chunk, room: usize) -> ControlFlow<Stop> {
        const BYTES_PER_WORK: usize = 160;
        chunk.held += work * BYTES_PER_WORK;
        let full = self.held.fetch_add(work * BYTES_PER_WORK, Ordering::Relaxed) > room / 2;
        self.limits.reached().or(full.then_some(Stop::Memory)).map_or(ControlFlow::Continue(()), ControlFlow::Break)
    }
}
