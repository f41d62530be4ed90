//! A search that expands only the states that it is asked to.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::StateSpace;
use super::labelling::{Failure, Reader};
use super::rows::Rows;
use super::search::{Crew, Search, Sources, Start};
use super::store::Store;
use super::weigh::weight_of;
use crate::system::{Probe, Readings, Steps, System};
use base::Stop;
use base::source::Diagnostic;
use bigraphs::language::Model;

/// A state space that grows. It reads some atoms in each state as soon as it finds that state.
pub struct Explorer {
    /// Its matrix is that of the last [`Self::absorb`], but it has the keys and the readings of all states.
    space: StateSpace,
    /// It has the keys only while states are expanded.
    store: Store,
    crew: Crew,
    reader: Reader,
    /// The states that were expanded since, and their rows.
    sources: Vec<u32>,
    fresh: Rows,
    /// The limit or the error that has ended the search.
    failure: Option<Failure>,
}

impl Explorer {
    /// With only the initial state, which is not expanded. Errors are those of [`super::explore`].
    pub fn new(model: Arc<Model>, probes: &[Probe]) -> Result<Self, Diagnostic> {
        let kind = model.kind;
        let Start { mut states, mut store, log } = Start::new(model)?;
        std::mem::swap(&mut states.keys, &mut store.keys);
        let reader = states.reader(probes)?;
        let mut space = StateSpace::of_first_states(states, Rows::new(kind), Default::default(), log)?;
        (space.probes, space.readings) = (probes.to_vec(), reader.no_readings());
        Self { space, store, crew: Crew::new(), reader, sources: Vec::new(), fresh: Rows::new(kind), failure: None }
            .absorb()
    }

    /// As of the last [`Self::absorb`]. It must not be used between an expansion and that.
    pub fn space(&self) -> &StateSpace {
        &self.space
    }

    /// The number of states that were found.
    pub fn found(&self) -> usize {
        self.space.states.keys.len()
    }

    /// By probe. They cover all the states that were found, unless a limit has been reached.
    pub fn readings(&self) -> &[Readings] {
        &self.space.readings
    }

    /// Expands some states that have not been, and gives their steps. It breaks at a limit or an error, of which
    /// [`Self::absorb`] then tells.
    pub fn expand(&mut self, states: &[u32], steps: &mut Steps) -> ControlFlow<()> {
        let Self { space, store, crew, sources, fresh, .. } = self;
        let (first, earlier_transitions) = (sources.len(), space.matrix().transitions());
        sources.extend_from_slice(states);
        std::mem::swap(&mut space.states.keys, &mut store.keys);
        let search = Search {
            reactions: &space.states.reactions,
            sums: &space.sums,
            sources: Sources::Listed(sources),
            earlier_transitions,
        };
        let frame = Arc::clone(&space.states.frame);
        self.failure = search.run(crew, &mut space.states.frame, store, fresh, &mut space.log).err();
        std::mem::swap(&mut space.states.keys, &mut store.keys);
        sources.truncate(fresh.states);
        if !Arc::ptr_eq(&frame, &space.states.frame) {
            self.reader.drop_cursors();
        }
        self.failure = self.failure.take().or_else(|| self.read().err());
        if self.failure.is_some() {
            return ControlFlow::Break(());
        }
        steps.clear();
        let (Rows { shape, origins, .. }, space) = (&self.fresh, &self.space);
        for position in first..self.sources.len() {
            for entries in shape.choices(position).map(|choice| shape.entries(choice)) {
                let weight = |entry| weight_of(origins.get(entry), &space.states.reactions, &space.sums);
                steps.add_choice(entries.map(|entry| (shape.columns[entry], weight(entry))));
            }
            steps.close_state();
        }
        ControlFlow::Continue(())
    }

    /// Reads the probes in the states that are new.
    fn read(&mut self) -> Result<(), Failure> {
        let first = self.space.readings.first().map_or(self.found(), Readings::len);
        self.space.states.read(&self.reader, first..self.space.states.keys.len(), &mut self.space.readings)
    }

    /// Brings the matrix up to date.
    pub fn absorb(mut self) -> Result<Self, Diagnostic> {
        if self.stopped() == Some(Stop::Memory) {
            self.space.states.reactions.limits().make_room();
        }
        if self.failure.as_ref().is_none_or(|failure| failure.error.stop().is_some())
            && let Some(failure) = self.read().err().filter(|it| self.failure.is_none() || it.error.stop().is_none())
        {
            self.failure = Some(failure);
        }
        let fresh = std::mem::replace(&mut self.fresh, Rows::new(self.space.kind()));
        let space = self.space.with_rows(fresh, &std::mem::take(&mut self.sources));
        match (space, self.failure.take_if(|failure| failure.error.stop().is_none())) {
            (Ok(space), None) => Ok(Self { space, ..self }),
            (Ok(space), Some(failure)) => Err(space.routes().locate_failure(failure)),
            (Err(error), None) | (Err(_), Some(Failure { error, .. })) => Err(error),
        }
    }

    /// The limit that has ended the search.
    pub fn stopped(&self) -> Option<Stop> {
        self.failure.as_ref()?.error.stop()
    }

    /// `stopped` is the limit, if one has kept states from being expanded that should have been.
    pub fn finish(self, stopped: Option<Stop>) -> Result<StateSpace, Diagnostic> {
        let Self { space, store, crew, .. } = self;
        drop(store);
        if stopped == Some(Stop::Memory) {
            space.states.reactions.limits().make_room();
        }
        space.finished(crew.dismiss(), stopped)
    }
}
