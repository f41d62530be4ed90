//! The order of work: unknowns, grouped into strongly connected components.

use std::array;
use std::ops::{Index, Range};

use fixedbitset::FixedBitSet;

use super::order::order_for_sweeps;
use super::reduction::{Merge, Reduction};
use crate::budget::Stopped;
use crate::equations::Equations;
use crate::graph::{Components, Graph, NONE, Tarjan, complement, without};
use crate::number::Number;
use crate::{EndComponents, Model, Rewards};

/// The unknown of all states whose value is 0.
pub(super) const ZERO: u32 = 0;
/// The unknown of all states whose value is 1 or infinite.
pub(super) const TOP: u32 = 1;

/// So many states are brought into the cache at a time.
const PRELOADED: usize = 64;

/// The unknowns that the needed states depend on. Those of a component are consecutive.
pub(super) struct Plan<'a> {
    pub model: &'a Model,
    /// The states of an unknown are adjacent.
    pub components: Components,
    /// By state. `NONE` if no needed state depends on it.
    pub unknown: Vec<u32>,
    pub unknowns: usize,
    pub merged: Option<EndComponents>,
    /// Whether a strategy may stay in a merged component.
    pub recurrent: bool,
    /// Rows that may lead to an infinite reward are never taken.
    top_is_infinite: bool,
}

