//! The graph analysis that all weighted sums share.
//!
//! States from which no strategy is sure to end are dropped, and each end component that earns nothing becomes one
//! *unknown*. An ending becomes a row that leads to the unknown [`END`], and loops are divided out.

use std::array;
use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::problem::Problem;
use crate::budget::{Poller, Watch};
use crate::equations::Equations;
use crate::graph::{Graph, NONE, Tarjan, everything, select};
use crate::number::Number;
use crate::query::require;
use crate::{EndComponents, Kind, Model, Optimum, SolveError};

/// The unknown in which every path ends. It has one row, a loop that earns nothing.
pub(super) const END: usize = 0;

#[derive(Debug)]
pub(super) struct Quotient {
    /// Its states are the unknowns.
    pub model: Model,
    /// By row and then by objective. A bounded objective has zeros.
    pub rewards: Vec<f64>,
    /// The strongly connected components apart from [`END`], each after all that it can reach.
    pub components: Vec<Range<usize>>,
    /// Those that are left. Each earns something, but only for objectives that are to be small.
    pub costly: Option<EndComponents>,
    pub layout: Layout,
}

/// How the quotient comes from the problem's model.
#[derive(Debug)]
pub(super) struct Layout {
    /// By state. `NONE` if no strategy that counts comes there.
    pub unknown: Vec<u32>,
    /// The model's rows after which a strategy can still be sure to end.
    pub usable: FixedBitSet,
    /// The end components that became one unknown.
    pub merged: EndComponents,
    /// By row but the first: its state, and its row of the model. Endings are numbered after the model's rows.
    pub origins: Vec<(u32, u32)>,
}

/// The rows of the quotient in some kind of number.
pub(super) struct Rows<T> {
    starts: Vec<usize>,
    columns: Vec<u32>,
    pub weights: Vec<T>,
    /// By row and then by objective.
    pub rewards: Vec<T>,
}

impl Quotient {
    /// `None` if no strategy is sure to end.
    pub fn new(problem: &Problem, watch: Watch) -> Result<Option<Self>, SolveError> {
        let (model, graph) = (&problem.model, Graph::watched(&problem.model, watch));
        let mut ending = FixedBitSet::with_capacity(model.states());
        ending.extend(problem.endings.iter().map(|ending| ending.state));
        let sure = graph.prob1_exists(&ending, &everything(model.states()), None)?;
        if !sure.contains(problem.start) {
            return Ok(None);
        }
        let usable = select(model.rows(), |row| graph.stays_in(row, &sure));
        let may_wait = |state| usable.contains_any_in_range(model.choices(state));
        require(!problem.is_bounded() || ending.ones().all(may_wait), "a strategy must be able to wait for a horizon")?;
        let mut found = Tarjan::new(model.states()).search(sure.ones(), [problem.start].into_iter(), |state| {
            model.choices(state).filter(|&row| usable.contains(row)).flat_map(|row| model.successors(row)).copied()
        });
        let mut cyclic = FixedBitSet::with_capacity(model.states());
        cyclic.extend(found.iter().filter(|members| members.len() > 1).flatten().map(|&state| state as usize));
        let free = select(model.rows(), |row| !problem.objectives.iter().any(|objective| objective.always_earns(row)));
        let merged = EndComponents::find(&graph, &cyclic, Some(&free))?;

        let mut endings: Vec<(u32, u32)> =
            problem.endings.iter().zip(model.rows() as u32..).map(|(ending, row)| (ending.state as u32, row)).collect();
        endings.sort_unstable();
        let (mut unknown, mut origins) = (vec![NONE; model.states()], Vec::new());
        let (mut choice_starts, mut components) = (vec![0, 1], Vec::with_capacity(found.len()));
        for index in 0..found.len() {
            let (members, first) = (found.get_mut(index), choice_starts.len() - 1);
            // Models are mostly numbered from the start towards the targets, so this order suits Gauss-Seidel.
            members.sort_unstable_by_key(|&state| (merged.of(state as usize), std::cmp::Reverse(state)));
            for group in groups(members, Some(&merged)) {
                let own = choice_starts.len() as u32 - 1;
                group.iter().for_each(|&state| unknown[state as usize] = own);
                for &state in group {
                    for row in model.choices(state as usize).filter(|&row| usable.contains(row)) {
                        if model.successors(row).iter().any(|&next| unknown[next as usize] != own) {
                            origins.push((state, row as u32));
                        } else {
                            require_finite(problem, |objective| problem.objectives[objective].always_earns(row))?;
                        }
                    }
                    if ending.contains(state as usize) {
                        let first = endings.partition_point(|&(other, _)| other < state);
                        origins.extend(endings[first..].iter().take_while(|&&(other, _)| other == state));
                    }
                }
                choice_starts.push(origins.len() + 1);
            }
            components.push(first..choice_starts.len() - 1);
        }
        let layout = Layout { unknown, usable, merged, origins };
        let Rows { starts, columns, weights, rewards } =
            layout.rows(problem, model.values(), &problem.rewards(), &graph.watch)?;
        let model = Model::new(Kind::Mdp, choice_starts, starts, columns, weights, model.relative_error())
            .map_err(|error| SolveError::Invalid(error.to_string()))?;
        let mut quotient = Self { model, rewards, components, costly: None, layout };
        quotient.costly = quotient.costly_components(problem, graph.watch)?;
        Ok(Some(quotient))
    }

