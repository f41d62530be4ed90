//! Reward structures as vectors, in floating point or in rationals.

use std::ops::{AddAssign, Mul};

use base::source::Diagnostic;
use dashu::rational::RBig;
use logic::full::Node;
use logic::{Id, Interval, RewardItem, Trigger};

use super::context::{Context, Halt};
use super::operands::Operands;
use super::scope::{Scope, set_where};
use crate::system::Rewards;

/// The relative width beyond which the value of an item is worked out with more digits.
const WIDE: f64 = 32.0 * f64::EPSILON;

/// A reward structure in floating point. Unexplored states earn nothing.
#[derive(Default)]
pub(super) struct RoundedRewards {
    pub rewards: Rewards<f64>,
    /// The relative error of each reward, beyond that of the matrix.
    pub error: f64,
}

impl RoundedRewards {
    /// Where all the choices of each state earn the same, the state earns it instead, which takes less memory. That
    /// changes no sum along a path.
    pub fn by_state_if_possible(mut self, matrix: &solvers::Model) -> Self {
        let Rewards { states, choices } = &mut self.rewards;
        let of_state = |state| &choices[matrix.choices(state)];
        if states.is_empty()
            && choices.len() > matrix.states()
            && (0..matrix.states()).map(of_state).all(|rewards| rewards.iter().all(|&reward| reward == rewards[0]))
        {
            *states = (0..matrix.states()).map(|state| of_state(state)[0]).collect();
            *choices = Vec::new();
        }
        self
    }
}

pub(super) fn structure<'a>(context: Context<'a>, id: Id) -> (&'a [usize], &'a [RewardItem]) {
    match &context.formulas[id] {
        Node::Rewards(own, items) => (own, items),
        _ => unreachable!("typing admits only a reward structure here"),
    }
}

/// Where an item is earned. Elsewhere its value does not matter, and may be undefined.
pub(super) fn earning_states<T: Default + PartialEq>(
    operands: &mut dyn Operands,
    item: &RewardItem,
    firings: Option<&[T]>,
) -> Result<Scope, Halt> {
    let context = operands.context();
    let mut states = operands.everywhere(item.guard)?.sure.clone();
    operands.require_unstopped()?;
    states.difference_with(context.system.unexplored());
    if let Some(firings) = firings {
        let fires = |row| firings.get(row).is_some_and(|firings| *firings != T::default());
        states &= set_where(states.len(), |state| context.matrix.choices(state).any(fires));
    }
    Ok(Scope::of(&states))
}

pub(super) fn rounded(operands: &mut dyn Operands, id: Id) -> Result<RoundedRewards, Halt> {
    let context = operands.context();
    let (own, items) = structure(context, id);
    let mut rewards = Rewards::default();
    for &position in own {
        add_structure(&mut rewards, context.system.rewards(position)?);
    }
    let mut widest: f64 = 0.0;
    for item in items {
        let firings = step_name(&item.trigger).map(|name| context.system.firings(name));
        let states = earning_states(operands, item, firings.as_deref())?;
        let amounts = amounts(operands, item.value, &states)?;
        let widths = amounts.iter().filter(|amount| !amount.is_point()).map(|amount| amount.upper / amount.lower - 1.0);
        widest = widths.fold(widest, f64::max);
        // A product that underflows has no relative error, and the graph would take it for no reward.
        if let Some(firings) = &firings
            && least_positive(amounts.iter().map(|amount| amount.lower)) * least_positive(firings.iter().copied())
                < f64::MIN_POSITIVE
        {
            return Err(Diagnostic::new("these rewards are too small for floating point").into());
        }
        add_item(context, &mut rewards, &states, amounts.iter().map(|amount| amount.middle()), firings);
    }
    if rewards.states.iter().chain(&rewards.choices).any(|reward| reward.is_infinite()) {
        return Err(Diagnostic::new("these rewards are too large for floating point").into());
    }
    forget_unexplored(context, &mut rewards);
    let roundings = own.len().saturating_sub(1) + 3 * items.len();
    Ok(RoundedRewards { rewards, error: widest + roundings as f64 * f64::EPSILON })
}

