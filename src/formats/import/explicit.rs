//! The files' contents as a [`System`].

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use super::labels::{Labels, as_set};
use super::numbers::{Numbers, Scalar};
use super::rewards::Structure;
use super::transitions::{Transition, Transitions};
use super::variables::Variables;
use crate::system::{Atom, Parts, Rewards, System, Variable};
use base::Kind;
use base::source::Diagnostic;
use bigraphs::structure::Bigraph;

/// A bound on the rounding errors of reading a number, rescaling its choice, and weighing and summing its rewards.
const RELATIVE_ERROR: f64 = 7.0 * f64::EPSILON;

/// What the files of a model hold, in whatever format.
pub struct Contents {
    pub transitions: Transitions,
    pub numbers: Numbers,
    pub labels: Labels,
    pub structures: Vec<Structure>,
    pub variables: Variables,
}

/// An imported model. Its steps are kept beside the matrix, for exact values and the names of actions.
pub struct Explicit {
    transitions: Transitions,
    numbers: Numbers,
    labels: Labels,
    structures: Vec<Structure>,
    variables: Variables,
    matrix: solvers::Model,
    /// For each choice, the position of its first step. The number of all steps comes last.
    first_steps: Vec<usize>,
    /// In order. There is at least one.
    initial: Vec<usize>,
    deadlocks: FixedBitSet,
    unexplored: FixedBitSet,
}

/// The steps that make up each entry of a choice. A file may have several rows for one.
fn by_target(steps: &[Transition]) -> impl Iterator<Item = &[Transition]> {
    steps.chunk_by(|first, second| first.target == second.target)
}

fn weight<'a, T: Scalar>(steps: impl IntoIterator<Item = &'a Transition>, values: &[T]) -> T {
    T::total(steps.into_iter().map(|step| step.weight.of(values)))
}

/// What the weights of a choice are divided by, so that probabilities sum to exactly 1.
fn scale<T: Scalar>(kind: Kind, steps: &[Transition], values: &[T]) -> T {
    if kind == Kind::Ctmc { T::from(1) } else { weight(steps, values) }
}

fn entries<T: Scalar>(transitions: &Transitions, values: &[T]) -> Vec<T> {
    let of_choice = |steps| {
        let scale = scale(transitions.kind, steps, values);
        by_target(steps).map(move |steps| weight(steps, values) / scale.clone())
    };
    transitions.choices().flat_map(of_choice).collect()
}

impl Explicit {
    pub fn new(Contents { transitions, numbers, labels, structures, variables }: Contents) -> Result<Self, Diagnostic> {
        let (mut choice_starts, mut row_starts, mut first_steps, mut columns) =
            (Vec::new(), vec![0], vec![0], Vec::new());
        for (choice, steps) in transitions.choices().enumerate() {
            choice_starts.resize(steps[0].source as usize + 1, choice);
            columns.extend(by_target(steps).map(|steps| steps[0].target));
            row_starts.push(columns.len());
            first_steps.push(first_steps[choice] + steps.len());
        }
        choice_starts.push(row_starts.len() - 1);
        let kind = transitions.kind.into();
        let values = entries(&transitions, &numbers.floats);
        let matrix = solvers::Model::new(kind, choice_starts, row_starts, columns, values, RELATIVE_ERROR)
            .map_err(|error| Diagnostic::new(error.to_string()))?;
        let deadlocks =
            &as_set(&labels.deadlocks, transitions.states) | &as_set(&transitions.without_rows, transitions.states);
        // An export that a limit cut short gives its unexplored states this label and a loop.
        let labelled = labels.named.iter().filter(|(name, _)| name == "unexplored").flat_map(|(_, states)| states);
        let only_loops = |&state: &u32| {
            let choices = matrix.choices(state as usize);
            choices.len() == 1 && matrix.columns()[matrix.entries(choices.start)] == [state]
        };
        let mut unexplored = as_set(&Vec::from_iter(labelled.copied().filter(only_loops)), transitions.states);
        unexplored.difference_with(&deadlocks);
        let named = [&labels.initial[..], &transitions.initial[..]].into_iter().find(|states| !states.is_empty());
        let initial: Vec<usize> = named.unwrap_or(&[0]).iter().map(|&state| state as usize).collect();
        Ok(Self {
            transitions,
            numbers,
            labels,
            structures,
            variables,
            matrix,
            first_steps,
            initial,
            deadlocks,
            unexplored,
        })
    }

