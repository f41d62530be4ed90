//! The smallest model that is bisimilar to a system and keeps the labels and rewards of its export.

use std::hash::Hash;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;
use hashbrown::{HashMap, HashSet};
use solvers::bisimulation::{self, Colours};

use super::content::Export;
use super::names::Reader;
use super::rewards::{Amounts, Structure, weighted_mean};
use crate::formats::import::simplest;
use crate::system::{Atom, Rewards, System};
use base::source::Diagnostic;
use base::{Kind, Limits, Stop};
use bigraphs::language::Model;
use bigraphs::structure::Bigraph;

/// A state stands for a class of the original's, and is shown as the first of them.
pub struct Quotient<'a> {
    original: &'a dyn System,
    merged: bisimulation::Quotient,
    deadlocks: FixedBitSet,
    unexplored: FixedBitSet,
    /// By choice.
    actions: Vec<Option<&'a str>>,
    pub labels: Vec<(String, FixedBitSet)>,
    pub rewards: Vec<Structure>,
    /// False if some weight or reward is irrational, so that it was compared as a float.
    pub is_exact: bool,
}

/// Gives things different colours wherever they have different colours or keys now.
fn refine<K: Hash + Eq>(colours: &mut Vec<u32>, keys: impl ExactSizeIterator<Item = K>) {
    let mut numbers = HashMap::new();
    colours.resize(colours.len().max(keys.len()), 0);
    for (colour, key) in colours.iter_mut().zip(keys) {
        let next = numbers.len() as u32;
        *colour = *numbers.entry((*colour, key)).or_insert(next);
    }
}

/// Stands in for exact entries: different floats stay different, and those of simple fractions add up as they should.
fn entries_from_floats(matrix: &solvers::Model, limits: &Limits) -> Result<Vec<RBig>, Diagnostic> {
    let (mut known, mut entries, mut poll) = (HashMap::new(), Vec::new(), base::Poll::default());
    for own in (0..matrix.rows()).map(|row| matrix.entries(row)) {
        poll.tick(limits, 16 * own.len())?;
        let rational = |&value: &f64| known.entry(value.to_bits()).or_insert_with(|| simplest(value)).clone();
        entries.extend(matrix.values()[own.clone()].iter().map(rational));
        let total = entries[own.clone()].iter().fold(RBig::ZERO, |sum, entry| sum + entry);
        if matrix.kind() != solvers::Kind::Ctmc && !total.is_one() {
            entries[own].iter_mut().for_each(|entry| *entry /= &total);
        }
    }
    Ok(entries)
}

impl<'a> Quotient<'a> {
    /// Deadlocks and unexplored states are merged only with their like. Being initial tells no states apart.
    pub fn new(
        original: &'a dyn System,
        labels: &[(String, FixedBitSet)],
        rewards: &[Structure],
        limits: &Limits,
    ) -> Result<Self, Diagnostic> {
        let (matrix, entries) = (original.matrix(), original.exact_entries());
        limits.check()?;
        let mut is_exact = entries.is_some();
        let entries = entries.map_or_else(|| entries_from_floats(matrix, limits), Ok)?;
        let [mut by_state, mut by_choice, mut by_transition] = Default::default();
        let (export, nothing) = (Export::new(original, labels, rewards), FixedBitSet::new());
        let mut held = export.all_labels(&nothing, Reader::Storm).1;
        refine(
            &mut by_state,
            (0..matrix.states()).map(|state| held.of(state).collect::<smallvec::SmallVec<[usize; 4]>>()),
        );
        let mut exact = Vec::new();
        for structure in rewards {
            let (amounts, is_rational) = structure.exact(original)?;
            limits.check()?;
            refine(&mut by_state, amounts.states.iter());
            refine(&mut by_choice, amounts.choices.iter());
            refine(&mut by_transition, amounts.transitions.iter());
            is_exact &= is_rational;
            exact.push(amounts);
        }
        let mut colours = Colours::of_states(&by_state);
        (colours.choices, colours.transitions) = (&by_choice, &by_transition);
        let merged = bisimulation::Quotient::new(matrix, &entries, colours, limits).map_err(|error| match error {
            solvers::SolveError::Stopped => limits.reached().unwrap_or(Stop::Memory).into(),
            other => Diagnostic::new(format!("the model cannot be minimised: {other}")),
        })?;
        let image = |states: &FixedBitSet| {
            let mut image = FixedBitSet::with_capacity(merged.model().states());
            image.extend(states.ones().map(|state| merged.state_of(state)));
            image
        };
        let structure = |(structure, exact): (&Structure, Amounts<RBig>)| {
            structure.with_amounts(merged_amounts(&merged, matrix, &entries, &exact).rounded())
        };
        Ok(Self {
            original,
            deadlocks: image(original.deadlocks()),
            unexplored: image(original.unexplored()),
            actions: actions(original, &merged),
            labels: labels.iter().map(|(name, states)| (name.clone(), image(states))).collect(),
            rewards: rewards.iter().zip(exact).map(structure).collect(),
            is_exact,
            merged,
        })
    }
}

