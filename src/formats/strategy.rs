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
    /// Adds the strategy of `result`, if it has one. `term` writes a state in the model language.
    pub fn add(
        &mut self,
        constants: &[(String, Value)],
        result: &Checked,
        deadlocks: &FixedBitSet,
        term: impl Fn(usize) -> Option<String>,
    ) {
        let Some(strategy) = &result.outcome.strategy else { return };
        let constants = constants_text(constants);
        for decision in strategy.decisions.iter().filter(|decision| !deadlocks.contains(decision.state)) {
            let updates: Vec<String> =
                decision.updates.iter().map(|(state, memory)| format!("{state}:{memory}")).collect();
            let row = [
                constants.clone(),
                result.property.name.clone(),
                decision.state.to_string(),
                decision.memory.to_string(),
                decision.action.clone(),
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
