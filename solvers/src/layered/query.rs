//! What can be asked under bounds on rewards.

use std::ops::Range;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use crate::query::require;
use crate::{Kind, Model, Optimum, SolveError};

/// What each part of a transition adds to the reward that a bound is on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Costs {
    pub(super) amounts: Vec<RBig>,
    pub(super) positions: Vec<u32>,
}

impl Costs {
    /// `positions` has, for each part, the position of its cost in `amounts`. No amount is negative.
    pub fn new(amounts: Vec<RBig>, positions: Vec<u32>) -> Self {
        Self { amounts, positions }
    }
}

/// How the reward earned so far must compare with its bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Comparison {
    /// `<=`
    AtMost,
    /// `<`
    Less,
    /// `>=`
    AtLeast,
    /// `>`
    Greater,
}

impl Comparison {
    /// Whether it makes an upper bound.
    pub fn is_upper(self) -> bool {
        matches!(self, Self::AtMost | Self::Less)
    }
}

/// What a [`LayeredQuery`] measures. Every set has one bit for each state.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Objective<'a> {
    /// The probability of being in a target while all bounds are met, having been in `stay` until then.
    Until {
        /// Where the path must be at every earlier point.
        stay: &'a FixedBitSet,
        /// The targets.
        target: &'a FixedBitSet,
        /// Measure the other paths. The [`Optimum`] applies to that probability.
        negated: bool,
    },
    /// The reward of the steps that end within the bounds, which are all upper ones.
    Cumulative,
    /// The reward earned before reaching a target, without bounds. It is infinite if the targets may be missed.
    Reachability {
        /// The targets.
        target: &'a FixedBitSet,
    },
}

/// The numbers of a model, by part, in floating point or in rationals.
#[derive(Debug)]
pub struct Weights<'a, T = f64> {
    pub(super) probabilities: &'a [T],
    pub(super) rewards: &'a [T],
}

impl<'a, T> Weights<'a, T> {
    /// The probabilities of a transition's parts sum to its entry in the matrix. `rewards` are what a reward
    /// [`Objective`] adds up, and an empty slice stands for zeros. Floats have the model's relative error.
    pub fn new(probabilities: &'a [T], rewards: &'a [T]) -> Self {
        Self { probabilities, rewards }
    }
}

impl<T> Clone for Weights<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Weights<'_, T> {}

/// A probability or an expected reward on a DTMC or MDP, under any number of bounds on rewards.
///
/// It names the rewards that are bounded. The bounds themselves are given with each call, so that many share a pass.
#[derive(Clone, Debug)]
pub struct LayeredQuery<'a> {
    pub(super) objective: Objective<'a>,
    pub(super) optimum: Optimum,
    pub(super) bounds: Vec<(&'a Costs, Comparison)>,
    pub(super) part_starts: &'a [usize],
    pub(super) ticks: Option<&'a FixedBitSet>,
    pub(super) granted: Option<&'a FixedBitSet>,
}

impl<'a> LayeredQuery<'a> {
    /// A query without bounds, in which each transition is one part and all strategies count.
    pub fn new(objective: Objective<'a>, optimum: Optimum) -> Self {
        Self { objective, optimum, bounds: Vec::new(), part_starts: &[], ticks: None, granted: None }
    }

    /// Adds a bound.
    #[must_use]
    pub fn bound(mut self, costs: &'a Costs, comparison: Comparison) -> Self {
        self.bounds.push((costs, comparison));
        self
    }

    /// Cuts the transitions into parts, which may differ in their costs and rewards. `starts` has the first part of
    /// each transition and then the number of parts, or is empty if each transition is one part.
    #[must_use]
    pub fn parts(self, starts: &'a [usize]) -> Self {
        Self { part_starts: starts, ..self }
    }

    /// Counts only the strategies that almost surely take infinitely many of these rows, so that time diverges. In a
    /// time-lock, where there is no such strategy, a path stays for ever.
    #[must_use]
    pub fn divergent(self, ticks: Option<&'a FixedBitSet>) -> Self {
        Self { ticks, ..self }
    }

    /// Names targets of an until that count even before the lower bounds are met. An upper bound for an incomplete
    /// model needs this for its unexplored states.
    #[must_use]
    pub fn granted(self, states: &'a FixedBitSet) -> Self {
        Self { granted: Some(states), ..self }
    }