fn merged_amounts(
    merged: &bisimulation::Quotient,
    original: &solvers::Model,
    entries: &[RBig],
    amounts: &Amounts<RBig>,
) -> Amounts<RBig> {
    let (states, rows) = (0..merged.model().states(), (0..merged.model().rows()).map(|row| merged.first_row(row)));
    let mut small = Amounts {
        states: states.filter_map(|state| amounts.states.get(merged.first_state(state))).cloned().collect(),
        choices: rows.clone().filter_map(|row| amounts.choices.get(row)).cloned().collect(),
        transitions: Vec::new(),
        is_blended: amounts.is_blended,
    };
    for row in rows.filter(|_| !amounts.transitions.is_empty()) {
        let class = |&entry: &usize| merged.state_of(original.columns()[entry] as usize);
        let mut own: Vec<usize> = original.entries(row).collect();
        own.sort_by_key(class);
        for alike in own.chunk_by(|first, second| class(first) == class(second)) {
            let earned = |&entry: &usize| &amounts.transitions[entry];
            small.is_blended |= alike.iter().any(|entry| earned(entry) != earned(&alike[0]));
            small.transitions.push(weighted_mean(alike.iter().map(|entry| (&entries[*entry], earned(entry)))));
        }
    }
    small
}

/// An action of an MDP keeps its name if none of its choices has been merged with one of another action.
fn actions<'a>(original: &'a dyn System, merged: &bisimulation::Quotient) -> Vec<Option<&'a str>> {
    if original.matrix().kind() != solvers::Kind::Mdp {
        return Vec::new();
    }
    let mut actions: Vec<_> = (0..merged.model().rows()).map(|row| original.action(merged.first_row(row))).collect();
    let pairs = (0..original.matrix().rows()).map(|row| [original.action(row), actions[merged.row_of(row)]]);
    let mixed: HashSet<Option<&str>> = pairs.filter(|[own, first]| own != first).flatten().collect();
    actions.iter_mut().filter(|action| mixed.contains(*action)).for_each(|action| *action = None);
    actions
}

/// Its labels and rewards are those of its export.
fn unchecked<T>() -> Result<T, Diagnostic> {
    Err(Diagnostic::new("a minimised model can be exported, but properties are checked on the original"))
}

impl System for Quotient<'_> {
    fn kind(&self) -> Kind {
        self.original.kind()
    }

    fn matrix(&self) -> &solvers::Model {
        self.merged.model()
    }

    fn exact_entries(&self) -> Option<Vec<RBig>> {
        self.is_exact.then(|| self.merged.entries().to_vec())
    }

    fn initial(&self) -> usize {
        self.initial_states()[0]
    }

    fn initial_states(&self) -> Vec<usize> {
        let states = self.original.initial_states().into_iter().map(|state| self.merged.state_of(state));
        std::collections::BTreeSet::from_iter(states).into_iter().collect()
    }

    fn deadlocks(&self) -> &FixedBitSet {
        &self.deadlocks
    }

    fn unexplored(&self) -> &FixedBitSet {
        &self.unexplored
    }

    fn holds(&self, _: &[Atom]) -> Result<Vec<FixedBitSet>, Diagnostic> {
        unchecked()
    }

    fn count(&self, _: &Atom) -> Result<Vec<f64>, Diagnostic> {
        unchecked()
    }

    fn rewards(&self, _: usize) -> Result<Rewards<f64>, Diagnostic> {
        unchecked()
    }

    fn exact_rewards(&self, _: usize) -> Result<Option<Rewards<RBig>>, Diagnostic> {
        unchecked()
    }

    fn firings(&self, _: Option<&str>) -> Vec<f64> {
        Vec::new()
    }

    fn exact_firings(&self, _: Option<&str>) -> Option<Vec<RBig>> {
        None
    }

    fn action(&self, choice: usize) -> Option<&str> {
        *self.actions.get(choice)?
    }

    fn rules(&self, _: usize) -> Vec<String> {
        Vec::new()
    }

    fn state(&self, state: usize) -> Option<Bigraph> {
        self.original.state(self.merged.first_state(state))
    }

    fn model(&self) -> Option<&Model> {
        self.original.model()
    }
}
