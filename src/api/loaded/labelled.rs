//! What an agent does alone, and what it needs from a context.

use std::fmt;

use bigraphs::debugging::{self, canonical};
use bigraphs::structure::Signature;
use serde::{Serialize, Serializer};

use crate::formats::json;
use crate::formats::table::{Cell, Format, Table};
use crate::results::number::rounded;

/// The answer of [`State::labelled_transitions`](super::State::labelled_transitions). It prints as a table, and
/// serialises as a list of its rows.
#[derive(Clone, Debug, Serialize)]
pub struct LabelledTransitions(Vec<LabelledTransition>);

/// The transitions of an agent by one rule instance that are equal up to renaming, or else all the occurrences of the
/// instance that have no node of the agent.
#[derive(Clone, Debug)]
pub struct LabelledTransition {
    rule: String,
    name: String,
    /// With the target.
    label: Option<(String, String)>,
    rate: f64,
    copies: usize,
}

impl LabelledTransitions {
    pub(super) fn new(rows: Vec<debugging::LabelledTransition>, signature: &Signature) -> Self {
        let row = |debugging::LabelledTransition { rule, name, label, rate, copies }| {
            let label =
                label.map(|(label, result)| (label, canonical(&result, signature).print_briefly(signature, &[])));
            LabelledTransition { rule, name: name.to_string(), label, rate, copies }
        };
        Self(rows.into_iter().map(row).collect())
    }

    /// In the order of the rules. Rate times copies sums to the rate at which the agent in its context takes a step.
    pub fn rows(&self) -> &[LabelledTransition] {
        &self.0
    }
}

impl LabelledTransition {
    /// The rule instance, such as `bind(2)`.
    pub fn rule(&self) -> &str {
        &self.rule
    }

    /// The name of the rule alone.
    pub fn rule_name(&self) -> &str {
        &self.name
    }

    /// What the agent needs of the context, written as a context is: `id` if it needs nothing. `None` for the
    /// occurrences elsewhere.
    pub fn label(&self) -> Option<&str> {
        self.label.as_ref().map(|(label, _)| &**label)
    }

    /// The term that the agent and the label become. `None` for the occurrences elsewhere.
    pub fn target(&self) -> Option<&str> {
        self.label.as_ref().map(|(_, target)| &**target)
    }

    /// Of one copy.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    /// How many such transitions the context offers.
    pub fn copies(&self) -> usize {
        self.copies
    }

    fn label_text(&self) -> &str {
        self.label().unwrap_or("elsewhere")
    }
}

impl fmt::Display for LabelledTransitions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const DIGITS: usize = 6;
        if self.0.is_empty() {
            return writeln!(f, "no rule occurs in the agent, in the context, or across the two");
        }
        let cells = |row: &LabelledTransition| {
            let (rate, copies) = (rounded(row.rate, DIGITS), row.copies.to_string());
            [row.rule(), row.label_text(), &rate, &copies, row.target().unwrap_or_default()].map(Cell::from).to_vec()
        };
        let heading = ["rule", "label", "rate", "copies", "target"].map(Cell::from).to_vec();
        f.write_str(&Table([heading].into_iter().chain(self.0.iter().map(cells)).collect()).render(Format::Text, false))
    }
}

impl Serialize for LabelledTransition {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Keys<'a> {
            rule: &'a str,
            instance: &'a str,
            label: &'a str,
            rate: serde_json::Value,
            copies: usize,
            target: Option<&'a str>,
        }
        let (rule, instance, label, target) = (self.rule_name(), self.rule(), self.label_text(), self.target());
        Keys { rule, instance, label, rate: json::number(self.rate), copies: self.copies, target }.serialize(serializer)
    }
}
