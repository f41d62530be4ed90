//! Optimal strategies as one CSV table.

use fixedbitset::FixedBitSet;

use super::table::{Cell, Format, Table};
use crate::results::{Checked, constants_text};
use bigraphs::structure::Value;

const HEADING: [&str; 7] = ["constants", "property", "state", "memory", "action", "next_memory", "term"];

/// The decisions of every strategy so far.
#[derive(Debug)]
pub struct Strategies {
    table: Table,
}

impl Default for Strategies {
    fn default() -> Self {
        Self { table: Table(vec![HEADING.map(Cell::from).to_vec()]) }
    }
}

impl Strategies {
    /// Moves the strategy of `result`, if it has one, into the table. `term` writes a state in the model language.
    pub fn take(
        &mut self,
        constants: &[(String, Value)],
        result: &mut Checked,
        deadlocks: &FixedBitSet,
        term: impl Fn(usize) -> Option<String>,
    ) {
        let constants = constants_text(constants);
        let decisions = result.outcome.strategy.take().into_iter().flat_map(|strategy| strategy.decisions);
        for decision in decisions.filter(|decision| !deadlocks.contains(decision.state)) {
            let updates: Vec<String> =
                decision.updates.iter().map(|(state, memory)| format!("{state}:{memory}")).collect();
            let row = [
                constants.clone(),
                result.property.name.clone(),
                decision.state.to_string(),
                decision.memory.to_string(),
                decision.action,
                updates.join(" "),
                term(decision.state).unwrap_or_default(),
            ];
            self.table.0.push(row.map(Cell::from).to_vec());
        }
    }

    /// `None` if no property had a strategy.
    pub fn csv(&self) -> Option<String> {
        (self.table.0.len() > 1).then(|| self.table.render(Format::Csv, false))
    }
}
