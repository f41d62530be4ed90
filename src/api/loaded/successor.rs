//! The steps that a state can take.

use std::fmt;
use std::sync::Arc;

use base::Kind;
use bigraphs::semantics;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value as Json};

use super::state::State;
use super::stepping::Stepping;
use crate::api::{Error, Rewriting};
use crate::formats::json::{self, RewritingKeys};
use crate::formats::text;
use crate::results::escape::plain;
use crate::results::number::rounded;
use crate::results::why::json_value;
use crate::{draw, results};

/// Those of a weight, a rate or a probability in print.
const DIGITS: usize = 6;

/// A step that a [`State`] can take: the occurrences of one rule instance that lead to one state.
///
/// It prints as `bigcheck steps` prints it, on several lines, and serialises as `--json` has it.
#[derive(Clone)]
pub struct Successor {
    step: semantics::Successor,
    of: Arc<Stepping>,
}

impl State {
    /// All its steps: in the order of the rules, and then the tick and the choices of `each` actions. A deadlock has
    /// none. The order depends on the state alone.
    pub fn successors(&self) -> Result<Vec<Successor>, Error> {
        let steps = self.of.ask(|debugger| debugger.successors(self.canonical()))?;
        Ok(steps.into_iter().map(|step| Successor { step, of: Arc::clone(&self.of) }).collect())
    }
}

impl Successor {
    /// `None` unless the model is an MDP. A rule that is in several actions has a successor for each.
    pub fn action(&self) -> Option<&str> {
        self.step.action.as_deref()
    }

    /// In an `each` action, a number that is equal for the branches of one choice, and only for those.
    pub fn choice(&self) -> Option<usize> {
        self.step.choice
    }

    /// The rule instance, such as `move(1, "a")`.
    pub fn rule(&self) -> &str {
        &self.step.rule
    }

    /// The name of the rule alone, such as `move`.
    pub fn rule_name(&self) -> &str {
        &self.step.name
    }

    /// The rule's parameters and then the variables that its redex has found, each with its value as a model writes it.
    pub fn values(&self) -> impl ExactSizeIterator<Item = (&str, String)> {
        self.step.values.iter().map(|(name, value)| (&**name, value.to_string()))
    }

    /// The occurrences of the redex that lead to this state. It is a fraction where the embeddings of one occurrence lead
    /// to different states.
    pub fn occurrences(&self) -> f64 {
        self.step.occurrences
    }

    /// The rule's weight or rate, times the occurrences. It is not normalised to a probability.
    pub fn weight(&self) -> f64 {
        self.step.weight
    }

    /// In a DTMC, its probability. In an MDP, its probability once its action or its choice is taken.
    pub fn probability(&self) -> Option<f64> {
        self.step.probability
    }

    /// In a CTMC, its weight.
    pub fn rate(&self) -> Option<f64> {
        (self.of.model().kind == Kind::Ctmc).then_some(self.step.weight)
    }

    /// What the whole step changes, in the form `before --> after`. Its edges have the names of the printed state.
    pub fn change(&self) -> String {
        self.step.change.clone()
    }

    /// The rewriting by the rule, and then those by instantaneous rules.
    pub fn rewritings(&self) -> impl Iterator<Item = Rewriting<'_>> {
        self.step.rewritings.iter().map(Rewriting)
    }

    /// The state that it leads to.
    pub fn state(&self) -> State {
        State::new(self.step.target().clone(), &self.of)
    }

    /// As SVG: the state before it, and then each rewriting with what it changes marked.
    pub fn picture(&self) -> String {
        let start = results::Step { bigraph: Some(self.step.rewritings[0].before.clone()), ..results::Step::first(0) };
        let step = results::Step {
            action: self.action().map(String::from),
            rules: vec![self.step.rule.clone()],
            rewritings: self.step.rewritings.to_vec(),
            bigraph: Some(self.step.target().clone()),
            ..results::Step::first(1)
        };
        let path = results::Path { evidence: results::Evidence::Witness, steps: vec![start, step], cycle: None };
        draw::titled_path_picture(&format!("A step by {}", self.rule()), &path, Some(self.of.model()))
    }
}

impl fmt::Display for Successor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let semantics::Successor { rule, occurrences, weight, rewritings, .. } = &self.step;
        match (self.action(), self.choice()) {
            (Some(action), Some(choice)) => write!(f, "[{}, choice {}] ", plain(action), choice + 1)?,
            (Some(action), None) if action != rule => write!(f, "[{}] ", plain(action))?,
            _ => {}
        }
        let count = if occurrences.fract() == 0.0 { occurrences.to_string() } else { rounded(*occurrences, DIGITS) };
        write!(f, "{}: {count} occurrence{}", plain(rule), if *occurrences == 1.0 { "" } else { "s" })?;
        if let Some(probability) = self.probability() {
            write!(f, ", weight {}, probability {}", rounded(*weight, DIGITS), rounded(probability, DIGITS))?;
        } else if let Some(rate) = self.rate() {
            write!(f, ", rate {}", rounded(rate, DIGITS))?;
        }
        write!(f, "\n  {}", plain(&rewritings[0].change.to_string()))?;
        text::settling_lines(&rewritings[1..], false).try_for_each(|line| write!(f, "\n  {line}"))
    }
}

impl fmt::Debug for Successor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Successor").field(&self.rule()).field(&self.weight()).field(&self.state()).finish()
    }
}

impl Serialize for Successor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Keys<'a> {
            action: Option<&'a str>,
            choice: Option<usize>,
            rule: &'a str,
            instance: &'a str,
            values: Map<String, Json>,
            occurrences: Json,
            weight: Json,
            #[serde(skip_serializing_if = "Option::is_none")]
            probability: Option<Json>,
            #[serde(skip_serializing_if = "Option::is_none")]
            rate: Option<Json>,
            change: String,
            rewritings: Vec<RewritingKeys<'a>>,
            target: String,
        }
        let (occurrences, whole) = (self.occurrences(), self.occurrences() as u64);
        Keys {
            action: self.action(),
            choice: self.choice().map(|choice| choice + 1),
            rule: self.rule_name(),
            instance: self.rule(),
            values: self
                .step
                .values
                .iter()
                .map(|(name, value)| (name.to_string(), json_value(&value.simplest())))
                .collect(),
            occurrences: if whole as f64 == occurrences { whole.into() } else { json::number(occurrences) },
            weight: json::number(self.weight()),
            probability: self.probability().map(json::number),
            rate: self.rate().map(json::number),
            change: self.change(),
            rewritings: self.step.rewritings.iter().map(RewritingKeys::from).collect(),
            target: self.state().to_string(),
        }
        .serialize(serializer)
    }
}
