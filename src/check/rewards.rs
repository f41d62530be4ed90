//! Reward structures as vectors, in floating point or in rationals.

use std::ops::{AddAssign, Mul};
use std::rc::Rc;

use dashu::rational::RBig;
use logic::{Id, Interval, Node, Real, RewardItem, Trigger};

use super::checker::{Checked, Checker};
use super::scope::{Scope, set_where};
use crate::system::Rewards;
use base::source::Diagnostic;

/// The relative width beyond which the value of an item is worked out with more digits.
const WIDE: f64 = 32.0 * f64::EPSILON;

/// A reward structure. Unexplored states earn nothing.
pub(super) struct Earnings {
    pub rewards: Rewards<f64>,
    /// The relative error of each reward, beyond that of the matrix.
    pub error: f64,
}

impl<'a> Checker<'a> {
    fn structure(&self, id: Id) -> (&'a [usize], &'a [RewardItem]) {
        match &self.formulas[id] {
            Node::Rewards(own, items) => (own, items),
            _ => unreachable!("typing admits only a reward structure here"),
        }
    }

    /// Where an item is earned. Elsewhere its value does not matter, and may be undefined.
    fn earning_states<T: Default + PartialEq>(&mut self, item: &RewardItem, firings: Option<&[T]>) -> Checked<Scope> {
        let mut states = self.everywhere(item.guard)?.sure.clone();
        states.difference_with(self.system.unexplored());
        if let Some(firings) = firings {
            let fires = |row| firings.get(row).is_some_and(|firings| *firings != T::default());
            states &= set_where(states.len(), |state| self.model.choices(state).any(fires));
        }
        Ok(Scope::of(&states))
    }

    pub fn earnings(&mut self, id: Id) -> Checked<Rc<Earnings>> {
        if let Some(known) = self.earnings.get(&id) {
            return Ok(Rc::clone(known));
        }
        let (own, items) = self.structure(id);
        let mut rewards = Rewards::default();
        for &structure in own {
            add_structure(&mut rewards, self.system.rewards(structure)?);
        }
        let mut widest: f64 = 0.0;
        for item in items {
            let firings = step_name(&item.trigger).map(|name| self.system.firings(name));
            let states = self.earning_states(item, firings.as_deref())?;
            let amounts = self.amounts(item.value, &states)?;
            let widths =
                amounts.iter().filter(|amount| !amount.is_point()).map(|amount| amount.upper / amount.lower - 1.0);
            widest = widths.fold(widest, f64::max);
            // A product that underflows has no relative error, and the graph would take it for no reward.
            if let Some(firings) = &firings
                && least_positive(amounts.iter().map(|amount| amount.lower)) * least_positive(firings.iter().copied())
                    < f64::MIN_POSITIVE
            {
                return Err(Diagnostic::new("these rewards are too small for floating point"));
            }
            self.add_item(&mut rewards, &states, amounts.iter().map(|amount| amount.middle()), firings);
        }
        if rewards.states.iter().chain(&rewards.choices).any(|reward| reward.is_infinite()) {
            return Err(Diagnostic::new("these rewards are too large for floating point"));
        }
        self.forget_unexplored(&mut rewards);
        let roundings = own.len().saturating_sub(1) + 3 * items.len();
        let earnings = Rc::new(Earnings { rewards, error: widest + roundings as f64 * f64::EPSILON });
        self.earnings.insert(id, Rc::clone(&earnings));
        Ok(earnings)
    }

    /// The values of an item: zero, or positive and finite within narrow bounds.
    fn amounts(&mut self, value: Id, states: &Scope) -> Checked<Vec<Interval>> {
        let values = self.values::<Interval>(value, states, self.options.precision)?;
        let mut amounts: Vec<Interval> = (0..states.len()).map(|at| *values.get(at)).collect();
        let is_narrow = |amount: Interval, width: f64| amount.upper - amount.lower <= width * amount.lower;
        let doubtful: Vec<usize> = (0..states.len()).filter(|&at| !is_narrow(amounts[at], WIDE)).collect();
        let exact = self.values::<Real>(value, &states.narrow(&doubtful), self.options.precision)?;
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
                .with_help("rewards must be finite and not negative"));
        }
        Ok(amounts)
    }

    /// `None` if some reward is not rational.
    pub fn exact_earnings(&mut self, id: Id) -> Checked<Option<Rewards<RBig>>> {
        let (own, items) = self.structure(id);
        let mut rewards = Rewards::default();
        for &structure in own {
            let Some(more) = self.system.exact_rewards(structure)? else { return Ok(None) };
            add_structure(&mut rewards, more);
        }
        for item in items {
            let firings = match step_name(&item.trigger).map(|name| self.system.exact_firings(name)) {
                Some(None) => return Ok(None),
                firings => firings.flatten(),
            };
            let states = self.earning_states(item, firings.as_deref())?;
            let values = self.values::<Real>(item.value, &states, self.options.precision)?;
            let amounts: Option<Vec<RBig>> = (0..states.len()).map(|at| values.get(at).exact().cloned()).collect();
            let Some(amounts) = amounts else { return Ok(None) };
            self.add_item(&mut rewards, &states, amounts.into_iter(), firings);
        }
        self.forget_unexplored(&mut rewards);
        Ok(Some(rewards))
    }

    /// With `firings` the amounts are earned by steps, and otherwise by states.
    fn add_item<T: Clone + Default + AddAssign + Mul<Output = T>>(
        &self,
        rewards: &mut Rewards<T>,
        states: &Scope,
        amounts: impl Iterator<Item = T>,
        firings: Option<Vec<T>>,
    ) {
        let earning = states.states().zip(amounts);
        let Some(firings) = firings else {
            rewards.states.resize(self.model.states(), T::default());
            return earning.for_each(|(state, amount)| rewards.states[state] += amount);
        };
        rewards.choices.resize(self.model.rows(), T::default());
        for (state, amount) in earning {
            for row in self.model.choices(state) {
                rewards.choices[row] += amount.clone() * firings.get(row).cloned().unwrap_or_default();
            }
        }
    }

    fn forget_unexplored<T: Default>(&self, rewards: &mut Rewards<T>) {
        if !rewards.states.is_empty() {
            self.system.unexplored().ones().for_each(|state| rewards.states[state] = T::default());
        }
    }
}

fn least_positive(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.filter(|&number| number > 0.0).fold(f64::INFINITY, f64::min)
}

/// For a reward of steps, the name to ask the system about.
fn step_name(trigger: &Trigger) -> Option<Option<&str>> {
    match trigger {
        Trigger::State => None,
        Trigger::AnyStep => Some(None),
        Trigger::Step(name) => Some(Some(name)),
    }
}

fn add_structure<T: AddAssign>(sum: &mut Rewards<T>, more: Rewards<T>) {
    for (sum, more) in [(&mut sum.states, more.states), (&mut sum.choices, more.choices)] {
        if sum.is_empty() {
            *sum = more;
        } else {
            sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        }
    }
}
