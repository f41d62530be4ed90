//! Expands states in parallel, and numbers those that it finds.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::thread;

use super::StateSpace;
use super::chunk::{Abort, Chunk};
use super::expand::{Expander, Job, Shared};
use super::labelling::{Failure, States};
use super::origin::{Origin, Sums};
use super::pipeline::{self, Spare, lock};
use super::rows::{Log, Rows};
use super::store::{Keys, Store};
use super::thaw::Thawer;
use base::shards::hash;
use base::source::Diagnostic;
use base::{Progress, Stop};
use bigraphs::engine::{Frame, Thaw};
use bigraphs::language::Model;
use bigraphs::semantics::{Comparisons, Reactions, Settler};

/// The most jobs that are under way.
const JOBS: usize = 64;

/// The most states in a job.
const STATES_PER_JOB: usize = 128;

/// A job takes one of this many shares of the states that have no rows yet. Smaller jobs cost more to hand over.
const SHARES: usize = 8;

/// With fewer states that have no rows yet, it is not worth waking another thread.
const PARALLEL_FROM: usize = 24;

/// Estimates for the memory limit. The first two are for the values of the matrix, and room to solve it or to
/// grow the table of states.
const BYTES_PER_STATE: usize = 120;
const BYTES_PER_TRANSITION: usize = 24;
const BYTES_PER_ENTRY: usize = 12;
const BYTES_PER_INSTANCE: usize = 160;
const BYTES_PER_SUM: usize = 120;
const BYTES_PER_LABEL: usize = 200;

/// Keeps to the model's limits, and runs on the current rayon pool. A limit gives a partial state space, or an error
/// with [`base::source::Code::Stopped`] if not even the initial state has settled. A time-lock is an error.
pub fn explore(model: Arc<Model>) -> Result<StateSpace, Diagnostic> {
    let (mut rows, sums, mut crew) = (Rows::new(model.kind), Sums::default(), Crew::new());
    let Start { mut states, mut store, mut log } = Start::new(model)?;
    let search = Search { reactions: &states.reactions, sums: &sums, sources: Sources::All, earlier_transitions: 0 };
    let failure = search.run(&mut crew, &mut states.frame, &mut store, &mut rows, &mut log).err();
    let (stopped, compared) = (failure.as_ref().and_then(|failure| failure.error.stop()), crew.dismiss());
    states.keys = store.into_keys();
    if stopped == Some(Stop::Memory) {
        states.reactions.limits().make_room();
    }
    match (StateSpace::of_first_states(states, rows, sums, log), failure.filter(|_| stopped.is_none())) {
        (Ok(space), None) => space.finished(compared, stopped),
        (Ok(space), Some(failure)) => Err(space.routes().locate_failure(failure)),
        (Err(error), None) | (Err(_), Some(Failure { error, .. })) => Err(error),
    }
}

/// A search that has found the initial state. Its key is in the store, and not yet among the states.
pub(super) struct Start {
    pub states: States,
    pub store: Store,
    pub log: Log,
}

impl Start {
    pub fn new(model: Arc<Model>) -> Result<Self, Diagnostic> {
        let (reactions, mut settler, mut store) = (Reactions::new(model), Settler::default(), Store::default());
        let mut initial = settler.initial(&reactions)?;
        initial.count_crowds(reactions.reach());
        let (frame, key) = Frame::new(&initial, reactions.labels(), &reactions.relabellings());
        store.insert(&key, hash(&key[..]));
        let states = States { reactions, frame: Arc::new(frame), keys: Keys::default() };
        Ok(Self { states, store, log: Log { applied: settler.applied, ..Log::default() } })
    }
}

/// What the threads keep from one search to the next.
pub(super) struct Crew {
    /// By thread.
    expanders: Vec<Mutex<Expander>>,
    /// Chunks that are kept for their buffers.
    spare: Spare<Chunk>,
    thawer: Thawer,
}

impl Crew {
    pub fn new() -> Self {
        let expanders = (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect();
        Self { expanders, spare: Vec::new(), thawer: Thawer::default() }
    }

    pub fn dismiss(self) -> Comparisons {
        let mut compared = Comparisons::default();
        self.expanders.iter().for_each(|expander| std::mem::take(&mut *lock(expander)).finish(&mut compared));
        compared
    }
}

/// The states to expand, by their positions in the rows.
#[derive(Clone, Copy)]
pub(super) enum Sources<'a> {
    /// Those that are found on the way too, which makes the search breadth first.
    All,
    Listed(&'a [u32]),
}

impl Sources<'_> {
    fn count(self, store: &Store) -> usize {
        if let Self::Listed(states) = self { states.len() } else { store.len() }
    }

    #[inline]
    fn at(self, position: usize) -> usize {
        if let Self::Listed(states) = self { states[position] as usize } else { position }
    }
}

pub(super) struct Search<'a> {
    pub reactions: &'a Reactions,
    pub sums: &'a Sums,
    pub sources: Sources<'a>,
    /// Those that are in a matrix already, and not in the rows.
    pub earlier_transitions: usize,
}

/// What has been explored with the present frame, and what is under way. One thread at a time works on it.
struct Frontier<'a> {
    frame: &'a Frame,
    store: &'a mut Store,
    rows: &'a mut Rows,
    log: &'a mut Log,
    /// The position of the first source that is in no job yet.
    next: usize,
    /// The jobs that are under way.
    jobs: usize,
    /// What must leave the frame. Once there is something, the jobs under way add to it and their steps are dropped.
    thaw: Thaw,
}

