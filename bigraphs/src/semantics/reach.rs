//! How many members of a crowd a state must show, for the rules of a model.

#[cfg(test)]
mod tests;

use super::predicate::Test;
use super::reactions::Reactions;
use crate::engine::Reach;

impl Reactions {
    /// Enough for taking steps.
    pub fn reach(&self) -> Reach {
        let mut reach = Reach::default();
        for rule in self.rules.iter() {
            let redex = rule.rewrite.redex().bigraph();
            reach.add(&[redex]);
            rule.tests.iter().flat_map(Test::patterns).for_each(|pattern| reach.add(&[redex, pattern.bigraph()]));
            if rule.tests.iter().any(Test::uses_redex) {
                reach.add_spare();
            }
        }
        self.invariants.iter().for_each(|invariant| reach.add(&[invariant.pattern.bigraph()]));
        reach
    }
}
