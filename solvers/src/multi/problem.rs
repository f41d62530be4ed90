//! What is asked: objectives, the places where a strategy may end, and thresholds.

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use crate::query::require;
use crate::{Kind, Model, Optimum, SolveError};

/// An expected total reward that is to be large or small.
#[derive(Clone, Debug)]
pub struct Objective {
    pub(super) optimum: Optimum,
    pub(super) rewards: Vec<f64>,
    pub(super) horizon: Option<u64>,
    /// The states that earn 1 at the horizon.
    pub(super) counted: FixedBitSet,
}

impl Objective {
    /// What the rows and the ending earn. `rewards` are by row, or empty for zeros.
    ///
    /// If it is to be large, no row of an end component may earn anything.
    pub fn total(optimum: Optimum, rewards: Vec<f64>) -> Self {
        Self { optimum, rewards, horizon: None, counted: FixedBitSet::new() }
    }

    /// What the rows earn in the first `steps` steps, and 1 more for being in a `counted` state after them.
    pub fn bounded(optimum: Optimum, rewards: Vec<f64>, steps: u64, counted: FixedBitSet) -> Self {
        Self { optimum, rewards, horizon: Some(steps), counted }
    }

    /// Turns its value into a *gain*, of which more is always better, and back.
    pub(super) fn signed<T: std::ops::Neg<Output = T>>(&self, value: T) -> T {
        if self.optimum == Optimum::Max { value } else { -value }
    }

    /// Whether a row earns something, however late it is taken.
    pub(super) fn always_earns(&self, row: usize) -> bool {
        self.horizon.is_none() && self.rewards.get(row).is_some_and(|&reward| reward > 0.0)
    }
}

/// A state in which a strategy may end, once every horizon has passed.
#[derive(Clone, Debug)]
pub struct Ending {
    pub(super) state: usize,
    pub(super) earning: FixedBitSet,
}

impl Ending {
    /// `earning` are the positions of the objectives that earn 1 by it. None of them may be bounded.
    pub fn new(state: usize, earning: impl IntoIterator<Item = usize>) -> Self {
        Self { state, earning: earning.into_iter().collect() }
    }
}

/// The least value of an objective that is to be large, or the greatest of one that is to be small.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Threshold {
    pub(super) value: RBig,
    pub(super) is_strict: bool,
}

impl Threshold {
    /// The value itself will do.
    pub fn weak(value: RBig) -> Self {
        Self { value, is_strict: false }
    }

    /// The value must be passed.
    pub fn strict(value: RBig) -> Self {
        Self { value, is_strict: true }
    }
}

#[derive(Debug)]
pub(super) struct Problem {
    pub model: Model,
    pub start: usize,
    pub objectives: Vec<Objective>,
    pub endings: Vec<Ending>,
    /// The relative error of a reward, beyond that of the model.
    pub reward_error: f64,
}

impl Problem {
    pub fn validate(&self) -> Result<(), SolveError> {
        let (model, objectives) = (&self.model, &self.objectives);
        require(model.kind() != Kind::Ctmc, "a CTMC has no strategies")?;
        require(self.start < model.states(), "the start is no state")?;
        require(!objectives.is_empty(), "there must be an objective")?;
        require((0.0..=1e-3).contains(&self.reward_error), "the error of the rewards is not between 0 and 1e-3")?;
        require(model.rows() + self.endings.len() < u32::MAX as usize, "there are too many endings")?;
        for Objective { rewards, .. } in objectives {
            require([0, model.rows()].contains(&rewards.len()), "there must be one reward for each row")?;
            let is_reward = |reward: &f64| reward.is_finite() && *reward >= 0.0;
            require(rewards.iter().all(is_reward), "a reward must be finite and not negative")?;
        }
        let is_total = |position: usize| objectives.get(position).is_some_and(|objective| objective.horizon.is_none());
        let fits = |ending: &Ending| ending.state < model.states() && ending.earning.ones().all(is_total);
        require(self.endings.iter().all(fits), "an ending must be in a state, and earn only for total objectives")
    }

    /// The last horizon, or 0.
    pub fn steps(&self) -> u64 {
        self.objectives.iter().filter_map(|objective| objective.horizon).max().unwrap_or(0)
    }

    pub fn is_bounded(&self) -> bool {
        self.objectives.iter().any(|objective| objective.horizon.is_some())
    }

    pub fn rewards(&self) -> Vec<&[f64]> {
        self.objectives.iter().map(|objective| &objective.rewards[..]).collect()
    }
}