    #[inline]
    fn parts_of(&self, transitions: Range<usize>) -> Range<usize> {
        match self.part_starts {
            [] => transitions,
            starts => starts[transitions.start]..starts[transitions.end],
        }
    }

    /// The parts of some consecutive rows.
    #[inline]
    pub(super) fn parts_of_rows(&self, model: &Model, rows: Range<usize>) -> Range<usize> {
        self.parts_of(transitions(model, rows))
    }

    /// Visits each part of some consecutive rows, with the state that it leads to.
    #[inline]
    pub(super) fn for_each_outcome(&self, model: &Model, rows: Range<usize>, mut visit: impl FnMut(usize, usize)) {
        let transitions = transitions(model, rows);
        for (transition, &next) in transitions.clone().zip(&model.columns()[transitions]) {
            self.parts_of(transition..transition + 1).for_each(|part| visit(part, next as usize));
        }
    }

    pub(super) fn part_count(&self, model: &Model) -> usize {
        self.part_starts.last().copied().unwrap_or(model.transitions())
    }

    pub(super) fn is_probability(&self) -> bool {
        matches!(self.objective, Objective::Until { .. })
    }

    /// Whether the value rises as the bounds become easier to meet.
    pub(super) fn is_rising(&self) -> bool {
        !matches!(self.objective, Objective::Until { negated: true, .. })
    }

    /// No value is greater.
    pub(super) fn ceiling(&self) -> f64 {
        if self.is_probability() { 1.0 } else { f64::INFINITY }
    }

    /// For a probability, the query whose value is 1 minus this one's.
    pub(super) fn complement(&self) -> Option<Self> {
        let Objective::Until { stay, target, negated } = self.objective else { return None };
        let objective = Objective::Until { stay, target, negated: !negated };
        Some(Self { objective, optimum: self.optimum.opposite(), ..self.clone() })
    }

    /// The same query with only the bounds at some positions.
    pub(super) fn keeping(&self, is_kept: impl Fn(usize) -> bool) -> Self {
        let bounds = (0..self.bounds.len()).filter(|&at| is_kept(at)).map(|at| self.bounds[at]).collect();
        Self { bounds, ..self.clone() }
    }

    /// Checks that it fits a model, with some weights and some lists of bounds.
    pub(super) fn validate<T: PartialOrd + Default>(
        &self,
        model: &Model,
        weights: Weights<T>,
        budgets: &[Vec<RBig>],
    ) -> Result<(), SolveError> {
        let (parts, zero) = (self.part_count(model), T::default());
        require(model.kind() != Kind::Ctmc, "a CTMC has no bounds on rewards")?;
        let starts = self.part_starts;
        require(
            starts.is_empty() || starts.len() == model.transitions() + 1 && starts[0] == 0,
            "there must be one offset of parts for each transition, and one more",
        )?;
        require(starts.windows(2).all(|pair| pair[0] < pair[1]), "each transition must have a part")?;
        require(
            weights.probabilities.len() == parts && weights.probabilities.iter().all(|weight| *weight > zero),
            "there must be one positive probability for each part",
        )?;
        require(
            [0, parts].contains(&weights.rewards.len()) && weights.rewards.iter().all(|reward| *reward >= zero),
            "there must be one reward for each part, and none may be negative",
        )?;
        for (Costs { amounts, positions }, _) in &self.bounds {
            require(amounts.iter().all(|amount| *amount >= RBig::ZERO), "a cost must not be negative")?;
            require(
                positions.len() == parts && positions.iter().all(|&position| (position as usize) < amounts.len()),
                "there must be one cost for each part",
            )?;
        }
        require(budgets.iter().all(|it| it.len() == self.bounds.len()), "there must be one number for each bound")?;
        require(self.ticks.is_none_or(|ticks| ticks.len() == model.rows()), "ticks must have one bit for each row")?;
        let (sets, bounds_fit) = match self.objective {
            Objective::Until { stay, target, .. } => ([Some(stay), Some(target), self.granted], true),
            Objective::Cumulative => ([None; 3], self.bounds.iter().all(|bound| bound.1.is_upper())),
            Objective::Reachability { target } => ([Some(target), None, None], self.bounds.is_empty()),
        };
        require(bounds_fit, "this objective takes no such bound")?;
        require(sets.iter().flatten().all(|set| set.len() == model.states()), "a set must have one bit for each state")
    }
}

#[inline]
fn transitions(model: &Model, rows: Range<usize>) -> Range<usize> {
    model.entries(rows.start).start..model.entries(rows.end - 1).end
}