impl<'a> Plan<'a> {
    pub fn new(
        graph: &Graph<'a>,
        reduction: &mut Reduction,
        needed: Option<&FixedBitSet>,
        top_is_infinite: bool,
    ) -> Result<Plan<'a>, Stopped> {
        let model = graph.model;
        let open = without(&complement(&reduction.extremes.zero), &reduction.extremes.top);
        let open = needed.map_or_else(|| open.clone(), |needed| graph.reachable(needed, &open));
        // From the last state backwards, searches are shallow and the components follow the order of the matrix.
        let successors = |state| model.neighbours(state).iter().copied();
        let mut tarjan = Tarjan::new(model.states());
        let mut components = tarjan.search(open.ones(), open.ones().rev(), successors);
        let candidates = |smallest: usize| {
            let mut states = FixedBitSet::with_capacity(model.states());
            states.extend(
                components.iter().filter(|members| members.len() >= smallest).flatten().map(|&state| state as usize),
            );
            states
        };
        let merged = match &mut reduction.merge {
            // An end component of one state consists of loops, and no equation has those.
            Merge::Transient(rows) if rows.as_ref().is_none_or(|rows| !rows.is_clear()) => {
                let states = candidates(2);
                (!states.is_clear()).then(|| EndComponents::find(graph, &states, rows.as_ref())).transpose()?
            }
            Merge::Recurrent(None) => Some(EndComponents::find(graph, &candidates(1), None)?),
            // One that has an open state lies wholly in that state's component.
            Merge::Recurrent(known) => known.take(),
            Merge::Transient(_) | Merge::Nothing => None,
        };
        let merged = merged.filter(|merged| merged.count() > 0);
        let end_of = |state: u32| merged.as_ref().and_then(|merged| merged.of(state as usize));
        let mut unknown = vec![NONE; model.states()];
        reduction.extremes.zero.ones().for_each(|state| unknown[state] = ZERO);
        reduction.extremes.top.ones().for_each(|state| unknown[state] = TOP);
        let mut next = TOP + 1;
        for index in 0..components.len() {
            let members = components.get_mut(index);
            if let [only] = *members {
                unknown[only as usize] = next;
                next += 1;
                continue;
            }
            if members.len() > 64 {
                order_for_sweeps(model, members, (&mut unknown, next), &mut tarjan);
            }
            if merged.is_some() {
                members.sort_by_key(|&state| end_of(state));
            }
            for group in members.chunk_by(|&first, &second| end_of(first).is_some() && end_of(first) == end_of(second))
            {
                group.iter().for_each(|&state| unknown[state as usize] = next);
                next += 1;
            }
        }
        let recurrent = matches!(reduction.merge, Merge::Recurrent(_));
        Ok(Plan { model, components, unknown, unknowns: next as usize, merged, recurrent, top_is_infinite })
    }

    /// The unknowns of a component.
    #[inline]
    pub fn range(&self, members: &[u32]) -> Range<usize> {
        self.unknown[members[0] as usize] as usize..self.unknown[members[members.len() - 1] as usize] as usize + 1
    }

    /// The states of each unknown of a component.
    pub fn groups<'m>(&self, members: &'m [u32]) -> impl Iterator<Item = &'m [u32]> {
        members.chunk_by(|&first, &second| self.unknown[first as usize] == self.unknown[second as usize])
    }

    /// Whether a strategy may stay in these states of one unknown.
    #[inline]
    pub fn may_stay(&self, group: &[u32]) -> bool {
        self.recurrent && self.merged.as_ref().is_some_and(|merged| merged.of(group[0] as usize).is_some())
    }

    /// Brings what some scattered states need into the cache. Here the processor waits for all of it at once, which it
    /// cannot do in a loop with many branches. `further` may read more for a state and its first transition.
    pub fn preload(&self, states: &[u32], further: impl Fn(usize, usize) -> bool) {
        let (model, mut seen) = (self.model, false);
        for state in states.iter().map(|&state| state as usize) {
            let entries = model.transitions_of(state);
            let ends = [entries.start, entries.end - 1].map(|entry| self.unknown[model.columns()[entry] as usize]);
            seen ^= (ends[0] ^ ends[1] == self.unknown[state]) ^ further(state, entries.start);
        }
        std::hint::black_box(seen);
    }

    /// Writes the equations of a component, without loops. A row without an origin stands for staying.
    ///
    /// `value` gives an unknown of an earlier component, and `gain` what staying in some states is worth.
    pub fn gather<T: Number, const N: usize>(
        &self,
        members: &[u32],
        (weights, rewards): (&(impl Index<usize, Output = T> + ?Sized), Rewards<T>),
        mut value: impl FnMut(usize) -> [T; N],
        mut gain: impl FnMut(&[u32]) -> [T; N],
        equations: &mut Equations<T, N>,
    ) {
        let (model, first) = (self.model, self.range(members).start as u32);
        equations.clear();
        let (mut batches, mut loaded) = (members.chunks(PRELOADED), 0);
        let further = |state, entry| weights[entry].is_zero() ^ rewards.of(state, model.choices(state).start).is_zero();
        for (group, own) in self.groups(members).zip(first..) {
            for &state in group {
                if loaded == 0 {
                    let batch = batches.next().unwrap_or_default();
                    self.preload(batch, further);
                    loaded = batch.len();
                }
                loaded -= 1;
                for row in model.choices(state as usize) {
                    let (successors, entries) = (model.successors(row), model.entries(row));
                    let (mut total, mut reaches_top) = (T::ZERO, false);
                    for (&next, entry) in successors.iter().zip(entries.clone()) {
                        let target = self.unknown[next as usize];
                        if target != own {
                            total = total.plus(&weights[entry]);
                        }
                        reaches_top |= target == TOP;
                    }
                    if total.is_zero() || (self.top_is_infinite && reaches_top) {
                        continue;
                    }
                    let reward = rewards.of(state as usize, row);
                    let reward = if reward.is_zero() { reward } else { reward.over(&total).positive() };
                    let (mut exit, mut constant): (T, [T; N]) = (T::ZERO, array::from_fn(|_| reward.clone()));
                    for (&next, entry) in successors.iter().zip(entries) {
                        let target = self.unknown[next as usize];
                        if target == own {
                            continue;
                        }
                        let weight = weights[entry].over(&total).positive();
                        if target >= first {
                            equations.push_entry(target - first, weight);
                            continue;
                        }
                        exit = exit.plus(&weight);
                        if target != ZERO {
                            let value = value(target as usize);
                            constant =
                                array::from_fn(|lane| constant[lane].plus(&weight.times(&value[lane]).positive()));
                        }
                    }
                    equations.end_row(row as u32, successors.len(), exit, constant);
                }
            }
            if self.may_stay(group) {
                equations.end_row(NONE, 0, T::ONE, gain(group));
            }
            equations.end_unknown();
        }
    }

    /// The equations of an end component's gain, with rewards and durations as lanes.
    ///
    /// A chain loses its loops, so that a step is a change of state. `places` is scratch space with an entry by state.
    pub fn cycle<T: Number>(
        &self,
        group: &[u32],
        (weights, rewards): (&(impl Index<usize, Output = T> + ?Sized), Rewards<T>),
        places: &mut Vec<u32>,
    ) -> Equations<T, 2> {
        let model = self.model;
        if places.is_empty() {
            *places = vec![0; model.states()];
        }
        group.iter().zip(0..).for_each(|(&state, place)| places[state as usize] = place);
        let inside = |row: &usize| self.merged.as_ref().is_some_and(|merged| merged.rows().contains(*row));
        let rows = |state: u32| model.choices(state as usize).filter(inside);
        let keeps_loops = group.len() == 1 || group.iter().any(|&state| rows(state).count() > 1);
        let mut equations = Equations::new();
        for &state in group {
            for row in rows(state) {
                let entries = model.successors(row).iter().zip(model.entries(row).map(|entry| &weights[entry]));
                let entries = entries.filter(|&(&next, _)| keeps_loops || next != state);
                // With loops, the weights are those of an MDP, or the state is alone: either way a step takes time 1.
                let total = entries.clone().fold(T::ZERO, |total, (_, weight)| total.plus(weight));
                entries.for_each(|(&next, weight)| {
                    equations.push_entry(places[next as usize], weight.over(&total).positive())
                });
                let reward = rewards.of(state as usize, row);
                let constant = if keeps_loops {
                    [reward, T::ONE]
                } else {
                    [if reward.is_zero() { reward } else { reward.over(&total).positive() }, T::ONE.over(&total)]
                };
                equations.end_row(row as u32, model.entries(row).len(), T::ZERO, constant);
            }
            equations.end_unknown();
        }
        equations
    }
}
