//! A strategy with the budget as its memory, as the rule from which its table is made.

use fixedbitset::FixedBitSet;
use solvers::Model;
use solvers::layered::{LayeredStrategy, Remaining};

use crate::check::strategy::{Move, Policy, confirmed};
use crate::system::Parts;

pub(super) struct BudgetPolicy<'a> {
    pub matrix: &'a Model,
    pub parts: &'a Parts<f64>,
    pub unexplored: &'a FixedBitSet,
    pub solved: LayeredStrategy,
    /// That of the other side, where some states are unexplored. A value is told only if it is within the precision.
    pub other: Option<LayeredStrategy>,
    pub precision: f64,
    pub initial: usize,
}

impl Policy for BudgetPolicy<'_> {
    type Situation = (usize, Remaining);
    type Memory = Remaining;

    fn start(&self) -> Self::Situation {
        (self.initial, self.solved.start(self.initial))
    }

    fn describe(&self, situation: &Self::Situation) -> (usize, Remaining) {
        situation.clone()
    }

    fn choose(&self, (state, memory): &Self::Situation) -> Vec<Move<Self::Situation>> {
        let choice = self.solved.choice(*state, memory);
        let outcomes = self.matrix.entries(choice).flat_map(|transition| {
            let next = self.matrix.columns()[transition] as usize;
            let parts = self.parts.of(transition).enumerate();
            parts.map(move |(position, part)| ((next, self.solved.after(memory, part, next)), Some(position)))
        });
        vec![Move { probability: None, choice, next: outcomes.collect() }]
    }

    fn value(&self, (state, memory): &Self::Situation) -> Option<f64> {
        let value = self.solved.value(*state, memory);
        let Some(other) = &self.other else { return value };
        // The two sides settle a path differently where it enters an unexplored state.
        let is_known = !self.unexplored.contains(*state);
        confirmed(value, other.value(*state, memory), self.precision).filter(|_| is_known)
    }

    fn is_settled(&self, (_, memory): &Self::Situation) -> bool {
        memory.is_settled()
    }
}
