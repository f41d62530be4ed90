//! A path through the states of a model.

use std::fmt;
use std::sync::Arc;

use bigraphs::change;
use bigraphs::language::Model;
use serde::{Serialize, Serializer};

use super::loaded::Stepping;
use super::{Error, State, Value, value};
use crate::formats::text;
use crate::results::graph::Graph;
use crate::{draw, results};

/// A counterexample, a witness, the way to a deadlock or a random run. It prints whole.
#[derive(Clone, Copy)]
pub struct Path<'a> {
    pub(super) path: &'a results::Path,
    pub(super) model: Option<&'a Model>,
}

/// A state of a [`Path`], with the step that led to it.
#[derive(Clone, Copy, Debug)]
pub struct Step<'a>(&'a results::Step);

/// One application of one rule. It prints as what it changed, in the form `before --> after`.
#[derive(Clone, Copy, Debug)]
pub struct Rewriting<'a>(pub(super) &'a change::Rewriting);

impl<'a> Path<'a> {
    /// Such as `counterexample of 3 steps`.
    pub fn title(&self) -> String {
        self.path.title()
    }

    /// The first is where the path starts, and has no rules.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = Step<'a>> + use<'a> {
        self.path.steps.iter().map(Step)
    }

    /// If it ends in a cycle, the position among the steps of the state that the last step returns to.
    pub fn cycle(&self) -> Option<usize> {
        self.path.cycle
    }

    /// As SVG. The states are drawn if they were kept, with [`PathDetail::Pictures`](crate::PathDetail::Pictures).
    pub fn picture(&self) -> String {
        draw::path_picture(self.path, self.model)
    }

    /// An element of HTML that needs nothing else. If the states were kept, pointing at one shows its bigraph.
    pub fn html(&self) -> Result<String, Error> {
        Ok(draw::explorer(&Graph::of_path(self.path), self.model)?)
    }

    /// The state of each of its [steps](Self::steps). `None` unless they were kept: for a verdict with
    /// [`PathDetail::Pictures`](crate::PathDetail::Pictures), and for a random run by its [`Simulation`](crate::Simulation).
    pub fn states(&self) -> Option<Vec<State>> {
        let stepping = Stepping::new(Arc::new(self.model?.clone()), None);
        self.path.steps.iter().map(|step| Some(State::new(step.bigraph.clone()?, &stepping))).collect()
    }
}

impl<'a> Step<'a> {
    /// The number of the state in its state space. In a random run it has no meaning.
    pub fn state(&self) -> usize {
        self.0.state
    }

    /// When a random run arrived here. Without rates, time counts steps.
    pub fn time(&self) -> Option<f64> {
        self.0.time
    }

    /// The action that was chosen, in an MDP.
    pub fn action(&self) -> Option<&'a str> {
        self.0.action.as_deref()
    }

    /// The rule instances that make up the transition. The loop that is added to a deadlock has none.
    pub fn rules(&self) -> &'a [String] {
        &self.0.rules
    }

    /// What the whole step changed, or for the first, the state itself. `None` in an imported model, and in the middle
    /// of a long path with [`PathDetail::Ends`](crate::PathDetail::Ends).
    pub fn change(&self) -> Option<&'a str> {
        self.0.change.as_deref()
    }

    /// The expressions of [`Properties::show`](crate::Properties::show), with their values in the state.
    pub fn shown(&self) -> impl Iterator<Item = (&'a str, Value)> + use<'a> {
        value::shown(&self.0.shown)
    }

    /// The rewriting by one of the rules, and then those by instantaneous rules.
    pub fn rewritings(&self) -> impl Iterator<Item = Rewriting<'a>> + use<'a> {
        self.0.rewritings.iter().map(Rewriting)
    }
}

impl<'a> Rewriting<'a> {
    /// The rule instance, such as `move(1, "a")`.
    pub fn rule(&self) -> &'a str {
        &self.0.rule
    }

    /// Whether the rule is in an instantaneous class.
    pub fn is_instantaneous(&self) -> bool {
        self.0.is_instantaneous
    }
}

impl fmt::Display for Rewriting<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0.change, f)
    }
}

impl fmt::Display for Path<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&text::path(self.path, None))
    }
}

impl fmt::Debug for Path<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// As `--json` has it.
impl Serialize for Path<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.path.serialize(serializer)
    }
}
