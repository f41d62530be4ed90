//! Graph analysis: turns a query without a horizon into equations that have exactly one solution.

use fixedbitset::FixedBitSet;

use crate::budget::Stopped;
use crate::graph::{Graph, complement, everything, select, without};
use crate::number::Number;
use crate::{EndComponents, Extremes, Model, Optimum, Query, Rewards};

/// What the graph says about a query.
pub(crate) struct Reduction {
    pub extremes: Extremes,
    pub merge: Merge,
    /// On request: by state, a row that is optimal if the state is extreme.
    pub choices: Option<Vec<u32>>,
}

/// The end components among the other states. Each has one value, so it becomes one unknown.
pub(crate) enum Merge {
    /// There are none, or staying in one has an infinite cost.
    Nothing,
    /// Those made of these rows (`None` means all), which an optimal strategy leaves.
    Transient(Option<FixedBitSet>),
    /// All of them. A strategy may stay in one, and then earns its gain. They are given if they are known.
    Recurrent(Option<EndComponents>),
}

pub(crate) fn first_choices(model: &Model) -> Vec<u32> {
    (0..model.states()).map(|state| model.choices(state).start as u32).collect()
}

/// Analyses a query that has no horizon.
pub(crate) fn reduce<T: Number>(
    graph: &Graph,
    query: &Query<T>,
    optimum: Optimum,
    strategy: bool,
) -> Result<Reduction, Stopped> {
    let model = graph.model;
    let mut analysis = Analysis {
        graph,
        all: everything(model.states()),
        choices: strategy.then(|| first_choices(model)),
        ends: None,
    };
    // On a chain both directions agree, so take the one that needs no end components.
    let or_on_chain = |cheaper| if model.has_choices() { optimum } else { cheaper };
    let (extremes, merge) = match *query {
        Query::Until { stay, target, negated: false, .. } => analysis.until(stay, target, or_on_chain(Optimum::Min))?,
        Query::Until { stay, target, negated: true, .. } => {
            let (Extremes { zero, top }, merge) = analysis.until(stay, target, or_on_chain(Optimum::Max).opposite())?;
            (Extremes { zero: top, top: zero }, merge)
        }
        Query::Reachability { rewards, target } => match or_on_chain(Optimum::Max) {
            Optimum::Min => analysis.least_reward(&complement(&rewards.earning(model)), target)?,
            Optimum::Max => analysis.greatest_reward(&rewards.earning(model), target)?,
        },
        Query::Total { rewards } => match or_on_chain(Optimum::Max) {
            Optimum::Min => analysis.least_total(&complement(&rewards.earning(model)))?,
            Optimum::Max => analysis.greatest_total(&rewards.earning(model))?,
        },
        Query::LongRunReward { rewards } => {
            let zero = analysis.no_gain(&rewards.earning(model), or_on_chain(Optimum::Max))?;
            (Extremes { zero, top: FixedBitSet::with_capacity(model.states()) }, Merge::Recurrent(analysis.ends.take()))
        }
        Query::LongRunProbability { target } => {
            let mut inside = FixedBitSet::with_capacity(model.rows());
            target.ones().for_each(|state| inside.insert_range(model.choices(state)));
            let zero = analysis.no_gain(&inside, or_on_chain(Optimum::Max))?;
            let top = analysis.no_gain(&complement(&inside), or_on_chain(Optimum::Min).opposite())?;
            (Extremes { zero, top }, Merge::Recurrent(analysis.ends.take()))
        }
        Query::Next { .. } | Query::Cumulative { .. } | Query::Instantaneous { .. } => {
            unreachable!("the query has a horizon")
        }
    };
    Ok(Reduction { extremes, merge, choices: analysis.choices })
}

struct Analysis<'a> {
    graph: &'a Graph<'a>,
    all: FixedBitSet,
    choices: Option<Vec<u32>>,
    /// The maximal end components of the whole model, once they have been found.
    ends: Option<EndComponents>,
}

