//! A strategy with the budget as its memory, as the rule from which its table is made.

use solvers::Model;
use solvers::layered::{LayeredStrategy, Remaining};

use crate::check::strategy::{Move, Policy};
use crate::system::Parts;

pub(super) struct BudgetPolicy<'a> {
    pub matrix: &'a Model,
    pub parts: &'a Parts<f64>,
    pub solved: LayeredStrategy,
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
        self.solved.value(*state, memory)
    }

    fn is_settled(&self, (_, memory): &Self::Situation) -> bool {
        memory.is_settled()
    }
}