impl Search<'_> {
    /// Expands the sources that have no rows yet. It fails at a limit too.
    pub fn run(
        &self,
        crew: &mut Crew,
        frame: &mut Arc<Frame>,
        store: &mut Store,
        rows: &mut Rows,
        log: &mut Log,
    ) -> Result<(), Failure> {
        loop {
            let frontier = Frontier { frame, next: rows.states, store, rows, log, jobs: 0, thaw: Thaw::default() };
            match self.run_in_frame(crew, frame, frontier) {
                ControlFlow::Continue(thaw) if thaw.is_empty() => return Ok(()),
                ControlFlow::Continue(thaw) => {
                    crew.expanders.iter().for_each(|expander| lock(expander).drop_cursor());
                    *frame = crew.thawer.thaw(frame, thaw, store);
                }
                ControlFlow::Break(Abort::Limit(stop)) => return Err(stop.into()),
                ControlFlow::Break(Abort::Error(error)) => {
                    return Err(Failure { error: *error, state: Some(self.sources.at(rows.states)) });
                }
            }
        }
    }

    /// Explores until every source has its rows, or a step changes the frame.
    fn run_in_frame(
        &self,
        Crew { expanders, spare, .. }: &mut Crew,
        frame: &Arc<Frame>,
        mut frontier: Frontier,
    ) -> ControlFlow<Abort, Thaw> {
        let Self { reactions, sums, .. } = self;
        let shared = Shared {
            reactions,
            frame,
            sums,
            limits: reactions.limits(),
            threads: expanders.len(),
            owner: thread::current().id(),
            held: 0.into(),
        };
        let expand = |job: Job, chunk: &mut Chunk| {
            let expander = &expanders[rayon::current_thread_index().unwrap_or(0) % expanders.len()];
            lock(expander).expand(&shared, &job, chunk);
        };
        let mut jobs = Vec::new();
        self.issue(&mut frontier, &mut jobs)?;
        pipeline::run(jobs, spare, expand, |chunk, jobs| {
            shared.release(chunk);
            self.retire(&mut frontier, chunk, jobs)
        })?;
        ControlFlow::Continue(frontier.thaw)
    }

    /// Numbers the targets of the oldest chunk, and adds its rows.
    fn retire(&self, frontier: &mut Frontier, chunk: &mut Chunk, jobs: &mut Vec<Job>) -> ControlFlow<Abort> {
        frontier.jobs -= 1;
        frontier.thaw.merge(std::mem::take(&mut chunk.thaw));
        if !frontier.thaw.is_empty() {
            return ControlFlow::Continue(());
        }
        let most_states = self.reactions.limits().max_states.unwrap_or(usize::MAX);
        chunk.number(frontier.store, most_states.min(u32::MAX as usize - 1));
        frontier.rows.append(chunk, frontier.log, |position| self.sources.at(position));
        chunk.cut.take().map_or_else(|| self.issue(frontier, jobs), ControlFlow::Break)
    }

    /// Makes jobs of the states that wait. Jobs decide when the frame thaws, and where a limit or an error ends the
    /// search, so they must not depend on the number of threads.
    fn issue(&self, frontier: &mut Frontier, jobs: &mut Vec<Job>) -> ControlFlow<Abort> {
        let Frontier { frame, store, rows, next, .. } = frontier;
        let sources = self.sources.count(store);
        let size = match sources - rows.states {
            0 => return ControlFlow::Continue(()),
            few @ ..PARALLEL_FROM => few,
            many => (many / SHARES).min(STATES_PER_JOB),
        };
        let room = match self.room(frame, store, rows) {
            Ok(room) => room,
            Err(stop) => return ControlFlow::Break(Abort::Limit(stop)),
        };
        // A breadth-first search waits for more states rather than make a short job.
        let least = if let Sources::All = self.sources { size } else { 1 };
        while frontier.jobs < JOBS && *next + least <= sources {
            let positions = *next..sources.min(*next + size);
            *next = positions.end;
            jobs.push(Job { sources: store.keys.copy(positions.map(|position| self.sources.at(position))), room });
            frontier.jobs += 1;
        }
        ControlFlow::Continue(())
    }

    /// Reports the progress. Gives the bytes that are left after what checking the model would take if it ended here,
    /// unless a limit is reached.
    fn room(&self, frame: &Frame, store: &Store, rows: &Rows) -> Result<usize, Stop> {
        let (states, transitions) = (store.len(), self.earlier_transitions + rows.origins.len());
        let limits = self.reactions.limits();
        let interned = frame.shared_bytes()
            + self.reactions.instance_ids() * BYTES_PER_INSTANCE
            + self.sums.len() * BYTES_PER_SUM
            + self.reactions.labels().valued() * BYTES_PER_LABEL;
        let bytes = store.size() + rows.size() + self.earlier_transitions * BYTES_PER_ENTRY + interned;
        limits.report(Progress::Exploring { states, transitions, bytes: bytes as u64 });
        if let Some(stop) = limits.reached() {
            return Err(stop);
        }
        let has_ids = self.reactions.instance_ids().max(self.sums.len()) <= Origin::MOST / 2;
        let most = limits.max_memory.unwrap_or(u64::MAX).min(isize::MAX as u64) as usize;
        // The estimate is the same in every run. The measurement is a safeguard against what it leaves out.
        let taken = bytes.max(limits.memory_used() as usize);
        let needed = taken + states * BYTES_PER_STATE + transitions * BYTES_PER_TRANSITION;
        most.checked_sub(needed).filter(|_| has_ids).ok_or(Stop::Memory)
    }
}