    fn costly_components(&self, problem: &Problem, watch: Watch) -> Result<Option<EndComponents>, SolveError> {
        let mut cyclic = FixedBitSet::with_capacity(self.model.states());
        self.components.iter().filter(|range| range.len() > 1).for_each(|range| cyclic.insert_range(range.clone()));
        if cyclic.is_clear() || self.rewards.iter().all(|&reward| reward == 0.0) {
            return Ok(None);
        }
        let costly = EndComponents::find(&Graph::watched(&self.model, watch), &cyclic, None)?;
        let count = problem.objectives.len();
        require_finite(problem, |objective| {
            costly.rows().ones().any(|row| self.rewards[row * count + objective] > 0.0)
        })?;
        Ok(Some(costly).filter(|costly| costly.count() > 0))
    }

    /// Adds one unknown with the given rows to some equations, leaving out those that only loop.
    ///
    /// `place` gives the position of an unknown in the equations, and `value` the value of one that has none.
    #[inline]
    pub fn gather<T: Number, const N: usize>(
        &self,
        weights: &[T],
        rows: impl Iterator<Item = (usize, [T; N])>,
        place: impl Fn(usize) -> Option<u32>,
        value: impl Fn(usize) -> [T; N],
        equations: &mut Equations<T, N>,
    ) {
        let own = Some(equations.unknowns() as u32);
        for (row, mut constant) in rows {
            let (targets, mut exit) = (self.model.successors(row), T::ZERO);
            if targets.iter().all(|&next| place(next as usize) == own) {
                continue;
            }
            for (&next, weight) in targets.iter().zip(&weights[self.model.entries(row)]) {
                if let Some(column) = place(next as usize) {
                    equations.push_entry(column, weight.clone());
                } else {
                    let value = value(next as usize);
                    exit = exit.plus(weight);
                    constant = array::from_fn(|lane| constant[lane].plus(&weight.times(&value[lane])));
                }
            }
            equations.end_row(row as u32, targets.len(), exit, constant);
        }
        equations.end_unknown();
    }
}

/// Splits states into those of one end component, which must be adjacent, and single ones.
pub(super) fn groups<'a>(members: &'a [u32], merged: Option<&'a EndComponents>) -> impl Iterator<Item = &'a [u32]> {
    let of = move |state: u32| merged.and_then(|merged| merged.of(state as usize));
    members.chunk_by(move |&first, &second| of(first).is_some() && of(first) == of(second))
}

/// `repeats` tells whether an objective earns something in an end component.
fn require_finite(problem: &Problem, repeats: impl Fn(usize) -> bool) -> Result<(), SolveError> {
    let mut large = problem.objectives.iter().enumerate().filter(|(_, objective)| objective.optimum == Optimum::Max);
    require(!large.any(|(position, _)| repeats(position)), "a reward that is to be large can be infinite")
}

impl Layout {
    /// Carries the model's entries over to the quotient, and for each objective its rewards.
    pub fn rows<T: Number>(
        &self,
        problem: &Problem,
        entries: &[T],
        rewards: &[&[T]],
        watch: &Watch,
    ) -> Result<Rows<T>, SolveError> {
        let (model, mut poller) = (&problem.model, Poller::new(watch));
        let mut rows = Rows {
            starts: vec![0, 1],
            columns: vec![END as u32],
            weights: vec![T::ONE],
            rewards: vec![T::ZERO; rewards.len()],
        };
        let mut leaving: Vec<(u32, &T)> = Vec::new();
        for &(state, row) in &self.origins {
            let row = row as usize;
            if let Some(ending) = row.checked_sub(model.rows()) {
                let earning = &problem.endings[ending].earning;
                rows.rewards.extend((0..rewards.len()).map(|at| if earning.contains(at) { T::ONE } else { T::ZERO }));
                rows.columns.push(END as u32);
                rows.weights.push(T::ONE);
            } else {
                let targets = model.successors(row).iter().map(|&next| self.unknown[next as usize]);
                leaving.clear();
                leaving.extend(targets.zip(&entries[model.entries(row)]));
                leaving.retain(|&(target, _)| target != self.unknown[state as usize]);
                leaving.sort_by_key(|&(target, _)| target);
                let sum = |entries: &[(u32, &T)]| entries.iter().fold(T::ZERO, |sum, (_, weight)| sum.plus(weight));
                let total = sum(&leaving);
                poller.spend(leaving.len() as u64 * total.cost())?;
                for alike in leaving.chunk_by(|first, second| first.0 == second.0) {
                    rows.columns.push(alike[0].0);
                    rows.weights.push(sum(alike).over(&total).positive());
                }
                rows.rewards.extend(problem.objectives.iter().zip(rewards).map(|(objective, rewards)| {
                    let reward = rewards.get(row).filter(|reward| objective.horizon.is_none() && !reward.is_zero());
                    reward.map_or(T::ZERO, |reward| reward.over(&total).positive())
                }));
            }
            rows.starts.push(rows.columns.len());
        }
        Ok(rows)
    }
}
