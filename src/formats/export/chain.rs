//! One random run as a [`System`], so that it can be exported like a state space.

use std::collections::HashMap;
use std::sync::Arc;

use dashu::rational::RBig;
use fixedbitset::FixedBitSet;

use crate::results::{Path, Step};
use crate::simulate::Valuation;
use crate::system::{Atom, Rewards, STATE_REWARDS, System, TIME_REWARDS};
use base::Kind;
use base::source::Diagnostic;
use bigraphs::language::Model;
use bigraphs::structure::Bigraph;

/// Of a larger family of predicates, the further members are labels only if they hold somewhere.
const MOST_LISTED: usize = 100_000;

/// Each state leads to the next with probability 1, and the last is a deadlock. On a CTMC the weight of a transition is
/// the time between its states, as in BigraphER.
pub struct Chain {
    model: Arc<Model>,
    path: Path,
    /// By step.
    valuations: Vec<Valuation>,
    matrix: solvers::Model,
    last: FixedBitSet,
    no_states: FixedBitSet,
    /// By choice, on a timed model.
    ticks: Option<FixedBitSet>,
}

impl Chain {
    /// Takes the parts of a recorded run.
    pub fn new(model: Arc<Model>, path: Path, valuations: Vec<Valuation>) -> Result<Self, Diagnostic> {
        let time = |step: &Step| step.time.unwrap_or_default();
        let weight = |pair: &[Step]| match model.kind {
            Kind::Ctmc => (time(&pair[1]) - time(&pair[0])).max(f64::MIN_POSITIVE),
            Kind::Lts | Kind::Dtmc | Kind::Mdp => 1.0,
        };
        let (values, states) = (path.steps.windows(2).map(weight).chain([1.0]).collect(), path.steps.len());
        let columns = (1..states).chain([states - 1]).map(|state| state as u32).collect();
        let matrix = solvers::Model::new(solvers::Kind::Ctmc, Vec::new(), (0..=states).collect(), columns, values, 0.0)
            .map_err(|error| Diagnostic::new(format!("the run cannot be written: {error}")))?;
        let no_states = FixedBitSet::with_capacity(states);
        let mut last = no_states.clone();
        last.insert(states - 1);
        let is_tick = |&step: &usize| path.steps[step + 1].action.as_deref() == Some("tick");
        let ticks = model.timing.as_ref().map(|_| (0..states - 1).filter(is_tick).collect());
        Ok(Self { model, path, valuations, matrix, last, no_states, ticks })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The instances of `preds` by their export names, with the states where each holds.
    pub fn labels(&self) -> Vec<(String, FixedBitSet)> {
        let (mut labels, mut positions) = (Vec::new(), HashMap::new());
        let listed = self.model.predicates.iter().flat_map(|predicate| predicate.family.export_names(MOST_LISTED));
        let held = (self.valuations.iter().enumerate())
            .flat_map(|(state, valuation)| valuation.predicates.iter().map(move |name| (name.clone(), Some(state))));
        for (name, state) in listed.map(|name| (name, None)).chain(held) {
            let position = *positions.entry(name).or_insert_with_key(|name| {
                labels.push((name.clone(), self.no_states.clone()));
                labels.len() - 1
            });
            labels[position].1.extend(state);
        }
        labels
    }
}

/// The weights of a chain are not those of its model, so it must not be mistaken for something to check.
fn unchecked<T>() -> Result<T, Diagnostic> {
    Err(Diagnostic::new("a random run can be exported, but properties are checked on its trace"))
}

impl System for Chain {
    fn kind(&self) -> Kind {
        self.model.kind
    }

    fn matrix(&self) -> &solvers::Model {
        &self.matrix
    }

    fn exact_entries(&self) -> Option<Vec<RBig>> {
        None
    }

    fn initial(&self) -> usize {
        0
    }

    fn deadlocks(&self) -> &FixedBitSet {
        &self.last
    }

    fn unexplored(&self) -> &FixedBitSet {
        &self.no_states
    }

    fn holds(&self, _: &[Atom]) -> Result<Vec<FixedBitSet>, Diagnostic> {
        unchecked()
    }

    fn count(&self, _: &Atom) -> Result<Vec<f64>, Diagnostic> {
        unchecked()
    }

    fn rewards(&self, structure: usize) -> Result<Rewards<f64>, Diagnostic> {
        if structure == STATE_REWARDS {
            let states = self.valuations.iter().map(|valuation| valuation.state_reward).collect();
            return Ok(Rewards { states, choices: Vec::new() }.per_tick(self));
        } else if structure == TIME_REWARDS {
            return Ok(Rewards { states: Vec::new(), choices: self.firings(Some("tick")) });
        }
        let earned = self.valuations[1..].iter().map(|next| next.action_reward).chain([0.0]);
        Ok(Rewards { states: Vec::new(), choices: earned.filter(|_| self.kind() == Kind::Mdp).collect() })
    }

    fn exact_rewards(&self, _: usize) -> Result<Option<Rewards<RBig>>, Diagnostic> {
        Ok(None)
    }

    fn firings(&self, name: Option<&str>) -> Vec<f64> {
        let fires = |next: &Step| {
            let rule = next.rules.first().and_then(|instance| instance.split('(').next());
            name.is_none() || name == next.action.as_deref() || name == rule
        };
        self.path.steps[1..].iter().map(|next| f64::from(fires(next))).chain([0.0]).collect()
    }

    fn exact_firings(&self, _: Option<&str>) -> Option<Vec<RBig>> {
        None
    }

    fn ticks(&self) -> Option<&FixedBitSet> {
        self.ticks.as_ref()
    }

    fn action(&self, choice: usize) -> Option<&str> {
        self.path.steps.get(choice + 1)?.action.as_deref()
    }

    fn rules(&self, transition: usize) -> Vec<String> {
        self.path.steps.get(transition + 1).map_or_else(Vec::new, |next| next.rules.clone())
    }

    fn state(&self, state: usize) -> Option<Bigraph> {
        self.path.steps[state].bigraph.clone()
    }

    fn model(&self) -> Option<&Model> {
        Some(&self.model)
    }
}
