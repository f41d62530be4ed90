//! Optimal strategies as one CSV table.

use super::table::{Cell, Format, Table};
use crate::results::{Answer, Checked, Decision, constants_text, number, value_text};
use crate::system::System;
use bigraphs::structure::Value;

/// The expressions that are shown follow these.
const HEADING: [&str; 11] = [
    "constants",
    "property",
    "state",
    "memory",
    "action",
    "next_memory",
    "term",
    "value",
    "rule",
    "values",
    "probability",
];

/// The decisions of every strategy so far.
#[derive(Debug)]
pub struct Strategies {
    table: Table,
    /// Those that the precision vouches for.
    digits: usize,
}

impl Strategies {
    pub fn new(precision: f64) -> Self {
        Self { table: Table(Vec::new()), digits: number::digits(precision) }
    }

    /// Adds the strategy of `result`, if it has one. `term` writes a state in the model language.
    pub fn add(
        &mut self,
        constants: &[(String, Value)],
        Checked { property, outcome }: &Checked,
        system: &dyn System,
        term: impl Fn(usize) -> Option<String>,
    ) {
        let Some(strategy) = &outcome.strategy else { return };
        let constants = constants_text(constants);
        let has_steps = |state| !system.deadlocks().contains(state) && !system.unexplored().contains(state);
        for decision in strategy.decisions.iter().filter(|decision| has_steps(decision.state)) {
            let shown = outcome.shown.get(&decision.state).into_iter().flat_map(|shown| &shown.0);
            if self.table.0.is_empty() {
                let heading = |name: &str| if HEADING.contains(&name) { format!("({name})") } else { name.into() };
                let names = HEADING.map(String::from).into_iter().chain(shown.clone().map(|(name, _)| heading(name)));
                self.table.0.push(names.map(Cell::from).collect());
            }
            let rule = system.choice_rule(decision.choice);
            let values =
                rule.iter().flat_map(|rule| &rule.values).map(|(name, it)| format!("{name} = {}", value_text(it)));
            let row = [
                constants.clone(),
                property.name.clone(),
                decision.state.to_string(),
                decision.memory.to_string(),
                decision.action.clone(),
                updates(decision, system),
                term(decision.state).unwrap_or_default(),
                decision.value.map(|value| number::rounded(value, self.digits)).unwrap_or_default(),
                rule.as_ref().map(|rule| rule.name.to_string()).unwrap_or_default(),
                Vec::from_iter(values).join(", "),
                number::full(decision.probability()),
            ];
            self.table.0.push(row.into_iter().chain(shown.map(|(_, value)| cell(value))).map(Cell::from).collect());
        }
    }

    /// `None` if no property had a strategy.
    pub fn csv(&self) -> Option<String> {
        (!self.table.0.is_empty()).then(|| self.table.render(Format::Csv, false))
    }
}

/// Each is `state:memory`. Where the memory depends on the rule that leads to a state, it is `state/rule:memory`.
fn updates(decision: &Decision, system: &dyn System) -> String {
    let (matrix, mut texts) = (system.matrix(), Vec::new());
    for (position, &(state, memory)) in decision.updates.iter().enumerate() {
        let Some((_, parts)) = decision.parts.iter().find(|(update, _)| *update == position) else {
            texts.push(format!("{state}:{memory}"));
            continue;
        };
        let transition = matrix.entries(decision.choice).find(|&entry| matrix.columns()[entry] as usize == state);
        let rules = transition.map(|transition| system.part_rules(transition)).unwrap_or_default();
        let name = |&part: &usize| rules.get(part).map_or_else(|| part.to_string(), ToString::to_string);
        texts.extend(parts.iter().map(|part| format!("{state}/{}:{memory}", name(part))));
    }
    texts.join(" ")
}

/// An unknown value is left empty.
fn cell(value: &Answer) -> String {
    match value {
        Answer::Truth(truth) => truth.map(|truth| truth.to_string()),
        Answer::Number(estimate) => estimate.value.map(number::full),
        Answer::Range(..) | Answer::Front(_) => None,
    }
    .unwrap_or_default()
}
