//! The strategy of a verdict on a state space, as a table.

use super::{StateSpace, Verdict};
use crate::formats::strategy::Strategies;

impl StateSpace {
    /// As CSV, the [strategy](Verdict::strategy) of a verdict on this state space, with the term of each state. It is the
    /// table of [`Findings::strategies`](crate::Findings::strategies). `None` if the verdict has no strategy, or one for
    /// another state space.
    pub fn strategy_table(&self, verdict: &Verdict) -> Option<String> {
        let matrix = self.matrix();
        let is_own =
            |it: &crate::results::Decision| it.state < matrix.states() && matrix.choices(it.state).contains(&it.choice);
        verdict.strategy().filter(|strategy| strategy.decisions.iter().all(is_own))?;
        let mut table = Strategies::new(10f64.powi(-(verdict.digits as i32)));
        table.add(&self.work.study.sweep.point(0), &verdict.checked, self.built.system(), |state| {
            self.built.term(state)
        });
        table.csv()
    }
}
