//! A reward structure step by step, where [`super::rewards`] gives the mean of each choice.

use std::ops::Range;
use std::rc::Rc;

use base::source::Diagnostic;
use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use logic::{Id, Interval, Real, RewardItem};
use solvers::Model;

use super::context::Halt;
use super::operands::Operands;
use super::rewards::{self, add};
use super::scope::{Scope, Values};
use crate::system::{Parts, Rewards, System};

/// What is earned. An empty vector stands for zeros.
pub struct Earnings {
    /// By state: for each step, or on a CTMC for each unit of time.
    pub states: Vec<RBig>,
    /// By part, for each step that takes it.
    pub parts: Vec<RBig>,
    /// Whether all are rational. The others stand at a float that is close to them.
    pub is_exact: bool,
}

/// The value of a finite float.
pub fn rationals(floats: &[f64]) -> Vec<RBig> {
    floats.iter().map(|&float| RBig::try_from(float).unwrap_or_default()).collect()
}

impl Earnings {
    /// Those of the sum of some of a system's own structures.
    pub fn own<T>(system: &dyn System, structures: &[usize], parts: &Parts<T>) -> Result<Self, Diagnostic> {
        let (matrix, mut sum) = (system.matrix(), Self { states: Vec::new(), parts: Vec::new(), is_exact: true });
        for &structure in structures {
            let exact = system.exact_rewards(structure)?;
            sum.is_exact &= exact.is_some();
            let Rewards { states, choices } = match exact {
                Some(exact) => exact,
                None => system
                    .rewards(structure)
                    .map(|it| Rewards { states: rationals(&it.states), choices: rationals(&it.choices) })?,
            };
            add(&mut sum.states, states);
            if let Some(by_part) = system.part_rewards(structure)? {
                add(&mut sum.parts, by_part);
            } else if choices.iter().any(|reward| !reward.is_zero()) {
                // On a CTMC, the reward of a choice has been multiplied by its rate.
                let rates = (matrix.kind() == solvers::Kind::Ctmc).then(|| system.exact_entries());
                sum.is_exact &= rates != Some(None);
                let rates = rates.map(|rates| rates.unwrap_or_else(|| rationals(matrix.values())));
                let mut by_part = Vec::with_capacity(parts.weights.len());
                for (choice, mut reward) in choices.into_iter().enumerate() {
                    if let Some(rates) = &rates {
                        reward /= rates[matrix.entries(choice)].iter().fold(RBig::ZERO, |sum, rate| sum + rate);
                    }
                    by_part.resize(parts.of(matrix.entries(choice).end - 1).end, reward);
                }
                add(&mut sum.parts, by_part);
            }
        }
        Ok(sum)
    }
}

/// The parts of some consecutive rows.
pub(super) fn parts_of<T>(matrix: &Model, parts: &Parts<T>, rows: Range<usize>) -> Range<usize> {
    parts.of(matrix.entries(rows.start).start).start..parts.of(matrix.entries(rows.end - 1).end - 1).end
}

/// Where one line of a reward structure is earned, and how much.
pub(super) struct Earned {
    /// The parts that earn it, unless it is a reward of states.
    pub firing: Option<FixedBitSet>,
    pub states: Scope,
    /// By position among those states.
    pub values: Rc<Values<Real>>,
}

pub(super) fn earned<T>(operands: &mut dyn Operands, item: &RewardItem, parts: &Parts<T>) -> Result<Earned, Halt> {
    let context = operands.context();
    let firing = rewards::step_name(&item.trigger).map(|name| context.system.part_firings(name));
    let by_row = |firing: &FixedBitSet| {
        let fires = |row| parts_of(context.matrix, parts, row..row + 1).any(|part| firing.contains(part));
        Vec::from_iter((0..context.matrix.rows()).map(fires))
    };
    let states = rewards::earning_states(operands, item, firing.as_ref().map(by_row).as_deref())?;
    // This refuses the values that are no rewards.
    rewards::amounts(operands, item.value, &states)?;
    let values = operands.reals(item.value, &states, context.options.precision)?;
    operands.require_unstopped()?;
    Ok(Earned { firing, states, values })
}

/// The earnings of a reward structure. Unexplored states earn nothing. Only the numbering of `parts` is used.
pub(super) fn by_part<T>(operands: &mut dyn Operands, id: Id, parts: &Parts<T>) -> Result<Earnings, Halt> {
    let context = operands.context();
    let (matrix, (own, items)) = (context.matrix, rewards::structure(context, id));
    let mut earnings = Earnings::own(context.system, own, parts)?;
    for item in items {
        let Earned { firing, states, values } = earned(operands, item, parts)?;
        for (at, state) in states.states().enumerate() {
            context.poll(at)?;
            let value = values.get(at);
            earnings.is_exact &= value.exact().is_some();
            let amount = value.exact().cloned().or_else(|| Interval::from(value.bounds()).middle().try_into().ok());
            let amount = amount.unwrap_or_default();
            if let Some(firing) = &firing {
                earnings.parts.resize(parts.weights.len(), RBig::ZERO);
                let own = parts_of(matrix, parts, matrix.choices(state));
                own.filter(|&part| firing.contains(part)).for_each(|part| earnings.parts[part] += &amount);
            } else {
                earnings.states.resize(matrix.states(), RBig::ZERO);
                earnings.states[state] += amount;
            }
        }
    }
    for state in context.system.unexplored().ones() {
        earnings.states.get_mut(state).into_iter().for_each(|reward| *reward = RBig::ZERO);
    }
    Ok(earnings)
}
