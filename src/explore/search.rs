//! The breadth-first search.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::thread;

use super::StateSpace;
use super::chunk::{Abort, Chunk};
use super::expand::{Expander, Job, Shared};
use super::labelling::States;
use super::origin::{Origin, Sums};
use super::pipeline::{self, lock};
use super::rows::Rows;
use super::store::Store;
use super::thaw::Thawer;
use base::shards::hash;
use base::source::Diagnostic;
use base::{Limits, Progress, Stop};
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
const BYTES_PER_INSTANCE: usize = 300;
const BYTES_PER_SUM: usize = 120;
const BYTES_PER_LABEL: usize = 200;

/// Keeps to the model's limits, and runs on the current rayon pool. A limit gives a partial state space, or an error
/// with [`base::source::Code::Stopped`] if not even the initial state has settled. A time-lock is an error.
pub fn explore(model: Arc<Model>) -> Result<StateSpace, Diagnostic> {
    let (limits, reactions) = (&model.limits.clone(), Reactions::new(model));
    let mut settler = Settler::default();
    let (frame, key) = Frame::new(&settler.initial(&reactions)?, reactions.labels(), &reactions.relabellings());
    let mut search = Search {
        reactions: &reactions,
        limits,
        frame: Arc::new(frame),
        sums: Sums::default(),
        expanders: (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect(),
        thawer: Thawer::default(),
    };
    let (mut store, mut rows) = (Store::default(), Rows::new(reactions.model().kind, settler.applied));
    store.insert(&key, hash(&key[..]));
    let (stopped, error) = match search.run(&mut store, &mut rows).break_value() {
        None => (None, None),
        Some(Abort::Limit(stop)) => (Some(stop), None),
        Some(Abort::Error(error)) => (None, Some(*error)),
    };
    let (Search { frame, sums, expanders, .. }, mut compared) = (search, Comparisons::default());
    expanders.iter().for_each(|expander| std::mem::take(&mut *lock(expander)).finish(&mut compared));
    let (states, expanded) = (States { reactions, frame, keys: store.into_keys() }, rows.states);
    if stopped == Some(Stop::Memory) {
        limits.make_room();
    }
    match (StateSpace::new(states, rows, sums, compared, stopped), error) {
        (Ok(space), None) => space.with_time_checked(),
        (Ok(space), Some(error)) => Err(space.routes().locate(error, expanded)),
        (Err(error), None) | (Err(_), Some(error)) => Err(error),
    }
}

struct Search<'a> {
    reactions: &'a Reactions,
    limits: &'a Limits,
    frame: Arc<Frame>,
    sums: Sums,
    /// By thread.
    expanders: Vec<Mutex<Expander>>,
    thawer: Thawer,
}

/// What has been explored with the present frame, and what is under way. One thread at a time works on it.
struct Frontier<'a> {
    store: &'a mut Store,
    rows: &'a mut Rows,
    /// The first state that is in no job yet.
    next: usize,
    /// The jobs that are under way.
    jobs: usize,
    /// What must leave the frame. Once there is something, the jobs under way add to it and their steps are dropped.
    thaw: Thaw,
}

impl Search<'_> {
    fn run(&mut self, store: &mut Store, rows: &mut Rows) -> ControlFlow<Abort> {
        loop {
            let thaw = self.run_in_frame(store, rows)?;
            if thaw.is_empty() {
                return ControlFlow::Continue(());
            }
            self.expanders.iter().for_each(|expander| lock(expander).drop_cursor());
            self.frame = self.thawer.thaw(&self.frame, thaw, store);
        }
    }

    /// Explores until every state has its rows, or a step changes the frame.
    fn run_in_frame(&self, store: &mut Store, rows: &mut Rows) -> ControlFlow<Abort, Thaw> {
        let Self { reactions, limits, frame, sums, expanders, .. } = self;
        let shared = Shared {
            reactions,
            frame,
            sums,
            limits,
            threads: expanders.len(),
            owner: thread::current().id(),
            held: 0.into(),
        };
        let expand = |job: Job, chunk: &mut Chunk| {
            let expander = &expanders[rayon::current_thread_index().unwrap_or(0) % expanders.len()];
            lock(expander).expand(&shared, &job, chunk);
        };
        let mut frontier = Frontier { next: rows.states, store, rows, jobs: 0, thaw: Thaw::default() };
        let mut jobs = Vec::new();
        self.issue(&mut frontier, &mut jobs)?;
        pipeline::run(jobs, expand, |chunk, jobs| {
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
        chunk.number(frontier.store, self.limits.max_states.unwrap_or(usize::MAX).min(u32::MAX as usize - 1));
        frontier.rows.append(chunk);
        chunk.cut.take().map_or_else(|| self.issue(frontier, jobs), ControlFlow::Break)
    }

    /// Makes jobs of the states that wait. Jobs decide when the frame thaws, and where a limit or an error ends the
    /// search, so they must not depend on the number of threads.
    fn issue(&self, frontier: &mut Frontier, jobs: &mut Vec<Job>) -> ControlFlow<Abort> {
        let Frontier { store, rows, next, .. } = frontier;
        let size = match store.len() - rows.states {
            0 => return ControlFlow::Continue(()),
            few @ ..PARALLEL_FROM => few,
            many => (many / SHARES).min(STATES_PER_JOB),
        };
        let room = match self.room(store, rows) {
            Ok(room) => room,
            Err(stop) => return ControlFlow::Break(Abort::Limit(stop)),
        };
        while frontier.jobs < JOBS && *next + size <= store.len() {
            jobs.push(Job { sources: store.keys.copy(*next..*next + size), room });
            *next += size;
            frontier.jobs += 1;
        }
        ControlFlow::Continue(())
    }

    /// Reports the progress. Gives the bytes that are left after what checking the model would take if it ended here,
    /// unless a limit is reached.
    fn room(&self, store: &Store, rows: &Rows) -> Result<usize, Stop> {
        let (states, transitions) = (store.len(), rows.origins.len());
        let interned = self.reactions.instance_ids() * BYTES_PER_INSTANCE
            + self.sums.len() * BYTES_PER_SUM
            + self.reactions.labels().valued() * BYTES_PER_LABEL;
        let bytes = store.size() + rows.size() + interned;
        self.limits.report(Progress::Exploring { states, transitions, bytes: bytes as u64 });
        if let Some(stop) = self.limits.reached() {
            return Err(stop);
        }
        let has_ids = self.reactions.instance_ids().max(self.sums.len()) <= Origin::MOST / 2;
        let most = self.limits.max_memory.unwrap_or(u64::MAX).min(isize::MAX as u64) as usize;
        // The estimate is the same in every run. The measurement is a safeguard against what it leaves out.
        let taken = bytes.max(self.limits.memory_used() as usize);
        let needed = taken + states * BYTES_PER_STATE + transitions * BYTES_PER_TRANSITION;
        most.checked_sub(needed).filter(|_| has_ids).ok_or(Stop::Memory)
    }
}
