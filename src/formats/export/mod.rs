//! A transition system and its states, in the formats of other tools.

pub mod bigraph;
pub mod dot;
pub mod drn;
pub mod json;
pub mod prism;

use std::collections::{HashMap, HashSet};

use fixedbitset::FixedBitSet;

use crate::system::{Rewards, System};
use base::Kind;
use base::source::Diagnostic;

type Lookup<'a, T> = Box<dyn Fn(usize) -> T + 'a>;

/// What is written of a state space, or of one run.
pub struct Graph<'a> {
    pub kind: Kind,
    /// Deadlocks and unexplored states have an added loop.
    pub matrix: &'a solvers::Model,
    pub initial: usize,
    pub deadlocks: &'a FixedBitSet,
    pub unexplored: &'a FixedBitSet,
    pub labels: Vec<(String, FixedBitSet)>,
    /// Empty if the model has no rewards. Plain `R` means the first.
    pub rewards: Vec<(String, Rewards<f64>)>,
    /// By choice.
    pub action: Lookup<'a, Option<&'a str>>,
    /// By entry of the matrix.
    pub rules: Lookup<'a, Vec<String>>,
    /// By state, in the model language.
    pub term: Lookup<'a, Option<String>>,
}

/// One entry of the matrix.
#[derive(Clone, Copy)]
struct Transition {
    source: usize,
    choice: usize,
    entry: usize,
    target: usize,
    weight: f64,
}

impl<'a> Graph<'a> {
    /// Without labels, rewards and terms.
    pub fn of(system: &'a dyn System) -> Self {
        Self {
            kind: system.kind(),
            matrix: system.matrix(),
            initial: system.initial(),
            deadlocks: system.deadlocks(),
            unexplored: system.unexplored(),
            labels: Vec::new(),
            rewards: Vec::new(),
            action: Box::new(|choice| system.action(choice)),
            rules: Box::new(|entry| system.rules(entry)),
            term: Box::new(|_| None),
        }
    }

    fn has_added_loop(&self, state: usize) -> bool {
        self.deadlocks.contains(state) || self.unexplored.contains(state)
    }

    fn transitions(&self, with_added_loops: bool) -> impl Iterator<Item = Transition> + Clone {
        let matrix = self.matrix;
        let sources = (0..matrix.states()).filter(move |&state| with_added_loops || !self.has_added_loop(state));
        sources.flat_map(move |source| {
            matrix.choices(source).flat_map(move |choice| {
                matrix.entries(choice).map(move |entry| {
                    let (target, weight) = (matrix.columns()[entry] as usize, matrix.values()[entry]);
                    Transition { source, choice, entry, target, weight }
                })
            })
        })
    }

    /// The sum of a choice's rates.
    fn exit_rate(&self, choice: usize) -> f64 {
        self.matrix.values()[self.matrix.entries(choice)].iter().sum()
    }

    /// What one step by this choice earns.
    fn step_reward(&self, rewards: &Rewards<f64>, choice: usize) -> f64 {
        match rewards.choices.get(choice) {
            Some(reward) if self.kind == Kind::Ctmc => reward / self.exit_rate(choice),
            reward => reward.copied().unwrap_or_default(),
        }
    }

    /// The names of `labels` as PRISM and Storm can read them.
    pub fn label_names(&self) -> Vec<String> {
        identifiers(self.labels.iter().map(|(name, _)| name.as_str()), &["init", "deadlock", "unexplored"])
    }

    /// `init`, `deadlock`, `unexplored` if there is such a state, and then `labels`.
    fn all_labels(&self) -> Vec<(String, Lookup<'_, bool>)> {
        let mut labels: Vec<(String, Lookup<'_, bool>)> =
            vec![("init".into(), Box::new(|state| state == self.initial))];
        let unexplored = (!self.unexplored.is_clear()).then_some(("unexplored".into(), self.unexplored));
        let own = self.label_names().into_iter().zip(self.labels.iter().map(|(_, states)| states));
        for (name, states) in [("deadlock".into(), self.deadlocks)].into_iter().chain(unexplored).chain(own) {
            labels.push((name, Box::new(|state| states.contains(state))));
        }
        labels
    }

    /// For each action, its name as PRISM and Storm can read it.
    fn action_names(&self) -> HashMap<&'a str, String> {
        let mut seen = HashSet::new();
        let names: Vec<&str> =
            (0..self.matrix.rows()).filter_map(&self.action).filter(|name| seen.insert(*name)).collect();
        names.iter().copied().zip(identifiers(names.iter().copied(), &[])).collect()
    }
}

/// The reward structures of a system. Those of a bigraph model follow their sum, `total`, which is what plain `R` means.
pub fn rewards(system: &dyn System, of_bigraphs: bool) -> Result<Vec<(String, Rewards<f64>)>, Diagnostic> {
    let given = system.reward_names();
    let names = identifiers(given.iter().map(|name| name.as_deref().unwrap_or("unnamed")), &[]);
    let named = |(at, name)| Ok((name, system.rewards(at)?));
    let mut all: Vec<(String, Rewards<f64>)> =
        names.into_iter().enumerate().map(named).collect::<Result<_, Diagnostic>>()?;
    if let (true, [(_, states), (_, actions)]) = (of_bigraphs, &all[..]) {
        let total = Rewards { states: states.states.clone(), choices: actions.choices.clone() };
        if total.states.is_empty() && total.choices.is_empty() {
            return Ok(Vec::new());
        }
        all.insert(0, ("total".into(), total));
    }
    Ok(all)
}

/// Distinct identifiers. A name that is one already stays as it is; in the others, `_` stands for what cannot be read.
fn identifiers<'a>(names: impl Iterator<Item = &'a str> + Clone, reserved: &[&str]) -> Vec<String> {
    let plain = |name: &str| {
        let start = if name.starts_with(|c: char| !c.is_ascii_digit()) { "" } else { "_" };
        start.chars().chain(name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })).collect::<String>()
    };
    let kept: HashSet<&str> = names.clone().filter(|name| plain(name) == *name).collect();
    let mut taken: HashSet<String> = reserved.iter().map(ToString::to_string).collect();
    let identifier = |name: &str| {
        let mut identifier = plain(name);
        while taken.contains(&identifier) || (identifier != name && kept.contains(identifier.as_str())) {
            identifier.push('_');
        }
        taken.insert(identifier.clone());
        identifier
    };
    names.map(identifier).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identifiers_are_distinct_and_good_names_stay() {
        let names = ["a'", "a_", "init", "p_0.5", "1\"\n", "a_", ""];
        assert_eq!(identifiers(names.into_iter(), &["init"]), ["a__", "a_", "init_", "p_0_5", "_1__", "a___", "_"]);
    }
}