impl Analysis<'_> {
    fn until(
        &mut self,
        stay: &FixedBitSet,
        target: &FixedBitSet,
        optimum: Optimum,
    ) -> Result<(Extremes, Merge), Stopped> {
        if optimum == Optimum::Max {
            let possible = self.graph.prob_positive_exists(target, stay);
            let top = self.reach_almost_surely(target, &possible, None)?;
            return Ok((Extremes { zero: complement(&possible), top }, Merge::Transient(None)));
        }
        let positive = self.graph.prob_positive_forall(target, stay);
        let zero = complement(&positive);
        if let Some(choices) = &mut self.choices {
            self.graph.pick(&zero, |row| self.graph.stays_in(row, &zero), choices);
        }
        Ok((Extremes { zero, top: self.graph.prob1_forall(target, &positive) }, Merge::Nothing))
    }

    /// Where `goal` can be reached with probability 1. Records the choices that do so.
    fn reach_almost_surely(
        &mut self,
        goal: &FixedBitSet,
        through: &FixedBitSet,
        rows: Option<&FixedBitSet>,
    ) -> Result<FixedBitSet, Stopped> {
        let sure = self.graph.prob1_exists(goal, through, rows)?;
        if let Some(choices) = &mut self.choices {
            let usable = |row| rows.is_none_or(|rows| rows.contains(row)) && self.graph.stays_in(row, &sure);
            self.graph.choose_towards(goal, &sure, usable, choices);
        }
        Ok(sure)
    }

    /// `free` are the rows that earn nothing.
    fn least_reward(&mut self, free: &FixedBitSet, target: &FixedBitSet) -> Result<(Extremes, Merge), Stopped> {
        let finite = self.graph.prob1_exists(target, &self.all, None)?;
        let zero = self.reach_almost_surely(target, &(&finite & &self.graph.owners(free)), Some(free))?;
        Ok((Extremes { zero, top: complement(&finite) }, Merge::Transient(Some(free.clone()))))
    }

    fn greatest_reward(&mut self, earning: &FixedBitSet, target: &FixedBitSet) -> Result<(Extremes, Merge), Stopped> {
        let (Extremes { zero: avoiding, top: finite }, _) = self.until(&self.all.clone(), target, Optimum::Min)?;
        let top = complement(&finite);
        if let Some(choices) = &mut self.choices {
            self.graph.choose_towards(&avoiding, &top, |_| true, choices);
        }
        let before = without(&finite, target);
        let positive = self.graph.prob_positive_exists(&(&self.graph.owners(earning) & &before), &before);
        Ok((Extremes { zero: without(&finite, &positive), top }, Merge::Nothing))
    }

    /// The end components that earn nothing. Records the choices that stay in them.
    fn free_end_components(&mut self, free: &FixedBitSet) -> Result<FixedBitSet, Stopped> {
        let ends = EndComponents::find(self.graph, &self.all, Some(free))?;
        let states = ends.states();
        if let Some(choices) = &mut self.choices {
            self.graph.pick(&states, |row| ends.rows().contains(row), choices);
        }
        Ok(states)
    }

    fn least_total(&mut self, free: &FixedBitSet) -> Result<(Extremes, Merge), Stopped> {
        let ends = self.free_end_components(free)?;
        Ok((self.least_reward(free, &ends)?.0, Merge::Nothing))
    }

    fn greatest_total(&mut self, earning: &FixedBitSet) -> Result<(Extremes, Merge), Stopped> {
        let graph = self.graph;
        let ends = EndComponents::find(graph, &self.all, None)?;
        let repeatable = earning & ends.rows();
        let sources = graph.owners(&repeatable);
        let top = graph.prob_positive_exists(&sources, &self.all);
        if let Some(choices) = &mut self.choices {
            let mut rich = FixedBitSet::with_capacity(ends.count());
            rich.extend(sources.ones().filter_map(|state| ends.of(state)));
            let inside = select(self.all.len(), |state| ends.of(state).is_some_and(|end| rich.contains(end)));
            graph.pick(&sources, |row| repeatable.contains(row), choices);
            graph.choose_towards(&sources, &inside, |row| ends.rows().contains(row), choices);
            graph.choose_towards(&inside, &top, |_| true, choices);
        }
        let zero = complement(&graph.prob_positive_exists(&graph.owners(earning), &self.all));
        Ok((Extremes { zero, top }, Merge::Transient(Some(ends.rows().clone()))))
    }

    /// Where the long-run share of `earning` rows is zero.
    fn no_gain(&mut self, earning: &FixedBitSet, optimum: Optimum) -> Result<FixedBitSet, Stopped> {
        if optimum == Optimum::Min {
            let ends = self.free_end_components(&complement(earning))?;
            return self.reach_almost_surely(&ends, &self.all.clone(), None);
        }
        let ends = match &self.ends {
            Some(ends) => ends,
            None => self.ends.insert(EndComponents::find(self.graph, &self.all, None)?),
        };
        Ok(complement(&self.graph.prob_positive_exists(&self.graph.owners(&(earning & ends.rows())), &self.all)))
    }
}

/// The state rewards that turn a long-run probability into a long-run reward: 1 in its targets. Empty for other
/// queries.
pub(super) fn indicator<T: Number>(query: &Query<T>) -> Vec<T> {
    match query {
        Query::LongRunProbability { target } => {
            (0..target.len()).map(|state| if target.contains(state) { T::ONE } else { T::ZERO }).collect()
        }
        _ => Vec::new(),
    }
}

/// What counts on the way to an end component, and what counts towards its gain.
pub(super) fn earnings<'a, T>(query: &Query<'a, T>, indicator: &'a [T]) -> (Rewards<'a, T>, Rewards<'a, T>) {
    match *query {
        Query::LongRunProbability { .. } => (Rewards::NONE, Rewards { states: indicator, choices: &[] }),
        Query::LongRunReward { rewards } => (Rewards::NONE, rewards),
        _ => (query.rewards().unwrap_or(Rewards::NONE), Rewards::NONE),
    }
}