    fn steps(&self, choice: usize) -> &[Transition] {
        &self.transitions.steps[self.first_steps[choice]..self.first_steps[choice + 1]]
    }

    fn action_of(&self, step: &Transition) -> Option<&str> {
        step.action.map(|action| &*self.transitions.actions[action as usize])
    }

    fn rewards_in<T: Scalar>(&self, structure: usize, values: &[T]) -> Rewards<T> {
        let (structure, mut rewards) = (&self.structures[structure], Rewards::default());
        for &(state, reward) in &structure.states {
            rewards.states.resize(self.matrix.states(), T::default());
            rewards.states[state] = reward.of(values);
        }
        let mut rest = &structure.steps[..];
        for choice in (0..self.matrix.rows()).filter(|_| !structure.steps.is_empty()) {
            let count = rest.iter().take_while(|&&(step, _)| step < self.first_steps[choice + 1]).count();
            let rewarded = rest.split_off(..count).unwrap_or_default().iter();
            let earned =
                rewarded.map(|&(step, reward)| self.transitions.steps[step].weight.of(values) * reward.of(values));
            rewards.choices.push(T::total(earned) / scale(self.kind(), self.steps(choice), values));
        }
        rewards
    }

    fn fires(&self, step: &Transition, name: Option<&str>) -> bool {
        let added = step.source == step.target
            && (self.deadlocks.contains(step.source as usize) || self.unexplored.contains(step.source as usize));
        !added && (name.is_none() || name == self.action_of(step))
    }

    /// Each step is a part.
    fn parts_in<T: Scalar>(&self, values: &[T]) -> Parts<T> {
        let (mut starts, mut weights) = (vec![0], Vec::new());
        for steps in self.transitions.choices() {
            let scale = scale(self.kind(), steps, values);
            for steps in by_target(steps) {
                weights.extend(steps.iter().map(|step| step.weight.of(values) / scale.clone()));
                starts.push(weights.len());
            }
        }
        Parts { starts, weights }
    }

    fn firings_in<T: Scalar>(&self, name: Option<&str>, values: &[T]) -> Vec<T> {
        let fires = |step: &&Transition| self.fires(step, name);
        self.transitions
            .choices()
            .map(|steps| weight(steps.iter().filter(fires), values) / scale(self.kind(), steps, values))
            .collect()
    }

    fn values(&self, variable: usize) -> Result<&[f64], Diagnostic> {
        Ok(&self.variables.values.as_ref().map_err(Clone::clone)?[variable])
    }

    fn label(&self, atom: &Atom) -> Result<FixedBitSet, Diagnostic> {
        match atom {
            Atom::Imported(label) => Ok(as_set(&self.labels.named[*label].1, self.matrix.states())),
            Atom::Variable(variable) => {
                let mut states = FixedBitSet::with_capacity(self.matrix.states());
                self.values(*variable)?.iter().enumerate().for_each(|(state, &value)| states.set(state, value != 0.0));
                Ok(states)
            }
            _ => Err(Diagnostic::new("the states of an imported model are not bigraphs")),
        }
    }
}

impl System for Explicit {
    fn kind(&self) -> Kind {
        self.transitions.kind
    }

    fn matrix(&self) -> &solvers::Model {
        &self.matrix
    }

    fn exact_entries(&self) -> Option<Vec<RBig>> {
        Some(entries(&self.transitions, &self.numbers.rationals()?))
    }

    fn initial(&self) -> usize {
        self.initial[0]
    }

    fn initial_states(&self) -> Vec<usize> {
        self.initial.clone()
    }

    fn deadlocks(&self) -> &FixedBitSet {
        &self.deadlocks
    }

    fn unexplored(&self) -> &FixedBitSet {
        &self.unexplored
    }

    fn holds(&self, atoms: &[Atom]) -> Result<Vec<FixedBitSet>, Diagnostic> {
        atoms.iter().map(|atom| self.label(atom)).collect()
    }

