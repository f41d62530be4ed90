//! What a run has used up of some bounds on rewards and steps. The sums are exact, so that 0.1 and 0.2 meet `<=0.3`.

use dashu::rational::RBig;
use logic::Relation;
use logic::full::{Bound, Meter};
use smallvec::SmallVec;

use crate::simulate::observe::{FormulaTracker, Program};
use crate::simulate::rewards::{RewardCache, RewardStructure};
use crate::simulate::walker::Walker;
use base::source::Diagnostic;

/// Some bounds, each with its rewards unless it counts steps.
pub(super) struct Budget<'a>(Vec<(&'a Bound, Option<RewardStructure<'a>>)>);

impl<'a> Budget<'a> {
    /// The bounds are on rewards or on steps.
    pub fn new(program: &mut Program<'a>, bounds: &'a [Bound]) -> Self {
        let compiled = |bound: &'a Bound| match bound.meter {
            Meter::Rewards(rewards) => (bound, Some(RewardStructure::new(program, rewards))),
            _ => (bound, None),
        };
        Self(bounds.iter().map(compiled).collect())
    }
}

/// One thread's sums for a budget.
#[derive(Default)]
pub(super) struct Account<'a> {
    entries: Vec<Entry<'a>>,
    /// How many steps have brought some bound nearer to being settled.
    pub useful_steps: u64,
}

/// The sums of an account at some point of a run.
pub(super) struct Balance {
    spent: SmallVec<[RBig; 1]>,
    useful_steps: u64,
}

struct Entry<'a> {
    bound: &'a Bound,
    rewards: Option<&'a RewardStructure<'a>>,
    cache: RewardCache,
    spent: RBig,
    /// What the latest step has cost.
    cost: RBig,
}

impl Entry<'_> {
    fn is_met(&self) -> bool {
        self.bound.relation.holds(self.spent.cmp(&self.bound.limit))
    }

    /// Whether more spending can still change whether the bound is met.
    fn is_open(&self) -> bool {
        self.is_met() == self.bound.is_upper()
    }

    /// How many more steps like the latest settle the bound. `None` if no number does.
    fn steps_to_settle(&self) -> Option<RBig> {
        if !self.is_open() {
            return Some(RBig::ZERO);
        }
        let steps = (!self.cost.is_zero()).then(|| (&self.bound.limit - &self.spent) / &self.cost)?;
        let settles_at_limit = matches!(self.bound.relation, Relation::Less | Relation::AtLeast);
        Some(if settles_at_limit { steps.ceil() } else { steps.floor() + 1 }.into())
    }
}

impl<'a> Account<'a> {
    pub fn new(budget: &'a Budget<'a>) -> Self {
        let entry = |(bound, rewards): &'a (&Bound, Option<RewardStructure>)| Entry {
            bound,
            rewards: rewards.as_ref(),
            cache: RewardCache::default(),
            spent: RBig::ZERO,
            cost: RBig::ONE,
        };
        Self { entries: budget.0.iter().map(entry).collect(), useful_steps: 0 }
    }

    pub fn restart(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.spent = RBig::ZERO);
        self.useful_steps = 0;
    }

    pub fn balance(&self) -> Balance {
        Balance { spent: self.entries.iter().map(|it| it.spent.clone()).collect(), useful_steps: self.useful_steps }
    }

    /// The balance is that of an account with the same meters.
    pub fn restore(&mut self, balance: &Balance) {
        self.entries.iter_mut().zip(&balance.spent).for_each(|(entry, spent)| entry.spent.clone_from(spent));
        self.useful_steps = balance.useful_steps;
    }

    /// The greatest share that has been used up of any upper bound.
    pub fn used_share(&self) -> f64 {
        let upper = self.entries.iter().filter(|entry| entry.bound.is_upper());
        upper.map(|entry| entry.spent.to_f64_fast() / entry.bound.limit.to_f64_fast()).fold(0.0, f64::max)
    }

    pub fn is_met(&self) -> bool {
        self.entries.iter().all(Entry::is_met)
    }

    /// Whether an upper bound is broken, so that no later point meets them all.
    pub fn is_overdrawn(&self) -> bool {
        self.entries.iter().any(|entry| entry.bound.is_upper() && !entry.is_met())
    }

    /// Pays for the step out of the walker's state. In a deadlock, that is one turn of its loop.
    pub fn pay(&mut self, tracker: &mut FormulaTracker, walker: &mut Walker) -> Result<(), Diagnostic> {
        let mut is_useful = false;
        for entry in &mut self.entries {
            if let Some(rewards) = entry.rewards {
                let cost = rewards.exactly(&mut entry.cache, tracker, walker)?;
                let irrational = || Diagnostic::new("a reward that has a bound must be a rational number");
                entry.cost = cost.exact().ok_or_else(irrational)?.clone();
            }
            if !entry.cost.is_zero() {
                is_useful |= entry.is_open();
                entry.spent += &entry.cost;
            }
        }
        self.useful_steps += u64::from(is_useful);
        Ok(())
    }

    /// Whether the bounds come to be met if the latest step is taken again and again.
    pub fn is_met_by_repeats(&mut self) -> bool {
        let lower = self.entries.iter().filter(|entry| !entry.bound.is_upper());
        let Some(needed) = lower.map(Entry::steps_to_settle).collect::<Option<Vec<_>>>() else { return false };
        let repeats = needed.into_iter().max().unwrap_or_default();
        self.entries.iter_mut().for_each(|entry| entry.spent += &repeats * &entry.cost);
        self.is_met()
    }

    /// How often the latest step can be taken again within the upper bounds, which it has not broken.
    pub fn repeats_allowed(&self) -> f64 {
        let breaking = self.entries.iter().filter(|entry| entry.bound.is_upper()).filter_map(Entry::steps_to_settle);
        breaking.min().map_or(f64::INFINITY, |steps| (steps - RBig::ONE).to_f64().value())
    }

    /// Whether some open bound of this direction stays as it is for ever. The walker's state must be final.
    pub fn is_stuck(
        &mut self,
        is_upper: bool,
        tracker: &mut FormulaTracker,
        walker: &mut Walker,
    ) -> Result<bool, Diagnostic> {
        for entry in self.entries.iter_mut().filter(|entry| entry.is_open() && entry.bound.is_upper() == is_upper) {
            if let Some(rewards) = entry.rewards
                && !earns(rewards, &mut entry.cache, tracker, walker)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Whether the walker's state, or any step from it, earns something.
pub(super) fn earns(
    rewards: &RewardStructure,
    cache: &mut RewardCache,
    tracker: &mut FormulaTracker,
    walker: &mut Walker,
) -> Result<bool, Diagnostic> {
    Ok(rewards.of_state(cache, tracker, walker)? > 0.0 || rewards.pays_for_a_step(tracker, walker)?)
}