/// The values of an item: zero, or positive and finite within narrow bounds.
pub(super) fn amounts(operands: &mut dyn Operands, value: Id, states: &Scope) -> Result<Vec<Interval>, Halt> {
    let context = operands.context();
    let values = operands.intervals(value, states, context.options.precision)?;
    let mut amounts: Vec<Interval> = (0..states.len()).map(|at| *values.get(at)).collect();
    let is_narrow = |amount: Interval, width: f64| amount.upper - amount.lower <= width * amount.lower;
    let doubtful: Vec<usize> = (0..states.len()).filter(|&at| !is_narrow(amounts[at], WIDE)).collect();
    let exact = operands.reals(value, &states.narrow(&doubtful), context.options.precision)?;
    operands.require_unstopped()?;
    for (position, &at) in doubtful.iter().enumerate() {
        let amount = Interval::from(exact.get(position).bounds());
        let fault = match amount {
            _ if amount.upper < 0.0 => format!("negative ({})", amount.upper),
            _ if amount.lower == f64::INFINITY => "infinite".into(),
            _ if !is_narrow(amount, 1e-9) => "undefined, or cannot be computed precisely,".into(),
            _ => {
                amounts[at] = amount;
                continue;
            }
        };
        return Err(Diagnostic::new(format!("a reward of this property is {fault} in state {}", states.state(at)))
            .with_help("rewards must be finite and not negative")
            .into());
    }
    Ok(amounts)
}

/// `None` if some reward is not rational.
pub(super) fn exact(operands: &mut dyn Operands, id: Id) -> Result<Option<Rewards<RBig>>, Halt> {
    let context = operands.context();
    let (own, items) = structure(context, id);
    let mut rewards = Rewards::default();
    for &position in own {
        let Some(more) = context.system.exact_rewards(position)? else { return Ok(None) };
        add_structure(&mut rewards, more);
    }
    for item in items {
        let firings = match step_name(&item.trigger).map(|name| context.system.exact_firings(name)) {
            Some(None) => return Ok(None),
            firings => firings.flatten(),
        };
        let states = earning_states(operands, item, firings.as_deref())?;
        let values = operands.reals(item.value, &states, context.options.precision)?;
        operands.require_unstopped()?;
        let amounts: Option<Vec<RBig>> = (0..states.len()).map(|at| values.get(at).exact().cloned()).collect();
        let Some(amounts) = amounts else { return Ok(None) };
        add_item(context, &mut rewards, &states, amounts.into_iter(), firings);
    }
    forget_unexplored(context, &mut rewards);
    Ok(Some(rewards))
}

/// With `firings` the amounts are earned by steps, and otherwise by states.
fn add_item<T: Clone + Default + AddAssign + Mul<Output = T>>(
    context: Context,
    rewards: &mut Rewards<T>,
    states: &Scope,
    amounts: impl Iterator<Item = T>,
    firings: Option<Vec<T>>,
) {
    let earning = states.states().zip(amounts);
    let Some(firings) = firings else {
        rewards.states.resize(context.matrix.states(), T::default());
        return earning.for_each(|(state, amount)| rewards.states[state] += amount);
    };
    rewards.choices.resize(context.matrix.rows(), T::default());
    for (state, amount) in earning {
        for row in context.matrix.choices(state) {
            rewards.choices[row] += amount.clone() * firings.get(row).cloned().unwrap_or_default();
        }
    }
}

fn forget_unexplored<T: Default>(context: Context, rewards: &mut Rewards<T>) {
    if !rewards.states.is_empty() {
        context.system.unexplored().ones().for_each(|state| rewards.states[state] = T::default());
    }
}

fn least_positive(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.filter(|&number| number > 0.0).fold(f64::INFINITY, f64::min)
}

/// For a reward of steps, the name to ask the system about.
pub(super) fn step_name(trigger: &Trigger) -> Option<Option<&str>> {
    match trigger {
        Trigger::State => None,
        Trigger::AnyStep => Some(None),
        Trigger::Step(name) => Some(Some(name)),
    }
}

fn add_structure<T: AddAssign>(sum: &mut Rewards<T>, more: Rewards<T>) {
    add(&mut sum.states, more.states);
    add(&mut sum.choices, more.choices);
}

/// An empty sum stands for zeros.
pub(super) fn add<T: AddAssign>(sum: &mut Vec<T>, more: Vec<T>) {
    if sum.is_empty() {
        *sum = more;
    } else {
        sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
    }
}