    fn count(&self, atom: &Atom) -> Result<Vec<f64>, Diagnostic> {
        if let Atom::Variable(variable) = atom {
            return self.values(*variable).map(Vec::from);
        }
        let states = self.label(atom)?;
        Ok((0..states.len()).map(|state| f64::from(states.contains(state))).collect())
    }

    fn reward_names(&self) -> Vec<Option<String>> {
        self.structures.iter().map(|structure| structure.name.clone()).collect()
    }

    fn rewards(&self, structure: usize) -> Result<Rewards<f64>, Diagnostic> {
        self.structures[structure].require_usable()?;
        let floats = &self.numbers.floats;
        let rewards = self.rewards_in(structure, floats);
        let loses_digits = self.structures[structure].steps.iter().any(|&(step, reward)| {
            reward.of(floats) > 0.0 && !(self.transitions.steps[step].weight.of(floats) * reward.of(floats)).is_normal()
        });
        if loses_digits || rewards.choices.iter().any(|reward| !reward.is_finite()) {
            return Err(Diagnostic::new("a transition's reward times its weight is not between 2.3e-308 and 1.7e308"));
        }
        Ok(rewards)
    }

    fn exact_rewards(&self, structure: usize) -> Result<Option<Rewards<RBig>>, Diagnostic> {
        self.structures[structure].require_usable()?;
        Ok(self.numbers.rationals().map(|values| self.rewards_in(structure, &values)))
    }

    fn firings(&self, name: Option<&str>) -> Vec<f64> {
        self.firings_in(name, &self.numbers.floats)
    }

    fn exact_firings(&self, name: Option<&str>) -> Option<Vec<RBig>> {
        Some(self.firings_in(name, &self.numbers.rationals()?))
    }

    fn parts(&self) -> Parts<f64> {
        self.parts_in(&self.numbers.floats)
    }

    fn exact_parts(&self) -> Option<Parts<RBig>> {
        Some(self.parts_in(&self.numbers.rationals()?))
    }

    fn part_firings(&self, name: Option<&str>) -> FixedBitSet {
        let (steps, mut parts) = (&self.transitions.steps, FixedBitSet::with_capacity(self.transitions.steps.len()));
        parts.extend((0..steps.len()).filter(|&part| self.fires(&steps[part], name)));
        parts
    }

    fn part_rewards(&self, structure: usize) -> Result<Option<Vec<RBig>>, Diagnostic> {
        let structure = &self.structures[structure];
        structure.require_usable()?;
        if structure.steps.is_empty() {
            return Ok(None);
        }
        let too_long = || Diagnostic::new("a number of the model has too many digits to be held exactly");
        let values = self.numbers.rationals().ok_or_else(too_long)?;
        let mut earned = vec![RBig::ZERO; self.transitions.steps.len()];
        structure.steps.iter().for_each(|&(step, reward)| earned[step] += reward.of(&values));
        let varies = |ends: &[usize]| earned[ends[0]..ends[1]].windows(2).any(|pair| pair[0] != pair[1]);
        Ok(self.first_steps.windows(2).any(varies).then_some(earned))
    }

    fn action(&self, choice: usize) -> Option<&str> {
        let steps = self.steps(choice);
        self.action_of(&steps[0]).filter(|_| steps.iter().all(|step| step.action == steps[0].action))
    }

    /// The rows of a chain may each name an action, which then stands for a rule.
    fn rules(&self, transition: usize) -> Vec<String> {
        if self.transitions.actions.is_empty() || self.matrix.kind() == solvers::Kind::Mdp {
            return Vec::new();
        }
        // Bisects for the choice that has this entry.
        let (mut choice, mut end) = (0, self.matrix.rows());
        while end - choice > 1 {
            let middle = choice.midpoint(end);
            if self.matrix.entries(middle).start <= transition {
                choice = middle;
            } else {
                end = middle;
            }
        }
        let steps =
            by_target(self.steps(choice)).nth(transition - self.matrix.entries(choice).start).unwrap_or_default();
        steps.iter().filter_map(|step| self.action_of(step)).map(String::from).collect()
    }

    fn state(&self, _: usize) -> Option<Bigraph> {
        None
    }

    fn variables(&self) -> &[Variable] {
        &self.variables.declared
    }
}
