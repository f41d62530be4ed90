//! A path through the states of a model.

use bigraphs::change::Rewriting;
use bigraphs::structure::Bigraph;

use super::{Shown, number};
use crate::system::System;

/// A counterexample, a witness, the way to a deadlock or a random run.
#[derive(Clone, Debug)]
pub struct Path {
    pub evidence: Evidence,
    /// The first is where the path starts, and has no rules.
    pub steps: Vec<Step>,
    /// For a lasso, the position in `steps` of the state that the last step returns to.
    pub cycle: Option<usize>,
}

/// What a path shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Evidence {
    /// It breaks an `A [ ... ]`.
    Counterexample,
    /// It satisfies an `E [ ... ]`.
    Witness,
    /// It is the most probable path to a target that is reached too often, and has this probability.
    MostProbable(f64),
    /// It is the most probable path to a state from which the goal is lost, and has this probability. On an MDP it
    /// follows the strategy that fails the threshold.
    Lost(f64),
    /// It is a shortest path to a deadlock.
    Deadlock,
    /// It was drawn at random.
    Random,
}

/// A state of a path, with the step that led to it.
#[derive(Clone, Debug, Default)]
pub struct Step {
    pub state: usize,
    /// When a random run arrived here. Without rates, time counts steps.
    pub time: Option<f64>,
    /// The row of the matrix that was taken. `None` at the start and in a random run.
    pub choice: Option<usize>,
    pub action: Option<String>,
    /// The rule instances that make up the transition. The loop added to a deadlock has none.
    pub rules: Vec<String>,
    /// As terms of the model language. The first step has the whole initial state. `None` in an imported model, and
    /// for a step that no output shows.
    pub change: Option<String>,
    /// The rewriting by one of `rules`, and then those by instantaneous rules. Empty wherever `change` is `None`.
    pub rewritings: Vec<Rewriting>,
    /// The state itself. Kept only for pictures.
    pub bigraph: Option<Bigraph>,
    pub shown: Shown,
}

impl Path {
    /// A short form shows this many steps from the start, and twice as many before the end.
    const OPENING: usize = 4;

    /// The steps that the short form of a path with `length` steps leaves out.
    pub fn middle(length: usize) -> std::ops::Range<usize> {
        if length > 4 * Self::OPENING { Self::OPENING + 1..length - 2 * Self::OPENING } else { 0..0 }
    }

    /// Such as `counterexample of 3 steps`.
    pub fn title(&self) -> String {
        let steps = number::counted(self.steps.len() - 1, "step");
        match self.evidence {
            Evidence::Counterexample => format!("counterexample of {steps}"),
            Evidence::Witness => format!("witness of {steps}"),
            Evidence::MostProbable(p) => {
                format!("most probable path, of {steps} and probability {}", number::rounded(p, 6))
            }
            Evidence::Lost(p) => {
                format!("most probable path that loses the goal, of {steps} and probability {}", number::rounded(p, 6))
            }
            Evidence::Deadlock => format!("shortest path to a deadlock, of {steps}"),
            Evidence::Random => format!("random run of {steps}"),
        }
    }
}

impl Step {
    /// The start of a path.
    pub fn first(state: usize) -> Self {
        Self { state, ..Self::default() }
    }

    /// The step along a transition of a choice.
    pub fn along(system: &dyn System, choice: usize, transition: usize) -> Self {
        let (action, rules) = (system.action(choice).map(String::from), system.rules(transition));
        Self { choice: Some(choice), action, rules, ..Self::first(system.matrix().columns()[transition] as usize) }
    }

    /// Such as `[send] send_fail`.
    pub fn cause(&self) -> String {
        let action =
            self.action.iter().filter(|&action| !self.rules.contains(action)).map(|action| format!("[{action}]"));
        action.chain((!self.rules.is_empty()).then(|| self.rules.join(", "))).collect::<Vec<_>>().join(" ")
    }
}
