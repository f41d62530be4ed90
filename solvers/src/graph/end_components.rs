//! Maximal end components: the places where a strategy can stay for ever.

use fixedbitset::FixedBitSet;

use super::components::Tarjan;
use super::search::Graph;
use super::sets::{NONE, complement, everything, select};
use super::spread::Quantifier;
use crate::Model;
use crate::budget::{Stopped, Watch};

/// The maximal end components of part of a model. In a chain they are the bottom components.
#[derive(Clone, Debug)]
pub struct EndComponents {
    component: Vec<u32>,
    count: usize,
    rows: FixedBitSet,
}

impl Graph<'_> {
    /// The maximal end components that use only the given states.
    pub fn end_components(&self, states: &FixedBitSet) -> Result<EndComponents, Stopped> {
        EndComponents::find(self, states, None)
    }

    /// The maximal end components that use only the given rows.
    pub fn end_components_of_rows(&self, rows: &FixedBitSet) -> Result<EndComponents, Stopped> {
        EndComponents::find(self, &everything(self.model.states()), Some(rows))
    }
}

impl EndComponents {
    /// Finds those that use only the given states.
    ///
    /// # Panics
    ///
    /// If the set has a member that is no state of the model.
    pub fn new(model: &Model, states: &FixedBitSet) -> EndComponents {
        Graph::watched(model, Watch::default()).end_components(states).expect("nothing stops work without limits")
    }

    /// Also keeps to the `allowed` rows. `None` means all.
    pub(crate) fn find(
        graph: &Graph,
        states: &FixedBitSet,
        allowed: Option<&FixedBitSet>,
    ) -> Result<EndComponents, Stopped> {
        let (model, mut poller) = (graph.model, graph.poller());
        let is_allowed = |row| allowed.is_none_or(|allowed| allowed.contains(row));
        // Most states cannot even stay among the given ones, which is much quicker to see.
        let is_whole = states.is_full() && allowed.is_none();
        let leaving = complement(states);
        let leaving =
            if is_whole { leaving } else { graph.attractor(&leaving, states, Quantifier::Forall, is_allowed) };
        let states = &complement(&leaving);
        let mut rows = if is_whole { everything(model.rows()) } else { FixedBitSet::with_capacity(model.rows()) };
        if !is_whole {
            let own = states.ones().flat_map(|state| model.choices(state));
            rows.extend(own.filter(|&row| is_allowed(row) && graph.stays_in(row, states)));
        }
        let mut found = EndComponents { component: vec![NONE; model.states()], count: 0, rows };
        let mut candidates: Vec<u32> = states.ones().rev().map(|state| state as u32).collect();
        let mut tarjan = Tarjan::new(if candidates.is_empty() { 0 } else { model.states() });
        let mut has_all_rows = is_whole || !model.has_choices();
        while !candidates.is_empty() {
            poller.spend((candidates.len() * model.transitions().div_ceil(model.states())) as u64)?;
            let states = candidates.iter().map(|&state| state as usize);
            let components = if has_all_rows {
                tarjan.search(states.clone(), states, |state| model.neighbours(state).iter().copied())
            } else {
                tarjan.search(states.clone(), states, |state| found.successors(model, state))
            };
            has_all_rows = !model.has_choices();
            candidates.clear();
            components.iter().for_each(|members| found.refine(graph, members, &mut candidates));
        }
        Ok(found)
    }

    /// Where the remaining rows of a state lead.
    fn successors(&self, model: &Model, state: usize) -> impl Iterator<Item = u32> {
        // This is half the size of a `flat_map`, and a search keeps one for each state on its path.
        let (mut rows, mut rest) = (model.choices(state), [].iter());
        std::iter::from_fn(move || {
            if rest.len() == 0 {
                rest = model.successors(rows.find(|&row| self.rows.contains(row))?).iter();
            }
            rest.next().copied()
        })
    }

    fn has_row(&self, model: &Model, state: usize) -> bool {
        model.choices(state).any(|row| self.rows.contains(row))
    }

    /// Accepts a strongly connected set that no row leaves. Otherwise drops what leaves and queues the rest.
    fn refine(&mut self, graph: &Graph, members: &[u32], candidates: &mut Vec<u32>) {
        let (model, number) = (graph.model, self.count as u32);
        members.iter().for_each(|&state| self.component[state as usize] = number);
        let (mut closed, mut emptied) = (true, Vec::new());
        for &state in members {
            for row in model.choices(state as usize) {
                let leaves = || model.successors(row).iter().any(|&next| self.component[next as usize] != number);
                if self.rows.contains(row) && leaves() {
                    self.rows.remove(row);
                    closed = false;
                }
            }
            if members.len() > 1 && model.has_choices() && !self.has_row(model, state as usize) {
                emptied.push(state as usize);
            }
        }
        if closed || (members.len() == 1 && self.has_row(model, members[0] as usize)) {
            self.count += 1;
            return;
        }
        if !model.has_choices() {
            members.iter().for_each(|&state| self.rows.remove(state as usize));
        }
        // Without this propagation, a long corridor would lose one state in each round.
        while let Some(state) = emptied.pop() {
            for (row, source) in graph.reversed().sources(state) {
                if self.component[source] == number && self.rows.contains(row) {
                    self.rows.remove(row);
                    if !self.has_row(model, source) {
                        emptied.push(source);
                    }
                }
            }
        }
        members.iter().for_each(|&state| self.component[state as usize] = NONE);
        candidates.extend(members.iter().filter(|&&state| self.has_row(model, state as usize)));
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The number of the component that contains a state.
    pub fn of(&self, state: usize) -> Option<usize> {
        Some(self.component[state]).filter(|&component| component != NONE).map(|component| component as usize)
    }

    /// The rows that belong to a component: all their successors lie in it.
    pub fn rows(&self) -> &FixedBitSet {
        &self.rows
    }

    /// The states that lie in a component.
    pub(crate) fn states(&self) -> FixedBitSet {
        select(self.component.len(), |state| self.component[state] != NONE)
    }
}
