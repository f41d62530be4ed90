//! Strategies, as tables of decisions and as trees.

use dashu::rational::RBig;

use super::{Answer, answer_text, fraction, number};

/// A way to choose actions that attains a minimum or maximum, for the states that it can reach.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Strategy {
    /// The first is for the initial state. Where the strategy uses chance, the decisions among which it draws stand
    /// together.
    pub decisions: Vec<Decision>,
    /// Whether the state alone does not settle the choice, as for step bounds and LTL.
    pub has_memory: bool,
}

/// What a strategy does in one situation.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// The number of the state.
    pub state: usize,
    /// What the strategy remembers on arriving there; 0 if it has no memory.
    pub memory: usize,
    /// A row of the system's matrix.
    pub choice: usize,
    /// The action's name, or where it has none, the rules of the choice or its position in the state.
    pub action: String,
    /// With memory: for each state that may come next, the memory there. A state stands more than once where rules that
    /// lead to it use up different amounts of a budget.
    pub updates: Vec<(usize, usize)>,
    /// The position of each of the updates whose state stands more than once, with the parts of the transition that it is
    /// for.
    pub(crate) parts: Vec<(usize, Vec<usize>)>,
    /// `None` is 1.
    pub(crate) probability: Option<Box<RBig>>,
    /// Of the property from here on.
    pub(crate) value: Option<f64>,
    /// Whether the path so far has settled the property, so that any choice would do.
    pub(crate) is_settled: bool,
}

// A value is never NaN.
impl Eq for Decision {}

impl Strategy {
    /// For each situation, the decisions among which it draws there.
    pub(crate) fn draws(&self) -> impl Iterator<Item = &[Decision]> {
        self.decisions.chunk_by(|a, b| a.situation() == b.situation())
    }
}

impl Decision {
    /// The probability of this decision in its situation. It is 1 unless the strategy uses chance, as one for several
    /// objectives may.
    pub fn probability(&self) -> f64 {
        self.probability.as_ref().map_or(1.0, |probability| probability.to_f64().value())
    }

    /// The same as a fraction such as `1/3`.
    pub fn exact_probability(&self) -> String {
        fraction(self.probability.as_deref().unwrap_or(&RBig::ONE))
    }

    /// The value of the property from this situation on, with what is left of its bounds. `None` where it has none, as
    /// after the path has settled the property.
    pub fn value(&self) -> Option<f64> {
        self.value
    }

    /// Its state and its memory.
    pub(crate) fn situation(&self) -> (usize, usize) {
        (self.state, self.memory)
    }

    /// The situations that may follow it.
    pub(crate) fn successors(&self, matrix: &solvers::Model) -> impl Iterator<Item = (usize, usize)> {
        let targets = if self.updates.is_empty() { &matrix.columns()[matrix.entries(self.choice)] } else { &[] };
        self.updates.iter().copied().chain(targets.iter().map(|&target| (target as usize, 0)))
    }

    /// The memory after a step to a state, by the part at this position in its transition.
    pub(crate) fn next_memory(&self, state: usize, part: usize) -> usize {
        let is_it = |(update, parts): &&(usize, Vec<usize>)| self.updates[*update].0 == state && parts.contains(&part);
        let first = || self.updates.partition_point(|update| update.0 < state);
        self.updates.get(self.parts.iter().find(is_it).map_or_else(first, |split| split.0)).map_or(0, |update| update.1)
    }
}

/// A strategy without memory, as a decision tree over state expressions.
#[derive(Clone, Debug, PartialEq)]
pub struct Tree {
    /// The first is the root.
    pub nodes: Vec<TreeNode>,
    /// The property's answer when the tree makes the choices.
    pub attained: Answer,
    /// The answer of the strategy that it stands in for. `None` if that is the same, within the precision.
    pub optimum: Option<Answer>,
    /// The first few pairs of situations that need different choices, but that the expressions cannot tell apart.
    pub conflicts: Vec<Conflict>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TreeNode {
    /// A test such as `charge <= 3`, with the positions of the nodes for its two outcomes.
    Test { question: String, yes: usize, no: usize },
    /// What to do, such as `fly`, and in how many of the states that the tree reaches it has to choose so.
    Choice { name: String, states: usize },
}

/// Two situations that look alike.
#[derive(Clone, Debug, PartialEq)]
pub struct Conflict {
    /// For each, its state and the choice that it needs. They may differ only in what the strategy remembers.
    pub needs: [(usize, String); 2],
    /// What the expressions are in both, such as `charge = 3`.
    pub shown: String,
}

impl Tree {
    pub fn leaves(&self) -> usize {
        self.nodes.len().div_ceil(2)
    }

    /// Such as `a tree with 3 leaves attains 0.98, the optimum`.
    pub fn summary(&self, digits: usize) -> String {
        let leaves = if self.leaves() == 1 { "1 leaf".into() } else { number::grouped(self.leaves()) + " leaves" };
        let attained = match &self.attained {
            Answer::Truth(Some(false)) => "does not meet the constraints".into(),
            attained if attained.is_unknown() => "attains an unknown value".into(),
            attained => format!("attains {}", answer_text(attained, digits)),
        };
        let optimum = self.optimum.as_ref().map(|optimum| format!("; the optimum is {}", answer_text(optimum, digits)));
        format!("a tree with {leaves} {attained}{}", optimum.as_deref().unwrap_or(", the optimum"))
    }
}

impl std::fmt::Display for Conflict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { needs: [(first, one), (second, other)], shown } = self;
        match (first == second, &**shown) {
            (true, _) => {
                write!(f, "state {first} needs `{one}` or `{other}`, depending on what the strategy remembers")
            }
            (false, "") => write!(f, "state {first} needs `{one}` and state {second} needs `{other}`"),
            (false, _) => {
                write!(f, "state {first} needs `{one}` and state {second} needs `{other}`, but both have {shown}")
            }
        }
    }
}
